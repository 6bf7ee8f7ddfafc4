"""Long steps stop when time is up, and say what they left out. Here time ends at a chosen step."""

import json
import shutil
from pathlib import Path

import pytest

import graphops
from graphops.core.control import Control
from graphops.kinds.derailment import solve as derailment
from graphops.kinds.risk.freight import Freight
from graphops.kinds.station.routing import solve as routing
from graphops.kinds.station.windows.sweep import WindowSweep
from graphops.solving import solve_instance
from tests.cli.support import station

INSTANCES = Path(__file__).parents[2] / "instances"


@pytest.fixture
def solved_until(monkeypatch):
    def solve(instance, owner, step):
        control, original = Control(), getattr(owner, step)

        def expire(*arguments):
            control.interrupt.set()
            return original(*arguments)

        monkeypatch.setattr(owner, step, expire)
        return solve_instance(instance, control)

    return solve


def test_a_long_route_keeps_its_figures_and_drops_the_intervals(solved_until, tmp_path):
    shutil.copy(INSTANCES / "route-risk/freight-train/model.json", tmp_path)
    route = {
        "kind": "route-risk",
        "sections": [{"id": f"s{k}", "length": 1000, "speed": 60} for k in range(300)],
        "train": {"locomotives": 1, "wagons": 10, "weight": 800, "unit_length": 14.5},
        "model": "model.json",
        "derailment_rates": [{"cause": "track", "rate": 1e-8}],
        "costs": {"per_derailed_unit": 30000},
    }
    (tmp_path / "instance.yaml").write_text(json.dumps(route))
    whole = graphops.solve(tmp_path)
    cut = solved_until(graphops.load(tmp_path), Freight, "gradients")
    assert whole["expected_damage_interval"]
    assert (cut.expected_damage, cut.expected_damage_interval) == (whole["expected_damage"], None)
    assert "time ran out before the intervals" in " ".join(cut.warnings)


def test_long_tables_of_predictions_and_holdout(solved_until):
    rows = [{"derailed": 1 + k % 7, "speed": 20 + k % 60} for k in range(1200)]
    keys = {"accidents": rows[:100], "severity": {"terms": ["speed"]}, "predict": rows, "holdout": rows}
    instance = graphops.load({"kind": "derail-fit", "version": 2, **keys})
    whole = solve_instance(instance, Control())
    assert whole.holdout.n == 1200
    assert (whole.predictions[1140].id, whole.predictions[1140].mean) == ("1141", whole.predictions[0].mean)
    cut = solved_until(instance, derailment, "predict")
    assert (cut.predictions[:1000], cut.holdout) == (whole.predictions[:1000], None)
    assert all(row.mean is None and "time ran out" in row.message for row in cut.predictions[1000:])
    assert "before the last 200 predictions" in " ".join(cut.warnings)
    assert "before holdout was scored" in " ".join(cut.warnings)


def test_alternatives_to_the_longest_window(solved_until):
    held = [{"track": "W", "start": 10 * k, "end": 10 * k + 5} for k in range(50)]
    keys = {"horizon": 500, "occupancy": held, "window": {"close": ["W"]}, "solve": {"alternatives": 40}}
    cut = solved_until(graphops.load({"kind": "station-window", **keys}), WindowSweep, "runners_up")
    assert (cut.objective, cut.alternatives) == (5, [])
    assert "before all the alternatives" in " ".join(cut.warnings)


def test_listing_routes_for_a_model_file(solved_until, tmp_path):
    instance = graphops.load(station(tmp_path, trains=("F1", "F2")))
    instance = instance.with_options(order="best", write_model=tmp_path / "m.mps")
    cut = solved_until(instance, routing, "list_candidates")
    assert "m.mps was not written: time ran out while routes" in " ".join(cut.warnings)
