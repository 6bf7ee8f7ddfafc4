"""From ways to tracks and forbidden turns."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from graphops.importers.osm.geometry import allowed_moves, bearing, distance
from graphops.importers.osm.reading import MapData, Point, Way

_SPEED = re.compile(r"(\d{1,4}(?:[.,]\d+)?) *(mph|km/?h|kph)?", re.IGNORECASE)
_KM_PER_MILE = 1.609344


class Box(NamedTuple):
    south: float
    west: float
    north: float
    east: float

    def holds(self, point: Point) -> bool:
        """A box whose west is above its east spans the 180th meridian."""
        lat, lon = point
        across = self.west <= lon <= self.east if self.west <= self.east else not self.east < lon < self.west
        return across and self.south <= lat <= self.north


@dataclass(frozen=True)
class Piece:
    """The part of a way that becomes one track."""

    id: str
    way: Way
    nodes: Sequence[str]
    length: float


class Railway:
    def __init__(self, data: MapData, box: Box | None) -> None:
        self._data = data
        self.points = data.points
        self._same = _coincident(data)
        self._crossings = {self._same.get(node, node) for node in data.crossings}
        # Angles come from the whole file, so that a box through a crossing does not change what it allows.
        self._legs: dict[str, dict[str, float]] = defaultdict(dict)
        for way in data.ways.values():
            for run in self._runs(way, None):
                for a, b in pairwise(run):
                    self._legs[a][b] = bearing(self.points[a], self.points[b])
                    self._legs[b][a] = bearing(self.points[b], self.points[a])
        self.pieces = self._split([(way, run) for way in data.ways.values() for run in self._runs(way, box)])

    def _runs(self, way: Way, box: Box | None) -> Iterator[list[str]]:
        """The stretches of a way whose nodes are all in the file and in the box."""

        def usable(node: str) -> bool:
            return node in self.points and (box is None or box.holds(self.points[node]))

        nodes = [node for node, _ in groupby(self._same.get(node, node) for node in way.nodes)]
        for inside, group in groupby(nodes, usable):
            if inside and len(run := list(group)) > 1:
                yield run

    def _split(self, runs: Sequence[tuple[Way, list[str]]]) -> list[Piece]:
        visits = Counter(node for _, run in runs for node in run)
        parts: dict[str, list[list[str]]] = defaultdict(list)
        drawn: set[frozenset[str]] = set()
        joined: set[frozenset[str]] = set()
        for way, run in runs:
            inner = (k for k in range(1, len(run) - 1) if visits[run[k]] > 1 or len(self._legs[run[k]]) > 2)
            for first, last in pairwise([0, *inner, len(run) - 1]):
                # Two ways drawn over each other are one track, which two trains cannot share.
                if (opening := frozenset(run[first : first + 2])) not in drawn:
                    drawn |= {opening, frozenset(run[last - 1 : last + 1])}
                    parts[way.id].append(run[first : last + 1])
        # A piece with no node to cut at has the first claim on its pair of ends.
        joined.update(frozenset(part) for way in parts.values() for part in way if len(part) == 2)
        pieces = []
        for name, way_parts in parts.items():
            cut = [nodes for part in way_parts for nodes in _with_own_ends(part, joined)]
            for number, nodes in enumerate(cut, 1):
                length = sum(distance(self.points[a], self.points[b]) for a, b in pairwise(nodes))
                track = f"w{name}-{number}" if len(cut) > 1 else f"w{name}"
                pieces.append(Piece(track, self._data.ways[name], nodes, round(length, 2)))
        return pieces

    def forbidden_turns(self) -> Iterator[tuple[str, str]]:
        for node, ends in self.ends().items():
            allowed = allowed_moves(self._legs[node], node in self._crossings)
            for (a, a_towards), (b, b_towards) in combinations(ends, 2):
                if frozenset((a_towards, b_towards)) not in allowed:
                    yield a, b

    def ends(self) -> dict[str, list[tuple[str, str]]]:
        """For each node, the tracks that end there, each with the next point along it."""
        ends = defaultdict(list)
        for piece in self.pieces:
            ends[piece.nodes[0]].append((piece.id, piece.nodes[1]))
            ends[piece.nodes[-1]].append((piece.id, piece.nodes[-2]))
        return ends

    def possible_slips(self) -> int:
        """How many untagged nodes join two lines that cross at an angle flat enough for a slip."""
        return sum(
            len(ends) == 4
            and node not in self._crossings
            and len(allowed_moves(self._legs[node], False)) == 4
            for node, ends in self.ends().items()
        )


def _coincident(data: MapData) -> dict[str, str]:
    """Neighbours drawn on one spot have no bearing between them, so each stands for the first of them."""
    same: dict[str, str] = {}

    def first(node: str) -> str:
        while node in same:
            node = same[node]
        return node

    for way in data.ways.values():
        for a, b in pairwise(way.nodes):
            if a in data.points and data.points[a] == data.points.get(b) and first(a) != first(b):
                same[first(b)] = first(a)
    return {node: first(node) for node in same}


def _with_own_ends(nodes: list[str], joined: set[frozenset[str]]) -> Iterator[list[str]]:
    """Cut a loop, or the second of two parallel tracks: a forbidden turn cannot say at which end it holds."""
    ends = frozenset((nodes[0], nodes[-1]))
    if len(nodes) > 2 and (len(ends) == 1 or ends in joined):
        middle = len(nodes) // 2
        halves = nodes[: middle + 1], nodes[middle:]
        joined.update(frozenset(half) for half in halves if len(half) == 2)
        for half in halves:
            yield from _with_own_ends(half, joined)
    else:
        joined.add(ends)
        yield nodes


def speed_values(tags: Mapping[str, str]) -> list[str]:
    keys = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
    values = (value.strip() for key in keys for value in re.split("[;|]", tags.get(key, "")))
    return [value for value in values if value]


def speed(value: str) -> float | None:
    """In km/h; None for a word such as `signals`."""
    if not (match := _SPEED.fullmatch(value)):
        return None
    factor = _KM_PER_MILE if (match[2] or "").lower() == "mph" else 1.0
    return round(float(match[1].replace(",", ".")) * factor, 2) or None


def speed_limit(tags: Mapping[str, str]) -> float | None:
    """The lowest that is given, since a track has one limit for all trains and both ways."""
    return min(filter(None, map(speed, speed_values(tags))), default=None)
