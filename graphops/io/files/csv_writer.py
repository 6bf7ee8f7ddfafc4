"""The one way in which graphops writes a table."""

import csv
from collections.abc import Iterable, Sequence
from itertools import chain

from graphops.io.files.cells import escape_cell


class _Lines(list[str]):
    """The `csv` module quotes only the line ends it writes: so it writes both, and one is kept."""

    def write(self, row: str) -> None:
        self.append(f"{row[:-2]}\n")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]], separator: str = ",") -> str:
    """A table whose ids read back exactly and stay text in a spreadsheet. None is an empty cell."""
    lines = _Lines()
    writer = csv.writer(lines, delimiter=separator, lineterminator="\r\n")
    writer.writerows(map(plain_cell, row) for row in chain([header], rows))
    return "".join(lines)


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """`csv_text` for people to open: with a byte-order mark where Excel would otherwise garble it."""
    text = csv_text(header, rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def plain_cell(value: object) -> object:
    """A value as it is written: text that cannot run, yes or no, and a whole number without its `.0`."""
    if isinstance(value, str):
        return escape_cell(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value
