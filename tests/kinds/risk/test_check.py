import pytest
from pytest import approx

import graphops

ROUTE = {
    "kind": "route-risk",
    "sections": [
        {"id": "A", "length": 6000, "speed": 60, "max_speed": 60},
        {"id": "B", "length": 12000, "speed": 60, "min_speed": 40},
    ],
    "hazards": [
        {"event": "a", "speed": 30, "probability": 0.1, "damage": 100},
        {"event": "a", "speed": 90, "probability": 0.4, "damage": 100},
    ],
    "optimize": {"max_time": 21, "speeds": [30, 40, 60, 90]},
}


def profile(*pairs):
    return {"sections": [{"id": name, "speed": speed} for name, speed in pairs]}


def test_a_profile_written_by_hand_is_costed():
    verdict = graphops.verify(ROUTE, profile(("B", 90), ("A", 30)) | {"objective": 1})
    assert verdict["valid"]
    figures = [verdict[key] for key in ("accident_probability", "objective", "running_time")]
    assert figures == approx([1 - 0.9 * 0.6, 10 + 0.9 * 40, 12 + 8])
    assert len(verdict["differences"]) == 1


@pytest.mark.parametrize(
    ("pairs", "rules"),
    [
        ([("A", 90), ("B", 60)], ["max-speed"]),
        ([("A", 60), ("B", 30)], ["min-speed", "max-time"]),
        ([("A", 30), ("B", 60)], ["max-time"]),
        ([("A", 55), ("B", 60)], ["listed-speed"]),
        ([("A", 60), ("B", 120)], ["listed-speed", "speed-range"]),
        ([("A", 0), ("B", 60)], ["min-speed", "listed-speed"]),
        ([("A", 60)], ["one-speed"]),
        ([("A", 60), ("B", 60), ("B", 90)], ["one-speed"]),
        ([("A", 60), ("B", 60), ("C", 60)], ["unknown-section"]),
    ],
)
def test_each_broken_rule_is_named(pairs, rules):
    assert [found["rule"] for found in graphops.verify(ROUTE, profile(*pairs))["violations"]] == rules


@pytest.mark.parametrize(
    "result", [{}, {"sections": 3}, {"sections": [3]}, profile(("A", "fast")), profile((None, 60))]
)
def test_a_malformed_result_is_an_input_error(result):
    with pytest.raises(graphops.InputError, match="sections"):
        graphops.verify(ROUTE, result)
