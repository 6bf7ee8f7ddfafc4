"""Reads the plan out of a result, which may have been edited by hand."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from graphops.errors import InputError, Problem
from graphops.schema.result import Violation
from graphops.schema.schedule import Cargo, Network


def violation(rule: str, message: str, cargo: str | None = None, leg: str | None = None) -> Violation:
    return Violation.model_validate({"rule": rule, "message": message, "cargo": cargo, "leg": leg})


@dataclass
class Plan:
    rides: list[tuple[Cargo, list[int]]] = field(default_factory=list)
    """Each cargo that is not refused, with the rows of its legs."""
    entries: dict[str, Mapping[str, Any]] = field(default_factory=dict)
    """What the result says of each cargo."""
    refused: int = 0
    violations: list[Violation] = field(default_factory=list)
    """What keeps the plan from matching the instance."""


def read_plan(instance: Network, result: Mapping[str, Any]) -> Plan:
    entries = result.get("cargo")
    if not entries and result.get("status") in ("infeasible", "timeout"):
        raise InputError(f"the result is {result['status']}, so it holds no plan to verify")
    if not isinstance(entries, list | tuple):
        raise _malformed("cargo", "a list with an entry for each cargo")
    lots = {cargo.id: cargo for cargo in instance.cargo}
    rows = {leg.id: row for row, leg in enumerate(instance.legs)}
    plan = Plan()

    def report(rule: str, cargo: str, what: str, leg: str | None = None) -> None:
        plan.violations.append(violation(rule, f'cargo "{cargo}" {what}', cargo, leg))

    for position, entry in enumerate(entries):
        name, refused, legs = _read_entry(f"cargo.{position}", entry)
        if name not in lots:
            report("unknown_cargo", name, "is not in the instance")
            continue
        if name in plan.entries:
            report("repeated_cargo", name, "is planned more than once")
            continue
        plan.entries[name] = entry
        if refused:
            plan.refused += 1
            if legs:
                report("refused", name, f'is refused, yet rides leg "{legs[0]}"', legs[0])
            continue
        try:
            plan.rides.append((lots[name], [rows[leg] for leg in legs]))
        except KeyError:
            for leg in legs:
                if leg not in rows:
                    report("unknown_leg", name, f'rides leg "{leg}", which is not in the timetable', leg)
    for name in lots:
        if name not in plan.entries:
            report("missing_cargo", name, "is neither planned nor refused")
    return plan


def read_window(result: Mapping[str, Any]) -> tuple[float, float]:
    window = result.get("window")
    if not isinstance(window, Mapping):
        raise _malformed("window", "a mapping with start and end")
    for key in ("start", "end"):
        if not is_number(window.get(key)):
            raise _malformed(f"window.{key}", "a number")
    return float(window["start"]), float(window["end"])


def is_number(value: Any) -> bool:
    try:
        return not isinstance(value, bool) and math.isfinite(value)
    except (TypeError, OverflowError):
        return False


def _read_entry(place: str, entry: Any) -> tuple[str, bool, list[str]]:
    if not isinstance(entry, Mapping):
        raise _malformed(place, "a mapping with id and legs")
    name = _read_id(f"{place}.id", entry.get("id"))
    refused, legs = entry.get("status") == "refused", entry.get("legs")
    if legs is None and refused:
        legs = []
    if not isinstance(legs, list | tuple):
        raise _malformed(f"{place}.legs", "a list of leg ids")
    return name, refused, [leg if type(leg) is str else _read_id(f"{place}.legs", leg) for leg in legs]


def _read_id(place: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise _malformed(place, "an id")
    return str(value)


def _malformed(place: str, expected: str) -> InputError:
    return InputError(Problem(f"expected {expected}", column=place))
