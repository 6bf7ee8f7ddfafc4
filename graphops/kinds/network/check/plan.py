"""Reads the plan out of a result, which may have been edited by hand."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, BeforeValidator, Field, ValidationInfo

from graphops.schema.claims import read_plan
from graphops.schema.network.replan import ReplanTerms
from graphops.schema.network.schedule import Cargo, Network
from graphops.schema.result import Violation

_NO_ITINERARY = ("refused", "stranded")


def violation(rule: str, message: str, cargo: str | None = None, leg: str | None = None) -> Violation:
    """A broken rule, with the lot and the leg that it concerns."""
    return Violation.model_validate({"rule": rule, "message": message, "cargo": cargo, "leg": leg})


def _an_id(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("expected an id")
    return str(value)


def _leg_ids(value: object, info: ValidationInfo) -> list[str]:
    if value is None and info.data.get("status") == "refused":
        return []
    if not isinstance(value, list | tuple):
        raise ValueError("expected a list of leg ids")
    return [leg if type(leg) is str else _an_id(leg) for leg in value]


class _StatedLot(BaseModel, defer_build=True, validate_default=True):
    id: Annotated[str, BeforeValidator(_an_id), Field(default=None)]
    status: object = None
    legs: Annotated[list[str], BeforeValidator(_leg_ids), Field(default=None)]


class _StatedSchedule(BaseModel, defer_build=True, validate_default=True):
    cargo: Annotated[list[_StatedLot], Field(default=None)]
    replan: ReplanTerms | None = None


class PlannedLot(NamedTuple):
    """What a result says of one lot."""

    cargo: Cargo
    rows: list[int]
    refused: bool
    """Stranded counts as refused."""
    stated: Mapping[str, Any]


@dataclass
class CargoRides:
    """A plan, matched to its instance."""

    row_of: dict[str, int]
    """The row of each leg, by its id."""
    recorded: ReplanTerms | None
    lots: list[PlannedLot] = field(default_factory=list)
    violations: list[Violation] = field(default_factory=list)
    """What keeps the plan from matching the instance."""

    @cached_property
    def aboard(self) -> dict[int, list[Cargo]]:
        """The lots on each leg that carries any."""
        aboard = defaultdict(list)
        for lot in self.lots:
            for row in lot.rows:
                aboard[row].append(lot.cargo)
        return dict(aboard)

    @cached_property
    def loads(self) -> dict[int, float]:
        """The weight on each leg that carries cargo."""
        return {row: sum([cargo.weight for cargo in lots]) for row, lots in self.aboard.items()}


def read_rides(instance: Network, result: Mapping[str, Any]) -> CargoRides:
    """Raises an InputError if the result has not the shape of a plan."""
    stated = read_plan(_StatedSchedule, result)
    lots = {cargo.id: cargo for cargo in instance.cargo}
    plan = CargoRides({leg.id: row for row, leg in enumerate(instance.legs)}, stated.replan)
    row_of, seen = plan.row_of, set()

    def report(rule: str, cargo: str, what: str, leg: str | None = None) -> None:
        plan.violations.append(violation(rule, f'cargo "{cargo}" {what}', cargo, leg))

    for lot, entry in zip(stated.cargo, result["cargo"], strict=True):
        if lot.id not in lots:
            report("unknown_cargo", lot.id, "is not in the instance")
        elif lot.id in seen:
            report("repeated_cargo", lot.id, "is planned more than once")
        elif unknown := [leg for leg in lot.legs if leg not in row_of]:
            for leg in unknown:
                report("unknown_leg", lot.id, f'rides leg "{leg}", which is not in the timetable', leg)
        else:
            rows = [row_of[leg] for leg in lot.legs]
            plan.lots.append(PlannedLot(lots[lot.id], rows, lot.status in _NO_ITINERARY, entry))
        seen.add(lot.id)
    for name in lots:
        if name not in seen:
            report("missing_cargo", name, "is neither planned nor refused")
    return plan
