"""An instance at the time of planning: its timetable after the events, and its lots from where they stand."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from math import fsum
from statistics import fmean
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.core.wording import tidy
from graphops.kinds.network.model.capacity import loads_of, too_full
from graphops.kinds.network.model.costs import CostParts, Objective
from graphops.kinds.network.model.events import after_events, running_timetable
from graphops.kinds.network.model.lots import Lots, restart, withdrawn_aboard
from graphops.kinds.network.model.orders import DwellLimit, Orders
from graphops.kinds.network.model.plan import NO_LEG, Itinerary, Plan, pick
from graphops.kinds.network.model.rules import can_ride, within_limits
from graphops.kinds.network.model.timetable import Departures, Timetable
from graphops.kinds.network.model.travel import Travel
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.network import Network
from graphops.schema.network.replan import DEFAULT_CHANGE_SHARE


class Value(NamedTuple):
    """What an itinerary or a whole plan is ranked by: first the shortfall, and then the cost."""

    shortfall: float
    cost: float


class Assessment(NamedTuple):
    """What each of some whole itineraries comes to."""

    cost: Floats
    """Its share of the objective, `change_cost` included."""
    shortfall: Floats
    waived: Mask
    parts: CostParts
    arrival: Floats
    """Real if it is delivered, and otherwise expected."""


class NetworkModel:
    """All that a method needs to know of an instance, and the value of any itinerary on it."""

    def __init__(self, instance: Network) -> None:
        self.instance, self.terms = instance, instance.replan_terms()
        terms = self.terms
        self.now = terms.now if terms else 0.0
        self.printed = printed = Timetable.printed(instance)
        self.timetable = running_timetable(printed, terms)
        self.orders = orders = Orders.read(instance, printed.nodes)
        self.min_dwell = DwellLimit(instance, printed, "min_dwell")
        self.max_dwell = DwellLimit(instance, printed, "max_dwell")
        self.travel = Travel(instance, printed)
        self.objective = Objective(instance.weights, self.timetable, orders, self.travel)

        depart = self.timetable.depart
        self.has_left: Mask = depart < self.now - TIME_TOLERANCE
        self.rideable: Mask = ~(self.has_left | self.timetable.cancelled)
        """The legs that can be newly ridden."""
        self.rideable &= (depart < instance.horizon) & ((depart >= 0) | (self.now < 0))
        old_horizon = np.inf if terms is None or terms.old_horizon is None else terms.old_horizon
        self.beyond_old_horizon: Mask = printed.depart >= old_horizon - TIME_TOLERANCE
        self.carried_over: Mask = orders.under_way & (instance.version >= 3)
        """The lots that a carry-over brings along with their promises."""
        changed = np.maximum(orders.ready, orders.arrived + self.min_dwell.at(orders.origin))
        self.free_at_origin: Floats = np.where(orders.under_way, changed, orders.ready)
        """From when each lot can board a train that it does not stand on already."""

        known = {old.id: old for old in terms.old_plan} if terms else {}
        self.old_entries = [known.get(lot.id) for lot in instance.cargo]
        """Each lot as the old plan has it; None for a new one."""
        self.old_plan = self._read_old_plan()
        """Its old legs, as far as the timetable has them; refused if it lacks one, or the lot is new."""
        self.change_cost = self._change_cost()
        self.followed: Mask = np.array([bool(old and old.promised) for old in self.old_entries], bool)
        """The lots that the old plan, or one before it, took on."""
        left = {one.cargo: printed.row_of.get(one.leg, NO_LEG) for one in terms.left} if terms else {}
        self.missed: Indices = np.array([left.get(lot.id, NO_LEG) for lot in instance.cargo], np.intp)
        """The leg that went without each lot that was left behind."""
        self.lots: Lots = restart(self, self.old_plan, self.followed, self.change_cost)
        self.withdrawn = withdrawn_aboard(self)
        self.held: Floats = self.loads(self.lots.ridden) + self.withdrawn.loads
        """The load that no plan can take off, by leg and limit."""
        self.dropped_pins: dict[str, str] = {}
        """For each lot whose pin does not hold, why not."""
        if terms and terms.pin:
            self._pin(set(terms.pin))

    @cached_property
    def departures(self) -> Departures:
        """The legs that can be newly ridden, in order."""
        return Departures(self.timetable, self.rideable, self.held)

    @cached_property
    def old_objective(self) -> Objective:
        """The objective on the timetable for which the old plan was made."""
        events = self.terms.old_events if self.terms else ()
        return replace(self.objective, timetable=after_events(self.printed, events))

    @cached_property
    def old_arrival(self) -> Floats:
        """When each lot was to arrive by the old plan; infinite if that gave it no whole itinerary."""
        given = [bool(old and old.status not in ("refused", "stranded")) for old in self.old_entries]
        lots, arrival = (
            np.flatnonzero(np.array(given, bool) & ~self.old_plan.refused),
            np.full(len(given), np.inf),
        )
        arrival[lots] = self.old_objective.arrival(lots, self.old_plan.select(lots))
        return arrival

    def catches(self, riders: Indices, plan: Plan) -> Mask:
        """For each entry of a plan, whether the lot beside it in `riders` is in place and in time for it.

        A first leg is judged from the lot's origin.
        """
        timetable, orders, rows, before = self.timetable, self.orders, plan.legs, plan.before
        starts_aboard = rows == orders.starts_aboard[riders]
        at_origin = np.where(starts_aboard, orders.ready[riders], self.free_at_origin[riders])
        changed = pick(timetable.arrive, before, 0.0) + self.min_dwell.after(riders, before)
        in_time = timetable.depart[rows] >= np.where(plan.step == 0, at_origin, changed) - TIME_TOLERANCE
        in_place = timetable.tail[rows] == pick(timetable.head, before, orders.origin[riders])
        return (in_place & in_time) | ((plan.step > 0) & (timetable.onward[before] == rows))

    def unchanged(self, lots: Indices, rests: Plan) -> Mask:
        """Which of `lots` keep their old itineraries on the rests beside them, or only gain legs."""
        old = self.lots.old_rest.select(lots)
        gained = (rests.step >= old.sizes[rests.owner]) & self.beyond_old_horizon[rests.legs]
        return Plan(rests.sizes - rests.sums(gained).astype(int), rests.legs[~gained]).same_as(old)

    def completed(self) -> list[str]:
        """The ids of the lots that the old plan delivered before both the start of this one and now."""
        delivered = self.lots.node == self.orders.destination
        done = delivered & (self.lots.since < min(self.now, 0) - TIME_TOLERANCE)
        return [self.instance.cargo[lot].id for lot in np.flatnonzero(done)]

    def assess(self, lots: Indices, rests: Plan) -> Assessment:
        """What each of `lots` comes to if it rides the rest beside it, which is taken to be allowed."""
        state, whole = self.lots, self.lots.ridden.select(lots).followed_by(rests)
        arrival = self.objective.arrival(lots, whole)
        parts = self.objective.parts(lots, whole, arrival)
        waived, cost = ~within_limits(self, lots, rests, arrival), self.objective.weighted(lots, parts)
        if self.terms:
            cost += np.where(self.unchanged(lots, rests), 0.0, state.change_cost[lots])
        return Assessment(cost, np.where(waived, state.waiver[lots], 0.0), waived, parts, arrival)

    def allows(self, lots: Indices, rests: Plan, assessed: Assessment) -> Mask:
        """Which of those rests obey every rule but capacity. `assessed` is what `assess` made of them."""
        unpinned = ~self.lots.pinned[lots] | self.unchanged(lots, rests)
        return unpinned & can_ride(self, lots, rests) & np.isfinite(assessed.arrival + assessed.shortfall)

    def values(self, pairs: Sequence[tuple[int, Itinerary]]) -> list[Value | None]:
        """The value of each pair of a lot and a rest; None where the rest is not allowed."""
        lots, rests = np.array([lot for lot, _ in pairs], np.intp), Plan.of(rest for _, rest in pairs)
        found = self.assess(lots, rests)
        values = map(Value, found.shortfall.tolist(), found.cost.tolist())
        return [one if ok else None for one, ok in zip(values, self.allows(lots, rests, found), strict=True)]

    def assess_plan(self, plan: Plan) -> tuple[Value, Assessment]:
        """The value of a whole plan, ridden legs included, and what each lot that it carries comes to."""
        carried = np.flatnonzero(~plan.refused)
        found = self.assess(carried, plan.rest(self.lots.ridden.sizes).select(carried))
        shortfall = fsum([*found.shortfall.tolist(), *self.lots.refusal[plan.refused].tolist()])
        return Value(tidy(shortfall), fsum(found.cost.tolist())), found

    def loads(self, plan: Plan) -> Floats:
        """What a plan of all the lots puts on each leg, by limit."""
        return loads_of(plan, self.orders.use, len(self.timetable))

    def _read_old_plan(self) -> Plan:
        if self.terms is None:
            return Plan.of([None] * len(self.orders))
        row_of, named = self.printed.row_of, [old.legs or () if old else () for old in self.old_entries]
        known = Plan.of([row_of[leg] for leg in takewhile(row_of.__contains__, legs)] for legs in named)
        new = np.array([old is None for old in self.old_entries], bool)
        return Plan(known.sizes, known.legs, new | (known.sizes < [len(legs) for legs in named]))

    def _change_cost(self) -> float:
        if self.terms is None:
            return 0.0
        if self.terms.change_cost is not None:
            return self.terms.change_cost
        lots, objective = np.flatnonzero(np.isfinite(self.old_arrival)), self.old_objective
        parts = objective.parts(lots, self.old_plan.select(lots), self.old_arrival[lots])
        costs = objective.weighted(lots, parts).tolist()
        return DEFAULT_CHANGE_SHARE * max(fmean(costs), 0.0) if costs else 0.0

    def _pin(self, pins: set[str]) -> None:
        lots = np.flatnonzero([lot.id in pins for lot in self.instance.cargo])
        rests = self.lots.old_rest.select(lots)
        load = self.orders.use[lots[rests.owner]] + self.held[rests.legs]
        too_much = too_full(load, self.timetable.capacity[rests.legs])
        holds = ~rests.refused & ~rests.any(too_much) & self.allows(lots, rests, self.assess(lots, rests))
        for lot, held in zip(lots.tolist(), holds, strict=True):
            name, old = self.instance.cargo[lot].id, self.old_entries[lot]
            if old is None or old.status == "refused":
                self.dropped_pins[name] = "the old plan gives it no itinerary"
            elif held:
                self.lots.pinned[lot] = True
            else:
                self.dropped_pins[name] = "its old itinerary can no longer be ridden"
