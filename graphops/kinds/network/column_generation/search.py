"""Running a planner against the clock, and what its prices say about a finished plan."""

from functools import cache, partial
from pathlib import Path

import numpy as np

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.kinds.network.column_generation.annealing import annealed
from graphops.kinds.network.column_generation.arrays import Assignment, Prices
from graphops.kinds.network.column_generation.columns import totals_by_leg
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.enumeration import likeliest_choice
from graphops.kinds.network.column_generation.lns import reworked
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.restricted_mip import build_model
from graphops.kinds.network.model import WEIGHT, NetworkModel, Room
from graphops.schema.network.legs import LOAD_TOLERANCE
from graphops.schema.network.network import Network
from graphops.schema.network.schedule import Schedule
from graphops.solvers.kernels import warm_up


def search_time(instance: Network, control: Control) -> Control:
    """The time limit, less what it takes to explain, check and write a plan of this size."""
    finishing = 0.1 + 1.2e-4 * len(instance.cargo) + 1.2e-5 * len(instance.legs)
    if instance.model_file:
        finishing = 1 + 4 * finishing
    return control.within(max(control.remaining() - finishing, control.remaining() / 3))


def overtime(control: Control) -> Control:
    """The time for what must be done even when time is up or the user has interrupted."""
    seconds = max(control.time_limit - control.elapsed(), 0) + 0.02 * control.time_limit + 0.3
    return Control(min(seconds, 2.0) if control.interrupt.is_set() else seconds)


def before_pricing(control: Control) -> Control:
    """The time for a method that leaves the ranking of bottlenecks to column generation."""
    return control.within(0.96 * control.remaining())


def first_plan(
    context: SolveContext, capacity: Room, control: Control, parent: Planner | None = None
) -> Planner:
    """A planner with its first plan. Time may be up already, but that is quick and worth a little more."""
    return Planner(context, capacity, overtime(control), parent)


def improve(planner: Planner, control: Control) -> None:
    """Search until the instance's gap is proven, or time is up."""
    gap = planner.context.options.gap
    while True:
        (shortfall, cost), refused = planner.value(), planner.refused()
        stage = f"planning, {refused} refused" if refused else "planning"
        control.on_progress(Progress(stage, cost, certify(cost, planner.bound(shortfall)).bound))
        if planner.within(gap):
            planner.finish(control)
        if planner.within(gap):
            return
        if control.expired():
            planner.finish(overtime(control))
            return
        planner.step(control, gap)


def write_choice(planner: Planner, path: Path, control: Control) -> None:
    """Serve `--write-model` for `auto`: write the choice among the itineraries that it generated."""
    from graphops.solvers.milp.export import export_model

    choice = likeliest_choice(planner.relaxation.master, planner.plan)
    export_model(build_model, choice, path=path, control=overtime(control), in_process=True)


def capacity_prices(planner: Planner, control: Control) -> Prices | None:
    """What a unit of each capacity is worth, after a few more rounds if need be; None if still unknown."""
    for _ in range(PARAMETERS.pricing_rounds):
        if planner.prices() is not None or control.expired():
            break
        planner.tighten(control)
    return planner.prices()


def prices_for(
    context: SolveContext, capacity: Room, plan: Assignment, control: Control, parent: Planner | None = None
) -> Prices | None:
    """The same for a plan that has no planner of its own."""
    if control.expired():
        return None
    planner = Planner(context, capacity, control, parent)
    planner.adopt(plan)
    return capacity_prices(planner, control)


def bottlenecks(
    context: SolveContext, plan: Assignment, price: Prices | None
) -> dict[tuple[int, int], float | None]:
    """The row and limit of each knapsack that is full, with its price if that is known.

    It is full if it is at its capacity, or has a price and no room for the largest lot.
    """
    capacity, loads = context.capacity.left, context.loads(plan)
    full = capacity - loads <= LOAD_TOLERANCE * capacity
    if price is not None:
        full |= (price > 0) & (capacity - loads < context.use.max(axis=0, initial=0))
    ridden = loads > 0
    ridden[:, WEIGHT] = totals_by_leg(plan, np.ones(len(plan.columns)), len(loads)) > 0
    legs, limits = np.nonzero(full & ridden)
    worth = [None] * len(legs) if price is None else price[legs, limits].tolist()
    return dict(
        zip(zip(context.departures.rows[legs].tolist(), limits.tolist(), strict=True), worth, strict=True)
    )


def with_kernels_ready(instance: Network, control: Control) -> Control:
    """Compile or load the kernels that an instance needs. Returns the control to go on with."""
    return warm_up(control, partial(run_every_kernel, bool(instance.limits)))


@cache
def run_every_kernel(several_limits: bool = False) -> None:
    """Make a tiny solve that calls each kernel once, and so compiles it or loads it from the cache."""
    # Two lots of 2 want one leg of 3: the relaxation splits one, and a cut follows.
    legs = [
        {"id": f"{t}", "from": "A", "to": "B", "depart": t, "arrive": t + 1, "capacity": 3} for t in (0, 5)
    ]
    cargo = [{"id": name, "origin": "A", "destination": "B", "ready": 0, "weight": 2} for name in "xy"]
    keys = {"kind": "schedule", "horizon": 9, "legs": legs, "cargo": cargo}
    if several_limits:
        keys["limits"] = {"length": "max_length"}
        keys["legs"] = [leg | {"capacities": (3,)} for leg in legs]
        keys["cargo"] = [lot | {"amounts": (1,)} for lot in cargo]
    instance = Schedule.model_validate(keys)
    control = Control(float("inf"))
    with SolveContext(NetworkModel(instance.with_options(threads=1))) as context:
        planner = Planner(context, context.capacity, control)
        master = planner.relaxation.master
        for _ in range(2):
            master.solve(planner.plan, 240, control)
            master.cut()
        random = np.random.default_rng(0)
        list(annealed(master, planner.plan, 1, random))
        list(reworked(master, planner.plan, 100, random))
