"""The plans with and without the works, brought as near to each other as they can be at no loss.

Two plans that were made apart differ all over the network, and the difference of their costs is then mostly
the luck of each search. So each takes over whatever the other does better, until only the works part them.
"""

from collections import Counter, defaultdict
from collections.abc import Set

import numpy as np

from graphops.core.arrays import Mask
from graphops.core.certificate import OPTIMAL_GAP
from graphops.core.control import Control
from graphops.kinds.network.column_generation.arrays import REFUSED, Assignment
from graphops.kinds.network.column_generation.lns import reworked
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.plans import PartialPlan, best_of, itineraries_of
from graphops.kinds.network.column_generation.search import overtime
from graphops.kinds.network.model import Itinerary, NetworkModel, Plan, Value


def allowed_in(network: NetworkModel, plan: Plan) -> Mask:
    """Which lots of a plan from another network are carried, on itineraries that obey this one's rules."""
    ridden, lots = network.lots.ridden, np.arange(len(plan))
    rests = plan.rest(ridden.sizes)
    begins_so = plan.head(np.minimum(ridden.sizes, plan.sizes)).same_as(ridden)
    return ~plan.refused & begins_so & network.allows(lots, rests, network.assess(lots, rests))


def mended(planner: Planner, plan: Plan, control: Control) -> Assignment:
    """A plan from elsewhere, with the best that is left for each lot that the planner cannot carry so."""
    context = planner.context
    lots, partial = np.flatnonzero(allowed_in(context.network, plan)), PartialPlan(context, planner.capacity)
    partial.place(
        context.commodities.columns(lots, plan.rest(context.network.lots.ridden.sizes).select(lots))
    )
    weightiest_first = np.argsort(-context.commodities.shortfall[:, REFUSED], kind="stable")
    return partial.completed(context.pricer, weightiest_first, overtime(control))


def exchange(with_works: Planner, without: Planner, control: Control) -> None:
    """Let each planner in turn start from the other's plan, improve it locally, and keep what is better."""
    random = np.random.default_rng(without.context.options.seed)
    for _ in range(PARAMETERS.exchanges):
        for planner, other in ((without, with_works), (with_works, without)):
            if control.expired():
                return
            if not planner.within(OPTIMAL_GAP):
                start = mended(planner, itineraries_of(other.context, other.plan), control)
                planner.adopt(_improved(planner, start, random, control))


def _improved(
    planner: Planner, plan: Assignment, random: np.random.Generator, control: Control
) -> Assignment:
    context = planner.context
    work = PARAMETERS.exchange_work_per_commodity * len(context.count)
    search = reworked(planner.relaxation.master.fork(), plan, work, random)
    try:
        while not control.expired():
            next(search)
    except StopIteration as done:
        return best_of(context, planner.capacity, plan, done.value)
    return plan


def matched(plan: Plan, like: Plan, commodities: list[int]) -> Plan:
    """The same plan, with identical lots swapped so that as many as can be ride as they do in `like`."""
    spare: dict[int, Counter[Itinerary | None]] = defaultdict(Counter)
    for commodity, rows in zip(commodities, plan, strict=True):
        spare[commodity][rows] += 1
    itineraries, others = list(like), []
    for lot, (commodity, rows) in enumerate(zip(commodities, like, strict=True)):
        if spare[commodity][rows]:
            spare[commodity][rows] -= 1
        else:
            others.append(lot)
    left = {commodity: counts.elements() for commodity, counts in spare.items()}
    for lot in others:
        itineraries[lot] = next(left[commodities[lot]])
    return Plan.of(itineraries)


def nearer(network: NetworkModel, plan: Plan, like: Plan, closed: Set[int]) -> Plan:
    """The plan with each lot on its itinerary in `like`, if that is open, has room and is no worse."""
    legs, ridden, use = network.departures, network.lots.ridden.sizes, network.orders.use
    lots = np.flatnonzero(~plan.same_as(like) & allowed_in(network, like)).tolist()
    old, new = (list(each.rest(ridden).select(np.array(lots, int))) for each in (plan, like))
    was, would_be = (
        network.values([(lot, rest or ()) for lot, rest in zip(lots, each, strict=True)])
        for each in (old, new)
    )
    room = legs.room_without(closed).less(network.loads(plan.rest(ridden))[legs.rows])
    itineraries = list(plan)
    for lot, leaves, takes, before, after in zip(lots, old, new, was, would_be, strict=True):
        if leaves is None or before is None:
            before = Value(float(network.lots.refusal[lot]), 0.0)
        if after is not None and after <= (before.shortfall, before.cost * (1 + 1e-13)):
            freed, wanted = (legs.of_row[list(rest or ())] for rest in (leaves, takes))
            room.left[freed] += use[lot]
            fits = room.takes(use[lot], wanted).all()
            room.left[wanted if fits else freed] -= use[lot]
            itineraries[lot] = like[lot] if fits else plan[lot]
    return Plan.of(itineraries)
