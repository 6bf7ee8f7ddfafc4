"""`--method milp` for one train: the source's model, solved for each candidate route."""

from collections.abc import Sequence
from math import inf

from graphops.core.control import MORE_TIME, Control
from graphops.kinds.station.intervals import EPSILON, lenient
from graphops.kinds.station.routing.candidates import list_candidates
from graphops.kinds.station.routing.passage import RouteOutcome, TrainPassage
from graphops.kinds.station.routing.route_model import choices_on, routes_model, rule_out
from graphops.kinds.station.routing.search import RouteSearch
from graphops.kinds.station.routing.timing import FixedRoute
from graphops.kinds.station.solver_settings import TOO_WIDE, WIDEST_SPAN, exact_settings, is_small
from graphops.schema.station.route import StationRouteOptions
from graphops.solvers.milp import MilpSettings, solve_model
from graphops.solvers.workers import Send, run_isolated

_OUT_OF_TIME = f"time ran out before every candidate route was solved; {MORE_TIME}"


def best_by_milp(search: RouteSearch, options: StationRouteOptions, control: Control) -> RouteOutcome:
    """The earliest exit over the train's candidate routes; proven only if it has no others."""
    listed = list_candidates(search, options.max_routes, control.within(control.remaining() / 2))
    routes = listed.routes
    small = is_small(max((route.choices for route in routes), default=0))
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
    """Routes come shortest first, so only an earlier exit displaces the best so far."""
    best: TrainPassage | None = None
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


def _solve(route: FixedRoute, control: Control, settings: MilpSettings) -> tuple[TrainPassage | None, bool]:
    """The solver picks the intervals and the stop. Its times are only as good as its tolerances."""
    if control.expired():
        return None, False
    model = routes_model([route])
    # Without the arrival, which may dwarf the time that matters.
    model.exit_time.set_value(model.route[0].time[len(route.path)])
    while (outcome := solve_model(model, control, settings)).solved:
        slots, stop, binaries = choices_on(model.route[0])
        if times := route.through(slots, stop):
            return route.passage(times, stop), outcome.status == "optimal"
        rule_out(model, binaries)
    return None, outcome.status == "infeasible"
