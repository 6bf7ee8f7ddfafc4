"""The estimates, against published fits, a general optimiser and known coefficients."""

import csv

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_hess

from graphops.stats.basis import Basis, Unfittable
from graphops.stats.estimators import fit_binary, fit_count
from tests.kinds.derailment.support import counts, fit, rows_of, speeds_and_counts

LINKS = {"logit": stats.logistic, "probit": stats.norm, "cauchit": stats.cauchy}


def public_rows(public_data, name):
    with (public_data / "regression" / name).open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("scale", [None, 1e6])
def test_published_negative_binomial(public_data, scale):
    rows = [row | {"derailed": int(row["Days"]) + 1} for row in public_rows(public_data, "quine.csv")]
    if scale:
        rows = [row | {"Sex": scale * (row["Sex"] == "M")} for row in rows]
    found = fit(rows, ["Eth", "Sex", "Age", "Lrn"])["severity"]["all"]
    coefficients = found["coefficients"]
    sex = coefficients["Sex"] * scale if scale else coefficients["Sex[M]"]
    assert found["log_likelihood"] == approx(-546.575509, abs=1e-6)
    assert (coefficients["intercept"], coefficients["Eth[N]"], sex) == approx(
        (2.8945, -0.5693, 0.0824), abs=2e-4
    )


@pytest.mark.parametrize("scale", [1, 1e6])
def test_published_links(public_data, scale):
    rows = public_rows(public_data, "admit.csv")
    rows = [row | {"fouled": row["admit"], "gre": float(row["gre"]) * scale} for row in rows]
    found = fit(rows, fouling=["gre", "gpa", "factor(rank)"])["fouling"]["all"]
    published = [-229.258746, -229.206586, -229.670056]
    assert [found[link]["log_likelihood"] for link in LINKS] == approx(published, abs=1e-6)
    assert found["best"] == "probit"


def check_against_optimiser(found, estimates, errors, minus_log_likelihood, start):
    options = {"xatol": 1e-8, "fatol": 1e-11, "maxfev": 5000}
    best = optimize.minimize(minus_log_likelihood, start, method="Nelder-Mead", options=options)
    assert found["log_likelihood"] == approx(-best.fun, abs=1e-7)
    assert found["aic"] == approx(2 * best.fun + 2 * len(start))
    assert estimates == approx(best.x, abs=1e-5)
    covariance = np.linalg.inv(approx_hess(best.x, minus_log_likelihood))
    assert errors == approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_severity_is_the_maximum_of_its_likelihood():
    _, speed, derailed = speeds_and_counts(1)
    found = fit(rows_of(speed=speed, derailed=derailed), ["log(speed)"])["severity"]["all"]

    def minus_log_likelihood(at):
        mean = np.exp(at[0] + at[1] * np.log(speed))
        return -stats.nbinom.logpmf(derailed - 1, 1 / at[2], 1 / (1 + at[2] * mean)).sum()

    estimates = [*found["coefficients"].values(), found["dispersion"]]
    errors = [*found["standard_errors"].values(), found["dispersion_standard_error"]]
    check_against_optimiser(found, estimates, errors, minus_log_likelihood, [-1, 1, 0.5])


@pytest.mark.parametrize("link", LINKS)
def test_fouling_is_the_maximum_of_its_likelihood(link):
    random = np.random.default_rng(2)
    gradient = random.normal(0, 1, 300)
    fouled = random.random(300) < LINKS[link].cdf(-0.5 + gradient)
    found = fit(rows_of(gradient=gradient, fouled=fouled), fouling=["gradient"])["fouling"]["all"][link]

    def minus_log_likelihood(at):
        return -LINKS[link].logcdf((2 * fouled - 1) * (at[0] + at[1] * gradient)).sum()

    estimates, errors = list(found["coefficients"].values()), list(found["standard_errors"].values())
    check_against_optimiser(found, estimates, errors, minus_log_likelihood, [0.1, 0.1])


@pytest.mark.parametrize("scale", [1e6, 1e-9])
def test_the_unit_of_a_column_changes_only_its_coefficient(scale):
    random, speed, derailed = speeds_and_counts(3)
    fouled = random.random(len(speed)) < speed / 120
    plain, scaled = (
        fit(rows_of(x=speed * factor, derailed=derailed, fouled=fouled), ["x", "x^2"], ["x"])
        for factor in (1, scale)
    )
    pairs = [(plain["severity"]["all"], scaled["severity"]["all"])]
    pairs += [(plain["fouling"]["all"][link], scaled["fouling"]["all"][link]) for link in LINKS]
    for one, other in pairs:
        assert other["log_likelihood"] == approx(one["log_likelihood"], rel=1e-11)
        for key in ("coefficients", "standard_errors"):
            assert other[key]["x"] * scale == approx(one[key]["x"], rel=1e-8)


def test_intervals_cover_known_coefficients_at_about_their_rate():
    truth, covered = {"intercept": -1.5, "log(speed)": 0.8}, []
    for seed in range(120):
        random, speed, derailed = speeds_and_counts(seed, 200)
        fouled = random.random(200) < stats.logistic.cdf(-2 + 0.04 * speed)
        rows = rows_of(speed=speed, derailed=derailed, fouled=fouled)
        result = fit(rows, ["log(speed)"], ["speed"], solve={"folds": 2})
        severity, logit = result["severity"]["all"], result["fouling"]["all"]["logit"]
        pairs = [(value, severity["intervals"][term]) for term, value in truth.items()]
        pairs += [(0.6, severity["dispersion_interval"])]
        pairs += [(-2, logit["intervals"]["intercept"]), (0.04, logit["intervals"]["speed"])]
        covered.append([low <= value <= high for value, (low, high) in pairs])
    # One share has a standard error of 0.02, and their mean of about 0.012.
    assert np.mean(covered, axis=0).min() >= 0.89
    assert np.mean(covered) == approx(0.95, abs=0.025)


def test_counts_with_no_extra_spread_give_the_poisson_fit():
    derailed = 1 + np.random.default_rng(4).binomial(6, 0.5, 200)
    result = fit(rows_of(derailed=derailed), [])
    found, mean = result["severity"]["all"], (derailed - 1).mean()
    assert (found["family"], found["dispersion"]) == ("poisson", 0)
    assert found["coefficients"] == approx({"intercept": np.log(mean)})
    assert found["standard_errors"] == approx({"intercept": (200 * mean) ** -0.5})
    assert found["log_likelihood"] == approx(stats.poisson.logpmf(derailed - 1, mean).sum())
    assert any("Poisson" in warning for warning in result["warnings"])


@pytest.mark.parametrize("dispersion", [1e-9, 1e-3, 0.02, 8])
@pytest.mark.parametrize("size", [40, 3000])
def test_no_other_dispersion_is_likelier_at_the_extremes(dispersion, size):
    for seed in range(6):
        random = np.random.default_rng(seed)
        x = random.normal(size=size)
        excess = counts(random, np.exp(seed / 2 + 0.3 * x), dispersion) - 1.0
        found = fit_count(Basis(np.column_stack([np.ones(size), x]), ["intercept", "x"]), excess)
        mean, others = np.exp(found.predictor), np.geomspace(1e-5, 50, 20)[:, None]
        rivals = stats.nbinom.logpmf(excess, 1 / others, 1 / (1 + others * mean)).sum(axis=1)
        assert found.log_likelihood >= max(*rivals, stats.poisson.logpmf(excess, mean).sum()) - 1e-4
        assert np.all(np.diag(found.covariance) > 0)


def test_separation_is_told_exactly_where_a_linear_programme_finds_it():
    verdicts = []
    for seed in range(150):
        random = np.random.default_rng(seed)
        design = np.column_stack([np.ones(16), random.integers(0, 4, 16), random.random(16) < 0.4])
        fouled = 1.0 * (random.random(16) < stats.logistic.cdf(design @ [-2, 1, 1]))
        signed = design * (2 * fouled - 1)[:, None]
        ray = optimize.linprog(-signed.sum(axis=0), A_ub=-signed, b_ub=np.zeros(16), bounds=(-1, 1))
        try:
            fit_binary(Basis(design, ["intercept", "a", "b"]), fouled)
            told = False
        except Unfittable as reason:
            told = str(reason).startswith("separation")
        assert told == (ray.fun < -1e-7), seed
        verdicts.append(told)
    assert 20 < sum(verdicts) < 130
