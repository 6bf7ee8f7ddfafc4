"""Reads the cells of a table that stands in a file of its own."""

from array import array
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress, islice
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from graphops.errors import SHOWN_PROBLEMS, Problem, did_you_mean
from graphops.io.files.tables import Samples, TableFile, read_table, split_sheet
from graphops.io.loading.date_columns import may_belong_to_a_time
from graphops.io.loading.fields import keeps_others
from graphops.io.loading.headers import match_header, some_columns, why_no_column
from graphops.io.loading.layout import Layout
from graphops.io.loading.rows import Cells
from graphops.io.loading.state import Loading
from graphops.io.loading.totals import find_totals, is_label
from graphops.schema.instance import Section
from graphops.schema.messages import show
from graphops.schema.notation import Reading
from graphops.schema.source import Place
from graphops.schema.values import DateOrder, DecimalMark, Encoding, Id, TimeStyle

_SAMPLED_ROWS = 20


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Headers = Annotated[tuple[Id, ...], BeforeValidator(_listed)]


class TableOptions(Section):
    """The settings of one table. Those that the instance has too overrule it."""

    file: Id
    """The path of a CSV, TSV or XLSX file."""
    columns: dict[str, Annotated[_Headers, Field(min_length=1, max_length=2)]] = {}
    """For a column, its name in the file; for a time, also a pair of names, the date's and the time's."""
    defaults: dict[str, Any] = {}
    """A value for each column that the file lacks or leaves empty."""
    ignore: _Headers = ()
    """Columns of the file to pass over, whatever they are called."""
    totals: Literal["skip", "keep"] = "skip"
    """`keep` reads as data a row that looks like a sum of the others."""
    times: TimeStyle | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: Encoding | None = None


class FileTable:
    """A table's file, opened, with its header matched to the columns of its `layout`.

    `place` is where the instance names the file, and `state` is told what is found wrong with it.
    """

    def __init__(self, layout: Layout, options: TableOptions, place: Place, state: Loading) -> None:
        self._model, self._options, self._place, self._state = layout.model, options, place, state
        self._keys = keys = layout.keys
        self._keeps_others = keeps_others(layout.model, state.version)
        path = state.resolve(options.file)
        expected = chain(keys.keys() - options.columns, *options.columns.values())
        table = read_table(path, expected, options.encoding or state.encoding, guesses=state.guesses)
        file, sheet = split_sheet(path)
        state.record(place, (table.digest, sheet), file)
        if not table.header:
            state.warn(Problem("is empty, without even a header; read as a table of no rows", table.file))
        if not self._keeps_others and not all(table.header):
            table = replace(table, header=_with_numbered_columns(table))
        self._table = table
        renamed = options.columns if table.header else {}
        self._header = match_header(table.header, keys, renamed, options.ignore)
        self.reading = _reading(table, options, state.reading)
        """The settings by which to read its cells."""

    def cells(self) -> Cells:
        """Read the columns, less any rows of totals."""
        table, header, state, place = self._table, self._header, self._state, self._place
        problems = list(self._header_problems()) if table.header else []
        surplus: list[Problem] = []
        indices = self._wanted_columns()
        unnamed = [at for at, name in enumerate(table.header) if not name]
        samples: Samples = {at: [] for at in (*header.others.values(), *unnamed)}
        lines, read = table.columns(indices, surplus, samples)
        columns = dict(zip(indices, read, strict=True))
        if self._options.totals == "skip" and not problems and not surplus:
            lines = self._drop_totals(lines, columns)
        state.source.tables[place] = table.file, lines
        state.source.headers[place] = {key: names[-1] for key, names in self._options.columns.items()}
        state.problems += problems + surplus
        if problems or len(surplus) > SHOWN_PROBLEMS:
            state.unknown.add(place)
        cells = Cells(len(lines), {}, all_text=True, workbook=table.separator is None)
        cells.shifted = [bisect_left(lines, problem.line or 0) for problem in surplus]
        for name, at in header.found.items():
            if at:
                (cells.columns if name in self._keys else cells.others)[name] = columns[at[0]]
        cells.dates = {key: columns[at[0]] for key, at in header.dates.items() if at and key in cells.columns}
        others = {name: columns[at] for name, at in header.others.items() if at in columns}
        if self._keeps_others:
            cells.others |= {name: column for name, column in others.items() if name not in cells.others}
        else:
            cells.spare = {name: each for name, each in others.items() if may_belong_to_a_time(name, each)}
        cells.header_line = table.header_line
        for name, at in header.found.items():
            shown = table.units.get(at[0]) if at and name in cells.columns else None
            if shown and (units := {row: shown[line] for row, line in enumerate(lines) if line in shown}):
                cells.units[name] = units
        cells.unknown = {name: samples[at] for name, at in header.others.items()}
        nameless = {f"column {at + 1}": samples[at] for at in unnamed if samples[at]}
        cells.unknown |= {name: each for name, each in nameless.items() if name not in self._options.ignore}
        return cells

    def _header_problems(self) -> Iterator[Problem]:
        table, header, file, names = self._table, self._header, self._options.file, self._table.header
        repeated = [names[at[0]] for at in (*header.found.values(), *header.dates.values()) if len(at) > 1]
        if self._keeps_others:
            repeated += [name for name in header.others if names.count(name) > 1]
        for name in dict.fromkeys(repeated):
            yield Problem("two columns have this name", table.file, table.header_line, name)
        for key, given in self._options.columns.items():
            for name, found in zip(reversed(given), (header.found[key], header.dates.get(key)), strict=False):
                if not found:
                    hint = did_you_mean(name, header.others) or f"; it has {some_columns(names)}"
                    message = f"{file} has no column {show(name)}{hint}"
                    yield self._state.source.locate((*self._place, "columns", key), message)
        missing = [name for name, key in self._keys.items() if key.required and name not in header.found]
        for name in missing:
            message = why_no_column(name, names, header.others)
            if name == missing[0] and len(header.others) >= len(missing) and not message.endswith("?"):
                form = f"{{file: {file}, columns: {{{name}: NAME}}}}"
                message += f"; to say which it is, give the table as {form}"
            yield Problem(message, table.file, table.header_line, name)

    def _wanted_columns(self) -> list[int]:
        """The columns to read: those in use, any that may hold dates, and the first, which labels totals."""
        header = self._header
        wanted = [at[0] for at in (*header.found.values(), *header.dates.values()) if at]
        if self._keeps_others:
            wanted += header.others.values()
        elif header.others and any(key.is_point for key in self._keys.values()):
            top = [cells for _, cells in islice(self._table.rows(), _SAMPLED_ROWS)]
            for name, at in header.others.items():
                if may_belong_to_a_time(name, (row[at] for row in top)):
                    wanted.append(at)
        return list(dict.fromkeys([*wanted, 0] if self._table.header else wanted))

    def _drop_totals(self, lines: Sequence[int], columns: dict[int, list[str]]) -> Sequence[int]:
        """Take the rows of totals out of `columns`, and return the lines of the rest."""
        keys, found = self._keys, self._header.found
        required = {key: columns[at[0]] for key, at in found.items() if key in keys and keys[key].required}
        ids = [column for name, column in required.items() if keys[name].is_text]
        # Where each row names two things or more, a row of totals shows by those it lacks, or by its label.
        if not lines or (len(ids) > 1 and all(map(all, ids)) and not is_label(ids[0][-1])):
            return lines
        read = {at[0] for at in found.values()}
        read.update(self._header.others.values() if self._keeps_others else ())
        figures = [column for at, column in columns.items() if at in read]
        labels = [column for at, column in columns.items() if at not in read]
        kept = [True] * len(lines)
        for total in find_totals(figures, list(required.values()), labels, self.reading):
            what = show(total.label) if total.label else "this line"
            if total.certain:
                kept[total.row] = False
                fate = "is left out, as a row of totals; if it is data, give the table `totals: keep`"
            else:
                fate = "is read as one more row; delete it if it is a sum of the others"
            self._state.doubt(Problem(f"{what} {fate}", self._table.file, lines[total.row]))
        if all(kept):
            return lines
        columns |= {at: list(compress(column, kept)) for at, column in columns.items()}
        return array("I", compress(lines, kept))


def _with_numbered_columns(table: TableFile) -> list[str]:
    """The header, with the like of `column 5` for one that has values but no name."""
    filled = {at for _, cells in islice(table.rows(), _SAMPLED_ROWS) for at, cell in enumerate(cells) if cell}
    return [name or (f"column {at + 1}" if at in filled else "") for at, name in enumerate(table.header)]


def _reading(table: TableFile, options: TableOptions, settings: Reading) -> Reading:
    decimal = options.decimal or settings.decimal
    # Those who separate by semicolons do so because their comma is the decimal mark.
    doubtful = table.separator == ";" or (table.separator != "," and decimal == "comma")
    order = options.date_order or settings.date_order
    return replace(settings, decimal=decimal, date_order=order, trust_point=not doubtful)
