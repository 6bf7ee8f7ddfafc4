"""What events and works do to a timetable."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import assert_never

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.model.capacity import WEIGHT
from graphops.kinds.network.model.plan import pick
from graphops.kinds.network.model.timetable import NO_LEG, Timetable
from graphops.schema.network.events import Cancellation, CapacityChange, Delay, Event, EventTargets
from graphops.schema.network.legs import TIME_TOLERANCE, legs_over
from graphops.schema.network.replan import AlteredLeg, PlacedWorks


def after_events(
    printed: Timetable, events: Sequence[Event], works: PlacedWorks | None = None, now: float = 0.0
) -> Timetable:
    """The timetable as it runs: `events` apply in order, and then `works` shut the legs that meet them.

    `now` is the time of planning, by which a leg may have left already.
    """
    if not (events or works):
        return printed
    changed = ("depart", "arrive", "capacity", "cancelled")
    running = replace(printed, **{name: getattr(printed, name).copy() for name in changed})
    targets = EventTargets(printed.legs, printed.trips)
    delays = np.zeros(len(printed))
    for event in events:
        _apply(event, targets, delays, printed, running)
    shut = _shut_by(works, now, printed, running) if works else printed.shut
    cancelled = running.cancelled | shut
    curtailed = cancelled | (running.capacity < printed.capacity).any(axis=1)
    unload = printed.unload | pick(curtailed, printed.next_leg, False)
    return replace(running, shut=shut, cancelled=cancelled, curtailed=curtailed, unload=unload)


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


def _shut_by(works: PlacedWorks, now: float, printed: Timetable, running: Timetable) -> Mask:
    """A leg that a delay has sent into the works, and that has left, cannot be called back."""

    def inside(timetable: Timetable, rows: Indices) -> Mask:
        begun = timetable.arrive[rows] > works.start + TIME_TOLERANCE
        return begun & (timetable.depart[rows] < works.end - TIME_TOLERANCE)

    rows, shut = np.array(legs_over(printed.legs, works.sections), int), np.zeros(len(printed), bool)
    shut[rows] = inside(running, rows) & (
        inside(printed, rows) | (running.depart[rows] >= now - TIME_TOLERANCE)
    )
    return shut
