"""An instance as the arrays that the kernels read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from graphops.schema.schedule import LOAD_TOLERANCE, TIME_TOLERANCE, Network

Array = NDArray[Any]


def record(reals: str, integers: str) -> np.dtype[Any]:
    fields = [(name, "f8") for name in reals.split()] + [(name, "i4") for name in integers.split()]
    return np.dtype(fields, align=True)


# `ride` is the objective's charge for the time aboard, and `rate` that for each unit of weight.
# `onward` is the trip's next leg. `link` is the first departure that any lot could change to.
# `own_min` and `own_max` mark limits from a dwell row for the leg, which outrank a lot's.
LEG = record("depart arrive ride rate min_dwell max_dwell", "tail head onward link track own_min own_max")
# `goal` numbers the distinct destinations. `stay` is the cost of never leaving; infinite against rule 7.
LOT = record(
    "ready last_start weight max_transit stay min_dwell max_dwell",
    "origin destination goal hops hops_end limits limits_end",
)
HOP = record("", "head track")
LIMIT = record("min_dwell max_dwell", "leg")
ANY_TRACK, UNKNOWN_TRACK = -1, -2


class NetworkArrays(NamedTuple):
    """Legs are those that can be ridden, sorted by node and then by departure."""

    legs: Array
    first: Array
    """The legs that leave node v are first[v] to first[v + 1]."""
    lots: Array
    hops: Array
    limits: Array
    """Dwell rows that name both a lot and a leg; NaN where a limit is not given."""
    travel: Array
    """The estimate from each node, for each goal."""
    least: Array
    """No itinerary from a node, whether it arrives or ends on an estimate, takes less."""
    horizon: float
    max_legs: int
    """0 for no limit."""
    dwell: float
    origin_wait: float
    remaining: float
    undelivered: float
    transfers: float


class IndexedTimetable:
    """A `NetworkArrays`, and what ties it to its instance."""

    def __init__(self, instance: Network) -> None:
        self.instance = instance
        self.nodes = {node: number for number, node in enumerate(instance.node_ids())}
        self._tracks: dict[str, int] = {}
        every_leg, self._position = self._read_legs()
        rideable = np.flatnonzero((every_leg["depart"] >= 0) & (every_leg["depart"] < instance.horizon))
        chosen = every_leg[rideable]
        order = np.lexsort((self._position[rideable], chosen["arrive"], chosen["depart"], chosen["tail"]))
        self.rows: Array = rideable[order]
        """The table row of each leg."""
        self.leg_of_row: Array = np.full(len(every_leg) + 1, -1, dtype=np.int32)
        self.leg_of_row[self.rows] = np.arange(len(self.rows))
        legs = every_leg[self.rows]
        legs["onward"] = self.leg_of_row[legs["onward"]]
        first = np.searchsorted(legs["tail"], np.arange(len(self.nodes) + 1)).astype(np.int32)
        stated = np.array([leg.capacity for leg in instance.legs], dtype=float)
        self.capacity: Array = stated[self.rows] * (1 + LOAD_TOLERANCE / 2)

        lots, hops = self._read_lots()
        limits = self._read_dwell_rows(legs, lots)
        goals, lots["goal"] = np.unique(lots["destination"], return_inverse=True)
        self.shortest = self._shortest_times(every_leg, goals)
        """The time from each node to each goal over the fastest legs."""
        travel, least, waits = self._estimates(goals, lots)
        lots["stay"] = self._stay_costs(lots, travel[lots["goal"], lots["origin"]], waits)
        weights = instance.weights
        self.arrays = NetworkArrays(
            legs, first, lots, hops, limits, travel, least, float(instance.horizon), instance.max_legs or 0,
            float(weights.dwell), float(weights.origin_wait), float(weights.remaining),
            float(weights.undelivered), float(weights.transfers),
        )  # fmt: skip
        legs["link"] = self._links()

    @property
    def place_in_trip(self) -> Array:
        return self._position[self.rows]

    def _read_legs(self) -> tuple[Array, Array]:
        instance, nodes, tracks = self.instance, self.nodes, self._tracks
        legs = np.zeros(len(instance.legs), LEG)
        legs["depart"] = [leg.depart for leg in instance.legs]
        legs["arrive"] = [leg.arrive for leg in instance.legs]
        legs["tail"] = [nodes[leg.from_] for leg in instance.legs]
        legs["head"] = [nodes[leg.to] for leg in instance.legs]
        legs["track"] = [tracks.setdefault(leg.track, len(tracks)) for leg in instance.legs]
        legs["rate"] = [instance.weights.cost * leg.cost for leg in instance.legs]
        legs["ride"] = instance.weights.moving * (
            np.minimum(legs["arrive"], instance.horizon) - legs["depart"]
        )
        for limit, usual in (("min_dwell", instance.min_dwell), ("max_dwell", instance.max_dwell)):
            at_node = np.full(len(nodes), np.inf if usual is None else usual, dtype=float)
            for node in instance.nodes:
                if getattr(node, limit) is not None:
                    at_node[nodes[node.id]] = getattr(node, limit)
            legs[limit] = at_node[legs["head"]]
        onward, position = [-1] * len(legs), [0] * len(legs)
        for trip in instance.trips():
            for place in range(1, len(trip)):
                onward[trip[place - 1]], position[trip[place]] = trip[place], place
        legs["onward"] = onward
        return legs, np.array(position, dtype=np.int32)

    def _read_lots(self) -> tuple[Array, Array]:
        cargo = self.instance.cargo
        lots = np.zeros(len(cargo), LOT)
        lots["origin"] = [self.nodes[lot.origin] for lot in cargo]
        lots["destination"] = [self.nodes[lot.destination] for lot in cargo]
        lots["ready"] = [lot.ready for lot in cargo]
        lots["weight"] = [lot.weight for lot in cargo]
        lots["last_start"] = [np.inf if lot.max_wait is None else lot.ready + lot.max_wait for lot in cargo]
        lots["max_transit"] = [np.inf if lot.max_transit is None else lot.max_transit for lot in cargo]
        lots["min_dwell"] = lots["max_dwell"] = np.nan
        hops: list[tuple[int, int]] = []
        for number, lot in enumerate(cargo):
            if lot.route:
                tracks = [self._tracks.get(track, UNKNOWN_TRACK) for track in lot.route_tracks or ()]
                heads = [self.nodes[node] for node in lot.route[1:]]
                lots["hops"][number] = len(hops)
                hops += zip(heads, tracks or [ANY_TRACK] * len(heads), strict=True)
                lots["hops_end"][number] = len(hops)
        return lots, np.array(hops, dtype=HOP)

    def _read_dwell_rows(self, legs: Array, lots: Array) -> Array:
        instance = self.instance
        if not instance.dwell:
            return np.zeros(0, LIMIT)
        leg_of = {leg.id: int(self.leg_of_row[row]) for row, leg in enumerate(instance.legs)}
        lot_of = {lot.id: number for number, lot in enumerate(instance.cargo)}
        pairs = []
        for row in instance.dwell:
            if row.leg is not None and leg_of[row.leg] < 0:
                continue
            if row.cargo is not None and row.leg is not None:
                given = (np.nan if limit is None else limit for limit in (row.min_dwell, row.max_dwell))
                pairs.append((lot_of[row.cargo], (*given, leg_of[row.leg])))
                continue
            for limit, own in (("min_dwell", "own_min"), ("max_dwell", "own_max")):
                if (value := getattr(row, limit)) is None:
                    continue
                if row.leg is not None:
                    legs[limit][leg_of[row.leg]], legs[own][leg_of[row.leg]] = value, 1
                elif row.cargo is not None:
                    lots[limit][lot_of[row.cargo]] = value
        pairs.sort(key=lambda pair: pair[0])
        ends = np.searchsorted([lot for lot, _ in pairs], np.arange(len(lots) + 1))
        lots["limits"], lots["limits_end"] = ends[:-1], ends[1:]
        return np.array([limit for _, limit in pairs], dtype=LIMIT)

    def _shortest_times(self, legs: Array, goals: Array) -> Array:
        count = len(self.nodes)
        if not len(goals):
            return np.zeros((0, count))
        times = legs["arrive"] - legs["depart"]
        by_time = np.argsort(times, kind="stable")
        pairs = legs["head"].astype(np.int64) * count + legs["tail"]
        fastest = by_time[np.unique(pairs[by_time], return_index=True)[1]]
        # A stored zero is an edge to csgraph, which a leg that takes no time needs.
        backwards = csr_array(
            (times[fastest], (legs["head"][fastest], legs["tail"][fastest])), (count, count)
        )
        return np.ascontiguousarray(dijkstra(backwards, indices=goals))

    def _estimates(self, goals: Array, lots: Array) -> tuple[Array, Array, Array]:
        waits = np.zeros(len(lots))
        if not self.instance.estimates:
            return self.shortest, self.shortest, waits
        goal_of = {int(node): goal for goal, node in enumerate(goals)}
        observed: dict[tuple[int, int], list[tuple[float, float]]] = {}
        for row in self.instance.estimates:
            if row.from_ != row.to and self.nodes[row.to] in goal_of:
                pair = goal_of[self.nodes[row.to]], self.nodes[row.from_]
                observed.setdefault(pair, []).append((row.travel, row.wait))
        travel, quickest = self.shortest.copy(), np.full(len(goals), np.inf)
        for (goal, node), rows in observed.items():
            travel[goal, node] = sum(time for time, _ in rows) / len(rows)
            quickest[goal] = min(quickest[goal], travel[goal, node])
        for number, pair in enumerate(zip(lots["goal"].tolist(), lots["origin"].tolist(), strict=True)):
            if pair in observed:
                waits[number] = sum(wait for _, wait in observed[pair]) / len(observed[pair])
        return travel, np.minimum(self.shortest, quickest[:, None]), waits

    def _stay_costs(self, lots: Array, travel: Array, waits: Array) -> Array:
        horizon, weights = self.instance.horizon, self.instance.weights
        allowed = np.isfinite(travel) & (lots["last_start"] >= horizon - TIME_TOLERANCE)
        allowed &= travel <= lots["max_transit"] + waits + TIME_TOLERANCE
        cost = weights.origin_wait * (horizon - lots["ready"]) + weights.undelivered
        return np.where(allowed, cost + weights.remaining * np.where(allowed, travel, 0), np.inf)

    def _links(self) -> Array:
        legs, first = self.arrays.legs, self.arrays.first
        earliest = legs["arrive"] + loosest_dwell(self.arrays)[0] - TIME_TOLERANCE
        # Ranks turn (node, time) into one sorted integer key.
        times = np.unique(legs["depart"])
        keys = legs["tail"].astype(np.int64) * (len(times) + 1) + np.searchsorted(times, legs["depart"])
        wanted = legs["head"].astype(np.int64) * (len(times) + 1) + np.searchsorted(times, earliest)
        return np.minimum(np.searchsorted(keys, wanted), first[legs["head"] + 1])


def loosest_dwell(arrays: NetworkArrays) -> tuple[Array, Array]:
    """For each leg, the least and the most dwell that any lot is allowed after it."""
    legs = arrays.legs
    least = np.fmin.reduce(arrays.lots["min_dwell"], initial=np.inf)
    most = np.fmax.reduce(arrays.lots["max_dwell"], initial=0.0)
    low = np.where(legs["own_min"], legs["min_dwell"], np.minimum(legs["min_dwell"], least))
    high = np.where(legs["own_max"], legs["max_dwell"], np.maximum(legs["max_dwell"], most))
    np.fmin.at(low, arrays.limits["leg"], arrays.limits["min_dwell"])
    np.fmax.at(high, arrays.limits["leg"], arrays.limits["max_dwell"])
    return low, high
