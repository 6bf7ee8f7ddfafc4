"""Works that must not overlap: sequencing on one machine with time windows, by depth-first search."""

import math
from collections.abc import Callable, Sequence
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

    After many dead ends it asks `give_up` at each step, and then None proves nothing.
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
