"""Which of a table's columns is which."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

from pydantic import BaseModel

from graphops.errors import nearest_name
from graphops.io.files.cells import column_key
from graphops.io.loading.fields import Key, keys_of
from graphops.schema.messages import show

MISSPELT = 0.75
"""How alike, from 0 to 1, a header must be to a known name to count as a slip for it."""
_LISTED = 12


@dataclass
class Header:
    """A table's column names, matched to the fields of its rows."""

    found: dict[str, list[int]] = field(default_factory=dict)
    """Where each known column stands; more than once if its name is repeated."""
    dates: dict[str, list[int]] = field(default_factory=dict)
    """For a time that is given as a pair: where its date stands."""
    others: dict[str, int] = field(default_factory=dict)


def columns_read(model: type[BaseModel], version: int, renamed: Collection[str] = ()) -> dict[str, Key]:
    """The fields that a table can fill in this format `version`, and any newer ones that it has `renamed`."""
    keys = keys_of(model).items()
    return {name: key for name, key in keys if key.since <= version or name in renamed}


def match_header(
    names: Sequence[str],
    keys: Iterable[str],
    renamed: Mapping[str, Sequence[str]],
    ignore: Iterable[str] = (),
) -> Header:
    """Find each of the `keys` among the column `names`: under its own, or the one that `renamed` gives it.

    A pair in `renamed` names a column of dates and one of times. Columns in `ignore` match nothing.
    """
    header = Header()
    places: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        places.setdefault(column_key(name) or name, []).append(index)

    def find(name: str) -> list[int]:
        alike = places.get(column_key(name) or name, [])
        return [index for index in alike if names[index] == name] or alike

    for key, (*date, name) in renamed.items():
        header.found[key] = find(name)
        if date:
            header.dates[key] = find(date[0])
    taken = set(chain(*header.found.values(), *header.dates.values(), *map(find, ignore)))
    known = {column_key(key): key for key in keys if key not in renamed}
    for index, name in enumerate(names):
        if index not in taken and column_key(name) in known:
            header.found.setdefault(known[column_key(name)], []).append(index)
        elif index not in taken and name:
            header.others.setdefault(name, index)
    return header


def some_columns(names: Sequence[str]) -> str:
    """List the first column names, for a message."""
    shown = ", ".join(show(name) for name in names[:_LISTED] if name)
    return f"{shown}, ..." if len(names) > _LISTED else shown


def why_no_column(name: str, names: Sequence[str], others: Collection[str]) -> str:
    """Say that the column `name` is not among `names`, and which of the unknown `others` may be meant."""
    within = (other for other in others if len(name) > 3 and column_key(name) in column_key(other))
    if (nearest := nearest_name(name, others, MISSPELT) or next(within, None)) is not None:
        return f'this column is required; did you mean "{name}" where the header has {show(nearest)}?'
    return f"this column is required, but the header has only {some_columns(names)}"
