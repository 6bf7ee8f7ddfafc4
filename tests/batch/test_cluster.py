"""A real Dask cluster of two worker processes, on the loopback address."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys

import pytest

from tests.cli.support import EXIT_TIME, Rig, closed_station, finish, station, until

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")

DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
KNAPSACK = "Maximize\n v: 5 x + 4 y\nSubject To\n w: 6 x + 4 y <= 9\nBinary\n x\n y\nEnd\n"


@pytest.fixture
def cluster(tmp_path):
    """The address, the rig, and a function that starts the workers."""
    rig = Rig(tmp_path / "marks")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    apart = {"command": DASK, "cwd": elsewhere, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    file = elsewhere / "scheduler.json"
    try:
        rig.start("scheduler", *LOCAL, "--port", 0, "--scheduler-file", file, **apart)
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]

        def start_workers():
            flags = ["--nthreads", 1, "--no-nanny", "--local-directory", elsewhere]
            return [rig.start("worker", address, *LOCAL, *flags, **apart) for _ in range(2)]

        yield address, rig, start_workers
    finally:
        for process in reversed(rig.started):
            process.kill()
            process.wait()


def results(out):
    found = {path.parent.name: json.loads(path.read_text()) for path in out.glob("*/result.json")}
    bench = found["bench"]
    found["bench"] = {key: bench[key] for key in ("status", "complete", "problems", "run")}
    return {name: result | {"run": result["run"]["input_digest"]} for name, result in found.items()}


def test_the_same_results_with_no_shared_disk_though_a_worker_dies(cluster, cli, tmp_path, monkeypatch):
    address, rig, start_workers = cluster
    monkeypatch.chdir(tmp_path)
    station(tmp_path / "in/slow", "wait")
    station(tmp_path / "in/partial", trains=("F1", "Я2"))
    closed_station(tmp_path / "in/closed")
    (tmp_path / "in/bench").mkdir()
    (tmp_path / "in/near.lp").write_text(KNAPSACK)
    (tmp_path / "in/far.lp").write_text(KNAPSACK.replace("<= 9", "<= 10"))
    problems = ["../n*.lp", str(tmp_path / "in/far.lp")]
    bench = {"kind": "bench", "problems": problems, "solvers": ["highs"], "repeats": 1}
    (tmp_path / "in/bench/instance.yaml").write_text(json.dumps(bench))
    assert cli("run", "in", "-o", "here", "--csv").code == 3

    run = rig.start("run", "in", "-o", "there", "--csv", "--report", "--scheduler", address)
    with distributed.Client(address) as client:
        until(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) == 4)
    # The instances are gone before any worker exists.
    shutil.rmtree(tmp_path / "in")
    workers = start_workers()
    victim = rig.solving("wait").parent
    assert victim in [worker.pid for worker in workers]
    os.kill(victim, signal.SIGKILL)
    assert rig.solving("wait", times=2).parent != victim
    rig.release()
    assert finish(run).code == 3
    assert results(tmp_path / "there") == results(tmp_path / "here")
    assert len(results(tmp_path / "there")) == 4
    tables = [
        {path.name: path.read_bytes() for path in (tmp_path / out / "partial").glob("*.csv")}
        for out in ("here", "there")
    ]
    assert tables[0] == tables[1] != {}
    assert len(list((tmp_path / "there").glob("*/report.html"))) == 4

    # A run that is killed does not keep the one worker that is left busy for an hour.
    (rig.marks / "release").unlink()
    run = rig.start(
        "run", station(tmp_path / "long", "wait long"), "--scheduler", address, "--time-limit", 3600
    )
    rig.solving("wait long")
    run.kill()

    # A crash costs one instance, and Ctrl-C fetches the best plan.
    station(tmp_path / "next/a", "die")
    station(tmp_path / "next/b", "wait again")
    run = rig.start("run", "next", "-o", "later", "--scheduler", address, "--jobs", 1)
    rig.solving("wait again")
    run.send_signal(signal.SIGINT)
    assert finish(run).code == 130
    rows = json.loads((tmp_path / "later/summary.json").read_text())["instances"]
    assert [(row["state"], row["objective"]) for row in rows] == [
        ("crashed", None),
        ("interrupted", EXIT_TIME),
    ]


def test_a_scheduler_that_does_not_answer_is_bad_input(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("graphops.batch.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        ran = cli("run", station(tmp_path), "--scheduler", address, "--debug")
    assert ran.code == 2
    assert f"no Dask scheduler answers at {address}" in ran.err
