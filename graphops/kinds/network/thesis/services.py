"""The legs that can be ridden, numbered in order of departure, and the lots to put on them."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import pairwise

from graphops.kinds.network.outcome import Itinerary
from graphops.kinds.network.travel import Travel
from graphops.schema.network.schedule import LOAD_TOLERANCE, TIME_TOLERANCE, Cargo, Network

Legs = tuple[int, ...]
"""An itinerary by the numbers of `Services`, which are not table rows."""
NO_LEG = -1
LIMITS = ("min_dwell", "max_dwell")


@dataclass(frozen=True)
class Lot:
    """A row of the cargo table, with nodes as numbers and infinity for no limit."""

    origin: int
    destination: int
    ready: float
    weight: float
    last_start: float
    max_transit: float
    route: dict[int, tuple[int, str | None]] | None
    """For each node of the route: the next, and the track to it if one is named."""
    dwell: dict[tuple[str, int | None], float] = field(default_factory=dict)
    """Its own limits, by name and leg; None stands for every leg."""


def _limit(given: float | None) -> float:
    return math.inf if given is None else given


class Services:
    """The timetable and the lots in plain lists."""

    def __init__(self, instance: Network) -> None:
        self.horizon, self.weights = instance.horizon, instance.weights
        number = {node: position for position, node in enumerate(instance.node_ids())}
        self.node_count = len(number)
        # No node is left twice, so a longer limit binds nothing.
        self.max_legs = instance.max_legs if (instance.max_legs or math.inf) < len(number) else None
        self.travel = Travel(instance, number)
        timed = ((leg.depart, row) for row, leg in enumerate(instance.legs) if 0 <= leg.depart < self.horizon)
        self.rows = [row for _, row in sorted(timed)]
        self.of_row = {row: k for k, row in enumerate(self.rows)}
        legs = [instance.legs[row] for row in self.rows]
        self.start, self.end = [number[leg.from_] for leg in legs], [number[leg.to] for leg in legs]
        self.depart, self.arrive = [leg.depart for leg in legs], [leg.arrive for leg in legs]
        self.cost, self.track = [leg.cost for leg in legs], [leg.track for leg in legs]
        # Half the tolerance is left for the rounding of sums taken in another order.
        self.capacity = [leg.capacity * (1 + LOAD_TOLERANCE / 2) for leg in legs]
        self.onward = [NO_LEG] * len(legs)
        for row, after in (link for trip in instance.trips() for link in pairwise(trip)):
            if row in self.of_row:
                self.onward[self.of_row[row]] = self.of_row.get(after, NO_LEG)
        self.leaving: list[list[int]] = [[] for _ in number]
        for k, node in enumerate(self.start):
            self.leaving[node].append(k)
        self.lots = [self._lot(cargo, number) for cargo in instance.cargo]
        self.dwell: dict[str, list[float]] = {}
        """Each limit after each leg, for a lot with none of its own."""
        for name in LIMITS:
            at_node = [_limit(getattr(instance, name))] * len(number)
            for given in instance.nodes:
                if getattr(given, name) is not None:
                    at_node[number[given.id]] = getattr(given, name)
            self.dwell[name] = [at_node[node] for node in self.end]
        self._set_by_leg: set[tuple[str, int]] = set()
        if instance.dwell:
            self._read_dwell_rows(instance)

    def limit(self, name: str, lot: Lot, k: int) -> float:
        """`min_dwell` or `max_dwell` of this lot after this leg."""
        if lot.dwell:
            if (name, k) in lot.dwell:
                return lot.dwell[name, k]
            if (name, None) in lot.dwell and (name, k) not in self._set_by_leg:
                return lot.dwell[name, None]
        return self.dwell[name][k]

    def first_from(self, time: float) -> int:
        """The first leg that a lot could take at this time or later, with tolerance to spare."""
        return bisect_left(self.depart, time - 10 * TIME_TOLERANCE)

    def as_rows(self, legs: Legs | None) -> Itinerary | None:
        return None if legs is None else tuple(self.rows[k] for k in legs)

    @staticmethod
    def _lot(cargo: Cargo, number: dict[str, int]) -> Lot:
        route = None
        if cargo.route:
            tracks = cargo.route_tracks or [None] * (len(cargo.route) - 1)
            hops = zip(pairwise(cargo.route), tracks, strict=True)
            route = {number[start]: (number[end], track) for (start, end), track in hops}
        ends = number[cargo.origin], number[cargo.destination]
        last_start = cargo.ready + _limit(cargo.max_wait)
        return Lot(*ends, cargo.ready, cargo.weight, last_start, _limit(cargo.max_transit), route)

    def _read_dwell_rows(self, instance: Network) -> None:
        legs = {instance.legs[row].id: k for k, row in enumerate(self.rows)}
        lots = {cargo.id: lot for cargo, lot in zip(instance.cargo, self.lots, strict=True)}
        for row in instance.dwell:
            if row.leg is not None and row.leg not in legs:
                continue
            k = None if row.leg is None else legs[row.leg]
            for name in LIMITS:
                if (value := getattr(row, name)) is None:
                    continue
                if row.cargo is not None:
                    lots[row.cargo].dwell[name, k] = value
                elif k is not None:
                    self.dwell[name][k] = value
                    self._set_by_leg.add((name, k))
