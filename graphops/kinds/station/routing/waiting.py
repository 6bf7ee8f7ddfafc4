"""Where a train spends the time that it has to spare: out of the way of others."""

from collections.abc import Iterator
from contextlib import suppress
from math import inf

from graphops.kinds.station.effort import BudgetExhausted, SearchBudget
from graphops.kinds.station.intervals import EPSILON, lenient
from graphops.kinds.station.routing.candidates import routes_by_length
from graphops.kinds.station.routing.passage import FixedRoute, Passage
from graphops.kinds.station.routing.search import RouteSearch

EQUAL_ROUTE_STEPS = 400
"""The search for an equally short route with a better place to wait stays a small part of a train's work."""


def out_of_the_way(search: RouteSearch, passage: Passage, budget: SearchBudget) -> Passage:
    """Move a passage's waits out of others' way, on its own route or one as short. The exit is no later.

    A train with a stop waits there. One that is held by `earliest_exit` waits as far back as it can.
    Any other takes each track as soon as it is free.
    """
    moves, train, exit_time = search.moves, search.moves.train, passage.exit_time
    least_time = sum(moves.running[move] for move in passage.path)
    if not train.stop_tracks and exit_time <= train.arrival + least_time + EPSILON:
        return passage
    route = FixedRoute(moves, passage.path, search.occupancy, lenient(exit_time))
    if not train.stop_tracks and exit_time > lenient(train.earliest_exit) + EPSILON:
        return route.passage(route.earliest(None) or passage.times, None)
    best, nuisance = _least_in_the_way(route, exit_time) or (passage, inf)
    with suppress(BudgetExhausted):
        others = routes_by_length(moves, route.latest_exit, budget.part(EQUAL_ROUTE_STEPS), passage.distance)
        while nuisance > 0 and (path := next(others, None)):
            route = FixedRoute(moves, path, search.occupancy, route.latest_exit)
            if (found := _least_in_the_way(route, exit_time)) and found[1] < nuisance:
                best, nuisance = found
    return best


def waiting_outside(search: RouteSearch, passage: Passage) -> Passage:
    """Move each wait of a passage as far back along the route as it will go."""
    route = FixedRoute(search.moves, passage.path, search.occupancy, lenient(passage.exit_time))
    times = route.latest(passage.stop, [passage.exit_time] * len(passage.times))
    return route.passage(list(map(max, times, passage.times)), passage.stop) if times else passage


def _least_in_the_way(route: FixedRoute, exit_time: float) -> tuple[Passage, float] | None:
    rated = [(passage, _nuisance(route, passage)) for passage in _timings(route, exit_time)]
    return min(rated, key=lambda pair: pair[1], default=None)


def _timings(route: FixedRoute, exit_time: float) -> Iterator[Passage]:
    """The latest timing; or, with a stop, each in which the stop can be stretched at neither end."""
    # Of the pieces of one platform track, the last comes first: there the train stands clear of the throat.
    stops: list[int | None] = [*reversed(route.stop_places)] or [None]
    for stop in stops:
        if (earliest := route.earliest(stop)) is None:
            continue
        ceiling = [exit_time] * len(earliest)
        while latest := route.latest(stop, ceiling):
            latest = list(map(max, latest, earliest))
            if stop is None:
                yield route.passage(latest, None)
                break
            times = route.earliest(stop, [*earliest[: stop + 1], *latest[stop + 1 :]]) or latest
            yield route.passage(times, stop)
            if times[stop] <= earliest[stop] + EPSILON:
                break
            arrives = min(times[stop], ceiling[stop])
            ceiling[stop] = arrives - 4 * (lenient(arrives) - arrives + EPSILON)


def _nuisance(route: FixedRoute, passage: Passage) -> float:
    """The time spent standing off the stop track; with no stop, weighted by how far along the route."""
    times = passage.times
    waits = [times[k + 1] - times[k] - running for k, running in enumerate(route.running)]
    if passage.stop is None:
        return round(sum(k * wait for k, wait in enumerate(waits)), 6)
    return round(times[0] - route.train.arrival + sum(waits) - waits[passage.stop], 6)
