"""Several works, their hours and crews, and trains that stop: against brute force, and as used."""

import json
import math
import random
import re
from itertools import combinations, permutations, product

import pytest

from graphops import InputError, load, solve, verify
from graphops.cli import dispatch
from graphops.cli.streams import Invocation
from graphops.core.control import Control
from graphops.kinds.network import methods
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.windows import solve as window_solve
from graphops.kinds.network.windows.crews import Job, Offer, cheap_sequence, in_sequence
from tests.kinds.network import brute
from tests.paths import CASES

STEP = 2.5
"""Random times are multiples of 5, so these starts meet every set of legs that any start can."""


def tiny_works(seed, count):
    """Trains with stops where nothing may be unloaded, and works that have little room to avoid them."""
    rng, mapping = random.Random(seed), brute.tiny_instance(seed, trips=True, lenient=seed % 3 > 0, cargo=4)
    for leg in mapping["legs"]:
        leg["unload"] = seed % 4 == 0 or rng.random() < 0.5
    leg = rng.choice(mapping["legs"])
    if "trip" in leg and 0 <= leg["depart"] < mapping["horizon"] and leg["from"] != leg["to"]:
        aboard = {"origin": leg["from"], "ready": leg["depart"], "aboard": leg["trip"], "unload": False}
        mapping["cargo"].append({"id": "held", "destination": leg["to"], "weight": 1, **aboard})
    works = []
    for number, leg in enumerate(rng.sample(mapping["legs"], count)):
        duration, earliest = rng.choice([10, 20, 30]), rng.choice([0, 0, 10, 20])
        works.append(
            {"id": f"w{number}", "close": [{"from": leg["from"], "to": leg["to"]}], "duration": duration}
            | {"earliest": earliest, "latest": earliest + duration + rng.choice([0, 15, 30, 40])}
            | ({"crew": "north"} if seed % 2 else {})
            | ({"trains": "resume"} if rng.random() < 0.2 else {})
            | ({"hours": rng.choice(["00:15-01:10", "23:00-00:50"])} if rng.random() < 0.2 else {})
        )
    return mapping | {"kind": "network-window", "version": 2, "possessions": works}


def starts_of(works):
    opens, closes = {None: (0, math.inf), "00:15-01:10": (15, 70), "23:00-00:50": (0, 50)}[works.get("hours")]
    first, last = max(works["earliest"], opens), min(works["latest"], closes) - works["duration"]
    return [first + STEP * step for step in range(math.floor((last - first) / STEP) + 1)]


def lost_legs(legs, works, start):
    """The rows that do not run, and those of them before which cargo may be set down."""
    ends = set(works["close"][0].values())
    met = {
        row
        for row, leg in enumerate(legs)
        if {leg["from"], leg["to"]} == ends
        and start < leg["arrive"]
        and leg["depart"] < start + works["duration"]
    }
    if works.get("trains") == "resume":
        return frozenset(met), frozenset()
    trips = {(legs[row]["trip"], row) for row in met if "trip" in legs[row]}
    lost = met | {
        row
        for row, leg in enumerate(legs)
        for trip, first in trips
        if leg.get("trip") == trip and row > first
    }
    return frozenset(lost), frozenset(lost)


def best_by_trying_all(mapping):
    """The least (shortfall, objective) over all starts; None if the works cannot be placed."""
    legs, works, outcomes = mapping["legs"], mapping["possessions"], set()
    for starts in product(*map(starts_of, works)):
        spans = [
            (start, start + one["duration"])
            for start, one in zip(starts, works, strict=True)
            if "crew" in one
        ]
        if all(a[1] <= b[0] or b[1] <= a[0] for a, b in combinations(spans, 2)):
            lost = [lost_legs(legs, one, start) for one, start in zip(works, starts, strict=True)]
            outcomes.add(tuple(frozenset().union(*sets) for sets in zip(*lost, strict=True)))
    plain = {key: value for key, value in mapping.items() if key != "possessions"} | {"kind": "schedule"}
    aboard, values = load(plain).aboard_legs(), []
    for closed, stopped in outcomes:
        freed = [
            leg | {"unload": True}
            if row + 1 in stopped and legs[row + 1].get("trip", 0) == leg.get("trip")
            else leg
            for row, leg in enumerate(legs)
        ]
        cargo = [
            lot | {"unload": True} if aboard.get(lot["id"]) in stopped else lot for lot in mapping["cargo"]
        ]
        values.append(brute.best(plain | {"legs": freed, "cargo": cargo}, closed))
    return min(values, default=None)


def assert_best(result, mapping, best):
    if best is None:
        assert result["status"] == "infeasible" and '"w' in result["reason"]
        return
    assert (result["status"], result["shortfall"], result["objective"]) == (
        "optimal",
        *map(pytest.approx, best),
    )
    assert result["closure_cost_range"] == pytest.approx([result["closure_cost"]] * 2, abs=1e-3)


@pytest.mark.parametrize("seed", range(30))
def test_works_together_equal_brute_force(seed):
    mapping = tiny_works(seed, 3 if seed % 10 == 9 else 2)
    assert_best(solve(mapping), mapping, best_by_trying_all(mapping))


@pytest.mark.parametrize("case", ["one-crew", "two-works"])
def test_a_case_gives_what_is_expected(case):
    expected, result = (
        json.loads((CASES / "closures" / case / "expected.json").read_text()),
        solve(CASES / "closures" / case),
    )
    assert {key: result[key] for key in expected} == pytest.approx(expected)


def as_window(mapping):
    [works] = mapping["possessions"]
    for key in ("hours", "trains"):
        works.pop(key, None)
    window = {key: value for key, value in works.items() if key not in ("id", "crew")} | {"trains": "stop"}
    return {key: value for key, value in mapping.items() if key != "possessions"} | {"window": window}


@pytest.mark.parametrize("seed", range(100, 120))
def test_one_window_whose_trains_stop_equals_brute_force(seed):
    mapping = tiny_works(seed, 1)
    window = as_window(mapping)
    assert_best(solve(window), mapping, best_by_trying_all(mapping))


@pytest.mark.parametrize("seed", range(200, 216))
def test_the_bounds_hold_with_no_flow_model_to_prove_them(seed, monkeypatch):
    monkeypatch.setattr(window_solve, "PARAMETERS", type(PARAMETERS)(flow_network=0))
    mapping = tiny_works(seed, 1 + (seed % 4 > 1))
    result, best = solve(mapping), best_by_trying_all(mapping)
    if best is None:
        assert result["status"] == "infeasible"
        return
    assert result["shortfall_bound"] <= best[0] and result["bound"] <= best[1] + 1e-6
    assert (result["shortfall"], result["objective"] + 1e-6) >= best
    assert result["status"] == "feasible" or (result["shortfall"], result["objective"]) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(60))
def test_a_crew_finds_an_order_whenever_there_is_one(seed):
    rng, jobs = random.Random(seed), []
    for _ in range(5):
        marks = sorted(rng.sample(range(16), 4))
        jobs.append(Job(rng.randint(1, 5), ((marks[0], marks[1]), (marks[2], marks[3]))))

    def fits(order):
        time = 0
        for job in order:
            later = [start for first, last in job.ranges for start in range(max(first, time), last + 1)]
            if not later:
                return False
            time = later[0] + job.duration
        return True

    starts = in_sequence(jobs, lambda: False)
    assert (starts is not None) == any(map(fits, permutations(jobs)))
    spans = sorted((start, start + job.duration) for start, job in zip(starts or (), jobs, strict=False))
    assert all(a[1] <= b[0] for a, b in combinations(spans, 2))


@pytest.mark.parametrize("seed", range(20))
def test_a_crew_takes_the_cheapest_starts_that_fit(seed):
    rng = random.Random(seed)
    durations = [rng.randint(2, 5) for _ in range(3)]
    offers = [
        [Offer(start, start, rng.randint(0, 9)) for start in rng.sample(range(12), 4)] for _ in durations
    ]

    def cost(chosen):
        taken = sorted((own[at], length) for own, at, length in zip(offers, chosen, durations, strict=True))
        ends = [1, *(offer.first + length for offer, length in taken)]
        fits = all(
            end <= start for end, start in zip(ends, [*(offer.first for offer, _ in taken), 14], strict=True)
        )
        return sum(offer.cost for offer, _ in taken) if fits else math.inf

    chosen = cheap_sequence(durations, offers, (1, 14))
    assert (math.inf if chosen is None else cost(chosen)) == min(map(cost, product(range(4), repeat=3)))


def line(**changes):
    """Trains 101, 103 and 105 call at A, B, C and D."""
    legs = [
        {
            "id": f"{train}_{hop + 1}",
            "trip": train,
            "from": "ABCD"[hop],
            "to": "ABCD"[hop + 1],
            "capacity": 20,
        }
        | {"depart": leaves + 70 * hop, "arrive": leaves + 70 * hop + 60}
        for train, leaves in (("101", 360), ("103", 660), ("105", 900))
        for hop in range(3)
    ]
    cargo = [
        {"id": "grain", "origin": "A", "destination": "D", "ready": 330, "weight": 12},
        {"id": "steel", "origin": "C", "destination": "D", "ready": 450, "weight": 2},
    ]
    return {"kind": "schedule", "version": 2, "horizon": 1440, "legs": legs, "cargo": cargo} | changes


def job(name, a, b, **keys):
    return {"id": name, "close": [{"from": a, "to": b}], "duration": "3h", **keys}


def week(*possessions, **changes):
    return line(kind="network-window", possessions=list(possessions), **changes)


@pytest.fixture
def window(tmp_path, capsys):
    """Runs `window` with flags, has `verify` confirm it, and gives the result and what was printed."""

    def run(mapping, *flags):
        day, plan = tmp_path / "day.json", tmp_path / "plan.json"
        day.write_text(json.dumps(mapping))
        code = dispatch(["window", str(day), "-o", str(plan), *map(str, flags)], Invocation())
        printed = " ".join("".join(capsys.readouterr()).split())
        if code:
            return code, printed
        verdict = verify(day, plan)
        assert verdict["valid"] and not verdict["differences"]
        return json.loads(plan.read_text()), printed

    return run


MORNING = ("--close", "B", "C", "--duration", "3h", "--earliest", "7:00", "--latest", "10:00")


def test_a_train_that_the_works_stop_is_named_or_picks_nothing_up(window):
    result, _ = window(line(), *MORNING)
    assert result["cargo"][1]["legs"] == ["101_3"]
    assert (
        'train 101 (from "C" at 08:20)' in result["warnings"][0] and "--trains stop" in result["warnings"][0]
    )
    assert window(line(), *MORNING, "--trains", "resume")[0]["warnings"] == []
    result, _ = window(line(), *MORNING, "--trains", "stop")
    assert (result["cargo"][1]["legs"], result["closed_legs"]) == (["103_3"], ["101_2", "101_3"])
    code, printed = window(line(), *MORNING, "--trains", "wait")
    assert code == 2 and "--trains" in printed and "only `replan`" in printed


def test_the_works_keep_their_real_length_within_the_widest_window(window, tmp_path):
    flags = "--close", "A", "B", "--duration", "2h", "--earliest", "7:00", "--report", tmp_path / "works.html"
    result, _ = window(line(), *flags)
    assert (result["window"], result["closed_legs"]) == ({"start": 420, "end": 1440}, ["103_1", "105_1"])
    [works] = result["possessions"]
    assert (works["start"], works["end"], works["trains_hit"]) == (420, 540, [])
    page = re.sub("<[^>]*>", "", (tmp_path / "works.html").read_text("utf-8"))
    assert "Close from 07:00 to 09:00: that hits 0 trains" in " ".join(page.split())


def test_a_second_duration_points_to_possessions(window):
    result, _ = window(
        line(), "--close", "A", "B", "--duration", "8h", "--close", "C", "D", "--duration", "1h"
    )
    assert "`possessions`" in result["warnings"][0]


def test_the_flag_for_trains_holds_for_all_possessions(window):
    mapping = week(job("bridge", "B", "C", earliest="7:00", latest="10:00"))
    assert window(mapping)[0]["closed_legs"] == ["101_2", "101_3"]
    assert window(mapping, "--trains", "resume")[0]["closed_legs"] == ["101_2"]
    code, printed = window(mapping, "--duration", "1h")
    assert code == 2 and "--duration is for one window" in printed


def test_a_train_stopped_short_has_no_departure_in_its_list(window, tmp_path):
    cargo = [{"id": "ore", "origin": "A", "destination": "B", "ready": 0, "weight": 1}]
    window(line(cargo=cargo), *MORNING, "--csv", tmp_path / "lists")
    assert ",B,B,07:00,,ore," in (tmp_path / "lists" / "train_work.csv").read_text()


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_stopping_a_train_can_let_its_cargo_off(method):
    mapping = week(job("bridge", "B", "C", earliest="1:00"))
    mapping["legs"][0]["unload"] = False
    mapping["cargo"] = [{"id": "ore", "origin": "A", "destination": "B", "ready": 0, "weight": 1}]
    result = solve(mapping, method=method)
    assert (result["status"], result["cargo"][0]["legs"], result["closure_cost"]) == (
        "optimal",
        ["101_1"],
        -300,
    )
    assert result["possessions"][0]["start"] == pytest.approx(250 + 1 / 60)
    result["possessions"][0] |= {"start": 60, "end": 240}
    assert [broken["rule"] for broken in verify(mapping, result)["violations"]] == ["unload"]


def test_cargo_that_is_carried_over_aboard_is_stopped_or_stays_clear_of_the_works():
    mapping = week(job("bridge", "B", "C", earliest="7:00", latest="10:00"), version=3)
    mapping["legs"][0]["unload"] = False
    mapping["cargo"] = [mapping["cargo"][0] | {"ready": 360, "aboard": "101", "unload": False}]
    assert solve(mapping)["cargo"][0]["legs"] == ["101_1", "103_2", "103_3"]
    mapping["possessions"][0]["trains"] = "resume"
    assert "use `trains: stop`" in solve(mapping)["reason"]


def test_night_hours_follow_the_local_clock_as_it_changes():
    night = job("rails", "A", "B", hours="22:00-06:00", duration="8h")
    mapping = week(night, start="2026-03-28 12:00", timezone="Europe/Berlin", horizon="3d")
    [works] = solve(mapping)["possessions"]
    assert load(mapping).clock(works["start"]) == "2026-03-29 22:00"
    night |= {"hours": "22:00-02:30", "duration": "4h", "latest": "2026-03-29 12:00"}
    assert solve(mapping | {"cargo": []})["possessions"][0]["start"] == 600


def test_works_that_cannot_be_placed_say_why():
    crew = {"crew": "north", "latest": "5:00"}
    result = solve(
        week(job("a", "A", "B", **crew), job("b", "B", "C", **crew), job("c", "C", "D", crew="north"))
    )
    assert (
        result["status"] == "infeasible" and 'crew "north" cannot do "a", "b" one after' in result["reason"]
    )
    result = solve(week(job("a", "A", "B", hours="22:00-00:30")))
    assert (
        result["status"] == "infeasible" and "within the hours 22:00-00:30) fits nowhere" in result["reason"]
    )


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        (week(), "window: is required"),
        (
            week(job("a", "A", "B"), window={"close": [{"from": "A", "to": "B"}], "duration": 5}),
            "in place of",
        ),
        (week(job("a", "A", "B"), job("a", "B", "C")), "already used"),
        (week(job("a", "A", "B", hours="at night")), "22:00-06:00"),
        (week(job("a", "A", "B"), job("b", "A", "X")), '"X"'),
        (week(job("a", "A", "B"), solve={"method": "sequential"}), "use auto or milp"),
        (week(job("a", "A", "B"), solve={"method": "milp", "formulation": "stages"}), "possessions"),
    ],
)
def test_bad_possessions_are_errors(mapping, message):
    with pytest.raises(InputError, match=message):
        solve(mapping)


@pytest.fixture(scope="module")
def placed():
    mapping = week(
        job("bridge", "B", "C", earliest="7:00", latest="10:00", crew="north"),
        job("tamping", "C", "D", hours="06:00-13:00", crew="north"),
    )
    return mapping, solve(mapping)


def test_a_crew_goes_straight_from_one_to_the_next(placed):
    mapping, result = placed
    assert [(one["id"], one["start"], one["end"]) for one in result["possessions"]] == [
        ("bridge", 420, 600),
        ("tamping", 600, 780),
    ]
    assert (result["window"], result["alternatives"]) == ({"start": 420, "end": 600}, [])
    answer = methods.solve_milp(lambda _: None, Control(math.inf), load(mapping))
    assert answer.bound == pytest.approx(result["objective"])


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"start": 590, "end": 770}, "crew"),
        ({"start": 610, "end": 790}, "window_hours"),
        ({"start": 610}, "window_duration"),
        ({"id": "bridge"}, "possession"),
    ],
)
def test_verify_finds_misplaced_works(placed, change, rule):
    mapping, result = placed
    moved = result | {"possessions": [result["possessions"][0], result["possessions"][1] | change]}
    assert {broken["rule"] for broken in verify(mapping, moved)["violations"]} == {rule}


def test_verify_keeps_cargo_off_a_train_beyond_its_stop(placed):
    mapping, result = placed
    cargo = [result["cargo"][0], {"id": "steel", "legs": ["101_3"]}]
    [broken] = verify(mapping, {"possessions": result["possessions"], "cargo": cargo})["violations"]
    assert broken["rule"] == "closed_leg" and "stopped its train" in broken["message"]


@pytest.mark.parametrize(
    "change",
    [
        {"trains": "resume"},
        {"trains_hit": []},
        {"sections": []},
        {"closure_cost_range": [0, 1]},
        {"bound_without_closure": 1e6},
    ],
)
def test_verify_finds_misstated_figures_of_the_works(placed, change):
    mapping, result = placed
    first, second = result["possessions"]
    edited = {"possessions": [first | change, second]} if change.keys() <= first.keys() else change
    verdict = verify(mapping, result | edited)
    assert verdict["valid"] and verdict["differences"]


@pytest.mark.parametrize("seed", range(6))
def test_at_a_wide_gap_only_lots_with_a_cause_change(seed):
    mapping = brute.tiny_instance(seed, window=True, lenient=True, cargo=40, legs=60)
    result = solve(mapping, gap=0.3)
    without, with_works = (
        (result[f"shortfall{end}"], result[f"objective{end}"]) for end in ("_without_closure", "")
    )
    least, most = result["closure_cost_range"]
    assert without <= with_works and least <= result["closure_cost"] <= most
    for change in result["changed_cargo"]:
        back = {"id": change["id"], "legs": change["legs_before"] or []}
        back |= {"status": "refused"} if change["legs_before"] is None else {}
        cargo = [back if lot["id"] == change["id"] else lot for lot in result["cargo"]]
        verdict = verify(mapping, {"window": result["possessions"][0], "cargo": cargo})
        assert not verdict["valid"] or (verdict["shortfall"], verdict["objective"]) > with_works
