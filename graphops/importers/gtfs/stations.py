"""From a feed's stops to nodes."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from graphops.importers.gtfs.feed import Feed
from graphops.schema.notation import Reading, Unreadable, parse_number

_ENTRANCES_AND_PATHS = ("2", "3", "4")
_FAR_KM = 5


class Node(NamedTuple):
    id: str
    name: str | None = None
    lat: float | None = None
    lon: float | None = None


@dataclass
class Stations:
    nodes: dict[str, Node] = field(default_factory=dict)
    node_of: dict[str, str] = field(default_factory=dict)
    """The node that each stop belongs to."""


def read_stations(feed: Feed, merge_by_name: bool) -> Stations:
    stops: dict[str, Node] = {}
    parents: dict[str, str] = {}
    boardable: list[str] = []
    optional = ("stop_name", "stop_lat", "stop_lon", "location_type", "parent_station")
    for line, stop, name, lat, lon, kind, parent in feed.rows("stops", ("stop_id",), optional):
        if not stop or stop in stops:
            feed.warn("stops left out", f'stop_id "{stop}" is empty or repeated; row left out', "stops", line)
            continue
        place = _degrees(lat, 90), _degrees(lon, 180)
        if None in place and (lat or lon):
            message = f'"{lat}", "{lon}" are not a latitude and a longitude; stop "{stop}" gets none'
            feed.warn("stops with bad coordinates", message, "stops", line)
        stops[stop] = Node(stop, name or None, *((None, None) if None in place else place))
        if parent and parent != stop:
            parents[stop] = parent
        if kind not in _ENTRANCES_AND_PATHS:
            boardable.append(stop)
    stations = Stations(node_of={stop: _topmost(stop, parents) for stop in stops})
    for stop in boardable:
        top = stations.node_of[stop]
        # A station that is not listed, or not placed, borrows from its first platform.
        own = stations.nodes.get(top) or stops.get(top, Node(top))
        pairs = zip(own, stops[stop], strict=True)
        stations.nodes[top] = Node._make(mine if mine is not None else its for mine, its in pairs)
    if merge_by_name:
        _merge(stations, feed)
    return stations


def _degrees(cell: str, limit: int) -> float | None:
    try:
        number = parse_number(cell, Reading(decimal="comma"))
    except Unreadable:
        return None
    return number if abs(number) <= limit else None


def _topmost(stop: str, parents: dict[str, str]) -> str:
    """A boarding area belongs to a platform, and that to a station. A loop of parents is one station."""
    chain = [stop]
    while chain[-1] in parents and len(chain) < 100:
        parent = parents[chain[-1]]
        if parent in chain:
            return min(chain[chain.index(parent) :])
        chain.append(parent)
    return chain[-1]


def _merge(stations: Stations, feed: Feed) -> None:
    """Stations of one name become the first of them."""
    first: dict[str, Node] = {}
    merged: dict[str, str] = {}
    for node in list(stations.nodes.values()):
        kept = first.setdefault(" ".join(node.name.casefold().split()), node) if node.name else node
        if kept is not node:
            merged[node.id] = kept.id
            del stations.nodes[node.id]
            if (distance := _kilometres(kept, node)) > _FAR_KM:
                message = (
                    f'"{node.name}" merges "{kept.id}" and "{node.id}", which are {distance:.0f} km apart'
                )
                feed.warn("merged stations that are far apart", message)
    stations.node_of = merged | {stop: merged.get(node, node) for stop, node in stations.node_of.items()}


def _kilometres(a: Node, b: Node) -> float:
    if a.lat is None or a.lon is None or b.lat is None or b.lon is None:
        return 0.0
    east = ((a.lon - b.lon + 180) % 360 - 180) * math.cos(math.radians((a.lat + b.lat) / 2))
    return 111.2 * math.hypot(a.lat - b.lat, east)
