"""Closures over sections and `via`: what they shut, what they cost, and what is said of them."""

import json
import random
from itertools import pairwise

import pytest

from graphops import InputError, load, solve, verify
from graphops.cli import dispatch
from graphops.cli.streams import Invocation
from graphops.kinds.network.windows.candidates import LineWorks
from tests.kinds.network import brute

LINE = "ABCDE"
OAK = {"id": "Oak", "origin": "A", "destination": "D", "ready": 0, "weight": 1}


def on_a_line(seed):
    """A random instance whose nodes stand in a row, so that a leg covers all that lies between its ends."""
    rng, mapping = random.Random(seed), brute.tiny_instance(seed, window=True, lenient=True, cargo=5)
    for leg in mapping["legs"]:
        first, last = LINE.index(leg["from"]), LINE.index(leg["to"])
        leg["via"] = list(LINE[first + 1 : last] if first < last else LINE[last + 1 : first][::-1])
    leg = max(rng.sample(mapping["legs"], 4), key=lambda leg: len(leg["via"]))
    mapping["window"] |= {"duration": 40, "earliest": 0, "latest": rng.choice([40, 50, 70])}
    path = [leg["from"], *leg["via"], leg["to"]]
    a, b = rng.sample(path, 2)
    mapping["window"]["close"] = [{"from": a, "to": b} | ({"track": leg["track"]} if seed % 4 == 0 else {})]
    return mapping | {"version": 2}


def best_by_geometry(mapping):
    instance, [closure] = load(mapping), mapping["window"]["close"]
    plain = load({key: value for key, value in mapping.items() if key != "window"} | {"kind": "schedule"})
    low, high = sorted((closure["from"], closure["to"]))
    shut = {
        frozenset(
            row
            for row, leg in enumerate(instance.legs)
            if min(leg.from_, leg.to) < high and max(leg.from_, leg.to) > low
            if closure.get("track") in (None, leg.track)
            if leg.arrive > start + 1e-7 and leg.depart < start + instance.window.duration - 1e-7
        )
        for start in brute.window_starts(instance)
    }
    return min(brute.best(plain, rows) for rows in shut)


@pytest.mark.parametrize("seed", range(30))
def test_closures_over_via_equal_brute_force(seed):
    mapping = on_a_line(seed)
    result = solve(mapping)
    assert (result["status"], result["refused"], result["objective"]) == (
        "optimal",
        *map(pytest.approx, best_by_geometry(mapping)),
    )


@pytest.mark.parametrize(
    "options",
    [
        {"method": "sequential"},
        {"method": "sequential", "periods": 1},
        {"method": "milp", "formulation": "stages"},
        {"method": "milp", "formulation": "flow"},
    ],
)
def test_every_method_shuts_the_express_that_passes(options):
    result = solve(works({"from": "B", "to": "C"}, cargo=[OAK], max_legs=3), **options)
    assert (result["closed_legs"], result["cargo"][0]["legs"]) == (["Slow_2", "Fast_1"], ["Late_1"])


def railway(**changes):
    """A stopping train and two expresses from Alder to Dale, a branch from Birch, and an island."""
    places = {
        "Alder": (50, 8),
        "Birch": (50.1, 8),
        "Cédar": (50.2, 8),
        "Dale": (50.3, 8),
        "Spur": (50.1, 8.2),
    }
    places |= {"Isle": (51, 8), "Jetty": (51.1, 8)}
    runs = [("Slow_1", "A", "B", 0, 10), ("Slow_2", "B", "C", 11, 21), ("Slow_3", "C", "D", 22, 32)]
    runs += [
        ("Fast_1", "A", "D", 5, 27),
        ("Late_1", "A", "D", 65, 87),
        ("Branch_1", "B", "S", 0, 9),
        ("Ferry_1", "I", "J", 0, 9),
    ]
    legs = [dict(zip(("id", "from", "to", "depart", "arrive"), run, strict=True)) for run in runs]
    for leg in legs:
        leg |= {
            "capacity": 5,
            "trip": leg["id"][:-2],
            "via": "B>C" if leg["from"] + leg["to"] == "AD" else "",
        }
    return {
        "kind": "schedule",
        "version": 2,
        "horizon": 120,
        "legs": legs,
        "nodes": [
            {"id": name[0], "name": name, "lat": lat, "lon": lon} for name, (lat, lon) in places.items()
        ],
        "cargo": [OAK | {"due": 40, "priority": 2}],
    } | changes


def works(*close, **changes):
    return railway(
        kind="network-window", window={"close": list(close), "duration": 30, "latest": 30}, **changes
    )


@pytest.fixture(scope="module")
def answer():
    mapping = works({"from": "cedar", "to": "BIRCH"})
    return mapping, solve(mapping)


def test_the_result_names_the_stretch_the_trains_and_the_late_cargo(answer):
    _, result = answer
    assert result["closed_sections"] == [{"from": "C", "to": "B", "track": None}]
    assert [(hit["train"], hit["legs"], hit["cargo"]) for hit in result["trains_hit"]] == [
        ("Fast", ["Fast_1"], ["Oak"]),
        ("Slow", ["Slow_2"], []),
    ]
    assert result["changed_cargo"] == [
        {"id": "Oak", "legs_before": ["Fast_1"], "legs_after": ["Late_1"]}
        | {"arrival_before": 27, "arrival_after": 87, "lateness_before": 0, "lateness_after": 47}
    ]
    assert (result["late"], result["late_without_closure"], result["closure_cost"]) == (1, 0, 2 * (60 + 47))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("closed_legs",), ["Slow_2"]),
        (("closed_sections", 0, "to"), "D"),
        (("trains_hit", 0, "cargo"), []),
        (("trains_hit", 1, "depart"), 0),
        (("trains_hit",), []),
        (("objective_without_closure",), 50),
        (("refused_without_closure",), 1),
        (("shortfall_without_closure",), 1),
        (("late_without_closure",), 1),
        (("closure_cost",), 0),
        (("changed_cargo",), []),
        (("changed_cargo", 0, "legs_before"), ["Slow_3"]),
        (("changed_cargo", 0, "legs_after"), ["Fast_1"]),
        (("changed_cargo", 0, "arrival_before"), 20),
        (("changed_cargo", 0, "lateness_after"), 0),
        (("changed_cargo", 0, "id"), "Elm"),
        (("alternatives",), [{"start": 50, "end": 80}]),
        (("alternatives",), [{"start": 0, "end": 30, "objective": 300, "bound": 301}]),
        (("alternatives",), [{"start": 0, "end": 30, "objective": 10, "refused": 0, "shortfall": 0}]),
        (("alternatives",), "none"),
    ],
)
def test_verify_finds_each_misstated_figure(answer, path, value):
    mapping, result = answer
    edited = place = json.loads(json.dumps(result))
    for step in path[:-1]:
        place = place[step]
    place[path[-1]] = value
    verdict = verify(mapping, edited)
    assert verdict["valid"] and verdict["differences"]


def test_verify_stops_cargo_that_rides_through_the_works(answer):
    verdict = verify(
        answer[0], {"window": {"start": 0, "end": 30}, "cargo": [{"id": "Oak", "legs": ["Fast_1"]}]}
    )
    assert ([broken["rule"] for broken in verdict["violations"]], verdict["differences"]) == (
        ["closed_leg"],
        [],
    )


@pytest.mark.parametrize(
    ("closure", "message"),
    [
        ({"from": "Alder", "to": "Isle"}, '"Alder" and "Isle", and no line joins them'),
        ({"from": "A", "to": "D", "via": "Spur"}, '"Spur" is off the line between "Alder" and "Dale"'),
        ({"from": "A", "to": "C", "via": "B>Dale"}, '"Dale" is off the line'),
        ({"from": "A", "to": "D", "via": "Isle"}, '"Isle" is off the line .* no line leads there'),
        ({"from": "A", "to": "Dal"}, 'did you mean "Dale"'),
        ({"from": "A", "to": "Alder"}, "is also the other end"),
        ({"from": "A", "to": "D", "track": 2}, 'uses track "2"; they use 1'),
    ],
)
def test_a_closure_that_names_no_line_is_an_error(closure, message):
    with pytest.raises(InputError, match=message) as raised:
        load(works(closure))
    assert len(raised.value.problems) == 1


def two_lines(coordinates, east=0.021, **closure):
    """The western line is the shorter, and the eastern the quicker."""
    places = {"A": (50, 8), "W": (50.1, 7.98), "E": (50.1, 8 + east), "D": (50.2, 8)}
    legs = [
        {"id": a + b, "from": a, "to": b, "depart": 0, "arrive": minutes, "capacity": 1}
        for line, minutes in (("AWD", 20), ("AED", 10))
        for a, b in pairwise(line)
    ]
    nodes = [{"id": node, "lat": lat, "lon": lon} for node, (lat, lon) in places.items() if coordinates]
    instance = load(works({"from": "A", "to": "D", **closure}, legs=legs, nodes=nodes))
    return instance.closed_sections()[0].to, instance.source.warnings


def test_the_shortest_chain_closes_unless_via_says_otherwise():
    through, [warning] = two_lines(coordinates=True)
    assert through == "W" and '"W" closes, and that through "E" stays open' in warning
    assert two_lines(coordinates=True, east=0.2) == ("W", [])
    assert two_lines(coordinates=True, via="E") == two_lines(coordinates=False) == ("E", [])
    through, [warning] = two_lines(coordinates=True, east=0.5, via="E")
    assert through == "E" and 'the way through "E" is far longer' in warning


def test_format_1_passes_over_via_only_in_a_closure_that_it_could_have_held():
    def first_section(**closure):
        legs = [leg for leg in railway()["legs"] if not leg.pop("via")]
        instance = load(works(closure, legs=legs, cargo=[], version=1))
        return instance.closed_sections()[0].to, instance.source.warnings

    to, [warning] = first_section(**{"from": "A", "to": "B", "via": "the bridge"})
    assert to == "B" and "add `version: 2`" in warning
    with pytest.raises(InputError, match="off the line"):
        first_section(**{"from": "A", "to": "D", "via": "S"})


def test_without_via_the_trains_that_seem_to_pass_are_named():
    legs = [{key: value for key, value in leg.items() if key != "via"} for leg in railway()["legs"]]
    result = solve(works({"from": "B", "to": "C"}, legs=legs))
    assert result["closed_legs"] == ["Slow_2"]
    assert 'during the window: "Fast_1" ("Alder" to "Dale");' in result["warnings"][0]
    assert solve(works({"from": "B", "to": "S"}, cargo=[OAK], legs=legs))["warnings"] == []


def test_flags_place_works_on_a_plain_instance_and_verify_needs_none(tmp_path, capsys):
    def command(*arguments):
        return dispatch([str(argument) for argument in arguments], Invocation())

    day, plan = tmp_path / "day.json", tmp_path / "plan.json"
    day.write_text(json.dumps(railway()))
    flags = "--close", "Birch", "Dale", "--duration", "30min", "--earliest", "0:10", "--latest", "1:00"
    assert command("window", day, *flags, "-o", plan) == 0
    result = json.loads(plan.read_text())
    assert (result["window"], len(result["closed_sections"])) == ({"start": 27, "end": 60}, 2)
    assert command("verify", day, plan, "--strict") == 0
    result["window"]["start"] = 20
    assert not verify(day, result)["valid"]
    capsys.readouterr()
    assert command("window", day, "--close", "Birch", "Dale") == 2
    assert "--duration: is required" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(40))
def test_the_sweep_keeps_the_starts_that_a_pairwise_test_does(seed):
    rng = random.Random(seed)
    times = [(rng.randrange(-5, 105), rng.choice([0, 1, 3, 8, 40])) for _ in range(rng.randint(1, 30))]
    legs = [
        {"id": row, "from": "A", "to": "D", "depart": depart, "arrive": depart + minutes, "capacity": 1}
        for row, (depart, minutes) in enumerate(times)
    ]
    works = {"close": [{"from": "A", "to": "D"}], "duration": rng.choice([1, 5, 20])}
    instance = load({"kind": "network-window", "horizon": 100, "legs": legs, "cargo": [OAK], "window": works})
    rows = [row for row, (depart, _) in enumerate(times) if 0 <= depart < 100]
    arrivals = {sum(times[row]) for row in rows}
    starts = [0, *sorted(time for time in arrivals if 0 < time <= 100 - works["duration"])]
    every = [(start, brute.closed_by(instance, start).intersection(rows)) for start in starts]
    assert [(one.start, one.closed) for one in LineWorks(instance).slots()] == [
        (start, closed)
        for start, closed in every
        if not any(other < closed or (other == closed and time < start) for time, other in every)
    ]
