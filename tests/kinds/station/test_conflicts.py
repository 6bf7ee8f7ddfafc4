"""Nodes, swaps, a train's own tail, and where it waits."""

from pathlib import Path

import pytest

import graphops
from tests.kinds.station.stations import held, station

FAULTS = Path(__file__).parent / "faults"
DIAMOND = "W:a-x:100 E:x-b:100 N:c-x:100 S:x-d:100", "W/N W/S E/N E/S"
both_methods = pytest.mark.parametrize("method", ["auto", "milp"])


def waits(plan):
    places = {"outside": plan["entry_delay"]} | {step["track"]: step["wait"] for step in plan["route"]}
    return {place: pytest.approx(wait) for place, wait in places.items() if wait}


@both_methods
@pytest.mark.parametrize("order", ["given", "best"])
def test_trains_do_not_pass_through_each_other(method, order):
    result = graphops.solve(FAULTS / "head-on", method=method, order=order)
    assert (result["routed"], result["blocked"], result["objective"]) == (1, 1, 200)
    assert result["status"] == ("optimal" if order == "best" else "feasible")
    assert ("--order best" in result["warnings"][0]) == (order == "given")


@both_methods
def test_given_route_into_its_own_tail_is_not_used(method):
    result = graphops.solve(FAULTS / "own-tail", method=method)
    assert result["status"] == "infeasible" and "meet its own tail" in result["trains"][0]["reason"]


@both_methods
@pytest.mark.parametrize(("length", "status"), [(300, "optimal"), (301, "infeasible")])
def test_train_longer_than_a_loop_cannot_cross_its_own_path(method, length, status):
    layout = "W:a-x:100 L1:x-b:100 L2:b-c:100 L3:c-x:100 E:x-d:100"
    assert graphops.solve(station(layout, "W/E W/L3 L1/E", length=length), method=method)["status"] == status


@both_methods
def test_freight_waits_at_its_platform_and_lets_the_express_by(method):
    freight, express = graphops.solve(FAULTS / "parks-on-main", method=method)["trains"]
    assert (freight["exit_time"], list(waits(freight))) == (510, [freight["platform"]])
    assert (express["status"], express["delay"]) == ("routed", 0)


@both_methods
@pytest.mark.parametrize(
    ("occupancy", "train", "expected"),
    [
        ([], {"earliest_exit": 100}, {"W": 70}),
        ([], {"earliest_exit": 100, "max_entry_delay": 50}, {"outside": 50, "W": 20}),
        ([held("W", 40, 99)], {"earliest_exit": 100}, {"W": 30, "P1": 40}),
        ([held("E", 0, 90)], {"stop_tracks": "P1", "stop_duration": 5, "max_entry_delay": 99}, {"P1": 70}),
        ([], {"stop_tracks": "W|P1", "earliest_exit": 100}, {"P1": 70}),
    ],
)
def test_spare_time_is_spent_out_of_the_way(method, occupancy, train, expected):
    (plan,) = graphops.solve(station(occupancy=occupancy, **train), method=method)["trains"]
    assert (plan["exit_time"], waits(plan)) == (100, expected)


@both_methods
@pytest.mark.parametrize(
    ("occupancy", "buffer", "exit_time"),
    [
        ([held("N", 0, 30), held("S", 5, 40)], 0, 40),
        ([held("N", 0, 30), held("S", 5, 40)], 2, 42),
        ([held("N", 0, 12), held("S", 12, 40)], 0, 22),
        ([held("N", 0, 12), held("S", 13, 40)], 0, 20),
        ([held("N", 0, 30), held("S", 5, 40, "Q")], 0, 20),
        ([held("N", 0, 30, None), held("S", 5, 40, None)], 0, 20),
    ],
)
def test_two_rows_of_one_train_hold_the_node_between_them(method, occupancy, buffer, exit_time):
    instance = station(*DIAMOND, occupancy, length=50) | {"buffer": buffer}
    assert graphops.solve(instance, method=method)["objective"] == exit_time


def test_train_on_a_crossing_is_named_as_the_blocker():
    occupancy = [held("N", 0, 30), held("S", 5, 40)]
    (plan,) = graphops.solve(station(*DIAMOND, occupancy, latest_exit=25))["trains"]
    assert plan["blockers"] == occupancy and 'train "P" crosses node "x"' in plan["reason"]
