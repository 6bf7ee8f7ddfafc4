"""Who holds each track, and when it is free, as trains are added."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from graphops.schema.station_layout import Station
from graphops.station.intervals import EPSILON, gaps
from graphops.station.layout import TrackGraph


class TrackHold(NamedTuple):
    track: int
    start: float
    end: float
    train: str | None


class FreeIntervals(NamedTuple):
    """The free intervals of one track, in order, as two lists that can be bisected."""

    starts: list[float]
    ends: list[float]


class Occupancy(dict[int, FreeIntervals]):
    """Maps a track to its free intervals, which are worked out only for the tracks that a search reaches."""

    def __init__(self, holds: Iterable[TrackHold], horizon: float, buffer: float) -> None:
        self.horizon = horizon
        self.buffer = buffer
        self._holds: dict[int, list[TrackHold]] = defaultdict(list)
        self.add(holds)

    @classmethod
    def of(cls, station: Station, layout: TrackGraph) -> "Occupancy":
        holds = (
            TrackHold(layout.number[row.track], row.start, row.end, row.train) for row in station.occupancy
        )
        return cls(holds, station.horizon, station.buffer)

    def add(self, holds: Iterable[TrackHold]) -> None:
        for hold in holds:
            self._holds[hold.track].append(hold)
            self.pop(hold.track, None)

    def only(self, holds: Iterable[TrackHold]) -> "Occupancy":
        """The same station with nobody else in it."""
        return Occupancy(holds, self.horizon, self.buffer)

    def clashes(self, wanted: TrackHold) -> Iterator[TrackHold]:
        """The occupations that keep a train from holding a track for this time."""
        near = [
            (hold.start - self.buffer, hold.end + self.buffer, hold)
            for hold in self._holds.get(wanted.track, ())
        ]
        slack = EPSILON / 2
        if wanted.end - wanted.start <= 2 * EPSILON:
            # A passage of no duration may touch one occupation, but not slip between two that touch.
            free = zip(*self[wanted.track], strict=True)
            if any(start - slack <= wanted.start and wanted.end <= end + slack for start, end in free):
                return
            slack = -EPSILON
        yield from (
            hold for start, end, hold in near if start < wanted.end - slack and end > wanted.start + slack
        )

    def __missing__(self, track: int) -> FreeIntervals:
        busy = [(hold.start - self.buffer, hold.end + self.buffer) for hold in self._holds.get(track, ())]
        free = gaps(busy, 0.0, self.horizon)
        self[track] = FreeIntervals([start for start, _ in free], [end for _, end in free])
        return self[track]
