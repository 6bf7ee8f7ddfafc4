"""A result laid over the model of its network, with the words by which people know its trains and stations.

Legs and lots go by their rows in the instance, and nodes by their numbers in the timetable.
"""

import copy
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.core.wording import tidy
from graphops.io.files.cells import column_key
from graphops.kinds.network.model import NO_LEG, Plan, Timetable
from graphops.kinds.network.model.capacity import loads_of, tightest
from graphops.kinds.network.model.events import running_timetable
from graphops.kinds.network.model.orders import Orders
from graphops.kinds.network.model.plan import pick
from graphops.kinds.network.report import parts
from graphops.kinds.network.report.columns import Cells, Columns, cells_of, joined, only_where, worded
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.network import Cargo, Network
from graphops.schema.network.replan import WithdrawnLot
from graphops.schema.network.result import CargoPlan, ScheduleResult
from graphops.schema.network.spoken_times import SpokenTimes
from graphops.schema.network.window import NetworkWindowResult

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
        instance, terms = instance.answered_by(result), result.replan
        self.times = SpokenTimes(instance)
        self.now = terms.now if terms else None
        self.withdrawn = {old.id: tuple(old.legs or ()) for old in instance.withdrawn()}
        """The old itinerary of each lot that has left the order book."""
        self.printed = printed = Timetable.printed(instance)
        self.timetable = running_timetable(printed, terms)
        if isinstance(result, NetworkWindowResult):
            closed = np.zeros(len(printed), bool)
            closed[self.leg_rows(result.legs_stopped)] = True
            self.timetable = replace(printed, cancelled=closed)
        # A result with no plan lists no cargo.
        self._lay_out(instance if result.cargo else instance.model_copy(update={"cargo": ()}), result)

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

    def _lay_out(self, instance: Network, result: ScheduleResult) -> None:
        """Set all that has a row for each lot."""
        self.instance, self.result = instance, result
        self.orders = Orders.read(instance, self.printed.nodes)
        self.lots = list(zip(instance.cargo, result.cargo, strict=True))
        self.lot_ids = self.labels = cells_of(lot.id for lot in instance.cargo)
        """A table for programs has `lot_ids`, and one for people `labels`. They differ only `together`."""
        self.lot_rows: dict[str, int] = dict(zip(self.lot_ids.tolist(), range(len(self.lots)), strict=True))
        """Each lot's row, by its id."""
        self.is_withdrawn: Mask = np.zeros(len(self.lots), bool)
        """Only `on_trains` has such lots."""
        itineraries = [lot.legs for lot in result.cargo]
        sizes = np.fromiter(map(len, itineraries), np.intp)
        self.plan = Plan(sizes, self.leg_rows(chain.from_iterable(itineraries)))
        self.rides = Rides.of(self.plan, self.printed)
        self.last_node: Indices = pick(self.printed.head, self.plan.last, self.orders.origin)
        """Where the plan leaves each lot."""

    @cached_property
    def together(self) -> "PlanView":
        """The same plan with one row for the parts of an order that travel together, as lists show it."""
        if not any(plan.order for plan in self.result.cargo):
            return self
        rows = parts.travelling_together(self.result)
        groups = [[self.instance.cargo[row] for row in group] for group in rows]
        firsts = {None, *(group[0].id for group in groups)}
        merged = {
            "cargo": tuple(map(parts.as_one, groups)),
            "dwell": tuple(row for row in self.instance.dwell if row.cargo in firsts),
        }
        plans = [self.result.cargo[group[0]] for group in rows]
        view = self._with_lots(self.instance.model_copy(update=merged), plans)
        view.lot_ids = joined("|", ([lot.id for lot in group] for group in groups))
        view.labels = cells_of(map(parts.label, groups))
        view.lot_rows = {lot.id: row for row, group in enumerate(groups) for lot in group}
        return view

    @cached_property
    def on_trains(self) -> "PlanView":
        """The rows of `together`, and after them the withdrawn lots that still have to be set down."""
        together, aboard = self.together, {lot.id: lot for lot in self.result.withdrawn_aboard}
        if not aboard:
            return together
        groups = parts.named_together({lot.id: tuple(lot.legs) for lot in aboard.values()})
        cargo = [parts.as_one([self._as_cargo(aboard[lot]) for lot in ids]) for _, ids in groups]
        plans = [CargoPlan(id=lot.id, status="stranded", legs=aboard[lot.id].legs) for lot in cargo]
        instance = together.instance.model_copy(update={"cargo": (*together.instance.cargo, *cargo)})
        view = together._with_lots(instance, [*together.result.cargo, *plans])
        view.lot_ids = cells_of([*together.lot_ids, *("|".join(ids) for _, ids in groups)])
        view.labels = cells_of([*together.labels, *(label for label, _ in groups)])
        rows = {lot: row for row, (_, ids) in enumerate(groups, len(together.lots)) for lot in ids}
        view.lot_rows = together.lot_rows | rows
        view.is_withdrawn[len(together.lots) :] = True
        return view

    def _as_cargo(self, lot: WithdrawnLot) -> Cargo:
        """A row for a withdrawn lot, bound for the stop at which it gets off."""
        first, last = (self.printed.legs[self.printed.row_of[lot.legs[end]]] for end in (0, -1))
        return Cargo.model_construct(
            id=lot.id,
            origin=first.from_,
            destination=last.to,
            ready=first.depart,
            weight=lot.amounts.get("weight", 0.0),
            amounts=tuple(lot.amounts.get(limit, 0.0) for limit in self.instance.limits),
            shown=("",) * len(self.instance.show),
        )

    def _with_lots(self, instance: Network, plans: list[CargoPlan]) -> "PlanView":
        """A view of the same timetable, with the cargo of `instance` and these plans for it."""
        view = copy.copy(self)
        for cached in vars(self).keys() & vars(PlanView).keys():  # some have a row for each lot
            delattr(view, cached)
        view._lay_out(instance, self.result.model_copy(update={"cargo": plans}))
        view.together = view
        return view

    def leg_rows(self, ids: Iterable[str]) -> Indices:
        """Find the rows of the legs with these ids."""
        return np.fromiter(map(self.printed.row_of.__getitem__, ids), np.intp)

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

    @cached_property
    def shown(self) -> dict[str, Cells]:
        """The columns of the cargo table that the instance's `show` names."""
        cargo = self.instance.cargo
        return {name: cells_of(lot.shown[at] for lot in cargo) for at, name in enumerate(self.instance.show)}

    def own_columns(self, rows: Indices) -> Columns:
        """Make the user's own columns for these lots: their amount of each limit, and then what is shown."""
        limits = list(enumerate(self.timetable.limits))[1:]
        amounts = {name: worded(tidy, self.orders.use[rows, at]) for at, name in limits}
        keys = set(map(column_key, amounts))
        return amounts | {
            name: cells[rows] for name, cells in self.shown.items() if column_key(name) not in keys
        }

    def with_own_columns(self, columns: Columns, rows: Indices) -> Columns:
        """Close a table of these lots with their `order`, if any has parts, and the user's own columns."""
        table = dict(columns)
        if any(lot.order for lot in self.instance.cargo):
            table["order"] = [parts.order_of(self.result.cargo[row]) for row in rows.tolist()]
        taken, known = set(map(column_key, table)), set(map(column_key, Cargo.column_names()))
        for name, cells in self.own_columns(rows).items():
            if column_key(name) not in taken:
                table[name] = cells
            elif column_key(name) not in known:  # the user's `status` is not the plan's
                table[f"cargo_{name}"] = cells
        return table

    def limit_columns(self, loads: Floats, capacity: Floats, binding: Cells | None = None) -> Columns:
        """With `limits`, make a column of the one that binds, and for each a column of load and of capacity.

        `binding` names the first for each row, where it is known better than by the share that is taken.
        """
        limits = self.timetable.limits
        if not limits[1:]:
            return {}
        if binding is None:
            is_limited = np.asarray(((loads > 0) & np.isfinite(capacity)).any(axis=1))
            binding = only_where(is_limited, cells_of(limits)[tightest(loads, capacity)])
        columns = {"limit": binding}
        for at, name in list(enumerate(limits))[1:]:
            columns[f"{name}_load"] = worded(tidy, loads[:, at])
            columns[f"{name}_capacity"] = worded(tidy, capacity[:, at])
        return columns

    def between(self, start: str, end: str) -> str:
        """Word the way from one node to another, given their ids."""
        return f"{self.stations[start]} to {self.stations[end]}"

    def arrival(self, plan: CargoPlan) -> str:
        """Word the time of delivery, or the estimate; empty for a lot that has neither."""
        return self.worded_arrival(arrival_of(plan), is_estimate=plan.arrival is None)

    def worded_arrival(self, time: float | None, *, is_estimate: bool) -> str:
        """`07:40`, or `not before 07:40`: an estimate allows for no waiting, so the lot often comes later."""
        if time is None:
            return ""
        return self.times.not_before(time) if is_estimate else self.times.short(time)

    def late_by(self, plan: CargoPlan) -> str | None:
        """Word how late a lot is, or will be at the least."""
        if not plan.lateness:
            return None
        return self.times.length(plan.lateness) + (" or more" if plan.arrival is None else "")


def arrival_of(plan: CargoPlan) -> float | None:
    """When a lot arrives or is expected to; None if it is refused, or no chain of legs can take it."""
    return plan.expected_arrival if plan.arrival is None else plan.arrival
