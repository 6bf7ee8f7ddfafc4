"""`schedule`: which legs each cargo rides."""

from dataclasses import replace
from pathlib import Path

from graphops.certificate import certify
from graphops.control import Control, Progress
from graphops.network.column_generation.appraisal import appraise, capacity_prices
from graphops.network.column_generation.arrays import Array
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.planner import Planner
from graphops.network.column_generation.restricted_mip import build_model
from graphops.network.column_generation.warm_up import warm_up
from graphops.network.outcome import ScheduleAnswer
from graphops.network.results import describe
from graphops.network.time_shares import before_pricing, overtime, search_time
from graphops.schema.schedule import Schedule
from graphops.schema.schedule_result import ScheduleResult


def solve(instance: Schedule, control: Control) -> ScheduleResult:
    if instance.solve.method == "milp":
        from graphops.network.stage_milp.scope import check_scope

        check_scope(instance)
    control = warm_up(control)
    with SolveContext(instance) as context:
        capacity, search = context.timetable.capacity, search_time(instance, control)
        if instance.solve.method == "auto":
            planner = first_plan(context, capacity, search)
            improve(planner, search)
            if instance.model_file:
                write_choice(planner, instance.model_file)
            answer = planner.answer()
        else:
            answer = _by_another_method(instance, before_pricing(search))
        if answer.itineraries is None:
            return ScheduleResult(**describe(instance, answer, None))
        if instance.solve.method == "auto":
            price: Array | None = planner.costs.plain_price
        else:
            price = capacity_prices(context, capacity, answer.itineraries, search)
        appraisal = appraise(context, capacity, answer.itineraries, price, control)
    return ScheduleResult(**describe(instance, answer, appraisal))


def _by_another_method(instance: Schedule, control: Control) -> ScheduleAnswer:
    from graphops.network import decompose, stage_milp

    if instance.solve.method == "milp":
        return stage_milp.solve(instance, control)
    unwritten = stage_milp.write(instance, control) if instance.model_file else []
    answer = decompose.solve(instance, control)
    return replace(answer, warnings=(*answer.warnings, *unwritten))


def write_choice(planner: Planner, path: Path) -> None:
    """`--write-model` for `auto`: the choice among the itineraries that it generated."""
    from graphops.milp.export import write_model

    write_model(build_model(planner.pool_choice()), path)


def first_plan(
    context: SolveContext, capacity: Array, control: Control, parent: Planner | None = None
) -> Planner:
    """Time may be up already, but a first plan is quick and worth a little more."""
    return Planner(context, capacity, overtime(control), parent)


def improve(planner: Planner, control: Control) -> None:
    gap = planner.context.options.gap
    while True:
        refused, cost = planner.value()
        stage = f"planning, {refused} refused" if refused else "planning"
        control.on_progress(Progress(stage, cost, certify(cost, planner.bound(refused)).bound))
        if control.expired() or planner.within(gap):
            return
        planner.step(control, gap)
