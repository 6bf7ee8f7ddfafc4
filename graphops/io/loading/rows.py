"""Turns a table's cells into row objects. For speed it works by columns, and converts equal cells once."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, make_dataclass, replace
from functools import cache
from itertools import compress, repeat
from operator import ne
from typing import Any

from pydantic import BaseModel, ValidationError

from graphops.errors import SHOWN_PROBLEMS
from graphops.io.loading.fields import Key, keeps_others, keys_of
from graphops.schema.messages import MISSING, faults_of, show
from graphops.schema.notation import Reading, Unreadable, parse_number
from graphops.schema.source import Fault

# Small enough that a column of nothing but errors is given up quickly.
_BATCH = 2000


@dataclass
class Cells:
    """A table as given. An empty string is a cell that is not given."""

    count: int
    columns: dict[str, list[Any]]
    others: dict[str, list[Any]] = field(default_factory=dict)
    """The columns that the row model does not know, if it keeps them."""
    dates: dict[str, list[str]] = field(default_factory=dict)
    """For a time that the instance pairs with a column of dates: those dates."""
    unknown: dict[str, list[str]] = field(default_factory=dict)
    """Each column that the row model does not know, with the first of its cells that are filled."""
    explained: set[str] = field(default_factory=set)
    """The unknown columns whose bearing on the times has been settled, or warned of."""
    spare: dict[str, list[Any]] = field(default_factory=dict)
    """The ignored columns that may hold the dates, or the times of day, of its times."""
    all_text: bool = False
    """Whether it comes from a file. Inline cells may also be numbers or lists."""
    workbook: bool = False
    header_line: int | None = None
    units: dict[str, dict[int, str]] = field(default_factory=dict)
    """By column and row: the unit that a workbook shows after the number."""
    shifted: list[int] = field(default_factory=list)
    """Rows with too many cells, of which no value can be trusted."""


@dataclass
class Values:
    """A table's cells, converted."""

    columns: dict[str, list[Any]] = field(default_factory=dict)
    others: dict[str, list[str]] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    """Each place starts with the row and the column. A bad cell's value is a stand-in."""


def convert_cells(cells: Cells, keys: Mapping[str, Key], settings: Reading) -> Values:
    """Convert the cells by the instance's `settings`; if that took a guess, again by what the table shows."""
    reading = replace(settings, shown=set(), doubted=False)
    values = _convert(cells, keys, reading)
    if not reading.doubted:
        return values
    marks, orders = reading.shown & {"point", "comma"}, reading.shown & {"dmy", "mdy"}
    settled = replace(
        reading,
        decimal=min(marks) if len(marks) == 1 else settings.decimal,
        date_order=min(orders) if len(orders) == 1 else settings.date_order,
        trust_point=settings.trust_point and not ("comma" in marks and cells.all_text),
    )
    return values if settled == reading else _convert(cells, keys, settled)


def _convert(cells: Cells, keys: Mapping[str, Key], reading: Reading) -> Values:
    values = Values()
    for name, column in cells.columns.items():
        values.columns[name], faults = _column(column, keys[name], reading, cells)
        values.faults += faults
    for name, column in cells.others.items():
        values.others[name], faults = _other_column(column, name, reading)
        values.faults += faults
    values.faults.sort(key=lambda fault: fault.place[0])
    return values


def _column(column: list[Any], key: Key, reading: Reading, cells: Cells) -> tuple[list[Any], list[Fault]]:
    all_text = cells.all_text
    if all_text and key.takes_any_text and ((filled := all(column)) or not key.required):
        if filled and not cells.workbook:
            return column, []  # the cells are the values already, as ids in a text file are
        default = key.default()
        return [str(cell) if cell else default for cell in column], []
    # Inline cells may be lists, or 1 beside True, so they go by row number and not by content.
    labels: Any = column if all_text else [("" if cell == "" else row) for row, cell in enumerate(column)]
    converted: dict[Any, Any] = dict.fromkeys(labels)
    bad: dict[Any, list[Fault]] = {}
    if key.required and "" in converted:
        bad[""] = [Fault((), MISSING)]
    converted.pop("", None)
    distinct = list(converted)
    for start in range(0, len(distinct), _BATCH):
        batch = distinct[start : start + _BATCH]
        given = batch if all_text else [column[row] for row in batch]
        try:
            converted.update(zip(batch, key.adapter.validate_python(given, context=reading), strict=True))
        except ValidationError as error:
            for fault in faults_of(error, given):
                bad.setdefault(batch[int(fault.place[0])], []).append(replace(fault, place=fault.place[1:]))
            if len(bad) > SHOWN_PROBLEMS:
                break
            for label, cell in zip(batch, given, strict=True):
                if label not in bad:
                    converted[label] = key.convert(cell, reading)
    converted[""] = key.default()
    values = list(map(converted.__getitem__, labels))
    faults: list[Fault] = []
    for row, label in enumerate(labels if bad else ()):
        if label in bad:
            values[row] = key.stand_in(row)
            faults += [Fault((row, key.name, *fault.place), fault.message) for fault in bad[label]]
            if len(faults) > SHOWN_PROBLEMS:
                break
    return values, faults


def _other_column(column: list[Any], name: str, reading: Reading) -> tuple[list[str], list[Fault]]:
    """Keep an unknown column as text; but if it holds only numbers, spell them with plain dots."""
    column = [cell if isinstance(cell, str) else str(cell) for cell in column]
    trial = replace(reading, shown=set())
    spelled, doubts = {"": ""}, {}
    for cell in dict.fromkeys(filter(None, column)):
        try:
            number = parse_number(cell, trial)
        except Unreadable as error:
            if "ambiguous" not in str(error):
                return column, []
            doubts[cell] = f"{show(cell)} {error}"
        else:
            spelled[cell] = cell if _reads_as(cell, number) else repr(number).removesuffix(".0")
    reading.shown |= trial.shown
    reading.doubted |= trial.doubted
    faults = [Fault((row, name), doubts[cell]) for row, cell in enumerate(column) if cell in doubts]
    return [str(spelled.get(cell, cell)) for cell in column], faults[: SHOWN_PROBLEMS + 1]


def _reads_as(text: str, number: float) -> bool:
    try:
        return float(text) == number
    except ValueError:
        return False


def build_rows(
    model: type[BaseModel], fields: Mapping[str, list[Any]], cells: Cells, values: Values
) -> tuple[BaseModel, ...]:
    """Build the rows that `model_construct` would from the columns of `fields`, in far less time and memory.

    This fills pydantic's own slots, so pyproject.toml admits only versions in which the tests have shown
    the rows to be the same.
    """
    absent = {name: info.get_default(call_default_factory=True) for name, info in model.model_fields.items()}
    absent |= {key.attribute: key.stand_in() for key in keys_of(model).values() if key.required}
    columns = [fields.get(name) or repeat(value) for name, value in absent.items()]
    # The attribute dicts of a plain class share one table of keys, and Python fills them quickest.
    state: dict[str, Iterator[Any]] = {
        "__dict__": map(vars, map(_plain_class(model), *columns)),
        "__pydantic_fields_set__": _given_fields(model, cells),
        "__pydantic_private__": repeat(None),
        "__pydantic_extra__": _other_cells(values, cells.count) if keeps_others(model) else repeat(None),
    }
    rows = tuple(map(object.__new__, repeat(model, cells.count)))
    for attribute, column in state.items():
        deque(map(vars(BaseModel)[attribute].__set__, rows, column), maxlen=0)
    return rows


@cache
def _plain_class(model: type[BaseModel]) -> type:
    return make_dataclass(model.__name__, list(model.model_fields), eq=False, repr=False)


def _given_fields(model: type[BaseModel], cells: Cells) -> Iterator[set[str]]:
    """The fields that each row gives. Rows are frozen, so those that give the same can share one set."""
    keys = keys_of(model)
    patchy = {keys[name].attribute: column for name, column in cells.columns.items() if _has_gap(column)}
    always = {keys[name].attribute for name in cells.columns} - set(patchy)
    if not patchy:
        return repeat(always)
    sets: dict[tuple[bool, ...], set[str]] = {}
    patterns = zip(*(map(ne, column, repeat("")) for column in patchy.values()), strict=True)
    return (sets.get(p) or sets.setdefault(p, always | set(compress(patchy, p))) for p in patterns)


def _has_gap(column: list[Any]) -> bool:
    return not all(column) and "" in column  # the first test is far quicker, but takes 0 for a gap


def _other_cells(values: Values, count: int) -> Iterator[dict[str, str]]:
    columns = values.others.items()
    return ({name: column[row] for name, column in columns if column[row]} for row in range(count))


def has_own_checks(model: type[BaseModel]) -> bool:
    """Whether the model does more to a row than convert each cell."""
    hooks = model.__pydantic_decorators__
    return bool(hooks.field_validators or hooks.model_validators or model.__pydantic_post_init__)


def validate_rows(
    model: type[BaseModel], values: Values, cells: Cells, reading: Reading, defaults: Mapping[str, Any]
) -> tuple[tuple[BaseModel, ...], list[Fault]]:
    """Build the rows one by one through pydantic, for a `model` with checks of its own."""
    rows: list[BaseModel] = []
    faults: list[Fault] = []
    for row, others in enumerate(_other_cells(values, cells.count)):
        given = {name: each[row] for name, each in values.columns.items() if cells.columns[name][row] != ""}
        try:
            rows.append(model.model_validate({**defaults, **given, **others}, context=reading))
        except ValidationError as error:
            faults += faults_of(error, given, (row,))
            if len(faults) > SHOWN_PROBLEMS:
                break
    return tuple(rows), faults
