import numpy as np
import pytest
from pytest import approx
from scipy import stats

from benchmarks.safety_data import accidents
from tests.kinds.derailment.support import fit

TRAIN = {"cause": "track", "locomotives": 2, "wagons": 40, "position": 35, "speed": 60}
LINKS = {"logit": stats.logistic, "probit": stats.norm, "cauchit": stats.cauchy}


@pytest.fixture(scope="module")
def result():
    rows = [
        TRAIN | {"id": "plain"},
        TRAIN | {"id": "known", "derailed": 3, "position": 2},
        TRAIN | {"id": "single", "multi_track": "no"},
        TRAIN | {"id": "other", "cause": "weather"},
        TRAIN | {"id": "fast", "speed": 300},
        {"id": "vague", "cause": "track", "speed": 60},
    ]
    terms = ["log(speed)", "log(residual_length)"], ["speed", "log(derailed)"]
    result = fit(accidents(500), *terms, predict=rows)
    return result | {"by_id": {row["id"]: row for row in result["predictions"]}}


def test_predictions_follow_from_the_coefficients(result):
    severity, fouling = result["severity"]["track"], result["fouling"]["track"]
    x, theta = np.array([1, np.log(60), np.log(8)]), severity["dispersion"]
    mean = np.exp(x @ list(severity["coefficients"].values()))
    count, plain = stats.nbinom(1 / theta, 1 / (1 + theta * mean), loc=1), result["by_id"]["plain"]
    assert plain["mean"] == approx(1 + mean)
    assert plain["quantiles"] == {str(level): count.ppf(level) for level in (0.5, 0.9, 0.95, 0.99)}
    error = 1.959964 * np.sqrt(x @ severity["covariance"] @ x)
    assert plain["mean_interval"] == approx(1 + mean * np.exp([-error, error]))
    capped, masses = np.minimum(np.arange(1, 999), 8), count.pmf(np.arange(1, 999))
    assert (plain["capped_mean"], plain["capped_quantiles"]["0.99"]) == approx((masses @ capped, 8))
    a, b, c = fouling[fouling["best"]]["coefficients"].values()
    link = LINKS[fouling["best"]].cdf
    assert plain["fouling_probability"] == approx(masses @ link(a + b * 60 + c * np.log(capped)))
    assert result["by_id"]["known"]["fouling_probability"] == approx(link(a + b * 60 + c * np.log(3)))
    curve = fouling["curves"][1]
    median = np.quantile(
        [r["speed"] for r in accidents(500) if r["cause"] == "track" and r["fouled"]], 0.5, method="lower"
    )
    assert curve["probabilities"][fouling["best"]] == approx(
        link(a + b * median + c * np.log(curve["values"]))
    )


def test_rows_that_the_models_do_not_suit(result):
    found = result["by_id"]
    assert list(found) == ["plain", "known", "single", "other", "fast", "vague"]
    assert found["single"]["fouling_probability"] == 0
    assert found["other"]["severity_group"] == "all"
    assert "speed is outside the fitted range" in found["fast"]["message"]
    assert found["vague"]["mean"] is None
    assert "no residual_length" in found["vague"]["message"]
    assert len(result["warnings"]) == 2
