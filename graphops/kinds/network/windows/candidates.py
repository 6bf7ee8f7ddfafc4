"""The starts of a works window that are worth trying, and how far a chosen window extends."""

from collections.abc import Iterable
from dataclasses import dataclass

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
    """Each of `starts`, unless it closes all that another does."""
    rideable = {row for row in instance.legs_on_works() if 0 <= instance.legs[row].depart < instance.horizon}
    every = [
        WindowCandidate(time, closed_by(instance, rideable, time)) for time in starts(instance, rideable)
    ]
    kept: list[WindowCandidate] = []
    for candidate in sorted(every, key=lambda one: len(one.closed)):
        if not any(other.closed <= candidate.closed for other in kept):
            kept.append(candidate)
    return sorted(kept, key=lambda one: one.start)


def widest(instance: NetworkWindow, start: float, itineraries: Plan) -> tuple[float, float]:
    """The window around `start`, as far as it goes without overlapping a leg that is ridden."""
    ridden = set(itineraries.legs.tolist())
    used = [instance.legs[row] for row in instance.legs_on_works() if row in ridden]
    before = [leg.arrive for leg in used if leg.arrive <= start + TIME_TOLERANCE]
    after = [leg.depart for leg in used if leg.arrive > start + TIME_TOLERANCE]
    return max([instance.window.earliest, *before]), min([instance.latest, *after])
