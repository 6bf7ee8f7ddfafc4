"""`verify` on orders and re-plans, and on what a result says beyond its plan."""

import copy
from functools import cache

import pytest

from graphops import SolverError, load, solve, verify
from graphops.kinds.network.answer import Appraisal, Reason, ScheduleAnswer
from graphops.kinds.network.model import NetworkModel, Plan
from graphops.kinds.network.results import schedule_result
from tests.kinds.network.replanning.line import OLD, line, plan, replan

CANCEL_1, CANCEL_2 = ({"trip": trip, "cancel": "yes"} for trip in "12")
ABOARD = {"origin": "B", "ready": 22, "arrived": 21, "aboard": "1"}


@pytest.mark.parametrize(
    ("rule", "instance", "legs"),
    [
        ("deadline", line({"deadline": 59}), OLD["X"]),
        ("deadline", line({"deadline": 209}), ["1a", "1b"]),
        ("load", line(legs={"2a": {"load": "no"}}), OLD["X"]),
        ("unload", line(legs={"1b": {"unload": "no"}}), OLD["X"]),
        ("unload", line(legs={"2a": {"unload": "no"}}), OLD["X"]),
        ("unload", line(legs={"1a": {"unload": "no"}}), ["1a"]),
        ("unload", line(ABOARD | {"unload": "no"}), ["3b", "4a"]),
        ("min_dwell", line(ABOARD | {"aboard": None}), ["1b", "2a"]),
        ("max_transit", line(ABOARD | {"max_transit": 37}), ["1b", "2a"]),
        ("max_legs", line({"max_legs": 2}), OLD["X"]),
        ("past", replan(15), ["3a", "3b", "4a"]),
        ("past", replan(55, plan=plan(X=["1a", "1b", "4a"])), OLD["X"]),
        ("cancelled", replan(15, CANCEL_2), OLD["X"]),
        ("pin", replan(15, pin=["X"]), ["1a", "1b", "4a"]),
        ("capacity", replan(15, {"trip": "2", "capacity": 5}), OLD["X"]),
        ("min_dwell", replan(15, {"trip": "1", "delay": 6}), OLD["X"]),
        (None, line(legs={"1a": {"unload": "no"}, "1b": {"load": "no"}}), OLD["X"]),
        (None, line(ABOARD | {"max_transit": 38, "unload": "no"}), ["1b", "2a"]),
        (None, replan(15, x={"deadline": 59, "max_legs": 1}), OLD["X"]),
        (None, replan(30, {"trip": "1", "capacity": 1, "at": 0}), OLD["X"]),
    ],
)
def test_each_rule_is_caught_alone(rule, instance, legs):
    found = [(broken["rule"], broken["cargo"]) for broken in verify(instance, plan(X=legs))["violations"]]
    assert found == ([(rule, "X")] if rule else [])


def test_a_refused_lot_keeps_the_legs_that_it_has_ridden():
    def rules(legs):
        result = {"cargo": [{"id": "X", "status": "stranded", "legs": legs}, plan()["cargo"][1]]}
        return [broken["rule"] for broken in verify(replan(15), result)["violations"]]

    assert (rules([]), rules(["1a"]), rules(["1a", "1b"])) == (["past"], [], ["refused"])


@cache
def replanned():
    return solve(replan(15, CANCEL_1, x={"deadline": 70}))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        *(
            (key, 77)
            for key in ("objective", "gap", "refused", "refused_bound", "shortfall", "shortfall_bound")
        ),
        *((key, 77) for key in ("late", "waived", "stranded", "changed", "components.lateness")),
        *((f"cargo.0.{key}", 77) for key in ("arrival", "expected_arrival", "lateness")),
        ("bound", 1e4),
        ("bound", 1),
        ("shortfall_bound", 0),
        ("cargo.0.status", "en_route"),
        ("cargo.0.limits_waived", False),
        ("cargo.0.reason_code", "crowded_out"),
        ("loads.0.load", 1),
        ("loads.0.capacity", 1),
        ("loads.0.leg", "2a"),
        ("loads", "none"),
        ("bottlenecks", [{"leg": "3b", "load": 10, "capacity": 10, "price": -1}]),
        ("changes", []),
        ("changes.0.old_legs", ["1a"]),
        ("changes.0.old_arrival", 61),
        ("replan.altered_legs", []),
        ("replan.altered_legs.0.cancelled", False),
    ],
)
def test_a_misstated_figure_is_a_difference(path, value):
    result = place = copy.deepcopy(replanned())
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        place = place[step]
    place[last] = value
    verdict = verify(line({"deadline": 70}), result)
    assert verdict["valid"] and verdict["differences"]


def test_a_true_result_has_no_difference_and_names_what_cannot_be_checked():
    verdict = verify(line({"deadline": 70}), replanned())
    assert verdict["differences"] == []
    assert all(
        any(word in claim for claim in verdict["unchecked"]) for word in ("bound", "cause", "recorded")
    )


def test_the_instance_outranks_a_record_that_rewrites_its_old_plan():
    result = solve(replan(15, plan=plan(X=["3a", "3b", "4a"])))
    assert "past" in [broken["rule"] for broken in verify(replan(15), result)["violations"]]


@pytest.mark.parametrize(
    ("reason", "true_of", "false_of"),
    [
        ({"reason_code": "no_path"}, {"origin": "D", "destination": "A"}, {}),
        ({"reason_code": "no_path"}, {"route": "A>C>D"}, {"route": "A>B>C>D"}),
        ({"reason_code": "too_heavy"}, {"weight": 11}, {"weight": 10}),
        ({"reason_code": "no_departure"}, {"max_wait": 9}, {"max_wait": 10}),
        ({"reason_code": "deadline"}, {"deadline": 59}, {"deadline": 60}),
        ({"reason_code": "deadline", "best_arrival": 60}, {"deadline": 59}, {}),
        ({"reason_code": "max_transit"}, {"max_transit": 49}, {"max_transit": 50}),
        ({"reason_code": "no_itinerary"}, {"max_legs": 2}, {"max_legs": 3}),
        ({"reason_code": "crowded_out", "full_legs": [{"leg": "3a", "cargo": ["Y"]}]}, {"weight": 7}, {}),
    ],
)
def test_a_reason_that_the_timetable_belies_is_a_difference(reason, true_of, false_of):
    result = {"cargo": [{"id": "X", "status": "refused", **reason}, plan()["cargo"][1]]}
    assert verify(line(true_of), result)["differences"] == []
    (difference,) = verify(line(false_of), result)["differences"]
    assert f'cargo "X" has the reason {reason["reason_code"]}, but' in difference


def worded(rows, reasons=None, **proof):
    answer = ScheduleAnswer("feasible", Plan.of([rows, (3, 4)]), **proof)
    return schedule_result(
        NetworkModel(load(line())), answer, Appraisal(reasons=reasons or {}, bottlenecks={})
    )


@pytest.mark.parametrize("proof", [{"bound": 106}, {"shortfall_bound": 0.5}, {"refused_bound": 1}])
def test_a_false_bound_is_a_solver_error(proof):
    with pytest.raises(SolverError, match="false"):
        worded((0, 1, 2), **proof)


def test_a_search_cut_short_suggests_more_time():
    assert worded((0, 1, 2), bound=104).warnings == []
    unplaced = worded((), {0: Reason("not_placed", "")})
    assert unplaced.falls_short and not unplaced.refused and "--time-limit" in unplaced.warnings[0]
