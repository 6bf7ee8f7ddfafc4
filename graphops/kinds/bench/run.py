"""The processes of a benchmark: one to prepare it, and for each run a fresh one, killed if it overruns."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar, TypeVarTuple

from graphops.core.control import Control, Interrupted
from graphops.errors import SolverError
from graphops.solvers.drivers.attempt import Done, Loaded, Ready, Task, attempt
from graphops.solvers.drivers.base import SolverAnswer
from graphops.solvers.workers import Send
from graphops.solvers.workers.pool import SOLVER_POOL
from graphops.solvers.workers.worker import POLL_SECONDS, Worker, WorkerDied

T = TypeVar("T")
Args = TypeVarTuple("Args")

STARTUP_LIMIT = 120.0
_SECONDS_BETWEEN_SAMPLES = 0.5


def preflight(job: Callable[[Send, Control, *Args], T], *args: *Args, control: Control) -> T:
    """Run an untimed job in a worker, however long it takes. Raises WorkerDied if the worker dies.

    A damaged file can crash a reader, and Ctrl-C must be able to stop the building of a large model.
    """
    unlimited = replace(control, time_limit=math.inf)
    with SOLVER_POOL.borrow() as worker:
        worker.start(job, *args, control=unlimited)
        returned: T
        for returned in worker.follow(unlimited):
            return returned
    raise Interrupted


@dataclass
class Measured:
    """A run's answer, and what it took."""

    answer: SolverAnswer | None = None
    """None if the process died or was killed."""
    killed: bool = False
    failure: str | None = None
    startup_seconds: float = 0.0
    load_seconds: float = 0.0
    seconds: float = 0.0
    peak_bytes: int = 0


def measure(task: Task, control: Control) -> Measured:
    """Make one run. Of `control` only the interrupt counts."""
    # Solvers look at the clock only now and then, and must hand their answer over.
    allowance = 1.1 * task.seconds + 1.0
    measured = Measured()
    spawned = time.monotonic()
    ready: float | None = None
    loaded: float | None = None
    sampled, asked = spawned, False
    with Worker(foreign_solver=True) as process:
        process.start(attempt, task, control=control)
        while process.busy and not measured.killed:
            if control.interrupt.is_set():
                raise Interrupted
            try:
                for message in process.poll(POLL_SECONDS):
                    if isinstance(message, Ready):
                        ready = time.monotonic()
                    elif isinstance(message, Loaded):
                        loaded = message.seconds
                    elif isinstance(message, Done):
                        measured.answer, measured.seconds = message.answer, message.seconds
            except SolverError as error:
                measured.seconds = time.monotonic() - ready if ready else 0.0
                last_line = str(error).strip().splitlines()[-1]
                measured.failure = error.how if isinstance(error, WorkerDied) else last_line
            now = time.monotonic()
            overdue = now - ready > allowance if ready else now - spawned > STARTUP_LIMIT
            if process.busy and overdue:
                measured.killed, measured.seconds = True, now - ready if ready else 0.0
                doing = "solving" if loaded is not None else "loading" if ready else "starting"
                measured.failure = f"killed after {now - (ready or spawned):.1f} s, while still {doing}"
            elif process.busy and ready and now - ready > task.seconds and not asked:
                # CBC counts processor time, which falls behind the clock on a busy machine.
                process.ask_to_stop()
                asked = True
            if now - sampled > _SECONDS_BETWEEN_SAMPLES or measured.killed or not process.busy:
                sampled, measured.peak_bytes = now, max(measured.peak_bytes, process.peak_bytes())
    measured.startup_seconds = (ready or now) - spawned
    measured.load_seconds = measured.seconds if loaded is None else min(loaded, measured.seconds)
    return measured
