"""`kind: schedule`: cargo on a fixed timetable."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from graphops.errors import did_you_mean
from graphops.schema.instance import Instance, Options, Row, Section, repeated_ids
from graphops.schema.source import Fault
from graphops.schema.values import (
    SECONDS,
    Chain,
    Count,
    Duration,
    Id,
    NonNegative,
    Number,
    Table,
    Text,
    Time,
)

TIME_TOLERANCE = 1e-7
"""Times this close, in `time_unit`, are equal: 0:20 + 0:10 in hours is not exactly 0.5 in binary."""
LOAD_TOLERANCE = 1e-9
"""A load may pass a capacity by this share of it, so that 0.1 + 0.2 fits in 0.3."""


class Leg(Row):
    id: Id
    """Unique among the legs."""
    from_: Id = Field(alias="from")
    """The node it leaves."""
    to: Id
    """The node it reaches."""
    depart: Time
    """A leg that departs outside the horizon cannot be ridden."""
    arrive: Time
    """Not before `depart`; it may lie past the horizon."""
    capacity: NonNegative
    """Most weight aboard."""
    track: Id = "1"
    """Which of the tracks between its two nodes it uses."""
    cost: NonNegative = 0.0
    """Cost for each unit of weight."""
    trip: Id | None = None
    """Legs of one trip are one vehicle, so cargo can stay aboard."""


class Cargo(Row):
    id: Id
    """Unique among the cargo."""
    origin: Id
    """The node where it starts."""
    destination: Id
    """The node where it is due."""
    ready: Time
    """Earliest departure, within the horizon."""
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


class Node(Row):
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
    cargo: Id | None = None
    """The cargo it binds; all of it if not given."""
    leg: Id | None = None
    """The leg after which it holds; every leg if not given."""
    min_dwell: Duration | None = None
    """Shortest stop."""
    max_dwell: Duration | None = None
    """Longest stop."""


class Estimate(Row):
    from_: Id = Field(alias="from")
    """Where the cargo stands."""
    to: Id
    """Where it is due."""
    travel: Duration
    """Time from being ready to arriving. Rows for one pair are averaged."""
    wait: Duration = 0.0
    """The part of `travel` spent before leaving."""


class Weights(Section):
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


class NetworkOptions(Options):
    periods: Annotated[Count, Field(ge=1)] = 1
    """`decompose`: the number of sub-horizons."""
    acceleration: NonNegative = 1.0
    """`decompose`: larger values offer each group fewer legs; 0 offers all."""
    group_by: Literal["od", "ready", "none"] = "od"
    """`decompose`: group cargo by origin and destination, in order of readiness, or in table order."""
    group_size: Annotated[Count, Field(ge=1)] | None = None
    """`decompose`: most cargo in one group."""


class ScheduleOptions(NetworkOptions):
    method: Literal["auto", "milp", "decompose"] = "auto"
    """The method to use."""


class Network(Instance):
    """A timetable and the cargo to put on it: what `schedule` and `network-window` share."""

    solve: NetworkOptions = NetworkOptions()
    """How to solve."""
    horizon: Annotated[Time, Field(gt=0)]
    """End of the plan."""
    legs: Table[Leg]
    """The timetable: each run between two neighbouring nodes."""
    cargo: Table[Cargo]
    """The lots to plan. A lot is never split."""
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
    weights: Weights = Weights(moving=1, dwell=1, origin_wait=1, remaining=1)
    """What each part of the objective weighs. Once given, a part left out weighs 0."""

    def node_ids(self) -> list[str]:
        """Every node, in order of first mention."""
        on_legs = (node for leg in self.legs for node in (leg.from_, leg.to))
        return list(dict.fromkeys([*(node.id for node in self.nodes), *on_legs]))

    def trips(self) -> list[list[int]]:
        """The rows of each trip's legs, in running order."""
        rows: dict[str, list[int]] = defaultdict(list)
        for row, leg in enumerate(self.legs):
            if leg.trip is not None:
                rows[leg.trip].append(row)
        legs = self.legs
        return [sorted(trip, key=lambda k: (legs[k].depart, legs[k].arrive, k)) for trip in rows.values()]

    def faults(self) -> Iterator[Fault]:
        nodes = dict.fromkeys(self.node_ids())
        yield from repeated_ids("legs", [leg.id for leg in self.legs])
        yield from repeated_ids("cargo", [cargo.id for cargo in self.cargo])
        yield from repeated_ids("nodes", [node.id for node in self.nodes])
        yield from self._leg_faults()
        for row, cargo in enumerate(self.cargo):
            yield from self._cargo_faults(row, cargo, nodes)
        yield from self._dwell_faults()
        for row, estimate in enumerate(self.estimates):
            yield from unknown_node(("estimates", row, "from"), estimate.from_, nodes)
            yield from unknown_node(("estimates", row, "to"), estimate.to, nodes)

    def _leg_faults(self) -> Iterator[Fault]:
        day = 86400 / SECONDS[self.time_unit]
        backwards = False
        for row, leg in enumerate(self.legs):
            if leg.from_ == leg.to:
                yield Fault(("legs", row, "to"), f'"{leg.to}" is also the node that the leg leaves')
            if leg.arrive < leg.depart:
                backwards = True
                message = f"{self.clock(leg.arrive)} is before the departure at {self.clock(leg.depart)}"
                next_day = leg.arrive - day * ((leg.arrive - leg.depart) // day)
                message += f"; if it is past midnight, write {self.span(next_day)}"
                yield Fault(("legs", row, "arrive"), message)
        for trip in [] if backwards else self.trips():
            for before, row in pairwise(trip):
                last, leg = self.legs[before], self.legs[row]
                ended = f'leg "{last.id}" of trip "{leg.trip}"'
                if leg.from_ != last.to:
                    yield Fault(
                        ("legs", row, "from"), f'"{leg.from_}" is not "{last.to}", where {ended} ends'
                    )
                elif leg.depart < last.arrive - TIME_TOLERANCE:
                    message = (
                        f"{self.clock(leg.depart)} is before {ended} arrives, at {self.clock(last.arrive)}"
                    )
                    yield Fault(("legs", row, "depart"), message)

    def _cargo_faults(self, row: int, cargo: Cargo, nodes: dict[str, None]) -> Iterator[Fault]:
        yield from unknown_node(("cargo", row, "origin"), cargo.origin, nodes)
        yield from unknown_node(("cargo", row, "destination"), cargo.destination, nodes)
        if cargo.origin == cargo.destination:
            yield Fault(("cargo", row, "destination"), f'"{cargo.destination}" is also its origin')
        if not 0 <= cargo.ready < self.horizon:
            span = f"from {self.clock(0)} to before {self.clock(self.horizon)}"
            message = f"{cargo.ready:g} ({self.clock(cargo.ready)}) is outside the horizon; expected {span}"
            yield Fault(("cargo", row, "ready"), message)
        route, tracks = cargo.route, cargo.route_tracks
        if route:
            place = ("cargo", row, "route")
            for node in route:
                yield from unknown_node(place, node, nodes)
            if (route[0], route[-1]) != (cargo.origin, cargo.destination):
                ends = f'"{cargo.origin}" to "{cargo.destination}"'
                yield Fault(place, f'"{">".join(route)}" must run from origin to destination, {ends}')
            elif len(set(route)) < len(route):
                yield Fault(place, f'"{">".join(route)}" passes a node twice')
        if tracks and len(tracks) != len(route or ()) - 1:
            expected = f"one for each of the route's {len(route) - 1} hops" if route else "a route too"
            yield Fault(("cargo", row, "route_tracks"), f"gives {len(tracks)} tracks; expected {expected}")

    def _dwell_faults(self) -> Iterator[Fault]:
        known = {"cargo": {cargo.id for cargo in self.cargo}, "leg": {leg.id for leg in self.legs}}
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


def unknown_node(place: tuple[str | int, ...], node: str, nodes: dict[str, None]) -> Iterator[Fault]:
    if node not in nodes:
        yield Fault(place, f'"{node}" is on no leg{did_you_mean(node, nodes)}')


class Schedule(Network):
    """Which timetabled legs does each cargo ride?"""

    kind: Literal["schedule"]
    """What is asked."""
    solve: ScheduleOptions = ScheduleOptions()
    """How to solve."""
