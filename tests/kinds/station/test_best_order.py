"""`--order best` against trying every route and every order at every place."""

import random
from collections import Counter
from dataclasses import replace
from itertools import permutations

import pytest

import graphops
from graphops.core.control import Control
from graphops.kinds.station.routing.best_order import groups, lns
from graphops.kinds.station.routing.plan import StationPlan
from tests.kinds.station import brute
from tests.kinds.station.stations import station


def rank(result):
    return -result["routed"], result["objective"] or 0


def crossing_trains():
    """Whichever runs first at full speed takes the other's way in, so one must wait at the loop."""
    instance = station(max_entry_delay=0, length=50, routes="W>P1>E")
    instance["tracks"][3]["length"] = instance["tracks"][0]["length"] = 300
    instance["trains"].append(
        {"id": "G", "entry": "E", "exit": "W", "arrival": 15, "max_speed": 36, "length": 50}
    )
    return instance


@pytest.mark.parametrize(("method", "trains", "seeds"), [("auto", 3, 24), ("auto", 4, 6), ("milp", 3, 6)])
def test_proven_best_of_all_plans_and_of_all_orders(method, trains, seeds):
    gains = 0
    for seed in range(seeds):
        instance = brute.crowded_station(seed, trains)
        result = graphops.solve(instance, order="best", method=method)
        assert (result["status"], result["routed"], result["objective"]) == (
            "optimal",
            *brute.best_together(instance),
        ), seed
        in_turn = [
            rank(graphops.solve(instance | {"trains": order})) for order in permutations(instance["trains"])
        ]
        assert rank(result) <= min(in_turn), seed
        gains += rank(result) < in_turn[0]
    assert gains >= seeds / 4


def test_bounds_are_true_where_no_model_is_solved(monkeypatch):
    monkeypatch.setattr(groups, "PARAMETERS", replace(groups.PARAMETERS, choices_in_all=0))
    monkeypatch.setattr(lns, "PARAMETERS", replace(lns.PARAMETERS, idle_rounds=1))
    statuses = Counter()
    for seed in range(40):
        instance = (
            brute.random_station(seed, 2, given_routes=True) if seed % 2 else brute.crowded_station(seed, 3)
        )
        routed, total = brute.best_together(instance)
        result = graphops.solve(instance, order="best")
        statuses[result["status"]] += 1
        assert result["routed"] <= routed <= (result["routed_bound"] or 0), seed
        if routed and result["routed"] == routed:
            assert result["bound"] <= total <= result["objective"], seed
        assert result["status"] != "optimal" or rank(result) == (-routed, total), seed
    assert min(statuses["optimal"], statuses["feasible"]) >= 5


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_trains_cross_at_a_loop_though_no_order_lets_them(method):
    instance = crossing_trains()
    for order in permutations(instance["trains"]):
        assert graphops.solve(instance | {"trains": order})["routed"] == 1
    result = graphops.solve(instance, order="best", method=method)
    # F waits on P1 until G's tail has cleared E, at 50.
    assert (result["status"], [plan["exit_time"] for plan in result["trains"]]) == ("optimal", [80, 95])


def stretched(instance, factor, start):
    """The same station with every time and length multiplied, at a later hour."""

    def times(row, points, durations):
        changed = {key: start + factor * row[key] for key in points if key in row}
        return row | changed | {key: factor * row[key] for key in durations if key in row}

    return times(instance, ["horizon"], ["buffer"]) | {
        "tracks": [times(row, [], ["length"]) for row in instance["tracks"]],
        "occupancy": [times(row, ["start", "end"], []) for row in instance["occupancy"]],
        "trains": [
            times(row, ["arrival", "earliest_exit"], ["length", "max_entry_delay", "stop_duration"])
            for row in instance["trains"]
        ],
    }


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("change", ["sevenths", "late", "slow", "endless", "held for ever"])
def test_no_false_proof_with_times_far_apart(method, change):
    for seed in range(3):
        instance = brute.crowded_station(seed, 2)
        factor, start = {"sevenths": (1 / 7, 30_000.1), "late": (1, 1e12), "slow": (1e10, 0)}.get(
            change, (1, 0)
        )
        if change in ("endless", "held for ever"):
            instance["horizon"] = 10**13
        if change == "held for ever":
            instance["occupancy"].append({"track": "E", "start": 14, "end": 10**12})
            instance["trains"][0]["max_entry_delay"] = 10**13
        routed, total = brute.best_together(instance)
        total = routed * start + factor * (total or 0)
        result = graphops.solve(stretched(instance, factor, start), order="best", method=method)
        assert result["routed"] <= routed, seed
        if result["status"] in ("optimal", "infeasible"):
            assert rank(result) == (-routed, pytest.approx(total, rel=1e-6)), seed
        if routed and result["routed"] == routed:
            assert result["bound"] <= total * (1 + 1e-12), seed
        assert result["routed_bound"] is None or result["routed_bound"] >= routed, seed


def free_times(free):
    """An instant at the edge of a longer interval offers nothing more."""
    intervals = set(zip(*free, strict=True))
    return intervals - {(time, time) for start, end in intervals if start < end for time in (start, end)}


def test_free_intervals_are_kept_true_as_trains_are_taken_out():
    for seed in range(60):
        plan = StationPlan(graphops.load(brute.crowded_station(seed, 6)))
        plan.place_in_turn(range(6), Control())
        for train in random.Random(seed).sample(range(6), 6):
            plan.take_out([train])
            afresh = plan.occupancy.as_given()
            for placement in plan.placed.values():
                afresh.add(placement.holds)
            for resource, kept in plan.occupancy.items():
                assert free_times(kept) == free_times(afresh[resource]), seed


def test_one_answer_on_any_number_of_cores():
    instance = brute.crowded_station(3, 6)
    one, two = (graphops.solve(instance, order="best", threads=threads) for threads in (1, 2))
    assert one["run"]["milps_solved"] and one | {"run": None} == two | {"run": None}


def test_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(groups, "PARAMETERS", replace(groups.PARAMETERS, choices_in_all=0))
    monkeypatch.setattr(lns, "PARAMETERS", replace(lns.PARAMETERS, steps_a_minute=1))
    instance = brute.crowded_station(3, 6)
    result = graphops.solve(instance, order="best")
    assert result["status"] == "feasible" and rank(result) <= rank(graphops.solve(instance))
    assert any("cut short; give it more time" in warning for warning in result["warnings"])


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_no_time_at_all(method):
    result = graphops.solve(crossing_trains(), order="best", method=method, time_limit=1e-9)
    assert (result["status"], result["undecided"], result["blocked"]) == ("timeout", 2, 0)


def test_written_model_has_the_same_optimum(tmp_path):
    import highspy

    result = graphops.solve(crossing_trains(), order="best", write_model=tmp_path / "joint.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "joint.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(result["objective"])
