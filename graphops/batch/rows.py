"""What became of each instance, and of the run as a whole: `summary.json`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from graphops.batch.tasks import State
from graphops.core import exits
from graphops.core.version import __version__
from graphops.schema.result import RESULT_VERSION

_GRAVEST_FIRST = (exits.FAULT, exits.BAD_INPUT, exits.DIFFERENCE, exits.TIMEOUT, exits.INFEASIBLE)


@dataclass
class RunRow:
    """What became of one instance."""

    name: str
    folder: str
    state: State
    exit_code: int = exits.OK
    kind: str | None = None
    status: str | None = None
    objective: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    check: Literal["passed", "differs", "unchecked", "updated"] | None = None
    differences: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        """The one word that says most."""
        if self.state not in ("solved", "unchanged"):
            return self.state
        if self.exit_code and self.check != "differs":
            return "failed"
        return self.check or self.state

    def fail(self, code: int, *errors: str) -> None:
        """Record a failure and its causes."""
        self.exit_code = code
        self.errors += errors


def exit_code(rows: Sequence[RunRow]) -> int:
    """The gravest of the rows' codes."""
    codes = {row.exit_code for row in rows}
    return next((code for code in _GRAVEST_FIRST if code in codes), max(codes))


def summary(rows: Sequence[RunRow], code: int, seconds: float) -> dict[str, Any]:
    """The content of `summary.json`."""
    return {
        "version": RESULT_VERSION,
        "kind": "run",
        "status": "failed" if code else "ok",
        "exit_code": code,
        "warnings": [f"{row.name}: {warning}" for row in rows for warning in row.warnings],
        "run": {"program_version": __version__, "seconds": round(seconds, 3)},
        "counts": dict(Counter(row.label for row in rows)),
        "instances": [asdict(row) for row in rows],
    }
