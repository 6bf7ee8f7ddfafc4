"""`--method sequential`: plan, place the window, close its legs, and plan again."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.kinds.network.answer import ScheduleAnswer, ShortfallSteps
from graphops.kinds.network.model import Plan
from graphops.kinds.network.windows.crews import Job
from graphops.kinds.network.windows.programme import Programme
from graphops.solvers.milp import MilpSettings, solve_model
from graphops.solvers.milp.export import write_model

PlanWithClosure = Callable[[Control, frozenset[int]], ScheduleAnswer]
"""Schedules the cargo with the legs in these rows closed."""


def solve(
    programme: Programme, control: Control, plan: PlanWithClosure
) -> tuple[ScheduleAnswer, ScheduleAnswer]:
    """The answer with the window, and the one with every track open."""
    instance, network, [line] = programme.instance, programme.network, programme.lines
    first = plan(control.within(0.45 * control.remaining()), frozenset())
    if first.itineraries is None:
        return first, first
    before = first.itineraries
    open_rank, _ = network.assess_plan(before)
    lost = {row for rows in line.lost.values() for row in rows}
    exposed = {
        lot: on
        for lot, legs in enumerate(before)
        if not lost.isdisjoint(legs or ()) and (on := line.exposed(set(legs or ())))
    }
    start, warnings = line.ranges[0][0], list(first.warnings)
    if exposed or instance.model_file:
        settled = False
        if not control.expired():
            control.on_progress(Progress("placing the window"))
            start, settled = _place_window(programme, exposed, control.within(0.3 * control.remaining()))
        if not settled:
            warnings.append("the search ended before the window was proven to hit the fewest cargo")
    closed = line.closed(start)
    after, rank = before, open_rank
    if hit := [lot for lot in exposed if not closed.isdisjoint(before.legs_of(lot))]:
        # Leaving the hit cargo behind is a plan too, and the only one if there is no time for another.
        stays = dict(zip(hit, network.values([(lot, ()) for lot in hit]), strict=True))
        after = Plan.of(
            legs if lot not in stays else () if stays[lot] else None for lot, legs in enumerate(before)
        )
        rank, _ = network.assess_plan(after)
        # (1.50) binds all cargo here, not only the cargo that was hit.
        second = None if control.expired() else plan(control, closed)
        if second is None or second.itineraries is None:
            warnings.append("the search ended before the cargo that the window hits was planned again")
        elif (replanned := network.assess_plan(second.itineraries)[0]) <= rank:
            after, rank = second.itineraries, replanned
            warnings += [warning for warning in second.warnings if warning not in warnings]
    # A closure only takes plans away, so the open network's bound holds for every window.
    least = open_rank.shortfall if first.status == "optimal" else first.shortfall_bound or 0.0
    proven = ShortfallSteps(network.lots).reaches(least, rank.shortfall)
    proof = certify(
        rank.cost, first.bound if rank.shortfall <= open_rank.shortfall else None, rank_proven=proven
    )
    answer = ScheduleAnswer(
        proof.status,
        after,
        proof.bound,
        starts=(start,),
        warnings=tuple(warnings),
        refused_bound=first.refused_bound,
        shortfall_bound=least,
    )
    if rank < open_rank:
        # What runs with the window runs without it, so a closure never seems to pay.
        first = replace(first, status="feasible", itineraries=after, bound=proof.bound)
    return answer, first


def _place_window(
    programme: Programme, exposed: Mapping[int, list[int]], control: Control
) -> tuple[float, bool]:
    """Step 3, (1.46)-(1.49): the start that hits the fewest cargo, and whether it is proven best.

    `exposed` holds for each lot the legs on the closing tracks that it needs to run.
    """
    import pyomo.environ as pyo

    rows = sorted({row for legs in exposed.values() for row in legs})
    instance, [line] = programme.instance, programme.lines
    earliest, latest, legs = line.works.earliest, instance.latest_end(line.works), instance.legs
    model = pyo.ConcreteModel(name="window-placement")
    model.start, model.end = pyo.Var(bounds=(earliest, latest)), pyo.Var(bounds=(earliest, latest))
    # The thesis has these for each cargo on a leg; they can only agree, so one pair for the leg is enough.
    model.arrives_late = pyo.Var(rows, domain=pyo.Binary)
    model.departs_early = pyo.Var(rows, domain=pyo.Binary)
    model.hit = pyo.Var(list(exposed), domain=pyo.Binary)
    model.cargo_hit = pyo.Objective(expr=pyo.quicksum(model.hit.values()))  # (1.46)
    model.duration = pyo.Constraint(expr=model.end - model.start >= line.duration)  # (1.44)
    model.before_works, model.after_works, model.hits = (pyo.ConstraintList() for _ in range(3))
    for row in rows:
        arrive, depart = legs[row].arrive, legs[row].depart
        model.before_works.add(model.start >= arrive - max(0, arrive - earliest) * model.arrives_late[row])
        model.after_works.add(
            model.end <= depart + max(0, latest - depart) * model.departs_early[row]
        )  # (1.47)
    for cargo, ridden in exposed.items():
        for row in ridden:  # (1.48), (1.49)
            model.hits.add(model.hit[cargo] >= model.arrives_late[row] + model.departs_early[row] - 1)
    if instance.model_file:
        write_model(model, instance.model_file, control)
    outcome = solve_model(model, control, MilpSettings(instance.solve.solver, 0.0, instance.solve.seed))
    if not outcome.solved:
        return line.ranges[0][0], False
    # The start is read from the binaries, which are exact: just after the last leg that runs before it.
    passed = [row for row in rows if model.arrives_late[row].value < 0.5]
    wanted = max([earliest, *(legs[row].arrive for row in passed)])
    start = Job(line.duration, line.ranges).start_from(wanted)
    return start if math.isfinite(start) else line.ranges[0][0], outcome.status == "optimal"
