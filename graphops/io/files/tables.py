"""Reads a table in any saved form (CSV, TSV, XLSX) as a header, and rows of text with their line numbers."""

import hashlib
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from os import PathLike
from pathlib import Path

from graphops.errors import SHOWN_PROBLEMS, Problem
from graphops.io.files.cells import clean_cell, column_key, may_need_cleaning
from graphops.io.files.delimited import Block, Delimited, Record
from graphops.io.files.encoding import SETTING, Guess, to_utf8
from graphops.io.files.limits import TABLE_COLUMNS, TABLE_ROWS, TOO_MANY_ROWS, read_bytes, refuse

# Few enough to stay in the processor's cache while they are turned from rows into columns.
_BATCH_CELLS = 4000
_UNIQUE_AFTER = 10_000
"""A column with no repeat in this many rows holds ids, and has no strings to share."""
SAMPLED_CELLS = 20
_FIRST_CELL = itemgetter(0)
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", *_WORKBOOK_SUFFIXES)
Samples = dict[int, list[str]]


@dataclass
class TableFile:
    """An open table: its header, and ways to go through its rows."""

    file: str
    """Its name in messages."""
    header: list[str]
    """Column names as typed; none if the file is empty."""
    header_line: int
    separator: str | None
    """None for a workbook."""
    digest: str
    _blocks: Callable[[int], Iterator[Block]]
    units: dict[int, dict[int, str]] = field(default_factory=dict)
    """By column and line: the unit that a workbook shows after a number, and that the cell's text lacks."""

    def find(self, *names: str) -> int | None:
        """The index of the column with the first of these names, in any case and spacing."""
        keys = [column_key(name) for name in self.header]
        return next((keys.index(key) for key in map(column_key, names) if key in keys), None)

    def rows(self, surplus: list[Problem] | None = None) -> Iterator[Record]:
        """Each row that is not empty: its line, and one trimmed cell for each column of the header.

        Cells beyond the header are dropped; rows that had any filled are reported in `surplus`, if given.
        """
        for lines, rows in self._even_blocks(surplus):
            for line, cells in zip(lines, rows, strict=True):
                yield line, list(map(clean_cell, cells))

    def batches(
        self, indices: Sequence[int], surplus: list[Problem] | None = None, samples: Samples | None = None
    ) -> Iterator[tuple[Sequence[int], list[list[str]]]]:
        """The chosen columns of `rows`, some hundreds of rows at a time. Equal cells share one string.

        Each list in `samples` is given the first filled cells of the column at its index.
        """
        cleaned = [_Cleaned() for _ in indices]
        for lines, rows in self._even_blocks(surplus):
            columns = list(zip(*rows, strict=True))
            for at, sample in (samples or {}).items():
                if room := SAMPLED_CELLS - len(sample):
                    sample += islice(filter(None, map(clean_cell, filter(None, columns[at]))), room)
            yield lines, [c.of(columns[i]) for c, i in zip(cleaned, indices, strict=True)]

    def columns(
        self, indices: Sequence[int], surplus: list[Problem] | None = None, samples: Samples | None = None
    ) -> tuple[Sequence[int], list[list[str]]]:
        """The line of every row, and the chosen columns whole: far quicker and smaller than `rows`."""
        lines = array("I")
        columns: list[list[str]] = [[] for _ in indices]
        for batch_lines, batch in self.batches(indices, surplus, samples):
            lines.extend(batch_lines)
            for column, cells in zip(columns, batch, strict=True):
                column += cells
        return lines, columns

    def _even_blocks(self, surplus: list[Problem] | None) -> Iterator[Block]:
        width, count = len(self.header), 0
        for lines, rows in self._blocks(1 + _BATCH_CELLS // (1 + width)):
            count += len(rows)
            full = width and set(map(len, rows)) == {width}
            if not (full and all(map(str.strip, map(_FIRST_CELL, rows)))):
                records = list(self._even_rows(zip(lines, rows, strict=True), surplus))
                lines, rows = [line for line, _ in records], [cells for _, cells in records]
            if rows and count > TABLE_ROWS:
                raise refuse(TOO_MANY_ROWS, self.file)
            if rows:
                yield lines, rows

    def _even_rows(self, records: Iterable[Record], surplus: list[Problem] | None) -> Iterator[Record]:
        width = len(self.header)
        for record in records:
            line, cells = record
            if not (cells and cells[0].strip()) and not "".join(cells).strip():
                continue
            if len(cells) != width:
                if surplus is not None and len(surplus) <= SHOWN_PROBLEMS and "".join(cells[width:]).strip():
                    message = (
                        f"has {len(cells)} cells, but the header has {width}; "
                        f"a value that holds the separator ({self.separator!r}) needs quotation marks"
                    )
                    surplus.append(Problem(message, self.file, line))
                record = line, cells[:width] + [""] * (width - len(cells))
            yield record


class _Cleaned(dict[str, str]):
    """The distinct cells of one column, each cleaned once."""

    _seen = 0

    def of(self, cells: Sequence[str]) -> list[str]:
        if may_need_cleaning("".join(cells)):
            return list(map(self.__getitem__, cells))
        if len(self) == self._seen > _UNIQUE_AFTER:
            return list(cells)
        self._seen += len(cells)
        return list(map(self.setdefault, cells, cells))

    def __missing__(self, cell: str) -> str:
        self[cell] = text = clean_cell(cell)
        return text


def split_sheet(path: str | PathLike[str]) -> tuple[Path, str | None]:
    """Split `book.xlsx#Sheet` into the file and the sheet. Either may itself hold a `#`."""
    text = str(path)
    for suffix in _WORKBOOK_SUFFIXES:
        if (at := text.lower().rfind(f"{suffix}#")) >= 0:
            end = at + len(suffix)
            return Path(text[:end]), text[end + 1 :] or None
    return Path(text), None


def read_table(
    path: str | PathLike[str],
    known: Iterable[str] = (),
    encoding: str | None = None,
    encoding_setting: str = SETTING,
    guesses: list[Guess] | None = None,
) -> TableFile:
    """Open a CSV, TSV or XLSX (`book.xlsx#Sheet`) file.

    `known` are column names to expect, by which the header is told from a title. `encoding` is for text
    that is not Unicode; if it is needed and not given, the user is told of `encoding_setting`, in an
    error or in `guesses`. That list is also told of any other doubt, some only as the rows are read.
    """
    file, sheet = split_sheet(path)
    return parse_table(read_bytes(file), str(path), known, encoding, encoding_setting, sheet, guesses)


def parse_table(
    data: bytes,
    file: str,
    known: Iterable[str] = (),
    encoding: str | None = None,
    encoding_setting: str = SETTING,
    sheet: str | None = None,
    guesses: list[Guess] | None = None,
) -> TableFile:
    """Do as `read_table` does, with the content of `file`. The content, not the name, shows its format."""
    keys = {column_key(name) for name in known}
    separator, units = None, {}
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refuse("is an old Excel file (.xls) or has a password; save it as plain XLSX or CSV", file)
    if data.startswith(b"PK\x03\x04"):
        from graphops.io.files.workbook import open_sheet

        worksheet = open_sheet(data, file, sheet, keys, [] if guesses is None else guesses)
        records, blocks, units = worksheet.records, worksheet.blocks, worksheet.units()
    elif sheet is not None:
        raise refuse("is not an XLSX workbook, so it has no sheets", file)
    else:
        text = Delimited(to_utf8(data, file, encoding, encoding_setting, guesses), file, keys, guesses)
        records, blocks, separator = text.records, text.blocks, text.separator
    line, header = next(records(), (1, []))
    if len(header) > TABLE_COLUMNS:
        raise refuse(f"has too many columns; the limit is {TABLE_COLUMNS:,}", file, line)
    header, digest = list(map(clean_cell, header)), hashlib.sha256(data).hexdigest()
    return TableFile(file, header if any(header) else [], line, separator, digest, blocks, units)
