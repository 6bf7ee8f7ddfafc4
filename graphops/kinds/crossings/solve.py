"""Solving `crossing-invest`: the plan for the budget, and the frontier of plans for other budgets."""

import math
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from graphops.core.certificate import certify, relative_gap
from graphops.core.control import MORE_TIME, Control, Progress
from graphops.errors import InputError, Problem
from graphops.kinds.crossings.evaluation import (
    ProtectionRows,
    benefit_cost,
    figures,
    level_of,
    ranked_upgrades,
)
from graphops.kinds.crossings.inventory import Inventory, Selection, read_inventory
from graphops.kinds.crossings.knapsack.problem import Knapsack, KnapsackSolution, no_collision_knapsack
from graphops.kinds.crossings.knapsack.solver import KnapsackSolver, safest_plan
from graphops.kinds.crossings.quantile import QuantileSearch
from graphops.kinds.crossings.quantile_bound import undominated
from graphops.schema.crossings.instance import CrossingInvest
from graphops.schema.crossings.result import BudgetPoint, CollisionFigures, CrossingInvestResult, HistoryFit
from graphops.solvers.milp.export import export_model

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

_CHECKING = 12.0
"""Checking and writing a plan take about this many times as long as working out its figures."""
_SMALL_MODEL = 3_000
"""A model of so few options is written in a moment, and needs no process of its own."""


class _BudgetSolver:
    """Finds the best plan for one budget after another, and times their figures to keep the limit."""

    def __init__(self, instance: CrossingInvest, inventory: Inventory, solver: KnapsackSolver) -> None:
        self._instance, self._inventory, self._solver = instance, inventory, solver
        self._protections = ProtectionRows(instance, inventory)
        self._quickest = math.inf

    def figures(self, plan: Selection) -> CollisionFigures:
        began = time.monotonic()
        found = figures(self._instance, self._inventory, plan)
        self._quickest = min(self._quickest, time.monotonic() - began)
        return found

    def seconds_to_search(self, control: Control, plans: int) -> float:
        """Return the time left once enough is kept back to check and write this many plans."""
        return max(0.0, control.remaining() - _CHECKING * self._quickest * (plans + 2))

    def best(self, budget: float, start: Selection, control: Control) -> tuple[Selection, BudgetPoint]:
        choice = self._choose(self._inventory.cost_units(budget), start, control)
        found = self.figures(choice.plan)
        status: Literal["optimal", "feasible"] = "optimal" if choice.exact else "feasible"
        bound = None
        # An infinite objective has no bound to state.
        if found.objective is not None:
            proof = certify(found.objective, choice.bound)
            status, bound = proof.status, proof.bound
        rows = self._protections.of(choice.plan)
        return choice.plan, BudgetPoint(**dict(found), budget=budget, status=status, bound=bound, plan=rows)

    def _choose(self, cost_units: int, start: Selection, control: Control) -> KnapsackSolution:
        instance = self._instance
        if instance.objective == "no-collision":
            return safest_plan(self._inventory, cost_units, self._solver, control, start)
        search = QuantileSearch(self._inventory, cost_units, level_of(instance), self._solver, control, start)
        return search.by_chernoff() if instance.solve.method == "chernoff" else search.by_exact_quantile()


def _frontier_budgets(instance: CrossingInvest, inventory: Inventory) -> list[float]:
    """Evenly from 0 to the budget beyond which more money buys nothing."""
    table, points = inventory.table, instance.solve.frontier or 0
    if points < 2:
        return [instance.budget] * points
    useful = undominated(inventory)
    if instance.objective == "no-collision":
        dearest = table.best(useful, inventory.fatal, inventory.risk, table.cost)
    else:
        dearest = table.best(useful, -table.cost)
    top = table.spent(dearest) * inventory.cost_unit
    budgets = [float(top * step / (points - 1)) for step in range(points)]
    # A sum of many-digit costs may have more digits than a budget is read to.
    if inventory.cost_units(budgets[-1]) < table.spent(dearest):
        budgets[-1] *= 1 + 1e-13
    return budgets


def _warnings(instance: CrossingInvest, best: BudgetPoint, frontier: list[BudgetPoint]) -> list[str]:
    warnings = []
    if best.objective is None:
        warnings.append(
            "every plan within the budget leaves a passage with probability 1, so a collision is certain and "
            "the objective is infinite; this plan makes the sum of the passages' probabilities least"
        )
    if len(frontier) < (asked := instance.solve.frontier or 0):
        done = len(frontier)
        warnings.append(f"time ran out after {done} of the {asked} budgets of the frontier; {MORE_TIME}")
    return warnings


def declines(instance: CrossingInvest) -> None:
    """Refuse a method that does not suit the objective, and a history that cannot be fitted."""
    if instance.solve.method == "chernoff" and instance.objective != "quantile":
        message = 'the method "chernoff" bounds the quantile, so it needs `objective: quantile`'
        raise InputError(Problem(message, instance.source.file, column="objective"))
    if instance.history:
        from graphops.kinds.crossings.history import refuse_unfittable_history

        refuse_unfittable_history(instance)


def _rated(
    instance: CrossingInvest, control: Control, warnings: list[str]
) -> tuple[CrossingInvest, HistoryFit | None]:
    """The instance with the rates that its history gives, if it has one."""
    if not instance.history:
        return instance, None
    from graphops.kinds.crossings.history import estimate_rates

    history = estimate_rates(instance, control, warnings)
    return instance.with_rates([row.collisions_per_year for row in history.crossings]), history


def with_estimated_rates(instance: CrossingInvest, result: Mapping[str, Any]) -> CrossingInvest:
    """Give `verify` the rates that solving would use, where a plan written by hand states none."""
    if instance.kind != "crossing-invest" or result.get("history") is not None:
        return instance
    return _rated(instance, Control(math.inf), [])[0]


def build_model(instance: CrossingInvest) -> "ConcreteModel":
    """Build the MILP of `no-collision`, which is also the problem that `quantile` starts from."""
    inventory = read_inventory(_rated(instance, Control(math.inf), [])[0])
    return _model(no_collision_knapsack(inventory, inventory.cost_units(instance.budget)))


def _model(knapsack: Knapsack) -> "ConcreteModel":
    from graphops.kinds.crossings.knapsack.milp_model import knapsack_model

    return knapsack_model(knapsack)[0]


def solve(instance: CrossingInvest, control: Control) -> CrossingInvestResult:
    """Find the best plan for the budget, and the frontier if it is asked for."""
    warnings: list[str] = []
    instance, history = _rated(instance, control.within(0.6 * control.remaining()), warnings)
    inventory = read_inventory(instance)
    if path := instance.model_file:
        knapsack = no_collision_knapsack(inventory, inventory.cost_units(instance.budget))
        export_model(
            _model, knapsack, path=path, control=control, in_process=len(knapsack.open) <= _SMALL_MODEL
        )

    nothing: Selection = inventory.table.first
    budgets = _frontier_budgets(instance, inventory)
    frontier: list[BudgetPoint] = []

    budget_solver = _BudgetSolver(instance, inventory, KnapsackSolver(instance.solve))
    control.on_progress(Progress("plan"))
    do_nothing = budget_solver.figures(nothing)
    seconds = budget_solver.seconds_to_search(control, 1) / (2 if budgets else 1)
    plan, best = budget_solver.best(instance.budget, nothing, control.within(seconds))
    upgrades = ranked_upgrades(instance, inventory, plan)
    start = nothing
    for done, budget in enumerate(budgets):
        if not (seconds := budget_solver.seconds_to_search(control, done + 2)):
            break
        control.on_progress(Progress("frontier", done=done, total=len(budgets)))
        # Each point starts from the one before, so more money never shows as more risk.
        start, point = budget_solver.best(budget, start, control.within(seconds / (len(budgets) - done)))
        frontier.append(point)

    saved, value = do_nothing.expected_collisions - best.expected_collisions, instance.collision_value
    return CrossingInvestResult(
        **dict(best),
        gap=relative_gap(best.objective, best.bound),
        confidence=instance.confidence,
        do_nothing=do_nothing,
        upgrades=upgrades,
        frontier=frontier,
        history=history,
        benefit_cost=benefit_cost(inventory, value, saved, best.cost) if value else None,
        warnings=warnings + _warnings(instance, best, frontier),
    )
