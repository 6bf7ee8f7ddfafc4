"""Solving one knapsack, whatever the magnitudes of its risks.

A narrow core search settles most knapsacks. Where it cannot, the MILP solver and then a wide search follow.
Risks may differ by more than a float can hold in one sum, so each time the best plan improves greatly, the
options that dwarf it are closed and the search is repeated at the finer scale.
"""

import math

import numpy as np

from graphops.core.control import Control
from graphops.kinds.crossings.inventory import Inventory, Selection
from graphops.kinds.crossings.knapsack.expanding_core import ROUNDING, search_core
from graphops.kinds.crossings.knapsack.problem import Knapsack, KnapsackSolution, no_collision_knapsack, relax
from graphops.schema.crossings.instance import CrossingOptions
from graphops.solvers.milp import MilpSettings
from graphops.solvers.workers import stream_isolated

NARROW, WIDE = 20_000, 400_000
"""States kept in the first pass of the core search, and in the second."""
_RESCALE = 8.0
"""When the best plan's risk falls by this factor, search again without the options that dwarf it."""
_MINOR = 1e-8
"""A crossing with less than this share of the greatest risk at stake is settled apart."""
_SOLVER_MARGIN = 1e-8


class KnapsackSolver:
    """Solves knapsacks by the method, and to the gap, that the options ask for."""

    def __init__(self, options: CrossingOptions) -> None:
        self.gap = options.gap
        self._settings = MilpSettings(solver=options.solver, gap=options.gap * 0.9, seed=options.seed)
        self._solver_first = options.method == "milp" or options.solver != "highs"

    def solve(self, knapsack: Knapsack, control: Control, start: Selection | None = None) -> KnapsackSolution:
        """Find the plan of least risk, beginning from `start`. The knapsack must have a plan."""
        plan = start if start is not None and knapsack.open[start].all() else knapsack.cheapest()
        while True:
            excess, floor, plan = _reduce(knapsack, plan)
            before = excess.total(plan)
            choice = self._search(excess, floor, plan, control)
            plan = choice.plan
            if excess.total(plan) * _RESCALE >= before or control.expired():
                break
        if choice.exact:
            plan = _settle_minor(excess, plan, control)
        # A search cut short before it could be repeated at a finer scale proves only what it could resolve.
        exact = choice.exact and excess.total(plan) * _RESCALE >= before
        total = knapsack.total(plan)
        bound = total if exact else floor + max(0.0, choice.bound - ROUNDING * before)
        return KnapsackSolution(plan, bound, exact)

    def _search(
        self, knapsack: Knapsack, floor: float, plan: Selection, control: Control
    ) -> KnapsackSolution:
        relaxed = relax(knapsack)
        bound = relaxed.bound
        for step in ("solver", "narrow", "wide") if self._solver_first else ("narrow", "solver", "wide"):
            enough = 0.95 * self.gap * (floor + bound)
            share = control if step == "wide" else control.within(control.remaining() * 2 / 3)
            if step == "solver":
                # Asked for, it gets the whole model; as a fallback, only the options that could still matter.
                room = np.inf if self._solver_first else knapsack.total(plan) * (1 + ROUNDING) - relaxed.bound
                core = knapsack.only((relaxed.reduced_cost <= room) | knapsack.table.taken(plan))
                choice = self._ask_solver(core, plan, share)
            elif knapsack.total(plan):
                width = NARROW if step == "narrow" else WIDE
                choice = search_core(knapsack, relaxed, plan, width, enough, share)
            else:
                choice = KnapsackSolution(plan, 0.0, True)
            if choice.exact:
                return choice
            plan, bound = choice.plan, max(bound, choice.bound)
            if step == "solver" and self._solver_first:
                # The core search still has to settle what lies within the solver's tolerances.
                continue
            if knapsack.total(plan) - bound <= self.gap * (floor + bound) or control.expired():
                break
        return KnapsackSolution(plan, bound, False)

    def _ask_solver(self, knapsack: Knapsack, plan: Selection, control: Control) -> KnapsackSolution:
        """Let the MILP solver better `plan`. It may overspend by a tolerance, so its plans are checked."""
        from graphops.kinds.crossings.knapsack.milp_model import solve_knapsack

        bound, margin = 0.0, _SOLVER_MARGIN * knapsack.total(plan)
        if control.expired():
            return KnapsackSolution(plan, bound, False)
        for found, proven in stream_isolated(solve_knapsack, knapsack, plan, self._settings, control=control):
            if found is not None and knapsack.table.spent(found) <= knapsack.budget:
                plan = _better(knapsack, plan, found)
            if proven is not None:
                bound = proven - margin
        return KnapsackSolution(plan, bound, False)


def _better(knapsack: Knapsack, plan: Selection, rival: Selection) -> Selection:
    """The safer plan; of two as safe, the cheaper."""
    total, rival_total = knapsack.total(plan), knapsack.total(rival)
    if abs(total - rival_total) <= ROUNDING * total:
        return rival if knapsack.table.spent(rival) < knapsack.table.spent(plan) else plan
    return rival if rival_total < total else plan


def _reduce(knapsack: Knapsack, plan: Selection) -> tuple[Knapsack, float, Selection]:
    """Close what cannot be in a better plan, until no open option has much more risk than the plan in hand.

    Sums of the open options then keep their digits, even where 1e-12 stood beside 1.
    Returns the knapsack of the risk that is still in question, the risk that is not, and the plan.
    """
    settled = 0.0
    while True:
        knapsack, floor = (knapsack.affordable() or knapsack).above_floor()
        settled += floor
        before = knapsack.total(plan)
        knapsack = knapsack.only(knapsack.risk <= before * (1 + ROUNDING))
        plan = _better(knapsack, plan, relax(knapsack).filled)
        if knapsack.total(plan) * 2 >= before:
            return knapsack, settled, plan


def _settle_minor(knapsack: Knapsack, plan: Selection, control: Control) -> Selection:
    """Choose again at the crossings whose risk was lost in rounding beside the rest, which stay fixed."""
    table = knapsack.table
    while not control.expired():
        at_stake = np.maximum.reduceat(np.where(knapsack.open, knapsack.risk, 0.0), table.first)
        minor = at_stake < _MINOR * at_stake.max()
        if not at_stake[minor].any():
            break
        knapsack, _, plan = _reduce(knapsack.only(minor[table.crossing] | table.taken(plan)), plan)
        if knapsack.total(plan):
            plan = search_core(knapsack, relax(knapsack), plan, NARROW, np.inf, control).plan
    return plan


def safest_plan(
    inventory: Inventory, budget: int, solver: KnapsackSolver, control: Control, start: Selection
) -> KnapsackSolution:
    """Answer the objective `no-collision`: find the plan with the least −ln P(no collision)."""
    choice = solver.solve(no_collision_knapsack(inventory, budget), control, start)
    return KnapsackSolution(choice.plan, math.inf, True) if inventory.fatal[choice.plan].any() else choice
