"""`no-collision`: make it most likely that no train collides."""

import math

from graphops.core.control import Control
from graphops.kinds.crossings.inventory import Inventory, Selection
from graphops.kinds.crossings.knapsack import KnapsackSolution, no_collision_knapsack
from graphops.kinds.crossings.knapsack_solver import KnapsackSolver


def safest_plan(
    inventory: Inventory, budget: int, solver: KnapsackSolver, control: Control, start: Selection
) -> KnapsackSolution:
    """The plan of least −ln P(no collision)."""
    choice = solver.solve(no_collision_knapsack(inventory, budget), control, start)
    return KnapsackSolution(choice.plan, math.inf, True) if inventory.fatal[choice.plan].any() else choice
