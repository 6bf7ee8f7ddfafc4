"""The restricted master problem: a mix of the known columns for each commodity, within capacities and cuts.

Its duals are the prices at which `generate` looks for better columns. Only the knapsacks that have been
nearly full get a row in the LP, and only the columns that were lately of use are in it.
"""

import copy

import numpy as np
from scipy.sparse import csr_array, hstack

from graphops.core.arrays import Floats, Indices, Mask
from graphops.core.control import Control
from graphops.kinds.network.column_generation import pdhg
from graphops.kinds.network.column_generation.arrays import WAIVED, Columns, Prices, TierCosts
from graphops.kinds.network.column_generation.bound import LagrangianBound, excess_shortfall
from graphops.kinds.network.column_generation.columns import join, keys_of, merged_rows, places_in, select
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.cuts import cut_matrix, separate
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.pricing import Priced
from graphops.kinds.network.model import Room

_USED = 1e-4
"""A smaller share of a commodity counts as none."""


class Master:
    """The known columns, the duals, and each column's reduced cost.

    A unit of shortfall costs `penalty`; with an `allowance`, that is instead the dual of a limit on it. Its
    arrays are replaced and never changed in place, so that a copy is a cheap snapshot.
    """

    def __init__(self, context: SolveContext, capacity: Room, alone: TierCosts, scale: float) -> None:
        """`alone` bounds what each commodity costs on empty trains; `scale` is the first dual step."""
        self.context, self.capacity = context, capacity
        self.count = context.count
        self.penalty, self.allowance = 0.0, 0.0
        self.price: Prices = np.zeros(capacity.left.shape)
        self.cuts = context.no_cuts
        self._pricer = context.pricer
        self.known = context.given
        """In order of commodity."""
        self.keys = self._given_keys = keys_of(self.known)
        self.shares = np.zeros(len(self.keys))
        """How much of its commodity rides each column."""
        self._priced: Floats
        """Each column's cost with the duals."""
        self._idle = np.full(len(self.keys), PARAMETERS.idle_column_rounds)
        self._tight: Mask = np.zeros(capacity.left.shape, bool)
        self._rows: Indices = np.zeros(0, int)
        self._balance = self._most_balance = scale
        self._value_before = 0.0
        self.entries = self.work = 0
        """The size of the last LP, and all the work done so far."""
        self._restrict(capacity, alone)

    def fork(self, capacity: Room | None = None, alone: TierCosts | None = None) -> "Master":
        """A copy, perhaps with more legs closed and so with other costs for each commodity alone."""
        other = copy.copy(self)
        if capacity is not None and alone is not None:
            other._restrict(capacity, alone)
        return other

    def allow(self, shortfall: float, dual: float) -> None:
        """Limit the shortfall. `dual` is a guess at what the limit is worth."""
        allowance = shortfall - self._lowest
        if not (self.allowance and allowance):
            self.penalty = dual if allowance else 0.0
        self.allowance, self._allowed = allowance, self._excess <= allowance
        self._rank()

    def charge_shortfall(self) -> None:
        """Allow any shortfall, at several times the cost of the dearest known itinerary."""
        columns, shortfall = self.known.columns, self.context.commodities.shortfall
        least = shortfall[:, WAIVED:].min(axis=1)[columns["commodity"]]
        self.penalty = float(((PARAMETERS.refusal_penalty * columns["cost"] + 1) / least).max(initial=0))
        self.allowance, self._allowed = 0.0, np.isfinite(self._excess)
        self._rank()

    def magnify(self, factor: float) -> None:
        """Multiply the penalty and every dual."""
        self.penalty, self._balance = self.penalty * factor, self._balance * factor
        self._most_balance *= factor
        self.price, self.cuts = self.price * factor, self.cuts._replace(price=self.cuts.price * factor)
        self._reprice()

    def add(self, found: Columns) -> Indices:
        """Take in columns, and forget some that have long been dear. Returns where the given ones now are."""
        keys = keys_of(found)
        places = places_in(self.keys, keys)
        first = np.flatnonzero(places < 0)
        first = np.sort(first[np.unique(keys[first], return_index=True)[1]])
        if not len(first):
            return places
        kept = self._worth_keeping()
        kept[places[places >= 0]] = True
        new = select(found, first)
        known = join(select(self.known, kept), new)
        order = np.argsort(known.columns["commodity"], kind="stable")
        self.known = select(known, order)
        self.keys = np.append(self.keys[kept], keys[first])[order]
        self.shares = np.append(self.shares[kept], np.zeros(len(first)))[order]
        self._idle = np.append(self._idle[kept], np.full(len(first), PARAMETERS.idle_column_rounds))[order]
        self._priced = np.append(self._priced[kept], self._pricer.costs(new, self.capacity))[order]
        self._rank()
        return places_in(self.keys, keys)

    def generate(self, control: Control, tolerance: float, keep: bool = True) -> LagrangianBound:
        """Search for columns with a negative reduced cost, and so prove a bound.

        A search may give away the share `tolerance` of its cost. Without `keep`, its columns are dropped.
        """
        context, columns = self.context, self.known.columns
        demands = context.arrays.demands
        owner = demands["commodity"], demands["tier"]
        asked, limit = self._worth_searching()
        priced = self._pricer.cheapest(asked, limit, self.capacity, control, tolerance)
        self.work += priced.work
        least = np.full_like(self.alone, np.inf)
        least[owner] = 0.0
        least[owner[0][asked], owner[1][asked]] = priced.bound
        np.minimum.at(
            least.reshape(-1), columns["commodity"] * least.shape[1] + columns["tier"], self._priced
        )
        if keep:
            promised = self._dual_value()
            self.add(priced.found)
            self._trust(promised - self._value_before, promised - self._dual_value())
        least = np.maximum(least, self.alone)
        return LagrangianBound(
            self.price, self.cuts, least, self._worth(), context.commodities.shortfall, self.count
        )

    def solve(self, plan: Columns, turns: int, control: Control) -> None:
        """Improve the duals by so many `turns`, over the columns that matter now and those of `plan`."""
        in_plan = self.add(plan)
        self._value_before = self._dual_value()
        owners = self.known.columns["commodity"]
        best = self.reduced <= 1e-9 * np.minimum(self.cheapest[owners], 1e300)
        self._idle = np.where(best | (self.shares > _USED), 0, self._idle + 1)
        working = self._idle <= PARAMETERS.idle_column_rounds
        working[in_plan] = True
        if self.penalty:
            working |= self.known.columns["size"] == 0
        chosen = np.flatnonzero(working & np.isfinite(self.reduced))
        if len(chosen):
            self._solve_over(chosen, best[chosen], turns, control)
            self._reprice()

    def cut(self) -> None:
        """Drop the cuts that have long been slack, and add those that the present mix violates."""
        context, used = self.context, np.flatnonzero(self.shares > _USED)
        owners = self.known.columns["commodity"][used]
        lots = self.shares[used] * self.count[owners]
        by_owner = csr_array((lots, (owners, np.arange(len(used)))), (len(self.count), len(used)))
        riding = (by_owner @ context.rides(select(self.known, used), self._rows)).T.tocsr()
        idle = np.where(self.cuts.price > 0, 0, self.cuts.idle + 1).astype(np.int32)
        self.cuts = self.cuts._replace(idle=idle).keep(idle <= PARAMETERS.idle_cut_rounds)
        for limit, grid in enumerate(context.grids.of_limit):
            own = np.flatnonzero(self._rows % context.use.shape[1] == limit)
            new = separate(grid, self.count, riding[own], self._rows[own], self.capacity.left.ravel())
            self.cuts = self.cuts.plus(new)
        self.work += 30 * riding.nnz

    def detours(self, plan: Columns, random: np.random.Generator, control: Control) -> Priced:
        """The best columns at prices that are shaken at random, where they beat the known ones.

        The prices lean away from the legs that `plan` fills, even those that the relaxation finds free.
        """
        shaken, usual = self.fork(), self.context.use.mean(axis=0)
        full = self.capacity.left - self.context.loads(plan) < usual
        loss = max(shaken.loss_of(shaken.add(plan)), 0.0) / len(plan.columns)
        toll = PARAMETERS.full_toll * loss / np.where(usual > 0, usual, np.inf)
        price = self.price_with_cuts()
        price = np.where(
            full, price + toll * random.exponential(size=price.shape), PARAMETERS.spare_price * price
        )
        shaken.price = price * random.lognormal(0, PARAMETERS.price_noise, price.shape)
        shaken.cuts = self.context.no_cuts
        shaken._reprice()
        asked, limit = shaken._worth_searching()
        return shaken._pricer.cheapest(
            asked, limit, self.capacity, control, 10 * PARAMETERS.pricing_tolerance
        )

    def price_with_cuts(self) -> Prices:
        """The prices, with the worth of each cut spread over its knapsack's capacity."""
        worth = np.bincount(self.cuts.knapsack, self.cuts.price, self.price.size).reshape(self.price.shape)
        return self.price + np.divide(worth, self.capacity.left, out=np.zeros(worth.shape), where=worth > 0)

    def shortfall_charges(self) -> TierCosts:
        """What each tier costs for its shortfall; infinite if it is ruled out."""
        return np.where(self._allowed, self.penalty * np.where(self._allowed, self._excess, 0), np.inf)

    def loss_of(self, in_plan: Indices) -> float:
        """How far above the relaxation a plan is, whose columns are at these places."""
        columns = self.known.columns.take(in_plan)
        charges = self.shortfall_charges()[columns["commodity"], columns["tier"]]
        value = (
            columns["cost"].sum() + charges.sum(where=np.isfinite(charges)) - self.penalty * self.allowance
        )
        return float(value) - self._dual_value()

    def _worth_searching(self) -> tuple[Indices, Floats]:
        """The demands that could have a column with a negative reduced cost, and what it must beat."""
        demands = self.context.arrays.demands
        owner = demands["commodity"], demands["tier"]
        wanted = self._allowed[owner]
        limit = self.cheapest[owner[0]] * (1 - 1e-12) - np.where(wanted, self.shortfall_charges()[owner], 0)
        asked = np.flatnonzero(wanted & (limit > self.alone[owner]))
        return asked, limit[asked]

    def _dual_value(self) -> float:
        """The Lagrangian at the present duals, over the known columns alone."""
        return float((self.cheapest * self.count).sum()) - self._worth() - self.penalty * self.allowance

    def _worth(self) -> float:
        """What all capacity, and every cut's right-hand side, is worth at the present duals."""
        return float((self.price * self.capacity.left).sum() + self.cuts.price.sum())

    def _trust(self, promised: float, lost: float) -> None:
        """Size the dual steps as a trust region is, by how much of a promised gain survives pricing."""
        if promised <= 0 or lost <= (1 - PARAMETERS.good_step) * promised:
            self._most_balance = min(PARAMETERS.balance_growth * self._most_balance, 1e100)
        elif lost > (1 - PARAMETERS.poor_step) * promised:
            self._most_balance = PARAMETERS.balance_cut * min(self._most_balance, self._balance)

    def _restrict(self, capacity: Room, alone: TierCosts) -> None:
        self.capacity = capacity
        self.alone = alone
        self._excess, self._lowest = excess_shortfall(alone, self.context.commodities.shortfall, self.count)
        self.penalty, self.allowance, self._allowed = 0.0, 0.0, self._excess == 0
        self._usable: Mask = (capacity.left > 0) & capacity.is_open[:, None]
        self.price = np.where(self._usable, self.price, 0)
        self.cuts = self.cuts.keep(self._usable.ravel()[self.cuts.knapsack])
        self._reprice()

    def _reprice(self) -> None:
        self._pricer = self.context.pricer.at(self.price, self.cuts)
        self._priced = self._pricer.costs(self.known, self.capacity)
        self.work += len(self.known.legs)
        self._rank()

    def _rank(self) -> None:
        owners, tiers = self.known.columns["commodity"], self.known.columns["tier"]
        charged = self._priced + self.shortfall_charges()[owners, tiers]
        self.cheapest = np.full(len(self.count), np.inf)
        np.minimum.at(self.cheapest, owners, charged)
        self.reduced: Floats = charged - np.where(np.isinf(charged), 0, self.cheapest[owners])
        """How much dearer each column is than its commodity's cheapest; infinite if it is ruled out."""

    def _worth_keeping(self) -> Mask:
        kept = np.isfinite(self._priced)
        if len(kept) > PARAMETERS.kept_columns * len(self.count) // 2:
            kept &= (self.ranks() < PARAMETERS.kept_columns) | (self._idle <= PARAMETERS.idle_column_rounds)
        kept[places_in(self.keys, self._given_keys)] = True
        return kept

    def ranks(self) -> Indices:
        """Each column's place among those of its commodity, by reduced cost."""
        owners = self.known.columns["commodity"]
        reduced = np.minimum(self.reduced, 1e300)
        order = np.argsort(
            owners + 0.9 * reduced / (reduced + np.minimum(self.cheapest[owners], 1e300) + 1e-300)
        )
        ranks = np.empty(len(order), int)
        ranks[order] = np.arange(len(order)) - np.searchsorted(owners, np.arange(len(self.count)))[owners]
        return ranks

    def _solve_over(self, chosen: Indices, best: Mask, turns: int, control: Control) -> None:
        found, shares = select(self.known, chosen), self.shares[chosen]
        owners = found.columns["commodity"]
        count, excess = self.count[owners], self._excess[owners, found.columns["tier"]]
        knapsacks = self._tight_knapsacks(found, shares, best)
        self._rows, group = merged_rows(found, knapsacks, self.capacity)
        scale = self.capacity.left.ravel()[self._rows]
        price = np.bincount(group, self.price.ravel()[knapsacks]).astype(float)
        loads = self.context.usage(found, self._rows)
        loads.data /= scale[loads.indices]
        blocks = [loads, cut_matrix(found, self.cuts, self.context.grids)]
        duals = [price * scale, self.cuts.price]
        if self.allowance:
            blocks.append(csr_array(excess[:, None] / self.allowance))
            duals.append(np.array([self.penalty * self.allowance]))
        matrix = hstack(blocks, format="csr")
        matrix.data *= np.repeat(count, np.diff(matrix.indptr))
        cost = count * (found.columns["cost"] + (0 if self.allowance else self.penalty * excess))

        start = pdhg.PrimalDual(shares, np.concatenate(duals), min(self._balance, self._most_balance))
        point, self.entries = pdhg.improve(matrix, owners, cost, start, turns, control)
        self.work += turns * self.entries // 6 + 2 * int(found.columns["size"].sum())
        self._balance, self.shares = point.balance, np.zeros(len(self.keys))
        self.shares[chosen] = point.shares
        self._share_out(knapsacks, group, price, point.duals[: len(scale)] / scale)
        self.cuts = self.cuts._replace(price=point.duals[len(scale) : len(scale) + len(self.cuts.knapsack)])
        if self.allowance:
            self.penalty = float(point.duals[-1]) / self.allowance

    def _tight_knapsacks(self, found: Columns, shares: Floats, best: Mask) -> Indices:
        """Those that have ever been nearly full, and that these columns could fill."""
        owners, capacity = found.columns["commodity"], self.capacity.left
        wish = best / np.maximum(np.bincount(owners, best), 1)[owners]
        mixed, wished, most = (self.context.loads(found, self.count[owners] * x) for x in (shares, wish, 1.0))
        self._tight = self._tight | (np.maximum(mixed, wished) > (1 - PARAMETERS.nearly_full) * capacity)
        return np.flatnonzero(self._tight & self._usable & ((most > capacity) | (self.price > 0)))

    def _share_out(self, knapsacks: Indices, group: Indices, before: Floats, after: Floats) -> None:
        """The knapsacks of a row share a rise in its dual evenly, and a fall in proportion."""
        kept = np.divide(after, before, out=np.ones(len(after)), where=after < before)
        rise = np.maximum(after - before, 0) / np.bincount(group, minlength=len(after))
        price = np.zeros(self.price.shape)
        price.flat[knapsacks] = self.price.ravel()[knapsacks] * kept[group] + rise[group]
        self.price = price
