"""When each lot arrives, or is expected to, and what its itinerary costs."""

from collections import defaultdict
from statistics import fmean

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.check.plan import Rides
from graphops.kinds.network.check.timetable import Timetable, exceeds

_DESTINATIONS_AT_ONCE = 256


class Costs:
    """For each ride, its `arrival`, real or expected, and the unweighted `parts` of the objective.

    The arrival is infinite where no path leads on to the destination.
    """

    def __init__(self, rides: Rides) -> None:
        timetable, lots, horizon = rides.timetable, rides.lots, rides.timetable.instance.horizon
        self.rides, moves = rides, rides.length > 0
        node, last_arrival = timetable.node[rides.last_stop], timetable.arrive[rides.last_stop]
        at_destination = node == timetable.destination[lots]
        travel, wait = _expected_times(timetable, node, timetable.destination[lots])
        remaining = travel + np.where(moves, np.maximum(0.0, last_arrival - horizon), 0.0)
        self.delivered = at_destination & exceeds(horizon, last_arrival)
        self.arrival = np.where(self.delivered, last_arrival, horizon + remaining)

        depart, due = timetable.depart[rides.row], timetable.due[lots]
        sets_out = np.full(len(lots), float(horizon))
        sets_out[moves] = depart[rides.hop == 0]
        self.transit = np.select(
            [timetable.under_way[lots], moves],
            [self.arrival - timetable.ready[lots], self.arrival - sets_out],
            default=travel - wait,
        )
        """The time that `max_transit` limits."""

        stops = np.where(rides.hop > 0, depart - timetable.arrive[rides.stop], 0.0)
        last_stop = np.where(moves & ~at_destination, np.maximum(0.0, horizon - last_arrival), 0.0)
        self.parts = {
            "moving": rides.total(np.minimum(timetable.arrive[rides.row], horizon) - depart),
            "dwell": rides.total(stops) + last_stop,
            "origin_wait": sets_out - timetable.ready[lots],
            "cost": timetable.weight[lots] * rides.total(timetable.cost[rides.row]),
            "remaining": remaining,
            "undelivered": (~self.delivered).astype(int),
            "transfers": rides.total(rides.boards & timetable.on_the_way[rides.stop]).astype(int),
            "lateness": np.where(exceeds(self.arrival, due), self.arrival - due, 0.0),
        }

    def objectives(self) -> list[float]:
        """The weighted cost of each ride that can arrive, without any `change_cost`."""
        timetable, arrives = self.rides.timetable, np.isfinite(self.arrival)
        priority = timetable.priority[self.rides.lots[arrives]]
        total = np.zeros(len(priority))
        for name, part in self.parts.items():
            weighted = getattr(timetable.instance.weights, name) * part[arrives]
            total += weighted if name == "cost" else weighted * priority
        return list(total.tolist())


def _expected_times(timetable: Timetable, starts: Indices, ends: Indices) -> tuple[Floats, Floats]:
    """The travel time from each start to its end, and the part of it that is spent before leaving."""
    travel, wait, unknown = np.zeros(len(starts)), np.zeros(len(starts)), starts != ends
    observed = defaultdict(list)
    for row in timetable.instance.estimates:
        observed[row.from_, row.to].append(row)
    means = {
        pair: (fmean(row.travel for row in rows), fmean(row.wait for row in rows))
        for pair, rows in observed.items()
    }
    for ride in np.flatnonzero(unknown) if means else ():
        if mean := means.get((timetable.nodes[starts[ride]], timetable.nodes[ends[ride]])):
            travel[ride], wait[ride] = mean
            unknown[ride] = False
    if unknown.any():
        travel[unknown] = _over_fastest_legs(timetable.printed, starts[unknown], ends[unknown])
    return travel, wait


def _over_fastest_legs(printed: Timetable, starts: Indices, ends: Indices) -> Floats:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    nodes, number, legs = len(printed.nodes), printed.node_number, printed.instance.usual_legs()
    # Edges run backwards, so that one search serves a destination. A stored zero is an edge.
    ends_of_legs = np.array([number[leg.to] * nodes + number[leg.from_] for leg in legs], np.intp)
    edges, edge_of = np.unique(ends_of_legs, return_inverse=True)
    fastest = np.full(len(edges), np.inf)
    np.minimum.at(fastest, edge_of, [leg.arrive - leg.depart for leg in legs])
    graph = csr_matrix((fastest, np.divmod(edges, nodes)), shape=(nodes, nodes))
    destinations, search_of = np.unique(ends, return_inverse=True)
    times = np.empty(len(starts))
    for first in range(0, len(destinations), _DESTINATIONS_AT_ONCE):
        distance = dijkstra(graph, indices=destinations[first : first + _DESTINATIONS_AT_ONCE])
        served = (first <= search_of) & (search_of < first + _DESTINATIONS_AT_ONCE)
        times[served] = distance[search_of[served] - first, starts[served]]
    return times
