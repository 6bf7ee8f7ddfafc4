"""The exact search that closes a small gap.

A plan costs at least the Lagrangian bound plus the reduced costs of its columns. So a better plan uses only
columns whose reduced cost is below the gap. If those are few, all are listed, and a MIP chooses among them.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from graphops.core.arrays import Floats, Indices
from graphops.core.control import Control
from graphops.kinds.network.column_generation.arrays import Assignment, Columns
from graphops.kinds.network.column_generation.bound import LagrangianBound
from graphops.kinds.network.column_generation.columns import (
    distinct,
    join,
    keys_of,
    merged_rows,
    places_in,
    select,
)
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.cuts import Cuts, cut_matrix
from graphops.kinds.network.column_generation.master import Master
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.plans import as_plan, value_of
from graphops.kinds.network.column_generation.restricted_mip import RestrictedMip, choose
from graphops.kinds.network.model import Room
from graphops.solvers.milp import MilpSettings
from graphops.solvers.workers import run_isolated


@dataclass(frozen=True)
class Listing:
    """Distinct columns, in order of commodity."""

    found: Columns
    margin: float
    """Any plan with a column that is not listed costs this much above the Lagrangian bound."""


class Enumeration:
    """One attempt to close the gap. Each later `attempt` may list more, and branch more."""

    def __init__(self, context: SolveContext, capacity: Room, attempt: int, control: Control) -> None:
        self.context, self.capacity, self.control = context, capacity, control
        self.most = len(context.count) + min(PARAMETERS.first_listing * 2**attempt, PARAMETERS.most_listed)
        self.nodes = PARAMETERS.first_nodes * 3 ** min(attempt, 12)

    def may_list(self, known: int) -> bool:
        """Whether to try, when so many of the columns to list are known. Most never are."""
        commodities = len(self.context.count)
        return PARAMETERS.listed_per_known * (known - commodities) <= self.most - commodities

    def least_shortfall(self, lagrangian: LagrangianBound, plan: Assignment) -> tuple[Assignment, float]:
        """A plan, and a bound on the shortfall. Only a cost that no plan has rules a column out."""
        shortfall, commodities = value_of(plan).shortfall, self.context.commodities
        margin = self.context.dearest + 1 - lagrangian.bound(shortfall - 1)
        listing = self.listing(lagrangian, plan, shortfall - 1, 1.01 * margin)
        if listing is None or listing.margin < margin:
            return plan, 0.0
        plan, bound = self.settle(lagrangian.cuts, plan, listing.found, True, 0.0)
        if bound is None:
            return plan, 0.0
        shortfall = value_of(plan).shortfall
        reached = shortfall - 1e-6 * commodities.shortfall_step <= bound <= shortfall
        return plan, shortfall if reached else math.ceil(bound * (1 - 1e-9) - 1e-4)

    def least_cost(
        self, lagrangian: LagrangianBound, plan: Assignment, gap: float
    ) -> tuple[Assignment, float]:
        """A plan, and a bound on the cost of any whose shortfall is no greater."""
        shortfall, cost = value_of(plan)
        floor = lagrangian.bound(shortfall)
        listing = self.listing(lagrangian, plan, shortfall, cost - floor)
        if listing is None or listing.margin < (cost - floor) / 2:
            return plan, 0.0
        plan, bound = self.settle(lagrangian.cuts, plan, listing.found, False, gap)
        return plan, min(bound or 0.0, floor + listing.margin)

    def listing(
        self, lagrangian: LagrangianBound, plan: Assignment, shortfall: float, margin: float
    ) -> Listing | None:
        """The plan's columns, and all with a reduced cost below `margin`; None if there are too many."""
        context, demands = self.context, self.context.arrays.demands
        charges = lagrangian.tier_charges(shortfall)[0]
        cheapest = (lagrangian.least + charges).min(axis=1, keepdims=True)
        base = np.subtract(cheapest, charges, out=np.full_like(charges, -np.inf), where=np.isfinite(charges))
        pricer = context.pricer.at(lagrangian.price, lagrangian.cuts)
        of_demand = base[demands["commodity"], demands["tier"]]
        asked = np.flatnonzero(np.isfinite(of_demand))
        priced = pricer.listing(asked, of_demand[asked] + margin, self.capacity, self.control, self.most)
        if len(priced.found.columns) > self.most:
            return None
        given = context.given
        near = (
            pricer.costs(given, self.capacity) - margin
            <= base[given.columns["commodity"], given.columns["tier"]]
        )
        found = distinct(join(select(given, near), plan, priced.found))
        return Listing(found, float((priced.bound - of_demand[asked]).min(initial=margin)))

    def settle(
        self, cuts: Cuts, plan: Assignment, found: Columns, fewest: bool, gap: float
    ) -> tuple[Assignment, float | None]:
        """Choose among these columns, which include the plan's, with no greater shortfall.

        Returns the plan, and a bound on its cost (its shortfall, if `fewest`) that holds over these columns.
        """
        context, options = self.context, self.context.options
        free = np.bincount(found.columns["commodity"], minlength=len(context.count)) > 1
        fixed = select(plan, ~free[plan.columns["commodity"]])
        found = select(found, free[found.columns["commodity"]])
        constant = value_of(fixed).shortfall if fewest else value_of(fixed).cost
        if not len(found.columns):
            return plan, constant
        choice = _frame(context, self.capacity, cuts.keep(cuts.price > 0), plan, fixed, found, fewest)
        # The gap is that of the whole plan, of which this model is a part.
        share = value_of(plan).cost / max(float(choice.cost @ choice.start), 1e-300)
        limits = {"mip_max_nodes": self.nodes, "mip_feasibility_tolerance": 1e-8}
        settings = MilpSettings(options.solver, min(gap * share, 0.5), options.seed, highs_options=limits)
        # Nothing but the clock bounds the work of HiGHS at the root.
        control = self.control.within(max(self.control.remaining() / 2, 1.0))
        if control.remaining() < (0.01 if "pyomo.environ" in sys.modules else 0.8):
            return plan, None
        entries = choice.loads.nnz + choice.cuts.nnz + len(choice.cost)
        small = options.solver == "highs" and entries <= PARAMETERS.in_process_entries
        chosen = run_isolated(choose, choice, settings, control=control, in_process=small)
        if chosen is None:
            return plan, None
        other = as_plan(fixed, select(found, np.repeat(np.arange(len(chosen.lots)), chosen.lots)))
        fits = not len(self.capacity.overloaded(context.loads(other)))
        best = other if fits and value_of(other) < value_of(plan) else plan
        return best, None if chosen.bound is None else chosen.bound + constant


def likeliest_choice(master: Master, plan: Assignment) -> RestrictedMip:
    """The choice among the plan's columns and those with the least reduced cost."""
    context = master.context
    likely = (master.ranks() < PARAMETERS.written_columns) & np.isfinite(master.reduced)
    found, nobody = distinct(join(plan, select(master.known, likely))), join()
    return _frame(context, master.capacity, context.no_cuts, plan, nobody, found, False)


def _frame(
    context: SolveContext,
    capacity: Room,
    cuts: Cuts,
    plan: Assignment,
    fixed: Columns,
    found: Columns,
    fewest: bool,
) -> RestrictedMip:
    """The choice among distinct columns, in order of commodity, in the room that `fixed` leaves."""
    commodities, owner = np.unique(found.columns["commodity"], return_inverse=True)
    count, room = context.count[commodities], capacity.less(context.loads(fixed))
    rows = merged_rows(found, room.overloaded(context.loads(found, count[owner])), room)[0]
    loads, load_room = _binding(context.usage(found, rows), owner, count, room.left.ravel()[rows])
    cut_room = 1 + 1e-7 - cut_matrix(fixed, cuts, context.grids).sum(axis=0)
    cut_rows, cut_room = _binding(cut_matrix(found, cuts, context.grids), owner, count, cut_room)
    places = places_in(keys_of(found), keys_of(plan))
    return RestrictedMip(
        commodity=owner,
        count=count,
        cost=found.columns["cost"].copy(),
        shortfall=found.columns["shortfall"].copy(),
        loads=loads,
        room=load_room,
        cuts=cut_rows,
        cut_room=cut_room,
        start=np.bincount(places[places >= 0], minlength=len(owner)),
        fewest=fewest,
    )


def _binding(matrix: csr_array, owner: Indices, count: Indices, room: Floats) -> tuple[csr_array, Floats]:
    """Of columns by rows, the rows that some choice could break, as rows by columns."""
    entries, owners = matrix.tocoo(), max(len(count), 1)
    pairs, first = np.unique(entries.col.astype(np.int64) * owners + owner[entries.row], return_index=True)
    most = np.bincount(pairs // owners, entries.data[first] * count[pairs % owners], len(room))
    rows = np.flatnonzero((most > room) & (most > 0))
    return csr_array(matrix[:, rows].T), np.maximum(room[rows], 0)
