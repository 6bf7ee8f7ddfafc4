"""The cells of a table in a file of its own."""

from array import array
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress, islice
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

from graphops.errors import SHOWN_PROBLEMS, Problem, did_you_mean
from graphops.io.files.tables import TableFile, read_table, split_sheet
from graphops.io.loading.date_columns import may_belong_to_a_time
from graphops.io.loading.fields import Key, keeps_others
from graphops.io.loading.headers import (
    Header,
    columns_read,
    listed,
    match_header,
    misspelt,
    needing_format_2,
    no_column,
)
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
    ignore: _Headers = ()
    """Columns of the file to pass over, whatever they are called."""
    totals: Literal["skip", "keep"] = "skip"
    """`keep` reads as data a row that looks like a sum of the others."""
    times: TimeStyle | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: Encoding | None = None


def file_cells(
    model: type[BaseModel], options: TableOptions, place: Place, state: Loading
) -> tuple[Cells, Reading]:
    """The columns, less any rows of totals, and the settings by which to read them."""
    keys = columns_read(model, state.version, options.columns)
    path = state.resolve(options.file)
    expected = [
        *(keys.keys() - options.columns),
        *(name for names in options.columns.values() for name in names),
    ]
    table = read_table(path, expected, options.encoding or state.encoding, guesses=state.guesses)
    file, sheet = split_sheet(path)
    state.record(place, (table.digest, sheet), file)
    if not table.header:
        state.warn(Problem("is empty, without even a header; read as a table of no rows", table.file))
    keeps = keeps_others(model, state.version)
    if not keeps and not all(table.header):
        table = replace(table, header=_with_numbered_columns(table))
    header = match_header(table.header, keys, options.columns if table.header else {}, options.ignore)
    problems = [*_header_problems(model, table, header, keys, options, place, state)]
    _remark_on_header(model, table, header, keys, state)
    reading = _reading(table, options, state.reading)
    surplus: list[Problem] = []
    lines, columns = _read_columns(table, header, keys, keeps, surplus)
    if options.totals == "skip" and not problems and not surplus:
        lines = _without_totals(table, header, keys, lines, columns, reading, keeps, state)
    state.source.tables[place] = table.file, lines
    state.source.headers[place] = {key: names[-1] for key, names in options.columns.items()}
    state.problems += problems + surplus
    if problems or len(surplus) > SHOWN_PROBLEMS:
        state.damaged[place] = None
    cells = Cells(len(lines), {}, all_text=True, workbook=table.separator is None)
    cells.shifted = [bisect_left(lines, problem.line or 0) for problem in surplus]
    for name, indices in header.found.items():
        if indices:
            (cells.columns if name in keys else cells.others)[name] = columns[indices[0]]
    cells.dates = {name: columns[at[0]] for name, at in header.dates.items() if at and name in cells.columns}
    others = {name: columns[index] for name, index in header.others.items() if index in columns}
    if keeps:
        cells.others |= {name: column for name, column in others.items() if name not in cells.others}
    else:
        cells.spare = {name: column for name, column in others.items() if may_belong_to_a_time(name, column)}
        cells.ignored = list(header.others)
    return cells, reading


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


def _header_problems(
    model: type[BaseModel],
    table: TableFile,
    header: Header,
    keys: Mapping[str, Key],
    options: TableOptions,
    place: Place,
    state: Loading,
) -> Iterator[Problem]:
    names = table.header
    repeated = [names[at[0]] for at in (*header.found.values(), *header.dates.values()) if len(at) > 1]
    if keeps_others(model, state.version):
        repeated += [name for name in header.others if names.count(name) > 1]
    for name in dict.fromkeys(repeated):
        yield Problem("two columns have this name", table.file, table.header_line, name)
    for key, given in options.columns.items() if names else ():
        for name, found in zip(reversed(given), (header.found[key], header.dates.get(key)), strict=False):
            if not found:
                hint = did_you_mean(name, header.others) or f"; it has {listed(names)}"
                yield state.source.locate(
                    (*place, "columns", key), f"{options.file} has no column {show(name)}{hint}"
                )
    missing = [name for name, key in keys.items() if key.required and name not in header.found and names]
    for name in missing:
        message = no_column(name, names, header.others)
        if name == missing[0] and len(header.others) >= len(missing) and not message.endswith("?"):
            message += (
                f"; to say which it is, give the table as {{file: {options.file}, columns: {{{name}: NAME}}}}"
            )
        yield Problem(message, table.file, table.header_line, name)


def _remark_on_header(
    model: type[BaseModel], table: TableFile, header: Header, keys: Mapping[str, Key], state: Loading
) -> None:
    optional = [name for name, key in keys.items() if not key.required and name not in header.found]
    if hint := misspelt(model, header.others, optional):
        state.warn(Problem(hint, table.file, table.header_line))
    for message in needing_format_2(model, header.others, keys):
        state.remark(Problem(message, table.file, table.header_line), warn=True)


def _read_columns(
    table: TableFile, header: Header, keys: Mapping[str, Key], keeps: bool, surplus: list[Problem]
) -> tuple[Sequence[int], dict[int, list[str]]]:
    """Of the columns that are ignored: the first, where totals have their label, and any with dates."""
    wanted = [at[0] for at in (*header.found.values(), *header.dates.values()) if at]
    if keeps:
        wanted += header.others.values()
    elif header.others and any(key.is_point for key in keys.values()):
        top = [cells for _, cells in islice(table.rows(), _SAMPLED_ROWS)]
        wanted += [
            at for name, at in header.others.items() if may_belong_to_a_time(name, (row[at] for row in top))
        ]
    indices = list(dict.fromkeys([*wanted, *([0] if table.header else [])]))
    lines, columns = table.columns(indices, surplus)
    return lines, dict(zip(indices, columns, strict=True))


def _without_totals(
    table: TableFile,
    header: Header,
    keys: Mapping[str, Key],
    lines: Sequence[int],
    columns: dict[int, list[str]],
    reading: Reading,
    others_count: bool,
    state: Loading,
) -> Sequence[int]:
    """Take the rows of totals out of `columns`, and return the lines of the rest."""
    required = {
        name: columns[at[0]] for name, at in header.found.items() if name in keys and keys[name].required
    }
    ids = [column for name, column in required.items() if keys[name].is_text]
    # Where each row names two things or more, a row of totals shows by those it lacks, or by its label.
    if not lines or (len(ids) > 1 and all(map(all, ids)) and not any(is_label(each[-1]) for each in ids)):
        return lines
    read = {*(at[0] for at in header.found.values()), *(header.others.values() if others_count else ())}
    figures = [column for at, column in columns.items() if at in read]
    labels = [column for at, column in columns.items() if at not in read]
    kept = [True] * len(lines)
    for total in find_totals(figures, list(required.values()), labels, reading):
        what = show(total.label) if total.label else "this line"
        if total.certain:
            kept[total.row] = False
            message = f"{what} is left out, as a row of totals; if it is data, give the table `totals: keep`"
        else:
            message = f"{what} is read as one more row; delete it if it is a sum of the others"
        state.doubt(Problem(message, table.file, lines[total.row]))
    if all(kept):
        return lines
    columns |= {at: list(compress(column, kept)) for at, column in columns.items()}
    return array("I", compress(lines, kept))
