"""The model of how many units derail: choosing its terms, fitting it and cross-validating it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from graphops.core.arrays import Floats, Mask
from graphops.core.control import Control
from graphops.kinds.derailment.families import COMPONENTS, SeverityEstimate, SeverityModel, estimate_component
from graphops.kinds.derailment.outcomes import DerailedCounts, residual_lengths
from graphops.schema.derailment.instance import FitOptions
from graphops.schema.derailment.result import CountCell, CrossValidation, Family, Severity
from graphops.schema.terms import Term
from graphops.stats.basis import Unfittable
from graphops.stats.estimators import MOST_DISPERSION
from graphops.stats.sample import Z_95, Sample
from graphops.stats.selection import ChosenTerms, TermPool, select_terms

_MOST_CELLS = 40


@dataclass(frozen=True)
class HeldOut:
    """How each row was predicted while it was held out; NaN if the other rows could not be fitted."""

    folds: int
    error: Floats
    constant_error: Floats
    log_score: Floats

    def summary(self, rows: Mask) -> CrossValidation | None:
        """Sum up the errors of some rows. Returns None if none of them was predicted."""
        rows = rows & np.isfinite(self.log_score)
        if not rows.any():
            return None
        return CrossValidation(
            folds=self.folds,
            n=int(rows.sum()),
            rmse=np.sqrt(np.mean(self.error[rows] ** 2)),
            constant_rmse=np.sqrt(np.mean(self.constant_error[rows] ** 2)),
            mae=np.abs(self.error[rows]).mean(),
            constant_mae=np.abs(self.constant_error[rows]).mean(),
            log_score=self.log_score[rows].mean(),
        )


def cross_validate(
    model: SeverityModel, groups: Sequence[Mask], options: FitOptions, control: Control
) -> tuple[HeldOut, HeldOut] | None:
    """Predict each row while it is held out: by the pooled fit, and by that of the row's own group.

    Returns None if time runs out. The terms are held fixed, so after a selection the errors flatter.
    """
    derailed = model.sample.columns["derailed"]
    folds = min(options.folds, len(derailed))
    fold_of = np.random.default_rng(options.seed).permutation(len(derailed)) % folds
    pooled, own = (HeldOut(folds, *np.full((3, len(derailed)), np.nan)) for _ in range(2))
    for fold in range(folds):
        if control.expired():
            return None
        held = fold_of == fold
        try:
            estimates = model.estimate(~held, groups)
        except Unfittable:
            continue
        fits = zip([model.everywhere(), *groups], estimates, [pooled, *(own for _ in groups)], strict=True)
        for group, estimate, found in fits:
            rows = group & held
            counts, others = model.counts(estimate, rows), group & ~held
            found.error[rows] = derailed[rows] - 1 - np.minimum(counts.mean_excess(), 1e130)
            found.constant_error[rows] = derailed[rows] - derailed[others if others.any() else ~held].mean()
            found.log_score[rows] = counts.log_probability(derailed[rows])
    return pooled, own


@dataclass(frozen=True)
class SeverityTerms:
    """A family, and the terms of each of its components. All are chosen on the same rows."""

    family: Family
    choices: Sequence[ChosenTerms]

    @property
    def sample(self) -> Sample:
        """The rows that can bear the terms."""
        return self.choices[0].sample

    @property
    def terms(self) -> list[list[Term]]:
        """The terms of each component."""
        return [choice.terms for choice in self.choices]

    def model(self, sample: Sample | None = None) -> SeverityModel:
        """Set up the model on its own rows, or on another `sample`. Raises Unfittable."""
        return SeverityModel(self.family, self.terms, self.sample if sample is None else sample)


def eligible(sample: Sample, truncated: bool) -> Sample:
    """Keep the rows with a count. A `truncated` fit needs a residual length too, which caps the count."""
    sample = sample.without(np.isnan(sample.columns["derailed"]), "no derailed")
    if not truncated:
        return sample
    sample = sample.without(np.isnan(residual_lengths(sample.columns)), "no residual_length")
    capped = np.minimum(sample.columns["derailed"], residual_lengths(sample.columns))
    return replace(sample, columns=sample.columns | {"derailed": capped})


def choose_terms(
    family: Family,
    sample: Sample,
    terms: list[Term] | TermPool,
    control: Control,
    adjust_for: Sequence[Term] = (),
) -> SeverityTerms:
    """Settle the terms of each component: given ones serve all, and from a pool each selects its own.

    `adjust_for` is fitted beside every candidate, but is not among the terms chosen.
    """
    components, choices = COMPONENTS[family], []
    for done, component in enumerate(components):
        if isinstance(terms, TermPool):
            share = control.within(control.remaining() * (0.8 if done + 1 < len(components) else 1))
            estimate = partial(estimate_component, component)
            choices.append(select_terms(sample, terms, estimate, component.evidence, share, adjust_for))
        else:
            choices.append(ChosenTerms(terms, sample.usable_by(terms)))
    return SeverityTerms(family, choices)


def fit_severity(
    chosen: SeverityTerms, options: FitOptions, control: Control, groups: Sequence[Mask] = ()
) -> list[Severity]:
    """Fit the whole sample, and then each of the `groups` of its rows, which borrow from each other."""
    sample = chosen.sample
    scopes = [np.ones(len(sample), dtype=bool), *groups]
    try:
        model = chosen.model()
        estimates = model.estimate(groups=groups)
    except Unfittable as reason:
        terms = [term.text for term in chosen.terms[0]]
        return [
            Severity(n=rows.sum(), terms=terms, left_out=sample.left_out, message=str(reason))
            for rows in scopes
        ]
    pooled, own = cross_validate(model, groups, options, control) or (None, None)
    return [
        _record(chosen, model, estimate, rows, own if number else pooled)
        for number, (estimate, rows) in enumerate(zip(estimates, scopes, strict=True))
    ]


def _record(
    chosen: SeverityTerms, model: SeverityModel, estimate: SeverityEstimate, rows: Mask, held: HeldOut | None
) -> Severity:
    notes = list(dict.fromkeys(note for choice in chosen.choices for note in choice.notes))
    count, *hurdle = (design.record(part, rows) for design, part in zip(model.designs, estimate, strict=True))
    theta, error = estimate[0].dispersion, estimate[0].log_dispersion_error
    if not theta:
        notes.append("the dispersion θ goes to 0, so this is the Poisson fit")
    elif error is None:
        notes.append(f"the dispersion θ grows without end, and is held at {MOST_DISPERSION:g}")
    validation = held.summary(rows) if held else None
    if validation is None:
        why = "the rows are too few to hold some out" if held else "time ran out"
        notes.append(f"not cross-validated: {why}")
    reach = float(np.exp(min(Z_95 * (error or 0), 600)))
    whole = {"log_likelihood": sum(p.log_likelihood for p in estimate), "aic": sum(p.aic for p in estimate)}
    return Severity(
        **dict(count.model_copy(update=whole | {"message": "; ".join(notes) or None})),
        family=model.family if theta or model.family != "negative-binomial" else "poisson",
        hurdle=hurdle[0] if hurdle else None,
        borrowed=estimate[0].shared_error is not None,
        dispersion=theta,
        dispersion_standard_error=theta * error if error else None,
        dispersion_interval=(theta / reach, theta * reach) if error else None,
        dispersion_covariance=estimate[0].joint_covariance[-1, :-1].tolist() if error else [],
        left_out=chosen.sample.left_out,
        candidates=chosen.choices[0].candidates,
        hurdle_candidates=chosen.choices[-1].candidates if hurdle else [],
        counts=_count_cells(model.sample.columns["derailed"][rows], model.counts(estimate, rows)),
        cross_validation=validation,
    )


def _count_cells(derailed: Floats, counts: DerailedCounts) -> list[CountCell]:
    last = int(min(derailed.max(initial=1), _MOST_CELLS))
    observed = np.bincount(np.minimum(derailed, last).astype(int), minlength=last + 1)
    if not counts.truncated:
        counts = replace(counts, residual=np.full(len(counts), last))
    expected = np.zeros(last + 1)
    for _, table in counts.tables():
        np.add.at(expected, np.minimum(np.arange(1, table.shape[1] + 1), last), table.sum(axis=0))
    return [
        CountCell(derailed=k, or_more=k == last, observed=observed[k], expected=expected[k])
        for k in range(1, last + 1)
    ]
