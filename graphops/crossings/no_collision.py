"""Problem (3.5): make it most likely that no train collides."""

import math

import numpy as np

from graphops.control import Control
from graphops.crossings.chooser import Chooser
from graphops.crossings.front import Choice
from graphops.crossings.inventory import Inventory, Plan
from graphops.crossings.relaxation import Knapsack


def priced(inventory: Inventory, risk: np.ndarray, budget: int) -> Knapsack:
    return Knapsack(inventory.menu, risk, budget, np.ones(len(risk), dtype=bool))


def _without_certain_collisions(inventory: Inventory, budget: int) -> Knapsack | None:
    return priced(inventory, inventory.risk, budget).only(~inventory.fatal).affordable()


def no_collision_knapsack(inventory: Inventory, budget: int) -> Knapsack:
    """Where every plan has a certain collision all of them tie, and ΣP over all passages decides."""
    return _without_certain_collisions(inventory, budget) or priced(
        inventory, inventory.by_option(inventory.probability), budget
    )


def safest_plan(inventory: Inventory, budget: int, chooser: Chooser, control: Control, start: Plan) -> Choice:
    choice = chooser.choose(no_collision_knapsack(inventory, budget), control, start)
    return Choice(choice.plan, math.inf, True) if inventory.fatal[choice.plan].any() else choice
