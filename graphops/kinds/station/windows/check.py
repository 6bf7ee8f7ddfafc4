"""The checker of `station-window`, written from the rules. It shares only the schema with the solvers."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from operator import attrgetter
from typing import Any

from graphops.core.wording import some_of
from graphops.schema.claims import Claims, read_plan
from graphops.schema.result import Record, Verdict, Violation
from graphops.schema.station.layout import Occupation
from graphops.schema.station.window import StationWindow
from graphops.schema.values import Id, Number

TOLERANCE = 1e-6
"""A time may miss its limit by this much, in `time_unit`."""

TOUCHING = 1e-8
"""A count cannot be nearly right, so only what rounding explains passes for touching."""


class _StatedTimes(Record):
    start: Number
    end: Number


class _StatedHit(_StatedTimes):
    track: Id
    train: Id | None = None


class _StatedAlternative(_StatedTimes):
    objective: Number | None = None
    trains_hit: list[Id] | None = None


class _StatedPlan(Record):
    window: _StatedTimes
    objective: Number | None = None
    trains_hit: list[Id] | None = None
    occupations_hit: list[_StatedHit] | None = None
    alternatives: list[_StatedAlternative] = []


class _ClosedTracks:
    """Whom a window on the closed tracks hits, and what that costs."""

    def __init__(self, instance: StationWindow) -> None:
        self._instance = instance
        self._rows = instance.on_closed_tracks()
        # In order of their starts, with the latest end so far, so that a window looks only at rows near it.
        self._by_start = sorted(range(len(self._rows)), key=lambda k: self._rows[k][0].start)
        self._starts = [self._rows[k][0].start - instance.buffer for k in self._by_start]
        self._ends = list(accumulate((self._rows[k][0].end + instance.buffer for k in self._by_start), max))
        self._slack = TOLERANCE if instance.goal == "longest" else TOUCHING
        self._periods = self._busy_periods() if instance.goal == "fewest-occupations" else []

    def hit_by(self, window: _StatedTimes) -> list[Occupation]:
        """Return the rows of `occupancy` that a window overlaps, buffer included."""
        start, end = window.start + self._slack, window.end - self._slack
        near = sorted(self._by_start[bisect_right(self._ends, start) : bisect_left(self._starts, end)])
        return [row for row, _ in (self._rows[k] for k in near) if row.end + self._instance.buffer > start]

    def objective(self, window: _StatedTimes, hit: Sequence[Occupation]) -> float:
        """Return a window's length, or its count of trains or busy periods, given the rows that it `hit`."""
        if self._instance.goal == "longest":
            return round(window.end - window.start, 9)
        if self._instance.goal == "fewest-trains":
            return len(_trains(hit)) + sum(row.train is None for row in hit)
        start, end = window.start + self._slack, window.end - self._slack
        return sum(a < end and b > start for a, b in self._periods)

    def _busy_periods(self) -> list[list[float]]:
        buffer = self._instance.buffer
        periods: list[list[float]] = []
        previous = None
        for track, start, end in sorted((t, row.start, row.end) for row, held in self._rows for t in held):
            if track == previous and start - buffer <= periods[-1][1] + TOUCHING:
                periods[-1][1] = max(periods[-1][1], end + buffer)
            else:
                periods.append([start - buffer, end + buffer])
            previous = track
        return periods


def verify(instance: StationWindow, result: Mapping[str, Any]) -> Verdict:
    """Check the window, and every figure that is stated of it or of its alternatives."""
    plan = read_plan(_StatedPlan, result)
    closed, claims = _ClosedTracks(instance), Claims(relative=1e-12, absolute=TOLERANCE)
    hit = closed.hit_by(plan.window)
    objective = closed.objective(plan.window, hit)
    _check_figures("", plan, objective, hit, claims)
    as_row = attrgetter("track", "start", "end", "train")
    stated_hit = plan.occupations_hit
    if stated_hit is not None and Counter(map(as_row, stated_hit)) != Counter(map(as_row, hit)):
        claims.refute(f"occupations_hit is not the {len(hit)} rows of the occupancy that the window overlaps")
    claims.proof(result, objective, maximise=instance.goal == "longest")
    _check_alternatives(instance, plan, objective, closed, claims)
    violations = _violations(instance, plan.window, hit)
    return claims.verdict(instance.kind, violations, objective=objective, trains_hit=_trains(hit))


def _trains(rows: Sequence[Occupation]) -> list[str]:
    return list(dict.fromkeys(row.train for row in rows if row.train is not None))


def _check_figures(
    within: str,
    stated: _StatedPlan | _StatedAlternative,
    objective: float,
    hit: Sequence[Occupation],
    claims: Claims,
) -> None:
    claims.compare(f"{within}objective", stated.objective, objective)
    if stated.trains_hit is not None and set(stated.trains_hit) != set(trains := _trains(hit)):
        claims.refute(f"{within}trains_hit is not what the window hits: {some_of(trains, 10) or 'no train'}")


def _check_alternatives(
    instance: StationWindow, plan: _StatedPlan, objective: float, closed: _ClosedTracks, claims: Claims
) -> None:
    sign = -1 if instance.goal == "longest" else 1
    for number, other in enumerate(plan.alternatives, 1):
        within, hit = f"alternative {number}: ", closed.hit_by(other)
        value = closed.objective(other, hit)
        _check_figures(within, other, value, hit, claims)
        if violation := next(_violations(instance, other, hit), None):
            claims.refute(within + violation.message)
        elif sign * (objective - value) > TOLERANCE:
            claims.refute(f"{within}at {value:.12g} it is better than the one before it, at {objective:.12g}")
        objective = value
        claims.cannot_check("that each alternative is the best that overlaps none before it")
    in_order = sorted((each.start, each.end) for each in (plan.window, *plan.alternatives))
    if any(later < end - TOLERANCE for (_, end), (later, _) in pairwise(in_order)):
        claims.refute("an alternative overlaps the window, or another alternative")


def _violations(
    instance: StationWindow, window: _StatedTimes, hit: Sequence[Occupation]
) -> Iterator[Violation]:
    start, end, clock = window.start, window.end, instance.clock
    earliest, latest, duration = instance.earliest, instance.latest, instance.window.duration

    def broken(rule: str, what: str) -> Violation:
        return Violation(rule=rule, message=f"the window {what}")

    if start < earliest - TOLERANCE:
        yield broken("earliest", f"starts at {start:.10g}, before {earliest:.10g} ({clock(earliest)})")
    if end > latest + TOLERANCE:
        yield broken("latest", f"ends at {end:.10g}, after {latest:.10g} ({clock(latest)})")
    if end <= start:
        yield broken("duration", f"ends at {end:.10g}, which is not after its start, {start:.10g}")
    elif duration is not None and end - start < duration - TOLERANCE:
        yield broken("duration", f"lasts {end - start:.10g} {instance.time_unit}; {duration:.10g} is needed")
    if instance.goal == "longest":
        yield from (_occupied(instance, row) for row in hit)


def _occupied(instance: StationWindow, row: Occupation) -> Violation:
    who = f'train "{row.train}"' if row.train else "an occupation"
    held = f'holds "{row.track}" from {instance.clock(row.start)} to {instance.clock(row.end)}'
    margin = " with the buffer" if instance.buffer else ""
    ids: dict[str, Any] = {"train": row.train, "track": row.track}
    return Violation(rule="occupied", message=f"{who} {held}, which{margin} overlaps the window", **ids)
