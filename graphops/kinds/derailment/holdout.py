"""Scoring the severity models on accidents that they were not fitted to."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.core.control import Control
from graphops.kinds.derailment.families import SeverityModel
from graphops.kinds.derailment.outcomes import DerailedCounts, residual_lengths
from graphops.kinds.derailment.predict import ROWS_AT_ONCE, why_no_count
from graphops.kinds.derailment.severity import SeverityTerms
from graphops.schema.derailment.result import Coverage, DerailFitResult, Holdout, SpeedBand
from graphops.stats.basis import Unfittable
from graphops.stats.columns import Columns, take

LARGE = 25
_SPEEDS = (0.0, 30.0, 50.0, 70.0, 90.0, np.inf)


def score_holdout(
    model: DerailFitResult, pooled: SeverityTerms, columns: Columns, levels: Sequence[float], control: Control
) -> Holdout | None:
    """Score the severity models on the accidents in `columns`, and their quantiles at `levels`.

    They are set against a constant, which is fitted with the family and the rows of `pooled`. Returns
    None if time runs out.
    """
    left_out: Counter[str] = Counter()
    scored = list(_distributions(model, columns, left_out))
    if not scored:
        return Holdout(n=0, left_out=left_out, large=LARGE)
    columns = take(columns, np.concatenate([rows for rows, _ in scored]))
    derailed = np.fmin(columns["derailed"], residual_lengths(columns))
    parts = [counts for _, counts in scored]
    seen = np.split(derailed, np.cumsum([len(counts) for counts in parts])[:-1])
    coverage = []
    for level in sorted(set(levels)):
        quantiles = []
        for counts in parts:
            if len(derailed) > ROWS_AT_ONCE and control.expired():
                return None
            quantiles.append(counts.quantile(level))
        above = np.concatenate([counts.at_least(q + 1) for counts, q in zip(parts, quantiles, strict=True)])
        held = derailed <= np.concatenate(quantiles)
        coverage.append(Coverage(level=level, observed=held.mean(), expected=1 - above.mean()))
    mean = np.concatenate([counts.capped_mean() for counts in parts])
    large = np.concatenate([counts.at_least(LARGE) for counts in parts])
    return Holdout(
        n=len(derailed),
        left_out=left_out,
        log_score=np.concatenate([c.log_probability(y) for c, y in zip(parts, seen, strict=True)]).mean(),
        constant_log_score=_constant_score(pooled, columns),
        coverage=coverage,
        large=LARGE,
        by_speed=list(_bands(columns["speed"], derailed, mean, large)),
    )


def _distributions(
    model: DerailFitResult, columns: Columns, left_out: Counter[str]
) -> Iterator[tuple[Indices, DerailedCounts]]:
    """For each cause, in batches: the rows that can be scored, and what its model says of them."""
    counted = np.isfinite(columns["derailed"])
    left_out += Counter({"no derailed": int((~counted).sum())})
    for cause in dict.fromkeys(columns["cause"][counted]):
        rows = np.flatnonzero(counted & (columns["cause"] == cause))
        if (group := model.severity_group(cause)) is None:
            left_out["no model was fitted"] += len(rows)
            continue
        fit = model.severity[group]
        counts = DerailedCounts.of(fit, take(columns, rows))
        left_out.update(why_no_count(fit, columns, row) for row in rows[~counts.defined])
        defined = np.flatnonzero(counts.defined)
        for start in range(0, len(defined), ROWS_AT_ONCE):
            batch = defined[start : start + ROWS_AT_ONCE]
            yield rows[batch], counts[batch]


def _constant_score(pooled: SeverityTerms, columns: Columns) -> float | None:
    try:
        constant = SeverityModel(pooled.family, [[] for _ in pooled.terms], pooled.sample)
        one = constant.counts(constant.estimate()[0], constant.everywhere())
    except Unfittable:
        return None
    residual = residual_lengths(columns)
    counts = replace(one[np.zeros(len(residual), dtype=int)], residual=residual)
    return float(counts.log_probability(columns["derailed"]).mean())


def _bands(speed: Floats, derailed: Floats, mean: Floats, large: Floats) -> Iterator[SpeedBand]:
    for low, high in pairwise(_SPEEDS):
        if (rows := (speed > (low or -1)) & (speed <= high)).any():
            yield SpeedBand(
                above=low,
                up_to=high if high < np.inf else None,
                n=int(rows.sum()),
                observed_mean=derailed[rows].mean(),
                predicted_mean=mean[rows].mean(),
                observed_large=int((derailed[rows] >= LARGE).sum()),
                predicted_large=large[rows].sum(),
            )
