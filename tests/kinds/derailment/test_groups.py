"""Groups, selection, diagnostics and the rows left out."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from benchmarks.safety_data import accidents
from tests.kinds.derailment.support import counts, fit, rows_of, speeds_and_counts


def test_causes_are_fitted_apart_and_compared():
    result = fit(accidents(900, seed=5), ["log(speed)", "log(residual_length)"], ["speed"])
    assert list(result["severity"]) == list(result["fouling"]) == ["all", "rolling-stock", "track", "switch"]
    pooled, *causes = result["severity"].values()
    statistic = 2 * (sum(cause["log_likelihood"] for cause in causes) - pooled["log_likelihood"])
    test = result["cause_tests"]["severity"]
    assert (test["statistic"], test["degrees_of_freedom"]) == approx((statistic, 3 * 4 - 4))
    assert test["p_value"] == approx(stats.chi2.sf(statistic, 8), rel=1e-6, abs=0)
    assert test["p_value"] < 1e-6
    assert result["cause_tests"]["fouling"]["degrees_of_freedom"] == 3 * 2 - 2


def test_codes_and_spellings_of_a_cause_are_one_group():
    _, speed, derailed = speeds_and_counts(1, 120)
    cause = ["1", "Rolling stock", "2", "track", "3", "Человек"] * 20
    result = fit(rows_of(cause=cause, speed=speed, derailed=derailed), ["speed"])
    sizes = {name: group["n"] for name, group in result["severity"].items()}
    assert sizes == {"all": 120, "rolling-stock": 40, "track": 40, "switch": 20, "Человек": 20}


def test_a_group_that_cannot_be_fitted_says_why_and_spares_the_others():
    random, speed, derailed = speeds_and_counts(2, 183)
    cause = np.array(["good"] * 60 + ["flat"] * 60 + ["parted"] * 60 + ["few"] * 3)
    speed[cause == "flat"] = 50
    fouled = np.where(cause == "parted", speed > 55, random.random(183) < 0.4)
    result = fit(rows_of(cause=cause, speed=speed, derailed=derailed, fouled=fouled), ["speed"], ["speed"])
    severity, fouling = result["severity"], result["fouling"]
    assert [name for name, group in severity.items() if group["coefficients"]] == ["all", "good", "parted"]
    assert [name for name, group in fouling.items() if group["best"]] == ["all", "good"]
    assert severity["few"]["message"].startswith("too few rows: 3")
    assert severity["flat"]["message"].startswith("collinear terms: speed is the same")
    assert fouling["parted"]["message"].startswith("separation: speed")
    assert result["cause_tests"]["severity"]["causes"] == ["good", "parted"]
    assert any(warning.startswith("fouling, parted: not fitted") for warning in result["warnings"])


def test_collinear_terms_are_named():
    result = fit(accidents(60), ["speed", "locomotives", "wagons", "units"])
    assert "units follows from locomotives, wagons;" in result["severity"]["all"]["message"]


def test_a_level_in_which_only_one_unit_ever_derails_has_no_estimate():
    _, _, derailed = speeds_and_counts(3, 60)
    derailed[:10] = 1
    found = fit(rows_of(line=["b"] * 10 + ["a"] * 50, derailed=derailed), ["line"])["severity"]["all"]
    assert found["message"].startswith("separation: line[b]")


def test_rows_left_out_add_up():
    rows = accidents(100)
    for row in rows:
        row |= {"multi_track": "yes", "fouled": row["fouled"] or "no"}
    rows[0]["speed"], rows[1]["speed"], rows[2]["speed"] = None, 0, 0
    rows[3]["derailed"], rows[4]["multi_track"], rows[5]["fouled"] = None, "no", None
    result = fit(rows, ["log(speed)"], ["speed"])
    severity, fouling = result["severity"]["all"], result["fouling"]["all"]
    assert (severity["n"], severity["left_out"]) == (
        96,
        {"no derailed": 1, "no speed": 1, "log(speed) is undefined": 2},
    )
    assert (fouling["n"], fouling["left_out"]) == (97, {"single track": 1, "no fouled": 1, "no speed": 1})


def test_derived_columns_and_functions_equal_their_formulas():
    rows = accidents(200)
    for row in rows:
        row["a"] = np.sqrt(row["locomotives"] + row["wagons"] - row["position"] + 1)
        row["b"] = (row["weight"] / (69 * row["wagons"]) - 1 / 3) ** 2
        row["c"] = np.log1p(1 / row["radius"] if row["radius"] else 0) * abs(row["gradient"])
        del row["fouled"], row["cause"]
    derived = fit(rows, ["sqrt(residual_length)", "load^2", "log1p(curvature) * abs(gradient)"])["severity"][
        "all"
    ]
    by_hand = fit(rows, ["a", "b", "c"])["severity"]["all"]
    assert list(derived["coefficients"].values()) == approx(list(by_hand["coefficients"].values()))


def test_the_base_of_a_factor_is_its_first_level():
    line = np.array(["West", "east", "North"] * 40)
    derailed = counts(np.random.default_rng(1), np.full(120, 4.0), 0.5)
    found = fit(rows_of(**{"Main Line": line, "derailed": derailed}), ["main_line"])["severity"]["all"]
    east, north, west = (np.log((derailed[line == level] - 1).mean()) for level in ("east", "North", "West"))
    expected = {"intercept": east, "main_line[North]": north - east, "main_line[West]": west - east}
    assert found["coefficients"] == approx(expected)
    assert found["levels"] == {"main_line": ["east", "North", "West"]}


def test_selection_finds_the_true_forms():
    random = np.random.default_rng(7)
    speed, gradient = random.uniform(2, 110, 2000), random.uniform(-15, 15, 2000)
    derailed = counts(random, np.exp(-2 + 0.9 * np.log(speed) + 0.05 * abs(gradient)), 0.3)
    weight = [None, 3000] * 1000
    result = fit(rows_of(speed=speed, gradient=gradient, derailed=derailed, weight=weight, cost=derailed))
    found = result["severity"]["all"]
    assert found["terms"] == found["candidates"][0]["terms"] == ["log(speed)", "abs(gradient)"]
    assert found["aic"] == approx(min(candidate["aic"] for candidate in found["candidates"]))
    assert (found["n"], found["message"]) == (2000, "weight was not tried as a term: 50% of the rows lack it")


def test_other_columns_are_tried_where_there_are_none_of_the_railway():
    _, speed, derailed = speeds_and_counts(1)
    assert fit(rows_of(pace=speed, derailed=derailed))["severity"]["all"]["terms"] == ["log(pace)"]


def test_expected_counts_and_leave_one_out_error():
    _, speed, derailed = speeds_and_counts(5, 30)
    fast = speed > 50
    found = fit(rows_of(fast=1 * fast, derailed=derailed), ["fast"], solve={"folds": 30})["severity"]["all"]
    mean = np.where(fast, derailed[fast].mean(), derailed[~fast].mean()) - 1
    model = stats.nbinom(1 / found["dispersion"], 1 / (1 + found["dispersion"] * mean))
    *cells, last = found["counts"]
    assert [cell["expected"] for cell in cells] == approx([model.pmf(k).sum() for k in range(len(cells))])
    assert [cell["observed"] for cell in cells] == [(derailed == c["derailed"]).sum() for c in cells]
    assert last["or_more"] and last["expected"] == approx(model.sf(len(cells) - 1).sum())
    # Leaving a row out of a mean of m rows multiplies its error by m / (m − 1).
    size = np.where(fast, fast.sum(), (~fast).sum())
    errors, constant = (derailed - 1 - mean) * size / (size - 1), (derailed - derailed.mean()) * 30 / 29
    assert found["cross_validation"]["rmse"] == approx(np.sqrt(np.mean(errors**2)))
    assert found["cross_validation"]["constant_mae"] == approx(np.abs(constant).mean())


@pytest.mark.parametrize("terms", [None, ["speed"]])
def test_a_limit_that_has_passed_is_a_timeout(terms):
    assert fit(accidents(50), terms, solve={"time_limit": 1e-9})["status"] == "timeout"
