import pytest

from graphops.solvers.workers.pool import SOLVER_POOL, reusing_workers
from tests.cli.support import cli

__all__ = ["cli"]


@pytest.fixture(scope="module")
def one_preflight_process():
    with reusing_workers():
        yield


@pytest.fixture
def one_process_for_all_runs(monkeypatch):
    """Where a test is about answers, since starting a process costs more than a small solve."""
    monkeypatch.setattr("graphops.kinds.bench.run.Worker", lambda **_: SOLVER_POOL.borrow())
    with reusing_workers():
        yield


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    """Saved runs go to a folder of the test's own."""
    monkeypatch.setenv("GRAPHOPS_STATE_DIR", str(tmp_path / "state"))
    return tmp_path / "state" / "bench"


@pytest.fixture
def problem(tmp_path):
    """A maximisation with a constant. Of the whole points, (2, 1) is best: 10 + 4 + 7 = 21."""
    path = tmp_path / "small.lp"
    path.write_text("max\n o: 5 x + 4 y + 7\nst\n a: 6 x + 4 y <= 17\n b: x + 2 y <= 5\ngeneral\n x y\nend\n")
    return path
