"""The model of how many units derail, for one group of accidents."""

import numpy as np

from graphops.arrays import Floats
from graphops.control import Control
from graphops.derailment.outcomes import derailed_masses, excess_mean
from graphops.regression.basis import Basis, MaximumLikelihood, Unfittable
from graphops.regression.estimators import fit_count
from graphops.regression.sample import Z_95, Design, Sample
from graphops.regression.selection import ChosenTerms
from graphops.schema.derail_fit import FitOptions
from graphops.schema.derail_fit_result import CountCell, CrossValidation, Severity

_MOST_CELLS = 40


def eligible(sample: Sample) -> Sample:
    return sample.without(np.isnan(sample.columns["derailed"]), "no derailed")


def estimate(design: Design) -> MaximumLikelihood:
    return fit_count(design.basis, design.sample.columns["derailed"] - 1)


def fit_severity(choice: ChosenTerms, options: FitOptions, control: Control) -> Severity:
    sample, notes = choice.sample, list(choice.notes)
    try:
        design = Design(choice.terms, sample)
        found = estimate(design)
    except Unfittable as reason:
        terms = [term.text for term in choice.terms]
        return Severity(n=len(sample), terms=terms, left_out=sample.left_out, message=str(reason))
    theta, error = found.dispersion, found.log_dispersion_error
    if not theta:
        notes.append("the dispersion θ goes to 0, so this is the Poisson fit")
    validation = _cross_validate(design, options, control)
    if validation is None:
        cause = "time ran out" if control.expired() else "the rows are too few to hold some out"
        notes.append(f"not cross-validated: {cause}")
    reach = float(np.exp(min(Z_95 * (error or 0), 600)))
    return Severity(
        **design.record(found),
        message="; ".join(notes) or None,
        family="negative-binomial" if theta else "poisson",
        dispersion=theta,
        dispersion_standard_error=theta * error if error else None,
        dispersion_interval=(theta / reach, theta * reach) if error else None,
        left_out=sample.left_out,
        candidates=choice.candidates,
        counts=_counts(sample.columns["derailed"], found),
        cross_validation=validation,
    )


def _counts(derailed: Floats, found: MaximumLikelihood) -> list[CountCell]:
    last, mean = int(min(derailed.max(), _MOST_CELLS)), excess_mean(found.predictor)
    observed = np.bincount(np.minimum(derailed, last).astype(int), minlength=last + 1)
    return [
        CountCell(derailed=k, or_more=k == last, observed=observed[k], expected=mass.sum())
        for k, mass in derailed_masses(mean, found.dispersion, np.full(len(mean), last))
    ]


def _cross_validate(design: Design, options: FitOptions, control: Control) -> CrossValidation | None:
    """The terms are held fixed, so after a selection the error is somewhat flattering."""
    excess = design.sample.columns["derailed"] - 1
    folds = min(options.folds, len(excess))
    fold_of = np.random.default_rng(options.seed).permutation(len(excess)) % folds
    errors, constant_errors = [], []
    for fold in range(folds):
        if control.expired():
            return None
        held = fold_of == fold
        if (~held).sum() <= len(design.names):
            continue
        try:
            trained = fit_count(Basis(design.matrix[~held], design.names), excess[~held])
        except Unfittable:
            continue
        predictor = np.minimum(design.matrix[held] @ trained.coefficients, 300)
        errors.append(excess[held] - excess_mean(predictor))
        constant_errors.append(excess[held] - excess[~held].mean())
    if not errors:
        return None
    model, constant = np.concatenate(errors), np.concatenate(constant_errors)
    return CrossValidation(
        folds=folds,
        n=len(model),
        rmse=np.sqrt(np.mean(model**2)),
        constant_rmse=np.sqrt(np.mean(constant**2)),
        mae=np.abs(model).mean(),
        constant_mae=np.abs(constant).mean(),
    )
