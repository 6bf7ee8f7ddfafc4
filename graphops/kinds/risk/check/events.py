"""The checker's own reading of the hazards and rates of a section."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from graphops.core.arrays import Floats
from graphops.schema.risk.instance import Hazard, RouteRisk


class NotCovered(Exception):
    """The rows, or the model, say nothing of this speed."""


class CheckedEvent(NamedTuple):
    """One event on one section, at one speed."""

    name: str
    probability: float
    damage: float
    damage_sd: float
    outcomes: Floats | None = None
    """For a derailment: as `TrainDamage.outcomes`."""


class SectionEvents:
    """What can happen on each section, at any speed."""

    def __init__(self, route: RouteRisk) -> None:
        self._route = route
        self._rows: dict[str | None, dict[str, list[Hazard]]] = defaultdict(lambda: defaultdict(list))
        for row in route.hazards:
            self._rows[row.section][row.event].append(row)
        self.train = None
        if route.train:
            from graphops.kinds.risk.check.train import TrainDamage

            self.train = TrainDamage(route)
        self._known: dict[tuple[int, float], list[CheckedEvent]] = {}

    def at(self, index: int, speed: float) -> list[CheckedEvent]:
        """List the events of section `index` at this speed. Raises NotCovered."""
        if (index, speed) not in self._known:
            self._known[index, speed] = list(self._events(index, speed))
        return self._known[index, speed]

    def _events(self, index: int, speed: float) -> Iterator[CheckedEvent]:
        route, section = self._route, self._route.sections[index]
        km = section.length / 1000
        for name, rows in {**self._rows[None], **self._rows[section.id]}.items():
            chances = [(r.speed, (r.probability or 0) + (r.rate_per_km or 0) * km) for r in rows]
            damages, spreads = [(r.speed, r.damage) for r in rows], [(r.speed, r.damage_sd) for r in rows]
            chance, damage, spread = (_between(name, own, speed) for own in (chances, damages, spreads))
            yield CheckedEvent(name, chance, damage, spread)
        if route.train and self.train:
            exposures = {"rolling-stock": route.train.units * km, "track": km, "switch": section.switches}
            for cause in filter(exposures.get, route.causes):
                rates = [(r.speed, r.rate) for r in route.derailment_rates if r.cause == cause]
                probability = _between(cause, rates, speed) * exposures[cause]
                try:
                    outcomes = self.train.outcomes(cause, index, speed)
                except ValueError as error:
                    raise NotCovered(f"cannot be predicted by the model: {error}") from None
                damage = float((outcomes * self.train.damages).sum())
                yield CheckedEvent(cause, probability, damage, damage_sd=0, outcomes=outcomes)


def _between(name: str, points: Sequence[tuple[float | None, float]], speed: float) -> float:
    for listed, value in points:
        if listed is None or listed == speed:
            return value
    ordered = sorted((listed or 0.0, value) for listed, value in points)
    for (slow, at_slow), (fast, at_fast) in pairwise(ordered):
        if slow < speed < fast:
            return (at_slow * (fast - speed) + at_fast * (speed - slow)) / (fast - slow)
    raise NotCovered(f'is outside the speeds listed for "{name}", {ordered[0][0]:g} to {ordered[-1][0]:g}')
