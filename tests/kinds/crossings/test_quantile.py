import math

import numpy as np
import pytest
from scipy import stats

import graphops
from graphops.core.control import Control
from graphops.errors import InputError
from graphops.kinds.crossings.collisions import ConfidenceLevel, chernoff, distribution
from graphops.kinds.crossings.evaluation import level_of
from graphops.kinds.crossings.inventory import read_inventory
from graphops.kinds.crossings.quantile_bound import MajorizationBound, QuantileBranchAndBound
from graphops.solving import solve_instance
from tests.kinds.crossings.oracle import (
    MAGNITUDES,
    close,
    evaluate,
    inventory,
    one_train_each,
    passage_probabilities,
    plans,
    random_instance,
    systems,
    upgraded,
)


def least_quantile(instance):
    return min(evaluate(instance, plan)["quantile"] for plan, _ in plans(instance))


@pytest.mark.parametrize("magnitude", MAGNITUDES)
@pytest.mark.parametrize("seed", range(12))
def test_the_least_quantile_is_found_and_proven(seed, magnitude):
    instance = random_instance(seed, magnitude, objective="quantile")
    result = graphops.solve(instance)
    assert result["status"] == "optimal"
    assert result["objective"] == result["bound"] == least_quantile(instance)
    assert result["objective"] == evaluate(instance, systems(result))["quantile"]


@pytest.mark.parametrize("magnitude", ["large", "edges", "mixed"])
@pytest.mark.parametrize("seed", range(12))
def test_the_tree_alone_finds_the_least_quantile(seed, magnitude):
    instance = random_instance(seed, magnitude, objective="quantile")
    loaded = graphops.load(instance)
    arrays = read_inventory(loaded)
    tree = QuantileBranchAndBound(arrays, arrays.cost_units(loaded.budget), level_of(loaded), to_beat=999)
    for plan in tree.candidates(Control()):
        named = {f"X{n}": arrays.system[option] for n, option in enumerate(plan)}
        tree.to_beat = min(tree.to_beat, evaluate(instance, named)["quantile"])
    assert tree.exhausted
    assert tree.to_beat == least_quantile(instance)


@pytest.mark.parametrize("magnitude", ["real", "large", "ties"])
@pytest.mark.parametrize("seed", range(8))
def test_the_bound_is_true_and_no_weaker_than_the_poisson_one(seed, magnitude):
    instance = random_instance(seed, magnitude, crossings=4, objective="quantile")
    instance["confidence"] = 0.9
    least_hazard = float(min(evaluate(instance, plan)["hazard"] for plan, _ in plans(instance)))
    every = [passage_probabilities(instance, plan) for plan, _ in plans(instance, math.inf)]
    largest = [max(-np.log1p(-np.array(run)).sum() for run in runs) for runs in zip(*every, strict=True)]
    slack = sum(hazard**2 for hazard in largest) / 2
    poisson = next(count for count in range(999) if stats.poisson.cdf(count, least_hazard) + slack >= 0.9)
    loaded = graphops.load(instance)
    arrays = read_inventory(loaded)
    majorant = MajorizationBound(arrays, np.ones(len(arrays.system), dtype=bool), level_of(loaded))
    assert poisson <= majorant.quantile(least_hazard) <= least_quantile(instance)


def one_bad_train_or_many_fair():
    """Gates at X0 save one run at 0.99 (hazard 4.6); at X1, five runs at 0.5 (hazard 3.5 in all)."""
    trains = [{"id": "X0"}, {"id": "X1", "count": 5}]
    return one_train_each([(0.99, 1, 0), (0.5, 1, 0)], 1, trains=trains)


def test_the_two_objectives_can_want_different_plans():
    instance = one_bad_train_or_many_fair()
    assert upgraded(graphops.solve(instance)) == ["X0"]
    for method in ("auto", "chernoff"):
        result = graphops.solve({**instance, "objective": "quantile"}, method=method)
        assert (upgraded(result), result["objective"]) == (["X1"], 1)


def test_a_gap_that_is_not_closed_is_not_called_optimal():
    control = Control()
    control.interrupt.set()
    result = solve_instance(graphops.load({**one_bad_train_or_many_fair(), "objective": "quantile"}), control)
    assert (result.status, result.objective, result.bound) == ("feasible", 4, 1)


def guarantee(instance, plan):
    """Lemma 3.2 as it is written, on a fine grid of ε."""
    epsilon = np.geomspace(1e-3, 200, 4000)
    sums = [sum(run) for run in passage_probabilities(instance, plan) if any(run)]
    moments = sum(np.log(1 - p + p * np.exp(epsilon)) for p in sums)
    tail = math.log(1 - instance["confidence"])
    return next((n for n in range(len(sums)) if (moments - epsilon * (n + 1)).min() <= tail), len(sums))


@pytest.mark.parametrize("magnitude", ["real", "large"])
@pytest.mark.parametrize("seed", range(10))
def test_the_chernoff_method_gives_the_guarantee_of_the_lemma(seed, magnitude):
    instance = random_instance(seed, magnitude, objective="quantile", confidence=0.95)
    result = graphops.solve(instance, method="chernoff")
    assert result["quantile"]["chernoff"] == guarantee(instance, systems(result))
    assert (
        result["bound"] <= least_quantile(instance) <= result["objective"] <= result["quantile"]["chernoff"]
    )
    safest = graphops.solve({**instance, "objective": "no-collision"})
    assert result["quantile"]["chernoff"] <= safest["quantile"]["chernoff"]


def test_chernoff_needs_the_quantile_objective():
    with pytest.raises(InputError, match="objective: quantile"):
        graphops.solve(one_bad_train_or_many_fair(), method="chernoff")


@pytest.mark.parametrize(
    ("chance", "confidence"), [(0.1, 0.9), (0.05, 0.95), (0.7, 0.3), (1e-12, 0.999999999999)]
)
def test_a_confidence_that_is_met_exactly_is_met(chance, confidence):
    for factor, quantile in ((1, 0), (1 + 1e-8, 1)):
        instance = one_train_each([(chance * factor, 1, 0)], 0, confidence=confidence)
        assert graphops.solve(instance)["quantile"]["exact"] == quantile


@pytest.mark.parametrize(
    ("trains", "runs", "chance"),
    [
        (1, 10**9, 1e-12),
        (1, 7_300_000, 1e-3),
        (3001, 1000, 1e-6),
        (700, 3, 0.4),
        (5, 400, 0.999),
        (2, 10**5, 0.5),
    ],
)
def test_equal_trains_add_up_to_one_binomial(trains, runs, chance):
    counts, truth = np.full(trains, float(runs)), stats.binom(trains * runs, chance)
    collisions = distribution(counts, np.full(trains, -math.log1p(-chance)))
    for tail in (0.9, 0.05, 1e-6, 1e-15):
        level = ConfidenceLevel(1 - tail, tail)
        quantile = collisions.quantile(level)
        assert truth.sf(quantile) <= tail < truth.sf(quantile - 1)
        assert collisions.above(quantile) == close(truth.sf(quantile))
        assert chernoff(counts, np.full(trains, chance), level).count >= quantile


def test_a_national_inventory_with_thousands_of_collisions_is_proven():
    crossings = [("signs", 5 + n % 90, 0.2 + n % 37 / 50) for n in range(600)]
    upgrades = [("signs", "lights", 70, 0.6), ("signs", "gates", 130, 0.85)]
    result = graphops.solve(inventory(crossings, upgrades, 9000, years=30, objective="quantile"))
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(stats.poisson.ppf(0.95, result["expected_collisions"]), abs=1)


def test_a_distribution_too_wide_to_work_out_is_refused():
    with pytest.raises(InputError, match="variance"):
        graphops.solve(one_train_each([(0.5, 1, 0)], 0, trains=[{"id": "X0", "count": 10**12}]))


def test_thousands_of_unlike_trains_match_adding_them_one_by_one():
    rng = np.random.default_rng(1)
    runs, chance = rng.integers(1, 4, 5000), 10 ** rng.uniform(-12, -0.1, 5000)
    truth = np.ones(1)
    for p in np.repeat(chance, runs):
        truth = np.convolve(truth, [1 - p, p])[:900]
    collisions = distribution(runs.astype(float), -np.log1p(-chance))
    for count in np.flatnonzero(truth > 1e-17)[::10]:
        assert collisions.mass[count - collisions.least] == close(truth[count])
