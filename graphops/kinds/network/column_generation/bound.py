"""The Lagrangian bounds on cost and on shortfall.

Put any prices of 0 or more on the capacities and cuts, and let each lot take its cheapest column at them.
What the lots then pay, less what all the capacity is worth, is no more than any plan that fits costs. That
holds whatever the prices are, so a bound never relies on the accuracy of the LP that suggested them.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.column_generation.arrays import Prices, TierCosts
from graphops.kinds.network.column_generation.cuts import Cuts

_ROUNDING = 1e-14
"""A bound gives away this share of the terms that cancel in it, so that rounding cannot make it false."""


def excess_shortfall(least: TierCosts, shortfall: Floats, count: Indices) -> tuple[Floats, float]:
    """What each tier adds to its commodity's least shortfall, infinite if it has no column; and the sum of
    the least."""
    possible = np.where(np.isfinite(least), shortfall, np.inf)
    lowest = possible.min(axis=1)
    return possible - lowest[:, None], float(lowest @ count)


@dataclass(frozen=True)
class LagrangianBound:
    """Duals of the capacities and cuts, and the bounds that they give."""

    price: Prices
    cuts: Cuts
    least: TierCosts
    """No column costs less at these duals."""
    dual_constant: float
    """What all the capacity, and every cut's right-hand side, is worth."""
    shortfall: Floats
    count: Indices
    _known: dict[float, float] = field(default_factory=dict)

    def bound(self, shortfall: float) -> float:
        """A cost below which there is no plan with at most this shortfall."""
        if shortfall not in self._known:
            charges, refund = self.tier_charges(shortfall)
            total = float(((self.least + charges).min(axis=1) * self.count).sum())
            self._known[shortfall] = total * (1 - _ROUNDING) - (self.dual_constant + refund) * (1 + _ROUNDING)
        return self._known[shortfall]

    def tier_charges(self, shortfall: float) -> tuple[TierCosts, float]:
        """What the best dual of the limit on the shortfall charges each tier, and what the limit is worth."""
        excess, lowest = excess_shortfall(self.least, self.shortfall, self.count)
        allowed, dual = excess <= shortfall - lowest, self.shortfall_dual(shortfall)
        return np.where(allowed, dual * np.where(allowed, excess, 0), np.inf), dual * (shortfall - lowest)

    def shortfall_dual(self, shortfall: float) -> float:
        """What one more unit of shortfall would save."""
        excess, lowest = excess_shortfall(self.least, self.shortfall, self.count)
        spare = shortfall - lowest
        if spare <= 0:
            return 0.0
        rates, lengths = self._savings(np.where(excess <= spare, excess, np.inf))
        return float(np.append(rates, 0.0)[np.searchsorted(np.cumsum(lengths), spare, side="right")])

    def penalised(self, penalty: float) -> float:
        """The bound on cost plus `penalty` times shortfall."""
        return float((self.least + penalty * self.shortfall).min(axis=1) @ self.count) - self.dual_constant

    def least_shortfall(self, dearest: float) -> float:
        """A bound on the shortfall: with less, the bound on cost would pass `dearest`, which no plan does."""
        excess, lowest = excess_shortfall(self.least, self.shortfall, self.count)
        total = float(np.where(excess == 0, self.least, np.inf).min(axis=1) @ self.count)
        beyond = total * (1 - 1e-10) - self.dual_constant - dearest - 1e-9
        if beyond <= 0:
            return lowest
        rates, lengths = self._savings(excess)
        needed = np.interp(beyond, np.cumsum(np.append(0, rates * lengths)), np.cumsum(np.append(0, lengths)))
        return lowest + math.ceil(needed * (1 - 1e-10))

    def _savings(self, excess: Floats) -> tuple[Floats, Floats]:
        """What a unit of shortfall can save, most first, and for how many units: the lower convex hull of
        each commodity's tiers."""
        every, rates, lengths = np.arange(len(excess)), [], []
        cost, spent = np.where(excess == 0, self.least, np.inf).min(axis=1), np.zeros(len(excess))
        for _ in range(excess.shape[1] - 1):
            more, saved = excess - spent[:, None], cost[:, None] - self.least
            rate = np.divide(saved, more, out=np.zeros_like(more), where=(more > 0) & np.isfinite(more))
            tier = rate.argmax(axis=1)
            gains = rate[every, tier] > 0
            rates.append(rate[every, tier][gains])
            lengths.append((more[every, tier] * self.count)[gains])
            cost = np.where(gains, self.least[every, tier], cost)
            spent = np.where(gains, excess[every, tier], spent)
        order = np.argsort(-np.concatenate(rates), kind="stable")
        return np.concatenate(rates)[order], np.concatenate(lengths)[order]
