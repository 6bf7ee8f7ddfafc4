"""The starts of one of the works that are worth trying, and what each closes."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import chain
from zoneinfo import ZoneInfo

import numpy as np

from graphops.kinds.network.windows.crews import Range
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.window import NetworkWindow
from graphops.schema.network.works import daily_minutes
from graphops.schema.notation import SECONDS, since_start

_SLACK = TIME_TOLERANCE / 2


@dataclass(frozen=True)
class Slot:
    """Starts from `start` to `last`, any of which serves the same plans."""

    start: float
    last: float
    closed: frozenset[int]
    """Rows of the legs that they may close, and that could otherwise be ridden."""
    stopped: frozenset[int] = frozenset()
    """Rows of the legs that all of them stop, where that allows a set-down."""


class LineWorks:
    """One of an instance's works, on its timetable."""

    def __init__(self, instance: NetworkWindow, number: int = 0) -> None:
        self._instance, self._legs = instance, instance.legs
        self.works, line = instance.works[number], instance.closed_lines()[number]
        self.duration, self.sections = self.works.duration, line.sections
        self._second = 1 / SECONDS[instance.time_unit]
        self.lost: dict[int, Sequence[int]] = {row: (row,) for row in line.rows}
        """For each leg over the closed sections, the legs that do not run if it meets the works."""
        for trip in instance.trips() if self.works.trains == "stop" else ():
            self.lost |= {row: trip[at:] for at, row in enumerate(trip) if row in self.lost}
        self.ranges = tuple(self._allowed_starts())
        """The starts that its own keys allow."""

    def met(self, start: float, end: float | None = None) -> list[int]:
        """The legs that meet the works. One that only touches them does not. They end on time by default."""
        after, before = (
            start + TIME_TOLERANCE,
            (start + self.duration if end is None else end) - TIME_TOLERANCE,
        )
        return [
            row for row in self.lost if self._legs[row].arrive > after and self._legs[row].depart < before
        ]

    def closed(self, start: float, end: float | None = None) -> frozenset[int]:
        """The legs that do not run."""
        return frozenset(chain.from_iterable(self.lost[row] for row in self.met(start, end)))

    def stopped(self, start: float) -> frozenset[int]:
        """Those of them before which cargo may always be set down."""
        return self.closed(start) if self.works.trains == "stop" else frozenset()

    def exposed(self, ridden: Set[int]) -> list[int]:
        """The legs that must not meet the works if all of those `ridden` are to run."""
        return [row for row, lost in self.lost.items() if not ridden.isdisjoint(lost)]

    def clear_of(self, ridden: Set[int]) -> tuple[Range, ...]:
        """The starts at which all these legs run."""
        legs, clear = self._legs, []
        barred = sorted((legs[row].depart - self.duration, legs[row].arrive) for row in self.exposed(ridden))
        for first, last in self.ranges:
            for after, until in barred:
                if after >= last - _SLACK:
                    break
                if until > first + _SLACK:
                    clear += [(first, max(first, after))] if first <= after + _SLACK else []
                    first = until
            clear += [(first, max(first, last))] if first <= last + _SLACK else []
        return tuple(clear)

    def still_stopping(self, start: float, needed: Set[int]) -> Range:
        """The starts around this one that stop each of the `needed` legs that it does."""
        first, last = -math.inf, math.inf
        for row in self.met(start) if self.works.trains == "stop" else ():
            if not needed.isdisjoint(self.lost[row]):
                first = max(first, self._legs[row].depart - self.duration + self._second)
                last = min(last, self._legs[row].arrive - self._second)
        return min(first, start), max(last, start)

    def widest(self, start: float, ridden: Set[int]) -> tuple[float, float]:
        """The window around `start`, as far as it goes with all these legs running."""
        used = [self._legs[row] for row in self.exposed(ridden)]
        before = [leg.arrive for leg in used if leg.arrive <= start + TIME_TOLERANCE]
        after = [leg.depart for leg in used if leg.arrive > start + TIME_TOLERANCE]
        return max([self.works.earliest, *before]), min([self._instance.latest_end(self.works), *after])

    def slots(self, every: bool = False, stoppable: Set[int] = frozenset()) -> list[Slot]:
        """The slots among which a best start lies, in order of time.

        A later start frees a leg just as it arrives, so it is enough to try those times, less any that closes
        all that another does. That fails where other works may be in the way, and then `every` start needs
        a slot; or where stopping one of the `stoppable` legs may gain.
        """
        legs, duration, horizon = self._legs, self.duration, self._instance.horizon
        lost = {
            row: [one for one in rows if 0 <= legs[one].depart < horizon] for row, rows in self.lost.items()
        }
        freeing = self.exposed(stoppable) if self.works.trains == "stop" else []
        rows = [row for row in lost if lost[row]]
        meetings = sorted(legs[row].depart - duration for row in rows)
        # The second figure looks just past a start, where a leg that it only touches is about to meet it.
        marks = {(first, 0.0) for first, _ in self.ranges} | {
            (legs[row].arrive, 0.0) for row in rows + freeing
        }
        marks |= {(legs[row].depart - duration + self._second, 0.0) for row in freeing}
        marks |= {(meeting, 3 * TIME_TOLERANCE) for meeting in meetings if every or freeing}
        lasts = {
            start + past: (start, last)
            for start, past in marks
            for first, last in self.ranges
            if first <= start and start + past <= last + _SLACK
        }
        times = sorted(lasts)
        afters, befores = (
            [one + shift for one in times] for shift in (TIME_TOLERANCE, duration - TIME_TOLERANCE)
        )
        # The starts that a leg meets are one unbroken run of them.
        runs = {
            row: range(bisect_right(befores, legs[row].depart), bisect_left(afters, legs[row].arrive))
            for row in rows
        }
        kept = set(range(len(times))) if every or freeing else _undominated(runs.values(), len(times))
        slots = []
        for at, met in _sweep(runs, len(times), kept):
            start, last = lasts[times[at]]
            following = bisect_left(meetings, times[at] - TIME_TOLERANCE)
            sure = [
                row
                for row in freeing
                if legs[row].depart - duration + self._second - _SLACK
                <= start
                < legs[row].arrive - 2 * _SLACK
            ]
            last = min(
                [
                    last,
                    *meetings[following : following + 1],
                    *(legs[row].arrive - self._second for row in sure),
                ]
            )
            closed = frozenset(chain.from_iterable(lost[row] for row in met))
            stopped = frozenset(one for row in sure for one in self.lost[row] if one in stoppable)
            slots.append(Slot(start, max(start, last), closed, stopped))
        return slots

    def _allowed_starts(self) -> Iterator[Range]:
        earliest, latest = self.works.earliest, self._instance.latest_end(self.works)
        if self.works.hours is None:
            yield earliest, max(earliest, latest - self.duration)
            return
        for begin, end in _each_day(self._instance, self.works.hours, earliest, latest):
            first, last = max(begin, earliest), min(end, latest) - self.duration
            if first <= last + _SLACK:
                yield first, max(first, last)


def _each_day(instance: NetworkWindow, hours: str, earliest: float, latest: float) -> Iterator[Range]:
    """When the hours begin and end on each day of a span. With no `start`, time 0 is a midnight."""
    unit, zone = SECONDS[instance.time_unit], ZoneInfo(instance.timezone) if instance.timezone else None
    origin = instance.moment(0)

    def when(day: int, minutes: int) -> float:
        since_midnight = timedelta(days=day, minutes=minutes)
        if origin is None:
            return since_midnight.total_seconds() / unit
        moment = datetime.combine(origin.date(), time(), zone) + since_midnight
        # A time that the clocks skip stands for the jump, and one that comes twice for the second.
        while (moment.utcoffset() or timedelta()) < (moment.replace(fold=1).utcoffset() or timedelta()):
            moment += timedelta(minutes=1)
        return since_start(moment.replace(fold=1), instance.reading())

    begin, end = daily_minutes(hours)
    for day in range(math.floor(earliest * unit / 86400) - 2, math.ceil(latest * unit / 86400) + 2):
        yield when(day, begin), when(day, end)


def _sweep(runs: dict[int, range], count: int, wanted: Set[int]) -> Iterator[tuple[int, Set[int]]]:
    """Each `wanted` one of `count` starts with the legs that it meets, given the run that meets each leg."""
    entering, leaving = defaultdict(list), defaultdict(list)
    for row, run in runs.items():
        if run:
            entering[run.start].append(row)
            leaving[run.stop].append(row)
    met: set[int] = set()
    for at in range(count):
        met.difference_update(leaving[at])
        met.update(entering[at])
        if at in wanted:
            yield at, met


def _undominated(runs: Iterable[range], count: int) -> set[int]:
    """Which of `count` starts to keep, given the run of starts that closes each leg.

    The starts that close all that a given one does are the overlap of its legs' runs. The less it closes,
    the wider that overlap, so those to keep are the ones whose overlap lies within no other's.
    """
    first, past = np.zeros(count, dtype=int), np.full(count, count)
    for run in runs:
        within = slice(run.start, run.stop)
        first[within], past[within] = first[within].clip(min=run.start), past[within].clip(max=run.stop)
    kept, reached = set(), 0
    for index in np.lexsort((-past, first)).tolist():
        if past[index] > reached:
            kept.add(index)
            reached = past[index]
    return kept
