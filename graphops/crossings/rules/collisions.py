"""The checker's own count of collisions. It shares no code with the solvers."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from graphops.arrays import Floats
from graphops.schema.crossing_invest import CrossingInvest

_CUT = 1e-30
_DOUBT = 1e-9


@dataclass(frozen=True)
class CheckedCollisions:
    """The collisions under one plan."""

    hazard: float
    """−ln P(no collision)."""
    expected: float
    quantile: int
    quantiles: range
    """Those that are right for some confidence within rounding of the given one."""


class CheckedTraffic:
    """The trains of either form, read once for all the plans of a result."""

    def __init__(self, instance: CrossingInvest) -> None:
        self._instance = instance
        self._removed = {(row.from_, row.to): row.effectiveness for row in instance.upgrades or ()}
        self._given = {(r.crossing, r.system, r.period): r.probability for r in instance.probabilities or ()}
        self._counts = {train.id: train.count for train in instance.trains or ()}

    def recount(self, systems: Mapping[str, str]) -> CheckedCollisions:
        """The collisions with this system at each crossing."""
        trains = [(runs, escape) for runs, escape in self._escapes(systems) if runs and escape]
        least, mass = _sum_of([_binomial(runs, escape) for runs, escape in trains])
        low, quantile, high = (least + self._rank(mass, lean) for lean in (_DOUBT, 1e-12, -_DOUBT))
        return CheckedCollisions(
            hazard=math.fsum(-runs * escape for runs, escape in trains),
            expected=math.fsum(-runs * math.expm1(escape) for runs, escape in trains),
            quantile=quantile,
            quantiles=range(low, high + 1),
        )

    def _rank(self, mass: Floats, lean: float) -> int:
        if self._instance.confidence < 0.5:
            return int((mass.cumsum() < self._instance.confidence * (1 - lean)).sum())
        return int((mass[:0:-1].cumsum() > self._instance.allowed_tail * (1 + lean)).sum())

    def _escapes(self, systems: Mapping[str, str]) -> list[tuple[int, float]]:
        """For each train: its runs, and ln P(one run does not collide)."""
        instance = self._instance
        if instance.short_form:
            trains = []
            for crossing in instance.crossings:
                runs, chance = instance.traffic(crossing)
                removed = self._removed.get((crossing.installed, systems[crossing.id]), 0.0)
                trains.append((runs, _log_escape(chance * (1 - removed))))
            return trains
        escapes: dict[str, float] = {}
        for passage in instance.passages or ():
            system = systems[passage.crossing]
            given = self._given.get((passage.crossing, system, passage.period))
            chance = self._given[passage.crossing, system, None] if given is None else given
            escapes[passage.train] = escapes.get(passage.train, 0.0) + _log_escape(chance)
        return [(self._counts.get(train, 1), escape) for train, escape in escapes.items()]


def _log_escape(chance: float) -> float:
    return math.log1p(-chance) if chance < 1 else -math.inf


def _binomial(runs: int, escape: float) -> tuple[int, Floats]:
    """The least count worth keeping, and weights in proportion to the probabilities from there up."""
    hit, miss = -math.expm1(escape), math.exp(escape)
    low = high = min(runs, int((runs + 1) * hit))
    weights = deque([1.0])
    while high < runs and weights[-1] > _CUT:
        weights.append(weights[-1] * (runs - high) * hit / ((high + 1) * miss))
        high += 1
    while low > 0 and weights[0] > _CUT:
        weights.appendleft(weights[0] * low * miss / ((runs - low + 1) * hit))
        low -= 1
    return low, np.array(weights) / sum(weights)


def _sum_of(counts: list[tuple[int, Floats]]) -> tuple[int, Floats]:
    waiting = deque([(0, np.ones(1)), *counts])
    while len(waiting) > 1:
        (low, mass), (other_low, other_mass) = waiting.popleft(), waiting.popleft()
        low, mass = low + other_low, np.convolve(mass, other_mass)
        if len(mass) > 100:
            matters = mass > _CUT
            skipped = int(matters.argmax())
            low, mass = low + skipped, mass[skipped : len(mass) - int(matters[::-1].argmax())]
        waiting.append((low, mass))
    low, mass = waiting[0]
    return low, mass / mass.sum()
