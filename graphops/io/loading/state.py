"""What is gathered while one instance loads."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from graphops.errors import SHOWN_PROBLEMS, InputError, Problem
from graphops.io.files.encoding import Guess
from graphops.io.files.tables import split_sheet
from graphops.io.loading.overrides import CommandLinePath
from graphops.io.loading.time_numbers import TimeEvidence
from graphops.schema.instance import NamedColumns
from graphops.schema.notation import SECONDS, Reading
from graphops.schema.source import Place, Source
from graphops.schema.values import TimeStyle

_KEPT_WARNINGS = 100


@dataclass
class Damage:
    """The rows of a table that hold stand-ins, and in which columns."""

    rows: Sequence[Any]
    columns: dict[int, set[str | int]] = field(default_factory=dict)


class TableRead(NamedTuple):
    """A table with rows: which of the `NamedColumns` it has, and the headers that mean nothing to it."""

    model: type
    place: Place
    named: set[str]
    ignored: list[str]


@dataclass
class Loading:
    """The settings in force, and the problems, warnings and digest so far."""

    source: Source
    problems: list[Problem] = field(default_factory=list)
    reading: Reading = field(default_factory=Reading)
    encoding: str | None = None
    version: int = 1
    horizon: float = 0.0
    """In `time_unit`; 0 where the kind has none."""
    times: TimeStyle | None = None
    time_style: TimeStyle | None = None
    """How the last table that gave times as bare numbers meant them."""
    doubts: list[Problem] = field(default_factory=list)
    guesses: list[Guess] = field(default_factory=list)
    further: dict[Place, tuple[Problem, list[str]]] = field(default_factory=dict)
    """For a table whose rows keep the columns that they do not know: where its header is, and their names."""
    damaged: dict[Place, Damage] = field(default_factory=dict)
    """The tables with bad cells."""
    unknown: set[Place] = field(default_factory=set)
    """The keys and tables of which so little could be read that no cross-check could be trusted."""
    named: list[NamedColumns] = field(default_factory=list)
    tables_read: list[TableRead] = field(default_factory=list)
    _digest: Any = field(default_factory=hashlib.sha256)
    _warned: int = 0
    _failing: bool = False

    @property
    def full(self) -> bool:
        """Whether more problems are known than will be shown."""
        return len(self.problems) > SHOWN_PROBLEMS

    def report(self, place: Place, message: str) -> None:
        """Record an error in the value at `place`."""
        if not self.full:
            self.problems.append(self.source.locate(place, message))

    def warn(self, problem: Problem, strict_from: int | None = 1) -> None:
        """Record a warning for the result.

        It fails `validate --strict` from the format `strict_from` on, and never if that is None. So a warning
        that a release adds need not fail the instances that were stored before it.
        """
        self._warned += 1
        if self._warned <= _KEPT_WARNINGS:
            self.source.warnings.append(self.source.describe(problem))
        if strict_from is not None and self.version >= strict_from:
            self._failing = True
        elif self._warned <= _KEPT_WARNINGS:
            self.remark(problem)

    def remark(self, problem: Problem) -> None:
        """Tell of something in `validate`, where `--strict` lets it pass."""
        self.source.remarks.append(self.source.describe(problem))

    def doubt(self, problem: Problem, strict_from: int | None = 2) -> None:
        """Warn of what can be read in two ways, and so may explain an error. Format 1 passes `--strict`."""
        self.doubts.append(problem)
        self.warn(problem, strict_from and max(strict_from, 2))

    def time_evidence(self) -> TimeEvidence:
        """What is known so far of how bare numbers are meant as times."""
        horizon = self.horizon * SECONDS[self.reading.time_unit]
        return TimeEvidence(self.reading, horizon, self.times, self.time_style)

    def damage(self, table: Place, rows: Sequence[Any], row: int, columns: Place) -> None:
        """Note that these `columns` of one `row` hold stand-ins, among the `rows` of `table`."""
        self.damaged.setdefault(table, Damage(rows)).columns.setdefault(row, set()).update(columns)

    def record(self, place: Place, content: Any, file: Path | None = None) -> None:
        """Add a value, or what stands for a file's content, to the digest."""
        self._digest.update(ascii((place, content)).encode())
        if file is not None and file not in self.source.files:
            self.source.files.append(file)

    def resolve(self, name: str) -> Path:
        """Find the file that the instance names, perhaps with the backslashes of Windows."""
        if isinstance(name, CommandLinePath):
            return Path(name)
        path = self.source.folder / name.strip()
        if "\\" in name and not os.path.exists(split_sheet(path)[0]):
            return self.source.folder / name.strip().replace("\\", "/")
        return path

    def finish(self) -> None:
        """Raise all the problems as one InputError; if there are none, give `source` its digest."""
        for guess in dict.fromkeys(self.guesses):
            if guess.sure:
                self.remark(guess.note)
            else:
                self.doubt(guess.note, guess.strict_from)
        if self.problems:
            # A doubt about one table may be the cause of errors in any.
            distinct = dict.fromkeys([*self.doubts[:3], *self.problems])
            files = list(dict.fromkeys([self.source.file, *(problem.file for problem in distinct)]))
            raise InputError(sorted(distinct, key=lambda p: (files.index(p.file), p.line or 0)))
        if self._warned > _KEPT_WARNINGS:
            self.source.warnings.append(f"and {self._warned - _KEPT_WARNINGS:,} more warnings on the input")
            if not self._failing:
                self.source.remarks.append(self.source.warnings[-1])
        self.source.digest = self._digest.hexdigest()
