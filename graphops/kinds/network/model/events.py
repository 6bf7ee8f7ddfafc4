"""What events and closures do to a timetable."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import assert_never

import numpy as np

from graphops.core.arrays import Floats, Mask
from graphops.kinds.network.model.capacity import WEIGHT
from graphops.kinds.network.model.plan import pick
from graphops.kinds.network.model.timetable import NO_CLOSURE, NO_LEG, Timetable
from graphops.schema.network.events import Cancellation, CapacityChange, Delay, Event, EventTargets
from graphops.schema.network.legs import TIME_TOLERANCE, legs_over
from graphops.schema.network.replan import AlteredLeg, PlacedWorks, ReplanTerms


def running_timetable(printed: Timetable, terms: ReplanTerms | None) -> Timetable:
    """The timetable as it runs under the terms of a re-plan, if there are any."""
    return after_events(printed, terms.events, terms) if terms else printed


def after_events(printed: Timetable, events: Sequence[Event], terms: ReplanTerms | None = None) -> Timetable:
    """The timetable once `events` have applied in order, and then any closures of `terms`."""
    if not (events or (terms and terms.all_closures)):
        return printed
    changed = ("depart", "arrive", "capacity", "cancelled")
    running = replace(printed, **{name: getattr(printed, name).copy() for name in changed})
    targets = EventTargets(printed.legs, printed.trips)
    delays = np.zeros(len(printed))
    for event in events:
        _apply(event, targets, delays, printed, running)
    if terms and terms.all_closures:
        running = _Closures(printed, running, terms).applied()
    curtailed = running.cancelled | (running.capacity < printed.capacity).any(axis=1)
    unload = printed.unload | pick(curtailed, printed.next_leg, False)
    return replace(running, curtailed=curtailed, unload=unload)


def differs(printed: Timetable, running: Timetable) -> Mask:
    """Which legs do not run as printed."""
    retimed = (running.depart != printed.depart) | (running.arrive != printed.arrive)
    return (
        (running.cancelled != printed.cancelled)
        | retimed
        | (running.capacity != printed.capacity).any(axis=1)
    )


def altered_legs(printed: Timetable, running: Timetable) -> list[AlteredLeg]:
    """The legs that do not run as printed, as a result records them."""
    return [
        AlteredLeg(
            id=running.ids[row],
            depart=running.depart[row],
            arrive=running.arrive[row],
            capacity=running.capacity[row, WEIGHT],
            limits={
                name: figure if figure < np.inf else None
                for name, figure in zip(running.limits[1:], running.capacity[row, 1:].tolist(), strict=True)
            },
            cancelled=bool(running.cancelled[row]),
        )
        for row in np.flatnonzero(differs(printed, running))
    ]


def _apply(
    event: Event, targets: EventTargets, delays: Floats, printed: Timetable, running: Timetable
) -> None:
    """`delays` holds, for each leg, the last delay that was given to its own run."""
    rows, at = np.array(targets.rows(event)), event.at or 0.0
    to_come = rows[running.depart[rows] >= at - TIME_TOLERANCE]
    for action in event.actions:
        match action:
            case Cancellation():
                running.cancelled[to_come] = True
            case CapacityChange(_, capacity):
                for limit in action.limits(printed.leg_columns):
                    running.capacity[to_come, limit] = capacity
            case Delay(duration):
                late = _onward(rows.tolist(), targets, printed, same_run=True)
                delays[list(late)] = duration
                _retime(late, at, targets, delays, printed, running)
            case _:
                assert_never(action)


def _onward(rows: Iterable[int], targets: EventTargets, printed: Timetable, same_run: bool) -> set[int]:
    """These legs, and all that follow them on their vehicles or run coupled to any that do."""
    found: set[int] = set()
    waiting = list(rows)
    while waiting:
        if (row := waiting.pop()) not in found:
            found.add(row)
            waiting += targets.portions(row)
            after = int(printed.next_leg[row])
            if after != NO_LEG and not (same_run and printed.legs[after].run != printed.legs[row].run):
                waiting.append(after)
    return found


def _retime(
    late: set[int], at: float, targets: EventTargets, delays: Floats, printed: Timetable, running: Timetable
) -> None:
    """Run the `late` legs behind their printed times. What happened before `at` stays.

    The later runs of their vehicles only wait for them, so a layover absorbs as much as it can.
    """

    def comes_in(row: int) -> float:
        trip = targets.trip_of(row)
        earlier = (before for before in reversed(trip[: trip.index(row)]) if not running.cancelled[before])
        return next((running.arrive[before] for before in earlier), at)

    for row in targets.in_running_order(_onward(late, targets, printed, same_run=False)):
        if running.cancelled[row]:
            continue
        if running.depart[row] >= at - TIME_TOLERANCE:
            portions_in = map(comes_in, targets.portions(row))
            running.depart[row] = max(printed.depart[row] + delays[row], at, *portions_in)
            running.arrive[row] = printed.arrive[row] + (running.depart[row] - printed.depart[row])
        elif row in late and running.arrive[row] > at + TIME_TOLERANCE:
            running.arrive[row] = max(printed.arrive[row] + delays[row], at)


class _Closures:
    """Follows each train that meets a closure along its trip, and stops or holds it there."""

    def __init__(self, printed: Timetable, running: Timetable, terms: ReplanTerms) -> None:
        self._printed, self._terms = printed, terms
        self._running = replace(running, closed_by=printed.closed_by.copy())
        self._closures = terms.all_closures
        self._stopped = {printed.row_of[leg] for leg in terms.stopped if leg in printed.row_of}
        self._over = [set(legs_over(printed.legs, closure.sections)) for closure in self._closures]

    def applied(self) -> Timetable:
        printed = self._printed
        for train in np.unique(printed.train_of[[row for rows in self._over for row in rows]]).tolist():
            self._follow(printed.trains[train])
        self._running.cancelled[list(self._stopped)] = True
        return self._running

    def _follow(self, trip: list[int]) -> None:
        running, legs = self._running, self._printed.legs
        late, held_by, came = 0.0, NO_CLOSURE, None
        for place, row in enumerate(trip):
            if running.cancelled[row]:
                continue
            if late and came is not None and legs[came].run != legs[row].run:
                late = max(running.arrive[came] - running.depart[row], 0.0)  # the layover absorbs the rest
            self._shift(row, late)
            while (met := self._meets(row)) is not None and self._closures[met].trains == "wait":
                held = self._closures[met].end - running.depart[row]
                self._shift(row, held)
                late, held_by = late + held, met
            running.closed_by[row], came = held_by if late else NO_CLOSURE, row
            if met is not None:
                lost = trip[place:] if self._closures[met].trains == "stop" else [row]
                lost = [each for each in lost if not running.cancelled[each]]
                running.cancelled[lost], running.closed_by[lost] = True, met

    def _shift(self, row: int, time: float) -> None:
        self._running.depart[row] += time
        self._running.arrive[row] += time

    def _meets(self, row: int) -> int | None:
        """The closure that a leg runs into at its present times. One that stops it comes before any other."""
        met = (
            at
            for at, closure in enumerate(self._closures)
            if row in self._over[at] and self._closes(closure, row)
        )
        return min(
            met, key=lambda at: ("stop", "wait", "resume").index(self._closures[at].trains), default=None
        )

    def _closes(self, closure: PlacedWorks, row: int) -> bool:
        if not runs_during(self._running, row, closure):
            return False
        # A leg that has left cannot be called back, even if a delay has sent it into works that were planned.
        known = self._terms.now if closure.given is None else closure.given
        never_left = row in self._stopped or (
            closure.given is None and runs_during(self._printed, row, closure)
        )
        return never_left or self._running.depart[row] >= known - TIME_TOLERANCE


def runs_during(timetable: Timetable, row: int, closure: PlacedWorks) -> bool:
    """Whether a leg is under way while a closure lasts. One that only touches it can run."""
    begun = timetable.arrive[row] > closure.start + TIME_TOLERANCE
    return bool(begun and timetable.depart[row] < closure.end - TIME_TOLERANCE)
