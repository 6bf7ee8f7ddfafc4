"""The works to place in a station, as both methods see them."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from graphops.kinds.station.intervals import EPSILON, Interval, gaps, merged
from graphops.schema.station.window import StationWindow


class Slot(NamedTuple):
    """A window, and what it costs."""

    hit: int
    """How many groups it overlaps."""
    start: float
    end: float

    @property
    def rank(self) -> tuple[int, float, float]:
        """Fewest hit, then longest, then earliest. Lengths that differ only by rounding tie."""
        return self.hit, round(self.start - self.end, 7), self.start


@dataclass(frozen=True)
class WorksProblem:
    """A group is what counts once when it is hit: a train, a busy period or, for `longest`, a track."""

    groups: Sequence[Sequence[Interval]]
    """The busy periods of each, buffer included, in order of time."""
    duration: float
    must_be_free: bool
    earliest: float
    latest: float

    @classmethod
    def of(cls, instance: StationWindow) -> "WorksProblem":
        buffer, goal = instance.buffer, instance.goal
        earliest, latest = instance.earliest, instance.latest
        busy: dict[Hashable, list[Interval]] = defaultdict(list)
        for number, (row, tracks) in enumerate(instance.on_closed_tracks()):
            if row.start - buffer < latest and row.end + buffer > earliest:
                for key in (row.train or number,) if goal == "fewest-trains" else tracks:
                    busy[key].append((row.start - buffer, row.end + buffer))
        groups = [merged(rows) for rows in busy.values()]
        if goal == "fewest-occupations":
            groups = [[period] for group in groups for period in group]
        return cls(groups, instance.window.duration or 0.0, goal == "longest", earliest, latest)

    def free_slots(self) -> list[Slot]:
        """Every time when all the groups are free, longest first."""
        free = gaps((period for group in self.groups for period in group), self.earliest, self.latest)
        return sorted((Slot(0, *gap) for gap in free), key=lambda slot: slot.rank)

    def fits(self, start: float, end: float) -> bool:
        return end - start >= self.duration - EPSILON and end - start > EPSILON

    @staticmethod
    def overlaps(start: float, end: float, period: Interval) -> bool:
        return period[0] < end - EPSILON and period[1] > start + EPSILON


@dataclass(frozen=True)
class WindowOutcome:
    """What a method knows about the best window."""

    slot: Slot | None = None
    proven: bool = False
    """The objective is the best; with no slot, there is none."""
    ties_broken: bool = False
    bound: float | None = None
