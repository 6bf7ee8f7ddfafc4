"""Limits beside weight, and orders in parts, against exhaustive search."""

import json
import random

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from graphops import InputError, load, solve, verify
from graphops.core.control import Control
from graphops.kinds.network.column_generation.planner import Planner
from tests.kinds.network.brute import amounts, best, capacities, itineraries
from tests.kinds.network.column_generation.crowds import context_of, crowded_instance
from tests.kinds.network.disruptions import disrupted, plan_of, tiny_orders, with_limits
from tests.kinds.network.flow.test_flow import check_against_exhaustive_search

LIMITS = {"length": "max_length", "dangerous": "takes_dangerous"}


def tiny(seed, kind):
    shape = {"cargo": 4, "lenient": seed % 3 > 0, "window": kind == "window"}
    instance = with_limits(tiny_orders(seed, carried=False, **shape), seed)
    if kind == "replan":
        return disrupted(instance, plan_of(instance, random.Random(seed) if seed % 2 else None), seed)
    return instance


@pytest.mark.parametrize("kind", ["plan", "replan", "window"])
@pytest.mark.parametrize("seed", range(25))
def test_auto_equals_exhaustive_search(seed, kind):
    instance = load(tiny(seed, kind))
    result, (shortfall, objective) = solve(instance), best(instance)
    assert result["status"] == "optimal"
    assert (result["shortfall"], result["objective"]) == pytest.approx((shortfall, objective))


@pytest.mark.parametrize("kind", ["plan", "replan", "window"])
@pytest.mark.parametrize("seed", range(10))
def test_the_flow_model_equals_exhaustive_search(seed, kind):
    check_against_exhaustive_search(load(tiny(seed, kind)))


@pytest.mark.parametrize("seed", range(3))
def test_no_bound_passes_the_optimum_where_two_limits_bind(seed):
    mapping, rng = crowded_instance(seed, lots=16), random.Random(seed)
    for leg in mapping["legs"]:
        leg["max_length"] = rng.choice([400, 550, 700])
    for lot in mapping["cargo"]:
        lot["length"] = rng.randrange(60, 380, 7)
    instance = load(mapping | {"version": 3, "limits": {"length": "max_length"}})
    columns = [(lot, *option) for lot, menu in enumerate(itineraries(instance)) for option in menu.items()]
    served, loads = np.zeros((16, len(columns))), np.zeros((len(instance.legs), 2, len(columns)))
    for column, (lot, rows, _) in enumerate(columns):
        served[lot, column], loads[list(rows), :, column] = 1, amounts(instance.cargo[lot])
    room = np.ravel([capacities(leg) for leg in instance.legs])
    rules = [LinearConstraint(served, 1, 1), LinearConstraint(loads.reshape(len(room), -1), ub=room)]
    costs = [cost for *_, cost in columns]
    optimum = milp(
        costs, constraints=rules, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
    ).fun
    with context_of(instance) as context:
        planner = Planner(context, context.capacity, Control())
        while not planner.within(1e-6):
            planner.step(Control(), 1e-6)
            assert planner.bound(0) <= optimum * (1 + 1e-9)
        assert planner.value() == (0, pytest.approx(optimum))


def railway(*cargo, **keys):
    """Two trains from A to B, of which the first is short and takes no dangerous goods."""
    legs = [
        {"id": "early", "depart": 10, "arrive": 20, "max_length": 700, "takes_dangerous": "no"},
        {"id": "late", "depart": 50, "arrive": 60, "max_length": 750, "takes_dangerous": "yes"},
    ]
    usual = {"origin": "A", "destination": "B", "ready": 0, "weight": 100, "length": 400, "dangerous": "no"}
    return {
        "kind": "schedule",
        "version": 3,
        "horizon": 100,
        "limits": LIMITS,
        "legs": [leg | {"from": "A", "to": "B", "capacity": 1600} for leg in legs],
        "cargo": [usual | {"id": f"C{number}"} | lot for number, lot in enumerate(cargo)],
        **keys,
    }


@pytest.mark.parametrize(
    ("cargo", "says"),
    [([{}, {}], "800; max_length is 700"), ([{"dangerous": "yes"}], "takes_dangerous is 0")],
)
def test_verify_catches_a_train_that_passes_a_limit(cargo, says):
    plan = {"cargo": [{"id": f"C{number}", "legs": ["early"]} for number in range(len(cargo))]}
    [broken] = verify(railway(*cargo), plan)["violations"]
    assert broken["rule"] == "capacity" and says in broken["message"]


def test_the_result_names_the_limit_that_binds():
    instance = railway(
        {"length": 700}, {}, {"max_wait": 60, "priority": 0.5}, {"length": 800, "max_wait": 60}
    )
    instance["cargo"][0]["max_wait"] = instance["cargo"][1]["max_wait"] = 60
    result = solve(instance)
    assert result["loads"][1]["limits"]["dangerous"] == {"load": 0, "capacity": None}
    assert {leg["limit"] for leg in result["loads"] + result["bottlenecks"]} == {"length"}
    crowded, too_long = result["cargo"][2:]
    assert "full by length" in crowded["reason"] and crowded["full_legs"][0]["limit"] == "length"
    assert too_long["reason_code"] == "too_heavy" and too_long["reason"].endswith("takes length 800")
    edited = json.loads(json.dumps(result))
    edited["loads"][0]["limits"]["length"]["load"] -= 1
    edited["cargo"][2]["full_legs"][0]["limit"] = "weight"
    assert len(verify(instance, edited)["differences"]) == 2


def test_a_replan_never_waives_a_limit_and_says_which_it_was():
    old = {"cargo": [{"id": "C0", "legs": ["early"]}]}
    events = [{"leg": "early", "max_length": 300}]
    result = solve(railway({"max_wait": 20}, replan={"plan": old, "now": 0, "events": events}))
    assert result["cargo"][0]["legs"] == ["late"] and result["cargo"][0]["limits_waived"]
    assert "takes only length 300" in result["changes"][0]["detail"]
    assert verify(railway({"max_wait": 20}), result)["differences"] == []


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_parts_stay_together_where_that_costs_nothing(method):
    instance = railway({"parts": 4}, {"parts": 2, "weight": 50}, weights={"moving": 1, "undelivered": 99})
    result = solve(instance, method=method)
    assert len({(lot["order"], *lot["legs"]) for lot in result["cargo"]}) == 2


def test_three_thirds_of_an_order_count_as_much_as_a_whole_one():
    impatient = {"max_wait": 20, "length": 700}
    instance = railway(impatient | {"parts": 3, "ready": 5}, impatient, weights={"origin_wait": 1})
    result = solve(instance)
    assert (result["status"], result["shortfall"], result["objective"]) == ("optimal", 1, pytest.approx(5))
    instance["cargo"][0]["ready"], instance["cargo"][1]["ready"] = 0, 5
    assert solve(instance)["objective"] == pytest.approx(5)


@pytest.mark.parametrize("options", [{"method": "decompose"}, {"method": "milp", "formulation": "stages"}])
def test_the_thesis_s_methods_decline_limits(options):
    with pytest.raises(InputError, match=r"does not take .*limits"):
        solve(railway({}), **options)
