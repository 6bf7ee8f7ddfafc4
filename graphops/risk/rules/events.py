"""The checker's own reading of the hazards and rates of a section."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from graphops.schema.route import Hazard
from graphops.schema.route_risk import RouteRisk


class NotCovered(Exception):
    """The rows, or the model, say nothing of this speed."""


class SectionEvents:
    """What can happen on each section, at any speed."""

    def __init__(self, route: RouteRisk) -> None:
        self._route = route
        self._rows: dict[str | None, dict[str, list[Hazard]]] = defaultdict(lambda: defaultdict(list))
        for row in route.hazards:
            self._rows[row.section][row.event].append(row)
        self._train = None
        if route.train:
            from graphops.risk.rules.train import TrainDamage

            self._train = TrainDamage(route)

    def at(self, index: int, speed: float) -> list[tuple[float, float]]:
        """Probability and mean damage of each event."""
        route, section = self._route, self._route.sections[index]
        km, events = section.length / 1000, []
        for name, rows in {**self._rows[None], **self._rows[section.id]}.items():
            chances = [(r.speed, (r.probability or 0) + (r.rate_per_km or 0) * km) for r in rows]
            damages = [(r.speed, r.damage) for r in rows]
            events.append((_between(name, chances, speed), _between(name, damages, speed)))
        if route.train and self._train:
            exposures = {"rolling-stock": route.train.units * km, "track": km, "switch": section.switches}
            for cause in filter(exposures.get, route.causes):
                rates = [(r.speed, r.rate) for r in route.derailment_rates if r.cause == cause]
                probability = _between(cause, rates, speed) * exposures[cause]
                try:
                    events.append((probability, self._train.mean(cause, index, speed)))
                except ValueError as error:
                    raise NotCovered(f"cannot be predicted by the model: {error}") from None
        return events


def _between(name: str, points: Sequence[tuple[float | None, float]], speed: float) -> float:
    for listed, value in points:
        if listed is None or listed == speed:
            return value
    ordered = sorted((listed or 0.0, value) for listed, value in points)
    for (slow, at_slow), (fast, at_fast) in pairwise(ordered):
        if slow < speed < fast:
            return (at_slow * (fast - speed) + at_fast * (speed - slow)) / (fast - slow)
    raise NotCovered(f'is outside the speeds listed for "{name}", {ordered[0][0]:g} to {ordered[-1][0]:g}')
