"""Solving a Pyomo model: `solve_model` is the one way from any method to a MILP solver."""

from __future__ import annotations

from typing import TYPE_CHECKING

from graphops.core.control import Control
from graphops.solvers.milp.outcome import MilpOutcome, MilpSettings

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

__all__ = ["MilpOutcome", "MilpSettings", "solve_model"]


def solve_model(model: ConcreteModel, control: Control, settings: MilpSettings) -> MilpOutcome:
    """Solve, and load any solution into the model's variables. The bound is true at any range of costs.

    A solver may overrun the control on a big model. Where that matters, build and solve under
    `workers.run_isolated`, and send each solution from `on_solution`.
    """
    from graphops.solvers.milp.solve import solve_in_stages

    return solve_in_stages(model, control, settings)
