"""The one way in which graphops writes a table."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain

from graphops.io.files.cells import escape_cell


class _Fields(dict[object, str]):
    """Each value's text in the file, worked out once: most cells repeat a station, a train or a time."""

    def __init__(self, separator: str) -> None:
        self._needs_quotes = re.compile(f'["\r\n{re.escape(separator)}]').search

    def __missing__(self, value: object) -> str:
        text = "" if value is None else str(plain_cell(value))
        if self._needs_quotes(text):
            text = '"' + text.replace('"', '""') + '"'
        # As keys, True is 1 and 1e15 is 10**15, but they are written differently.
        if not isinstance(value, int | float) or (value not in (0, 1) and abs(value) < 1e15):
            self[value] = text
        return text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]], separator: str = ",") -> str:
    """Write a table whose ids read back exactly and stay text in a spreadsheet. None is an empty cell."""
    field = _Fields(separator).__getitem__
    # A lone empty cell is written as "", since a blank line would not count as a row.
    lines = [separator.join(map(field, row)) or '""' for row in chain([header], rows)]
    return "\n".join(lines) + "\n"


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Write a table for people to open: with a byte-order mark where Excel would otherwise garble it."""
    text = csv_text(header, rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def plain_cell(value: object) -> object:
    """Prepare a value for writing: text that cannot run, yes or no, and a whole number without its `.0`."""
    if isinstance(value, str):
        return escape_cell(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value
