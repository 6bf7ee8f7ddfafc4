"""`kind: station-route`: more trains through an occupied station."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated, Literal

from pydantic import Field

from graphops.schema.instance import Options, Row, repeated_ids
from graphops.schema.result import Optimisation, Record
from graphops.schema.source import Fault, Replacement
from graphops.schema.station.layout import Obstacle, Station
from graphops.schema.station.tracks import Track, TrackNames
from graphops.schema.station.trains import StationTrain, resolve_train, route_fault
from graphops.schema.values import Count, Id, Table

TrainOrder = Literal["given", "best"]


class Turn(Row):
    """Two tracks that meet, with no way from one to the other."""

    a: Id
    """One track."""
    b: Id
    """Another at the same node. No train moves between the two, either way."""


class StationRouteOptions(Options):
    """How to route the trains."""

    method: Literal["auto", "milp"] = "auto"
    """The method to use."""
    order: TrainOrder = "given"
    """`given` places the trains in turn. `best` routes the most, with the least sum of exit times."""
    max_routes: Annotated[Count, Field(ge=1)] = 50
    """How many of the shortest routes a Pyomo model is given for a train that has no `routes`."""


class StationRoute(Station):
    """By which tracks, and when, does one more train get through?"""

    kind: Literal["station-route"]
    """What is asked."""
    solve: StationRouteOptions = StationRouteOptions()
    """How to solve."""
    tracks: Annotated[Table[Track], Field(min_length=1)]
    """The layout."""
    forbidden_turns: Table[Turn] = ()
    """Pairs of tracks with no move between them, such as the two branches of a switch."""
    trains: Annotated[Table[StationTrain], Field(min_length=1)]
    """The trains to place. Unless `order` is `best`, each in turn becomes occupancy for the next."""

    def forbidden_pairs(self) -> set[frozenset[str]]:
        """Return the forbidden turns as pairs of track ids."""
        names = self.track_names()
        return {frozenset(pair) for turn in self.forbidden_turns for pair in _joined_pieces(turn, names)}

    def resolve_names(self) -> Iterator[Replacement | Fault]:
        names, forbidden = self.track_names(), self.forbidden_pairs()
        for row, train in enumerate(self.trains):
            yield from resolve_train(train, ("trains", row), names, forbidden)

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from repeated_ids("trains", [train.id for train in self.trains])
        names = self.track_names()
        yield from self._turn_faults(names)
        tracks, forbidden = names.tracks, self.forbidden_pairs()
        for row, train in enumerate(self.trains):
            yield from self._time_faults(row, train)
            named = [train.entry, train.exit, *(track for route in train.routes for track in route)]
            if any(track not in tracks for track in named):
                continue  # `resolve_names` has said so.
            entry = tracks[train.entry]
            if train.entry_node is not None and train.entry_node not in entry.ends:
                expected = f'expected "{entry.from_}" or "{entry.to}"'
                message = f'"{train.entry_node}" is not an end of track "{entry.id}"; {expected}'
                yield Fault(("trains", row, "entry_node"), message)
                continue
            for route in train.routes:
                place = ("trains", row, "routes")
                if fault := route_fault(train, [tracks[name] for name in route], forbidden, place):
                    yield fault

    def _turn_faults(self, names: TrackNames) -> Iterator[Fault]:
        for row, turn in enumerate(self.forbidden_turns):
            named = {"a": turn.a, "b": turn.b}
            unknown = [(column, name) for column, name in named.items() if not names.pieces(name)]
            for column, name in unknown:
                yield Fault(("forbidden_turns", row, column), names.complaint(name))
            if not unknown and not _joined_pieces(turn, names):
                message = f'"{turn.a}" and "{turn.b}" share no node, so this row forbids nothing'
                yield Fault(("forbidden_turns", row), message, warning=True)

    def _time_faults(self, row: int, train: StationTrain) -> Iterator[Fault]:
        if not 0 <= train.arrival <= self.horizon:
            expected = f"expected from {self.clock(0)} to {self.clock(self.horizon)}"
            message = f"{train.arrival:g} ({self.clock(train.arrival)}) is outside the horizon; {expected}"
            yield Fault(("trains", row, "arrival"), message)
        floor, what = max((train.arrival, "the arrival"), (train.earliest_exit, "earliest_exit"))
        if train.latest_exit is not None and train.latest_exit < floor:
            yield Fault(("trains", row, "latest_exit"), self.ends_early(train.latest_exit, what, floor))
        if train.stop_duration and not train.stop_tracks:
            message = f'train "{train.id}" has no stop_tracks, so it makes no stop'
            yield Fault(("trains", row, "stop_duration"), message, warning=True)


def _joined_pieces(turn: Turn, names: TrackNames) -> list[tuple[str, str]]:
    pairs = product(names.pieces(turn.a), names.pieces(turn.b))
    return [(a, b) for a, b in pairs if not set(names.tracks[a].ends).isdisjoint(names.tracks[b].ends)]


class Step(Record):
    """A train's run over one track."""

    track: str
    """The track."""
    enter: float
    """When the head enters it."""
    leave: float
    """When the head leaves it."""
    release: float
    """When the tail has cleared it."""
    wait: float = 0.0
    """How long the head stands at its far end, a stop included."""
    stop: bool = False
    """Whether the required stop is made here."""


class TrainPlan(Record):
    """What becomes of one train."""

    id: str
    """The train."""
    status: Literal["routed", "blocked", "undecided"]
    """`blocked` is proven, given the trains placed. `undecided`: the time limit or `max_routes` was hit."""
    exit_time: float | None = None
    """When the head leaves the exit track."""
    entry_delay: float | None = None
    """How long it waits outside the station."""
    distance: float | None = None
    """Length of the route, in metres."""
    entry_node: str | None = None
    """The node that it enters by."""
    platform: str | None = None
    """The track of its stop: the `ref`, or else the id."""
    waiting: float | None = None
    """How long it stands, outside the station or in it, beyond its `stop_duration`."""
    delay: float | None = None
    """How much later it exits than it would running alone, through an empty station."""
    earliest_proven: bool = False
    """Whether no earlier exit exists, given the trains before it or, under `order: best`, all the others."""
    route: list[Step] = []
    """The tracks, in order."""
    reason: str | None = None
    """Why it is not routed."""
    cause: Literal["unreachable", "too-late", "occupied"] | None = None
    """What blocks it: the layout, its own times even in an empty station, or other trains."""
    blockers: list[Obstacle] = []
    """The occupations in its way."""
    blockers_suffice: bool | None = None
    """True if `blockers` alone would block it; false if they are only those on its fastest route."""
    least_entry_delay: float | None = None
    """The least entry delay that gets a blocked train through; null if there is none or time ran out."""


class StationRouteResult(Optimisation):
    """The trains' routes. `bound` holds for every plan that routes as many."""

    kind: Literal["station-route"] = "station-route"
    """The kind of the instance."""
    order: TrainOrder = "given"
    """Whether the trains were placed in turn, or together."""
    routed: int = 0
    """How many trains get through."""
    routed_bound: int | None = None
    """Under `order: best`: no plan routes more."""
    total_delay: float | None = None
    """The sum of the routed trains' delays."""
    blocked: int = 0
    """How many are proven not to."""
    undecided: int = 0
    """How many are neither."""
    trains: list[TrainPlan] = []
    """Every train, in the order given. `objective` is the sum of their exit times."""

    @property
    def falls_short(self) -> bool:
        return self.routed < len(self.trains)
