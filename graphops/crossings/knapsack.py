"""The knapsack of Lemma 3.1 as a Pyomo model."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from graphops.control import Control
from graphops.crossings.inventory import Plan, read_inventory
from graphops.crossings.no_collision import no_collision_knapsack
from graphops.crossings.relaxation import Knapsack
from graphops.isolation import Send
from graphops.milp import Outcome, Settings, solve_model
from graphops.schema.crossing_invest import CrossingInvest


def build_model(instance: CrossingInvest) -> Any:
    """The `no-collision` model, which `quantile` also starts from."""
    inventory = read_inventory(instance)
    return _model(no_collision_knapsack(inventory, inventory.coins(instance.budget)))[0]


def _model(knapsack: Knapsack) -> tuple[Any, float]:
    """The model, and the power of ten that lifts its risks clear of a solver's absolute tolerances."""
    menu = knapsack.menu
    options = np.flatnonzero(knapsack.open)
    crossings = menu.crossing[options]
    names = list(zip((crossings + 1).tolist(), (options - menu.first[crossings]).tolist(), strict=True))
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

    def weighted(weights: np.ndarray) -> Any:
        return pyo.quicksum(w * x for w, x in zip(weights.tolist(), install, strict=True) if w)

    if menu.cost[options].any():
        # Solvers take large coefficients for infinite; a power of two shrinks them and loses no digit.
        shrink = 2.0 ** max(0, int(menu.cost[options].max()).bit_length() - 20)
        spent = weighted(menu.cost[options].astype(float) / shrink)
        model.budget = pyo.Constraint(expr=spent <= knapsack.budget / shrink)
    risk = weighted(knapsack.risk[options] * scale) if largest else 0 * install[0]
    model.add_component(f"risk_times_1e{power}", pyo.Objective(expr=risk))
    return model, scale


def solve_knapsack(
    send: Send, knapsack: Knapsack, start: Plan, settings: Settings, seconds: float
) -> tuple[Plan | None, float | None]:
    """A worker's job: send, and at last return, (plan, bound). A plan may be over budget by a tolerance."""
    control = Control(seconds)
    model, scale = _model(knapsack)
    options = np.flatnonzero(knapsack.open)
    for variable, taken in zip(model.install.values(), knapsack.menu.taken(start)[options], strict=True):
        variable.set_value(int(taken))

    def read_plan() -> Plan:
        level = np.zeros(len(knapsack.open))
        level[options] = [variable.value or 0 for variable in model.install.values()]
        return knapsack.menu.best(knapsack.open, -level)

    def improved(_: Outcome) -> None:
        send((read_plan(), None))

    outcome = solve_model(model, control, replace(settings, warm_start=True, on_solution=improved))
    return read_plan() if outcome.solved else None, None if outcome.bound is None else outcome.bound / scale
