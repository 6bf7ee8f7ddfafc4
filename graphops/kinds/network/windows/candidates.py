"""The starts of a works window that are worth trying, and how far a chosen window extends."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from graphops.kinds.network.model import Plan
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.window import NetworkWindow


@dataclass(frozen=True)
class WindowCandidate:
    """One start, and what the shortest window from it closes."""

    start: float
    closed: frozenset[int]
    """Rows of the legs that it closes and that could otherwise be ridden."""


def closed_by(instance: NetworkWindow, rows: Iterable[int], start: float) -> frozenset[int]:
    """Those of the rows that the shortest window from `start` closes."""
    return frozenset(instance.closed_legs(start, start + instance.window.duration)).intersection(rows)


def starts(instance: NetworkWindow, rows: Iterable[int]) -> list[float]:
    """The only starts worth trying: a later start frees one of these legs just as it arrives."""
    earliest, last = instance.window.earliest, instance.latest - instance.window.duration
    arrivals = {instance.legs[row].arrive for row in rows}
    return [earliest, *sorted(time for time in arrivals if earliest < time <= last + TIME_TOLERANCE / 2)]


def candidates(instance: NetworkWindow) -> list[WindowCandidate]:
    """Each of `starts`, unless it closes all that another does. Of two that close the same, the earlier."""
    legs, duration = instance.legs, instance.window.duration
    rideable = [row for row in instance.legs_on_works() if 0 <= legs[row].depart < instance.horizon]
    times = starts(instance, rideable)
    afters = [time + TIME_TOLERANCE for time in times]
    befores = [time + duration - TIME_TOLERANCE for time in times]
    # The starts that close a leg are one unbroken run of them.
    runs = {
        row: range(bisect_right(befores, legs[row].depart), bisect_left(afters, legs[row].arrive))
        for row in rideable
    }
    entering, leaving = defaultdict(list), defaultdict(list)
    for row, run in runs.items():
        if run:
            entering[run.start].append(row)
            leaving[run.stop].append(row)
    undominated, kept = _undominated(runs.values(), len(times)), []
    closed: set[int] = set()
    for index, time in enumerate(times):
        closed.difference_update(leaving[index])
        closed.update(entering[index])
        if index in undominated:
            kept.append(WindowCandidate(time, frozenset(closed)))
    return kept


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


def widest(instance: NetworkWindow, start: float, itineraries: Plan) -> tuple[float, float]:
    """The window around `start`, as far as it goes without overlapping a leg that is ridden."""
    ridden = set(itineraries.legs.tolist())
    used = [instance.legs[row] for row in instance.legs_on_works() if row in ridden]
    before = [leg.arrive for leg in used if leg.arrive <= start + TIME_TOLERANCE]
    after = [leg.depart for leg in used if leg.arrive > start + TIME_TOLERANCE]
    return max([instance.window.earliest, *before]), min([instance.latest, *after])
