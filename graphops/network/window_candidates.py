"""The starts of a works window that are worth trying, and how far a chosen window extends."""

from collections.abc import Iterable
from dataclasses import dataclass

from graphops.network.outcome import Itinerary
from graphops.schema.network_window import NetworkWindow
from graphops.schema.schedule import TIME_TOLERANCE


@dataclass(frozen=True)
class WindowCandidate:
    start: float
    closed: frozenset[int]
    """Rows of the legs that it closes and that could otherwise be ridden."""


def closed_by(instance: NetworkWindow, rows: Iterable[int], start: float) -> frozenset[int]:
    """Those of the rows that the shortest window from `start` closes."""
    legs, after, before = instance.legs, start + TIME_TOLERANCE, start + instance.window.duration
    return frozenset(k for k in rows if legs[k].arrive > after and before > legs[k].depart + TIME_TOLERANCE)


def starts(instance: NetworkWindow, rows: Iterable[int]) -> list[float]:
    """The only starts worth trying: a later start frees one of these legs just as it arrives."""
    earliest, last = instance.window.earliest, instance.latest - instance.window.duration
    arrivals = {instance.legs[row].arrive for row in rows}
    return [earliest, *sorted(time for time in arrivals if earliest < time <= last + TIME_TOLERANCE / 2)]


class TrackWorks:
    def __init__(self, instance: NetworkWindow) -> None:
        self.instance = instance
        self.legs = {row: instance.legs[row] for row in instance.legs_on_works()}

    def closed(self, start: float, end: float) -> list[int]:
        start, end = start + TIME_TOLERANCE, end - TIME_TOLERANCE
        return [row for row, leg in self.legs.items() if leg.arrive > start and leg.depart < end]

    def candidates(self) -> list[WindowCandidate]:
        """A leg leaves the closed set only when the start reaches its arrival, so no other start does better.
        A start that closes all that another does is dropped."""
        instance = self.instance
        rideable = {row for row, leg in self.legs.items() if 0 <= leg.depart < instance.horizon}
        every = [
            WindowCandidate(time, closed_by(instance, rideable, time)) for time in starts(instance, rideable)
        ]
        kept: list[WindowCandidate] = []
        for candidate in sorted(every, key=lambda one: len(one.closed)):
            if not any(other.closed <= candidate.closed for other in kept):
                kept.append(candidate)
        return sorted(kept, key=lambda one: one.start)

    def widest(self, start: float, itineraries: list[Itinerary | None]) -> tuple[float, float]:
        """The window around `start`, as far as it goes without overlapping a leg that is ridden."""
        used = [self.legs[row] for rows in itineraries for row in rows or () if row in self.legs]
        before = [leg.arrive for leg in used if leg.arrive <= start + TIME_TOLERANCE]
        after = [leg.depart for leg in used if leg.arrive > start + TIME_TOLERANCE]
        return max([self.instance.window.earliest, *before]), min([self.instance.latest, *after])
