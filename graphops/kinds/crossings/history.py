"""Rates of collision from counts, by empirical Bayes.

A negative binomial regression says what is typical of crossings like this one, and by how much such
crossings differ. That is a gamma prior, and the crossing's own count updates it.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.core.control import Control, Progress
from graphops.kinds.crossings.history_terms import (
    choose_terms,
    crossing_columns,
    estimate,
    given_terms,
    selectable_terms,
    without_rare_levels,
)
from graphops.schema.crossings.instance import CrossingInvest
from graphops.schema.crossings.result import CountFit, CrossingRate, HistoryFit
from graphops.schema.regression import TermCandidate
from graphops.schema.terms import Term, columns_of
from graphops.stats.basis import Unfittable
from graphops.stats.columns import Columns, missing
from graphops.stats.design import has_value, linear_predictor
from graphops.stats.sample import Design, Sample

_MOST_REDUCED_FITS = 12


def check_history(instance: CrossingInvest) -> None:
    """Refuse a history whose terms cannot be fitted. Selection can always fall back on the constant."""
    terms = given_terms(instance) or []
    columns = without_rare_levels(crossing_columns(instance, []), terms, {})
    _fit_or_refuse(instance, terms, _counted(columns))


def estimate_rates(instance: CrossingInvest, control: Control, warnings: list[str]) -> HistoryFit:
    """The fit, and each crossing's collisions a year."""
    assert instance.history
    control.on_progress(Progress("fitting the history"))
    columns, terms = crossing_columns(instance, warnings), given_terms(instance)
    rare: dict[str, str] = {}
    tried = selectable_terms(columns, warnings) if terms is None else terms
    columns = without_rare_levels(columns, tried, rare)
    sample = _counted(columns)
    candidates: list[TermCandidate] = []
    if terms is None:
        chosen = choose_terms(sample, tried, control)
        candidates = chosen.candidates
        warnings += [f"history: {note}" for note in chosen.notes]
        # Terms that suit the complete rows may not suit those that they bring back in.
        terms = chosen.terms if _try_fit(chosen.terms, sample) else []
    fit = _fit_or_refuse(instance, terms, sample)
    reduced, which, mean = _cover(fit, terms, sample, columns)

    counts, theta = columns["collisions"], np.array([each.dispersion for each in (fit, *reduced)])[which]
    posterior = np.where(np.isnan(counts), mean, mean * (1 + theta * counts) / (1 + theta * mean))
    rates, typical = (posterior / instance.history.years).tolist(), (mean / instance.history.years).tolist()
    left_out = sample.usable_by(terms).left_out
    warnings += _warnings(fit, left_out, [rare[name] for name in columns_of(terms) if name in rare])
    return HistoryFit(
        **dict(fit),
        collisions=int(np.nansum(counts)),
        candidates=candidates,
        incomplete=sum(left_out.values()),
        left_out=left_out,
        reduced_fits=reduced,
        crossings=[
            CrossingRate(
                id=crossing.id, collisions_per_year=rate, typical_per_year=m, reduced_fit=k - 1 if k else None
            )
            for crossing, rate, m, k in zip(instance.crossings, rates, typical, which.tolist(), strict=True)
        ],
    )


def _counted(columns: Columns) -> Sample:
    return Sample(columns).without(missing(columns["collisions"]), "no collisions")


def _fit(terms: Sequence[Term], sample: Sample) -> CountFit:
    design = Design(terms, sample.usable_by(terms))
    found = estimate(design)
    error = found.log_dispersion_error
    return CountFit(
        **dict(design.record(found)),
        dispersion=found.dispersion,
        dispersion_standard_error=found.dispersion * error if error else None,
    )


def _try_fit(terms: Sequence[Term], sample: Sample) -> CountFit | None:
    with suppress(Unfittable):
        return _fit(terms, sample)
    return None


def _fit_or_refuse(instance: CrossingInvest, terms: Sequence[Term], sample: Sample) -> CountFit:
    try:
        return _fit(terms, sample)
    except Unfittable as reason:
        raise instance.error(("history", "terms") if terms else ("history",), str(reason)) from None


def _mean(fit: CountFit, columns: Columns) -> Floats:
    """m; NaN where a crossing lacks a value."""
    return np.exp(np.minimum(linear_predictor(fit, columns), 20) + np.zeros(len(columns["collisions"])))


def _cover(
    fit: CountFit, terms: Sequence[Term], sample: Sample, columns: Columns
) -> tuple[list[CountFit], Indices, Floats]:
    """Fits with fewer terms; which fit each crossing takes, where 0 is the full one; and its m."""
    # No trains is not unknown traffic: under a logarithm, 0 stands for the least value that was fitted.
    logged = {part.column for term in terms for part in term.parts if part.function == "log"}
    columns = columns | {c: np.where(columns[c] == 0, fit.ranges[c][0], columns[c]) for c in logged}
    mean = _mean(fit, columns)
    which, reduced = np.zeros(len(mean), dtype=int), []
    sizes = Counter(zip(*(has_value(term, columns)[np.isnan(mean)].tolist() for term in terms), strict=True))
    # Each crossing takes the fit with the most terms that it can, and the constant suits all.
    patterns = sorted(
        (pattern for pattern, _ in sizes.most_common(_MOST_REDUCED_FITS)), key=sum, reverse=True
    )
    for pattern in (*patterns, (False,) * len(terms)):
        kept = [term for term, wanted in zip(terms, pattern, strict=True) if wanted]
        if np.isnan(mean).any() and (smaller := _try_fit(kept, sample)):
            own = _mean(smaller, columns)
            if (taken := np.isnan(mean) & np.isfinite(own)).any():
                reduced.append(smaller)
                which[taken], mean[taken] = len(reduced), own[taken]
    return reduced, which, mean


def _warnings(fit: CountFit, left_out: dict[str, int], rare: list[str]) -> list[str]:
    notes = list(rare)
    if left_out:
        reasons = ", ".join(f"{reason} ({rows:,})" for reason, rows in left_out.items())
        notes.append(
            f"{sum(left_out.values()):,} crossings are estimated from the values they have: {reasons}"
        )
    if not fit.dispersion:
        notes.append("the dispersion θ goes to 0, so a crossing's own count adds nothing to the Poisson fit")
    return [f"history: {note}" for note in notes]
