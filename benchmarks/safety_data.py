"""Synthetic accidents, routes and crossings of any size. The coefficients and rates are made up."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

SEVERITY_TERMS = ["log(speed)", "log(residual_length)", "load", "curvature", "gradient"]
FOULING_TERMS = ["speed", "log(derailed)", "curvature"]
SPEEDS = [30, 40, 50, 60, 70, 80, 90, 100]
CROSSING_UPGRADES: list[dict[str, Any]] = [
    {"from": "signs", "to": "lights", "cost": 180_000, "effectiveness": 0.6},
    {"from": "signs", "to": "gates", "cost": 240_000, "effectiveness": 0.85},
    {"from": "lights", "to": "gates", "cost": 200_000, "effectiveness": 0.5},
    {"from": "gates", "to": "full-barrier", "cost": 350_000, "effectiveness": 0.8},
]

Rows = list[dict[str, Any]]


def accidents(count: int, seed: int = 0) -> Rows:
    random = np.random.default_rng(seed)
    cause = random.choice(3, count, p=(0.4, 0.4, 0.2))
    locomotives, wagons = random.integers(1, 5, count), random.integers(25, 91, count)
    position = random.integers(1, locomotives + wagons + 1)
    residual = locomotives + wagons - position + 1
    speed, load = random.integers(10, 106, count), random.random(count)
    radius = np.where(random.random(count) < 0.5, 0, 50 * random.integers(5, 50, count))
    curvature = np.where(radius > 0, 1 / np.maximum(radius, 1), 0)
    gradient = random.integers(-15, 16, count)
    predictor = np.array([-3.6, -2.7, -3.1])[cause] + 0.7 * np.log(speed) + 0.4 * np.log(residual)
    mean = np.exp(predictor + 0.5 * load + 120 * curvature - 0.02 * gradient)
    derailed = np.minimum(1 + random.negative_binomial(1.25, 1 / (1 + 0.8 * mean)), residual)
    multi_track = random.random(count) < 0.75
    odds = np.exp(-3 + 0.015 * speed + 1.1 * np.log(derailed) + 200 * curvature)
    fouled = random.random(count) < odds / (1 + odds)
    columns = {
        "cause": np.array(["rolling-stock", "track", "switch"])[cause],
        "derailed": derailed,
        "position": position,
        "locomotives": locomotives,
        "wagons": wagons,
        "weight": np.rint(wagons * (23 + 69 * load)).astype(int),
        "speed": speed,
        "radius": radius,
        "gradient": gradient,
        "multi_track": np.where(multi_track, "yes", "no"),
        "fouled": np.where(multi_track, np.where(fouled, "yes", "no"), ""),
    }
    return _rows(columns)


def sections(count: int, seed: int = 0, step: int = 1) -> Rows:
    """Lengths are multiples of `step` metres."""
    random = np.random.default_rng(seed)
    return [
        {
            "id": f"S{number + 1}",
            "length": step * int(random.integers(500 // step, 15_000 // step)),
            "speed": 70,
            "radius": 0 if random.random() < 0.4 else int(random.integers(300, 2400)),
            "gradient": round(random.uniform(-12, 12), 1),
            "multi_track": "yes" if random.random() < 0.6 else "no",
            "switches": int(random.poisson(0.8)),
        }
        for number in range(count)
    ]


def hazards(route: Rows, rate: float, crossings: float, seed: int = 0) -> Rows:
    """Derailments at `rate` a km at 60 km/h, and a level crossing on a share `crossings` of the sections."""
    random = np.random.default_rng(seed)
    rows: Rows = [
        {
            "event": "derailment",
            "speed": speed,
            "rate_per_km": rate * (speed / 60) ** 1.5,
            "damage": 2000 * speed,
        }
        for speed in SPEEDS
    ]
    for section in route:
        if random.random() < crossings:
            traffic = rate * random.uniform(1, 30)
            for speed in (SPEEDS[0], SPEEDS[-1]):
                row = {"speed": speed, "probability": traffic * speed / 60, "damage": 40 * speed**2}
                rows.append({"event": "crossing", "section": section["id"], **row})
    return rows


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> str:
    """Returns the name by which an instance beside the table refers to it."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(
            file, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(rows)
    return path.name


def crossing_history(count: int, seed: int = 0, level: float = -7.0) -> tuple[Rows, list[float]]:
    """Crossings with their collisions in five years, and each one's true mean for such a period."""
    random = np.random.default_rng(seed)
    system = random.choice(3, count, p=(0.55, 0.27, 0.18))
    trains = np.ceil(random.lognormal(1.2 + 0.5 * system, 0.9))
    vehicles = np.rint(random.lognormal(4 + 1.3 * system, 1.3))
    typical = np.exp(level - 0.5 * system + 0.7 * np.log(trains) + 0.45 * np.log1p(vehicles))
    true = typical * random.gamma(1 / 1.5, 1.5, count)
    columns = {
        "id": np.char.add("X", np.arange(count).astype(str)),
        "installed": np.array(["signs", "lights", "gates"])[system],
        "trains_per_day": trains,
        "vehicles_per_day": vehicles,
        "collisions": random.poisson(true),
    }
    return _rows(columns), true.tolist()


def claimed_and_true_saving(result: Mapping[str, Any], true: Sequence[float]) -> tuple[float, float]:
    """Of a plan for a `crossing_history`, over five years with `CROSSING_UPGRADES`."""
    effect = {(row["from"], row["to"]): row["effectiveness"] for row in CROSSING_UPGRADES}
    saved = (true[int(u["crossing"][1:])] * effect[u["installed"], u["system"]] for u in result["upgrades"])
    return result["do_nothing"]["expected_collisions"] - result["expected_collisions"], sum(saved)


def _rows(columns: Mapping[str, NDArray[Any]]) -> Rows:
    cells = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]
