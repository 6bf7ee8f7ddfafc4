"""What a re-plan changes and why, and what a dispatcher should know about its events and pins."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from graphops.core.arrays import Floats
from graphops.core.wording import some_ids
from graphops.kinds.network.model import NO_LEG, Itinerary, NetworkModel, Plan, Value
from graphops.kinds.network.model.capacity import exceeds, tightest, too_full
from graphops.kinds.network.model.events import altered_legs, differs
from graphops.schema.network.events import Event, EventTargets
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
    known = {lot.id for lot in cargo}
    applied = {
        "pin": [cargo[lot].id for lot in np.flatnonzero(network.lots.pinned)],
        "change_cost": network.change_cost,
        "old_plan": [old for old in terms.old_plan if old.id in known],
        "altered_legs": altered_legs(network.printed, network.timetable),
    }
    return terms.model_copy(update=applied)


def recorded_trips(network: NetworkModel, plan: Plan) -> list[dict[str, Any]]:
    """The fields of a `RecordedTrip` for each vehicle that either plan rides, or that has an event."""
    printed, running, limits = network.printed, network.timetable, list(network.instance.limits)
    wanted = differs(printed, running)
    wanted[plan.legs] = wanted[network.old_plan.legs] = True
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
    causes, changes = _Causes(network, loads), []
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

    def __init__(self, network: NetworkModel, loads: Floats) -> None:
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
        for entry in range(old.offsets[lot] + network.lots.ridden.sizes[lot], old.offsets[lot + 1]):
            row = int(old.legs[entry])
            train, place = self._train(row), self._station(row)
            if timetable.shut[row]:
                return "own_train", row, f"the works stop {train} at {place}"
            if timetable.cancelled[row]:
                return "own_train", row, f"{train} is cancelled{self._cancelled_from(row)}"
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
                return "own_train", row, f"{self._train(row)} runs {late} late"
        if gains:
            return "improved", NO_LEG, "a better itinerary is open to it"
        return "made_room", NO_LEG, "it was moved to make room for other cargo"

    def _too_small(self, row: int, load: Floats) -> _Cause:
        capacity = self._timetable.capacity[row]
        limit = int(tightest(load, capacity))
        takes = f"takes only {self._timetable.amount(limit, capacity[limit])}"
        return "own_train", row, f"{self._train(row)} {takes} from {self._station(row)}"

    def _cancelled_from(self, row: int) -> str:
        """The station from which a leg's train does not run; nothing if that is where it starts."""
        timetable = self._timetable
        trip = timetable.trains[timetable.train_of[row]]
        first = trip.index(row)
        while first and timetable.cancelled[trip[first - 1]]:
            first -= 1
        return f" from {self._station(trip[first])}" if first else ""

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


def event_warnings(network: NetworkModel, terms: ReplanTerms) -> Iterator[str]:
    """Where the events may not mean what was intended, and which pins were dropped."""
    timetable, ridden, cargo = network.timetable, network.lots.ridden, network.instance.cargo

    def riders(rows: list[int]) -> dict[int, list[str]]:
        return {row: [cargo[lot].id for lot in lots] for row, lots in ridden.riders(rows).items()}

    targets = EventTargets(timetable.legs, timetable.trips)
    for event in terms.events:
        if event not in terms.old_events:
            yield from _about_event(network, targets, event, riders(targets.rows(event)))
    loads, changed = network.loads(ridden), (timetable.capacity != network.printed.capacity).any(axis=1)
    for row, lots in riders(np.flatnonzero(changed & too_full(loads, timetable.capacity)).tolist()).items():
        limit = int(tightest(loads[row], timetable.capacity[row]))
        carried = f"{timetable.amount(limit, loads[row, limit])} ({some_ids(lots)})"
        above = f"above its new capacity of {timetable.capacity[row, limit]:g}"
        yield f'leg "{timetable.ids[row]}" is taken to have left with {carried}, {above}'
    for lot, why in network.dropped_pins.items():
        yield f'the pin on cargo "{lot}" is dropped: {why}'


def _about_event(
    network: NetworkModel, targets: EventTargets, event: Event, riders: Mapping[int, list[str]]
) -> Iterator[str]:
    """`riders` holds the lots that have ridden each leg of the event, in running order."""
    clock, at, rows = SpokenTimes(network.instance).short, event.at or 0.0, list(riders)
    legs, depart, arrive = network.timetable.legs, network.timetable.depart, network.timetable.arrive
    first, last, trip = rows[0], rows[-1], legs[rows[0]].trip
    named = f'leg "{event.leg}"' if event.leg else f'train "{event.trip}"'
    runs = targets.runs(event.trip or "")
    to_come = [run[0] for run in runs if legs[run[0]].trip != trip and arrive[run[-1]] >= at]
    sooner = any(depart[other] < depart[first] for other in to_come)
    if to_come and (event.trip != trip or sooner or arrive[last] <= at):
        others = some_ids(legs[other].trip or legs[other].id for other in to_come)
        run = f'trip "{trip}", due out at {clock(legs[first].depart)}'
        yield f"{named} is taken to be {run}; for another run, name {others}"
    if gone := [row for row in rows if depart[row] < at - TIME_TOLERANCE]:
        carried, aboard = list(dict.fromkeys(lot for row in gone for lot in riders[row])), riders[gone[-1]]
        if arrive[last] <= at:
            state = f"finished its run, with {some_ids(carried) or 'no cargo'} aboard on the way"
        else:
            state = f"left, with {some_ids(aboard) or 'no cargo'} aboard"
            if set_down := [lot for lot in carried if lot not in aboard]:
                state += f" and {some_ids(set_down)} set down"
        yield (
            f"{named} was due out at {clock(depart[first])}, before the event at {clock(at)}, so it is "
            f"taken to have {state}; if it had not, give an earlier time with --at, or `at` in the events"
        )
    if event.trip and (legs[last].runs_on or depart[last] >= network.timetable.horizon - TIME_TOLERANCE):
        yield f"{named} runs on after this plan ends; give the event to the next plan too"
