"""The clock, the stop request and the progress channel that every method is handed."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from threading import Event

MORE_TIME = "give it more time with --time-limit"
"""The advice that ends a warning about what the clock cut short."""


@dataclass(frozen=True)
class Progress:
    """How far a method has come, for the progress line."""

    stage: str
    objective: float | None = None
    bound: float | None = None
    done: int | None = None
    total: int | None = None


class Interrupted(Exception):
    """The user asked to stop, at a point where there is no answer to hand back."""


def _ignore(*_: object) -> None:
    pass


@dataclass
class Control:
    """A deadline, a request to stop, and the way back to the user. Derive one from another with `within`.

    `started` is on the monotonic clock, and precedes reading: the limit covers the whole command.
    """

    time_limit: float = 60.0
    started: float = field(default_factory=time.monotonic)
    interrupt: Event = field(default_factory=Event)
    on_progress: Callable[[Progress], None] = _ignore
    on_notice: Callable[[str], None] = _ignore
    """Told what the user should know at once, such as a wait for compilation."""
    on_warning: Callable[[str], None] = _ignore
    """Told what belongs among the result's warnings."""
    on_milp: Callable[[], None] = _ignore
    """Called for each model that goes to a MILP solver."""
    threads: int | None = None
    """The cores that a MILP solver may use; None leaves it to the solver."""

    def elapsed(self) -> float:
        """Seconds since `started`."""
        return time.monotonic() - self.started

    def remaining(self) -> float:
        """Seconds left; none once the user has asked to stop."""
        return 0.0 if self.interrupt.is_set() else max(0.0, self.time_limit - self.elapsed())

    def expired(self) -> bool:
        """Whether to stop and hand back the best answer so far: time is up, or the user asked."""
        return self.remaining() <= 0.0

    def within(self, seconds: float) -> "Control":
        """A control for one step, which ends after `seconds` or with this one."""
        return replace(self, time_limit=min(seconds, self.remaining()), started=time.monotonic())


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
