"""The parent's side of a worker process: start a job, hear from it, ask it to stop, kill it."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self

from graphops.core.control import Control
from graphops.errors import SolverError
from graphops.solvers.workers.protocol import STOP, JobOrder, encode, read_frames, write_frame

POLL_SECONDS = 0.05

# `multiprocessing` would import the caller's main script again, so this is a plain interpreter.
# It loads graphops from where the parent did, whatever else is on the path.
_SERVE = """
import importlib.machinery, importlib.util, sys
spec = importlib.machinery.PathFinder.find_spec("graphops", sys.argv[1:])
sys.modules["graphops"] = package = importlib.util.module_from_spec(spec)
spec.loader.exec_module(package)
from graphops.solvers.workers.child import serve; serve()
"""
_PACKAGE_HOME = str(Path(__file__).absolute().parents[3])

# Its pipe closes however the parent ends. The group holds any program that the solver started.
_WATCHDOG = """
import os, sys
if not sys.stdin.buffer.read():
    os.killpg(int(sys.argv[1]), 9) if hasattr(os, "killpg") else os.kill(int(sys.argv[1]), 9)
"""


class WorkerDied(SolverError):
    """The process ended in the middle of a job."""

    def __init__(self, how: str) -> None:
        super().__init__(how)
        self.how = how

    def __str__(self) -> str:
        return f"the solver's process died; it may have run out of memory ({self.how})"


class Worker:
    """A process that runs one job at a time. What a job sends, and then what it returns, arrive in order.

    `foreign_solver` is for SCIP, CBC and GLPK. They write to standard error whatever they are told, and
    let no Python thread run, so that it takes a watchdog process to end them with the parent.
    """

    def __init__(self, foreign_solver: bool = False) -> None:
        self._process = _spawn(
            ["-P", "-c", _SERVE, _PACKAGE_HOME],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if foreign_solver else None,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, filter(None, sys.path)))},
        )
        self.pid = self._process.pid
        self._watchdog = None
        if foreign_solver:
            watch = ["-I", "-S", "-c", _WATCHDOG, str(self.pid)]
            self._watchdog = _spawn(watch, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._control = Control()
        self._closed = False
        self.busy = False
        """Whether the last job has yet to return."""
        self.began = False
        """Whether the process has taken up the last job."""
        threading.Thread(target=self._feed, args=(self._process.stdin,), daemon=True).start()
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    @property
    def alive(self) -> bool:
        """Whether the process is still there."""
        return self._process.poll() is None

    def resident_bytes(self) -> int:
        """The memory that the process holds now; 0 once it is gone."""
        import psutil

        with suppress(psutil.Error):
            return psutil.Process(self.pid).memory_info().rss
        return 0

    def peak_bytes(self) -> int:
        """The most memory that the process, and those of its children that are alive, have held."""
        import psutil

        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            return sum(map(_peak_bytes, (process, *process.children(recursive=True))))
        return 0

    def start(self, job: Callable[..., Any], *args: Any, control: Control) -> None:
        """Begin `job(send, control, *args)`. Only `ask_to_stop` interrupts the job's copy of the control."""
        order = JobOrder(job, args, control.time_limit, control.started, control.threads, _folder())
        self._outbox.put(encode(order))
        self._control, self.busy, self.began = control, True, False

    def poll(self, wait: float = 0.0) -> Iterator[Any]:
        """Yield what has arrived, waiting at most `wait` seconds for the first. Raise what the job raised."""
        while self.busy:
            try:
                frame = self._inbox.get(timeout=wait) if wait else self._inbox.get_nowait()
            except queue.Empty:
                return
            wait = 0.0
            tag, values = ("raised", [self._death()]) if frame is None else pickle.loads(frame)
            self.busy = tag not in ("returned", "raised")
            if tag == "began":
                self.began = True
            elif tag == "raised":
                raise values[0]
            elif tag in ("sent", "returned"):
                yield values[0]
            else:
                getattr(self._control, tag)(*values)

    def follow(self, control: Control) -> Iterator[Any]:
        """Yield until the job ends or the control expires; `busy` then tells which it was."""
        while self.busy and not control.expired():
            yield from self.poll(min(POLL_SECONDS, control.remaining()))
        yield from self.poll()

    def ask_to_stop(self) -> None:
        """Ask the job for its best answer now. SCIP and CBC hear only a signal."""
        self._outbox.put(STOP)
        # Until it has begun, the process may not yet ignore the signal.
        if self._watchdog and self.began and sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGINT)

    def close(self) -> None:
        """Kill the process, and any program that it started."""
        if self._closed:
            return
        self._closed = True
        self._outbox.put(None)
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
        if self._watchdog:
            self._watchdog.kill()
            self._watchdog.communicate()
        self._process.kill()
        self._process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _death(self) -> WorkerDied:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1.0)
        code = self._process.returncode
        self.close()
        if code is None:
            return WorkerDied("its process stopped answering")
        if code >= 0:
            return WorkerDied(f"its process exited with code {code}")
        return WorkerDied(f"its process died of signal {-code} ({signal.strsignal(-code)})")

    def _feed(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (frame := self._outbox.get()) is not None:
                write_frame(pipe, frame)

    def _listen(self, pipe: IO[bytes]) -> None:
        # Stray text on the pipe reads as an absurd length.
        with suppress(OSError, MemoryError, OverflowError), pipe:
            for frame in read_frames(pipe):
                self._inbox.put(frame)
        self._inbox.put(None)


def _spawn(arguments: list[str], **streams: Any) -> subprocess.Popen[bytes]:
    """Start Python in a group of its own: Ctrl-C is for the parent, which still wants the best plan."""
    return subprocess.Popen(
        [sys.executable, *arguments],
        stdin=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **streams,
    )


def _peak_bytes(process: Any) -> int:
    # getrusage would count the parent's memory from before the exec.
    with suppress(OSError):
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024
    memory = process.memory_info()
    return int(getattr(memory, "peak_wset", memory.rss))


def _folder() -> str | None:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return None
