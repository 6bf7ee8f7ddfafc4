"""The trips of the chosen route types, with their calls and frequencies."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from graphops.files.limits import refuse
from graphops.importers.gtfs.feed import Feed, whole_number
from graphops.importers.gtfs.stations import Node, Stations
from graphops.schema.notation import clock_seconds

RAIL = frozenset({2, *range(100, 118)})
_TIME = "a time such as 08:30:00 or 25:10:00"
_LONGEST_TRIP = 400 * 86400


class Call(NamedTuple):
    sequence: int
    line: int
    node: str
    arrive: int | None
    depart: int | None
    distance: str


@dataclass(slots=True)
class Trip:
    id: str
    service: str
    calls: list[Call] = field(default_factory=list)
    starts: list[range] = field(default_factory=list)
    """From frequencies.txt: the times at which it leaves its first stop."""


def parse_route_types(text: str) -> frozenset[int] | None:
    """`2,100-117`, `rail` or `all`, which gives None."""
    types: set[int] = set()
    for part in text.lower().replace(",", " ").split() or [""]:
        low, _, high = part.partition("-")
        first, last = whole_number(low), whole_number(high or low)
        if part == "all":
            return None
        if part == "rail":
            types |= RAIL
        elif first is None or last is None or not first <= last < 10_000:
            raise ValueError(f'"{part}" is not a route type; expected the like of 2,100-117, rail or all')
        else:
            types.update(range(first, last + 1))
    return frozenset(types)


def read_trips(feed: Feed, route_types: frozenset[int] | None) -> tuple[dict[str, Trip], set[str]]:
    """The chosen trips, and the ids of all."""
    listed: set[str] = set()
    routes = None if route_types is None else _read_routes(feed, route_types)
    trips: dict[str, Trip] = {}
    for line, route, service, trip in feed.rows("trips", ("route_id", "service_id", "trip_id")):
        listed.add(trip)
        if routes is not None and route not in routes:
            message = f'route "{route}" is not in routes.txt, so trip "{trip}" is left out'
            feed.warn("trips of unknown routes", message, "trips", line)
        elif not trip or trip in trips:
            feed.warn("trips left out", f'trip_id "{trip}" is empty or repeated; row left out', "trips", line)
        elif routes is None or routes[route]:
            trips[trip] = Trip(trip, service)
    if not trips:
        advice = "" if routes is None else " of the chosen route types; try --route-types all"
        raise refuse(f"has no trips{advice}", feed.path)
    if feed.has("frequencies"):
        _read_frequencies(feed, trips)
    return trips, listed


def _read_routes(feed: Feed, route_types: frozenset[int]) -> dict[str, bool]:
    """Whether each route is wanted."""
    types = {
        route: feed.parse(whole_number, cell, ("routes", line, "route_type"), "a route type, such as 2")
        for line, route, cell in feed.rows("routes", ("route_id", "route_type"))
    }
    if types and route_types.isdisjoint(types.values()):
        wanted = "rail routes (types 2 and 100-117)" if route_types == RAIL else "routes of the chosen types"
        present = ",".join(str(kind) for kind, _ in Counter(types.values()).most_common(20))
        raise refuse(f"has no {wanted}; give --route-types {present} or --route-types all", feed.path)
    return {route: kind in route_types for route, kind in types.items()}


def _read_frequencies(feed: Feed, trips: dict[str, Trip]) -> None:
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    for line, trip, start, end, headway in feed.rows("frequencies", columns):
        if trip not in trips:
            continue
        first = feed.parse(_seconds, start, ("frequencies", line, "start_time"), _TIME)
        last = feed.parse(_seconds, end, ("frequencies", line, "end_time"), _TIME)
        where = ("frequencies", line, "headway_secs")
        step = feed.parse(
            lambda cell: whole_number(cell) or None, headway, where, "a number of seconds above 0"
        )
        if first is not None and last is not None and step:
            trips[trip].starts.append(range(first, last, step))
            if last <= first:
                message = f'end_time {end} is not after start_time {start}, so it starts no trip "{trip}"'
                feed.warn("empty frequencies", message, "frequencies", line)


def read_calls(feed: Feed, trips: dict[str, Trip], listed: set[str], stations: Stations) -> None:
    """Add each trip's calls, in the order of the file."""
    seconds, number = cache(_seconds), cache(whole_number)
    required = ("trip_id", "stop_id", "stop_sequence")
    optional = ("arrival_time", "departure_time", "shape_dist_traveled")
    for line, name, stop, sequence, arrival, departure, distance in feed.rows(
        "stop_times", required, optional
    ):
        trip = trips.get(name)
        if trip is None and name not in listed:
            message = f'trip "{name}" is not in trips.txt; row left out'
            feed.warn("stop times of unknown trips", message, "stop_times", line)
        # A row with no stop is demand-responsive service to an area.
        if trip is None or not stop:
            continue
        order, arrive, depart = number(sequence), seconds(arrival), seconds(departure)
        if order is None:
            order = feed.parse(number, sequence, ("stop_times", line, "stop_sequence"), "a whole number") or 0
        if arrive is None:
            arrive = (
                feed.parse(seconds, arrival, ("stop_times", line, "arrival_time"), _TIME)
                if arrival
                else depart
            )
        if depart is None:
            where = ("stop_times", line, "departure_time")
            depart = feed.parse(seconds, departure, where, _TIME) if departure else arrive
        node = stations.node_of.get(stop, stop)
        if node not in stations.nodes:
            stations.nodes[node] = Node(node)
            message = f'"{stop}" is not a stop of stops.txt, so its node has no name or place'
            feed.warn("unknown stops", message, "stop_times", line)
        trip.calls.append(Call(order, line, node, arrive, depart, distance))


def _seconds(cell: str) -> int | None:
    seconds = clock_seconds(cell)
    return round(seconds) if seconds is not None and 0 <= seconds < _LONGEST_TRIP else None
