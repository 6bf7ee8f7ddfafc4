"""From trips to their runs, and the legs of those that depart within the horizon."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import accumulate, pairwise
from typing import NamedTuple

from graphops.errors import InputError, Problem
from graphops.importers.gtfs.calendar import Calendar, Horizon
from graphops.importers.gtfs.feed import Feed
from graphops.importers.gtfs.stop_times import Call, StopTimes, TripFlaw, clock
from graphops.importers.gtfs.trips import Trip
from graphops.io.files.limits import TABLE_ROWS, refuse
from graphops.schema.notation import DAY

TimedHop = tuple[str, str, int, int]
"""From where to where a train runs without a stop, when it leaves, and when it arrives."""


@dataclass(slots=True)
class FeedLeg:
    """A row of legs.csv. Times are seconds from the start of the horizon."""

    id: str
    origin: str
    destination: str
    depart: int
    arrive: int
    trip: str
    load: bool
    unload: bool
    number: int
    """The place, among its trip's calls, of the one at which it ends."""
    run: str = ""
    """Its trip and service date, which are the same in every import."""
    coupled: str = ""
    """What it shares with the legs of the other portions of its train."""
    train: str = ""
    via: tuple[str, ...] = ()
    other_ways: tuple[str, ...] = ()
    """Where `via` is in doubt: each other way from end to end, as `A>X>B`."""
    runs_on: bool = False
    """Whether its vehicle goes on, after the horizon."""

    @property
    def hop(self) -> TimedHop:
        """Where and when it runs."""
        return self.origin, self.destination, self.depart, self.arrive


class Terminus(NamedTuple):
    """Where and when a run starts or ends."""

    node: str
    time: int


@dataclass(slots=True, eq=False)
class TripRun:
    """One trip on one service day, or one of its starts from frequencies.txt."""

    trip: Trip
    day: int
    """Days after the first of the horizon."""
    label: str
    """What tells it from the trip's other starts that day."""
    calls: list[Call]
    shift: int
    """What turns the times of its calls into those of the horizon."""
    legs: list[FeedLeg] = field(default_factory=list)
    """Those within the horizon, which may be none."""
    portion: bool = False
    """Whether it is a `part` of another run."""

    @property
    def start(self) -> Terminus:
        """Its first departure."""
        return Terminus(self.calls[0].node, self.calls[0].depart + self.shift)

    @property
    def end(self) -> Terminus:
        """Its last arrival."""
        return Terminus(self.calls[-1].node, self.calls[-1].arrive + self.shift)

    def hops(self) -> list[TimedHop]:
        """Its way from each call to the next, within the horizon or not."""
        shift = self.shift
        return [(a.node, b.node, a.depart + shift, b.arrive + shift) for a, b in pairwise(self.calls)]

    def part(self, first: int, last: int, other_trip: str) -> "TripRun":
        """The portion that runs with it from its call `first` to `last`, and otherwise as `other_trip`."""
        legs = [
            replace(
                leg,
                id=f"{leg.trip}/{other_trip}_{leg.number}",
                trip=f"{leg.trip}/{other_trip}",
                run=f"{leg.run}/{other_trip}",
                runs_on=leg.runs_on and leg.number < last,
            )
            for leg in self.legs
            if first < leg.number <= last
        ]
        return replace(self, calls=self.calls[first : last + 1], legs=legs, portion=True)


def runs_of(
    feed: Feed,
    trips: dict[str, Trip],
    stop_times: StopTimes,
    calendar: Calendar,
    horizon: Horizon,
    observe: Callable[[Trip, list[Call]], None],
) -> list[TripRun]:
    """Make the runs of the `trips` in and around the horizon. `observe` sees every trip, running or not."""
    begins, end = cache(horizon.begins), horizon.seconds
    is_running = cache(lambda service, offset: calendar.runs(service, horizon.day(offset)))
    planned: list[tuple[Trip, list[Call], set[TripFlaw], list[tuple[int, list[range]]]]] = []
    expected = 0
    for trip in trips.values():
        if not calendar.knows(trip.service):
            message = f'service "{trip.service}" is in no calendar, so trip "{trip.id}" never runs'
            feed.warn("trips of unknown services", message, "trips")
        flaws: set[TripFlaw] = set()
        calls = stop_times.calls(trip, flaws)
        observe(trip, calls)
        days = [day for day in _service_days(trip, calls, horizon) if is_running(trip.service, day)]
        starts = [(day, _starts(trip, calls, -begins(day), end - begins(day))) for day in days]
        # Counted before any is made, so that a feed of a few lines cannot fill the memory.
        in_horizon = (times for day, found in starts if 0 <= day < horizon.days for times in found)
        expected += sum(map(len, in_horizon)) * len(calls[1:])
        if expected > TABLE_ROWS:
            message = f"gives over {TABLE_ROWS // 10**6} million legs; take fewer --days or --route-types"
            raise refuse(message, feed.path)
        if days:
            planned.append((trip, calls, flaws, starts))
    runs, names = [], _Names(set(trips))
    for trip, calls, flaws, starts in planned:
        for day, found in starts:
            for start in sorted({start for times in found for start in times}):
                shift = begins(day) + start - calls[0].depart
                label = f"@{clock(start)}" if trip.starts else ""
                dated = f"{trip.id}@{horizon.day(day)}{label}"
                new_name = partial(names.new, dated if day else f"{trip.id}{label}", trip.id)
                legs = list(_legs(calls, shift, end, new_name, flaws))
                runs.append(run := TripRun(trip, day, label, calls, shift, legs))
                for leg in legs:
                    leg.run = dated
                if legs and run.end.time >= end:
                    legs[-1].runs_on = (legs[-1].destination, legs[-1].arrive) != run.end
        for line, kind, message in sorted(flaws):
            feed.warn(kind, f'trip "{trip.id}" {message}', "stop_times", line)
    services = {trip.service for trip in trips.values()}
    _check_days(feed, {run.day for run in runs if run.legs}, horizon, calendar, services)
    return runs


def _service_days(trip: Trip, calls: list[Call], horizon: Horizon) -> range:
    """The days from which a trip might reach the horizon, or hand its vehicle to a trip that does."""
    latest = max((call.depart for call in calls), default=0)
    latest += max((starts.stop for starts in trip.starts), default=0)
    return range(-1 - latest // DAY, horizon.days + 1)


def _starts(trip: Trip, calls: list[Call], low: int, high: int) -> list[range]:
    """When its runs of one service day leave their first stop, if they may be moving from `low` to `high`."""
    if not calls:
        return []
    first = calls[0].depart
    if not trip.starts:
        return [range(first, first + 1)]
    low -= max(call.depart for call in calls) - first
    return [starts[bisect_left(starts, low) : bisect_left(starts, high)] for starts in trip.starts]


def _legs(
    calls: list[Call], shift: int, end: int, new_name: Callable[[], str], flaws: set[TripFlaw]
) -> Iterator[FeedLeg]:
    """Yield the legs of one run, moved by `shift`, up to `end`. Where time goes back, a new trip begins."""
    name, arrived = None, 0
    for number, (here, there) in enumerate(pairwise(calls), 1):
        if here.node == there.node:
            continue
        depart, arrive = here.depart + shift, there.arrive + shift
        if not 0 <= depart < end:
            name = None
        elif arrive < depart:
            times = f"from {clock(here.depart)} to {clock(there.arrive)}"
            message = f"runs backwards in time, {times}; the hop is skipped, and the trip split in two"
            flaws.add(TripFlaw(there.line, "hops that run backwards in time", message))
            name = None
        else:
            if name is not None and depart < arrived:
                message = f"leaves a stop at {clock(here.depart)}, before it arrives; the trip is split there"
                flaws.add(TripFlaw(here.line, "stops that run backwards in time", message))
                name = None
            name, arrived = name or new_name(), arrive
            leg = f"{name}_{number}"
            yield FeedLeg(leg, here.node, there.node, depart, arrive, name, here.load, there.unload, number)


class _Names:
    """Gives each run, and each part of a split one, a name that no other trip has."""

    def __init__(self, trip_ids: set[str]) -> None:
        self._reserved = trip_ids
        self._given: set[str] = set()

    def new(self, name: str, trip_id: str) -> str:
        candidate, number = name, 1
        while candidate in self._given or (candidate != trip_id and candidate in self._reserved):
            number += 1
            candidate = f"{name}~{number}"
        self._given.add(candidate)
        return candidate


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
            message = f"no trip of the service day {horizon.day(offset)} runs; {covers}"
            feed.warn("days with no service", message)
    if horizon.seconds != horizon.days * DAY or any(
        horizon.begins(offset) != offset * DAY for offset in offsets
    ):
        message = (
            f"the clocks change near {horizon.first_day}; a time such as 25:30 counts the hours since that "
            "day's midnight, so after the change it is not what the clock shows. A date with a time is local"
        )
        feed.warn("changes of clocks", message)


def beyond_the_horizon(runs: Sequence[TripRun]) -> Iterator[tuple[str, str, str]]:
    """Estimate the travel time (`from`, `to`, `travel`) to stations reached only after the horizon.

    Without these a lot would not board a night train bound there.
    """
    reached = {leg.destination for run in runs for leg in run.legs}
    for run in runs:
        if not (run.legs and run.legs[-1].runs_on):
            continue
        # The stops before the horizon are of no use to a lot.
        calls = run.calls[[call.node for call in run.calls].index(run.legs[0].origin) :]
        running = (max(there.arrive - here.depart, 0) for here, there in pairwise(calls))
        marks = list(zip(calls, accumulate(running, initial=0), strict=True))
        for index, (goal, arrival) in enumerate(marks):
            for start, departure in marks[:index] if goal.node not in reached else ():
                if start.node != goal.node:
                    yield start.node, goal.node, clock(arrival - departure)
