"""Making plans, and taking the best of two."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array
from scipy.sparse.csgraph import connected_components

from graphops.core.arrays import Floats, Indices
from graphops.core.control import Control
from graphops.kinds.network.column_generation.arrays import REFUSED, TIERS, Capacities, Columns, Plan
from graphops.kinds.network.column_generation.columns import Keys, incidence, join, keys_of, legs_of, select
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.pricing import Pricer
from graphops.kinds.network.outcome import Itinerary
from graphops.solvers.kernels import kernel


class PlanValue(NamedTuple):
    """What plans are ranked by. The shortfall is in whole units."""

    shortfall: float
    cost: float


def value_of(plan: Plan) -> PlanValue:
    """Its shortfall and its cost."""
    return PlanValue(float(plan.columns["shortfall"].sum()), float(plan.columns["cost"].sum()))


@kernel
def _place(found: Columns, copies: Indices, weight: Floats, left: Indices, room: Capacities) -> None:
    """Lower each column's copies to those that fit and have a lot left to ride them."""
    for number in range(len(copies)):
        column = found.columns[number]
        legs, carried = found.legs[column.start : column.start + column.size], weight[column.commodity]
        most = min(copies[number], left[column.commodity])
        for leg in legs:
            while most > 0 and room[leg] < most * carried:
                most = min(most - 1, int(room[leg] / carried)) if room[leg] > 0 else 0
        for leg in legs:
            room[leg] -= most * carried
        copies[number] = most
        left[column.commodity] -= most


class PartialPlan:
    """A plan being filled in."""

    def __init__(self, context: SolveContext, capacity: Capacities) -> None:
        self.context, self.room, self.left = context, capacity.copy(), context.count.copy()
        self._parts: list[Columns] = []
        self.work = 0

    def place(self, found: Columns, copies: Indices | int = 1) -> None:
        """Give each column in turn to so many lots, as far as they fit."""
        taken = np.zeros(len(found.columns), np.int64) + copies
        _place(found, taken, self.context.weight, self.left, self.room)
        self._parts.append(join(select(found, np.repeat(np.arange(len(taken)), taken))))

    def refusing_the_rest(self) -> Plan:
        """The plan as it stands."""
        self.place(self.context.commodities.refusals(), len(self.context.situation.lots))
        return as_plan(*self._parts)

    def completed(self, pricer: Pricer, order: Indices, control: Control) -> Plan:
        """The lots that are left get the best that fits, a tier at a time and commodities in this order."""
        context, given = self.context, self.context.given
        demands, legless = context.arrays.demands, given.columns["size"] == 0
        for tier in TIERS:
            in_tier = given.columns["tier"] == tier
            self.place(select(given, in_tier & ~legless), len(context.situation.lots))
            staying = select(given, in_tier & legless)
            limit, demand_of = np.full(len(self.left), np.inf), np.full(len(self.left), -1)
            limit[staying.columns["commodity"]] = staying.columns["cost"]
            demand_of[demands["commodity"][demands["tier"] == tier]] = np.flatnonzero(demands["tier"] == tier)
            owners = np.repeat(order, self.left[order] * (demand_of[order] >= 0))
            if len(owners):
                found, _, _, work = pricer.greedy(demand_of[owners], limit[owners], self.room, control)
                self.work += work
                self.left -= np.bincount(found.columns["commodity"], minlength=len(self.left))
                self._parts.append(found)
            self.place(staying, len(context.situation.lots))
        return as_plan(*self._parts)


def as_plan(*parts: Columns) -> Plan:
    """Parts that hold a column for each lot between them."""
    found = join(*parts)
    return select(found, np.argsort(found.columns["commodity"], kind="stable"))


def best_of(context: SolveContext, capacity: Capacities, plan: Plan, other: Plan) -> Plan:
    """At least as good as both; where they tie, as `other`. The lots on which they differ fall into groups
    that compete for no leg, and each group takes its itineraries from the plan that serves it better."""
    keys, other_keys = _numbered_keys(plan), _numbered_keys(other)
    differs = ~np.isin(keys, other_keys)
    if not differs.any():
        return plan
    own, rival = select(plan, differs), select(other, ~np.isin(other_keys, keys))
    room = capacity - context.loads(plan)
    contested = context.overloaded(rival, room)
    change = incidence(rival, contested, len(room)) - incidence(own, contested, len(room))
    gained = context.weight[own.columns["commodity"]] @ (change > 0)
    links = change[:, np.flatnonzero(gained > room[contested])] != 0
    group = connected_components(block_array([[None, links], [links.T, None]]), directed=False)[1]
    group = group[: len(own.columns)]
    short, dearer = (
        np.bincount(group, rival.columns[name] - own.columns[name]) for name in ("shortfall", "cost")
    )
    tie = 1e-13 * np.bincount(group, own.columns["cost"])
    taken = ((short < 0) | ((short == 0) & (dearer <= tie)))[group]
    return as_plan(select(plan, ~differs), select(own, ~taken), select(rival, taken))


def _numbered_keys(plan: Plan) -> Keys:
    """Distinct, though identical lots ride the same column."""
    keys = keys_of(plan)
    order = np.argsort(keys, kind="stable")
    keys[order] += np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return keys


def plan_of(context: SolveContext, itineraries: list[Itinerary | None]) -> Plan:
    """Itineraries from elsewhere, as columns."""
    commodities, lots = context.commodities, context.situation.lots
    rests = [(lot, rows[len(lots[lot].ridden) :]) for lot, rows in enumerate(itineraries) if rows is not None]
    refused = commodities.of_lot[[lot for lot, rows in enumerate(itineraries) if rows is None]]
    return as_plan(commodities.columns(rests), select(commodities.refusals(), refused))


def itineraries_of(context: SolveContext, plan: Plan) -> list[Itinerary | None]:
    """Each lot's rows, the ridden ones included. Of identical lots, the first get the best."""
    columns, lots = plan.columns, context.situation.lots
    order = np.lexsort((keys_of(plan), columns["cost"], columns["shortfall"], columns["commodity"]))
    by_row = Columns(columns, context.timetable.rows[plan.legs])
    itineraries: list[Itinerary | None] = [None] * len(lots)
    for lot, column in zip(context.commodities.lots.tolist(), order.tolist(), strict=True):
        if columns["tier"][column] != REFUSED:
            itineraries[lot] = lots[lot].ridden + tuple(legs_of(by_row, column).tolist())
    return itineraries
