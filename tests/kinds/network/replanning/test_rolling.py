"""Rolling a plan forward from day to day, against one long instance and exhaustive search."""

import json
import random
from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from graphops import InputError, load, solve, verify
from tests.kinds.network.brute import Day, best
from tests.kinds.network.flow.test_flow import by_flow, rank

MONDAY, DAY = datetime(2026, 3, 9), 1440


def stamp(minutes):
    return str(MONDAY + timedelta(minutes=minutes))


def week(seed):
    """A few long trains on a line of four stations, and an order book for four days."""
    rng, trains = random.Random(seed), []
    for number in range(101, 107):
        first, last = sorted(rng.sample(range(4), 2))
        stops, time = "ABCD"[first : last + 1][:: rng.choice([1, 1, -1])], rng.randrange(0, DAY, 60)
        days = "1" + "".join(rng.choices("110", k=6))
        for start, end in pairwise(stops):
            arrive = time + rng.choice([180, 300, 480])
            times = {"depart": f"{time // 60}:00", "arrive": f"{arrive // 60}:00"}
            unload = "no" if end != stops[-1] and rng.random() < 0.3 else "yes"
            row = {"train": number, "from": start, "to": end, "capacity": 20, "days": days, "unload": unload}
            trains.append(row | times)
            time = arrive + 60
    cargo = []
    for number in range(7):
        origin, destination = sorted(rng.sample("ABCD", 2), reverse=rng.random() < 0.2)
        ready = rng.randrange(0, 3 * DAY, 60)
        lot = {"id": f"C{number}", "origin": origin, "destination": destination, "ready": stamp(ready)}
        limit = {rng.choice(["due", "deadline"]): stamp(ready + rng.choice([900, 2000, 3500]))}
        cargo.append(lot | limit | {"weight": rng.choice([8, 12]), "parts": 2 if number == 0 else 1})
    weights = {"moving": 1, "dwell": 1, "origin_wait": 1, "remaining": 3, "undelivered": 500, "lateness": 2}
    return {
        "kind": "schedule",
        "version": 3,
        "min_dwell": 90,
        "weights": weights | {"transfers": 30},
        "nodes": [{"id": node} for node in "ABCD"],
        "trains": trains,
        "cargo": cargo,
    }


def on_day(railway, day, days=2, **keys):
    return railway | {"start": stamp(day * DAY), "horizon": days * DAY, **keys}


@pytest.mark.parametrize("seed", range(30))
def test_three_mornings_equal_one_long_instance(seed):
    railway, rng, events, pins = week(seed), random.Random(seed), [], []
    days = rng.choice([1, 2])
    plan, done, promised, now = solve(on_day(railway, 0, days)), [], set(), 0
    for day in (1, 2, 3):
        now = max(now, day * DAY + rng.choice([-120, 0, 0, 300]))
        running = [trip["trip"] for trip in plan["trips"] if trip["arrive"][-1] > now - (day - 1) * DAY]
        action = rng.choice([{"cancel": "yes"}, {"delay": 200}, {"delay": 600}, {"capacity": 10}])
        news = [
            {"trip": trip, "at": stamp(now)} | action for trip in rng.sample(running, min(len(running), 1))
        ]
        pin = [lot["id"] for lot in plan["cargo"] if rng.random() < 0.1]
        replan = {"plan": plan, "now": stamp(now), "events": news, "change_cost": 150, "pin": pin}
        today = on_day(railway, day, days, replan=replan)
        result = solve(today)

        events += news
        pins = [*(plan["replan"] or {"pin": []})["pin"], *pin]
        old = [{key: lot[key] for key in ("id", "status", "legs")} for lot in plan["cargo"]]
        gone = {"now": 0, "old_plan": [{"id": lot, "promised": True} for lot in promised]}
        whole = {"cargo": old, "horizon": (day - 1 + days) * DAY, "replan": gone}
        long = load(
            on_day(railway, 0, day + days, replan=replan | {"plan": whole, "events": events, "pin": pins})
        )
        expected = best(long.setting_aside(completed=result["completed"]))
        assert result["status"] == "optimal"
        assert (result["shortfall"], result["objective"]) == pytest.approx(expected)
        if day == 1 + seed % 3 and not result["completed"]:
            assert rank(load(today), by_flow(load(today))) == pytest.approx(expected)

        past = Day(long)
        ends = {lot: past.legs[rows[-1]] for lot in long.cargo if (rows := past.ridden(lot))}
        done += [
            lot.id
            for lot, leg in ends.items()
            if leg.to == lot.destination and leg.arrive < min(now, day * DAY)
        ]
        assert sorted(result["completed"]) == sorted(done)
        verdict = verify(on_day(railway, 0), json.loads(json.dumps(result)))
        assert (verdict["violations"], verdict["differences"]) == ([], [])
        promised |= {lot["id"] for lot in plan["cargo"] if lot["status"] != "refused"}
        plan = result


def night_line(*cargo, **keys):
    """Train 1 runs from A through B to C over midnight, and train 2 from C to D at noon."""
    hops = [(1, "A", "B", "22:00", "23:30"), (1, "B", "C", "23:45", "02:00"), (2, "C", "D", "12:00", "13:00")]
    trains = [
        dict(zip(("train", "from", "to", "depart", "arrive"), hop, strict=True)) | {"capacity": 10}
        for hop in hops
    ]
    usual = {"id": "ore", "origin": "A", "destination": "D", "ready": stamp(600), "weight": 10}
    weights = {"moving": 1, "dwell": 1, "origin_wait": 1, "remaining": 2}
    lots = [usual | lot for lot in cargo or [{}]]
    return {"kind": "schedule", "version": 3, "trains": trains, "cargo": lots, "weights": weights, **keys}


def next_morning(railway, plan, day=1, **keys):
    return solve(on_day(railway, day, 1, replan={"plan": plan, "now": 0, **keys}))


def test_a_lot_keeps_its_past_gains_legs_unchanged_and_is_then_completed():
    railway = night_line({}, {"id": "coal", "ready": stamp(3 * DAY)})
    monday = solve(on_day(railway, 0, 1))
    tuesday = next_morning(railway, monday)
    [ore] = tuesday["cargo"]
    assert ore["legs"] == ["1@2026-03-09_1", "1@2026-03-09_2", "2@2026-03-10_1"]
    assert (tuesday["changed"], tuesday["later"], ore["arrival"]) == (0, ["coal"], 780)
    [told] = tuesday["arrivals"]
    assert (told["change"], told["old_arrival"], told["old_is_estimate"]) == ("moved", 180, True)
    wednesday = next_morning(railway, tuesday, 2)
    assert (wednesday["cargo"], wednesday["completed"], wednesday["objective"]) == ([], ["ore"], 0)
    assert next_morning(railway, wednesday, 3)["completed"] == ["ore"]
    deleted = next_morning(railway | {"cargo": railway["cargo"][1:]}, tuesday, 2)
    assert (deleted["completed"], deleted["arrivals"], deleted["warnings"]) == ([], [], [])


def test_legs_that_have_left_stay_as_recorded_and_a_later_one_with_no_match_is_cancelled():
    railway = night_line()
    monday = solve(on_day(railway, 0))
    changed = json.loads(json.dumps(railway))
    changed["trains"][0]["depart"], changed["trains"][1]["arrive"] = "21:00", "01:00"
    changed["trains"][2] |= {"train": 3, "depart": "15:00", "arrive": "16:00"}
    tuesday = next_morning(changed, monday)
    assert next(trip for trip in tuesday["trips"] if trip["trip"] == "1@2026-03-09")["arrive"] == [-30, 120]
    assert tuesday["cargo"][0]["arrival"] == 960
    assert tuesday["changes"][0]["detail"] == "train 2 is cancelled"
    assert verify(on_day(changed, 0), tuesday)["differences"] == []


def test_a_lot_cannot_be_passed_off_as_completed():
    railway = night_line()
    today = on_day(railway, 1, 1, replan={"plan": solve(on_day(railway, 0, 1)), "now": 0})
    forged = solve(today) | {"cargo": [], "completed": ["ore"]}
    for instance in (today, on_day(railway, 0)):
        assert [each["rule"] for each in verify(instance, forged)["violations"]] == ["missing_cargo"]


def test_events_are_forgotten_once_they_are_over():
    railway, plan, sizes = night_line(), None, []
    plan = solve(on_day(railway, 0, 1))
    for day in range(1, 8):
        plan = next_morning(railway, plan, day, events=[{"trip": 2, "delay": 5, "at": 600}])
        sizes.append(len(plan["replan"]["events"]) + len(plan["trips"]))
    assert sizes[-1] == sizes[-2] == sizes[-3] <= sizes[0]


def test_a_first_plan_takes_an_early_lot_only_on_a_train_plan():
    railway = night_line()
    assert "ready before the start" in solve(on_day(railway, 1))["warnings"][-1]
    legs = [{"id": "L", "from": "A", "to": "D", "depart": 5, "arrive": 9, "capacity": 10}]
    with pytest.raises(InputError, match=r"outside the horizon.*use `replan`"):
        solve(on_day({key: railway[key] for key in ("kind", "cargo")}, 1, legs=legs))


@pytest.mark.parametrize(
    ("edit", "says"),
    [
        ({"start": stamp(2 * DAY)}, "only be rolled forward"),
        ({"trips": None}, "carry_over.csv"),
        ({"horizon": None}, "carry_over.csv"),
        ({"time_unit": "h"}, "the instance counts min"),
        (
            {"trips": [{"legs": ["x"], "stops": ["X", "Y"], "depart": [1], "arrive": [2], "capacity": [1]}]},
            "another railway",
        ),
        (
            {"trips": [{"legs": ["x"], "stops": ["A"], "depart": [1], "arrive": [2], "capacity": [1]}]},
            "a value for each",
        ),
    ],
)
def test_a_plan_that_cannot_be_rolled_gets_an_error(edit, says):
    legs = [{"id": "L", "from": "A", "to": "D", "depart": 700, "arrive": 800, "capacity": 10}]
    railway = {"kind": "schedule", "cargo": night_line()["cargo"], "legs": legs}
    with pytest.raises(InputError, match=says):
        next_morning(railway, solve(on_day(railway, 0, 1)) | edit)


def test_the_same_names_on_the_next_day_are_other_trains():
    legs = [{"id": "L", "trip": "T", "from": "A", "to": "D", "depart": 1400, "arrive": 1500, "capacity": 10}]
    railway = {"kind": "schedule", "cargo": night_line({}, {"id": "coal"})["cargo"], "legs": legs}
    railway["weights"] = night_line()["weights"]
    tuesday = next_morning(railway, solve(on_day(railway, 0, 1)))
    assert sorted(lot["legs"] for lot in tuesday["cargo"]) == [["L"], ["L@2026-03-09"]]
    assert verify(on_day(railway, 1, 1), tuesday)["differences"] == []
