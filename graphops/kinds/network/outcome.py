"""What a scheduling method hands back, before it is worded as a result."""

from dataclasses import dataclass
from typing import Literal

from graphops.schema.network.result import FullLeg, ReasonCode

Itinerary = tuple[int, ...]
"""Rows of the legs table, in the order ridden; empty for a lot that waits at its origin."""


@dataclass(frozen=True)
class ScheduleAnswer:
    """A method's plan, and what it proved."""

    status: Literal["optimal", "feasible", "infeasible", "timeout"]
    """`optimal` and `infeasible` need a proof; `optimal` covers the shortfall too."""
    itineraries: list[Itinerary | None] | None
    """One for each lot, None where it is refused; None as a whole where there is no plan."""
    bound: float | None = None
    """No plan whose shortfall is no greater than this one's costs less."""
    reason: str | None = None
    """Why there is no plan."""
    window: tuple[float, float] | None = None
    """Start and end of the works, not yet widened."""
    warnings: tuple[str, ...] = ()
    refused_bound: int | None = None
    """No plan refuses fewer lots."""
    shortfall_bound: float | None = None
    """No plan has a smaller shortfall."""


@dataclass(frozen=True)
class Reason:
    """Why a lot is refused or left waiting."""

    code: ReasonCode
    text: str
    best_transit: float | None = None
    best_arrival: float | None = None
    full_legs: list[FullLeg] | None = None


@dataclass(frozen=True)
class Appraisal:
    """What it takes a search of the timetable to say about a plan."""

    reasons: dict[int, Reason]
    """By row of the cargo table, for each lot that is refused or rides nothing."""
    bottlenecks: dict[int, float | None]
    """The row of each full leg, with the worth of one more unit of capacity if that was worked out."""
