"""What a re-plan inherits: the legs already ridden, the promises, the pins and the cost of a change."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import takewhile

from graphops.errors import InputError, Problem
from graphops.kinds.network.check.costs import Recount, recount
from graphops.kinds.network.check.rules import WAIVABLE, broken_rules
from graphops.kinds.network.check.timetable import Railway
from graphops.schema.network.replan import DEFAULT_CHANGE_SHARE, EventTargets, ReplanTerms
from graphops.schema.network.schedule import LOAD_TOLERANCE, Cargo, Network


def governing_terms(instance: Network, recorded: ReplanTerms | None) -> ReplanTerms | None:
    """The instance's own `replan:` key, unless the result records a re-plan that comes after it."""
    own = instance.replan_terms()
    if recorded is None or instance.kind != "schedule":
        return own
    if own is not None:
        before, after = ({*terms.events, *terms.pin} for terms in (own, recorded))
        carries_on = recorded.now >= own.now and set(own.events) <= after
        flagged = recorded.change_cost != own.change_cost and own.change_cost is not None
        if not (carries_on and (recorded.now > own.now or after - before or flagged)):
            return own
    targets = EventTargets(instance.legs, instance.trips())
    for key, events in (("events", recorded.events), ("old_events", recorded.old_events)):
        for row, event in enumerate(events):
            for fault in targets.faults(("replan", key, row), event):
                raise InputError(Problem(fault.message, column=".".join(map(str, fault.place))))
    return recorded.dated()


class Past:
    """With no terms, that of a first plan: nothing is ridden, promised or pinned."""

    def __init__(self, instance: Network, terms: ReplanTerms | None, row_of: Mapping[str, int]) -> None:
        self.terms = terms
        self.railway = Railway(instance, terms.events, terms.now, terms.works) if terms else Railway(instance)
        self._old = {old.id: old for old in terms.old_plan} if terms else {}
        self._known_rows = {
            name: list(map(row_of.__getitem__, takewhile(row_of.__contains__, old.legs or ())))
            for name, old in self._old.items()
        }

    def promised(self, cargo: Cargo) -> bool:
        """Whether an earlier plan took the lot on."""
        return cargo.id in self._old and self._old[cargo.id].promised

    def old_legs(self, cargo: Cargo) -> list[str]:
        """The ids of the lot's legs in the old plan."""
        return self._old[cargo.id].legs or [] if cargo.id in self._old else []

    def ridden(self, cargo: Cargo) -> list[int]:
        """The rows of the legs that the lot has ridden by now."""
        railway = self.railway
        rows: list[int] = []
        for row in self._old_rows(cargo):
            gone = row not in railway.cancelled and railway.in_the_past(row)
            if not (gone and railway.caught(cargo, rows[-1] if rows else None, row)):
                break
            rows.append(row)
        return rows

    @cached_property
    def pinned(self) -> set[str]:
        """The lots whose pins hold: each could ride its old itinerary alone, with its limits waived."""
        railway, asked = self.railway, set(self.terms.pin if self.terms else ())
        rides = [ride for ride in self._old_rides("refused") if ride[0].id in asked]
        held = set()
        for (cargo, rows), found in zip(rides, recount(railway, rides), strict=True):
            ridden = len(self.ridden(cargo))
            room = min((railway.legs[row].capacity for row in rows[ridden:]), default=math.inf)
            broken = {each.rule for each in broken_rules(railway, cargo, rows, found, ridden)}
            if broken <= WAIVABLE and cargo.weight <= room * (1 + LOAD_TOLERANCE):
                held.add(cargo.id)
        return held

    @cached_property
    def old_figures(self) -> dict[str, Recount]:
        """What each old itinerary came to, on the timetable as it was known then."""
        rides = self._old_rides("refused", "stranded")
        then = Railway(self.railway.instance, self.terms.old_events if self.terms else ())
        found = zip(rides, recount(then, rides), strict=True)
        return {cargo.id: figures for (cargo, _), figures in found if math.isfinite(figures.arrival)}

    @cached_property
    def change_cost(self) -> float:
        """As given, or by default."""
        if self.terms is None:
            return 0.0
        if self.terms.change_cost is not None:
            return self.terms.change_cost
        instance, old = self.railway.instance, self.old_figures
        costs = [old[lot.id].objective(lot, instance.weights) for lot in instance.cargo if lot.id in old]
        return max(DEFAULT_CHANGE_SHARE * sum(costs) / len(costs), 0.0) if costs else 0.0

    def _old_rows(self, cargo: Cargo) -> list[int]:
        return self._known_rows.get(cargo.id, [])

    def _old_rides(self, *without: str) -> list[tuple[Cargo, list[int]]]:
        """The old itineraries whose legs are all in the table, less those of lots with these statuses."""
        lots = (cargo for cargo in self.railway.instance.cargo if self.promised(cargo))
        rides = (
            (cargo, self._old_rows(cargo)) for cargo in lots if self._old[cargo.id].status not in without
        )
        return [(cargo, rows) for cargo, rows in rides if len(rows) == len(self.old_legs(cargo))]
