import math

import pytest

import graphops
from graphops.errors import InputError
from tests.kinds.crossings.oracle import close, inventory, one_train_each

INSTANCE = one_train_each([(0.5, 600_000_000, 0.1), (0.2, 400_000_000.01, 0.1)], 1e9)


def plan(*systems):
    return {"plan": [{"crossing": crossing, "system": system} for crossing, system in systems]}


def test_a_bare_plan_gets_its_figures():
    verdict = graphops.verify(INSTANCE, plan(("X1", "gates"), ("X0", "signs")))
    assert (verdict["valid"], verdict["differences"], verdict["cost"]) == (True, [], 400_000_000.01)
    # No collision: 0.5 × 0.9. Both collide with probability 0.05, which the confidence just allows.
    assert verdict["objective"] == close(-math.log(0.45))
    assert (verdict["expected_collisions"], verdict["quantile"]) == (close(0.6), {"exact": 1})


@pytest.mark.parametrize(
    ("systems", "rule", "words"),
    [
        ([("X0", "gates"), ("X1", "gates")], "budget", "0.01 over the budget"),
        ([("X0", "gates")], "one-system", '"X1" is given 0'),
        ([("X0", "gates"), ("X0", "signs"), ("X1", "signs")], "one-system", '"X0" is given 2'),
        ([("X0", "bridge"), ("X1", "signs")], "not-an-option", '"bridge"'),
        ([("X0", "signs"), ("X1", "signs"), ("X11", "signs")], "unknown-crossing", 'mean "X1"'),
    ],
)
def test_each_rule_can_be_broken(systems, rule, words):
    (violation,) = graphops.verify(INSTANCE, plan(*systems))["violations"]
    assert violation["rule"] == rule
    assert words in violation["message"]


def test_a_chained_upgrade_is_not_an_option():
    instance = inventory([("signs", 9, 0.1)], [("signs", "lights", 1, 0.5), ("lights", "gates", 1, 0.5)], 9)
    assert graphops.verify(instance, plan(("X0", "gates")))["violations"][0]["rule"] == "not-an-option"


@pytest.mark.parametrize(
    "edit",
    [
        {"objective": 0.3},
        {"objective": None},
        {"cost": "plenty"},
        {"bound": 9},
        {"expected_collisions": 0.3000001},
        {"no_collision_probability": 1},
        {"quantile": {"exact": 2}},
        {"quantile": {"chernoff": 0}},
    ],
)
def test_a_figure_that_the_plan_does_not_bear_out_is_a_difference(edit):
    verdict = graphops.verify(INSTANCE, {**graphops.solve(INSTANCE), **edit})
    assert verdict["valid"]
    assert [difference.split()[0].split(".")[0] for difference in verdict["differences"]] == list(edit)


def test_a_stated_cost_does_not_hide_the_true_one():
    edited = {"plan": [{"crossing": name, "system": "gates", "cost": 0} for name in ("X0", "X1")]}
    verdict = graphops.verify(INSTANCE, edited)
    assert (verdict["valid"], len(verdict["differences"])) == (False, 2)


def test_the_frontier_is_checked_too():
    result = graphops.solve(INSTANCE, frontier=2)
    result["frontier"][1]["budget"] = 5
    (difference,) = graphops.verify(INSTANCE, result)["differences"]
    assert difference.startswith("frontier.1: the plan costs")


@pytest.mark.parametrize(
    "broken", [None, "X0", [3], [{"crossing": "X0"}], [{"crossing": [], "system": "gates"}]]
)
def test_a_malformed_plan_is_bad_input(broken):
    with pytest.raises(InputError, match="plan"):
        graphops.verify(INSTANCE, {"plan": broken})
