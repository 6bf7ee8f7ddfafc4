"""A result laid over the model of its network, with the words by which people know its trains and stations.

Legs and lots go by their rows in the instance, and nodes by their numbers in the timetable.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.core.wording import tidy
from graphops.kinds.network.model import NO_LEG, Plan, Timetable
from graphops.kinds.network.model.capacity import loads_of
from graphops.kinds.network.model.events import after_events
from graphops.kinds.network.model.orders import Orders
from graphops.kinds.network.model.plan import pick
from graphops.kinds.network.report.columns import Cells, Columns, cells_of, worded
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.network import Network
from graphops.schema.network.result import CargoPlan, ScheduleResult
from graphops.schema.network.spoken_times import SpokenTimes

Ride = tuple[int, int]
"""The stretch for which a lot stays aboard one train, as the rows of its first and last leg."""


class Rides(NamedTuple):
    """The rides of some itineraries, in columns. Both plans have one entry for each ride."""

    boards: Plan
    """The leg on which each ride begins."""
    leaves: Plan
    """The leg on which it ends."""

    @classmethod
    def of(cls, plan: Plan, timetable: Timetable) -> "Rides":
        """Cut each itinerary wherever it changes trains."""
        boards = plan.legs != pick(timetable.next_leg, plan.before, NO_LEG)
        # A ride ends just before the next begins, and the last entry of all ends one too.
        return cls(plan.only(boards), plan.only(np.roll(boards, -1)))

    def listed(self) -> list[list[Ride]]:
        """List the rides of each itinerary."""
        return self.boards.split(list(zip(self.boards.legs.tolist(), self.leaves.legs.tolist(), strict=True)))


class PlanView:
    """All that the summary, the tables and the pictures read of one result."""

    def __init__(self, instance: Network, result: ScheduleResult) -> None:
        self.instance, self.result, terms = instance, result, result.replan
        self.times = SpokenTimes(instance)
        self.now = terms.now if terms else None
        self.printed = printed = Timetable.printed(instance)
        self.timetable = after_events(printed, terms.events, terms.works, terms.now) if terms else printed
        # A result with no plan lists no cargo.
        planned = instance if result.cargo else instance.model_copy(update={"cargo": ()})
        self.orders = Orders.read(planned, printed.nodes)
        self.lots = list(zip(planned.cargo, result.cargo, strict=True))
        self.lot_ids = cells_of(lot.id for lot in planned.cargo)
        itineraries = [lot.legs for lot in result.cargo]
        sizes = np.fromiter(map(len, itineraries), np.intp)
        self.plan = Plan(sizes, self.leg_rows(chain.from_iterable(itineraries)))
        self.rides = Rides.of(self.plan, printed)
        self.last_node: Indices = pick(printed.head, self.plan.last, self.orders.origin)
        """Where the plan leaves each lot."""

        self.train = cells_of(leg.train_number or leg.id for leg in instance.legs)
        """For each leg, the number of the train that runs it."""
        self._names = names = {node.id: node.name for node in instance.nodes if node.name}
        self.node_ids = cells_of(printed.nodes)
        self.given_names = cells_of(map(names.get, printed.nodes))
        """Each node's name; None if it has none."""
        self.names = cells_of(names.get(node, node) for node in printed.nodes)
        """Each node's name, or else its id."""
        uses = Counter(names.values())
        self.stations: dict[str, str] = {
            node: f"{name} ({node})" if uses[name] > 1 else name
            for node, name in zip(printed.nodes, self.names, strict=True)
        }
        """What each node is called in a sentence, by its id: the id is added to a name that two share."""

    def leg_rows(self, ids: Iterable[str]) -> Indices:
        """Find the rows of the legs with these ids."""
        return np.fromiter(map(self.printed.row_of.__getitem__, ids), np.intp)

    @cached_property
    def lot_rows(self) -> dict[str, int]:
        """Each lot's row, by its id."""
        return {lot.id: row for row, lot in enumerate(self.instance.cargo)}

    @cached_property
    def loads(self) -> Floats:
        """What the plan puts on each leg, by limit."""
        loads = loads_of(self.plan, self.orders.use, len(self.timetable))
        return worded(tidy, loads.ravel()).astype(float).reshape(loads.shape)

    @cached_property
    def runs_on(self) -> Mask:
        """The legs that the timetable marks as going on after the horizon."""
        return np.array([leg.runs_on for leg in self.instance.legs], bool)

    @cached_property
    def too_late_to_stay(self) -> Mask:
        """The legs after which cargo must get off, because the next plan knows its train only as printed."""
        printed, horizon = self.printed, self.printed.horizon
        leaves = pick(printed.depart, printed.next_leg, np.maximum(horizon, printed.arrive))
        return printed.unload & (leaves < np.maximum(horizon, self.timetable.arrive) - TIME_TOLERANCE)

    @cached_property
    def ends_aboard(self) -> Indices:
        """For each lot that is aboard at the horizon, its train's next leg, or its last one in the table."""
        timetable, last = self.timetable, self.plan.last
        onward = pick(timetable.next_leg, last, self.orders.starts_aboard)
        still_to_leave = ~timetable.cancelled & (timetable.depart >= timetable.horizon - TIME_TOLERANCE)
        aboard = np.where(pick(still_to_leave, onward, False), onward, NO_LEG)
        aboard = np.where(pick(self.runs_on, last, False) & (onward == NO_LEG), last, aboard)
        gets_off = (self.last_node == self.orders.destination) | pick(self.too_late_to_stay, last, False)
        return np.where(gets_off, NO_LEG, aboard)

    def clock(self, times: Floats | Sequence[float | None]) -> Cells:
        """Word times in full, for tables that other programs read."""
        return worded(self.times.full, times)

    def lateness(self, amounts: Iterable[float | None]) -> Cells:
        """Word how late some lots are, with an empty cell for each that is on time."""
        return worded(self.instance.span, [late or None for late in amounts])

    def node_columns(self, heading: str, nodes: Indices) -> Columns:
        """Make a column of these nodes' ids and, if any node of the instance has a name, one of names."""
        names = {f"{heading}_name": self.given_names[nodes]} if self._names else {}
        return {heading: self.node_ids[nodes], **names}

    def leg_columns(self, rows: Indices) -> Columns:
        """Make the columns that describe the legs in these rows, as they run."""
        timetable = self.timetable
        return {
            "leg": timetable.ids[rows],
            **self.node_columns("from", timetable.tail[rows]),
            **self.node_columns("to", timetable.head[rows]),
            **{heading: cells[rows] for heading, cells in self.leg_cells.items()},
        }

    @cached_property
    def leg_cells(self) -> dict[str, Cells]:
        """The `track`, `trip`, `depart` and `arrive` of every leg, as a table shows them."""
        return {
            "track": cells_of(leg.track for leg in self.instance.legs),
            "trip": cells_of(leg.trip for leg in self.instance.legs),
            "depart": self.clock(self.timetable.depart),
            "arrive": self.clock(self.timetable.arrive),
        }

    def between(self, start: str, end: str) -> str:
        """Word the way from one node to another, given their ids."""
        return f"{self.stations[start]} to {self.stations[end]}"

    def arrival(self, plan: CargoPlan) -> str:
        """Word the time of delivery, or `about` the time expected; empty for a refused lot."""
        if plan.arrival is not None:
            return self.times.short(plan.arrival)
        return "" if plan.expected_arrival is None else self.times.about(plan.expected_arrival)


def arrival_of(plan: CargoPlan) -> float | None:
    """When a lot arrives or is expected to; None if it is refused."""
    return plan.expected_arrival if plan.arrival is None else plan.arrival
