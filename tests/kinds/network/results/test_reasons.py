"""What a result says beyond the plan: reasons, bottlenecks and the cost of a window."""

import pytest

import graphops
from tests.kinds.network.brute import best, itineraries, tiny_instance


def leg(name, hop, depart, arrive, capacity=10, **more):
    return {
        "id": name,
        "from": hop[0],
        "to": hop[1],
        "depart": depart,
        "arrive": arrive,
        "capacity": capacity,
        **more,
    }


def lot(name, ends, **more):
    return {"id": name, "origin": ends[0], "destination": ends[1], "ready": 0, "weight": 6, **more}


LINE = [leg("ab", "AB", 10, 20), leg("bc", "BC", 50, 60), leg("dc", "DC", 5, 15)]


def solve(cargo, legs=LINE, kind="schedule", **settings):
    return graphops.solve({"kind": kind, "horizon": 100, "legs": legs, "cargo": cargo, **settings})


@pytest.mark.parametrize(
    ("cargo", "settings", "status", "code", "words"),
    [
        (lot("x", "AD"), {}, "refused", "no_path", 'from "A" to "D"'),
        (lot("x", "AC", route="A>C"), {}, "waiting", "no_path", "along its route"),
        (lot("x", "AC", weight=11), {}, "waiting", "too_heavy", "takes 11"),
        (lot("x", "AC", weight=11, route="A>B>C"), {}, "waiting", "too_heavy", 'from "A" to "B"'),
        (lot("x", "AC", max_wait=5), {}, "refused", "no_departure", "the next is at 00:10"),
        (lot("x", "AC", ready=11), {}, "waiting", "no_departure", "end of the horizon"),
        (lot("x", "AC", max_transit=15), {}, "refused", "max_transit", "at best it takes 50 min"),
        (lot("x", "AC", deadline=45), {"version": 2}, "refused", "deadline", "01:00, 15 min too late"),
        (lot("x", "AC", max_wait=20), {"max_dwell": 10}, "refused", "no_itinerary", "dwell limits"),
        (
            lot("x", "AC"),
            {"weights": {"moving": 1}},
            "waiting",
            "cheaper_to_wait",
            "would cost at least as much",
        ),
    ],
)
def test_each_cause_is_named(cargo, settings, status, code, words):
    [planned] = solve([cargo], **settings)["cargo"]
    assert (planned["status"], planned["reason_code"]) == (status, code)
    assert words in planned["reason"]


def test_a_crowded_out_lot_is_told_who_is_on_the_full_legs():
    result = solve([lot("short", "AB", max_wait=20), lot("long", "AC", max_wait=20)])
    assert (result["status"], result["refused"], result["refused_bound"]) == ("optimal", 1, 1)
    assert result["cargo"][1]["full_legs"] == [{"leg": "ab", "cargo": ["short"]}]
    assert "no plan refuses fewer" in result["warnings"][0]


def test_reasons_are_borne_out_by_enumeration():
    codes = set()
    for seed in range(200):
        instance = graphops.load(tiny_instance(seed))
        result = graphops.solve(instance)
        loads = {load["leg"]: load for load in result["loads"]}
        for cargo, planned, options in zip(
            instance.cargo, result["cargo"], itineraries(instance), strict=True
        ):
            code = planned["reason_code"]
            codes.add(code)
            usable = [
                rows
                for rows in options
                if rows and all(instance.legs[r].capacity >= cargo.weight for r in rows)
            ]
            assert (code is None) == bool(planned["legs"])
            if code in ("no_departure", "max_transit", "no_itinerary"):
                assert not usable, seed
            elif code in ("no_path", "too_heavy"):
                assert all(instance.legs[rows[-1]].to != cargo.destination for rows in usable), seed
            for full in planned["full_legs"] or ():
                assert loads[full["leg"]]["load"] + cargo.weight > loads[full["leg"]]["capacity"], seed
    assert codes == {
        None, "no_path", "too_heavy", "no_departure", "max_transit", "no_itinerary", "crowded_out",
        "cheaper_to_wait",
    }  # fmt: skip


@pytest.mark.parametrize("method", ["auto", "decompose"])
def test_bottlenecks_are_ranked_by_what_capacity_is_worth(method):
    # Three lots of 5 want each first leg of 10. The one left over loses 10 minutes to B, and 40 to C:
    # 2 and 8 for each unit of its weight.
    legs = [leg("b1", "AB", 0, 5), leg("b2", "AB", 10, 15), leg("c1", "AC", 0, 5), leg("c2", "AC", 40, 45)]
    result = solve(
        [lot(f"{to}{n}", f"A{to}", weight=5) for to in "BC" for n in range(3)], legs, solve={"method": method}
    )
    assert [(one["leg"], one["price"]) for one in result["bottlenecks"]] == [
        ("c1", pytest.approx(8, rel=0.02)),
        ("b1", pytest.approx(2, rel=0.02)),
    ]


def test_a_window_reports_its_cost_its_width_and_the_other_starts():
    # Any 30 minutes of 0:00-1:10 hit a leg. Closing "early" delays x by 25; closing "late" delays y by 30.
    legs = [leg("early", "AB", 15, 25), leg("late", "AB", 40, 50), leg("last", "AB", 70, 80)]
    cargo = [lot("x", "AB", weight=4), lot("y", "AB", ready=30, weight=4), lot("z", "AB", ready=60, weight=4)]
    works = {"close": [{"from": "B", "to": "A"}], "duration": 30, "latest": 70}
    result = solve(cargo, legs, "network-window", window=works)
    assert (result["window"], result["closed_legs"]) == ({"start": 0, "end": 40}, ["early"])
    assert (result["objective_without_closure"], result["closure_cost"]) == (25 + 20 + 20, 25)
    [changed] = result["changed_cargo"]
    assert (changed["id"], changed["legs_before"], changed["legs_after"]) == ("x", ["early"], ["late"])
    assert [(other["start"], other["objective"]) for other in result["alternatives"]] == [(25, 65 + 30)]


def test_a_lot_that_only_the_works_hold_back_is_told_so():
    works = {"close": [{"from": "A", "to": "B"}], "duration": 30, "latest": 40}
    [planned] = solve([lot("x", "AB")], kind="network-window", window=works)["cargo"]
    assert (planned["status"], planned["reason_code"]) == ("waiting", "window")


def test_the_plan_with_no_closure_is_the_optimum_of_the_open_network():
    for seed in range(40):
        instance = tiny_instance(seed, window=True)
        result = graphops.solve(instance)
        del instance["window"]
        refused, objective = best(instance | {"kind": "schedule"})
        assert result["refused_without_closure"] == refused, seed
        assert result["objective_without_closure"] == pytest.approx(objective), seed
