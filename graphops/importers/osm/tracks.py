"""From ways to tracks and forbidden turns."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from graphops.importers.osm.elements import (
    MapData,
    Point,
    Restriction,
    Way,
    bearing,
    distance,
    is_buffer_stop,
    one_line,
)
from graphops.importers.osm.junctions import Junction, JunctionLeg, read_junction
from graphops.io.files.limits import refuse
from graphops.schema.station.tracks import Track

_TRACK_REF = "railway:track_ref"
MOST_LEGS = 64
"""At one node. The largest turntables have fewer, and the turns to work out grow as the square."""


class Box(NamedTuple):
    """The part of the map to keep, in degrees."""

    south: float
    west: float
    north: float
    east: float

    def holds(self, point: Point) -> bool:
        """Whether the point lies inside. A box whose west is above its east spans the 180th meridian."""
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


class MapLayout:
    """The ways cut into pieces at their junctions, and what each junction allows."""

    def __init__(self, data: MapData, box: Box | None) -> None:
        self._data = data
        self.points = data.points
        self._same = _coincident(data)
        self.node_tags: dict[str, dict[str, str]] = defaultdict(dict)
        for node, tags in data.node_tags.items():
            self.node_tags[self._same.get(node, node)].update(tags)
        # Angles come from the whole file, so that a box or a disused way does not change what a node allows.
        self._legs: dict[str, dict[str, JunctionLeg]] = defaultdict(dict)
        for way in data.ways.values():
            for run in self._runs(way, None):
                for a, b in pairwise(run):
                    self._legs[a][b] = JunctionLeg(
                        bearing(self.points[a], self.points[b]), way, way.direction
                    )
                    self._legs[b][a] = JunctionLeg(
                        bearing(self.points[b], self.points[a]), way, -way.direction
                    )
        self._restrictions: dict[str, list[Restriction]] = defaultdict(list)
        self.unapplied: list[str] = []
        """The turn restrictions on these tracks that no forbidden turn stands for."""
        for restriction in data.restrictions.values():
            self._place(restriction, box)
        # `ref` is meant for the number of a line, but some maps have only that key for a track's number.
        self._line_numbers = {
            way.tags.get("ref")
            for way in data.ways.values()
            if way.tags.get(_TRACK_REF) not in (None, way.tags.get("ref"))
        }
        in_use = (way for way in data.ways.values() if not way.is_disused)
        self.pieces = self._split([(way, run) for way in in_use for run in self._runs(way, box)])
        self.ends: dict[str, list[tuple[str, str]]] = defaultdict(list)
        """For each node, the tracks that end there, each with the next point along it."""
        for piece in self.pieces:
            self.ends[piece.nodes[0]].append((piece.id, piece.nodes[1]))
            self.ends[piece.nodes[-1]].append((piece.id, piece.nodes[-2]))
        self.junctions = {node: self._junction(node) for node in self.ends}

    def tracks(self) -> list[Track]:
        """A track for each piece, in the same order."""
        return list(map(self._track, self.pieces))

    def forbidden_turns(self) -> Iterator[tuple[str, str]]:
        """Yield each pair of tracks that meet at a node which allows no move between them."""
        for node, ends in self.ends.items():
            for (a, a_towards), (b, b_towards) in combinations(ends, 2):
                if frozenset((a_towards, b_towards)) not in self.junctions[node].moves:
                    yield a, b

    def _place(self, restriction: Restriction, box: Box | None) -> None:
        """File a restriction under its node, if its ways meet there."""
        node = self._same.get(restriction.via or "", restriction.via or "")
        here = {leg.way.id for leg in self._legs.get(node, {}).values()}
        entries, exits = (
            [self._data.ways[way] for way in ways if way in self._data.ways]
            for ways in (restriction.from_ways, restriction.to_ways)
        )
        leads_off_the_map = bool(restriction.to_ways) and not exits
        if here & restriction.from_ways and (here & restriction.to_ways or leads_off_the_map):
            self._restrictions[node].append(restriction)
        elif any(any(self._runs(way, box)) for way in entries):
            self.unapplied.append(restriction.id)

    def _junction(self, node: str) -> Junction:
        legs = self._legs[node]
        if len(legs) > MOST_LEGS:
            message = f"{len(legs):,} tracks meet at node {node}; the limit is {MOST_LEGS}"
            raise refuse(f"{message}. Mend the map, or leave the node out with --bbox", self._data.file)
        return read_junction(legs, self.node_tags.get(node, {}), self._restrictions.get(node, ()))

    def _track(self, piece: Piece) -> Track:
        way, tags = piece.way, piece.way.tags
        nodes = piece.nodes[::-1] if way.direction < 0 else piece.nodes
        over_switches = (self.junctions[nodes[end]].limits.get(nodes[on]) for end, on in ((0, 1), (-1, -2)))
        ref = "" if tags.get("ref") in self._line_numbers else tags.get("ref", "")
        return Track.model_construct(
            id=piece.id,
            from_=f"n{nodes[0]}",
            to=f"n{nodes[-1]}",
            length=piece.length,
            max_speed=min(filter(None, (way.max_speed, *over_switches)), default=None),
            ref=one_line(tags.get(_TRACK_REF) or ref),
            oneway=bool(way.direction),
        )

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

        def ends_a_track(node: str) -> bool:
            is_junction = visits[node] > 1 or len(self._legs[node]) > 2
            return is_junction or is_buffer_stop(self.node_tags.get(node, {}))

        for way, run in runs:
            inner = (k for k in range(1, len(run) - 1) if ends_a_track(run[k]))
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


def _coincident(data: MapData) -> dict[str, str]:
    """Map neighbours drawn on one spot, which have no bearing between them, to the first of them."""
    same: dict[str, str] = {}

    def first(node: str) -> str:
        while node in same:
            same[node] = same.get(same[node], same[node])  # Halves the chain for the next time.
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
