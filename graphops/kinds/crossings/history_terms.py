"""The crossings as columns, and the terms of the fit to their counts of collisions."""

import re

import numpy as np

from graphops.core.control import Control
from graphops.schema.crossings.instance import CrossingInvest
from graphops.schema.terms import Term, columns_given, columns_of, is_plain_column, parse_term
from graphops.stats.basis import MaximumLikelihood
from graphops.stats.columns import Columns, is_text, labels, missing, read_columns
from graphops.stats.design import has_value, numbers_of
from graphops.stats.estimators import fit_count
from graphops.stats.factors import check_factors
from graphops.stats.sample import Design, Sample
from graphops.stats.selection import MOST_LEVELS, MOST_MISSING, ChosenTerms, TermPool, select_terms

_NOT_PREDICTORS = {"id", "collisions", "collisions_per_year", "lat", "lon"}
_OUTCOME = re.compile("colli|accident|crash|incident|fatal|death|killed|injur|casualt|damage|rank|risk|score")
"""Names of columns that follow from the collisions, and would hand the raw counts back as a perfect fit."""
_TELLING = 3.0
"""Where so many collisions are due, seeing none is a finding (p = 0.05); where fewer are, it is chance."""


def estimate(design: Design) -> MaximumLikelihood:
    """The negative binomial fit of the counts."""
    return fit_count(design.basis(), design.sample.columns["collisions"], "there was no collision")


def given_terms(instance: CrossingInvest) -> list[Term] | None:
    """None if they are to be selected."""
    assert instance.history
    return None if instance.history.terms is None else list(map(parse_term, instance.history.terms))


def crossing_columns(instance: CrossingInvest, warnings: list[str]) -> Columns:
    """`collisions`, and the columns that the terms use or that selection may try."""
    terms = given_terms(instance)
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


def without_rare_levels(columns: Columns, terms: list[Term], notes: dict[str, str]) -> Columns:
    """A small level with no collision has no finite estimate, so its crossings count as lacking it."""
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
            shown = ", ".join(f'"{level}"' for level in levels[rare][:5]) + ", ..." * bool(rare.sum() > 5)
            notes[part.column] = f"{part.column} {shown} is too rare to fit, with no collision"
    return columns


def selectable_terms(columns: Columns, warnings: list[str]) -> list[Term]:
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


def choose_terms(sample: Sample, tried: list[Term], control: Control) -> ChosenTerms:
    """By AIC. Traffic acts by a power law, so a number is tried as it is and as a logarithm."""
    forms = {}
    for name in (term.text for term in tried if not is_text(sample.columns[term.text])):
        values = sample.columns[name][~missing(sample.columns[name])]
        logarithm = f"log({name})" if (values > 0).all() else f"log1p({name})"
        forms[name] = (name,) if len(np.unique(values)) < 3 else (logarithm, name)

    def evidence(rows: Sample) -> int:
        return int((rows.columns["collisions"] > 0).sum())

    return select_terms(sample, TermPool([term.text for term in tried], forms), estimate, evidence, control)
