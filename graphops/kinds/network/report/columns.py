"""Build a table column by column, so that a large plan costs few steps of Python for each cell."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphops.core.arrays import Floats, Indices, Mask
from graphops.report.content import Cell, Sheet

Cells = NDArray[Any]
"""An array of Python objects, such as ids, which an array of rows can pick from."""
Columns = Mapping[str, Cells | Sequence[Cell]]
"""The cells under each heading."""


@dataclass(frozen=True)
class _Rows(Sequence[Sequence[Cell]]):
    """Columns that read as rows. Each row is made only as it is written, which spares the memory of all."""

    columns: list[Sequence[Cell]]

    def __len__(self) -> int:
        return len(self.columns[0])

    def __iter__(self) -> Iterator[Sequence[Cell]]:
        return zip(*self.columns, strict=True)

    def __getitem__(self, index: Any) -> Any:
        picked = tuple(cells[index] for cells in self.columns)
        return list(zip(*picked, strict=True)) if isinstance(index, slice) else picked


def sheet(name: str, columns: Columns) -> Sheet:
    """Make a table of columns that have one length."""
    lists = [cells.tolist() if isinstance(cells, np.ndarray) else cells for cells in columns.values()]
    return Sheet(name, list(columns), _Rows(lists))


def cells_of(values: Iterable[object]) -> Cells:
    """Hold some values in an array, just as they are."""
    return np.fromiter(values, object)


def only_where(wanted: Mask, cells: Cells) -> Cells:
    """Empty the cells that are not wanted."""
    return np.where(wanted, cells, np.array(None))


def worded(word: Callable[[float], Cell], numbers: Floats | Sequence[float | None]) -> Cells:
    """Word each distinct number once. One that is None, NaN or infinite gives an empty cell."""
    floats = np.asarray(numbers, float)
    given, cells = np.isfinite(floats), np.full(len(floats), None)
    distinct, places = np.unique(floats[given], return_inverse=True)
    cells[given] = cells_of(map(word, distinct.tolist()))[places]
    return cells


def grouped(values: Cells, groups: Indices, count: int) -> list[list[Any]]:
    """Deal `values` out, in order, into `count` lists. `groups` says to which list each goes."""
    dealt = values[np.argsort(groups, kind="stable")].tolist()
    ends = np.cumsum(np.bincount(groups, minlength=count)).tolist()
    return [dealt[start:end] for start, end in pairwise([0, *ends])]


def joined(separator: str, lists: Iterable[Iterable[str]]) -> Cells:
    """Make one cell of each list."""
    return cells_of(map(separator.join, lists))
