"""Predictions for the rows of the `predict` table."""

from collections.abc import Iterator, Sequence

import numpy as np

from graphops.core.arrays import Floats, Mask
from graphops.core.control import Control
from graphops.kinds.derailment.outcomes import (
    DerailedCounts,
    fouling_columns_by_count,
    link_probability,
    parameter_covariance,
    severity_gradients,
)
from graphops.schema.derailment.result import DerailFitResult, Prediction, Severity
from graphops.schema.regression import Fit, Link
from graphops.schema.terms import columns_of
from graphops.stats.columns import Columns, take
from graphops.stats.design import beyond_range, linear_predictor, why_unpredictable
from graphops.stats.sample import Z_95

ROWS_AT_ONCE = 1_000
"""The clock is read between batches of this size, so a table that is no longer is always answered."""
NO_TIME = "time ran out before this prediction"


def predict(
    model: DerailFitResult, columns: Columns, levels: Sequence[float], control: Control
) -> list[Prediction]:
    """Predict each row by the models of its cause, with quantiles at `levels`, while there is time."""
    ids = [name or str(row) for row, name in enumerate(columns["id"], 1)]
    found: dict[int, Prediction] = {}
    for start in range(0, len(ids), ROWS_AT_ONCE):
        if start and control.expired():
            break
        causes = columns["cause"][start : start + ROWS_AT_ONCE]
        for cause in dict.fromkeys(causes):
            rows = start + np.flatnonzero(causes == cause)
            own = _predict_cause(model, cause, [ids[row] for row in rows], take(columns, rows), levels)
            found.update(zip(rows, own, strict=True))
    return [found.get(row) or Prediction(id=name, message=NO_TIME) for row, name in enumerate(ids)]


def why_no_count(fit: Severity, columns: Columns, index: int) -> str:
    """Give the reason that a severity model says nothing of the row at `index`."""
    row = take(columns, slice(index, index + 1))
    undefined = [part for part in fit.parts if np.isnan(linear_predictor(part, row)).any()]
    return why_unpredictable(undefined[0], row) if undefined else "no residual_length"


def _predict_cause(
    model: DerailFitResult, cause: str, ids: Sequence[str], columns: Columns, levels: Sequence[float]
) -> Iterator[Prediction]:
    predictions = [Prediction(id=name) for name in ids]
    notes: list[list[str]] = [[] for _ in ids]
    counts = None
    if group := model.severity_group(cause):
        severity = model.severity[group]
        counts = DerailedCounts.of(severity, columns)
        known = np.flatnonzero(counts.defined)
        known_ids = [ids[row] for row in known.tolist()]
        figures = _severities(group, severity, known_ids, take(columns, known), levels)
        for row, prediction in zip(known, figures, strict=True):
            predictions[row] = prediction
        for index in np.flatnonzero(~counts.defined).tolist():
            notes[index].append(f"severity is not predicted: {why_no_count(severity, columns, index)}")
        for part in severity.parts:
            _note_ranges(part, columns, counts.defined, notes)
    if (group := model.fouling_group(cause)) and (fit := model.fouling[group].best_fit):
        chances = _fouling(fit, model.fouling[group].best or "logit", columns, counts, notes)
        for row in np.flatnonzero(np.isfinite(chances)):
            fouling = {"fouling_group": group, "fouling_probability": float(chances[row])}
            predictions[row] = predictions[row].model_copy(update=fouling)
    for prediction, own in zip(predictions, notes, strict=True):
        said = prediction.severity_group or prediction.fouling_group
        message = "; ".join(dict.fromkeys(own)) or (None if said else "no model was fitted")
        yield prediction.model_copy(update={"message": message})


def _severities(
    group: str, fit: Severity, ids: Sequence[str], columns: Columns, levels: Sequence[float]
) -> Iterator[Prediction]:
    counts = DerailedCounts.of(fit, columns)
    excess, capped = counts.mean_excess(), counts.capped_mean()
    reach = np.exp(np.minimum(Z_95 * _log_mean_error(fit, columns), 100))
    low = 1 + excess / reach
    high = np.minimum(1 + excess * reach, counts.residual if counts.truncated else np.inf)
    quantiles = {repr(level): counts.quantile(level) for level in sorted(levels)}
    masses = {row: own for rows, table in counts.tables() for row, own in zip(rows, table, strict=True)}
    for row, name in enumerate(ids):
        cap = int(np.nan_to_num(counts.residual[row]))
        yield Prediction(
            id=name,
            severity_group=group,
            mean=1 + excess[row],
            mean_interval=(low[row], high[row]),
            quantiles={level: found[row] for level, found in quantiles.items()},
            capped_mean=capped[row] if cap else None,
            capped_quantiles={level: min(found[row], cap) for level, found in quantiles.items() if cap},
            probabilities=masses[row][:cap].tolist(),
        )


def _log_mean_error(fit: Severity, columns: Columns) -> Floats:
    """The standard error of ln(mean − 1)."""
    gradients = severity_gradients(fit, columns, lambda c: np.log(np.maximum(c.mean_excess(), 1e-300)))
    variance = np.zeros(len(gradients[0]))
    for part, gradient in zip(fit.parts, gradients, strict=True):
        if (covariance := parameter_covariance(part)) is not None:
            variance += ((gradient @ covariance) * gradient).sum(axis=1)
    return np.sqrt(np.abs(variance))


def _fouling(
    fit: Fit, link: Link, columns: Columns, counts: DerailedCounts | None, notes: list[list[str]]
) -> Floats:
    """Predict the probability of fouling, or NaN. A count that is not given is averaged over."""
    probability = link_probability(link, linear_predictor(fit, columns)) * np.ones(len(notes))
    explained = columns
    if counts is not None and "derailed" in columns_of(fit.parsed_terms()):
        averaged = np.isnan(columns["derailed"]) & counts.defined
        for block, table in counts[averaged].tables():
            rows = np.flatnonzero(averaged)[block]
            predictor = linear_predictor(fit, fouling_columns_by_count(fit, columns, rows, table.shape[1]))
            probability[rows] = np.where(table > 0, table * link_probability(link, predictor), 0).sum(axis=1)
        explained = columns | {"derailed": np.where(averaged, 1.0, columns["derailed"])}
    probability = np.where(columns["multi_track"] == 0, 0.0, probability)
    for row in np.flatnonzero(np.isnan(probability)):
        reason = why_unpredictable(fit, take(explained, slice(row, row + 1)))
        notes[row].append(f"fouling is not predicted: {reason}")
    _note_ranges(fit, columns, np.isfinite(probability), notes)
    return probability


def _note_ranges(fit: Fit, columns: Columns, predicted: Mask, notes: list[list[str]]) -> None:
    for name, outside in beyond_range(fit, columns):
        low, high = fit.ranges[name]
        for row in np.flatnonzero(outside & predicted):
            notes[row].append(f"{name} is outside the fitted range, {low:g} to {high:g}")
