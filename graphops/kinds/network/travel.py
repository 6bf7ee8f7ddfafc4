"""The estimates `travel` (τ) and `wait` (η) between numbered nodes."""

import math
from collections import defaultdict
from statistics import fmean

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from graphops.schema.network.schedule import Network

Times = NDArray[np.float64]


class Travel:
    """Rows and columns of τ, each worked out when first asked for."""

    def __init__(self, instance: Network, number: dict[str, int]) -> None:
        fastest: dict[tuple[str, str], float] = {}
        for leg in instance.legs:
            hop, time = (leg.from_, leg.to), leg.arrive - leg.depart
            if time < fastest.get(hop, math.inf):
                fastest[hop] = time
        hops = np.array([(number[start], number[end]) for start, end in fastest], np.int32).reshape(-1, 2)
        times = np.array(list(fastest.values()), dtype=float)
        shape = (len(number), len(number))
        self._graphs = [csr_array((times, (hops[:, side], hops[:, 1 - side])), shape) for side in (0, 1)]
        observations = defaultdict(list)
        for row in instance.estimates:
            if row.from_ != row.to:
                observations[number[row.from_], number[row.to]].append(row)
        self._waits = {pair: fmean(row.wait for row in rows) for pair, rows in observations.items()}
        self._observed: dict[tuple[int, int], dict[int, float]] = defaultdict(dict)
        for (start, end), rows in observations.items():
            self._observed[0, start][end] = self._observed[1, end][start] = fmean(row.travel for row in rows)
        self._known: dict[tuple[int, int], Times] = {}

    def from_(self, node: int) -> Times:
        return self._times(0, node)

    def to(self, node: int) -> Times:
        return self._times(1, node)

    def wait(self, start: int, end: int) -> float:
        return self._waits.get((start, end), 0.0)

    def _times(self, side: int, node: int) -> Times:
        if (side, node) not in self._known:
            times = dijkstra(self._graphs[side], indices=node)
            for other, time in self._observed.get((side, node), {}).items():
                times[other] = time
            self._known[side, node] = times
        return self._known[side, node]
