"""The rows of one group that a model can use, and the record of a regression on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from graphops.core.arrays import Floats, Indices, Mask
from graphops.schema.regression import Fit
from graphops.schema.terms import INTERCEPT, Term, columns_of
from graphops.stats.basis import Basis, MaximumLikelihood, Unfittable
from graphops.stats.columns import Columns, missing, take
from graphops.stats.design import Levels, find_levels, is_factor, part_values, term_columns

Z_95 = float(special.ndtri(0.975))
ROWS_PER_COEFFICIENT = 3
FEWEST_ROWS = 6
MOST_COEFFICIENTS = 200
_MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class Sample:
    """The rows that a model can use, and a count of the others by reason."""

    columns: Columns
    left_out: dict[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def without(self, rows: Mask, reason: str) -> "Sample":
        """Leave some rows out for a `reason`. A row is counted once, under the first that it meets."""
        if not rows.any():
            return self
        return Sample(take(self.columns, ~rows), self.left_out | {reason: int(rows.sum())})

    def part(self, rows: Mask | Indices) -> "Sample":
        """Make some rows a sample of their own."""
        return Sample(take(self.columns, rows))

    def usable_by(self, terms: Sequence[Term]) -> "Sample":
        """Leave out the rows on which a term has no value."""
        sample = self
        for part in (part for term in terms for part in term.parts):
            sample = sample.without(missing(sample.columns[part.column]), f"no {part.column}")
            if not is_factor(part, sample.columns):
                undefined = np.isnan(part_values(part, sample.columns))
                sample = sample.without(undefined, f"{part.text} is undefined")
        return sample


class Design:
    """The design matrix of some terms on usable rows. Raises Unfittable if the rows are too few."""

    def __init__(self, terms: Sequence[Term], sample: Sample) -> None:
        self.terms, self.sample = terms, sample
        self.levels: Levels = find_levels(terms, sample.columns)
        sizes = {name: max(len(levels) - 1, 0) for name, levels in self.levels.items()}
        width = 1 + sum(math.prod(sizes.get(part.factor_name, 1) for part in term.parts) for term in terms)
        needed = max(FEWEST_ROWS, ROWS_PER_COEFFICIENT * width)
        if len(sample) < needed:
            raise Unfittable(f"too few rows: {len(sample)} can be used, and this model needs {needed}")
        if width > MOST_COEFFICIENTS or width * len(sample) > _MOST_CELLS:
            raise Unfittable(f"too many coefficients: the terms make {width}; merge the levels of a factor")
        named = [(INTERCEPT, np.ones(len(sample))), *term_columns(terms, self.levels, sample.columns)]
        self.names = [name for name, _ in named]
        self.matrix = np.column_stack([values for _, values in named])

    def basis(self, rows: Mask | slice = slice(None)) -> Basis:
        """Make the orthonormal basis of some rows. Raises Unfittable if they cannot tell the terms apart."""
        matrix = self.matrix[rows]
        if len(matrix) <= len(self.names):
            raise Unfittable(f"too few rows: {len(matrix)} bear on {len(self.names)} coefficients")
        return Basis(matrix, self.names)

    def record(self, estimate: MaximumLikelihood, rows: Mask | slice = slice(None)) -> Fit:
        """Describe an estimate for `rows` as results store it. The ranges are those of the whole sample."""
        columns, values = self.sample.columns, estimate.coefficients
        errors = np.sqrt(np.diag(estimate.covariance))
        parts = [part for term in self.terms for part in term.parts]
        numeric = {part.column for part in parts if part.factor_name not in self.levels}
        ranged = [name for name in columns_of(self.terms) if name in numeric]

        def by_name(figures: Floats) -> dict[str, Any]:
            return dict(zip(self.names, figures.tolist(), strict=True))

        return Fit(
            n=len(self.matrix[rows]),
            terms=[term.text for term in self.terms],
            levels=self.levels,
            ranges={name: (columns[name].min(), columns[name].max()) for name in ranged},
            coefficients=by_name(values),
            standard_errors=by_name(errors),
            intervals=by_name(np.column_stack([values - Z_95 * errors, values + Z_95 * errors])),
            p_values=by_name(2 * special.ndtr(-np.abs(values / errors))),
            spreads=by_name(self.matrix.std(axis=0)),
            covariance=estimate.covariance.tolist(),
            log_likelihood=estimate.log_likelihood,
            aic=estimate.aic,
            shared_error=[] if estimate.shared_error is None else estimate.shared_error.tolist(),
        )
