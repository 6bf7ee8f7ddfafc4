"""What `station-route` and `station-window` share: the tracks, and who holds them when."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from graphops.errors import SHOWN_PROBLEMS
from graphops.schema.instance import Instance, Row, repeated_ids
from graphops.schema.result import Record
from graphops.schema.source import Fault
from graphops.schema.station.tracks import Track, TrackNames
from graphops.schema.values import SECONDS, Duration, Id, Number, Table, Time


class StationNode(Row):
    """Where a node lies on the map."""

    id: Id
    """Unique among the nodes."""
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """Latitude, in degrees."""
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None
    """Longitude, in degrees."""


class Occupation(Row):
    """A time for which a track is taken."""

    track: Id
    """The track held. A `ref` holds all its pieces."""
    start: Time
    """When it is taken; this may precede the horizon."""
    end: Time
    """When it is free again; not before `start`."""
    train: Id | None = None
    """Who holds it. A row with none is a train of its own."""


class Obstacle(Record):
    """An occupation that is in the way. Its times are as given, without the buffer."""

    track: str
    """The track held."""
    start: float
    """When it is taken."""
    end: float
    """When it is free again."""
    train: str | None = None
    """Who holds it; null if the row names nobody."""


class Station(Instance):
    """The tracks, and who holds them when."""

    horizon: Annotated[Time, Field(gt=0)]
    """End of the plan. Tracks are free only from 0 to this time."""
    tracks: Table[Track] = ()
    """The layout."""
    nodes: Table[StationNode] = ()
    """Coordinates of nodes, for the report."""
    occupancy: Table[Occupation] = ()
    """Who holds which track when. Rows may overlap."""
    buffer: Duration = 0.0
    """Added before and after every occupation."""

    def track_names(self) -> TrackNames:
        """Return the look-up from each name of a track to its pieces."""
        mapped = (node for node in self.nodes if node.lat is not None and node.lon is not None)
        return TrackNames(self.tracks, {node.id: f"{node.lat:.4f},{node.lon:.4f}" for node in mapped})

    def rows_by_piece(self) -> dict[str, list[int]]:
        """Return, for each piece that is ever held, the numbers of its rows in `occupancy`."""
        by_name: dict[str, list[int]] = defaultdict(list)
        for number, row in enumerate(self.occupancy):
            by_name[row.track].append(number)
        names = self.track_names()
        by_piece: dict[str, list[int]] = {}
        for name, numbers in by_name.items():
            for piece in names.pieces(name):
                by_piece.setdefault(piece, []).extend(numbers)
        return by_piece

    def faults(self) -> Iterator[Fault]:
        yield from repeated_ids("tracks", [track.id for track in self.tracks])
        yield from repeated_ids("nodes", [node.id for node in self.nodes])
        names = self.track_names()
        found = 0
        for row, held in enumerate(self.occupancy):
            if not names.pieces(held.track):
                found += 1
                yield Fault(("occupancy", row, "track"), names.complaint(held.track))
            if held.end < held.start:
                found += 1
                yield Fault(("occupancy", row, "end"), self.ends_early(held.end, "the start", held.start))
            if found > SHOWN_PROBLEMS:
                return  # The wrong file may be wrong in every row, and each hint takes a search.

    def ends_early(self, end: float, what: str, start: float) -> str:
        """Word the fault of an `end` that precedes `start`, which the message calls `what`."""
        day = 86400 / SECONDS[self.time_unit]
        message = f"{self.clock(end)} is before {what}, at {self.clock(start)}"
        if day / 2 < start - end < day:
            message += f"; if it is past midnight, write {self.span(end + day)}"
        return message
