"""Where trains call and how long they take: the evidence that a timetable gives about its lines."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from heapq import nsmallest
from statistics import median_low
from typing import NamedTuple

Pair = tuple[str, str]
"""Two stations, in sorted order."""


def pair(a: str, b: str) -> Pair:
    """Make the key of two stations, which is the same for both directions."""
    return (a, b) if a < b else (b, a)


class Hop(NamedTuple):
    """A train's run from one call to its next."""

    origin: str
    destination: str
    minutes: float


class Placement(NamedTuple):
    """The line that a hop runs over, as the stations that it passes."""

    via: tuple[str, ...] | None
    """On its likeliest way. None if it fits no known line, though one runs alongside."""
    others: tuple[tuple[str, ...], ...] = ()
    """On each other way that it may have taken."""


class StoppingPatterns:
    """The distinct sequences of calls in a timetable, with the running times between them."""

    def __init__(self) -> None:
        self._minutes: dict[Pair, Counter[float]] = defaultdict(Counter)
        self._patterns: set[tuple[str, ...]] = set()
        self._positions: dict[str, dict[int, int]] = defaultdict(dict)
        self._routes: dict[str, set[str]] = defaultdict(set)

    def add(self, hops: Sequence[Hop], route: str = "") -> None:
        """Record one train, whose hops follow on from each other."""
        for origin, destination, minutes in hops:
            self._minutes[pair(origin, destination)][minutes] += 1
        stations = (hops[0].origin, *(hop.destination for hop in hops))
        if route:
            self._routes[route].update(stations)
        if stations not in self._patterns:
            for position, station in enumerate(stations):
                self._positions[station].setdefault(len(self._patterns), position)
            self._patterns.add(stations)

    def usual_minutes(self) -> dict[Pair, float]:
        """The median running time between each two stations that some train calls at in succession."""
        return {stations: median_low(times.elements()) for stations, times in self._minutes.items()}

    def quick_minutes(self, ends: Pair) -> float:
        """The second shortest time between the two stations, since the shortest may be a misprint."""
        return max(nsmallest(2, self._minutes[ends].elements()))

    def adjacent(self, a: str, b: str) -> bool:
        """Whether some train calls at one of the two straight after the other."""
        return pair(a, b) in self._minutes

    def calls_between(self, a: str, b: str) -> bool:
        """Whether some train calls at both, and elsewhere on the way."""
        return any(abs(first - last) > 1 for first, last in self._common((a, b)))

    def calls_in_order(self, a: str, b: str, c: str) -> bool:
        """Whether some train calls at all three in this order, or its reverse."""
        return any((first < second) == (second < third) for first, second, third in self._common((a, b, c)))

    def share_on_route(self, route: str, stations: Sequence[str]) -> float:
        """How many of these stations the route's trains call at, from 0 to 1."""
        return len(self._routes.get(route, set()).intersection(stations)) / max(len(stations), 1)

    def _common(self, stations: Sequence[str]) -> Iterable[list[int]]:
        """For each pattern that has all the stations, their positions in it."""
        positions = [self._positions[station] for station in stations]
        shared = set(positions[0]).intersection(*positions[1:])
        return ([of_station[pattern] for of_station in positions] for pattern in shared)
