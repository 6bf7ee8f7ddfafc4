"""One train's way through the station, with its times."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from graphops.kinds.station.intervals import tidy
from graphops.kinds.station.routing.moves import Moves
from graphops.kinds.station.routing.occupancy import TrackHold
from graphops.schema.station.tracks import LENGTH_TOLERANCE


@dataclass(frozen=True)
class TrainPassage:
    """A route and its times."""

    path: Sequence[int]
    """The moves."""
    times: Sequence[float]
    """When the head enters each, and then when it leaves the last."""
    distance: float
    stop: int | None
    """The place in `path` where the required stop is made."""

    @property
    def exit_time(self) -> float:
        return self.times[-1]

    def holds(self, moves: Moves) -> list[TrackHold]:
        """Each track, from the entry of the head until the tail has cleared it."""
        times, train = self.times, moves.train.id
        return [
            TrackHold(
                moves.track[move],
                tidy(times[k]),
                tidy(times[later] + lag),
                train,
                None,
                k,
                moves.exit_node[move],
            )
            for k, (move, (later, lag)) in enumerate(zip(self.path, clearing(moves, self.path), strict=True))
        ]


@dataclass
class RouteOutcome:
    """What a method knows about one train. `proven` with no passage means that it is blocked."""

    passage: TrainPassage | None = None
    proven: bool = False
    bound: float | None = None
    """No exit is earlier."""
    caveat: str | None = None
    """What was left unproven, and why."""


def clearing(moves: Moves, path: Sequence[int]) -> list[tuple[int, float]]:
    """For each track of a path, `(m, lag)`: the tail clears it at `times[m] + lag`."""
    near_end = [0.0, *accumulate(moves.length[move] for move in path)]
    found, head = [], 0
    for k in range(len(path)):
        clear_at = near_end[k + 1] + moves.train.length
        head = max(head, k + 1)
        while head < len(path) and near_end[head + 1] < clear_at - LENGTH_TOLERANCE:
            head += 1
        found.append((head, (clear_at - near_end[head]) * moves.pace[path[min(head, len(path) - 1)]]))
    return found
