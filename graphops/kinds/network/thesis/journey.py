"""The network as the thesis's methods walk it, a step at a time: what one lot may do, and what that costs.

They loop in Python, which reads lists many times quicker than arrays. So `LegLists` holds the model's
columns as lists. Legs go by their numbers in `Departures`.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from graphops.kinds.network.model import NO_LEG, WEIGHT, Itinerary, NetworkModel
from graphops.kinds.network.model.orders import DwellLimit, Hop
from graphops.schema.network.legs import TIME_TOLERANCE

Legs = tuple[int, ...]
"""An itinerary by the numbers of `Departures`, which are not table rows."""


class Lot(NamedTuple):
    """One lot of the model, with infinity for no limit."""

    row: int
    origin: int
    destination: int
    ready: float
    weight: float
    last_start: float
    max_transit: float


class LegLists:
    """The legs that can be ridden, and the lots to put on them, in plain lists."""

    def __init__(self, network: NetworkModel) -> None:
        self.network = network
        legs, orders, limits = network.departures, network.orders, network.lots.limits
        self.horizon, self.weights, self.travel = (
            network.timetable.horizon,
            network.instance.weights,
            network.travel,
        )
        self.node_count, most = len(network.timetable.nodes), network.instance.max_legs
        # No node is left twice, so a longer limit binds nothing.
        self.max_legs = most if most and most < self.node_count else None
        self.rows: list[int] = legs.rows.tolist()
        self.tail: list[int] = legs.tail.tolist()
        self.head: list[int] = legs.head.tolist()
        self.depart: list[float] = legs.depart.tolist()
        self.arrive: list[float] = legs.arrive.tolist()
        self.cost: list[float] = legs.cost.tolist()
        self.capacity: list[float] = legs.room.left[:, WEIGHT].tolist()
        self.onward: list[int] = np.where(legs.onward < len(legs), legs.onward, NO_LEG).tolist()
        self.leaving: list[list[int]] = [legs.leaving(node).tolist() for node in range(self.node_count)]
        self.min_dwell: list[float] = network.min_dwell.after_leg[legs.rows].tolist()
        self.max_dwell: list[float] = network.max_dwell.after_leg[legs.rows].tolist()
        """After each leg, for a lot with no dwell limits of its own."""
        columns = (
            orders.origin,
            orders.destination,
            orders.ready,
            orders.use[:, WEIGHT],
            limits.latest,
            limits.max_transit,
        )
        self.lots = list(map(Lot, range(len(orders)), *(column.tolist() for column in columns)))

    def first_from(self, time: float) -> int:
        """The first leg that a lot could take at this time or later, with tolerance to spare."""
        return bisect_left(self.depart, time - 10 * TIME_TOLERANCE)

    def as_rows(self, legs: Legs | None) -> Itinerary | None:
        """An itinerary by the rows of the legs table."""
        return None if legs is None else tuple(self.rows[k] for k in legs)


class LotJourney:
    """The moves open to one lot, and what each costs. An illegal one costs infinity."""

    def __init__(self, lists: LegLists, lot: Lot, horizon: float | None = None) -> None:
        self.lists, self.lot, self.weights = lists, lot, lists.weights
        self.horizon = lists.horizon if horizon is None else horizon
        self.travel = lists.travel.to(lot.destination)
        self.min_dwell = self._own(lists.network.min_dwell, lists.min_dwell)
        self.max_dwell = self._own(lists.network.max_dwell, lists.max_dwell)
        hops = lists.network.orders.routes.get(lot.row, ())
        self._route: dict[int, Hop] = dict(zip((lot.origin, *(hop.head for hop in hops)), hops, strict=False))

    def on_route(self, k: int) -> bool:
        """Whether a leg is on the lot's route, if it has one."""
        hop = self._route.get(self.lists.tail[k])
        return hop.served_by(self.lists.network.timetable, self.lists.rows[k]) if hop else not self._route

    def first_legs(self) -> Iterator[tuple[int, float]]:
        """Each leg that it may start on, with the cost of waiting for it."""
        lot, depart = self.lot, self.lists.depart
        for k in self._departures(lot.origin, lot.ready, lot.last_start):
            yield k, self.weights.origin_wait * (depart[k] - lot.ready)

    def next_legs(self, k: int) -> Iterator[tuple[int, float]]:
        """Each leg that may follow this one, with the cost of the stop between them."""
        lists, lot, weights = self.lists, self.lot, self.weights
        node, arrive, aboard = lists.head[k], lists.arrive[k], lists.onward[k]
        if node in (lot.origin, lot.destination):
            return
        depart, dwell, transfer = lists.depart, weights.dwell, weights.transfers
        if aboard != NO_LEG and depart[aboard] < self.horizon and self.on_route(aboard):
            yield aboard, dwell * (depart[aboard] - arrive)
        earliest = arrive + self.min_dwell[k]
        for after in self._departures(node, earliest, arrive + self.max_dwell[k]):
            if after != aboard:
                yield after, dwell * (depart[after] - arrive) + transfer

    def ride(self, k: int) -> float:
        """The cost of riding a leg."""
        lists, weights = self.lists, self.weights
        moving = min(lists.arrive[k], self.horizon) - lists.depart[k]
        return weights.moving * moving + weights.cost * self.lot.weight * lists.cost[k]

    def delivers(self, k: int) -> bool:
        """Whether a leg reaches the lot's destination before the horizon."""
        in_time = self.lists.arrive[k] < self.horizon - TIME_TOLERANCE
        return in_time and self.lists.head[k] == self.lot.destination

    def may_end(self, k: int) -> bool:
        """Whether the lot may ride nothing after a leg, `max_transit` apart."""
        lists = self.lists
        if lists.head[k] == self.lot.destination:
            return True
        stands_until = lists.arrive[k] + self.max_dwell[k]
        return stands_until >= self.horizon - TIME_TOLERANCE and self.travel[lists.head[k]] < math.inf

    def ending(self, k: int, set_out: float) -> float:
        """The further cost of riding nothing after this leg, for a lot that left its origin at `set_out`."""
        arrive, node, weights = self.lists.arrive[k], self.lists.head[k], self.weights
        if self.delivers(k):
            finish, cost = arrive, 0.0
        elif self.may_end(k):
            remaining = float(self.travel[node]) + max(0.0, arrive - self.horizon)
            finish, cost = self.horizon + remaining, weights.undelivered + weights.remaining * remaining
            if node != self.lot.destination:
                cost += weights.dwell * max(0.0, self.horizon - arrive)
        else:
            return math.inf
        return cost if finish - set_out <= self.lot.max_transit + TIME_TOLERANCE else math.inf

    def waiting(self) -> float:
        """The cost of never leaving."""
        lot, weights = self.lot, self.weights
        travel = float(self.travel[lot.origin])
        allowance = lot.max_transit + self.lists.travel.wait(lot.origin, lot.destination) + TIME_TOLERANCE
        if lot.last_start < self.horizon - TIME_TOLERANCE or math.isinf(travel) or travel > allowance:
            return math.inf
        wait = self.horizon - lot.ready
        return weights.origin_wait * wait + weights.remaining * travel + weights.undelivered

    def _own(self, limit: DwellLimit, usual: list[float]) -> list[float]:
        if not limit.has_own[self.lot.row]:
            return usual
        rows = self.lists.network.departures.rows
        return list(limit.after(np.full(len(rows), self.lot.row), rows).tolist())

    def _departures(self, node: int, earliest: float, latest: float) -> Sequence[int]:
        leaving, when = self.lists.leaving[node], self.lists.depart.__getitem__
        low = bisect_left(leaving, earliest - TIME_TOLERANCE, key=when)
        if latest + TIME_TOLERANCE < self.horizon:
            high = bisect_right(leaving, latest + TIME_TOLERANCE, key=when)
        else:
            high = bisect_left(leaving, self.horizon, key=when)
        return list(filter(self.on_route, leaving[low:high])) if self._route else leaving[low:high]


def left_behind(lists: LegLists, lot: Lot) -> Legs | None:
    """The plan of a lot that gets no legs: it waits if it may, and is refused if not."""
    return () if math.isfinite(LotJourney(lists, lot).waiting()) else None
