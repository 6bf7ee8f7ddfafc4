"""The railway under a timetable: its sections, and the chains of them that join two nodes."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median

import networkx as nx

from graphops.schema.geography import earth_points
from graphops.schema.network.legs import Leg
from graphops.schema.network.network import Node

_NEARLY_AS_SHORT = 1.15
_MOST_SHARED = 0.5
_STRAY = 8
"""A section run at so many times the median speed has an end in the wrong place, and is measured by time."""


class LineGraph:
    """Nodes joined by sections: each two consecutive nodes of a leg's `from > via > to`."""

    def __init__(self, legs: Iterable[Leg], nodes: Iterable[Node]) -> None:
        self._graph = nx.Graph()
        # A leg that stops at both ends of a section times it better than one that runs through.
        times: dict[tuple[str, str], tuple[bool, float]] = {}
        for leg in legs:
            time = bool(leg.via), (leg.arrive - leg.depart) / (len(leg.via) + 1)
            for a, b in pairwise((leg.from_, *leg.via, leg.to)):
                section = (a, b) if a < b else (b, a)
                times[section] = min(time, times.get(section, time))
        places = earth_points(nodes)
        km = {(a, b): math.dist(places[a], places[b]) for a, b in times if a in places and b in places}
        speeds = [km[section] / times[section][1] for section in km if times[section][1] > 0]
        speed = median(speeds or [1.0]) or 1.0
        usual = median([duration for _, duration in times.values()] or [0.0])
        for section, (passed, duration) in times.items():
            stray = not passed and km.get(section, 0) > _STRAY * speed * max(duration, usual) > 0
            length = km[section] if section in km and not stray else speed * duration
            self._graph.add_edge(*section, length=length)

    def chain(self, start: str, end: str) -> list[str] | None:
        """The nodes of the section between the two, or else of the shortest chain; None if there is none."""
        if self._graph.has_edge(start, end):
            return [start, end]
        try:
            return list(nx.dijkstra_path(self._graph, start, end, "length"))
        except (nx.NetworkXNoPath, nx.NodeNotFound):
            return None

    def length(self, chain: Sequence[str]) -> float:
        """In kilometres where nodes have coordinates, and in running time where none has."""
        return float(nx.path_weight(self._graph, chain, "length"))

    def rival(self, chain: Sequence[str]) -> list[str] | None:
        """A chain between the same ends that is nearly as short, and mostly over other sections."""
        own = set(map(frozenset, pairwise(chain)))
        length = self.length(chain)
        for penalty in (1.2, 2.0, 10.0):
            for a, b, section in self._graph.edges(data=True):
                section["penalised"] = section["length"] * (penalty if {a, b} in own else 1)
            other = list(nx.dijkstra_path(self._graph, chain[0], chain[-1], "penalised"))
            shared = sum(self._graph[a][b]["length"] for a, b in pairwise(other) if {a, b} in own)
            nearly = self.length(other) <= _NEARLY_AS_SHORT * length
            if nearly and other != list(chain) and shared <= _MOST_SHARED * length:
                return other
        return None
