"""`station-route`: place the trains one after another."""

from collections import Counter
from math import fsum
from typing import Literal

from graphops.certificate import certify
from graphops.control import Control, Progress
from graphops.schema.result import Status
from graphops.schema.station_route import StationRoute, StationRouteResult, Step, TrainPlan
from graphops.station.budget import SearchBudget
from graphops.station.intervals import tidy
from graphops.station.layout import TrackGraph
from graphops.station.routing.moves import Moves
from graphops.station.routing.occupancy import Occupancy
from graphops.station.routing.passage import RouteOutcome, TrainPassage
from graphops.station.routing.reasons import explain
from graphops.station.routing.search import RouteSearch

NAMED_TRAINS = 5


def solve(instance: StationRoute, control: Control) -> StationRouteResult:
    layout = TrackGraph(instance.tracks, instance.forbidden_turns)
    occupancy = Occupancy.of(instance, layout)
    # The rest is for checking and writing.
    control = control.within(control.remaining() - min(0.05 * control.time_limit, 2.0))
    warnings = []
    if instance.model_file:
        from graphops.station.routing.milp import write_first_model

        write_first_model(instance, instance.model_file, control)
    plans: list[TrainPlan] = []
    found = RouteOutcome()
    for train in instance.trains:
        control.on_progress(Progress("routing", done=len(plans), total=len(instance.trains)))
        if control.expired():
            plans.append(TrainPlan(id=train.id, status="undecided", reason="time ran out before its turn"))
            continue
        # One hard train must not use up the time of all that follow.
        turn = control if train is instance.trains[-1] else control.within(control.remaining() / 2)
        search = RouteSearch(Moves(layout, train, instance.time_unit), occupancy)
        if instance.solve.method == "milp":
            from graphops.station.routing.milp import best_by_milp

            found = best_by_milp(search, instance.solve, turn)
        else:
            found = search.best(SearchBudget(turn))
        if found.passage:
            plans.append(_routed(layout, search.moves, found.passage, found.proven))
            occupancy.add(found.passage.holds(search.moves))
            if found.caveat:
                warnings.append(f'train "{train.id}": {found.caveat}')
        elif found.proven:
            plans.append(explain(instance, layout, search, turn))
        else:
            plans.append(TrainPlan(id=train.id, status="undecided", reason=found.caveat))
    return _result(plans, found.bound, warnings)


def _routed(layout: TrackGraph, moves: Moves, passage: TrainPassage, proven: bool) -> TrainPlan:
    steps = []
    for k, (move, hold) in enumerate(zip(passage.path, passage.holds(moves), strict=True)):
        leave = passage.times[k + 1]
        wait = leave - passage.times[k] - moves.length[move] * moves.pace[move]
        steps.append(
            Step(
                track=layout.tracks[hold.track].id,
                enter=hold.start,
                leave=tidy(leave),
                release=hold.end,
                wait=max(0.0, tidy(wait)),
                stop=k == passage.stop,
            )
        )
    return TrainPlan(
        id=moves.train.id,
        status="routed",
        exit_time=tidy(passage.exit_time),
        entry_delay=tidy(passage.times[0] - moves.train.arrival),
        distance=tidy(passage.distance),
        earliest_proven=proven,
        route=steps,
    )


def _result(plans: list[TrainPlan], last_bound: float | None, warnings: list[str]) -> StationRouteResult:
    tally = Counter(plan.status for plan in plans)
    status: Status
    objective = gap = reason = None
    # With several trains no bound is known: another order might do better.
    bound = tidy(last_bound) if len(plans) == 1 and last_bound is not None else None
    if tally["routed"]:
        proof = certify(tidy(fsum(plan.exit_time or 0.0 for plan in plans)), bound)
        status, objective, bound, gap = proof.status, proof.objective, proof.bound, proof.gap
        warnings = [*_left_out(plans, "blocked"), *_left_out(plans, "undecided"), *warnings]
    else:
        status = "timeout" if tally["undecided"] else "infeasible"
        reason = ". ".join(_left_out(plans, "undecided") + _left_out(plans, "blocked"))
    return StationRouteResult(
        status=status,
        reason=reason,
        warnings=warnings,
        objective=objective,
        bound=bound,
        gap=gap,
        routed=tally["routed"],
        blocked=tally["blocked"],
        undecided=tally["undecided"],
        trains=plans,
    )


def _left_out(plans: list[TrainPlan], status: Literal["blocked", "undecided"]) -> list[str]:
    lines = [f'train "{plan.id}" is {status}: {plan.reason}' for plan in plans if plan.status == status]
    if len(lines) > NAMED_TRAINS:
        lines[NAMED_TRAINS:] = [f"{len(lines) - NAMED_TRAINS} more trains are {status}"]
    return lines
