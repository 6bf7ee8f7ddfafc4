"""How much of the time limit a method may spend, and when it may say `optimal`."""

import math

from graphops.control import Control
from graphops.schema.result import OPTIMAL_GAP
from graphops.schema.schedule import Network


def working_time(instance: Network, control: Control) -> Control:
    """Keeps back what it takes to word, check and write the result."""
    kept = 0.05 + 4e-5 * len(instance.cargo) + 4e-6 * len(instance.legs)
    return control.within(control.remaining() - kept)


def worker_deadline(control: Control) -> float:
    """A time on the monotonic clock by which a worker should stop, so that it is not killed unheard."""
    return control.started + control.time_limit - min(1.0, 0.05 * control.remaining())


def until(deadline: float) -> Control:
    return Control(time_limit=deadline, started=0.0)


def proven(objective: float, bound: float | None) -> bool:
    return bound is not None and math.isfinite(objective) and objective - bound <= OPTIMAL_GAP * objective
