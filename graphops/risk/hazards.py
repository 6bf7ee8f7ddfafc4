"""The events of each section at a speed: their probability and damage."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphops.derailment.columns import Array
from graphops.schema.route_risk import Hazard, RouteRisk


@dataclass(frozen=True)
class Runs:
    """Ways to run sections: run i is section `section[i]` at `speed[i]`."""

    section: Array
    speed: Array

    def __len__(self) -> int:
        return len(self.section)


@dataclass(frozen=True)
class Event:
    """One event, on the runs where it can happen."""

    name: str
    runs: Array
    probability: Array
    damage: Array
    damage_sd: Array


def interpolate(speed: Array, listed: Sequence[float | None], values: Sequence[float]) -> Array:
    """Linear between listed speeds, which rise. The schema has seen to it that they cover `speed`."""
    if len(listed) == 1:
        return np.full(len(speed), float(values[0]))
    speeds, figures = np.array(listed, dtype=float), np.array(values, dtype=float)
    above = np.clip(np.searchsorted(speeds, speed), 1, len(speeds) - 1)
    width = speeds[above] - speeds[above - 1]
    # A weighted sum keeps the digits of 1e-12 beside a neighbour of 1e-3; a slope would not.
    lower, upper = (speeds[above] - speed) / width, (speed - speeds[above - 1]) / width
    return lower * figures[above - 1] + upper * figures[above]


def hazard_events(route: RouteRisk, runs: Runs) -> list[Event]:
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
        events.append(Event(name, *map(np.concatenate, zip(*figures, strict=True))))
    return events


def _figures(rows: Sequence[Hazard], speed: Array, km: Array) -> tuple[Array, Array, Array]:
    def at_speed(field: str) -> Array:
        return interpolate(speed, [row.speed for row in rows], [getattr(row, field) or 0.0 for row in rows])

    return at_speed("probability") + at_speed("rate_per_km") * km, at_speed("damage"), at_speed("damage_sd")


def totals(events: Sequence[Event], runs: int) -> tuple[Array, Array]:
    """For each run: ΣP, and D = Σ P × mean damage."""
    probability, damage = np.zeros(runs), np.zeros(runs)
    for event in events:
        probability[event.runs] += event.probability
        damage[event.runs] += event.probability * event.damage
    return np.minimum(probability, 1.0), damage
