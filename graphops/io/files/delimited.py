"""Reads the records of CSV and TSV text, whatever its separator and whatever stands above its header."""

import csv
import io
from collections import deque
from collections.abc import Iterator, Sequence, Set
from itertools import islice

from graphops.io.files.cells import HEADER_SEARCH_ROWS, find_header
from graphops.io.files.limits import MB, TABLE_ROWS, TOO_MANY_ROWS, refuse

SEPARATORS = ",;\t|"
_OPEN_QUOTE = 'a quotation mark (") opens on this line and is not closed'
_FENCE = b"```"
"""Around a table that was copied from Markdown."""
_LONG_CELL = "a cell is too long to be a value"
Record = tuple[int, list[str]]
Block = tuple[Sequence[int], Sequence[list[str]]]
"""Some rows, and the line of each."""


def in_blocks(records: Iterator[Record], size: int) -> Iterator[Block]:
    """Yield all records but the first, which is the header, `size` at a time."""
    next(records, None)
    while block := list(islice(records, size)):
        lines, rows = zip(*block, strict=True)
        yield lines, rows


class Delimited:
    """The records of UTF-8 `data`. The `known` column keys show the separator and the header."""

    def __init__(self, data: bytes, file: str, known: Set[str]) -> None:
        self.data = data.replace(b"\r\r\n", b"\r\n")
        if data.startswith(_FENCE):
            self.data = self.data.rstrip().removesuffix(_FENCE)
        self.file = file
        self._check_extent()
        top = [line[:100_000] for line in islice(self._lines(), HEADER_SEARCH_ROWS)]
        readings = {separator: _record_at_each(top, separator) for separator in SEPARATORS}
        found = {separator: find_header(rows, known) for separator, rows in readings.items()}
        self.separator = max(SEPARATORS, key=lambda separator: found[separator][0])
        self._above = found[self.separator][1]

    def records(self) -> Iterator[Record]:
        """The header, then every row below it."""
        return self._records(strict=False)

    def blocks(self, size: int) -> Iterator[Block]:
        """The rows below the header, `size` at a time."""
        if b'"' in self.data:
            yield from in_blocks(self.records(), size)
            return
        # With no quotation marks each line is one row, so no Python code need run for each.
        above = self._above + 1
        lines = islice(self._lines(), above, None)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        try:
            while rows := list(islice(reader, size)):
                end = above + reader.line_num + 1
                yield range(end - len(rows), end), rows
        except csv.Error:
            raise refuse(_LONG_CELL, self.file, above + reader.line_num) from None

    def _records(self, strict: bool) -> Iterator[Record]:
        end, taken, quotes_checked = self._above, 0, strict

        def metered(lines: Iterator[str]) -> Iterator[str]:
            """Quoted line breaks could join short lines into one endless row."""
            nonlocal taken
            for line in lines:
                if (taken := taken + len(line)) > 2 * MB:
                    raise refuse(_OPEN_QUOTE, self.file, end + 1)
                yield line

        lines: Iterator[str] = islice(self._lines(), self._above, None)
        lines = metered(lines) if b'"' in self.data else lines
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=strict)
        while True:
            try:
                for cells in reader:
                    line, end, taken = end + 1, self._above + reader.line_num, 0
                    if end > line and not quotes_checked:
                        # A stray quotation mark swallows rows; a cell that really spans lines ends neatly.
                        deque(self._records(strict=True), maxlen=0)
                        quotes_checked = True
                    yield line, cells
                return
            except csv.Error:
                if self._above + reader.line_num > end + 1:
                    raise refuse(_OPEN_QUOTE, self.file, end + 1) from None
                if not strict:
                    raise refuse(_LONG_CELL, self.file, end + 1) from None
                end += 1

    def _lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self.data), encoding="utf-8", newline=None)

    def _check_extent(self) -> None:
        data = self.data
        if max(data.count(b"\n"), data.count(b"\r")) > TABLE_ROWS + HEADER_SEARCH_ROWS:
            raise refuse(TOO_MANY_ROWS, self.file)
        for start in range(0, len(data) - MB, MB):
            if data.find(b"\n", start, start + MB) < 0 and data.find(b"\r", start, start + MB) < 0:
                line = data.count(b"\n", 0, start) + 1
                raise refuse("this line is too long to be a row: over 1 MB", self.file, line)


def _record_at_each(lines: list[str], separator: str) -> Iterator[list[str]]:
    """Each line read as if the table began there, so that a quotation mark in a title does no harm."""
    for start in range(len(lines)):
        try:
            yield next(csv.reader(lines[start : start + 20], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            yield []
