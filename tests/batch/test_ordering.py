"""Runs whose instances read each other's outputs, lack an answer or lack an instance; in this process."""

import json
from pathlib import Path

import pytest

from graphops.batch.tasks import load_and_solve, perform
from graphops.core.control import Control
from tests.cli.support import closed_station, station

RISK = """kind: route-risk
sections: [{id: s, length: 10000, speed: 60}]
train: {locomotives: 2, wagons: 60, weight: 4800, unit_length: 14.5}
model: ../../out/fit/result.json
derailment_rates: [{cause: track, rate: 1e-8}]
costs: {per_derailed_unit: 30000}
"""


@pytest.fixture(autouse=True)
def without_workers(tmp_path, monkeypatch):
    def solve(_, job):
        return perform(lambda _: None, Control(), load_and_solve, job, 1, True)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("graphops.batch.executors.LocalExecutor.solve", solve)
    monkeypatch.setattr("graphops.batch.tasks.signal.signal", lambda *_: None)


def rows(ran):
    return {row["name"]: row for row in ran.json["instances"]}


def fit_with(counts):
    Path("in/fit").mkdir(parents=True, exist_ok=True)
    accidents = [{"derailed": count} for count in counts]
    instance = {"kind": "derail-fit", "accidents": accidents, "severity": {"terms": []}}
    Path("in/fit/instance.yaml").write_text(json.dumps(instance))


def test_a_risk_waits_for_the_fit_that_it_reads(cli):
    Path("in/a-risk").mkdir(parents=True)
    Path("in/a-risk/instance.yaml").write_text(RISK)
    damages = []
    for counts in ([1, 2, 3, 6] * 5, [2, 5, 9, 20] * 5):
        fit_with(counts)
        ran = cli("run", "in", "-o", "out", "--jobs", 1, "--json")
        assert (ran.code, rows(ran)["a-risk"]["state"]) == (0, "solved")
        damages.append(json.loads(Path("out/a-risk/result.json").read_text())["expected_damage"])
        assert damages[-1] == cli("risk", "in/a-risk").json["expected_damage"]
    assert damages[1] > 2 * damages[0]
    assert cli("run", "in", "-o", "out", "--jobs", 1, "--json").json["counts"] == {"unchanged": 2}

    fit_with(["many"])
    reader = rows(cli("run", "in", "-o", "out", "--jobs", 1, "--json"))["a-risk"]
    assert (reader["state"], "reads the output of fit" in reader["errors"][0]) == ("error", True)


def test_a_circle_costs_only_its_members(cli):
    station(Path("in/a"), occupancy="../../lists/b/occupancy.csv")
    station(Path("in/b"), occupancy="../../lists/a/occupancy.csv")
    station(Path("in/c"))
    ran = cli("run", "in", "--csv", "lists", "--jobs", 1, "--json")
    assert (ran.code, ran.json["counts"]) == (2, {"error": 2, "solved": 1})
    assert "read each other's outputs" in rows(ran)["a"]["errors"][0]


def test_an_instance_with_no_plan_leaves_its_earlier_outputs(cli):
    command = ("run", "in", "-o", "out", "--csv", "--report", "--json")
    station(Path("in/a"))
    assert cli(*command).code == 0
    before = {path: path.read_bytes() for path in Path("out/a").iterdir()}
    closed_station(Path("in/a"))
    for _ in range(2):
        ran = cli(*command)
        assert (ran.code, rows(ran)["a"]["status"]) == (3, "infeasible")
        assert {path: path.read_bytes() for path in Path("out/a").iterdir()} == before


def test_expected_figures_with_no_instance(cli):
    for name in "ab":
        (station(Path("in", name)) / "expected.json").write_text('{"status": "optimal"}')
    Path("in/b/instance.yaml").rename("in/b/station.yaml")
    strict = cli("run", "in", "--check", "--strict", "--jobs", 1)
    assert (strict.code, strict.json["counts"]) == (1, {"passed": 1, "failed": 1})
    assert "has no instance beside it" in strict.err
    lenient = cli("run", "in", "--check", "--jobs", 1)
    assert (lenient.code, lenient.json["counts"]) == (0, {"passed": 1, "unchecked": 1})
    assert cli("run", "in").json["counts"] == {"solved": 1}
