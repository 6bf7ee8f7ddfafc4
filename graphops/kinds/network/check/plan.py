"""Reads the plan out of a result, which may have been edited by hand, and lays it out in columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field, ValidationInfo

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.check.timetable import Timetable
from graphops.schema.claims import read_plan
from graphops.schema.network.replan import ReplanTerms
from graphops.schema.result import Violation

Stated = Mapping[str, Any]
"""A result, or a part of one, as its JSON has it."""


def violation(rule: str, message: str, cargo: str | None = None, leg: str | None = None) -> Violation:
    """A broken rule, with the ids of the lot and the leg that it concerns."""
    return Violation.model_validate({"rule": rule, "message": message, "cargo": cargo, "leg": leg})


class Rides:
    """Itineraries laid end to end. A *ride* is one lot's itinerary, and a *step* is one leg of a ride.

    Each of `lots` rides the legs whose ids `legs` lists for it. `rows` saves looking those up again.
    """

    def __init__(
        self, timetable: Timetable, lots: Sequence[int], legs: list[list[str]], rows: Indices | None = None
    ) -> None:
        if rows is None:
            rows = np.fromiter(map(timetable.row_of.__getitem__, chain.from_iterable(legs)), dtype=int)
        self.timetable, self.legs, self.lots = timetable, legs, np.array(lots, dtype=int)
        self.length = np.fromiter(map(len, legs), dtype=int)

        # For each step.
        self.row, self.ride = rows, np.repeat(np.arange(len(legs)), self.length)
        self.lot = self.lots[self.ride]
        self.hop = np.arange(len(rows)) - (np.cumsum(self.length) - self.length)[self.ride]
        """How many legs of its ride come before it."""
        self.stop = np.where(self.hop == 0, timetable.origin_stop[self.lot], np.roll(rows, 1))
        """Where the lot stands before it."""
        self.boards = timetable.goes_on[self.stop] != rows
        """False if the lot stays aboard."""

        self.last_stop = timetable.origin_stop[self.lots]
        """Where each ride ends."""
        self.last_stop[self.length > 0] = rows[self.hop == self.length[self.ride] - 1]

    def only(self, chosen: Mask, timetable: Timetable | None = None) -> "Rides":
        """The chosen rides, on another state of the `timetable` if one is given."""
        lots, legs = self.lots[chosen].tolist(), list(compress(self.legs, chosen.tolist()))
        return Rides(timetable or self.timetable, lots, legs, self.row[chosen[self.ride]])

    def total(self, by_step: Floats | Mask) -> Floats:
        """The sum over the steps of each ride."""
        return np.bincount(self.ride, by_step, minlength=len(self.lots)).astype(float)

    def first(self, steps: Mask) -> list[int]:
        """Of these steps, the first in each ride."""
        found = np.flatnonzero(steps)
        return list(found[np.unique(self.ride[found], return_index=True)[1]].tolist())


@dataclass
class StatedPlan:
    """The entries of a result's `cargo` that match the instance, each with its lot and its legs' ids."""

    recorded: ReplanTerms | None
    lots: list[int] = field(default_factory=list)
    legs: list[list[str]] = field(default_factory=list)
    entries: list[Stated] = field(default_factory=list)
    mismatches: list[Violation] = field(default_factory=list)


def match_plan(timetable: Timetable, result: Stated) -> StatedPlan:
    """Match a result's plan to the instance. Raises an InputError if it has not the shape of a plan."""
    names, itineraries, recorded = _read(result)
    plan, unseen = StatedPlan(recorded), timetable.lot_of.copy()
    unknown = set(chain.from_iterable(itineraries)).difference(timetable.row_of)

    def report(rule: str, cargo: str, what: str, leg: str | None = None) -> None:
        plan.mismatches.append(violation(rule, f'cargo "{cargo}" {what}', cargo, leg))

    for name, legs, entry in zip(names, itineraries, result["cargo"], strict=True):
        lot = unseen.pop(name, None)
        if lot is None and name in timetable.lot_of:
            report("repeated_cargo", name, "is planned more than once")
        elif lot is None:
            report("unknown_cargo", name, "is not in the instance")
        elif unknown and not unknown.isdisjoint(legs):
            for leg in filter(unknown.__contains__, legs):
                report("unknown_leg", name, f'rides leg "{leg}", which is not in the timetable', leg)
        else:
            plan.lots.append(lot)
            plan.legs.append(legs)
            plan.entries.append(entry)
    for name in unseen:
        report("missing_cargo", name, "is neither planned nor refused")
    return plan


def _read(result: Stated) -> tuple[list[str], list[list[str]], ReplanTerms | None]:
    """The id and the legs of each entry, and the record of a re-plan."""
    entries = result.get("cargo")
    # Where every id is text already, as a method writes it, the slow model has nothing to mend or report.
    if type(entries) is list and set(map(type, entries)) == {dict}:
        names, legs = [entry.get("id") for entry in entries], [entry.get("legs") for entry in entries]
        if set(map(type, legs)) == {list} and set(map(type, chain(names, *legs))) == {str}:
            return names, legs, read_plan(_StatedSchedule, {**result, "cargo": []}).replan
    stated = read_plan(_StatedSchedule, result)
    return [lot.id for lot in stated.cargo], [lot.legs for lot in stated.cargo], stated.replan


def _an_id(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("expected an id")
    return str(value)


def _leg_ids(value: object, info: ValidationInfo) -> list[str]:
    if value is None and info.data.get("status") == "refused":
        return []
    if not isinstance(value, list | tuple):
        raise ValueError("expected a list of leg ids")
    return list(map(_an_id, value))


class _StatedLot(BaseModel, defer_build=True, validate_default=True):
    id: Annotated[str, BeforeValidator(_an_id), Field(default=None)]
    status: object = None
    legs: Annotated[list[str], BeforeValidator(_leg_ids), Field(default=None)]


class _StatedSchedule(BaseModel, defer_build=True, validate_default=True):
    cargo: Annotated[list[_StatedLot], Field(default=None)]
    replan: ReplanTerms | None = None
