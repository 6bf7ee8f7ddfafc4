"""The engine against answers that share no code with it."""

import json

import pytest

import graphops
from graphops.core.control import Control
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.pricing import Pricer
from tests.kinds.network.brute import best, tiny_instance
from tests.kinds.network.column_generation.crowds import context_of, crowded_instance, optimum
from tests.kinds.network.disruptions import disrupted, tiny_orders, tiny_replan
from tests.kinds.network.flow.test_flow import with_wide_costs
from tests.paths import CASES


def follow(instance, shortfall, objective):
    """Run to the end, checking after every round that no bound has passed the known optimum."""
    with context_of(instance) as context:
        planner = Planner(context, context.capacity, Control())
        shortfall = round(shortfall / context.commodities.shortfall_unit)
        for _ in range(200):
            assert planner.shortfall_bound <= shortfall
            assert planner.bound(shortfall) <= objective * (1 + 1e-9) + 1e-9
            if planner.within(1e-6):
                break
            planner.step(Control(), 1e-6)
        assert planner.answer().status == "optimal"
        assert planner.value() == (shortfall, pytest.approx(objective))


def check_result(instance):
    """The whole command's result, which has passed the checker, is the optimum."""
    (shortfall, objective), result = best(graphops.load(instance)), graphops.solve(instance)
    assert (result["status"], result["shortfall"]) == ("optimal", pytest.approx(shortfall))
    assert result["objective"] == pytest.approx(objective)
    assert result["bound"] <= objective * (1 + 1e-9)
    assert "not_placed" not in [lot["reason_code"] for lot in result["cargo"]]
    return result


@pytest.mark.parametrize(
    "case", [*sorted(CASES.glob("schedule/*")), *sorted(CASES.glob("network-window/*"))], ids=lambda c: c.name
)
def test_a_case_gives_what_is_expected(case):
    expected, result = json.loads((case / "expected.json").read_text()), graphops.solve(case)
    assert {key: result[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize("make", [tiny_instance, tiny_orders, tiny_replan])
@pytest.mark.parametrize("seed", range(80))
def test_tiny_instances_equal_brute_force(make, seed):
    instance = make(seed)
    follow(instance, *best(graphops.load(instance)))


@pytest.mark.parametrize("seed", range(30))
def test_a_chain_of_replans_equals_brute_force(seed):
    instance = tiny_orders(seed, lenient=seed % 3 > 0, legs=22)
    result = check_result(instance)
    for turn in range(2):
        result = check_result(disrupted(instance, result, 10 * seed + turn))


@pytest.mark.parametrize("seed", range(10))
def test_a_replan_with_no_event_changes_nothing_though_changes_are_free(seed):
    instance = crowded_instance(seed, lots=12)
    plan = graphops.solve(instance)
    again = graphops.solve(instance | {"replan": {"plan": plan, "now": 0, "change_cost": 0}})
    assert (again["changed"], again["objective"]) == (0, pytest.approx(plan["objective"]))


@pytest.mark.parametrize("seed", range(20))
def test_identical_lots_equal_brute_force(seed):
    instance = tiny_orders(seed, cargo=2, lenient=True) | {"dwell": []}
    instance["cargo"] = [lot | {"id": f"{lot['id']}-{n}"} for n in range(3) for lot in instance["cargo"]]
    check_result(disrupted(instance, check_result(instance), seed))


@pytest.mark.parametrize("seed", range(20))
def test_costs_that_span_twelve_orders_give_no_false_proof(seed):
    instance = with_wide_costs(tiny_instance(seed, lenient=True), seed)
    check_result(instance)


def test_a_false_bound_is_loud(monkeypatch):
    honest = Pricer.cheapest

    def overstated(*arguments):
        priced = honest(*arguments)
        return priced._replace(bound=1.5 * priced.bound)

    monkeypatch.setattr(Pricer, "cheapest", overstated)
    with pytest.raises(graphops.SolverError, match="is false"):
        graphops.solve(crowded_instance(0))


@pytest.mark.parametrize("make", [tiny_instance, tiny_orders])
@pytest.mark.parametrize("seed", range(40))
def test_tiny_windows_equal_brute_force(make, seed):
    check_result(make(seed, window=True))


@pytest.mark.parametrize("strict", [False, True], ids=["all may wait", "refusals"])
@pytest.mark.parametrize("seed", range(6))
def test_crowded_instances_equal_a_milp_over_every_itinerary(seed, strict):
    instance = crowded_instance(seed, strict=strict)
    follow(instance, *optimum(instance))


def test_the_same_seed_gives_the_same_result_on_any_number_of_cores():
    instance = crowded_instance(3, lots=60)
    first, second = (graphops.solve(instance, gap=0.002, seed=7, threads=threads) for threads in (1, 3))
    assert first["gap"] <= 0.002
    assert first | {"run": None} == second | {"run": None}


def test_no_cargo_gives_an_empty_plan():
    result = graphops.solve(crowded_instance(0, lots=0))
    assert (result["status"], result["objective"], result["cargo"], result["loads"]) == ("optimal", 0, [], [])


def test_no_legs_leaves_cargo_waiting_on_its_estimate():
    # It waits 100 - 10 at its origin, and has 30 to go.
    result = graphops.solve(
        {
            "kind": "schedule",
            "horizon": 100,
            "legs": [],
            "nodes": [{"id": "A"}, {"id": "B"}],
            "estimates": [{"from": "A", "to": "B", "travel": 30}],
            "cargo": [{"id": "x", "origin": "A", "destination": "B", "ready": 10, "weight": 1}],
        }
    )
    assert (result["status"], result["objective"]) == ("optimal", 120)
    # It is charged by the estimate, but no leg can take it, so no arrival is promised.
    assert (result["components"]["remaining"], result["cargo"][0]["expected_arrival"]) == (30, None)


def test_an_interrupted_run_still_has_a_checked_plan():
    from graphops.solving import solve_instance

    control = Control()
    control.interrupt.set()
    result = solve_instance(graphops.load(crowded_instance(2)), control)
    assert (result.status, result.refused) == ("feasible", 0)
    assert result.components.undelivered < 30


def test_the_written_model_has_the_plan_as_its_optimum(tmp_path):
    import highspy

    result = graphops.solve(crowded_instance(4, lots=15), write_model=tmp_path / "model.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(result["objective"])


def test_a_proven_optimum_is_not_taken_as_a_bound_on_plans_that_refuse_more():
    # A window may force more refusals than the open network has, and still leans on its bounds.
    for seed in range(6):
        with context_of(crowded_instance(seed)) as context:
            planner = Planner(context, context.capacity, Control())
            while not planner.within(1e-6):
                planner.step(Control(), 1e-6)
            assert planner.bound(1) <= planner.value()[1] - planner.plan.columns["cost"].max()


def test_identical_lots_refuse_the_known_least():
    result = graphops.solve(CASES.parents[1] / "benchmarks/instances/identical-lots", time_limit=120)
    assert (result["status"], result["refused"], result["shortfall_bound"]) == ("optimal", 234, 234)
