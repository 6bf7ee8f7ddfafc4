"""Row objects from converted columns."""

from collections import deque
from collections.abc import Iterator
from itertools import compress, repeat
from typing import Any

from pydantic import BaseModel, ValidationError

from graphops.errors import SHOWN_PROBLEMS
from graphops.loading.cells import Cells, Values
from graphops.loading.fields import keys_of
from graphops.schema.messages import faults_of
from graphops.schema.notation import Reading
from graphops.schema.source import Fault

_BATCH = 500


def build_rows(model: type[BaseModel], cells: Cells, values: Values) -> tuple[BaseModel, ...]:
    """What `model_construct` would give for each row, in far less time and memory."""
    columns: dict[str, Iterator[Any]] = {}
    for name, key in keys_of(model).items():
        absent = key.stand_in() if key.required else key.default()
        columns[key.attribute] = iter(values.columns.get(name, repeat(absent)))
    columns["__pydantic_fields_set__"] = _given_fields(model, cells)
    columns["__pydantic_private__"] = repeat(None)
    keeps_others = model.model_config.get("extra") == "allow"
    columns["__pydantic_extra__"] = _other_cells(values, cells.count) if keeps_others else repeat(None)
    rows: list[BaseModel] = []
    while len(rows) < cells.count:
        # The first row goes alone: once Python has seen its attributes, the others share its key table.
        batch = [object.__new__(model) for _ in range(min(_BATCH if rows else 1, cells.count - len(rows)))]
        for attribute, column in columns.items():
            deque(map(object.__setattr__, batch, repeat(attribute), column), maxlen=0)
        rows += batch
    return tuple(rows)


def _given_fields(model: type[BaseModel], cells: Cells) -> Iterator[set[str]]:
    """Rows are frozen, so those that give the same columns can share one set."""
    keys = keys_of(model)
    patchy = {keys[name].attribute: column for name, column in cells.columns.items() if "" in column}
    always = {keys[name].attribute for name in cells.columns} - set(patchy)
    if not patchy:
        return repeat(always)
    sets: dict[tuple[bool, ...], set[str]] = {}
    patterns = zip(*([cell != "" for cell in column] for column in patchy.values()), strict=True)
    return (sets.get(p) or sets.setdefault(p, always | set(compress(patchy, p))) for p in patterns)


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
