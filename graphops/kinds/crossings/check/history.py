"""Checking a history's fit against the counts, and its rates against the fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from graphops.core.arrays import Floats, Mask
from graphops.errors import InputError, Problem
from graphops.schema.claims import Claims, read_plan
from graphops.schema.crossings.instance import CrossingInvest
from graphops.schema.crossings.result import CountFit, HistoryFit
from graphops.schema.fit_formula import term_values
from graphops.schema.result import Record
from graphops.schema.terms import column_name, columns_of

_Cells = dict[str, list[Any]]
_FROM_THE_PEAK = 0.01
"""Estimates from which a Newton step gains more log-likelihood than this are not the maximum."""


class _StatedHistory(Record):
    history: HistoryFit


def checked_rates(instance: CrossingInvest, result: Mapping[str, Any], claims: Claims) -> list[float]:
    """Check the history that a result states, and return the collisions a year that its fits give."""
    assert instance.history
    history, crossings = read_plan(_StatedHistory, result).history, instance.crossings
    fits = [history, *history.reduced_fits]
    which = np.array([0 if row.reduced_fit is None else row.reduced_fit + 1 for row in history.crossings])
    if [row.id for row in history.crossings] != [crossing.id for crossing in crossings]:
        raise InputError(Problem("must list the instance's crossings, in order", column="history.crossings"))
    if defect := next(filter(None, (fit.defect() for fit in fits)), None):
        raise InputError(Problem(f"cannot be used: {defect}", column="history"))
    if instance.history.terms is None:
        claims.cannot_check("that selection would choose the terms of the history")
    elif history.terms != [text.strip() for text in instance.history.terms]:
        claims.refute("history.terms are not those of the instance")
    claims.cannot_check("the standard errors and intervals of the history, and its reduced fits")

    counts = np.array([crossing.collisions for crossing in crossings], dtype=float)
    cells = _cells(instance, [name for fit in fits for name in columns_of(fit.parsed_terms())])
    logged = {part.column for term in history.parsed_terms() for part in term.parts if part.function == "log"}
    fitted = (which == 0) & np.isfinite(counts)
    for name in logged & history.ranges.keys():
        zero = np.array([_is_zero(cell) for cell in cells[name]])
        cells[name] = [history.ranges[name][0] if z else c for c, z in zip(cells[name], zero, strict=True)]
        fitted &= ~zero
    mean, theta = np.full(len(counts), np.nan), np.zeros(len(counts))
    for number, fit in enumerate(fits):
        if (rows := which == number).any():
            predictor = _regressors(fit, cells, rows) @ list(fit.coefficients.values())
            mean[rows], theta[rows] = np.exp(np.minimum(predictor, 20)), fit.dispersion
    if not (np.isfinite(mean).all() and fitted.any() and ((theta >= 0) & (theta < 1e9)).all()):
        raise InputError(Problem("its fits do not give every crossing an estimate", column="history"))
    _check_maximum(history, _regressors(history, cells, fitted), counts[fitted], mean[fitted], claims)
    claims.compare("history.collisions", history.collisions, int(np.nansum(counts)))
    claims.compare("history.incomplete", history.incomplete, int((~fitted).sum()))

    # The weight of the fit, against that of the crossing's own count.
    weight = np.where(np.isnan(counts), 1, 1 / (1 + theta * mean))
    rates = (weight * mean + np.nan_to_num(counts) * theta * mean * weight) / instance.history.years
    for key, found in (("collisions_per_year", rates), ("typical_per_year", mean / instance.history.years)):
        stated = np.array([getattr(row, key) for row in history.crossings])
        for row in np.flatnonzero(~np.isclose(stated, found, rtol=1e-10, atol=0)).tolist():
            claims.compare(f'history: {key} at "{crossings[row].id}"', float(stated[row]), float(found[row]))
    return [float(rate) for rate in rates]


def _cells(instance: CrossingInvest, names: list[str]) -> _Cells:
    further = [{column_name(k): v for k, v in (c.model_extra or {}).items()} for c in instance.crossings]
    known = type(instance.crossings[0]).model_fields
    own = {name: [getattr(c, name) for c in instance.crossings] for name in names if name in known}
    return own | {name: [row.get(name) for row in further] for name in names if name not in known}


def _is_zero(cell: Any) -> bool:
    try:
        return float(cell) == 0
    except (TypeError, ValueError):
        return False


def _regressors(fit: CountFit, cells: _Cells, rows: Mask) -> Floats:
    values = {name: np.array(column, dtype=object)[rows] for name, column in cells.items()}
    try:
        by_name = term_values(fit, values)
    except ValueError as error:
        raise InputError(Problem(f"does not suit the crossings: {error}", column="history")) from None
    return np.column_stack([np.broadcast_to(by_name[name], int(rows.sum())) for name in fit.coefficients])


def _check_maximum(fit: HistoryFit, regressors: Floats, counts: Floats, mean: Floats, claims: Claims) -> None:
    theta = fit.dispersion
    peak = _log_likelihood(counts, mean, theta)
    near = replace(claims, relative=1e-6, absolute=1e-3)
    near.compare("history.n", fit.n, len(counts))
    near.compare("history.log_likelihood", fit.log_likelihood, peak)
    near.compare("history.aic", fit.aic, 2 * (len(fit.coefficients) + int(theta > 0)) - 2 * peak)
    # Fisher scoring as least squares: the gain of a step is half the sum of squares that it explains.
    spread = np.sqrt(np.maximum(mean * (1 + theta * mean), 1e-300))
    weighted = regressors * (mean / spread)[:, None]
    weighted /= np.maximum(np.abs(weighted).max(axis=0), 1e-300)
    explained = weighted @ np.linalg.lstsq(weighted, (counts - mean) / spread, rcond=None)[0]
    if explained @ explained / 2 > _FROM_THE_PEAK:
        claims.refute("history.coefficients are not the maximum likelihood estimates")
    rivals = (0.9 * theta, 1.1 * theta) if theta else (0.01 / max(mean.max(), 1),)
    if max(_log_likelihood(counts, mean, rival) for rival in rivals) > peak + _FROM_THE_PEAK:
        claims.refute("history.dispersion is not the maximum likelihood estimate")


def _log_likelihood(counts: Floats, mean: Floats, theta: float) -> float:
    rising = np.append(0, np.cumsum(np.log1p(theta * np.arange(counts.max()))))[counts.astype(int)]
    decay = (counts + 1 / theta) * np.log1p(theta * mean) if theta else mean
    return float((rising - special.gammaln(counts + 1) + special.xlogy(counts, mean) - decay).sum())
