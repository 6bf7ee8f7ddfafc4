"""What closing some legs must cost, with no planner for them.

The open network's Lagrangian bound holds at any prices. Closing legs raises it in two ways: the lots that
rode them pay more for their next best itineraries, and their capacity is worth nothing. Only those lots
need a new search, so one closure takes a small part of the time of a plan.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from graphops.core.arrays import Floats, Indices
from graphops.core.control import Control
from graphops.kinds.network.column_generation.arrays import TierCosts
from graphops.kinds.network.column_generation.bound import LagrangianBound, excess_shortfall
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.plans import itineraries_of
from graphops.kinds.network.model import Value

Closed = frozenset[int]
"""Rows of the legs that no lot may ride."""
_SHARING_ROUNDS = 12
_SAFE = 1 - 1e-10
"""What is left of a sum of gains once rounding cannot make it too great."""


class _Repricing(NamedTuple):
    """The least that some commodities pay, by tier, once some legs are closed."""

    commodities: Indices
    least: TierCosts


class ClosureBounds:
    """Bounds and estimates, by the prices and the plan that the open network's planner has now."""

    def __init__(self, planner: Planner) -> None:
        self._context = context = planner.context
        self._open = known = planner.lagrangian
        self._shortfall = planner.value().shortfall
        self._pricer, left = context.pricer.at(known.price, known.cuts), context.capacity.left
        worth = (known.price * left).sum(axis=1)
        np.add.at(worth, known.cuts.knapsack // left.shape[1], known.cuts.price)
        self._worth: Floats = np.append(worth, 0.0)[context.departures.of_row]
        """Of the capacity of each row of the timetable."""
        self._riders = itineraries_of(context, planner.plan).riders(range(len(context.network.timetable)))
        self._repricings: dict[Closed, _Repricing] = {}
        self._estimates: dict[Closed, Value] = {}
        self._displaced: dict[Closed, set[int]] = {}
        self._losses, self._sightings = np.zeros(len(context.count)), np.zeros(len(context.count))
        """For each commodity, what one of its lots has lost in all the estimates so far, and in how many."""

    def displaced(self, closed: Closed) -> set[int]:
        """The lots that ride these legs."""
        if closed not in self._displaced:
            self._displaced[closed] = set(chain.from_iterable(map(self._riders.__getitem__, closed)))
        return self._displaced[closed]

    def estimate(self, closed: Closed, control: Control) -> Value:
        """The shortfall that a best plan is likely to have, and the bound on its cost; or a `guess`."""
        if closed not in self._estimates and not control.expired():
            change = self._reprice(closed, control)
            # A search that was cut short would make the closure seem cheap.
            if not control.expired():
                self._repricings[closed] = change
                shortfall = self._shortfall + self.least_shortfall(closed) - _lowest(self._open)
                self._estimates[closed] = Value(shortfall, float(f"{self.bound(closed, shortfall):.11g}"))
                losses = self._rises(change, self._open.tier_charges(self._shortfall)[0])
                self._losses[change.commodities] += np.where(np.isfinite(losses), losses, 0.0)
                self._sightings[change.commodities] += 1
        return self.guess(closed)

    def guess(self, closed: Closed) -> Value:
        """The estimate if there is one, and otherwise as if each displaced lot lost what it usually does."""
        if closed in self._estimates:
            return self._estimates[closed]
        hit = self._context.commodities.of_lot[list(self.displaced(closed))]
        usual, seen = (self._losses.sum() + 1) / (self._sightings.sum() + 1), self._sightings[hit]
        losses = np.where(seen > 0, self._losses[hit] / np.maximum(seen, 1), usual).sum()
        return Value(self._shortfall, self._open.bound(self._shortfall) + self._refund(closed) + losses)

    def least_shortfall(self, closed: Closed) -> float:
        """A bound on the shortfall of every plan without these legs."""
        return _lowest(self._lagrangian(closed))

    def bound(self, closed: Closed, shortfall: float) -> float:
        """A bound on the cost of those with at most this shortfall; infinite if there are none."""
        lagrangian = self._lagrangian(closed)
        return lagrangian.bound(shortfall) if _lowest(lagrangian) <= shortfall else math.inf

    def bound_on_all(self, choices: Sequence[Sequence[Closed]], shortfall: float) -> float:
        """The same where each of the works closes one of its `choices`, whichever that is.

        A lot loses at least the most that any one of the works costs it, and so at least any mean of those
        losses. With its loss and each leg's worth shared out so, every work can take its cheapest choice by
        itself. The shares go, round by round, to the works whose cheapest choices have use for them.
        """
        charges = self._open.tier_charges(shortfall)[0]
        rises = [self._rises_by_choice(sets, charges) for sets in choices]
        claims, best = np.full((len(rises), rises[0].shape[1]), 1e-12), 0.0
        for _ in range(_SHARING_ROUNDS):
            totals = [own @ shares for own, shares in zip(rises, claims / claims.sum(axis=0), strict=True)]
            best = max(best, sum(float(total.min()) for total in totals))
            for claim, own, total in zip(claims, rises, totals, strict=True):
                claim += own[[int(total.argmin())]].toarray()[0]
        each_alone = (min(self.bound(closed, shortfall) for closed in sets) for sets in choices)
        return max(self._open.bound(shortfall) + _SAFE * best, *each_alone)

    def _rises_by_choice(self, sets: Sequence[Closed], charges: TierCosts) -> csr_array:
        """What each closure adds to the bound, by commodity and then by leg.

        One that leaves a lot no itinerary is left out, since it means a greater shortfall.
        """
        count, columns, values = self._context.count, [], []
        for closed in sets:
            change = self._repricings.get(closed) or _Repricing(np.zeros(0, int), self._open.least[:0])
            rows = np.fromiter(closed, int, len(closed))
            if np.isfinite(losses := self._rises(change, charges) * count[change.commodities]).all():
                columns.append(np.append(change.commodities, len(count) + rows))
                values.append(np.append(losses, self._worth[rows]))
        entries = np.concatenate(values), np.concatenate(columns), np.cumsum([0, *map(len, values)])
        return csr_array(entries, (len(values), len(count) + len(self._worth)))

    def _rises(self, change: _Repricing, charges: TierCosts) -> Floats:
        before, after = self._open.least[change.commodities], change.least
        own = charges[change.commodities]
        return np.asarray((after + own).min(axis=1) - (before + own).min(axis=1))

    def _refund(self, closed: Closed) -> float:
        return _SAFE * float(self._worth[list(closed)].sum())

    def _lagrangian(self, closed: Closed) -> LagrangianBound:
        if (change := self._repricings.get(closed)) is None:
            return self._open
        least, constant = self._open.least.copy(), self._open.dual_constant - self._refund(closed)
        least[change.commodities] = change.least
        return replace(self._open, least=least, dual_constant=constant, _known={})

    def _reprice(self, closed: Closed, control: Control) -> _Repricing:
        context, known, demands = self._context, self._open.least, self._context.arrays.demands
        room, given = context.departures.room_without(closed), context.given.columns
        commodities = np.unique(context.commodities.of_lot[sorted(self.displaced(closed))])
        least = np.full_like(known, np.inf)
        np.minimum.at(least, (given["commodity"], given["tier"]), self._pricer.costs(context.given, room))
        if len(asked := np.flatnonzero(np.isin(demands["commodity"], commodities))):
            owner = demands["commodity"][asked], demands["tier"][asked]
            priced = self._pricer.cheapest(asked, least[owner], room, control, context.first_tolerance)
            least[owner] = np.minimum(least[owner], priced.bound)
        return _Repricing(commodities, np.maximum(least, known)[commodities])


def _lowest(lagrangian: LagrangianBound) -> float:
    return excess_shortfall(lagrangian.least, lagrangian.shortfall, lagrangian.count)[1]
