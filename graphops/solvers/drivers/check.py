"""Check a solver's solution against the problem itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphops.solvers.drivers.matrix import Matrix

# Solvers work to 1e-6 on a scaled problem, which these allow for; a real mistake is far larger.
ABSOLUTE = 1e-5
RELATIVE = 1e-6


@dataclass(frozen=True)
class Checked:
    """A solution's recomputed objective, or what is wrong with it."""

    objective: float | None = None
    fault: str | None = None
    slack: float = 0.0
    """How far rounding errors could have moved the objective."""


def check(matrix: Matrix, values: Any, stated: float | None = None) -> Checked:
    """Check `values` against the bounds and rows, and the `stated` objective against what they give.

    `values` holds a number for each column, in order or by name. Integers are rounded before the rows are
    checked, so that a leak through a big-M row is a fault.
    """
    if isinstance(values, Mapping):
        values = [values.get(name, np.nan) for name in matrix.names]
    rows, columns = matrix.shape
    given = np.asarray(values, dtype=float)
    if given.shape != (columns,) or not np.isfinite(given).all():
        return Checked(fault=f"the solution does not hold a number for each of the {columns} variables")
    point = np.where(matrix.integer, np.round(given), given)
    if (column := _worst(np.abs(given - point), 0.0)) is not None:
        name = _name(matrix.names, column, "variable")
        return Checked(fault=f"{name} is {given[column]:.9g}, not an integer")

    outside = np.maximum(matrix.lower - point, point - matrix.upper)
    outside = np.where(matrix.semi, np.minimum(outside, np.abs(point)), outside)
    if (column := _worst(outside, np.where(matrix.integer, 0.0, np.abs(point)))) is not None:
        name = _name(matrix.names, column, "variable")
        return Checked(fault=f"{name} is {point[column]:.9g}, outside its bounds")

    terms = matrix.entry_value * point[matrix.entry_column]
    activity = np.bincount(matrix.entry_row, terms, rows)
    excess = np.maximum(matrix.row_lower - activity, activity - matrix.row_upper)
    if (row := _worst(excess, np.bincount(matrix.entry_row, np.abs(terms), rows))) is not None:
        return Checked(fault=f"{_name(matrix.row_names, row, 'row')} is violated by {excess[row]:.6g}")

    objective = float(matrix.cost @ point + matrix.constant)
    size = np.abs(matrix.cost) @ np.abs(point) + abs(matrix.constant)
    slack = float(ABSOLUTE + RELATIVE * size + np.abs(matrix.cost) @ np.abs(given - point))
    if stated is not None and not abs(stated - objective) <= slack:
        return Checked(
            fault=f"the solver states the objective {stated:.9g}; its solution gives {objective:.9g}"
        )
    return Checked(objective, slack=slack)


def _worst(excess: np.ndarray, size: Any) -> int | None:
    beyond = excess - ABSOLUTE - RELATIVE * size
    return int(beyond.argmax()) if (beyond > 0).any() else None


def _name(names: tuple[str, ...], index: int, noun: str) -> str:
    return f'{noun} "{names[index]}"' if index < len(names) else f"{noun} {index + 1}"
