import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import graphops
from graphops.core.control import Control, Progress
from graphops.errors import InputError, SolverError
from graphops.solvers.workers import run_isolated, stream_isolated
from graphops.solvers.workers.pool import WorkerPool, reusing_workers
from graphops.solvers.workers.worker import Worker, WorkerDied


@pytest.fixture(autouse=True, scope="module")
def _one_worker_for_all():
    with reusing_workers():
        yield


def count(send, control, upto):
    for number in range(upto):
        send(number)
    return "end"


def tell(send, control):
    control.on_progress(Progress("working"))
    control.on_warning("mind")
    control.on_milp()
    return control.threads, control.started + control.time_limit


def hang(send, control):
    send(os.getpid())
    time.sleep(600)


def wait_for_stop(send, control):
    return control.interrupt.wait(600)


def fail(send, control, error):
    raise error


def die(send, control):
    os._exit(9)


def surroundings(send, control):
    return os.getpid(), os.getcwd(), sys.stdin.read()


def test_answers_arrive_in_order():
    assert list(stream_isolated(count, 3, control=Control())) == [0, 1, 2, "end"]
    assert run_isolated(count, 3, control=Control()) == "end"
    assert run_isolated(count, 3, control=Control(), in_process=True) == "end"
    assert run_isolated(count, 3, control=Control(0)) is None


def test_the_control_reaches_the_job_and_hears_from_it(monkeypatch):
    heard = []
    control = Control(
        on_progress=heard.append, on_warning=heard.append, on_milp=lambda: heard.append("milp"), threads=3
    )
    monkeypatch.setattr("graphops.core.control.time", SimpleNamespace(monotonic=lambda: control.started))
    threads, deadline = run_isolated(tell, control=control)
    assert heard == [Progress("working"), "mind", "milp"]
    assert threads == 3
    assert control.started + 58 < deadline < control.started + 60


def test_a_job_that_does_not_stop_is_killed():
    control = Control()
    for pid in stream_isolated(hang, control=control):
        assert psutil.pid_exists(pid)
        control.interrupt.set()
    assert not psutil.pid_exists(pid)


def test_a_job_can_be_asked_to_stop():
    with Worker() as worker:
        worker.start(wait_for_stop, control=Control())
        worker.ask_to_stop()
        assert list(worker.follow(Control())) == [True]


def test_failures_reach_the_caller():
    with pytest.raises(InputError, match="no such leg"):
        run_isolated(fail, InputError("no such leg"), control=Control())
    with pytest.raises(SolverError, match="KeyError"):
        run_isolated(fail, KeyError(1), control=Control())
    with pytest.raises(WorkerDied, match="exited with code 9"):
        run_isolated(die, control=Control())


def test_a_worker_is_used_again_in_the_callers_folder_with_standard_input_free(tmp_path, monkeypatch):
    pid, _, _ = run_isolated(surroundings, control=Control())
    monkeypatch.chdir(tmp_path)
    assert run_isolated(surroundings, control=Control()) == (pid, str(tmp_path), "")


def test_no_worker_outlives_its_pool():
    pool = WorkerPool()
    with pool.borrow() as worker:
        pass
    assert worker.alive
    pool.close()
    assert not worker.alive


def test_a_worker_imports_the_same_graphops_as_its_parent(tmp_path):
    home = Path(graphops.__file__).parent
    copy = tmp_path / "graphops"
    shutil.copytree(home, copy, ignore=shutil.ignore_patterns("__pycache__", "kinds", "report"))
    (copy / "where.py").write_text("def where(send, control):\n    return __file__\n")
    script = (
        "import os; from graphops.where import where; from graphops.solvers.workers import run_isolated;"
        "from graphops.core.control import Control; os.chdir('..');"
        "print(run_isolated(where, control=Control()))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.strip() == str(copy / "where.py"), done.stderr
