import json

import pytest

import graphops

HEADER = "derailed,position,locomotives,wagons,speed,radius,curvature,wind\n"
GOOD = "".join(f"{1 + n * n % 7},3,2,20,{20 + n},,,{n}\n" for n in range(30))


def solve(folder, row="", terms=("speed",)):
    (folder / "accidents.csv").write_text(HEADER + GOOD + row)
    (folder / "instance.yaml").write_text(
        f"kind: derail-fit\naccidents: accidents.csv\nseverity:\n  terms: {json.dumps(terms)}\n"
    )
    return graphops.solve(folder)


@pytest.mark.parametrize(
    ("row", "terms", "message"),
    [
        ("1,23,2,20,50,,,1", ["speed"], "position: 23 is beyond the train, which has 22 units"),
        ("0,3,2,20,50,,,1", ["speed"], "derailed"),
        ("1,3,2,20,50,500,0.02,1", ["speed"], "radius: a radius of 500 m contradicts"),
        ("1,3,2,20,50,,,calm", ["wind"], 'wind: "calm" is not a number'),
        ("1,3,2,20,50,,,calm", ["sqrt(wind)"], 'wind: "calm" is not a number'),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, terms, message):
    with pytest.raises(graphops.InputError, match=f"accidents.csv:32: {message}"):
        solve(tmp_path, row, terms)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("speed + wagons", "is not a term"),
        ("exp(speed)", "is not a term"),
        ("speed**2", "is not a term"),
        ("log(log(speed))", "is not a term"),
        ("", "is not a term"),
        ("log(sped)", 'did you mean "speed"'),
        ("load", "needs weight and wagons"),
        ("log(derailed)", "is what this model predicts"),
    ],
)
def test_a_bad_term_is_named(tmp_path, term, message):
    with pytest.raises(graphops.InputError, match=f"instance.yaml:4: .*{message}"):
        solve(tmp_path, terms=[term])


def test_a_term_is_never_run(tmp_path):
    with pytest.raises(graphops.InputError, match="is not a term"):
        solve(tmp_path, terms=[f"open({str(tmp_path / 'ran')!r}, 'w')"])
    assert not (tmp_path / "ran").exists()


def test_more_derailed_than_the_residual_length_is_fitted_with_a_warning(tmp_path):
    result = solve(tmp_path, "9,20,2,20,50,,,1")
    assert result["severity"]["all"]["n"] == 31
    assert any("accidents.csv:32: derailed: more units derailed" in warning for warning in result["warnings"])


def test_an_empty_radius_is_straight_track_where_nothing_else_can_say_so(tmp_path):
    result = solve(tmp_path, "2,3,2,20,50,500,,1\n4,3,2,20,50,250,,1", ["curvature"])
    assert result["severity"]["all"]["ranges"] == {"curvature": [0, 0.004]}
    assert "30 accidents have no radius" in result["warnings"][0]


def test_a_row_of_totals_is_refused():
    rows = [{"cause": "track", "derailed": 2}] * 9 + [{"cause": "Total", "derailed": 18}]
    with pytest.raises(graphops.InputError, match="a row of totals"):
        graphops.load({"kind": "derail-fit", "accidents": rows})


@pytest.mark.parametrize(
    ("levels", "warning"), [(("1", "2", "n/a"), '"n/a" stands among'), (("a", "b", "B"), 'both "B" and "b"')]
)
def test_doubtful_levels_are_warned_of(levels, warning):
    rows = [{"line": levels[n % 3], "derailed": 1 + n * n % 11} for n in range(30)]
    result = graphops.solve({"kind": "derail-fit", "accidents": rows, "severity": {"terms": ["line"]}})
    assert warning in result["warnings"][0]
