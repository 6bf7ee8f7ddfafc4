"""The trips of the chosen route types, with their frequencies."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from graphops.importers.gtfs.feed import Feed, whole_number
from graphops.io.files.limits import refuse
from graphops.report.plain import counted
from graphops.schema.notation import DAY, clock_seconds

RAIL = frozenset({2, *range(100, 118)})
TIME = "a time such as 08:30:00 or 25:10:00"
_MODES = {
    **dict.fromkeys((*RAIL, 300), "rail"),
    **dict.fromkeys((1, 12, *range(400, 406)), "metro"),
    **dict.fromkeys((0, 5, *range(900, 907)), "tram"),
}
_LONGEST_TRIP = 400 * DAY
_SHORTEST_HEADWAY = 10


@dataclass(slots=True, eq=False)
class Trip:
    """A row of trips.txt."""

    id: str
    service: str
    route: str
    mode: str | None
    """The kind of track that it runs on; None for road, water and air."""
    short_name: str
    block: str
    shape: str
    starts: list[range] = field(default_factory=list)
    """From frequencies.txt: the times at which it leaves its first stop."""


def parse_route_types(text: str) -> frozenset[int] | None:
    """Read route types such as `2,100-117` or `rail`; None for `all`."""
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
    """Read the trips of these route types (None for all), and the ids of every trip in the feed."""
    listed: set[str] = set()
    routes = _read_routes(feed, route_types)
    trips: dict[str, Trip] = {}
    left_out: dict[int, list[str]] = defaultdict(list)
    required, optional = ("route_id", "service_id", "trip_id"), ("trip_short_name", "block_id", "shape_id")
    for line, route, service, trip, short_name, block, shape in feed.rows("trips", required, optional):
        if trip in listed and trip not in trips:
            feed.warn("repeated trips", f'trip_id "{trip}" is repeated', "trips", line)
        listed.add(trip)
        if route_types is not None and route not in routes:
            message = f'route "{route}" is not in routes.txt, so trip "{trip}" is left out'
            feed.warn("trips of unknown routes", message, "trips", line)
        elif not trip or trip in trips:
            feed.warn("trips left out", f'trip_id "{trip}" is empty or repeated; row left out', "trips", line)
        elif route_types is None or routes[route] in route_types:
            mode = _MODES.get(routes.get(route, 2))
            trips[trip] = Trip(trip, service, route, mode, short_name=short_name, block=block, shape=shape)
        else:
            left_out[routes[route]].append(route)
    if not trips:
        advice = "" if route_types is None else " of the chosen route types; try --route-types all"
        raise refuse(f"has no trips{advice}", feed.path)
    if left_out:
        counts = (
            f"type {kind} ({counted(len(set(each)), 'route')}, {counted(len(each), 'trip')})"
            for kind, each in sorted(left_out.items())
        )
        message = f"routes left out: {', '.join(counts)}; to take any of them, list it in --route-types"
        feed.warn("route types left out", message, "routes")
    _read_frequencies(feed, trips)
    return trips, listed


def _read_routes(feed: Feed, route_types: frozenset[int] | None) -> dict[str, int]:
    """The type of each route. Where all types are taken, the file may be incomplete or missing."""
    if route_types is None:
        rows = feed.any_rows("routes", (), ("route_id", "route_type"))
        return {route: kind for _, route, cell in rows if (kind := whole_number(cell)) is not None}
    types: dict[str, int] = {}
    for line, route, cell in feed.rows("routes", ("route_id", "route_type")):
        kind = feed.parse(whole_number, cell, ("routes", line, "route_type"), "a route type, such as 2") or 0
        if route in types:
            feed.warn("repeated routes", f'route_id "{route}" is repeated; this row holds', "routes", line)
        types[route] = kind
    if types and route_types.isdisjoint(types.values()):
        wanted = "rail routes (types 2 and 100-117)" if route_types == RAIL else "routes of the chosen types"
        present = ",".join(str(kind) for kind, _ in Counter(types.values()).most_common(20))
        raise refuse(f"has no {wanted}; give --route-types {present} or --route-types all", feed.path)
    return types


def _read_frequencies(feed: Feed, trips: dict[str, Trip]) -> None:
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    for line, trip, start, end, headway in feed.any_rows("frequencies", columns):
        if trip not in trips:
            continue
        first = feed.parse(parse_seconds, start, ("frequencies", line, "start_time"), TIME)
        last = feed.parse(parse_seconds, end, ("frequencies", line, "end_time"), TIME)
        where, expected = ("frequencies", line, "headway_secs"), "a number of seconds above 0"
        step = feed.parse(lambda cell: whole_number(cell) or None, headway, where, expected)
        if first is not None and last is not None and step:
            if step < _SHORTEST_HEADWAY < (count := len(range(first, last, step))):
                message = (
                    f'headway_secs: {step} starts trip "{trip}" {count:,} times; '
                    f"expected seconds, and at least {_SHORTEST_HEADWAY}"
                )
                raise refuse(message, feed.label("frequencies"), line)
            trips[trip].starts.append(range(first, last, step))
            if last <= first:
                message = f'end_time {end} is not after start_time {start}, so it starts no trip "{trip}"'
                feed.warn("empty frequencies", message, "frequencies", line)


def parse_seconds(cell: str) -> int | None:
    """Read a GTFS time as seconds of its service day; None if the cell is not one."""
    seconds = clock_seconds(cell)
    return round(seconds) if seconds is not None and 0 <= seconds < _LONGEST_TRIP else None
