import json
import random
from fractions import Fraction

import pytest

import graphops
from graphops.errors import InputError
from graphops.kinds.risk.report import side_collision_tables as side_collision
from graphops.schema.risk.side_collision import SideCollisionResult
from tests.paths import ROOT

CASES = sorted((ROOT / "tests/cases" / "side-collision").iterdir())


def close(value):
    return pytest.approx(float(value), rel=1e-9, abs=0)


def station(switches, trains, shunter_passes=1e-6, **keys):
    return {
        "kind": "side-collision",
        "shunting": {"length": 250, "speed": 10, "signal_pass_probability": shunter_passes},
        "switches": [{"id": f"W{n}", **switch} for n, switch in enumerate(switches)],
        "trains": [
            {"id": f"T{n}", "length": 1000, "speed": 40, "signal_pass_probability": 0, **train}
            for n, train in enumerate(trains)
        ],
        **keys,
    }


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_cases(case):
    expected, result = json.loads((case / "expected.json").read_text()), graphops.solve(case)
    assert result["status"] == "ok"
    for key in ("probability", "expected_collisions"):
        assert result[key] == close(expected[key])
    assert [train["probability"] for train in result["trains"]] == [
        close(train["probability"]) for train in expected["trains"]
    ]


@pytest.mark.parametrize(("unit", "hour"), [("h", 1), ("min", 60), ("s", 3600)])
def test_the_formula_in_every_time_unit(unit, hour):
    switch = {"shunting_rate": 2, "stopping_rate": 0.5, "stop_time": 0.1 * hour}
    train = {
        "route": "W0",
        "signal_pass_probability": 1e-3,
        "stop_probability": 0.2,
        "stop_time": 0.25 * hour,
    }
    result = graphops.solve(station([switch], [train], 2e-3, time_unit=unit))
    # Each movement holds the switch for 0.025 h.
    assert result["probability"] == close(2 * 0.05 * 3.002e-3 + 0.5 * 1e-3 * 0.1 + 2 * 2e-3 * 0.2 * 0.25)
    assert result["warnings"] == []


def exactly(instance, isolated=None):
    """P(any collision) and the expected count, in fractions, where only shunters pass signals."""
    passes = Fraction(instance["shunting"]["signal_pass_probability"])
    chance = {
        switch["id"]: 0
        if switch["isolated"] or switch["id"] == isolated
        else Fraction(switch["shunting_rate"]) * passes / 20
        for switch in instance["switches"]
    }
    nobody, expected = Fraction(1), Fraction(0)
    for train in instance["trains"]:
        safe = Fraction(1)
        for name in train["route"]:
            safe *= 1 - chance[name]
        nobody *= safe ** train["count"]
        expected += train["count"] * (1 - safe)
    return 1 - nobody, expected


@pytest.mark.parametrize("passes", [0, 1e-12, 1e-5, 1])
@pytest.mark.parametrize("seed", range(6))
def test_each_saving_is_what_isolating_the_switch_gives(seed, passes):
    rng = random.Random(seed)
    switches = [
        {"shunting_rate": rng.choice([2e-11, 0.5, 3, 20]), "isolated": rng.random() < 0.2} for _ in range(5)
    ]
    trains = [
        {"route": [f"W{rng.randrange(5)}" for _ in range(4)], "count": rng.randrange(4)} for _ in range(3)
    ]
    instance = station(switches, trains, passes)
    result = graphops.solve(instance)
    probability, expected = exactly(instance)
    assert (result["probability"], result["expected_collisions"]) == (close(probability), close(expected))
    for switch in result["switches"]:
        after = exactly(instance, switch["id"])
        assert switch["probability_avoided"] == close(probability - after[0])
        assert switch["collisions_avoided"] == close(expected - after[1])
    savings = [float(f"{switch['collisions_avoided']:.9e}") for switch in result["switches"]]
    assert (len(savings), savings) == (5, sorted(savings, reverse=True))


def test_a_large_probability_is_warned_of_once():
    trains = [{"route": "W0>W1"}, {"route": "W1"}]
    (warning,) = graphops.solve(station([{"shunting_rate": 1}, {"shunting_rate": 4}], trains, 0.1))[
        "warnings"
    ]
    assert 'switch "W1" has a collision probability of 0.02 (the largest of 2' in warning


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("T9,600,40,1,0,0,1,W2>W9", '"W9" is not in switches'),
        ("T9,60000,40,1,0,0,1,W2", 'at switch "W2" .* above 1'),
        ("T9,600,40,1.2,0,0,1,W2", "signal_pass_probability"),
        ("T9,600,0,0,0,0,1,W2", "speed"),
        ("T1,600,40,0,0,0,1,W2", "already used"),
    ],
)
def test_a_bad_train_is_named_by_its_row(tmp_path, row, words):
    for file in CASES[0].iterdir():
        (tmp_path / file.name).write_text(file.read_text() + (f"{row}\n" if file.stem == "trains" else ""))
    with pytest.raises(InputError, match=f"trains.csv:6: .*{words}"):
        graphops.load(tmp_path)


def test_the_summary_ranks_only_switches_that_can_still_be_isolated():
    switches = [{"shunting_rate": 1}, {"shunting_rate": 9, "isolated": True}, {"shunting_rate": 3}]
    instance = graphops.load(station(switches, [{"route": "W0>W1>W2"}]))
    result = SideCollisionResult.model_validate(graphops.solve(instance))
    ranked = side_collision.summary(instance, result).sheets[0]
    assert [(row[0], row[-1]) for row in ranked.rows] == [("W2", "75.0%"), ("W0", "25.0%")]
    assert [row[0] for row in side_collision.tables(instance, result)[1].rows] == ["W2", "W0", "W1"]


def test_no_risk_for_want_of_trains_is_warned_of():
    result = graphops.solve(station([{"shunting_rate": 1}], []))
    assert (result["probability"], result["switches"][0]["share"]) == (0, 0)
    assert "trains: has no rows" in result["warnings"][0]
