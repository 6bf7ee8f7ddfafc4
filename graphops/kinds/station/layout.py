"""A station's tracks and nodes, numbered, and the moves between them."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from graphops.schema.station.tracks import Track

if TYPE_CHECKING:
    import networkx as nx


class TrackGraph:
    """The layout as a graph of arcs, in which no move takes a `forbidden` turn or a one-way track backwards.

    Tracks are numbered from 0, and nodes after them: each is a resource that one train holds at a time. An
    arc is a track with a direction: 2k runs track k from `from` to `to`, and 2k + 1 runs it back.
    """

    def __init__(self, tracks: Sequence[Track], forbidden: Iterable[Iterable[str]]) -> None:
        self.tracks = tracks
        self.number = {track.id: k for k, track in enumerate(tracks)}
        nodes = dict.fromkeys(node for track in tracks for node in track.ends)
        self.node_number = {node: k for k, node in enumerate(nodes, len(tracks))}
        self.names = [*(track.id for track in tracks), *nodes]
        """The id of each track and node."""
        self.entered_by = [self.node_number[node] for track in tracks for node in track.ends]
        self.tracks_at: dict[int, list[int]] = {node: [] for node in self.node_number.values()}
        leaving: dict[int, list[int]] = {node: [] for node in self.tracks_at}
        for arc, node in enumerate(self.entered_by):
            if arc // 2 not in self.tracks_at[node][-1:]:
                self.tracks_at[node].append(arc // 2)
            if self.is_open(arc):
                leaving[node].append(arc)
        self._barred = barred = [{k} for k in range(len(tracks))]
        for turn in forbidden:
            pair = [self.number[track] for track in turn]
            for track in pair:
                barred[track].update(pair)
        self.onward = [
            [other for other in leaving[self.entered_by[arc ^ 1]] if other // 2 not in barred[arc // 2]]
            for arc in range(2 * len(tracks))
        ]

    def is_open(self, arc: int) -> bool:
        """Tell whether a train may run in this direction."""
        return not (arc % 2 and self.tracks[arc // 2].oneway)

    def is_open_end(self, arc: int) -> bool:
        """Tell whether an arc starts where no other track joins its own, as at the edge of the layout."""
        return self._barred[arc // 2].issuperset(self.tracks_at[self.entered_by[arc]])

    def arcs(self, track: str, entered_by: str | None = None) -> list[int]:
        """Return the directions in which a track can be run, from either end or from node `entered_by`."""
        first = 2 * self.number[track]
        both = filter(self.is_open, (first, first + 1))
        return [arc for arc in both if entered_by in (None, self.names[self.entered_by[arc]])]

    def digraph(self) -> "nx.DiGraph[int]":
        """Return the open arcs, and the moves between them, as a networkx graph."""
        import networkx as nx

        return nx.DiGraph({arc: onward for arc, onward in enumerate(self.onward) if self.is_open(arc)})
