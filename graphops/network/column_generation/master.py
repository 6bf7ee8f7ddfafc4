"""The relaxation: a mix of itineraries for each lot, within capacities and cuts."""

import copy
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from graphops.control import Control
from graphops.network.column_generation import pdhg
from graphops.network.column_generation.arrays import Array
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.cuts import Cuts, blank_cuts, cut_duals, cut_matrix, separate
from graphops.network.column_generation.pool import REFUSED, incidence, least_on, select
from graphops.network.column_generation.workspace import Columns

_IDLE_COLUMN, _IDLE_CUT = 3, 2
"""Rounds of disuse after which they leave the LP."""
_LEAST_EXCESS = 0.01


@dataclass(frozen=True)
class LagrangianBound:
    """Duals, and the bounds that they give."""

    price: Array
    """For each unit of weight on each leg."""
    cuts: Cuts
    cut_price: Array
    least: Array
    """For each lot, no itinerary costs less at these prices; infinite if it has none."""
    dual_constant: float
    """What all the capacity, and every cut's right-hand side, is worth."""

    def bound(self, refused: int) -> float:
        """No plan that refuses at most this many costs less: at best it drops the dearest lots."""
        kept = float(np.sort(self.least)[: len(self.least) - refused].sum())
        return kept * (1 - 1e-14) - self.dual_constant

    def least_refused(self, dearest: float) -> int:
        """With fewer refusals the bound would pass `dearest`, which no plan costs."""
        bounds = np.cumsum(np.sort(self.least)) * (1 - 1e-10) - self.dual_constant
        return int((bounds > dearest + 1e-9).sum())


class Master:
    """Refusing a lot costs `penalty`. With an `allowance`, the penalty is instead the dual of refusing
    no more than so many."""

    def __init__(self, context: SolveContext, capacity: Array, scale: float) -> None:
        self.context, self.capacity = context, capacity
        self.penalty = np.inf
        self.allowance = 0
        self.price = np.zeros(len(capacity))
        self.cuts = blank_cuts(context.grid)
        self.cut_price: Array = np.zeros(0)
        self.shares = np.zeros(0)
        """How much of its lot rides each column of the pool."""
        self.reduced = np.zeros(0)
        """How much dearer each column is than its lot's cheapest; infinite if it is ruled out."""
        self.cheapest = np.zeros(len(context.weight))
        self.entries = 0
        """The size of the last LP."""
        self.fixed = np.full(len(context.weight), REFUSED, np.int32)
        """Lots held to one column, in a dive. With any of these the prices prove nothing."""
        self.room = capacity
        """What the fixed lots leave."""
        self._refusals = np.zeros(len(context.weight))
        self._tight = np.zeros(len(capacity), bool)
        self._idle, self._cut_idle = np.zeros(0, np.int32), np.zeros(0, np.int32)
        self._balance = self._most_balance = scale
        """How boldly prices move. With few columns to move to they overshoot, so the limit rises slowly."""
        self._priced = np.zeros(0)
        self._priced_at: tuple[Array | None, ...] = (None, None, None)

    def fork(self, capacity: Array) -> "Master":
        """A start for the same lots with other legs closed. They share arrays: change none in place."""
        other = copy.copy(self)
        other.capacity = other.room = capacity
        other.price = np.where(capacity > 0, self.price, 0)
        other.cut_price = np.where(capacity[self.cuts.leg] > 0, self.cut_price, 0)
        return other

    def allow(self, refusals: int) -> None:
        if not refusals:
            self.penalty = np.inf
        elif not self.allowance:
            self.penalty = float(np.sort(self.cheapest[np.isfinite(self.cheapest)])[-refusals])
        self.allowance = refusals

    def charge_refusals(self) -> None:
        """Let any lot be refused, at several times the cost of the dearest known itinerary."""
        self.allowance, self.penalty = 0, 4 * float(self.context.pool.cost.max(initial=0)) + 1

    def fix(self, plan: Array) -> None:
        self.fixed, self.room = plan, self.capacity - self.context.pool.loads(plan, self.context.weight)

    def work(self, turns: int) -> int:
        """About what `solve` takes, in the units of the search."""
        return turns * max(self.entries, 8 * len(self.cheapest)) // 6

    def magnify(self, factor: float) -> None:
        self.penalty, self._balance = self.penalty * factor, self._balance * factor
        self._most_balance *= factor
        self.price, self.cut_price = self.price * factor, self.cut_price * factor

    def reprice(self) -> None:
        """Bring `reduced` and `cheapest` up to date with the prices and the pool."""
        pool = self.context.pool
        new = len(pool) - len(self.shares)
        self.shares = np.pad(self.shares, (0, new))
        self._idle = np.pad(self._idle, (0, new), constant_values=_IDLE_COLUMN)
        state = self.price, self.cut_price, self.room
        if any(now is not then for now, then in zip(state, self._priced_at, strict=True)):
            self._priced, self._priced_at = np.zeros(0), state
        elif len(self._priced) == len(pool):
            return
        self._priced = np.append(self._priced, self._priced_costs(pool.since(len(self._priced))))
        self.cheapest = np.full(len(self.cheapest), np.inf)
        np.minimum.at(self.cheapest, pool.lot, self._priced)
        self.reduced = self._priced - np.where(np.isinf(self._priced), 0, self.cheapest[pool.lot])

    def _priced_costs(self, found: Columns) -> Array:
        lots = found.columns["lot"]
        carried = self.context.weight[lots]
        priced: Array = found.columns["cost"] + carried * (incidence(found, len(self.price)) @ self.price)
        if self.room is not self.context.timetable.capacity:
            priced[(least_on(found, self.room) < carried) | (self.fixed[lots] != REFUSED)] = np.inf
        if (charged := self.cut_price > 0).any():
            usable = np.flatnonzero(np.isfinite(priced))
            found = found if len(usable) == len(priced) else select(found, usable)
            priced[usable] += (
                cut_matrix(found, self.cuts.keep(charged), self.context.grid) @ self.cut_price[charged]
            )
        return priced

    def generate(self, lots: Array, control: Control) -> LagrangianBound:
        """Search for itineraries cheaper than the pool's, and so prove a bound. Other lots have none."""
        context = self.context
        self.reprice()
        pricer = context.pricer.at(self.price, cut_duals(self.cuts, context.grid, self.cut_price))
        # The margin spares a search through every tie; a huge penalty needs the one of the tables' rounding.
        margin = 1e-6 if np.isfinite(self.penalty) and not self.allowance else 1e-9
        request = pricer.request(limit=self.cheapest * (1 - margin))
        sharp = context.sharp or margin > 1e-9
        pricer = pricer.sharpened(self.room - context.weight.min()) if sharp else pricer
        context.pool.add(pricer.each(request, lots, self.room, control))
        context.sharp |= not sharp and request.work.sum() > 1.2 * len(context.arrays.travel) * len(
            self.capacity
        )
        least = np.full(len(self.cheapest), np.inf)
        least[lots] = request.bound[lots]
        dual_constant = float((self.price * self.capacity).sum() + self.cut_price.sum())
        self.reprice()
        return LagrangianBound(self.price, self.cuts, self.cut_price, least, dual_constant)

    def solve(self, plan: Array, turns: int, control: Control) -> None:
        """Improve the prices over the columns that matter now; those of `plan` keep the LP feasible."""
        pool = self.context.pool
        self.reprice()
        best = self.reduced <= 1e-9 * np.minimum(self.cheapest[pool.lot], 1e300)
        self._idle = np.where(best | (self.shares > 1e-4), 0, self._idle + 1)
        working = self._idle <= _IDLE_COLUMN
        working[plan[plan != REFUSED]] = True
        chosen = np.flatnonzero(working & np.isfinite(self.reduced))
        if not len(chosen):
            return
        found = select(pool.found, chosen)
        lots, cost, shares = found.columns["lot"], found.columns["cost"], self.shares[chosen]
        tight, matrix = self._rows(found, shares, best[chosen])
        held = self.fixed[self.fixed != REFUSED]
        cut_room = 1 - cut_matrix(select(pool.found, held), self.cuts, self.context.grid).sum(axis=0)
        room = np.maximum(np.concatenate([self.room[tight] / self.capacity[tight], cut_room]), 0)
        duals = np.concatenate([self.price[tight] * self.capacity[tight], self.cut_price])

        refusable = np.unique(lots) if np.isfinite(self.penalty) else lots[:0]
        matrix = vstack([matrix, csr_array((len(refusable), len(duals)))], format="csr")
        if self.allowance:
            uses = np.append(np.zeros(len(chosen)), np.full(len(refusable), 1 / self.allowance))
            matrix = hstack([matrix, csr_array(uses[:, None])], format="csr")
            room, duals = np.append(room, 1.0), np.append(duals, self.penalty * self.allowance)
        cost = np.append(cost, np.full(len(refusable), 0.0 if self.allowance else self.penalty))
        lots, shares = np.append(lots, refusable), np.append(shares, self._refusals[refusable])

        order = np.argsort(lots, kind="stable")
        ends = np.append(np.flatnonzero(np.diff(lots[order], prepend=-1)), len(lots))
        self._most_balance = min(1.06 * self._most_balance, 1e100)
        self._balance = min(self._balance, self._most_balance)
        shares[order], duals, self._balance = pdhg.improve(
            matrix[order], room, ends, cost[order], shares[order], duals, self._balance, turns, control
        )
        self.entries = matrix.nnz + 4 * len(lots)
        self.shares, self._refusals = np.zeros(len(pool)), np.zeros(len(plan))
        self.shares[chosen], self._refusals[refusable] = shares[: len(chosen)], shares[len(chosen) :]
        self.shares[held] = 1
        self.price = self.price.copy()
        self.price[tight] = duals[: len(tight)] / self.capacity[tight]
        self.cut_price = duals[len(tight) : len(tight) + len(self.cut_price)]
        if self.allowance:
            self.penalty = float(duals[-1]) / self.allowance

    def _rows(self, found: Columns, shares: Array, best: Array) -> tuple[Array, csr_array]:
        """The legs that have ever been nearly full, and columns by (those legs, then the cuts)."""
        lots, rides = found.columns["lot"], incidence(found, len(self.capacity))
        carried = self.context.weight[lots]
        wish = best / np.maximum(np.bincount(lots, best), 1)[lots]
        wanted = np.maximum(shares * carried @ rides, wish * carried @ rides)
        self._tight = self._tight | (wanted > self.room - 0.1 * self.capacity)
        tight = np.flatnonzero(self._tight & (self.capacity > 0))
        matrix = rides[:, tight]
        matrix.data = np.repeat(carried, np.diff(matrix.indptr)) / self.capacity[tight][matrix.indices]
        return tight, hstack([matrix, cut_matrix(found, self.cuts, self.context.grid)], format="csr")

    def cut(self) -> None:
        """Drop the cuts that have long been slack, and add those that the present mix violates."""
        pool, weight = self.context.pool, self.context.weight
        used = np.flatnonzero(self.shares > 1e-4)
        owners = csr_array(
            (self.shares[used], (np.arange(len(used)), pool.lot[used])), (len(used), len(weight))
        )
        shares = csr_array(pool.incidence(used).T @ owners)
        crowded = np.flatnonzero(((shares > 0.01) @ weight > self.capacity) & (self.room > 0))
        new = separate(self.context.grid, shares, crowded, _LEAST_EXCESS)
        idle = np.where(self.cut_price > 0, 0, self._cut_idle + 1)
        kept = idle <= _IDLE_CUT
        cuts, fresh = self.cuts.keep(kept).plus(new), np.zeros(len(new.leg), np.int32)
        order = np.argsort(cuts.leg, kind="stable")
        self.cuts, self.cut_price = cuts.keep(order), np.append(self.cut_price[kept], fresh)[order]
        self._cut_idle = np.append(idle[kept], fresh)[order]
