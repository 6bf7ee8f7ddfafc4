"""Making plans from the relaxation, reworking them, and taking the best of two."""

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components

from graphops.control import Control
from graphops.network.column_generation.arrays import Array
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.labeling import QUICK
from graphops.network.column_generation.lns import (
    MOST_MOVED,
    MOVED,
    SEAT,
    LnsGuidance,
    LnsState,
    place,
    rework,
    seat_all,
)
from graphops.network.column_generation.master import Master
from graphops.network.column_generation.pool import REFUSED, ColumnPool, incidence, select
from graphops.network.column_generation.pricing import SLICE, Pricer
from graphops.network.column_generation.workspace import COLUMN, COLUMNS, LEGS, Columns, Workspace
from graphops.network.outcome import Itinerary
from graphops.schema.schedule import TIME_TOLERANCE

_OPTIONS = 12
"""Known columns that a move tries for a lot before it searches."""
_SPARE_COLUMNS = 20_000
_TEMPERATURE, _NEAR = 0.002, 0.02
"""As shares of a usual column's cost: the loss that a move may take, and a reduced cost worth trying."""


def _lns_state(plan: Array, room: Array, seats: int = 0, seed: int = 0) -> LnsState:
    return LnsState(
        plan, room, np.empty(seats, SEAT), np.zeros(MOST_MOVED + 1, MOVED), np.array([seed], np.int64)
    )


def filled(context: SolveContext, capacity: Array, plan: Array, order: Array) -> LnsState:
    """Each lot that the plan refuses gets the first of its columns in `order` that fits."""
    state = _lns_state(plan.copy(), capacity - context.pool.loads(plan, context.weight))
    place(context.pool.found, order.astype(np.int32), context.weight, state)
    return state


def complete(
    context: SolveContext, capacity: Array, plan: Array, order: Array, lots: Array, control: Control
) -> Array:
    """Fill a plan in: from the columns in `order` where they fit, then by a search for the rest of `lots`."""
    pool, pricer = context.pool, context.pricer
    state = filled(context, capacity, plan, order)
    lots = lots[state.plan[lots] == REFUSED]
    # A goal with no table of its own is tabulated once if its lots come together.
    goal = context.arrays.lots["goal"][lots]
    lots = lots[np.argsort(np.maximum(goal, len(pricer.cost_to_go.tables) - 1), kind="stable")]
    request = pricer.request(QUICK, occupy=True)._replace(effort=20_000)
    [found] = context.threads.map(
        lambda workspace, _: pricer.in_turn(workspace, request, lots, state.room, control), [None]
    )
    state.plan[found.columns["lot"]] = pool.add(found)
    return state.plan


def left_waiting(context: SolveContext, plan: Array) -> Array:
    """The plan with each refused lot that may stay at its origin doing so. This takes no search."""
    stay = context.arrays.lots["stay"]
    lots = np.flatnonzero((plan == REFUSED) & np.isfinite(stay))
    columns = np.zeros(len(lots), COLUMN)
    columns["lot"], columns["cost"] = lots, stay[lots]
    plan = plan.copy()
    plan[lots] = context.pool.add(Columns(columns, np.zeros(0, np.int32)))
    return plan


def rounded(context: SolveContext, master: Master, lots: Array, control: Control) -> Array:
    """A plan near the relaxation's mix: the largest shares get their way first."""
    used = np.flatnonzero(master.shares > 0.02)
    order = used[np.argsort(0.1 * context.random.random(len(used)) - master.shares[used], kind="stable")]
    return complete(context, master.capacity, master.fixed, order, context.random.permutation(lots), control)


def likeliest(pool: ColumnPool, reduced: Array, shares: Array, each: int) -> Array:
    lots, usable = pool.lot, np.flatnonzero(np.isfinite(reduced))
    ranked = usable[np.lexsort((reduced[usable], -shares[usable].round(2), lots[usable]))]
    return ranked[np.arange(len(ranked)) - np.searchsorted(lots[ranked], lots[ranked]) < each]


def advise(pool: ColumnPool, reduced: Array, shares: Array, alone: Array, legs: int) -> LnsGuidance:
    """`reduced` is how much dearer each column is than its lot's cheapest, at the present prices."""
    lots, options = pool.lot, likeliest(pool, reduced, shares, _OPTIONS)
    options = options[np.lexsort((pool.cost[options], lots[options]))]
    wishes = incidence(select(pool.found, options), legs).T.tocsr()
    usual = float(pool.cost[options].sum()) / max(len(options), 1) + 1e-9
    odds = np.ceil(8 * np.sqrt(shares[options]) + 2 * np.exp(-reduced[options] / (_NEAR * usual)) - 0.2)
    odds[(np.bincount(lots[options])[lots[options]] == 1)] = 1
    return LnsGuidance(
        np.repeat(options, np.maximum(odds, 0).astype(int)).astype(np.int32),
        np.searchsorted(lots[options], np.arange(len(alone) + 1)).astype(np.int32),
        options.astype(np.int32),
        wishes.indptr.astype(np.int32),
        options[wishes.indices].astype(np.int32),
        alone,
        100 * MOST_MOVED * (float(pool.cost.max(initial=0)) + 1),
        _TEMPERATURE * usual,
    )


def reworked(
    known: Columns, pricer: Pricer, capacity: Array, guidance: LnsGuidance, plan: Array, control: Control,
    work: int, seed: int, workspace: Workspace,
) -> Columns:  # fmt: skip
    """The columns of the plan after so much work. It touches no pool, so several can run at once."""
    arrays = pricer.arrays
    spare = int(_SPARE_COLUMNS * (len(known.legs) / (len(known.columns) + 1) + 4)) + len(arrays.first)
    found = Columns(
        np.concatenate([known.columns, np.empty(_SPARE_COLUMNS, COLUMN)], dtype=COLUMN),
        np.concatenate([known.legs, np.empty(spare, np.int32)]),
    )
    workspace.counts[COLUMNS], workspace.counts[LEGS] = len(known.columns), len(known.legs)
    placed = plan != REFUSED
    room = capacity - arrays.lots["weight"][placed] @ incidence(select(known, plan[placed]), len(capacity))
    state = _lns_state(plan.copy(), room, len(capacity) + len(found.legs), seed)
    seat_all(state, found)
    slices = max(10, -(-work // SLICE))
    for left in range(slices - 1, -1, -1):
        if control.expired() or not len(guidance.targets):
            break
        cooled = guidance._replace(temperature=guidance.temperature * left / slices)
        rework(arrays, pricer.cost_to_go, workspace, found, state, cooled, work // slices)
    return select(found, state.plan[state.plan != REFUSED])


def as_plan(pool: ColumnPool, found: Columns, lots: int) -> Array:
    plan = np.full(lots, REFUSED, np.int32)
    plan[found.columns["lot"]] = pool.add(found)
    return plan


def best_of(pool: ColumnPool, plan: Array, other: Array, weight: Array, capacity: Array) -> Array:
    """At least as good as both. The lots on which they differ fall into groups that compete for no leg,
    and each group takes its itineraries from the plan that serves it better."""
    differing = np.flatnonzero(plan != other)
    if not len(differing):
        return plan

    def rides(columns: Array) -> csr_array:
        placed = np.flatnonzero(columns != REFUSED)
        spread = csr_array(
            (np.ones(len(placed)), (placed, np.arange(len(placed)))), (len(columns), len(placed))
        )
        return spread @ pool.incidence(columns[placed])

    change = rides(other[differing]) - rides(plan[differing])
    contested = pool.loads(plan, weight) + weight[differing] @ (change > 0) > capacity
    links = change[:, np.flatnonzero(contested)] != 0
    group = connected_components(block_array([[None, links], [links.T, None]]), directed=False)[1]
    group = group[: len(differing)]
    cost = np.append(pool.cost, 0.0)
    refusals = np.bincount(group, (other[differing] == REFUSED) * 1.0 - (plan[differing] == REFUSED))
    dearer = np.bincount(group, cost[other[differing]] - cost[plan[differing]])
    taken = differing[((refusals < 0) | ((refusals == 0) & (dearer <= 0)))[group]]
    merged = plan.copy()
    merged[taken] = other[taken]
    return merged


def plan_of(context: SolveContext, itineraries: list[Itinerary | None]) -> Array:
    """Itineraries from elsewhere, as columns of the pool."""
    arrays, timetable = context.arrays, context.timetable
    placed = np.array([lot for lot, rows in enumerate(itineraries) if rows is not None], dtype=int)
    sizes = np.array([len(rows) for rows in itineraries if rows is not None], dtype=int)
    numbers = timetable.leg_of_row[[row for rows in itineraries for row in rows or ()]]
    legs, lots, horizon = arrays.legs[numbers], arrays.lots[placed], arrays.horizon
    owner, moves = np.repeat(np.arange(len(placed)), sizes), sizes > 0
    cost = np.bincount(owner, legs["ride"] + lots["weight"][owner] * legs["rate"], len(placed)).astype(float)
    changes = arrays.transfers * (legs["onward"][:-1] != numbers[1:])
    links = (arrays.dwell * (legs["depart"][1:] - legs["arrive"][:-1]) + changes) * (owner[1:] == owner[:-1])
    cost += np.bincount(owner[1:], links, len(placed))
    ends = np.cumsum(sizes)[moves]
    first, last, movers = legs[ends - sizes[moves]], legs[ends - 1], lots[moves]
    delivered = (last["head"] == movers["destination"]) & (last["arrive"] < horizon - TIME_TOLERANCE)
    remaining = arrays.travel[movers["goal"], last["head"]] + np.maximum(last["arrive"] - horizon, 0)
    standing = arrays.dwell * np.maximum(horizon - last["arrive"], 0)
    cost[moves] += arrays.origin_wait * (first["depart"] - movers["ready"])
    cost[moves] += ~delivered * (arrays.undelivered + arrays.remaining * remaining + standing)
    cost[~moves] = lots["stay"][~moves]
    columns = np.zeros(len(placed), COLUMN)
    columns["cost"], columns["lot"] = cost, placed
    columns["start"], columns["size"] = np.cumsum(sizes) - sizes, sizes
    return as_plan(context.pool, Columns(columns, numbers), len(itineraries))
