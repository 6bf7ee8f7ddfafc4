"""Partial pooling: each group has coefficients of its own, drawn from a normal prior about common ones.

A group with many rows keeps its own estimates, and one with few takes those of the others. The prior is
put on the orthonormal basis, so it does not depend on the units of the terms.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from graphops.core.arrays import Floats
from graphops.stats.basis import NO_CONVERGENCE, Basis, MaximumLikelihood, Unfittable
from graphops.stats.newton import Likelihood, Maximum, maximise

INTERCEPT_SPREAD, SLOPE_SPREAD, DISPERSION_SPREAD = 1.0, 0.2, 0.5
"""The prior's standard deviations between groups: of the intercept, of the effect of one standard
deviation of a term, and of ln θ. On years left out, slope spreads from 0.1 to 0.4 scored alike."""
_COMMON_SPREAD = 3.0
"""A weak prior about the pooled fit keeps the common values finite."""


class _NoRows:
    def value(self, at: Floats) -> float:
        return 0.0

    def derivatives(self, at: Floats) -> tuple[Floats, Floats]:
        return np.zeros(len(at)), np.zeros((len(at), len(at)))


class _Posterior:
    """The parameters are those of each group in turn, and then the common ones."""

    def __init__(self, groups: Sequence[Likelihood], centre: Floats, spreads: Floats) -> None:
        count, self._groups = len(groups), groups
        self.centre = np.tile(centre, count + 1)
        from_common = np.column_stack([np.eye(count), -np.ones(count)])
        self._precision = np.kron(from_common.T @ from_common, np.diag(spreads**-2.0))
        self._precision[-len(centre) :, -len(centre) :] += np.eye(len(centre)) / _COMMON_SPREAD**2

    def _each(self, at: Floats) -> list[tuple[Likelihood, Floats]]:
        return list(zip(self._groups, np.split(at, len(self._groups) + 1), strict=False))

    def value(self, at: Floats) -> float:
        penalty = (at - self.centre) @ self._precision @ (at - self.centre) / 2
        return float(sum(group.value(own) for group, own in self._each(at)) - penalty)

    def derivatives(self, at: Floats) -> tuple[Floats, Floats]:
        scores, hessians = zip(*(group.derivatives(own) for group, own in self._each(at)), strict=True)
        score = np.concatenate([*scores, 0 * scores[0]]) - self._precision @ (at - self.centre)
        return score, block_diag(*hessians, 0 * hessians[0]) - self._precision


def pool_partially(
    basis: Basis, pooled: MaximumLikelihood, likelihoods: Sequence[Likelihood | None]
) -> list[MaximumLikelihood]:
    """Estimate each group at the posterior mode, starting from the `pooled` fit to all of them.

    `likelihoods` has one for each group, on `basis`, or None for a group with no rows.
    """
    groups = [likelihood or _NoRows() for likelihood in likelihoods]
    centre = basis.project(pooled.predictor)
    spreads = np.append(INTERCEPT_SPREAD, np.full(len(centre) - 1, SLOPE_SPREAD))
    if pooled.log_dispersion_error is not None:
        centre, spreads = np.append(centre, np.log(pooled.dispersion)), np.append(spreads, DISPERSION_SPREAD)
    posterior = _Posterior(groups, centre, spreads)
    peak = maximise(posterior, posterior.centre)
    if not peak.converged or not np.all(np.linalg.eigvalsh(peak.information) > 0):
        raise Unfittable(NO_CONVERGENCE)
    covariance, size = np.linalg.inv(peak.information), len(centre)
    # Given the common values the groups are independent, so all that they share passes through those.
    whitening = np.linalg.cholesky(np.linalg.inv(covariance[-size:, -size:]))
    estimates = []
    for number, group in enumerate(groups):
        own = slice(number * size, (number + 1) * size)
        mode = Maximum(peak.at[own], group.value(peak.at[own]), np.linalg.inv(covariance[own, own]), True)
        shared = basis.to_terms(size) @ covariance[own, -size:] @ whitening
        decided = float(np.trace(covariance[own, own] @ -group.derivatives(mode.at)[1]))
        estimate = basis.estimate(mode, pooled.dispersion)
        estimates.append(replace(estimate, shared_error=shared, effective_parameters=decided))
    return estimates
