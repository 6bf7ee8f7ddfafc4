"""Walks over an instance's keys: checks their names, and reads the files that they point to."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pydantic import BaseModel, ValidationError

from graphops.errors import InputError, nearest_name
from graphops.io.files.cells import column_key
from graphops.io.files.documents import parse_json
from graphops.io.files.limits import read_bytes
from graphops.io.files.tables import TABLE_SUFFIXES, split_sheet
from graphops.io.files.tree import Null, is_null
from graphops.io.loading.fields import Form, Key, forms_of, keeps_others, keys_of
from graphops.io.loading.file_tables import TableOptions
from graphops.io.loading.layout import Layout
from graphops.io.loading.overrides import ExtendedTable
from graphops.io.loading.state import Loading
from graphops.io.loading.tables import load_table
from graphops.io.loading.time_numbers import doubt_of_horizon, reread_value
from graphops.schema.messages import faults_of, show, unknown_key
from graphops.schema.source import Member, Place
from graphops.schema.values import IsDocument, IsTable


def gather(model: type[BaseModel], given: Mapping[str, Any], place: Place, state: Loading) -> dict[str, Any]:
    """Collect the keys of `model` that are `given` at `place`, with each table and document read."""
    keys = keys_of(model)
    gathered = {}
    for name, value in given.items():
        if name in keys or state.full:
            continue
        if model.model_config.get("extra") != "forbid":
            gathered[name] = value
            state.record((*place, name), value)
            continue
        line = state.source.locate((*place, name), "").line
        state.problems.append(replace(state.source.locate(place, unknown_key(name, list(keys))), line=line))
        if (meant := nearest_name(name, keys)) and meant not in given and _is_vital(keys[meant]):
            state.unknown.add((*place, meant))
    for name, key in keys.items():
        if name not in given:
            continue
        if not key.is_absent(given[name]):
            gathered[name] = _gather_value(key.forms, given[name], (*place, name), state)
            if (key.is_point or key.is_duration) and isinstance(given[name], str):
                gathered[name] = _time(key, gathered[name], (*place, name), state)
        elif key.forms[0].marked(IsTable) and (key.required or key.default() == ()):
            gathered[name] = ()
    return gathered


def _time(key: Key, text: str, place: Place, state: Loading) -> str:
    if place == ("horizon",):
        doubt = doubt_of_horizon(text, state.reading)
    else:
        text, doubt = reread_value(text, replace(state.time_evidence(), duration=key.is_duration))
    if doubt:
        state.doubt(state.source.locate(place, doubt))
    return text


def _is_vital(key: Key) -> bool:
    """Whether, without this key, the cross-checks could find faults that are not there."""
    return key.required or not (key.is_numeric or key.is_text or key.forms[0].model)


def _gather_value(forms: list[Form], value: Any, place: Place, state: Loading) -> Any:
    for form in forms:
        if isinstance(value, ExtendedTable):
            return _extended_table(form, value, place, state)
        if form.marked(IsTable):
            return _from_file(_table, form, value, place, state)
        if form.marked(IsDocument) and isinstance(value, str):
            return _from_file(_document, form, value, place, state)
        if form.model and isinstance(value, Mapping):
            return gather(form.model, value, place, state)
        if isinstance(value, list) and (item := form.item(tuple, list, Sequence)):
            inner = forms_of(item)
            return [_gather_value(inner, each, (*place, at), state) for at, each in enumerate(value)]
        if isinstance(value, Mapping) and (item := form.item(dict, Mapping)):
            inner = forms_of(item)
            return {name: _gather_value(inner, each, (*place, name), state) for name, each in value.items()}
    state.record(place, value)
    return str(value) if type(value) is Null else value


def _from_file(read: Callable[..., Any], form: Form, value: Any, place: Place, state: Loading) -> Any:
    try:
        if not state.full:
            return read(form, value, place, state)
    except InputError as error:
        for problem in error.problems:
            # A fault of the file as a whole is shown where the instance names that file.
            whole = problem.line is None and problem.file is not None
            state.problems.append(state.source.locate(place, str(problem)) if whole else problem)
    state.unknown.add(place)
    return ()


def _table(form: Form, value: Any, place: Place, state: Loading) -> Any:
    model = form.item(tuple)
    if isinstance(value, list) and any(_names_a_file(model, each) for each in value):
        tables = [[each] if _is_row(model, each) else each for each in value]
        members = [((*place, Member(at)), table) for at, table in enumerate(tables)]
        return _with_additions(form, (), members, place, state)
    if isinstance(value, list):
        return load_table(Layout(model, state), value, place, state)
    if isinstance(value, str):
        return load_table(Layout(model, state), TableOptions.model_construct(file=value), place, state)
    if isinstance(value, Mapping) and value.keys() & keys_of(TableOptions):
        if settings := _table_settings(model, value, place, state):
            return load_table(*settings, place, state)
    else:
        message = f"expected the path of a CSV, TSV or XLSX file, or a list of rows, but found {show(value)}"
        state.report(place, message + ('; start each row with "- "' if isinstance(value, Mapping) else ""))
    state.unknown.add(place)
    return ()


def _names_a_file(model: type[BaseModel], member: Any) -> bool:
    """Whether a member of a list is a table of its own, and not a row."""
    if isinstance(member, str):
        return split_sheet(member.strip())[0].suffix.lower() in TABLE_SUFFIXES
    return isinstance(member, Mapping) and not _is_row(model, member)


def _is_row(model: type[BaseModel], member: Any) -> bool:
    if not isinstance(member, Mapping):
        return False
    return "file" not in member or any(column_key(name) in map(column_key, keys_of(model)) for name in member)


def _table_settings(
    model: type[BaseModel], given: Mapping[str, Any], place: Place, state: Loading
) -> tuple[Layout, TableOptions] | None:
    before = len(state.problems)
    gathered = gather(TableOptions, given, place, state)
    try:
        options = TableOptions.model_validate(gathered)
    except ValidationError as error:
        for fault in faults_of(error, gathered, place):
            state.report(fault.place, fault.message)
        return None
    layout = Layout(model, state, list(options.columns))
    keys = layout.keys
    for name, headers in options.columns.items():
        if name not in keys and not keeps_others(model):
            state.report((*place, "columns", name), unknown_key(name, list(keys), "column"))
        elif len(headers) > 1 and not (name in keys and keys[name].is_point):
            state.report((*place, "columns", name), "takes one name; only a point in time takes [Date, Time]")
    for name in options.defaults:
        if not is_null(value := given["defaults"][name]):
            _set_default(layout, name, value, (*place, "defaults", name), state)
    return (layout, options) if len(state.problems) == before else None


def _set_default(layout: Layout, name: str, value: Any, place: Place, state: Loading) -> None:
    """Read a default as the instance's other values are read, whatever notation the table's file has."""
    if column := layout.find(name):
        key = layout.keys[column]
        if (key.is_point or key.is_duration) and isinstance(value, str):
            value = _time(key, value, place, state)
        try:
            layout.set_default(column, key.convert(value, state.reading))
        except ValidationError as error:
            state.report(place, next(faults_of(error, [value])).message)
    elif newer := keys_of(layout.model).get(name):
        state.report(place, f"this column needs `version: {newer.since}`")
    elif keeps_others(layout.model, state.version):
        layout.set_default(name, str(value))
    else:
        state.report(place, unknown_key(name, list(layout.keys), "column"))


def _extended_table(form: Form, table: ExtendedTable, place: Place, state: Loading) -> Any:
    rows = _from_file(_table, form, table.own, place, state)
    additions: list[tuple[Place, Any]] = []
    for index, override in enumerate(table.added):
        state.source.flags[override.flag, index] = override.flag
        additions.append(((override.flag, index), override.given))
    return _with_additions(form, rows, additions, place, state)


def _with_additions(
    form: Form, rows: tuple[Any, ...], additions: Sequence[tuple[Place, Any]], place: Place, state: Loading
) -> Any:
    """The `rows` of the table at `place`, and then those of more tables, each read at a place of its own."""
    for addition, given in additions:
        state.source.appended.setdefault(place, []).append((len(rows), addition))
        rows += _from_file(_table, form, given, addition, state)
        if addition in state.damaged or addition in state.unknown:
            state.unknown.add(place)
    return rows


def _document(form: Form, value: str, place: Place, state: Loading) -> Any:
    path = state.resolve(value)
    data = read_bytes(path)
    state.record(place, hashlib.sha256(data).hexdigest(), path)
    state.source.documents[place] = str(path)
    return parse_json(data, str(path))
