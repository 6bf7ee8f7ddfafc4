"""Every move that one train may make, as a graph with no time in it.

A move is the run over one track, before, with or after the required stop. Directions, forbidden turns,
given routes and stops are all settled here, so that the methods see only a graph from entry to exit.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from heapq import heappop, heappush
from math import inf
from typing import TypeVar

from graphops.kinds.station.layout import TrackGraph
from graphops.schema.station.trains import StationTrain
from graphops.schema.values import SECONDS

Position = TypeVar("Position", bound=Hashable)
_STOP_DUE, _STOPPING, _STOP_MADE = range(3)


class Moves:
    """The graph of one train's moves, as lists indexed by move. A pace is the time that one metre takes."""

    def __init__(self, layout: TrackGraph, train: StationTrain, time_unit: str) -> None:
        self.train = train
        self.track: list[int] = []
        self.exit_node: list[int] = []
        self.stops: list[bool] = []
        self.onward: list[list[int]] = []
        self.first: list[int] = []
        self.last: set[int] = set()
        self.may_repeat = bool(train.routes)
        self.stop_tracks = {layout.number[track] for track in train.stop_tracks}
        if train.routes:
            self._add_given_routes(layout)
        else:
            self._add_all_routes(layout)

        per_metre = 3.6 / SECONDS[time_unit]
        self.top_pace = per_metre / train.max_speed
        tracks = [layout.tracks[k] for k in self.track]
        self.length = [track.length for track in tracks]
        self.pace = [max(self.top_pace, per_metre / (track.max_speed or inf)) for track in tracks]
        self.running = [length * pace for length, pace in zip(self.length, self.pace, strict=True)]
        self.duration = [
            time + train.stop_duration if self.stops[move] else time for move, time in enumerate(self.running)
        ]
        self.drop(set())

    def drop(self, useless: set[int]) -> None:
        """Take out these moves, and all that no longer lead to the exit."""
        self.last -= useless
        self.behind: list[list[int]] = [[] for _ in self.track]
        for move, onward in enumerate(self.onward):
            if move not in useless:
                for other in onward:
                    self.behind[other].append(move)
        self.time_to_go = self._to_exit(self.duration)
        self.distance_to_go = to_go = self._to_exit(self.length)
        self.onward = [
            [other for other in onward if to_go[other] < inf] if to_go[move] < inf else []
            for move, onward in enumerate(self.onward)
        ]
        self.first = [move for move in self.first if to_go[move] < inf]
        self.least_time = min((self.duration[m] + self.time_to_go[m] for m in self.first), default=inf)

    def _to_exit(self, cost: Sequence[float]) -> list[float]:
        """The least cost from the far end of each move to the exit."""
        to_go = [inf] * len(self.track)
        for move in self.last:
            to_go[move] = 0.0
        queue = sorted((cost[move], move) for move in self.last)
        while queue:
            through, move = heappop(queue)
            for other in self.behind[move]:
                if through < to_go[other]:
                    to_go[other] = through
                    heappush(queue, (through + cost[other], other))
        return to_go

    def _add_all_routes(self, layout: TrackGraph) -> None:
        entry, exit_ = layout.number[self.train.entry], layout.number[self.train.exit]
        self._unfold(
            layout.arcs(self.train.entry, self.train.entry_node),
            track_of=lambda arc: arc // 2,
            node_of=lambda arc: layout.entered_by[arc ^ 1],
            onward_of=lambda arc: [other for other in layout.onward[arc] if other // 2 != entry],
            ends=lambda arc: arc // 2 == exit_,
        )

    def _add_given_routes(self, layout: TrackGraph) -> None:
        routes, nodes = [], []
        for names in dict.fromkeys(self.train.routes):
            tracks = [layout.tracks[layout.number[name]] for name in names]
            for walk in self.train.walks(tracks):
                if not self.train.meets_own_tail(tracks, walk):
                    routes.append([layout.number[name] for name in names])
                    nodes.append([layout.node_number[node] for node in walk[1:]])
        self._unfold(
            [(route, 0) for route in range(len(routes))],
            track_of=lambda at: routes[at[0]][at[1]],
            node_of=lambda at: nodes[at[0]][at[1]],
            onward_of=lambda at: [(at[0], at[1] + 1)],
            ends=lambda at: at[1] + 1 == len(routes[at[0]]),
        )

    def _unfold(
        self,
        first: Iterable[Position],
        track_of: Callable[[Position], int],
        node_of: Callable[[Position], int],
        onward_of: Callable[[Position], Iterable[Position]],
        ends: Callable[[Position], bool],
    ) -> None:
        """Make a move of each position that can be reached from the `first`, in each state of the stop.

        A position is an arc, or a place on a given route. The functions give its track, the node that it is
        left by, the positions that may follow it, and whether it `ends` the route.
        """
        numbers: dict[tuple[Position, int], int] = {}
        found: list[tuple[Position, int]] = []

        def moves_onto(positions: Iterable[Position], stop_due: bool) -> list[int]:
            moves = []
            for position in positions:
                states = [_STOP_DUE if stop_due else _STOP_MADE]
                if stop_due and track_of(position) in self.stop_tracks:
                    states.append(_STOPPING)
                for state in states:
                    move = numbers.setdefault((position, state), len(found))
                    if move == len(found):
                        found.append((position, state))
                    moves.append(move)
            return moves

        self.first = moves_onto(first, bool(self.stop_tracks))
        for move, (position, state) in enumerate(found):  # The list grows as it is walked.
            self.track.append(track_of(position))
            self.exit_node.append(node_of(position))
            self.stops.append(state == _STOPPING)
            self.onward.append([] if ends(position) else moves_onto(onward_of(position), state == _STOP_DUE))
            if ends(position) and state != _STOP_DUE:
                self.last.add(move)
