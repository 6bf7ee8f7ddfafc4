"""What a re-plan inherits: the legs already ridden, the promises, the pins and the cost of a change."""

from functools import cached_property
from itertools import takewhile

import numpy as np

from graphops.core.arrays import Indices, Mask
from graphops.errors import InputError, Problem
from graphops.kinds.network.check.costs import Costs
from graphops.kinds.network.check.plan import Rides
from graphops.kinds.network.check.rules import WAIVABLE, broken_rules
from graphops.kinds.network.check.timetable import Timetable, exceeds
from graphops.schema.network.events import EventTargets
from graphops.schema.network.network import Network
from graphops.schema.network.replan import DEFAULT_CHANGE_SHARE, ReplanTerms


def governing_terms(instance: Network, recorded: ReplanTerms | None) -> ReplanTerms | None:
    """The terms to check by: the instance's `replan:` key, unless the result has `recorded` a later one."""
    own = instance.replan_terms()
    if recorded is None or instance.kind != "schedule":
        return own
    if own is not None:
        before, after = ({*terms.events, *terms.pin} for terms in (own, recorded))
        carries_on = recorded.now >= own.now and set(own.events) <= after
        flagged = recorded.change_cost != own.change_cost and own.change_cost is not None
        if not (carries_on and (recorded.now > own.now or after - before or flagged)):
            return own
    targets = EventTargets(instance.legs, instance.trips(), instance.leg_columns)
    for key, events in (("events", recorded.events), ("old_events", recorded.old_events)):
        for row, event in enumerate(events):
            for fault in targets.faults(("replan", key, row), event):
                raise InputError(Problem(fault.message, column=".".join(map(str, fault.place))))
    return recorded.dated()


class Past:
    """The old plan, lot by lot. With no `terms`, as in a first plan, nothing is ridden or promised."""

    def __init__(self, printed: Timetable, terms: ReplanTerms | None) -> None:
        self.terms = terms
        self.timetable = printed.after(terms.events, terms.now, terms.works) if terms else printed
        lot_of, lots = printed.lot_of, len(printed.lot_id)
        self._old = {lot_of[old.id]: old for old in terms.old_plan if old.id in lot_of} if terms else {}
        self.old_legs = {lot: self._old[lot].legs or [] for lot in sorted(self._old)}
        """The ids of the legs of each lot that the old plan has."""
        known = [list(takewhile(printed.row_of.__contains__, legs)) for legs in self.old_legs.values()]
        self._rides = Rides(self.timetable, list(self.old_legs), known)
        self.promised = np.zeros(lots, dtype=bool)
        self.promised[[lot for lot, old in self._old.items() if old.promised]] = True
        self.ridden = np.zeros(lots, dtype=int)
        """How many of its old legs each lot has ridden by now."""
        self.ridden[self._rides.lots] = _legs_ridden(self._rides)

    @cached_property
    def pinned(self) -> set[int]:
        """The lots whose pins hold: each could ride its old itinerary alone, with its limits waived."""
        if not (self.terms and self.terms.pin):
            return set()
        asked = np.isin(self.timetable.lot_id[self._rides.lots], self.terms.pin)
        rides = self._rides.only(asked & self._whole_promises(without=("refused",)))
        to_come = rides.hop >= self.ridden[rides.lot]
        holds = rides.total(to_come & self.timetable.capacities.too_big(rides.lot, rides.row)) == 0
        for ride, broken in broken_rules(Costs(rides), self.ridden[rides.lots]).items():
            holds[ride] &= all(each.rule in WAIVABLE for each in broken)
        return set(rides.lots[holds].tolist())

    @cached_property
    def old_arrivals(self) -> dict[int, float]:
        """When the old plan had each lot arrive, if it did."""
        arrivals = zip(self._old_costs.rides.lots.tolist(), self._old_costs.arrival.tolist(), strict=True)
        return {lot: arrival for lot, arrival in arrivals if arrival < np.inf}

    @cached_property
    def change_cost(self) -> float:
        """What is charged for each promised lot whose legs change."""
        if self.terms is None:
            return 0.0
        if self.terms.change_cost is not None:
            return self.terms.change_cost
        costs = self._old_costs.objectives()
        return max(DEFAULT_CHANGE_SHARE * sum(costs) / len(costs), 0.0) if costs else 0.0

    @cached_property
    def _old_costs(self) -> Costs:
        """What the old itineraries came to, on the timetable as it was known then."""
        then = self.timetable.printed.after(self.terms.old_events if self.terms else ())
        return Costs(self._rides.only(self._whole_promises(without=("refused", "stranded")), then))

    def _whole_promises(self, without: tuple[str, ...]) -> Mask:
        """The old rides that were promised and whose legs all exist, less those with these statuses."""
        old = zip(self.old_legs.items(), self._rides.legs, strict=True)
        whole = [known == legs and self._old[lot].status not in without for (lot, legs), known in old]
        return np.array(whole, dtype=bool) & self.promised[self._rides.lots]


def _legs_ridden(old: Rides) -> Indices:
    """How far each old ride has got: up to its first leg that has not left, or that the lot missed."""
    timetable, rows = old.timetable, old.row
    gone = (timetable.in_the_past() & ~timetable.cancelled)[rows]
    steps = np.flatnonzero(gone & old.boards)
    elsewhere = timetable.from_[rows[steps]] != timetable.node[old.stop[steps]]
    too_late = exceeds(
        timetable.free_to_leave(old.lot[steps], old.stop[steps]), timetable.depart[rows[steps]]
    )
    not_ridden = ~gone
    not_ridden[steps] = elsewhere | too_late
    ridden, first = old.length.copy(), old.first(not_ridden)
    ridden[old.ride[first]] = old.hop[first]
    return ridden
