"""Loads one table, inline or in a file: reads its cells, settles its times, and builds its rows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any
from unicodedata import normalize

from pydantic import BaseModel

from graphops.errors import Problem
from graphops.io.loading.clock_columns import reread_clocks
from graphops.io.loading.date_columns import join_found_dates, join_given_dates
from graphops.io.loading.fields import Key
from graphops.io.loading.file_tables import FileTable, TableOptions
from graphops.io.loading.inline_tables import inline_cells
from graphops.io.loading.layout import Layout
from graphops.io.loading.rows import Cells, Values, build_rows, convert_cells, has_own_checks, validate_rows
from graphops.io.loading.shown_units import apply_shown_units
from graphops.io.loading.state import Loading
from graphops.io.loading.time_numbers import TimeEvidence, far_from_horizon, reread_duration, reread_points
from graphops.io.loading.unknown_columns import account_for_unknown
from graphops.schema.messages import show
from graphops.schema.notation import DAY
from graphops.schema.source import Fault, Place

_NOT_COMPARED = ("id", "name", "origin", "destination")
"""The first two refer to nothing. The others are looked up among the nodes, where case may not matter."""
_ENDS = ("from", "to")
_SHOWN_TWINS = 3
_DITTO_MARKS = ('"', "''", "“", "”", "„", "»", "〃", '-"-', "-//-", "ditto", "Ditto", "dito", "то же")
_PLACEHOLDERS = {*_DITTO_MARKS, "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#SPILL!", "#CALC!"}


def load_table(
    layout: Layout, given: TableOptions | list[Any], place: Place, state: Loading
) -> tuple[BaseModel, ...]:
    """Load the table `given` at `place` as rows of its `layout`, with stand-ins in any bad cells.

    Those are reported to `state`. Raises InputError only if the file cannot be read at all.
    """
    model, keys, evidence = layout.model, layout.keys, state.time_evidence()
    if isinstance(given, list):
        state.record(place, given)
        cells, reading = inline_cells(layout, given, place, state), state.reading
    else:
        table = FileTable(layout, given, place, state)
        cells, reading = table.cells(), table.reading
        setting = given.times or evidence.setting
        evidence = replace(evidence, reading=reading, setting=setting, workbook=cells.workbook)
    faults = []
    for fault in _clarify_times(cells, keys, evidence, state):
        if fault.warning:
            state.doubt(_locate(place, fault, state), fault.strict_from)
        else:
            faults.append(fault)
    account_for_unknown(model, cells, place, state)
    layout.record(place, cells, state)
    layout.fill_others(cells)
    values = convert_cells(cells, keys, reading)
    rows = build_rows(model, layout.field_columns(cells, values), cells, values)
    known = {fault.place for fault in faults}
    faults += [fault for fault in values.faults if fault.place not in known]
    if has_own_checks(model) and place not in state.unknown and not faults:
        checked, faults = validate_rows(model, values, cells, reading, layout.defaults)
        rows = rows if faults else checked
    if not faults and (far := _far_column(values, keys, evidence)):
        message = "every time here is far outside the horizon; check `time_unit`, `start` and `date_order`"
        state.doubt(_locate(place, Fault((0, far), message), state))
    for twin in _twin_spellings(values.columns, keys):
        state.warn(_locate(place, twin, state), strict_from=None)
    for placeholder in _placeholders(values.columns, keys):
        state.warn(_locate(place, placeholder, state), strict_from=3)
    for row in cells.shifted:
        state.damage(place, rows, row, tuple(keys))
    for fault in faults:
        if fault.place[0] not in cells.shifted:
            state.report((*place, *fault.place), fault.message)
        state.damage(place, rows, int(fault.place[0]), fault.place[1:2])
    return rows


def _clarify_times(
    cells: Cells, keys: Mapping[str, Key], evidence: TimeEvidence, state: Loading
) -> Iterator[Fault]:
    """Rewrite the times that are not meant as they would be read, such as `8.30` beside a date."""
    yield from apply_shown_units(cells, keys, evidence.reading.time_unit)
    if clocks := [name for name in keys if keys[name].is_clock and name in cells.columns]:
        yield from reread_clocks(cells.columns, clocks, evidence)
    points = [name for name in keys if keys[name].is_point and name in cells.columns]
    beside_dates = replace(evidence, horizon=max(evidence.horizon, DAY)) if cells.dates else evidence
    style, faults = reread_points(cells.columns, points, beside_dates)
    yield from faults
    state.time_style = style or state.time_style
    for name in keys:
        if keys[name].is_duration and name in cells.columns:
            yield from reread_duration(cells.columns, name, replace(evidence, style=state.time_style))
    yield from join_given_dates(cells, evidence)
    yield from join_found_dates(cells, [name for name in points if name not in cells.dates], evidence)


def _far_column(values: Values, keys: Mapping[str, Key], evidence: TimeEvidence) -> str | None:
    """The first time that each row needs, if every such time is far from the horizon."""
    names = [name for name in values.columns if keys[name].is_point and keys[name].required]
    far = names and all(far_from_horizon(values.columns[name], evidence) for name in names)
    return names[0] if far else None


def _locate(table: Place, fault: Fault, state: Loading) -> Problem:
    if not fault.place and table in state.source.tables:
        return Problem(fault.message, state.source.tables[table][0])
    return state.source.locate((*table, *fault.place), fault.message)


def _twin_spellings(columns: Mapping[str, list[Any]], keys: Mapping[str, Key]) -> Iterator[Fault]:
    """Warn of ids in one column that differ only in case, in a final dot, or invisibly."""
    names = [name for name in columns if keys[name].is_text and name not in _NOT_COMPARED]
    ends = [name for name in names if name in _ENDS]
    for group in (ends, *([name] for name in names if name not in ends)):
        ids = dict.fromkeys(chain.from_iterable(columns[name] for name in group))
        first: dict[str, str] = {}
        twins = [
            (met, text) for text in ids if text and (met := first.setdefault(_plain(text), text)) != text
        ]
        for pair in twins[:_SHOWN_TWINS]:
            usual, odd = sorted(pair, key=lambda text: -sum(columns[name].count(text) for name in group))
            place = min((columns[name].index(odd), name) for name in group if odd in columns[name])
            alike = ", which looks alike" if normalize("NFKC", odd) == normalize("NFKC", usual) else ""
            message = f"{show(odd)} is another id than {show(usual)}{alike}"
            yield Fault(place, f"{message}; if they are one, spell them alike", warning=True)


def _placeholders(columns: Mapping[str, list[Any]], keys: Mapping[str, Key]) -> Iterator[Fault]:
    """Warn of a ditto mark or a spreadsheet's error, which would pass for an id that many rows share."""
    for name, column in columns.items():
        if keys[name].is_text and (found := _PLACEHOLDERS.intersection(column)):
            row = min(map(column.index, found))
            yield Fault((row, name), f"{show(column[row])} is read as it stands; write what it stands for")


def _plain(text: str) -> str:
    return normalize("NFKC", text).casefold().removesuffix(".")
