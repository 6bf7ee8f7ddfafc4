"""Reads the cells of a table that stands in the instance, as a list of mappings."""

from collections.abc import Mapping
from typing import Any

from graphops.io.files.tables import SAMPLED_CELLS
from graphops.io.files.tree import is_null
from graphops.io.loading.date_columns import may_belong_to_a_time
from graphops.io.loading.fields import Key, keeps_others
from graphops.io.loading.headers import match_header
from graphops.io.loading.layout import Layout
from graphops.io.loading.rows import Cells
from graphops.io.loading.state import Loading
from graphops.schema.messages import show
from graphops.schema.source import Place

_MOST_OTHERS = 1000


def inline_cells(layout: Layout, rows: list[Any], place: Place, state: Loading) -> Cells:
    """Turn the `rows` at `place` into the columns of `layout`, and report what is wrong with their keys."""
    model, keys = layout.model, layout.keys
    keeps = keeps_others(model, state.version)
    first_row: dict[str, int] = {}
    for index, row in enumerate(rows):
        if not isinstance(row, Mapping):
            state.report((*place, index), f"expected a mapping of {', '.join(keys)}, but found {show(row)}")
            state.unknown.add(place)
            if state.full:
                break
        elif not row.keys() <= first_row.keys():
            first_row |= {name: index for name in row if name not in first_row}
    if place in state.unknown:
        return Cells(0, {})
    names = list(first_row)
    header = match_header(names, keys, {})
    for name in header.others:
        if name[0].isdigit() and rows[first_row[name]][name] == "":
            message = f'"{name}" stands alone: inside braces a comma ends a value, so write 1.5, not 1,5'
            state.report((*place, first_row[name]), message)
    given = [name for name, key in keys.items() if key.required or name in header.found]
    cells = Cells(len(rows), {name: [""] * len(rows) for name in given})
    for name, indices in header.found.items():
        for index in indices:
            _fill(cells.columns[name], rows, names[index], keys[name], place, state)
    for name in list(header.others)[:_MOST_OTHERS]:
        if keeps or may_belong_to_a_time(name, [rows[first_row[name]][name]]):
            column = ["" if is_null(row.get(name)) else row[name] for row in rows]
            (cells.others if keeps else cells.spare)[name] = column
    cells.unknown = {name: [] for name in header.others}
    for row in rows if header.others else ():
        for name in row.keys() & cells.unknown.keys():
            if len(cells.unknown[name]) < SAMPLED_CELLS and not is_null(row[name]):
                cells.unknown[name].append(str(row[name]))
    return cells


def _fill(
    column: list[Any], rows: list[Mapping[str, Any]], spelling: str, key: Key, place: Place, state: Loading
) -> None:
    for index, row in enumerate(rows):
        if spelling in row and not key.is_absent(cell := row[spelling]):
            if column[index] != "":
                state.report((*place, index, spelling), f"repeats the key {key.name}")
            column[index] = cell
