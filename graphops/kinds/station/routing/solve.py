"""`station-route`: place the trains, in turn or in the best order, and say what became of each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from math import fsum, inf
from pathlib import Path
from typing import Any, Literal

from graphops.core.certificate import certify
from graphops.core.control import MORE_TIME, Control
from graphops.kinds.station.effort import is_small, share_time, solving_time
from graphops.kinds.station.intervals import EPSILON, tidy
from graphops.kinds.station.routing.best_order import choose_order
from graphops.kinds.station.routing.candidates import list_candidates
from graphops.kinds.station.routing.moves import Moves
from graphops.kinds.station.routing.passage import FixedRoute
from graphops.kinds.station.routing.plan import StationPlan
from graphops.kinds.station.routing.reasons import explain
from graphops.schema.station.route import StationRoute, StationRouteResult, Step, TrainPlan
from graphops.solvers.milp.export import export_model

NAMED_TRAINS = 5


def solve(instance: StationRoute, control: Control) -> StationRouteResult:
    """Route the trains with the options in `instance.solve`."""
    control = solving_time(control)
    if instance.model_file:
        _write_model(instance, instance.model_file, control)
    plan, count = StationPlan(instance), len(instance.trains)
    groups = choose_order(plan, control) if instance.solve.order == "best" and count > 1 else None
    entries: dict[int, TrainPlan] = {}
    if groups:
        for train, (passage, _) in plan.placed.items():
            as_if_alone = passage.exit_time <= groups.soonest[train] + EPSILON
            entries[train] = _routed(plan, train, plan.search(train).moves, as_if_alone)
    caveats = []
    bound = None
    for train, turn in share_time([train for train in range(count) if train not in entries], control):
        entries[train], bound, caveat = _take_turn(plan, train, turn)
        if caveat:
            caveats.append(f'train "{entries[train].id}": {caveat}')
    plans = [entries[train] for train in range(count)]
    if groups:
        result = _result(instance, plans, groups.bound(len(plan.placed)), groups.most_routed, caveats)
        if groups.caveat and result.status == "feasible" and instance.solve.method == "milp":
            control.on_warning(f"the plan is not proven best: {groups.caveat}")
        return result
    # Of several trains placed in turn no bound is known: another order might do better.
    return _result(instance, plans, bound if count == 1 else None, count, caveats)


def _take_turn(plan: StationPlan, train: int, control: Control) -> tuple[TrainPlan, float | None, str | None]:
    """Place one train. Returns its entry, a bound on its exit, and what is unproven about its route."""
    name = plan.instance.trains[train].id
    if control.expired():
        reason = f"time ran out before its turn; {MORE_TIME}"
        return TrainPlan(id=name, status="undecided", reason=reason), None, None
    search = plan.new_search(train)
    found = plan.place(train, search, control)
    if found.passage:
        return _routed(plan, train, search.moves, found.proven), found.bound, found.caveat
    if found.proven:
        return explain(plan.instance, search, control), None, None
    return TrainPlan(id=name, status="undecided", reason=found.caveat), found.bound, None


def _routed(plan: StationPlan, row: int, moves: Moves, proven: bool) -> TrainPlan:
    (passage, holds), train, layout = plan.placed[row], moves.train, plan.layout
    running = [moves.running[move] for move in passage.path]
    steps = [
        Step(
            track=layout.names[hold.track],
            enter=hold.start,
            leave=tidy(passage.times[k + 1]),
            release=hold.end,
            wait=_spare(passage.times[k + 1], passage.times[k] + running[k]),
            stop=k == passage.stop,
        )
        for k, hold in enumerate(holds)
    ]
    stop_duration = 0.0 if passage.stop is None else train.stop_duration
    entered_by = layout.tracks[holds[0].track].other_end(layout.names[holds[0].exit_node])
    alone = plan.unhindered_exit.get(row)
    return TrainPlan(
        id=train.id,
        status="routed",
        exit_time=tidy(passage.exit_time),
        entry_delay=_spare(passage.times[0], train.arrival),
        distance=tidy(passage.distance),
        entry_node=train.entry_node or entered_by,
        platform=None if passage.stop is None else layout.tracks[holds[passage.stop].track].label,
        waiting=_spare(passage.exit_time, train.arrival + fsum(running) + stop_duration),
        delay=None if alone is None else _spare(passage.exit_time, alone),
        earliest_proven=proven,
        route=steps,
    )


def _spare(time: float, soonest: float) -> float:
    return tidy(time - soonest) if time - soonest > EPSILON else 0.0


def _result(
    instance: StationRoute, plans: list[TrainPlan], bound: float | None, most_routed: int, caveats: list[str]
) -> StationRouteResult:
    tally, order = Counter(plan.status for plan in plans), instance.solve.order
    blocked, undecided = _left_out(instance, plans, "blocked"), _left_out(instance, plans, "undecided")
    bound = None if bound is None else tidy(bound)
    if not tally["routed"]:
        return StationRouteResult(
            status="timeout" if undecided else "infeasible",
            reason=". ".join(undecided + blocked),
            bound=bound if len(plans) == 1 else None,
            order=order,
            blocked=tally["blocked"],
            undecided=tally["undecided"],
            trains=plans,
        )
    objective = tidy(fsum(plan.exit_time or 0.0 for plan in plans))
    # Each exit is rounded, and may be a tolerance earlier than the search that bounds it would accept.
    proof = certify(objective, bound, rank_proven=tally["routed"] == most_routed, scale=20 * len(plans))
    delays = [plan.delay for plan in plans if plan.route]
    if len(caveats) > NAMED_TRAINS:
        caveats[NAMED_TRAINS:] = [f"the routes of {len(caveats) - NAMED_TRAINS} more trains are unproven"]
    return StationRouteResult(
        **asdict(proof),
        warnings=[*blocked, *undecided, *caveats],
        order=order,
        routed=tally["routed"],
        routed_bound=most_routed if order == "best" else None,
        total_delay=None if None in delays else tidy(fsum(delay or 0.0 for delay in delays)),
        blocked=tally["blocked"],
        undecided=tally["undecided"],
        trains=plans,
    )


def _left_out(
    instance: StationRoute, plans: Sequence[TrainPlan], status: Literal["blocked", "undecided"]
) -> list[str]:
    new_trains = {plan.id for plan in plans if plan.route} if instance.solve.order == "given" else set()

    def advice(among: Sequence[TrainPlan]) -> str:
        """Another order can help only a train that the other new trains are, or may be, in the way of."""
        helps = any(
            plan.blockers_suffice is False or any(held.train in new_trains for held in plan.blockers)
            for plan in among
        )
        return "; --order best may find room" if helps and new_trains else ""

    left = [plan for plan in plans if plan.status == status]
    lines = [f'train "{plan.id}" is {status}: {plan.reason}{advice([plan])}' for plan in left[:NAMED_TRAINS]]
    if rest := left[NAMED_TRAINS:]:
        lines.append(f"{len(rest)} more trains are {status}{advice(rest)}")
    return lines


def build_model(instance: StationRoute) -> Any:
    """Build the joint model under `order: best`; otherwise one that picks among the first train's routes."""
    return _model(_candidates(instance, Control(inf)), instance.buffer)


def _write_model(instance: StationRoute, path: Path, control: Control) -> None:
    """Write the model of `build_model`, within the time limit."""
    trains = _candidates(instance, control.within(control.remaining() / 4))
    if instance.solve.order == "best" and len(trains) < len(instance.trains):
        control.on_warning(
            f"{path} was not written: time ran out while routes were being listed; {MORE_TIME}"
        )
        return
    small = is_small(sum(route.interval_count for routes in trains for route in routes) * len(trains))
    export_model(_model, trains, instance.buffer, path=path, control=control, in_process=small)
    if len(trains) < len(instance.trains):
        first = f'the first train, "{instance.trains[0].id}"'
        control.on_warning(f"the model file is for {first}, alone; --order best writes all")


def _candidates(instance: StationRoute, control: Control) -> list[list[FixedRoute]]:
    """The routes of each train in the model, or of the first few if time runs out."""
    plan, options = StationPlan(instance), instance.solve
    found = []
    for train in range(len(instance.trains) if options.order == "best" else 1):
        if train and control.expired():
            break
        found.append(list_candidates(plan.new_search(train), options.max_routes, control).routes)
    return found


def _model(trains: list[list[FixedRoute]], buffer: float) -> Any:
    from graphops.kinds.station.routing.milp.joint import all_trains_model
    from graphops.kinds.station.routing.milp.one_train import routes_model

    return routes_model(trains[0]) if len(trains) == 1 else all_trains_model(trains, buffer)
