"""The one door from a Pyomo model to a solver."""

from typing import Any

from graphops.control import Control
from graphops.milp.outcome import MilpOutcome, MilpSettings

__all__ = ["MilpOutcome", "MilpSettings", "Outcome", "Settings", "solve_model"]

Outcome, Settings = MilpOutcome, MilpSettings  # until every caller has the new names


def solve_model(model: Any, control: Control, settings: MilpSettings) -> MilpOutcome:
    """Solve, and load any solution into the model's variables.

    A solver may overrun the control on a big model. Where that matters, build and solve under
    `isolation.run_isolated`, and send each solution from `on_solution`.
    """
    if not control.expired():
        control.on_milp()
    if settings.solver == "highs":
        from graphops.milp.highs import solve_with_highs

        return solve_with_highs(model, control, settings)
    from graphops.milp.other import solve_with_other

    return solve_with_other(model, control, settings)
