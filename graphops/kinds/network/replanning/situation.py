"""Where each lot stands at `now`, and which itineraries are still open to it."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from statistics import fmean

from graphops.kinds.network.replanning.costs import ItineraryCosts
from graphops.kinds.network.replanning.lots import Assessment, LotLimits, OpenLot, Rows
from graphops.kinds.network.replanning.timetable import NO_LEG, RunningTimetable
from graphops.schema.network.dwell_limits import DwellLimit
from graphops.schema.network.replan import (
    BROKEN_PROMISE_FACTOR,
    DEFAULT_CHANGE_SHARE,
    WAIVER_FACTOR,
    OldItinerary,
)
from graphops.schema.network.schedule import LOAD_TOLERANCE, TIME_TOLERANCE, Cargo, Leg, Network


class Situation:
    """The timetable and the lots at the time of planning."""

    def __init__(self, instance: Network) -> None:
        self.instance = instance
        self.terms = terms = instance.replan_terms()
        self.now = terms.now if terms else 0.0
        self.timetable = (
            RunningTimetable(instance, terms.events, terms.works, terms.now)
            if terms
            else RunningTimetable(instance)
        )
        self.legs, self.onward = self.timetable.legs, self.timetable.onward
        self.min_dwell = DwellLimit(instance, "min_dwell")
        self.max_dwell = DwellLimit(instance, "max_dwell")
        self.costs = ItineraryCosts(instance)
        self.old_plan = {old.id: old for old in terms.old_plan} if terms else {}
        self._planned = {name: self._known_rows(old) for name, old in self.old_plan.items()}
        self.change_cost = self._change_cost()
        self.lots = [self._open_lot(cargo) for cargo in instance.cargo]
        self.dropped_pins: dict[str, str] = {}
        """Why each pin that does not hold was dropped."""
        self._pin(set(terms.pin if terms else ()))

    def rideable(self, row: int) -> bool:
        """Whether a leg can be newly ridden."""
        depart = self.legs[row].depart
        return not self.has_left(row) and 0 <= depart < self.instance.horizon and self.runs(row)

    def has_left(self, row: int) -> bool:
        """Whether a leg's departure lies in the past."""
        return self.legs[row].depart < self.now - TIME_TOLERANCE

    def runs(self, row: int) -> bool:
        """Whether a leg is not cancelled."""
        return row not in self.timetable.cancelled

    def fits(self, weight: float, row: int) -> bool:
        """Whether a leg takes this much."""
        return weight <= self.legs[row].capacity * (1 + LOAD_TOLERANCE)

    def aboard_at_horizon(self, row: int) -> bool:
        """Whether a lot whose last leg this is need not get off before the horizon."""
        onward = self.onward[row]
        until = self.legs[row].arrive if onward == NO_LEG else self.legs[onward].depart
        return until >= self.instance.horizon - TIME_TOLERANCE

    def may_end_after(self, row: int) -> bool:
        """Whether a lot can end after a leg that does not reach its destination."""
        return self.legs[row].unload or self.aboard_at_horizon(row)

    def assess(self, number: int, rest: Rows) -> Assessment | None:
        """What a lot comes to if it rides `rest` after its ridden legs; None if it may not.

        Capacity is left to the caller.
        """
        lot = self.lots[number]
        if (lot.pinned and rest != lot.old_rest) or not self._can_ride(lot, rest):
            return None
        found = self.value(number, rest)
        return found if math.isfinite(found.arrival + found.shortfall) else None

    def value(self, number: int, rest: Rows) -> Assessment:
        """The same for an itinerary that is known to be allowed."""
        lot, costs = self.lots[number], self.costs
        rows = lot.ridden + rest
        arrival = costs.arrival(self.timetable, lot.cargo, rows)
        parts = costs.parts(self.timetable, lot.cargo, rows, arrival)
        waived = not self._within_limits(lot, rest, arrival)
        cost = costs.weighted(lot.cargo, parts) + (lot.change_cost if rest != lot.old_rest else 0.0)
        return Assessment(cost, lot.waiver if waived else 0.0, waived, parts, arrival)

    def catches(self, cargo: Cargo, before: int | None, row: int) -> bool:
        """Whether a lot is in place, and in time, for a leg after the one before, or as its first."""
        leg = self.legs[row]
        if before is None:
            stays = row == self.costs.aboard.get(cargo.id)
            node, free = cargo.origin, cargo.ready if stays else self._free_at_origin(cargo)
        elif self.onward[before] == row:
            return True
        else:
            last = self.legs[before]
            node, free = last.to, last.arrive + self.min_dwell.at(cargo.id, last.to, last.id)
        return leg.from_ == node and leg.depart >= free - TIME_TOLERANCE

    def old_rows(self, cargo: Cargo) -> Rows | None:
        """A lot's itinerary in the old plan; None if it was given none, or the table lacks a leg of it."""
        old = self.old_plan.get(cargo.id)
        if old is None or old.status in ("refused", "stranded"):
            return None
        rows = self._planned[cargo.id]
        return rows if len(rows) == len(old.legs or ()) else None

    @cached_property
    def old_timetable(self) -> RunningTimetable:
        """The timetable on which the old plan was made."""
        return RunningTimetable(self.instance, self.terms.old_events if self.terms else ())

    def _change_cost(self) -> float:
        if self.terms is None:
            return 0.0
        if self.terms.change_cost is not None:
            return self.terms.change_cost
        costs, old, found = self.costs, self.old_timetable, []
        for cargo in self.instance.cargo:
            rows = self.old_rows(cargo)
            if rows is not None and math.isfinite(arrival := costs.arrival(old, cargo, rows)):
                found.append(costs.weighted(cargo, costs.parts(old, cargo, rows, arrival)))
        return DEFAULT_CHANGE_SHARE * max(fmean(found), 0.0) if found else 0.0

    def _known_rows(self, old: OldItinerary) -> Rows:
        row_of = self.timetable.targets.row_of
        return tuple(map(row_of.__getitem__, takewhile(row_of.__contains__, old.legs or ())))

    def _ridden(self, cargo: Cargo, planned: Rows) -> Rows:
        for count, row in enumerate(planned):
            before = planned[count - 1] if count else None
            if not (self.runs(row) and self.has_left(row) and self.catches(cargo, before, row)):
                return planned[:count]
        return planned

    def _free_at_origin(self, cargo: Cargo) -> float:
        if not cargo.under_way:
            return cargo.ready
        return max(cargo.ready, _arrived(cargo) + self.min_dwell.at(cargo.id, cargo.origin))

    def _open_lot(self, cargo: Cargo) -> OpenLot:
        old, weights, priority = self.old_plan.get(cargo.id), self.instance.weights, cargo.priority
        planned = self._planned.get(cargo.id, ())
        ridden, promised = self._ridden(cargo, planned), bool(old and old.promised)
        if ridden:
            last = self.legs[ridden[-1]]
            node, since, aboard = last.to, last.arrive, self.onward[ridden[-1]]
            earliest = since + self.min_dwell.at(cargo.id, node, last.id) if last.unload else math.inf
        else:
            node, since, aboard = cargo.origin, cargo.ready, self.costs.aboard.get(cargo.id, NO_LEG)
            held = aboard != NO_LEG and not cargo.unload and not self.timetable.curtailed(aboard)
            earliest = math.inf if held else self._free_at_origin(cargo)
        goes_on = node != cargo.destination
        whole = old is not None and promised and len(planned) == len(old.legs or ())
        return OpenLot(
            cargo=cargo,
            ridden=ridden,
            node=node,
            since=since,
            wait_rate=priority * (weights.dwell if ridden else weights.origin_wait),
            aboard=aboard if goes_on and aboard != NO_LEG and self.rideable(aboard) else None,
            earliest=max(earliest, self.now) if goes_on else math.inf,
            transfer=priority * weights.transfers if ridden or cargo.under_way else 0.0,
            limits=self._limits(cargo, ridden, node),
            due=_or_never(cargo.due_time),
            priority=priority,
            sunk=self.costs.weighted(cargo, self.costs.parts_so_far(self.timetable, cargo, ridden)),
            old_rest=planned[len(ridden) :] if whole else None,
            change_cost=self.change_cost if promised else 0.0,
            promised=promised,
            pinned=False,
            refusal=priority * (BROKEN_PROMISE_FACTOR if promised else 1),
            waiver=priority * WAIVER_FACTOR if promised else math.inf,
        )

    def _limits(self, cargo: Cargo, ridden: Rows, node: str) -> LotLimits:
        latest = cargo.ready + _or_never(cargo.max_wait)
        if ridden:
            last = self.legs[ridden[-1]]
            latest = last.arrive + self.max_dwell.at(cargo.id, node, last.id)
        elif cargo.under_way:
            latest = min(latest, _arrived(cargo) + self.max_dwell.at(cargo.id, node))
        transit, arrival = _or_never(cargo.max_transit), _or_never(cargo.deadline)
        if ridden or cargo.under_way:
            set_out = cargo.ready if cargo.under_way else self.legs[ridden[0]].depart
            transit, arrival = math.inf, min(arrival, set_out + transit)
        most = _or_never(self.instance.max_legs if cargo.max_legs is None else cargo.max_legs)
        done, route, tracks = len(ridden), cargo.route or None, cargo.route_tracks
        if route:
            route = route[done + 1 :] if route[done : done + 1] == (node,) else ()
        tracks = tracks[done:] if tracks and route else None
        return LotLimits(latest, transit, arrival, max(most - done, 0), route, tracks)

    def _pin(self, pins: set[str]) -> None:
        for number, lot in enumerate(self.lots):
            if lot.cargo.id not in pins:
                continue
            old, rest = self.old_plan.get(lot.cargo.id), lot.old_rest
            if old is None or old.status == "refused":
                self.dropped_pins[lot.cargo.id] = "the old plan gives it no itinerary"
            elif (
                rest is None
                or self.assess(number, rest) is None
                or not all(self.fits(lot.cargo.weight, row) for row in rest)
            ):
                self.dropped_pins[lot.cargo.id] = "its old itinerary can no longer be ridden"
            else:
                self.lots[number] = replace(lot, pinned=True)

    def _can_ride(self, lot: OpenLot, rest: Rows) -> bool:
        """The rules that no waiver lifts."""
        cargo, legs = lot.cargo, [self.legs[row] for row in rest]
        left, entered = {leg.from_ for leg in legs}, {leg.to for leg in legs}
        if min(len(left), len(entered)) < len(rest) or cargo.destination in left:
            return False
        for place, (row, leg) in enumerate(zip(rest, legs, strict=True)):
            if place == 0:
                boards = leg.load and leg.from_ == lot.node and leg.depart >= lot.earliest - TIME_TOLERANCE
                allowed = row == lot.aboard or boards
            else:
                before = rest[place - 1]
                changes = leg.load and legs[place - 1].unload and self.catches(cargo, before, row)
                allowed = self.onward[before] == row or changes
            if not (allowed and self.rideable(row)):
                return False
        if rest:
            last = legs[-1]
            return last.unload if last.to == cargo.destination else self.may_end_after(rest[-1])
        if lot.node == cargo.destination or math.isfinite(lot.earliest):
            return True
        if lot.ridden:
            return self.aboard_at_horizon(lot.ridden[-1])
        return self.legs[self.costs.aboard[cargo.id]].depart >= self.instance.horizon - TIME_TOLERANCE

    def _within_limits(self, lot: OpenLot, rest: Rows, arrival: float) -> bool:
        cargo, limits, horizon = lot.cargo, lot.limits, self.instance.horizon
        if arrival > limits.latest_arrival + TIME_TOLERANCE:
            return False
        if not rest:
            if lot.node != cargo.destination and limits.latest < horizon - TIME_TOLERANCE:
                return False
            if math.isinf(limits.max_transit):
                return True
            transit = arrival - horizon - self.costs.usual_wait(lot.node, cargo.destination)
            return transit <= limits.max_transit + TIME_TOLERANCE
        legs = [self.legs[row] for row in rest]
        return (
            (rest[0] == lot.aboard or legs[0].depart <= limits.latest + TIME_TOLERANCE)
            and arrival - legs[0].depart <= limits.max_transit + TIME_TOLERANCE
            and len(rest) <= limits.legs_left
            and _on_route(legs, limits)
            and self._stops_are_short(cargo, rest)
        )

    def _stops_are_short(self, cargo: Cargo, rest: Rows) -> bool:
        for row, after in zip(rest, (*rest[1:], None), strict=True):
            leg = self.legs[row]
            if self.onward[row] != after and leg.to != cargo.destination:
                until = self.instance.horizon if after is None else self.legs[after].depart
                if until - leg.arrive > self.max_dwell.at(cargo.id, leg.to, leg.id) + TIME_TOLERANCE:
                    return False
        return True


def _on_route(legs: list[Leg], limits: LotLimits) -> bool:
    route, tracks = limits.route_left, limits.tracks_left
    return (route is None or route[: len(legs)] == tuple(leg.to for leg in legs)) and (
        tracks is None or tracks[: len(legs)] == tuple(leg.track for leg in legs)
    )


def _arrived(cargo: Cargo) -> float:
    return cargo.ready if cargo.arrived is None else cargo.arrived


def _or_never(limit: float | None) -> float:
    return math.inf if limit is None else limit
