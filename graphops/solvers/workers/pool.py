"""Workers that are used again, so that each pays for its imports once."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from graphops.solvers.workers.worker import Worker

_MOST_IDLE_BYTES = 600e6
"""A process that has built a large model does not give the memory back, so it is not kept."""


class WorkerPool:
    """Lends a worker to each of any number of threads.

    It keeps idle workers until it is closed. One made `closed` keeps them only while `held_open`.
    `foreign_solver` is passed to each Worker.
    """

    def __init__(self, foreign_solver: bool = False, closed: bool = False) -> None:
        self._foreign_solver = foreign_solver
        self._idle: list[Worker] = []
        self._users = 0 if closed else 1
        self._lock = threading.Lock()
        if hasattr(os, "register_at_fork"):
            # A forked copy has the pipes, but not the threads that serve them.
            os.register_at_fork(after_in_child=self._idle.clear)

    @contextmanager
    def borrow(self) -> Iterator[Worker]:
        """Lend a worker for the block. If it is still busy afterwards, it is killed."""
        worker = self._take_idle() or Worker(self._foreign_solver)
        try:
            yield worker
        finally:
            if worker.busy or not self._keep(worker):
                worker.close()

    @contextmanager
    def held_open(self) -> Iterator[None]:
        """Keep idle workers at least until this block ends."""
        with self._lock:
            self._users += 1
        try:
            yield
        finally:
            self.close()

    def close(self) -> None:
        """End the idle workers, unless the pool is still held open elsewhere."""
        with self._lock:
            self._users -= 1
            while self._idle and not self._users:
                self._idle.pop().close()

    def _take_idle(self) -> Worker | None:
        with self._lock:
            while self._idle:
                if (worker := self._idle.pop()).alive:
                    return worker
                worker.close()
        return None

    def _keep(self, worker: Worker) -> bool:
        with self._lock:
            kept = self._users > 0 and worker.alive and worker.resident_bytes() <= _MOST_IDLE_BYTES
            if kept:
                self._idle.append(worker)
        return kept


SHARED_POOL = WorkerPool(closed=True)
"""Serves `run_isolated`."""
SOLVER_POOL = WorkerPool(foreign_solver=True, closed=True)
"""Serves `--solver`."""


@contextmanager
def reusing_workers() -> Iterator[None]:
    """Keep workers from one job to the next within this block, since a method may set hundreds."""
    with SHARED_POOL.held_open(), SOLVER_POOL.held_open():
        yield
