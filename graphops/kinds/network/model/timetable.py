"""The legs table in columns, and the part of it that cargo can still ride."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.model.capacity import Room
from graphops.kinds.network.model.plan import NO_LEG, Itinerary, Plan, pick
from graphops.schema.network.legs import TIME_TOLERANCE, Leg
from graphops.schema.network.network import Network

NO_CLOSURE = -1


@dataclass(frozen=True, eq=False)
class Timetable:
    """Every leg, row for row. `printed` reads one from an instance, and `events.py` alters it."""

    legs: Sequence[Leg]
    """The rows as printed. Read only ids and labels from them, since events change times and figures."""
    nodes: dict[str, int]
    """The number of each node, by its id."""
    trips: list[list[int]]
    """The rows of each trip, in running order."""
    horizon: float
    limits: list[str]
    """The name of each limit, with `weight` first."""
    tail: Indices
    """The node that a leg leaves."""
    head: Indices
    """The node that it reaches."""
    depart: Floats
    arrive: Floats
    cost: Floats
    load: Mask
    unload: Mask
    capacity: Floats
    """By leg and limit."""
    leg_columns: Sequence[str]
    """For each limit, the column of the legs by which an event names it."""
    next_leg: Indices
    """The next of the same trip, whether or not it runs; `NO_LEG` after the last."""
    cancelled: Mask
    closed_by: Indices
    """The place in `ReplanTerms.all_closures` of the closure that stops or holds it, or `NO_CLOSURE`."""
    curtailed: Mask
    """The legs that are cancelled or have lost capacity. Cargo may always be set down before one."""

    @classmethod
    def printed(cls, instance: Network) -> "Timetable":
        """The timetable as the instance gives it, before any event."""
        legs, trips, limits = instance.legs, instance.trips(), instance.load_limits()
        nodes = {node: number for number, node in enumerate(instance.node_ids())}

        def column(name: str, kind: type) -> NDArray[Any]:
            return np.fromiter(map(attrgetter(name), legs), kind, len(legs))

        def numbered(name: str) -> Indices:
            return np.fromiter(map(nodes.__getitem__, map(attrgetter(name), legs)), np.intp, len(legs))

        runs, next_leg, none = Plan.of(trips), np.full(len(legs), NO_LEG), np.zeros(len(legs), bool)
        next_leg[runs.legs] = runs.after
        return cls(
            legs=legs,
            nodes=nodes,
            trips=trips,
            horizon=float(instance.horizon),
            limits=[limit.name for limit in limits],
            tail=numbered("from_"),
            head=numbered("to"),
            depart=column("depart", float),
            arrive=column("arrive", float),
            cost=column("cost", float),
            load=column("load", bool),
            unload=column("unload", bool),
            leg_columns=instance.leg_columns,
            capacity=np.stack([limit.capacities for limit in limits], 1, dtype=float),
            next_leg=next_leg,
            cancelled=column("dropped", bool),
            closed_by=np.full(len(legs), NO_CLOSURE),
            curtailed=none,
        )

    def __len__(self) -> int:
        return len(self.legs)

    def amount(self, limit: int, figure: float) -> str:
        """A figure of a limit in a sentence: `length 700`, or a bare number where weight is the only one."""
        return f"{self.limits[limit]} {figure:g}" if len(self.limits) > 1 else f"{figure:g}"

    def until_unloading(self, first: int, destination: int | None = None) -> Itinerary:
        """The legs from `first` on for which cargo must stay aboard, up to the horizon or `destination`."""
        rows: list[int] = []
        while first != NO_LEG and self.depart[first] < self.horizon:
            rows.append(first)
            first = (
                NO_LEG if self.unload[first] or self.head[first] == destination else int(self.onward[first])
            )
        return tuple(rows)

    @cached_property
    def ids(self) -> NDArray[np.object_]:
        """Each leg's id."""
        return np.fromiter(map(attrgetter("id"), self.legs), object, len(self))

    @cached_property
    def row_of(self) -> dict[str, int]:
        """Each leg's row, by its id."""
        return dict(zip(self.ids.tolist(), range(len(self)), strict=True))

    @cached_property
    def node_ids(self) -> list[str]:
        """Each node's id."""
        return list(self.nodes)

    @cached_property
    def onward(self) -> Indices:
        """For each leg, the one for which cargo can stay aboard; `NO_LEG` if none runs."""
        return np.where(pick(self.cancelled, self.next_leg, True), NO_LEG, self.next_leg)

    @cached_property
    def aboard_at_horizon(self) -> Mask:
        """The legs after which a lot need not get off before the horizon."""
        return pick(self.depart, self.onward, self.arrive) >= self.horizon - TIME_TOLERANCE

    @cached_property
    def may_end(self) -> Mask:
        """The legs after which a lot that is short of its destination may ride no other."""
        return self.unload | self.aboard_at_horizon

    @cached_property
    def trains(self) -> list[list[int]]:
        """The rows of each vehicle's legs: the trips, and then each leg of no trip by itself."""
        alone = np.setdiff1d(np.arange(len(self)), np.fromiter(chain.from_iterable(self.trips), int))
        return self.trips + alone[:, None].tolist()

    @cached_property
    def train_of(self) -> Indices:
        """For each leg, its place in `trains`."""
        runs, train_of = Plan.of(self.trains), np.zeros(len(self), np.intp)
        train_of[runs.legs] = runs.owner
        return train_of


class Departures:
    """The legs that can be newly ridden, numbered in order of departure, as every search reads them.

    Where a column holds such a number, `len(self)` stands for none.
    """

    def __init__(self, timetable: Timetable, rideable: Mask, held: Floats) -> None:
        """`held` is the load that no plan can take off, by row of the timetable and limit."""
        rows = np.flatnonzero(rideable)
        self.rows: Indices = rows[np.lexsort((timetable.arrive[rows], timetable.depart[rows]))]
        """The row of each in the timetable."""
        rows, count = self.rows, len(rows)
        self.of_row: Indices = np.full(len(timetable) + 1, count, np.int32)
        """The number of each row of the timetable, and of `NO_LEG`."""
        self.of_row[rows] = np.arange(count)
        self.tail, self.head = timetable.tail[rows], timetable.head[rows]
        self.depart, self.arrive = timetable.depart[rows], timetable.arrive[rows]
        self.load, self.unload = timetable.load[rows], timetable.unload[rows]
        self.cost, self.may_end = timetable.cost[rows], timetable.may_end[rows]
        self.onward: Indices = self.of_row[timetable.onward[rows]]
        self.room = Room.on_empty(timetable.capacity[rows], held[rows])

        # The rank of its time turns a departure's node and time into one integer, which can be searched.
        self._times = np.unique(self.depart)
        by_node = np.argsort(self.tail, kind="stable")
        self._keys = self._key(self.tail[by_node], self.depart[by_node])
        self._by_node, self._tails = np.append(by_node, count), np.append(self.tail[by_node], -1)
        self.later: Indices = np.full(count, count)
        """The next departure from the same node."""
        self.later[by_node] = np.where(self._tails[1:] == self._tails[:-1], self._by_node[1:], count)

    def __len__(self) -> int:
        return len(self.rows)

    def first_from(self, nodes: Indices, times: Floats) -> Indices:
        """For each node, the first leg that leaves it no sooner than its time."""
        place = np.searchsorted(self._keys, self._key(nodes, times - TIME_TOLERANCE))
        return np.where(self._tails[place] == nodes, self._by_node[place], len(self))

    def leaving(self, node: int) -> Indices:
        """The legs that leave a node, in order."""
        first, end = np.searchsorted(self._keys, np.array([node, node + 1]) * (len(self._times) + 1))
        return self._by_node[first:end]

    def room_without(self, closed_rows: Collection[int]) -> Room:
        """The room on empty trains, with the legs in these rows of the timetable closed."""
        legs = self.of_row[list(closed_rows)]
        return self.room.closing(legs[legs < len(self)])

    def _key(self, nodes: Indices, times: Floats) -> Indices:
        return nodes.astype(np.int64) * (len(self._times) + 1) + np.searchsorted(self._times, times)
