"""Which of a table's columns is which, and what to say of the rest."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from pydantic import BaseModel

from graphops.errors import nearest_name
from graphops.io.files.cells import column_key
from graphops.io.loading.fields import Key, keeps_others, keys_of
from graphops.schema.messages import show

_MISSPELT = 0.75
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
    """The fields that a table can fill. To name a format 2 column under `columns` is to ask for it."""
    keys = keys_of(model).items()
    return {name: key for name, key in keys if version > 1 or not key.is_format_2 or name in renamed}


def match_header(
    names: Sequence[str],
    keys: Iterable[str],
    renamed: Mapping[str, Sequence[str]],
    ignore: Iterable[str] = (),
) -> Header:
    """Find each key under its own name, or under the one that `renamed` gives it."""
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
    taken = {
        index
        for each in (*header.found.values(), *header.dates.values(), *map(find, ignore))
        for index in each
    }
    known = {column_key(key): key for key in keys if key not in renamed}
    for index, name in enumerate(names):
        if index not in taken and column_key(name) in known:
            header.found.setdefault(known[column_key(name)], []).append(index)
        elif index not in taken and name:
            header.others.setdefault(name, index)
    return header


def listed(names: Sequence[str]) -> str:
    """Column names for a message."""
    return ", ".join(show(name) for name in names[:_LISTED] if name) + (
        ", ..." if len(names) > _LISTED else ""
    )


def no_column(name: str, names: Sequence[str], others: Collection[str]) -> str:
    """Why a required column was not found."""
    within = (other for other in others if len(name) > 3 and column_key(name) in column_key(other))
    if (nearest := nearest_name(name, others, _MISSPELT) or next(within, None)) is not None:
        return f'this column is required; did you mean "{name}" where the header has {show(nearest)}?'
    return f"this column is required, but the header has only {listed(names)}"


def misspelt(model: type[BaseModel], others: Iterable[str], wanted: Collection[str]) -> str:
    """One sentence on all the columns that look like known ones, if there are any."""
    known = {column_key(name): name for name in sorted(wanted)}
    guesses = {name: nearest_name(column_key(name), known, _MISSPELT) for name in list(others)[:1000]}
    fate = "is not a known one" if keeps_others(model) else "is ignored"
    hints = [
        f'column {show(name)} {fate}; did you mean "{known[key]}"?' for name, key in guesses.items() if key
    ]
    return " ".join(hints[:5])


def needing_format_2(model: type[BaseModel], others: Iterable[str], read: Collection[str]) -> Iterator[str]:
    """A sentence on each column that only `version: 2` would read."""
    newer = {column_key(name) for name in keys_of(model) if name not in read}
    fate = "has no meaning of its own" if keeps_others(model) else "is ignored"
    for name in others:
        if column_key(name) in newer:
            yield f"column {show(name)} {fate} in format 1; to use it, add `version: 2` to the instance"
