"""Confidence intervals for the risk of a freight train.

The errors of the fitted model are carried over by the delta method. A rate that rests on a count of
accidents gets Fay and Feuer's gamma interval, which is exact for one count. The two are joined by adding
their reaches in quadrature, on the scale of logarithms.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
from scipy import special

from graphops.core.arrays import Floats
from graphops.core.control import Control
from graphops.kinds.derailment.outcomes import parameter_covariance
from graphops.kinds.risk.freight import Freight, Gradient
from graphops.kinds.risk.hazards import RiskEvent, SectionRuns, interpolate
from graphops.schema.risk.result import IntervalScope

LEVEL = 0.9
_TAIL = (1 - LEVEL) / 2

Interval = tuple[float, float]


@dataclass(frozen=True)
class RiskIntervals:
    """The intervals of one journey, as far as anything is known of their errors."""

    expected_damage: Interval | None = None
    accident_probability: Interval | None = None
    scope: IntervalScope | None = None


@dataclass(frozen=True)
class _RateShare:
    """The part of the risk that rests on one row of the rates."""

    cause: str
    accidents: int | None
    probability: float
    damage: float


def risk_intervals(
    freight: Freight, runs: SectionRuns, events: Sequence[RiskEvent], reached: Floats, control: Control
) -> RiskIntervals:
    """Find the intervals of a journey, which comes to each run with the probability `reached`.

    Raises DamageTimeout if `control` expires first.
    """
    causes = [event for event in events if event.name in freight.route.causes]
    shares = [share for event in causes for share in _rate_shares(freight, runs, event, reached)]
    gradients = (
        g for event in causes for g in freight.gradients(event.name, runs, event.on_runs(reached), control)
    )
    variance, with_errors, without = _model_variance(gradients)
    counted = [(share, share.accidents) for share in shares if share.accidents]
    if not (counted or with_errors):
        return RiskIntervals()
    probability = sum(float(reached[e.runs] @ e.probability) for e in events)
    damage = sum(float(reached[e.runs] @ (e.probability * e.damage)) for e in events)
    derailments = sum(share.damage for share in shares)
    reach = special.ndtri(1 - _TAIL) * math.sqrt(variance)
    low, high = _count_errors([(share.damage, count) for share, count in counted])
    if derailments:
        down, up = (math.log(max(1 + by / derailments, 1e-300)) for by in (low, high))
        low = derailments * math.expm1(-math.hypot(down, reach / derailments))
        high = derailments * math.expm1(min(math.hypot(up, reach / derailments), 100))
    least, most = _count_errors([(share.probability, count) for share, count in counted])
    probabilities = max(0.0, probability + least), min(1.0, probability + most)
    rates = {(share.cause, bool(share.accidents)): None for share in shares if share.probability}
    covers = [*with_errors, *(f'the rate of "{cause}"' for cause, has_count in rates if has_count)]
    omits = [*without, *(f'the rate of "{cause}" with no accidents given' for cause, has in rates if not has)]
    if freight.route.hazards:
        omits.append("the hazards")
    omits += ["the costs", "where in the train derailments start", "the choice of family and terms"]
    return RiskIntervals(
        expected_damage=(max(0.0, damage + low), damage + high),
        accident_probability=probabilities if counted else None,
        scope=IntervalScope(level=LEVEL, covers=covers, omits=omits),
    )


def _rate_shares(
    freight: Freight, runs: SectionRuns, event: RiskEvent, reached: Floats
) -> Iterator[_RateShare]:
    rows, speed = freight.rates(event.name), runs.speed[event.runs]
    listed, chance = [row.speed for row in rows], reached[event.runs] * event.probability
    whole = interpolate(speed, listed, [row.rate for row in rows])
    for row in rows:
        own = interpolate(speed, listed, [other.rate if other is row else 0.0 for other in rows])
        part = chance * own / np.where(whole > 0, whole, 1)
        yield _RateShare(event.name, row.accidents, float(part.sum()), float(part @ event.damage))


def _count_errors(parts: Sequence[tuple[float, int]]) -> Interval:
    """How far down and up a sum reaches, if each part is in proportion to a Poisson count of this size."""
    if not (total := sum(part for part, _ in parts)):
        return 0.0, 0.0
    variance = sum((part / total) ** 2 / count for part, count in parts)
    one_more = max(part / total / count for part, count in parts)

    def quantile(level: float, mean: float, variance: float) -> float:
        return float(special.gammaincinv(mean**2 / variance, level) * variance / mean)

    low, high = quantile(_TAIL, 1, variance), quantile(1 - _TAIL, 1 + one_more, variance + one_more**2)
    return total * (low - 1), total * (high - 1)


def _model_variance(terms: Iterable[Gradient]) -> tuple[float, list[str], list[str]]:
    """The variance of the damage; the models whose errors are in it; and those that state none."""
    by_fit: dict[int, Gradient] = {}
    for term in terms:
        # Causes that fall back on one fit share its error.
        earlier = by_fit.get(id(term.fit))
        by_fit[id(term.fit)] = replace(term, slopes=term.slopes + earlier.slopes) if earlier else term
    variance, shared = 0.0, []
    with_errors: dict[str, None] = {}
    without: dict[str, None] = {}
    for gradient in by_fit.values():
        name = f"the estimates of the {'fouling' if gradient.role == 'fouling' else 'severity'} model"
        if (covariance := parameter_covariance(gradient.fit)) is None:
            without[f"{name}, which holds no covariance"] = None
            continue
        with_errors[name] = None
        variance += float(gradient.slopes @ covariance @ gradient.slopes)
        if [len(row) for row in gradient.fit.shared_error] == [len(covariance)] * len(covariance):
            shared.append((gradient.role, gradient.slopes @ np.array(gradient.fit.shared_error)))
    for (role, one), (other_role, other) in permutations(shared, 2):
        variance += float(one @ other) if (role, len(one)) == (other_role, len(other)) else 0.0
    return max(variance, 0.0), list(with_errors), list(without)
