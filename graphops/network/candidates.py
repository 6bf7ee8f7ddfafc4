"""The starts of a works window that are worth trying, and how far a chosen window extends."""

from dataclasses import dataclass

from graphops.network.outcome import Itinerary
from graphops.schema.network_window import NetworkWindow
from graphops.schema.schedule import TIME_TOLERANCE


@dataclass(frozen=True)
class Candidate:
    start: float
    closed: frozenset[int]
    """Rows of the legs that it closes and that could otherwise be ridden."""


class Works:
    def __init__(self, instance: NetworkWindow) -> None:
        self.instance = instance
        self.legs = {row: instance.legs[row] for row in instance.legs_on_works()}

    def closed(self, start: float, end: float) -> list[int]:
        start, end = start + TIME_TOLERANCE, end - TIME_TOLERANCE
        return [row for row, leg in self.legs.items() if leg.arrive > start and leg.depart < end]

    def candidates(self) -> list[Candidate]:
        """A leg leaves the closed set only when the start reaches its arrival, so no other start does better.
        A start that closes all that another does is dropped."""
        instance, window = self.instance, self.instance.window
        rideable = {row for row, leg in self.legs.items() if 0 <= leg.depart < instance.horizon}
        last = instance.latest - window.duration + TIME_TOLERANCE
        arrivals = {self.legs[row].arrive for row in rideable}
        starts = [window.earliest, *sorted(time for time in arrivals if window.earliest < time <= last)]
        every = [
            Candidate(time, frozenset(rideable.intersection(self.closed(time, time + window.duration))))
            for time in starts
        ]
        kept: list[Candidate] = []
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
