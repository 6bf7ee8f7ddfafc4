"""What every result has, and the verdict of `verify`."""

from operator import not_
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, computed_field
from pydantic_core import from_json

Status = Literal["optimal", "feasible", "ok", "infeasible", "timeout"]
RESULT_VERSION = 1


Value = TypeVar("Value")
IfAny = Annotated[Value, Field(exclude_if=not_)]
"""A key that a result leaves out while it is empty, as it is wherever its feature is not used."""
IfSet = Annotated[Value, Field(exclude_if=lambda value: value is None)]
"""The same for a key whose 0 means something."""


class Record(BaseModel):
    """A part of a result. Unknown keys are ignored, so that a result can be read back with notes added."""

    model_config = ConfigDict(frozen=True, defer_build=True, populate_by_name=True)

    def to_json(self) -> dict[str, Any]:
        """Give the record as strict JSON values, in which NaN and infinities are null."""
        document: dict[str, Any] = from_json(self.model_dump_json(by_alias=True))
        return document


class Run(Record):
    """How a result was made."""

    program_version: str
    """Version of graphops."""
    method: str
    """The method used."""
    seconds: float
    """Wall time from the start of the command to the checked result."""
    input_digest: str
    """SHA-256 over every input file."""
    options: dict[str, Any] = {}
    """The options given, under `solve:` or on the command line."""
    interrupted: bool = False
    """Whether Ctrl-C, SIGTERM or SIGHUP cut the search short."""
    milps_solved: int = 0
    """How many Pyomo models went to a MILP solver."""
    ignored_columns: dict[str, list[str]] = {}
    """For each table, the columns that it does not know, and that had no part in the answer."""


class Result(Record):
    """What every command that solves writes."""

    version: Literal[1] = 1
    """Version of the result format."""
    kind: str
    """The kind of the instance."""
    status: Status
    """`optimal` and `infeasible` are proven; `timeout` means that no answer was found in time."""
    reason: str | None = None
    """Why there is no answer, where there is none."""
    warnings: list[str] = []
    """What the user should know about the input or the answer."""
    run: Run | None = None
    """How this result was made."""

    @property
    def has_plan(self) -> bool:
        """Whether there is a plan for the checker."""
        return self.status in ("optimal", "feasible")

    @property
    def falls_short(self) -> bool:
        """Whether something asked for was left out, which `--strict` counts as failure."""
        return False


class Optimisation(Result):
    """A result with an objective."""

    objective: float | None = None
    """The value of the plan."""
    bound: float | None = None
    """No plan is better than this, where the method proves it."""
    gap: float | None = None
    """`|objective - bound| / |objective|`."""


class Violation(Record):
    """One broken rule. A kind adds the ids it concerns, such as `cargo` and `leg`, as further keys."""

    model_config = ConfigDict(extra="allow")

    rule: str
    """The name of the rule."""
    message: str
    """What breaks it, and how."""


class Verdict(Record):
    """What `verify` finds. A kind adds the figures it recomputes as further keys."""

    model_config = ConfigDict(extra="allow")

    version: Literal[1] = 1
    """Version of the result format."""
    kind: str
    """The kind of the instance."""
    violations: list[Violation] = []
    """Every rule that the plan breaks."""
    differences: list[str] = []
    """Figures that the result states and its plan does not bear out, as after an edit by hand."""
    unchecked: list[str] = []
    """Claims of the result that cannot be recomputed from the plan, such as its bound."""
    objective: float | None = None
    """What the plan costs, recomputed."""
    warnings: list[str] = []
    """What the user should know about the input."""
    run: Run | None = None
    """How this verdict was made."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def status(self) -> Literal["ok", "invalid"]:
        """`invalid` if the plan breaks a rule."""
        return "invalid" if self.violations else "ok"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def valid(self) -> bool:
        """Whether the plan obeys every rule."""
        return not self.violations
