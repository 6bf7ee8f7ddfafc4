"""Choosing terms by AIC, where the user gives none."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from graphops.core.control import MORE_TIME, Control
from graphops.schema.regression import TermCandidate
from graphops.schema.terms import Term, parse_term
from graphops.stats.basis import MaximumLikelihood, Unfittable
from graphops.stats.columns import is_text, missing
from graphops.stats.design import part_values
from graphops.stats.sample import Design, Sample

MOST_MISSING = 0.2
_ROWS_PER_TERM = 10
MOST_LEVELS = 12
_LEAST_GAIN = 1e-6
"""Smaller differences in AIC are rounding, which must not make platforms choose differently."""


@dataclass(frozen=True)
class TermPool:
    """The columns that selection may try. One without `forms` is tried as it is, and as its logarithm."""

    columns: Sequence[str]
    forms: Mapping[str, Sequence[str]]
    summed_up_by: Mapping[str, str] = field(default_factory=dict)
    """A column is not tried beside the one that sums it up."""

    def narrowed(self, tried: Sequence[Term], sample: Sample) -> "TermPool":
        """Keep the `tried` columns, in the forms that suit all of `sample`, to select on part of it."""
        return TermPool([term.text for term in tried], {t.text: _forms(t.text, self, sample) for t in tried})


@dataclass(frozen=True)
class ChosenTerms:
    """The terms of a model, the rows that can bear them, and how they were chosen."""

    terms: list[Term]
    sample: Sample
    candidates: list[TermCandidate] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def select_terms(
    sample: Sample,
    pool: TermPool,
    fit: Callable[[Design], MaximumLikelihood],
    evidence: Callable[[Sample], int],
    control: Control,
    adjust_for: Sequence[Term] = (),
) -> ChosenTerms:
    """Select terms: from the constant, add, swap or drop the one that lowers AIC most, until none does.

    All candidates are fitted to the same rows, or their AICs could not be compared. `evidence` counts the
    rows that limit how many terms a sample can bear. `adjust_for` is fitted beside every candidate.
    """
    notes: list[str] = []
    tried = columns_to_try(sample, pool, notes)
    common = sample.usable_by(tried)
    forms = {term.text: _forms(term.text, pool, common) for term in tried}
    most = evidence(common) // _ROWS_PER_TERM
    scores: dict[tuple[str, ...], float] = {}

    @cache
    def score(texts: tuple[str, ...]) -> float:
        try:
            scores[texts] = fit(Design([*adjust_for, *map(parse_term, texts)], common)).aic
        except Unfittable:
            return np.inf
        return scores[texts]

    best: dict[str, str] = {}
    least, improved = score(()), True
    while improved and np.isfinite(least):
        improved = False
        for move in _moves(best, forms, most):
            if control.expired():
                notes.append(f"the time limit cut the selection of terms short; {MORE_TIME}")
                improved = False
                break
            if (aic := score(tuple(move.values()))) < least - _LEAST_GAIN:
                best, least, improved = move, aic, True
    ranked = sorted(scores.items(), key=lambda pair: (round(pair[1], 6), pair[0] != tuple(best.values())))
    candidates = [TermCandidate(terms=list(texts), aic=aic) for texts, aic in ranked]
    return ChosenTerms([parse_term(text) for text in best.values()], common, candidates, notes)


def columns_to_try(sample: Sample, pool: TermPool, notes: list[str]) -> list[Term]:
    """List the columns of the pool worth trying. A patchy one would cost every candidate its rows."""
    tried = []
    for name in pool.columns:
        values = sample.columns[name]
        absent = missing(values)
        # Text in a column that has forms of a number is a slip, and no factor.
        is_factor_form = list(pool.forms.get(name, [name])) == [name]
        if absent.all():
            continue
        if absent.mean() > MOST_MISSING:
            notes.append(f"{name} was not tried as a term: {absent.mean():.0%} of the rows lack it")
        elif not is_text(values) or (is_factor_form and len(set(values[~absent])) <= MOST_LEVELS):
            tried.append(name)
    return [parse_term(name) for name in tried if pool.summed_up_by.get(name) not in tried]


def _forms(name: str, pool: TermPool, sample: Sample) -> Sequence[str]:
    if is_text(sample.columns[name]):
        return [name]
    texts = pool.forms.get(name, (name, f"log({name})"))
    return [t for t in texts if not np.isnan(part_values(parse_term(t).parts[0], sample.columns)).any()]


def _moves(model: dict[str, str], forms: dict[str, Sequence[str]], most: int) -> Iterator[dict[str, str]]:
    for name, texts in forms.items():
        for text in (None, *texts):
            changed = model | {name: text}
            move = {column: form for column in forms if (form := changed.get(column))}
            if move != model and len(move) <= most:
                yield move
