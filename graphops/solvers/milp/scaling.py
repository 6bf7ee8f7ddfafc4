"""Scaling a minimisation for a solver, and how far the solver's word then counts.

Solvers' tolerances are absolute. Scaled by its largest cost, a model loses the costs that are many orders
smaller, and the solver's bound is then no proof. Every change made here is exact or a relaxation.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from graphops.solvers.drivers.matrix import ColumnValues, Matrix

_LARGEST_COST = 2.0**17
_LARGEST_ENTRY = 1e6
_DROPPED_ENTRY = 1e-9
"""HiGHS takes a matrix entry of this size or less for zero."""
_NEGLIGIBLE_TERM = 1e-11
"""Beside its row's largest entry. Smaller terms mislead presolve into calling a model infeasible."""
_PRUNING_ERROR = 1e-5
"""In scaled units: a solver drops a node that promises to gain less."""
_PRICING_ERROR = 1e-6
"""In scaled units, for each column in use: the simplex method takes a smaller reduced cost for zero."""
_INVISIBLE_COST = 1e-5
"""In scaled units. Presolve takes a smaller cost now for zero and now not, and so cuts off solutions."""


@dataclass(frozen=True)
class ScaledObjective:
    """A problem as the solver gets it. Its objective is nowhere above `scale` times the true one."""

    matrix: Matrix
    scale: float
    largest: float
    """The largest cost left, unscaled."""
    hidden: ColumnValues
    """Each scaled cost that is too small to be given to the solver, else 0."""

    @classmethod
    def of(cls, given: Matrix, cap: float = math.inf) -> Self:
        """Scale the costs. Leaving a cheaper bound costs at most `cap` a unit, so that small costs show."""
        cheaper_end = _cheaper_ends(given)
        may_shrink = np.isfinite(cheaper_end)
        cost = np.where(may_shrink, given.cost.clip(-cap, cap), given.cost)
        largest = float(np.abs(cost).max(initial=0.0))
        scale = 2.0 ** min(1000, round(math.log2(_LARGEST_COST) - math.log2(largest))) if largest else 1.0
        hidden = np.where(may_shrink & (np.abs(cost) * scale < _INVISIBLE_COST), cost * scale, 0.0)
        cost[hidden != 0] = 0.0
        shrunk = cost != given.cost
        ends = cheaper_end[shrunk]
        constant = math.fsum([given.constant, *(given.cost[shrunk] * ends), *(-cost[shrunk] * ends)])
        return cls(replace(given, cost=cost * scale, constant=constant * scale), scale, largest, hidden)

    def error(self, values: ColumnValues | None) -> float:
        """By how much, in true units, the bound may be too high when the solver's best solution is this."""
        cost = np.abs(self.matrix.cost)
        if not self.largest:
            return 0.0
        if values is None:
            return (_PRUNING_ERROR + _PRICING_ERROR * np.count_nonzero(cost)) / self.scale
        paid = cost * np.abs(values)
        pricing = _PRICING_ERROR * np.count_nonzero(paid) + paid[cost < _INVISIBLE_COST].sum()
        fractions = cost @ np.where(self.matrix.integer, np.abs(values - values.round()), 0.0)
        return float(_PRUNING_ERROR + pricing + fractions) / self.scale

    def ignored(self, values: ColumnValues) -> float:
        """How much of this solution's true value the solver does not see."""
        unseen = self.hidden != 0
        ends = _cheaper_ends(replace(self.matrix, cost=self.hidden))
        return float(self.hidden[unseen] @ (values - ends)[unseen]) / self.scale


def objective_at(matrix: Matrix, values: ColumnValues) -> float:
    """The objective, summed so that large terms that cancel cost no digits."""
    used = np.flatnonzero(values)
    return math.fsum([matrix.constant, *(matrix.cost[used] * values[used]).tolist()])


def least_objective(matrix: Matrix) -> float:
    """The bound that needs no solver: every column at its cheaper end."""
    ends = np.where(matrix.cost == 0, 0.0, _cheaper_ends(matrix))
    return objective_at(matrix, ends) if np.isfinite(ends).all() else -math.inf


def _cheaper_ends(matrix: Matrix) -> ColumnValues:
    return np.where(matrix.cost > 0, matrix.lower, matrix.upper)


def with_rows_scaled(given: Matrix) -> Matrix:
    """Scale each row into the range where tolerances work, by a power of two, which loses no digits.

    An entry too small for the solver is taken out, and its row widened by all it could add.
    """
    largest = np.zeros(given.shape[0])
    np.maximum.at(largest, given.entry_row, np.abs(given.entry_value))
    largest[largest == 0] = 1.0
    factor = np.exp2(np.round(np.log2(largest.clip(1.0, _LARGEST_ENTRY) / largest)))
    value = given.entry_value * factor[given.entry_row]
    reach = np.maximum(1.0, np.maximum(np.abs(given.lower), np.abs(given.upper)))[given.entry_column]
    kept = np.abs(value) > _DROPPED_ENTRY
    kept &= np.abs(given.entry_value) > _NEGLIGIBLE_TERM * largest[given.entry_row] / reach
    lost = ~kept & (value != 0)
    ends = value[lost] * np.array([given.lower, given.upper])[:, given.entry_column[lost]]
    least, most = (np.bincount(given.entry_row[lost], end, len(factor)) for end in np.sort(ends, axis=0))
    return replace(
        given,
        row_lower=given.row_lower * factor - most,
        row_upper=given.row_upper * factor - least,
        entry_row=given.entry_row[kept],
        entry_column=given.entry_column[kept],
        entry_value=value[kept],
    )
