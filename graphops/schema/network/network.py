"""A timetable and the cargo to put on it: what every kind on a network shares."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, pairwise, takewhile
from operator import attrgetter, is_
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, TypeVar, cast
from unicodedata import normalize

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, ValidationInfo, WithJsonSchema

from graphops.errors import did_you_mean
from graphops.io.files.cells import column_key
from graphops.io.files.limits import TABLE_ROWS
from graphops.schema.instance import Instance, NamedColumns, Options, Row, Section, repeated_ids
from graphops.schema.messages import MISSING
from graphops.schema.network.events import Event, given_figures
from graphops.schema.network.legs import TIME_TOLERANCE, Leg, leg_faults, trips_of
from graphops.schema.network.limits import MOST_LIMITS, Amount, Figure, LoadLimit
from graphops.schema.network.node_names import NodeNames, bare_digits
from graphops.schema.network.replan import FollowedLot, ReplanTerms
from graphops.schema.network.trains import TrainPlan, TrainRow
from graphops.schema.notation import Reading, Unreadable, parse_number
from graphops.schema.source import Fault, Place, Replacement
from graphops.schema.values import (
    Chain,
    Choices,
    Count,
    Derived,
    Duration,
    Flag,
    Format2,
    Format3,
    Id,
    NonNegative,
    Number,
    Table,
    Text,
    Time,
)

if TYPE_CHECKING:
    from graphops.schema.network.result import ScheduleResult

Value = TypeVar("Value")
PRIORITY_WORDS = {"low": 0.5, "normal": 1.0, "high": 3.0}


def _priority(value: object, info: ValidationInfo) -> object:
    if not isinstance(value, str | bool):
        return value
    if (word := str(value).strip().casefold()) in PRIORITY_WORDS:
        return PRIORITY_WORDS[word]
    if isinstance(value, bool) or not any(map(str.isdigit, word)):
        raise Unreadable("is not a priority; expected low, normal, high or a number above 0")
    return parse_number(value, info.context if isinstance(info.context, Reading) else None)


Priority = Annotated[
    float,
    Field(gt=0, allow_inf_nan=False),
    BeforeValidator(_priority),
    WithJsonSchema({"type": ["number", "string"], "exclusiveMinimum": 0}, "validation"),
]


class Cargo(Row):
    """One order. It travels as one lot, which is never split, unless it has `parts`."""

    id: Id
    """Unique among the cargo."""
    origin: Id
    """The node where it starts, by id or by name."""
    destination: Id
    """The node where it is due, by id or by name."""
    ready: Time
    """Earliest departure. With a `start`, a lot that is ready only after the horizon is left for later."""
    weight: NonNegative
    """In the unit of the legs' capacity."""
    max_wait: Duration | None = None
    """Longest wait at the origin; no limit if not given."""
    max_transit: Duration | None = None
    """Longest time from first departure to arrival, expected or real; no limit if not given."""
    route: Chain[Id] | None = None
    """Nodes to follow, from origin to destination."""
    route_tracks: Chain[Id] | None = None
    """The track for each hop of `route`."""
    deadline: Format2[Time | None] = None
    """Latest arrival, expected or real."""
    due: Format2[Time | None] = None
    """Arriving after this is charged as `lateness`; the `deadline` if not given."""
    priority: Format2[Priority] = 1.0
    """Multiplies what its time and its refusal count. `low`, `normal` and `high` are 0.5, 1 and 3."""
    max_legs: Format2[Count | None] = None
    """Most legs in its itinerary, in place of the instance's limit."""
    arrived: Format2[Time | None] = None
    """For a lot carried over: when it reached `origin`. Its dwell limits count from then, and its
    `max_transit` from `ready`."""
    aboard: Format2[Id | None] = None
    """For a lot carried over: the train on which it stands at `origin`, and may stay."""
    unload: Format2[Flag] = True
    """For a lot carried over: with `no`, it cannot leave that train at `origin`."""
    parts: Format3[Annotated[Count, Field(ge=1)]] = 1
    """It travels as this many equal lots, `ID/1` to `ID/n`, which may take different trains."""
    order: Derived[str | None] = None
    """For one of those lots: the id of its order."""
    amounts: Derived[tuple[float, ...]] = ()
    """What it uses of each of the instance's `limits`."""
    shown: Derived[tuple[str, ...]] = ()
    """Its cell in each of the columns that the instance's `show` names."""

    @property
    def lot_ids(self) -> list[str]:
        """The ids of the lots as which this row travels."""
        whole = self.parts == 1 or self.order is not None
        return [self.id] if whole else [f"{self.id}/{part}" for part in range(1, self.parts + 1)]

    def lots(self) -> list[Self]:
        """The lots as which this row travels: itself, or its equal parts."""
        if self.parts == 1 or self.order is not None:
            return [self]
        share = {
            "order": self.id,
            "weight": self.weight / self.parts,
            "priority": self.priority / self.parts,
            "amounts": tuple(amount / self.parts for amount in self.amounts),
        }
        return [self.model_copy(update=share | {"id": lot}) for lot in self.lot_ids]

    @property
    def due_time(self) -> float | None:
        """The time from which it is late."""
        return self.deadline if self.due is None else self.due

    @property
    def under_way(self) -> bool:
        """Whether it set out in an earlier horizon."""
        return self.arrived is not None or self.aboard is not None


class Node(Row):
    """A station, or any other place where legs begin and end."""

    id: Id
    """Unique among the nodes."""
    name: Text | None = None
    """Shown in summaries and reports."""
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """Latitude, in degrees."""
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None
    """Longitude, in degrees."""
    min_dwell: Duration | None = None
    """Shortest stop here between two legs."""
    max_dwell: Duration | None = None
    """Longest stop here."""


class Dwell(Row):
    """Dwell limits for one lot, after one leg, or both."""

    cargo: Id | None = None
    """The cargo it binds; all of it if not given."""
    leg: Id | None = None
    """The leg after which it holds; every leg if not given."""
    min_dwell: Duration | None = None
    """Shortest stop."""
    max_dwell: Duration | None = None
    """Longest stop."""


class Estimate(Row):
    """One observed travel time between two nodes."""

    from_: Id = Field(alias="from")
    """Where the cargo stands."""
    to: Id
    """Where it is due."""
    travel: Duration
    """Time from being ready to arriving. Rows for one pair are averaged."""
    wait: Duration = 0.0
    """The part of `travel` spent before leaving."""


class Weights(Section):
    """What each part of the objective weighs."""

    moving: NonNegative = 0.0
    """Time on legs, within the horizon."""
    dwell: NonNegative = 0.0
    """Time standing on the way, within the horizon."""
    origin_wait: NonNegative = 0.0
    """Time from ready to first departure."""
    cost: NonNegative = 0.0
    """Weight times the cost of the legs ridden."""
    remaining: NonNegative = 0.0
    """Expected time still needed at the horizon."""
    undelivered: NonNegative = 0.0
    """Each cargo not delivered within the horizon."""
    transfers: NonNegative = 0.0
    """Each change of vehicle."""
    lateness: NonNegative = 0.0
    """Time from `due` to a later arrival."""


def _own_columns(limits: dict[str, str]) -> dict[str, str]:
    if len(limits) > MOST_LIMITS:
        raise Unreadable(f"has {len(limits)} limits; the most is {MOST_LIMITS}")
    sides = (
        (list(limits), Cargo.column_names()),
        (limits.values(), [*Leg.column_names(), *TrainRow.column_names(), *Event.column_names()]),
    )
    for names, known in sides:
        for name in names:
            if column_key(name) in map(column_key, known):
                raise Unreadable(
                    f'names "{name}", which has a meaning already; a limit needs its own columns'
                )
    if len({column_key(name) or name for name in limits}) < len(limits):
        raise Unreadable("names one column of the cargo twice")
    return limits


class NetworkOptions(Options):
    """How to solve, for every kind on a timetable."""

    formulation: Literal["stages", "flow"] | None = None
    """`milp`: the Pyomo model. Default: `stages` where it takes the instance, and otherwise `flow`."""
    periods: Annotated[Count, Field(ge=1)] = 1
    """`decompose`: the number of sub-horizons."""
    acceleration: NonNegative = 1.0
    """`decompose`: larger values offer each group fewer legs; 0 offers all."""
    group_by: Literal["od", "ready", "none"] = "od"
    """`decompose`: group cargo by origin and destination, in order of readiness, or in table order."""
    group_size: Annotated[Count, Field(ge=1)] | None = None
    """`decompose`: most cargo in one group."""


class Network(Instance):
    """A timetable and the cargo to put on it: what `schedule` and `network-window` share."""

    solve: NetworkOptions = NetworkOptions()
    """How to solve."""
    horizon: Annotated[Time, Field(gt=0)]
    """End of the plan."""
    legs: Table[Leg] = ()
    """The timetable: each run of a train from one stop to its next. Required, unless there are `trains`."""
    trains: Table[TrainRow] = ()
    """A train plan that repeats each week, in place of `legs` or beside them. It needs `start`."""
    cargo: Table[Cargo]
    """The orders to plan."""
    limits: Annotated[dict[Id, Id], AfterValidator(_own_columns)] = {}
    """For a column of the cargo, the column of the legs that limits its sum aboard, as `capacity` does
    weight: `{length: max_length}`. Up to eight."""
    show: Choices[Id] = ()
    """Columns of the cargo table to repeat in the tables and the report, such as the customer."""
    max_legs: Annotated[Count, Field(ge=1)] | None = None
    """Most legs in one itinerary; no limit if not given."""
    min_dwell: Duration = 0.0
    """Shortest stop between two legs, unless the cargo stays aboard."""
    max_dwell: Duration | None = None
    """Longest stop; no limit if not given."""
    nodes: Table[Node] = ()
    """Names, coordinates and dwell limits of nodes."""
    dwell: Table[Dwell] = ()
    """Dwell limits for one cargo, one leg, or both."""
    estimates: Table[Estimate] = ()
    """Observed travel times. A pair with no row gets the shortest path over the fastest legs."""
    weights: Weights = Weights(moving=1, dwell=1, origin_wait=1, remaining=1, lateness=1)
    """What each part of the objective weighs. Once given, a part left out weighs 0."""

    expanded_from: ClassVar[tuple[str, ...]] = ("trains", "nodes")

    _later: tuple[str, ...] = PrivateAttr(default=())
    _completed: tuple[str, ...] = PrivateAttr(default=())
    _derived: dict[str, tuple[tuple[object, ...], Any]] = PrivateAttr(default_factory=dict)

    def _remembered(self, name: str, derive: Callable[[], Value], *inputs: object) -> Value:
        """What `derive` gives, worked out once. A copy of the instance with other `inputs` gets its own."""
        if name not in self._derived or not all(map(is_, self._derived[name][0], inputs)):
            self._derived = self._derived | {name: (inputs, derive())}
        return cast(Value, self._derived[name][1])

    @classmethod
    def named_columns(cls, read: Callable[[str], Any]) -> Iterator[NamedColumns]:
        if limits := read("limits"):
            amounts: list[tuple[str, Place]] = [(name, ("limits", name)) for name in limits]
            figures: list[tuple[str, Place]] = [(limits[name], place) for name, place in amounts]
            yield NamedColumns((Cargo,), "amounts", amounts, Amount, 0.0)
            unlimited = "those legs have no such limit; to confirm that, give the table this column"
            yield NamedColumns((Leg, TrainRow), "capacities", figures, Figure, math.inf, if_lacking=unlimited)
            changes = partial(given_figures, list(limits.values()))
            yield NamedColumns((Event,), "limits", figures, Figure, None, changes, required=False)
        if show := read("show"):
            yield NamedColumns((Cargo,), "shown", [(name, ("show", at)) for at, name in enumerate(show)])

    @property
    def leg_columns(self) -> list[str]:
        """The column of the legs for each of the `load_limits`."""
        return ["capacity", *self.limits.values()]

    def cargo_defaults(self) -> dict[str, Any]:
        """The `defaults` of the cargo, by column. Of several tables, the first that has one counts."""
        tables = [values for place, values in self.source.defaults.items() if place[0] == "cargo"]
        return {name: value for values in reversed(tables) for name, value in values.items()}

    @property
    def start_text(self) -> str | None:
        """`start` as a result states it."""
        return self.start.isoformat(" ", "seconds") if self.start else None

    def train_plan(self) -> TrainPlan:
        """The runs of `trains`, which give the legs of any span of time."""
        return self._remembered("plan", lambda: TrainPlan(self, self.trains), self.trains, self.start)

    def usual_legs(self) -> Sequence[Leg]:
        """The legs that show where trains go and how long they take, whether or not within the horizon.

        These are the rows of `legs` and of `trains`, and the default estimates come from them. The latter
        have no date, so only their places and running times mean anything.
        """
        legs = self.as_written.legs
        if not self.trains:
            return legs
        plan = self.train_plan()
        return [*takewhile(lambda leg: not plan.has_trip(leg.trip), legs), *plan.patterns]

    def node_ids(self) -> list[str]:
        """Every node, in order of first mention."""
        on_legs = chain.from_iterable(map(attrgetter("from_", "to"), chain(self.legs, self.trains)))
        mentions = chain((node.id for node in self.nodes), on_legs)
        return list(
            self._remembered("nodes", lambda: dict.fromkeys(mentions), self.legs, self.trains, self.nodes)
        )

    def node_names(self) -> NodeNames:
        """Finds the nodes by id or by name."""
        return NodeNames(self.node_ids(), {node.id: node.name for node in self.nodes})

    def trips(self) -> list[list[int]]:
        """The rows of each trip's legs, in running order. The lists are shared, so leave them as they are."""
        return self._remembered("trips", lambda: trips_of(self.legs), self.legs)

    def load_limits(self) -> list[LoadLimit]:
        """The limits on what a leg carries. Weight is the first, and then come the `limits`."""
        weights, capacities = [lot.weight for lot in self.cargo], [leg.capacity for leg in self.legs]
        limits = [LoadLimit("weight", "capacity", weights, capacities)]
        for at, (name, column) in enumerate(self.limits.items()):
            amounts = [lot.amounts[at] for lot in self.cargo]
            limits.append(LoadLimit(name, column, amounts, [leg.capacities[at] for leg in self.legs]))
        return limits

    def aboard_legs(self) -> dict[str, int]:
        """For each lot that stands on a train at its origin, the row of the leg on which that goes on."""
        lots = [lot for lot in self.cargo if lot.aboard is not None]
        if not lots:
            return {}
        legs, before = self.legs, {after: row for trip in self.trips() for row, after in pairwise(trip)}
        leaving: dict[tuple[str | None, str], list[int]] = {(lot.aboard, lot.origin): [] for lot in lots}
        for row, leg in enumerate(legs):
            for train in {leg.train, leg.trip}:
                if (train, leg.from_) in leaving:
                    leaving[train, leg.from_].append(row)
        found = {}
        for lot in lots:
            later = (
                k for k in leaving[lot.aboard, lot.origin] if legs[k].depart >= lot.ready - TIME_TOLERANCE
            )
            first = min(later, key=lambda k: legs[k].depart, default=None)
            # A run that has yet to come in is another day's.
            if first is not None and (
                first not in before or legs[before[first]].arrive <= lot.ready + TIME_TOLERANCE
            ):
                found[lot.id] = first
        return found

    def withdrawn(self) -> list[FollowedLot]:
        """The lots that a re-plan finds gone from the cargo table."""
        return []

    def replan_terms(self) -> ReplanTerms | None:
        """What governs this plan, if it is a re-plan."""
        return None

    def expand(self) -> Iterator[Replacement | Fault]:
        """Put the runs of `trains` that touch the horizon after the rows of `legs`."""
        if not self.model_fields_set & {"legs", "trains"}:
            yield Fault(("legs",), f"{MISSING}; give a timetable as `legs`, or a weekly plan as `trains`")
        if not self.trains:
            return
        if self.start is None:
            yield Fault(("trains",), "needs `start`, the first day to plan; give that key, or --start")
            return
        names, rows = self.node_names(), list(self.trains)
        found: list[Replacement | Fault] = []
        for at, row in enumerate(rows):
            for named in names.resolve(("trains", at, "via"), row.via):
                found.append(named)
                if isinstance(named, Replacement):
                    rows[at] = row.model_copy(update={"via": named.value})
        plan = TrainPlan(self, rows)
        found += plan.faults()
        if (count := len(self.legs) + plan.count_legs(0, self.horizon)) > TABLE_ROWS:
            limit = f"the limit is {TABLE_ROWS // 10**6} million, so plan fewer days"
            found.append(Fault(("horizon",), f"`trains` would give {count:,} legs; {limit}"))
        yield from found
        if any(isinstance(each, Fault) and not each.warning for each in found):
            return
        for at, leg in enumerate(self.legs):
            for column, trip in (("id", leg.id.rpartition("_")[0]), ("trip", leg.trip)):
                if plan.has_trip(trip):
                    yield Fault(("legs", at, column), f'"{trip}" is a run of `trains`; use another name')
        yield from plan.clock_change_faults(self.horizon)
        yield Replacement(("legs",), (*self.legs, *plan.legs_between(0, self.horizon)))

    def resolve_names(self) -> Iterator[Replacement | Fault]:
        names = self.node_names()
        for row, leg in enumerate(self.legs):
            if leg.via:
                yield from names.resolve(("legs", row, "via"), leg.via)
            for index, way in enumerate(leg.other_ways):
                yield from names.resolve(("legs", row, "other_ways", index), way)
        for row, lot in enumerate(self.cargo):
            for column in ("origin", "destination", "route"):
                yield from names.resolve(("cargo", row, column), getattr(lot, column))
        for row, estimate in enumerate(self.estimates):
            yield from names.resolve(("estimates", row, "from"), estimate.from_)
            yield from names.resolve(("estimates", row, "to"), estimate.to)

    def faults(self) -> Iterator[Fault]:
        yield from repeated_ids("legs", [leg.id for leg in self.legs])
        yield from repeated_ids("cargo", [cargo.id for cargo in self.cargo])
        yield from repeated_ids("nodes", [node.id for node in self.nodes])
        yield from leg_faults(self, self.legs, self.trips())
        for row, cargo in enumerate(self.cargo):
            yield from self._cargo_faults(row, cargo)
        yield from self._reformatted_node()
        yield from self._order_faults()
        yield from self._dwell_faults()
        yield from self._part_faults()

    def prepared(self) -> Self:
        """With its parts in the place of each order that has some, and without the lots for later."""
        prepared, parts = self, self._parts()
        if parts:
            dwell = (
                row.model_copy(update={"cargo": lot})
                for row in self.dwell
                for lot in parts.get(row.cargo or "", [row.cargo])
            )
            cargo = chain.from_iterable(order.lots() for order in self.cargo)
            prepared = self.model_copy(update={"cargo": tuple(cargo), "dwell": tuple(dwell)})
        later = [lot.id for lot in prepared.cargo if self.start and lot.ready >= self.horizon]
        return prepared.setting_aside(later=later)

    def setting_aside(self, later: Sequence[str] = (), completed: Sequence[str] = ()) -> Self:
        """This instance without the lots that are for a `later` plan, or that an earlier one `completed`."""
        if not (gone := {*later, *completed}):
            return self
        cargo = tuple(lot for lot in self.cargo if lot.id not in gone)
        dwell = tuple(row for row in self.dwell if row.cargo not in gone)
        rest = self.model_copy(update={"cargo": cargo, "dwell": dwell})
        rest._later, rest._completed = (*self._later, *later), (*self._completed, *completed)
        return rest

    def answered_by(self, result: "ScheduleResult") -> Self:
        """This instance with just the lots that a result plans, row for row."""
        return self.setting_aside(completed=sorted(set(result.completed).difference(self._completed)))

    @property
    def later(self) -> Sequence[str]:
        """The ids of the lots that are set aside, since they are ready only at or after the horizon."""
        return self._later

    @property
    def completed(self) -> Sequence[str]:
        """The ids of the lots that are set aside, since they were delivered before the start."""
        return self._completed

    def early_lots(self) -> Iterator[Fault]:
        """A fault for each row that is ready before the start. Only a re-plan or a train plan takes one."""
        for row, lot in enumerate(self.as_written.cargo):
            if lot.ready < 0:
                advice = "to continue an earlier plan, use `replan`"
                yield Fault(("cargo", row, "ready"), f"{self._outside(lot)}; {advice}")

    def _outside(self, lot: Cargo) -> str:
        span = f"from {self.clock(0)} to before {self.clock(self.horizon)}"
        return f"{lot.ready:g} ({self.clock(lot.ready)}) is outside the horizon; expected {span}"

    def _parts(self) -> dict[str, list[str]]:
        """The ids of the parts of each order that has some; none if they are more than a table may hold."""
        split = [order for order in self.cargo if order.parts > 1 and order.order is None]
        return {order.id: order.lot_ids for order in split} if split and self._lots <= TABLE_ROWS else {}

    @property
    def _lots(self) -> int:
        return sum(1 if order.order else order.parts for order in self.cargo)

    def _part_faults(self) -> Iterator[Fault]:
        if (lots := self._lots) > TABLE_ROWS:
            row = max(range(len(self.cargo)), key=lambda row: self.cargo[row].parts)
            message = f"the orders would make {lots:,} lots; the limit is {TABLE_ROWS // 10**6} million"
            yield Fault(("cargo", row, "parts"), message)
        elif order_of := {lot: order for order, lots in self._parts().items() for lot in lots}:
            for row, order in enumerate(self.cargo):
                if order.id in order_of:
                    message = f'"{order.id}" is also the id of a part of order "{order_of[order.id]}"'
                    yield Fault(("cargo", row, "id"), message)

    def _reformatted_node(self) -> Iterator[Fault]:
        """One table may have 52156.0 where the other has 52156, or other capitals or bytes for an accent."""
        listed = {node.id for node in self.nodes}
        alike = {normalize("NFKC", node.id).casefold(): node.id for node in self.nodes}
        for node in self.node_ids()[len(listed) :] if listed else ():
            number = bare_digits(node)
            if meant := number if number in listed else alike.get(normalize("NFKC", node).casefold()):
                place = next(
                    (table, row, "from" if leg.from_ == node else "to")
                    for table in ("trains", "legs")
                    for row, leg in enumerate(getattr(self, table))
                    if node in (leg.from_, leg.to)
                )
                message = f'"{node}" is not in `nodes`, but "{meant}" is; if they are one, spell them alike'
                yield Fault(place, message, warning=True, strict_from=1 if meant == number else 3)
                return

    def _order_faults(self) -> Iterator[Fault]:
        aboard = self.aboard_legs()
        for row, lot in enumerate(self.cargo):
            if lot.arrived is not None and lot.arrived > lot.ready + TIME_TOLERANCE:
                message = f"{self.clock(lot.arrived)} is after it is ready, at {self.clock(lot.ready)}"
                yield Fault(("cargo", row, "arrived"), message)
            if lot.aboard is None and not lot.unload:
                yield Fault(("cargo", row, "unload"), "is no, but `aboard` names no train to stay on")
            if lot.aboard is not None and self.legs and lot.id not in aboard:
                message = f'train "{lot.aboard}" does not stand at its origin at {self.clock(lot.ready)}'
                yield Fault(
                    ("cargo", row, "aboard"), f"{message}, so the lot counts as set down", warning=True
                )
        yield from self._due_before_ready()
        dated = next((row for row, lot in enumerate(self.cargo) if lot.due is not None), None)
        if dated is not None and not self.weights.lateness:
            message = "being late costs nothing; give `lateness` a value under `weights`"
            yield Fault(("cargo", dated, "due"), message, warning=True)

    def _due_before_ready(self) -> Iterator[Fault]:
        """Warn of what is often a time on the next day, or a date that was meant to include its whole day."""
        # A lot that is carried over, or has waited since before the start, may simply be overdue.
        fresh = ((row, lot.due, lot) for row, lot in enumerate(self.cargo) if lot.ready and not lot.under_way)
        early = [(row, due, lot.ready) for row, due, lot in fresh if due is not None and due < lot.ready]
        if early:
            row, due, ready = early[0]
            others = f", like {len(early) - 1:,} more" if early[1:] else ""
            message = (
                f"{self.clock(due)} is before it is ready, at {self.clock(ready)}, so the lot is late in any "
                f"plan{others}; a date alone is its 00:00, and 06:00 on the next day is 30:00"
            )
            yield Fault(("cargo", row, "due"), message, warning=True, strict_from=None)

    def _cargo_faults(self, row: int, cargo: Cargo) -> Iterator[Fault]:
        if cargo.origin == cargo.destination:
            yield Fault(("cargo", row, "destination"), f'"{cargo.destination}" is also its origin')
        # With a `start`, the order book may reach beyond the horizon; see `early_lots`.
        if self.start is None and not 0 <= cargo.ready < self.horizon:
            yield Fault(("cargo", row, "ready"), self._outside(cargo))
        route, tracks = cargo.route, cargo.route_tracks
        if route:
            place = ("cargo", row, "route")
            if (route[0], route[-1]) != (cargo.origin, cargo.destination):
                ends = f'"{cargo.origin}" to "{cargo.destination}"'
                yield Fault(place, f'"{">".join(route)}" must run from origin to destination, {ends}')
            elif len(set(route)) < len(route):
                yield Fault(place, f'"{">".join(route)}" passes a node twice')
        if tracks and len(tracks) != len(route or ()) - 1:
            expected = f"one for each of the route's {len(route) - 1} hops" if route else "a route too"
            yield Fault(("cargo", row, "route_tracks"), f"gives {len(tracks)} tracks; expected {expected}")

    def _dwell_faults(self) -> Iterator[Fault]:
        if not self.dwell:
            return
        known = {"cargo": {lot.id for lot in self.cargo}, "leg": {leg.id for leg in self.legs}}
        given: set[tuple[str | None, str | None, str]] = set()
        for row, dwell in enumerate(self.dwell):
            if dwell.cargo is None and dwell.leg is None:
                yield Fault(("dwell", row), "names no cargo and no leg; set limits for all in the instance")
            for column, value in (("cargo", dwell.cargo), ("leg", dwell.leg)):
                if value is not None and value not in known[column]:
                    hint = did_you_mean(value, sorted(known[column]))
                    yield Fault(("dwell", row, column), f'"{value}" is not the id of any {column}{hint}')
            for column in ("min_dwell", "max_dwell"):
                if getattr(dwell, column) is not None:
                    if (dwell.cargo, dwell.leg, column) in given:
                        yield Fault(("dwell", row, column), "an earlier row already gives this limit")
                    given.add((dwell.cargo, dwell.leg, column))
        limits: list[tuple[tuple[str | int, ...], Network | Node | Dwell]] = [((), self)]
        limits += [(("nodes", row), node) for row, node in enumerate(self.nodes)]
        limits += [(("dwell", row), dwell) for row, dwell in enumerate(self.dwell)]
        for place, item in limits:
            if item.min_dwell is not None and item.max_dwell is not None and item.min_dwell > item.max_dwell:
                message = f"{item.max_dwell:g} is less than min_dwell, {item.min_dwell:g}"
                yield Fault((*place, "max_dwell"), message)
