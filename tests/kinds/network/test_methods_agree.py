"""The source's methods beside `auto`, and through the public interface with their workers."""

import json

import pytest

from graphops import InputError, load, solve, verify
from graphops.core.control import Control
from graphops.kinds.network import methods
from graphops.kinds.network.model import NetworkModel
from graphops.kinds.network.thesis.rolling import solve as decompose
from graphops.schema.network.schedule import Schedule
from tests.kinds.network.brute import tiny_instance
from tests.kinds.network.in_process import WHOLE, by_rolling, by_stages, checked, for_stages
from tests.paths import ROOT

STAGE_MODEL = ROOT / "instances/schedule/stage-model"
ONE_TRACK = ROOT / "instances/network-window/one-track"
TINY = ROOT / "benchmarks/instances/schedule-tiny"


def expected(folder):
    return json.loads((folder / "expected.json").read_text())["objective"]


@pytest.mark.parametrize("window", [False, True])
@pytest.mark.parametrize("seed", range(100, 120))
def test_milp_equals_auto_where_nobody_is_refused(seed, window):
    instance = for_stages(seed, window)
    auto, answer = solve(instance), by_stages(instance)
    assert (auto["status"], answer.status) == ("optimal", "infeasible" if auto["refused"] else "optimal")
    if not auto["refused"]:
        assert checked(instance, answer) == (0, pytest.approx(auto["objective"]))


@pytest.mark.parametrize("seed", range(20))
def test_decompose_as_one_problem_equals_auto_beyond_the_reach_of_exhaustive_search(seed):
    mapping = tiny_instance(seed, lenient=True, cargo=10, legs=50) | {"dwell": []}
    carried = [entry["status"] != "refused" for entry in solve(mapping)["cargo"]]
    mapping["cargo"] = [lot for lot, keep in zip(mapping["cargo"], carried, strict=True) if keep]
    instance = load(mapping)
    auto, answer = solve(instance), by_rolling(instance.with_options(**WHOLE))
    assert (answer.status, checked(instance, answer)) == ("optimal", (0, pytest.approx(auto["objective"])))


def test_decompose_as_one_problem_reaches_the_known_optimum_of_the_tiny_benchmark():
    result = solve(TINY, method="decompose", time_limit=600, **WHOLE)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(9301.595))


@pytest.mark.parametrize(("folder", "form"), [(STAGE_MODEL, "lp"), (ONE_TRACK, "mps")])
def test_milp_solves_the_example_and_writes_a_model_with_the_same_optimum(folder, form, tmp_path):
    import highspy

    result = solve(folder, method="milp", write_model=(path := tmp_path / f"model.{form}"))
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(expected(folder)))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(expected(folder))


def test_milp_takes_another_solver():
    pytest.importorskip("pyscipopt")
    assert solve(STAGE_MODEL, solver="scip")["objective"] == pytest.approx(expected(STAGE_MODEL))


@pytest.mark.parametrize("seed", range(12))
def test_sequential_plans_with_the_engine_pass_verify_and_never_beat_auto(seed):
    instance = load(tiny_instance(seed, window=True))
    result, auto = solve(instance, method="sequential"), solve(instance)
    assert verify(instance, result)["valid"]
    assert (result["refused"], result["objective"] + 1e-6) >= (auto["refused"], auto["objective"])


def test_sequential_plans_with_the_rolling_algorithm_when_given_its_options():
    result = solve(ONE_TRACK, method="sequential", periods=2)
    assert verify(ONE_TRACK, result)["valid"] and result["objective"] >= expected(ONE_TRACK)


def test_interrupted_milp_does_not_claim_infeasibility():
    control = Control(600, on_progress=lambda _: control.interrupt.set())
    answer = methods.solve(NetworkModel(load(TINY).with_options(method="milp")), control)
    assert (answer.status, answer.itineraries) == ("timeout", None)


def test_decompose_with_no_time_still_has_a_valid_plan():
    instance = load(TINY)
    answer = decompose.solve_rolling(NetworkModel(instance), Control(0))
    assert checked(instance, answer)[0] == 0 and "40 of 40 cargo" in answer.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duration": 61, "earliest": 0, "latest": 60}, "longer than the window's range"),
        ({"close": [{"from": "A", "to": "Z"}]}, 'no leg runs between "A" and "Z"'),
    ],
)
def test_an_impossible_window_is_an_input_error(change, message):
    mapping = tiny_instance(0, window=True)
    mapping["nodes"].append({"id": "Z"})
    mapping["window"] |= change
    with pytest.raises(InputError, match=message):
        solve(mapping)


@pytest.mark.parametrize("method", ["auto", "milp", "decompose"])
def test_every_method_declines_a_rule_that_it_has_not_declared(method):
    class WithCurfew(Schedule):
        curfew: float | None = None

    instance = WithCurfew.model_validate({"kind": "schedule", "horizon": 9, "legs": [], "cargo": []})
    methods.check_method(instance.with_options(method=method))
    with pytest.raises(InputError, match="does not take `curfew`"):
        methods.check_method(instance.model_copy(update={"curfew": 5.0}).with_options(method=method))
