"""The files of a GTFS feed, in a zip or a folder, and what is found wrong with them."""

import io
import os
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from graphops.errors import SHOWN_PROBLEMS, InputError, Problem
from graphops.files.limits import read_bytes, refuse, unzip, zip_errors
from graphops.files.tables import parse_table
from graphops.schema.messages import show
from graphops.schema.notation import Reading, parse_number, whole

Value = TypeVar("Value")

_SHOWN_OF_A_KIND = 5


class Feed:
    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self._encoding = encoding
        self._archive: zipfile.ZipFile | None = None
        self._problems: list[Problem] = []
        self._warnings: list[str] = []
        self._warned: Counter[str] = Counter()
        self._members = self._find_members(self._list())

    def has(self, name: str) -> bool:
        return name in self._members

    def label(self, name: str) -> str:
        return str(self.path / self._members.get(name, f"{name}.txt"))

    def rows(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterator[Any]:
        """The line of each row, then its cells in the order asked for. Raises at the end if any was bad."""
        if not self.has(name):
            raise refuse(f"has no {name}.txt, which every GTFS feed needs", self.path)
        wanted, setting = (*required, *optional), "--encoding windows-1250 (or whichever it is)"
        table = parse_table(self._read(name), self.label(name), wanted, self._encoding, setting)
        indices = {column: index for column in wanted if (index := table.find(column)) is not None}
        if table.header and (missing := [column for column in required if column not in indices]):
            message = "this column is required, but the header does not have it"
            raise InputError(Problem(message, table.file, table.header_line, column) for column in missing)
        surplus: list[Problem] = []
        for lines, columns in table.batches(list(indices.values()), surplus):
            found = dict(zip(indices, columns, strict=True))
            yield from zip(lines, *(found.get(column, repeat("")) for column in wanted), strict=False)
        for problem in surplus:
            self.warn("rows with too many cells", str(problem))
        if self._problems:
            raise InputError(self._problems)

    def parse(
        self, convert: Callable[[str], Value | None], cell: str, where: tuple[str, int, str], expected: str
    ) -> Value | None:
        """A cell's value; if it has none, an error is kept for the end of its file."""
        value = convert(cell)
        if value is None:
            name, line, column = where
            message = f"{show(cell)} is not {expected}" if cell else f"is empty; expected {expected}"
            self._problems.append(Problem(message, self.label(name), line, column))
            if len(self._problems) > SHOWN_PROBLEMS:
                raise InputError(self._problems)
        return value

    def warn(self, kind: str, message: str, name: str | None = None, line: int | None = None) -> None:
        """Feeds repeat their flaws by the thousand, so only the first few of each kind are spelled out."""
        self._warned[kind] += 1
        if self._warned[kind] <= _SHOWN_OF_A_KIND:
            self._warnings.append(str(Problem(message, name and self.label(name), line)))

    def warnings(self) -> list[str]:
        many = [(kind, count) for kind, count in self._warned.items() if count > _SHOWN_OF_A_KIND]
        return self._warnings + [f"and {count - _SHOWN_OF_A_KIND:,} more {kind}" for kind, count in many]

    def _list(self) -> list[str]:
        if os.path.isdir(self.path):
            found = (path for pattern in ("*", "*/*") for path in self.path.glob(pattern))
            return [path.relative_to(self.path).as_posix() for path in found]
        data = read_bytes(self.path)
        if not data.startswith(b"PK") and not zipfile.is_zipfile(io.BytesIO(data)):
            raise refuse("is not a zip file; expected a GTFS feed, as a zip or a folder", self.path)
        with zip_errors(self.path):
            self._archive = zipfile.ZipFile(io.BytesIO(data))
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

    def _read(self, name: str) -> bytes:
        if self._archive is None:
            return read_bytes(self.path / self._members[name])
        content = io.BytesIO()
        content.writelines(unzip(self._archive, self._archive.getinfo(self._members[name]), self.label(name)))
        return content.getvalue()


def whole_number(cell: str) -> int | None:
    try:
        number = whole(parse_number(cell, Reading(trust_point=False)))
    except ValueError:
        return None
    return number if 0 <= number < 10**15 else None
