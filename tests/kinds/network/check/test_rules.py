import random

import pytest

from graphops import InputError, load, verify
from graphops.kinds.network.check import remarks
from tests.kinds.network.brute import itineraries, tiny_instance

LEGS = [
    # id, from, to, depart, arrive, trip
    ("ab", "A", "B", 10, 20, "T"),
    ("bc", "B", "C", 21, 40, "T"),
    ("bc-soon", "B", "C", 22, 42, None),
    ("bc-late", "B", "C", 60, 80, None),
    ("bc-gone", "B", "C", 15, 35, None),
    ("bc-over", "B", "C", 90, 110, None),
    ("bc-tomorrow", "B", "C", 100, 120, None),
    ("ba", "B", "A", 30, 40, None),
    ("ac", "A", "C", 50, 95, None),
    ("cb", "C", "B", 50, 60, None),
    ("bd", "B", "D", 30, 30, None),
]


def railway(lot=None, **keys):
    columns = ("id", "from", "to", "depart", "arrive", "trip")
    legs = [
        {k: v for k, v in zip(columns, leg, strict=True) if v} | {"capacity": 10, "cost": 2} for leg in LEGS
    ]
    cargo = {"id": "X", "origin": "A", "destination": "C", "ready": 5, "weight": 6, **(lot or {})}
    return {"kind": "schedule", "horizon": 100, "min_dwell": 5, "legs": legs, "cargo": [cargo], **keys}


def plan(*legs, **keys):
    return {"cargo": [{"id": "X", "legs": list(legs)}], **keys}


def broken(instance, result):
    return [(v["rule"], v["cargo"], v["leg"]) for v in verify(instance, result)["violations"]]


@pytest.mark.parametrize(
    ("rule", "at", "legs", "instance"),
    [
        ("max_legs", "bc", ["ab", "bc"], railway(max_legs=1)),
        ("origin", "bc", ["bc"], railway()),
        ("ready", "ab", ["ab", "bc"], railway({"ready": 11})),
        ("max_wait", "ab", ["ab", "bc"], railway({"max_wait": 4})),
        ("horizon", "bc-tomorrow", ["ab", "bc-tomorrow"], railway()),
        ("connection", "bc-gone", ["ab", "bc-gone"], railway()),
        ("min_dwell", "bc-soon", ["ab", "bc-soon"], railway()),
        ("max_dwell", "bc-late", ["ab", "bc-late"], railway(max_dwell=39)),
        ("no_revisit", "ac", ["ab", "ba", "ac"], railway()),
        ("destination", "bc", ["ab", "bc"], railway({"destination": "B"})),
        ("route", "ac", ["ac"], railway({"route": "A>B>C"})),
        ("route_tracks", "bc", ["ab", "bc"], railway({"route": "A>B>C", "route_tracks": "1>2"})),
        ("stand_until_horizon", "ab", ["ab"], railway(max_dwell=79)),
        ("max_transit", "bc", ["ab", "bc"], railway({"max_transit": 29})),
        ("max_transit", "bc-over", ["ab", "bc-over"], railway({"max_transit": 99})),
        # 90 to the horizon, then 19 over the fastest leg from B.
        ("max_transit", "ab", ["ab"], railway({"max_transit": 108})),
        ("no_path", "bd", ["ab", "bd"], railway()),
        ("max_wait", None, [], railway({"max_wait": 94})),
        ("max_transit", None, [], railway({"max_transit": 28})),
        ("no_path", None, [], railway({"origin": "D"})),
        ("capacity", "ac", ["ac"], railway({"weight": 10.001})),
        ("unknown_leg", "zz", ["ab", "zz"], railway()),
    ],
)
def test_each_rule_is_caught_alone_and_named(rule, at, legs, instance):
    assert broken(instance, plan(*legs)) == [(rule, "X", at)]


@pytest.mark.parametrize(
    ("legs", "instance"),
    [
        (["ab", "bc"], railway({"ready": 10, "max_wait": 0, "max_transit": 30, "weight": 10}, max_legs=2)),
        (["ab", "bc-late"], railway(min_dwell=40, max_dwell=40)),
        (["ab"], railway({"max_transit": 109}, max_dwell=80)),
        (["ab", "ba"], railway()),
        ([], railway({"max_wait": 95, "max_transit": 29})),
        ([], railway({"max_transit": 10}, estimates=[{"from": "A", "to": "C", "travel": 50, "wait": 40}])),
        (["ab", "bc"], railway({"max_transit": 30 - 1e-8})),
    ],
)
def test_a_limit_may_be_met_exactly(legs, instance):
    assert broken(instance, plan(*legs)) == []


def test_a_leg_must_leave_from_where_the_last_arrived():
    assert broken(railway(), plan("ab", "ba", "bc-late")) == [
        ("no_revisit", "X", "bc-late"),
        ("connection", "X", "bc-late"),
    ]


def test_dwell_limits_come_from_the_most_specific_giver():
    givers = [{"cargo": "X", "leg": "ab"}, {"leg": "ab"}, {"cargo": "X"}]
    for first in range(3):
        dwell = [giver | {"min_dwell": 50 if n else 2} for n, giver in enumerate(givers[first:])]
        assert not broken(railway(dwell=dwell, nodes=[{"id": "B", "min_dwell": 50}]), plan("ab", "bc-soon"))
    assert not broken(railway(nodes=[{"id": "B", "min_dwell": 2}]), plan("ab", "bc-soon"))


def test_figures_are_recomputed_and_misstated_ones_reported():
    verdict = verify(railway(), plan("ab", "bc-over", objective=1))
    parts = {"moving": 20, "dwell": 70, "origin_wait": 5, "cost": 24, "remaining": 10}
    assert verdict["components"] == parts | {"undelivered": 1, "transfers": 1, "lateness": 0}
    assert (verdict["valid"], verdict["objective"], verdict["refused"]) == (True, 105, 0)
    assert verdict["differences"] == ["objective is stated as 1, but the plan gives 105"]


def test_default_travel_crosses_legs_that_take_no_time_and_ignores_estimates():
    instance = railway({"destination": "D"}, estimates=[{"from": "A", "to": "B", "travel": 1}])
    assert verify(instance, plan())["components"]["remaining"] == 10


def test_capacity_counts_all_cargo_aboard():
    instance = railway()
    instance["cargo"].append(instance["cargo"][0] | {"id": "Y"})
    result = {"cargo": [{"id": "X", "legs": ["ac"]}, {"id": "Y", "legs": ["ac"]}]}
    (violation,) = verify(instance, result)["violations"]
    assert (violation["rule"], violation["leg"], violation["aboard"]) == ("capacity", "ac", ["X", "Y"])


@pytest.mark.parametrize(
    ("entries", "rules"),
    [
        ([], ["missing_cargo"]),
        ([{"id": "Z", "legs": []}], ["unknown_cargo", "missing_cargo"]),
        ([{"id": "X", "legs": []}] * 2, ["repeated_cargo"]),
        ([{"id": "X", "status": "refused", "legs": ["ac"]}], ["refused"]),
        ([{"id": "X", "status": "refused"}], []),
    ],
)
def test_the_plan_must_cover_each_cargo_once(entries, rules):
    assert [rule for rule, *_ in broken(railway(), {"cargo": entries})] == rules


@pytest.mark.parametrize(
    "entries", [None, 3, ["X"], [{"id": "X"}], [{"legs": []}], [{"id": "X", "legs": [[]]}]]
)
def test_a_malformed_plan_is_an_input_error(entries):
    with pytest.raises(InputError, match="expected"):
        verify(railway(), {"cargo": entries})


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        (40, 60, []),
        (6, 21, []),
        (39, 60, [("closed_leg", "X", "bc")]),
        (6, 22, [("closed_leg", "X", "bc")]),
        (4, 21, [("window_earliest", None, None)]),
        (40, 71, [("window_latest", None, None)]),
        (40, 54, [("window_duration", None, None)]),
    ],
)
def test_window_rules(start, end, expected):
    works = {"close": [{"from": "C", "to": "B"}], "duration": 15, "earliest": 5, "latest": 70}
    instance = railway(kind="network-window", window=works)
    assert broken(instance, plan("ab", "bc", window={"start": start, "end": end})) == expected


def test_remarks_say_whether_a_plan_without_refusal_is_guaranteed():
    assert "is guaranteed" in remarks(load(railway()))[0]
    (remark,) = remarks(load(railway({"max_wait": 10})))
    assert "not guaranteed" in remark and '"X"' in remark and "max_wait" in remark


@pytest.mark.parametrize("seed", range(40))
def test_the_checker_accepts_just_what_exhaustive_search_lists(seed):
    mapping, rng = tiny_instance(seed), random.Random(seed)
    for leg in mapping["legs"]:
        leg["capacity"] = 100
    instance = load(mapping)
    rows = range(len(instance.legs))
    for cargo, legal in zip(instance.cargo, itineraries(instance), strict=True):
        others = [{"id": other.id, "status": "refused"} for other in instance.cargo if other is not cargo]
        near = [(*walk[:cut], k) for walk in [(), *legal] for cut in (-1, None) for k in rows]
        for walk in [(), *list(legal)[:5], *rng.sample(near, 10)]:
            entry = {"id": cargo.id, "legs": [instance.legs[k].id for k in walk]}
            verdict = verify(instance, {"cargo": [entry, *others]})
            assert verdict["valid"] == (walk in legal)
            if walk in legal:
                assert verdict["objective"] == pytest.approx(legal[walk])
