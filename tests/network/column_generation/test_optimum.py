"""The engine against answers that share no code with it."""

import json
from pathlib import Path

import pytest

import graphops
from graphops.control import Control
from graphops.network.column_generation import cost_to_go
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.planner import Planner
from tests.network.brute import best, tiny_instance
from tests.network.column_generation.crowds import crowded_instance, optimum

CASES = Path(__file__).parents[2] / "cases"


def follow(instance, refused, objective):
    """Run to the end, checking after every round that no bound has passed the known optimum."""
    with SolveContext(graphops.load(instance)) as context:
        planner = Planner(context, context.timetable.capacity, Control())
        for _ in range(200):
            assert planner.refused_bound <= refused
            assert planner.bound(refused) <= objective * (1 + 1e-9) + 1e-9
            if planner.within(1e-6):
                break
            planner.step(Control(), 1e-6)
        assert planner.answer().status == "optimal"
        assert planner.value() == (refused, pytest.approx(objective))


@pytest.mark.parametrize(
    "case", [*sorted(CASES.glob("schedule/*")), *sorted(CASES.glob("network-window/*"))], ids=lambda c: c.name
)
def test_a_case_gives_what_is_expected(case):
    expected, result = json.loads((case / "expected.json").read_text()), graphops.solve(case)
    assert {key: result[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_tiny_instances_equal_brute_force(first):
    for seed in range(first, first + 50):
        instance = tiny_instance(seed)
        follow(instance, *best(instance))


@pytest.mark.parametrize("first", range(0, 120, 40))
def test_tiny_windows_equal_brute_force(first):
    for seed in range(first, first + 40):
        instance = tiny_instance(seed, window=True)
        (refused, objective), result = best(instance), graphops.solve(instance)
        assert (result["status"], result["refused"]) == ("optimal", refused), seed
        assert result["objective"] == pytest.approx(objective), seed
        assert result["bound"] <= objective * (1 + 1e-9), seed


@pytest.mark.parametrize("strict", [False, True], ids=["all may wait", "refusals"])
@pytest.mark.parametrize("seed", range(6))
def test_crowded_instances_equal_a_milp_over_every_itinerary(seed, strict):
    instance = crowded_instance(seed, strict=strict)
    follow(instance, *optimum(instance))


def test_goals_with_no_table_of_their_own_give_the_same_optimum(monkeypatch):
    instance = crowded_instance(1)
    monkeypatch.setattr(cost_to_go, "TABLE_BYTES", 16 * len(instance["legs"]) + 1)
    follow(instance, *optimum(instance))


def test_the_same_seed_gives_the_same_result():
    first, second = (graphops.solve(crowded_instance(3, lots=60), gap=0.002, seed=7) for _ in range(2))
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
    assert result["cargo"][0]["expected_arrival"] == 130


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
        with SolveContext(graphops.load(crowded_instance(seed))) as context:
            planner = Planner(context, context.timetable.capacity, Control())
            while not planner.within(1e-6):
                planner.step(Control(), 1e-6)
            assert planner.bound(1) <= planner.value()[1] - context.pool.cost[planner.plan].max()
