"""A station's tracks, numbered, and the moves between them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from graphops.schema.station_layout import Track
from graphops.schema.station_route import Turn


class TrackGraph:
    """An arc is a track with a direction: 2k runs track k from `from` to `to`, and 2k + 1 runs it back."""

    def __init__(self, tracks: Sequence[Track], forbidden_turns: Iterable[Turn]) -> None:
        self.tracks = tracks
        self.number = {track.id: k for k, track in enumerate(tracks)}
        self.entered_by = [node for track in tracks for node in (track.from_, track.to)]
        leaving = defaultdict(list)
        for arc, node in enumerate(self.entered_by):
            leaving[node].append(arc)
        barred = [{k} for k in range(len(tracks))]
        for turn in forbidden_turns:
            a, b = self.number[turn.a], self.number[turn.b]
            barred[a].add(b)
            barred[b].add(a)
        self.onward = [
            [other for other in leaving[self.entered_by[arc ^ 1]] if other // 2 not in barred[arc // 2]]
            for arc in range(2 * len(tracks))
        ]

    def arcs(self, track: str, entered_by: str | None = None) -> list[int]:
        first = 2 * self.number[track]
        return [arc for arc in (first, first + 1) if entered_by in (None, self.entered_by[arc])]
