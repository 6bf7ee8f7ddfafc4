"""Runs that go wrong, and benchmarks that are cut short."""

import json
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import psutil
import pytest

import graphops
from graphops.kinds.bench import run as one_run
from graphops.solvers.drivers import catalogue
from graphops.solvers.drivers.attempt import Loaded
from graphops.solvers.workers.worker import Worker
from tests.cli.support import until
from tests.kinds.bench import faulty
from tests.paths import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
LIMIT = 600


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def saved_runs(state):
    lines = [
        line for file in state.glob("[!.]*.jsonl") for line in file.read_text().splitlines(keepends=True)
    ]
    return [json.loads(line) for line in lines if line.endswith("\n")]


@pytest.fixture
def hung(tmp_path, monkeypatch):
    monkeypatch.setenv("HUNG", str(tmp_path / "hung"))
    return tmp_path / "hung"


@pytest.fixture
def clock_that_skips_a_hang(hung, monkeypatch):
    """Once a solver hangs, the clock jumps past the limit, which can thus be ample for the others."""
    skipped = []

    class Watched(Worker):
        loaded = False

        def poll(self, wait=0.0):
            for message in super().poll(wait):
                self.loaded |= isinstance(message, Loaded)
                yield message
            if self.loaded and hung.exists() and hung.read_text().startswith(f"{self.pid} "):
                skipped.append(2 * LIMIT)

    monkeypatch.setattr(one_run, "Worker", Watched)
    monkeypatch.setattr(one_run, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + sum(skipped)))


@pytest.mark.usefixtures("clock_that_skips_a_hang")
def test_each_failure_is_recorded_and_the_benchmark_goes_on(problem, hung, monkeypatch):
    drivers = catalogue.drivers() | faulty.DRIVERS
    monkeypatch.setattr(catalogue, "drivers", lambda: drivers)
    before = set(psutil.Process().children(recursive=True))
    solvers = ["highs", *faulty.DRIVERS]
    result = graphops.solve(
        {"kind": "bench", "problems": [str(problem)]}, solvers=solvers, repeats=1, time_limit=LIMIT
    )

    runs = {run["solver"]: run for run in result["runs"]}
    assert {name: run["status"] for name, run in runs.items()} == {
        "highs": "optimal",
        "crashes": "crashed",
        "raises": "error",
        "hangs": "timeout",
        "breaks": "wrong",
        "misstates": "wrong",
        "short": "wrong",
        "despairs": "wrong",
    }
    assert "signal 9" in runs["crashes"]["message"]
    assert "no licence" in runs["raises"]["message"]
    assert runs["hangs"]["killed"]
    assert runs["hangs"]["seconds"] > LIMIT
    assert runs["breaks"]["message"] == 'row "a" is violated by 5'
    assert "highs found 21" in runs["short"]["message"]
    assert result["problems"][0]["best_objective"] == 21
    for name in faulty.DRIVERS:
        assert runs[name]["objective"] is None
        assert result["summary"][name]["best_count"] == 0
        assert result["summary"][name]["shifted_geometric_mean"] == pytest.approx(LIMIT)
        assert any(warning.startswith(name) for warning in result["warnings"])
    assert (result["status"], result["summary"]["highs"]["best_count"]) == ("ok", 1)
    assert set(psutil.Process().children(recursive=True)) <= before
    until(lambda: all(is_gone(int(pid)) for pid in hung.read_text().split()))


def test_no_process_outlives_a_killed_benchmark(problem, hung):
    script = (
        "import sys, graphops\n"
        "from graphops.solvers.drivers.catalogue import drivers\n"
        "from tests.kinds.bench.faulty import DRIVERS\n"
        "drivers().update(DRIVERS)\n"
        "graphops.solve({'kind': 'bench', 'problems': sys.argv[1], 'solvers': 'hangs', 'time_limit': 600})"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(problem.parent)}
    with subprocess.Popen([sys.executable, "-c", script, problem], env=environment) as benchmark:
        try:
            until(lambda: hung.exists() and hung.read_text().endswith("\n"))
            family = {child.pid for child in psutil.Process(benchmark.pid).children(recursive=True)}
        finally:
            benchmark.kill()
    assert family >= {int(pid) for pid in hung.read_text().split()}
    until(lambda: all(map(is_gone, family)))


@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_stopped_benchmark_resumes_with_no_run_lost_or_repeated(problem, state, graphops_cli, stop):
    output = problem.with_name("result.json")
    arguments = ["bench", problem, "--solvers", "highs", "-o", output, "--repeats"]
    command = [sys.executable, "-m", "graphops", *arguments, "1000"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(problem.parent)}) as benchmark:
        try:
            until(lambda: len(saved_runs(state)) >= 2)
        finally:
            benchmark.send_signal(getattr(signal, stop))
    finished = saved_runs(state)
    if stop == "SIGINT":
        partial = json.loads(output.read_text())
        assert (benchmark.returncode, partial["complete"], len(partial["runs"])) == (
            130,
            False,
            len(finished),
        )
    else:
        assert not output.exists()
        with next(state.glob("*.jsonl")).open("a") as journal:
            journal.write('{"problem": "small", "sol')

    repeats = len(finished) + 2
    assert graphops_cli(*arguments, repeats, "--resume").returncode == 0
    result = json.loads(output.read_text())
    assert [run["repeat"] for run in result["runs"]] == list(range(1, repeats + 1))
    assert (result["complete"], result["resumed_runs"]) == (True, len(finished))
    # A run made again would not take the same time to the microsecond.
    times = ("seconds", "startup_seconds")
    assert [[run[key] for key in times] for run in result["runs"][:-2]] == [
        [run[key] for key in times] for run in finished
    ]


@pytest.mark.usefixtures("one_process_for_all_runs")
def test_resume_takes_only_runs_of_the_same_problem_and_limits(problem):
    def resumed(**options):
        instance = {"kind": "bench", "problems": str(problem), "solvers": "highs", "repeats": 1}
        return graphops.solve(instance, **options)["resumed_runs"]

    assert [resumed(), resumed(resume=True), resumed(), resumed(resume=True, gap=0.1)] == [0, 1, 0, 0]
    problem.write_text(problem.read_text().replace("17", "18"))
    assert resumed(resume=True) == 0


def test_an_unwritable_state_folder_costs_only_a_warning(problem, monkeypatch):
    monkeypatch.setenv("GRAPHOPS_STATE_DIR", str(problem))
    result = graphops.solve({"kind": "bench", "problems": str(problem), "solvers": "highs", "repeats": 1})
    assert result["complete"]
    assert "not saved for --resume" in result["warnings"][0]
