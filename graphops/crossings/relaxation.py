"""The multiple-choice knapsack, and its linear relaxation by the greedy walk along convex hulls."""

from dataclasses import dataclass, replace

import numpy as np

from graphops.crossings.inventory import Menu, Plan


@dataclass(frozen=True)
class Knapsack:
    """One open option at each crossing, within the budget, with the least total risk."""

    menu: Menu
    risk: np.ndarray
    budget: int
    open: np.ndarray

    def total(self, plan: Plan) -> float:
        return float(self.risk[plan].sum())

    def cheapest(self) -> Plan:
        return self.menu.best(self.open, self.menu.cost, self.risk)

    def only(self, options: np.ndarray) -> "Knapsack":
        return replace(self, open=self.open & options)

    def affordable(self) -> "Knapsack | None":
        """Without the options that no plan can pay for; None if there is no plan at all."""
        menu = self.menu
        if not menu.choices(self.open).all():
            return None
        cheapest = self.cheapest()
        spare = self.budget - menu.spent(cheapest)
        return self.only(menu.cost - menu.cost[cheapest][menu.crossing] <= spare) if spare >= 0 else None

    def above_floor(self) -> "tuple[Knapsack, float]":
        """Take out the risk that every plan has, which would drown the differences that matter."""
        safest = self.menu.best(self.open, self.risk)
        excess = np.where(self.open, self.risk - self.risk[safest][self.menu.crossing], 0.0)
        return replace(self, risk=excess), self.total(safest)


@dataclass(frozen=True)
class Relaxation:
    plan: Plan
    """The relaxed optimum, rounded down to fit the budget."""
    filled: Plan
    """That plan, with what money is left spent on the next steps that fit."""
    bound: float
    rate: float
    """The risk that one more coin would remove."""
    regret: np.ndarray
    """A plan that takes an option has at least `bound` plus this. Infinite for closed options."""


def _hull_steps(knapsack: Knapsack, start: Plan) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every step (from, to, risk removed by a coin) along each crossing's lower hull, steepest first."""
    menu, risk = knapsack.menu, knapsack.risk
    at, ceiling = start.copy(), np.full(len(start), np.inf)
    steps = [(at[:0], at[:0], ceiling[:0])]
    while True:
        here = at[menu.crossing]
        extra, gain = menu.cost - menu.cost[here], risk[here] - risk
        ahead = knapsack.open & (extra > 0) & (gain > 0)
        if not ahead.any():
            break
        rate = gain / np.where(ahead, extra, 1).astype(float)
        following = menu.best(ahead, -rate)
        moving = np.flatnonzero(following < len(risk))
        # Rounding must not put a crossing's later step before its earlier one.
        ceiling[moving] = np.minimum(ceiling[moving], rate[following[moving]])
        steps.append((at[moving], following[moving], ceiling[moving]))
        at[moving] = following[moving]
    source, target, rates = (np.concatenate(part) for part in zip(*steps, strict=True))
    order = np.lexsort((menu.crossing[source], -rates))
    return source[order], target[order], rates[order]


def relax(knapsack: Knapsack) -> Relaxation:
    """The knapsack must have a plan."""
    menu, risk = knapsack.menu, knapsack.risk
    plan = knapsack.cheapest()
    source, target, rates = _hull_steps(knapsack, plan)
    extra = menu.cost[target] - menu.cost[source]
    paid = int((np.cumsum(extra) <= knapsack.budget - menu.spent(plan)).sum())
    moved, last = np.unique(menu.crossing[target[:paid]][::-1], return_index=True)
    plan[moved] = target[:paid][::-1][last]

    rate = float(rates[paid]) if paid < len(rates) else 0.0
    spare = knapsack.budget - menu.spent(plan)
    here = plan[menu.crossing]
    regret = risk - risk[here] + rate * (menu.cost - menu.cost[here]).astype(float)
    bound = knapsack.total(plan) - rate * spare

    filled = plan.copy()
    for step in (paid + np.flatnonzero(extra[paid:] <= spare)).tolist():
        crossing = menu.crossing[source[step]]
        if extra[step] <= spare and filled[crossing] == source[step]:
            filled[crossing] = target[step]
            spare -= int(extra[step])
    return Relaxation(plan, filled, bound, rate, np.where(knapsack.open, np.maximum(regret, 0.0), np.inf))
