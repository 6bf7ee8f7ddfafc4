"""Reads the files of a GTFS feed, in a zip or a folder, and keeps what is found wrong with them."""

import codecs
import os
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, repeat
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from graphops.errors import SHOWN_PROBLEMS, InputError, Problem
from graphops.io.files.encoding import WIDE_MARKS, Guess
from graphops.io.files.limits import (
    MB,
    TABLE_BYTES,
    check_size,
    file_size,
    read_errors,
    refuse,
    unzip,
    zip_errors,
)
from graphops.io.files.tables import TableFile, parse_table
from graphops.schema.messages import show
from graphops.schema.notation import Reading, parse_number, whole

Value = TypeVar("Value")

FeedRow = tuple[Any, ...]
"""A line number, and then cells of text."""

ENCODING_FLAG = "--encoding windows-1250 (or whichever it is)"
_SHOWN_OF_A_KIND = 5
_STREAMED = ("stop_times", "shapes")
"""The files that are filtered as they are read, and so may be larger than a table."""
_STREAMED_BYTES = 16_384 * MB
_MOST_PACKING = 100
"""No real timetable shrinks by more when it is zipped."""
CHUNK_BYTES = 8 * MB


class Feed:
    """Reads a feed's tables row by row, and keeps the errors and warnings that they give."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self._encoding = encoding
        self._archive: zipfile.ZipFile | None = None
        self._problems: list[Problem] = []
        self._warnings: list[str] = []
        self._warned: Counter[str] = Counter()
        self._members = self._find_members(self._list())

    def close(self) -> None:
        """Let go of the zip file."""
        if self._archive is not None:
            self._archive.close()

    def has(self, name: str) -> bool:
        """Whether the feed has this table."""
        return name in self._members

    def label(self, name: str) -> str:
        """A table's name in messages."""
        return str(self.path / self._members.get(name, f"{name}.txt"))

    def rows(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterator[FeedRow]:
        """Yield each row of the table `name`: its line, and then its `required` and `optional` cells.

        An optional column that is missing gives empty cells. The errors that `parse` kept are raised at the
        end.
        """
        if not self.has(name):
            raise refuse(f"has no {name}.txt, which every GTFS feed needs", self.path)
        wanted, header, skipped = (*required, *optional), b"", 0
        guesses: list[Guess] = []
        guessed = False
        for chunk in _whole_rows(self._pieces(name)):
            surplus: list[Problem] = []
            try:
                table = parse_table(
                    header + chunk, self.label(name), wanted, self._encoding, ENCODING_FLAG, guesses=guesses
                )
                indices = _find_columns(table, required, optional)
                for lines, columns in table.batches(list(indices.values()), surplus):
                    found = dict(zip(indices, columns, strict=True))
                    cells = (found.get(column, repeat("")) for column in wanted)
                    yield from zip([line + skipped for line in lines], *cells, strict=False)
            except InputError as error:
                raise InputError(_moved(error.problems, skipped)) from None
            if guesses and not guessed:
                guessed = True
                self.warn("files of a guessed encoding", str(_moved([guesses[0].note], skipped)[0]))
            for problem in _moved(surplus, skipped):
                self.warn("rows with too many cells", str(problem))
            lines_read = chunk.splitlines(keepends=True)
            skipped += len(lines_read) - (0 if header else table.header_line)
            header = header or b"".join(lines_read[: table.header_line])
        if self._problems:
            raise InputError(self._problems)

    def any_rows(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterable[FeedRow]:
        """Do as `rows` does, for a table that a feed need not have."""
        return self.rows(name, required, optional) if self.has(name) else ()

    def parse(
        self, convert: Callable[[str], Value | None], cell: str, where: tuple[str, int, str], expected: str
    ) -> Value | None:
        """Convert a cell. If `convert` gives None, keep an error that says what was `expected`.

        `where` is the cell's table, line and column.
        """
        value = convert(cell)
        if value is None:
            name, line, column = where
            message = f"{show(cell)} is not {expected}" if cell else f"is empty; expected {expected}"
            self._problems.append(Problem(message, self.label(name), line, column))
            if len(self._problems) > SHOWN_PROBLEMS:
                raise InputError(self._problems)
        return value

    def warn(self, kind: str, message: str, name: str | None = None, line: int | None = None) -> None:
        """Note a flaw, in the table `name` if given.

        Feeds repeat their flaws by the thousand, so only the first few of each `kind` are spelled out.
        """
        self._warned[kind] += 1
        if self._warned[kind] <= _SHOWN_OF_A_KIND:
            self._warnings.append(str(Problem(message, name and self.label(name), line)))

    def warnings(self) -> list[str]:
        """List the warnings so far, with a count of those that were not spelled out."""
        many = [(kind, count) for kind, count in self._warned.items() if count > _SHOWN_OF_A_KIND]
        return self._warnings + [f"and {count - _SHOWN_OF_A_KIND:,} more {kind}" for kind, count in many]

    def _list(self) -> list[str]:
        if os.path.isdir(self.path):
            found = (path for pattern in ("*", "*/*") for path in self.path.glob(pattern))
            return [path.relative_to(self.path).as_posix() for path in found]
        file_size(self.path)
        with read_errors(self.path), self.path.open("rb") as stream:
            if stream.read(2) != b"PK" and not zipfile.is_zipfile(stream):
                raise refuse("is not a zip file; expected a GTFS feed, as a zip or a folder", self.path)
        with zip_errors(self.path):
            self._archive = zipfile.ZipFile(self.path)
        return self._archive.namelist()

    def _find_members(self, names: list[str]) -> dict[str, str]:
        """The files beside the topmost stop_times.txt: many zips wrap their feed in a folder."""
        paths = {name: PurePosixPath(name.replace("\\", "/").lower()) for name in sorted(names)}
        tables = {name: path for name, path in paths.items() if path.suffix in (".txt", ".csv")}
        homes = {path.parent for path in tables.values() if path.stem == "stop_times"}
        if not homes:
            inner = next((name for name, path in paths.items() if path.suffix == ".zip"), None)
            hint = f"; it holds {inner}, which may be the feed" if inner else ""
            raise refuse(f"is not a GTFS feed: it has no stop_times.txt{hint}", self.path)
        home, *rest = sorted(homes, key=lambda folder: (len(folder.parts), folder))
        if rest and len(rest[0].parts) == len(home.parts):
            raise refuse(f"holds several feeds ({home}, {rest[0]}); import the folder of one", self.path)
        return {path.stem: name for name, path in tables.items() if path.parent == home}

    def _pieces(self, name: str) -> Iterator[bytes]:
        limit = _STREAMED_BYTES if name in _STREAMED else TABLE_BYTES
        if self._archive is not None:
            member = self._archive.getinfo(self._members[name])
            if member.file_size > _MOST_PACKING * member.compress_size:
                limit = TABLE_BYTES
            yield from unzip(self._archive, member, self.label(name), limit)
            return
        path = self.path / self._members[name]
        check_size(file_size(path), limit, path)
        with read_errors(path), path.open("rb") as stream:
            yield from iter(lambda: stream.read(MB), b"")


def _find_columns(table: TableFile, required: Sequence[str], optional: Sequence[str]) -> dict[str, int]:
    places = {column: table.find(column) for column in (*required, *optional)}
    indices = {column: index for column, index in places.items() if index is not None}
    if table.header and (missing := [column for column in required if column not in indices]):
        message = "this column is required, but the header does not have it"
        raise InputError(Problem(message, table.file, table.header_line, column) for column in missing)
    return indices


def _moved(problems: Sequence[Problem], lines: int) -> list[Problem]:
    """Renumber problems from the lines of a chunk to those of its file."""
    return [replace(problem, line=problem.line and problem.line + lines) for problem in problems]


def whole_number(cell: str) -> int | None:
    """Read a count or a code, even as a spreadsheet saves it; None if the cell is neither."""
    try:
        number = whole(parse_number(cell, Reading(trust_point=False)))
    except ValueError:
        return None
    return number if 0 <= number < 10**15 else None


def _whole_rows(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Regroup the bytes into chunks that end between rows. A file below `CHUNK_BYTES` comes whole."""
    pieces, pending = iter(pieces), b""
    for piece in pieces:
        pending += piece
        if len(pending) > CHUNK_BYTES:
            break
    else:
        yield pending
        return
    pieces = chain([pending], pieces)
    if wide := next((name for mark, name in WIDE_MARKS if pending.startswith(mark)), None):
        pieces = (text.encode() for text in codecs.iterdecode(pieces, wide, "replace"))
    pending = b""
    for piece in pieces:
        pending += piece
        if len(pending) > CHUNK_BYTES:
            cut = _end_of_last_row(pending)
            yield pending[:cut]
            pending = pending[cut:]
    yield pending


def _end_of_last_row(data: bytes) -> int:
    """Find the last line end outside quotation marks. If none is near, parsing finds the fault."""
    line_end = b"\n" if b"\n" in data else b"\r"
    last = at = data.rfind(line_end)
    quotes = data.count(b'"', 0, at)
    while quotes % 2 and at > max(last - 10_000, 0):
        at, after = data.rfind(line_end, 0, at), at
        quotes -= data.count(b'"', max(at, 0), after)
    return ((last if quotes % 2 else at) + 1) or len(data)
