"""The checker's own count of collisions. It shares no code with the solvers."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from graphops.core.arrays import Floats
from graphops.schema.crossings.instance import CrossingInvest

_NEGLIGIBLE = 1e-30
_DOUBT = 1e-9
"""The share by which rounding may have moved the confidence, either way."""
_LOG_ZERO = -800.0
"""Stands for ln 0, so that it can be taken out of a sum again."""


@dataclass(frozen=True)
class CheckedCollisions:
    """The collisions under one plan."""

    hazard: float
    """−ln P(no collision)."""
    expected: float
    quantile: int
    quantiles: range
    """Those that are right for some confidence within rounding of the given one."""
    guarantees: range | None
    """The same for the Chernoff guarantee; None where a train's ΣP passes 1, and the best ε is in doubt."""


class CheckedTraffic:
    """The trains of either form, read once for all the plans of a result."""

    def __init__(self, instance: CrossingInvest) -> None:
        self._instance = instance
        self._removed = {(row.from_, row.to): row.effectiveness for row in instance.upgrades or ()}
        self._given = {(r.crossing, r.system, r.period): r.probability for r in instance.probabilities or ()}
        self._runs = {train.id: train.count for train in instance.trains or ()}
        self._installed = {crossing.id: crossing.installed for crossing in instance.crossings}
        self._today: dict[str, float] = {}
        for crossing in instance.crossings if instance.short_form else ():
            self._runs[crossing.id], self._today[crossing.id] = instance.traffic(crossing)

    def recount(self, systems: Mapping[str, str]) -> CheckedCollisions:
        """Count the collisions, given the system of each crossing."""
        escapes: dict[str, float] = defaultdict(float)
        sums: dict[str, float] = defaultdict(float)
        for train, _, chance in self._passages(systems):
            if chance and self._runs.get(train, 1):
                escapes[train] += _log_escape(chance)
                sums[train] += chance
        counts = [self._runs.get(train, 1) for train in escapes]
        trains = list(zip(counts, escapes.values(), strict=True))
        least, mass = _sum_of([_binomial(runs, escape) for runs, escape in trains])
        low, quantile, high = (least + self._rank(mass, lean) for lean in (_DOUBT, 1e-12, -_DOUBT))
        return CheckedCollisions(
            hazard=math.fsum(-runs * escape for runs, escape in trains),
            expected=math.fsum(-runs * math.expm1(escape) for runs, escape in trains),
            quantile=quantile,
            quantiles=range(low, high + 1),
            guarantees=self._guarantees(np.array(counts, dtype=float), np.array(list(sums.values()))),
        )

    def avoided(self, systems: Mapping[str, str]) -> dict[str, float]:
        """Find for each crossing the fall in expected collisions if it alone got its system."""
        whole: dict[str, float] = defaultdict(float)
        change: dict[tuple[str, str], float] = defaultdict(float)
        for (train, crossing, old), (_, _, new) in zip(
            self._passages(self._installed), self._passages(systems), strict=True
        ):
            before, after = max(_log_escape(old), _LOG_ZERO), max(_log_escape(new), _LOG_ZERO)
            whole[train] += before
            if new != old:
                change[train, crossing] += after - before
        avoided: dict[str, float] = defaultdict(float)
        for (train, crossing), by in change.items():
            fall = math.exp(min(whole[train] + max(by, 0), 0)) * -math.expm1(-abs(by))
            avoided[crossing] += self._runs.get(train, 1) * math.copysign(fall, by)
        return avoided

    def _guarantees(self, runs: Floats, summed: Floats) -> range | None:
        """Find the Chernoff guarantee by ternary search: with no ΣP above 1 it has one valley in ε."""
        if (summed > 1).any():
            return None
        confidence = self._instance.confidence
        surprise = -math.log1p(-confidence) if confidence < 0.5 else -math.log(self._instance.allowed_tail)

        def threshold(log_epsilon: float) -> float:
            epsilon = math.exp(log_epsilon)
            return (float(runs @ np.log1p(math.expm1(epsilon) * summed)) + surprise) / epsilon

        low, high = math.log(1e-12), math.log(680)
        while high - low > 1e-7:
            left, right = 0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high
            low, high = (low, right) if threshold(left) < threshold(right) else (left, high)
        least, most = (int(min(threshold(low) * (1 + lean), runs.sum())) for lean in (-1e-6, 1e-6))
        return range(least, most + 1)

    def _rank(self, mass: Floats, lean: float) -> int:
        """Find the quantile's place in `mass`, with the confidence eased by the share `lean`."""
        if self._instance.confidence < 0.5:
            return int((mass.cumsum() < self._instance.confidence * (1 - lean)).sum())
        return int((mass[:0:-1].cumsum() > self._instance.allowed_tail * (1 + lean)).sum())

    def _passages(self, systems: Mapping[str, str]) -> Iterator[tuple[str, str, float]]:
        """Train, crossing and the probability of a collision. In the short form each crossing is a train."""
        for crossing, chance in self._today.items():
            removed = self._removed.get((self._installed[crossing], systems[crossing]), 0.0)
            yield crossing, crossing, chance * (1 - removed)
        for passage in self._instance.passages or ():
            key = passage.crossing, systems[passage.crossing]
            given = self._given.get((*key, passage.period))
            yield passage.train, passage.crossing, self._given[(*key, None)] if given is None else given


def _log_escape(chance: float) -> float:
    return math.log1p(-chance) if chance < 1 else -math.inf


def _binomial(runs: int, escape: float) -> tuple[int, Floats]:
    """The least count worth keeping, and weights in proportion to the probabilities from there up."""
    hit, miss = -math.expm1(escape), math.exp(escape)
    low = high = min(runs, int((runs + 1) * hit))
    weights = deque([1.0])
    while high < runs and weights[-1] > _NEGLIGIBLE:
        weights.append(weights[-1] * (runs - high) * hit / ((high + 1) * miss))
        high += 1
    while low > 0 and weights[0] > _NEGLIGIBLE:
        weights.appendleft(weights[0] * low * miss / ((runs - low + 1) * hit))
        low -= 1
    return low, np.array(weights) / sum(weights)


def _sum_of(counts: list[tuple[int, Floats]]) -> tuple[int, Floats]:
    """Convolve distributions, each given as its least count and the probabilities from there up."""
    waiting = deque([(0, np.ones(1)), *counts])
    while len(waiting) > 1:
        (low, mass), (other_low, other_mass) = waiting.popleft(), waiting.popleft()
        low, mass = low + other_low, np.convolve(mass, other_mass)
        if len(mass) > 100:
            matters = mass > _NEGLIGIBLE
            skipped = int(matters.argmax())
            low, mass = low + skipped, mass[skipped : len(mass) - int(matters[::-1].argmax())]
        waiting.append((low, mass))
    low, mass = waiting[0]
    return low, mass / mass.sum()
