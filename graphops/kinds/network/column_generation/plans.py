"""Making plans from columns, merging two into one that beats both, and reading them as itineraries."""

import numpy as np
from scipy.sparse import block_array
from scipy.sparse.csgraph import connected_components

from graphops.core.arrays import Floats, Indices
from graphops.core.control import Control
from graphops.kinds.network.column_generation.arrays import REFUSED, TIERS, Assignment, Columns
from graphops.kinds.network.column_generation.columns import Keys, join, keys_of, select
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.pricing import Pricer
from graphops.kinds.network.model import Plan, Room, Value
from graphops.solvers.kernels import kernel


def value_of(plan: Assignment) -> Value:
    """A plan's shortfall, in whole units, and its cost."""
    return Value(float(plan.columns["shortfall"].sum()), float(plan.columns["cost"].sum()))


@kernel
def _place(found: Columns, copies: Indices, use: Floats, left: Indices, room: Room) -> None:
    """Lower each column's copies to those that fit and have a lot left to ride them."""
    for number in range(len(copies)):
        column = found.columns[number]
        legs, amounts = found.legs[column.start : column.start + column.size], use[column.commodity]
        most = min(copies[number], left[column.commodity])
        for leg in legs:
            most = most if room.is_open[leg] else 0
            for limit in range(len(amounts)):
                free = max(room.left[leg, limit], 0.0)
                while free < most * amounts[limit]:
                    most = min(most - 1, int(free / amounts[limit]))
        for leg in legs:
            for limit in range(len(amounts)):
                room.left[leg, limit] -= most * amounts[limit]
        copies[number] = most
        left[column.commodity] -= most


class PartialPlan:
    """A plan being filled in."""

    def __init__(self, context: SolveContext, capacity: Room) -> None:
        self.context, self.room, self.left = context, capacity.less(0), context.count.copy()
        self._parts: list[Columns] = []
        self.work = 0

    def place(self, found: Columns, copies: Indices | int = 1) -> None:
        """Give each column in turn to so many lots, as far as they fit."""
        taken = np.zeros(len(found.columns), np.int64) + copies
        _place(found, taken, self.context.use, self.left, self.room)
        self._parts.append(join(select(found, np.repeat(np.arange(len(taken)), taken))))

    def refusing_the_rest(self) -> Assignment:
        """The plan in which every lot that is not yet placed is refused."""
        self.place(self.context.commodities.refusals(), len(self.context.network.lots))
        return as_plan(*self._parts)

    def completed(self, pricer: Pricer, order: Indices, control: Control) -> Assignment:
        """The plan in which each lot left gets the best that fits, tier by tier and in this `order`."""
        context, given = self.context, self.context.given
        demands, legless = context.arrays.demands, given.columns["size"] == 0
        for tier in TIERS:
            in_tier = given.columns["tier"] == tier
            self.place(select(given, in_tier & ~legless), len(context.network.lots))
            staying = select(given, in_tier & legless)
            limit, demand_of = np.full(len(self.left), np.inf), np.full(len(self.left), -1)
            limit[staying.columns["commodity"]] = staying.columns["cost"]
            demand_of[demands["commodity"][demands["tier"] == tier]] = np.flatnonzero(demands["tier"] == tier)
            owners = np.repeat(order, np.where(demand_of[order] >= 0, self.left[order], 0))
            if len(owners):
                found, _, _, work = pricer.greedy(demand_of[owners], limit[owners], self.room, control)
                self.work += work
                self.left -= np.bincount(found.columns["commodity"], minlength=len(self.left))
                self._parts.append(found)
            self.place(staying, len(context.network.lots))
        return as_plan(*self._parts)


def as_plan(*parts: Columns) -> Assignment:
    """One plan from parts that hold a column for each lot between them."""
    found = join(*parts)
    return select(found, np.argsort(found.columns["commodity"], kind="stable"))


def best_of(context: SolveContext, capacity: Room, plan: Assignment, other: Assignment) -> Assignment:
    """A plan that is at least as good as both; where they tie, it is as `other`.

    The lots on which they differ fall into groups that compete for no leg, and each group takes its
    itineraries from the plan that serves it better.
    """
    keys, other_keys = _numbered_keys(plan), _numbered_keys(other)
    differs = ~np.isin(keys, other_keys)
    if not differs.any():
        return plan
    own, rival = select(plan, differs), select(other, ~np.isin(other_keys, keys))
    room = capacity.less(context.loads(plan))
    contested = room.overloaded(context.loads(rival))
    change = context.usage(rival, contested) - context.usage(own, contested)
    gained = np.bincount(change.indices, np.maximum(change.data, 0), len(contested))
    links = change[:, np.flatnonzero(gained > room.left.ravel()[contested])] != 0
    group = connected_components(block_array([[None, links], [links.T, None]]), directed=False)[1]
    group = group[: len(own.columns)]
    short, dearer = (
        np.bincount(group, rival.columns[name] - own.columns[name]) for name in ("shortfall", "cost")
    )
    tie = 1e-13 * np.bincount(group, own.columns["cost"])
    taken = ((short < 0) | ((short == 0) & (dearer <= tie)))[group]
    return as_plan(select(plan, ~differs), select(own, ~taken), select(rival, taken))


def _numbered_keys(plan: Assignment) -> Keys:
    """Distinct, though identical lots ride the same column."""
    keys = keys_of(plan)
    order = np.argsort(keys, kind="stable")
    keys[order] += np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return keys


def assignment_of(context: SolveContext, plan: Plan) -> Assignment:
    """The columns of a plan that was made elsewhere."""
    commodities, carried = context.commodities, np.flatnonzero(~plan.refused)
    rests = plan.rest(context.network.lots.ridden.sizes).select(carried)
    refusals = select(commodities.refusals(), commodities.of_lot[plan.refused])
    return as_plan(commodities.columns(carried, rests), refusals)


def itineraries_of(context: SolveContext, plan: Assignment) -> Plan:
    """Each lot's legs, the ridden ones included. Of identical lots, the first get the best."""
    columns = plan.columns
    order = np.lexsort((keys_of(plan), columns["cost"], columns["shortfall"], columns["commodity"]))
    columns, legs = join(select(plan, order[np.argsort(context.commodities.lots)]))
    rests = Plan(columns["size"].astype(np.intp), context.departures.rows[legs], columns["tier"] == REFUSED)
    return context.network.lots.ridden.followed_by(rests)
