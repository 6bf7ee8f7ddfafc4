"""`--solver`: Pyomo models in solvers other than the built-in one."""

import json

import numpy as np
import pyomo.environ as pyo
import pytest

import graphops
from graphops.core.control import Control
from graphops.errors import InputError
from graphops.solvers.drivers import catalogue
from graphops.solvers.drivers.attempt import Loaded
from graphops.solvers.milp import MilpSettings, solve_model
from graphops.solvers.workers.worker import Worker
from tests.paths import CASES

others = pytest.mark.parametrize("solver", [name for name in catalogue.installed() if name != "highs"])


def knapsack(scale=1.0):
    # Within a weight of 7, the best are the second and third items: 7 + 6, and 100 more.
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.Binary)
    model.idle = pyo.Var(bounds=(2, 3))
    model.weight = pyo.Constraint(
        expr=scale * (5 * model.x[0] + 4 * model.x[1] + 3 * model.x[2]) <= scale * 7
    )
    value = 10 * model.x[0] + 7 * model.x[1] + 6 * model.x[2] + 100
    model.value = pyo.Objective(expr=scale * value, sense=pyo.maximize)
    return model


@others
@pytest.mark.parametrize("scale", [1.0, 1e-11])
def test_the_optimum_is_loaded_and_nothing_is_printed(solver, scale, capfd):
    model = knapsack(scale)
    outcome = solve_model(model, Control(), MilpSettings(solver=solver))
    assert outcome.status == "optimal"
    assert (outcome.objective / scale, outcome.bound / scale) == pytest.approx((113, 113))
    assert [x.value for x in model.x.values()] == [0, 1, 1]
    assert model.idle.value == 2
    assert capfd.readouterr() == ("", "")


@others
def test_infeasible_and_unbounded(solver):
    model = knapsack()
    model.all_three = pyo.Constraint(expr=sum(model.x.values()) == 3)
    assert solve_model(model, Control(), MilpSettings(solver=solver)).status == "infeasible"
    model = knapsack()
    model.free = pyo.Var()
    model.value.expr += model.free
    assert solve_model(model, Control(), MilpSettings(solver=solver)).status == "unbounded"


@others
def test_a_bound_from_a_wide_gap_is_true(solver):
    outcome = solve_model(knapsack(), Control(), MilpSettings(solver=solver, gap=0.2))
    assert outcome.objective <= 113 <= outcome.bound + 1e-9 <= 1.2 * outcome.objective + 1e-6


@others
@pytest.mark.parametrize("case", ["crossing-invest/case-01", "station-window/case-01"])
def test_commands_reach_the_optimum_of_exhaustive_search(solver, case):
    expected = json.loads((CASES / case / "expected.json").read_text())
    result = graphops.solve(CASES / case, method="milp", solver=solver)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(expected["objective"]))


def test_an_interrupt_ends_a_solve_that_would_take_hours(monkeypatch):
    weights = np.random.default_rng(1).integers(0, 100, (6, 50)).tolist()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(50), domain=pyo.Binary)
    model.split = pyo.Constraint(
        range(6), rule=lambda m, i: sum(w * m.x[j] for j, w in enumerate(weights[i])) == sum(weights[i]) // 2
    )
    control = Control(time_limit=3600)
    poll = Worker.poll

    def interrupt_once_loaded(worker, wait=0.0):
        for message in poll(worker, wait):
            if isinstance(message, Loaded):
                control.interrupt.set()
            yield message

    monkeypatch.setattr(Worker, "poll", interrupt_once_loaded)
    assert solve_model(model, control, MilpSettings(solver="highs:scipy")).status == "timeout"


def test_an_unknown_solver_names_the_installed_ones():
    with pytest.raises(
        InputError, match=r'did you mean "highs"\?.*installed: highs, highs:pyomo, highs:scipy'
    ):
        catalogue.choose("hihgs")


def test_a_missing_solver_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(catalogue.drivers()["glpk"], "imports", ("no_such_package",))
    monkeypatch.setattr(catalogue.ThroughPyomo, "reaches", lambda _: False)
    with pytest.raises(InputError, match=r"not installed; to get it: pip install 'graphops\[solvers\]'"):
        catalogue.choose("glpk")


@pytest.mark.parametrize("environment", [None, "", "pyomo"])
def test_any_of_pyomos_names_for_a_solver_reaches_it(environment):
    assert catalogue.choose("appsi_highs", environment) == (catalogue.ThroughPyomo, "highs")


@pytest.mark.parametrize("name", ["ipopt", "ls", "highs:matlab"])
def test_what_cannot_prove_an_integer_optimum_is_refused(name):
    with pytest.raises(InputError):
        catalogue.choose(name)
