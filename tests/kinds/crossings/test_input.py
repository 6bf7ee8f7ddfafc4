import shutil

import pytest

import graphops
from graphops.errors import InputError
from tests.kinds.crossings.oracle import close, inventory, one_train_each
from tests.paths import ROOT

CASES = ROOT / "tests/cases" / "crossing-invest"


@pytest.mark.parametrize(
    ("case", "table", "row", "words"),
    [
        ("case-01", "probabilities", "X1,lights,dawn,1.5", "probability: .*1.5"),
        ("case-01", "probabilities", "X1,lights,dawn,-1e-9", "probability: "),
        ("case-01", "probabilities", "X1,lights,day,0.1", 'already covers "lights" at "X1" in period "day"'),
        ("case-01", "passages", "T1,X1,dusk", '"X1" has no probability with "lights" or .* period "dusk"'),
        ("case-01", "passages", "T1,X1,", "no probability .* without a period"),
        ("case-01", "passages", "T1,X11,day", '"X11" is not in crossings; did you mean "X1"'),
        ("case-01", "passages", "T11,X1,day", '"T11" is not in trains'),
        ("case-01", "options", "X1,gates,5", "already offers"),
        ("case-01", "options", "X1,bridge,-5", "cost: "),
        ("case-01", "options", "X1,bridge,1e-99", "must be 0, or from"),
        ("case-01", "crossings", "X1,signs", "already used"),
        ("case-01", "trains", "T9,1.5", "count: "),
        ("short-form", "crossings", "X9,signs,0,0.2", "probability of 2;"),
        ("short-form", "crossings", "X9,signs,,0.2", "trains_per_day: is missing"),
        ("short-form", "crossings", "X9,signs,1e307,0.2", "train runs"),
        ("short-form", "upgrades", "signs,bridge,9,76", "effectiveness: "),
        ("short-form", "upgrades", "signs,gates,9,0.5", "already upgrades"),
        ("short-form", "upgrades", "signs,signs,9,0.5", "name a new system"),
    ],
)
def test_a_bad_row_is_named(tmp_path, case, table, row, words):
    path = shutil.copytree(CASES / case, tmp_path / case) / f"{table}.csv"
    lines = [*path.read_text().splitlines(), row]
    path.write_text("\n".join(lines) + "\n")
    with pytest.raises(InputError, match=f"{table}.csv:{len(lines)}: .*{words}"):
        graphops.load(path.parent)


def test_the_two_forms_do_not_mix():
    full = one_train_each([(0.1, 1, 0)], 1)
    with pytest.raises(InputError, match="years: belongs to the short form"):
        graphops.load({**full, "years": 5})
    del full["passages"]
    with pytest.raises(InputError, match="passages: is missing"):
        graphops.load(full)


def test_the_installed_system_is_free_whatever_its_row_says():
    instance = one_train_each([(0.1, 5, 0)], 0)
    instance["options"].append({"crossing": "X0", "system": "signs", "cost": 7})
    result = graphops.solve(instance)
    assert result["plan"] == [{"crossing": "X0", "system": "signs", "cost": 0}]
    assert "costs 0, not 7" in result["warnings"][0]


def test_a_misspelt_period_or_system_is_warned_of():
    instance = one_train_each([(0.1, 5, 0)], 0)
    instance["passages"][0]["period"] = "night"
    instance["probabilities"].append(
        {"crossing": "X0", "system": "signs", "period": "nigth", "probability": 0.9}
    )
    result = graphops.solve(instance)
    assert result["expected_collisions"] == close(0.1)
    assert 'did you mean "night"' in result["warnings"][0]
    short = inventory([("signs", 9, 0.1), ("Signs", 9, 0.1)], [("signs", "gates", 1, 0.5)], 9)
    assert any('no upgrade is open to "Signs"' in warning for warning in graphops.solve(short)["warnings"])


@pytest.mark.parametrize("objective", ["no-collision", "quantile"])
@pytest.mark.parametrize("empty", ["passages", "options"])
def test_an_empty_table_leaves_things_as_they_are(empty, objective):
    result = graphops.solve({**one_train_each([(0.1, 5, 0)], 9, objective=objective), empty: []}, frontier=2)
    assert (result["status"], result["upgrades"]) == ("optimal", [])
    assert result["objective"] == result["do_nothing"]["objective"]
    assert f"{empty}: has no rows" in result["warnings"][0]
