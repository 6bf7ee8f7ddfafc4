"""Refutes the claim that a train is blocked, where one of its shortest routes plainly lets it through."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import permutations, product
from math import inf
from typing import TYPE_CHECKING

from graphops.kinds.station.routing.check.runs import StatedStep, TrainRun
from graphops.schema.station.route import StationRoute
from graphops.schema.station.tracks import Track, Turns
from graphops.schema.station.trains import StationTrain
from graphops.schema.values import SECONDS

if TYPE_CHECKING:
    import networkx as nx

Heading = tuple[str, str]
"""A track, and the node that it is left by."""
_STOPS_TRIED = 5


class Witnesses:
    """Finds runs that obey every rule in an empty station."""

    def __init__(self, instance: StationRoute, forbidden: Turns) -> None:
        self._instance, self._forbidden = instance, forbidden
        self._tracks = {track.id: track for track in instance.tracks}

    def of(self, train: StationTrain) -> Iterator[TrainRun]:
        """Yield the train's run on each of its given or shortest routes that it can take with no wait."""
        for names in train.routes or self._shortest_routes(train):
            tracks = [self._tracks[name] for name in names]
            run = TrainRun(self._instance, train, self._timed(train, tracks), tracks, self._forbidden, None)
            if not run.breaches():
                yield run

    def _timed(self, train: StationTrain, tracks: Sequence[Track]) -> list[StatedStep]:
        stop = next((k for k, track in enumerate(tracks) if track.id in train.stop_tracks), None)
        steps, enter, seconds_a_unit = [], train.arrival, SECONDS[self._instance.time_unit]
        for k, track in enumerate(tracks):
            metres_a_unit = min(train.max_speed, track.max_speed or inf) / 3.6 * seconds_a_unit
            leave = enter + track.length / metres_a_unit + (train.stop_duration if k == stop else 0.0)
            leave = max(leave, train.earliest_exit) if k + 1 == len(tracks) else leave
            steps.append(StatedStep.model_construct(track=track.id, enter=enter, leave=leave))
            enter = leave
        return steps

    def _shortest_routes(self, train: StationTrain) -> Iterator[list[str]]:
        import networkx as nx

        def headings(names: Sequence[str]) -> list[Heading]:
            return [(name, node) for name in names for node in self._tracks[name].ends]

        stops = headings(train.stop_tracks[:_STOPS_TRIED])
        for first, last in product(headings([train.entry]), headings([train.exit])):
            for via in stops or [first]:
                with suppress(nx.NetworkXNoPath):
                    there = nx.shortest_path(self._moves, first, via, "length")
                    on = nx.shortest_path(self._moves, via, last, "length")
                    yield [name for name, _ in there + on[1:]]

    @cached_property
    def _moves(self) -> "nx.DiGraph[Heading]":
        import networkx as nx

        moves: nx.DiGraph[Heading] = nx.DiGraph()
        at = defaultdict(list)
        for track in self._tracks.values():
            for node in track.ends:
                moves.add_node((track.id, node))
                at[node].append(track)
        for node, tracks in at.items():
            for left, entered in permutations(tracks, 2):
                is_open = not entered.oneway or node == entered.from_
                if is_open and frozenset((left.id, entered.id)) not in self._forbidden:
                    heading = (entered.id, entered.other_end(node))
                    moves.add_edge((left.id, node), heading, length=entered.length)
        return moves
