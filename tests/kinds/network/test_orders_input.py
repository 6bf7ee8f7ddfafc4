"""Orders and station names, as people type them."""

import pytest

from graphops import InputError, load
from graphops.kinds.network.methods import THESIS_RULES, rules_beyond
from tests.kinds.network.replanning.line import line

NODES = [
    {"id": "A", "name": "Braşov"},
    {"id": "B", "name": "Łódź-Fabryczna"},
    {"id": "C", "name": "Nord Gr.A"},
    {"id": "D", "name": "Nord Gr.B"},
    {"id": "E", "name": "Halt"},
    {"id": "F", "name": "HALT"},
    {"id": "G", "name": "A"},
]


@pytest.mark.parametrize("typed", ["A", "Brasov", "Brașov", "BRAŞOV", " bra sov"])
def test_a_node_is_found_by_its_id_and_then_by_its_name(typed):
    assert load(line({"origin": typed}, nodes=NODES)).cargo[0].origin == "A"


def test_names_serve_wherever_a_node_is_asked_for():
    estimates = [{"from": "lodz fabryczna", "to": "nord gr.b", "travel": 5}]
    route, via = {"route": "Brasov > Lodz Fabryczna > C > Nord Gr.B"}, {"2a": {"via": "Brasov"}}
    instance = load(line(route, legs=via, nodes=NODES, estimates=estimates))
    assert instance.cargo[0].route == ("A", "B", "C", "D")
    assert (instance.estimates[0].from_, instance.estimates[0].to, instance.legs[2].via) == ("B", "D", ("A",))


@pytest.mark.parametrize(
    ("lot", "message"),
    [
        ({"destination": "halt"}, r'name of 2 nodes; .*"Halt" \(id E\) or "HALT" \(id F\)'),
        ({"destination": "Nord"}, r'did you mean "Nord Gr.A" \(id C\) or "Nord Gr.B" \(id D\)\?'),
        ({"origin": "Brasv"}, r'did you mean "Braşov" \(id A\)\?'),
        ({"destination": "Brasov"}, "is also its origin"),
        ({"priority": "urgent"}, "expected low, normal, high or a number"),
        ({"priority": 0}, "more than 0"),
        ({"arrived": 5}, "after it is ready"),
        ({"unload": "no"}, "names no train"),
    ],
)
def test_nothing_else_is_guessed(lot, message):
    with pytest.raises(InputError, match=message) as caught:
        load(line(lot, nodes=NODES))
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("typed", "value"), [("low", 0.5), ("Normal", 1), ("HIGH", 3), ("2,5", 2.5), ("", 1)]
)
def test_priorities(typed, value):
    assert load(line({"priority": typed})).cargo[0].priority == value


def test_format_1_ignores_orders_and_says_so():
    instance = load(line({"priority": "urgent", "deadline": 5}, version=1))
    assert rules_beyond(instance, THESIS_RULES) == []
    assert sum("version: 2" in warning for warning in instance.source.warnings) == 2


def test_a_due_time_that_costs_nothing_gets_a_warning():
    assert not load(line({"due": 5})).source.warnings
    (warning,) = load(line({"due": 5}, weights={"moving": 1})).source.warnings
    assert "lateness" in warning


@pytest.mark.parametrize(("ready", "rows"), [(20, {"X": 1}), (25, {"X": 1}), (19, {}), (26, {})])
def test_a_lot_is_aboard_only_while_its_train_stands_at_its_origin(ready, rows):
    instance = load(line({"origin": "B", "ready": ready, "aboard": "1"}))
    assert instance.aboard_legs() == rows
    assert any("counts as set down" in warning for warning in instance.source.warnings) == (not rows)
