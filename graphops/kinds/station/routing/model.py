"""A `station-route` instance as one Pyomo model, for `--write-model` and `bench`."""

from math import inf
from pathlib import Path
from typing import Any

from graphops.core.control import Control
from graphops.kinds.station.routing.candidates import list_candidates
from graphops.kinds.station.routing.joint_model import all_trains_model
from graphops.kinds.station.routing.plan import StationPlan
from graphops.kinds.station.routing.route_model import routes_model
from graphops.kinds.station.routing.timing import FixedRoute
from graphops.kinds.station.solver_settings import is_small
from graphops.schema.station.route import StationRoute
from graphops.solvers.milp.export import export_model


def build_model(instance: StationRoute) -> Any:
    """The joint model under `order: best`; otherwise one that picks among the routes of the first train."""
    return _model(_candidates(instance, Control(inf)), instance.buffer)


def write_model(instance: StationRoute, path: Path, control: Control) -> None:
    """Write the model of `build_model`, within the time limit."""
    trains = _candidates(instance, control.within(control.remaining() / 4))
    small = is_small(sum(route.choices for routes in trains for route in routes) * len(trains))
    export_model(_model, trains, instance.buffer, path=path, control=control, in_process=small)
    if len(trains) < len(instance.trains):
        first = instance.trains[0].id
        control.on_warning(
            f'the model file is for the first train, "{first}", alone; --order best writes all'
        )


def _candidates(instance: StationRoute, control: Control) -> list[list[FixedRoute]]:
    plan = StationPlan(instance)
    trains = range(len(instance.trains) if instance.solve.order == "best" else 1)
    return [
        list_candidates(plan.new_search(train), instance.solve.max_routes, control).routes for train in trains
    ]


def _model(trains: list[list[FixedRoute]], buffer: float) -> Any:
    return routes_model(trains[0]) if len(trains) == 1 else all_trains_model(trains, buffer)
