"""Holds a whole plan against the rules, and works out what it comes to."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.core.wording import some_ids
from graphops.kinds.network.check.costs import Costs
from graphops.kinds.network.check.past import Past, governing_terms
from graphops.kinds.network.check.plan import Rides, Stated, match_plan, violation
from graphops.kinds.network.check.rules import WAIVABLE, broken_rules
from graphops.kinds.network.check.timetable import Timetable, where
from graphops.schema.network.network import Network
from graphops.schema.network.replan import BROKEN_PROMISE_FACTOR, WAIVER_FACTOR
from graphops.schema.result import Violation

_NAMED_CARGO = 8


class Audit:
    """A plan's `violations` and `figures`. Its columns hold a value for each ride, in the result's order."""

    def __init__(self, instance: Network, result: Stated) -> None:
        printed = Timetable(instance)
        self.instance, self.plan = instance, match_plan(printed, result)
        self.past = Past(printed, governing_terms(instance, self.plan.recorded))
        self.timetable = self.past.timetable
        self.rides = rides = Rides(self.timetable, self.plan.lots, self.plan.legs)
        self.names: list[str] = printed.lot_id[rides.lots].tolist()
        self.loads = self.timetable.capacities.loads(rides.lot, rides.row) + self.past.withdrawn_load

        stated = [entry.get("status") in ("refused", "stranded") for entry in self.plan.entries]
        self.refused, self._promised = np.array(stated, dtype=bool), self.past.promised[rides.lots]
        self.waived, self.changed = np.zeros_like(self.refused), np.zeros_like(self.refused)
        for ride in where(self.past.followed[rides.lots]):
            self.changed[ride] = not self.past.keeps(self.plan.lots[ride], rides.legs[ride])
        self.ridden = self.past.ridden[rides.lots]
        """How many legs of each ride lie in the past."""
        self._costs = Costs(rides.only(~self.refused))
        self.arrival = self._or_none(self._costs.arrival)
        self.lateness = self._or_none(self._costs.parts["lateness"])

        broken = list(self._rewritten_past())  # first, as it corrects `ridden`
        broken += [*self._refused_riders(), *self._moved_pins(), *self._own_rules()]
        broken.sort(key=lambda each: each[0])
        self.violations = [*self.plan.mismatches, *(each for _, each in broken), *self._overloads()]

    @cached_property
    def statuses(self) -> list[str]:
        """The status that a result should state for each ride."""
        delivered = np.zeros_like(self.refused)
        delivered[~self.refused] = self._costs.delivered
        statuses = {
            "stranded": self.refused & (self.ridden > 0),
            "refused": self.refused,
            "delivered": delivered,
            "en_route": self.rides.length > 0,
        }
        return list(np.select(list(statuses.values()), list(statuses), default="waiting").tolist())

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The plan's totals, by their keys in a result. It has no cost if a lot is missing or stuck."""
        costs, refused = self._costs, self.refused
        figures: dict[str, Any] = {"objective": None, "refused": int(refused.sum()), "components": None}
        if self.plan.mismatches or np.isinf(costs.arrival).any():
            return figures
        changes = math.fsum(1 / self.timetable.parts[self.rides.lots[self.changed & ~refused]])
        figures["objective"] = math.fsum([*costs.objectives(), self.past.change_cost * changes])
        figures["components"] = {name: sum(part.tolist()) for name, part in costs.parts.items()}
        factor = np.select(
            [refused & self._promised, refused, self.waived], [BROKEN_PROMISE_FACTOR, 1, WAIVER_FACTOR]
        )
        figures["shortfall"] = math.fsum((factor * self.timetable.priority[self.rides.lots]).tolist())
        figures["late"] = int((costs.parts["lateness"] > 0).sum())
        if self.past.terms or self.past.promised.any():
            figures["waived"] = int(self.waived.sum())
            figures["stranded"] = self.statuses.count("stranded")
            figures["changed"] = int(self.changed.sum())
        return figures

    def aboard(self, row: int) -> list[str]:
        """The ids of the lots on a leg."""
        rows, lots = self._steps_by_leg
        return list(self.timetable.lot_id[lots[rows.searchsorted(row) : rows.searchsorted(row + 1)]])

    @cached_property
    def _steps_by_leg(self) -> tuple[Indices, Indices]:
        order = np.argsort(self.rides.row, kind="stable")
        return self.rides.row[order], self.rides.lot[order]

    def _or_none(self, figures: Floats) -> list[float | None]:
        """The figures of the rides that are not refused, with None in the place of those that are."""
        spread = np.full(len(self.refused), None)
        spread[~self.refused] = figures
        return list(spread)

    def _rewritten_past(self) -> Iterator[tuple[int, Violation]]:
        """A ride begins with the legs that its lot has ridden. Only those that it keeps count as ridden."""
        for ride in where(self.ridden > 0):
            legs, ridden = self.rides.legs[ride], self.past.ridden_legs(self.plan.lots[ride])
            if legs[: len(ridden)] != ridden:
                self.ridden[ride], leg = next(
                    (hop, leg) for hop, leg in enumerate(ridden) if legs[hop : hop + 1] != [leg]
                )
                left = self.instance.clock(self.timetable.depart[self.timetable.row_of[leg]])
                did = (
                    "left" if self.timetable.in_the_past()[self.timetable.row_of[leg]] else "must stay aboard"
                )
                what = f'{did} on leg "{leg}" at {left}, but the plan lacks that leg there'
                yield self._broken(ride, "past", what, leg)

    def _refused_riders(self) -> Iterator[tuple[int, Violation]]:
        for ride in where(self.refused & (self.rides.length > self.ridden)):
            leg = self.rides.legs[ride][self.ridden[ride]]
            yield self._broken(ride, "refused", f'is refused, yet rides leg "{leg}"', leg)

    def _moved_pins(self) -> Iterator[tuple[int, Violation]]:
        for ride in where(self.changed & ~self.refused):
            if self.plan.lots[ride] in self.past.pinned:
                yield self._broken(ride, "pin", "is pinned, but the plan gives it other legs")

    def _own_rules(self) -> Iterator[tuple[int, Violation]]:
        """Each lot's own rules. A promised lot that breaks a waivable one is marked as waived instead."""
        placed = where(~self.refused)
        for place, broken in broken_rules(self._costs, self.ridden[~self.refused]).items():
            ride = placed[place]
            for each in broken:
                if self._promised[ride] and each.rule in WAIVABLE:
                    self.waived[ride] = True
                else:
                    yield ride, each

    def _overloads(self) -> Iterator[Violation]:
        gone = self.timetable.in_the_past()
        for row, load in self.timetable.capacities.overloads(self.loads):
            if not gone[row]:
                leg, lots = self.timetable.leg_id[row], self.aboard(row)
                what = f'leg "{leg}": cargo {some_ids(lots, _NAMED_CARGO)} load it with {load}'
                yield violation("capacity", what, lots[-1], leg).model_copy(update={"aboard": lots})

    def _broken(self, ride: int, rule: str, what: str, leg: str | None = None) -> tuple[int, Violation]:
        return ride, violation(rule, f'cargo "{self.names[ride]}" {what}', self.names[ride], leg)
