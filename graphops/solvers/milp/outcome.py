"""What is asked of a MILP solver, and what comes back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class MilpOutcome:
    """How a solve ended, in the model's own units."""

    status: Literal["optimal", "feasible", "infeasible", "unbounded", "timeout"]
    """`optimal` is proven within the gap that was asked for; `timeout` has no solution."""
    objective: float | None = None
    bound: float | None = None

    @property
    def solved(self) -> bool:
        """Whether the model's variables now hold a solution."""
        return self.status in ("optimal", "feasible")


@dataclass(frozen=True)
class MilpSettings:
    """Which solver, how exactly, and whom to tell on the way."""

    solver: str = "highs"
    gap: float = 1e-6
    seed: int = 0
    warm_start: bool = False
    """Start from the values that the variables hold, if every integer one holds a whole number."""
    highs_options: Mapping[str, Any] = field(default_factory=dict)
    on_solution: Callable[[MilpOutcome], None] | None = None
    """Called for each better solution while the variables hold it; HiGHS calls as it finds them."""
    on_bound: Callable[[float], None] | None = None
    """Called now and then with a better proven bound."""
