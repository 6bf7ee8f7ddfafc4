"""The legs that can be ridden, as records that point to each other."""

from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.column_generation.arrays import LEG, Capacities, Records
from graphops.kinds.network.replanning import Situation
from graphops.schema.network.schedule import LOAD_TOLERANCE, TIME_TOLERANCE


class IndexedTimetable:
    """Numbers the nodes and legs, and ties them to the rows of the instance."""

    def __init__(self, situation: Situation) -> None:
        self.instance = instance = situation.instance
        self.nodes = {node: number for number, node in enumerate(instance.node_ids())}
        self.tracks: dict[str, int] = {}
        self.every_leg = every_leg = self._read_legs(situation)
        """Row for row, whether or not it can be ridden."""
        depart = every_leg["depart"]
        open_ = (depart >= max(situation.now - TIME_TOLERANCE, 0)) & (depart < instance.horizon)
        open_[sorted(situation.timetable.cancelled)] = False
        rows = np.flatnonzero(open_)
        self.rows: Indices = rows[np.lexsort((every_leg["arrive"][rows], depart[rows]))]
        """The table row of each leg."""
        self.leg_of_row: Indices = np.full(len(every_leg) + 1, len(rows), dtype=np.int32)
        """The number of legs stands for a row that cannot be ridden, and for row -1."""
        self.leg_of_row[self.rows] = np.arange(len(rows))
        self.legs: Records = every_leg[self.rows]
        self.legs["onward"] = self.leg_of_row[self.legs["onward"]]
        self.capacity: Capacities = _column(situation, "capacity")[self.rows] * (1 + LOAD_TOLERANCE / 2)

        # Ranks turn (node, time) into one sorted integer key.
        self._times = np.unique(self.legs["depart"])
        by_node = np.argsort(self.legs["tail"], kind="stable")
        self._keys = self._key(self.legs["tail"][by_node], self.legs["depart"][by_node])
        self._by_node = np.append(by_node, len(rows))
        self._tails = np.append(self.legs["tail"][by_node], -1)
        same_node = self._tails[1:] == self._tails[:-1]
        self.legs["later"][by_node] = np.where(same_node, self._by_node[1:], len(rows))

    def first_departures(self, nodes: Indices, times: Floats) -> Indices:
        """For each node, the first leg that leaves it no sooner than its time."""
        place = np.searchsorted(self._keys, self._key(nodes, times - TIME_TOLERANCE))
        return np.where(self._tails[place] == nodes, self._by_node[place], len(self.legs))

    def departures(self, node: int) -> Indices:
        """The legs that leave a node, in order."""
        first, end = np.searchsorted(self._keys, np.array([node, node + 1]) * (len(self._times) + 1))
        return self._by_node[first:end]

    def capacity_without(self, closed_rows: frozenset[int]) -> Capacities:
        """With these rows closed, even to a lot that weighs nothing."""
        capacity = np.append(self.capacity, 0.0)
        capacity[self.leg_of_row[sorted(closed_rows)]] = -1.0
        return capacity[:-1]

    def _key(self, nodes: Indices, times: Floats) -> Indices:
        return nodes.astype(np.int64) * (len(self._times) + 1) + np.searchsorted(self._times, times)

    def _read_legs(self, situation: Situation) -> Records:
        instance, nodes, tracks = self.instance, self.nodes, self.tracks
        legs = np.zeros(len(situation.legs), LEG)
        for name in ("depart", "arrive", "load", "unload"):
            legs[name] = _column(situation, name)
        legs["tail"] = [nodes[leg.from_] for leg in situation.legs]
        legs["head"] = [nodes[leg.to] for leg in situation.legs]
        if any(lot.route_tracks for lot in instance.cargo):
            legs["track"] = [tracks.setdefault(leg.track, len(tracks)) for leg in situation.legs]
        if instance.weights.cost:
            legs["rate"] = instance.weights.cost * _column(situation, "cost")
        aboard = np.minimum(legs["arrive"], instance.horizon) - legs["depart"]
        legs["ride"], legs["onward"] = instance.weights.moving * aboard, situation.onward
        legs["may_end"] = legs["unload"]
        held = np.flatnonzero(legs["unload"] == 0)
        legs["may_end"][held] = [situation.may_end_after(row) for row in held.tolist()]
        self._read_dwell_limits(legs)
        return legs

    def _read_dwell_limits(self, legs: Records) -> None:
        instance = self.instance
        own = [row for row in instance.dwell if row.cargo is None]
        row_of = {leg.id: row for row, leg in enumerate(instance.legs)} if own else {}
        for limit, mark in (("min_dwell", "own_min"), ("max_dwell", "own_max")):
            usual = getattr(instance, limit)
            at_node = np.full(len(self.nodes), np.inf if usual is None else usual, dtype=float)
            for node in instance.nodes:
                if getattr(node, limit) is not None:
                    at_node[self.nodes[node.id]] = getattr(node, limit)
            legs[limit] = at_node[legs["head"]]
            for row in own:
                if row.leg is not None and getattr(row, limit) is not None:
                    legs[limit][row_of[row.leg]], legs[mark][row_of[row.leg]] = getattr(row, limit), 1


def _column(situation: Situation, name: str) -> NDArray[Any]:
    return np.fromiter(map(attrgetter(name), situation.legs), float, len(situation.legs))
