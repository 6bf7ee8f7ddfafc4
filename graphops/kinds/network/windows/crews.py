"""Works that must not overlap: sequencing on one machine with time windows."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

from graphops.schema.network.legs import TIME_TOLERANCE

Range = tuple[float, float]
"""The first and the last of some starts, and all between."""
_PATIENCE = 2000
_SLACK = TIME_TOLERANCE / 2


class Job(NamedTuple):
    """One of a crew's works."""

    duration: float
    ranges: tuple[Range, ...]
    """The starts that it may have, in order."""

    def start_from(self, time: float) -> float:
        """Its first start at or after a time; infinite if it has none."""
        return next((max(first, time) for first, last in self.ranges if time <= last + _SLACK), math.inf)


def in_sequence(jobs: Sequence[Job], give_up: Callable[[], bool]) -> list[float] | None:
    """Starts at which no two jobs overlap, and none could be earlier; None if there are none.

    The search is depth-first. After many dead ends it asks `give_up` at each step, and then None proves
    nothing.
    """
    starts = [0.0] * len(jobs)
    dead_ends: dict[frozenset[int], float] = {}
    """For some jobs that are left, a time from which they do not fit."""

    def place(left: frozenset[int], time: float) -> bool:
        if not left:
            return True
        if time >= dead_ends.get(left, math.inf) or (len(dead_ends) > _PATIENCE and give_up()):
            return False
        soonest = sorted((jobs[job].start_from(time), job) for job in left)
        if soonest[-1][0] < math.inf and not _overbooked([jobs[job] for job in left], soonest[0][0]):
            # A job need not go next if another could be over before it starts, or if its twin has failed.
            first_end, tried = min(start + jobs[job].duration for start, job in soonest), set()
            for start, job in soonest:
                if start < first_end and jobs[job] not in tried:
                    tried.add(jobs[job])
                    starts[job] = start
                    if place(left - {job}, start + jobs[job].duration):
                        return True
        dead_ends[left] = time
        return False

    return starts if place(frozenset(range(len(jobs))), -math.inf) else None


def _overbooked(jobs: Sequence[Job], time: float) -> bool:
    """Whether some job would end too late even if all ran back to back from `time`, the most urgent first."""
    for deadline, duration in sorted((job.ranges[-1][1] + job.duration, job.duration) for job in jobs):
        if (time := time + duration) > deadline + TIME_TOLERANCE:
            return True
    return False


class Offer(NamedTuple):
    """Some starts of a job, from `first` to `last`, and what any of them costs."""

    first: float
    last: float
    cost: float


def cheap_sequence(
    durations: Sequence[float], offers: Sequence[Sequence[Offer]], within: Range
) -> tuple[int, ...] | None:
    """The number of an offer for each of a few jobs, such that they fit `within` a span and cost little.

    This is dynamic programming over the sets of jobs that are done. Each keeps the schedules that no other
    beats in both end and cost. An offer extends only the soonest and the cheapest that suit it.
    """
    jobs = range(len(durations))
    fronts: dict[frozenset[int], list[tuple[float, float, tuple[int, ...]]]] = {
        frozenset(): [(within[0], 0.0, (-1,) * len(jobs))]
    }
    for done in (frozenset(some) for size in jobs for some in combinations(jobs, size + 1)):
        schedules = []
        for job in done:
            before = fronts[done - {job}]
            ends = [end for end, _, _ in before]
            for number, offer in enumerate(offers[job]):
                for at in {bisect_right(ends, time + _SLACK) - 1 for time in offer[:2]} - {-1}:
                    end, cost, chosen = before[at]
                    taken = (*chosen[:job], number, *chosen[job + 1 :])
                    schedules.append((max(end, offer.first) + durations[job], cost + offer.cost, taken))
        front = fronts[done] = []
        for schedule in sorted(schedules):
            if schedule[0] <= within[1] + _SLACK and (not front or schedule[1] < front[-1][1]):
                front.append(schedule)
    return front[-1][2] if front else None
