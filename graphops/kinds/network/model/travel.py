"""How long a lot is expected to need from one node to another: the thesis's τ, and its part η of waiting.

An estimate is the mean of the instance's `estimates` for the pair, or else the shortest path over the
fastest of its `usual_legs`. Events do not change it.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.model.timetable import Timetable
from graphops.schema.network.network import Network

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_GOALS_AT_ONCE = 256
_MOST_KEPT = 2_000_000
"""So many times are kept for the next question. A network with a node for each lot has far more."""


class ShortestPaths:
    """The least time between nodes, over the fastest leg of each hop. Waiting is free."""

    def __init__(self, tail: Indices, head: Indices, times: Floats, nodes: int) -> None:
        from scipy.sparse import csr_array  # slow to load, and a quote needs no estimate

        by_time = np.argsort(times, kind="stable")
        fastest = by_time[np.unique((head * nodes + tail)[by_time], return_index=True)[1]]
        # A stored zero is an edge to csgraph, which a leg that takes no time needs.
        ends = head[fastest].astype(np.int32), tail[fastest].astype(np.int32)
        self._backwards = csr_array((times[fastest], ends), (nodes, nodes))
        self._kept: dict[int, Floats] = {}

    def to_each(self, goals: list[int]) -> Iterator[Floats]:
        """For each goal in turn, the times from every node. They are shared, so leave them as they are."""
        from scipy.sparse.csgraph import dijkstra

        for first in range(0, len(goals), _GOALS_AT_ONCE):
            some = goals[first : first + _GOALS_AT_ONCE]
            new = [goal for goal in some if goal not in self._kept]
            found = dict(zip(new, dijkstra(self._backwards, indices=new), strict=True)) if new else {}
            if (len(self._kept) + len(found)) * self._backwards.shape[0] < _MOST_KEPT:
                self._kept |= found
            yield from (found[goal] if goal in found else self._kept[goal] for goal in some)

    def from_(self, start: int) -> Floats:
        """The times to every node, in an array of the caller's own."""
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self._forwards, indices=start)

    @cached_property
    def _forwards(self) -> "csr_array":
        return self._backwards.T.tocsr()


class Travel:
    """The estimates of one instance. Each is worked out when it is first asked for."""

    def __init__(self, instance: Network, printed: Timetable) -> None:
        self._instance, self._printed, rows = instance, printed, defaultdict(list)
        for row in instance.estimates:
            if row.from_ != row.to:
                rows[printed.nodes[row.from_], printed.nodes[row.to]].append(row)
        self._waits = {pair: fmean(row.wait for row in seen) for pair, seen in rows.items()}
        self.observed: dict[int, dict[int, float]] = {}
        """The means of the instance's own estimates, by goal and then by start."""
        for (start, goal), seen in rows.items():
            self.observed.setdefault(goal, {})[start] = fmean(row.travel for row in seen)

    @cached_property
    def paths(self) -> ShortestPaths:
        """Over the `hops`."""
        return ShortestPaths(*self.hops, len(self._printed.nodes))

    @cached_property
    def hops(self) -> tuple[Indices, Indices, Floats]:
        """The tail, the head and the running time of each of the instance's `usual_legs`."""
        printed, legs = self._printed, self._instance.usual_legs()
        if legs is printed.legs:
            return printed.tail, printed.head, printed.arrive - printed.depart
        tail = np.array([printed.nodes[leg.from_] for leg in legs], np.intp)
        head = np.array([printed.nodes[leg.to] for leg in legs], np.intp)
        return tail, head, np.array([leg.arrive - leg.depart for leg in legs], float)

    def to_each(self, goals: list[int], starts: Indices | None = None) -> Iterator[Floats]:
        """For each goal in turn, the estimate from every node; infinite where no path leads.

        With `starts`, only those are sure to be right. That is quicker where most nodes can only be left.
        """
        tail, head, running = self.hops
        if starts is not None and not (needed := np.isin(tail, np.append(head, starts))).all():
            paths = ShortestPaths(tail[needed], head[needed], running[needed], len(self._printed.nodes))
        else:
            paths = self.paths
        for goal, times in zip(goals, paths.to_each(goals), strict=True):
            if observed := self.observed.get(goal):
                times = times.copy()
                times[list(observed)] = list(observed.values())
            yield times

    def to(self, goal: int) -> Floats:
        """The estimate from every node to one."""
        return next(self.to_each([goal]))

    def from_(self, start: int) -> Floats:
        """The estimate from one node to every node."""
        times = self.paths.from_(start)
        for goal, observed in self.observed.items():
            times[goal] = observed.get(start, times[goal])
        return times

    def between(self, starts: Indices, goals: Indices) -> Floats:
        """The estimate from each start to the goal beside it."""
        times, apart = np.zeros(len(starts)), np.flatnonzero(starts != goals)
        if len(apart):
            apart = apart[np.argsort(goals[apart], kind="stable")]
            distinct, firsts = np.unique(goals[apart], return_index=True)
            for places, row in zip(np.split(apart, firsts[1:]), self.to_each(distinct.tolist()), strict=True):
                times[places] = row[starts[places]]
        return times

    def wait(self, start: int, goal: int) -> float:
        """The part of an estimate that is spent before leaving."""
        return self._waits.get((start, goal), 0.0)
