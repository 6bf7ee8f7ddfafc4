"""Both methods against trying every route."""

from collections import Counter
from itertools import combinations

import pytest

import graphops
from graphops.kinds.station.routing import search
from graphops.kinds.station.routing.search import latest_departures
from tests.kinds.station import brute


def vary_search(monkeypatch, seed):
    """Force what only large stations call for: the backward pass, and a first pass that drops labels."""
    monkeypatch.setattr(latest_departures, "EASY_SEARCH", [0, 4, 10**9][seed % 3])
    monkeypatch.setattr(search, "LABEL_LIMITS", [(1,), (2, 40)][seed % 2])


def outcome(plan):
    return (plan["exit_time"], plan["distance"]) if plan["status"] == "routed" else None


@pytest.mark.parametrize(
    ("method", "given_routes", "seeds"),
    [("auto", False, 600), ("auto", True, 200), ("milp", False, 50), ("milp", True, 25)],
)
def test_earliest_exit_then_shortest_route(method, given_routes, seeds, monkeypatch):
    statuses = Counter()
    for seed in range(seeds):
        vary_search(monkeypatch, seed)
        station = brute.random_station(seed, given_routes=given_routes)
        expected = brute.best(station, station["trains"][0])
        result = graphops.solve(station, method=method, max_routes=10_000)
        assert outcome(result["trains"][0]) == expected, seed
        assert result["status"] == ("optimal" if expected else "infeasible"), seed
        statuses[result["status"]] += 1
    assert min(statuses["optimal"], statuses["infeasible"]) > seeds / 6


def test_reasons_of_blocked_trains_are_true(monkeypatch):
    causes = Counter()
    for seed in range(1000, 1500):
        vary_search(monkeypatch, seed)
        station = brute.random_station(seed)
        (train,), (plan,) = station["trains"], graphops.solve(station)["trains"]
        causes[plan["cause"]] += 1

        def passes(occupancy, station=station, train=train, **changes):
            return brute.best(station | {"occupancy": occupancy}, train | changes) is not None

        if plan["cause"] == "unreachable":
            endless = station | {"occupancy": [], "horizon": 10_000}
            assert brute.best(endless, train | {"latest_exit": 10_000}) is None, seed
        elif plan["cause"] == "too-late":
            assert not passes([]), seed
        elif plan["cause"] == "occupied":
            blockers, delay = plan["blockers"], plan["least_entry_delay"]
            assert plan["blockers_suffice"] and not passes(blockers), seed
            assert all(passes([other for other in blockers if other != one]) for one in blockers), seed
            assert all(blocker in station["occupancy"] for blocker in blockers), seed
            too_little = station["horizon"] if delay is None else delay - 0.5
            assert not passes(station["occupancy"], max_entry_delay=too_little), seed
            assert delay is None or passes(station["occupancy"], max_entry_delay=delay), seed
    assert min(causes[cause] for cause in ("unreachable", "too-late", "occupied")) >= 10


@pytest.mark.parametrize(("method", "seeds"), [("auto", 120), ("milp", 10)])
def test_each_train_in_turn_is_earliest_and_meets_none_before_it(method, seeds):
    shared = Counter()
    for seed in range(seeds):
        station = (brute.crowded_station if seed % 2 else brute.random_station)(seed, trains=4)
        result = graphops.solve(station, method=method, max_routes=10_000)
        so_far = station
        for train, plan in zip(station["trains"], result["trains"], strict=True):
            assert outcome(plan) == brute.best(so_far, train), seed
            so_far = brute.with_placed(so_far, plan) if plan["route"] else so_far
        tracks = {track["id"] for track in station["tracks"]}
        for a, b in combinations(so_far.get("holds", ()), 2):
            if a.place == b.place:
                shared["track" if a.place in tracks else "node"] += 1
                assert a.end[1] <= b.start[1] or b.end[1] <= a.start[1], seed
        assert result["status"] == ("feasible" if "holds" in so_far else "infeasible")
    assert min(shared["track"], shared["node"]) > seeds
