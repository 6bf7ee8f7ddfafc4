"""One train's way through the station, and the ways to time a route that is fixed.

The timings of a route form a lattice: of two that obey the rules, the earlier and the later time at every
point do so too. So there is one earliest and one latest, each found by moving times one way until they fit.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple

from graphops.kinds.station.intervals import EPSILON, Interval, lenient, tidy
from graphops.kinds.station.routing.moves import Moves
from graphops.kinds.station.routing.occupancy import Occupancy, TrackHold
from graphops.schema.station.tracks import LENGTH_TOLERANCE


@dataclass(frozen=True)
class Passage:
    """A route and its times."""

    path: Sequence[int]
    """The moves."""
    times: Sequence[float]
    """When the head enters each, and then when it leaves the last."""
    distance: float
    stop: int | None
    """The place in `path` where the required stop is made."""

    @property
    def exit_time(self) -> float:
        """When the head leaves the last track."""
        return self.times[-1]

    def holds(self, moves: Moves) -> list[TrackHold]:
        """Return the train's hold on each track, from the entry of the head until the tail has cleared it."""
        holds = []
        for k, (later, lag) in enumerate(_tail_clearances(moves, self.path)):
            track, node = moves.track[self.path[k]], moves.exit_node[self.path[k]]
            start, end = tidy(self.times[k]), tidy(self.times[later] + lag)
            holds.append(TrackHold(track, start, end, moves.train.id, step=k, exit_node=node))
        return holds


@dataclass
class RouteOutcome:
    """What a method knows about one train. `proven` with no passage means that it is blocked."""

    passage: Passage | None = None
    proven: bool = False
    bound: float | None = None
    """No exit is earlier."""
    caveat: str | None = None
    """What was left unproven, and why."""


def _tail_clearances(moves: Moves, path: Sequence[int]) -> list[tuple[int, float]]:
    """For each track of a path, `(m, lag)`: the tail clears it at `times[m] + lag`."""
    near_end = [0.0, *accumulate(moves.length[move] for move in path)]
    found, head = [], 0
    for k in range(len(path)):
        clear_at = near_end[k + 1] + moves.train.length
        head = max(head, k + 1)
        while head < len(path) and near_end[head + 1] < clear_at - LENGTH_TOLERANCE:
            head += 1
        found.append((head, (clear_at - near_end[head]) * moves.pace[path[min(head, len(path) - 1)]]))
    return found


class Need(NamedTuple):
    """A track or a crossing that is held from `times[taken]` until `times[cleared] + lag`."""

    resource: int
    taken: int
    cleared: int
    lag: float
    free: Sequence[Interval]


class FixedRoute:
    """One route, with the free intervals that it could use by `latest_exit`, ready to be timed.

    In a timing, `times[k]` is when the head enters its k-th track, or leaves the last. `stop` is the place on
    the route where the train stops, if any, and `slots` name a free interval for each of `needs`.
    """

    def __init__(self, moves: Moves, path: Sequence[int], occupancy: Occupancy, latest_exit: float) -> None:
        train, nodes = moves.train, [moves.exit_node[move] for move in path]
        self.train, self.path, self.exit_nodes, self.latest_exit = train, path, nodes, latest_exit
        self.distance = sum(moves.length[move] for move in path)
        self.running = [moves.running[move] for move in path]
        self.stop_places = [k for k, move in enumerate(path) if moves.track[move] in moves.stop_tracks]
        soonest = list(accumulate(self.running, initial=train.arrival))
        cleared = _tail_clearances(moves, path)

        def need(resource: int, taken: int, place: int) -> Need:
            starts, ends = occupancy[resource]
            last_taken = latest_exit if taken else min(latest_exit, train.arrival + train.max_entry_delay)
            first = bisect_left(ends, soonest[place + 1] - EPSILON)
            last = bisect_right(starts, lenient(last_taken) + EPSILON)
            free = list(zip(starts[first:last], ends[first:last], strict=True))
            return Need(resource, taken, *cleared[place], free)

        tracks = [need(moves.track[move], k, k) for k, move in enumerate(path)]
        crossings = [need(node, k + 1, k) for k, node in enumerate(nodes[:-1]) if node in occupancy.crossings]
        self.needs = tracks + crossings
        self.swaps = [] if train.length or occupancy.buffer else _swaps(tracks, nodes, occupancy)
        """`(k, a, b)`: from interval a of the k-th track to interval b of the next, it would swap places."""

    @property
    def least_time(self) -> float:
        """The time from entry to exit with no wait but the stop."""
        return sum(self.running) + (self.train.stop_duration if self.stop_places else 0.0)

    @property
    def soonest_exit(self) -> float:
        """When the train would exit if nobody made it wait."""
        return max(self.train.earliest_exit, self.train.arrival + self.least_time)

    @property
    def is_open(self) -> bool:
        """False if the train plainly cannot take it."""
        return all(need.free for need in self.needs) and self.soonest_exit <= self.latest_exit + EPSILON

    @property
    def last_opening(self) -> float:
        """From this time on, nobody who was there before can make the train wait."""
        openings = (need.free[-1][0] for need in self.needs if need.free)
        return max([self.train.arrival, self.train.earliest_exit, *openings])

    @property
    def interval_count(self) -> int:
        """How many free intervals there are to choose from: a measure of its model's size."""
        return sum(len(need.free) for need in self.needs)

    def until(self, latest_exit: float) -> "FixedRoute":
        """Return the same route for a train that must be out sooner."""
        route = copy(self)
        route.latest_exit = latest_exit = min(latest_exit, self.latest_exit)
        route.needs = needs = [
            need._replace(free=[gap for gap in need.free if gap[0] <= latest_exit + EPSILON])
            for need in self.needs
        ]
        route.swaps = [
            (k, a, b) for k, a, b in self.swaps if a < len(needs[k].free) and b < len(needs[k + 1].free)
        ]
        return route

    def passage(self, times: Sequence[float], stop: int | None) -> Passage:
        """Return the passage that runs this route at these times."""
        return Passage(self.path, times, self.distance, stop)

    def earliest_within(
        self, slots: Sequence[int], stop: int | None, floor: Sequence[float] = ()
    ) -> list[float] | None:
        """Return the earliest timing in these `slots` and not before `floor`; None if that is too late."""
        times = self._forward(slots, stop, floor)
        in_time = all(
            times[need.cleared] + need.lag <= need.free[slot][1] + EPSILON
            for need, slot in zip(self.needs, slots, strict=True)
        )
        return times if in_time and self._keeps_own_limits(times) else None

    def earliest(self, stop: int | None, floor: Sequence[float] = ()) -> list[float] | None:
        """Return the earliest timing that is nowhere before `floor`; None if there is none."""
        slots = [0] * len(self.needs)
        while all(slot < len(need.free) for need, slot in zip(self.needs, slots, strict=True)):
            times = self._forward(slots, stop, floor)
            if not self._keeps_own_limits(times):
                break
            fitting = [
                bisect_left(need.free, times[need.cleared] + need.lag - EPSILON, slot, key=lambda gap: gap[1])
                for need, slot in zip(self.needs, slots, strict=True)
            ]
            for k, a, b in self.swaps:
                if fitting[k : k + 2] == [a, b]:
                    fitting[k] += 1
            if fitting == slots:
                return times
            slots = fitting
        return None

    def latest(self, stop: int | None, ceiling: Sequence[float]) -> list[float] | None:
        """Return the latest timing that is nowhere after `ceiling` and exits at its last time, or None."""
        slots = [len(need.free) - 1 for need in self.needs]
        while min(slots) >= 0:
            times = self._backward(slots, stop, ceiling)
            if lenient(times[0]) < self.train.arrival - EPSILON or times[-1] < ceiling[-1] - EPSILON:
                break
            taken = [lenient(times[need.taken]) + EPSILON for need in self.needs]
            fitting = [
                bisect_right(need.free, time, hi=slot + 1, key=lambda gap: gap[0]) - 1
                for need, time, slot in zip(self.needs, taken, slots, strict=True)
            ]
            for k, a, b in self.swaps:
                if fitting[k : k + 2] == [a, b]:
                    fitting[k + 1] -= 1
            if fitting == slots:
                return times
            slots = fitting
        return None

    def _forward(self, slots: Sequence[int], stop: int | None, floor: Sequence[float]) -> list[float]:
        times = list(floor) or [-inf] * (len(self.path) + 1)
        times[0] = max(times[0], self.train.arrival)
        times[-1] = max(times[-1], self.train.earliest_exit)
        for need, slot in zip(self.needs, slots, strict=True):
            times[need.taken] = max(times[need.taken], need.free[slot][0])
        for k in range(len(self.path)):
            times[k + 1] = max(times[k + 1], times[k] + self._duration(k, stop))
        return times

    def _backward(self, slots: Sequence[int], stop: int | None, ceiling: Sequence[float]) -> list[float]:
        times = list(ceiling)
        times[0] = min(times[0], self.train.arrival + self.train.max_entry_delay)
        for need, slot in zip(self.needs, slots, strict=True):
            times[need.cleared] = min(times[need.cleared], need.free[slot][1] - need.lag)
        for k in reversed(range(len(self.path))):
            times[k] = min(times[k], times[k + 1] - self._duration(k, stop))
        return times

    def _duration(self, k: int, stop: int | None) -> float:
        return self.running[k] + (self.train.stop_duration if k == stop else 0.0)

    def _keeps_own_limits(self, times: Sequence[float]) -> bool:
        last_entry = lenient(self.train.arrival + self.train.max_entry_delay)
        return times[0] <= last_entry + EPSILON and times[-1] <= self.latest_exit + EPSILON


def _swaps(tracks: Sequence[Need], nodes: Sequence[int], occupancy: Occupancy) -> list[tuple[int, int, int]]:
    found = []
    for k, (left, entered) in enumerate(pairwise(tracks)):
        for b, (opens, _) in enumerate(entered.free):
            a = bisect_left(left.free, opens - EPSILON, key=lambda gap: gap[1])
            closes_then = a < len(left.free) and left.free[a][1] <= lenient(opens) + EPSILON
            if closes_then and occupancy.oncoming(left.resource, nodes[k], entered.resource, opens):
                found.append((k, a, b))
    return found
