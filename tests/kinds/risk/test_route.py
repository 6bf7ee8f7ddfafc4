"""The figures of given speeds."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import graphops
from tests.kinds.risk.routes import exact_profiles, tiny_route
from tests.paths import ROOT

CASES = sorted((ROOT / "tests/cases" / "route-risk").iterdir())


def one_section(*hazards, speed=60, **more):
    sections = [{"id": "A", "length": 2000, "speed": speed}]
    return graphops.solve({"kind": "route-risk", "sections": sections, "hazards": list(hazards), **more})


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_case(case):
    expected, result = json.loads((case / "expected.json").read_text()), graphops.solve(case)
    assert result["status"] == expected.pop("status")
    assert {key: result[key] for key in expected} == approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("scale", [0.4, 1e-5, 1e-12, 1e-20])
def test_figures_and_shares_agree_with_exact_fractions(scale):
    route = tiny_route(1, scale)
    result = graphops.solve(route)
    figures = [result[key] for key in ("running_time", "accident_probability", "expected_damage")]
    assert figures == approx([float(x) for x in exact_profiles(route)[(60,) * 5]], rel=1e-13, abs=0)
    for parts in (result["sections"], result["events"]):
        keys = ("probability", "expected_damage", "probability_share", "damage_share")
        assert [sum(part[key] for part in parts) for key in keys] == approx(
            [*figures[1:], 1, 1], rel=1e-12, abs=0
        )


def test_figures_agree_with_simulated_journeys():
    route, journeys = tiny_route(2, 0.2), 400_000
    for row in route["hazards"]:
        row["damage_sd"] = row["damage"] * 0.7 * (row["event"] == "a")
    random, damage, ended_on = np.random.default_rng(0), np.zeros(journeys), np.full(journeys, -1)
    for number, section in enumerate(route["sections"]):
        draw = np.where(ended_on < 0, random.random(journeys), np.inf)
        for row in (h for h in route["hazards"] if (h["section"], h["speed"]) == (section["id"], 60)):
            hit = (draw >= 0) & (draw < row["probability"])
            variance = math.log(1 + (row["damage_sd"] / row["damage"]) ** 2)
            damage[hit] = row["damage"] * random.lognormal(-variance / 2, variance**0.5, hit.sum())
            ended_on[hit] = number
            draw -= row["probability"]
    result = graphops.solve(route | {"quantiles": [0.8, 0.99]})
    assert result["accident_probability"] == approx((ended_on >= 0).mean(), abs=0.003)
    assert result["expected_damage"] == approx(damage.mean(), abs=4 * stats.sem(damage))
    assert [s["probability"] for s in result["sections"]] == approx(
        np.bincount(ended_on + 1, minlength=6)[1:] / journeys, abs=0.002
    )
    for name, sample in (("journey", np.sort(damage)), ("given_accident", np.sort(damage[ended_on >= 0]))):
        for tail in result["damage"][name]["quantiles"]:
            worst = sample[int(tail["level"] * len(sample)) :]
            assert (tail["quantile"], tail["tail_mean"]) == approx((worst[0], worst.mean()), rel=0.025)


def test_a_lognormal_tail_at_one_in_a_trillion():
    result = one_section({"event": "a", "probability": 1e-10, "damage": 1000, "damage_sd": 2000})
    damage = stats.lognorm(math.log(5) ** 0.5, scale=1000 / 5**0.5)
    *common, rarest = result["damage"]["journey"]["quantiles"]
    quantile = damage.isf(0.01)
    tail_mean = quantile + integrate.quad(damage.sf, quantile, np.inf, epsabs=1e-11, epsrel=1e-11)[0] / 0.01
    assert (rarest["quantile"], rarest["tail_mean"]) == approx((quantile, tail_mean), rel=1e-9)
    assert [tail["quantile"] for tail in common] == [0] * 7
    assert common[0]["tail_mean"] == approx(2e-7, rel=1e-12, abs=0)
    assert result["damage"]["given_accident"]["quantiles"][-1]["quantile"] == approx(
        damage.isf(1e-12), rel=1e-9
    )


def test_quantiles_of_constant_damages_are_exact():
    hazards = [
        {"event": str(d), "probability": p, "damage": d} for d, p in ((10, 6e-12), (70, 3e-12), (500, 1e-12))
    ]
    found = one_section(*hazards, quantiles=[0.5, 0.6, 0.9, 0.91])["damage"]["given_accident"]["quantiles"]
    assert [tail["quantile"] for tail in found] == [10, 10, 70, 500]
    assert [tail["tail_mean"] for tail in found] == approx([(1 + 21 + 50) / 0.5, (21 + 50) / 0.4, 500, 500])


@pytest.mark.parametrize("speed", (31, 55, 99))
def test_a_tail_mean_far_out_survives_rounding_in_the_damage(speed):
    ends = ((30, 100_000.1), (100, 370_000.3))
    rows = [{"event": "e", "speed": at, "probability": 1e-6, "damage": damage} for at, damage in ends]
    sections = [{"id": "A", "length": 2000, "speed": speed}]
    instance = {"kind": "route-risk", "sections": sections, "hazards": rows, "quantiles": [0.999999999999]}
    result = graphops.solve(instance)
    [tail] = result["damage"]["given_accident"]["quantiles"]
    tail["quantile"] *= 1 - 1e-15
    assert graphops.verify(instance, result)["differences"] == []
    tail["tail_mean"] *= 1.001
    assert len(graphops.verify(instance, result)["differences"]) == 1


def test_probability_and_damage_are_interpolated_each():
    rows = [
        {"speed": 90, "probability": 8e-3, "damage": 700},
        {"speed": 30, "rate_per_km": 1e-3, "damage": 100},
    ]
    result = one_section(*(row | {"event": "a"} for row in rows), speed=50, time_unit="s")
    assert (result["accident_probability"], result["expected_damage"]) == approx((4e-3, 4e-3 * 300))
    assert result["running_time"] == approx(144)


def test_a_row_for_the_section_replaces_the_general_one_of_that_event_only():
    general = [{"event": event, "probability": 0.1, "damage": 1} for event in "ab"]
    result = one_section(*general, {"event": "a", "section": "A", "probability": 0.01, "damage": 1})
    assert result["sections"][0]["events"] == {"a": 0.01, "b": 0.1}


@pytest.mark.parametrize("probability", [0, 1])
def test_an_impossible_and_a_certain_event(probability):
    sections = [{"id": name, "length": 1000, "speed": 60} for name in "AB"]
    hazards = [{"event": "a", "probability": probability, "damage": 5}]
    result = graphops.solve({"kind": "route-risk", "sections": sections, "hazards": hazards})
    assert (result["accident_probability"], result["expected_damage"]) == (probability, 5 * probability)
    assert [section["probability_share"] for section in result["sections"]] == [probability, 0]
    assert (result["damage"]["given_accident"] is None) == (probability == 0)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,,,1.5,,1", "hazards.csv:2: probability"),
        ("a,,,-0.1,,1", "hazards.csv:2: probability"),
        ("a,,,0.6,,1\nb,B,,0.5,,1", 'sections.csv:3: .*section "B" sum to 1.1 at 80 km/h'),
        ("a,,,,0.3,1", 'sections.csv:3: .*section "B" sum to 1.2'),
        ("a,,30,0.1,,1\na,,70,0.2,,1", "sections.csv:3: speed: 80 km/h .* cover 30 to 70"),
        ("a,,,0.1,0.1,1", "hazards.csv:2: probability: give one of"),
        ("a,,,,,1", "hazards.csv:2: probability: give one of"),
        ("a,C,,0.1,,1", 'hazards.csv:2: section: "C" is not a section'),
        ("a,,,0.1,,1\na,,,0.2,,1", "hazards.csv:3: .*an earlier row"),
        ("a,,,0.1,,1\na,,60,0.2,,1", "hazards.csv:3: speed: .*with and without"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, message):
    (tmp_path / "sections.csv").write_text("id,length,speed\nA,1000,60\nB,4000,80\n")
    (tmp_path / "hazards.csv").write_text(f"event,section,speed,probability,rate_per_km,damage\n{rows}\n")
    (tmp_path / "instance.yaml").write_text(
        "{kind: route-risk, sections: sections.csv, hazards: hazards.csv}"
    )
    with pytest.raises(graphops.InputError, match=message):
        graphops.load(tmp_path)
