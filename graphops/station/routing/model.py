"""The source's model of a route, (2.1)-(2.9), in Pyomo.

(2.6) and (2.7) are summed over a track's free intervals. With (2.8) that allows the same plans,
needs no big M, and has a tighter relaxation. Times count from the train's arrival, to keep them small.
"""

from collections.abc import Sequence
from math import inf
from typing import Any

import pyomo.environ as pyo

from graphops.control import Control
from graphops.schema.station_route import StationRoute
from graphops.station.layout import TrackGraph
from graphops.station.routing.candidates import CandidateRoute, list_candidates
from graphops.station.routing.moves import Moves
from graphops.station.routing.occupancy import Occupancy
from graphops.station.routing.search import RouteSearch


def build_model(instance: StationRoute) -> Any:
    """One model that picks among the candidate routes of the first train."""
    return routes_model(first_candidates(instance, Control(inf)))


def first_candidates(instance: StationRoute, control: Control) -> list[CandidateRoute]:
    layout = TrackGraph(instance.tracks, instance.forbidden_turns)
    moves = Moves(layout, instance.trains[0], instance.time_unit)
    search = RouteSearch(moves, Occupancy.of(instance, layout))
    return list_candidates(search, instance.solve.max_routes, control)[0]


def routes_model(candidates: Sequence[CandidateRoute]) -> Any:
    """A block for each route. All the times of a route that is not taken are 0."""
    model = pyo.ConcreteModel(name="station-route")
    # With no route there is still one variable, held at 0, so that the model is infeasible and not empty.
    model.takes = pyo.Var(range(len(candidates) or 1), domain=pyo.Binary, bounds=(0, 1 if candidates else 0))
    model.one_route = pyo.Constraint(expr=sum(model.takes.values()) == 1)
    model.route = pyo.Block(range(len(candidates)))
    exits = [_add_route(model.route[r], route, model.takes[r]) for r, route in enumerate(candidates)]
    model.exit_time = pyo.Objective(expr=sum(exits) if exits else model.takes[0])
    return model


def _add_route(block: Any, route: CandidateRoute, taken: Any) -> Any:
    train, origin = route.train, route.train.arrival
    places = range(len(route.path))
    block.time = time = pyo.Var(range(len(places) + 1), bounds=(0, route.latest_exit - origin))
    block.uses = pyo.Var([(k, i) for k in places for i in range(len(route.free[k]))], domain=pyo.Binary)
    block.stops = pyo.Var(route.stop_places, domain=pyo.Binary)

    def running_time(_: Any, k: int) -> Any:
        stop = train.stop_duration * block.stops[k] if k in route.stop_places else 0
        return time[k + 1] - time[k] >= route.running[k] * taken + stop

    def one_interval(_: Any, k: int) -> Any:
        return sum(block.uses[k, i] for i in range(len(route.free[k]))) == taken

    def enters_when_free(_: Any, k: int) -> Any:
        starts = (max(0.0, start - origin) * block.uses[k, i] for i, (start, _) in enumerate(route.free[k]))
        return time[k] >= sum(starts)

    def clears_in_time(_: Any, k: int) -> Any:
        later, lag = route.clearing[k]
        ends = ((end - origin) * block.uses[k, i] for i, (_, end) in enumerate(route.free[k]))
        return time[later] + lag * taken <= sum(ends)

    for rule in (running_time, one_interval, enters_when_free, clears_in_time):
        block.add_component(rule.__name__, pyo.Constraint(places, rule=rule))
    leaves = time[len(places)]
    block.entry_delay = pyo.Constraint(expr=time[0] <= min(train.max_entry_delay, route.latest_exit) * taken)
    block.earliest_exit = pyo.Constraint(expr=leaves >= max(0.0, train.earliest_exit - origin) * taken)
    block.latest_exit = pyo.Constraint(expr=leaves <= (route.latest_exit - origin) * taken)
    if route.stop_places:
        block.one_stop = pyo.Constraint(expr=sum(block.stops.values()) == taken)
    return leaves + origin * taken
