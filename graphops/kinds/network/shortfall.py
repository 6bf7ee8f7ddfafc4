"""The values that a plan's shortfall can take, by which a bound on it becomes a proof."""

import math
from collections.abc import Sequence
from fractions import Fraction

from graphops.kinds.network.replanning import OpenLot


class ShortfallSteps:
    """A shortfall is a sum of refusals and waivers, and so a multiple of their greatest common divisor."""

    def __init__(self, lots: Sequence[OpenLot]) -> None:
        charges = {charge for lot in lots for charge in (lot.refusal, lot.waiver) if math.isfinite(charge)}
        exact = [Fraction(f"{charge:.15g}") for charge in charges or {1.0}]
        unit = math.lcm(*(charge.denominator for charge in exact))
        self.step = math.gcd(*(int(charge * unit) for charge in exact)) / unit
        self._noise = 1e-7 * float(min(exact))

    def round_up(self, bound: float) -> float:
        """The least shortfall that a bound leaves possible, if the bound is true but for rounding."""
        return max(0.0, math.ceil(bound * (1 - 1e-9) / self.step - 1e-6) * self.step)

    def reaches(self, bound: float, shortfall: float) -> bool:
        """Whether a bound is as great as a shortfall, but for far less than any one lot adds."""
        return bound >= shortfall - self._noise
