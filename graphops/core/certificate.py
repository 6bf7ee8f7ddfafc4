"""The one place where a plan's value and a bound become a status and a gap."""

import math
from dataclasses import dataclass
from typing import Literal

from graphops.errors import SolverError

OPTIMAL_GAP = 1e-6
"""A plan within this proven gap is called optimal."""
ROUNDING = 1e-9
"""The share by which a bound may exceed the objective: sums of the same terms in another order differ so."""


@dataclass(frozen=True)
class Certificate:
    """What is proven about a plan."""

    status: Literal["optimal", "feasible"]
    objective: float
    bound: float | None
    gap: float | None


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """The distance from the objective to the bound, as a share of the objective."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else None


def certify(
    objective: float,
    bound: float | None,
    *,
    maximise: bool = False,
    rank_proven: bool = True,
    scale: float = 0.0,
) -> Certificate:
    """Judge a plan by a bound on all plans. A bound that the plan itself beats is false, and raises.

    `objective` is the plan's value, and `bound` the least that any plan can have, or the most if `maximise`.
    `rank_proven` is False while something that ranks before the objective, such as the number of
    refusals, may still be bettered. `scale` is the size of the terms that cancel in the bound, if any do.
    """
    if not math.isfinite(objective):
        raise SolverError(f"a plan has the value {objective}")
    direction = -1.0 if maximise else 1.0
    if bound is None or direction * bound == -math.inf:
        return Certificate("feasible", objective, None, None)
    excess = direction * (bound - objective)
    if not excess <= ROUNDING * max(abs(objective), scale):
        raise SolverError(f"the bound {bound:.12g} is false: a plan has the value {objective:.12g}")
    if excess > 0:
        bound = objective
    gap = relative_gap(objective, bound)
    proven = rank_proven and gap is not None and gap <= OPTIMAL_GAP
    return Certificate("optimal" if proven else "feasible", objective, bound, gap)
