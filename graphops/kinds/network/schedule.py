"""`schedule`: which legs each lot rides."""

from pathlib import Path

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.kinds.network import methods
from graphops.kinds.network.column_generation.appraisal import bottlenecks, capacity_prices, prices_for
from graphops.kinds.network.column_generation.arrays import Capacities, Plan, Prices
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.enumeration import likeliest_choice
from graphops.kinds.network.column_generation.every_kernel import run_every_kernel
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.plans import plan_of
from graphops.kinds.network.column_generation.restricted_mip import build_model
from graphops.kinds.network.outcome import Appraisal, Itinerary
from graphops.kinds.network.reasons import Explainer
from graphops.kinds.network.replanning import Situation
from graphops.kinds.network.results import schedule_result
from graphops.kinds.network.time_shares import before_pricing, overtime, search_time
from graphops.schema.network.result import ScheduleResult
from graphops.schema.network.schedule import Schedule
from graphops.solvers.kernels import warm_up
from graphops.solvers.workers.pool import reusing_workers


def solve(instance: Schedule, control: Control) -> ScheduleResult:
    """The best plan that the instance's method finds in the time, with its reasons and bottlenecks."""
    methods.check_method(instance)
    control, situation = warm_up(control, run_every_kernel), Situation(instance)
    with SolveContext(situation) as context, reusing_workers():
        capacity, search = context.timetable.capacity, search_time(instance, control)
        if instance.solve.method == "auto":
            planner = first_plan(context, capacity, search)
            improve(planner, search)
            if instance.model_file:
                write_choice(planner, instance.model_file, control)
            answer, plan = planner.answer(), planner.plan
            price = capacity_prices(planner, search) if context.small else planner.prices()
        else:
            answer = methods.solve(instance, before_pricing(search))
            if answer.itineraries is None:
                return schedule_result(situation, answer, None)
            plan = plan_of(context, answer.itineraries)
            price = prices_for(context, capacity, plan, search)
        appraisal = appraise(context, capacity, answer.itineraries or [], plan, price, control)
    return schedule_result(situation, answer, appraisal)


def appraise(
    context: SolveContext, capacity: Capacities, itineraries: list[Itinerary | None], plan: Plan,
    price: Prices | None, control: Control,
) -> Appraisal:  # fmt: skip
    """Explain itineraries, of which `plan` holds the columns."""
    reasons = Explainer(context, capacity, itineraries, plan, overtime(control)).explain()
    return Appraisal(reasons, bottlenecks(context, capacity, plan, price))


def write_choice(planner: Planner, path: Path, control: Control) -> None:
    """`--write-model` for `auto`: the choice among the itineraries that it generated."""
    from graphops.solvers.milp.export import export_model

    choice = likeliest_choice(planner.costs.master, planner.plan)
    export_model(build_model, choice, path=path, control=overtime(control), in_process=True)


def first_plan(
    context: SolveContext, capacity: Capacities, control: Control, parent: Planner | None = None
) -> Planner:
    """Time may be up already, but a first plan is quick and worth a little more."""
    return Planner(context, capacity, overtime(control), parent)


def improve(planner: Planner, control: Control) -> None:
    """Search until the instance's gap is proven, or time is up."""
    gap = planner.context.options.gap
    while True:
        (shortfall, cost), refused = planner.value(), planner.refused()
        stage = f"planning, {refused} refused" if refused else "planning"
        control.on_progress(Progress(stage, cost, certify(cost, planner.bound(shortfall)).bound))
        if planner.within(gap):
            planner.finish(control)
        if planner.within(gap):
            return
        if control.expired():
            planner.finish(overtime(control))
            return
        planner.step(control, gap)
