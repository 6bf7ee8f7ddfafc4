"""Maximum likelihood for counts and for yes-or-no outcomes, with the cases that have no estimate."""

import numpy as np

from graphops.core.arrays import Floats
from graphops.schema.regression import Link
from graphops.stats.basis import CERTAIN, NO_CONVERGENCE, Basis, MaximumLikelihood, Unfittable
from graphops.stats.likelihoods import (
    BinaryLikelihood,
    NegativeBinomialLikelihood,
    PoissonLikelihood,
    TruncatedLikelihood,
)
from graphops.stats.newton import maximise

MOST_DISPERSION = 100.0
"""Without its zeros, a negative binomial has a limit as θ grows, and the likelihood may rise towards it."""
_NEGLIGIBLE_DISPERSION = 1e-4
"""Below this θ × mean g, the variance is the Poisson's to 0.01%, and rounding swamps the derivatives in θ."""
_SMALL_SAMPLE = 2000
_ADVICE = "so there is no finite estimate; drop the term, merge rare levels or add rows"


def fit_count(basis: Basis, counts: Floats, zero: str = "the count is 0") -> MaximumLikelihood:
    """Fit a negative binomial regression and its θ, or a Poisson one where θ goes to 0.

    `zero` says what a count of 0 means, for messages.
    """
    if not counts.any():
        raise Unfittable(f"{zero} in every row, so there is no spread to fit")
    start = basis.project(np.log(counts.mean()))
    poisson = maximise(PoissonLikelihood(counts, basis.columns), start)
    predictor = basis.columns @ poisson.at
    if terms := basis.undetermined((predictor > -CERTAIN) | (counts > 0)):
        raise Unfittable(f"separation: {terms} marks off rows in all of which {zero}, {_ADVICE}")
    if not poisson.converged:
        raise Unfittable(NO_CONVERGENCE)
    mean = np.exp(predictor)
    least = _NEGLIGIBLE_DISPERSION / min(mean.mean(), 10)
    # The numerator is twice the slope of the likelihood in θ at θ = 0.
    moment = ((counts - mean) ** 2 - counts).sum() / (mean**2).sum()
    # In a small sample, one row can bend the likelihood down at 0 and leave a higher peak further out.
    if moment <= least and len(counts) > _SMALL_SAMPLE:
        return basis.estimate(poisson)
    guess, floor = min(moment, 10.0) if moment > least else 1.0, np.log(least)
    dispersed = maximise(
        NegativeBinomialLikelihood(counts, basis.columns, floor),
        np.append(poisson.at, np.log(guess)),
        give_up=lambda at: bool(at[-1] < floor),
    )
    if dispersed.at[-1] < floor or (dispersed.converged and dispersed.value <= poisson.value):
        if moment > 100 * least:
            raise Unfittable(NO_CONVERGENCE)
        return basis.estimate(poisson)
    return basis.estimate(dispersed)


def fit_truncated(basis: Basis, counts: Floats, least: int, most: Floats) -> MaximumLikelihood:
    """Fit a negative binomial to counts from `least` to each row's `most`. θ may stop at either limit."""
    if (counts == least).all() or (counts == most).all():
        raise Unfittable("every count is at the same end of its range, so there is no spread to fit")
    floor, ceiling = np.log(_NEGLIGIBLE_DISPERSION / min(counts.mean(), 10)), np.log(MOST_DISPERSION)
    start = basis.project(np.log(counts.mean()))
    peak = maximise(
        TruncatedLikelihood(counts, basis.columns, least, most),
        np.append(start, -0.5),
        give_up=lambda at: not floor < at[-1] < ceiling,
    )
    limit = 0.0 if peak.at[-1] <= floor else MOST_DISPERSION
    if not floor < peak.at[-1] < ceiling:
        peak = maximise(TruncatedLikelihood(counts, basis.columns, least, most, limit), start)
    predictor = basis.columns @ peak.at[: len(start)]
    if (terms := basis.undetermined((np.abs(predictor) < CERTAIN) & (most > least))) is not None:
        reason = "marks off rows whose counts crowd at one end of their range"
        raise Unfittable(f"separation: {terms or 'the intercept'} {reason}, {_ADVICE}")
    return basis.estimate(peak, limit)


def fit_binary(
    basis: Basis, outcome: Floats, link: Link = "logit", yes: str = "the outcome is yes"
) -> MaximumLikelihood:
    """Fit the probability of an `outcome` of 1, which `yes` puts into words for messages."""
    share = outcome.mean()
    if share in (0, 1):
        raise Unfittable(f"separation: {yes} in {'every' if share else 'no'} row, so there is nothing to fit")
    start = basis.project(np.log(share / (1 - share)))
    peak = maximise(BinaryLikelihood("logit", outcome, basis.columns), start)
    # Separation does not depend on the link, and the concave logit shows it most surely.
    if terms := basis.undetermined(np.abs(basis.columns @ peak.at) < CERTAIN):
        reason = f"tells for certain of some or all rows whether {yes}"
        raise Unfittable(f"separation: {terms} {reason}, {_ADVICE}")
    if link != "logit":
        # The cauchit likelihood can have several peaks, so it gets a gentle and a steep start.
        likelihood = BinaryLikelihood(link, outcome, basis.columns)
        peaks = [maximise(likelihood, peak.at * by) for by in ((0.55,) if link == "probit" else (0.8, 4.0))]
        peak = max(peaks, key=lambda found: (found.converged, found.value))
    return basis.estimate(peak)
