"""Where trains can enter and leave a layout, and a sample run between two such places."""

from collections.abc import Iterator
from math import inf
from statistics import fmean
from typing import NamedTuple

import networkx as nx

from graphops.importers.osm.elements import Point, compass_side, is_buffer_stop, offset, one_line
from graphops.importers.osm.tracks import MapLayout
from graphops.kinds.station.layout import TrackGraph

SAMPLE_SPEED = 80
SAMPLE_LENGTH = 200
LONGEST_RUN = 20 * 3600
"""Seconds: well within a horizon of a day."""
ARCS_SEARCHED = 400_000
"""Entries are followed to their exits, running lines first, until so many arcs have been reached in all."""
LISTED_EXITS = 20


class Boundary(NamedTuple):
    """A row of `boundaries.csv`."""

    track: str
    node: str
    ref: str | None
    line: str | None
    side: str
    use: str | None
    direction: str
    lat: float
    lon: float
    exits: str | None


class Boundaries:
    """The ends of tracks from which no move leads on. Each is known by the arc that comes in by it."""

    def __init__(self, layout: MapLayout, graph: TrackGraph) -> None:
        self._layout, self._graph = layout, graph
        self._moves = graph.digraph()
        self._seconds = [t.length * 3.6 / min(SAMPLE_SPEED, t.max_speed or inf) for t in graph.tracks]
        ends = [arc for arc in range(2 * len(graph.tracks)) if graph.is_open_end(arc)]
        self._arcs = [arc for arc in ends if not self._is_buffer_stop(arc)]
        self._arcs.sort(key=lambda arc: (self._is_siding(arc), -graph.tracks[arc // 2].length))
        self._outward = {arc ^ 1 for arc in self._arcs}
        self._searched = 0
        self._exits: dict[int, dict[int, float]] = {}
        for arc in filter(graph.is_open, self._arcs):
            if self._searched <= ARCS_SEARCHED:
                self._exits[arc] = dict(self._runs_from(arc, self._outward))

    def rows(self) -> list[Boundary]:
        """Running lines first, by their side of the layout."""
        points = [self._layout.points[node] for node in self._layout.ends]
        north, east = zip(*(offset(points[0], point) for point in points), strict=True)
        centre = fmean((min(north), max(north))), fmean((min(east), max(east)))

        def side(point: Point) -> str:
            north, east = offset(points[0], point)
            return compass_side(north - centre[0], east - centre[1])

        rows = [(self._is_siding(arc), self._row(arc, side(self._point(arc)))) for arc in self._arcs]
        rows.sort(key=lambda each: (each[0], each[1].side, each[1].line or "", each[1].ref or ""))
        return [row for _, row in rows]

    def sample_run(self) -> tuple[str, str, str]:
        """Entry track, entry node and exit track of a long run, best between boundaries on running lines."""
        runs = [(entry, *run) for entry, exits in self._exits.items() for run in exits.items()]
        if not runs:
            # A ring has no boundary; then any track will do.
            entry = next(iter(self._exits), 0)
            runs = [(entry, *run) for run in self._runs_from(entry, set(self._moves))]

        def merit(run: tuple[int, int, float]) -> tuple[bool, int, float]:
            entry, exit_, seconds = run
            return entry != exit_, -sum(map(self._is_siding, (entry, exit_))), seconds

        entry, exit_, _ = max(runs, key=merit)
        return self._graph.names[entry // 2], self._node(entry), self._graph.names[exit_ // 2]

    def _runs_from(self, entry: int, exits: set[int]) -> Iterator[tuple[int, float]]:
        """The exits whose fastest route uses no track twice, each with the seconds that it takes."""
        before, seconds = nx.dijkstra_predecessor_and_distance(
            self._moves, entry, LONGEST_RUN, lambda _, arc, __: self._seconds[arc // 2]
        )
        self._searched += len(seconds)
        for exit_ in (arc for arc in seconds if arc in exits):
            path = [exit_]
            while path[-1] != entry:
                path.append(before[path[-1]][0])
            if len({arc // 2 for arc in path}) == len(path):
                yield exit_, self._seconds[entry // 2] + seconds[exit_]

    def _row(self, arc: int, side: str) -> Boundary:
        graph, tags = self._graph, self._layout.pieces[arc // 2].way.tags
        track = graph.tracks[arc // 2]
        direction = "both" if not track.oneway else "in" if graph.is_open(arc) else "out"
        exits = list(self._exits.get(arc, ()))
        exits = ([exit_ for exit_ in exits if not self._is_siding(exit_)] or exits)[:LISTED_EXITS]
        lat, lon = self._point(arc)
        return Boundary(
            track=track.id,
            node=self._node(arc),
            ref=track.ref,
            line=one_line(tags.get("name") or tags.get("ref", "")),
            side=side,
            use=one_line(tags.get("service") or tags.get("usage", "")),
            direction=direction,
            lat=lat,
            lon=lon,
            exits="|".join(graph.names[exit_ // 2] for exit_ in exits) or None,
        )

    def _node(self, arc: int) -> str:
        return self._graph.names[self._graph.entered_by[arc]]

    def _point(self, arc: int) -> Point:
        return self._layout.points[self._node(arc).removeprefix("n")]

    def _is_siding(self, arc: int) -> bool:
        return "service" in self._layout.pieces[arc // 2].way.tags

    def _is_buffer_stop(self, arc: int) -> bool:
        return is_buffer_stop(self._layout.node_tags.get(self._node(arc).removeprefix("n"), {}))
