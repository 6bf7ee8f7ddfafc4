"""`risk` with each severity family, the fitted position, and its intervals."""

import copy

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import graphops
from tests.kinds.derailment.support import draw, family_columns, fit_family, rows_of, stored_masses

UNITS = 30


def route(model, first_derailed="fitted", rates=({"cause": "track", "rate": 1e-8},), **changes):
    train = {"locomotives": 2, "wagons": UNITS - 2, "weight": 2000, "unit_length": 15}
    return {
        "kind": "route-risk",
        "version": 2,
        "sections": [{"id": "A", "length": 3000, "speed": 30}, {"id": "B", "length": 1000, "speed": 90}],
        "train": train | {"first_derailed": first_derailed},
        "model": model,
        "derailment_rates": list(rates),
        "costs": {"per_accident": 2, "per_derailed_unit": 1},
    } | changes


def fitted(family, seed=0, size=400, **more):
    return fit_family(rows_of(**family_columns(family, seed, size), cause=["track"] * size), family, **more)


@pytest.fixture(scope="module", params=["negative-binomial", "truncated", "hurdle"])
def model(request):
    return fitted(request.param)


@pytest.mark.parametrize("first_derailed", ["uniform", "fitted"])
def test_figures_agree_with_simulated_derailments(model, first_derailed):
    random, fit, size = np.random.default_rng(0), model["severity"]["track"], 200_000
    shares = fit["first_derailed"] if first_derailed == "fitted" else [1.0]
    along = (random.choice(len(shares), size, p=shares) + random.random(size)) / len(shares)
    case = (along * UNITS).astype(int) + UNITS * (random.random(size) < 0.25)
    table = stored_masses(fit, np.repeat([30, 90], UNITS), np.tile(UNITS - np.arange(UNITS), 2))
    derailed = draw(random, table[case])
    result = graphops.solve(route(model, first_derailed, quantiles=[0.9]))
    assert result["events"][0]["mean_derailed"] == approx(derailed.mean(), abs=4 * stats.sem(derailed))
    assert result["expected_damage"] == approx(4e-8 * (2 + derailed.mean()), rel=0.005)
    low, high = 2 + np.quantile(derailed, [0.897, 0.903])
    assert low <= result["damage"]["given_accident"]["quantiles"][0]["quantile"] <= high
    verdict = graphops.verify(route(model, first_derailed), result)
    assert (verdict["differences"], verdict["expected_damage"]) == ([], approx(result["expected_damage"]))


def test_the_interval_is_that_of_estimates_drawn_from_their_covariance(model):
    random, fit = np.random.default_rng(1), model["severity"]["track"]
    across, theta = np.array(fit["dispersion_covariance"]), fit["dispersion"]
    variance = (fit["dispersion_standard_error"] / theta) ** 2
    covariance = np.block([[np.array(fit["covariance"]), across[:, None]], [across, variance]])
    damages = []
    for *shift, log_ratio in random.multivariate_normal(np.zeros(3), covariance, 300):
        drawn = copy.deepcopy({key: fit[key] for key in ("family", "coefficients", "hurdle")})
        drawn["dispersion"], moves = theta * np.exp(log_ratio), [(drawn, shift)]
        if fit["hurdle"]:
            moves.append((drawn["hurdle"], random.multivariate_normal([0, 0], fit["hurdle"]["covariance"])))
        for part, by in moves:
            part["coefficients"] = {
                k: v + b for (k, v), b in zip(part["coefficients"].items(), by, strict=True)
            }
        table = stored_masses(drawn, np.repeat([30, 90], UNITS), np.tile(UNITS - np.arange(UNITS), 2))
        damages.append(1e-8 * np.repeat([3, 1], UNITS) @ (2 + table @ np.arange(1, UNITS + 1)) / UNITS)
    result = graphops.solve(route(model, "uniform"))
    low, high = result["expected_damage_interval"]
    assert high - low == approx(2 * 1.645 * np.std(damages), rel=0.12)
    assert low < result["expected_damage"] < high
    assert result["accident_probability_interval"] is None
    assert result["intervals"]["covers"] == ["the estimates of the severity model"]


def test_a_count_of_accidents_gives_the_exact_poisson_interval_and_widens_the_damage(model):
    exact = graphops.solve(route(model))
    result = graphops.solve(route(model, rates=[{"cause": "track", "rate": 1e-8, "accidents": 6}]))
    reach = stats.chi2.ppf([0.05, 0.95], [12, 14]) / 12
    assert result["accident_probability_interval"] == approx(result["accident_probability"] * reach)
    low, high = np.array(result["expected_damage_interval"]) / exact["expected_damage"]
    assert 0.95 * reach[0] < low < reach[0] and reach[1] < high < 1.05 * reach[1]
    assert 'the rate of "track"' in result["intervals"]["covers"]


def test_a_model_with_no_term_in_speed_is_warned_of(model):
    assert graphops.solve(route(model))["warnings"] == []
    (warning,) = graphops.solve(route(fitted(model["severity"]["all"]["family"], terms=[])))["warnings"]
    assert '"track" has no term in speed' in warning


def test_a_model_that_does_not_say_where_derailments_start_is_refused():
    model = fit_family([{"derailed": 1 + n * n % 9, "speed": 9 + n} for n in range(40)], "negative-binomial")
    with pytest.raises(graphops.InputError, match="does not say where derailments start"):
        graphops.load(route(model))


@pytest.mark.parametrize(
    "path",
    [
        ("expected_damage",),
        ("sections", 1, "expected_damage"),
        ("sections", 0, "events", "track"),
        ("events", 0, "mean_derailed"),
        ("damage", "given_accident", "quantiles", 1, "quantile"),
        ("damage", "given_accident", "quantiles", 1, "tail_mean"),
        ("expected_damage_interval", 0),
    ],
)
def test_verify_finds_any_misstated_figure(path, stated):
    instance, result = stated[0], copy.deepcopy(stated[1])
    holder = result
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] *= 1.2
    verdict = graphops.verify(instance, result)
    assert len(verdict["differences"]) == 1
    assert verdict["unchecked"] == ["the width of expected_damage_interval"]


@pytest.fixture(scope="module")
def stated():
    instance = graphops.load(route(fitted("hurdle")))
    return instance, graphops.solve(instance)
