"""From trips to the legs that depart within the horizon."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from graphops.errors import InputError, Problem
from graphops.files.limits import TABLE_ROWS, refuse
from graphops.importers.gtfs.calendar import DAY, Calendar, Horizon
from graphops.importers.gtfs.feed import Feed
from graphops.importers.gtfs.trips import Call, Trip


class Leg(NamedTuple):
    id: str
    origin: str
    destination: str
    depart: int
    arrive: int
    trip: str


class _Stop(NamedTuple):
    """A call with both its times known."""

    call: Call
    arrive: int
    depart: int


@lru_cache(maxsize=200_000)
def clock(seconds: int) -> str:
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text


def legs_of(feed: Feed, trips: dict[str, Trip], calendar: Calendar, horizon: Horizon) -> list[Leg]:
    """Trip by trip, each in running order."""
    begins = cache(horizon.begins)
    runs = cache(lambda service, offset: calendar.runs(service, horizon.day(offset)))
    legs: list[Leg] = []
    names = _Names(set(trips))
    offsets: set[int] = set()
    for trip in trips.values():
        if not calendar.knows(trip.service):
            message = f'service "{trip.service}" is in no calendar, so trip "{trip.id}" never runs'
            feed.warn("trips of unknown services", message, "trips")
        if len(trip.calls) < 2:
            message = f'trip "{trip.id}" has fewer than two stops, so it gives no legs'
            feed.warn("trips with fewer than two stops", message, "stop_times")
        stops, flaws = None, set[tuple[str, str, int]]()
        for offset in _service_days(trip, horizon):
            if not runs(trip.service, offset):
                continue
            stops = _timed(trip, flaws) if stops is None else stops
            for label, shift in _departures(trip, stops, begins(offset), horizon):
                name = f"{trip.id}{f'@{horizon.day(offset)}' if offset else ''}{label}"
                before = len(legs)
                legs += _run(stops, shift, horizon.seconds, names.parts(name, trip.id), flaws)
                offsets.update([offset] if len(legs) > before else [])
                if len(legs) > TABLE_ROWS:
                    message = (
                        f"gives over {TABLE_ROWS // 10**6} million legs; take fewer --days or --route-types"
                    )
                    raise refuse(message, feed.path)
        for kind, message, line in sorted(flaws, key=lambda flaw: (flaw[2], flaw[0])):
            feed.warn(kind, f'trip "{trip.id}" {message}', "stop_times", line)
    _check_days(feed, offsets, horizon, calendar, {trip.service for trip in trips.values()})
    return legs


def _service_days(trip: Trip, horizon: Horizon) -> range:
    """Those from which it might reach into the horizon, with two hours to spare for a change of clocks."""
    latest = max((call.depart or 0 for call in trip.calls), default=0)
    latest += max((starts.stop for starts in trip.starts), default=0)
    return range(-((latest + 7200) // DAY), horizon.days + 1)


def _timed(trip: Trip, flaws: set[tuple[str, str, int]]) -> list[_Stop]:
    """Its calls in order, with blank times interpolated between the timed calls on either side."""
    calls = sorted(trip.calls)
    known = [
        (index, _Stop(call, call.arrive, call.depart))
        for index, call in enumerate(calls)
        if call.arrive is not None and call.depart is not None
    ]
    for end in calls[:1] + calls[-1:]:
        if end.depart is None:
            message = "starts or ends at a stop with no time; its untimed end is left out"
            flaws.add(("trips with an untimed end", message, end.line))
    stops = [stop for _, stop in known[:1]]
    for (low, left), (high, right) in pairwise(known):
        if high > low + 1:
            for call, share in zip(calls[low + 1 : high], _shares(calls[low : high + 1]), strict=True):
                time = left.depart + round(share * (right.arrive - left.depart))
                stops.append(_Stop(call, time, time))
        stops.append(right)
    return stops


def _shares(calls: list[Call]) -> list[float]:
    """How far along each inner call lies: by `shape_dist_traveled` if that is sound, else evenly."""
    try:
        marks = [float(call.distance) for call in calls]
    except ValueError:
        marks = []
    if not (marks and all(a <= b for a, b in pairwise(marks)) and 0 < marks[-1] - marks[0] < 1e12):
        marks = [float(index) for index in range(len(calls))]
    return [(mark - marks[0]) / (marks[-1] - marks[0]) for mark in marks[1:-1]]


def _departures(trip: Trip, stops: list[_Stop], begins: int, horizon: Horizon) -> Iterator[tuple[str, int]]:
    """Each run of one service day: what tells it from the others, and what to add to its times."""
    if not stops:
        return
    if not trip.starts:
        yield "", begins
        return
    first, length = stops[0].depart, max(stop.depart for stop in stops) - stops[0].depart
    low, high = -begins - length, horizon.seconds - begins
    near = (starts[bisect_left(starts, low) : bisect_left(starts, high)] for starts in trip.starts)
    for start in sorted({start for starts in near for start in starts}):
        yield f"@{clock(start)}", begins + start - first


def _run(
    stops: list[_Stop], shift: int, end: int, part: Callable[[], str], flaws: set[tuple[str, str, int]]
) -> Iterator[Leg]:
    """The legs of one run. Where time goes backwards, it goes on as another trip."""
    name, arrived = None, 0
    for number, (here, there) in enumerate(pairwise(stops), 1):
        if here.call.node == there.call.node:
            continue
        depart, arrive = here.depart + shift, there.arrive + shift
        if not 0 <= depart < end:
            name = None
        elif arrive < depart:
            times = f"from {clock(here.depart)} to {clock(there.arrive)}"
            message = f"runs backwards in time, {times}; the hop is skipped, and the trip split in two"
            flaws.add(("hops that run backwards in time", message, there.call.line))
            name = None
        else:
            if name is not None and depart < arrived:
                message = f"leaves a stop at {clock(here.depart)}, before it arrives; the trip is split there"
                flaws.add(("stops that run backwards in time", message, here.call.line))
                name = None
            name, arrived = name or part(), arrive
            yield Leg(f"{name}_{number}", here.call.node, there.call.node, depart, arrive, name)


class _Names:
    """Gives each run, and each part of a split one, a name that no other trip has."""

    def __init__(self, trip_ids: set[str]) -> None:
        self._reserved = trip_ids
        self._given: set[str] = set()

    def parts(self, name: str, trip_id: str) -> Callable[[], str]:
        def next_part() -> str:
            candidate, number = name, 1
            while candidate in self._given or (candidate != trip_id and candidate in self._reserved):
                number += 1
                candidate = f"{name}~{number}"
            self._given.add(candidate)
            return candidate

        return next_part


def _check_days(
    feed: Feed, offsets: set[int], horizon: Horizon, calendar: Calendar, services: set[str]
) -> None:
    extent = calendar.extent(services)
    covers = f"the feed runs from {extent[0]} to {extent[1]}" if extent else "its calendars give no dates"
    if not offsets:
        days = f"from {horizon.day(0)} to {horizon.day(horizon.days - 1)}"
        when = days if horizon.days > 1 else f"on {horizon.first_day}, a {horizon.first_day:%A}"
        # A flaw in the feed may be the real cause.
        flaws = [Problem(warning) for warning in feed.warnings()]
        raise InputError([Problem(f"has no service {when}; {covers}", str(feed.path)), *flaws])
    for offset in range(horizon.days):
        if not any(calendar.runs(service, horizon.day(offset)) for service in services):
            feed.warn(
                "days with no service", f"no trip of the service day {horizon.day(offset)} runs; {covers}"
            )
    if any(horizon.begins(offset) != offset * DAY for offset in offsets):
        message = f"the clocks change near {horizon.first_day}; all times are on the clock of that day's noon"
        feed.warn("changes of clocks", message)
