"""Whole benchmarks, with real solvers."""

import csv
import json
import re

import pytest

import graphops
from graphops.solvers.drivers.catalogue import installed
from tests.paths import CASES

# The problem of the `problem` fixture. In MPS the constant stands, negated, on the objective's row.
SAME_AS_MPS = """NAME
OBJSENSE
    MAX
ROWS
 N o
 L a
 L b
COLUMNS
 x o 5 a 6
 x b 1
 y o 4 a 4
 y b 2
RHS
 R a 17 b 5
 R o -7
BOUNDS
 UI B x 9
 UI B y 9
ENDATA
"""


def test_sense_and_constant_survive_every_environment(problem, graphops_cli, tmp_path):
    problem.with_name("same.mps").write_text(SAME_AS_MPS)
    done = graphops_cli("bench", "small.lp", "same.mps", "--repeats", 1, "--csv", "tables", cwd=tmp_path)
    said = [line for line in done.stderr.splitlines() if "on an idle machine" not in line]
    assert (done.returncode, said) == (0, [])
    result = json.loads(done.stdout)
    assert list(result["summary"]) == installed()
    assert installed()[:3] == ["highs", "highs:pyomo", "highs:scipy"]
    assert len(result["runs"]) == 2 * len(installed())
    for run in result["runs"]:
        assert (run["status"], run["objective"], run["best"], run["message"]) == ("optimal", 21, True, None)
        assert run["seconds"] == pytest.approx(run["load_seconds"] + run["solve_seconds"])
        assert (
            min(run["load_seconds"], run["solve_seconds"], run["startup_seconds"], run["peak_memory_mb"]) > 0
        )
    assert re.fullmatch(r"\d+\.\d+\.\d+", result["solvers"]["highs"]["version"])
    with (tmp_path / "tables" / "runs.csv").open(encoding="utf-8-sig") as table:
        assert [row["solver"] for row in csv.DictReader(table)] == [run["solver"] for run in result["runs"]]


def test_graphops_instances_as_families_with_an_option_and_an_override(tmp_path):
    cases = {"station": CASES / "station-route" / "case-01", "network": CASES / "schedule" / "case-01"}
    lines = [
        "kind: bench",
        "problems:",
        *(f"  {family}: ['{path}']" for family, path in cases.items()),
        "solvers: [{name: bare, solver: highs, options: {presolve: off, mip_heuristic_effort: 0.1}}]",
        "repeats: 4",
        "time_limit: 50",
    ]
    (tmp_path / "instance.yaml").write_text("\n".join(lines))
    result = graphops.solve(tmp_path, repeats=1)
    assert (result["settings"]["repeats"], result["settings"]["time_limit"]) == (1, 50)
    verdict = graphops.verify(tmp_path, result)
    assert (verdict["valid"], verdict["differences"], verdict["warnings"]) == (True, [], [])
    for (family, path), problem in zip(cases.items(), result["problems"], strict=True):
        expected = json.loads((path / "expected.json").read_text())["objective"]
        assert problem["best_objective"] == pytest.approx(expected)
        assert result["families"][family]["problems"] == [problem["name"]]
        assert result["families"][family]["summary"]["bare"]["best_count"] == 1


def test_list_solvers(graphops_cli):
    listed = {
        row["name"]: row for row in json.loads(graphops_cli("bench", "--list-solvers").stdout)["solvers"]
    }
    assert {"highs", "highs:pyomo", "highs:scipy", "scip", "cbc", "glpk"} <= listed.keys()
    assert all(listed[name]["installed"] for name in installed())
    assert all(row["version"] if row["installed"] else row["how_to_get"] for row in listed.values())


@pytest.mark.usefixtures("one_process_for_all_runs")
def test_every_solver_reaches_the_published_optima(public_data):
    notes = (public_data / "milp" / "SOURCE.txt").read_text()
    result = graphops.solve({"kind": "bench", "problems": str(public_data / "milp"), "repeats": 1})
    assert len(result["runs"]) == 12 * len(installed())
    for run in result["runs"]:
        published = re.search(rf"{run['problem']} (\w+(\.\d+)?)", notes)[1]
        if published.isalpha():
            assert run["status"] == published, run
        else:
            assert (run["status"], run["objective"]) == (
                "optimal",
                pytest.approx(float(published), rel=1e-5),
            ), run


def test_an_unreadable_problem_does_not_stop_a_folder(cli, tmp_path, problem, one_process_for_all_runs):
    (tmp_path / "cut.mps").write_text("NAME cut\nROWS\n N cost\n")
    (tmp_path / "yard").mkdir()
    (tmp_path / "yard" / "instance.yaml").write_text("kind: station-route")
    flags = ("--solvers", "highs", "--repeats", 1)
    ran = cli("bench", tmp_path, *flags, "--strict")
    assert (ran.code, [run["problem"] for run in ran.json["runs"]]) == (3, ["small"])
    assert ran.json["unreadable"] == [str(tmp_path / "cut.mps"), str(tmp_path / "yard")]
    assert "cut.mps is left out" in ran.err
    assert cli("bench", problem, tmp_path / "cut.mps", *flags).code == 2
    problem.unlink()
    assert cli("bench", tmp_path, *flags).code == 2
