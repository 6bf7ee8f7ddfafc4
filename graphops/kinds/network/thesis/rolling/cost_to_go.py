"""For one lot, the least that any leg can lead to: the A* heuristic that makes the search nearly direct.

It relaxes `max_dwell` between legs, `max_legs`, routes and revisits, so it never overestimates.
"""

from collections.abc import Callable
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.model import WEIGHT, Room
from graphops.kinds.network.thesis.journey import LegLists, LotJourney
from graphops.schema.network.legs import TIME_TOLERANCE

_WORTH_COMPILING = 150_000
"""Of lots × legs; below it the interpreter is done before numba has loaded."""


class Offer(NamedTuple):
    """The legs that a group may add in one period: those numbered `first` to `last` - 1, from these nodes."""

    first: int
    last: int
    nodes: Mask


def _scan(
    reals: Floats,
    links: Indices,
    room: Floats,
    is_open: Mask,
    offered: Mask,
    travel: Floats,
    best: Floats,
    span: tuple[int, int, int, int],
    prices: tuple[float, ...],
    weight: float,
    horizon: float,
) -> None:
    """Fill `best`, latest leg first.

    Its columns: cost and finishing time from boarding the leg; then the least of each over this and
    all later departures from its node, with the dwell since time 0 added to the cost.
    """
    first, last, origin, destination = span
    moving, dwell, freight, remaining, undelivered, transfer = prices
    high = last
    while high > first:
        # Legs that take no time can feed others that leave at the same moment, in any order.
        low, instant = high - 1, reals[high - 1, 1] <= reals[high - 1, 0] + 2 * TIME_TOLERANCE
        while low > first and reals[low, 0] - reals[low - 1, 0] <= 2 * TIME_TOLERANCE:
            low -= 1
            instant = instant or reals[low, 1] <= reals[low, 0] + 2 * TIME_TOLERANCE
        for k in range(low, high):
            best[k, 0] = best[k, 1] = best[k, 2] = best[k, 3] = inf
        changed = True
        while changed:
            changed = False
            for k in range(high - 1, low - 1, -1):
                depart, arrive, node = reals[k, 0], reals[k, 1], links[k, 1]
                cost = finish = inf
                if is_open[k] and weight <= room[k, WEIGHT] and offered[links[k, 0]]:
                    if node == destination and arrive < horizon - TIME_TOLERANCE:
                        cost, finish = 0.0, arrive
                    elif node == destination or (reals[k, 3] >= horizon and travel[node] < inf):
                        finish = max(arrive, horizon) + travel[node]
                        cost = undelivered + remaining * (finish - horizon)
                        if node != destination:
                            cost += dwell * max(0.0, horizon - arrive)
                    if node != destination and node != origin:
                        aboard, change = links[k, 2], links[k, 3]
                        if first <= aboard < last:
                            cost = min(cost, best[aboard, 0] + dwell * max(0.0, reals[aboard, 0] - arrive))
                            finish = min(finish, best[aboard, 1])
                        while 0 <= change < first:
                            change = links[change, 4]
                        if first <= change < last:
                            cost = min(cost, max(0.0, best[change, 2] - dwell * arrive) + transfer)
                            finish = min(finish, best[change, 3])
                    cost += moving * (min(arrive, horizon) - depart) + freight * reals[k, 2]
                here, soonest, later = cost + dwell * depart, finish, links[k, 4]
                if first <= later < last:
                    here, soonest = min(here, best[later, 2]), min(soonest, best[later, 3])
                # The margin keeps rounding from passing for a gain, round and round a circle.
                if instant and (min(cost, here) < inf or finish < inf):
                    gained = cost < best[k, 0] * (1 - 1e-12) or here < best[k, 2] * (1 - 1e-12)
                    changed = changed or gained or finish < best[k, 1] or soonest < best[k, 3]
                best[k, 0], best[k, 1], best[k, 2], best[k, 3] = cost, finish, here, soonest
        high = low


@cache
def _compiled() -> Callable[..., None]:
    from graphops.solvers.kernels import kernel

    return kernel(_scan)


class RollingCostToGo:
    """The backward pass, with its tables kept from one lot to the next."""

    def __init__(self, lists: LegLists) -> None:
        self._lists = lists
        self._scan = _compiled() if len(lists.lots) * len(lists.rows) > _WORTH_COMPILING else _scan
        self._best = np.empty((len(lists.rows), 4))
        self._has_own = lists.network.min_dwell.has_own | lists.network.max_dwell.has_own
        self._loose = self._usual = self._tables(lists.min_dwell, lists.max_dwell)
        if self._has_own.any():
            self._loose = self._tables([0.0] * len(lists.rows), [inf] * len(lists.rows))
        if lists.lots:
            # Compile now, not out of the first group's share of the time.
            nothing = Offer(0, 0, np.zeros(1, dtype=bool))
            self.of(LotJourney(lists, lists.lots[0]), nothing, lists.network.departures.room)

    def of(self, journey: LotJourney, offer: Offer, room: Room) -> tuple[Floats, Floats]:
        """The least cost and the soonest finish from boarding each offered leg; good until the next call."""
        lot, weights = journey.lot, journey.weights
        span = (offer.first, offer.last, lot.origin, lot.destination)
        rates = weights.moving, weights.dwell, weights.cost * lot.weight
        prices = tuple(map(float, (*rates, weights.remaining, weights.undelivered, weights.transfers)))
        tables = self._loose if self._has_own[lot.row] else self._usual
        sizes = float(lot.weight), float(journey.horizon)
        self._scan(
            *tables, room.left, room.is_open, offer.nodes, journey.travel, self._best, span, prices, *sizes
        )
        return self._best[:, 0], self._best[:, 1]

    def _tables(self, shortest: list[float], longest: list[float]) -> tuple[Floats, Indices]:
        legs = self._lists.network.departures
        changes = legs.first_from(legs.head, legs.arrive + shortest)
        reals = np.column_stack(
            [legs.depart, legs.arrive, legs.cost, legs.arrive + longest + 2 * TIME_TOLERANCE]
        )
        links = np.column_stack([legs.tail, legs.head, legs.onward, changes, legs.later])
        return reals.astype(float), links.astype(np.int32)
