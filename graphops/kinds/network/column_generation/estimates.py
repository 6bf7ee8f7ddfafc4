"""The travel estimates to every destination, as tables."""

from collections import defaultdict
from statistics import fmean

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.column_generation.timetable import IndexedTimetable

_GOALS_AT_ONCE = 256


class TravelTables:
    """Goals by stops. A stop is a node where a lot could stand on its way; all others share a last column.

    Where each lot has an origin and a destination of its own, that leaves out most nodes.
    """

    def __init__(self, timetable: IndexedTimetable, goals: Indices) -> None:
        self._timetable, self._goals = timetable, goals
        instance, nodes, legs = timetable.instance, timetable.nodes, timetable.every_leg
        estimated = np.array([nodes[row.from_] for row in instance.estimates], dtype=int)
        self._stops = np.intersect1d(legs["head"], np.append(legs["tail"], estimated))
        self.stop_of: Indices = np.full(len(nodes), len(self._stops))
        self.stop_of[self._stops] = np.arange(len(self._stops))

        running = printed = legs["arrive"] - legs["depart"]
        if instance.replan_terms():
            printed = np.array([leg.arrive - leg.depart for leg in instance.legs])
        self.travel = self.least = self._shortest(printed)
        if (running < printed - 1e-9).any():
            # A delay that is called off can leave a leg quicker than it is printed.
            self.least = self._shortest(np.minimum(running, printed))
        if instance.estimates:
            self._observe()

    def _shortest(self, times: Floats) -> Floats:
        legs, count = self._timetable.every_leg, len(self.stop_of)
        useful = np.flatnonzero(self.stop_of[legs["tail"]] < len(self._stops))
        by_time = useful[np.argsort(times[useful], kind="stable")]
        pairs = legs["head"].astype(np.int64) * count + legs["tail"]
        fastest = by_time[np.unique(pairs[by_time], return_index=True)[1]]
        # A stored zero is an edge to csgraph, which a leg that takes no time needs.
        ends = legs["head"][fastest], legs["tail"][fastest]
        backwards = csr_array((times[fastest], ends), (count, count))
        table = np.full((len(self._goals), len(self._stops) + 1), np.inf)
        for first in range(0, len(self._goals), _GOALS_AT_ONCE):
            some = slice(first, first + _GOALS_AT_ONCE)
            table[some, :-1] = dijkstra(backwards, indices=self._goals[some])[:, self._stops]
        return table

    def _observe(self) -> None:
        nodes = self._timetable.nodes
        goal_of = {node: goal for goal, node in enumerate(self._goals.tolist())}
        observed = defaultdict(list)
        for row in self._timetable.instance.estimates:
            stop = int(self.stop_of[nodes[row.from_]])
            if row.from_ != row.to and nodes[row.to] in goal_of and stop < len(self._stops):
                observed[goal_of[nodes[row.to]], stop].append(row.travel)
        self.travel, quickest = self.travel.copy(), np.full(len(self._goals), np.inf)
        for (goal, stop), times in observed.items():
            self.travel[goal, stop] = fmean(times)
            quickest[goal] = min(quickest[goal], self.travel[goal, stop])
        self.least = np.minimum(self.least, quickest[:, None])
