"""Orders and re-plans equal exhaustive search, which `test_brute` holds to the known answers."""

import json
import random
from collections import namedtuple

import pytest

from graphops import load, solve, verify
from graphops.kinds.network.model import NetworkModel
from tests.kinds.network.brute import Day, best
from tests.kinds.network.disruptions import disrupted, tiny_orders, tiny_replan
from tests.paths import CASES

Lot = namedtuple("Lot", "cargo ridden refusal")
FOLDERS = sorted([*CASES.glob("orders/*"), *CASES.glob("replan/*")])


def solved_exactly(instance):
    result, (shortfall, objective) = solve(instance), best(instance)
    assert (result["status"], result["shortfall"]) == ("optimal", shortfall)
    assert result["objective"] == pytest.approx(objective)
    return result


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_each_case_gives_its_expected_answer(folder):
    expected, result = json.loads((folder / "expected.json").read_text()), solve(folder)
    assert {key: result[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(25))
def test_orders(seed):
    solved_exactly(tiny_orders(seed))


@pytest.mark.parametrize("seed", range(25))
def test_a_chain_of_three_replans(seed):
    instance = tiny_replan(seed)
    day = {key: value for key, value in instance.items() if key != "replan"}
    for step in range(3):
        result = solved_exactly(instance)
        verdict = verify(day, result)
        assert (verdict["valid"], verdict["differences"]) == (True, [])
        instance = disrupted(day, result, f"{seed} {step}")


@pytest.mark.parametrize("seed", range(25))
def test_the_checker_and_the_methods_allow_just_what_exhaustive_search_lists(seed):
    instance, rng = load(tiny_replan(seed)), random.Random(seed)
    day, network = Day(instance), NetworkModel(instance)
    lots = list(map(Lot, instance.cargo, network.lots.ridden, network.lots.refusal))

    def entry(lot, rows, **keys):
        return {"id": lot.cargo.id, "legs": [instance.legs[row].id for row in rows], **keys}

    for number, lot in enumerate(lots):
        menu, past = day.menu(lot.cargo), len(lot.ridden)
        others = [entry(other, other.ridden, status="refused") for other in lots if other is not lot]
        walks = [lot.ridden, *filter(None, menu)]
        near = [
            (*walk[: max(past, len(walk) - cut)], row) for walk in walks for cut in (0, 1) for row in day.legs
        ]
        for walk in [*walks[:3], *rng.sample(near, 3)]:
            [found] = network.values([(number, walk[past:])])
            verdict = verify(instance, {"cargo": [entry(lot, walk), *others]})
            allowed = all(broken["rule"] == "capacity" for broken in verdict["violations"])
            assert allowed == (found is not None) == (walk in menu)
            if allowed:
                refusals = sum(other.refusal for other in lots if other is not lot)
                assert (found.shortfall, found.cost) == pytest.approx(menu[walk])
                assert (verdict["shortfall"] - refusals, verdict["objective"]) == pytest.approx(menu[walk])
