"""Watching over the worker process that has an instance, so that its death or hang costs only that one."""

import math
from collections.abc import Callable
from typing import Any, Protocol, TypeVar, TypeVarTuple

from graphops.batch.tasks import JobOutcome, Solving, perform
from graphops.core.control import Control
from graphops.errors import SolverError
from graphops.solvers.workers import Send
from graphops.solvers.workers.pool import WorkerPool
from graphops.solvers.workers.worker import POLL_SECONDS, Worker

T = TypeVar("T")
Args = TypeVarTuple("Args")

READING_SECONDS = 600.0
"""A worker still reading after this long has hung. Its time limit is in the file that it reads."""
GRACE_SECONDS = 30.0
"""How long a worker may go on past its time limit and a tenth, or past a request to stop."""


class StopRequest(Protocol):
    """Whether the run is to stop, as a `threading.Event` says it."""

    def is_set(self) -> bool:
        """True once it is."""


def supervise(
    pool: WorkerPool,
    stop: StopRequest,
    notify: Callable[[str], None],
    task: Callable[[Send, Control, *Args], T],
    *args: *Args,
) -> T | JobOutcome:
    """Run `task` with `args` in one of the pool's workers, and return its answer or why there is none.

    Once `stop` is set, the task is asked for its best plan. `notify` gets the task's notices for the user.
    """
    while not stop.is_set():
        with pool.borrow() as worker:
            used_before = worker.began
            worker.start(perform, task, *args, control=Control(math.inf, on_notice=notify))
            answer: T | JobOutcome = _follow(worker, stop)
            if isinstance(answer, JobOutcome) and answer.state == "crashed":
                worker.close()
        # One that died while idle is no fault of this instance.
        if worker.began or not used_before:
            return answer
    return JobOutcome("interrupted")


def _follow(worker: Worker, stop: StopRequest) -> Any:
    patience, solving, told_to_stop = Control(READING_SECONDS), False, False
    while not patience.expired():
        try:
            for message in worker.poll(POLL_SECONDS):
                if not isinstance(message, Solving):
                    return message
                patience, solving = Control(1.1 * message.seconds + GRACE_SECONDS), True
        except SolverError as error:
            if told_to_stop:
                break
            died = "the worker process died; it was killed, or ran out of memory"
            return JobOutcome("crashed", errors=[died], traceback=str(error))
        if stop.is_set() and not told_to_stop:
            told_to_stop = True
            worker.ask_to_stop()
            patience = patience.within(GRACE_SECONDS if solving else 0.0)
    if told_to_stop:
        return JobOutcome("interrupted")
    when = "long past the time limit" if solving else "while reading"
    return JobOutcome("crashed", errors=[f"the worker process hung {when}, and was ended"])
