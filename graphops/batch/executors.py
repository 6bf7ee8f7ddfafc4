"""Where the instances of a run are solved: what any executor offers, and the one for this machine."""

import threading
from typing import Protocol

from graphops.batch.supervision import supervise
from graphops.batch.tasks import Job, JobOutcome, load_and_solve
from graphops.core.control import Control, usable_cores
from graphops.solvers.workers.pool import WorkerPool


class Executor(Protocol):
    """Solves jobs, several at a time."""

    slots: int
    """How many threads should be calling `solve` at once."""

    def solve(self, job: Job) -> JobOutcome:
        """Wait for the outcome of one job."""

    def close(self) -> None:
        """End its processes and connections."""


class LocalExecutor:
    """Solves in worker processes on this machine: `jobs` at a time, or else one for each core."""

    def __init__(self, control: Control, jobs: int | None, instances: int) -> None:
        self.slots = min(jobs or usable_cores(), instances)
        self._cores = max(1, usable_cores() // self.slots)
        self._control = control
        self._pool = WorkerPool()
        self._free = threading.Semaphore(self.slots)
        self._queue = threading.Lock()

    def solve(self, job: Job) -> JobOutcome:
        """Wait for a free worker, and then for the outcome."""
        outcome = self._call(job, 1)
        if outcome is None:  # it needs the machine to itself
            outcome = self._call(job, self.slots)
        assert outcome is not None
        return outcome

    def close(self) -> None:
        """End the workers."""
        self._pool.close()

    def _call(self, job: Job, slots: int) -> JobOutcome | None:
        with self._queue:
            for _ in range(slots):
                self._free.acquire()
        try:
            stop, notify = self._control.interrupt, self._control.on_notice
            alone = slots == self.slots
            return supervise(self._pool, stop, notify, load_and_solve, job, self._cores, alone)
        finally:
            self._free.release(slots)
