"""What a re-plan inherits: the legs already ridden, the promises, the pins and the cost of a change."""

from functools import cached_property
from itertools import takewhile

import numpy as np

from graphops.core.arrays import Indices, Mask
from graphops.errors import InputError, Problem
from graphops.kinds.network.check.costs import Costs
from graphops.kinds.network.check.plan import Rides
from graphops.kinds.network.check.rules import WAIVABLE, broken_rules
from graphops.kinds.network.check.timetable import NO_LEG, Timetable, exceeds, where
from graphops.schema.network.events import EventTargets
from graphops.schema.network.network import Network
from graphops.schema.network.replan import DEFAULT_CHANGE_SHARE, ReplanTerms, WithdrawnLot


def governing_terms(instance: Network, recorded: ReplanTerms | None) -> ReplanTerms | None:
    """The terms to check by: the instance's `replan:` key, unless the result has `recorded` a later one."""
    own = instance.replan_terms()
    if recorded is None or instance.kind != "schedule":
        return own
    if own is not None:
        before, after = ({*terms.events, *terms.pin} for terms in (own, recorded))
        carries_on = recorded.now >= own.now and set(own.events) <= after
        flagged = recorded.change_cost != own.change_cost and own.change_cost is not None
        reported = len(recorded.closures) + len(recorded.left) > len(own.closures) + len(own.left)
        if not (carries_on and (recorded.now > own.now or after - before or flagged or reported)):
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
        self.timetable = printed.after(terms.events, terms) if terms else printed
        lot_of, lots = printed.lot_of, len(printed.lot_id)
        self._old = {lot_of[old.id]: old for old in terms.old_plan if old.id in lot_of} if terms else {}
        self.old_legs = {lot: self._old[lot].legs or [] for lot in sorted(self._old)}
        """The ids of the legs of each lot that the old plan has."""
        known = [list(takewhile(printed.row_of.__contains__, legs)) for legs in self.old_legs.values()]
        self._rides = Rides(self.timetable, list(self.old_legs), known)
        self.followed = np.zeros(lots, dtype=bool)
        """The lots that the old plan, or one before it, took on."""
        self.followed[[lot for lot, old in self._old.items() if old.promised]] = True
        carried_over = printed.under_way & (printed.instance.version >= 3)
        self.promised = self.followed | carried_over
        self.ridden = np.zeros(lots, dtype=int)
        """How many legs each lot has ridden by now, or cannot get off."""
        self.ridden[self._rides.lots] = _legs_ridden(self._rides)
        self._bound: dict[int, list[str]] = {}
        self._hold_aboard(where(carried_over & (self.timetable.missed == NO_LEG)))
        self.withdrawn_legs = {
            lot.id: rows for lot in (terms.withdrawn if terms else ()) if (rows := self._aboard(lot))
        }
        """The legs of each withdrawn lot that is on a train, as far as where it can be set down."""
        capacities = self.timetable.capacities
        self.withdrawn_load = np.zeros_like(capacities.held)
        for lot in terms.withdrawn if terms else ():
            amounts = [lot.amounts.get(limit.name, 0.0) for limit in capacities.limits]
            self.withdrawn_load[self.withdrawn_legs.get(lot.id, [])] += amounts
        capacities.held += self.withdrawn_load

    def completed(self) -> set[int]:
        """The lots that had ridden to their destinations before both the start and now."""
        rides, timetable = self._rides, self.timetable
        last = rides.hop == self.ridden[rides.lot] - 1
        there = timetable.node[rides.row] == timetable.destination[rides.lot]
        return set(
            rides.lot[last & there & exceeds(min(timetable.now, 0), timetable.arrive[rides.row])].tolist()
        )

    def ridden_legs(self, lot: int) -> list[str]:
        """The ids of those legs."""
        return self._bound.get(lot) or self.old_legs[lot][: self.ridden[lot]]

    def keeps(self, lot: int, legs: list[str]) -> bool:
        """Whether these legs are a lot's old ones, but for any at their end from the old horizon on."""
        old, printed = self.old_legs[lot], self.timetable.printed
        if legs == old or self.terms is None or self.terms.old_horizon is None:
            return legs == old
        gained = printed.depart[[printed.row_of[leg] for leg in legs[len(old) :]]]
        return legs[: len(old)] == old and not exceeds(self.terms.old_horizon, gained).any()

    def _aboard(self, lot: WithdrawnLot) -> list[int]:
        timetable, rows = self.timetable, list[int]()
        planned = [timetable.row_of[leg] for leg in takewhile(timetable.row_of.__contains__, lot.legs)]
        for row in planned:
            missed = rows and exceeds(timetable.arrive[rows[-1]], timetable.depart[row])
            if timetable.cancelled[row] or missed or not exceeds(timetable.now, timetable.depart[row]):
                break
            rows.append(row)
        if not rows:
            return []
        onward, may_get_off = timetable.goes_on[rows[-1]], timetable.may_get_off()
        stays = onward in planned[len(rows) :] and not timetable.cancelled[onward]
        while not may_get_off[rows[-1]] and (onward := timetable.goes_on[rows[-1]]) != NO_LEG:
            if timetable.depart[onward] >= timetable.instance.horizon:
                break
            rows.append(int(onward))
        return rows if stays or timetable.arrive[rows[-1]] > timetable.now else []

    def _hold_aboard(self, carried_over: list[int]) -> None:
        """A lot that was carried over on a train that it may not leave keeps its place there."""
        timetable, capacities = self.timetable, self.timetable.capacities
        may_get_off = timetable.may_get_off()
        for lot in carried_over:
            stop, rows = timetable.origin_stop[lot], []
            while not may_get_off[stop] and timetable.node[stop] != timetable.destination[lot]:
                stop = timetable.goes_on[stop]
                if stop == NO_LEG or timetable.depart[stop] >= timetable.instance.horizon:
                    break
                rows.append(stop)
            if len(rows) > self.ridden[lot]:
                self._bound[lot], self.ridden[lot] = timetable.leg_id[rows].tolist(), len(rows)
                capacities.held[rows] += capacities.amounts[lot]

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
        stated = {lot: old.stated_arrival for lot, old in self._old.items() if old.stated_arrival is not None}
        return {lot: arrival for lot, arrival in arrivals if arrival < np.inf} | stated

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
        return np.array(whole, dtype=bool) & self.followed[self._rides.lots]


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
    not_ridden |= rows == timetable.missed[old.lot]
    ridden, first = old.length.copy(), old.first(not_ridden)
    ridden[old.ride[first]] = old.hop[first]
    return ridden
