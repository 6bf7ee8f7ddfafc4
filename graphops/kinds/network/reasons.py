"""Why a lot is refused or left waiting. Each reason claims only what a search or a lookup has shown."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Indices
from graphops.core.control import Control
from graphops.kinds.network.column_generation.arrays import KEPT, WAIVED, Capacities, NetworkArrays, Plan
from graphops.kinds.network.column_generation.columns import legs_of
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.pricing import Pricer
from graphops.kinds.network.obstacles import Obstacles
from graphops.kinds.network.outcome import Itinerary, Reason
from graphops.kinds.network.replanning import OpenLot
from graphops.schema.network.result import FullLeg
from graphops.schema.network.schedule import TIME_TOLERANCE
from graphops.schema.network.spoken_times import SpokenTimes

_NAMED = 3
_UNKNOWN = Reason("not_placed", "no itinerary was found for it in the time allowed")


class _Best(NamedTuple):
    """A lot's best itinerary with at least one leg, were it alone. With no legs, none was found."""

    cost: float
    bound: float
    legs: Indices


class Explainer:
    """Finds a reason for each lot that a plan refuses, or that rides nothing."""

    def __init__(
        self, context: SolveContext, capacity: Capacities, itineraries: list[Itinerary | None], plan: Plan,
        control: Control,
    ) -> None:  # fmt: skip
        self.context, self.capacity, self.itineraries, self.control = context, capacity, itineraries, control
        self.situation, self.lots = context.situation, context.situation.lots
        self.room = capacity - context.loads(plan)
        self._times = SpokenTimes(self.situation.instance)

    def explain(self) -> dict[int, Reason]:
        """By row of the cargo table."""
        behind = [lot for lot, rows in enumerate(self.itineraries) if not rows]
        reasons = {lot: self._pinned(lot) for lot in behind if self.lots[lot].pinned}
        best = self._search(self.context.pricer, [lot for lot in behind if lot not in reasons], self.capacity)
        reasons |= {lot: self._despite(lot, found) for lot, found in best.items() if len(found.legs)}
        stuck = [lot for lot, found in best.items() if found.bound == math.inf]
        for explanation in (self._works, self._too_late, self._obstacles, self._too_slow, self._no_itinerary):
            if stuck := [lot for lot in stuck if lot not in reasons]:
                reasons |= explanation(stuck)
        return {lot: reasons.get(lot, _UNKNOWN) for lot in behind}

    def _search(self, pricer: Pricer, lots: list[int], room: Capacities) -> dict[int, _Best]:
        """A promised lot that is refused may break its limits."""
        demands, commodities = self.context.arrays.demands, self.context.commodities
        demand_of = np.full((len(commodities), WAIVED + 1), -1)
        demand_of[demands["commodity"], demands["tier"]] = np.arange(len(demands))
        tiers = demand_of[commodities.of_lot[lots]]
        wanted = np.where([self.itineraries[lot] is None for lot in lots], tiers.max(axis=1), tiers[:, KEPT])
        asked = np.unique(wanted[wanted >= 0])
        priced = pricer.cheapest(
            asked, np.full(len(asked), np.inf), room, self.control, self.context.first_tolerance
        )
        none = np.zeros(0, int)
        best = {
            demand: _Best(math.inf, bound, none)
            for demand, bound in zip(asked.tolist(), priced.bound.tolist(), strict=True)
        }
        for column, demand in enumerate(asked[priced.asker].tolist()):
            cost = float(priced.found.columns["cost"][column])
            best[demand] = _Best(cost, best[demand].bound, legs_of(priced.found, column))
        return {
            lot: best.get(demand, _Best(math.inf, math.inf, none))
            for lot, demand in zip(lots, wanted.tolist(), strict=True)
        }

    def _pinned(self, lot: int) -> Reason:
        if self.itineraries[lot] is not None:
            return Reason("pinned", "it is pinned to its old plan, in which it waits")
        legs = self.context.timetable.leg_of_row[list(self.lots[lot].old_rest or ())]
        return self._crowded_out(lot, legs, "the itinerary that it is pinned to")

    def _despite(self, lot: int, best: _Best) -> Reason:
        if self.itineraries[lot] is not None:
            stay, rows = self.situation.value(lot, ()), tuple(self.context.timetable.rows[best.legs].tolist())
            if not stay.waived and (cost := self.situation.value(lot, rows).cost) >= stay.cost * (1 - 1e-9):
                text = "waiting costs no more than the best itinerary found for it"
                return Reason("cheaper_to_wait", f"{text} ({stay.cost:g} against {cost:g})")
        return self._crowded_out(lot, best.legs, "its best itinerary")

    def _crowded_out(self, lot: int, legs: Indices, itinerary: str) -> Reason:
        rows = self.context.timetable.rows[legs[self.room[legs] < self.lots[lot].cargo.weight]].tolist()
        if not rows:
            return Reason("not_placed", "it has an itinerary with room, but the method did not give it one")
        names, table = self.situation.instance.node_names(), self.situation.legs
        trains: dict[str, str] = {}
        for row in rows:
            leg = table[row]
            train = f"train {leg.train_number}" if leg.train_number else f'leg "{leg.id}"'
            where = f"from {names.label(leg.from_)} at {self._times.short(leg.depart)}"
            trains.setdefault(train, f"{train} {where} (with {_some(self._aboard[row], ', ')})")
        full = [FullLeg(leg=table[row].id, cargo=self._aboard[row]) for row in rows]
        text = f"crowded out: {itinerary} has no room on {_some(list(trains.values()), '; ')}"
        return Reason("crowded_out", text, full_legs=full)

    @cached_property
    def _aboard(self) -> dict[int, list[str]]:
        aboard = defaultdict(list)
        for lot, rows in zip(self.lots, self.itineraries, strict=True):
            for row in rows or ():
                aboard[row].append(lot.cargo.id)
        return aboard

    def _works(self, stuck: list[int]) -> dict[int, Reason]:
        if not (self.capacity < 0).any():
            return {}
        reason = Reason("window", "every itinerary it could take rides a leg that the works close")
        best = self._search(self.context.pricer, stuck, self.context.timetable.capacity)
        return {lot: reason for lot, found in best.items() if len(found.legs)}

    def _obstacles(self, stuck: list[int]) -> dict[int, Reason]:
        obstacles = Obstacles(self.context.timetable)
        found = ((lot, _UNKNOWN if self.control.expired() else obstacles.of(self.lots[lot])) for lot in stuck)
        return {lot: reason for lot, reason in found if reason}

    def _too_late(self, stuck: list[int]) -> dict[int, Reason]:
        """Refused lots that would have an itinerary but for their deadline."""
        lots = [lot for lot in self._unpromised(stuck) if self.itineraries[lot] is None]
        lots = [lot for lot in lots if self.lots[lot].cargo.deadline is not None]
        reasons, times = {}, self._times
        for number, best in self._timed_search(lots, "deadline", wait_rate=1.0).items():
            lot = self.lots[number]
            arrival, deadline = (
                min(lot.since + best.cost, self._arrival_by_waiting(lot)),
                lot.cargo.deadline or 0.0,
            )
            if deadline + TIME_TOLERANCE < arrival < math.inf:
                least = (
                    "at best it"
                    if arrival <= lot.since + best.bound * (1 + 1e-3)
                    else "the best itinerary found"
                )
                arrives = "arrives" if arrival < self.context.arrays.horizon else "is expected"
                text = f"cannot meet its deadline of {times.short(deadline)}: {least} {arrives}"
                text += f" at {times.short(arrival)}, {times.length(arrival - deadline)} too late"
                reasons[number] = Reason("deadline", text, best_arrival=round(arrival, 9))
        return reasons

    def _arrival_by_waiting(self, lot: OpenLot) -> float:
        """Infinite if anything but its deadline forbids that."""
        costs, horizon, ends = (
            self.situation.costs,
            self.context.arrays.horizon,
            (lot.node, lot.cargo.destination),
        )
        if lot.limits.latest < horizon - TIME_TOLERANCE or lot.earliest == math.inf:
            return math.inf
        travel = costs.travel(*ends)
        in_time = travel - costs.usual_wait(*ends) <= lot.limits.max_transit + TIME_TOLERANCE
        return horizon + travel if in_time else math.inf

    def _too_slow(self, stuck: list[int]) -> dict[int, Reason]:
        """Lots that would have an itinerary but for `max_transit`."""
        lots = [lot for lot in self._unpromised(stuck) if self.lots[lot].limits.max_transit < math.inf]
        reasons, length = {}, self._times.length
        for lot, best in self._timed_search(lots, "max_transit", wait_rate=0.0).items():
            if len(best.legs):
                least = (
                    "at best it" if best.cost <= best.bound * (1 + 1e-3) else "the quickest itinerary found"
                )
                limit = length(self.lots[lot].limits.max_transit)
                text = f"cannot meet max_transit of {limit}: {least} takes {length(best.cost)}"
                reasons[lot] = Reason("max_transit", text, best_transit=round(best.cost, 9))
        return reasons

    def _unpromised(self, lots: list[int]) -> Iterable[int]:
        return (lot for lot in lots if not self.lots[lot].promised)

    def _timed_search(self, lots: list[int], without: str, wait_rate: float) -> dict[int, _Best]:
        if not lots:
            return {}
        context = self.context
        arrays = _timed(context.arrays, without, wait_rate)
        return self._search(
            Pricer.unpriced(arrays, context.weight, context.grid.grade, context.threads), lots, self.capacity
        )

    def _no_itinerary(self, stuck: list[int]) -> dict[int, Reason]:
        instance, legs, reasons = self.situation.instance, self.context.arrays.legs, {}
        handling = ["the stops where trains load and unload"] * (not (legs["load"] & legs["unload"]).all())
        for number in stuck:
            cargo, rules = self.lots[number].cargo, ["its weight", *handling, "the dwell limits"]
            limits = {
                "max_wait": cargo.max_wait,
                "its route": cargo.route or None,
                "max_transit": cargo.max_transit,
            }
            limits |= {"its deadline": cargo.deadline, "max_legs": instance.max_legs or cargo.max_legs}
            if not self.lots[number].promised or self.itineraries[number] is not None:
                rules += [name for name, limit in limits.items() if limit is not None]
            start = instance.node_names().label(self.lots[number].node)
            text = f"no chain of legs from {start} suits {', '.join(rules[:-1])} and {rules[-1]}"
            reasons[number] = Reason("no_itinerary", f"{text}, even with no other cargo")
        return reasons


def _some(names: list[str], separator: str) -> str:
    return separator.join(names[:_NAMED]) + (
        f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    )


def _timed(arrays: NetworkArrays, without: str, wait_rate: float) -> NetworkArrays:
    """The same rules but for one limit, with the time to arrival as the objective."""
    legs, demands = arrays.legs.copy(), arrays.demands.copy()
    legs["ride"], legs["rate"] = np.minimum(legs["arrive"], arrays.horizon) - legs["depart"], 0
    demands[without] = demands["due"] = np.inf
    demands["priority"], demands["wait_rate"], demands["transfer"], demands["constant"] = 1, wait_rate, 0, 0
    timed = arrays._replace(legs=legs, demands=demands, moving=1.0, dwell=1.0, remaining=1.0)
    return timed._replace(undelivered=0.0, transfers=0.0, lateness=0.0)
