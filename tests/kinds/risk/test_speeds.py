"""The choice of speeds, against exhaustive search."""

import random

import numpy as np
import pytest
from pytest import approx

import graphops
from benchmarks import safety_data
from graphops.core.control import Control
from graphops.kinds.risk import pareto_dp
from graphops.kinds.risk.lagrangian import SpeedStage, TimePriceBound, plan_of, value_grids
from tests.kinds.risk.routes import SPEEDS, exact_profiles, tiny_route

GOALS = {"accident-probability": 1, "expected-damage": 2}


def choose(route, max_time, minimize="expected-damage", speeds=SPEEDS, **options):
    optimize = {"minimize": minimize, "max_time": max_time, "speeds": list(speeds)}
    return graphops.solve(route | {"optimize": optimize}, **options)


@pytest.mark.parametrize("scale", [0.45, 1e-3, 1e-12])
@pytest.mark.parametrize("minimize", GOALS)
def test_speeds_are_the_best_of_all_profiles(scale, minimize):
    for seed in range(20):
        route = tiny_route(seed, scale)
        profiles = exact_profiles(route)
        # A limit that some profile meets exactly is the hardest on rounding.
        limit = random.Random(seed).choice(list(profiles.values()))[0]
        least = min(figures[GOALS[minimize]] for figures in profiles.values() if figures[0] <= limit)
        result = choose(route, float(limit), minimize)
        chosen = profiles[tuple(section["speed"] for section in result["sections"])]
        assert result["status"] == "optimal"
        assert chosen[0] <= limit and chosen[GOALS[minimize]] == least
        assert (result["objective"], result["bound"]) == approx((float(least),) * 2, rel=1e-12, abs=0)
        assert result["given"]["objective"] == approx(
            float(profiles[(60,) * 5][GOALS[minimize]]), rel=1e-12, abs=0
        )


@pytest.mark.parametrize("scale", [0.3, 1e-12])
def test_bounds_stay_true_when_fronts_are_thinned_and_grids_coarse(monkeypatch, scale):
    monkeypatch.setattr(pareto_dp, "_FIRST_STATES", 1)
    monkeypatch.setattr(pareto_dp, "_WIDEST", 1)
    unproven = 0
    for seed in range(30):
        draw = np.random.default_rng(seed)
        lengths = draw.uniform(1, 2, 12)
        stages = [
            SpeedStage(
                x * np.arange(2), x * scale * np.array([1, 0.5]), 1 - x * scale * np.array([0.2, 0.15])
            )
            for x in lengths
        ]
        every = (np.arange(2**12)[:, None] >> np.arange(12)) & 1
        risk, slack = np.zeros(len(every)), lengths.sum() * draw.uniform(0.2, 0.8)
        for stage, choice in zip(stages[::-1], every.T[::-1], strict=True):
            risk = stage.loss[choice] + stage.survival[choice] * risk
        least = risk[every @ lengths <= slack].min()
        found = pareto_dp.least_risk(stages, slack, 1e-9, 0, Control(), plan_of(stages, [0] * 12))
        assert found.bound <= least <= found.plan.risk and found.plan.delay <= slack
        assert TimePriceBound(stages, value_grids(stages, 3), scale / 3).root_bound(slack) <= least
        unproven += found.bound < found.plan.risk
    assert unproven


def test_a_long_route_agrees_with_a_table_over_whole_seconds():
    """At these speeds and lengths every time is a whole number of seconds."""
    speeds, sections = (30, 40, 50, 60, 90, 100), safety_data.sections(120, seed=3, step=500)
    route = {"kind": "route-risk", "sections": sections, "hazards": safety_data.hazards(sections, 1e-4, 0)}
    limit = int(sum(section["length"] for section in sections) * 3.6 / 63)
    least = np.zeros(limit + 1)
    for section in reversed(sections):
        before = np.full(limit + 1, np.inf)
        for speed in speeds:
            seconds, chance = (
                section["length"] * 36 // (10 * speed),
                1e-7 * section["length"] * (speed / 60) ** 1.5,
            )
            risk = chance * 2000 * speed + (1 - chance) * least[:-seconds]
            before[seconds:] = np.minimum(before[seconds:], risk)
        least = before
    result = choose(route | {"time_unit": "s"}, limit, speeds=speeds, gap=0)
    assert (result["objective"], result["bound"]) == approx((least[-1],) * 2, rel=1e-11)


def test_the_unit_of_money_does_not_change_the_speeds():
    sections = safety_data.sections(60)
    hazards = safety_data.hazards(sections, 1e-12, 0.4)
    profiles = []
    for unit in (1, 1e6, 1e-6):
        rows = [row | {"damage": row["damage"] * unit} for row in hazards]
        result = choose(
            {"kind": "route-risk", "sections": sections, "hazards": rows}, 430, speeds=safety_data.SPEEDS
        )
        profiles.append([section["speed"] for section in result["sections"]])
    assert profiles[0] == profiles[1] == profiles[2] and len(set(profiles[0])) > 1


def test_a_time_that_cannot_be_met_is_infeasible_with_the_least_time():
    route = tiny_route(3, 1e-9)
    least = float(min(time for time, _, _ in exact_profiles(route).values()))
    result = choose(route, least * (1 - 1e-8))
    assert (result["status"], result["objective"], result["least_time"]) == (
        "infeasible",
        None,
        approx(least),
    )
    stated = float(result["reason"].split("least possible time is ")[1].split()[0])
    assert choose(route, stated)["running_time"] == approx(least)


@pytest.mark.parametrize("minimize", GOALS)
def test_each_point_of_the_frontier_is_best_for_its_time(minimize):
    route = tiny_route(4, 1e-12)
    profiles = [
        (float(figures[0]), float(figures[GOALS[minimize]])) for figures in exact_profiles(route).values()
    ]
    result = choose(route, None, minimize, frontier=7)
    points = result["frontier"]
    assert len(points) == 7 and points[0]["max_time"] == approx(min(profiles)[0])
    assert (
        points[-1]["objective"]
        == result["objective"]
        == approx(min(r for _, r in profiles), rel=1e-12, abs=0)
    )
    for point in points:
        least = min(risk for time, risk in profiles if time <= point["max_time"] + 1e-9)
        assert (point["status"], point["objective"]) == ("optimal", approx(least, rel=1e-12, abs=0))


def test_with_no_time_left_there_is_still_a_plan_and_a_true_bound():
    route = tiny_route(5, 1e-6)
    limit = choose(route, None)["least_time"] * 1.2
    hurried, best = choose(route, limit, time_limit=1e-9), choose(route, limit)
    assert hurried["status"] == "feasible"
    assert hurried["bound"] < best["objective"] < hurried["objective"]


def test_speeds_and_frontiers_that_cannot_be_offered():
    route = tiny_route(1, 1e-6)
    with pytest.raises(graphops.InputError, match=r"120 km/h, which optimize\.speeds offers"):
        choose(route, 99, speeds=[60, 120])
    with pytest.raises(graphops.InputError, match="a frontier needs the speeds"):
        graphops.solve(route, frontier=3)
    route["sections"][0] |= {"min_speed": 50, "max_speed": 70}
    with pytest.raises(graphops.InputError, match='within the limits of section "S0"'):
        choose(route, 99, speeds=[45, 90])
