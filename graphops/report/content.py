"""What a kind says about its result. Everything is plain text; each renderer does its own escaping."""

from collections.abc import Sequence
from dataclasses import dataclass

Cell = str | int | float | bool | None


@dataclass(frozen=True)
class Sheet:
    """A table. Under `--csv` it is written as `<name>.csv`; in a summary `name` is its title."""

    name: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Summary:
    headline: str
    """The answer, in one sentence."""
    facts: Sequence[tuple[str, Cell]] = ()
    sheets: Sequence[Sheet] = ()
    """Most telling rows first: a terminal shows only the top of each."""
