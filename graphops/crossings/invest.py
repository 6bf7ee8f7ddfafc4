"""`crossing-invest`: the plan for the budget, and the frontier beside it."""

import math
import time

from graphops.control import Control, Progress
from graphops.crossings.chooser import Chooser
from graphops.crossings.figures import Protections, figures, level_of, ranked_upgrades
from graphops.crossings.front import Choice
from graphops.crossings.inventory import Inventory, Plan, read_inventory
from graphops.crossings.no_collision import safest_plan
from graphops.crossings.quantile import QuantileSearch
from graphops.crossings.quantile_bound import undominated
from graphops.errors import InputError, Problem
from graphops.schema.crossing_invest import CrossingInvest
from graphops.schema.crossing_invest_result import CrossingInvestResult, Figures, FrontierPoint
from graphops.schema.result import OPTIMAL_GAP, relative_gap

_CHECKING = 12.0
"""Checking and writing a plan take about this many times as long as working out its figures."""


class _Planner:
    def __init__(self, instance: CrossingInvest, inventory: Inventory, chooser: Chooser) -> None:
        self._instance, self._inventory, self._chooser = instance, inventory, chooser
        self._protections = Protections(instance, inventory)
        self._quickest = math.inf

    def figures(self, plan: Plan) -> Figures:
        began = time.monotonic()
        found = figures(self._instance, self._inventory, plan)
        self._quickest = min(self._quickest, time.monotonic() - began)
        return found

    def seconds_to_search(self, control: Control, plans: int) -> float:
        """What is left once time is kept back to check and write this many plans, on this machine."""
        return max(0.0, control.remaining() - _CHECKING * self._quickest * (plans + 1))

    def best(self, budget: float, start: Plan, control: Control) -> tuple[Plan, FrontierPoint]:
        choice = self._choose(self._inventory.coins(budget), start, control)
        found = self.figures(choice.plan)
        bound = found.objective if choice.exact else choice.bound
        gap = 0.0 if choice.exact else relative_gap(found.objective, bound)
        point = FrontierPoint(
            **dict(found),
            budget=budget,
            status="optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible",
            bound=bound,
            plan=self._protections.of(choice.plan),
        )
        return choice.plan, point

    def _choose(self, coins: int, start: Plan, control: Control) -> Choice:
        instance = self._instance
        if instance.objective == "no-collision":
            return safest_plan(self._inventory, coins, self._chooser, control, start)
        search = QuantileSearch(self._inventory, coins, level_of(instance), self._chooser, control, start)
        return search.by_chernoff() if instance.solve.method == "chernoff" else search.by_exact_quantile()


def _frontier_budgets(instance: CrossingInvest, inventory: Inventory) -> list[float]:
    """Evenly from 0 to the budget beyond which more money buys nothing."""
    menu, points = inventory.menu, instance.solve.frontier or 0
    if points < 2:
        return [instance.budget] * points
    useful = undominated(inventory)
    if instance.objective == "no-collision":
        dearest = menu.best(useful, inventory.fatal, inventory.risk, menu.cost)
    else:
        dearest = menu.best(useful, -menu.cost)
    top = menu.spent(dearest) * inventory.coin
    budgets = [float(top * step / (points - 1)) for step in range(points)]
    # A sum of many-digit costs may have more digits than a budget is read to.
    if inventory.coins(budgets[-1]) < menu.spent(dearest):
        budgets[-1] *= 1 + 1e-13
    return budgets


def _warnings(instance: CrossingInvest, best: FrontierPoint, frontier: list[FrontierPoint]) -> list[str]:
    warnings = []
    if best.objective is None:
        warnings.append(
            "every plan within the budget leaves a passage with probability 1, so a collision is certain and "
            "the objective is infinite; this plan makes the sum of the passages' probabilities least"
        )
    if len(frontier) < (asked := instance.solve.frontier or 0):
        warnings.append(f"time ran out after {len(frontier)} of the {asked} budgets of the frontier")
    return warnings


def solve(instance: CrossingInvest, control: Control) -> CrossingInvestResult:
    if instance.solve.method == "chernoff" and instance.objective != "quantile":
        message = 'the method "chernoff" bounds the quantile, so it needs `objective: quantile`'
        raise InputError(Problem(message, instance.source.file, column="objective"))
    if instance.model_file:
        from graphops.crossings.knapsack import build_model
        from graphops.milp.export import write_model

        write_model(build_model(instance), instance.model_file)

    inventory = read_inventory(instance)
    nothing: Plan = inventory.menu.first
    budgets = _frontier_budgets(instance, inventory)
    frontier: list[FrontierPoint] = []

    with Chooser(instance.solve) as chooser:
        planner = _Planner(instance, inventory, chooser)
        control.on_progress(Progress("plan"))
        do_nothing = planner.figures(nothing)
        seconds = planner.seconds_to_search(control, 1) / (2 if budgets else 1)
        plan, best = planner.best(instance.budget, nothing, control.within(seconds))
        upgrades = ranked_upgrades(instance, inventory, plan)
        start = nothing
        for done, budget in enumerate(budgets):
            if not (seconds := planner.seconds_to_search(control, done + 2)):
                break
            control.on_progress(Progress("frontier", done=done, total=len(budgets)))
            # Each point starts from the one before, so more money never shows as more risk.
            start, point = planner.best(budget, start, control.within(seconds / (len(budgets) - done)))
            frontier.append(point)

    return CrossingInvestResult(
        **dict(best),
        gap=relative_gap(best.objective, best.bound),
        confidence=instance.confidence,
        do_nothing=do_nothing,
        upgrades=upgrades,
        frontier=frontier,
        warnings=_warnings(instance, best, frontier),
    )
