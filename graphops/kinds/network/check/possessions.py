"""When a result places its works: whether the instance allows that, and which legs then do not run."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import combinations, pairwise

from pydantic import BaseModel

from graphops.kinds.network.check.plan import Stated, violation
from graphops.kinds.network.check.timetable import exceeds
from graphops.schema.claims import StatedNumber, read_plan
from graphops.schema.network.window import NetworkWindow
from graphops.schema.network.works import Possession, daily_minutes
from graphops.schema.result import Violation
from graphops.schema.values import SECONDS


class _StatedSpan(BaseModel, defer_build=True):
    start: StatedNumber
    end: StatedNumber


class _StatedPossession(_StatedSpan, coerce_numbers_to_str=True):
    id: str


class _StatedWindow(BaseModel, defer_build=True):
    window: _StatedSpan
    possessions: list[_StatedPossession] | None = None


class _StatedPossessions(BaseModel, defer_build=True):
    possessions: list[_StatedPossession]


class Closing:
    """One of an instance's works, from `start` to `end`."""

    def __init__(self, instance: NetworkWindow, number: int, start: float, end: float) -> None:
        legs, line = instance.legs, instance.closed_lines()[number]
        self.works, self.sections, self.start, self.end = instance.works[number], line.sections, start, end
        self.met = {
            row for row in line.rows if exceeds(legs[row].arrive, start) and exceeds(end, legs[row].depart)
        }
        """The rows of the legs that would run through it."""
        closed = set(self.met)
        for trip in instance.trips() if self.works.trains == "stop" else ():
            for before, row in pairwise(trip):
                if before in closed:
                    closed.add(row)
        self.rows = sorted(closed)
        """The rows of the legs that do not run."""


def read_works(
    instance: NetworkWindow, result: Stated
) -> tuple[list[Closing], Closing | None, list[Violation]]:
    """The works as a result places them, the widest window if the instance has but one, and what is wrong."""
    numbers, widest = {works.id: at for at, works in enumerate(instance.works)}, None
    broken: list[Violation] = []
    if instance.window is None:
        entries = read_plan(_StatedPossessions, result).possessions
    else:
        stated = read_plan(_StatedWindow, result)
        widest = Closing(instance, 0, stated.window.start, stated.window.end)
        broken += misplaced(instance, widest.works, widest.start, widest.end)
        if not (entries := stated.possessions or []):
            return [widest], widest, broken
    placed = []
    for entry in entries:
        if (number := numbers.pop(entry.id, None)) is None:
            broken.append(violation("possession", f'"{entry.id}" is placed twice, or is none of the works'))
            continue
        placed.append(closing := Closing(instance, number, entry.start, entry.end))
        if widest and (exceeds(widest.start, entry.start) or exceeds(entry.end, widest.end)):
            broken.append(violation("possession", "the works do not lie within the window"))
        elif not broken or not widest:
            broken += misplaced(instance, closing.works, entry.start, entry.end)
    broken += [violation("possession", f'works "{name}" are not placed') for name in numbers]
    return placed, widest, [*broken, *_crews(instance, placed)]


def misplaced(instance: NetworkWindow, works: Possession, start: float, end: float) -> Iterator[Violation]:
    """The keys of some works that these times break."""
    clock, latest = instance.clock, instance.latest_end(works)
    name = "the window" if instance.window else f'possession "{works.id}"'
    if exceeds(works.earliest, start):
        yield violation("window_earliest", f"{name} starts before its earliest, {clock(works.earliest)}")
    if exceeds(end, latest):
        yield violation("window_latest", f"{name} ends after its latest, {clock(latest)}")
    if exceeds(works.duration, end - start):
        yield violation(
            "window_duration", f"{name} is shorter than its duration, {instance.span(works.duration)}"
        )
    if works.hours and not _within_hours(instance, works.hours, start, end):
        yield violation(
            "window_hours", f"{name}, {clock(start)} to {clock(end)}, is not within {works.hours}"
        )


def with_set_downs(instance: NetworkWindow, works: Sequence[Closing]) -> NetworkWindow:
    """The instance with unloading allowed wherever the works stop a train; itself if that changes nothing."""
    stopped = {row for closing in works if closing.works.trains == "stop" for row in closing.rows}
    legs, cargo, aboard = list(instance.legs), list(instance.cargo), instance.aboard_legs()
    for trip in instance.trips() if stopped else ():
        for row, onward in pairwise(trip):
            if onward in stopped and row not in stopped and not legs[row].unload:
                legs[row] = legs[row].model_copy(update={"unload": True})
    for at, lot in enumerate(cargo):
        if not lot.unload and aboard.get(lot.id) in stopped:
            cargo[at] = lot.model_copy(update={"unload": True})
    if (legs, cargo) == (list(instance.legs), list(instance.cargo)):
        return instance
    return instance.model_copy(update={"legs": tuple(legs), "cargo": tuple(cargo)})


def _within_hours(instance: NetworkWindow, hours: str, start: float, end: float) -> bool:
    """Judged by the times that a local clock shows, to the second."""

    def shown(time: float) -> timedelta:
        if (moment := instance.moment(time)) is None:
            return timedelta(seconds=round(min(max(time * SECONDS[instance.time_unit], -1e12), 1e12)))
        return moment.replace(tzinfo=None) - datetime.min

    opens, closes = (timedelta(minutes=minutes) for minutes in daily_minutes(hours))
    # The end is read a moment early, since the clocks may jump forward just then.
    second = 1 / SECONDS[instance.time_unit]
    first, last = shown(start), shown(end - second) + timedelta(seconds=1)
    return last <= timedelta(days=(first - opens).days) + closes


def _crews(instance: NetworkWindow, placed: Sequence[Closing]) -> Iterator[Violation]:
    for one, other in combinations(placed, 2):
        shared = one.works.crew is not None and one.works.crew == other.works.crew
        if shared and exceeds(one.end, other.start) and exceeds(other.end, one.start):
            both = f'"{one.works.id}" and "{other.works.id}"'
            when = instance.clock(max(one.start, other.start))
            yield violation("crew", f'crew "{one.works.crew}" is at both {both} at {when}')
