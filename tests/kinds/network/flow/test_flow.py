"""The flow formulation against exhaustive search, and against `auto`."""

import json
import random

import highspy
import pytest

from graphops import InputError, SolverError, load, solve, verify
from graphops.core.control import Control
from graphops.kinds.network import methods
from graphops.kinds.network.flow import graph, search
from graphops.solvers.milp.export import write_model
from tests.kinds.network.brute import best, tiny_instance
from tests.kinds.network.disruptions import tiny_orders, tiny_replan
from tests.kinds.network.in_process import (
    WHOLE,
    by_flow,
    by_rolling,
    by_stages,
    checked,
    for_stages,
    works_of,
)
from tests.paths import ROOT

MAKERS = {
    "plain": tiny_instance,
    "window": lambda seed: tiny_instance(seed, window=True),
    "orders": tiny_orders,
    "orders and window": lambda seed: tiny_orders(seed, window=True),
    "replan": tiny_replan,
}


def rank(instance, answer):
    """(shortfall, objective) by the checker, which must find no fault."""
    cargo = [
        {
            "id": lot.id,
            **({"status": "refused"} if rows is None else {"legs": [instance.legs[k].id for k in rows]}),
        }
        for lot, rows in zip(instance.cargo, answer.itineraries, strict=True)
    ]
    verdict = verify(instance, {"cargo": cargo, **works_of(instance, answer)})
    assert verdict["violations"] == []
    return verdict["shortfall"], verdict["objective"]


def check_against_exhaustive_search(instance):
    answers = []
    answers.append(by_flow(instance, answers.append))
    shortfall, objective = best(instance)
    assert (answers[-1].status, rank(instance, answers[-1])) == (
        "optimal",
        pytest.approx((shortfall, objective)),
    )
    for answer in answers:
        assert rank(instance, answer)[0] >= shortfall - 1e-9 >= answer.shortfall_bound - 2e-9
        assert answer.bound <= objective * (1 + 1e-9)
        assert answer.refused_bound <= answers[-1].itineraries.refused.sum()


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize("seed", range(24))
def test_flow_equals_exhaustive_search_and_each_answer_on_the_way_is_true(seed, kind, monkeypatch):
    # From one arc, even these instances take several rounds of widening.
    monkeypatch.setattr(search, "FIRST_ARCS", 1 if seed % 3 else 1000)
    check_against_exhaustive_search(load(MAKERS[kind](seed)))


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize("seed", range(4))
def test_the_written_model_has_the_same_optimum(seed, kind, tmp_path):
    instance = load(MAKERS[kind](seed)).with_options(formulation="flow")
    model = methods.build_model(instance)
    write_model(model, tmp_path / "flow.lp", Control())
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(tmp_path / "flow.lp"))
    highs.run()
    shortfall, objective = best(instance)
    assert highs.getInfo().objective_function_value == pytest.approx(
        objective + model.penalty.value * shortfall
    )


def with_wide_costs(mapping, seed):
    """One leg's cost, or one weight, dwarfs the rest."""
    rng = random.Random(seed)
    weights = mapping.get("weights") or {"moving": 1, "dwell": 1, "origin_wait": 1, "remaining": 1}
    legs = [leg | {"cost": round(rng.random(), 5)} for leg in mapping["legs"]]
    if seed % 2:
        rng.choice(legs)["cost"] = 1e12
    return mapping | {
        "legs": legs,
        "weights": weights | {"cost": 1} | ({} if seed % 2 else {"undelivered": 1e12}),
    }


@pytest.mark.parametrize("method", [by_flow, by_stages, by_rolling])
@pytest.mark.parametrize("seed", range(16))
def test_costs_that_span_twelve_orders_give_no_false_proof(seed, method):
    mapping = for_stages(seed, False).model_dump(by_alias=True, exclude_unset=True)
    instance = load(with_wide_costs(mapping, seed)).with_options(**WHOLE)
    (refused, objective), answer = best(instance), method(instance)
    if answer.status == "infeasible":
        assert refused
    else:
        assert answer.bound is None or answer.bound <= objective * (1 + 1e-9)
        assert answer.status != "optimal" or checked(instance, answer) == (refused, pytest.approx(objective))
    assert answer.status == "optimal" or refused


@pytest.mark.parametrize("folder", ["schedule/starter", "network-window/starter", "schedule/refusals"])
def test_milp_reaches_the_objective_of_auto_on_the_examples(folder):
    expected = json.loads((ROOT / "instances" / folder / "expected.json").read_text())
    result = solve(ROOT / "instances" / folder, method="milp", formulation="flow", time_limit=600)
    assert (result["status"], result["objective"]) == ("optimal", pytest.approx(expected["objective"]))
    assert result["run"]["milps_solved"] > 0


def test_stages_is_the_default_where_it_applies_and_needs_no_max_legs():
    assert methods.formulation_of(load(ROOT / "instances/schedule/starter")) == "flow"
    for seed in range(8):
        instance = load(tiny_instance(seed, trips=False, max_legs=False, lenient=True))
        assert methods.formulation_of(instance) == "stages"
        (refused, objective), answer = best(instance), by_stages(instance)
        assert answer.status == "infeasible" if refused else answer.bound == pytest.approx(objective)


def test_the_rolling_algorithm_declines_orders():
    mapping = tiny_instance(0) | {"version": 2}
    mapping["cargo"][0]["priority"] = "high"
    with pytest.raises(InputError, match="does not take priorities"):
        solve(mapping, method="decompose")


def test_a_model_that_outgrows_its_limit_keeps_its_plan_and_says_so(monkeypatch):
    instance = load(ROOT / "instances/schedule/starter")
    monkeypatch.setattr(search, "MOST_ARCS", 10)
    answer = by_flow(instance)
    assert (answer.status, "outgrew" in answer.warnings[0]) == ("feasible", True)
    assert rank(instance, answer)[1] > answer.bound > 0
    with pytest.raises(InputError, match="too big to build"):
        methods.build_model(instance)


def test_a_false_bound_is_loud(monkeypatch):
    honest = graph.TimeExpandedNetwork.cheapest

    def overstated(*arguments):
        cost, path = honest(*arguments)
        return 1.5 * cost, path

    monkeypatch.setattr(graph.TimeExpandedNetwork, "cheapest", overstated)
    with pytest.raises(SolverError, match="is false"):
        by_flow(load(ROOT / "instances/schedule/starter"))
