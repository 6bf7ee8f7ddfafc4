import pytest

from graphops.solvers.workers.pool import reusing_workers


@pytest.fixture(autouse=True, scope="module")
def _one_process_for_all():
    with reusing_workers():
        yield
