"""A Pyomo model as one matrix.

Pyomo's own solver interfaces pass a model row by row, and offer no way to interrupt a solver or to see
solutions as they are found.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from graphops.solvers.drivers.matrix import ColumnValues, Matrix


@dataclass(frozen=True)
class StandardForm:
    """A model's matrix, and the variable behind each column."""

    matrix: Matrix
    variables: list[Any]

    def values(self) -> ColumnValues:
        """What the variables hold; NaN where they hold nothing."""
        return np.array([math.nan if x.value is None else x.value for x in self.variables], dtype=float)

    def load(self, values: ColumnValues) -> None:
        """Put a solution into the variables."""
        integer = self.matrix.integer.tolist()
        for x, whole, value in zip(self.variables, integer, values.tolist(), strict=True):
            x.set_value(round(value) if whole else value, skip_validation=True)


def standard_form(model: pyo.ConcreteModel) -> StandardForm:
    """Compile a model. A row that is always false raises Pyomo's InfeasibleConstraintException."""
    form = LinearStandardFormCompiler().write(
        model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
    )
    entries = form.A.tocoo()
    right = np.asarray(form.rhs, dtype=float)
    side = np.array([row.bound_type for row in form.rows])
    bounds = [variable.bounds for variable in form.columns]
    matrix = Matrix(
        maximise=bool(form.objectives) and form.objectives[0].sense == pyo.maximize,
        constant=float(form.c_offset[0]) if form.objectives else 0.0,
        cost=form.c.toarray()[0].astype(float) if form.objectives else np.zeros(len(bounds)),
        lower=np.array([-math.inf if low is None else low for low, _ in bounds], dtype=float),
        upper=np.array([math.inf if high is None else high for _, high in bounds], dtype=float),
        integer=np.array([variable.is_integer() for variable in form.columns], dtype=bool),
        semi=np.zeros(len(bounds), dtype=bool),
        row_lower=np.where(side <= 0, right, -math.inf),
        row_upper=np.where(side >= 0, right, math.inf),
        entry_row=entries.row.astype(np.int32),
        entry_column=entries.col.astype(np.int32),
        entry_value=entries.data.astype(float),
    )
    return StandardForm(matrix, list(form.columns))


def settle_unused(model: pyo.ConcreteModel) -> None:
    """Give a legal value to each variable that has none: one that appears nowhere is never solved for."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None:
            low, high = variable.bounds
            nearest_zero = max(0, low or 0) if high is None or high >= 0 else high
            variable.set_value(nearest_zero, skip_validation=True)
