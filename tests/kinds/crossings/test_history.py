"""Rates from counts of collisions, against statsmodels and on histories with a known truth."""

import copy

import numpy as np
import pytest
from pytest import approx
from statsmodels.discrete.discrete_model import NegativeBinomial

import graphops
from benchmarks.safety_data import CROSSING_UPGRADES, claimed_and_true_saving, crossing_history

TERMS = ["installed", "log(trains_per_day)", "log1p(vehicles_per_day)"]
ROWS = crossing_history(500, level=-4.5)[0]


def instance(rows=ROWS, terms=TERMS, **changes):
    history = {"years": 5} | ({} if terms is None else {"terms": terms})
    keys = {"budget": 5e6, "years": 5, "crossings": rows, "history": history, "upgrades": CROSSING_UPGRADES}
    return {"kind": "crossing-invest", "version": 2} | keys | changes


def short_form(rows, rates, **changes):
    rated = [row | {"collisions_per_year": rate} for row, rate in zip(rows, rates, strict=True)]
    return {key: value for key, value in instance(rated, **changes).items() if key != "history"}


def rates_of(result):
    return [row["collisions_per_year"] for row in result["history"]["crossings"]]


def by_statsmodels(rows, vehicles=True):
    """The empirical Bayes rates, and θ."""
    x = [
        [1, row["installed"] == "lights", row["installed"] == "signs", np.log(row["trains_per_day"])]
        + ([np.log1p(row["vehicles_per_day"])] if vehicles else [])
        for row in rows
    ]
    counts = np.array([row["collisions"] for row in rows])
    fit = NegativeBinomial(counts, np.array(x, dtype=float)).fit(disp=0, maxiter=300, gtol=1e-9)
    mean, theta = fit.predict(), fit.params[-1]
    return mean * (1 + theta * counts) / (1 + theta * mean) / 5, theta


@pytest.fixture(scope="module")
def solved():
    loaded = graphops.load(instance(years=10, collision_cost=1e6))
    return loaded, graphops.solve(loaded)


def test_rates_are_empirical_bayes_and_the_rest_is_the_short_form(solved):
    result, (rates, theta) = solved[1], by_statsmodels(ROWS)
    assert (rates_of(result), result["history"]["dispersion"]) == (approx(rates, 1e-4), approx(theta, 1e-4))
    plain = graphops.solve(short_form(ROWS, rates_of(result), years=10))
    assert (plain["plan"], plain["objective"]) == (result["plan"], result["objective"])
    assert result["warnings"] == plain["warnings"] == []


def test_the_claimed_saving_is_true_where_raw_counts_overclaim():
    totals = np.zeros((2, 2))
    for seed in range(3):
        rows, true = crossing_history(3000, seed, level=-6.2)
        raw = graphops.solve(short_form(rows, [row["collisions"] / 5 for row in rows], budget=3e7))
        assert "looks like raw counts" in raw["warnings"][0]
        totals += [
            claimed_and_true_saving(r, true) for r in (graphops.solve(instance(rows, budget=3e7)), raw)
        ]
    assert totals[0, 0] == approx(totals[0, 1], rel=0.15)
    assert totals[1, 0] > 1.8 * totals[1, 1]


def test_a_crossing_that_lacks_a_value_is_estimated_from_the_others_and_counted():
    rows = [row | {"vehicles_per_day": None} if n % 50 == 0 else row for n, row in enumerate(ROWS)]
    result = graphops.solve(instance(rows))
    assert (result["history"]["n"], result["history"]["left_out"]) == (490, {"no vehicles_per_day": 10})
    assert rates_of(result)[::50] == approx(by_statsmodels(ROWS, vehicles=False)[0][::50], rel=1e-4)
    assert "10 crossings are estimated from the values they have" in result["warnings"][0]


def test_no_trains_no_count_and_a_rare_system_each_get_an_estimate():
    like = {"installed": "signs", "trains_per_day": 1, "vehicles_per_day": 50, "collisions": 0}
    odd = [{}, {"trains_per_day": 0}, {"collisions": None}, {"installed": "wigwag"}, {"trains_per_day": None}]
    odd.append({"trains_per_day": 0, "vehicles_per_day": 1e6, "collisions": 9})
    result = graphops.solve(
        instance([*ROWS, *(like | own | {"id": f"odd {n}"} for n, own in enumerate(odd))])
    )
    plain, disused, uncounted, wigwag, unknown, busy = result["history"]["crossings"][-6:]
    assert disused["collisions_per_year"] == plain["collisions_per_year"] < unknown["collisions_per_year"]
    assert uncounted["collisions_per_year"] == approx(plain["typical_per_year"])
    assert result["history"]["reduced_fits"][wigwag["reduced_fit"]]["terms"] == TERMS[1:]
    assert busy["collisions_per_year"] * 5 > 1 and result["objective"] is not None
    assert result["history"]["incomplete"] == 5
    assert any('installed "wigwag" is too rare to fit' in warning for warning in result["warnings"])


def test_selection_finds_the_traffic_and_passes_over_consequences():
    rows = [
        row | {"Deaths": row["collisions"] // 2, "claims": row["collisions"] * 7, "road": f"Road {n}"}
        for n, row in enumerate(ROWS)
    ]
    result = graphops.solve(instance(rows, None))
    history = result["history"]
    assert [sum(column in term for term in history["terms"]) for column in ("trains", "vehicles")] == [1, 1]
    assert history["candidates"][0]["terms"] == history["terms"]
    assert result["warnings"] == [
        "history: not tried as terms, as they seem to follow from the collisions: claims, deaths"
    ]


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda n, row: {"collisions": 0}, {}, "no crossing has had a collision"),
        (lambda n, row: {"collisions": -n}, {}, r"collisions: .*-1"),
        (lambda n, row: {"collisions": None}, {}, 'a value in a column "collisions"'),
        (lambda n, row: {"gauge": 1435}, {"terms": ["gauge"]}, "gauge is the same in every row"),
        (lambda n, row: {"calm": int(not row["collisions"])}, {"terms": ["calm"]}, "separation: calm"),
        (lambda n, row: {}, {"terms": ["log(vehicle_per_day)"]}, 'did you mean "vehicles_per_day"'),
        (lambda n, row: {}, {"terms": ["log(installed)"]}, "is not a number"),
        (lambda n, row: {}, {"terms": ["collisions"]}, "is what this model predicts"),
        (lambda n, row: {}, {"version": 1}, "version: 2"),
        (lambda n, row: {}, {"history": None}, "add `history"),
    ],
)
def test_a_history_that_cannot_be_fitted_gets_a_plain_message(change, keys, message):
    with pytest.raises(graphops.InputError, match=message):
        graphops.solve(instance([row | change(n, row) for n, row in enumerate(ROWS[:100])], **keys))


@pytest.mark.parametrize(
    ("rates", "warned"),
    [
        ([0, 0, 0.33, 0, 0.67], True),
        ([0, 0, 0.2, 0, 0], True),
        ([0, 0, 0.2, 0, 0.037], False),
        ([0.2, 0.4], False),
    ],
)
def test_only_rates_that_look_like_counts_are_warned_of(rates, warned):
    result = graphops.solve(short_form(ROWS[:20], (rates * 10)[:20]))
    assert any("raw counts" in warning for warning in result["warnings"]) == warned


def test_a_table_of_format_1_may_use_the_new_column_names_as_it_likes(tmp_path):
    table = "id,installed,trains_per_day,collisions_per_year,collisions,note,note\nA,signs,9,0.1,few,x,y\n"
    (tmp_path / "crossings.csv").write_text(table)
    old = instance(str(tmp_path / "crossings.csv"), version=1, history=None)
    assert graphops.solve(old)["upgrades"][0]["system"] == "gates"


def test_a_plan_written_by_hand_is_verified_at_the_estimated_rates(solved):
    loaded, result = solved
    assert graphops.verify(loaded, {"plan": result["plan"]})["objective"] == approx(result["objective"])


@pytest.mark.parametrize(
    ("path", "words"),
    [
        (("crossings", 3, "collisions_per_year"), 'collisions_per_year at "X3"'),
        (("coefficients", "intercept"), "coefficients are not the maximum"),
        (("dispersion",), "dispersion is not the maximum"),
        (("log_likelihood",), "log_likelihood"),
    ],
)
def test_verify_holds_the_history_against_the_counts(solved, path, words):
    loaded, result = solved[0], copy.deepcopy(solved[1])
    holder = result["history"]
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] *= 1.5
    assert any(words in difference for difference in graphops.verify(loaded, result)["differences"])


def test_the_written_model_has_the_estimated_rates(tmp_path):
    rates = rates_of(graphops.solve(instance(ROWS[:100]), write_model=tmp_path / "history.lp"))
    graphops.solve(short_form(ROWS[:100], rates), write_model=tmp_path / "short.lp")
    assert (tmp_path / "history.lp").read_text() == (tmp_path / "short.lp").read_text()
