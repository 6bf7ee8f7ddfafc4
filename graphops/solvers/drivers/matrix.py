"""A MILP as arrays: the form in which every solver is given the same problem."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import highspy
import numpy as np
from numpy.typing import NDArray

from graphops.solvers.drivers.base import Unsupported

_Kind = highspy.HighsVarType

ColumnValues = NDArray[np.float64]
ColumnMask = NDArray[np.bool_]
RowValues = NDArray[np.float64]
EntryIndices = NDArray[np.int32]
EntryValues = NDArray[np.float64]


@dataclass(frozen=True)
class Matrix:
    """A MILP, with the entries of its rows as triples."""

    maximise: bool
    constant: float
    cost: ColumnValues
    lower: ColumnValues
    upper: ColumnValues
    integer: ColumnMask
    semi: ColumnMask
    """Columns that may also be zero, outside their bounds."""
    row_lower: RowValues
    row_upper: RowValues
    entry_row: EntryIndices
    entry_column: EntryIndices
    entry_value: EntryValues
    names: tuple[str, ...] = ()
    row_names: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.row_lower), len(self.cost)

    @classmethod
    def from_highs(cls, lp: highspy.HighsLp) -> Self:
        """The problem that HiGHS has read from a file, and so holds by columns."""

        def floats(values: Any) -> np.ndarray:
            return np.array(values, dtype=float)

        kinds = np.array([int(kind) for kind in lp.integrality_] or [0] * lp.num_col_, dtype=int)
        starts = np.array(lp.a_matrix_.start_, dtype=np.int64)
        return cls(
            maximise=lp.sense_ == highspy.ObjSense.kMaximize,
            constant=lp.offset_,
            cost=floats(lp.col_cost_),
            lower=floats(lp.col_lower_),
            upper=floats(lp.col_upper_),
            integer=np.isin(kinds, [int(_Kind.kInteger), int(_Kind.kSemiInteger)]),
            semi=np.isin(kinds, [int(_Kind.kSemiContinuous), int(_Kind.kSemiInteger)]),
            row_lower=floats(lp.row_lower_),
            row_upper=floats(lp.row_upper_),
            entry_row=np.array(lp.a_matrix_.index_, dtype=np.int32)[: starts[-1]],
            entry_column=np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts)),
            entry_value=floats(lp.a_matrix_.value_)[: starts[-1]],
            names=tuple(lp.col_names_),
            row_names=tuple(lp.row_names_),
        )

    def by_rows(self) -> tuple[NDArray[np.intp], EntryIndices, EntryValues]:
        """Compressed rows: where each starts, and the column and the value of each entry."""
        order = np.argsort(self.entry_row, kind="stable")
        starts = np.searchsorted(self.entry_row[order], np.arange(self.shape[0] + 1))
        return starts, self.entry_column[order], self.entry_value[order]

    def plain_rows(self) -> list[tuple[float, list[int], list[float], float]]:
        """Each row's lower side, columns, coefficients and upper side, as modelling libraries take them."""
        starts, columns, values = (part.tolist() for part in self.by_rows())
        sides = zip(self.row_lower.tolist(), starts[:-1], starts[1:], self.row_upper.tolist(), strict=True)
        return [(low, columns[first:last], values[first:last], high) for low, first, last, high in sides]

    def whole_bounds(self) -> Self:
        """The problem with the bounds of integer columns rounded inwards; GLPK refuses any others."""
        lower = np.where(self.integer, np.ceil(self.lower - 1e-9), self.lower)
        upper = np.where(self.integer, np.floor(self.upper + 1e-9), self.upper)
        return replace(self, lower=lower, upper=upper)

    def without_objective(self) -> Self:
        """The problem of finding any solution."""
        return replace(self, cost=np.zeros_like(self.cost), constant=0.0)

    def directions(self) -> Self:
        """The LP over short steps that can be repeated without end. Its optimum is zero unless one gains."""

        def side(values: np.ndarray, endless: float) -> np.ndarray:
            return np.where(np.isfinite(values), 0.0, endless)

        return replace(
            self,
            constant=0.0,
            lower=side(self.lower, -1.0),
            upper=side(self.upper, 1.0),
            row_lower=side(self.row_lower, -np.inf),
            row_upper=side(self.row_upper, np.inf),
            integer=np.zeros_like(self.integer),
            semi=np.zeros_like(self.semi),
        )

    def minimising(self) -> Self:
        """The problem as a minimisation. The constant becomes a fixed column, so gaps keep their meaning."""
        sign = -1.0 if self.maximise else 1.0
        plain = replace(self, maximise=False, constant=0.0, cost=sign * self.cost)
        if not self.constant:
            return plain
        return plain._with_columns(1, sign * self.constant, lower=1.0, integer=False)

    def with_switches(self) -> Self:
        """The problem with a binary z and rows lower·z ≤ x ≤ upper·z for each semi-continuous x."""
        (semi,) = np.nonzero(self.semi)
        if not len(semi):
            return self
        low, high = self.lower[semi], self.upper[semi]
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            raise Unsupported("a semi-continuous variable needs finite bounds to be passed to it")
        count, (rows, columns) = len(semi), self.shape
        new_rows, switches = rows + np.arange(2 * count), columns + np.arange(count)
        zeros, endless = np.zeros(count), np.full(count, np.inf)
        values = np.concatenate([self.entry_value, np.ones(2 * count), -low, -high])
        entry_row = np.concatenate([self.entry_row, new_rows, new_rows], dtype=np.int32)
        entry_column = np.concatenate([self.entry_column, semi, semi, switches, switches], dtype=np.int32)
        kept = values != 0
        return replace(
            self,
            lower=np.where(self.semi, np.minimum(self.lower, 0), self.lower),
            upper=np.where(self.semi, np.maximum(self.upper, 0), self.upper),
            semi=np.zeros_like(self.semi),
            row_lower=np.concatenate([self.row_lower, zeros, -endless]),
            row_upper=np.concatenate([self.row_upper, endless, zeros]),
            entry_row=entry_row[kept],
            entry_column=entry_column[kept],
            entry_value=values[kept],
        )._with_columns(count, 0.0, lower=0.0, integer=True)

    def _with_columns(self, count: int, cost: float, lower: float, integer: bool) -> Self:
        added = {"cost": cost, "lower": lower, "upper": 1.0, "integer": integer, "semi": False}
        longer: dict[str, Any] = {
            name: np.append(getattr(self, name), [value] * count) for name, value in added.items()
        }
        return replace(self, **longer)


def read_matrix(path: Path) -> Matrix:
    """Read a file that is known to be sound."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError(f"{path} can no longer be read")
    return Matrix.from_highs(highs.getLp())
