"""The families of the severity model, each as the regressions that it is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from graphops.core.arrays import Floats, Mask
from graphops.kinds.derailment.outcomes import DerailedCounts, residual_lengths
from graphops.schema.derailment.result import Family
from graphops.schema.terms import Term
from graphops.stats.basis import Basis, MaximumLikelihood
from graphops.stats.columns import Columns, take
from graphops.stats.estimators import fit_binary, fit_count, fit_truncated
from graphops.stats.likelihoods import (
    BinaryLikelihood,
    NegativeBinomialLikelihood,
    PoissonLikelihood,
    TruncatedLikelihood,
)
from graphops.stats.newton import Likelihood
from graphops.stats.partial_pooling import pool_partially
from graphops.stats.sample import Design, Sample

_ONE = "exactly one unit derailed"


class Component(Protocol):
    """One regression of a family. The likelihood of the family is the product of theirs."""

    def rows(self, columns: Columns) -> Mask:
        """Mark the accidents that bear on this regression."""

    def evidence(self, sample: Sample) -> int:
        """Count the rows that limit how many terms it can bear."""

    def estimate(self, basis: Basis, columns: Columns) -> MaximumLikelihood:
        """Fit it to those accidents by maximum likelihood."""

    def likelihood(self, regressors: Floats, columns: Columns, pooled: MaximumLikelihood) -> Likelihood:
        """Give the likelihood of some of those accidents, in the parameters of the `pooled` fit."""


class _Untruncated:
    def rows(self, columns: Columns) -> Mask:
        return columns["derailed"] >= 1

    def evidence(self, sample: Sample) -> int:
        return len(sample)

    def estimate(self, basis: Basis, columns: Columns) -> MaximumLikelihood:
        return fit_count(basis, columns["derailed"] - 1, _ONE)

    def likelihood(self, regressors: Floats, columns: Columns, pooled: MaximumLikelihood) -> Likelihood:
        if pooled.dispersion:
            return NegativeBinomialLikelihood(columns["derailed"] - 1, regressors)
        return PoissonLikelihood(columns["derailed"] - 1, regressors)


@dataclass(frozen=True)
class _Truncated:
    fewest: int

    def rows(self, columns: Columns) -> Mask:
        return columns["derailed"] >= self.fewest

    def evidence(self, sample: Sample) -> int:
        return int(self.rows(sample.columns).sum())

    def estimate(self, basis: Basis, columns: Columns) -> MaximumLikelihood:
        return fit_truncated(basis, columns["derailed"] - 1, self.fewest - 1, residual_lengths(columns) - 1)

    def likelihood(self, regressors: Floats, columns: Columns, pooled: MaximumLikelihood) -> Likelihood:
        fixed = pooled.dispersion if pooled.log_dispersion_error is None else None
        most = residual_lengths(columns) - 1
        return TruncatedLikelihood(columns["derailed"] - 1, regressors, self.fewest - 1, most, fixed)


class _ExactlyOne:
    def rows(self, columns: Columns) -> Mask:
        return residual_lengths(columns) > 1

    def evidence(self, sample: Sample) -> int:
        ones = int((sample.columns["derailed"] == 1).sum())
        return min(ones, len(sample) - ones)

    def estimate(self, basis: Basis, columns: Columns) -> MaximumLikelihood:
        return fit_binary(basis, 1.0 * (columns["derailed"] == 1), yes=_ONE)

    def likelihood(self, regressors: Floats, columns: Columns, pooled: MaximumLikelihood) -> Likelihood:
        return BinaryLikelihood("logit", 1.0 * (columns["derailed"] == 1), regressors)


COMPONENTS: dict[Family, tuple[Component, ...]] = {
    "negative-binomial": (_Untruncated(),),
    "truncated": (_Truncated(1),),
    "hurdle": (_Truncated(2), _ExactlyOne()),
}
"""The count comes first."""

SeverityEstimate = Sequence[MaximumLikelihood]
"""One for each component of a family."""


def estimate_component(component: Component, design: Design) -> MaximumLikelihood:
    """Fit one regression of a family to all the rows of the design that bear on it."""
    used = component.rows(design.sample.columns)
    rows = slice(None) if used.all() else used
    return component.estimate(design.basis(rows), take(design.sample.columns, rows))


class SeverityModel:
    """A family, with the terms of each of its components, on a sample. Raises Unfittable."""

    def __init__(self, family: Family, terms: Sequence[Sequence[Term]], sample: Sample) -> None:
        self.family, self.sample = family, sample
        self.designs = [Design(own, sample) for own in terms]

    def estimate(self, rows: Mask | None = None, groups: Sequence[Mask] = ()) -> list[SeverityEstimate]:
        """Fit these `rows`, or all, together; and then each of the `groups`, by partial pooling."""
        columns, by_component = self.sample.columns, []
        for component, design in zip(COMPONENTS[self.family], self.designs, strict=True):
            used = component.rows(columns) & (True if rows is None else rows)
            basis = design.basis(used)
            pooled = component.estimate(basis, take(columns, used))
            likelihoods = [
                component.likelihood(basis.columns[group[used]], take(columns, group & used), pooled)
                if (group & used).any()
                else None
                for group in groups
            ]
            own = pool_partially(basis, pooled, likelihoods) if len(groups) > 1 else [pooled] * len(groups)
            by_component.append([pooled, *own])
        return list(zip(*by_component, strict=True))

    def counts(self, estimate: SeverityEstimate, rows: Mask) -> DerailedCounts:
        """Give the distribution that an estimate predicts for some rows of the sample."""
        pairs = zip(self.designs, estimate, strict=True)
        predictor, *hurdle = (design.matrix[rows] @ part.coefficients for design, part in pairs)
        residual, truncated = residual_lengths(self.sample.columns)[rows], self.family != "negative-binomial"
        return DerailedCounts(predictor, estimate[0].dispersion, residual, truncated, *hurdle)

    def everywhere(self) -> Mask:
        """Mark all the rows of the sample."""
        return np.ones(len(self.sample), dtype=bool)
