"""From a feed's stops to nodes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from graphops.importers.gtfs.feed import Feed, whole_number
from graphops.schema.geography import earth_points
from graphops.schema.notation import Reading, Unreadable, parse_number

_ENTRANCES_AND_PATHS = (2, 3, 4)
_FAR_KM = 5
_ONE_STATION_KM = 1
_QUOTE_COMMAS = "a comma in a name needs quotation marks"


class FeedStation(NamedTuple):
    """A row of nodes.csv."""

    id: str
    name: str | None = None
    lat: float | None = None
    lon: float | None = None


@dataclass
class Stations:
    """The nodes of an import."""

    nodes: dict[str, FeedStation] = field(default_factory=dict)
    node_of: dict[str, str] = field(default_factory=dict)
    """The node that each stop belongs to."""


def read_stations(feed: Feed, merge_by_name: bool) -> Stations:
    """Read every station of stops.txt, with the platforms that belong to it."""
    stops: dict[str, FeedStation] = {}
    parents: dict[str, str] = {}
    lines: dict[str, int] = {}
    shifted: set[str] = set()
    garbled: set[str] = set()
    boardable: list[str] = []
    optional = ("stop_name", "stop_lat", "stop_lon", "location_type", "parent_station")
    for line, stop, name, lat, lon, kind, parent in feed.rows("stops", ("stop_id",), optional):
        if not stop or stop in stops:
            feed.warn("stops left out", f'stop_id "{stop}" is empty or repeated; row left out', "stops", line)
            continue
        place = degrees(lat, 90), degrees(lon, 180)
        if kind and whole_number(kind) not in range(5):
            message = f'location_type "{kind}" is not 0 to 4, so stop "{stop}" gets no coordinates'
            feed.warn("shifted rows", f"{message}; {_QUOTE_COMMAS}", "stops", line)
            place = None, None
            shifted.add(stop)
        elif None in place and (lat or lon):
            garbled.add(stop)
            message = f'"{lat}", "{lon}" are not a latitude and a longitude; stop "{stop}" gets none'
            feed.warn("stops with bad coordinates", message, "stops", line)
        stops[stop] = FeedStation(stop, name or None, *((None, None) if None in place else place))
        if parent and parent != stop:
            parents[stop], lines[stop] = parent, line
        if stop in shifted or stop in garbled or whole_number(kind) not in _ENTRANCES_AND_PATHS:
            boardable.append(stop)
    for stop, message in _doubtful_parents(stops, parents, shifted, garbled):
        feed.warn("stops with an unknown parent_station", message, "stops", lines[stop])
    stations = Stations(node_of={stop: _topmost(stop, parents) for stop in stops})
    for stop in boardable:
        top = stations.node_of[stop]
        # A station that is not listed, or not placed, borrows from its first platform.
        own = stations.nodes.get(top) or stops.get(top, FeedStation(top))
        pairs = zip(own, stops[stop], strict=True)
        stations.nodes[top] = FeedStation._make(mine if mine is not None else its for mine, its in pairs)
    if merge_by_name:
        _merge(stations, feed)
    return stations


def _doubtful_parents(
    stops: dict[str, FeedStation], parents: dict[str, str], shifted: set[str], garbled: set[str]
) -> Iterator[tuple[str, str]]:
    """Warn of each parent that has no row, and drop those that a shifted row may have made up."""
    first: dict[str, FeedStation] = {}
    scattered = {
        parent
        for stop, parent in parents.items()
        if _kilometres(first.setdefault(parent, stops[stop]), stops[stop]) > _ONE_STATION_KM
    }
    for stop, parent in list(parents.items()):
        doubt = f'parent_station "{parent}" is ' + ("in doubt" if parent in stops else "not a stop_id")
        if stop in shifted or (parent not in stops and (stop in garbled or parent in scattered)):
            del parents[stop]
            yield stop, f'{doubt}, so stop "{stop}" is a station of its own; {_QUOTE_COMMAS}'
        elif parent not in stops:
            yield stop, f'{doubt}; stop "{stop}" is taken as a platform of a station with that id'


def _kilometres(a: FeedStation, b: FeedStation) -> float:
    points = list(earth_points([a, b]).values())
    return math.dist(*points) if len(points) == 2 else 0.0


def degrees(cell: str, limit: int) -> float | None:
    """Read a latitude or longitude within ±`limit`; None if the cell is not one."""
    try:
        number = parse_number(cell, Reading(decimal="comma"))
    except Unreadable:
        return None
    return number if abs(number) <= limit else None


def _topmost(stop: str, parents: dict[str, str]) -> str:
    """Follow a stop's parents up to its station. A loop of parents is one station."""
    chain = [stop]
    while chain[-1] in parents and len(chain) < 100:
        parent = parents[chain[-1]]
        if parent in chain:
            return min(chain[chain.index(parent) :])
        chain.append(parent)
    return chain[-1]


def _merge(stations: Stations, feed: Feed) -> None:
    """Merge the stations of one name into the first of them."""
    first: dict[str, FeedStation] = {}
    merged: dict[str, str] = {}
    for node in list(stations.nodes.values()):
        kept = first.setdefault(" ".join(node.name.casefold().split()), node) if node.name else node
        if kept is not node:
            merged[node.id] = kept.id
            del stations.nodes[node.id]
            if (km := _kilometres(kept, node)) > _FAR_KM:
                message = f'"{node.name}" merges "{kept.id}" and "{node.id}", which are {km:.0f} km apart'
                feed.warn("merged stations that are far apart", message)
    stations.node_of = merged | {stop: merged.get(node, node) for stop, node in stations.node_of.items()}
