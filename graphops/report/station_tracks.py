"""A station's tracks as a signaller knows them: the pieces of one track are one, under its number."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from graphops.schema.station_layout import Station
from graphops.schema.station_route import Step

_MAP_ID = re.compile(r"w-?\d+(-\d+)?")
"""What `import osm` calls a piece: no name to anybody on the railway."""


class WholeTrack(NamedTuple):
    """Pieces that are shown as one."""

    name: str
    pieces: tuple[str, ...]


class Stretch(NamedTuple):
    """A train's run over one whole track."""

    name: str
    length: float
    steps: Sequence[Step]


class WholeTracks:
    """Gathers pieces by their `ref`, and joins neighbours that have nothing but a map's ids."""

    def __init__(self, instance: Station) -> None:
        self.names = instance.track_names()
        self._places = {
            piece: place
            for ref in dict.fromkeys(track.ref for track in instance.tracks if track.ref)
            for place in self.names.places(ref)
            for piece in place
        }

    def label(self, piece: str) -> str:
        """The track that a piece is part of."""
        return self.names.tracks[piece].label if piece in self.names.tracks else piece

    def in_full(self, piece: str) -> str:
        """The track, and which piece of it."""
        return piece if (label := self.label(piece)) == piece else f"{label} ({piece})"

    def all_pieces(self, piece: str) -> Sequence[str]:
        """Of the track that a piece is part of."""
        return self._places.get(piece, (piece,))

    def gather(self, pieces: Iterable[str]) -> list[WholeTrack]:
        """Each track once, in the order of its first piece, under a name that no other has."""
        groups: dict[str, list[str]] = {}
        for run in self._runs(list(dict.fromkeys(pieces))):
            groups.setdefault(self.all_pieces(run[0])[0], []).extend(run)
        uses = Counter(map(self._name, groups.values()))
        return [
            WholeTrack(
                self._name(group) if uses[self._name(group)] == 1 else self.in_full(group[0]), (*group,)
            )
            for group in groups.values()
        ]

    def stretches(self, route: Sequence[Step]) -> list[Stretch]:
        """A route, track by track."""
        steps, tracks = iter(route), self.names.tracks
        return [
            Stretch(self._name(run), sum(tracks[piece].length for piece in run), [*islice(steps, len(run))])
            for run in self._runs([step.track for step in route])
        ]

    def _runs(self, pieces: Sequence[str]) -> list[list[str]]:
        runs: list[list[str]] = []
        for piece in pieces:
            if runs and self._continues(runs[-1][-1], piece):
                runs[-1].append(piece)
            else:
                runs.append([piece])
        return runs

    def _continues(self, last: str, piece: str) -> bool:
        if last in self._places or piece in self._places:
            return self._places.get(last) is self._places.get(piece)
        tracks = self.names.tracks
        unnamed = all(each in tracks and _MAP_ID.fullmatch(each) for each in (last, piece))
        # With no ref in the whole layout, ids are all that there is to tell the way by.
        return bool(self._places) and unnamed and not set(tracks[last].ends).isdisjoint(tracks[piece].ends)

    def _name(self, run: Sequence[str]) -> str:
        return self.label(run[0]) if run[0] in self._places or len(run) == 1 else f"{run[0]} +{len(run) - 1}"


def in_number_order(name: str) -> list[tuple[int, str]]:
    """A key that sorts track 2 before track 10."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", name)]
