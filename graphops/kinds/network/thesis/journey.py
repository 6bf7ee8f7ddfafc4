"""What one lot may do before a horizon, and what each step costs. Infinity marks what is not allowed."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from graphops.kinds.network.thesis.services import NO_LEG, Legs, Lot, Services
from graphops.schema.network.schedule import TIME_TOLERANCE


class LotJourney:
    """The moves open to one lot, and what each costs. An illegal one costs infinity."""

    def __init__(self, services: Services, lot: Lot, horizon: float | None = None) -> None:
        self.services, self.lot, self.weights = services, lot, services.weights
        self.horizon = services.horizon if horizon is None else horizon
        self.travel = services.travel.to(lot.destination)

    def on_route(self, k: int) -> bool:
        if self.lot.route is None:
            return True
        end, track = self.lot.route.get(self.services.start[k], (None, None))
        return end == self.services.end[k] and track in (None, self.services.track[k])

    def first_legs(self) -> Iterator[tuple[int, float]]:
        """Each leg that it may start on, with the cost of waiting for it."""
        lot, depart = self.lot, self.services.depart
        for k in self._departures(lot.origin, lot.ready, lot.last_start):
            yield k, self.weights.origin_wait * (depart[k] - lot.ready)

    def next_legs(self, k: int) -> Iterator[tuple[int, float]]:
        """Each leg that may follow this one, with the cost of the stop between them."""
        services, lot, weights = self.services, self.lot, self.weights
        node, arrive, aboard = services.end[k], services.arrive[k], services.onward[k]
        if node in (lot.origin, lot.destination):
            return
        depart, dwell, transfer = services.depart, weights.dwell, weights.transfers
        if aboard != NO_LEG and depart[aboard] < self.horizon and self.on_route(aboard):
            yield aboard, dwell * (depart[aboard] - arrive)
        earliest = arrive + services.limit("min_dwell", lot, k)
        for after in self._departures(node, earliest, arrive + services.limit("max_dwell", lot, k)):
            if after != aboard:
                yield after, dwell * (depart[after] - arrive) + transfer

    def ride(self, k: int) -> float:
        services, weights = self.services, self.weights
        moving = min(services.arrive[k], self.horizon) - services.depart[k]
        return weights.moving * moving + weights.cost * self.lot.weight * services.cost[k]

    def delivers(self, k: int) -> bool:
        in_time = self.services.arrive[k] < self.horizon - TIME_TOLERANCE
        return in_time and self.services.end[k] == self.lot.destination

    def may_end(self, k: int) -> bool:
        """Rules 5 and 6, but for `max_transit`."""
        services = self.services
        if services.end[k] == self.lot.destination:
            return True
        stands_until = services.arrive[k] + services.limit("max_dwell", self.lot, k)
        return stands_until >= self.horizon - TIME_TOLERANCE and self.travel[services.end[k]] < math.inf

    def ending(self, k: int, set_out: float) -> float:
        """The further cost of riding nothing after this leg."""
        arrive, node, weights = self.services.arrive[k], self.services.end[k], self.weights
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
        allowance = lot.max_transit + self.services.travel.wait(lot.origin, lot.destination) + TIME_TOLERANCE
        if lot.last_start < self.horizon - TIME_TOLERANCE or math.isinf(travel) or travel > allowance:
            return math.inf
        wait = self.horizon - lot.ready
        return weights.origin_wait * wait + weights.remaining * travel + weights.undelivered

    def cost(self, legs: Legs) -> float:
        if not legs:
            return self.waiting()
        services = self.services
        if len({services.end[k] for k in legs}) < len(legs) or len(legs) > (services.max_legs or math.inf):
            return math.inf
        total = _cost_of(legs[0], self.first_legs()) + sum(map(self.ride, legs))
        total += sum(_cost_of(after, self.next_legs(k)) for k, after in pairwise(legs))
        return total + self.ending(legs[-1], services.depart[legs[0]])

    def _departures(self, node: int, earliest: float, latest: float) -> Sequence[int]:
        leaving, when = self.services.leaving[node], self.services.depart.__getitem__
        low = bisect_left(leaving, earliest - TIME_TOLERANCE, key=when)
        if latest + TIME_TOLERANCE < self.horizon:
            high = bisect_right(leaving, latest + TIME_TOLERANCE, key=when)
        else:
            high = bisect_left(leaving, self.horizon, key=when)
        return leaving[low:high] if self.lot.route is None else list(filter(self.on_route, leaving[low:high]))


def _cost_of(wanted: int, choices: Iterator[tuple[int, float]]) -> float:
    return next((cost for k, cost in choices if k == wanted), math.inf)


def plan_cost(services: Services, plan: Sequence[Legs | None]) -> float:
    """The objective of a plan."""
    rides = zip(services.lots, plan, strict=True)
    return sum(LotJourney(services, lot).cost(legs) for lot, legs in rides if legs is not None)


def left_behind(services: Services, lot: Lot) -> Legs | None:
    """The plan of a lot that gets no legs: it waits if it may, and is refused if not."""
    return () if math.isfinite(LotJourney(services, lot).waiting()) else None
