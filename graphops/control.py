"""The clock, the stop request and the progress channel that every method is handed."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event


@dataclass(frozen=True)
class Progress:
    stage: str
    objective: float | None = None
    bound: float | None = None
    done: int | None = None
    total: int | None = None


def _ignore(_: object) -> None:
    pass


@dataclass
class Control:
    """`started` is on the monotonic clock, and precedes reading: the limit covers the whole command."""

    time_limit: float = 60.0
    started: float = field(default_factory=time.monotonic)
    interrupt: Event = field(default_factory=Event)
    on_progress: Callable[[Progress], None] = _ignore
    on_notice: Callable[[str], None] = _ignore
    """Told what the user should know at once, such as a wait for compilation."""

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def remaining(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(0.0, self.time_limit - self.elapsed())

    def expired(self) -> bool:
        """Whether to stop and hand back the best answer so far: time is up, or the user asked."""
        return self.remaining() <= 0.0

    def within(self, seconds: float) -> "Control":
        """A control for one step, which ends after `seconds` or with this one."""
        limit = min(seconds, self.remaining())
        return Control(limit, time.monotonic(), self.interrupt, self.on_progress, self.on_notice)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
