"""The multiple-choice knapsack, and its linear relaxation.

Only the options on the lower convex hull of a crossing's (cost, risk) matter to the relaxation. Buying the
steps along all hulls, most risk removed for the money first, solves it. The first step that does not fit
gives the price of the budget, and with it a lower bound and each option's reduced cost.
"""

from dataclasses import dataclass, replace

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.crossings.inventory import Inventory, OptionTable, Selection


@dataclass(frozen=True)
class Knapsack:
    """The problem of taking one open option at each crossing, within the budget, with least risk."""

    table: OptionTable
    risk: Floats
    budget: int
    open: Mask

    def total(self, plan: Selection) -> float:
        """Return the risk of a plan."""
        return float(self.risk[plan].sum())

    def cheapest(self) -> Selection:
        """Return the plan that spends least."""
        return self.table.best(self.open, self.table.cost, self.risk)

    def only(self, options: Mask) -> "Knapsack":
        """Close every option but these."""
        return replace(self, open=self.open & options)

    def affordable(self) -> "Knapsack | None":
        """Close the options that no plan can pay for. Returns None if there is no plan at all."""
        table = self.table
        if not table.choices(self.open).all():
            return None
        cheapest = self.cheapest()
        spare = self.budget - table.spent(cheapest)
        return self.only(table.cost - table.cost[cheapest][table.crossing] <= spare) if spare >= 0 else None

    def above_floor(self) -> "tuple[Knapsack, float]":
        """Split off the risk that every plan has, which would drown the differences that matter."""
        safest = self.table.best(self.open, self.risk)
        excess = np.where(self.open, self.risk - self.risk[safest][self.table.crossing], 0.0)
        return replace(self, risk=excess), self.total(safest)


@dataclass(frozen=True)
class KnapsackSolution:
    """A plan within the budget, and a lower bound on the objective of all of them."""

    plan: Selection
    bound: float
    exact: bool
    """Whether the search was complete, so that `bound` is the plan's own value."""


def knapsack_of(inventory: Inventory, risk: Floats, budget: int) -> Knapsack:
    """Make the knapsack with every option open. `risk` is by option, and `budget` in cost units."""
    return Knapsack(inventory.table, risk, budget, np.ones(len(risk), dtype=bool))


def no_collision_knapsack(inventory: Inventory, budget: int) -> Knapsack:
    """Make the knapsack of least hazard; or of least ΣP, where every plan has a certain collision."""
    avoiding = knapsack_of(inventory, inventory.risk, budget).only(~inventory.fatal).affordable()
    return avoiding or knapsack_of(inventory, inventory.by_option(inventory.probability), budget)


@dataclass(frozen=True)
class KnapsackRelaxation:
    """The optimum of the linear relaxation, with its dual price and reduced costs."""

    plan: Selection
    """The relaxed optimum, rounded down to fit the budget."""
    filled: Selection
    """That plan, with what money is left spent on the next steps that fit."""
    bound: float
    rate: float
    """The risk that one more cost unit would remove."""
    reduced_cost: Floats
    """A plan that takes an option has at least `bound` plus this. Infinite for closed options."""


def _hull_steps(knapsack: Knapsack, start: Selection) -> tuple[Indices, Indices, Floats]:
    """Every step (from, to, risk removed by a cost unit) along each crossing's lower hull, steepest first."""
    table, risk = knapsack.table, knapsack.risk
    at, ceiling = start.copy(), np.full(len(start), np.inf)
    steps = [(at[:0], at[:0], ceiling[:0])]
    while True:
        here = at[table.crossing]
        extra, gain = table.cost - table.cost[here], risk[here] - risk
        ahead = knapsack.open & (extra > 0) & (gain > 0)
        if not ahead.any():
            break
        rate = gain / np.where(ahead, extra, 1).astype(float)
        following = table.best(ahead, -rate)
        moving = np.flatnonzero(following < len(risk))
        # Rounding must not put a crossing's later step before its earlier one.
        ceiling[moving] = np.minimum(ceiling[moving], rate[following[moving]])
        steps.append((at[moving], following[moving], ceiling[moving]))
        at[moving] = following[moving]
    source, target, rates = (np.concatenate(part) for part in zip(*steps, strict=True))
    order = np.lexsort((table.crossing[source], -rates))
    return source[order], target[order], rates[order]


def relax(knapsack: Knapsack) -> KnapsackRelaxation:
    """Solve the linear relaxation. The knapsack must have a plan."""
    table, risk = knapsack.table, knapsack.risk
    plan = knapsack.cheapest()
    source, target, rates = _hull_steps(knapsack, plan)
    extra = table.cost[target] - table.cost[source]
    paid = int((np.cumsum(extra) <= knapsack.budget - table.spent(plan)).sum())
    moved, last = np.unique(table.crossing[target[:paid]][::-1], return_index=True)
    plan[moved] = target[:paid][::-1][last]

    rate = float(rates[paid]) if paid < len(rates) else 0.0
    spare = knapsack.budget - table.spent(plan)
    here = plan[table.crossing]
    reduced_cost = risk - risk[here] + rate * (table.cost - table.cost[here]).astype(float)
    bound = knapsack.total(plan) - rate * spare

    filled = plan.copy()
    for step in (paid + np.flatnonzero(extra[paid:] <= spare)).tolist():
        crossing = table.crossing[source[step]]
        if extra[step] <= spare and filled[crossing] == source[step]:
            filled[crossing] = target[step]
            spare -= int(extra[step])
    reduced_cost = np.where(knapsack.open, np.maximum(reduced_cost, 0.0), np.inf)
    return KnapsackRelaxation(plan, filled, bound, rate, reduced_cost)
