"""`kind: station-window`: when to close tracks of a station for works."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from pydantic import Field

from graphops.errors import did_you_mean
from graphops.schema.instance import Options, Section
from graphops.schema.result import Optimisation, Record
from graphops.schema.source import Fault
from graphops.schema.station.layout import Obstacle, Occupation, Station
from graphops.schema.values import Choices, Count, Duration, Id, Table, Time

Goal = Literal["longest", "fewest-occupations", "fewest-trains"]


class StationWorks(Section):
    """The works to place."""

    close: Annotated[Choices[Id], Field(min_length=1)]
    """The tracks that close together. A `ref` closes all its pieces, and counts as one track."""
    objective: Goal | None = None
    """What to seek. If not given: `fewest-trains` with a `duration`, and `longest` without."""
    duration: Duration | None = None
    """Shortest window."""
    earliest: Time = 0.0
    """Earliest start."""
    latest: Time | None = None
    """Latest end; the horizon if not given."""


class StationWindowOptions(Options):
    """How to find the window."""

    method: Literal["auto", "milp"] = "auto"
    """The method to use."""
    alternatives: Count = 5
    """How many other windows to list."""


class StationWindow(Station):
    """When can these tracks close, and whom does that hit?"""

    kind: Literal["station-window"]
    """What is asked."""
    solve: StationWindowOptions = StationWindowOptions()
    """How to solve."""
    occupancy: Table[Occupation]
    """Who holds which track when. Rows may overlap."""
    window: StationWorks
    """The works to place."""

    @property
    def goal(self) -> Goal:
        """The objective, as given or by default."""
        return self.window.objective or ("longest" if self.window.duration is None else "fewest-trains")

    @property
    def earliest(self) -> float:
        """The earliest start, within the horizon."""
        return max(self.window.earliest, 0.0)

    @property
    def latest(self) -> float:
        """The latest end, within the horizon."""
        return self.horizon if self.window.latest is None else min(self.window.latest, self.horizon)

    def closed_pieces(self) -> dict[str, str]:
        """Map each piece that closes to the track that it is part of, as `close` names it."""
        names = self.track_names()
        whole_first = sorted(self.window.close, key=lambda name: -len(names.pieces(name)))
        closed: dict[str, str] = {}
        for name in whole_first:
            for piece in names.pieces(name):
                closed.setdefault(piece, name)
        return closed

    def on_closed_tracks(self) -> list[tuple[Occupation, Sequence[str]]]:
        """Return the rows of `occupancy` on a piece that closes, each with the closed tracks it holds."""
        names, closed = self.track_names(), self.closed_pieces()
        held = {
            name: list(dict.fromkeys(closed[piece] for piece in names.pieces(name) if piece in closed))
            for name in {row.track for row in self.occupancy}
        }
        return [(row, held[row.track]) for row in self.occupancy if held[row.track]]

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        works = self.window
        names = self.track_names()
        occupied = {} if self.tracks else dict.fromkeys(row.track for row in self.occupancy)
        for track in dict.fromkeys(works.close):
            if not names.pieces(track):
                yield Fault(("window", "close"), names.complaint(track))
            elif not self.tracks and track not in occupied:
                message = f'"{track}" has no occupation, so it counts as always free'
                yield Fault(("window", "close"), message + did_you_mean(track, occupied), warning=True)
        if self.goal != "longest" and not works.duration:
            yield Fault(("window", "duration"), f"{self.goal} needs a duration above 0")
        if works.latest is not None and works.latest < works.earliest:
            yield Fault(("window", "latest"), self.ends_early(works.latest, "earliest", works.earliest))
        elif works.earliest > self.horizon:
            message = f"{self.clock(works.earliest)} is past the horizon, {self.clock(self.horizon)}"
            yield Fault(("window", "earliest"), message)
        elif works.latest is not None and works.latest > self.horizon:
            message = f"{self.clock(works.latest)} is past the horizon, so the window ends by"
            yield Fault(("window", "latest"), f"{message} {self.clock(self.horizon)}", warning=True)


class WindowTimes(Record):
    """When the tracks are closed."""

    start: float
    """When the tracks close."""
    end: float
    """When they open again."""


class OtherWindow(WindowTimes):
    """A window that is no better than the chosen one."""

    objective: float
    """Its length, or the count, as for the chosen window."""
    trains_hit: list[str] = []
    """The named trains that it hits."""


class StationWindowResult(Optimisation):
    """The window, whom it hits, and the next best."""

    kind: Literal["station-window"] = "station-window"
    """The kind of the instance."""
    window: WindowTimes | None = None
    """The best window; among equals the longest, then the earliest."""
    trains_hit: list[str] = []
    """The named trains that it hits, in order of time."""
    occupations_hit: list[Obstacle] = []
    """The rows of `occupancy` that it overlaps, buffer included, in order of time."""
    alternatives: list[OtherWindow] = []
    """Other windows, best first. Each is the best that overlaps none before it, nor `window`."""
