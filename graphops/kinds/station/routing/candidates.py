"""Lists a train's routes, shortest first, for the Pyomo models and the choice of a place to wait."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from itertools import count
from math import inf

from graphops.core.control import Control
from graphops.kinds.station.effort import BudgetExhausted, SearchBudget
from graphops.kinds.station.intervals import EPSILON
from graphops.kinds.station.routing.moves import Moves
from graphops.kinds.station.routing.passage import FixedRoute
from graphops.kinds.station.routing.search import RouteSearch
from graphops.kinds.station.routing.search.revisits import prune_forced_revisits, tail_meetings
from graphops.schema.station.tracks import LENGTH_TOLERANCE

LISTING_STEPS = 200_000
STEPS_PER_ROUTE = 2_000


@dataclass(frozen=True)
class Candidates:
    """The routes that a Pyomo model chooses from."""

    search: RouteSearch
    paths: list[tuple[int, ...]]
    complete: bool
    """Whether no other route could get the train out in time."""

    @cached_property
    def routes(self) -> list[FixedRoute]:
        """The paths, each with the free intervals that it could use."""
        search = self.search
        return [FixedRoute(search.moves, path, search.occupancy, search.latest_exit) for path in self.paths]


def list_candidates(search: RouteSearch, max_routes: int, control: Control) -> Candidates:
    """List the train's given routes or, if it has none, its `max_routes` shortest."""
    moves = search.moves
    most = inf if moves.may_repeat else max_routes
    budget = SearchBudget(control, LISTING_STEPS + STEPS_PER_ROUTE * most)
    found: list[tuple[int, ...]] = []
    try:
        certain = () if moves.may_repeat else prune_forced_revisits(moves, budget).certain
        for path in routes_by_length(moves, search.latest_exit, budget, certain=certain):
            if len(found) == most:
                return Candidates(search, found, complete=False)
            found.append(path)
    except BudgetExhausted:
        return Candidates(search, found, complete=False)
    return Candidates(search, found, complete=True)


def routes_by_length(
    moves: Moves, latest_exit: float, budget: SearchBudget, longest: float = inf, certain: Sequence[int] = ()
) -> Iterator[tuple[int, ...]]:
    """Yield, shortest first, each route by which an empty station would let the train out by `latest_exit`.

    None is over `longest` metres. `certain`, from `TracksAhead`, cuts off those bound to repeat a track.
    """
    queue: list[tuple[float, int, tuple[int, ...], float, float, int]] = []
    newest_first = count(0, -1)

    def extend(path: tuple[int, ...], distance: float, time: float, used: int, onward: Sequence[int]) -> None:
        for move in onward:
            bit = 0 if moves.may_repeat else 1 << moves.track[move]
            if used & bit or (certain and (used | bit) & certain[move]):
                continue
            gone, done = distance + moves.length[move], time + moves.duration[move]
            rank = gone + moves.distance_to_go[move]
            if rank <= longest + LENGTH_TOLERANCE and done + moves.time_to_go[move] <= allowed:
                # Rounded, so that routes of one length are finished one by one and not all in step.
                heappush(queue, (round(rank, 6), next(newest_first), (*path, move), gone, done, used | bit))

    allowed = latest_exit - moves.train.arrival + EPSILON
    extend((), 0.0, 0.0, 0, moves.first)
    listed = set()
    while queue:
        budget.spend()
        _, _, path, distance, time, used = heappop(queue)
        if path[-1] in moves.last and not tail_meetings(moves, path):
            # Paths that differ only in where they stop, or in the end that they leave by, are one route.
            route = (*(moves.track[move] for move in path), *(moves.exit_node[move] for move in path[:-1]))
            if route not in listed:
                listed.add(route)
                yield path
        extend(path, distance, time, used, moves.onward[path[-1]])
