"""A train to route through a station: the tracks that its names mean, and the ways to run a given route."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from graphops.core.wording import some_of
from graphops.schema.instance import Row
from graphops.schema.source import Fault, Place, Replacement
from graphops.schema.station.tracks import LENGTH_TOLERANCE, Track, TrackNames, Turns
from graphops.schema.values import Chain, Choices, Duration, Id, NonNegative, Positive, Time

_MOST_PARTIAL_ROUTES = 10_000


class StationTrain(Row):
    """A train to be routed."""

    id: Id
    """Unique among the trains."""
    entry: Id
    """The first track of its route. A `ref` means its piece at the boundary."""
    exit: Id
    """The last track of its route. A `ref` means its piece at the boundary."""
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

    def walks(self, route: Sequence[Track], keep_oneway: bool = True) -> list[tuple[str, ...]]:
        """List the ways to run a route, each as the node it enters by and those it leaves each track by."""
        found: dict[tuple[str, ...], tuple[str, ...]] = {}
        for entered_by in route[0].ends if self.entry_node is None else (self.entry_node,):
            nodes = self.follow(route, entered_by)
            if len(nodes) <= len(route) or (keep_oneway and _against_oneway(route, nodes)):
                continue
            # To turn back on the entry track is no other way than to enter by its far end.
            if nodes[1:] not in found or nodes[0] != nodes[1]:
                found[nodes[1:]] = nodes
        return list(found.values())

    def follow(self, route: Sequence[Track], entered_by: str) -> tuple[str, ...]:
        """Return the nodes of a route from `entered_by` on, up to any reversal that is not allowed."""
        nodes = [entered_by]
        for track, following in pairwise(route):
            far_end = track.other_end(nodes[-1])
            turns_back = far_end not in following.ends or (track is following and far_end != nodes[-1])
            if turns_back and self.length:
                return tuple(nodes)
            nodes.append(far_end if far_end in following.ends else nodes[-1])
        return (*nodes, route[-1].other_end(nodes[-1]))

    def meets_own_tail(self, route: Sequence[Track], nodes: Sequence[str]) -> Track | None:
        """Find a track that the head would enter while the tail still holds it, or the node before it."""
        for head in range(1, len(route)):
            between = 0.0
            for back in reversed(range(head)):
                if between >= self.length - LENGTH_TOLERANCE:
                    break
                if route[back] is route[head] or (back + 1 < head and nodes[back + 1] == nodes[head]):
                    return route[head]
                between += route[back].length
        return None


def _against_oneway(route: Sequence[Track], nodes: Sequence[str]) -> Track | None:
    """The first track of a walk that is run the wrong way."""
    runs = zip(route, pairwise(nodes), strict=True)
    return next((track for track, ends in runs if track.oneway and ends != track.ends), None)


def resolve_train(
    train: StationTrain, place: Place, names: TrackNames, forbidden: Turns
) -> Iterator[Replacement | Fault]:
    """Yield track ids in place of each `ref` that a train names, or a fault at the train's `place`."""
    named = [("entry", train.entry), ("exit", train.exit)]
    named += [("stop_tracks", track) for track in train.stop_tracks]
    named += [("routes", track) for route in train.routes for track in route]
    if all(name in names.tracks for _, name in named):
        return
    if unknown := [(column, name) for column, name in dict.fromkeys(named) if not names.pieces(name)]:
        yield from (Fault((*place, column), names.complaint(name)) for column, name in unknown)
        return
    entries = _end_pieces(names, forbidden, train.entry, 0, train.entry_node)
    exits = _end_pieces(names, forbidden, train.exit, 1)
    # A line that crosses the whole layout has two boundary pieces: the train leaves by the other one.
    if len(entries) == 1 < len(exits):
        exits = [piece for piece in exits if piece != entries[0]]
    elif len(exits) == 1 < len(entries):
        entries = [piece for piece in entries if piece != exits[0]]
    ends = (("entry", train.entry, entries, "enter"), ("exit", train.exit, exits, "leave"))
    for column, name, pieces, verb in ends:
        if len(pieces) == 1:
            yield Replacement((*place, column), pieces[0])
        else:
            how_many = f"{len(pieces)} pieces" if pieces else "no piece"
            message = f'track "{name}" has {how_many} at the boundary where a train can {verb}'
            choices = some_of(pieces or names.pieces(name), 10)
            yield Fault((*place, column), f"{message}; write one of {choices}")
    stops = (piece for name in train.stop_tracks for piece in names.pieces(name))
    yield Replacement((*place, "stop_tracks"), tuple(dict.fromkeys(stops)))
    if len(entries) == len(exits) == 1:
        yield from _resolve_routes(train, (*place, "routes"), entries[0], exits[0], names, forbidden)


def _end_pieces(
    names: TrackNames, forbidden: Turns, name: str, end: int, node: str | None = None
) -> list[str]:
    """The pieces that a name may mean as the entry (`end` 0) or the exit (1)."""
    pieces = names.pieces(name)
    at_node = [piece for piece in pieces if node in names.tracks[piece].ends]
    if len(pieces) == 1 or len(at_node) == 1:
        return at_node or list(pieces)
    ends = names.boundary_ends(pieces, forbidden)
    return [track.id for track, outer in ends if not track.oneway or outer == track.ends[end]]


def _resolve_routes(
    train: StationTrain, place: Place, entry: str, exit_: str, names: TrackNames, forbidden: Turns
) -> Iterator[Replacement | Fault]:
    routes: list[tuple[str, ...]] = []
    for route in train.routes:
        if all(name in names.tracks for name in route):
            routes.append(route)
            continue
        partial = list(islice(_partial_routes(route, entry, names, forbidden), _MOST_PARTIAL_ROUTES))
        whole = [pieces for pieces, k in partial if k == len(route) - 1 and pieces[-1] == exit_]
        text = f'"{">".join(route)}"'
        if len(partial) == _MOST_PARTIAL_ROUTES:
            yield Fault(place, f"{text} fits too many sequences of pieces; write their ids")
        elif not whole:
            reached = max((k for _, k in partial), default=-1)
            flaw = f'must run from the entry to the exit, "{train.entry}" to "{train.exit}"'
            if 0 <= reached < len(route) - 1:
                flaw = f'is not connected: no move leads from "{route[reached]}" to "{route[reached + 1]}"'
            yield Fault(place, f"{text} {flaw}")
        routes += whole
    yield Replacement(place, tuple(dict.fromkeys(routes)))


def _partial_routes(
    route: Sequence[str], entry: str, names: TrackNames, forbidden: Turns
) -> Iterator[tuple[tuple[str, ...], int]]:
    """Each run from the entry over pieces of the names in turn, and the place of the name that it is on."""
    if entry not in names.pieces(route[0]):
        return
    runs: list[tuple[tuple[str, ...], int, int, str]] = [
        ((entry,), 0, 0, far_end) for far_end in names.tracks[entry].ends
    ]
    while runs:
        pieces, k, name_starts, head = runs.pop()
        yield pieces, k
        onward = [
            (piece, k, name_starts) for piece in names.pieces(route[k]) if piece not in pieces[name_starts:]
        ]
        if k + 1 < len(route):
            onward += [(piece, k + 1, len(pieces)) for piece in names.pieces(route[k + 1])]
        for piece, onto, starts in onward:
            track = names.tracks[piece]
            if head in track.ends and piece != pieces[-1] and frozenset((pieces[-1], piece)) not in forbidden:
                runs.append(((*pieces, piece), onto, starts, track.other_end(head)))


def route_fault(train: StationTrain, route: Sequence[Track], forbidden: Turns, place: Place) -> Fault | None:
    """Return the fault, at `place`, that keeps a train from running one of its given routes, if any."""
    text = f'"{">".join(track.id for track in route)}"'
    if flaw := _route_flaw(train, route, forbidden):
        return Fault(place, f"{text} {flaw}")
    met = [train.meets_own_tail(route, nodes) for nodes in train.walks(route)]
    if met[0] and all(met):
        message = f'{text} is not used: train "{train.id}" would meet its own tail on entering "{met[0].id}"'
        return Fault(place, message, warning=True)
    return None


def _route_flaw(train: StationTrain, route: Sequence[Track], forbidden: Turns) -> str | None:
    if not route or (route[0].id, route[-1].id) != (train.entry, train.exit):
        hint = '; join the tracks of one route with ">"' if len(route) == 1 else ""
        return f'must run from the entry to the exit, "{train.entry}" to "{train.exit}"{hint}'
    for a, b in pairwise(route):
        if set(a.ends).isdisjoint(b.ends):
            return f'is not connected: "{a.id}" and "{b.id}" share no node'
        if frozenset((a.id, b.id)) in forbidden:
            return f'takes the forbidden turn from "{a.id}" to "{b.id}"'
    if train.walks(route):
        return None
    for nodes in train.walks(route, keep_oneway=False):
        if track := _against_oneway(route, nodes):
            allowed = f'one-way from "{track.from_}" to "{track.to}"'
            return f'runs the wrong way on "{track.id}", which is {allowed}'
    ends = route[0].ends if train.entry_node is None else (train.entry_node,)
    stuck = route[max(len(train.follow(route, node)) for node in ends) - 1]
    return f'reverses on "{stuck.id}", which only a train of length 0 may do'
