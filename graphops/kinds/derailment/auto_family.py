"""`family: auto`: the family is chosen by cross-validation, and the causes borrow from each other.

Terms are selected on all accidents together, each cause with a level of its own. So an effect that one
cause has too few rows to show is kept, and one cause's higher speeds are not taken for an effect of speed.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from graphops.core.arrays import Floats, Mask
from graphops.core.control import Control, Progress
from graphops.kinds.derailment.families import COMPONENTS, SeverityModel
from graphops.kinds.derailment.outcomes import residual_lengths
from graphops.kinds.derailment.severity import (
    SeverityTerms,
    choose_terms,
    cross_validate,
    eligible,
    fit_severity,
)
from graphops.schema.derailment.instance import POOLED, FitOptions
from graphops.schema.derailment.result import Family, FamilyScore, Severity
from graphops.schema.terms import Term, parse_term
from graphops.stats.basis import Unfittable
from graphops.stats.columns import Column
from graphops.stats.sample import Sample
from graphops.stats.selection import MOST_MISSING, TermPool, columns_to_try

MOST_TRIAL_ROWS = 10_000
"""The family and the terms are chosen on a random sample of this size, and then fitted to all rows."""
MOST_GROUPS = 12
"""Causes beyond the largest so many are fitted as one."""
_ROWS_FOR_A_LEVEL = 30
_LEVEL = "cause_level"


def fit_auto(
    accidents: Sample,
    terms: list[Term] | TermPool,
    causes: Sequence[str],
    options: FitOptions,
    control: Control,
) -> tuple[SeverityTerms, dict[str, Severity], list[FamilyScore]]:
    """Choose the family, and the terms if `terms` is a pool, and fit them.

    Returns that choice, the fit of `all` and of each of `causes`, and how each family did.
    """
    ends_known = np.isnan(residual_lengths(accidents.columns)).mean() <= MOST_MISSING
    notes: list[str] = []
    counted = eligible(accidents, ends_known)
    needed = terms if isinstance(terms, list) else columns_to_try(counted, terms, notes)
    sample = counted.usable_by(needed)
    if isinstance(terms, TermPool):
        terms = terms.narrowed(needed, sample)
    shuffled = np.random.default_rng(options.seed).permutation(len(sample))
    trial = sample.part(np.sort(shuffled[:MOST_TRIAL_ROWS]))
    families: list[Family] = list(COMPONENTS) if ends_known else ["negative-binomial"]
    ranked, scores = _compare(families, trial, terms, options, control.within(0.6 * control.remaining()))
    lacking = f"over {MOST_MISSING:.0%} of the rows have no residual_length"
    scores += [FamilyScore(family=family, message=lacking) for family in COMPONENTS if family not in families]
    choices = [replace(choice, sample=sample, notes=notes + choice.notes) for choice in ranked.choices]
    chosen, groups = replace(ranked, choices=choices), _groups(sample.columns["cause"])
    control.on_progress(Progress(f"fitting severity, {chosen.family}"))
    pooled, *own = fit_severity(chosen, options, control, [rows for _, rows in groups])
    fits = {POOLED: pooled}
    for cause in causes:
        of_cause = accidents.part(accidents.columns["cause"] == cause)
        left_out = eligible(of_cause, ends_known).usable_by(needed).left_out
        fits[cause] = Severity(left_out=left_out, message="too few rows: none can be used")
        for (members, _), fit in zip(groups, own, strict=True):
            if cause in members:
                shared = f"fitted as one with {len(members) - 1} other rare causes" if members[1:] else None
                message = shared if fit.message == pooled.message and fit.fitted else fit.message
                fits[cause] = fit.model_copy(update={"left_out": left_out, "message": message})
    return chosen, fits, scores


def _groups(causes: Column) -> list[tuple[list[str], Mask]]:
    """The causes that share a fit, and their rows. Accidents with no cause count as one more."""
    counts = Counter(causes.tolist())
    by_size = sorted(counts, key=lambda cause: (-counts[cause], cause))
    members = [[cause] for cause in by_size[:MOST_GROUPS]] + [by_size[MOST_GROUPS:]]
    return [(group, np.isin(causes, np.array(group, dtype=object))) for group in members if group]


def _with_levels(sample: Sample) -> Sample:
    """Add a factor for the cause. One too rare for a level of its own shares that of the commonest."""
    levels = np.full(len(sample), "0", dtype=object)
    for number, (_, rows) in enumerate(_groups(sample.columns["cause"])):
        if rows.sum() >= _ROWS_FOR_A_LEVEL:
            levels[rows] = str(number)
    return replace(sample, columns=sample.columns | {_LEVEL: levels})


def _select(family: Family, sample: Sample, terms: list[Term] | TermPool, control: Control) -> SeverityTerms:
    levels = [parse_term(_LEVEL)]
    try:
        SeverityModel(family, [levels] * len(COMPONENTS[family]), sample).estimate()
    except Unfittable:
        levels = []
    return choose_terms(family, sample, terms, control, levels)


def _compare(
    families: Sequence[Family],
    sample: Sample,
    terms: list[Term] | TermPool,
    options: FitOptions,
    control: Control,
) -> tuple[SeverityTerms, list[FamilyScore]]:
    """Rank families by log score on the rows that all of them predicted, or by AIC if there are none."""
    sample, groups = _with_levels(sample), [rows for _, rows in _groups(sample.columns["cause"])]
    chosen: dict[Family, SeverityTerms] = {}
    aics: dict[Family, float] = {}
    held_out: dict[Family, Floats] = {}
    messages: dict[Family, str] = {}
    for done, family in enumerate(families):
        control.on_progress(Progress(f"trying the family {family}", done=done, total=len(families)))
        share = control.within(control.remaining() / (len(families) - done))
        chosen[family] = _select(family, sample, terms, share.within(0.7 * share.remaining()))
        try:
            model = chosen[family].model()
            aics[family] = sum(part.aic for own in model.estimate(groups=groups)[1:] for part in own)
        except Unfittable as reason:
            messages[family] = f"not fitted: {reason}"
            continue
        if (found := cross_validate(model, groups, options, control)) is None:
            messages[family] = "time ran out before it was cross-validated"
        elif np.isfinite(found[1].log_score).mean() > 0.5:
            held_out[family] = found[1].log_score
        else:
            messages[family] = "the rows are too few to hold some out"
    common = np.isfinite(list(held_out.values())).all(axis=0)
    means = {family: float(scores[common].mean()) for family, scores in held_out.items() if common.any()}
    order = sorted(families, key=lambda f: (-round(means.get(f, -np.inf), 9), aics.get(f, np.inf)))
    scores = [FamilyScore(family=f, log_score=means.get(f), message=messages.get(f)) for f in order]
    return chosen[order[0]], scores
