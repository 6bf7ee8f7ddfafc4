"""Rates of collision from counts, by empirical Bayes.

A negative binomial regression says what is typical of crossings like this one, and by how much such
crossings differ. That is a gamma prior, and the crossing's own count updates it.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.core.control import Control, Progress
from graphops.core.wording import some_ids
from graphops.schema.crossings.instance import CrossingInvest
from graphops.schema.crossings.result import CountFit, CrossingRate, HistoryFit
from graphops.schema.regression import TermCandidate
from graphops.schema.terms import Term, columns_given, columns_of, is_plain_column, parse_term
from graphops.stats.basis import MaximumLikelihood, Unfittable
from graphops.stats.columns import Columns, check_factors, is_text, labels, missing, read_columns
from graphops.stats.design import has_value, linear_predictor, numbers_of
from graphops.stats.estimators import fit_count
from graphops.stats.sample import Design, Sample
from graphops.stats.selection import MOST_LEVELS, MOST_MISSING, ChosenTerms, TermPool, select_terms

_MOST_REDUCED_FITS = 12
_NOT_PREDICTORS = {"id", "collisions", "collisions_per_year", "lat", "lon"}
_OUTCOME = re.compile("colli|accident|crash|incident|fatal|death|killed|injur|casualt|damage|rank|risk|score")
"""Names of columns that follow from the collisions, and would hand the raw counts back as a perfect fit."""
_TELLING = 3.0
"""Where so many collisions are due, seeing none is a finding (p = 0.05); where fewer are, it is chance."""


def refuse_unfittable_history(instance: CrossingInvest) -> None:
    """Refuse a history whose terms cannot be fitted. Selection can always fall back on the constant."""
    terms = _given_terms(instance) or []
    columns = _without_rare_levels(_crossing_columns(instance, []), terms, {})
    _fit_or_refuse(instance, terms, _counted(columns))


def estimate_rates(instance: CrossingInvest, control: Control, warnings: list[str]) -> HistoryFit:
    """Fit the history, and estimate each crossing's collisions a year. Notes are added to `warnings`."""
    assert instance.history
    control.on_progress(Progress("fitting the history"))
    columns, terms = _crossing_columns(instance, warnings), _given_terms(instance)
    rare: dict[str, str] = {}
    tried = _selectable_terms(columns, warnings) if terms is None else terms
    columns = _without_rare_levels(columns, tried, rare)
    sample = _counted(columns)
    candidates: list[TermCandidate] = []
    if terms is None:
        chosen = _choose_terms(sample, tried, control)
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
    found = _estimate(design)
    error = found.log_dispersion_error
    return CountFit(
        **dict(design.record(found)),
        dispersion=found.dispersion,
        dispersion_standard_error=found.dispersion * error if error else None,
    )


def _try_fit(terms: Sequence[Term], sample: Sample) -> CountFit | None:
    try:
        return _fit(terms, sample)
    except Unfittable:
        return None


def _fit_or_refuse(instance: CrossingInvest, terms: Sequence[Term], sample: Sample) -> CountFit:
    try:
        return _fit(terms, sample)
    except Unfittable as reason:
        raise instance.error(("history", "terms") if terms else ("history",), str(reason)) from None


def _mean(fit: CountFit, columns: Columns) -> Floats:
    """Return the collisions that a fit expects at each crossing; NaN where one lacks a value."""
    return np.exp(np.minimum(linear_predictor(fit, columns), 20) + np.zeros(len(columns["collisions"])))


def _cover(
    fit: CountFit, terms: Sequence[Term], sample: Sample, columns: Columns
) -> tuple[list[CountFit], Indices, Floats]:
    """Give every crossing an expected count, by a fit with fewer terms where it lacks a value.

    Returns those reduced fits, the fit that each crossing takes (0 is the full one), and the counts.
    """
    # No trains is not unknown traffic: under a logarithm, 0 stands for the least value that was fitted.
    logged = {part.column for term in terms for part in term.parts if part.function == "log"}
    columns = columns | {c: np.where(columns[c] == 0, fit.ranges[c][0], columns[c]) for c in logged}
    mean = _mean(fit, columns)
    which, reduced = np.zeros(len(mean), dtype=int), []
    sizes = Counter(zip(*(has_value(term, columns)[np.isnan(mean)].tolist() for term in terms), strict=True))
    # Each crossing takes the fit with the most terms that it can, and the constant suits all.
    commonest = [pattern for pattern, _ in sizes.most_common(_MOST_REDUCED_FITS)]
    patterns = sorted(commonest, key=sum, reverse=True)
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
        incomplete = sum(left_out.values())
        notes.append(f"{incomplete:,} crossings are estimated from the values they have: {reasons}")
    if not fit.dispersion:
        notes.append("the dispersion θ goes to 0, so a crossing's own count adds nothing to the Poisson fit")
    return [f"history: {note}" for note in notes]


def _estimate(design: Design) -> MaximumLikelihood:
    """The negative binomial fit of the counts."""
    return fit_count(design.basis(), design.sample.columns["collisions"], "there was no collision")


def _given_terms(instance: CrossingInvest) -> list[Term] | None:
    """Return the instance's terms, or None if they are to be selected."""
    assert instance.history
    return None if instance.history.terms is None else list(map(parse_term, instance.history.terms))


def _crossing_columns(instance: CrossingInvest, warnings: list[str]) -> Columns:
    """`collisions`, and the columns that the terms use or that selection may try."""
    terms = _given_terms(instance)
    if terms is None:
        names = list(filter(is_plain_column, sorted(columns_given(instance.crossings) - _NOT_PREDICTORS)))
    else:
        names = columns_of(terms)
    every = read_columns(instance.crossings, names, ("id", "installed"))
    columns = {name: every[name] for name in ("collisions", *names)}
    warnings += dict.fromkeys(check_factors(instance, "crossings", terms or (), columns))
    if terms is None and (outcomes := [name for name in names if _is_outcome(name, columns)]):
        listed = ", ".join(outcomes)
        warnings.append(f"history: not tried as terms, as they seem to follow from the collisions: {listed}")
        columns = {name: values for name, values in columns.items() if name not in outcomes}
    return columns


def _is_outcome(name: str, columns: Columns) -> bool:
    values, collided = columns[name], columns["collisions"] > 0
    marked = ~missing(values) & (values != 0)
    return bool(_OUTCOME.search(name)) or (marked.any() and not collided.all() and collided[marked].all())


def _without_rare_levels(columns: Columns, terms: list[Term], notes: dict[str, str]) -> Columns:
    """Blank each small level of a factor that has no collision, since it has no finite estimate."""
    counts, columns = np.nan_to_num(columns["collisions"]), dict(columns)
    # Only the collisions of rows that can be fitted bear on a level.
    for known in (has_value(term, columns) for term in terms):
        counts = counts * known if known.mean() >= 1 - MOST_MISSING else counts
    for part in (part for term in terms for part in term.parts):
        values = columns[part.column]
        if part.function != "factor" and not is_text(values):
            continue
        levels, index, sizes = np.unique(labels(values), return_inverse=True, return_counts=True)
        rare = (np.bincount(index, counts) == 0) & (sizes * counts.mean() < _TELLING) & (levels != "")
        if rare.any():
            columns[part.column] = np.where(rare[index], "" if is_text(values) else np.nan, values)
            notes[part.column] = (
                f"{part.column} {some_ids(levels[rare])} is too rare to fit, with no collision"
            )
    return columns


def _selectable_terms(columns: Columns, warnings: list[str]) -> list[Term]:
    """Each column that could be a term: numbers, and text with few levels."""
    terms = []
    for name, values in columns.items():
        if is_text(values) and len(set(values) - {""}) > MOST_LEVELS:
            words = values[np.isnan(numbers_of(values)) & ~missing(values)]
            if len(words) < (~missing(values)).sum() / 2:
                warnings.append(f'history: {name} was not tried as a term: "{words[0]}" is not a number')
        elif name != "collisions":
            terms.append(parse_term(name))
    return terms


def _choose_terms(sample: Sample, tried: list[Term], control: Control) -> ChosenTerms:
    """Select terms by AIC. Traffic acts by a power law, so each number is also tried as a logarithm."""
    forms = {}
    for name in (term.text for term in tried if not is_text(sample.columns[term.text])):
        values = sample.columns[name][~missing(sample.columns[name])]
        logarithm = f"log({name})" if (values > 0).all() else f"log1p({name})"
        forms[name] = (name,) if len(np.unique(values)) < 3 else (logarithm, name)

    def evidence(rows: Sample) -> int:
        return int((rows.columns["collisions"] > 0).sum())

    return select_terms(sample, TermPool([term.text for term in tried], forms), _estimate, evidence, control)
