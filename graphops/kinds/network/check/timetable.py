"""The timetable and the cargo in columns: as printed, or as the events of a re-plan leave them.

A leg is known by its *row*, and a *lot* by its place in the cargo table. A *stop* is where a lot can stand:
the end of a leg, numbered as its row, or a lot's origin, numbered after all the legs. So the rules treat
boarding at the origin as they do a change of train.
"""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from itertools import chain
from operator import attrgetter
from typing import Any, Self, assert_never

import numpy as np
from numpy.typing import NDArray

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.check.loads import Capacities
from graphops.schema.network.events import Cancellation, CapacityChange, Delay, Event, EventTargets
from graphops.schema.network.legs import TIME_TOLERANCE, legs_over
from graphops.schema.network.network import Network
from graphops.schema.network.replan import PlacedWorks, ReplanTerms

NO_LEG = -1


def exceeds(time: Any, limit: Any) -> Any:
    """Whether a time is above a limit by more than rounding, for numbers or arrays. NaN is no limit."""
    return time > limit + TIME_TOLERANCE


def where(mask: Mask) -> list[int]:
    """The places at which a mask is true."""
    return list(np.flatnonzero(mask).tolist())


def _column(table: Iterable[object], name: str, dtype: type = float) -> NDArray[Any]:
    """One field of every row. Among numbers, an empty cell becomes NaN."""
    return np.array(list(map(attrgetter(name), table)), dtype=dtype)


def _dwell_limit(instance: Network, name: str) -> Callable[[str, str, str | None], float]:
    """Looks up the limit of a lot at a node after a leg, in the most particular row that gives one."""
    rows = {
        (row.cargo, row.leg): given for row in instance.dwell if (given := getattr(row, name)) is not None
    }
    at_node, usual = {node.id: getattr(node, name) for node in instance.nodes}, getattr(instance, name)

    def limit(lot: str, node: str, leg: str | None) -> float:
        given = rows.get((lot, leg)), rows.get((None, leg)), rows.get((lot, None)), at_node.get(node), usual
        return next((each for each in given if each is not None), np.inf)

    return limit


class Timetable:
    """When the legs run, what the lots ask for, and where they can stay aboard, board and get off."""

    def __init__(self, instance: Network) -> None:
        legs, cargo = instance.legs, instance.cargo
        self.instance, self.now = instance, -np.inf
        self.capacities = Capacities(instance.load_limits())
        self.nodes = np.array(instance.node_ids(), dtype=object)
        self.node_number = {node: number for number, node in enumerate(self.nodes)}

        # For each lot.
        self.lot_id, self.under_way = _column(cargo, "id", object), _column(cargo, "under_way", bool)
        self.ready, self.due = _column(cargo, "ready"), _column(cargo, "due_time")
        self.weight, self.priority = _column(cargo, "weight"), _column(cargo, "priority")
        self.max_wait, self.max_transit = _column(cargo, "max_wait"), _column(cargo, "max_transit")
        self.deadline, self.max_legs = _column(cargo, "deadline"), _column(cargo, "max_legs")
        self.max_legs[np.isnan(self.max_legs)] = instance.max_legs or np.inf
        self.parts = _column(cargo, "parts")
        self.destination = self._node_column(cargo, "destination")
        self.origin_stop = len(legs) + np.arange(len(cargo))
        self.lot_of = {name: lot for lot, name in enumerate(self.lot_id)}

        # For each leg.
        self.depart, self.cost = _column(legs, "depart"), _column(legs, "cost")
        self.from_, self.may_load = self._node_column(legs, "from_"), _column(legs, "load", bool)
        self.cancelled = _column(legs, "dropped", bool)
        self.delay = np.zeros(len(legs))
        """The last delay that was given to its own run."""
        ids = list(map(attrgetter("id"), legs))
        self.row_of = dict(zip(ids, range(len(legs)), strict=True))

        # For each stop.
        self.leg_id = np.array(ids + [None] * len(cargo), dtype=object)
        self.node = np.append(self._node_column(legs, "to"), self._node_column(cargo, "origin"))
        arrived = _column(cargo, "arrived")
        self.arrive = np.append(_column(legs, "arrive"), np.where(np.isnan(arrived), self.ready, arrived))
        self._may_unload = _column(chain(legs, cargo), "unload", bool)
        self.on_the_way = np.append(np.ones(len(legs), dtype=bool), self.under_way)
        """False at the origin of a lot that has yet to set out, where no dwell limit binds."""
        self.goes_on = self._next_legs()
        """The next leg of the vehicle that a lot is on there, or `NO_LEG`."""

        self.missed = np.full(len(cargo), NO_LEG)
        """For each lot that was left behind, the leg that went without it."""
        self.printed = self
        self._min_dwell, self._max_dwell = (
            _dwell_limit(instance, name) for name in ("min_dwell", "max_dwell")
        )

    def after(self, events: Sequence[Event], terms: ReplanTerms | None = None) -> Self:
        """The printed timetable after the events, and then the closures of `terms` as seen at their now."""
        now = terms.now if terms else -np.inf
        altered = copy(self)
        altered.now, altered.capacities = now, Capacities(self.capacities.limits)
        altered.depart, altered.arrive = self.depart.copy(), self.arrive.copy()
        altered.cancelled, altered.delay = self.cancelled.copy(), self.delay.copy()
        altered.missed = self.missed.copy()
        for left in terms.left if terms else ():
            if left.cargo in self.lot_of:
                altered.missed[self.lot_of[left.cargo]] = self.row_of.get(left.leg, NO_LEG)
        targets = EventTargets(self.instance.legs, self.instance.trips())
        for event in events:
            altered._apply(event, targets)
        if terms and terms.all_closures:
            altered._close(terms)
        return altered

    def in_the_past(self) -> Mask:
        """Whether each leg departs before `now`."""
        return np.asarray(exceeds(self.now, self.depart))

    def within_horizon(self) -> Mask:
        """Whether each leg departs within the horizon. A re-plan made before the start begins then."""
        return ((self.depart >= 0) | (-np.inf < self.now < 0)) & (self.depart < self.instance.horizon)

    def is_open(self) -> Mask:
        """Whether each leg can be newly ridden."""
        return self.within_horizon() & ~self.cancelled & ~self.in_the_past()

    def may_get_off(self) -> Mask:
        """Whether a lot can leave its vehicle at each stop. It can if the next leg is cancelled or cut."""
        allowed, aboard = self._may_unload.copy(), self.goes_on != NO_LEG
        allowed[aboard] |= (self.cancelled | self.capacities.reduced())[self.goes_on[aboard]]
        allowed[self.origin_stop] |= ~aboard[self.origin_stop]
        return allowed

    def was_left(self, lots: Indices | int, stops: Indices | int) -> Mask:
        """Whether each lot's train left its stop without it: it is then off, whatever `unload` says."""
        return np.asarray((self.missed[lots] != NO_LEG) & (self.goes_on[stops] == self.missed[lots]))

    def min_dwell(self, lots: Indices | int, stops: Indices | int) -> Floats:
        """For how long each lot must stand at its stop, unless it stays aboard."""
        return np.where(self.on_the_way[stops], self._dwell(self._min_dwell, lots, stops), 0.0)

    def max_dwell(self, lots: Indices | int, stops: Indices | int) -> Floats:
        """For how long each lot may stand at its stop, unless it stays aboard."""
        return np.where(self.on_the_way[stops], self._dwell(self._max_dwell, lots, stops), np.inf)

    def free_to_leave(self, lots: Indices | int, stops: Indices | int) -> Floats:
        """The earliest time at which each lot can board another vehicle at its stop."""
        return np.maximum(self.arrive[stops] + self.min_dwell(lots, stops), self.ready[lots])

    def runs_between(self, rows: Indices, start: float, end: float) -> Mask:
        """Whether each leg is under way at some time from `start` to `end`. To touch them does not count."""
        return np.asarray(exceeds(self.arrive[rows], start) & exceeds(end, self.depart[rows]))

    def _dwell(self, limit: Callable[..., float], lots: Indices | int, stops: Indices | int) -> Floats:
        place = self.lot_id[lots], self.nodes[self.node[stops]], self.leg_id[stops]
        return np.asarray(np.frompyfunc(limit, 3, 1)(*place), dtype=float)

    def _node_column(self, table: Iterable[object], name: str) -> Indices:
        return np.fromiter(map(self.node_number.__getitem__, map(attrgetter(name), table)), dtype=int)

    def _next_legs(self) -> Indices:
        goes_on, trips = np.full(len(self.node), NO_LEG), self.instance.trips()
        in_order = np.fromiter(chain.from_iterable(trips), dtype=int)
        goes_on[in_order[:-1]] = in_order[1:]
        goes_on[[trip[-1] for trip in trips]] = NO_LEG
        for name, row in self.instance.aboard_legs().items():
            goes_on[self.origin_stop[self.lot_of[name]]] = row
        return goes_on

    def _apply(self, event: Event, targets: EventTargets) -> None:
        rows, at = targets.rows(event), event.at or 0.0
        to_come = [row for row in rows if not exceeds(at, self.depart[row])]
        for action in event.actions:
            match action:
                case Cancellation():
                    self.cancelled[to_come] = True
                case CapacityChange(_, capacity):
                    for limit in action.limits(self.instance.leg_columns):
                        self.capacities.capacity[to_come, limit] = capacity
                case Delay(duration):
                    self._delay(rows, duration, at, targets)
                case _:
                    assert_never(action)

    def _delay(self, named: list[int], delay: float, at: float, targets: EventTargets) -> None:
        """From the time `at` on, delay the `named` legs and the rest of their runs against the printed times.

        Any other leg that their vehicles go on to waits until every portion of its train is in.
        """
        printed, legs = self.printed, self.instance.legs
        late, pending, done = set(named), set(named), set()
        while pending:
            train = targets.portions(min(pending, key=lambda row: (legs[row].depart, legs[row].arrive, row)))
            is_late, leaves = not late.isdisjoint(train), at
            for row in train:
                trip = targets.trip_of(row)
                ran = [before for before in trip[: trip.index(row)] if not self.cancelled[before]]
                leaves = max([leaves, *self.arrive[ran[-1:]]])
            for row in train:
                if is_late:
                    self.delay[row] = delay
                if (after := int(self.goes_on[row])) != NO_LEG:
                    pending.add(after)
                    if is_late and legs[after].run == legs[row].run:
                        late.add(after)
                if self.cancelled[row]:
                    continue
                if not exceeds(at, self.depart[row]):
                    shift = max(printed.depart[row] + self.delay[row], leaves) - printed.depart[row]
                    self.depart[row] = printed.depart[row] + shift
                    self.arrive[row] = printed.arrive[row] + shift
                elif is_late and exceeds(self.arrive[row], at):
                    self.arrive[row] = max(printed.arrive[row] + delay, at)
            done.update(train)
            pending -= done

    def _close(self, terms: ReplanTerms) -> None:
        """Take the closed legs in order of departure. Each stops its train, drops out, or holds it."""
        legs, stopped = self.instance.legs, np.isin(self.leg_id[: len(self.depart)], terms.stopped)
        over = [np.array(legs_over(legs, closure.sections), dtype=int) for closure in terms.all_closures]

        def closed(closure: PlacedWorks, rows: Indices) -> Indices:
            # A leg that had left when the closure became known did run, unless the works were planned for it.
            had_left = exceeds(terms.now if closure.given is None else closure.given, self.depart[rows])
            planned = self.printed.runs_between(rows, closure.start, closure.end) & (closure.given is None)
            inside = self.runs_between(rows, closure.start, closure.end) & ~self.cancelled[rows]
            return rows[inside & (~had_left | planned | stopped[rows])]

        while met := [
            (self.printed.depart[row], row, ("stop", "wait", "resume").index(closure.trains), number)
            for number, (closure, rows) in enumerate(zip(terms.all_closures, over, strict=True))
            for row in closed(closure, rows).tolist()
        ]:
            _, row, _, number = min(met)
            self._meet(row, terms.all_closures[number])
        self.cancelled |= stopped

    def _meet(self, row: int, closure: PlacedWorks) -> None:
        legs, late, came = self.instance.legs, closure.end - self.depart[row], row
        while row != NO_LEG:
            if closure.trains != "wait":
                self.cancelled[row] = True
            elif not self.cancelled[row]:
                if legs[row].run != legs[came].run:
                    late = max(self.arrive[came] - self.depart[row], 0.0)
                self.depart[row], self.arrive[row], came = (
                    self.depart[row] + late,
                    self.arrive[row] + late,
                    row,
                )
            row = NO_LEG if closure.trains == "resume" else int(self.goes_on[row])
