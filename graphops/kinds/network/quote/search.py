"""The cheapest itinerary to each of one lot's earliest arrivals: a label-setting search, in plain Python.

It runs on the time-expanded network, where a lot is either *aboard* a departure or *waiting* for one. A pass
backwards gives each such state the soonest arrival that it could lead to, and labels are taken in that order
(A*), so the search ends without a look at the trains that arrive later.

No node may be visited twice, which would make labels hard to compare. So that rule is enforced only at the
nodes where an itinerary has been seen to break it (decremental state-space relaxation).

Column generation has a compiled search, but it ranks by cost alone, and loading it takes longer than a quote.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Mask
from graphops.kinds.network.model import WEIGHT, Itinerary, NetworkModel
from graphops.schema.network.legs import TIME_TOLERANCE

_LABELS_BETWEEN_LOOKS_AT_THE_CLOCK = 4096


class OutOfTime(Exception):
    """The time limit came before the search had ended."""


class _Label(NamedTuple):
    """One way to get into a state."""

    rank: tuple[float, int, int]
    """Its cost beyond that of standing for as long, and to settle ties its transfers and its legs."""
    entered: int
    """A bit for each watched node that it has entered."""
    arrive_by: float
    """What `max_transit` allows."""
    leave_by: float
    """While waiting, what `max_dwell` allows."""
    trail: "tuple[int, _Label] | None"
    """The last departure that it has ridden, and its label aboard that."""


class ArrivalSearch:
    """Searches for the only lot of a network, on the departures that are `usable`.

    State `k` is aboard departure `k`, and state `len(departures) + k` is waiting for it.
    """

    def __init__(self, network: NetworkModel, usable: Mask, out_of_time: Callable[[], bool]) -> None:
        legs, orders, weights = network.departures, network.orders, network.instance.weights
        self._network, self._out_of_time, self._count = network, out_of_time, len(legs)
        self._max_legs = float(orders.max_legs[0])
        self._watched: dict[int, int] = {}
        origin, destination = orders.origin[0], orders.destination[0]
        in_time = legs.arrive < network.timetable.horizon - TIME_TOLERANCE
        usable = usable & in_time & (legs.head != origin) & (legs.tail != destination)
        self._delivers = usable & legs.unload & (legs.head == destination)

        # Where each state leads, with -1 for nowhere.
        none, runs = len(legs), np.append(usable, False)
        change = legs.first_from(legs.head, legs.arrive + network.min_dwell.after_leg[legs.rows])
        self._stay = np.where(usable & runs[legs.onward], legs.onward, -1).tolist()
        self._get_off = np.where(usable & legs.unload & (change < none), none + change, -1).tolist()
        self._board = np.where(usable & legs.load, np.arange(none), -1).tolist()
        self._wait_on = np.where(legs.later < none, none + legs.later, -1).tolist()
        self._soonest = self._soonest_arrivals()

        priority = float(orders.priority[0])
        running = priority * (weights.moving - weights.dwell) * (legs.arrive - legs.depart)
        self._cost = (running + weights.cost * orders.use[0, WEIGHT] * legs.cost).tolist()
        self._transfer = priority * weights.transfers
        self._wait_rate = priority * (weights.origin_wait - weights.dwell)
        self._head, self._depart = legs.head.tolist(), legs.depart.tolist()
        self._leave_by = (legs.arrive + network.max_dwell.after_leg[legs.rows] + TIME_TOLERANCE).tolist()

    def itineraries(self, by: float = math.inf) -> Iterator[Itinerary]:
        """For each distinct arrival up to `by`, from the earliest on, the cheapest itinerary."""
        offered = -math.inf
        while True:
            for arrival, legs in self._walks(offered, by + TIME_TOLERANCE):
                visits = Counter(self._head[leg] for leg in legs)
                if twice := [node for node, times in visits.items() if times > 1]:
                    self._watched |= {node: 1 << bit for bit, node in enumerate(twice, len(self._watched))}
                    break
                offered = arrival
                yield tuple(self._network.departures.rows[legs].tolist())
            else:
                return

    def _soonest_arrivals(self) -> list[float]:
        """For each state, and last for nowhere, a time before which it leads to no delivery."""
        before: list[list[int]] = [[] for _ in range(2 * self._count + 1)]
        for arcs in (self._stay + self._board, self._get_off + self._wait_on):
            for state, after in enumerate(arcs):
                before[after].append(state)
        soonest, arrival = [math.inf] * len(before), -math.inf
        last_legs = np.flatnonzero(self._delivers)
        times = self._network.departures.arrive[last_legs]
        for time, leg in sorted(zip(times.tolist(), last_legs.tolist(), strict=True)):
            arrival = time if time > arrival + TIME_TOLERANCE else arrival
            reached = [leg]
            while reached:
                if soonest[state := reached.pop()] == math.inf:
                    soonest[state] = arrival
                    reached += before[state]
        return soonest

    def _walks(self, after: float, by: float) -> Iterator[tuple[float, list[int]]]:
        """Each arrival between two times, with its cheapest legs. Only unwatched nodes can come twice."""
        queue: list[tuple[float, float, tuple[float, int, int], int, int, _Label]] = []
        settled: dict[int, list[_Label]] = {}
        pushed = count()

        def push(state: int, label: _Label) -> None:
            soonest = self._soonest[state]
            if soonest < math.inf and soonest <= min(by, label.arrive_by):
                # A delivery waits until every label that could match its arrival has been extended.
                done = state < self._count and self._delivers[state]
                time = math.inf if done else self._depart[state % self._count]
                heappush(queue, (soonest, time, label.rank, next(pushed), state, label))

        for start in self._starts():
            push(*start)
        for taken in count():
            if not queue:
                return
            if taken % _LABELS_BETWEEN_LOOKS_AT_THE_CLOCK == 0 and self._out_of_time():
                raise OutOfTime
            soonest, time, _, _, state, label = heappop(queue)
            if time == math.inf:
                if soonest > after:
                    after = soonest
                    yield soonest, _legs_of((state, label))
            elif not any(self._dominates(other, label) for other in settled.setdefault(state, [])):
                settled[state].append(label)
                for extended in self._extensions(state, label):
                    push(*extended)

    def _starts(self) -> Iterator[tuple[int, _Label]]:
        lots = self._network.lots
        first, last = lots.earliest[0] - TIME_TOLERANCE, lots.limits.latest[0] + TIME_TOLERANCE
        for leg in self._network.departures.leaving(int(lots.node[0])).tolist():
            if self._board[leg] >= 0 and first <= (depart := self._depart[leg]) <= last:
                arrive_by = depart + float(lots.limits.max_transit[0]) + TIME_TOLERANCE
                label = _Label((self._wait_rate * depart, 0, 0), 0, arrive_by, math.inf, None)
                yield from self._riding(leg, label)

    def _extensions(self, state: int, label: _Label) -> Iterator[tuple[int, _Label]]:
        if state < self._count:
            rank, entered, arrive_by, _, _ = label
            arrived = _Label(rank, entered, arrive_by, self._leave_by[state], (state, label))
            yield from self._riding(self._stay[state], arrived)
            yield self._get_off[state], arrived
        elif self._depart[leg := state - self._count] <= label.leave_by:
            yield from self._riding(self._board[leg], label, transfers=1)
            yield self._wait_on[leg], label

    def _riding(self, leg: int, label: _Label, transfers: int = 0) -> Iterator[tuple[int, _Label]]:
        """The label aboard a further leg, if there is one and the lot may ride it."""
        cost, changes, legs = label.rank
        node = self._watched.get(self._head[leg], 0)
        if leg >= 0 and legs < self._max_legs and not label.entered & node:
            rank = cost + self._cost[leg] + transfers * self._transfer, changes + transfers, legs + 1
            yield leg, _Label(rank, label.entered | node, label.arrive_by, math.inf, label.trail)

    def _dominates(self, one: _Label, other: _Label) -> bool:
        return (
            one.rank <= other.rank
            and not one.entered & ~other.entered
            and one.arrive_by >= other.arrive_by
            and one.leave_by >= other.leave_by
            and (one.rank[2] <= other.rank[2] or self._max_legs == math.inf)
        )


def _legs_of(trail: tuple[int, _Label] | None) -> list[int]:
    legs = []
    while trail:
        legs.append(trail[0])
        trail = trail[1].trail
    return legs[::-1]
