"""Upgrades in money, and what `verify` makes of each figure beside the plan's own."""

import copy

import pytest
from pytest import approx

import graphops
from graphops.core.kinds import KINDS
from tests.kinds.crossings.oracle import inventory, one_train_each

CROSSINGS = [("signs", 20, 0.3), ("signs", 20, 0.05), ("signs", 20, 0.01), ("lights", 20, 0.08)]
UPGRADES = [("signs", "lights", 100, 0.6), ("signs", "gates", 250, 0.8), ("lights", "gates", 170, 0.5)]
MONEY = {"years": 10, "collision_cost": 600, "discount_rate": "5%"}
VALUE_OF_A_YEARLY_COLLISION = sum(600 / 1.05**year for year in range(1, 11))


def test_ratios_are_discounted_over_the_years():
    result = graphops.solve(inventory(CROSSINGS, UPGRADES, 420) | MONEY)
    ratios = {
        row["crossing"]: row["benefit_cost_ratio"] / VALUE_OF_A_YEARLY_COLLISION for row in result["upgrades"]
    }
    assert ratios == approx({"X0": 0.3 * 0.8 / 250, "X3": 0.08 * 0.5 / 170})
    assert result["benefit_cost"]["ratio"] == approx(VALUE_OF_A_YEARLY_COLLISION * 0.28 / 420)
    undiscounted = graphops.solve(inventory(CROSSINGS, UPGRADES, 420) | MONEY | {"discount_rate": 0})
    assert undiscounted["benefit_cost"]["benefit"] == approx(600 * 10 * 0.28)


def test_the_break_even_budget_leaves_the_greatest_net_benefit():
    net = {}
    for budget in (0, 100, 200, 250, 350, 420, 520, 620, 670, 770, 920):
        result = graphops.solve(inventory(CROSSINGS, UPGRADES, budget) | MONEY)
        net[result["cost"]] = result["benefit_cost"]["benefit"] - result["cost"]
    assert result["benefit_cost"]["break_even_budget"] == max(net, key=net.get) == 520
    instance, kind = graphops.load(inventory(CROSSINGS, UPGRADES, 920) | MONEY), KINDS["crossing-invest"]
    facts = dict(kind.part("presenter").summary(instance, kind.part("result").model_validate(result)).facts)
    assert facts["Break-even budget"] == "the last unit of money stops paying at 520"


def test_the_full_form_has_no_years_to_discount_over():
    instance = one_train_each([(0.5, 10, 0.1)], 10) | {"collision_cost": 100}
    assert graphops.solve(instance)["upgrades"][0]["benefit_cost_ratio"] == approx(4)
    with pytest.raises(graphops.InputError, match="discount_rate: belongs to the short form"):
        graphops.load(instance | {"discount_rate": 0.05})


@pytest.fixture(scope="module")
def solved():
    instance = graphops.load(inventory(CROSSINGS, UPGRADES, 420) | MONEY)
    return instance, graphops.solve(instance, frontier=2)


@pytest.mark.parametrize(
    "path",
    [
        ("budget",),
        ("confidence",),
        ("quantile", "chernoff"),
        ("do_nothing", "expected_collisions"),
        ("do_nothing", "quantile", "exact"),
        ("upgrades", 0, "collisions_avoided"),
        ("upgrades", 1, "avoided_per_cost"),
        ("upgrades", 1, "benefit_cost_ratio"),
        ("benefit_cost", "benefit"),
        ("benefit_cost", "break_even_budget"),
        ("frontier", 1, "bound"),
    ],
)
def test_verify_finds_any_misstated_figure(solved, path):
    instance, result = solved[0], copy.deepcopy(solved[1])
    holder = result
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] *= 2
    (difference,) = graphops.verify(instance, result)["differences"]
    assert path[-1] in difference


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda r: {"upgrades": r["upgrades"][::-1]}, "not in order"),
        (lambda r: {"upgrades": r["upgrades"][:1]}, "does not list the 2 crossings"),
        (lambda r: {"bound": r["bound"] / 2, "gap": 0.5}, "status is stated as optimal"),
    ],
)
def test_verify_finds_false_lists_and_proofs(solved, edit, words):
    instance, result = solved
    verdict = graphops.verify(instance, result | edit(result))
    assert [words in difference for difference in verdict["differences"]] == [True]
    assert "no plan is better than the bound" in verdict["unchecked"][0]
