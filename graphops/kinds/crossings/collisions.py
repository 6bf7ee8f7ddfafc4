"""The number of train runs that collide: its exact distribution, and the Chernoff bound on it.

Runs are independent, so each train's count is binomial and the total is their convolution. That takes only
sums and products of positive numbers, so even the far tail keeps its digits.
"""

import math
from dataclasses import dataclass

import numpy as np

from graphops.core.arrays import Floats
from graphops.errors import InputError

NEGLIGIBLE = 1e-32
"""Probabilities below this are dropped; the smallest tail that a confidence can ask for is 1e-16."""
MOST_VARIANCE = 1e7
_SURE = 75.0
"""A run with this hazard escapes with negligible probability."""
_FEW = 8.0
"""Up to this mean, a train's distribution can be built upwards from P(0) with no underflow."""
_BATCH = 2048
"""Trains of like mean that are added together; their arrays are short, and fit the processor's cache."""

_Piece = tuple[int, Floats]
"""The least count that is not negligible, and the probabilities from there up."""


@dataclass(frozen=True)
class ConfidenceLevel:
    """The level of a quantile."""

    confidence: float
    tail: float
    """1 − confidence, to full precision."""


@dataclass(frozen=True)
class CollisionCounts:
    """The probability of each number of collisions, from `least` up."""

    least: int
    mass: Floats

    def quantile(self, level: ConfidenceLevel, allowance: float = 1e-12) -> int:
        """Find the least count that holds at this level. `allowance` lets an exact tie survive rounding."""
        # Work from the nearer end, where the sum is small and keeps its digits.
        if level.confidence < 0.5:
            return self.least + int(np.searchsorted(np.cumsum(self.mass), level.confidence * (1 - allowance)))
        spared = np.searchsorted(np.cumsum(self.mass[::-1]), level.tail * (1 + allowance), side="right")
        return self.least + len(self.mass) - 1 - int(spared)

    def above(self, count: int) -> float:
        """Return the probability of more collisions than `count`."""
        return float(self.mass[max(0, count + 1 - self.least) :].sum())


def _trimmed(least: int, mass: Floats) -> _Piece:
    kept = np.flatnonzero(mass > NEGLIGIBLE)
    return least + int(kept[0]), mass[kept[0] : kept[-1] + 1]


def _busy_train(runs: float, hazard: float) -> _Piece:
    """A binomial distribution, built outwards from its mode."""
    chance, odds = -math.expm1(-hazard), math.expm1(hazard)
    mode = min(runs, math.floor((runs + 1) * chance))
    reach = math.ceil(12.5 * math.sqrt(runs * chance * math.exp(-hazard)) + 40)
    up = np.arange(mode, min(runs, mode + reach), dtype=float)
    down = np.arange(mode, max(0, mode - reach), -1, dtype=float)
    rising, falling = np.cumprod((runs - up) / (up + 1) * odds), np.cumprod(down / (runs - down + 1) / odds)
    mass = np.concatenate([falling[::-1], [1.0], rising])
    return _trimmed(int(mode) - len(down), mass / mass.sum())


def _reach(mean: float) -> int:
    """The count beyond which all is negligible: P(k) ≤ mean^k / k! for any sum of independent runs."""
    count, ceiling = 0, 1.0
    while ceiling > NEGLIGIBLE:
        count += 1
        ceiling *= mean / count
    return count


def _quiet_trains(runs: Floats, hazard: Floats, mean: float) -> list[_Piece]:
    """Binomials of at most this mean, as the columns of one array, added in pairs while that pays."""
    count = np.arange(min(_reach(mean), runs.max()))[:, None]
    ratios = np.maximum(runs - count, 0) / (count + 1) * np.expm1(hazard)
    mass = np.cumprod(np.vstack([np.exp(-runs * hazard), ratios]), axis=0)
    pieces = []
    while mass.shape[1] > 2 * len(mass) and (mean := 2 * mean) <= 8 * _FEW:
        half, odd = divmod(mass.shape[1], 2)
        if odd:
            pieces.append(_trimmed(0, mass[:, -1].copy()))
        joint = np.zeros((min(2 * len(mass) - 1, _reach(mean) + 1), half))
        for shift, row in enumerate(mass[:, :half]):
            joint[shift : shift + len(mass)] += row * mass[: len(joint) - shift, half : 2 * half]
        mass = joint
    return pieces + [(0, column) for column in mass.T]


def distribution(runs: Floats, hazard: Floats) -> CollisionCounts:
    """Work out the exact distribution, from each train's `runs` and the `hazard` of one of them."""
    mean = runs * -np.expm1(-hazard)
    if (variance := float((mean * np.exp(-hazard)).sum())) > MOST_VARIANCE:
        raise InputError(
            f"about {mean.sum():.3g} collisions are expected, with a variance of {variance:.3g}, and the "
            f"exact distribution is limited to {MOST_VARIANCE:.0e}; check the counts and probabilities"
        )
    sure = hazard >= _SURE
    quiet, busy = ~sure & (mean > 0) & (mean <= _FEW), ~sure & (mean > _FEW)
    pieces: list[_Piece] = [(int(runs[sure].sum()), np.ones(1))]
    pieces += [_busy_train(*train) for train in zip(runs[busy].tolist(), hazard[busy].tolist(), strict=True)]
    by_mean = np.flatnonzero(quiet)[np.argsort(mean[quiet], kind="stable")]
    for start in range(0, len(by_mean), _BATCH):
        batch = by_mean[start : start + _BATCH]
        pieces += _quiet_trains(runs[batch], hazard[batch], float(mean[batch[-1]]))
    while len(pieces) > 1:
        pairs = zip(pieces[0::2], pieces[1::2], strict=False)
        joined = [(one[0] + other[0], np.convolve(one[1], other[1])) for one, other in pairs]
        pieces = [_trimmed(*p) if len(p[1]) > 64 else p for p in joined] + pieces[2 * len(joined) :]
    least, mass = pieces[0]
    return CollisionCounts(least, mass / mass.sum())


@dataclass(frozen=True)
class ChernoffGuarantee:
    """The Chernoff bound at its best ε: with the confidence, fewer than `threshold` runs collide."""

    threshold: float
    tilt: float
    """e^ε − 1."""
    count: int


def chernoff(runs: Floats, summed: Floats, level: ConfidenceLevel) -> ChernoffGuarantee:
    """Find the least count that the Chernoff bound guarantees.

    `summed` is each train's ΣP over the passages of one run. A count φ is guaranteed if, for some ε > 0, φ +
    1 ≥ (Σ ln(1 + (e^ε − 1) ΣP) − ln tail) / ε, where the outer sum is over all runs.
    """
    runs, summed = runs[summed > 0], summed[summed > 0]
    surprise = -math.log1p(-level.confidence) if level.confidence < 0.5 else -math.log(level.tail)

    def threshold(epsilon: float) -> float:
        return (float((runs * np.log1p(math.expm1(epsilon) * summed)).sum()) + surprise) / epsilon

    # A grid that closes in on its best point: with ΣP above 1 the curve need not have a single valley.
    grid = np.geomspace(1e-12, 680.0, 33)
    for _ in range(12):
        values = [threshold(epsilon) for epsilon in grid.tolist()]
        best = int(np.argmin(values))
        epsilon = float(grid[best])
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 7)
    # Rounding must not shave a threshold that is just above a whole number. No more than all runs collide.
    count = min(math.floor(values[best] * (1 + 1e-14)), int(runs.sum()))
    return ChernoffGuarantee(values[best], math.expm1(epsilon), count)
