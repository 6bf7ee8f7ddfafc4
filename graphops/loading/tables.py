"""A table, inline or in a file, to rows of its model."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from graphops.errors import SHOWN_PROBLEMS, Problem, nearest_name
from graphops.files.cells import column_key
from graphops.files.tables import TableFile, read_table, split_sheet
from graphops.files.tree import is_null
from graphops.loading.cells import Cells, convert_cells
from graphops.loading.fields import Key, keys_of
from graphops.loading.rows import build_rows, has_own_checks, validate_rows
from graphops.loading.state import Loading
from graphops.schema.messages import show
from graphops.schema.source import Place

_MISSPELT = 0.75
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "итого", "всего"}


def load_table(model: type[BaseModel], given: Any, place: Place, state: Loading) -> tuple[BaseModel, ...]:
    """The rows, with stand-ins in any bad cells. Raises InputError if its file cannot be read at all."""
    reading = state.reading
    if isinstance(given, str):
        path = state.resolve(given)
        table = read_table(path, _columns_read(model, state), state.encoding)
        file, sheet = split_sheet(path)
        state.record(place, (table.digest, sheet), file)
        cells = _file_cells(model, table, place, state)
        # Those who separate by semicolons do so because their comma is the decimal mark.
        doubtful = table.separator == ";" or (table.separator != "," and reading.decimal == "comma")
        reading = replace(reading, trust_point=not doubtful)
    else:
        state.record(place, given)
        cells = _inline_cells(model, given, place, state)
    values = convert_cells(cells, keys_of(model), reading)
    rows, faults = build_rows(model, cells, values), values.faults
    if has_own_checks(model) and place not in state.damaged and not faults:
        checked, faults = validate_rows(model, values, cells, reading)
        rows = rows if faults else checked
    for row in cells.shifted:
        state.damage(place, rows, row, tuple(keys_of(model)))
    for fault in faults:
        if fault.place[0] not in cells.shifted:
            state.report((*place, *fault.place), fault.message)
        state.damage(place, rows, int(fault.place[0]), fault.place[1:2])
    return rows


def _columns_read(model: type[BaseModel], state: Loading) -> dict[str, Key]:
    return {name: key for name, key in keys_of(model).items() if state.version > 1 or not key.is_format_2}


def _needing_format_2(model: type[BaseModel], others: Iterable[str]) -> Iterator[str]:
    newer = {column_key(name) for name, key in keys_of(model).items() if key.is_format_2}
    fate = "has no meaning of its own" if model.model_config.get("extra") == "allow" else "is ignored"
    for name in others:
        if column_key(name) in newer:
            yield f"column {show(name)} {fate} in format 1; to use it, add `version: 2` to the instance"


def _file_cells(model: type[BaseModel], table: TableFile, place: Place, state: Loading) -> Cells:
    keys = _columns_read(model, state)
    found, others = _match(table.header, keys)
    keeps_others = model.model_config.get("extra") == "allow"

    def at_header(message: str, column: str | None = None) -> Problem:
        return Problem(message, table.file, table.header_line, column)

    repeated = [table.header[indices[0]] for indices in found.values() if len(indices) > 1]
    if keeps_others:
        repeated += [name for name in others if table.header.count(name) > 1]
    problems = [at_header("two columns have this name", name) for name in repeated]
    missing = [name for name, key in keys.items() if key.required and name not in found and table.header]
    problems += [at_header(_no_column(name, table.header, others), name) for name in missing]
    if misspelt := _misspelt(others, keys.keys() - found.keys() - set(missing), keeps_others):
        state.warn(at_header(misspelt))
    for message in _needing_format_2(model, others):
        state.remark(at_header(message), warn=True)
    kept = others if keeps_others else {}
    surplus: list[Problem] = []
    lines, columns = table.columns([*(indices[0] for indices in found.values()), *kept.values()], surplus)
    state.source.tables[place] = table.file, lines
    state.problems += problems + surplus
    if problems or len(surplus) > SHOWN_PROBLEMS:
        state.damaged[place] = None
    shifted = [bisect_left(lines, problem.line or 0) for problem in surplus]
    if not table.header:
        state.warn(Problem("is empty, without even a header; read as a table of no rows", table.file))
    elif total := next((cells[-1] for cells in columns if cells and column_key(cells[-1]) in _TOTALS), None):
        message = f"{show(total)} is read as one more row; delete it if it is a sum of the others"
        state.warn(Problem(message, table.file, lines[-1]))
    named = dict(zip(found, columns, strict=False))
    return Cells(
        len(lines), named, dict(zip(kept, columns[len(found) :], strict=True)), all_text=True, shifted=shifted
    )


def _inline_cells(model: type[BaseModel], given: list[Any], place: Place, state: Loading) -> Cells:
    keys = _columns_read(model, state)
    rows: list[Mapping[str, Any]] = []
    first_row: dict[str, int] = {}
    for index, row in enumerate(given):
        if not isinstance(row, Mapping):
            state.report((*place, index), f"expected a mapping of {', '.join(keys)}, but found {show(row)}")
            state.damaged[place] = None
            if len(state.problems) > SHOWN_PROBLEMS:
                break
        elif not row.keys() <= first_row.keys():
            first_row |= {name: index for name in row if name not in first_row}
        rows.append(row)
    if not all(isinstance(row, Mapping) for row in rows):
        return Cells(0, {})
    names = list(first_row)
    found, others = _match(names, keys)
    keeps_others = model.model_config.get("extra") == "allow"
    for name in others:
        if name[0].isdigit() and rows[first_row[name]][name] == "":
            message = f'"{name}" stands alone: inside braces a comma ends a value, so write 1.5, not 1,5'
            state.report((*place, first_row[name]), message)
    wanted = keys.keys() - found.keys()
    if misspelt := _misspelt(others, keys.keys() if len(rows) > 1 else wanted, keeps_others):
        state.warn(state.source.locate(place, misspelt))
    for message in _needing_format_2(model, others):
        state.remark(state.source.locate(place, message), warn=True)
    columns = {name: [""] * len(rows) for name, key in keys.items() if key.required or name in found}
    for name, indices in found.items():
        for index in indices:
            _fill(columns[name], rows, names[index], keys[name], place, state)
    kept = list(others)[:1000] if keeps_others else []
    extra = {name: ["" if is_null(row.get(name)) else row[name] for row in rows] for name in kept}
    return Cells(len(rows), columns, extra)


def _fill(
    column: list[Any], rows: list[Mapping[str, Any]], spelling: str, key: Key, place: Place, state: Loading
) -> None:
    for index, row in enumerate(rows):
        if spelling in row and not key.is_absent(row[spelling]):
            if column[index] != "":
                state.report((*place, index, spelling), f"repeats the key {key.name}")
            column[index] = row[spelling]


def _match(header: list[str], keys: Mapping[str, Key]) -> tuple[dict[str, list[int]], dict[str, int]]:
    """Where each known column stands, and where each other one does."""
    known = {column_key(name): name for name in keys}
    found: dict[str, list[int]] = {}
    others: dict[str, int] = {}
    for index, name in enumerate(header):
        if column_key(name) in known:
            found.setdefault(known[column_key(name)], []).append(index)
        elif name:
            others.setdefault(name, index)
    return found, others


def _no_column(name: str, header: list[str], others: Collection[str]) -> str:
    if (nearest := nearest_name(name, others)) is not None:
        return f'this column is required; did you mean "{name}" where the header has {show(nearest)}?'
    listed = ", ".join(show(each) for each in header[:12] if each) + (", ..." if len(header) > 12 else "")
    return f"this column is required, but the header has only {listed}"


def _misspelt(others: Iterable[str], wanted: Collection[str], kept: bool) -> str:
    """One sentence on all the columns that look like known ones, if there are any."""
    known = {column_key(name): name for name in sorted(wanted)}
    guesses = {name: nearest_name(column_key(name), known, _MISSPELT) for name in list(others)[:1000]}
    fate = "is not a known one" if kept else "is ignored"
    hints = [
        f'column {show(name)} {fate}; did you mean "{known[key]}"?' for name, key in guesses.items() if key
    ]
    return " ".join(hints[:5])
