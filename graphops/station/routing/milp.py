"""`--method milp`: the source's model, solved for each candidate route."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from graphops.control import Control
from graphops.isolation import Send, run_isolated
from graphops.milp import MilpSettings, solve_model
from graphops.milp.export import export_model
from graphops.schema.station_route import StationRoute, StationRouteOptions
from graphops.station.intervals import EPSILON
from graphops.station.routing.candidates import CandidateRoute, list_candidates
from graphops.station.routing.model import first_candidates, routes_model
from graphops.station.routing.passage import RouteOutcome, TrainPassage
from graphops.station.routing.search import RouteSearch
from graphops.station.solver_settings import exact_settings, is_small


def write_first_model(instance: StationRoute, path: Path, control: Control) -> None:
    candidates = first_candidates(instance, control)
    small = is_small(sum(map(_binaries, candidates)))
    export_model(routes_model, candidates, path=path, control=control, in_process=small)
    if len(instance.trains) > 1:
        control.on_warning(f'the model file is for the first train, "{instance.trains[0].id}", alone')


def best_by_milp(search: RouteSearch, options: StationRouteOptions, control: Control) -> RouteOutcome:
    listing = control.within(control.remaining() / 2)
    candidates, all_routes = list_candidates(search, options.max_routes, listing)
    small = is_small(max(map(_binaries, candidates), default=0))
    found: RouteOutcome = (
        run_isolated(_try_each, candidates, exact_settings(options), control=control, in_process=small)
        or RouteOutcome()
    )
    if not found.proven:
        return RouteOutcome(found.passage, caveat="time ran out before every candidate route was solved")
    if not all_routes:
        caveat = (
            f"only its {len(candidates)} shortest routes were tried; raise max_routes, or use method auto"
        )
        return RouteOutcome(found.passage, caveat=caveat)
    return replace(found, bound=found.passage.exit_time if found.passage else None)


def _binaries(route: CandidateRoute) -> int:
    return sum(map(len, route.free))


def _try_each(
    send: Send, control: Control, candidates: Sequence[CandidateRoute], settings: MilpSettings
) -> None:
    """Routes come shortest first, so only an earlier exit displaces the best so far."""
    best: TrainPassage | None = None
    for route in candidates:
        to_beat = best.exit_time - EPSILON if best else inf
        if route.soonest_exit >= to_beat or not all(route.free):
            continue
        if control.expired():
            return
        model = routes_model([replace(route, latest_exit=min(route.latest_exit, to_beat + EPSILON))])
        passage, proven = _solve(model, route, control, settings)
        if passage and passage.exit_time < to_beat:
            best = _with_earliest_times(model, route, passage, control, settings) if proven else passage
            send(RouteOutcome(best))
        if not proven:
            return
    send(RouteOutcome(best, proven=True))


def _solve(
    model: Any, route: CandidateRoute, control: Control, settings: MilpSettings
) -> tuple[TrainPassage | None, bool]:
    block = model.route[0]
    while (outcome := solve_model(model, control, settings)).solved:
        chosen = [index for index, uses in block.uses.items() if uses.value > 0.5]
        stop = next((k for k, stops in block.stops.items() if stops.value > 0.5), None)
        if passage := route.timed([slot for _, slot in chosen], stop):
            return passage, outcome.status == "optimal"
        # These intervals fit only within the solver's tolerance.
        taken = [block.uses[index] for index in chosen] + ([] if stop is None else [block.stops[stop]])
        if not hasattr(model, "near_misses"):
            model.near_misses = pyo.ConstraintList()
        model.near_misses.add(sum(taken) <= len(taken) - 1)
    return None, outcome.status == "infeasible"


def _with_earliest_times(
    model: Any, route: CandidateRoute, passage: TrainPassage, control: Control, settings: MilpSettings
) -> TrainPassage:
    """Of the plans with this exit time, take the one that is earliest all the way, as the search does."""
    times = model.route[0].time
    times[len(route.path)].setub(passage.exit_time - route.train.arrival + EPSILON)
    model.exit_time.set_value(sum(times.values()))
    earliest, _ = _solve(model, route, control, settings)
    return earliest if earliest and earliest.exit_time <= passage.exit_time + EPSILON else passage
