"""When a worker must stop, and when a method may say `optimal`."""

import math

from graphops.control import Control
from graphops.schema.result import OPTIMAL_GAP


def worker_deadline(control: Control) -> float:
    """A time on the monotonic clock by which a worker should stop, so that it is not killed unheard."""
    return control.started + control.time_limit - min(1.0, 0.05 * control.remaining())


def until(deadline: float) -> Control:
    return Control(time_limit=deadline, started=0.0)


def proven(objective: float, bound: float | None) -> bool:
    return bound is not None and math.isfinite(objective) and objective - bound <= OPTIMAL_GAP * objective
