"""A table of derailments as arrays, with the columns that follow from others."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphops.schema.derail_fit import DERIVED, Site
from graphops.schema.terms import column_name

Array = NDArray[Any]
Columns = dict[str, Array]
"""Numbers, with NaN where not given; or text, with "" where not given."""

WAGON_CAPACITY = 69.0
"""Tonnes. With a tare of a third of this, `load` is 0 for empty wagons and 1 for full ones."""


def is_text(values: Array) -> bool:
    return values.dtype == object


def missing(values: Array) -> Array:
    return values == "" if is_text(values) else np.isnan(values)


def as_number(cell: Any) -> float:
    """NaN for anything but a finite number."""
    try:
        number = math.nan if "_" in str(cell) else float(cell)
    except (TypeError, ValueError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def label(cell: Any) -> str:
    """A cell as the level of a factor. `2`, `02` and `2.0` are one level, as a spreadsheet has them."""
    number = as_number(cell)
    return str(cell) if math.isnan(number) else f"{number + 0.0:.15g}"


def labels(values: Array) -> Array:
    if is_text(values):
        return values
    distinct, index = np.unique(values, return_inverse=True)
    return np.array(["" if np.isnan(v) else label(v) for v in distinct], dtype=object)[index]


def from_cells(cells: Sequence[Any]) -> Array:
    """A column is text as soon as one cell is not a number."""
    texts = ["" if cell is None else str(cell) for cell in cells]
    numbers = {text: as_number(text) for text in dict.fromkeys(texts)}
    if all(not text or not math.isnan(number) for text, number in numbers.items()):
        return np.array([numbers[text] for text in texts], dtype=float)
    names = {text: label(text) for text in numbers}
    return np.array([names[text] for text in texts], dtype=object)


def read_columns(rows: Sequence[Site], others: Iterable[str]) -> Columns:
    """The rows' own fields and the named further columns. Those that no row gives are all NaN."""
    columns: Columns = {}
    for name in type(rows[0]).model_fields:
        cells = [getattr(row, name) for row in rows]
        if name in ("cause", "id"):
            columns[name] = np.array([cell or "" for cell in cells], dtype=object)
        else:
            columns[name] = np.array(cells, dtype=float)
    wanted = {*others, *DERIVED} - set(columns)
    further: dict[str, list[Any]] = {name: [None] * len(rows) for name in sorted(wanted)}
    headers = dict.fromkeys(header for row in rows for header in row.model_extra or ())
    for header in headers:
        if (cells_so_far := further.get(column_name(header))) is not None:
            for index, row in enumerate(rows):
                if (cell := (row.model_extra or {}).get(header)) not in (None, ""):
                    cells_so_far[index] = cell
    return columns | {name: from_cells(cells) for name, cells in further.items()}


def with_derived(given: Columns) -> Columns:
    """A derived column is worked out wherever it can be; elsewhere a column of that name stands in."""
    columns = dict(given)

    def numbers(name: str) -> Array:
        values = columns.get(name)
        return np.array(np.nan) if values is None or is_text(values) else values

    def derive(name: str, values: Array) -> None:
        known = np.isfinite(values)
        if known.any() or name not in columns:
            columns[name] = np.where(known, values, numbers(name))

    with np.errstate(all="ignore"):
        derive("units", numbers("locomotives") + numbers("wagons"))
        derive("residual_length", numbers("units") - numbers("position") + 1)
        derive("load", numbers("weight") / (WAGON_CAPACITY * numbers("wagons")) - 1 / 3)
        curvature, radius = numbers("curvature"), numbers("radius")
        derive("curvature", np.where(np.isnan(curvature), np.where(radius == 0, 0, 1 / radius), curvature))
        # Straight track has no radius that a term could use.
        radius = np.where(radius > 0, radius, 1 / numbers("curvature"))
        columns["radius"] = np.where(np.isfinite(radius), radius, np.nan)
    return columns


def take(columns: Columns, rows: Array | slice) -> Columns:
    """Some rows. A column of one value for all rows, with no axis, stays so."""
    return {name: values[rows] if values.ndim else values for name, values in columns.items()}
