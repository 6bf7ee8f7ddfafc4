"""The errors that graphops raises."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

SHOWN_PROBLEMS = 20


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input, and where it stands."""

    message: str
    file: str | None = None
    line: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, self.column, self.message) if part)


class GraphopsError(Exception):
    """The base of every error that graphops raises on purpose."""


class InputError(GraphopsError):
    """The files or options cannot be used. `problems` lists what is wrong with them."""

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = [problems] if isinstance(problems, Problem) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:SHOWN_PROBLEMS]]
        if len(self.problems) > SHOWN_PROBLEMS:
            lines.append(f"... and more; these are the first {SHOWN_PROBLEMS}")
        return "\n".join(lines)


class SolverError(GraphopsError):
    """A fault in graphops or in a solver it called, such as a plan that fails its own check."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A hint to end a message with, or nothing when no known name is close."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f'; did you mean "{by_folded[nearest[0]]}"?' if nearest else ""
