import json

import pytest

from graphops.batch import expected
from graphops.batch.expected import differences
from graphops.errors import InputError


@pytest.mark.parametrize(
    ("wanted", "found", "same"),
    [
        (100, 100.00009, True),
        (100, 100.00011, False),
        (1e-12, 2e-12, False),
        (0, 1e-300, False),
        (0, 0.0, True),
        (float("inf"), 5, False),
        (1, True, False),
        (True, 1, False),
        ("1", 1, False),
        (None, 0, False),
        (None, None, True),
        ({"a": 1}, {"a": 1, "b": 2}, True),
        ({"a": None}, {}, False),
        ([{"a": 1}], [{"a": 1.0, "b": 2}], True),
        ([1, 2], [2, 1], False),
        ([1], [1, 2], False),
        ([], {}, False),
    ],
)
def test_comparison(wanted, found, same):
    assert (differences({"x": wanted}, {"x": found}) == []) == same


def test_a_difference_names_its_place_and_both_values():
    found = differences({"tolerance": 0.1, "t": [{"p": 10}, {"p": 10}]}, {"t": [{"p": 10.9}, {"p": 12}]})
    assert found == ["t[1].p: expected 10, got 12 (off by 0.2; tolerance 0.1)"]


def test_an_unproven_plan_admits_every_better_one_and_no_much_worse_one():
    result = {"kind": "schedule", "status": "feasible", "objective": 1000, "bound": 980, "gap": 0.02}
    result |= {"refused": 2, "cargo": [{"id": "C1"}]}
    figures = expected.lasting_figures(result)
    assert figures == {"status": "feasible", "objective": 1000, "refused": 2, "tolerance": 0.021}
    assert not differences(figures, result | {"status": "optimal", "objective": 980})
    assert differences(figures, result | {"objective": 1030})
    assert differences(figures, result | {"status": "timeout"})
    assert differences({"status": "feasible"}, {"status": "optimal"})


RESULT = {"kind": "schedule", "status": "optimal", "objective": 10.0, "refused": 0, "bound": 10.0}
FIGURES = {"status": "optimal", "objective": 10.0, "refused": 0}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (FIGURES | {"bound": 10}, FIGURES | {"bound": 10}),
        (FIGURES | {"bound": 9}, FIGURES),
        (FIGURES | {"objective": 11, "tolerance": 0.5}, FIGURES | {"tolerance": 0.5}),
        (FIGURES | {"status": "feasible", "tolerance": 0.5}, FIGURES),
        ("broken", FIGURES),
    ],
)
def test_update_keeps_what_the_user_added_while_it_is_true(tmp_path, old, new):
    (path := tmp_path / "expected.json").write_text(json.dumps(old))
    assert expected.update(path, RESULT) == (old != new)
    assert json.loads(path.read_text()) == new


@pytest.mark.parametrize("text", ["[]", '{"tolerance": "1%"}', '{"tolerance": -1}', "{"])
def test_a_malformed_file_is_named(tmp_path, text):
    (path := tmp_path / "expected.json").write_text(text)
    with pytest.raises(InputError, match=r"expected\.json"):
        expected.read(path)


@pytest.mark.parametrize(("shortfall", "kept"), [(2.0, {"refused": 2}), (3.5, {"shortfall": 3.5})])
def test_under_priorities_the_shortfall_is_kept_in_place_of_the_count(shortfall, kept):
    figures = expected.lasting_figures(RESULT | {"refused": 2, "shortfall": shortfall})
    assert figures == {"status": "optimal", "objective": 10.0, **kept}
