"""The stations along a course that is drawn on the map, such as a GTFS shape."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from graphops.kinds.network.lines.stopping_patterns import Placement, StoppingPatterns
from graphops.schema.geography import Point

Polyline = NDArray[np.float64]
"""Points in space, one a row, in kilometres."""
Kilometres = NDArray[np.float64]
"""How far along a course each of its points lies."""

_STEP_KM = 0.1
_MOST_STEPS = 100_000
_NEAREST = 6
_FARTHEST_KM = 1.0
"""How far from the course a station may be drawn, where the train calls."""
_BESIDE_KM = 0.15
"""How much farther than that a station may lie from a course that passes it."""
_THROUGH_KM = 0.05
_CUT_CORNER_SHARE, _CUT_CORNER_KM = 0.03, 0.4
"""A long straight piece may stray from the rails by this share of its length, up to so many kilometres."""


class Passing(NamedTuple):
    """A course's closest approach to a station."""

    along: float
    station: str
    offset: float
    cut_corner: float
    """How far the course may stray from the rails there, for being drawn in straight pieces."""


class Courses:
    """Matches drawn courses to stations, and says which of them a hop passes."""

    def __init__(self, places: Mapping[str, Point], patterns: StoppingPatterns) -> None:
        self._stations, self._patterns = list(places), patterns
        self._tree = KDTree(np.array(list(places.values())).reshape(-1, 3))
        self._passings: dict[str, list[Passing]] = {}
        self._indices: dict[str, dict[str, list[int]]] = {}
        self._marks: dict[str, Kilometres] = {}
        self._own_offset: dict[str, float] = {}

    def add(self, name: str, points: Polyline, calls: set[str]) -> None:
        """Record the course `name`, drawn through `points`, and the stations where its trains call."""
        pieces = np.linalg.norm(np.diff(points, axis=0), axis=1)
        self._marks[name] = np.concatenate(([0.0], np.cumsum(pieces)))
        passings = self._passings_of(points, self._marks[name])
        self._passings[name], self._indices[name] = passings, defaultdict(list)
        for index, passing in enumerate(passings):
            self._indices[name][passing.station].append(index)
        for station in calls.intersection(self._indices[name]):
            offset = min(passings[index].offset for index in self._indices[name][station])
            self._own_offset[station] = min(offset, self._own_offset.get(station, offset))

    def place(self, name: str, origin: str, destination: str) -> Placement | None:
        """Find the stations passed between two calls; None if the course misses one, or is straight."""
        if name not in self._passings:
            return None
        passings, indices = self._passings[name], self._indices[name]
        spans = [(a, b) for a in indices.get(origin, ()) for b in indices.get(destination, ())]
        if not spans:
            return None
        # Some feeds draw one course for both directions.
        first, last = min(
            spans, key=lambda ab: (ab[0] > ab[1], abs(passings[ab[0]].along - passings[ab[1]].along))
        )
        start, end = sorted((passings[first].along, passings[last].along))
        corners = self._marks[name]
        if not np.any((start + _BESIDE_KM < corners) & (corners < end - _BESIDE_KM)):
            return None
        between = passings[first + 1 : last] if first < last else passings[last + 1 : first][::-1]
        between = [passing for passing in between if passing.station not in (origin, destination)]
        near = [passing for passing in between if passing.offset <= self._reach(passing)]
        gaps = np.diff(sorted([start, end, *(passing.along for passing in near)]))
        served = self._on_a_way(origin, near, destination)
        # Other stations may stand on a line beside this one, or on another level of a station at its end.
        coarse = bool(served) or gaps.max() <= (end - start) / 3
        near = [
            passing
            for passing in near
            if passing.station in served
            or (start + _BESIDE_KM < passing.along < end - _BESIDE_KM and self._through(passing, coarse))
        ]
        via = self._on_one_line(origin, near, destination, set())
        # The course may follow either of two lines that run side by side, if both lead from end to end.
        beside = served.intersection(passing.station for passing in near).difference(via)
        other = self._on_one_line(origin, near, destination, beside) if beside else via
        return Placement(via, () if other == via else (other,))

    def _on_one_line(
        self, origin: str, near: list[Passing], destination: str, favoured: set[str]
    ) -> tuple[str, ...]:
        """Leave out the stations of a line that the course only crosses, or runs beside.

        Between the ends of any hop, an express passes only stations that trains join to one of those ends.
        It then runs over the same sections as the train that makes the hop. Where the stations of two lines
        rule each other out, those stay that are `favoured`, then on a way from end to end, then nearest.
        """
        offsets = {passing.station: passing.offset for passing in near}
        hops = self._hops(origin, near, destination)
        served = self._on_a_way(origin, near, destination)
        hops.add_edge(origin, destination)
        while unjoined := _unjoined(hops):
            hops.remove_node(max(unjoined, key=lambda s: (s not in favoured, s not in served, offsets[s], s)))
        return tuple(hops)[1:-1]

    def _reach(self, passing: Passing) -> float:
        return self._own_offset.get(passing.station, _BESIDE_KM) + _BESIDE_KM + passing.cut_corner

    def _through(self, passing: Passing, coarse: bool) -> bool:
        """Whether the course comes as close to the station as those of the trains that call there."""
        own = self._own_offset.get(passing.station, _BESIDE_KM if coarse else 0)
        return passing.offset <= own + _THROUGH_KM + (passing.cut_corner if coarse else 0)

    def _on_a_way(self, origin: str, near: list[Passing], destination: str) -> set[str]:
        """Those of the stations by which stopping trains lead from one end to the other."""
        hops = self._hops(origin, near, destination)
        hops.add_edge(origin, destination)
        ends = {origin, destination}
        return set(next(block for block in nx.biconnected_components(hops) if ends <= block) - ends)

    def _hops(self, origin: str, near: list[Passing], destination: str) -> nx.Graph:
        """The hops among these stations, other than the one from end to end."""
        hops = nx.empty_graph([origin, *(passing.station for passing in near), destination])
        hops.add_edges_from(ends for ends in combinations(hops, 2) if self._patterns.adjacent(*ends))
        hops.remove_edges_from([(origin, destination)])
        return hops

    def _passings_of(self, points: Polyline, marks: Kilometres) -> list[Passing]:
        pieces = np.diff(marks)
        along = np.linspace(0, marks[-1], 2 + min(int(marks[-1] / _STEP_KM), _MOST_STEPS))
        samples = np.column_stack([np.interp(along, marks, axis) for axis in points.T])
        offsets, stations = self._tree.query(samples, _NEAREST, distance_upper_bound=_FARTHEST_KM)
        steps, ranks = np.nonzero(np.isfinite(offsets))
        order = np.lexsort((steps, stations[steps, ranks]))
        steps, ranks = steps[order], ranks[order]
        stations, offsets = stations[steps, ranks], offsets[steps, ranks]
        # Each unbroken stretch near one station is one passing: a loop line may come by twice.
        breaks = np.flatnonzero((np.diff(stations, prepend=-1) != 0) | (np.diff(steps, prepend=0) > 1))
        passings = []
        for low, high in pairwise([*breaks, len(steps)]):
            closest = low + offsets[low:high].argmin()
            at = float(along[steps[closest]])
            piece = pieces[min(int(np.searchsorted(marks, at, "right")), len(pieces)) - 1]
            around = samples[max(steps[closest] - 1, 0) : steps[closest] + 2]
            offset = _distance(self._tree.data[stations[closest]], around)
            cut_corner = min(_CUT_CORNER_SHARE * float(piece), _CUT_CORNER_KM)
            passings.append(Passing(at, self._stations[stations[closest]], offset, cut_corner))
        return sorted(passings)


def _unjoined(hops: nx.Graph) -> set[str]:
    """The stations that a hop passes, though no hops within it lead to them. Nodes are in running order."""
    stations = list(hops)
    position = {station: index for index, station in enumerate(stations)}
    unjoined: set[str] = set()
    for ends in hops.edges:
        first, last = sorted(position[end] for end in ends)
        passed, reached = set(stations[first + 1 : last]), list(ends)
        while passed and reached:
            joined = passed.intersection(hops[reached.pop()])
            passed -= joined
            reached += joined
        unjoined |= passed
    return unjoined


def _distance(point: NDArray[np.float64], line: Polyline) -> float:
    """The distance from a point to the nearest place on a line."""
    pieces, offsets = np.diff(line, axis=0), point - line[:-1]
    shares = (offsets * pieces).sum(axis=1) / np.maximum((pieces**2).sum(axis=1), 1e-12)
    return float(np.linalg.norm(offsets - shares.clip(0, 1)[:, None] * pieces, axis=1).min())
