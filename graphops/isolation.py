"""Work in a process of its own, which can be ended at any moment.

Neither building a Pyomo model nor HiGHS can be relied on to stop in time, and a thread cannot be killed.
`multiprocessing` would import the caller's main script again, so this starts a plain interpreter.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any, Self

from graphops.control import Control
from graphops.errors import GraphopsError, SolverError

Send = Callable[[Any], None]


class Worker:
    """Runs `function(send, *args)` elsewhere; what it sends, and then what it returns, arrive in order."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from graphops.isolation import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            # Ctrl-C is for the parent, which still wants this process's best plan.
            start_new_session=True,
        )
        self._jobs: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.busy = False
        threading.Thread(target=self._feed, args=(self._process.stdin,), daemon=True).start()
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    def start(self, function: Callable[..., Any], *args: Any) -> None:
        self.busy = True
        self._jobs.put(pickle.dumps((function, args), pickle.HIGHEST_PROTOCOL))

    def poll(self, wait: float = 0.0) -> Iterator[Any]:
        """Yield what has arrived, waiting at most `wait` seconds for the first."""
        while self.busy:
            try:
                tag, value = self._inbox.get(timeout=wait) if wait else self._inbox.get_nowait()
            except queue.Empty:
                return
            wait = 0.0
            self.busy = tag == "sent"
            if tag == "raised":
                raise value
            yield value

    def follow(self, control: Control) -> Iterator[Any]:
        """Yield until the job ends or the control expires; `busy` then tells which it was."""
        while self.busy and not control.expired():
            yield from self.poll(min(0.05, control.remaining()))
        yield from self.poll()

    def close(self) -> None:
        self._jobs.put(None)
        self._process.kill()
        self._process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _feed(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (job := self._jobs.get()) is not None:
                pipe.write(job)
                pipe.flush()

    def _listen(self, pipe: IO[bytes]) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
            while True:
                self._inbox.put(pickle.load(pipe))
        self._inbox.put(("raised", SolverError("the solver's process died; it may have run out of memory")))


def serve() -> None:
    """The worker's side."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    lock = threading.Lock()

    def read_jobs() -> None:
        # The pipe closes when the parent ends, however it ends; so no worker outlives it.
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def reply(tag: str, value: Any) -> None:
        with lock, suppress(BrokenPipeError):
            pickle.dump((tag, value), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()

    threading.Thread(target=read_jobs, daemon=True).start()
    while True:
        function, args = jobs.get()
        try:
            reply("returned", function(lambda value: reply("sent", value), *args))
        except GraphopsError as error:
            reply("raised", error)
        except Exception:
            reply("raised", SolverError(traceback.format_exc()))
