"""`kind: station-route`: more trains through an occupied station."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field

from graphops.schema.instance import Options, Row, repeated_ids
from graphops.schema.result import Optimisation, Record
from graphops.schema.source import Fault
from graphops.schema.station_layout import Obstacle, Station, Track, unknown_track
from graphops.schema.values import Chain, Choices, Count, Duration, Id, NonNegative, Positive, Table, Time


class Turn(Row):
    a: Id
    """One track."""
    b: Id
    """Another at the same node. No train moves between the two, either way."""


class StationTrain(Row):
    id: Id
    """Unique among the trains."""
    entry: Id
    """The first track of its route."""
    exit: Id
    """The last track of its route."""
    arrival: Time
    """When it is ready to enter, within the horizon."""
    max_speed: Positive
    """In km/h."""
    length: NonNegative = 0.0
    """In metres. A track is held until the tail has cleared it."""
    max_entry_delay: Duration = 0.0
    """Longest wait outside the station."""
    entry_node: Id | None = None
    """The end of `entry` that it enters by; either if not given."""
    earliest_exit: Time = 0.0
    """The head leaves `exit` no sooner."""
    latest_exit: Time | None = None
    """The head leaves `exit` no later; the horizon if not given."""
    stop_tracks: Choices[Id] = ()
    """It must stop on one of these: `A|B`."""
    stop_duration: Duration = 0.0
    """Shortest stop there."""
    routes: Choices[Chain[Id]] = ()
    """The only routes to try: `A>B>D|A>C>D`. If not given, all that use no track twice and never reverse."""


class StationRouteOptions(Options):
    method: Literal["auto", "milp"] = "auto"
    """The method to use."""
    max_routes: Annotated[Count, Field(ge=1)] = 50
    """`milp`: how many of the shortest routes to try for a train that has no `routes`."""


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
    """The trains to place, in this order. Each one placed is occupancy for the next."""

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from repeated_ids("trains", [train.id for train in self.trains])
        tracks = {track.id: track for track in self.tracks}
        for row, turn in enumerate(self.forbidden_turns):
            yield from unknown_track(("forbidden_turns", row, "a"), turn.a, tracks)
            yield from unknown_track(("forbidden_turns", row, "b"), turn.b, tracks)
            if turn.a in tracks and turn.b in tracks and not _ends(tracks[turn.a]) & _ends(tracks[turn.b]):
                message = f'"{turn.a}" and "{turn.b}" share no node, so this row forbids nothing'
                yield Fault(("forbidden_turns", row), message, warning=True)
        forbidden = {(turn.a, turn.b) for turn in self.forbidden_turns}
        for row, train in enumerate(self.trains):
            yield from self._time_faults(row, train)
            named = [("entry", train.entry), ("exit", train.exit)]
            named += [("stop_tracks", track) for track in train.stop_tracks]
            named += [("routes", track) for route in train.routes for track in route]
            for column, track in dict.fromkeys(named):
                yield from unknown_track(("trains", row, column), track, tracks)
            if any(track not in tracks for _, track in named):
                continue
            entry = tracks[train.entry]
            if train.entry_node is not None and train.entry_node not in _ends(entry):
                expected = f'expected "{entry.from_}" or "{entry.to}"'
                message = f'"{train.entry_node}" is not an end of track "{entry.id}"; {expected}'
                yield Fault(("trains", row, "entry_node"), message)
                continue
            for route in train.routes:
                if flaw := _route_flaw(train, route, tracks, forbidden):
                    yield Fault(("trains", row, "routes"), f'"{">".join(route)}" {flaw}')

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


def _ends(track: Track) -> set[str]:
    return {track.from_, track.to}


def _route_flaw(
    train: StationTrain, route: Sequence[str], tracks: Mapping[str, Track], forbidden: set[tuple[str, str]]
) -> str | None:
    if not route or (route[0], route[-1]) != (train.entry, train.exit):
        hint = '; join the tracks of one route with ">"' if len(route) == 1 else ""
        return f'must run from the entry to the exit, "{train.entry}" to "{train.exit}"{hint}'
    for a, b in pairwise(route):
        if not _ends(tracks[a]) & _ends(tracks[b]):
            return f'is not connected: "{a}" and "{b}" share no node'
        if (a, b) in forbidden or (b, a) in forbidden:
            return f'takes the forbidden turn from "{a}" to "{b}"'
    if train.length == 0:
        return None
    entered_by = _ends(tracks[train.entry]) if train.entry_node is None else {train.entry_node}
    for a, b in pairwise(route):
        far_ends = {tracks[a].to if node == tracks[a].from_ else tracks[a].from_ for node in entered_by}
        entered_by = far_ends & _ends(tracks[b])
        if not entered_by or (a == b and tracks[a].from_ != tracks[a].to):
            return f'reverses on "{a}", which only a train of length 0 may do'
    return None


class Step(Record):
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
    id: str
    """The train."""
    status: Literal["routed", "blocked", "undecided"]
    """`blocked` is proven. `undecided`: no route was found within the time limit or `max_routes`."""
    exit_time: float | None = None
    """When the head leaves the exit track."""
    entry_delay: float | None = None
    """How long it waits outside the station."""
    distance: float | None = None
    """Length of the route, in metres."""
    earliest_proven: bool = False
    """Whether no earlier exit exists, given the trains placed before it."""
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
    kind: Literal["station-route"] = "station-route"
    """The kind of the instance."""
    routed: int = 0
    """How many trains get through."""
    blocked: int = 0
    """How many are proven not to."""
    undecided: int = 0
    """How many are neither."""
    trains: list[TrainPlan] = []
    """Every train, in the order given. `objective` is the sum of their exit times."""

    @property
    def falls_short(self) -> bool:
        return self.routed < len(self.trains)
