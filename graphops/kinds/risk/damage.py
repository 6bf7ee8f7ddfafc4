"""The distribution of damage: a mixture of constants and lognormals, with its quantiles and tail means."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from scipy import special

from graphops.core.arrays import Floats
from graphops.schema.risk.result import DamageDistribution, Tail

_TIE = 1e-12
"""A level that an atom's probability meets exactly must not be missed by rounding."""


class Mixture:
    """Damage of mean `mean[i]` and deviation `sd[i]` with probability `weight[i]`; with the rest, none.

    Everything is worked out on the probability of exceeding, which keeps its digits at 1e-12.
    """

    def __init__(self, weight: Floats, mean: Floats, sd: Floats) -> None:
        self.mean = float(weight @ mean)
        possible = (weight > 0) & (mean > 0)
        varies = possible & (sd > 1e-12 * mean)
        constant = possible & ~varies
        self._values, index = np.unique(mean[constant], return_inverse=True)
        self._masses = np.bincount(index, weight[constant], len(self._values))
        self._weight, self._means = weight[varies], mean[varies]
        self._sigma = np.sqrt(np.logaddexp(0, 2 * (np.log(sd[varies]) - np.log(self._means))))
        self._mu = np.log(self._means) - self._sigma**2 / 2

    def exceedance(self, damage: float) -> float:
        """Return P(X > damage)."""
        atoms = self._masses[np.searchsorted(self._values, damage, side="right") :].sum()
        return float(atoms + self._weight @ special.ndtr(self._scores(damage)))

    def quantile(self, tail: float) -> float:
        """Find the least damage that is exceeded with probability `tail` at most."""
        allowed = tail * (1 + _TIE)
        if self.exceedance(0.0) <= allowed:
            return 0.0
        # Positive doubles sort like their bits, so this bisection lands exactly on a constant damage.
        low, high = 0, int(np.float64(np.finfo(float).max).view(np.int64))
        while high - low > 1:
            middle = (low + high) // 2
            if self.exceedance(float(np.int64(middle).view(float))) <= allowed:
                high = middle
            else:
                low = middle
        return float(np.int64(high).view(float))

    def excess(self, damage: float) -> float:
        """Return E[max(X − damage, 0)]."""
        scores = self._scores(damage)
        partial = self._means * special.ndtr(scores + self._sigma) - damage * special.ndtr(scores)
        of_constants = self._masses @ np.maximum(self._values - damage, 0)
        return float(of_constants + self._weight @ np.maximum(partial, 0))

    def describe(self, levels: Sequence[float]) -> DamageDistribution:
        """Give the mean, and the quantile and tail mean at each level."""
        tails = []
        for level in sorted(set(levels)):
            # In binary, 1 − 0.999999999999 is wrong in the fifth digit.
            tail = float(1 - Decimal(repr(level)))
            quantile = self.quantile(tail)
            tail_mean = quantile + self.excess(quantile) / tail
            tails.append(Tail(level=level, quantile=quantile, tail_mean=tail_mean))
        return DamageDistribution(mean=self.mean, quantiles=tails)

    def _scores(self, damage: float) -> Floats:
        return (self._mu - (np.log(damage) if damage > 0 else -np.inf)) / self._sigma
