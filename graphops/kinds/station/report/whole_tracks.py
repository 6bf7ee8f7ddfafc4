"""A station's tracks as a signaller knows them: the pieces of one track are one, under its number."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from graphops.schema.station.layout import Station
from graphops.schema.station.route import Step

_MAP_ID = re.compile(r"w-?\d+(-\d+)?")
"""What `import osm` calls a piece: no name to anybody on the railway."""
_BETWEEN = "between "


class WholeTrack(NamedTuple):
    """Pieces that are shown as one."""

    name: str
    pieces: tuple[str, ...]


class Stretch(NamedTuple):
    """A train's run over one whole track."""

    name: str
    length: float
    steps: Sequence[Step]

    @property
    def is_link(self) -> bool:
        """Whether it has no name of its own, and is known by the tracks at its ends."""
        return self.name.startswith(_BETWEEN)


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
        """Return the name of the track that a piece is part of."""
        return self.names.tracks[piece].label if piece in self.names.tracks else piece

    def in_full(self, piece: str) -> str:
        """Name a piece by its track and, where that differs, by its own id too."""
        return piece if (label := self.label(piece)) == piece else f"{label} ({piece})"

    def all_pieces(self, piece: str) -> Sequence[str]:
        """Return every piece of the track that this one is part of."""
        return self._places.get(piece, (piece,))

    def gather(self, pieces: Iterable[str]) -> list[WholeTrack]:
        """Gather pieces into tracks, in the order of their first pieces, each under a name of its own."""
        groups: dict[str, WholeTrack] = {}
        for name, run in self._runs(list(dict.fromkeys(pieces))):
            so_far = groups.get(key := self.all_pieces(run[0])[0], WholeTrack(name, ()))
            groups[key] = WholeTrack(name, so_far.pieces + run)
        uses = Counter(group.name for group in groups.values())
        return [
            WholeTrack(name if uses[name] == 1 else self.in_full(group[0]), group)
            for name, group in groups.values()
        ]

    def stretches(self, route: Sequence[Step]) -> list[Stretch]:
        """Split a route into its runs over whole tracks."""
        steps, tracks = iter(route), self.names.tracks
        return [
            Stretch(name, sum(tracks[piece].length for piece in run), [*islice(steps, len(run))])
            for name, run in self._runs([step.track for step in route])
        ]

    def _runs(self, pieces: Sequence[str]) -> list[WholeTrack]:
        runs: list[list[str]] = []
        for piece in pieces:
            if runs and self._continues(runs[-1][-1], piece):
                runs[-1].append(piece)
            else:
                runs.append([piece])
        beside = zip([[], *runs], runs, [*runs[1:], []], strict=False)
        return [WholeTrack(self._name(run, before, after), (*run,)) for before, run, after in beside]

    def _continues(self, last: str, piece: str) -> bool:
        if last in self._places or piece in self._places:
            return self._places.get(last) is self._places.get(piece)
        # With no ref in the whole layout, ids are all that there is to tell the way by.
        return bool(self._places) and all(map(_MAP_ID.fullmatch, (last, piece))) and self._meet(last, piece)

    def _meet(self, one: str, other: str) -> bool:
        tracks = self.names.tracks
        return one in tracks and other in tracks and not set(tracks[one].ends).isdisjoint(tracks[other].ends)

    def _name(self, run: Sequence[str], before: Sequence[str], after: Sequence[str]) -> str:
        if run[0] in self._places or not _MAP_ID.fullmatch(run[0]):
            return self.label(run[0])
        joints = ((before[-1], run[0]), (after[0], run[-1])) if before and after else ()
        if joints and all(beside in self._places and self._meet(beside, end) for beside, end in joints):
            return f"{_BETWEEN}{self.label(before[-1])} and {self.label(after[0])}"
        return run[0] if len(run) == 1 else f"{run[0]} +{len(run) - 1}"


def in_number_order(name: str) -> list[tuple[int, str]]:
    """Return a key that sorts track 2 before track 10."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", name)]
