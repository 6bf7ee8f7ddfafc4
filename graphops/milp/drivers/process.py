"""A solver's process, which ends with its parent even while it is deep in the solver's own code.

A plain Worker notices its parent's death in a Python thread, and SCIP, CBC and GLPK let no thread run.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from graphops.isolation import Worker
from graphops.milp.drivers.attempt import quietly

# The pipe closes however the parent ends. The group holds any program that the solver started.
_GUARD = """
import os, sys
if not sys.stdin.buffer.read():
    os.killpg(int(sys.argv[1]), 9) if hasattr(os, "killpg") else os.kill(int(sys.argv[1]), 9)
"""


class SolverProcess(Worker):
    def __init__(self) -> None:
        super().__init__()
        self.pid = self._process.pid
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD, str(self.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def start(self, function: Callable[..., Any], *args: Any) -> None:
        super().start(quietly, function, *args)

    def ask_to_stop(self) -> None:
        """SCIP and CBC catch this signal and hand back their best solution; the others ignore it."""
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGINT)

    def peak_memory(self) -> int:
        """Bytes, for the process and those of its children that are alive."""
        try:
            process = psutil.Process(self.pid)
            return sum(_peak(member) for member in (process, *process.children(recursive=True)))
        except psutil.Error:
            return 0

    def death(self) -> str | None:
        """How the process ended, if it has."""
        try:
            code = self._process.wait(1.0)
        except subprocess.TimeoutExpired:
            return None
        if code >= 0:
            return f"its process exited with code {code}"
        return f"its process died of signal {-code} ({signal.strsignal(-code)})"

    def close(self) -> None:
        if self._guard.returncode is not None:
            return
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
        self._guard.kill()
        self._guard.communicate()
        super().close()


def _peak(process: psutil.Process) -> int:
    # getrusage would count the parent's memory from before the exec.
    with suppress(OSError):
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024
    memory = process.memory_info()
    return int(getattr(memory, "peak_wset", memory.rss))
