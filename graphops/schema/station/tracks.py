"""A station's tracks, and the names that the railway knows them by."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property

from pydantic import Field

from graphops.core.wording import some_of
from graphops.errors import did_you_mean
from graphops.schema.instance import Row
from graphops.schema.values import Flag, Format2, Id, NonNegative, Positive, Text

_LISTED_PLACES = 16
LENGTH_TOLERANCE = 1e-6
"""Distances this close, in metres, are equal: tracks of 0.1 m and 0.2 m clear a train of 0.3 m."""
Turns = Collection[frozenset[str]]
"""Forbidden turns, each a pair of track ids."""


class Track(Row):
    """A piece of rail between two nodes, which one train holds at a time."""

    id: Id
    """Unique among the tracks."""
    from_: Id = Field(alias="from")
    """The node at one end."""
    to: Id
    """The node at the other end."""
    length: NonNegative
    """In metres."""
    max_speed: Positive | None = None
    """In km/h; no limit if not given."""
    ref: Text | None = None
    """The number or name that the railway gives it. It stands for all the joined pieces that bear it."""
    oneway: Format2[Flag] = False
    """`yes` if trains may run it only from `from` to `to`."""

    @property
    def ends(self) -> tuple[str, str]:
        """Its two nodes, `from` first."""
        return self.from_, self.to

    @property
    def label(self) -> str:
        """What a signaller calls it."""
        return self.ref or self.id

    def other_end(self, node: str) -> str:
        """Return the node at the opposite end from this one."""
        return self.to if node == self.from_ else self.from_


class TrackNames:
    """The pieces that a name stands for: an id, else a `ref`, else `REF@ID` for one place of a `ref`."""

    def __init__(self, tracks: Sequence[Track], whereabouts: Mapping[str, str]) -> None:
        """`whereabouts` says where nodes lie, to tell places apart in a message."""
        self._whereabouts = whereabouts
        self.tracks = {track.id: track for track in tracks}
        self._bearing: dict[str, list[Track]] = defaultdict(list)
        for track in tracks:
            if track.ref:
                self._bearing[track.ref].append(track)
        self._places: dict[str, list[tuple[str, ...]]] = {}

    def pieces(self, name: str) -> tuple[str, ...]:
        """Return the ids that a name means: none if it fits no place or several, itself with no layout."""
        if name in self.tracks or not self.tracks:
            return (name,)
        if places := self.places(name):
            return places[0] if len(places) == 1 else ()
        ref, _, piece = name.rpartition("@")
        return next((place for place in self.places(ref) if piece in place), ())

    def places(self, ref: str) -> list[tuple[str, ...]]:
        """Return the pieces that bear a `ref`, in groups that are joined."""
        if ref in self._bearing and ref not in self._places:
            from networkx.utils import UnionFind

            joined = UnionFind()
            for track in self._bearing[ref]:
                joined.union(*track.ends)
            groups = defaultdict(list)
            for track in self._bearing[ref]:
                groups[joined[track.from_]].append(track.id)
            self._places[ref] = [tuple(group) for group in groups.values()]
        return self._places.get(ref, [])

    def complaint(self, name: str) -> str:
        """Say why a name stands for no piece."""
        if not (places := self.places(name)):
            what = "the id of any track, nor a ref" if self._bearing else "the id of any track"
            return f'"{name}" is not {what}{did_you_mean(name, [*self.tracks, *self._bearing])}'
        spellings = [f'"{name}@{place[0]}" ({self._described(place)})' for place in places]
        where = f"{len(places)} separate places"
        return f'"{name}" is the ref of tracks in {where}; write one of {some_of(spellings, _LISTED_PLACES)}'

    def _described(self, place: Sequence[str]) -> str:
        where = self._whereabouts.get(self.tracks[place[0]].from_)
        return f"{sum(self.tracks[piece].length for piece in place):,.0f} m{f' at {where}' if where else ''}"

    def boundary_ends(self, pieces: Sequence[str], forbidden: Turns) -> Iterator[tuple[Track, str]]:
        """Yield each end of these pieces at which no other track follows, as the piece and the node."""
        for track in (self.tracks[piece] for piece in pieces):
            for node in track.ends if track.from_ != track.to else ():
                others = (other for other in self._tracks_at[node] if other != track.id)
                if all(frozenset((track.id, other)) in forbidden for other in others):
                    yield track, node

    @cached_property
    def _tracks_at(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for track in self.tracks.values():
            for node in track.ends:
                found[node].append(track.id)
        return found
