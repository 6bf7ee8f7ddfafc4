"""What a fitted model says of a derailment: how many units leave the rails, and whether they foul.

The errors of the model's estimates carry over to any figure made from it by the delta method, which takes
`parameter_covariance` and `severity_gradients`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from graphops.core.arrays import Floats, Indices, Mask
from graphops.schema.derailment.instance import MAX_UNITS
from graphops.schema.derailment.result import Severity
from graphops.schema.regression import Fit, Link
from graphops.schema.terms import columns_of
from graphops.stats.columns import Columns, take
from graphops.stats.design import linear_predictor, numbers_of, regressors

_CELLS_AT_ONCE = 60_000
_LARGEST_EXPONENT = 600.0
STEP = 1e-5
"""Of a finite difference in a linear predictor, or in ln θ."""


def excess_mean(predictor: Floats) -> Floats:
    """Turn a linear predictor into g, the mean of `derailed` − 1."""
    return np.exp(np.clip(predictor, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))


def link_probability(link: Link, predictor: Floats) -> Floats:
    """Turn a linear predictor into the probability that it stands for."""
    if link == "cauchit":
        # ½ + arctan(η) / π, in a form that keeps its digits far out in the left tail.
        return np.arctan2(1.0, -predictor) / np.pi
    probability: Floats = special.expit(predictor) if link == "logit" else special.ndtr(predictor)
    return probability


def _at_least(derailed: Floats | Indices | int, mean: Floats, dispersion: float) -> Floats:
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


def residual_lengths(columns: Columns) -> Floats:
    """Return the most units that can derail in each row; NaN where that is not known."""
    return np.clip(np.floor(numbers_of(columns["residual_length"])), 1, 2 * MAX_UNITS)


@dataclass(frozen=True)
class DerailedCounts:
    """The distribution of the units derailed, for each of some rows, under any family."""

    predictor: Floats
    dispersion: float
    residual: Floats
    """NaN where it is not known, which only an untruncated count allows."""
    truncated: bool = False
    hurdle: Floats | None = None
    """The logit of exactly one unit."""

    @classmethod
    def of(cls, fit: Severity, columns: Columns) -> "DerailedCounts":
        """Give the distributions that a stored model predicts for these rows."""
        residual = residual_lengths(columns)
        predictor, *hurdle = (np.broadcast_to(linear_predictor(p, columns), len(residual)) for p in fit.parts)
        return cls(predictor, fit.dispersion or 0.0, residual, fit.is_truncated, *hurdle)

    def __len__(self) -> int:
        return len(self.predictor)

    def __getitem__(self, rows: Indices | Mask) -> "DerailedCounts":
        hurdle = None if self.hurdle is None else self.hurdle[rows]
        return replace(self, predictor=self.predictor[rows], residual=self.residual[rows], hurdle=hurdle)

    @property
    def defined(self) -> Mask:
        """The rows of which the model says something. The other methods need all rows to be so."""
        parts = self.predictor + (0 if self.hurdle is None else self.hurdle)
        return np.isfinite(parts + self.residual if self.truncated else parts)

    def tables(self) -> Iterator[tuple[Indices, Floats]]:
        """Yield some rows at a time, with P(1), P(2), ... for each. The residual length takes any excess."""
        for rows, caps in self._blocks():
            yield rows, np.exp(self[rows]._log_table(caps))

    def mean_excess(self) -> Floats:
        """Return the mean of `derailed` − 1. An untruncated count is not cut at the end of the train."""
        return self.capped_mean() - 1 if self.truncated else excess_mean(self.predictor)

    def capped_mean(self) -> Floats:
        """Return the mean of `derailed`, within the train."""
        means = np.zeros(len(self))
        for rows, table in self.tables():
            means[rows] = table @ np.arange(1, table.shape[1] + 1)
        return means

    def at_least(self, derailed: Floats | Indices | int) -> Floats:
        """Return the probability of so many units or more, within the train."""
        derailed = np.broadcast_to(derailed, len(self))
        if not self.truncated:
            tail = _at_least(derailed, excess_mean(self.predictor), self.dispersion)
            return np.where(derailed > self.residual, 0.0, tail)
        tail = np.zeros(len(self))
        for rows, table in self.tables():
            tail[rows] = (table * (np.arange(1, table.shape[1] + 1) >= derailed[rows, None])).sum(axis=1)
        return tail

    def quantile(self, level: float) -> Indices:
        """Find the least count whose cumulative probability reaches the level; uncut, if untruncated."""
        if self.truncated:
            counts = np.zeros(len(self), dtype=int)
            for rows, table in self.tables():
                counts[rows] = 1 + (table[:, :0:-1].cumsum(axis=1) > 1 - level).sum(axis=1)
            return counts
        mean, low, high = excess_mean(self.predictor), np.zeros(len(self)), np.full(len(self), 2.0**52)
        while (high - low > 1).any():
            middle = np.floor((low + high + 1) / 2)
            reached = _at_least(middle + 1, mean, self.dispersion) <= 1 - level
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high.astype(int)

    def log_probability(self, derailed: Floats) -> Floats:
        """Return ln P of each row's count. One beyond the residual length is taken as that length."""
        counts, found = np.fmin(derailed, self.residual).astype(int), np.zeros(len(self))
        if self.truncated:
            for rows, caps in self._blocks():
                found[rows] = self[rows]._log_table(caps)[np.arange(len(rows)), counts[rows] - 1]
            return found
        found[:], last = self._log_mass(counts[:, None] - 1)[:, 0], counts == self.residual
        found[last] = np.log(np.maximum(self[last].at_least(counts[last]), np.finfo(float).tiny))
        return found

    def _blocks(self) -> Iterator[tuple[Indices, Indices]]:
        """Group rows of a like residual length, so that few cells of a table are empty."""
        caps = np.nan_to_num(self.residual, nan=MAX_UNITS).astype(int)
        order, start = np.argsort(-caps, kind="stable"), 0
        while start < len(order):
            rows = order[start : start + _CELLS_AT_ONCE // caps[order[start]]]
            yield rows, caps[rows]
            start += len(rows)

    def _log_mass(self, excess: Indices) -> Floats:
        """Return ln P(K = `excess`) for the negative binomial K; only up to a constant, if truncated."""
        theta, log_mean = self.dispersion, np.clip(self.predictor, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        mean, steps = np.exp(log_mean), np.arange(excess.max(initial=0) + 1)
        spread = np.log1p(theta * mean)
        rising = np.cumsum(np.log1p(theta * np.maximum(steps - 1, 0))) - special.gammaln(steps + 1)
        weights = rising[excess] + excess * (log_mean - spread)[:, None]
        # What is the same for every count cancels in a truncated one, and would only cost it digits.
        return weights if self.truncated else weights - (spread / theta if theta else mean)[:, None]

    def _log_table(self, caps: Indices) -> Floats:
        counts = np.arange(1, caps.max() + 1)
        logs = np.where(counts <= caps[:, None], self._log_mass(counts - 1), -np.inf)
        with np.errstate(divide="ignore"):
            if not self.truncated:
                tail = _at_least(caps, excess_mean(self.predictor), self.dispersion)
                logs[np.arange(len(caps)), caps - 1] = np.log(tail)
            elif self.hurdle is None:
                logs = _normalised(logs)
            else:
                more = caps > 1
                logs[:, 0] = np.where(more, special.log_expit(self.hurdle), 0.0)
                logs[more, 1:] = _normalised(logs[more, 1:]) + special.log_expit(-self.hurdle[more, None])
        return logs


def _normalised(logs: Floats) -> Floats:
    shifted = logs - logs.max(axis=1, keepdims=True, initial=-np.inf)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


def fouling_columns_by_count(fit: Fit, columns: Columns, rows: Indices, width: int) -> Columns:
    """Lay out a fouling fit's columns with `rows` down, and `derailed` from 1 to `width` across."""
    used = take({name: columns[name] for name in columns_of(fit.parsed_terms()) if name != "derailed"}, rows)
    counts = np.arange(1.0, width + 1)
    return {name: values[..., None] for name, values in used.items()} | {"derailed": counts}


def parameter_covariance(fit: Fit) -> Floats | None:
    """Return the covariance of the coefficients and any estimated ln θ; None if the fit has none."""
    size = len(fit.coefficients)
    if [len(row) for row in fit.covariance] != [size] * size:
        return None
    if not (isinstance(fit, Severity) and fit.dispersion and fit.dispersion_standard_error):
        return np.array(fit.covariance)
    # Older models lack this, and are untruncated: then θ is asymptotically independent of the rest.
    across = np.array(fit.dispersion_covariance if len(fit.dispersion_covariance) == size else [0.0] * size)
    variance = (fit.dispersion_standard_error / fit.dispersion) ** 2
    return np.block([[np.array(fit.covariance), across[:, None]], [across, variance]])


def severity_gradients(
    fit: Severity, columns: Columns, figure: Callable[[DerailedCounts], Floats]
) -> list[Floats]:
    """Find how each row's `figure` changes with each parameter, in a matrix for each of `fit.parts`."""
    counts = DerailedCounts.of(fit, columns)
    base = figure(counts)

    def slope(moved: DerailedCounts) -> Floats:
        return (figure(moved) - base) / STEP

    slopes = [slope(replace(counts, predictor=counts.predictor + STEP))]
    if counts.hurdle is not None:
        slopes.append(slope(replace(counts, hurdle=counts.hurdle + STEP)))
    gradients: list[list[Floats]] = [
        [by * x for x in regressors(part, columns)] for part, by in zip(fit.parts, slopes, strict=True)
    ]
    if fit.dispersion and fit.dispersion_standard_error:
        gradients[0].append(slope(replace(counts, dispersion=counts.dispersion * np.exp(STEP))))
    return [np.column_stack(gradient) for gradient in gradients]
