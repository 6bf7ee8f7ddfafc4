"""The interface of a driver: the class that passes a problem to one solver, and reads its answer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

if TYPE_CHECKING:
    from graphops.solvers.drivers.matrix import Matrix

INSTALL_EXTRA = "pip install 'graphops[solvers]'"
INTEGER_TOLERANCE = 1e-6
_SWITCHES = dict.fromkeys(("true", "on", "yes", "1"), True) | dict.fromkeys(
    ("false", "off", "no", "0"), False
)

Ending = Literal["finished", "stopped", "infeasible", "unbounded", "no_optimum", "unsupported", "error"]


class Unsupported(Exception):
    """The solver cannot express this problem."""


class BadOption(Exception):
    """The solver has no such option, or does not take that value."""


@dataclass(frozen=True)
class SolverRequest:
    """The limits and options that a solver is given."""

    solver: str
    gap: float = 0.0
    threads: int = 1
    """How many threads it may use. For HiGHS, 0 leaves that to the solver."""
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class SolverAnswer:
    """What a solver says, unchecked."""

    ending: Ending
    """How the solve ended. `finished` closed the gap asked for. `no_optimum` is infeasible or unbounded, and
    is settled later: a driver says it also when only the relaxation is known to be unbounded."""
    values: Any = None
    """One for each column, or a mapping by name after `read`; None without a solution."""
    objective: float | None = None
    bound: float | None = None
    message: str | None = None

    @classmethod
    def without_solution(cls, ending: Ending, said: str) -> SolverAnswer:
        """The answer for an ending that has no solution. What the solver `said` is kept for an error."""
        return cls(ending, message=said if ending == "error" else None)


class Driver(ABC):
    """A solver, set up for one solve. Making it applies the request, and raises BadOption if that fails."""

    solver: ClassVar[str]
    environment: ClassVar[str]
    default: ClassVar[bool] = True
    """Whether the solver's bare name means this environment."""
    imports: ClassVar[tuple[str, ...]]
    """Modules to import before the clock starts. All must be installed."""
    how_to_get: ClassVar[str] = INSTALL_EXTRA
    takes_sense: ClassVar[bool] = True
    """Whether `load` takes a maximisation and an objective constant; if not, it gets neither."""
    confuses_unbounded: bool = False
    """Whether it may call an unbounded problem infeasible, so that its word needs a second look."""
    has_reader: ClassVar[bool] = False
    """Whether it has `read` and `holds`."""
    parallel: ClassVar[bool] = True
    """Whether `threads` reaches the solver."""

    def __init__(self, request: SolverRequest) -> None:
        self.request = request

    @classmethod
    def installed(cls) -> bool:
        """Whether its libraries can be imported."""
        return all(find_spec(module.partition(".")[0]) for module in cls.imports)

    @abstractmethod
    def version(self) -> str:
        """The version of the solver itself."""

    @abstractmethod
    def load(self, matrix: Matrix) -> None:
        """Take the problem from arrays. Semi-continuous columns have been rewritten with binaries."""

    @abstractmethod
    def solve(self, seconds: float) -> SolverAnswer:
        """Solve what was loaded or read."""

    def read(self, path: Path) -> None:
        """Take the problem with the solver's own file reader."""
        raise NotImplementedError

    def holds(self, matrix: Matrix) -> bool:
        """Whether what `read` took is this problem: readers differ on the corners of MPS and LP."""
        raise NotImplementedError


def typed(value: Any, like: Any = None) -> Any:
    """An option's value, which files give as text, in the type of `like`, or else the type it looks to be."""
    if isinstance(like, str):
        return str(value)
    if not isinstance(value, str):
        return value
    if isinstance(like, bool) or (like is None and value.lower() in ("true", "false")):
        return _SWITCHES[value.lower()]
    if like is not None:
        return type(like)(value)
    for number in (int, float):
        with suppress(ValueError):
            return number(value)
    return value
