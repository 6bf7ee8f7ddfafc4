"""`--write-model`, as other solvers' programs read it."""

import re
import shutil
import subprocess

import pyomo.environ as pyo
import pytest

import graphops
from graphops.core.control import Control
from graphops.core.kinds import KINDS
from graphops.solvers.milp import MilpSettings, solve_model
from graphops.solvers.milp.export import export_model, write_model
from tests.paths import CASES


def by_glpsol(path):
    report = path.with_suffix(".txt")
    form = {".mps": "--freemps", ".lp": "--lp"}[path.suffix]
    subprocess.run(["glpsol", form, path, "-o", report], check=True, capture_output=True)
    return float(re.search(r"OPTIMAL\nObjective:.* = (\S+)", report.read_text())[1])


def by_cbc(path):
    report = path.with_suffix(".txt")
    subprocess.run(["cbc", path, "solve", "solution", report], check=True, capture_output=True)
    return float(re.match(r"Optimal - objective value (\S+)", report.read_text())[1])


def awkward_model():
    """Names that are long, foreign or alike; a constant; free and whole variables. The most is 175."""
    model = pyo.ConcreteModel("a name with spaces")
    names = ["путь", "ветка", "круг", "a b", "a_b", "x" * 300, "x" * 301]
    model.takes = pyo.Var(names, domain=pyo.Binary)
    model.whole = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.below = pyo.Var(bounds=(None, -3))
    model.most = pyo.Constraint(names, rule=lambda m, name: m.takes[name] + m.whole <= 11.5)
    model.between = pyo.Constraint(expr=(-20, model.below, -5))
    value = 5 * sum(model.takes.values()) + model.whole - model.below + 110
    model.value = pyo.Objective(expr=value, sense=pyo.maximize)
    return model


@pytest.fixture(params=[("glpsol", by_glpsol), ("cbc", by_cbc)], ids=lambda pair: pair[0])
def optimum_of(request):
    program, solve = request.param
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return solve


@pytest.mark.parametrize(("suffix", "value"), [(".mps", -175), (".lp", 175)])
def test_a_maximum_is_kept_or_negated_with_a_warning(optimum_of, tmp_path, suffix, value):
    model, warnings = awkward_model(), []
    write_model(model, tmp_path / f"m{suffix}", Control(on_warning=warnings.append))
    assert optimum_of(tmp_path / f"m{suffix}") == value
    assert ["negative" in warning for warning in warnings] == ([True] if value < 0 else [])
    assert solve_model(model, Control(), MilpSettings()).objective == 175


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("kind", ["schedule", "station-route", "station-window", "crossing-invest"])
def test_each_kinds_model_has_the_same_optimum_elsewhere(optimum_of, tmp_path, kind, suffix):
    model, warnings = KINDS[kind].part("model")(graphops.load(CASES / kind / "case-01")), []
    write_model(model, tmp_path / f"m{suffix}", Control(on_warning=warnings.append))
    best = solve_model(model, Control(), MilpSettings()).objective
    assert optimum_of(tmp_path / f"m{suffix}") == pytest.approx(-best if warnings else best)


def broken_model():
    raise KeyError("leg")


@pytest.mark.parametrize(("build", "cause"), [(pyo.ConcreteModel, "is empty"), (broken_model, "KeyError")])
def test_a_failure_is_a_warning_and_keeps_the_old_file(tmp_path, build, cause):
    (path := tmp_path / "m.mps").write_text("old")
    warnings = []
    export_model(build, path=path, control=Control(on_warning=warnings.append), in_process=True)
    assert (len(warnings), path.read_text(), list(tmp_path.iterdir())) == (1, "old", [path])
    assert cause in warnings[0]


@pytest.mark.parametrize("options", [{}, {"method": "milp", "formulation": "flow"}, {"method": "decompose"}])
def test_a_plan_that_refuses_its_only_lot_is_kept_whatever_becomes_of_the_model(tmp_path, options):
    leg = {"id": "l1", "from": "A", "to": "B", "depart": 0, "arrive": 10, "capacity": 1}
    lot = {"id": "x", "origin": "A", "destination": "B", "ready": 0, "weight": 5, "max_wait": 5}
    instance = {"kind": "schedule", "horizon": 100, "legs": [leg], "cargo": [lot]}
    result = graphops.solve(instance, write_model=tmp_path / "m.mps", **options)
    warnings = " ".join(result["warnings"])
    assert (result["refused"], "a fault" in warnings) == (1, False)
    assert (tmp_path / "m.mps").exists() != ("m.mps was not written" in warnings)
