"""`--scheduler`: instances are read here and solved on a Dask cluster, which needs no shared disk."""

import secrets
import threading
import time
from collections import Counter
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from graphops.batch import supervision
from graphops.batch.payload import Payload
from graphops.batch.supervision import supervise
from graphops.batch.tasks import Job, JobOutcome, load_and_pack, unpack_and_solve
from graphops.core.control import Control, usable_cores
from graphops.errors import InputError
from graphops.solvers.workers.pool import WorkerPool

CONNECT_SECONDS = 10
NO_WORKERS_SECONDS = 60.0
"""How long the cluster may have no workers, as it starts or restarts them, before the run gives up."""


class ClusterExecutor:
    """Solves on the workers of a Dask scheduler."""

    def __init__(self, control: Control, jobs: int | None, instances: int, address: str) -> None:
        self._control = control
        self._client = _connect(address)
        self._run = secrets.token_hex(8)
        self._readers = WorkerPool()
        self._reading = threading.Semaphore(usable_cores())
        self._lock = threading.Lock()
        self._threads: dict[str, int] = {}
        self._surveyed = self._last_had_workers = time.monotonic() - 1
        self._stop_sent = False
        self._survey()
        if not self._threads:
            control.on_notice(f"waiting for a worker to join {address}")
        # More are sent than can run, so that no worker waits for the next to be read.
        self.slots = min(jobs or max(8, 2 * sum(self._threads.values())), instances)

    def solve(self, job: Job) -> JobOutcome:
        """Read the instance here, and wait for the cluster to solve it."""
        control = self._control
        with self._reading:
            packed = supervise(self._readers, control.interrupt, control.on_notice, load_and_pack, job)
        if isinstance(packed, JobOutcome):
            return packed
        try:
            # The payload is part of the task, so the scheduler can send it again if a worker dies.
            return self._wait(
                self._client.submit(solve_on_worker, self._run, packed, job, self._threads, pure=False)
            )
        except (Exception, CancelledError) as error:
            cause = f"the cluster failed: {type(error).__name__}: {error}"
            return JobOutcome("crashed", errors=cause.splitlines())

    def close(self) -> None:
        """End the readers, and leave the cluster."""
        self._readers.close()
        with suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)

    def _wait(self, future: Any) -> JobOutcome:
        stopped = None
        while not future.done():
            time.sleep(0.05)
            self._survey()
            if self._control.interrupt.is_set():
                stopped = stopped or time.monotonic()
                self._send_stop()
                if not self._threads or time.monotonic() - stopped > supervision.GRACE_SECONDS:
                    return JobOutcome("interrupted")
            elif time.monotonic() - self._last_had_workers > NO_WORKERS_SECONDS:
                cause = f"the cluster had no workers for {NO_WORKERS_SECONDS:g} s"
                return JobOutcome("crashed", errors=[cause])
        outcome: JobOutcome = future.result()
        return outcome

    def _survey(self) -> None:
        with self._lock:
            if time.monotonic() - self._surveyed >= 1:
                self._threads = self._client.nthreads()
                self._surveyed = time.monotonic()
                if self._threads:
                    self._last_had_workers = self._surveyed

    def _send_stop(self) -> None:
        with self._lock:
            if not self._stop_sent:
                self._stop_sent = True
                self._client.run(stop_on_worker, self._run, on_error="ignore")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "graphops[cluster]"') from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}: {error}") from None


# What follows runs on the Dask workers. Each solves in a child process, as a local run does,
# so that a crash or a hang costs one instance and not the worker.

_POOL = WorkerPool()
_STOPPED_RUNS: set[str] = set()


@dataclass
class _Unwanted:
    """Set once the run is interrupted, or its client is gone: Dask cannot end a task that has begun."""

    run: str
    task: Any

    def is_set(self) -> bool:
        return self.run in _STOPPED_RUNS or self.task.state == "cancelled"


def solve_on_worker(run: str, payload: Payload, job: Job, threads: dict[str, int]) -> JobOutcome:
    """Solve one instance of the `run` with this id. `threads` gives each worker's count, by address."""
    from distributed import get_worker

    worker = get_worker()
    on_host: Counter[str] = Counter()
    for address, count in {**threads, worker.address: worker.state.nthreads}.items():
        on_host[_host(address)] += count
    cores = max(1, usable_cores() // on_host[_host(worker.address)])
    unwanted = _Unwanted(run, worker.state.tasks[worker.get_current_task()])
    return supervise(_POOL, unwanted, lambda _: None, unpack_and_solve, payload, job, cores)


def stop_on_worker(run: str) -> None:
    """Make this run's instances hand back their best plans."""
    _STOPPED_RUNS.add(run)


def _host(address: str) -> str:
    return address.rpartition(":")[0]
