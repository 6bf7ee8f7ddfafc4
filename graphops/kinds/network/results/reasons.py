"""Why a lot is refused or left waiting. Each reason claims only what a search or a lookup has shown."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Indices
from graphops.core.control import Control
from graphops.core.wording import some_of
from graphops.kinds.network.answer import Appraisal, Reason
from graphops.kinds.network.column_generation.arrays import KEPT, WAIVED, Assignment, NetworkArrays, Prices
from graphops.kinds.network.column_generation.columns import legs_of
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.pricing import Pricer
from graphops.kinds.network.column_generation.search import bottlenecks, overtime
from graphops.kinds.network.model import Plan, Room
from graphops.kinds.network.model.capacity import tightest
from graphops.kinds.network.results.obstacles import Obstacles
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.result import FullLeg
from graphops.schema.network.spoken_times import SpokenTimes

_NAMED = 3
_UNKNOWN = Reason("not_placed", "no itinerary was found for it in the time allowed")


def appraise(
    context: SolveContext,
    capacity: Room,
    plan: Plan,
    columns: Assignment,
    price: Prices | None,
    control: Control,
) -> Appraisal:
    """The reasons and bottlenecks of a plan, whichever method made it.

    `columns` is the same plan as column generation holds it, and `price` the worth of `capacity`, if known.
    """
    reasons = _Explainer(context, capacity, plan, capacity.less(context.loads(columns)), overtime(control))
    return Appraisal(reasons.explain(), bottlenecks(context, columns, price))


class _Best(NamedTuple):
    """A lot's best itinerary with at least one leg, were it alone. With no legs, none was found."""

    cost: float
    bound: float
    legs: Indices


class _Explainer:
    """Finds a reason for each lot that a plan refuses, or that rides nothing. `room` is what it leaves."""

    def __init__(
        self, context: SolveContext, capacity: Room, plan: Plan, room: Room, control: Control
    ) -> None:
        self.context, self.capacity, self.plan, self.room, self.control = (
            context,
            capacity,
            plan,
            room,
            control,
        )
        self.network = network = context.network
        self.lots, self.orders = network.lots, network.orders
        self._times, self._names = SpokenTimes(network.instance), network.instance.node_names()

    def explain(self) -> dict[int, Reason]:
        """The reasons, by row of the cargo table."""
        behind = np.flatnonzero(self.plan.refused | (self.plan.sizes == 0)).tolist()
        best = self._search(
            self.context.pricer, [lot for lot in behind if not self.lots.pinned[lot]], self.capacity
        )
        wishes = {lot: found.legs for lot, found in best.items() if len(found.legs)}
        reasons = dict(self._cheaper_to_wait(wishes))
        for lot in filter(self.lots.pinned.__getitem__, behind):
            if self.plan.refused[lot]:
                wishes[lot] = self.context.departures.of_row[list(self.lots.old_rest.legs_of(lot))]
            else:
                reasons[lot] = Reason("pinned", "it is pinned to its old plan, in which it waits")
        reasons.update(self._crowded_out({lot: legs for lot, legs in wishes.items() if lot not in reasons}))
        stuck = [lot for lot, found in best.items() if found.bound == math.inf]
        for explanation in (self._works, self._too_late, self._obstacles, self._too_slow, self._no_itinerary):
            if stuck := [lot for lot in stuck if lot not in reasons]:
                reasons.update(explanation(stuck))
        return {lot: reasons.get(lot, _UNKNOWN) for lot in behind}

    def _search(self, pricer: Pricer, lots: list[int], room: Room) -> dict[int, _Best]:
        """The best itinerary of each lot alone. One that is promised and refused may break its limits."""
        demands, commodities = self.context.arrays.demands, self.context.commodities
        demand_of = np.full((len(commodities), WAIVED + 1), -1)
        demand_of[demands["commodity"], demands["tier"]] = np.arange(len(demands))
        tiers = demand_of[commodities.of_lot[lots]]
        wanted = np.where(self.plan.refused[lots], tiers.max(axis=1), tiers[:, KEPT])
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

    def _cheaper_to_wait(self, wishes: dict[int, Indices]) -> Iterator[tuple[int, Reason]]:
        """`wishes` holds the best itinerary of each lot, by the numbers of `Departures`."""
        lots, rows = (
            np.array([lot for lot in wishes if not self.plan.refused[lot]], int),
            self.context.departures.rows,
        )
        timetable = self.network.timetable
        stay = self.network.assess(lots, Plan.of([()] * len(lots)))
        go = self.network.assess(lots, Plan.of(rows[wishes[lot]].tolist() for lot in lots.tolist()))
        for place in np.flatnonzero(~stay.waived & (go.cost >= stay.cost * (1 - 1e-9))):
            lot = int(lots[place])
            first, last = rows[wishes[lot][[0, -1]]].tolist()
            start = f"{timetable.legs[first].label} at {self._times.short(timetable.depart[first])}"
            if timetable.head[last] != self.orders.destination[lot]:
                start += f", only as far as {self._names.label(timetable.legs[last].to)},"
            text = f"it waits for the next plan: sending it off on {start} would cost at least as much"
            yield lot, Reason("cheaper_to_wait", text)

    def _crowded_out(self, wishes: dict[int, Indices]) -> Iterator[tuple[int, Reason]]:
        timetable, cargo, rows_of = (
            self.network.timetable,
            self.network.instance.cargo,
            self.context.departures.rows,
        )
        full = {
            lot: rows_of[legs[~self.room.takes(self.orders.use[lot], legs)]].tolist()
            for lot, legs in wishes.items()
        }
        riders = self.plan.riders(row for rows in full.values() for row in rows)
        aboard = {row: [cargo[lot].id for lot in lots] for row, lots in riders.items()}
        for lot, rows in full.items():
            if not rows:
                yield (
                    lot,
                    Reason("not_placed", "it has an itinerary with room, but the method did not give it one"),
                )
                continue
            trains: dict[str, str] = {}
            full_legs = []
            for row in rows:
                leg, limit = timetable.legs[row], self._binding(lot, row)
                where = f"from {self._names.label(leg.from_)} at {self._times.short(timetable.depart[row])}"
                riding = (f"full by {limit}, " if limit else "") + f"with {some_of(aboard[row], _NAMED)}"
                trains.setdefault(leg.label, f"{leg.label} {where} ({riding})")
                full_legs.append(FullLeg(leg=leg.id, cargo=aboard[row], limit=limit))
            itinerary = (
                "the itinerary that it is pinned to" if self.lots.pinned[lot] else "its best itinerary"
            )
            text = f"crowded out: {itinerary} has no room on {some_of(trains.values(), _NAMED, '; ')}"
            yield lot, Reason("crowded_out", text, full_legs=full_legs)

    def _binding(self, lot: int, row: int) -> str | None:
        """The limit by which a leg has no room for a lot; None where weight is the only one."""
        limits, left = self.network.timetable.limits, self.room.left[self.context.departures.of_row[row]]
        return limits[tightest(self.orders.use[lot], np.maximum(left, 0))] if len(limits) > 1 else None

    def _works(self, stuck: list[int]) -> Iterator[tuple[int, Reason]]:
        if not self.capacity.is_open.all():
            reason = Reason("window", "every itinerary it could take rides a leg that the works close")
            best = self._search(self.context.pricer, stuck, self.context.capacity)
            yield from ((lot, reason) for lot, found in best.items() if len(found.legs))

    def _obstacles(self, stuck: list[int]) -> Iterator[tuple[int, Reason]]:
        obstacles = Obstacles(self.network)
        for lot in stuck:
            if reason := _UNKNOWN if self.control.expired() else obstacles.of(lot):
                yield lot, reason

    def _too_late(self, stuck: list[int]) -> Iterator[tuple[int, Reason]]:
        """Refused lots that would have an itinerary but for their deadline."""
        times, hurried = (
            self._times,
            self.plan.refused & ~self.lots.promised & np.isfinite(self.orders.deadline),
        )
        for lot, best in self._timed_search([lot for lot in stuck if hurried[lot]], "deadline", 1.0).items():
            since, deadline = self.lots.since[lot], self.orders.deadline[lot]
            arrival = float(min(since + best.cost, self._arrival_by_waiting(lot)))
            if deadline + TIME_TOLERANCE < arrival < math.inf:
                is_real = arrival < self.network.timetable.horizon
                when = f"at {times.short(arrival)}" if is_real else times.not_before(arrival)
                if arrival > since + best.bound * (1 + 1e-3):
                    arrives = "the best itinerary found arrives"
                else:
                    arrives = "at best it arrives" if is_real else "it would arrive"
                text = f"cannot meet its deadline of {times.short(deadline)}: {arrives} {when}"
                text += f", {times.length(arrival - deadline)} too late"
                yield lot, Reason("deadline", text, best_arrival=round(arrival, 9))

    def _arrival_by_waiting(self, lot: int) -> float:
        """When a lot that stays put is expected; infinite if anything but its deadline forbids that."""
        travel, horizon, limits = self.network.travel, self.network.timetable.horizon, self.lots.limits
        if limits.latest[lot] < horizon - TIME_TOLERANCE or self.lots.earliest[lot] == math.inf:
            return math.inf
        start, goal = int(self.lots.node[lot]), int(self.orders.destination[lot])
        needed, wait = float(travel.to(goal)[start]), travel.wait(start, goal)
        return horizon + needed if needed - wait <= limits.max_transit[lot] + TIME_TOLERANCE else math.inf

    def _too_slow(self, stuck: list[int]) -> Iterator[tuple[int, Reason]]:
        """Lots that would have an itinerary but for `max_transit`."""
        length, limit = self._times.length, self.lots.limits.max_transit
        lots = [lot for lot in stuck if limit[lot] < math.inf and not self.lots.promised[lot]]
        for lot, best in self._timed_search(lots, "max_transit", 0.0).items():
            if len(best.legs):
                least = (
                    "at best it" if best.cost <= best.bound * (1 + 1e-3) else "the quickest itinerary found"
                )
                text = f"cannot meet max_transit of {length(limit[lot])}: {least} takes {length(best.cost)}"
                yield lot, Reason("max_transit", text, best_transit=round(best.cost, 9))

    def _timed_search(self, lots: list[int], without: str, wait_rate: float) -> dict[int, _Best]:
        """The quickest itineraries but for one limit. The wait at the origin counts at `wait_rate`."""
        if not lots:
            return {}
        context, arrays = self.context, _timed(self.context.arrays, without, wait_rate)
        return self._search(
            Pricer.unpriced(arrays, context.grids.grade, context.threads), lots, self.capacity
        )

    def _no_itinerary(self, stuck: list[int]) -> Iterator[tuple[int, Reason]]:
        instance, legs = self.network.instance, self.context.departures
        for_all = [f"its {limit}" for limit in self.network.timetable.limits]
        if not (legs.load & legs.unload).all():
            for_all.append("the stops where trains load and unload")
        for lot in stuck:
            cargo, rules = instance.cargo[lot], [*for_all, "the dwell limits"]
            limits = {
                "max_wait": cargo.max_wait,
                "its route": cargo.route or None,
                "max_transit": cargo.max_transit,
                "its deadline": cargo.deadline,
                "max_legs": instance.max_legs or cargo.max_legs,
            }
            if not (self.lots.promised[lot] and self.plan.refused[lot]):
                rules += [name for name, limit in limits.items() if limit is not None]
            start = self._names.label(self.network.timetable.node_ids[self.lots.node[lot]])
            text = f"no chain of legs from {start} suits {', '.join(rules[:-1])} and {rules[-1]}"
            yield lot, Reason("no_itinerary", f"{text}, even with no other cargo")


def _timed(arrays: NetworkArrays, without: str, wait_rate: float) -> NetworkArrays:
    """The same rules but for one limit, with the time to arrival as the objective."""
    legs, demands = arrays.legs.copy(), arrays.demands.copy()
    legs["ride"], legs["rate"] = np.minimum(legs["arrive"], arrays.horizon) - legs["depart"], 0
    demands[without] = demands["due"] = np.inf
    demands["priority"], demands["wait_rate"], demands["transfer"], demands["constant"] = 1, wait_rate, 0, 0
    timed = arrays._replace(legs=legs, demands=demands, moving=1.0, dwell=1.0, remaining=1.0)
    return timed._replace(undelivered=0.0, transfers=0.0, lateness=0.0)
