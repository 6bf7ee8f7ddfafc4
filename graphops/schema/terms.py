"""The terms of a regression, such as `log(speed)*load`. They are parsed here and never run as code."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from graphops.schema.instance import Row

FUNCTIONS = ("log", "log1p", "sqrt", "abs", "factor")
INTERCEPT = "intercept"
GRAMMAR = "a column, log(x), log1p(x), sqrt(x), abs(x), x^2, factor(x), or a product of these with *"

_NAME = r"\w[\w .%/-]*"
_PART = re.compile(rf"(?P<function>\w+) *\( *(?P<argument>{_NAME})\)|(?P<column>{_NAME})(?P<square>\^ *2)?")


@dataclass(frozen=True)
class Part:
    """One multiplicand of a term."""

    text: str
    column: str
    """As `column_name` spells it."""
    function: str | None = None
    """One of FUNCTIONS, or `square`."""

    @property
    def factor_name(self) -> str:
        """Under which name a fit keeps this part's levels, if it has any."""
        return f"factor({self.column})" if self.function == "factor" else self.column

    @property
    def needs_numbers(self) -> bool:
        """Whether its column cannot be text."""
        return self.function not in (None, "factor")


@dataclass(frozen=True)
class Term:
    """One term: the product of its parts."""

    text: str
    parts: tuple[Part, ...]


def column_name(name: str) -> str:
    """Spell a column as fitted models do: `Track Class` is `track_class`. Stored models rely on this."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def parse_term(text: str) -> Term:
    """Take a term apart. Raises ValueError for anything outside the grammar."""
    parts = []
    for piece in text.split("*"):
        found = _PART.fullmatch(piece.strip())
        function = (found["function"] or "").lower() if found else ""
        if not found or (function and function not in FUNCTIONS):
            raise ValueError(f'"{text}" is not a term; expected {GRAMMAR}')
        column = column_name(found["argument"] or found["column"])
        parts.append(Part(piece.strip(), column, "square" if found["square"] else function or None))
    return Term(text.strip(), tuple(parts))


def columns_of(terms: Iterable[Term]) -> list[str]:
    """List the columns that the terms read, each once, in order of use."""
    return list(dict.fromkeys(part.column for term in terms for part in term.parts))


def is_plain_column(name: str) -> bool:
    """Tell whether a column's name is, as it stands, a term for that column."""
    with suppress(ValueError):
        return name != INTERCEPT and columns_of([parse_term(name)]) == [name]
    return False


def columns_given(rows: Sequence[Row]) -> set[str]:
    """Name, as terms do, the columns in which some row has a value."""
    known = type(rows[0]).model_fields if rows else {}
    further = {k for row in rows for k, value in (row.model_extra or {}).items() if value not in (None, "")}
    given = {name for name in known if any(getattr(row, name) is not None for row in rows)}
    return given | set(map(column_name, further))


def term_fault(text: str, response: str) -> str | None:
    """Say why a text cannot be a term in a model of `response`, whatever the table holds."""
    try:
        columns = columns_of([parse_term(text)])
    except ValueError as error:
        return str(error)
    if response in columns:
        return f'"{text}": "{response}" is what this model predicts, so it cannot be a term'
    return f'"{INTERCEPT}" is always fitted, and is not a term' if INTERCEPT in columns else None
