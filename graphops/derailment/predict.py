"""Predictions for the rows of the `predict` table."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from graphops.arrays import Floats, Indices, Mask
from graphops.derailment.outcomes import (
    FoulingByCount,
    at_least,
    derailed_masses,
    excess_mean,
    link_probability,
)
from graphops.regression.columns import Columns, take
from graphops.regression.design import (
    beyond_range,
    linear_predictor,
    numbers_of,
    term_columns,
    why_unpredictable,
)
from graphops.regression.sample import Z_95
from graphops.schema.derail_fit import MAX_UNITS
from graphops.schema.derail_fit_result import DerailFitResult, Link, Prediction, Severity
from graphops.schema.regression import Fit
from graphops.schema.terms import columns_of


def predict(model: DerailFitResult, columns: Columns, levels: Sequence[float]) -> list[Prediction]:
    found: dict[int, Prediction] = {}
    # Rows go by falling residual length, as `derailed_masses` wants them.
    order = np.argsort(-_caps(columns), kind="stable")
    for cause in dict.fromkeys(columns["cause"]):
        rows = order[columns["cause"][order] == cause]
        batch = _CauseRows(take(columns, rows))
        if group := model.severity_group(cause):
            batch.add_severity(group, model.severity[group], levels)
        if group := model.fouling_group(cause):
            fouling = model.fouling[group]
            assert fouling.best and fouling.best_fit
            batch.add_fouling(group, fouling.best_fit, fouling.best)
        for row, figures, notes in zip(rows, batch.figures, batch.notes, strict=True):
            message = "; ".join(dict.fromkeys(notes)) or (None if figures else "no model was fitted")
            found[row] = Prediction(id=columns["id"][row] or str(row + 1), message=message, **figures)
    return [found[row] for row in sorted(found)]


def _caps(columns: Columns) -> Indices:
    residual = numbers_of(columns["residual_length"])
    return np.clip(np.nan_to_num(residual, nan=MAX_UNITS), 1, 2 * MAX_UNITS).astype(int)


def count_quantile(level: float, mean: Floats, dispersion: float) -> Indices:
    """The least count whose cumulative probability reaches the level, by bisection on the tail."""
    low, high = np.zeros(len(mean)), np.full(len(mean), 2.0**52)
    while (high - low > 1).any():
        middle = np.floor((low + high + 1) / 2)
        reached = at_least(middle + 1, mean, dispersion) <= 1 - level
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high.astype(int)


class _CauseRows:
    """The rows of one cause."""

    def __init__(self, columns: Columns) -> None:
        self.columns, self.size = columns, len(columns["cause"])
        self.figures: list[dict[str, Any]] = [{} for _ in range(self.size)]
        self.notes: list[list[str]] = [[] for _ in range(self.size)]
        self._known, self._dispersion = np.zeros(self.size, bool), 0.0
        self._mean: Floats = np.ones(self.size)

    def add_severity(self, group: str, fit: Severity, levels: Sequence[float]) -> None:
        predictor = np.broadcast_to(linear_predictor(fit, self.columns), self.size)
        self._known, self._dispersion = np.isfinite(predictor), fit.dispersion or 0.0
        self._mean = excess_mean(np.nan_to_num(predictor))
        self._explain("severity", fit, ~self._known, self.columns)
        terms = [values for _, values in term_columns(fit.parsed_terms(), fit.levels, self.columns)]
        design = np.column_stack([np.ones(self.size), *terms])
        error = np.sqrt(np.abs(np.einsum("ij,jk,ik->i", design, np.array(fit.covariance), design)))
        low, high = excess_mean(predictor - Z_95 * error), excess_mean(predictor + Z_95 * error)
        quantiles = {repr(q): count_quantile(q, self._mean, self._dispersion) for q in sorted(levels)}
        caps, capped = _caps(self.columns), np.zeros(self.size)
        for k, mass in self._masses():
            capped[: len(mass)] += k * mass
        has_cap = np.isfinite(numbers_of(self.columns["residual_length"]))
        for row in np.flatnonzero(self._known):
            self.figures[row] |= {
                "severity_group": group,
                "mean": 1 + self._mean[row],
                "mean_interval": (1 + low[row], 1 + high[row]),
                "quantiles": {level: counts[row] for level, counts in quantiles.items()},
            }
            if has_cap[row]:
                cut = {level: min(counts[row], caps[row]) for level, counts in quantiles.items()}
                self.figures[row] |= {"capped_mean": capped[row], "capped_quantiles": cut}

    def add_fouling(self, group: str, fit: Fit, link: Link) -> None:
        columns = self.columns
        probability = link_probability(link, linear_predictor(fit, columns)) * np.ones(self.size)
        unknown_count = np.isnan(columns["derailed"]) & self._known
        if "derailed" in columns_of(fit.parsed_terms()) and unknown_count.any():
            by_count, averaged = FoulingByCount(fit, link, columns, self.size), np.zeros(self.size)
            for k, mass in self._masses():
                averaged[: len(mass)] += mass * by_count.given(k, len(mass))
            probability = np.where(unknown_count, averaged, probability)
            columns = columns | {"derailed": np.where(unknown_count, 1.0, columns["derailed"])}
        probability = np.where(columns["multi_track"] == 0, 0.0, probability)
        self._explain("fouling", fit, np.isnan(probability), columns)
        for row in np.flatnonzero(np.isfinite(probability)):
            self.figures[row] |= {"fouling_group": group, "fouling_probability": probability[row]}

    def _masses(self) -> Iterator[tuple[int, Floats]]:
        return derailed_masses(self._mean, self._dispersion, _caps(self.columns))

    def _explain(self, model: str, fit: Fit, failed: Mask, columns: Columns) -> None:
        for row in np.flatnonzero(failed):
            reason = why_unpredictable(fit, take(columns, slice(row, row + 1)))
            self.notes[row].append(f"{model} is not predicted: {reason}")
        for name, outside in beyond_range(fit, self.columns):
            low, high = fit.ranges[name]
            for row in np.flatnonzero(outside & ~failed):
                self.notes[row].append(f"{name} is outside the fitted range, {low:g} to {high:g}")
