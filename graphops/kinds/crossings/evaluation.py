"""The figures that a result gives of a plan: its collisions, and what its upgrades are worth."""

import math

import numpy as np

from graphops.core.arrays import Floats
from graphops.kinds.crossings.collisions import ConfidenceLevel, chernoff, distribution
from graphops.kinds.crossings.inventory import Inventory, Selection
from graphops.schema.crossings.instance import CrossingInvest
from graphops.schema.crossings.result import (
    BenefitCost,
    CollisionFigures,
    Protection,
    Quantile,
    RankedUpgrade,
)


def level_of(instance: CrossingInvest) -> ConfidenceLevel:
    """Return the confidence that an instance asks for."""
    return ConfidenceLevel(instance.confidence, instance.allowed_tail)


def total_hazard(inventory: Inventory, plan: Selection) -> float:
    """Return −ln P(no collision) under a plan."""
    return math.inf if inventory.fatal[plan].any() else float(inventory.risk[plan].sum())


def figures(instance: CrossingInvest, inventory: Inventory, plan: Selection) -> CollisionFigures:
    """Work out the cost of a plan, and the collisions under it."""
    level, runs, total = level_of(instance), inventory.runs, total_hazard(inventory, plan)
    hazard = inventory.by_train(inventory.hazard, plan)
    exact = distribution(runs, hazard).quantile(level)
    guaranteed = chernoff(runs, inventory.by_train(inventory.probability, plan), level).count
    objective = exact if instance.objective == "quantile" else total
    return CollisionFigures(
        objective=objective if objective < math.inf else None,
        cost=float(inventory.table.spent(plan) * inventory.cost_unit),
        no_collision_probability=math.exp(-total),
        collision_probability=abs(math.expm1(-total)),
        expected_collisions=float((runs * np.abs(np.expm1(-hazard))).sum()),
        quantile=Quantile(exact=exact, chernoff=guaranteed),
    )


class ProtectionRows:
    """Makes the result's rows for plans, each row once, since the points of a frontier share most."""

    def __init__(self, instance: CrossingInvest, inventory: Inventory) -> None:
        self._instance, self._inventory = instance, inventory
        self._rows: dict[int, Protection] = {}

    def of(self, plan: Selection) -> list[Protection]:
        """Return a plan's row for each crossing."""
        options, system, price = plan.tolist(), self._inventory.system, self._inventory.price
        for site, option in zip(self._instance.crossings, options, strict=True):
            if option not in self._rows:
                self._rows[option] = Protection(crossing=site.id, system=system[option], cost=price[option])
        return [self._rows[option] for option in options]


def collisions_avoided(inventory: Inventory) -> Floats:
    """Find for each option the fall in expected collisions if it alone were taken."""
    table, new = inventory.table, inventory.hazard
    old = new[np.arange(len(new)) - (inventory.option - table.first[table.crossing[inventory.option]])]
    elsewhere = np.maximum(inventory.by_train(new, table.first)[inventory.train] - old, 0.0)
    # e^−new − e^−old, in a form that neither cancels nor overflows.
    saved = np.sign(old - new) * np.exp(-np.minimum(old, new)) * -np.expm1(-np.abs(old - new))
    return inventory.by_option(np.exp(-elsewhere) * saved)


def benefit_cost(inventory: Inventory, value: float, saved: float, cost: float) -> BenefitCost:
    """Put into money a plan that avoids `saved` collisions, each worth `value`, for `cost`."""
    table = inventory.table
    # A dearer system is worth its extra cost only if it leaves a greater net benefit than the cheaper one.
    net = value * collisions_avoided(inventory) - np.array(inventory.price)
    paying = table.best(np.ones(len(net), dtype=bool), -net, table.cost)
    return BenefitCost(
        benefit=value * saved,
        ratio=value * saved / cost if cost else None,
        break_even_budget=float(table.spent(paying) * inventory.cost_unit),
    )


def ranked_upgrades(instance: CrossingInvest, inventory: Inventory, plan: Selection) -> list[RankedUpgrade]:
    """List the changes that a plan makes, best value first."""
    table, avoided, value = inventory.table, collisions_avoided(inventory).tolist(), instance.collision_value

    def merit(option: int) -> tuple[bool, float]:
        # By cost units, and rounded, so that ties keep the order of the input in any unit of money.
        cost_units = int(table.cost[option])
        return cost_units > 0, -float(f"{avoided[option] / (cost_units or 1):.12e}")

    upgrades = []
    for option in sorted(plan[plan != table.first].tolist(), key=merit):
        crossing, price = instance.crossings[table.crossing[option]], inventory.price[option]
        upgrades.append(
            RankedUpgrade(
                crossing=crossing.id,
                installed=crossing.installed,
                system=inventory.system[option],
                cost=price,
                collisions_avoided=avoided[option],
                avoided_per_cost=avoided[option] / price if price else None,
                benefit_cost_ratio=value * avoided[option] / price if price and value else None,
            )
        )
    return upgrades
