"""The window for works in a station, and the exact sweep that finds it (`--method auto`).

A window overlaps as few groups of busy periods as it can, and is then as long as it can be. So a best one
cannot be stretched: it starts at `earliest` or where a period ends, and trying those starts misses none.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from graphops.kinds.station.effort import SearchBudget
from graphops.kinds.station.intervals import EPSILON, Interval, gaps, merged
from graphops.schema.station.window import StationWindow


class Window(NamedTuple):
    """A window, and what it costs."""

    hit: int
    """How many groups it overlaps."""
    start: float
    end: float

    @property
    def rank(self) -> tuple[int, float, float]:
        """Fewest hit, then longest, then earliest. Lengths that differ only by rounding tie."""
        return self.hit, round(self.start - self.end, 7), self.start


def overlaps(start: float, end: float, period: Interval) -> bool:
    """Tell whether a window hits a busy period, rather than misses or touches it."""
    return period[0] < end - EPSILON and period[1] > start + EPSILON


@dataclass(frozen=True)
class Works:
    """The works as both methods see them. A group counts once if hit: a train, a busy period or a track."""

    groups: Sequence[Sequence[Interval]]
    """The busy periods of each group, buffer included, in order of time."""
    duration: float
    must_be_free: bool
    """True for the goal `longest`, whose window must hit nothing."""
    earliest: float
    latest: float

    @classmethod
    def of(cls, instance: StationWindow) -> "Works":
        """Gather the occupations of the closed tracks into the groups that the instance's goal counts."""
        buffer, goal = instance.buffer, instance.goal
        earliest, latest = instance.earliest, instance.latest
        busy: dict[Hashable, list[Interval]] = defaultdict(list)
        for number, (row, tracks) in enumerate(instance.on_closed_tracks()):
            if row.start - buffer < latest and row.end + buffer > earliest:
                for key in (row.train or number,) if goal == "fewest-trains" else tracks:
                    busy[key].append((row.start - buffer, row.end + buffer))
        groups = [merged(rows) for rows in busy.values()]
        if goal == "fewest-occupations":
            groups = [[period] for group in groups for period in group]
        return cls(groups, instance.window.duration or 0.0, goal == "longest", earliest, latest)

    def free_windows(self) -> list[Window]:
        """Return every stretch of time in which all the groups are free, longest first."""
        free = gaps((period for group in self.groups for period in group), self.earliest, self.latest)
        return sorted((Window(0, *gap) for gap in free), key=lambda window: window.rank)

    def fits(self, start: float, end: float) -> bool:
        """Tell whether a window between these times is long enough for the works."""
        return end - start >= self.duration - EPSILON and end - start > EPSILON


@dataclass(frozen=True)
class WindowOutcome:
    """What a method knows about the best window."""

    window: Window | None = None
    proven: bool = False
    """The objective is the best; with no window, there is none."""
    ties_broken: bool = False
    bound: float | None = None


class WindowSweep:
    """Ranks the windows that cannot be stretched."""

    def __init__(self, works: Works, budget: SearchBudget) -> None:
        self._works = works
        self._budget = budget
        self._shortest = max(works.duration - EPSILON, 2 * EPSILON)

    def best(self) -> Window | None:
        """Return the best window, or None if there is none."""
        if self._works.must_be_free:
            return next(self._free(), None)
        return self._least_hit(self._works.earliest, self._works.latest)

    def runners_up(self, chosen: Window) -> Iterator[Window]:
        """Yield the windows after the `chosen` one: each is the best that overlaps none before it."""
        works = self._works
        if works.must_be_free:
            yield from (window for window in self._free() if not window.start <= chosen.start < window.end)
            return
        queue: list[tuple[tuple[int, float, float], Window, Interval]] = []
        span = (works.earliest, works.latest)
        while True:
            for rest in ((span[0], chosen.start), (chosen.end, span[1])):
                if best := self._least_hit(*rest):
                    heappush(queue, (best.rank, best, rest))
            if not queue:
                return
            _, chosen, span = heappop(queue)
            yield chosen

    def _free(self) -> Iterator[Window]:
        return (window for window in self._works.free_windows() if self._works.fits(window.start, window.end))

    def _least_hit(self, earliest: float, latest: float) -> Window | None:
        """Return the best window between two times, or None if they leave no room."""
        if not self._works.fits(earliest, latest):
            return None
        starts, hits, ends = self._after_each_period
        first = bisect_right(starts, earliest)
        last = bisect_left(starts, True, first, key=lambda start: not self._works.fits(start, latest))
        fewest = min(hits[first:last], default=0)
        windows = [
            Window(fewest, starts[k], min(ends[k], latest)) for k in range(first, last) if hits[k] == fewest
        ]
        return min([self._starting_at(earliest, latest), *windows], key=lambda window: window.rank)

    def _starting_at(self, start: float, latest: float) -> Window:
        self._budget.spend(len(self._works.groups))
        hit, end = 0, latest
        past, clear = start + EPSILON, start + self._shortest
        for group in self._works.groups:
            if group[-1][1] > past and group[0][0] < latest:
                next_start = group[bisect_right(group, past, key=lambda period: period[1])][0]
                if next_start < clear:
                    hit += 1
                elif next_start < end:
                    end = next_start
        return Window(hit, start, end)

    @cached_property
    def _after_each_period(self) -> tuple[list[float], list[int], list[float]]:
        """For each end of a period: how many groups a window from there must hit, and how far it stretches.

        Each group's next period is either within the duration (in `hit`, by its end) or beyond it. The first
        of those beyond is where the window must end. Every period enters and leaves once: O(n log n).
        """
        groups, shortest = self._works.groups, self._shortest
        starts = sorted({end for group in groups for _, end in group})
        # Groups wait in a sorted list until their first period, which keeps both heaps small.
        unmet = [(inf, 0), *sorted(((group[0][0], g) for g, group in enumerate(groups)), reverse=True)]
        beyond: list[tuple[float, int, int]] = [(inf, 0, 0)]
        hit: list[tuple[float, int, int]] = [(inf, 0, 0)]
        hits, ends = [], []
        for start in starts:
            self._budget.spend()
            past, clear = start + EPSILON, start + shortest
            while unmet[-1][0] < clear:
                g = unmet.pop()[1]
                heappush(hit, (groups[g][0][1], g, 0))
            while True:
                if beyond[0][0] < clear:
                    _, g, k = heappop(beyond)
                    heappush(hit, (groups[g][k][1], g, k))
                elif hit[0][0] <= past:
                    _, g, k = heappop(hit)
                    if k + 1 < len(groups[g]):
                        heappush(beyond, (groups[g][k + 1][0], g, k + 1))
                else:
                    break
            hits.append(len(hit) - 1)
            ends.append(min(unmet[-1][0], beyond[0][0]))
        return starts, hits, ends
