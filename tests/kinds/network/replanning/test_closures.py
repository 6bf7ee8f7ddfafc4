"""Blocked lines and reports about lots in a re-plan, against exhaustive search and worked examples."""

import json
import random

import pytest

from graphops import InputError, load, solve, verify
from tests.cli.support import cli
from tests.kinds.network.brute import best
from tests.kinds.network.disruptions import disrupted, plan_of, tiny_orders
from tests.kinds.network.flow.test_flow import check_against_exhaustive_search
from tests.paths import CASES

__all__ = ["cli"]


def blocked(instance, plan, seed):
    """A re-plan with events, closures of lines in use, and perhaps a lot that was left behind."""
    instance, rng = disrupted(instance, plan, seed), random.Random(f"closures {seed}")
    now, legs = instance["replan"]["now"], {leg["id"]: leg for leg in instance["legs"]}
    ridden = [legs[leg] for lot in plan["cargo"] for leg in lot.get("legs", ())] or list(legs.values())
    closures = []
    for leg in rng.choices(ridden, k=rng.randint(1, 2)):
        place = rng.choice([{"from": leg["from"], "to": leg["to"]}] * 3 + [{"station": leg["to"]}])
        times = {"end": now + rng.choice([15, 30, 50])} | rng.choice(
            [{}, {"start": now + rng.choice([-10, 10])}]
        )
        closures.append(place | times | {"trains": rng.choice(["stop", "wait", "resume"])})
    altered = {leg["id"] for leg in (plan.get("replan") or {}).get("altered_legs", ())}
    gone = [
        (lot["id"], legs[leg]) for lot in plan["cargo"] for leg in lot.get("legs", ()) if leg not in altered
    ]
    left = [{"cargo": lot, "station": leg["from"]} for lot, leg in gone if leg["depart"] < now]
    instance["replan"] |= {"closures": closures, "left": rng.sample(left, min(len(left), seed % 2))}
    return instance


def solved_exactly(instance):
    result = solve(instance)
    assert result["status"] == "optimal"
    assert (result["shortfall"], result["objective"]) == pytest.approx(best(instance))
    return result


@pytest.mark.parametrize("seed", range(40))
def test_a_chain_of_closures_equals_exhaustive_search_and_no_news_changes_nothing(seed):
    day = tiny_orders(seed, trips=True, lenient=True, legs=20, cargo=4)
    first = blocked(day, plan_of(day, random.Random(seed)), seed)
    result = solved_exactly(first)
    if seed < 8:
        check_against_exhaustive_search(load(first))
    later = min(result["replan"]["now"] + 20, day["horizon"] - 1)
    quiet = solve(day | {"replan": {"plan": result, "now": later}})
    assert (quiet["changed"], quiet["replan"]["altered_legs"]) == (0, result["replan"]["altered_legs"])
    second = blocked(day, result, seed + 1000)
    second["replan"]["events"] = [event for event in second["replan"]["events"] if "at" not in event]
    verdict = verify(day, json.loads(json.dumps(solved_exactly(second))))
    assert (verdict["violations"], verdict["differences"]) == ([], [])


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("case", ["not-loaded", "trains-resume", "trains-stop", "trains-wait"])
def test_cases(case, method):
    expected = json.loads((CASES / "closures" / case / "expected.json").read_text())
    result = solve(CASES / "closures" / case, method=method)
    assert {key: result[key] for key in expected} == pytest.approx(expected)


def line(*cargo, **keys):
    """Trains 1 and 3 run from A to D, five hours apart, and take 20."""
    legs = [
        {"id": f"{train}{start}", "trip": train, "from": start, "to": end, "capacity": 20}
        | {"depart": leaves + 70 * hop, "arrive": leaves + 70 * hop + 60}
        for train, leaves in ((1, 360), (3, 660))
        for hop, (start, end) in enumerate(("AB", "BC", "CD"))
    ]
    usual = {"id": "grain", "origin": "A", "destination": "D", "ready": 300, "weight": 12}
    lots = [usual | lot for lot in cargo or [{}]]
    weights = {"moving": 1, "dwell": 1, "origin_wait": 1, "remaining": 2}
    return {
        "kind": "schedule",
        "version": 3,
        "horizon": 1440,
        "legs": legs,
        "cargo": lots,
        "weights": weights,
        **keys,
    }


def again(day, plan, now, **news):
    return solve(day | {"replan": {"plan": plan, "now": now, **news}})


def test_a_place_that_is_closed_already_gets_the_new_end_and_keeps_its_kind():
    closure = {"from": "B", "to": "C", "end": 500}
    held = again(line(), solve(line()), 400, closures=[closure | {"trains": "wait"}])
    assert held["cargo"][0]["arrival"] == 630 and "earliest possible" in held["warnings"][0]
    longer = again(line(), held, 450, closures=[closure | {"end": 560}])
    assert longer["cargo"][0]["arrival"] == 690 and len(longer["replan"]["closures"]) == 1


def test_a_train_stays_stopped_when_the_line_opens_sooner_and_one_that_had_left_is_named():
    stopped = again(line(), solve(line()), 400, closures=[{"station": "B", "end": 700}])
    assert "as it had left before that was known: train 1" in stopped["warnings"][0]
    assert stopped["changes"][0]["detail"] == "the closure of B stops train 1 at B"
    opened = again(line(), stopped, 440, closures=[{"station": "B", "end": 420}])
    assert {leg["id"] for leg in opened["replan"]["altered_legs"]} == {"1B", "1C"}
    assert opened["cargo"][0]["legs"] == ["1A", "3B", "3C"]


def test_a_leg_that_was_delayed_into_works_is_not_brought_back():
    works = {"close": [{"from": "B", "to": "C"}], "duration": 120, "earliest": 540, "latest": 660}
    late = again(
        line(), solve(line(kind="network-window", window=works)), 390, events=[{"trip": 1, "delay": 120}]
    )
    quiet = again(line(), late, 600)
    assert [leg["id"] for leg in late["replan"]["altered_legs"] if leg["cancelled"]] == ["1B"]
    assert (quiet["replan"]["altered_legs"], quiet["cargo"]) == (
        late["replan"]["altered_legs"],
        late["cargo"],
    )


@pytest.mark.parametrize(("unload", "legs", "new_legs"), [("yes", ["1A"], "1"), ("no", ["1A", "1B"], "3")])
def test_a_withdrawn_lot_keeps_its_room_until_it_can_be_set_down(unload, legs, new_legs):
    day, without = line(), line({"id": "new", "origin": "B"})
    day["legs"][0]["unload"] = without["legs"][0]["unload"] = unload
    plan = solve(day)
    plan["cargo"].append({"id": "new", "status": "refused"})
    for now in (390, 400):
        plan = again(without, plan, now)
        assert plan["withdrawn_aboard"] == [{"id": "grain", "legs": legs, "amounts": {"weight": 12}}]
        assert plan["cargo"][0]["legs"][0] == f"{new_legs}B"
        assert plan["loads"][0] == {"leg": "1A", "load": 12, "capacity": 20}
    overloaded = plan | {"cargo": [{"id": "new", "legs": ["1B", "1C"]}]}
    assert verify(without, overloaded)["valid"] == (unload == "yes")


@pytest.mark.parametrize(
    ("row", "now", "says"),
    [
        ({"destination": "B"}, 450, "it now goes to B"),
        ({"origin": "B", "ready": 500}, 0, "it now starts at B"),
        ({"ready": 400}, 0, "it is ready only at 06:40"),
        ({"weight": 25}, 0, "its weight is now 25"),
    ],
)
def test_a_changed_row_is_the_cause(row, now, says):
    [change] = again(line(row), solve(line()), now)["changes"]
    assert change["cause"] == "order_changed" and says in change["detail"]


def test_a_lot_that_was_left_behind_takes_the_next_train():
    result = again(line(), solve(line()), 450, left=[{"cargo": "grain", "station": "B"}])
    assert (result["cargo"][0]["legs"], result["changes"][0]["cause"]) == (["1A", "3B", "3C"], "not_loaded")


@pytest.mark.parametrize(
    ("news", "says"),
    [
        ({"left": [{"cargo": "grain", "station": "C"}]}, 'it was to leave "A", "B"'),
        ({"left": [{"cargo": "grian", "station": "A"}]}, 'did you mean "grain"'),
        (
            {"closures": [{"from": "B", "to": "C", "end": 400}]},
            "06:40 is not after the closure's start, 07:30",
        ),
        ({"closures": [{"station": "Z", "end": 500}]}, '"Z" is on no leg'),
        ({"closures": [{"from": "B", "end": 500}]}, "either `from` and `to`, or `station`"),
    ],
)
def test_a_report_that_cannot_be_true_is_an_error(news, says):
    with pytest.raises(InputError, match=says):
        again(line(), solve(line()), 450, **news)


def test_the_flags_close_a_line_and_a_bad_one_leaves_the_old_plan_whole(cli, tmp_path):
    day, plan = tmp_path / "day.json", tmp_path / "plan.json"
    day.write_text(json.dumps(line()))
    plan.write_text(old := json.dumps(solve(line())))
    flags = "replan", day, plan, "--now", "6:40", "--close", "B", "C"
    assert cli(*flags, "--until", "6:00", "-o", tmp_path / "bad.json").code == cli(*flags).code == 2
    assert plan.read_text() == old and not (tmp_path / "bad.json").exists()
    ran = cli(
        *flags, "--until", "9:00", "--trains", "resume", "--left", "grain=A", "-o", tmp_path / "new.json"
    )
    result = json.loads((tmp_path / "new.json").read_text())
    assert ran.code == 0 and [leg["id"] for leg in result["replan"]["altered_legs"]] == ["1B"]
    assert result["changes"][0]["cause"] == "not_loaded"


def test_an_event_records_the_run_that_it_was_taken_to_mean_and_names_the_others():
    day = line()
    for leg in day["legs"]:
        leg["train"] = "IC"
    result = again(day, solve(day), 640, events=[{"trip": "IC", "cancel": "yes"}])
    assert result["replan"]["trips_chosen"] == ["3"] and 'for another run, name "1"' in result["warnings"][0]
