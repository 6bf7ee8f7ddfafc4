"""The routes that `--method milp` tries, and the free intervals that each could use."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import accumulate, count
from math import inf
from typing import Any

from graphops.control import Control
from graphops.schema.station_route import StationTrain
from graphops.station.budget import BudgetExhausted, SearchBudget
from graphops.station.intervals import EPSILON, Interval
from graphops.station.routing.moves import Moves
from graphops.station.routing.passage import TrainPassage, clearing
from graphops.station.routing.revisits import prune_forced_revisits
from graphops.station.routing.search import RouteSearch

LISTING_STEPS = 200_000
STEPS_PER_ROUTE = 2_000


@dataclass(frozen=True)
class CandidateRoute:
    """One route as plain numbers. Lists are indexed by place on the route."""

    train: StationTrain
    latest_exit: float
    path: Sequence[int]
    distance: float
    running: Sequence[float]
    clearing: Sequence[tuple[int, float]]
    free: Sequence[Sequence[Interval]]
    stop_places: Sequence[int]

    @property
    def soonest_exit(self) -> float:
        stop = self.train.stop_duration if self.stop_places else 0.0
        return max(self.train.earliest_exit, self.train.arrival + sum(self.running) + stop)

    def timed(self, slots: Sequence[int], stop: int | None) -> TrainPassage | None:
        """The earliest times through these free intervals, or None if they miss a deadline.

        A solver's own times are only as good as its tolerances.
        """
        train = self.train
        chosen = [free[slot] for free, slot in zip(self.free, slots, strict=True)]
        times, ready = [], train.arrival
        for k, (start, _) in enumerate(chosen):
            times.append(max(ready, start))
            ready = times[k] + self.running[k] + (train.stop_duration if k == stop else 0.0)
        times.append(max(ready, train.earliest_exit))
        lateness = [times[m] + lag - end for (m, lag), (_, end) in zip(self.clearing, chosen, strict=True)]
        lateness += [times[0] - train.arrival - train.max_entry_delay, times[-1] - self.latest_exit]
        return TrainPassage(self.path, times, self.distance, stop) if max(lateness) <= EPSILON else None


def list_candidates(
    search: RouteSearch, max_routes: int, control: Control
) -> tuple[list[CandidateRoute], bool]:
    """The given routes or the shortest ones, shortest first, and whether there are no others."""
    moves = search.moves
    most = inf if moves.may_repeat else max_routes
    found: dict[tuple[int, ...], CandidateRoute] = {}
    try:
        for path in _by_length(moves, SearchBudget(control, LISTING_STEPS + STEPS_PER_ROUTE * most)):
            # Paths that differ only in where they stop are one route.
            tracks = tuple(moves.track[move] for move in path)
            if tracks not in found:
                if len(found) == most:
                    return list(found.values()), False
                found[tracks] = _candidate(search, path)
    except BudgetExhausted:
        return list(found.values()), False
    return list(found.values()), True


def _by_length(moves: Moves, budget: SearchBudget) -> Iterator[tuple[int, ...]]:
    certain = None if moves.may_repeat else prune_forced_revisits(moves, budget).certain
    queue: list[Any] = []
    newest_first = count(0, -1)

    def extend(path: tuple[int, ...], distance: float, used: int, onward: Sequence[int]) -> None:
        for move in onward:
            bit = 1 << moves.track[move]
            if certain is None or not (used & bit or (used | bit) & certain[move]):
                gone = distance + moves.length[move]
                # Rounded, so that routes of one length are finished one by one and not all in step.
                rank = round(gone + moves.distance_to_go[move], 6)
                heappush(queue, (rank, next(newest_first), path, move, gone, used | bit))

    extend((), 0.0, 0, moves.first)
    while queue:
        budget.spend()
        _, _, path, move, distance, used = heappop(queue)
        path = (*path, move)
        if move in moves.last:
            yield path
        extend(path, distance, used, moves.onward[move])


def _candidate(search: RouteSearch, path: Sequence[int]) -> CandidateRoute:
    moves, train = search.moves, search.moves.train
    running = [moves.length[move] * moves.pace[move] for move in path]
    free = []
    for k, reached in enumerate(accumulate(running)):
        starts, ends = search.occupancy[moves.track[path[k]]]
        first = bisect_left(ends, train.arrival + reached - EPSILON)
        last = bisect_right(starts, (search.latest_exit if k else search.entry[1]) + EPSILON)
        free.append(list(zip(starts[first:last], ends[first:last], strict=True)))
    return CandidateRoute(
        train=train,
        latest_exit=search.latest_exit,
        path=path,
        distance=sum(moves.length[move] for move in path),
        running=running,
        clearing=clearing(moves, path),
        free=free,
        stop_places=[k for k, move in enumerate(path) if moves.track[move] in moves.stop_tracks],
    )
