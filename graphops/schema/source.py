"""Where an instance came from, so that any later fault can name its file and line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from graphops.errors import Problem

Place = tuple[str | int, ...]
"""The way to a value by input names, such as `("legs", 12, "arrive")`."""


class Member(int):
    """In a place: which of a list of tables. A plain number there counts the rows of them all."""


@dataclass(frozen=True)
class Fault:
    """Something wrong at a place in the instance. `Source.locate` gives it a file and a line."""

    place: Place
    message: str
    warning: bool = False
    strict_from: int | None = 1
    """For a warning: the first format in which it fails `validate --strict`; None if it never does."""


@dataclass(frozen=True)
class Replacement:
    """The value to put in a place, such as a node's id where its name was typed."""

    place: Place
    value: object


@dataclass
class Source:
    """The files that an instance was read from, and what was noticed while reading them."""

    file: str | None = None
    folder: Path = field(default_factory=Path)
    """What relative paths in the instance start from."""
    files: list[Path] = field(default_factory=list)
    """Every file read."""
    digest: str = ""
    """Of the instance's values and its files' content; the same wherever the folder stands."""
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """What `validate` says without failing `--strict`. Those that bear on the answer are warnings too."""
    tables: dict[Place, tuple[str, Sequence[int]]] = field(default_factory=dict)
    """For a table in a file of its own: that file, and the line of each row."""
    headers: dict[Place, dict[str, str]] = field(default_factory=dict)
    """For a table whose file has names of its own for columns: those names."""
    ignored: dict[Place, list[str]] = field(default_factory=dict)
    """The columns of each table that mean nothing to it."""
    defaults: dict[Place, dict[str, Any]] = field(default_factory=dict)
    """For a table with `defaults`: their values, as read."""
    documents: dict[Place, str] = field(default_factory=dict)
    """For a value in a JSON file of its own: that file."""
    flags: dict[Place, str] = field(default_factory=dict)
    """For a value from the command line: its flag."""
    appended: dict[Place, list[tuple[int, Place]]] = field(default_factory=dict)
    """For a table made of several: the first row of each addition, and the place where that was read."""
    keys: Mapping[str, Any] | None = field(default=None, repr=False)
    """Of an instance with a train plan: its keys as given, so that it can be read again for other days."""
    tree: Any = field(default=None, repr=False)
    """The instance file as read. Its mappings and lists have `lines`, by key or index."""

    def locate(self, place: Place, message: str) -> Problem:
        """Attach to a message the file, line and column, or the flag, that `place` stands for."""
        message = message.replace("\n", "\\n")  # an id may hold a line break; a problem takes one line
        for depth in range(len(place) - 1, 0, -1):
            outer, row = place[:depth], place[depth]
            for first, addition in reversed(self.appended.get(outer, ())):
                if isinstance(row, int) and not isinstance(row, Member) and row >= first:
                    return self.locate((*addition, row - first, *place[depth + 1 :]), message)
            if outer in self.tables and isinstance(row, int):
                file, lines = self.tables[outer]
                line = lines[row] if row < len(lines) else None
                column, headers = place[depth + 1 :], self.headers.get(outer, {})
                return Problem(message, file, line, _name(tuple(headers.get(str(s), s) for s in column)))
            if outer in self.documents:
                return Problem(message, self.documents[outer], None, _name(place[depth:]))
        for outer, flag in self.flags.items():
            if place[: len(outer)] == outer:
                return Problem(message, column=flag)
        return self._locate_inline(place, message)

    def describe(self, problem: Problem) -> str:
        """Word a problem as a warning for the result, with its path counted from the instance's folder."""
        if problem.file and Path(problem.file).is_relative_to(self.folder):
            problem = replace(problem, file=Path(problem.file).relative_to(self.folder).as_posix())
        return str(problem)

    def ignored_columns(self) -> dict[str, list[str]]:
        """The columns that were ignored, by the name of their table, such as `cargo` or `replan.events`."""
        return {".".join(map(str, place)): names for place, names in self.ignored.items()}

    def _locate_inline(self, place: Place, message: str) -> Problem:
        node, line, named = self.tree, None, place
        for depth, step in enumerate(place):
            lines = getattr(node, "lines", {})
            if step not in lines:
                break
            node, line = node[step], lines[step]
            # A row on a line of its own is named as in a table file: by line and column alone.
            if isinstance(step, int) and line not in (lines.get(step - 1), lines.get(step + 1)):
                named = place[depth + 1 :] or place[:depth]
        return Problem(message, self.file, line, _name(named))


def _name(place: Place) -> str | None:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in place)
    return "".join(steps).removeprefix(".") or None
