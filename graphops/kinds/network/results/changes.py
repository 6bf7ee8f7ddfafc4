"""What a re-plan changes and why, and what its result records for the next."""

from typing import Any

import numpy as np

from graphops.core.arrays import Floats
from graphops.kinds.network.model import NO_LEG, Itinerary, NetworkModel, Plan, Value
from graphops.kinds.network.model.capacity import exceeds, tightest, too_full
from graphops.kinds.network.model.events import altered_legs, differs
from graphops.kinds.network.model.timetable import NO_CLOSURE
from graphops.schema.network.events import EventTargets
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.recorded_trips import RecordedTrip
from graphops.schema.network.replan import ReplanTerms
from graphops.schema.network.result import ArrivalChange, CargoPlan, ChangeCause, ChangedLot
from graphops.schema.network.spoken_times import SpokenTimes

_Cause = tuple[ChangeCause, int, str]
"""Why a lot changed, the row of the leg at fault if there is one, and the cause in words."""


def terms_applied(network: NetworkModel, terms: ReplanTerms) -> ReplanTerms:
    """The terms of a re-plan as its result records them, for `verify` and the next re-plan."""
    cargo = network.instance.cargo
    known, targets = {lot.id for lot in cargo}, EventTargets(network.printed.legs, network.printed.trips)
    first_legs = (targets.legs[targets.rows(event)[0]] for event in terms.events)
    applied = {
        "pin": [cargo[lot].id for lot in np.flatnonzero(network.lots.pinned)],
        "change_cost": network.change_cost,
        "old_plan": [old for old in terms.old_plan if old.id in known],
        "trips_chosen": [leg.trip or leg.id for leg in first_legs],
        "altered_legs": altered_legs(network.printed, network.timetable),
    }
    return terms.model_copy(update=applied)


def recorded_trips(network: NetworkModel, plan: Plan) -> list[dict[str, Any]]:
    """The fields of a `RecordedTrip` for each vehicle that either plan rides, or that has an event."""
    printed, running, limits = network.printed, network.timetable, list(network.instance.limits)
    wanted = differs(printed, running)
    wanted[plan.legs] = wanted[network.old_plan.legs] = wanted[network.withdrawn.plan.legs] = True
    if network.terms:
        targets = EventTargets(printed.legs, printed.trips)
        wanted[[row for event in network.terms.events for row in targets.rows(event)]] = True
    trains = (printed.trains[train] for train in np.unique(printed.train_of[wanted]).tolist())
    return [RecordedTrip.of([printed.legs[row] for row in rows], limits) for rows in trains]


def old_arrival(network: NetworkModel, lot: int) -> float | None:
    """When a lot was to arrive by the old plan, or was expected to; None if that gave it no time."""
    entry, worked_out = network.old_entries[lot], float(network.old_arrival[lot])
    if entry and entry.stated_arrival is not None:
        return entry.stated_arrival
    return worked_out if worked_out < np.inf else None


def arrival_changes(network: NetworkModel, terms: ReplanTerms, cargo: list[CargoPlan]) -> list[ArrivalChange]:
    """Who to tell of a re-plan that gives each lot its entry in `cargo`. The withdrawn come last."""
    old_horizon = network.timetable.horizon if terms.old_horizon is None else terms.old_horizon
    changes: list[dict[str, object]] = []
    for lot, (old, new) in enumerate(zip(network.old_entries, cargo, strict=True)):
        before, after = (
            old_arrival(network, lot),
            new.expected_arrival if new.arrival is None else new.arrival,
        )
        was_refused, is_refused = (one and one.status in ("refused", "stranded") for one in (old, new))
        was_estimate = before is not None and before >= old_horizon - TIME_TOLERANCE
        if old is None:
            change = "new"
        elif was_refused != is_refused:
            change = "refused" if is_refused else "accepted"
        elif after is not None and (before is None or abs(after - before) > 10 * TIME_TOLERANCE):
            change = "moved"
        else:
            continue
        changes.append(
            {"id": new.id, "change": change, "old_arrival": before, "old_is_estimate": was_estimate}
            | {"arrival": after, "is_estimate": new.expected_arrival is not None}
        )
    changes += [
        {"id": old.id, "change": "withdrawn", "old_is_estimate": old.expected_arrival is not None}
        | {"old_arrival": old.expected_arrival if old.arrival is None else old.arrival}
        for old in network.instance.withdrawn()
    ]
    return list(map(ArrivalChange.model_validate, changes))


def changed_lots(network: NetworkModel, plan: Plan, loads: Floats) -> list[ChangedLot]:
    """Each promised lot to which a plan gives other legs, with the cause. `loads` are the plan's."""
    state = network.lots
    rests = plan.rest(state.ridden.sizes)
    lots = np.flatnonzero(network.followed & ~network.unchanged(np.arange(len(state)), rests)).tolist()
    old_values = network.values([(lot, state.old_rest.legs_of(lot)) for lot in lots])
    new_values = network.values([(lot, rests.legs_of(lot)) for lot in lots])
    causes, changes = _Causes(network, plan, loads), []
    for lot, old, new in zip(lots, old_values, new_values, strict=True):
        entry = network.old_entries[lot]
        assert entry is not None
        new = None if plan.refused[lot] else new
        cause, row, detail = causes.obstacle(lot) or causes.choice(lot, rests.legs_of(lot), old, new)
        changes.append(
            ChangedLot(
                id=entry.id,
                old_legs=entry.legs or [],
                old_arrival=old_arrival(network, lot),
                cause=cause,
                train=None if row == NO_LEG else network.timetable.legs[row].train_number,
                detail=detail,
            )
        )
    return changes


class _Causes:
    """Finds why a lot no longer rides its old itinerary."""

    def __init__(self, network: NetworkModel, plan: Plan, loads: Floats) -> None:
        self._plan, replan = plan, getattr(network.instance, "replan", None)
        self._old = {old.id: old for old in replan.plan.cargo} if replan else {}
        self._network, self._timetable, self._loads = network, network.timetable, loads
        times, old = SpokenTimes(network.instance), network.old_plan
        self._clock, self._span = times.short, times.length
        self._names = network.instance.node_names()
        self._caught = network.catches(old.owner, old)
        self._too_big = too_full(network.orders.use[old.owner], network.timetable.capacity[old.legs])

    def obstacle(self, lot: int) -> _Cause | None:
        """The first thing that would keep a lot from its old legs, even if it were alone."""
        network, timetable, old = self._network, self._timetable, self._network.old_plan
        if network.lots.old_rest.refused[lot]:
            return "own_train", NO_LEG, "one of its legs is no longer in the timetable"
        if (missed_leg := int(network.missed[lot])) in network.lots.old_rest.legs_of(lot)[:1]:
            return (
                "not_loaded",
                missed_leg,
                f"{self._train(missed_leg)} left {self._station(missed_leg)} without it",
            )
        if changed := self._order_changed(lot):
            return "order_changed", NO_LEG, f"its order has changed: {changed}"
        for entry in range(old.offsets[lot] + network.lots.ridden.sizes[lot], old.offsets[lot + 1]):
            row = int(old.legs[entry])
            train, place = self._train(row), self._station(row)
            first = self._cancelled_from(row) if timetable.cancelled[row] else row
            if timetable.cancelled[row] and timetable.closed_by[row] != NO_CLOSURE:
                return "own_train", row, f"{self._closure(row, 'stop')} {train} at {self._station(first)}"
            if timetable.cancelled[row]:
                starts = first == timetable.trains[timetable.train_of[row]][0]
                return (
                    "own_train",
                    row,
                    f"{train} is cancelled{'' if starts else f' from {self._station(first)}'}",
                )
            if not self._caught[entry]:
                missed = f"it misses {train} from {place} at {self._clock(timetable.depart[row])}"
                return "missed_connection", row, f"{missed}: {self._too_late(lot, old.before[entry], row)}"
            if not network.rideable[row]:
                leaves = f"{train} now leaves {place} at {self._clock(timetable.depart[row])}"
                return "own_train", row, f"{leaves}, past the horizon"
            if self._too_big[entry]:
                return self._too_small(row, network.orders.use[lot])
        return None

    def choice(self, lot: int, rest: Itinerary, old: Value | None, new: Value | None) -> _Cause:
        """Why the plan gives a lot `rest`, though it could have ridden its old legs alone.

        `old` and `new` are the values of the two; None for one that is not allowed, or for a refusal.
        """
        network, timetable, then = self._network, self._timetable, self._network.old_objective.timetable
        old_rest, use = network.lots.old_rest.legs_of(lot), network.orders.use[lot]
        left = np.array([row for row in old_rest if row not in rest], int)
        full = left[too_full(self._loads[left] + use, timetable.capacity[left])].tolist()
        for row in full:
            load = np.where(timetable.capacity[row] < then.capacity[row], self._loads[row] + use, 0)
            if exceeds(load, timetable.capacity[row]).any():
                return self._too_small(row, load)
        gains = new is not None and (old is None or new < old)
        if full and not gains:
            return (
                "made_room",
                full[0],
                f"it makes room on {self._train(full[0])} from {self._station(full[0])}",
            )
        for row in reversed((*network.lots.ridden.legs_of(lot)[-1:], *old_rest)):
            if timetable.arrive[row] > then.arrive[row] + TIME_TOLERANCE:
                late = self._span(timetable.arrive[row] - network.printed.arrive[row])
                held = timetable.closed_by[row] != NO_CLOSURE
                why = f", as {self._closure(row, 'hold')} it" if held else ""
                return "own_train", row, f"{self._train(row)} runs {late} late{why}"
        entry = self._old[network.instance.cargo[lot].id]
        if (old is None or old.shortfall) and not entry.limits_waived and entry.arrival is not None:
            return "order_changed", NO_LEG, "its order has changed: its old legs no longer keep to its limits"
        if gains:
            return "improved", NO_LEG, "a better itinerary is open to it"
        return "made_room", NO_LEG, "it was moved to make room for other cargo"

    def _order_changed(self, lot: int) -> str | None:
        """How a lot's row no longer fits its old legs, even as they ran when its plan was made."""
        network, orders, then = self._network, self._network.orders, self._network.old_objective.timetable
        rows, entry = list(network.old_plan.legs_of(lot)), network.old_entries[lot]
        if not rows or entry is None:
            return None
        ends, name = then.head[rows] == orders.destination[lot], self._names.name
        if then.tail[rows[0]] != orders.origin[lot]:
            return f"it now starts at {name(then.node_ids[orders.origin[lot]])}"
        if ends[:-1].any() or (entry.status == "delivered" and not ends[-1]):
            return f"it now goes to {name(then.node_ids[orders.destination[lot]])}"
        if then.depart[rows[0]] < orders.ready[lot] - TIME_TOLERANCE:
            return f"it is ready only at {self._clock(orders.ready[lot])}"
        to_come, use = rows[network.lots.ridden.sizes[lot] :], orders.use[lot]
        grown = use > [self._old[entry.id].amounts.get(limit, np.inf) for limit in then.limits]
        still_on = np.isin(to_come, self._plan.legs_of(lot))[:, None]
        others = self._loads[to_come] - still_on * use
        # What others have loaded since is no fault of the lot, unless it has grown.
        too_big = exceeds(use + grown * others, then.capacity[to_come]).any(axis=0)
        if too_big.any():
            limit = int(too_big.argmax())
            return f"its {then.limits[limit]} is now {use[limit]:g}"
        return None

    def _closure(self, row: int, verb: str) -> str:
        """As in `the works stop`, or `the closure of A – B holds`."""
        assert self._network.terms is not None
        closure = self._network.terms.all_closures[self._timetable.closed_by[row]]
        return f"the works {verb}" if closure.given is None else f"the closure of {closure.name} {verb}s"

    def _too_small(self, row: int, load: Floats) -> _Cause:
        capacity = self._timetable.capacity[row]
        limit = int(tightest(load, capacity))
        takes = f"takes only {self._timetable.amount(limit, capacity[limit])}"
        return "own_train", row, f"{self._train(row)} {takes} from {self._station(row)}"

    def _cancelled_from(self, row: int) -> int:
        """The first of the legs up to this one for which its train does not run."""
        timetable = self._timetable
        trip = timetable.trains[timetable.train_of[row]]
        first = trip.index(row)
        while first and timetable.cancelled[trip[first - 1]]:
            first -= 1
        return trip[first]

    def _too_late(self, lot: int, before: int, missed: int) -> str:
        if before == NO_LEG:
            return f"it is ready only at {self._clock(self._network.orders.ready[lot])}"
        arrives = f"{self._train(before)} arrives at {self._clock(self._timetable.arrive[before])}"
        if self._timetable.arrive[before] > self._timetable.depart[missed]:
            return arrives
        [change] = self._network.min_dwell.after(np.array([lot]), np.array([before]))
        return f"{arrives}, and a change takes {self._span(change)}"

    def _train(self, row: int) -> str:
        return self._timetable.legs[row].label

    def _station(self, row: int) -> str:
        return self._names.name(self._timetable.legs[row].from_)
