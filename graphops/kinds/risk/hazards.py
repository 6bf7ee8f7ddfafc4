"""The events of each section at a speed: their probability and damage."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.schema.risk.instance import Hazard, RouteRisk


@dataclass(frozen=True)
class SectionRuns:
    """Ways to run sections: run i is section `section[i]` at `speed[i]`."""

    section: Indices
    speed: Floats

    def __len__(self) -> int:
        return len(self.section)


@dataclass(frozen=True)
class RiskEvent:
    """One event, on the runs where it can happen."""

    name: str
    runs: Indices
    probability: Floats
    damage: Floats
    damage_sd: Floats

    def on_runs(self, reached: Floats) -> Floats:
        """Give the probability that this event ends the journey on each run, from that of reaching it."""
        chance = np.zeros(len(reached))
        chance[self.runs] = reached[self.runs] * self.probability
        return chance


def interpolate(speed: Floats, listed: Sequence[float | None], values: Sequence[float]) -> Floats:
    """Interpolate `values` linearly at each `speed`. The `listed` speeds must rise, and cover it."""
    if len(listed) == 1:
        return np.full(len(speed), float(values[0]))
    speeds, figures = np.array(listed, dtype=float), np.array(values, dtype=float)
    above = np.clip(np.searchsorted(speeds, speed), 1, len(speeds) - 1)
    width = speeds[above] - speeds[above - 1]
    # A weighted sum keeps the digits of 1e-12 beside a neighbour of 1e-3; a slope would not.
    lower, upper = (speeds[above] - speed) / width, (speed - speeds[above - 1]) / width
    return lower * figures[above - 1] + upper * figures[above]


def hazard_events(route: RouteRisk, runs: SectionRuns) -> list[RiskEvent]:
    """Work out the events of the `hazards` table on each run."""
    number = {section.id: index for index, section in enumerate(route.sections)}
    km = np.array([section.length for section in route.sections])[runs.section] / 1000
    order = np.argsort(runs.section, kind="stable")
    runs_of = np.split(order, np.searchsorted(runs.section[order], np.arange(1, len(number))))
    listed: dict[str, dict[str | None, list[Hazard]]] = {
        row.event: defaultdict(list) for row in route.hazards
    }
    for row in sorted(route.hazards, key=lambda row: row.speed or 0):
        listed[row.event][row.section].append(row)
    events = []
    for name, by_section in listed.items():
        covered = {section: runs_of[number[section]] for section in by_section if section is not None}
        parts = [(where, by_section[section]) for section, where in covered.items()]
        if None in by_section:
            rest = np.flatnonzero(~np.isin(runs.section, [number[section] for section in covered]))
            parts.append((rest, by_section[None]))
        figures = [(where, *_figures(rows, runs.speed[where], km[where])) for where, rows in parts]
        events.append(RiskEvent(name, *map(np.concatenate, zip(*figures, strict=True))))
    return events


def _figures(rows: Sequence[Hazard], speed: Floats, km: Floats) -> tuple[Floats, Floats, Floats]:
    def at_speed(field: str) -> Floats:
        return interpolate(speed, [row.speed for row in rows], [getattr(row, field) or 0.0 for row in rows])

    return at_speed("probability") + at_speed("rate_per_km") * km, at_speed("damage"), at_speed("damage_sd")


def totals(events: Sequence[RiskEvent], runs: int) -> tuple[Floats, Floats]:
    """Sum the events on each of so many `runs`: ΣP, and D = Σ P × mean damage."""
    probability, damage = np.zeros(runs), np.zeros(runs)
    for event in events:
        probability[event.runs] += event.probability
        damage[event.runs] += event.probability * event.damage
    return np.minimum(probability, 1.0), damage
