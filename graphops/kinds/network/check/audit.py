"""Holds a whole plan against the rules, and works out what it comes to."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from graphops.kinds.network.check.costs import Recount, recount
from graphops.kinds.network.check.past import Past, governing_terms
from graphops.kinds.network.check.plan import PlannedLot, read_rides, violation
from graphops.kinds.network.check.rules import WAIVABLE, broken_rules
from graphops.schema.network.replan import BROKEN_PROMISE_FACTOR, WAIVER_FACTOR
from graphops.schema.network.result import Components
from graphops.schema.network.schedule import LOAD_TOLERANCE, Network
from graphops.schema.result import Violation

_NAMED_CARGO = 8


@dataclass(frozen=True, slots=True)
class AuditedLot:
    """What the rules make of one lot's itinerary."""

    planned: PlannedLot
    ridden: int
    """How many of its legs lie in the past."""
    found: Recount | None
    """None if it is refused."""
    waived: bool
    changed: bool
    shortfall: float

    @property
    def status(self) -> str:
        """As a result should state it."""
        if self.found is None:
            return "stranded" if self.ridden else "refused"
        if not self.found.parts["undelivered"]:
            return "delivered"
        return "en_route" if self.planned.rows else "waiting"


class Audit:
    """A plan's broken rules, and its figures."""

    def __init__(self, instance: Network, result: Mapping[str, Any]) -> None:
        self.instance, self.plan = instance, read_rides(instance, result)
        self.past = Past(instance, governing_terms(instance, self.plan.recorded), self.plan.row_of)
        self.railway = self.past.railway
        self.violations = list(self.plan.violations)
        found = iter(
            recount(self.railway, [(lot.cargo, lot.rows) for lot in self.plan.lots if not lot.refused])
        )
        self.lots = [self._inspect(lot, None if lot.refused else next(found)) for lot in self.plan.lots]
        self.violations += self._overloads()

    @cached_property
    def figures(self) -> dict[str, Any]:
        """By their keys in a result. A plan that leaves a lot out, or in a dead end, has no cost."""
        lots, weights = self.lots, self.instance.weights
        placed = [(lot.planned.cargo, lot.found) for lot in lots if lot.found]
        figures: dict[str, Any] = {"objective": None, "refused": len(lots) - len(placed), "components": None}
        if self.plan.violations or any(math.isinf(found.arrival) for _, found in placed):
            return figures
        changes = sum(lot.changed for lot in lots if lot.found)
        costs = [found.objective(cargo, weights) for cargo, found in placed]
        figures["objective"] = math.fsum([*costs, self.past.change_cost * changes])
        figures["components"] = {
            name: sum(found.parts[name] for _, found in placed) for name in Components.model_fields
        }
        figures["shortfall"] = math.fsum(lot.shortfall for lot in lots)
        figures["late"] = sum(found.parts["lateness"] > 0 for _, found in placed)
        if self.past.terms:
            figures["waived"] = sum(lot.waived for lot in lots)
            figures["stranded"] = sum(lot.status == "stranded" for lot in lots)
            figures["changed"] = sum(lot.changed for lot in lots)
        return figures

    def _inspect(self, lot: PlannedLot, found: Recount | None) -> AuditedLot:
        cargo, past, legs = lot.cargo, self.past, self.railway.legs
        ridden, promised = past.ridden(cargo), past.promised(cargo)
        changed = promised and [legs[row].id for row in lot.rows] != past.old_legs(cargo)
        kept = next((n for n, row in enumerate(ridden) if lot.rows[n : n + 1] != [row]), len(ridden))
        if kept < len(ridden):
            left = self.instance.clock(legs[ridden[kept]].depart)
            what = f'left on leg "{legs[ridden[kept]].id}" at {left}, but the plan lacks that leg there'
            self._report("past", lot, what, ridden[kept])
        if found is None:
            if len(lot.rows) > kept:
                self._report(
                    "refused", lot, f'is refused, yet rides leg "{legs[lot.rows[kept]].id}"', lot.rows[kept]
                )
            factor = BROKEN_PROMISE_FACTOR if promised else 1
            return AuditedLot(lot, kept, None, False, changed, factor * cargo.priority)
        if changed and cargo.id in past.pinned:
            self._report("pin", lot, "is pinned, but the plan gives it other legs", None)
        broken = broken_rules(self.railway, cargo, lot.rows, found, kept)
        standing = [each for each in broken if not (promised and each.rule in WAIVABLE)]
        self.violations += standing
        waived = len(standing) < len(broken)
        return AuditedLot(lot, kept, found, waived, changed, waived * WAIVER_FACTOR * cargo.priority)

    def _report(self, rule: str, lot: PlannedLot, what: str, row: int | None) -> None:
        leg = None if row is None else self.railway.legs[row].id
        self.violations.append(violation(rule, f'cargo "{lot.cargo.id}" {what}', lot.cargo.id, leg))

    def _overloads(self) -> Iterator[Violation]:
        legs, loads = self.railway.legs, self.plan.loads
        over = [row for row, load in loads.items() if load > legs[row].capacity * (1 + LOAD_TOLERANCE)]
        for row in sorted(over):
            if self.railway.in_the_past(row):
                continue
            leg, lots = legs[row], [cargo.id for cargo in self.plan.aboard[row]]
            named = ", ".join(f'"{lot}"' for lot in lots[:_NAMED_CARGO])
            if len(lots) > _NAMED_CARGO:
                named += f" and {len(lots) - _NAMED_CARGO} more"
            load = f"load it with {loads[row]:.12g}; capacity is {leg.capacity:.12g}"
            broken = violation("capacity", f'leg "{leg.id}": cargo {named} {load}', lots[-1], leg.id)
            yield broken.model_copy(update={"aboard": lots})
