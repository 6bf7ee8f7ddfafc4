"""Running work in a process of its own, which can be ended at any moment.

Neither building a Pyomo model nor HiGHS can be relied on to stop in time, and a thread cannot be killed.
A job is a module-level function `job(send, control, *args)`. It sends each better answer as it finds it.
Its `control` is its only deadline, and passes progress, warnings and the count of MILPs to the caller's.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import TypeVar, TypeVarTuple

from graphops.core.control import Control
from graphops.solvers.workers.pool import SHARED_POOL
from graphops.solvers.workers.protocol import Send

__all__ = ["Send", "run_isolated", "stream_isolated"]

T = TypeVar("T")
Args = TypeVarTuple("Args")

_HANDOVER_SHARE, _HANDOVER_SECONDS = 0.1, 1.0


def stream_isolated(
    job: Callable[[Callable[[T], None], Control, *Args], T | None], *args: *Args, control: Control
) -> Iterator[T]:
    """Yield what the job sends, then what it returns unless that is None. It is killed when time is up."""
    if control.expired():
        return
    # The job's own limit comes a little sooner, so that its last answer still arrives.
    handover = min(_HANDOVER_SECONDS, _HANDOVER_SHARE * control.remaining())
    with SHARED_POOL.borrow() as worker:
        worker.start(job, *args, control=control.within(control.remaining() - handover))
        yield from (answer for answer in worker.follow(control) if answer is not None)


def run_isolated(
    job: Callable[[Callable[[T], None], Control, *Args], T | None],
    *args: *Args,
    control: Control,
    in_process: bool = False,
) -> T | None:
    """Run a job, for the last answer that it gave in time. One too small to overrun may be `in_process`."""
    last: deque[T] = deque(maxlen=1)
    if not in_process:
        last.extend(stream_isolated(job, *args, control=control))
    elif (returned := job(last.append, control, *args)) is not None:
        last.append(returned)
    return last[0] if last else None
