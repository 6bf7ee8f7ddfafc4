"""What the timetable shows to be in a lot's way, with no search for itineraries."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.answer import Reason
from graphops.kinds.network.model import NO_LEG, WEIGHT, NetworkModel, Room
from graphops.kinds.network.model.orders import Hop
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.spoken_times import SpokenTimes


class Obstacles:
    """Looks for a missing path, a lack of capacity on every path, and a lack of departures."""

    def __init__(self, network: NetworkModel) -> None:
        self._network, self._legs = network, network.departures
        self._names, self._times = network.instance.node_names(), SpokenTimes(network.instance)
        timetable, nodes = network.timetable, len(network.timetable.nodes)
        self._printed = _Connections(timetable.tail, timetable.head, Room.on_empty(timetable.capacity), nodes)
        self._rideable = _Connections(self._legs.tail, self._legs.head, self._legs.room, nodes)

    def of(self, lot: int) -> Reason | None:
        """The first obstacle that a lot meets, if any. A promised lot may leave its route."""
        state, orders = self._network.lots, self._network.orders
        start, end, use = int(state.node[lot]), int(orders.destination[lot]), orders.use[lot]
        ends = self._between(start, end)
        if not self._printed.joins(start, end, 0 * use):
            return Reason("no_path", f"no path: no chain of legs leads {ends}")
        if (route := state.limits.routes.get(lot)) and not state.promised[lot]:
            if blocked := self._on_route(start, route, use):
                return blocked
        elif self._rideable.joins(start, end, 0 * use) and not self._rideable.joins(start, end, use):
            return self._too_big(f"no chain of legs {ends}", use, partial(self._rideable.joins, start, end))
        return self._no_departure(lot)

    def too_big(self, lot: int, start: int) -> bool:
        """Whether legs lead from a node to a lot's destination, but none that take it, at whatever time."""
        end, use = int(self._network.orders.destination[lot]), self._network.orders.use[lot]
        return self._printed.joins(start, end, 0 * use) and not self._printed.joins(start, end, use)

    def _on_route(self, start: int, route: tuple[Hop, ...], use: Floats) -> Reason | None:
        timetable, rows = self._network.timetable, self._legs.rows
        for hop in route:
            legs = np.array([k for k in self._legs.leaving(start) if hop.served_by(timetable, rows[k])], int)
            ends = self._between(start, hop.head) + (f' on track "{hop.track}"' if hop.track else "")
            if not len(legs):
                return Reason("no_path", f"no path along its route: no leg within the horizon runs {ends}")
            if not self._any_takes(legs, use):
                return self._too_big(f"no leg {ends}", use, partial(self._any_takes, legs))
            start = hop.head
        return None

    def _any_takes(self, legs: Indices, use: Floats) -> bool:
        return bool(self._legs.room.takes(use, legs).any())

    def _too_big(self, nothing: str, use: Floats, gets_through: Callable[[Floats], bool]) -> Reason:
        """Names the limits that stop a lot by themselves; if none does, those without which it would pass."""
        timetable, each_alone = self._network.timetable, np.diag(use)
        limits = [limit for limit, alone in enumerate(each_alone) if not gets_through(alone)]
        together = [limit for limit, alone in enumerate(each_alone) if gets_through(use - alone)]
        named = limits or (together if len(together) > 1 else np.flatnonzero(use).tolist())
        amounts = (" or " if limits else " together with ").join(timetable.amount(n, use[n]) for n in named)
        what = "too heavy" if named == [WEIGHT] else "over a limit"
        return Reason("too_heavy", f"{what}: {nothing} within the horizon takes {amounts}")

    def _no_departure(self, lot: int) -> Reason | None:
        state, clock = self._network.lots, self._times.short
        earliest, latest = state.earliest[lot], state.limits.latest[lot]
        if state.aboard[lot] != NO_LEG or earliest == np.inf:
            return None
        legs = self._legs.leaving(state.node[lot])
        later = self._legs.depart[legs[self._legs.load[legs]]]
        later, text = (
            later[later >= earliest - TIME_TOLERANCE],
            f"no departure from {self._label(state.node[lot])}",
        )
        if not len(later):
            return Reason("no_departure", f"{text} between {clock(earliest)} and the end of the horizon")
        if later[0] > latest + TIME_TOLERANCE:
            on_the_way = state.ridden.sizes[lot] or np.isinf(self._network.orders.max_wait[lot])
            text += f" within {'max_dwell' if on_the_way else 'max_wait'}, {clock(state.since[lot])}"
            return Reason("no_departure", f"{text} to {clock(latest)}; the next is at {clock(later[0])}")
        return None

    def _between(self, start: int, end: int) -> str:
        return f"from {self._label(start)} to {self._label(end)}"

    def _label(self, node: int) -> str:
        return self._names.label(self._network.timetable.node_ids[node])


class _Connections:
    """Which nodes some legs join for a lot of a given size, times apart."""

    def __init__(self, tail: Indices, head: Indices, room: Room, nodes: int) -> None:
        self._tail, self._head, self._room, self._nodes = tail, head, room, nodes
        self._levels = [np.unique(capacities) for capacities in room.left.T]
        self._graphs: dict[tuple[int, ...], csr_array] = {}
        self._reaching: dict[tuple[tuple[int, ...], int], Mask] = {}

    def joins(self, start: int, end: int, use: Floats) -> bool:
        # Lots whose amounts lie between the same capacities fit on the same legs.
        size = tuple(int(np.searchsorted(*pair)) for pair in zip(self._levels, use, strict=True))
        if size not in self._graphs:
            fit = self._room.takes(use)
            backwards = np.ones(fit.sum()), (self._head[fit], self._tail[fit])
            self._graphs[size] = csr_array(backwards, (self._nodes, self._nodes))
        if (size, end) not in self._reaching:
            self._reaching[size, end] = reaching = np.zeros(self._nodes, bool)
            reaching[breadth_first_order(self._graphs[size], end, return_predecessors=False)] = True
        return bool(self._reaching[size, end][start])
