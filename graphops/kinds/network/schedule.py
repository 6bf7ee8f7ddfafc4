"""`schedule` and `replan`: which legs each lot rides."""

from dataclasses import replace

from graphops.core.control import Control
from graphops.kinds.network import methods
from graphops.kinds.network.column_generation import search
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.plans import assignment_of
from graphops.kinds.network.model import NetworkModel
from graphops.kinds.network.model.parts import with_parts_together
from graphops.kinds.network.results import schedule_result
from graphops.kinds.network.results.reasons import appraise
from graphops.schema.network.result import ScheduleResult
from graphops.schema.network.schedule import Schedule


def solve(instance: Schedule, control: Control) -> ScheduleResult:
    """The best plan that the instance's method finds in the time, with its reasons and bottlenecks."""
    control, network = search.with_kernels_ready(instance, control), NetworkModel(instance)
    if instance.replan and (completed := network.completed()):
        instance = instance.after_completing(completed, network.change_cost)
        network = NetworkModel(instance)
    with SolveContext(network) as context:
        capacity, searching = context.capacity, search.search_time(instance, control)
        if instance.solve.method == "auto":
            planner = search.first_plan(context, capacity, searching)
            search.improve(planner, searching)
            if instance.model_file:
                search.write_choice(planner, instance.model_file, control)
            answer, columns = planner.answer(), planner.plan
            price = search.capacity_prices(planner, searching) if context.small else planner.prices()
        else:
            answer = methods.solve(network, search.before_pricing(searching))
            if answer.itineraries is None:
                return schedule_result(network, answer, None)
            columns = assignment_of(context, answer.itineraries)
            price = search.prices_for(context, capacity, columns, searching)
        assert answer.itineraries is not None
        if (plan := with_parts_together(network, answer.itineraries)) is not answer.itineraries:
            answer, columns = replace(answer, itineraries=plan), assignment_of(context, plan)
        appraisal = appraise(context, capacity, plan, columns, price, control)
    return schedule_result(network, answer, appraisal)
