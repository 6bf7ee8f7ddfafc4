"""Where an instance came from, so that any later fault can name its file and line."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from graphops.errors import Problem

Place = tuple[str | int, ...]
"""The way to a value by input names, such as `("legs", 12, "arrive")`."""


@dataclass(frozen=True)
class Fault:
    """What an instance's own checks report; the source turns it into a Problem."""

    place: Place
    message: str
    warning: bool = False


@dataclass
class Source:
    file: str | None = None
    folder: Path = field(default_factory=Path)
    """What relative paths in the instance start from."""
    files: list[Path] = field(default_factory=list)
    """Every file read."""
    digest: str = ""
    warnings: list[str] = field(default_factory=list)
    tables: dict[Place, tuple[str, Sequence[int]]] = field(default_factory=dict)
    """For a table in a file of its own: that file, and the line of each row."""

    def locate(self, place: Place, message: str) -> Problem:
        for depth in range(len(place) - 1, 0, -1):
            row = place[depth]
            if place[:depth] in self.tables and isinstance(row, int):
                file, lines = self.tables[place[:depth]]
                return Problem(message, file, lines[row], ".".join(map(str, place[depth + 1 :])) or None)
        return Problem(message, self.file, None, ".".join(map(str, place)) or None)
