"""The multiple-choice knapsack as a Pyomo model."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from graphops.core.arrays import Floats
from graphops.core.control import Control
from graphops.kinds.crossings.inventory import Selection
from graphops.kinds.crossings.knapsack.problem import Knapsack
from graphops.solvers.milp import MilpOutcome, MilpSettings, solve_model

MilpAnswer = tuple[Selection | None, float | None]
"""A plan and a bound, as far as the solver has them."""


def knapsack_model(knapsack: Knapsack) -> tuple[pyo.ConcreteModel, float]:
    """Build the MILP. Also returns the factor that lifts its risks clear of absolute tolerances."""
    table = knapsack.table
    options = np.flatnonzero(knapsack.open)
    crossings = table.crossing[options]
    names = list(zip((crossings + 1).tolist(), (options - table.first[crossings]).tolist(), strict=True))
    largest = float(knapsack.risk[options].max())
    power = min(300, max(0, 4 - math.ceil(math.log10(largest)))) if largest else 0
    scale = 10.0**power

    model = pyo.ConcreteModel("crossing_invest")
    model.install = pyo.Var(names, domain=pyo.Binary)
    install = list(model.install.values())
    systems: dict[int, list[Any]] = {}
    for (crossing, _), variable in zip(names, install, strict=True):
        systems.setdefault(crossing, []).append(variable)
    model.one_system = pyo.Constraint(list(systems), rule=lambda _, crossing: sum(systems[crossing]) == 1)

    def weighted(weights: Floats) -> Any:
        return pyo.quicksum(w * x for w, x in zip(weights.tolist(), install, strict=True) if w)

    if table.cost[options].any():
        # Solvers take large coefficients for infinite; a power of two shrinks them and loses no digit.
        shrink = 2.0 ** max(0, int(table.cost[options].max()).bit_length() - 20)
        spent = weighted(table.cost[options].astype(float) / shrink)
        model.budget = pyo.Constraint(expr=spent <= knapsack.budget / shrink)
    risk = weighted(knapsack.risk[options] * scale) if largest else 0 * install[0]
    model.add_component(f"risk_times_1e{power}", pyo.Objective(expr=risk))
    return model, scale


def solve_knapsack(
    send: Callable[[MilpAnswer], None],
    control: Control,
    knapsack: Knapsack,
    start: Selection,
    settings: MilpSettings,
) -> MilpAnswer:
    """Solve the MILP from `start`, as a worker's job that gives each better plan to `send`.

    A plan may be over the budget by the solver's tolerance.
    """
    model, scale = knapsack_model(knapsack)
    options = np.flatnonzero(knapsack.open)
    for variable, taken in zip(model.install.values(), knapsack.table.taken(start)[options], strict=True):
        variable.set_value(int(taken))

    def selected() -> Selection:
        level = np.zeros(len(knapsack.open))
        level[options] = [variable.value or 0 for variable in model.install.values()]
        return knapsack.table.best(knapsack.open, -level)

    def improved(_: MilpOutcome) -> None:
        send((selected(), None))

    outcome = solve_model(model, control, replace(settings, warm_start=True, on_solution=improved))
    return selected() if outcome.solved else None, None if outcome.bound is None else outcome.bound / scale
