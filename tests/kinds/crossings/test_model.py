"""The Pyomo knapsack, with no help from the front search."""

import re

import highspy
import pytest

import graphops
from graphops.core.control import Control
from graphops.errors import InputError
from graphops.kinds.crossings.solve import build_model
from graphops.solvers.milp import MilpSettings, solve_model
from tests.kinds.crossings.oracle import evaluate, one_train_each, plans, random_instance, upgraded


def least_hazard(instance):
    return pytest.approx(
        float(min(evaluate(instance, p)["hazard"] for p, _ in plans(instance))), rel=1e-6, abs=0
    )


@pytest.mark.parametrize("magnitude", ["tiny", "real", "large"])
@pytest.mark.parametrize("seed", range(4))
def test_the_model_has_the_enumerated_optimum(seed, magnitude):
    instance = random_instance(seed, magnitude)
    model = build_model(graphops.load(instance))
    power = int(re.search(r"risk_times_1e(\d+)", " ".join(model.component_map()))[1])
    assert solve_model(model, Control(), MilpSettings(gap=0)).objective / 10**power == least_hazard(instance)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_a_written_model_solves_elsewhere(tmp_path, suffix):
    instance, path = random_instance(3, "tiny"), tmp_path / f"model.{suffix}"
    graphops.solve(instance, write_model=path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    power = int(re.search(r"risk_times_1e(\d+)", path.read_text())[1])
    assert highs.getInfo().objective_function_value / 10**power == least_hazard(instance)


def test_a_plan_that_the_solver_s_tolerance_lets_through_is_not_taken():
    crossings = [(2e-12, 5e12, 0), (3e-12, 5e12 + 1, 0), (1e-12, 5e12 - 1, 0)]
    result = graphops.solve(one_train_each(crossings, 1e13), method="milp")
    assert (result["status"], upgraded(result)) == ("optimal", ["X1", "X2"])


def test_the_solver_is_asked_even_when_nothing_can_be_bought():
    instance = one_train_each([(0.1, 5, 0)], 0)
    assert graphops.solve(instance, method="milp")["status"] == "optimal"
    with pytest.raises(InputError, match="no-such-solver"):
        graphops.solve(instance, solver="no-such-solver")
