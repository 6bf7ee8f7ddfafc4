import json
import math
import random
from decimal import Decimal

import numpy as np
import pytest

import graphops
from graphops.core.control import Control
from graphops.kinds.crossings.knapsack import solver as knapsack_solver
from graphops.solvers.workers.pool import reusing_workers
from graphops.solving import solve_instance
from tests.kinds.crossings.oracle import (
    MAGNITUDES,
    close,
    evaluate,
    inventory,
    one_train_each,
    plans,
    random_instance,
    systems,
    upgraded,
)
from tests.paths import ROOT

CASES = sorted((ROOT / "tests/cases" / "crossing-invest").iterdir())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_cases(case):
    result = graphops.solve(case)
    assert result["status"] == "optimal"
    assert result["objective"] == close(json.loads((case / "expected.json").read_text())["objective"])


@pytest.mark.parametrize("magnitude", MAGNITUDES)
@pytest.mark.parametrize("seed", range(12))
def test_plan_and_figures_match_enumeration(seed, magnitude):
    instance = random_instance(seed, magnitude)
    result = graphops.solve(instance)
    least = min(evaluate(instance, plan)["hazard"] for plan, _ in plans(instance))
    assert result["status"] == "optimal"
    assert result["objective"] == result["bound"] == (close(least) if least.is_finite() else None)
    nothing = {crossing["id"]: "signs" for crossing in instance["crossings"]}
    for stated, plan in ((result, systems(result)), (result["do_nothing"], nothing)):
        truth = evaluate(instance, plan)
        assert stated["no_collision_probability"] == close(truth["none"])
        assert stated["collision_probability"] == close(1 - truth["none"])
        assert stated["expected_collisions"] == close(truth["expected"])
        assert stated["quantile"]["chernoff"] >= stated["quantile"]["exact"] == truth["quantile"]
    for upgrade in result["upgrades"]:
        alone = evaluate(instance, {**nothing, upgrade["crossing"]: upgrade["system"]})
        avoided = evaluate(instance, nothing)["expected"] - alone["expected"]
        assert upgrade["collisions_avoided"] == pytest.approx(float(avoided), rel=1e-9, abs=1e-50)


@pytest.mark.parametrize("seed", range(15))
def test_of_equally_safe_plans_the_cheapest_is_taken(seed):
    instance = random_instance(seed, "ties")
    scored = [(round(evaluate(instance, plan)["hazard"], 20), cost) for plan, cost in plans(instance)]
    assert graphops.solve(instance)["cost"] == min(scored)[1]


@pytest.mark.parametrize("objective", ["no-collision", "quantile"])
@pytest.mark.parametrize("seed", range(8))
def test_the_unit_of_money_changes_nothing_even_in_ties(seed, objective):
    instance = random_instance(seed, "ties", crossings=7, objective=objective)
    outcomes = []
    for factor in (1, 1e6, 1e-6, 0.1, 1.17, 1e15):
        options = [{**option, "cost": option["cost"] * factor} for option in instance["options"]]
        result = graphops.solve({**instance, "options": options, "budget": instance["budget"] * factor})
        outcomes.append((systems(result), [upgrade["crossing"] for upgrade in result["upgrades"]]))
    assert all(outcome == outcomes[0] for outcome in outcomes)


@pytest.mark.parametrize(
    ("costs", "budget", "count"),
    [
        ((0.1, 0.2), 0.3, 2),
        ((500_000_000_000, 500_000_000_001), 1e12, 1),
        ((5e8, 500_000_000.01), 1e9, 1),
        ((1e-9, 1e15), 1e15, 1),
        ((0, 3), 0, 1),
        ((1, 2), 1e300, 2),
    ],
)
def test_the_budget_holds_to_the_last_digit(costs, budget, count):
    result = graphops.solve(one_train_each([(1e-6, cost, 1e-9) for cost in costs], budget))
    assert (result["status"], len(result["upgrades"])) == ("optimal", count)


@pytest.mark.parametrize(
    ("method", "objective", "key"),
    [
        ("auto", "no-collision", "hazard"),
        ("milp", "no-collision", "hazard"),
        ("auto", "quantile", "quantile"),
        ("milp", "quantile", "quantile"),
        ("chernoff", "quantile", "quantile"),
    ],
)
def test_every_method_holds_with_costs_and_risks_1e12_apart(method, objective, key):
    with reusing_workers():
        for seed in range(6):
            instance = random_instance(seed, "mixed", objective=objective)
            instance["options"][0]["cost"] = 1e13
            instance["budget"] += 1e13 * (seed % 2)
            least = float(min(evaluate(instance, plan)[key] for plan, _ in plans(instance)))
            result = graphops.solve(instance, method=method)
            assert result["bound"] <= least * (1 + 1e-9) and result["objective"] >= least * (1 - 1e-9)
            assert result["status"] == "optimal" or method == "chernoff"
            assert result["status"] == "feasible" or result["objective"] == close(least)


def test_tiny_risks_are_settled_after_a_large_one_is_removed():
    # Once X0 is paid for, greedy takes X1 and leaves too little for either of the others.
    crossings = [(0.9, 100, 0), (7e-15, 6, 0), (5e-15, 5, 0), (5e-15, 5, 0)]
    result = graphops.solve(one_train_each(crossings, 110))
    assert upgraded(result) == ["X0", "X2", "X3"]
    assert result["objective"] == close(7e-15)


def test_tiny_risks_are_settled_beside_a_large_one_that_stays():
    crossings = [(0.9, 100, 0), (0.8, 100, 0), (7e-20, 6, 0), (5e-20, 5, 0), (5e-20, 5, 0)]
    assert upgraded(graphops.solve(one_train_each(crossings, 110))) == ["X0", "X3", "X4"]


def test_a_certain_collision_is_removed_before_any_finite_risk():
    instance = one_train_each([(0.9, 1, 0), (1, 1, 0.99)], 1)
    instance["trains"] = [{"id": "X0", "count": 10_000}, {"id": "X1"}]
    result = graphops.solve(instance)
    assert upgraded(result) == ["X1"]
    assert result["objective"] == close(10_002 * math.log(10))
    assert result["do_nothing"]["objective"] is None


def test_a_collision_that_no_plan_avoids_is_told_and_the_money_still_used():
    result = graphops.solve(one_train_each([(1, 9, 0), (0.1, 1, 0), (0.2, 1, 0)], 1))
    assert (result["objective"], result["no_collision_probability"]) == (None, 0)
    assert upgraded(result) == ["X2"]
    assert "a collision is certain" in result["warnings"][0]


def test_upgrades_are_ranked_by_collisions_avoided_for_the_money():
    result = graphops.solve(one_train_each([(0.4, 8, 0), (0.2, 2, 0.05), (0.01, 0, 0), (0.1, 2, 0)], 99))
    ranked = [(upgrade["crossing"], upgrade["avoided_per_cost"]) for upgrade in result["upgrades"]]
    assert ranked == [("X2", None), ("X1", close(0.075)), ("X0", close(0.05)), ("X3", close(0.05))]


def test_short_form_with_millions_of_runs():
    instance = inventory(
        [("signs", 400, 2e-7), ("gates", 0, 0.001)], [("signs", "gates", 5, 0.75)], 5, years=50
    )
    runs = 365 * 50 * 400
    hazard = -runs * (1 - Decimal("2.5e-6") / runs).ln() - Decimal("0.95").ln()
    result = graphops.solve(instance)
    assert result["objective"] == close(hazard)
    assert result["upgrades"][0]["collisions_avoided"] == close(7.5e-6)


def test_upgrades_do_not_chain():
    upgrades = [("signs", "lights", 1, 0.5), ("lights", "gates", 1, 0.5)]
    assert systems(graphops.solve(inventory([("signs", 10, 0.1)], upgrades, 9))) == {"X0": "lights"}


def correlated(seed, size=60):
    """Risk nearly in proportion to cost, which is what makes a knapsack hard; and the table's answer."""
    rng = random.Random(seed)
    costs = [rng.randint(20, 400) for _ in range(size)]
    crossings = [((cost + rng.uniform(0, 9)) * 1e-12, cost, 0) for cost in costs]
    removed = np.zeros(sum(costs) // 2 + 1)
    for chance, cost, _ in crossings:
        removed[cost:] = np.maximum(removed[cost:], removed[:-cost] - math.log1p(-chance))
    least = sum(-math.log1p(-chance) for chance, _, _ in crossings) - removed[-1]
    return one_train_each(crossings, len(removed) - 1), least


@pytest.mark.parametrize("seed", range(10))
def test_hard_knapsacks_match_a_table_over_all_budgets(seed):
    instance, least = correlated(seed)
    assert graphops.solve(instance)["objective"] == close(least)


@pytest.mark.parametrize("seed", range(6))
def test_a_front_cut_short_keeps_a_true_bound(seed, monkeypatch):
    monkeypatch.setattr(knapsack_solver, "NARROW", 2)
    instance, least = correlated(seed)
    result = graphops.solve(instance, gap=0.05)
    assert result["bound"] < least <= result["objective"] * (1 + 1e-12)
    assert (result["status"], result["gap"] <= 0.05) == ("feasible", True)


def test_the_solver_closes_what_the_front_cannot(monkeypatch):
    monkeypatch.setattr(knapsack_solver, "NARROW", 1)
    monkeypatch.setattr(knapsack_solver, "WIDE", 1)
    instance, least = correlated(0, size=25)
    result = graphops.solve(instance)
    assert result["status"] == "optimal"
    assert result["bound"] < least == pytest.approx(result["objective"], rel=1e-6, abs=0)


def test_an_interrupted_search_gives_a_plan_and_a_true_bound():
    instance, least = correlated(1)
    control = Control()
    control.interrupt.set()
    result = solve_instance(graphops.load(instance).with_options(frontier=3), control)
    assert result.status == "feasible"
    assert 0.99 * least < result.bound < least < result.objective < 1.05 * least
    assert "0 of the 3 budgets" in result.warnings[0]


@pytest.mark.parametrize(("objective", "key"), [("no-collision", "hazard"), ("quantile", "quantile")])
@pytest.mark.parametrize("seed", range(4))
def test_each_point_of_the_frontier_is_best_for_its_budget(seed, objective, key):
    instance = random_instance(seed, "large", objective=objective)
    frontier = graphops.solve(instance, frontier=4)["frontier"]
    top = frontier[-1]["budget"]
    assert [point["budget"] for point in frontier] == pytest.approx([0, top / 3, top * 2 / 3, top])
    for point, budget in zip(frontier, [0, top / 3, top * 2 / 3, math.inf], strict=True):
        least = min(evaluate(instance, plan)[key] for plan, _ in plans(instance, budget))
        assert point["objective"] == close(least)
        assert float(evaluate(instance, systems(point))[key]) == close(least)
