"""Row objects from converted columns."""

from collections import deque
from collections.abc import Iterator
from dataclasses import make_dataclass
from functools import cache
from itertools import compress, repeat
from operator import ne
from typing import Any

from pydantic import BaseModel, ValidationError

from graphops.errors import SHOWN_PROBLEMS
from graphops.io.loading.cells import Cells, Values
from graphops.io.loading.fields import keeps_others, keys_of
from graphops.schema.messages import faults_of
from graphops.schema.notation import Reading
from graphops.schema.source import Fault


def build_rows(model: type[BaseModel], cells: Cells, values: Values) -> tuple[BaseModel, ...]:
    """What `model_construct` would give for each row, in far less time and memory."""
    keys = keys_of(model).values()
    columns = [
        values.columns.get(key.name) or repeat(key.stand_in() if key.required else key.default())
        for key in keys
    ]
    # The attribute dicts of a plain class share one table of keys, and Python fills them quickest.
    attributes = map(vars, map(_plain_class(model), *columns))
    state: dict[str, Iterator[Any]] = {
        "__dict__": attributes,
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
    return make_dataclass(
        model.__name__, [key.attribute for key in keys_of(model).values()], eq=False, repr=False
    )


def _given_fields(model: type[BaseModel], cells: Cells) -> Iterator[set[str]]:
    """Rows are frozen, so those that give the same columns can share one set."""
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
    model: type[BaseModel], values: Values, cells: Cells, reading: Reading
) -> tuple[tuple[BaseModel, ...], list[Fault]]:
    """The slow way, row by row, for a model with checks of its own."""
    rows: list[BaseModel] = []
    faults: list[Fault] = []
    for row, others in enumerate(_other_cells(values, cells.count)):
        given = {
            name: column[row] for name, column in values.columns.items() if cells.columns[name][row] != ""
        }
        try:
            rows.append(model.model_validate(given | others, context=reading))
        except ValidationError as error:
            faults += faults_of(error, given, (row,))
            if len(faults) > SHOWN_PROBLEMS:
                break
    return tuple(rows), faults
