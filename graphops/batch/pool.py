"""Worker processes that are used again, so that imports and kernels are loaded once in each."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

from graphops.batch.tasks import Accepted, Outcome, Solving, perform
from graphops.errors import SolverError
from graphops.isolation import Worker

READING_SECONDS = 600.0
"""A worker still reading after this long has hung. Its time limit is in the file that it reads."""
GRACE_SECONDS = 30.0
"""How long a worker may go on past its time limit and a tenth, or past a request to stop."""


class Stop(Protocol):
    def is_set(self) -> bool: ...


class Pool:
    """Any number of threads may call at once; each call has a process to itself."""

    def __init__(self) -> None:
        self._idle: list[Worker] = []
        self._lock = threading.Lock()

    def call(
        self, stop: Stop, notify: Callable[[str], None], task: Callable[..., Any], *arguments: Any
    ) -> Any:
        """What the task returns, or an Outcome that says why it did not."""
        while not stop.is_set():
            with self._lock:
                used = self._idle.pop() if self._idle else None
            call = _Call(used or Worker(), stop, notify)
            answer = call.follow(task, arguments)
            if call.returned and not (isinstance(answer, Outcome) and answer.state == "crashed"):
                with self._lock:
                    self._idle.append(call.worker)
                return answer
            call.worker.close()
            if call.accepted or used is None:
                return answer
            # It died while idle, which is no fault of this instance.
        return Outcome("interrupted")

    def close(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().close()


class _Call:
    def __init__(self, worker: Worker, stop: Stop, notify: Callable[[str], None]) -> None:
        self.worker = worker
        self.accepted = self.returned = False
        self._stop = stop
        self._notify = notify
        self._solving: Solving | None = None
        self._deadline = time.monotonic() + READING_SECONDS

    def follow(self, task: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        self.worker.start(perform, task, *arguments)
        told_to_stop = False
        while time.monotonic() < self._deadline:
            try:
                for message in self.worker.poll(0.05):
                    if not self.worker.busy:
                        self.returned = True
                        return message
                    self._take(message)
            except SolverError as error:
                died = "the worker process died; it was killed, or ran out of memory"
                return (
                    Outcome("interrupted")
                    if told_to_stop
                    else Outcome("crashed", errors=[died], traceback=str(error))
                )
            if self._stop.is_set() and not told_to_stop:
                told_to_stop = True
                if self._solving is None:
                    break
                with suppress(ProcessLookupError):
                    os.kill(self._solving.pid, signal.SIGTERM)
                self._deadline = min(self._deadline, time.monotonic() + GRACE_SECONDS)
        if told_to_stop:
            return Outcome("interrupted")
        when = "long past the time limit" if self._solving else "while reading"
        return Outcome("crashed", errors=[f"the worker process hung {when}, and was ended"])

    def _take(self, message: Accepted | Solving | str) -> None:
        if isinstance(message, Accepted):
            self.accepted = True
        elif isinstance(message, Solving):
            self._solving = message
            allowed = math.inf if message.seconds is None else 1.1 * message.seconds + GRACE_SECONDS
            self._deadline = time.monotonic() + allowed
        else:
            self._notify(message)
