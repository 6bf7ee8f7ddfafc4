"""The severity families, against scipy's distributions and on accidents drawn from known parameters."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize
from statsmodels.discrete.discrete_model import NegativeBinomialP

import graphops
from graphops.core.kinds import KINDS
from graphops.kinds.derailment.families import COMPONENTS, SeverityModel
from graphops.kinds.derailment.train import with_derived
from graphops.schema.terms import parse_term
from graphops.stats.likelihoods import NegativeBinomialLikelihood, TruncatedLikelihood
from graphops.stats.sample import Sample
from tests.kinds.derailment.support import (
    COUNT,
    DISPERSION,
    HURDLE,
    family_columns,
    fit_family,
    rows_of,
    stored_masses,
)

NEW = ("truncated", "hurdle")
FAMILIES = ("negative-binomial", *NEW)


def residual(columns):
    return (columns["wagons"] + 2 - columns["position"]).astype(int)


@pytest.mark.parametrize("least", [None, 0, 1])
def test_scores_and_hessians_are_the_derivatives_of_the_likelihoods(least):
    columns, at = family_columns("hurdle", 0, 200), np.array([-1.0, 0.8, -0.3])
    rows = columns["derailed"] > (least or 0)
    counts, x = columns["derailed"][rows] - 1.0, np.c_[np.ones(200), np.log(columns["speed"])][rows]
    if least is None:
        likelihood = NegativeBinomialLikelihood(counts, x)
        assert likelihood.value(at) == approx(NegativeBinomialP(counts, x).loglike([-1, 0.8, np.exp(-0.3)]))
    else:
        likelihood = TruncatedLikelihood(counts, x, least, residual(columns)[rows] - 1)
    score, hessian = likelihood.derivatives(at)
    assert score == approx(optimize.approx_fprime(at, likelihood.value, 1e-7), abs=1e-3)
    assert hessian == approx(optimize.approx_fprime(at, lambda a: likelihood.derivatives(a)[0]), abs=1e-3)


@pytest.mark.parametrize("family", NEW)
def test_parameters_are_recovered_and_intervals_cover(family):
    truth = [*COUNT, np.log(DISPERSION), *(HURDLE if family == "hurdle" else ())]
    terms, errors = [[parse_term("log(speed)")]] * len(COMPONENTS[family]), []
    for seed in range(80):
        columns = {name: 1.0 * values for name, values in family_columns(family, seed, 500).items()}
        count, *one = SeverityModel(family, terms, Sample(with_derived(columns))).estimate()[0]
        found = np.concatenate(
            [count.coefficients, [np.log(count.dispersion)], *(p.coefficients for p in one)]
        )
        spread = np.concatenate([np.sqrt(np.diag(part.joint_covariance)) for part in (count, *one)])
        errors.append((found - truth) / spread)
    assert np.mean(errors, axis=0) == approx(0, abs=0.35)
    assert np.std(errors, axis=0) == approx(1, abs=0.22)
    assert (np.abs(errors) < 1.96).mean() == approx(0.95, abs=0.03)


@pytest.fixture(scope="module", params=FAMILIES)
def scored(request):
    fitted, later = (family_columns(request.param, seed, 400) for seed in (1, 2))
    result = fit_family(rows_of(**fitted), request.param, holdout=rows_of(**later), predict=rows_of(**later))
    return result, fitted, later, stored_masses(result["severity"]["all"], later["speed"], residual(later))


def test_probabilities_end_at_the_tail_of_the_train(scored):
    result, _, later, table = scored
    for prediction, row, length in zip(result["predictions"], table, residual(later), strict=True):
        assert np.allclose(prediction["probabilities"], row[:length], rtol=1e-8, atol=1e-15)
        assert sum(prediction["probabilities"]) == approx(1, abs=1e-12)
        assert prediction["capped_mean"] == approx(row @ np.arange(1, len(row) + 1))
        assert prediction["capped_quantiles"]["0.9"] == 1 + (row.cumsum() < 0.9).sum()


def test_the_holdout_is_scored_and_never_fitted(scored):
    result, fitted, later, table = scored
    holdout, family = result["holdout"], result["severity"]["all"]["family"]
    assert result["severity"] == fit_family(rows_of(**fitted), family)["severity"]
    assert holdout["log_score"] == approx(np.log(table[np.arange(400), later["derailed"] - 1]).mean())
    assert holdout["log_score"] > holdout["constant_log_score"]
    quantile = 1 + (table.cumsum(axis=1) < 0.9).sum(axis=1)
    assert holdout["coverage"][1]["observed"] == (later["derailed"] <= quantile).mean()
    assert sum(band["n"] for band in holdout["by_speed"]) == holdout["n"] == 400
    band, rows = holdout["by_speed"][3], (later["speed"] > 70) & (later["speed"] <= 90)
    assert (band["observed_mean"], band["observed_large"], band["predicted_large"]) == approx(
        (later["derailed"][rows].mean(), (later["derailed"][rows] >= 25).sum(), table[rows, 24:].sum())
    )


def test_a_summary_shows_no_count_that_the_train_could_not_have():
    short = {"id": "tail", "speed": 100, "locomotives": 1, "wagons": 30, "position": 29}
    rows = rows_of(**family_columns("truncated", 1, 200))
    instance = graphops.load({"kind": "derail-fit", "accidents": rows, "predict": [short], "holdout": rows})
    result = KINDS["derail-fit"].part("result").model_validate(graphops.solve(instance))
    presenter = KINDS["derail-fit"].part("presenter")
    sheets = {sheet.name: sheet for sheet in presenter.summary(instance, result).sheets}
    assert result.predictions[0].quantiles["0.99"] > 3
    assert max(sheets["Predictions"].rows[0][1:3]) == 3
    for sheet in (sheets["Holdout, by speed"], *presenter.tables(instance, result)):
        assert all(len(row) == len(sheet.columns) for row in sheet.rows)


@pytest.mark.parametrize("family", NEW)
def test_a_count_beyond_the_train_is_capped_with_a_warning(family):
    rows = rows_of(**family_columns(family, 3, 150))
    last = {"speed": 50, "locomotives": 1, "wagons": 9, "position": 7}
    over, within = (fit_family([*rows, last | {"derailed": count}], family) for count in (9, 4))
    assert over["severity"] == within["severity"]
    assert ["capped" in warning for warning in over["warnings"]] == [True]


def test_a_family_that_needs_the_end_of_the_train_says_so():
    rows = [{"derailed": 1 + n * n % 7, "speed": 10 + n} for n in range(60)]
    with pytest.raises(graphops.InputError, match="hurdle needs residual_length"):
        fit_family(rows, "hurdle")
    assert fit_family(rows, "auto")["families"][0]["family"] == "negative-binomial"


@pytest.mark.parametrize("family", FAMILIES)
def test_auto_chooses_the_family_that_drew_the_accidents(family):
    result = fit_family(rows_of(**family_columns(family, 4, 1000)), "auto")
    assert result["severity"]["all"]["family"] == result["families"][0]["family"] == family
    scores = [row["log_score"] for row in result["families"]]
    assert scores == sorted(scores, reverse=True)


def test_under_auto_a_rare_cause_keeps_the_effect_of_speed():
    columns = family_columns("truncated", 5, 400)
    rows = rows_of(**columns, cause=["switch"] * 9 + ["track"] * 391)
    assert fit_family(rows, "truncated", None)["severity"]["switch"]["terms"] == []
    slow, fast = fit_family(
        rows, "auto", None, predict=[rows[0] | {"speed": v, "position": 1} for v in (25, 90)]
    )["predictions"]
    assert slow["severity_group"] == "switch"
    assert fast["mean"] > 1.3 * slow["mean"]


def test_the_model_stores_where_derailments_start():
    shares = fit_family(rows_of(**family_columns("truncated", 6, 2000)), "negative-binomial", [])["severity"][
        "all"
    ]["first_derailed"]
    assert np.cumsum(shares)[[4, 9, 19]] == approx(np.array([0.25, 0.5, 1]) ** (1 / 1.5), abs=0.025)
