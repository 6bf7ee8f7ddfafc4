"""For one lot, the least that any leg can lead to: the A* heuristic that makes the search nearly direct.

It relaxes `max_dwell` between legs, `max_legs`, routes and rule 3, so it never overestimates.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphops.kinds.network.thesis.journey import LotJourney
from graphops.kinds.network.thesis.services import NO_LEG, Services
from graphops.schema.network.schedule import TIME_TOLERANCE

LegValues = NDArray[np.float64]
"""One figure, or one row of figures, for each leg."""
LegLinks = NDArray[np.int32]
NodeTimes = NDArray[np.float64]
NodeMask = NDArray[np.bool_]
_WORTH_COMPILING = 150_000
"""Of lots × legs; below it the interpreter is done before numba has loaded."""


class Offer(NamedTuple):
    """The legs that a group may add in one period: those numbered `first` to `last` - 1, from these nodes."""

    first: int
    last: int
    nodes: NodeMask


def _scan(
    reals: LegValues,
    links: LegLinks,
    room: LegValues,
    offered: NodeMask,
    travel: NodeTimes,
    best: LegValues,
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
                if weight <= room[k] and offered[links[k, 0]]:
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

    def __init__(self, services: Services) -> None:
        self._services = services
        self._scan = _compiled() if len(services.lots) * len(services.rows) > _WORTH_COMPILING else _scan
        self._best = np.empty((len(services.rows), 4))
        self._later = [NO_LEG] * len(services.rows)
        for leaving in services.leaving:
            for k, after in pairwise(leaving):
                self._later[k] = after
        self._usual = self._tables(services.dwell["min_dwell"], services.dwell["max_dwell"])
        self._loose = self._usual
        if any(lot.dwell for lot in services.lots):
            self._loose = self._tables([0.0] * len(services.rows), [inf] * len(services.rows))
        if services.lots:
            # Compile now, not out of the first group's share of the time.
            nothing = Offer(0, 0, np.zeros(1, dtype=bool))
            self.of(LotJourney(services, services.lots[0]), nothing, np.zeros(1))

    def of(self, journey: LotJourney, offer: Offer, room: LegValues) -> tuple[LegValues, LegValues]:
        """The least cost and the soonest finish from boarding each offered leg; good until the next call."""
        lot, weights = journey.lot, journey.weights
        span = (offer.first, offer.last, lot.origin, lot.destination)
        rates = weights.moving, weights.dwell, weights.cost * lot.weight
        prices = tuple(map(float, (*rates, weights.remaining, weights.undelivered, weights.transfers)))
        tables = self._loose if lot.dwell else self._usual
        sizes = float(lot.weight), float(journey.horizon)
        self._scan(*tables, room, offer.nodes, journey.travel, self._best, span, prices, *sizes)
        return self._best[:, 0], self._best[:, 1]

    def _tables(self, shortest: list[float], longest: list[float]) -> tuple[LegValues, LegLinks]:
        services = self._services
        changes = []
        for node, arrive, stop in zip(services.end, services.arrive, shortest, strict=True):
            leaving = services.leaving[node]
            place = bisect_left(leaving, arrive + stop - TIME_TOLERANCE, key=services.depart.__getitem__)
            changes.append(leaving[place] if place < len(leaving) else NO_LEG)
        stands_until = np.add(services.arrive, longest) + 2 * TIME_TOLERANCE
        reals = np.column_stack([services.depart, services.arrive, services.cost, stands_until])
        links = np.column_stack([services.start, services.end, services.onward, changes, self._later])
        return reals.astype(float), links.astype(np.int32)
