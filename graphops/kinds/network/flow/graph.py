"""The time-expanded network, and what each of its arcs costs one lot.

Leg k has two vertices: having ridden it, and standing at its station before it leaves. It has one arc of
each kind. Standing is a chain of `WAIT` arcs, so the network grows with the legs, not with their pairs.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import product

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.model import NO_LEG, WEIGHT, Itinerary, NetworkModel, Room, Value
from graphops.kinds.network.model.lots import LotLimits
from graphops.schema.network.legs import TIME_TOLERANCE

ArcCosts = Floats
"""By kind of arc, then leg; infinite where the arc is closed."""
MOST_ARCS = 1_000_000
"""Past this, Pyomo takes minutes and gigabytes to build the model."""
_TIE = 1e-9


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

    first: Indices
    """The first departure that a change can catch."""
    until: Floats
    """The latest departure that a change may wait for."""
    tails: Indices
    heads: Indices
    """The ends of each arc, by kind and then leg."""
    places: csr_array
    """For each pair of vertices with an arc, its place among the flattened arcs."""


class TimeExpandedNetwork:
    """The graph over the legs that can still be ridden, which go by their numbers in `Departures`."""

    def __init__(self, network: NetworkModel) -> None:
        self.network, self.legs, self.lots = network, network.departures, network.lots
        self.horizon, self.rows = network.timetable.horizon, self.legs.rows.tolist()
        count = len(self.legs)
        self._before = np.full(count, NO_LEG)
        self._before[self.legs.onward[self.legs.onward < count]] = np.flatnonzero(self.legs.onward < count)
        self._later = np.where(self.legs.later < count, self.legs.later, NO_LEG)
        self.source, self.sink = 2 * count, 2 * count + 1
        self._stops: dict[int | None, Stops] = {}
        self._values: dict[tuple[int, Itinerary], Value | None] = {}

    def assess(self, pairs: Iterable[tuple[int, Itinerary]]) -> None:
        """Work out the `value` of many pairs of a lot and a rest, which is far quicker than one by one."""
        if new := [pair for pair in pairs if pair not in self._values]:
            self._values.update(zip(new, self.network.values(new), strict=True))

    def value(self, lot: int, rest: Itinerary) -> Value | None:
        """What a lot comes to on these further legs; None if a rule other than capacity forbids them."""
        self.assess([(lot, rest)])
        return self._values[lot, rest]

    def stops(self, lot: int) -> Stops:
        """A lot's dwell limits, and the graph that they give. Lots with none of their own share them."""
        legs, least, most = self.legs, self.network.min_dwell, self.network.max_dwell
        key = lot if least.has_own[lot] or most.has_own[lot] else None
        if key not in self._stops:
            rider = np.full(len(legs), lot)
            first = legs.first_from(legs.head, legs.arrive + least.after(rider, legs.rows))
            until = legs.arrive + most.after(rider, legs.rows) + TIME_TOLERANCE
            self._stops[key] = self._connect(np.where(first < len(legs), first, NO_LEG), until)
        return self._stops[key]

    def _connect(self, first: Indices, until: Floats) -> Stops:
        ridden, count = np.arange(len(self.legs)), len(self.legs)
        source, sink = np.full_like(ridden, self.source), np.full_like(ridden, self.sink)
        tails = np.array([source, count + ridden, self._before, ridden, count + ridden, ridden])
        heads = np.array([ridden, ridden, ridden, count + first, count + self._later, sink])
        exists = np.ones(tails.shape, bool)
        exists[[Arc.STAY, Arc.SET_DOWN, Arc.WAIT]] = np.array([self._before, first, self._later]) != NO_LEG
        places = csr_array((np.flatnonzero(exists), (tails[exists], heads[exists])), (self.sink + 1,) * 2)
        places.indices, places.indptr = places.indices.astype(np.int32), places.indptr.astype(np.int32)
        return Stops(first, until, tails, heads, places)

    def arrivals(self, lot: int) -> Floats:
        """The lot's real or expected arrival if it ends after each leg."""
        legs, destination = self.legs, int(self.network.orders.destination[lot])
        expected = np.maximum(legs.arrive, self.horizon) + self.network.travel.to(destination)[legs.head]
        return np.where(legs.head == destination, legs.arrive, expected)

    def arc_costs(self, lot: int, waived: bool, kept: bool, room: Room | None = None) -> ArcCosts:
        """What each arc costs a lot, within its limits or with them `waived`, in `room` or on empty trains.

        If `kept`, the lot only gains legs at the end of its old itinerary, which is no change. Each
        itinerary is a path. A path may still revisit a node, or break a limit that spans several arcs.
        """
        limits = LotLimits.waived(len(self.lots)) if waived else self.lots.limits
        arrivals = self.arrivals(lot)
        until = np.full(len(self.legs), np.inf) if waived else self.stops(lot).until
        costs = self._prices(lot, arrivals)
        costs[~self._open_arcs(lot, limits, arrivals, until, room or self.legs.room)] = np.inf
        if kept:
            self._keep_to_old_legs(lot, costs)
        else:
            costs[Arc.START] += self.lots.change_cost[lot]
        if limits.legs_left[lot] < len(self.network.timetable.nodes):
            rides = np.zeros_like(costs)
            rides[list(RIDES)] = 1
            self._prune(lot, costs, rides, limits.legs_left[lot])
        if math.isfinite(longest := limits.max_transit[lot]):
            times = np.zeros_like(costs)
            times[Arc.START], times[Arc.END] = self.horizon - self.legs.depart, arrivals
            self._prune(lot, costs, times, (longest + self.horizon) * (1 + 1e-12) + TIME_TOLERANCE)
        return costs

    def through(self, lot: int, costs: ArcCosts) -> ArcCosts:
        """For each arc, the cost of the cheapest path that uses it."""
        stops, graph = self.stops(lot), self._graph(lot, costs)
        before, after = dijkstra(graph, indices=self.source), dijkstra(graph.T, indices=self.sink)
        through: ArcCosts = before[stops.tails] + costs + after[stops.heads]
        return through

    def cheapest(self, lot: int, costs: ArcCosts) -> tuple[float, Itinerary | None]:
        """The cheapest path's cost, and the rows of its legs."""
        graph = self._graph(lot, costs)
        spent, previous = dijkstra(graph, indices=self.source, return_predecessors=True)
        if math.isinf(spent[self.sink]):
            return math.inf, None
        path = [self.sink]
        while path[-1] != self.source:
            path.append(previous[path[-1]])
        return float(spent[self.sink]), tuple(self.rows[k] for k in reversed(path) if k < len(self.legs))

    def _graph(self, lot: int, costs: ArcCosts) -> csr_array:
        places = self.stops(lot).places
        # Two times that are equal but for rounding can leave a cost just below zero.
        weights = costs.take(places.data)
        return csr_array((np.maximum(weights, 0, out=weights), places.indices, places.indptr), places.shape)

    def _prune(self, lot: int, costs: ArcCosts, use: ArcCosts, limit: float) -> None:
        """Close the arcs on which every path uses too much of a resource."""
        costs[self.through(lot, np.where(np.isfinite(costs), use, np.inf)) > limit] = np.inf

    def _open_arcs(self, lot: int, limits: LotLimits, arrivals: Floats, until: Floats, room: Room) -> Mask:
        legs, lots, orders = self.legs, self.lots, self.network.orders
        here, destination, first = lots.node[lot], orders.destination[lot], self.stops(lot).first
        there = legs.head == destination
        usable = room.takes(orders.use[lot]) & (legs.tail != destination) & self._on_route(lot, limits)
        usable &= legs.depart >= lots.since[lot] - len(self.network.timetable.nodes) * TIME_TOLERANCE
        goes_on = usable & ~there & (legs.head != here)
        starts = (legs.tail == here) & legs.load & (legs.depart >= lots.earliest[lot] - TIME_TOLERANCE)
        starts &= legs.depart <= limits.latest[lot] + TIME_TOLERANCE
        punctual = np.isfinite(arrivals) & (arrivals <= limits.latest_arrival[lot] + TIME_TOLERANCE)
        is_open = np.empty((len(Arc), len(legs)), bool)
        is_open[Arc.START] = usable & (starts | (legs.rows == lots.aboard[lot]))
        is_open[Arc.BOARD] = usable & legs.load
        is_open[Arc.STAY] = usable & (self._before != NO_LEG) & goes_on[self._before]
        is_open[Arc.SET_DOWN] = goes_on & legs.unload & (first != NO_LEG) & (legs.depart[first] <= until)
        is_open[Arc.WAIT] = self._later != NO_LEG
        is_open[Arc.END] = (
            usable & punctual & np.where(there, legs.unload, legs.may_end & (until >= self.horizon))
        )
        return is_open

    def _keep_to_old_legs(self, lot: int, costs: ArcCosts) -> None:
        """No node is left twice, so a path keeps to the old legs if it has no other way from their nodes."""
        rows, legs = list(self.lots.old_rest.legs_of(lot)), self.legs
        gained = self.network.beyond_old_horizon[legs.rows]
        gained &= ~np.isin(legs.tail, self.network.timetable.tail[rows])
        costs[np.ix_(np.array(RIDES), ~(gained | np.isin(legs.rows, rows)))] = np.inf
        costs[Arc.END, np.isin(legs.rows, rows[:-1])] = np.inf

    def _on_route(self, lot: int, limits: LotLimits) -> Mask:
        on_route, node = np.full(len(self.legs), lot not in limits.routes), int(self.lots.node[lot])
        for hop in limits.routes.get(lot, ()):
            for k in self.legs.leaving(node).tolist():
                on_route[k] = hop.served_by(self.network.timetable, self.rows[k])
            node = hop.head
        return on_route

    def _prices(self, lot: int, arrivals: Floats) -> ArcCosts:
        """The objective, dealt out over the arcs."""
        legs, lots, orders, weights = self.legs, self.lots, self.network.orders, self.network.instance.weights
        depart, arrive, horizon, priority = legs.depart, legs.arrive, self.horizon, orders.priority[lot]
        dwell, due = priority * weights.dwell, orders.due[lot]
        ride = priority * weights.moving * (np.minimum(arrive, horizon) - depart)
        ride += weights.cost * orders.use[lot, WEIGHT] * legs.cost
        starting = lots.wait_rate[lot] * (depart - lots.since[lot])
        starting += np.where(legs.rows == lots.aboard[lot], 0, lots.transfer[lot])
        arrivals = np.where(np.isfinite(arrivals), arrivals, 0)
        ending = weights.remaining * np.maximum(arrivals - horizon, 0)
        ending += np.where(arrivals >= horizon - TIME_TOLERANCE, weights.undelivered, 0)
        ending += weights.lateness * np.where(arrivals > due + TIME_TOLERANCE, arrivals - due, 0)
        standing = np.where(legs.head == orders.destination[lot], 0, np.maximum(horizon - arrive, 0))
        costs = np.empty((len(Arc), len(legs)))
        costs[Arc.START] = lots.sunk[lot] + priority * starting + ride
        costs[Arc.BOARD] = ride
        costs[Arc.STAY] = dwell * (depart - arrive[self._before]) + ride
        costs[Arc.SET_DOWN] = dwell * (depart[self.stops(lot).first] - arrive) + priority * weights.transfers
        costs[Arc.WAIT] = dwell * (depart[self._later] - depart)
        costs[Arc.END] = priority * ending + dwell * standing
        return costs


@dataclass
class Commodity:
    """One lot's flow, within its limits or with them waived, over the arcs of its cheapest paths."""

    lot: int
    waived: bool
    kept: bool
    """Whether it holds only the itineraries that add legs to the old one, and so are no change."""
    shortfall: float
    cheapest: Itinerary
    outside: float
    """The least cost of a path that leaves `arcs`; infinite once they are all that it could use."""
    arcs: dict[tuple[Arc, int], float] = field(default_factory=dict)
    """The cost of each, by kind and leg."""

    def widen(self, graph: TimeExpandedNetwork, count: float) -> None:
        """Hold at least this many arcs, and every arc whose cheapest path ties with one of theirs."""
        costs = graph.arc_costs(self.lot, self.waived, self.kept)
        through = graph.through(self.lot, costs)
        ranked = np.sort(through[np.isfinite(through)])
        dearest = ranked[int(min(count, len(ranked))) - 1]
        inside = through <= dearest + _TIE * abs(dearest)
        self.outside = float(through[~inside].min(initial=math.inf))
        places = zip(*(axis.tolist() for axis in np.nonzero(inside)), costs[inside].tolist(), strict=True)
        self.arcs = {(Arc(kind), k): cost for kind, k, cost in places}


def commodities_of(graph: TimeExpandedNetwork, lot: int) -> list[Commodity]:
    """A lot's flows, with no arcs yet. One that has no path is left out."""
    lots, found = graph.lots, []
    tiers = ((False, 0.0), (True, float(lots.waiver[lot])))
    ways = [
        kept for kept, allowed in ((False, not lots.pinned[lot]), (True, lots.may_gain_legs[lot])) if allowed
    ]
    for (waived, shortfall), kept in product(tiers, ways):
        if math.isfinite(shortfall):
            cost, path = graph.cheapest(lot, graph.arc_costs(lot, waived, kept))
            if path is not None:
                found.append(Commodity(lot, waived, kept, shortfall, path, cost))
    return found
