"""stop_times.txt: each trip's calls, in order and with all their times."""

import math
import struct
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from graphops.importers.gtfs.feed import Feed, whole_number
from graphops.importers.gtfs.stations import FeedStation, Stations
from graphops.importers.gtfs.trips import TIME, Trip, parse_seconds
from graphops.io.files.limits import refuse
from graphops.schema.geography import earth_points
from graphops.schema.notation import DAY, clock_text

_BLANK = -1
_PACKED = struct.Struct("<qIIiid??")
"""A call as it is kept while millions are read: a tenth of the memory of a `Call`."""
_MOST_CALLS = 20_000_000
_TIMES = ("arrival_time", "departure_time")
_OTHERS = ("shape_dist_traveled", "pickup_type", "drop_off_type", "start_pickup_drop_off_window")
_NOT_AVAILABLE = 1
_TOP_SPEED = 600 / 3600
"""In km a second. No train in service is faster."""
_ROUNDING = 120
"""The seconds by which a hop may be longer than its printed times."""

# A feed repeats the same few thousand times and numbers in millions of rows.
_seconds, _number = lru_cache(200_000)(parse_seconds), lru_cache(10_000)(whole_number)
clock = lru_cache(200_000)(clock_text)


class Call(NamedTuple):
    """A trip's stop at a node. Times are seconds of its service day."""

    sequence: int
    line: int
    node: str
    arrive: int
    depart: int
    distance: float
    load: bool
    unload: bool


class TripFlaw(NamedTuple):
    """Something wrong with a trip, worth a warning only if the trip runs."""

    line: int
    kind: str
    message: str


class StopTimes:
    """The calls of the chosen `trips`. Other rows are dropped, with a warning if the trip is not `listed`."""

    def __init__(self, feed: Feed, trips: dict[str, Trip], listed: set[str], stations: Stations) -> None:
        self._feed = feed
        self._packed: dict[str, bytearray] = defaultdict(bytearray)
        numbers: dict[str, int] = {}
        kept = 0
        for row in feed.rows("stop_times", ("trip_id", "stop_id", "stop_sequence"), _TIMES + _OTHERS):
            if row[1] not in trips:
                if row[1] not in listed:
                    message = f'trip "{row[1]}" is not in trips.txt; row left out'
                    feed.warn("stop times of unknown trips", message, "stop_times", row[0])
                continue
            line, trip, stop, sequence, arrival, departure, distance, pickup, drop_off, window = row
            # A row with no stop, or with a window for its times, is service on demand.
            if not stop or (window and not arrival and not departure):
                continue
            node: str = stations.node_of.get(stop) or stop
            if node not in stations.nodes:
                stations.nodes[node] = FeedStation(node)
                message = f'"{stop}" is not a stop of stops.txt, so its node has no name or place'
                feed.warn("unknown stops", message, "stop_times", line)
            self._packed[trip] += _PACKED.pack(
                feed.parse(_number, sequence, ("stop_times", line, "stop_sequence"), "a whole number") or 0,
                line,
                numbers.setdefault(node, len(numbers)),
                *self._times(arrival, departure, line),
                _distance(distance),
                not pickup or self._allows(pickup, "pickup_type", line),
                not drop_off or self._allows(drop_off, "drop_off_type", line),
            )
            if (kept := kept + 1) > _MOST_CALLS:
                message = f"has over {_MOST_CALLS // 10**6} million rows to keep; take fewer --route-types"
                raise refuse(message, feed.label("stop_times"))
        self._nodes = list(numbers)
        # Feeds put a station whose place they do not know at 0, 0.
        self._places = earth_points(node for node in stations.nodes.values() if node.lat or node.lon)

    def calls(self, trip: Trip, flaws: set[TripFlaw]) -> list[Call]:
        """List a trip's calls in order, each with both times. What had to be mended goes into `flaws`."""
        rows = _PACKED.iter_unpack(self._packed.get(trip.id, b""))
        calls = sorted(Call(order, line, self._nodes[node], *rest) for order, line, node, *rest in rows)
        if len(calls) < 2:
            message = f'trip "{trip.id}" has fewer than two stops, so it gives no legs'
            self._feed.warn("trips with fewer than two stops", message, "stop_times")
        calls = _past_midnight(_without_repeats(calls, flaws), flaws)
        if trip.mode:
            flaws.update(self._too_fast([call for call in calls if call.depart != _BLANK]))
        return _interpolated(calls, flaws)

    def _too_fast(self, calls: list[Call]) -> Iterator[TripFlaw]:
        """Find the hops that no train could make in their time, even in a straight line."""
        places = self._places
        for here, there in pairwise(calls):
            if here.node in places and there.node in places and (time := there.arrive - here.depart) >= 0:
                km = math.dist(places[here.node], places[there.node])
                if km > _TOP_SPEED * (time + _ROUNDING):
                    message = (
                        f'runs {km:.0f} km from "{here.node}" to "{there.node}" in {time / 60:g} min; the '
                        "times are kept, so check them and the places of both stops"
                    )
                    yield TripFlaw(there.line, "hops that are too fast", message)

    def _times(self, arrival: str, departure: str, line: int) -> tuple[int, int]:
        """Read a call's arrival and departure. A stop with one time uses it for both."""
        arrive, depart = _seconds(arrival), _seconds(departure)
        if arrive is None and arrival:
            self._feed.parse(_seconds, arrival, ("stop_times", line, "arrival_time"), TIME)
        if depart is None and departure:
            self._feed.parse(_seconds, departure, ("stop_times", line, "departure_time"), TIME)
        if arrive is None:
            arrive = _BLANK if depart is None else depart
        return arrive, arrive if depart is None else depart

    def _allows(self, cell: str, column: str, line: int) -> bool:
        """Whether a pickup or drop-off type lets cargo be handled. A stop on request does."""
        if (code := _number(cell)) not in range(4):
            message = f'{column} "{cell}" is not 0 to 3, so no cargo is handled there; is the row shifted?'
            self._feed.warn(f"unknown values of {column}", message, "stop_times", line)
            return False
        return code != _NOT_AVAILABLE


def _distance(cell: str) -> float:
    try:
        return float(cell) if cell else math.nan
    except ValueError:
        return math.nan


def _without_repeats(calls: list[Call], flaws: set[TripFlaw]) -> list[Call]:
    """Resolve repeated sequence numbers.

    Copies of a row count once, and times may settle one tie. More ties may be two trips under one id.
    """
    repeats = [(first, second) for first, second in pairwise(calls) if first.sequence == second.sequence]
    if not repeats:
        return calls
    distinct = {(call.sequence, call.depart, call.arrive, call.node): call for call in reversed(calls)}
    calls = [distinct[key] for key in sorted(distinct)]
    ties = [(first, second) for first, second in pairwise(calls) if first.sequence == second.sequence]
    fate = "copies of a row are read once"
    if ties:
        timed = [call for call in calls if call.depart != _BLANK]
        settled = (
            len({first.sequence for first, _ in ties}) == 1
            and all(_BLANK < first.depart < second.arrive for first, second in ties)
            and all(first.depart <= second.arrive for first, second in pairwise(timed))
        )
        fate = "its stops are put in order of time" if settled else "its order is unclear, so it is left out"
        calls = calls if settled else []
    first, second = repeats[0]
    message = f"repeats stop_sequence {first.sequence} of line {first.line}; {fate}"
    flaws.add(TripFlaw(second.line, "trips with a repeated stop_sequence", message))
    return calls


def _past_midnight(calls: list[Call], flaws: set[TripFlaw]) -> list[Call]:
    """Move to the next day each time of day that falls back by over twelve hours."""
    days = last = 0

    def unwrapped(time: int, line: int) -> int:
        nonlocal days, last
        if time == _BLANK:
            return time
        while time < DAY and time + days * DAY < last - DAY // 2:
            days += 1
            message = f"goes from {clock(last)} to {clock(time)}, which is read as {clock(time + days * DAY)}"
            flaws.add(TripFlaw(line, "clocks that wrap at midnight", message))
        last = time + days * DAY if time < DAY else time
        return last

    times = [(unwrapped(call.arrive, call.line), unwrapped(call.depart, call.line)) for call in calls]
    if not days:
        return calls
    return [call._replace(arrive=a, depart=d) for call, (a, d) in zip(calls, times, strict=True)]


def _interpolated(calls: list[Call], flaws: set[TripFlaw]) -> list[Call]:
    """Fill in blank times, between those of the timed calls on either side."""
    known = [index for index, call in enumerate(calls) if call.depart != _BLANK]
    if len(known) == len(calls):
        return calls
    for end in (calls[0], calls[-1]):
        if end.depart == _BLANK:
            message = "starts or ends at a stop with no time; its untimed end is left out"
            flaws.add(TripFlaw(end.line, "trips with an untimed end", message))
    timed = [calls[index] for index in known[:1]]
    for low, high in pairwise(known):
        left, right = calls[low], calls[high]
        for call, share in zip(calls[low + 1 : high], _shares(calls[low : high + 1]), strict=True):
            time = left.depart + round(share * (right.arrive - left.depart))
            timed.append(call._replace(arrive=time, depart=time))
        timed.append(right)
    return timed


def _shares(calls: list[Call]) -> list[float]:
    """How far along each inner call lies: by `shape_dist_traveled` if that is sound, else evenly."""
    marks = [call.distance for call in calls]
    if not (all(a <= b for a, b in pairwise(marks)) and 0 < marks[-1] - marks[0] < 1e12):
        marks = [float(index) for index in range(len(calls))]
    return [(mark - marks[0]) / (marks[-1] - marks[0]) for mark in marks[1:-1]]
