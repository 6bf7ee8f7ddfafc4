"""Reasons and bottlenecks for a plan, whichever method made it."""

import numpy as np

from graphops.control import Control
from graphops.network.column_generation.arrays import Array
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.planner import Planner
from graphops.network.column_generation.plans import plan_of
from graphops.network.outcome import Appraisal, Itinerary
from graphops.network.reasons import Explainer
from graphops.network.time_shares import overtime
from graphops.schema.schedule import LOAD_TOLERANCE

_PRICING_ROUNDS = 30


def appraise(
    context: SolveContext, capacity: Array, itineraries: list[Itinerary | None], price: Array | None,
    control: Control,
) -> Appraisal:  # fmt: skip
    """Explain a plan. `price` is what a unit of capacity is worth on each leg, if that is known."""
    timetable, lots, plan = context.timetable, context.arrays.lots, plan_of(context, itineraries)
    ends = [
        timetable.nodes[timetable.instance.legs[rows[-1]].to] if rows else origin
        for rows, origin in zip(itineraries, lots["origin"].tolist(), strict=True)
    ]
    behind = np.array([lot for lot, rows in enumerate(itineraries) if not rows], dtype=int)
    return Appraisal(
        context.arrays.travel[lots["goal"], ends].tolist(),
        Explainer(context, capacity, plan, overtime(control)).explain(behind),
        _bottlenecks(context, capacity, plan, price),
    )


def capacity_prices(
    context: SolveContext, capacity: Array, itineraries: list[Itinerary | None], control: Control
) -> Array | None:
    """What a unit of capacity is worth on each leg; None if there is no time to find out."""
    if control.expired():
        return None
    planner = Planner(context, capacity, control)
    planner.adopt(plan_of(context, itineraries))
    price = None
    for _ in range(_PRICING_ROUNDS):
        context.threads.run([planner.pricing_job(control)])
        planner.prove(control)
        if control.expired():
            break
        price = planner.costs.plain_price
        if planner.costs.cutting:
            break
    return price


def _bottlenecks(
    context: SolveContext, capacity: Array, plan: Array, price: Array | None
) -> dict[int, float | None]:
    """A leg is full if it is at its capacity, or has a price and no room for a lot that would gain by it."""
    pool = context.pool
    room = capacity - pool.loads(plan, context.weight)
    full = room <= LOAD_TOLERANCE * context.timetable.capacity
    if price is not None:
        better = np.flatnonzero(pool.cost < np.append(pool.cost, np.inf)[plan[pool.lot]])
        wishes = pool.incidence(better).tocoo()
        too_heavy = context.weight[pool.lot[better]][wishes.row] > room[wishes.col]
        full[wishes.col[too_heavy & (price[wishes.col] > 0)]] = True
    legs = np.flatnonzero(full & (pool.loads(plan, np.ones(len(plan))) > 0))
    worth = [None] * len(legs) if price is None else price[legs].tolist()
    return dict(zip(context.timetable.rows[legs].tolist(), worth, strict=True))
