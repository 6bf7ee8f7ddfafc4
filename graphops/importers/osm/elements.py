"""The elements of a map, and what their tags and places say: speeds, lengths and bearings."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import atan2, cos, degrees, hypot, radians, sin, sqrt
from typing import Any, NamedTuple

from graphops.io.files.limits import refuse
from graphops.schema.geography import KM_PER_MILE

Point = tuple[float, float]
"""Latitude and longitude."""
YES = ("yes", "true", "1")
_WAY_KEYS = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
DIVERGING, STRAIGHT = "railway:maxspeed:diverging", "railway:maxspeed:straight"
_OUT_OF_USE = ("disused", "abandoned", "razed", "dismantled", "demolished", "removed")
_RESTRICTION_KEYS = ("restriction:train", "restriction:rail", "restriction:railway", "restriction")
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
        return any(tag(self.tags, key) in YES for key in _OUT_OF_USE)

    @property
    def direction(self) -> int:
        """1 if trains run it only as it is drawn, -1 if only against that, and 0 if both ways."""
        oneway = tag(self.tags, "oneway")
        return -1 if oneway in ("-1", "reverse") else int(oneway in YES)

    @property
    def max_speed(self) -> float | None:
        """The limit in its direction if it is one-way, and otherwise the lowest that is tagged."""
        if not self.direction:
            return speed_limit(self.tags)
        own = "maxspeed:forward" if self.direction > 0 else "maxspeed:backward"
        return speed_limit(self.tags, [own]) or speed_limit(self.tags, ["maxspeed"])


class Member(NamedTuple):
    """A part of a relation."""

    kind: str
    id: str
    role: str


class Restriction(NamedTuple):
    """A relation that bans turns."""

    id: str
    from_ways: frozenset[str]
    via: str | None
    """The node; None if the turn leads over ways, or holds only at times, which no forbidden turn can say."""
    to_ways: frozenset[str]
    only: bool
    """Whether it names the one turn that is allowed, and so bans the others."""


def is_buffer_stop(tags: Mapping[str, str]) -> bool:
    """Whether the node with these tags ends the track."""
    return "buffer_stop" in _listed(tags, "railway")


def _listed(tags: Mapping[str, str], key: str) -> set[str]:
    return {value.strip() for value in tag(tags, key).split(";")}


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
    restrictions: dict[str, Restriction] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    _latest: dict[tuple[str, str], tuple[int, bool]] = field(default_factory=dict)
    """For each element that has a version or is deleted: its highest version, and whether that is deleted."""

    def takes(self, kind: str, name: str, attributes: Mapping[str, Any]) -> bool:
        """Whether to record an element: not if it is deleted, or a later version is known.

        History files list every version, and editors keep what was deleted. What an earlier version said is
        forgotten here.
        """
        deleted = attributes.get("action") == "delete" or attributes.get("visible") in ("false", False)
        stated = str(attributes.get("version"))
        known = self._latest.get((kind, name))
        if re.fullmatch("[0-9]{1,18}", stated):
            this = int(stated), deleted
        elif deleted:
            this = known[0] if known else 0, True
        else:
            return not (known and known[1])
        if known and this < known:
            return False
        if deleted or (known and this > known):
            self._forget(kind, name)
        self._latest[kind, name] = this
        return not deleted

    def _forget(self, kind: str, name: str) -> None:
        if kind == "node":
            self.points.pop(name, None)
            self.node_tags.pop(name, None)
        elif kind == "way":
            self.ways.pop(name, None)
        else:
            self.restrictions.pop(name, None)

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

    def add_relation(self, name: str, members: Sequence[Member], tags: Mapping[str, str]) -> None:
        """Record a relation, if it bans a turn to trains."""
        rule = next(filter(None, (tag(tags, key) for key in _RESTRICTION_KEYS)), "")
        at_times = "restriction:conditional" in tags and not rule
        if not (rule.startswith(("no_", "only_")) or at_times) or _listed(tags, "except") & {"train", "rail"}:
            return
        from_ways, to_ways = (frozenset(m.id for m in members if m.role == role) for role in ("from", "to"))
        if rule == "no_u_turn" and from_ways == to_ways:
            return  # no move leads back onto the same track
        via = [member for member in members if member.role == "via"]
        node = via[0].id if len(via) == 1 and via[0].kind != "way" and not at_times else None
        self.restrictions[name] = Restriction(name, from_ways, node, to_ways, rule.startswith("only_"))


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
