"""What a scheduling method hands back, before it is worded as a result."""

from dataclasses import dataclass
from typing import Literal

Itinerary = tuple[int, ...]
"""Rows of the legs table, in the order ridden; empty for a cargo that waits at its origin."""


@dataclass(frozen=True)
class Answer:
    status: Literal["optimal", "feasible", "infeasible", "timeout"]
    """`optimal` and `infeasible` need a proof; `optimal` covers the number of refusals too."""
    itineraries: list[Itinerary | None] | None
    """One for each cargo, None where it is refused; None as a whole where there is no plan."""
    bound: float | None = None
    """No plan that refuses no more than this one costs less."""
    reason: str | None = None
    """Why there is no plan."""
    window: tuple[float, float] | None = None
    """Start and end of the works, not yet widened."""
    warnings: tuple[str, ...] = ()
