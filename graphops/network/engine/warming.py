"""Compiling or loading every kernel before the search starts, so that no later run has to stop for one."""

from functools import cache

from graphops.control import Control
from graphops.network.engine.compiled import NOTICE, announcing_compilation
from graphops.network.engine.depot import Depot
from graphops.network.engine.planner import Planner
from graphops.schema.schedule import Schedule

_LEAST_SEARCH = 3.0


def warm_up(control: Control) -> Control:
    """Returns the control to go on with. If compiling used up a short time limit, it is a later one."""
    compiled = False

    def tell() -> None:
        nonlocal compiled
        compiled = True
        control.on_notice(NOTICE)

    with announcing_compilation(tell):
        _run_every_kernel()
    if not compiled:
        return control
    limit = max(control.time_limit, control.elapsed() + min(control.time_limit, _LEAST_SEARCH))
    return Control(limit, control.started, control.interrupt, control.on_progress, control.on_notice)


@cache
def _run_every_kernel() -> None:
    # Two lots of 2 want one leg of 3: the relaxation splits one, and a cut follows.
    legs = [
        {"id": f"{t}", "from": "A", "to": "B", "depart": t, "arrive": t + 1, "capacity": 3} for t in (0, 5)
    ]
    cargo = [{"id": name, "origin": "A", "destination": "B", "ready": 0, "weight": 2} for name in "xy"]
    instance = Schedule.model_validate({"kind": "schedule", "horizon": 9, "legs": legs, "cargo": cargo})
    control = Control(float("inf"))
    with Depot(instance.with_options(threads=1)) as depot:
        planner = Planner(depot, depot.timetable.capacity, control)
        master = planner.costs.master
        for _ in range(2):
            master.solve(planner.plan, 240, control)
            master.cut()
        planner.step(control, gap=1.0)
