"""The choice of speeds as a MILP, and damages of very different sizes under both methods."""

import random

import highspy
import pytest
from pytest import approx

import graphops
from tests.kinds.risk.routes import SPEEDS, exact_profiles, tiny_route
from tests.paths import ROOT

INSTANCES = ROOT / "instances" / "route-risk"
GOALS = {"accident-probability": 1, "expected-damage": 2}


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("scale", [0.45, 1e-9])
@pytest.mark.parametrize("minimize", GOALS)
def test_plans_and_bounds_hold_beside_a_risk_1e12_times_the_rest(method, scale, minimize):
    for seed in range(6):
        draw, route = random.Random(seed), tiny_route(seed, scale, sections=4)
        # Every third route stays as it is.
        huge = draw.sample(route["hazards"], seed % 3)
        for hazard in route["hazards"] if huge else ():
            if minimize == "expected-damage":
                hazard["damage"] *= 1e12 if hazard in huge else 1
            else:
                hazard["probability"] *= 1 if hazard in huge else 1e-12
        profiles = exact_profiles(route)
        limit = draw.choice(list(profiles.values()))[0]
        least = float(min(figures[GOALS[minimize]] for figures in profiles.values() if figures[0] <= limit))
        optimize = {"minimize": minimize, "max_time": float(limit), "speeds": list(SPEEDS)}
        result = graphops.solve(route | {"optimize": optimize}, method=method)
        assert (result["status"], result["objective"]) == ("optimal", approx(least, rel=1e-6, abs=0))
        assert result["bound"] <= least * (1 + 1e-9)
        assert (result["run"]["milps_solved"] > 0) == (method == "milp")


@pytest.mark.parametrize("name", ["starter", "freight-train"])
def test_milp_and_the_written_model_reach_the_objective_of_auto(name, tmp_path):
    best = graphops.solve(INSTANCES / name, frontier=1, write_model=tmp_path / "speeds.lp")["objective"]
    result = graphops.solve(INSTANCES / name, frontier=1, method="milp")
    assert (result["status"], result["objective"]) == ("optimal", approx(best, rel=1e-6))
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0)
    solver.readModel(str(tmp_path / "speeds.lp"))
    solver.run()
    power = (tmp_path / "speeds.lp").read_text().split("risk_times_1e")[1].split(":")[0]
    assert solver.getObjectiveValue() / 10 ** int(power) == approx(best, rel=1e-6)


def test_a_model_needs_speeds_to_choose_from(tmp_path):
    with pytest.raises(graphops.InputError, match="--write-model needs the speeds"):
        graphops.solve(INSTANCES / "given-speeds", write_model=tmp_path / "speeds.lp")
