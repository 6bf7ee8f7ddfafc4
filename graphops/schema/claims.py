"""What the checkers share: reading a plan that may have been edited by hand, and judging what it states."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, TypeGuard, TypeVar

from pydantic import BaseModel, BeforeValidator, ValidationError

from graphops.core.certificate import OPTIMAL_GAP, relative_gap
from graphops.errors import InputError, Problem
from graphops.schema.result import Verdict, Violation

LISTED_DIFFERENCES = 200
_QUOTED = 60
_EXPECTED = {
    "missing": "is missing",
    **dict.fromkeys(("model_type", "dict_type"), "expected a mapping"),
    **dict.fromkeys(("list_type", "tuple_type"), "expected a list"),
}

PlanModel = TypeVar("PlanModel", bound=BaseModel)


def is_number(value: object) -> TypeGuard[float]:
    """Whether a JSON value is a finite number."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _quoted(value: object) -> str:
    text = "null" if value is None else str(value)
    return text if len(text) <= _QUOTED else f"{text[:_QUOTED]}..."


def _as_id(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"{_quoted(value)} is not an id")
    return str(value)


def _as_number(value: object) -> float:
    if not is_number(value):
        raise ValueError(f"{_quoted(value)} is not a number")
    return value


StatedId = Annotated[str, BeforeValidator(_as_id)]
"""An id in a plan, where a person may have left out the quotes around digits."""
StatedNumber = Annotated[float, BeforeValidator(_as_number)]
"""A number that is part of the plan itself, such as a speed."""


def read_plan(model: type[PlanModel], result: Mapping[str, Any]) -> PlanModel:
    """Read the part of a result that a checker needs, or raise an InputError naming each key at fault."""
    try:
        return model.model_validate(result)
    except ValidationError as error:
        raise InputError(map(_problem, error.errors())) from None


def _problem(fault: Mapping[str, Any]) -> Problem:
    message = _EXPECTED.get(fault["type"]) or fault["msg"].removeprefix("Value error, ")
    return Problem(f"{message} in the result", column=".".join(map(str, fault["loc"])) or None)


@dataclass
class Claims:
    """The figures of a result that its plan does not bear out, and those that a checker cannot judge."""

    relative: float = 1e-6
    absolute: float = 0.0
    unchecked: list[str] = field(default_factory=list)
    _wrong: list[str] = field(default_factory=list)

    @property
    def differences(self) -> list[str]:
        """What is misstated, cut to a length that can be read."""
        more = len(self._wrong) - LISTED_DIFFERENCES
        return self._wrong[:LISTED_DIFFERENCES] + ([f"and {more} more differences"] if more > 0 else [])

    def refute(self, message: str) -> None:
        """Record a claim that is false."""
        self._wrong.append(message)

    def cannot_check(self, claim: str) -> None:
        """Record a claim that only solving again could judge."""
        if claim not in self.unchecked:
            self.unchecked.append(claim)

    def agree(self, stated: object, found: object) -> bool:
        """Whether a stated value is the one found: a number within the tolerance, anything else exactly."""
        if not is_number(found):
            return stated == found
        return is_number(stated) and math.isclose(stated, found, rel_tol=self.relative, abs_tol=self.absolute)

    def compare(self, name: str, stated: object, found: object) -> None:
        """Record a difference if the figure `name` is `stated`, and is not the one `found` from the plan."""
        if stated is not None and not self.agree(stated, found):
            right = f"{found:.12g}" if is_number(found) else _quoted(found)
            self.refute(f"{name} is stated as {_quoted(stated)}, but the plan gives {right}")

    def compare_all(self, within: str, stated: Mapping[str, Any], found: Mapping[str, object]) -> None:
        """Compare each figure `found` with the one `stated` under its key. `within` starts their names."""
        for key, value in found.items():
            self.compare(within + key, stated.get(key), value)

    def verdict(self, kind: str, violations: Iterable[Violation], **figures: Any) -> Verdict:
        """Put these findings together with the broken rules and the recomputed `figures`."""
        findings: dict[str, Any] = {"differences": self.differences, "unchecked": self.unchecked}
        return Verdict(kind=kind, violations=list(violations), **findings, **figures)

    def proof(
        self, stated: Mapping[str, Any], objective: float | None, maximise: bool = False, within: str = ""
    ) -> None:
        """Judge the `status`, `bound` and `gap` in `stated` by the recomputed `objective`.

        With `maximise` the bound is an upper one. `within` starts the three names in messages.
        """
        status, bound, gap = (stated.get(key) for key in ("status", "bound", "gap"))
        if status not in (None, "optimal", "feasible", "ok"):
            self.refute(f"{within}status is stated as {_quoted(status)}, which no plan has")
        if bound is None:
            if gap is not None:
                self.refute(f"{within}gap is stated as {_quoted(gap)}, but there is no bound")
            if status == "optimal":
                self.cannot_check("that the plan is optimal: it states no bound")
            return
        if not is_number(bound):
            self.refute(f"{within}bound is stated as {_quoted(bound)}, which is not a number")
            return
        if objective is not None:
            self._against_bound(status, bound, gap, objective, maximise, within)
        self.cannot_check("that no plan is better than the bound: only solving again can show it")

    def _against_bound(
        self, status: object, bound: float, gap: object, objective: float, maximise: bool, within: str
    ) -> None:
        meets = self.agree(bound, objective)
        if not meets and (bound < objective if maximise else bound > objective):
            self.refute(f"{within}bound is stated as {bound}, but this plan is better, at {objective:.12g}")
            return
        found = relative_gap(objective, bound)
        if found is None and meets:
            found = 0.0
        # The checker's sum may differ from the solver's by the tolerance, and the gap with it.
        noise = self.relative + (self.absolute / abs(objective) if objective else 0.0)
        right_gap = is_number(gap) and found is not None and abs(gap - found) <= noise * (1 + found)
        if gap is not None and not right_gap:
            right = "none" if found is None else f"{found:.6g}"
            self.refute(f"{within}gap is stated as {_quoted(gap)}, but the plan and the bound give {right}")
        if status == "optimal" and (found is None or found > OPTIMAL_GAP + noise):
            short = f"the bound, {bound:.12g}, does not reach the plan's {objective:.12g}"
            self.refute(f"{within}status is stated as optimal, but {short}")
