"""What a fitted model says of a derailment: how many units leave the rails, and whether they foul."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from graphops.arrays import Floats, Indices
from graphops.regression.columns import Columns, take
from graphops.regression.design import linear_predictor
from graphops.schema.derail_fit_result import Link
from graphops.schema.regression import Fit
from graphops.schema.terms import columns_of

_LARGEST_EXPONENT = 600.0


def excess_mean(predictor: Floats) -> Floats:
    """g, the mean of `derailed` − 1."""
    return np.exp(np.clip(predictor, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))


def link_probability(link: Link, predictor: Floats) -> Floats:
    if link == "cauchit":
        # ½ + arctan(η) / π, in a form that keeps its digits far out in the left tail.
        return np.arctan2(1.0, -predictor) / np.pi
    probability: Floats = special.expit(predictor) if link == "logit" else special.ndtr(predictor)
    return probability


def at_least(derailed: Floats | Indices | int, mean: Floats, dispersion: float) -> Floats:
    """P(1 + K ≥ derailed), right to its last digits however small."""
    excess, mean = np.broadcast_arrays(np.asarray(derailed, dtype=float) - 1, mean)
    count = np.maximum(excess, 1)
    if not dispersion:
        return np.where(excess > 0, special.gammainc(count, mean), 1.0)
    odds = dispersion * mean
    tail = special.betainc(count, 1 / dispersion, odds / (1 + odds))
    if (large := odds > 1e4).any():
        tail[large] = special.betaincc(1 / dispersion, count[large], 1 / (1 + odds[large]))
    return np.where(excess > 0, tail, 1.0)


def derailed_masses(mean: Floats, dispersion: float, cap: Indices) -> Iterator[tuple[int, Floats]]:
    """For k = 1, 2, ...: P(min(1 + K, cap) = k), for the leading rows, those with cap ≥ k.

    `cap` must not rise from row to row.
    """
    spread = np.log1p(dispersion * mean)
    log_mass = -spread / dispersion if dispersion else -mean
    log_ratio = np.log(mean) - spread
    tail = at_least(cap, mean, dispersion)
    reaching = np.searchsorted(-cap, -np.arange(1, cap[0] + 2), side="right")
    for k in range(1, int(cap[0]) + 1):
        rows, uncapped = reaching[k - 1], reaching[k]
        yield k, np.concatenate([np.exp(log_mass[:uncapped]), tail[uncapped:rows]])
        log_mass = log_mass[:uncapped] + log_ratio[:uncapped] + np.log((1 + dispersion * (k - 1)) / k)


class FoulingByCount:
    """The fouling probability of some rows, for a model whose terms may include `derailed`."""

    def __init__(self, fit: Fit, link: Link, columns: Columns, rows: int) -> None:
        terms = fit.parsed_terms()
        self._fit, self._link = fit, link
        self._varying = [term for term in terms if "derailed" in columns_of([term])]
        self._columns = {name: columns[name] for name in columns_of(self._varying) if name != "derailed"}
        fixed = linear_predictor(fit, columns, [term for term in terms if term not in self._varying])
        self._fixed = np.broadcast_to(fixed + fit.coefficients["intercept"], rows)
        self._probability = link_probability(link, self._fixed)

    def given(self, derailed: int, rows: int) -> Floats:
        """For the leading rows."""
        if not self._varying:
            return self._probability[:rows]
        columns = take(self._columns, slice(rows)) | {"derailed": np.array(float(derailed))}
        varying = linear_predictor(self._fit, columns, self._varying)
        return link_probability(self._link, self._fixed[:rows] + varying)
