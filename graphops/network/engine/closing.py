"""Exact search over listed itineraries: all that could be part of a better plan."""

import sys
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from graphops.control import Control
from graphops.milp import Settings
from graphops.network.engine.choice import Choice, Chosen, choose
from graphops.network.engine.cuts import Cuts, cut_matrix, tolls
from graphops.network.engine.depot import Depot
from graphops.network.engine.desk import Found
from graphops.network.engine.master import Proof
from graphops.network.engine.net import Array
from graphops.network.engine.pool import REFUSED, incidence, select
from graphops.network.engine.search import LISTING

_IN_PROCESS = 10_000
"""Matrix entries up to which HiGHS stops when it is told to."""
_MOST_LISTED = 100_000


@dataclass(frozen=True)
class Listing:
    found: Found
    margin: float
    """Any plan with an itinerary that is not listed costs this much above the proof's bound."""


class Closing:
    """One attempt to close the gap. Each later `attempt` may list more, and branch more."""

    def __init__(self, depot: Depot, capacity: Array, proof: Proof, attempt: int, control: Control) -> None:
        self.depot, self.capacity, self.proof = depot, capacity, proof
        self.most = len(depot.weight) + min(2500 * 2**attempt, _MOST_LISTED)
        self.nodes = 100 * 3 ** min(attempt, 12)
        # Nothing but the clock bounds the work of HiGHS at the root.
        self.control = control.within(max(control.remaining() / 2, 1.0))

    def fewest_refusals(self, plan: Array) -> tuple[Array, int]:
        """A plan, and a bound on refusals. Costs rule out nothing here, so every itinerary is needed."""
        depot, capacity, proof, control = self.depot, self.capacity, self.proof, self.control
        listing = list_itineraries(
            depot, capacity, proof, depot.pool.value(plan)[0], np.inf, self.most, control
        )
        if listing is None or listing.margin < np.inf:
            return plan, 0
        columns = depot.pool.add(listing.found)
        plan, bound = settle(depot, capacity, proof.cuts, plan, columns, True, 0, self.nodes, control)
        return plan, int(np.ceil((bound or 0) - 1e-4))

    def least_cost(self, plan: Array, gap: float) -> tuple[Array, float]:
        """A plan, and a bound on the cost of any that refuses no more."""
        depot, capacity, proof, control = self.depot, self.capacity, self.proof, self.control
        refused, cost = depot.pool.value(plan)
        floor = proof.bound(refused)
        listing = list_itineraries(depot, capacity, proof, refused, cost - floor, self.most, control)
        if listing is None or listing.margin < (cost - floor) / 2:
            return plan, 0.0
        columns = np.concatenate([depot.pool.add(listing.found), plan[plan != REFUSED]])
        cuts = proof.cuts.keep(proof.cut_price > 0)
        plan, bound = settle(depot, capacity, cuts, plan, columns, False, gap, self.nodes, control)
        return plan, min(bound or 0.0, floor + listing.margin)


def list_itineraries(
    depot: Depot, capacity: Array, proof: Proof, refused: int, margin: float, most: int, control: Control
) -> Listing | None:
    """Every itinerary that costs its lot less than `margin` above the proof; None if there are too many."""
    lots = np.flatnonzero(np.isfinite(proof.least))
    # A lot that the bound drops as too dear is charged only what the next one would have saved.
    ranked = np.sort(proof.least)
    charged = np.minimum(proof.least, ranked[len(ranked) - refused] if refused else np.inf)
    pricer = depot.pricer.at(proof.price, tolls(proof.cuts, depot.grid, proof.cut_price))
    pricer = pricer.sharpened(capacity) if depot.sharp else pricer
    request = pricer.request(LISTING, charged + margin, most)
    found = pricer.each(request, lots, capacity, control, most / 2)
    if len(found.columns) > most:
        return None
    # With no margin at all, a search that ran to its end returns infinity.
    return Listing(found, float((request.bound[lots] - charged[lots]).min(initial=np.inf)))


def settle(
    depot: Depot, capacity: Array, cuts: Cuts, plan: Array, columns: Array,
    fewest: bool, gap: float, nodes: int, control: Control,
) -> tuple[Array, float | None]:  # fmt: skip
    """Choose anew for the lots that own `columns`, from those and their own, with no more refusals.

    Returns the plan, and a bound on its cost (its refusals, if `fewest`) that holds over these columns.
    """
    pool = depot.pool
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

    choice, columns = frame(depot, capacity, cuts, plan, fixed, columns, fewest)
    # The gap is that of the whole plan, of which this model is a part.
    share = 0.0 if fewest else pool.value(plan)[1] / max(choice.cost[choice.start].sum(), 1e-300)
    options = {"mip_max_nodes": nodes, "mip_feasibility_tolerance": 1e-8}
    settings = Settings(
        depot.options.solver, min(gap * share, 0.5), depot.options.seed, highs_options=options
    )

    best, bound = plan, None
    for chosen in _answers(depot, choice, settings, control):
        bound = chosen.bound
        if chosen.columns is not None:
            other = fixed.copy()
            other[pool.lot[columns[chosen.columns]]] = columns[chosen.columns]
            fits = (pool.loads(other, depot.weight) <= np.maximum(capacity, 0)).all()
            best = other if fits and pool.value(other) < pool.value(best) else best
    return best, None if bound is None else bound + constant


def frame(
    depot: Depot, capacity: Array, cuts: Cuts, plan: Array, fixed: Array, columns: Array, fewest: bool
) -> tuple[Choice, Array]:
    """The choice among `columns` in the room that `fixed` leaves, and those columns in its order."""
    pool = depot.pool
    columns = columns[np.argsort(pool.lot[columns], kind="stable")]
    lots = np.unique(pool.lot[columns])
    found, others = select(pool.found, columns), select(pool.found, fixed[fixed != REFUSED])
    owner = np.searchsorted(lots, found.columns["lot"])
    room = capacity - pool.loads(fixed, depot.weight)
    loads = csr_array(incidence(found, len(capacity)) * depot.weight[found.columns["lot"]][:, None])
    cut_room = 1 + 1e-7 - cut_matrix(others, cuts, depot.grid).sum(axis=0)
    choice = Choice(
        owner,
        found.columns["cost"].copy(),
        *_binding(loads, owner, room),
        *_binding(cut_matrix(found, cuts, depot.grid), owner, cut_room),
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


def _answers(depot: Depot, choice: Choice, settings: Settings, control: Control) -> list[Chosen]:
    if control.remaining() < (0.01 if "pyomo.environ" in sys.modules else 0.8):
        return []
    if settings.solver == "highs" and choice.loads.nnz + choice.cuts.nnz + len(choice.lot) <= _IN_PROCESS:
        return [choose(lambda _: None, choice, settings, control)]
    worker = depot.worker()
    worker.start(choose, choice, settings, 0.9 * control.remaining())
    return list(worker.follow(control))
