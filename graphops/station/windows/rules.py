"""The checker of `station-window`, written from the rules. It shares only the schema with the solvers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from graphops.schema.claims import read_plan
from graphops.schema.result import Record, Verdict, Violation
from graphops.schema.station_layout import Occupation
from graphops.schema.station_window import StationWindow
from graphops.schema.values import Id, Number

TOLERANCE = 1e-6
"""A time may miss its limit by this much, in `time_unit`."""

TOUCHING = 1e-8
"""A count cannot be nearly right, so only what rounding explains passes for touching."""


class _Window(Record):
    start: Number
    end: Number


class _StatedWorks(Record):
    window: _Window
    objective: Number | None = None
    trains_hit: list[Id] | None = None


def verify(instance: StationWindow, result: Mapping[str, Any]) -> Verdict:
    plan = read_plan(_StatedWorks, result)
    start, end = plan.window.start, plan.window.end
    closed, buffer = set(instance.window.close), instance.buffer
    rows = [row for row in instance.occupancy if row.track in closed]
    slack = TOLERANCE if instance.goal == "longest" else TOUCHING
    hit = [row for row in rows if row.start - buffer < end - slack and row.end + buffer > start + slack]
    trains = list(dict.fromkeys(row.train for row in hit if row.train is not None))

    violations = [
        Violation(rule=rule, message=message) for rule, message in _range_faults(instance, start, end)
    ]
    objective: float
    if instance.goal == "longest":
        objective = round(end - start, 9)
        violations += [_occupied(instance, row) for row in hit]
    elif instance.goal == "fewest-trains":
        objective = len(trains) + sum(row.train is None for row in hit)
    else:
        objective = sum(a < end - slack and b > start + slack for a, b in _busy_periods(rows, buffer))

    differences = []
    if plan.objective is not None and abs(plan.objective - objective) > TOLERANCE:
        differences.append(f"objective is given as {plan.objective:g}, but the window's is {objective:g}")
    if plan.trains_hit is not None and set(plan.trains_hit) != set(trains):
        differences.append(f"trains_hit is not what the window hits: {', '.join(trains) or 'no train'}")
    figures: dict[str, Any] = {"trains_hit": trains}
    return Verdict(
        kind=instance.kind, violations=violations, differences=differences, objective=objective, **figures
    )


def _range_faults(instance: StationWindow, start: float, end: float) -> Iterator[tuple[str, str]]:
    earliest, latest, duration = instance.earliest, instance.latest, instance.window.duration
    if start < earliest - TOLERANCE:
        yield (
            "earliest",
            f"the window starts at {start:.10g}, before {earliest:.10g} ({instance.clock(earliest)})",
        )
    if end > latest + TOLERANCE:
        yield "latest", f"the window ends at {end:.10g}, after {latest:.10g} ({instance.clock(latest)})"
    if end <= start:
        yield "duration", f"the window ends at {end:.10g}, which is not after its start, {start:.10g}"
    elif duration is not None and end - start < duration - TOLERANCE:
        yield (
            "duration",
            f"the window lasts {end - start:.10g} {instance.time_unit}; {duration:.10g} is needed",
        )


def _occupied(instance: StationWindow, row: Occupation) -> Violation:
    who = f'train "{row.train}"' if row.train else "an occupation"
    held = f'holds "{row.track}" from {instance.clock(row.start)} to {instance.clock(row.end)}'
    margin = " with the buffer" if instance.buffer else ""
    ids: dict[str, Any] = {"train": row.train, "track": row.track}
    return Violation(rule="occupied", message=f"{who} {held}, which{margin} overlaps the window", **ids)


def _busy_periods(rows: Sequence[Occupation], buffer: float) -> list[list[float]]:
    periods: list[list[float]] = []
    track = None
    for row in sorted(rows, key=lambda row: (row.track, row.start)):
        if row.track == track and row.start - buffer <= periods[-1][1] + TOUCHING:
            periods[-1][1] = max(periods[-1][1], row.end + buffer)
        else:
            periods.append([row.start - buffer, row.end + buffer])
        track = row.track
    return periods
