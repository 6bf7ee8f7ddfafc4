"""`schedule`: which legs each cargo rides."""

from dataclasses import replace
from pathlib import Path

from graphops.control import Control, Progress
from graphops.network.engine.choice import build_model
from graphops.network.engine.depot import Depot
from graphops.network.engine.net import Array
from graphops.network.engine.planner import Planner
from graphops.network.engine.warming import warm_up
from graphops.network.outcome import Answer
from graphops.network.results import Account, describe, overtime, search_time
from graphops.schema.schedule import Schedule
from graphops.schema.schedule_result import ScheduleResult

_PRICING_ROUNDS = 30


def solve(instance: Schedule, control: Control) -> ScheduleResult:
    if instance.solve.method == "milp":
        from graphops.network.stages.scope import check_scope

        check_scope(instance)
    control = warm_up(control)
    with Depot(instance) as depot:
        capacity, search = depot.timetable.capacity, search_time(instance, control)
        if instance.solve.method == "auto":
            planner = first_plan(depot, capacity, search)
            improve(planner, search)
            if instance.model_file:
                write_choice(planner, instance.model_file)
            price, fewest = planner.costs.plain_price, planner.refused_bound
            return ScheduleResult(**describe(depot, capacity, planner.answer(), control, price, fewest))
        from graphops.network import decompose, stages

        share = before_pricing(search)
        if instance.solve.method == "milp":
            answer = stages.solve(instance, share)
        else:
            unwritten = stages.write(instance, share) if instance.model_file else []
            answer = decompose.solve(instance, share)
            answer = replace(answer, warnings=(*answer.warnings, *unwritten))
        worth = capacity_prices(depot, capacity, answer, search)
        return ScheduleResult(**describe(depot, capacity, answer, control, worth))


def before_pricing(control: Control) -> Control:
    """The time for a method that leaves the ranking of bottlenecks to `capacity_prices`."""
    return control.within(0.96 * control.remaining())


def capacity_prices(depot: Depot, capacity: Array, answer: Answer, control: Control) -> Array | None:
    """What a unit of capacity is worth on each leg; None if there is no time to find out."""
    if answer.itineraries is None or control.expired():
        return None
    planner = Planner(depot, capacity, control)
    planner.adopt(Account(depot, answer.itineraries).plan)
    price = None
    for _ in range(_PRICING_ROUNDS):
        depot.crew.run([planner.pricing_job(control)])
        planner.prove(control)
        if control.expired():
            break
        price = planner.costs.plain_price
        if planner.costs.cutting:
            break
    return price


def write_choice(planner: Planner, path: Path) -> None:
    """`--write-model` for `auto`: the choice among the itineraries that it generated."""
    from graphops.milp.export import write_model

    write_model(build_model(planner.pool_choice()), path)


def first_plan(depot: Depot, capacity: Array, control: Control, parent: Planner | None = None) -> Planner:
    """Time may be up already, but a first plan is quick and worth a little more."""
    return Planner(depot, capacity, overtime(control), parent)


def improve(planner: Planner, control: Control) -> None:
    gap = planner.depot.options.gap
    while True:
        refused, cost = planner.value()
        stage = f"planning, {refused} refused" if refused else "planning"
        control.on_progress(Progress(stage, cost, min(planner.bound(refused), cost)))
        if control.expired() or planner.within(gap):
            return
        planner.step(control, gap)
