"""A tiny solve that calls each kernel once."""

from functools import cache

import numpy as np

from graphops.core.control import Control
from graphops.kinds.network.column_generation.annealing import annealed
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.local_search import reworked
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.replanning import Situation
from graphops.schema.network.schedule import Schedule


@cache
def run_every_kernel() -> None:
    """Compile the kernels, or load them from the cache."""
    # Two lots of 2 want one leg of 3: the relaxation splits one, and a cut follows.
    legs = [
        {"id": f"{t}", "from": "A", "to": "B", "depart": t, "arrive": t + 1, "capacity": 3} for t in (0, 5)
    ]
    cargo = [{"id": name, "origin": "A", "destination": "B", "ready": 0, "weight": 2} for name in "xy"]
    instance = Schedule.model_validate({"kind": "schedule", "horizon": 9, "legs": legs, "cargo": cargo})
    control = Control(float("inf"))
    with SolveContext(Situation(instance.with_options(threads=1))) as context:
        planner = Planner(context, context.timetable.capacity, control)
        master = planner.costs.master
        for _ in range(2):
            master.solve(planner.plan, 240, control)
            master.cut()
        random = np.random.default_rng(0)
        list(annealed(master, planner.plan, 1, random))
        list(reworked(master, planner.plan, 100, random))
