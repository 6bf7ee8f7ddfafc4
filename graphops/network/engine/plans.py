"""Making plans from the relaxation, reworking them, and taking the best of two."""

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components

from graphops.control import Control
from graphops.network.engine.depot import Depot
from graphops.network.engine.desk import COLUMN, COLUMNS, LEGS, Desk, Found
from graphops.network.engine.master import Master
from graphops.network.engine.net import Array
from graphops.network.engine.pool import REFUSED, Pool, incidence, select
from graphops.network.engine.pricing import SLICE, Pricer
from graphops.network.engine.repair import MOST_MOVED, MOVED, SEAT, Advice, Yard, place, rework, seat_all
from graphops.network.engine.search import QUICK

_OPTIONS = 12
"""Known columns that a move tries for a lot before it searches."""
_SPARE_COLUMNS = 20_000
_TEMPERATURE, _NEAR = 0.002, 0.02
"""As shares of a usual column's cost: the loss that a move may take, and a reduced cost worth trying."""


def _yard(plan: Array, room: Array, seats: int = 0, seed: int = 0) -> Yard:
    return Yard(
        plan, room, np.empty(seats, SEAT), np.zeros(MOST_MOVED + 1, MOVED), np.array([seed], np.int64)
    )


def filled(depot: Depot, capacity: Array, plan: Array, order: Array) -> Yard:
    """Each lot that the plan refuses gets the first of its columns in `order` that fits."""
    yard = _yard(plan.copy(), capacity - depot.pool.loads(plan, depot.weight))
    place(depot.pool.found, order.astype(np.int32), depot.weight, yard)
    return yard


def complete(
    depot: Depot, capacity: Array, plan: Array, order: Array, lots: Array, control: Control
) -> Array:
    """Fill a plan in: from the columns in `order` where they fit, then by a search for the rest of `lots`."""
    pool, pricer = depot.pool, depot.pricer
    yard = filled(depot, capacity, plan, order)
    lots = lots[yard.plan[lots] == REFUSED]
    # A goal with no table of its own is tabulated once if its lots come together.
    goal = depot.net.lots["goal"][lots]
    lots = lots[np.argsort(np.maximum(goal, len(pricer.guides.tables) - 1), kind="stable")]
    request = pricer.request(QUICK, occupy=True)._replace(effort=20_000)
    [found] = depot.crew.map(lambda desk, _: pricer.in_turn(desk, request, lots, yard.room, control), [None])
    yard.plan[found.columns["lot"]] = pool.add(found)
    return yard.plan


def left_waiting(depot: Depot, plan: Array) -> Array:
    """The plan with each refused lot that may stay at its origin doing so. This takes no search."""
    stay = depot.net.lots["stay"]
    lots = np.flatnonzero((plan == REFUSED) & np.isfinite(stay))
    columns = np.zeros(len(lots), COLUMN)
    columns["lot"], columns["cost"] = lots, stay[lots]
    plan = plan.copy()
    plan[lots] = depot.pool.add(Found(columns, np.zeros(0, np.int32)))
    return plan


def rounded(depot: Depot, master: Master, lots: Array, control: Control) -> Array:
    """A plan near the relaxation's mix: the largest shares get their way first."""
    used = np.flatnonzero(master.shares > 0.02)
    order = used[np.argsort(0.1 * depot.random.random(len(used)) - master.shares[used], kind="stable")]
    return complete(depot, master.capacity, master.fixed, order, depot.random.permutation(lots), control)


def likeliest(pool: Pool, reduced: Array, shares: Array, each: int) -> Array:
    lots, usable = pool.lot, np.flatnonzero(np.isfinite(reduced))
    ranked = usable[np.lexsort((reduced[usable], -shares[usable].round(2), lots[usable]))]
    return ranked[np.arange(len(ranked)) - np.searchsorted(lots[ranked], lots[ranked]) < each]


def advise(pool: Pool, reduced: Array, shares: Array, alone: Array, legs: int) -> Advice:
    """`reduced` is how much dearer each column is than its lot's cheapest, at the present prices."""
    lots, options = pool.lot, likeliest(pool, reduced, shares, _OPTIONS)
    options = options[np.lexsort((pool.cost[options], lots[options]))]
    wishes = incidence(select(pool.found, options), legs).T.tocsr()
    usual = float(pool.cost[options].sum()) / max(len(options), 1) + 1e-9
    odds = np.ceil(8 * np.sqrt(shares[options]) + 2 * np.exp(-reduced[options] / (_NEAR * usual)) - 0.2)
    odds[(np.bincount(lots[options])[lots[options]] == 1)] = 1
    return Advice(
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
    known: Found, pricer: Pricer, capacity: Array, advice: Advice, plan: Array, control: Control,
    work: int, seed: int, desk: Desk,
) -> Found:  # fmt: skip
    """The columns of the plan after so much work. It touches no pool, so several can run at once."""
    net = pricer.net
    spare = int(_SPARE_COLUMNS * (len(known.legs) / (len(known.columns) + 1) + 4)) + len(net.first)
    found = Found(
        np.concatenate([known.columns, np.empty(_SPARE_COLUMNS, COLUMN)], dtype=COLUMN),
        np.concatenate([known.legs, np.empty(spare, np.int32)]),
    )
    desk.counts[COLUMNS], desk.counts[LEGS] = len(known.columns), len(known.legs)
    placed = plan != REFUSED
    room = capacity - net.lots["weight"][placed] @ incidence(select(known, plan[placed]), len(capacity))
    yard = _yard(plan.copy(), room, len(capacity) + len(found.legs), seed)
    seat_all(yard, found)
    slices = max(10, -(-work // SLICE))
    for left in range(slices - 1, -1, -1):
        if control.expired() or not len(advice.targets):
            break
        cooled = advice._replace(temperature=advice.temperature * left / slices)
        rework(net, pricer.guides, desk, found, yard, cooled, work // slices)
    return select(found, yard.plan[yard.plan != REFUSED])


def as_plan(pool: Pool, found: Found, lots: int) -> Array:
    plan = np.full(lots, REFUSED, np.int32)
    plan[found.columns["lot"]] = pool.add(found)
    return plan


def best_of(pool: Pool, plan: Array, other: Array, weight: Array, capacity: Array) -> Array:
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
