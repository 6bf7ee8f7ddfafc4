"""The errors that graphops raises, and the hint at a misspelt name with which their messages may end."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from unicodedata import normalize

SHOWN_PROBLEMS = 20
_COMPARED_NAMES = 2000
_SCREEN = 3600
"""Characters for all messages of one error."""
_QUOTED = re.compile(r'"[^"]*"')


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input, and where it stands."""

    message: str
    file: str | None = None
    line: int | None = None
    column: str | None = None

    def __post_init__(self) -> None:
        # A message may quote any cell of the input, and a cell may be as long as a book.
        message = _QUOTED.sub(lambda quoted: _shortened(quoted[0], 120), self.message)
        object.__setattr__(self, "message", _shortened(message, 1000))
        object.__setattr__(self, "file", self.file and _shortened(self.file, 1000))
        object.__setattr__(self, "column", self.column and _shortened(self.column, 120))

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
        shown = self.problems[:SHOWN_PROBLEMS]
        lines = [str(problem) for problem in shown]
        if sum(len(problem.message) for problem in shown) > _SCREEN:
            room = _SCREEN // len(shown)
            lines[1:] = [str(replace(each, message=_shortened(each.message, room))) for each in shown[1:]]
        if len(self.problems) > SHOWN_PROBLEMS:
            lines.append(f"... and more; these are the first {SHOWN_PROBLEMS}")
        return "\n".join(lines)


class SolverError(GraphopsError):
    """A fault in graphops or in a solver it called, such as a plan that fails its own check."""


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2 - 2]}...{text[1 - most // 2 :]}"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A hint to end a message with, or nothing when no known name is close."""
    name = nearest_name(word, known)
    if name is None:
        return ""
    twin = name != word and normalize("NFKC", name) == normalize("NFKC", word)
    return f'; did you mean "{name}"{", which looks alike but has other characters" if twin else ""}?'


def nearest_name(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that `word` most likely stands for, if any has this `likeness`, from 0 to 1."""
    word = word.casefold()[:200]
    names = {name.casefold()[:200]: name for name in known}
    if word.isdigit():
        # Spreadsheets drop leading zeros.
        for name in names:
            if name.lstrip("0") == word.lstrip("0"):
                return names[name]
    candidates = list(names)
    if len(candidates) > _COMPARED_NAMES:
        # A close comparison is slow, and one slip leaves the start or the end of a name intact.
        head, tail = word[: len(word) // 2], word[len(word) // 2 + 1 :]
        alike = (name for name in candidates if name.startswith(head) or name.endswith(tail))
        candidates = sorted(alike, key=lambda name: abs(len(name) - len(word)) + len(set(name) ^ set(word)))
    nearest = get_close_matches(word, candidates[:_COMPARED_NAMES], n=1, cutoff=likeness)
    return names[nearest[0]] if nearest else None
