"""Reading a table as columns of numbers or of text, and telling a factor from numbers with a slip in them."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphops.core.arrays import Indices, Mask
from graphops.schema.instance import Instance, Row
from graphops.schema.terms import Term, column_name

Column = NDArray[Any]
"""Numbers, with NaN where not given; or text, with "" where not given."""
Columns = dict[str, Column]


def is_text(values: Column) -> bool:
    """Tell whether a column holds text."""
    return values.dtype == object


def missing(values: Column) -> Mask:
    """Mark the rows that have no value."""
    return values == "" if is_text(values) else np.isnan(values)


def as_number(cell: Any) -> float:
    """Read a cell as a finite number, or else as NaN."""
    try:
        number = math.nan if "_" in str(cell) else float(cell)
    except (TypeError, ValueError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def label(cell: Any) -> str:
    """Name the level of a factor that a cell holds. `2`, `02` and `2.0` are one, as in a spreadsheet."""
    number = as_number(cell)
    return str(cell) if math.isnan(number) else f"{number + 0.0:.15g}"


def labels(values: Column) -> Column:
    """Name the level of each cell of a column."""
    if is_text(values):
        return values
    distinct, index = np.unique(values.reshape(-1), return_inverse=True)
    names = np.array(["" if np.isnan(v) else label(v) for v in distinct], dtype=object)
    return names[index].reshape(values.shape)


def from_cells(cells: Sequence[Any]) -> Column:
    """Make a column of some cells. It is text as soon as one of them is not a number."""
    texts = ["" if cell is None else str(cell) for cell in cells]
    numbers = {text: as_number(text) for text in dict.fromkeys(texts)}
    if all(not text or not math.isnan(number) for text, number in numbers.items()):
        return np.array([numbers[text] for text in texts], dtype=float)
    names = {text: label(text) for text in numbers}
    return np.array([names[text] for text in texts], dtype=object)


def read_columns(rows: Sequence[Row], others: Iterable[str], texts: Collection[str]) -> Columns:
    """Read the rows' own fields, of which `texts` are text, and the further columns named in `others`."""
    columns: Columns = {}
    for name in type(rows[0]).model_fields:
        cells = [getattr(row, name) for row in rows]
        if name in texts:
            columns[name] = np.array([cell or "" for cell in cells], dtype=object)
        else:
            columns[name] = np.array(cells, dtype=float)
    wanted = set(others) - set(columns)
    further: dict[str, list[Any]] = {name: [None] * len(rows) for name in sorted(wanted)}
    headers = dict.fromkeys(header for row in rows for header in row.model_extra or ())
    for header in headers:
        if (cells_so_far := further.get(column_name(header))) is not None:
            for index, row in enumerate(rows):
                if (cell := (row.model_extra or {}).get(header)) not in (None, ""):
                    cells_so_far[index] = cell
    return columns | {name: from_cells(cells) for name, cells in further.items()}


def take(columns: Columns, rows: Mask | Indices | slice) -> Columns:
    """Select some rows. A column of one value for all rows, with no axis, stays so."""
    return {name: values[rows] if values.ndim else values for name, values in columns.items()}


def check_factors(instance: Instance, table: str, terms: Sequence[Term], columns: Columns) -> Iterator[str]:
    """Refuse a column of `table` that a slip has surely turned into a factor; yield warnings if unsure."""
    for part in (part for term in terms for part in term.parts if part.function != "factor"):
        values = columns[part.column]
        if not is_text(values):
            continue
        distinct = set(values[~missing(values)])
        words = {cell for cell in distinct if math.isnan(as_number(cell))}
        numbers = len(distinct) - len(words)
        if part.needs_numbers or (numbers > 12 and numbers > 2 * len(words)):
            row = next((index for index, cell in enumerate(values) if cell in words), 0)
            extra = getattr(instance, table)[row].model_extra or {}
            header = next((name for name in extra if column_name(name) == part.column), part.column)
            hint = "" if part.needs_numbers else f"; leave the cell empty, or use factor({part.text})"
            message = f'"{values[row]}" is not a number, which the term {part.text} needs{hint}'
            raise instance.error((table, row, header), message)
        if numbers and words:
            yield f'{part.text} is fitted as a factor, since "{min(words)}" stands among its numbers'
        spellings: dict[str, str] = {}
        for word in sorted(words):
            if (other := spellings.setdefault(word.casefold().rstrip("."), word)) != word:
                yield f'{part.text} has both "{other}" and "{word}", which are fitted as different levels'
