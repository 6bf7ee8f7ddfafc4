"""The bottlenecks of a plan, whichever method made it."""

import numpy as np

from graphops.core.control import Control
from graphops.kinds.network.column_generation.arrays import Capacities, Plan, Prices
from graphops.kinds.network.column_generation.columns import totals_by_leg
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.planner import Planner
from graphops.schema.network.schedule import LOAD_TOLERANCE


def capacity_prices(planner: Planner, control: Control) -> Prices | None:
    """What a unit of capacity is worth on each leg, after a few more rounds if need be; else None."""
    for _ in range(PARAMETERS.pricing_rounds):
        if planner.prices() is not None or control.expired():
            break
        planner.tighten(control)
    return planner.prices()


def prices_for(context: SolveContext, capacity: Capacities, plan: Plan, control: Control) -> Prices | None:
    """The same for a plan that has no planner."""
    if control.expired():
        return None
    planner = Planner(context, capacity, control)
    planner.adopt(plan)
    return capacity_prices(planner, control)


def bottlenecks(
    context: SolveContext, capacity: Capacities, plan: Plan, price: Prices | None
) -> dict[int, float | None]:
    """By row. A leg is full if it is at its capacity, or has a price and no room for the heaviest lot."""
    room = capacity - context.loads(plan)
    full = room <= LOAD_TOLERANCE * context.timetable.capacity
    if price is not None:
        full |= (price > 0) & (room < context.weight.max(initial=0))
    legs = np.flatnonzero(full & (totals_by_leg(plan, np.ones(len(plan.columns)), len(room)) > 0))
    worth = [None] * len(legs) if price is None else price[legs].tolist()
    return dict(zip(context.timetable.rows[legs].tolist(), worth, strict=True))
