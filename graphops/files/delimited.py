"""The records of CSV and TSV text, whatever its separator and whatever stands above its header."""

import csv
import io
from collections.abc import Iterator, Set
from itertools import islice

from graphops.files.header import HEADER_SEARCH_ROWS, find_header
from graphops.files.limits import MB, TABLE_ROWS, refuse

SEPARATORS = ",;\t|"
Record = tuple[int, list[str]]


class Delimited:
    """UTF-8 text as records, each with the line where it starts."""

    def __init__(self, data: bytes, file: str, known: Set[str]) -> None:
        self.data = data.replace(b"\r\r\n", b"\r\n")
        self.file = file
        self._check_extent()
        top = list(islice(self._lines(), HEADER_SEARCH_ROWS))
        readings = {separator: _record_at_each(top, separator) for separator in SEPARATORS}
        found = {separator: find_header(rows, known) for separator, rows in readings.items()}
        self.separator = max(SEPARATORS, key=lambda separator: found[separator][0])
        self._above = found[self.separator][1]

    def records(self) -> Iterator[Record]:
        """The header, then every row below it."""
        reader = self._reader(strict=False)
        end, quotes_checked = self._above, False
        try:
            for cells in reader:
                line, end = end + 1, self._above + reader.line_num
                if end > line and not quotes_checked:
                    self._check_quotes()
                    quotes_checked = True
                yield line, cells
        except csv.Error:
            message = "a cell is too long to be a value; is a quotation mark left open?"
            raise refuse(message, self.file, end + 1) from None

    def _lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self.data), encoding="utf-8", newline=None)

    def _reader(self, strict: bool) -> "csv.Reader":  # type: ignore[name-defined]
        lines = islice(self._lines(), self._above, None)
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=strict)

    def _check_extent(self) -> None:
        data = self.data
        if max(data.count(b"\n"), data.count(b"\r")) > TABLE_ROWS + HEADER_SEARCH_ROWS:
            raise refuse(f"has too many rows; the limit is {TABLE_ROWS // 10**6} million", self.file)
        for start in range(0, len(data) - MB, MB):
            if data.find(b"\n", start, start + MB) < 0 and data.find(b"\r", start, start + MB) < 0:
                line = data.count(b"\n", 0, start) + 1
                raise refuse("this line is too long to be a row: over 1 MB", self.file, line)

    def _check_quotes(self) -> None:
        """A stray quotation mark swallows the rows after it; a cell that really spans lines ends neatly."""
        reader = self._reader(strict=True)
        while True:
            start = reader.line_num + 1
            try:
                next(reader)
            except StopIteration:
                return
            except csv.Error:
                if reader.line_num > start:
                    message = 'a quotation mark (") opens on this line and is not closed'
                    raise refuse(message, self.file, self._above + start) from None


def _record_at_each(lines: list[str], separator: str) -> Iterator[list[str]]:
    """Each line read as if the table began there, so that a quotation mark in a title does no harm."""
    for start in range(len(lines)):
        try:
            yield next(csv.reader(lines[start : start + 20], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            yield []
