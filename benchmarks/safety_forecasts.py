"""How the severity model that `import fra` asks for does on years left out, and in `risk`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import graphops
from benchmarks.measure import met
from graphops.importers.fra import import_fra

LOG_SCORE, MEAN_ERROR = -2.62, 0.02
_TRAIN = ("locomotives", "wagons", "weight")

Rows = list[dict[str, Any]]


def complete_accidents(folder: Path) -> Rows:
    """Those that every model can be scored on."""
    kept = import_fra(sorted(folder.glob("[Rr]ail*.csv"))).kept
    return [row._asdict() for row in kept if row.speed and row.weight and row.position and row.wagons]


def fit(rows: Rows, severity: dict[str, Any], **tables: Rows) -> dict[str, Any]:
    instance = {"kind": "derail-fit", "accidents": rows, "severity": severity, **tables}
    return graphops.solve(instance, time_limit=600)


def leave_years_out(rows: Rows, severity: dict[str, Any]) -> tuple[float, int, float]:
    """The mean log score; and the large derailments above 70 km/h, seen and predicted."""
    holdouts = []
    for year in sorted({row["id"][:2] for row in rows}):
        rest, own = ([row for row in rows if row["id"].startswith(year) == held] for held in (False, True))
        holdouts.append(fit(rest, severity, holdout=own)["holdout"])
    fast = [band for holdout in holdouts for band in holdout["by_speed"] if band["above"] >= 70]
    score = np.average([h["log_score"] for h in holdouts], weights=[h["n"] for h in holdouts])
    return float(score), sum(b["observed_large"] for b in fast), sum(b["predicted_large"] for b in fast)


def mean_derailed_by_risk(rows: Rows, model: dict[str, Any], first_derailed: str) -> float:
    """Each accident's train, at its speed, with only its cause."""
    means = []
    # Each journey reads the model anew, so it is cut down to what `risk` needs.
    fits = {
        g: f | {"candidates": [], "hurdle_candidates": [], "counts": []} for g, f in model["severity"].items()
    }
    for row in rows:
        route = {
            "kind": "route-risk",
            "sections": [{"id": "line", "length": 1000, "speed": row["speed"], "switches": 1}],
            "train": {key: row[key] for key in _TRAIN}
            | {"unit_length": 18, "first_derailed": first_derailed},
            "model": {"kind": "derail-fit", "status": "ok", "severity": {row["cause"]: fits[row["cause"]]}},
            "derailment_rates": [{"cause": row["cause"], "rate": 1e-9}],
            "costs": {"per_derailed_unit": 1},
            "quantiles": [],
        }
        means.append(graphops.solve(route)["events"][0]["mean_derailed"])
    return float(np.mean(means))


def forecast_rows(folder: Path) -> Iterator[list[object]]:
    """Measure, figure, target and verdict."""
    rows, auto = complete_accidents(folder), {"family": "auto"}
    for name, severity in (("`negative-binomial`", {}), ("`auto`", auto)):
        score, seen, predicted = leave_years_out(rows, severity)
        target = (f"{LOG_SCORE}, on other years", met(score >= LOG_SCORE)) if severity else (None, None)
        yield [f"{name}: log score on {len(rows):,} accidents, a year left out", f"{score:.3f}", *target]
        yield [
            f"{name}: 25 or more units above 70 km/h",
            f"{predicted:.1f} predicted, {seen} seen",
            None,
            None,
        ]
    train = {"cause": "rolling-stock", "locomotives": 3, "wagons": 100, "weight": 9000, "position": 30}
    model = fit(rows, auto, predict=[train | {"speed": speed} for speed in (25, 90)])
    slow, fast = (sum(prediction["probabilities"][24:]) for prediction in model["predictions"])
    yield [
        "Vehicle fault, 25 or more units, 25 and 90 km/h",
        f"{slow:.1%}, {fast:.1%}",
        "twice",
        met(fast > 2 * slow),
    ]
    error = mean_derailed_by_risk(rows, model, "fitted") / np.mean([row["derailed"] for row in rows]) - 1
    yield [
        "`risk` against the mean of its training rows",
        f"{error:+.1%}",
        f"{MEAN_ERROR:.0%}",
        met(abs(error) <= MEAN_ERROR),
    ]
