"""Exact search over listed itineraries: all that could be part of a better plan."""

import sys
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from graphops.control import Control
from graphops.milp import Settings
from graphops.network.column_generation.arrays import Array
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.cuts import Cuts, cut_duals, cut_matrix
from graphops.network.column_generation.labeling import LISTING
from graphops.network.column_generation.master import LagrangianBound
from graphops.network.column_generation.pool import REFUSED, incidence, select
from graphops.network.column_generation.restricted_mip import RestrictedMip, RestrictedMipSolution, choose
from graphops.network.column_generation.workspace import Columns

_IN_PROCESS = 10_000
"""Matrix entries up to which HiGHS stops when it is told to."""
_MOST_LISTED = 100_000


@dataclass(frozen=True)
class Listing:
    found: Columns
    margin: float
    """Any plan with an itinerary that is not listed costs this much above the Lagrangian bound."""


class Enumeration:
    """One attempt to close the gap. Each later `attempt` may list more, and branch more."""

    def __init__(
        self,
        context: SolveContext,
        capacity: Array,
        lagrangian: LagrangianBound,
        attempt: int,
        control: Control,
    ) -> None:
        self.context, self.capacity, self.lagrangian = context, capacity, lagrangian
        self.most = len(context.weight) + min(2500 * 2**attempt, _MOST_LISTED)
        self.nodes = 100 * 3 ** min(attempt, 12)
        # Nothing but the clock bounds the work of HiGHS at the root.
        self.control = control.within(max(control.remaining() / 2, 1.0))

    def fewest_refusals(self, plan: Array) -> tuple[Array, int]:
        """A plan, and a bound on refusals. Costs rule out nothing here, so every itinerary is needed."""
        context, capacity, lagrangian, control = self.context, self.capacity, self.lagrangian, self.control
        listing = list_itineraries(
            context, capacity, lagrangian, context.pool.value(plan)[0], np.inf, self.most, control
        )
        if listing is None or listing.margin < np.inf:
            return plan, 0
        columns = context.pool.add(listing.found)
        plan, bound = settle(context, capacity, lagrangian.cuts, plan, columns, True, 0, self.nodes, control)
        return plan, int(np.ceil((bound or 0) - 1e-4))

    def least_cost(self, plan: Array, gap: float) -> tuple[Array, float]:
        """A plan, and a bound on the cost of any that refuses no more."""
        context, capacity, lagrangian, control = self.context, self.capacity, self.lagrangian, self.control
        refused, cost = context.pool.value(plan)
        floor = lagrangian.bound(refused)
        listing = list_itineraries(context, capacity, lagrangian, refused, cost - floor, self.most, control)
        if listing is None or listing.margin < (cost - floor) / 2:
            return plan, 0.0
        columns = np.concatenate([context.pool.add(listing.found), plan[plan != REFUSED]])
        cuts = lagrangian.cuts.keep(lagrangian.cut_price > 0)
        plan, bound = settle(context, capacity, cuts, plan, columns, False, gap, self.nodes, control)
        return plan, min(bound or 0.0, floor + listing.margin)


def list_itineraries(
    context: SolveContext,
    capacity: Array,
    lagrangian: LagrangianBound,
    refused: int,
    margin: float,
    most: int,
    control: Control,
) -> Listing | None:
    """Every itinerary that costs its lot less than `margin` above the bound; None if there are too many."""
    lots = np.flatnonzero(np.isfinite(lagrangian.least))
    # A lot that the bound drops as too dear is charged only what the next one would have saved.
    ranked = np.sort(lagrangian.least)
    charged = np.minimum(lagrangian.least, ranked[len(ranked) - refused] if refused else np.inf)
    pricer = context.pricer.at(
        lagrangian.price, cut_duals(lagrangian.cuts, context.grid, lagrangian.cut_price)
    )
    pricer = pricer.sharpened(capacity) if context.sharp else pricer
    request = pricer.request(LISTING, charged + margin, most)
    found = pricer.each(request, lots, capacity, control, most / 2)
    if len(found.columns) > most:
        return None
    # With no margin at all, a search that ran to its end returns infinity.
    return Listing(found, float((request.bound[lots] - charged[lots]).min(initial=np.inf)))


def settle(
    context: SolveContext, capacity: Array, cuts: Cuts, plan: Array, columns: Array,
    fewest: bool, gap: float, nodes: int, control: Control,
) -> tuple[Array, float | None]:  # fmt: skip
    """Choose anew for the lots that own `columns`, from those and their own, with no more refusals.

    Returns the plan, and a bound on its cost (its refusals, if `fewest`) that holds over these columns.
    """
    pool = context.pool
    lots = np.unique(pool.lot[columns])
    columns = np.union1d(columns, plan[lots][plan[lots] != REFUSED])
    fixed = plan.copy()
    fixed[lots] = REFUSED
    if (plan[lots] != REFUSED).all():
        only = np.bincount(pool.lot[columns])[pool.lot[columns]] == 1
        fixed[pool.lot[columns[only]]], columns = columns[only], columns[~only]
        lots = np.unique(pool.lot[columns])
    outside = pool.value(fixed)
    constant = outside[0] - len(lots) if fewest else outside[1]
    if not len(columns):
        return plan, constant

    choice, columns = frame(context, capacity, cuts, plan, fixed, columns, fewest)
    # The gap is that of the whole plan, of which this model is a part.
    share = 0.0 if fewest else pool.value(plan)[1] / max(choice.cost[choice.start].sum(), 1e-300)
    options = {"mip_max_nodes": nodes, "mip_feasibility_tolerance": 1e-8}
    settings = Settings(
        context.options.solver, min(gap * share, 0.5), context.options.seed, highs_options=options
    )

    best, bound = plan, None
    for chosen in _answers(context, choice, settings, control):
        bound = chosen.bound
        if chosen.columns is not None:
            other = fixed.copy()
            other[pool.lot[columns[chosen.columns]]] = columns[chosen.columns]
            fits = (pool.loads(other, context.weight) <= np.maximum(capacity, 0)).all()
            best = other if fits and pool.value(other) < pool.value(best) else best
    return best, None if bound is None else bound + constant


def frame(
    context: SolveContext,
    capacity: Array,
    cuts: Cuts,
    plan: Array,
    fixed: Array,
    columns: Array,
    fewest: bool,
) -> tuple[RestrictedMip, Array]:
    """The choice among `columns` in the room that `fixed` leaves, and those columns in its order."""
    pool = context.pool
    columns = columns[np.argsort(pool.lot[columns], kind="stable")]
    lots = np.unique(pool.lot[columns])
    found, others = select(pool.found, columns), select(pool.found, fixed[fixed != REFUSED])
    owner = np.searchsorted(lots, found.columns["lot"])
    room = capacity - pool.loads(fixed, context.weight)
    loads = csr_array(incidence(found, len(capacity)) * context.weight[found.columns["lot"]][:, None])
    cut_room = 1 + 1e-7 - cut_matrix(others, cuts, context.grid).sum(axis=0)
    choice = RestrictedMip(
        owner,
        found.columns["cost"].copy(),
        *_binding(loads, owner, room),
        *_binding(cut_matrix(found, cuts, context.grid), owner, cut_room),
        np.isin(columns, plan[lots]),
        int((plan[lots] == REFUSED).sum()),
        fewest,
    )
    return choice, columns


def _binding(matrix: csr_array, owner: Array, room: Array) -> tuple[csr_array, Array]:
    """Of columns by rows, the rows that some choice could break, as rows by columns."""
    entries = matrix.tocoo()
    lots = int(owner.max(initial=0)) + 1
    pairs, first = np.unique(entries.col.astype(np.int64) * lots + owner[entries.row], return_index=True)
    most = np.bincount(pairs // lots, entries.data[first], len(room))
    rows = np.flatnonzero((most > room) & (most > 0))
    return csr_array(matrix[:, rows].T), np.maximum(room[rows], 0)


def _answers(
    context: SolveContext, choice: RestrictedMip, settings: Settings, control: Control
) -> list[RestrictedMipSolution]:
    if control.remaining() < (0.01 if "pyomo.environ" in sys.modules else 0.8):
        return []
    if settings.solver == "highs" and choice.loads.nnz + choice.cuts.nnz + len(choice.lot) <= _IN_PROCESS:
        return [choose(lambda _: None, choice, settings, control)]
    worker = context.worker()
    worker.start(choose, choice, settings, 0.9 * control.remaining())
    return list(worker.follow(control))
