"""Step 3: the window that hits the fewest cargo of a given plan, (1.46)-(1.49)."""

from collections.abc import Mapping

import pyomo.environ as pyo

from graphops.core.control import Control
from graphops.kinds.network.windows import candidates as window_candidates
from graphops.schema.network.window import NetworkWindow
from graphops.solvers.milp import MilpSettings, solve_model
from graphops.solvers.milp.export import write_model


def place_window(
    instance: NetworkWindow, exposed: Mapping[int, list[int]], control: Control
) -> tuple[float, bool]:
    """The start, and whether it is proven best. `exposed` holds each cargo's legs on the closing tracks."""
    rows = sorted({row for legs in exposed.values() for row in legs})
    earliest, latest, legs = instance.window.earliest, instance.latest, instance.legs
    model = pyo.ConcreteModel(name="window-placement")
    model.start, model.end = pyo.Var(bounds=(earliest, latest)), pyo.Var(bounds=(earliest, latest))
    # The source has these for each cargo on a leg; they can only agree, so one pair for the leg is enough.
    model.arrives_late = pyo.Var(rows, domain=pyo.Binary)
    model.departs_early = pyo.Var(rows, domain=pyo.Binary)
    model.hit = pyo.Var(list(exposed), domain=pyo.Binary)
    model.cargo_hit = pyo.Objective(expr=pyo.quicksum(model.hit.values()))  # (1.46)
    model.duration = pyo.Constraint(expr=model.end - model.start >= instance.window.duration)  # (1.44)
    model.before_works, model.after_works, model.hits = (pyo.ConstraintList() for _ in range(3))
    for row in rows:
        arrive, depart = legs[row].arrive, legs[row].depart
        model.before_works.add(model.start >= arrive - max(0, arrive - earliest) * model.arrives_late[row])
        model.after_works.add(
            model.end <= depart + max(0, latest - depart) * model.departs_early[row]
        )  # (1.47)
    for cargo, ridden in exposed.items():
        for row in ridden:  # (1.48), (1.49)
            model.hits.add(model.hit[cargo] >= model.arrives_late[row] + model.departs_early[row] - 1)
    if instance.model_file:
        write_model(model, instance.model_file, control)
    outcome = solve_model(model, control, MilpSettings(instance.solve.solver, 0.0, instance.solve.seed))
    if not outcome.solved:
        return earliest, False
    # The start is read from the binaries, which are exact: just after the last leg that runs before it.
    passed = [row for row in rows if model.arrives_late[row].value < 0.5]
    return window_candidates.starts(instance, passed)[-1], outcome.status == "optimal"
