"""The freight train. model_v1.json is a stored version-1 fit to synthetic accidents: never remake it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import graphops
from benchmarks.safety_data import accidents
from tests.kinds.derailment.support import fit

MODEL = Path(__file__).with_name("model_v1.json")
LINKS = {"logit": stats.logistic, "probit": stats.norm, "cauchit": stats.cauchy}
# Two sections are shorter than the train, which is 640 m long.
SECTIONS = [
    {"id": "A", "length": 900, "speed": 40, "curvature": 1 / 300, "multi_track": True, "switches": 3},
    {"id": "B", "length": 200, "speed": 90, "curvature": 0, "multi_track": False, "switches": 2},
    {"id": "C", "length": 300, "speed": 60, "curvature": 1 / 500, "multi_track": True, "switches": 0},
    {"id": "D", "length": 1500, "speed": 100, "curvature": 0, "multi_track": False, "switches": 1},
]


def freight(scale=1.0, **changes):
    rates = [("rolling-stock", None, 2e-3), ("track", 20, 0.02), ("track", 100, 0.1), ("switch", None, 0.03)]
    return {
        "kind": "route-risk",
        "sections": SECTIONS,
        "train": {"locomotives": 2, "wagons": 38, "weight": 3000, "unit_length": 16},
        "model": str(MODEL),
        "derailment_rates": [{"cause": c, "speed": v, "rate": rate * scale} for c, v, rate in rates],
        "costs": {"per_accident": 5, "per_derailed_unit": 3, "per_fouling": 40},
    } | changes


def saved(folder, model):
    (folder / "model.json").write_text(json.dumps(model))
    return str(folder / "model.json")


def simulate(journeys):
    """Journeys one section at a time, each derailment at a random point and unit."""
    model, random = json.loads(MODEL.read_text()), np.random.default_rng(0)
    starts = np.cumsum([0] + [section["length"] for section in SECTIONS])
    curvature, adjacent = (np.array([s[key] for s in SECTIONS]) for key in ("curvature", "multi_track"))
    running, found = journeys, []
    for number, section in enumerate(SECTIONS):
        km, speed = section["length"] / 1000, section["speed"]
        chances = {
            "rolling-stock": 2e-3 * 40 * km,
            "track": speed / 1000 * km,
            "switch": 0.03 * section["switches"],
        }
        *hits, running = random.multinomial(running, [*chances.values(), 1 - sum(chances.values())])
        for cause, size in zip(chances, hits, strict=True):
            first = random.integers(1, 41, size)
            place = random.uniform(starts[number], starts[number + 1], size) - (first - 0.5) * 16
            under = np.maximum(np.searchsorted(starts, place) - 1, 0)
            severity, fouling = model["severity"][cause], model["fouling"][cause]
            a, b = severity["coefficients"], fouling[fouling["best"]]["coefficients"]
            mean = np.exp(
                a["intercept"] + a["load"] * (3000 / (69 * 38) - 1 / 3) + a["curvature"] * curvature[under]
            )
            mean *= speed ** a["log(speed)"] * (41 - first) ** a["log(residual_length)"]
            theta = severity["dispersion"]
            derailed = np.minimum(1 + random.poisson(random.gamma(1 / theta, theta * mean)), 41 - first)
            eta = b["intercept"] + b["speed"] * speed + b["log(derailed)"] * np.log(derailed)
            fouled = adjacent[under] & (random.random(size) < LINKS[fouling["best"]].cdf(eta))
            found.append((section["id"], cause, derailed, fouled, 5 + 3 * derailed + 40 * fouled))
    return found


def test_figures_agree_with_simulated_journeys():
    journeys = 2_000_000
    found, result = simulate(journeys), graphops.solve(freight(quantiles=[0.5, 0.9, 0.99]))

    def check_mean(figure, parts, size=None):
        sample = np.concatenate([*parts, np.zeros((size or 0) and size - sum(map(len, parts)))])
        assert figure == approx(sample.mean(), abs=4 * stats.sem(sample))

    damages = [row[4] for row in found]
    check_mean(result["accident_probability"], [np.ones(len(damage)) for damage in damages], journeys)
    check_mean(result["expected_damage"], damages, journeys)
    for section in result["sections"]:
        check_mean(section["expected_damage"], [row[4] for row in found if row[0] == section["id"]], journeys)
    for event in result["events"]:
        for column, key in enumerate(("mean_derailed", "fouling_probability", "mean_damage"), 2):
            check_mean(event[key], [row[column] for row in found if row[1] == event["event"]])
    ordered = np.sort(np.concatenate(damages))
    for tail in result["damage"]["given_accident"]["quantiles"]:
        low, high = (ordered[int((tail["level"] + step) * len(ordered))] for step in (-0.002, 0.002))
        assert low <= tail["quantile"] <= high
        assert tail["tail_mean"] == approx(ordered[int(tail["level"] * len(ordered)) :].mean(), rel=0.005)


@pytest.mark.parametrize("scale", [1, 1e-12])
def test_solver_and_checker_agree_to_the_last_digits(scale):
    result = graphops.solve(freight(scale))
    verdict = graphops.verify(freight(scale), result)
    for key in ("accident_probability", "expected_damage"):
        assert result[key] == approx(verdict[key], rel=1e-12, abs=0)
    assert result["damage"]["journey"]["mean"] == approx(result["expected_damage"], rel=1e-12, abs=0)


def test_speeds_are_the_best_that_the_checker_finds():
    route = freight(1e-8, optimize={"max_time": 2.9, "speeds": [40, 90]})
    verdicts = [
        graphops.verify(
            route,
            {"sections": [{"id": s["id"], "speed": (40, 90)[bits >> n & 1]} for n, s in enumerate(SECTIONS)]},
        )
        for bits in range(16)
    ]
    least = min(verdict["objective"] for verdict in verdicts if verdict["valid"])
    assert graphops.solve(route)["objective"] == approx(least, rel=1e-12, abs=0)


def test_values_beyond_the_fitted_range_are_warned_of():
    route = freight(derailment_rates=[{"cause": "switch", "rate": 1e-9}])
    assert graphops.solve(route)["warnings"] == []
    warnings = graphops.solve(route | {"sections": [SECTIONS[0] | {"speed": 160, "curvature": 0.01}]})[
        "warnings"
    ]
    assert [warning.split(" is outside")[0] for warning in warnings] == [
        "speed 160",
        "curvature 0.01",
        "speed 160",
    ]


def test_a_model_that_lacks_a_cause_or_fouling_says_so(tmp_path):
    model = json.loads(MODEL.read_text()) | {"fouling": {}}
    del model["severity"]["switch"]
    result = graphops.solve(freight(model=saved(tmp_path, model)))
    assert any('no severity fit for "switch"; the fit to all causes' in text for text in result["warnings"])
    assert any("no fouling fit" in text and "leaves out this cost" in text for text in result["warnings"])
    model["severity"]["switch"] = model["severity"]["all"]
    same = freight(model=saved(tmp_path, model), costs={"per_accident": 5, "per_derailed_unit": 3})
    assert result["expected_damage"] == graphops.solve(same)["expected_damage"]


def test_choosing_speeds_for_a_cause_that_ignores_speed_is_warned_of():
    route = freight(model=fit(accidents(200), ["load"], []), optimize={"speeds": [40, 90]})
    blind = [text for text in graphops.solve(route)["warnings"] if "does not depend on speed" in text]
    assert [text.split('"')[1] for text in blind] == ["rolling-stock", "switch"]


def test_factors_and_further_columns_come_from_sections_and_train(tmp_path):
    rows = [row | {"Rail": "jw"[n % 2], "grade": n % 3, "age": n % 7} for n, row in enumerate(accidents(400))]
    terms = ["rail*log(speed)", "factor(grade)", "age", "cause"]
    model = saved(tmp_path, fit(rows, terms, ["rail*sqrt(derailed)", "abs(gradient)"]))
    route = freight(model=model)
    with pytest.raises(graphops.InputError, match='the model uses "rail"'):
        graphops.solve(route)
    route["sections"] = [s | {"rail": "wj"[n % 2], "Grade": f"0{n % 3}"} for n, s in enumerate(SECTIONS)]
    route["train"]["columns"] = {"age": 4}
    result = graphops.solve(route)
    assert result["expected_damage"] == approx(graphops.verify(route, result)["expected_damage"], rel=1e-12)
    route["sections"][2]["rail"] = "wood"
    with pytest.raises(
        graphops.InputError, match=r'sections\D2.*"wood" is not one of the fitted levels, j, w'
    ):
        graphops.solve(route)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs": None}, "costs: is missing"),
        ({"derailment_rates": [{"cause": "weather", "rate": 1e-9}]}, '"weather" is not one of'),
        ({"derailment_rates": [{"cause": "switch", "rate": 0.4}]}, 'section "A" sum to 1.2'),
        ({"derailment_rates": [{"cause": "track", "rate": 1e-9, "speed": 40}]}, "cover only 40 km/h"),
        ({"hazards": [{"event": "track", "probability": 1e-9, "damage": 1}]}, "is also a cause"),
    ],
)
def test_bad_freight_input(changes, message):
    with pytest.raises(graphops.InputError, match=message):
        graphops.load(freight(**changes))


def test_a_damaged_or_foreign_model_is_refused(tmp_path):
    model = json.loads(MODEL.read_text())
    del model["severity"]["track"]["coefficients"]["load"]
    with pytest.raises(graphops.InputError, match=r"severity\.track cannot be used"):
        graphops.load(freight(model=saved(tmp_path, model)))
    with pytest.raises(graphops.InputError, match="derail-fit"):
        graphops.load(freight(model=saved(tmp_path, graphops.solve(freight()))))


def test_risk_does_not_import_statsmodels():
    code = f"import sys, graphops; graphops.solve({freight()!r}); print('statsmodels' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
