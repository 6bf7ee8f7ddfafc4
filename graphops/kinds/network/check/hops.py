"""Which nodes the legs join, whatever their times."""

from bisect import bisect_left
from collections.abc import Iterable

import networkx as nx

from graphops.schema.network.schedule import Leg


class HopGraph:
    """Answers many questions quickly, from the strongly connected components at each capacity."""

    def __init__(self, legs: Iterable[Leg]) -> None:
        self._widest: dict[tuple[str, str], float] = {}
        for leg in legs:
            if leg.capacity > self._widest.get((leg.from_, leg.to), -1.0):
                self._widest[leg.from_, leg.to] = leg.capacity
        self._levels = sorted(set(self._widest.values()))
        self._condensed: dict[int, nx.DiGraph] = {}

    def joins(self, start: str, end: str, weight: float) -> bool:
        """Whether a chain of legs that each take this weight leads from one node to the other."""
        level = bisect_left(self._levels, weight)
        if level not in self._condensed:
            hops = [hop for hop, capacity in self._widest.items() if capacity >= weight]
            self._condensed[level] = nx.condensation(nx.DiGraph(hops))
        graph = self._condensed[level]
        component = graph.graph["mapping"]
        return (
            start in component and end in component and nx.has_path(graph, component[start], component[end])
        )
