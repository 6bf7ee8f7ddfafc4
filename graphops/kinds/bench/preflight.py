"""The process in which problems are read and solvers are tried, before anything is timed.

A damaged file can crash a reader, and Ctrl-C must be able to stop the building of a large model.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar, TypeVarTuple

from graphops.core.control import Control, Interrupted
from graphops.solvers.workers import Send
from graphops.solvers.workers.pool import SOLVER_POOL

T = TypeVar("T")
Args = TypeVarTuple("Args")


def preflight(job: Callable[[Send, Control, *Args], T], *args: *Args, control: Control) -> T:
    """What the job returns, however long it takes. Raises WorkerDied if its process does not survive it."""
    unlimited = replace(control, time_limit=math.inf)
    with SOLVER_POOL.borrow() as worker:
        worker.start(job, *args, control=unlimited)
        returned: T
        for returned in worker.follow(unlimited):
            return returned
    raise Interrupted
