"""What the timetable shows to be in a lot's way, with no search for itineraries."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from graphops.core.arrays import Floats, Mask
from graphops.kinds.network.column_generation.arrays import UNKNOWN_TRACK, Records
from graphops.kinds.network.column_generation.timetable import IndexedTimetable
from graphops.kinds.network.outcome import Reason
from graphops.kinds.network.replanning import OpenLot
from graphops.schema.network.schedule import TIME_TOLERANCE
from graphops.schema.network.spoken_times import SpokenTimes


class Obstacles:
    """Looks for a missing path, a lack of capacity on every path, and a lack of departures."""

    def __init__(self, timetable: IndexedTimetable) -> None:
        self._timetable, self._names = timetable, timetable.instance.node_names()
        self._times = SpokenTimes(timetable.instance)

    def of(self, lot: OpenLot) -> Reason | None:
        """The first that holds. A promised lot may leave its route and outstay its limits."""
        nodes, weight = self._timetable.nodes, lot.cargo.weight
        start, end, ends = (
            nodes[lot.node],
            nodes[lot.cargo.destination],
            self._hop(lot.node, lot.cargo.destination),
        )
        if not self._every_leg.joins(start, end, 0.0):
            return Reason("no_path", f"no path: no chain of legs leads {ends}")
        if lot.limits.route_left and not lot.promised:
            if blocked := self._on_route(lot, lot.limits.route_left):
                return blocked
        elif self._open_legs.joins(start, end, 0.0) and not self._open_legs.joins(start, end, weight):
            return Reason(
                "too_heavy", f"too heavy: no chain of legs {ends} within the horizon takes {weight:g}"
            )
        return self._no_departure(lot)

    def _on_route(self, lot: OpenLot, route: tuple[str, ...]) -> Reason | None:
        timetable, tracks, weight = self._timetable, lot.limits.tracks_left, lot.cargo.weight
        for place, (start, end) in enumerate(zip((lot.node, *route), route, strict=False)):
            legs, hop = timetable.departures(timetable.nodes[start]), self._hop(start, end)
            legs = legs[timetable.legs["head"][legs] == timetable.nodes[end]]
            if tracks:
                legs = legs[
                    timetable.legs["track"][legs] == timetable.tracks.get(tracks[place], UNKNOWN_TRACK)
                ]
                hop += f' on track "{tracks[place]}"'
            if not len(legs):
                return Reason("no_path", f"no path along its route: no leg within the horizon runs {hop}")
            if timetable.capacity[legs].max() < weight:
                return Reason("too_heavy", f"too heavy: no leg {hop} within the horizon takes {weight:g}")
        return None

    def _no_departure(self, lot: OpenLot) -> Reason | None:
        if lot.aboard is not None or lot.earliest == np.inf:
            return None
        timetable, clock = self._timetable, self._times.short
        legs = timetable.legs[timetable.departures(timetable.nodes[lot.node])]
        later = legs["depart"][(legs["load"] > 0) & (legs["depart"] >= lot.earliest - TIME_TOLERANCE)]
        text = f"no departure from {self._names.label(lot.node)}"
        if not len(later):
            return Reason("no_departure", f"{text} between {clock(lot.earliest)} and the end of the horizon")
        if later[0] > lot.limits.latest + TIME_TOLERANCE:
            limit = "max_dwell" if lot.ridden or lot.cargo.max_wait is None else "max_wait"
            text += f" within {limit}, {clock(lot.since)} to {clock(lot.limits.latest)}"
            return Reason("no_departure", f"{text}; the next is at {clock(later[0])}")
        return None

    def _hop(self, start: str, end: str) -> str:
        return f"from {self._names.label(start)} to {self._names.label(end)}"

    @cached_property
    def _every_leg(self) -> "_Connections":
        legs = self._timetable.every_leg
        return _Connections(legs, np.zeros(len(legs)), len(self._timetable.nodes))

    @cached_property
    def _open_legs(self) -> "_Connections":
        return _Connections(self._timetable.legs, self._timetable.capacity, len(self._timetable.nodes))


class _Connections:
    """Which nodes some legs join, times apart."""

    def __init__(self, legs: Records, capacity: Floats, nodes: int) -> None:
        pairs, pair = np.unique(legs["head"].astype(np.int64) * nodes + legs["tail"], return_inverse=True)
        self._hops, self._widest, self._nodes = np.stack(np.divmod(pairs, nodes)), np.zeros(len(pairs)), nodes
        np.maximum.at(self._widest, pair, capacity)
        self._levels = np.unique(self._widest)
        self._graphs: dict[int, csr_array] = {}
        self._reaching: dict[tuple[int, int], Mask] = {}

    def joins(self, start: int, end: int, weight: float) -> bool:
        level = int(np.searchsorted(self._levels, weight))
        if level not in self._graphs:
            heads, tails = self._hops[:, self._widest >= weight]
            self._graphs[level] = csr_array((np.ones(len(heads)), (heads, tails)), (self._nodes, self._nodes))
        if (level, end) not in self._reaching:
            self._reaching[level, end] = reaching = np.zeros(self._nodes, bool)
            reaching[breadth_first_order(self._graphs[level], end, return_predecessors=False)] = True
        return bool(self._reaching[level, end][start])
