"""The time-expanded network, and what each of its arcs costs one lot.

Leg k has two vertices: having ridden it, and standing at its station before it leaves. It has one arc of
each kind. Standing is a chain of `WAIT` arcs, so the network grows with the legs, not with their pairs.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from graphops.kinds.network.outcome import Itinerary
from graphops.kinds.network.replanning import LotLimits, OpenLot, Situation
from graphops.schema.network.schedule import LOAD_TOLERANCE, TIME_TOLERANCE

LegValues = NDArray[np.float64]
LegNumbers = NDArray[np.int64]
LegMask = NDArray[np.bool_]
ArcCosts = NDArray[np.float64]
"""By kind of arc, then leg; infinite where the arc is closed."""

NONE = -1
_NO_LIMITS = LotLimits(math.inf, math.inf, math.inf, math.inf, None, None)


class Arc(IntEnum):
    """What a lot does at leg k. The first three ride a leg."""

    START = 0
    """Ride it first."""
    BOARD = 1
    """Ride it after a change."""
    STAY = 2
    """Ride it by staying aboard."""
    SET_DOWN = 3
    """Leave the train after it, and be ready for the first departure that the least dwell allows."""
    WAIT = 4
    """Let it go, and stand until the next departure."""
    END = 5
    """Ride nothing after it."""


RIDES = (Arc.START, Arc.BOARD, Arc.STAY)


@dataclass(frozen=True)
class Stops:
    """The dwell limits after each leg, and the graph that they give."""

    first: LegNumbers
    """The first departure that a change can catch."""
    until: LegValues
    """The latest departure that a change may wait for."""
    tails: LegNumbers
    heads: LegNumbers
    """The ends of each arc, by kind and then leg."""
    places: csr_array
    """For each pair of vertices with an arc, its place among the flattened arcs."""


class TimeExpandedNetwork:
    """The legs that can still be ridden, numbered by station and then by departure."""

    def __init__(self, situation: Situation) -> None:
        self.situation, self.horizon = situation, situation.instance.horizon
        self.nodes = {node: number for number, node in enumerate(situation.instance.node_ids())}
        every = situation.legs
        rideable = filter(situation.rideable, range(len(every)))
        self.rows = sorted(rideable, key=lambda row: (self.nodes[every[row].from_], every[row].depart))
        self.of_row = {row: k for k, row in enumerate(self.rows)}
        self.legs = legs = [every[row] for row in self.rows]
        self.start = np.array([self.nodes[leg.from_] for leg in legs], int)
        self.end = np.array([self.nodes[leg.to] for leg in legs], int)
        self.depart, self.arrive, self.cost, capacity = (
            np.array([getattr(leg, name) for leg in legs], float)
            for name in ("depart", "arrive", "cost", "capacity")
        )
        # Half the tolerance is left for the rounding of sums taken in another order.
        self.capacity = capacity * (1 + LOAD_TOLERANCE / 2)
        self._load = np.array([leg.load for leg in legs], bool)
        self._unload = np.array([leg.unload for leg in legs], bool)
        self._ends_aboard = np.array([situation.aboard_at_horizon(row) for row in self.rows], bool)
        self.leaving: LegNumbers = np.searchsorted(self.start, np.arange(len(self.nodes) + 1))
        """Node v's departures are the legs from `leaving[v]` to before `leaving[v + 1]`."""
        self._before = np.full(len(legs), NONE)
        for k, row in enumerate(self.rows):
            if (onward := self.of_row.get(situation.onward[row])) is not None:
                self._before[onward] = k
        self._waits = self.start == np.append(self.start[1:], NONE)
        self.source, self.sink = 2 * len(legs), 2 * len(legs) + 1
        self._own_limits = {row.cargo for row in situation.instance.dwell}
        self._stops: dict[str | None, Stops] = {}

    def stops(self, lot: OpenLot) -> Stops:
        """Lots with no dwell limits of their own share these."""
        name, situation = lot.cargo.id, self.situation
        key = name if name in self._own_limits else None
        if key not in self._stops:
            first, until = [], []
            for leg, node in zip(self.legs, self.end.tolist(), strict=True):
                low, high = self.leaving[node : node + 2]
                free = leg.arrive + situation.min_dwell.at(name, leg.to, leg.id) - TIME_TOLERANCE
                place = low + self.depart[low:high].searchsorted(free)
                first.append(place if place < high else NONE)
                until.append(leg.arrive + situation.max_dwell.at(name, leg.to, leg.id) + TIME_TOLERANCE)
            self._stops[key] = self._connect(np.array(first, int), np.array(until, float))
        return self._stops[key]

    def ends(self, lot: OpenLot) -> tuple[LegNumbers, LegNumbers]:
        """The tail and the head of each arc, by kind and then leg."""
        return self.stops(lot).tails, self.stops(lot).heads

    def _connect(self, first: LegNumbers, until: LegValues) -> Stops:
        ridden = np.arange(len(self.legs))
        standing = len(self.legs) + ridden
        source, sink = np.full_like(ridden, self.source), np.full_like(ridden, self.sink)
        tails = np.array([source, standing, self._before, ridden, standing, ridden])
        heads = np.array([ridden, ridden, ridden, len(self.legs) + first, standing + 1, sink])
        exists = np.ones(tails.shape, bool)
        exists[Arc.STAY], exists[Arc.SET_DOWN] = self._before != NONE, first != NONE
        exists[Arc.WAIT] = self._waits
        places = csr_array((np.flatnonzero(exists), (tails[exists], heads[exists])), (self.sink + 1,) * 2)
        places.indices, places.indptr = places.indices.astype(np.int32), places.indptr.astype(np.int32)
        return Stops(first, until, tails, heads, places)

    def arrivals(self, lot: OpenLot) -> LegValues:
        """The lot's real or expected arrival if it ends after each leg."""
        travel = self.situation.costs.travel_to(lot.cargo.destination)[self.end]
        there = self.end == self.nodes[lot.cargo.destination]
        return np.where(there, self.arrive, np.maximum(self.arrive, self.horizon) + travel)

    def arc_costs(self, lot: OpenLot, waived: bool, usable: LegMask | None = None) -> ArcCosts:
        """Each itinerary is a path. A path may still break rule 3 or a limit that spans several arcs."""
        limits = _NO_LIMITS if waived else lot.limits
        arrivals = self.arrivals(lot)
        until = np.full(len(self.legs), np.inf) if waived else self.stops(lot).until
        costs = self._prices(lot, arrivals)
        costs[~self._open_arcs(lot, limits, arrivals, until)] = np.inf
        if usable is not None:
            costs[np.ix_(np.array(RIDES), np.flatnonzero(~usable))] = np.inf
        if limits.legs_left < len(self.nodes):
            rides = np.zeros_like(costs)
            rides[list(RIDES)] = 1
            self._prune(lot, costs, rides, limits.legs_left)
        if math.isfinite(limits.max_transit):
            times = np.zeros_like(costs)
            times[Arc.START], times[Arc.END] = self.horizon - self.depart, arrivals
            self._prune(lot, costs, times, (limits.max_transit + self.horizon) * (1 + 1e-12) + TIME_TOLERANCE)
        return costs

    def through(self, lot: OpenLot, costs: ArcCosts) -> ArcCosts:
        """For each arc, the cost of the cheapest path that uses it."""
        tails, heads = self.ends(lot)
        graph = self._graph(lot, costs)
        before, after = dijkstra(graph, indices=self.source), dijkstra(graph.T, indices=self.sink)
        through: ArcCosts = before[tails] + costs + after[heads]
        return through

    def cheapest(self, lot: OpenLot, costs: ArcCosts) -> tuple[float, Itinerary | None]:
        """The cheapest path's cost, and the rows of its legs."""
        graph = self._graph(lot, costs)
        spent, previous = dijkstra(graph, indices=self.source, return_predecessors=True)
        if math.isinf(spent[self.sink]):
            return math.inf, None
        path = [self.sink]
        while path[-1] != self.source:
            path.append(previous[path[-1]])
        return float(spent[self.sink]), tuple(self.rows[k] for k in reversed(path) if k < len(self.legs))

    def _graph(self, lot: OpenLot, costs: ArcCosts) -> csr_array:
        places = self.stops(lot).places
        # Two times that are equal but for rounding can leave a cost just below zero.
        weights = costs.take(places.data)
        return csr_array((np.maximum(weights, 0, out=weights), places.indices, places.indptr), places.shape)

    def _prune(self, lot: OpenLot, costs: ArcCosts, use: ArcCosts, limit: float) -> None:
        """Close the arcs on which every path uses too much of a resource."""
        costs[self.through(lot, np.where(np.isfinite(costs), use, np.inf)) > limit] = np.inf

    def _open_arcs(self, lot: OpenLot, limits: LotLimits, arrivals: LegValues, until: LegValues) -> LegMask:
        here, destination = self.nodes[lot.node], self.nodes[lot.cargo.destination]
        first, there = self.stops(lot).first, self.end == destination
        usable = (
            (lot.cargo.weight <= self.capacity) & (self.start != destination) & self._on_route(lot, limits)
        )
        usable &= self.depart >= lot.since - len(self.nodes) * TIME_TOLERANCE
        goes_on = usable & ~there & (self.end != here)
        in_time = (self.depart >= lot.earliest - TIME_TOLERANCE) & (
            self.depart <= limits.latest + TIME_TOLERANCE
        )
        starts = (self.start == here) & self._load & in_time
        if lot.aboard is not None:
            starts[self.of_row[lot.aboard]] = True
        may_stand = (self._unload | self._ends_aboard) & (until >= self.horizon)
        punctual = np.isfinite(arrivals) & (arrivals <= limits.latest_arrival + TIME_TOLERANCE)
        return np.array(
            [
                usable & starts,
                usable & self._load,
                usable & (self._before != NONE) & goes_on[self._before],
                goes_on & self._unload & (first != NONE) & (self.depart[first] <= until),
                self._waits,
                usable & punctual & np.where(there, self._unload, may_stand),
            ],
            bool,
        )

    def _on_route(self, lot: OpenLot, limits: LotLimits) -> LegMask:
        if limits.route_left is None:
            return np.ones(len(self.legs), bool)
        on_route = np.zeros(len(self.legs), bool)
        for hop, (start, end) in enumerate(pairwise((lot.node, *limits.route_left))):
            for k in range(*self.leaving[self.nodes[start] : self.nodes[start] + 2]):
                track = limits.tracks_left[hop] if limits.tracks_left else self.legs[k].track
                on_route[k] = (self.legs[k].to, self.legs[k].track) == (end, track)
        return on_route

    def _prices(self, lot: OpenLot, arrivals: LegValues) -> ArcCosts:
        weights, horizon, priority = self.situation.instance.weights, self.horizon, lot.priority
        depart, arrive, dwell = self.depart, self.arrive, lot.priority * weights.dwell
        ride = priority * weights.moving * (np.minimum(arrive, horizon) - depart)
        ride += weights.cost * lot.cargo.weight * self.cost
        boards = np.arange(len(self.legs)) != (NONE if lot.aboard is None else self.of_row[lot.aboard])
        arrivals = np.where(np.isfinite(arrivals), arrivals, 0)
        ending = weights.remaining * np.maximum(arrivals - horizon, 0)
        ending += weights.undelivered * (arrivals >= horizon - TIME_TOLERANCE)
        ending += weights.lateness * np.where(arrivals > lot.due + TIME_TOLERANCE, arrivals - lot.due, 0)
        short = self.end != self.nodes[lot.cargo.destination]
        return np.array(
            [
                lot.sunk
                + lot.change_cost
                + lot.wait_rate * (depart - lot.since)
                + lot.transfer * boards
                + ride,
                ride,
                dwell * (depart - arrive[self._before]) + ride,
                dwell * (depart[self.stops(lot).first] - arrive) + priority * weights.transfers,
                dwell * (np.roll(depart, -1) - depart),
                priority * ending + dwell * short * np.maximum(horizon - arrive, 0),
            ]
        )
