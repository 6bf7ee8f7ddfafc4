"""One train's earliest exit by the thesis's model, (2.1)-(2.9), with rules for nodes (`--method milp`).

(2.6) and (2.7) are summed over a track's free intervals. With (2.8) that allows the same plans,
needs no big M, and has a tighter relaxation. Times count from the train's arrival, to keep them small.
The model is solved for each candidate route; on none of those does the train meet its own tail.
"""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

import pyomo.environ as pyo

from graphops.core.control import MORE_TIME, Control
from graphops.kinds.station.effort import TOO_WIDE, WIDEST_SPAN, exact_settings, is_small
from graphops.kinds.station.intervals import EPSILON, lenient
from graphops.kinds.station.routing.candidates import list_candidates
from graphops.kinds.station.routing.passage import FixedRoute, Passage, RouteOutcome
from graphops.kinds.station.routing.search import RouteSearch
from graphops.schema.station.route import StationRouteOptions
from graphops.solvers.milp import MilpSettings, solve_model
from graphops.solvers.workers import Send, run_isolated

_OUT_OF_TIME = f"time ran out before every candidate route was solved; {MORE_TIME}"


class RouteChoices(NamedTuple):
    """What a solver chose on one route."""

    slots: list[int]
    """The free interval of each track and crossing."""
    stop: int | None
    binaries: list[Any]
    """The variables that say so."""


def routes_model(routes: Sequence[FixedRoute]) -> Any:
    """Build the model of one train, which takes one of these routes and exits as early as it can."""
    model = pyo.ConcreteModel(name="station-route")
    leaves = add_train(model, routes)
    model.one_route = pyo.Constraint(expr=model.is_routed == 1)
    arrival = routes[0].train.arrival if routes else 0
    model.exit_time = pyo.Objective(expr=leaves + arrival * model.is_routed)
    return model


def add_train(block: Any, routes: Sequence[FixedRoute]) -> Any:
    """Give each route a block, whose times are 0 unless it is taken; return the time from arrival to exit."""
    block.takes = pyo.Var(range(len(routes)), domain=pyo.Binary)
    block.is_routed = pyo.Var(domain=pyo.Binary)
    block.at_most_one_route = pyo.Constraint(expr=sum(block.takes.values()) == block.is_routed)
    block.route = pyo.Block(range(len(routes)))
    return sum(_add_route(block.route[r], route, block.takes[r]) for r, route in enumerate(routes))


def choices_on(block: Any) -> RouteChoices:
    """Read the solver's choices from the block of a route that is taken."""
    used = [index for index, uses in block.uses.items() if uses.value > 0.5]
    stop = next((k for k, stops in block.stops.items() if stops.value > 0.5), None)
    binaries = [block.uses[index] for index in used] + ([] if stop is None else [block.stops[stop]])
    return RouteChoices([slot for _, slot in used], stop, binaries)


def rule_out(model: Any, binaries: Sequence[Any]) -> None:
    """Add a no-good cut against these `binaries`, whose choices fit only within the solver's tolerance."""
    if not hasattr(model, "near_misses"):
        model.near_misses = pyo.ConstraintList()
    model.near_misses.add(sum(binaries) <= len(binaries) - 1)


def _add_route(block: Any, route: FixedRoute, taken: Any) -> Any:
    train, origin, needs = route.train, route.train.arrival, route.needs
    span = max(0.0, route.latest_exit - origin)
    tracks, nodes = range(len(route.path)), range(len(route.path), len(needs))
    block.time = time = pyo.Var(range(len(tracks) + 1), bounds=(0, span))
    block.uses = uses = pyo.Var(
        [(n, i) for n, need in enumerate(needs) for i in range(len(need.free))], domain=pyo.Binary
    )
    block.stops = pyo.Var(route.stop_places, domain=pyo.Binary)

    def running_time(_: Any, k: int) -> Any:
        stop = train.stop_duration * block.stops[k] if k in route.stop_places else 0
        return time[k + 1] - time[k] >= route.running[k] * taken + stop

    def in_one_interval(_: Any, n: int) -> Any:
        return sum(uses[n, i] for i in range(len(needs[n].free))) == taken

    def entered_when_free(_: Any, n: int) -> Any:
        starts = (max(0.0, start - origin) * uses[n, i] for i, (start, _) in enumerate(needs[n].free))
        return time[needs[n].taken] >= sum(starts)

    def cleared_in_time(_: Any, n: int) -> Any:
        need = needs[n]
        ends = (min(end - origin, span + need.lag) * uses[n, i] for i, (_, end) in enumerate(need.free))
        return time[need.cleared] + need.lag * taken <= sum(ends)

    def no_swap(_: Any, k: int, left: int, entered: int) -> Any:
        return uses[k, left] + uses[k + 1, entered] <= taken

    block.running_time = pyo.Constraint(tracks, rule=running_time)
    for rule in (in_one_interval, entered_when_free, cleared_in_time):
        block.add_component(f"track_{rule.__name__}", pyo.Constraint(tracks, rule=rule))
        block.add_component(f"node_{rule.__name__}", pyo.Constraint(nodes, rule=rule))
    block.no_swap = pyo.Constraint(list(route.swaps), rule=no_swap)
    leaves = time[len(tracks)]
    block.entry_delay = pyo.Constraint(expr=time[0] <= min(train.max_entry_delay, span) * taken)
    block.earliest_exit = pyo.Constraint(expr=leaves >= max(0.0, train.earliest_exit - origin) * taken)
    block.latest_exit = pyo.Constraint(expr=leaves <= span * taken)
    if route.stop_places:
        block.one_stop = pyo.Constraint(expr=sum(block.stops.values()) == taken)
    return leaves


def best_by_milp(search: RouteSearch, options: StationRouteOptions, control: Control) -> RouteOutcome:
    """Find the earliest exit over the train's candidate routes; it is proven only if there are no others."""
    listed = list_candidates(search, options.max_routes, control.within(control.remaining() / 2))
    routes = listed.routes
    small = is_small(max((route.interval_count for route in routes), default=0))
    found: RouteOutcome | None = run_isolated(
        _try_each, routes, exact_settings(options), control=control, in_process=small
    )
    if found is None or not found.proven:
        return found or RouteOutcome(caveat=_OUT_OF_TIME)
    if not listed.complete:
        caveat = f"only its {len(routes)} shortest routes were tried; raise max_routes, or use method auto"
        return RouteOutcome(found.passage, caveat=caveat)
    return found


def _try_each(send: Send, control: Control, routes: Sequence[FixedRoute], settings: MilpSettings) -> None:
    """Solve each route and `send` the best so far. They come shortest first, so only an earlier exit wins."""
    best: Passage | None = None
    trusted_until = routes[0].train.arrival + WIDEST_SPAN if routes else inf
    doubtful = False
    # Intervals far in the future would blur the near ones, so they are let in only if those fail.
    for reach in (trusted_until, inf):
        for whole in routes:
            to_beat = best.exit_time - EPSILON if best else inf
            useful = min(whole.latest_exit, lenient(whole.last_opening + whole.least_time))
            doubtful |= useful > trusted_until
            route = whole.until(min(reach, useful, lenient(to_beat + EPSILON)))
            if route.soonest_exit >= to_beat or not route.is_open:
                continue
            passage, proven = _solve(route, control, settings)
            if passage and passage.exit_time < to_beat:
                best = passage
                send(RouteOutcome(best, caveat=_OUT_OF_TIME))
            if not proven:
                send(RouteOutcome(best, caveat=_OUT_OF_TIME if control.expired() else TOO_WIDE))
                return
        if reach < inf and (best or not doubtful):
            send(RouteOutcome(best, proven=True, bound=best.exit_time if best else None))
            return
    send(RouteOutcome(best, proven=not routes, caveat=TOO_WIDE if routes else None))


def _solve(route: FixedRoute, control: Control, settings: MilpSettings) -> tuple[Passage | None, bool]:
    """Let the solver pick the intervals and the stop, time them exactly, and say whether that is proven."""
    if control.expired():
        return None, False
    model = routes_model([route])
    # Without the arrival, which may dwarf the time that matters.
    model.exit_time.set_value(model.route[0].time[len(route.path)])
    while (outcome := solve_model(model, control, settings)).solved:
        slots, stop, binaries = choices_on(model.route[0])
        if times := route.earliest_within(slots, stop):
            return route.passage(times, stop), outcome.status == "optimal"
        rule_out(model, binaries)
    return None, outcome.status == "infeasible"
