"""What a scheduling method hands back, before it is worded as a result."""

import math
from dataclasses import dataclass
from typing import Literal

from graphops.kinds.network.model import Plan
from graphops.kinds.network.model.lots import Lots, shortfall_unit
from graphops.schema.network.result import FullLeg, ReasonCode


@dataclass(frozen=True)
class ScheduleAnswer:
    """A method's plan, and what it proved."""

    status: Literal["optimal", "feasible", "infeasible", "timeout"]
    """`optimal` and `infeasible` need a proof; `optimal` covers the shortfall too."""
    itineraries: Plan | None
    """Each lot's legs, the ridden ones included; None where there is no plan."""
    bound: float | None = None
    """No plan whose shortfall is no greater than this one's costs less."""
    reason: str | None = None
    """Why there is no plan."""
    starts: tuple[float, ...] = ()
    """When each of the works starts."""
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
    bottlenecks: dict[tuple[int, int], float | None]
    """The row and limit of each full leg, with the worth of one more unit of it if that was worked out."""


class ShortfallSteps:
    """The values that a plan's shortfall can take, by which a bound on it becomes a proof.

    A shortfall is a sum of refusals and waivers, and so a multiple of their greatest common divisor.
    """

    def __init__(self, lots: Lots) -> None:
        self.step, self._noise = shortfall_unit(lots), 1e-7 * float(lots.refusal.min(initial=1.0))

    def round_up(self, bound: float) -> float:
        """The least shortfall that a bound leaves possible, if the bound is true but for rounding."""
        return max(0.0, math.ceil(bound * (1 - 1e-9) / self.step - 1e-6) * self.step)

    def reaches(self, bound: float, shortfall: float) -> bool:
        """Whether a bound is as great as a shortfall, but for far less than any one lot adds."""
        return bound >= shortfall - self._noise
