"""Reads the records of CSV and TSV text, whatever its separator and whatever stands above its header."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator, Sequence, Set
from itertools import islice

from graphops.errors import Problem
from graphops.io.files.cells import HEADER_SEARCH_ROWS, find_header
from graphops.io.files.encoding import Guess
from graphops.io.files.limits import MB, TABLE_ROWS, TOO_MANY_ROWS, refuse

SEPARATORS = ",;\t|"
_OPEN_QUOTE = (
    'a quotation mark (") opens on this line and is not closed; if it is a ditto mark, repeat the value'
)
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
    """The records of UTF-8 `data`. The `known` column keys show the separator and the header.

    `guesses` is told of a quoted cell that seems to hold whole rows. With no such list, that is an error.
    """

    def __init__(self, data: bytes, file: str, known: Set[str], guesses: list[Guess] | None = None) -> None:
        self._guesses = guesses
        self.data = data.replace(b"\r\r\n", b"\r\n")
        if data.startswith(_FENCE):
            self.data = self.data.rstrip().removesuffix(_FENCE)
        if b'"' in data and not self.data.endswith((b"\n", b"\r")):
            self.data += b"\n"  # so that a quotation mark left open on the last line shows in its cell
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
        typed: list[str] = []

        def metered(lines: Iterator[str]) -> Iterator[str]:
            """Quoted line breaks could join short lines into one endless row. Keeps the record's lines."""
            nonlocal taken
            for line in lines:
                if (taken := taken + len(line)) > 2 * MB:
                    raise refuse(_OPEN_QUOTE, self.file, end + 1)
                typed.append(line)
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
                    if not strict and typed and (end > line or (cells and cells[-1].endswith("\n"))):
                        yield from self._parted(line, cells, typed)
                    else:
                        yield line, cells
                    typed.clear()
                return
            except csv.Error:
                if self._above + reader.line_num > end + 1:
                    raise refuse(_OPEN_QUOTE, self.file, end + 1) from None
                if not strict:
                    raise refuse(_LONG_CELL, self.file, end + 1) from None
                end += 1
                typed.clear()

    def _parted(self, line: int, cells: list[str], typed: list[str]) -> Iterator[Record]:
        """The rows in a record with a quoted line break, whose `cells` were `typed` from this `line` on.

        Two ditto marks are, to CSV, the quotation marks round one cell, which takes in the rows between them.
        """
        separator = re.escape(self.separator)
        lone_mark = re.compile(f'(?:^|(?<={separator})) *" *(?={separator}|$)')
        full_lines = sum(text.count(self.separator) >= len(cells) - 1 for text in typed)
        like_rows = len(cells) > 1 and full_lines >= min(2, len(typed))
        if like_rows and lone_mark.search(typed[0]) and lone_mark.search(typed[-1]):
            for at, text in enumerate(typed, line):
                yield at, next(_record_at_each([lone_mark.sub('""""', text)], self.separator))
            return
        if like_rows and len(typed) > 1:
            message = (
                f'a cell in quotation marks (") runs to line {line + len(typed) - 1}, and holds what '
                "look like whole rows; if they are, take the marks out"
            )
            if self._guesses is None:
                raise refuse(message, self.file, line)
            self._guesses.append(Guess(Problem(message, self.file, line), strict_from=3))
        yield line, cells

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
