"""Solving one knapsack at any magnitude: the exact front search, and the MILP solver beside it."""

from typing import Self

import numpy as np

from graphops.control import Control
from graphops.crossings.front import ROUNDING, Choice, search_front
from graphops.crossings.inventory import Plan
from graphops.crossings.relaxation import Knapsack, relax
from graphops.isolation import Worker
from graphops.milp import Settings
from graphops.schema.crossing_invest import CrossingOptions

NARROW, WIDE = 20_000, 400_000
"""States kept in the first pass of the front search, and in the second."""
_RESCALE = 8.0
"""When the best plan's risk falls by this factor, search again without the options that dwarf it."""
_MINOR = 1e-8
_SOLVER_MARGIN = 1e-8


class Chooser:
    """Holds the options, and the solver's process from one knapsack to the next."""

    def __init__(self, options: CrossingOptions) -> None:
        self.gap = options.gap
        self._settings = Settings(solver=options.solver, gap=options.gap * 0.9, seed=options.seed)
        self._solver_first = options.method == "milp" or options.solver != "highs"
        self._worker: Worker | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._worker:
            self._worker.close()
            self._worker = None

    def choose(self, knapsack: Knapsack, control: Control, start: Plan | None = None) -> Choice:
        """The knapsack must have a plan. `start` is one to beat."""
        plan = start if start is not None and knapsack.open[start].all() else knapsack.cheapest()
        while True:
            excess, floor, plan = _focus(knapsack, plan)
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
        bound = total if exact else min(total, floor + max(0.0, choice.bound - ROUNDING * before))
        return Choice(plan, bound, exact)

    def _search(self, knapsack: Knapsack, floor: float, plan: Plan, control: Control) -> Choice:
        relaxed = relax(knapsack)
        bound = relaxed.bound
        for step in ("solver", "narrow", "wide") if self._solver_first else ("narrow", "solver", "wide"):
            enough = 0.95 * self.gap * (floor + bound)
            share = control if step == "wide" else control.within(control.remaining() * 2 / 3)
            if step == "solver":
                # Asked for, it gets the whole model; as a fallback, only the options that could still matter.
                room = np.inf if self._solver_first else knapsack.total(plan) * (1 + ROUNDING) - relaxed.bound
                core = knapsack.only((relaxed.regret <= room) | knapsack.menu.taken(plan))
                choice = self._ask_solver(core, plan, share)
            elif knapsack.total(plan):
                width = NARROW if step == "narrow" else WIDE
                choice = search_front(knapsack, relaxed, plan, width, enough, share)
            else:
                choice = Choice(plan, 0.0, True)
            if choice.exact:
                return choice
            plan, bound = choice.plan, max(bound, choice.bound)
            if step == "solver" and self._solver_first:
                # The front search still has to settle what lies within the solver's tolerances.
                continue
            if knapsack.total(plan) - bound <= self.gap * (floor + bound) or control.expired():
                break
        return Choice(plan, bound, False)

    def _ask_solver(self, knapsack: Knapsack, plan: Plan, control: Control) -> Choice:
        """Tolerances let a solver overspend a little, so its plan counts only if it fits in whole coins."""
        from graphops.crossings.knapsack import solve_knapsack

        bound, margin = 0.0, _SOLVER_MARGIN * knapsack.total(plan)
        if control.expired():
            return Choice(plan, bound, False)
        self._worker = worker = self._worker or Worker()
        worker.start(solve_knapsack, knapsack, plan, self._settings, 0.8 * control.remaining())
        for found, proven in worker.follow(control):
            if found is not None and knapsack.menu.spent(found) <= knapsack.budget:
                plan = _better(knapsack, plan, found)
            if proven is not None:
                bound = proven - margin
        if worker.busy:
            self.__exit__()
        return Choice(plan, bound if bound <= knapsack.total(plan) else 0.0, False)


def _better(knapsack: Knapsack, plan: Plan, rival: Plan) -> Plan:
    """The safer plan; of two as safe, the cheaper."""
    total, rival_total = knapsack.total(plan), knapsack.total(rival)
    if abs(total - rival_total) <= ROUNDING * total:
        return rival if knapsack.menu.spent(rival) < knapsack.menu.spent(plan) else plan
    return rival if rival_total < total else plan


def _focus(knapsack: Knapsack, plan: Plan) -> tuple[Knapsack, float, Plan]:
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


def _settle_minor(knapsack: Knapsack, plan: Plan, control: Control) -> Plan:
    """Choose again at the crossings whose risk was lost in rounding beside the rest, which stay fixed."""
    menu = knapsack.menu
    while not control.expired():
        at_stake = np.maximum.reduceat(np.where(knapsack.open, knapsack.risk, 0.0), menu.first)
        minor = at_stake < _MINOR * at_stake.max()
        if not at_stake[minor].any():
            break
        knapsack, _, plan = _focus(knapsack.only(minor[menu.crossing] | menu.taken(plan)), plan)
        if knapsack.total(plan):
            plan = search_front(knapsack, relax(knapsack), plan, NARROW, np.inf, control).plan
    return plan
