"""The cargo table in columns, and the dwell limits that bind each lot."""

from dataclasses import dataclass
from itertools import repeat
from operator import attrgetter
from typing import Literal, NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.model.plan import NO_LEG, pick
from graphops.kinds.network.model.timetable import Timetable
from graphops.schema.network.network import Network


class Hop(NamedTuple):
    """One step of a route that a lot must follow."""

    head: int
    track: str | None
    """None for any."""

    def served_by(self, timetable: Timetable, row: int) -> bool:
        """Whether a leg that leaves the hop's start takes this step."""
        return bool(timetable.head[row] == self.head) and self.track in (None, timetable.legs[row].track)


@dataclass(frozen=True, eq=False)
class Orders:
    """What is asked for each lot, row for row. A limit that is not given is infinite."""

    origin: Indices
    destination: Indices
    ready: Floats
    use: Floats
    """By lot and limit."""
    parts: Indices
    """Into how many lots its order is split. Each bears that share of a change's cost."""
    priority: Floats
    due: Floats
    deadline: Floats
    max_wait: Floats
    max_transit: Floats
    max_legs: Floats
    routes: dict[int, tuple[Hop, ...]]
    """For the lots that have one."""
    under_way: Mask
    """The lots that set out in an earlier horizon. The next three columns concern only those."""
    arrived: Floats
    starts_aboard: Indices
    """The leg on which the train that it stands on goes on; `NO_LEG` if it stands on none."""
    unload: Mask

    @classmethod
    def read(cls, instance: Network, nodes: dict[str, int]) -> "Orders":
        """The instance's cargo. `nodes` gives each node's number."""
        cargo = instance.cargo

        def column(name: str, otherwise: float | Floats = np.inf) -> Floats:
            given = np.array(list(map(attrgetter(name), cargo)), float)
            return np.where(np.isnan(given), otherwise, given)

        ready, deadline, aboard = column("ready"), column("deadline"), instance.aboard_legs()
        return cls(
            origin=np.array([nodes[lot.origin] for lot in cargo], np.intp),
            destination=np.array([nodes[lot.destination] for lot in cargo], np.intp),
            ready=ready,
            use=np.stack([limit.amounts for limit in instance.load_limits()], 1, dtype=float),
            parts=np.array([lot.parts for lot in cargo], np.intp),
            priority=column("priority"),
            due=column("due", deadline),
            deadline=deadline,
            max_wait=column("max_wait"),
            max_transit=column("max_transit"),
            max_legs=column("max_legs", instance.max_legs or np.inf),
            routes={
                row: tuple(map(Hop, map(nodes.__getitem__, lot.route[1:]), lot.route_tracks or repeat(None)))
                for row, lot in enumerate(cargo)
                if lot.route
            },
            under_way=np.array([lot.under_way for lot in cargo], bool),
            arrived=column("arrived", ready),
            starts_aboard=np.array([aboard.get(lot.id, NO_LEG) for lot in cargo], np.intp),
            unload=np.array([lot.unload for lot in cargo], bool),
        )

    def __len__(self) -> int:
        return len(self.ready)


class DwellLimit:
    """The least or the most that a lot may stand between two trains, from the row that is most particular.

    A row for the lot and the leg comes first, then one for the leg, one for the lot, the node's own limit,
    and the instance's.
    """

    def __init__(
        self, instance: Network, timetable: Timetable, name: Literal["min_dwell", "max_dwell"]
    ) -> None:
        usual = getattr(instance, name)
        self._at_node = np.full(len(timetable.nodes), np.inf if usual is None else float(usual))
        for node in instance.nodes:
            if (limit := getattr(node, name)) is not None:
                self._at_node[timetable.nodes[node.id]] = limit
        self.after_leg: Floats = self._at_node[timetable.head]
        """For each leg, the limit of a lot that has none of its own."""
        self.set_by_leg: Mask = np.zeros(len(timetable), bool)
        self.of_lot: Floats = np.full(len(instance.cargo), np.nan)
        self.of_pair: dict[int, dict[int, float]] = {}
        """By lot and then by leg."""
        rows = [(row, limit) for row in instance.dwell if (limit := getattr(row, name)) is not None]
        lots = {lot.id: number for number, lot in enumerate(instance.cargo)} if rows else {}
        for row, limit in rows:
            if row.cargo is None:
                leg = timetable.row_of[row.leg or ""]
                self.after_leg[leg], self.set_by_leg[leg] = limit, True
            elif row.leg is None:
                self.of_lot[lots[row.cargo]] = limit
            else:
                self.of_pair.setdefault(lots[row.cargo], {})[timetable.row_of[row.leg]] = limit
        self.has_own: Mask = ~np.isnan(self.of_lot)
        """The lots that a row names."""
        self.has_own[list(self.of_pair)] = True

    def after(self, lots: Indices, legs: Indices) -> Floats:
        """The limit of each lot after the leg beside it. Where that is `NO_LEG`, it means nothing."""
        limits, own = pick(self.after_leg, legs, 0.0), self.of_lot[lots]
        limits = np.where(np.isnan(own) | pick(self.set_by_leg, legs, False), limits, own)
        for place in np.flatnonzero(self.has_own[lots]).tolist() if self.of_pair else ():
            limits[place] = self.of_pair.get(int(lots[place]), {}).get(int(legs[place]), limits[place])
        return limits

    def at(self, nodes: Indices) -> Floats:
        """The limit of every lot at its node in `nodes`, which it reached by no leg of this timetable."""
        return np.where(np.isnan(self.of_lot), self._at_node[nodes], self.of_lot)
