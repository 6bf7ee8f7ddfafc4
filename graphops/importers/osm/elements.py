"""The elements of a map, and what their tags and places say: speeds, lengths and bearings."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import atan2, cos, degrees, hypot, radians, sin, sqrt
from typing import Any

from graphops.io.files.limits import refuse
from graphops.schema.geography import KM_PER_MILE

Point = tuple[float, float]
"""Latitude and longitude."""
Member = tuple[str, str]
"""The role and the id of a member of a relation."""
YES = ("yes", "true", "1")
_WAY_KEYS = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
DIVERGING, STRAIGHT = "railway:maxspeed:diverging", "railway:maxspeed:straight"
_SPEED = re.compile(r"(\d{1,4}(?:[.,]\d+)?) *(mph|km/?h|kph)?", re.IGNORECASE)
_EQUATOR_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


@dataclass(frozen=True)
class Way:
    """A line on the map."""

    id: str
    nodes: Sequence[str]
    tags: Mapping[str, str]

    @property
    def is_disused(self) -> bool:
        """Whether it is tagged as out of use."""
        return any(tag(self.tags, key) in YES for key in ("disused", "abandoned"))


def tag(tags: Mapping[str, str], key: str) -> str:
    """The value of a tag that is a keyword; empty if it is not given."""
    return tags.get(key, "").strip().lower()


@dataclass
class MapData:
    """What a map file says of the railway."""

    file: str
    railways: Collection[str]
    """The kinds of track that are wanted: values of the tag `railway`."""
    points: dict[str, Point] = field(default_factory=dict)
    node_tags: dict[str, Mapping[str, str]] = field(default_factory=dict)
    """Of the nodes that have a railway tag."""
    ways: dict[str, Way] = field(default_factory=dict)
    """Only those of the kinds that are wanted."""
    other_railways: set[str] = field(default_factory=set)
    restrictions: dict[str, list[frozenset[str]]] = field(default_factory=dict)
    """For a node, the pairs of ways between which a turn restriction allows no move."""
    remarks: list[str] = field(default_factory=list)

    def add_point(self, node: str, place: Mapping[str, Any], line: int | None = None) -> None:
        """Record where a node lies, if `place` has `lat` and `lon`. `line` is for the error."""
        if "lat" not in place and "lon" not in place:
            return
        lat, lon = place.get("lat"), place.get("lon")
        try:
            point = float(lat), float(lon)  # type: ignore[arg-type]
            if abs(point[0]) <= 90 and abs(point[1]) <= 180:
                self.points[node] = point
                return
        except (TypeError, ValueError, OverflowError):
            pass
        expected = "expected degrees, within ±90 and ±180"
        raise refuse(f"node {node} has lat {lat!r} and lon {lon!r}; {expected}", self.file, line)

    def add_tagged(self, kind: str, name: str, nodes: Sequence[str], tags: Mapping[str, str]) -> None:
        """Record a node or a way (`kind`) with this id (`name`), if its tags make it part of the railway.

        Overpass may list an element twice, once without its tags, so nothing is ever taken away.
        """
        railway = tag(tags, "railway")
        if kind == "node" and any(key.startswith("railway") for key in tags):
            self.node_tags[name] = tags
        elif kind == "way" and railway in self.railways:
            self.ways[name] = Way(name, nodes, tags)
        elif kind == "way" and railway:
            self.other_railways.add(railway)

    def add_relation(self, members: Sequence[Member], tags: Mapping[str, str]) -> None:
        """Record a relation, if it forbids a turn."""
        roles = dict(members)
        if tag(tags, "restriction").startswith("no_") and roles.keys() >= {"from", "via", "to"}:
            self.restrictions.setdefault(roles["via"], []).append(frozenset((roles["from"], roles["to"])))


def one_line(text: str) -> str | None:
    """The value of a tag as a cell of a table."""
    return " ".join("".join(sign if sign.isprintable() else " " for sign in text).split()) or None


def speed_values(tags: Mapping[str, str], keys: Sequence[str] = _WAY_KEYS) -> list[str]:
    """List every speed that the tags `keys` give, as written."""
    values = (value.strip() for key in keys for value in re.split("[;|]", tags.get(key, "")))
    return [value for value in values if value]


def speed(value: str) -> float | None:
    """Read a speed as km/h; None for a word such as `signals`."""
    if not (match := _SPEED.fullmatch(value)):
        return None
    factor = KM_PER_MILE if (match[2] or "").lower() == "mph" else 1.0
    return round(float(match[1].replace(",", ".")) * factor, 2) or None


def speed_limit(tags: Mapping[str, str], keys: Sequence[str] = _WAY_KEYS) -> float | None:
    """The lowest speed in the tags `keys`, since a track has one limit for all trains and both ways."""
    return min(filter(None, map(speed, speed_values(tags, keys))), default=None)


def offset(a: Point, b: Point) -> tuple[float, float]:
    """Metres north and east from one point to a near one, on the WGS 84 ellipsoid."""
    latitude = radians((a[0] + b[0]) / 2)
    flattened = 1 - _ECCENTRICITY_SQUARED * sin(latitude) ** 2
    across = _EQUATOR_RADIUS / sqrt(flattened)
    along = across * (1 - _ECCENTRICITY_SQUARED) / flattened
    east = (b[1] - a[1] + 180) % 360 - 180
    return radians(b[0] - a[0]) * along, radians(east) * across * cos(latitude)


def distance(a: Point, b: Point) -> float:
    """The metres between two near points."""
    return hypot(*offset(a, b))


def bearing(a: Point, b: Point) -> float:
    """The direction from `a` to `b`, in degrees clockwise from north."""
    north, east = offset(a, b)
    return degrees(atan2(east, north)) % 360


def compass_side(north: float, east: float) -> str:
    """The nearest of the eight points of the compass."""
    return _COMPASS[round(degrees(atan2(east, north)) / 45) % 8]
