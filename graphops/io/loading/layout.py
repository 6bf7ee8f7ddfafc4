"""The columns of one table: its rows' own, those that the instance names, and the table's defaults."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from graphops.errors import did_you_mean
from graphops.io.files.cells import column_key
from graphops.io.loading.fields import Key, keys_of
from graphops.io.loading.headers import columns_read
from graphops.io.loading.rows import Cells, Values
from graphops.io.loading.state import Loading, TableRead
from graphops.schema.instance import NamedColumns
from graphops.schema.messages import show
from graphops.schema.source import Place


class Layout:
    """What a table of `model` rows may hold. `renamed` are the columns that it has other headers for."""

    def __init__(self, model: type[BaseModel], state: Loading, renamed: Sequence[str] = ()) -> None:
        self.model = model
        self.keys = columns_read(model, state.version, renamed)
        """The columns to read."""
        self.defaults: dict[str, Any] = {}
        self._own = set(self.keys)
        self._groups = [group for group in state.named if model in group.rows]
        for group in self._groups:
            for name, _ in group.columns:
                if self.find(name) is None:
                    info = FieldInfo.from_annotated_attribute(group.type or Any, group.default)
                    self.keys[name] = Key(name, name, info)

    def find(self, name: str) -> str | None:
        """The column that this spelling stands for."""
        alike = (own for own in self.keys if (column_key(own) or own) == (column_key(name) or name))
        return next(alike, None)

    def set_default(self, name: str, value: Any) -> None:
        """Give a column a value for the cells that are not given, and so make it optional."""
        self.defaults[name] = value
        if name in self.keys:
            info = copy(self.keys[name].info)
            info.default, info.default_factory = value, None
            self.keys[name] = replace(self.keys[name], info=info)

    def fill_others(self, cells: Cells) -> None:
        """Put in the defaults of the columns that a row keeps without knowing them."""
        for name in [name for name in self.defaults if name not in self.keys]:
            header = next((other for other in cells.others if column_key(other) == column_key(name)), name)
            column = cells.others.get(header, [""] * cells.count)
            cells.others[header] = [self.defaults[name] if cell == "" else cell for cell in column]

    def field_columns(self, cells: Cells, values: Values) -> dict[str, list[Any]]:
        """Take the named columns out of `cells` and `values`, and give each field of the rows its column."""
        fields = {}
        for group in self._groups:
            rows = zip(*(self._named(name, group, cells, values) for name, _ in group.columns), strict=True)
            fields[group.field] = list(map(group.collect, rows))
        for name in self.keys.keys() - self._own:
            cells.columns.pop(name, None)
            values.columns.pop(name, None)
        for name in self._own & self.defaults.keys() - values.columns.keys():
            fields[self.keys[name].attribute] = [self.defaults[name]] * cells.count
        return fields | {keys_of(self.model)[name].attribute: each for name, each in values.columns.items()}

    def _named(self, name: str, group: NamedColumns, cells: Cells, values: Values) -> list[Any]:
        key = self.keys[self.find(name) or name]
        if group.type is not None:
            return values.columns.get(key.name) or [key.default()] * cells.count
        default = _as_text(self.defaults.get(key.name, ""))
        return [_as_text(cell) or default for cell in cells.columns.get(key.name, [""] * cells.count)]

    def record(self, place: Place, cells: Cells, state: Loading) -> None:
        """Note which of the named columns this table has."""
        given = cells.columns.keys() | self.defaults.keys()
        named = {name for group in self._groups for name, _ in group.columns if self.find(name) in given}
        if cells.count:
            state.tables_read.append(TableRead(self.model, place, named, list(cells.unknown)))
        if self.defaults:
            state.source.defaults[place] = self.defaults


def _as_text(cell: Any) -> str:
    if isinstance(cell, list | tuple):
        return ">".join(map(str, cell))
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return f"{cell:.12g}" if isinstance(cell, float) else str(cell)


def check_named_columns(state: Loading) -> None:
    """Report each column that the instance names and no table has."""
    for group in state.named:
        tables = [table for table in state.tables_read if table.model in group.rows]
        if not group.required or any(table.place in state.unknown for table in tables):
            continue
        for name, place in group.columns:
            lacking = [table for table in tables if name not in table.named]
            if lacking and len(lacking) == len(tables):
                hint = did_you_mean(name, [header for table in tables for header in table.ignored])
                files = " or ".join(dict.fromkeys(_names(tables, state.source.tables)))
                state.report(place, f"{show(name)} is not a column of {files}{hint}")
            elif lacking and group.if_lacking:
                files = " or ".join(dict.fromkeys(_names(lacking, state.source.tables)))
                message = f"{show(name)} is not a column of {files}, so {group.if_lacking}"
                state.warn(state.source.locate(place, message))


def _names(tables: Sequence[TableRead], files: Mapping[Place, tuple[str, object]]) -> Iterator[str]:
    for table in tables:
        yield Path(files[table.place][0]).name if table.place in files else f"`{table.place[0]}`"
