"""How much memory a worker process holds."""

from contextlib import suppress
from pathlib import Path

import psutil


def resident_bytes(pid: int) -> int:
    """What the process holds now; 0 once it is gone."""
    try:
        return int(psutil.Process(pid).memory_info().rss)
    except psutil.Error:
        return 0


def peak_bytes(pid: int) -> int:
    """The most that the process, and those of its children that are alive, have held."""
    try:
        process = psutil.Process(pid)
        return sum(_peak(member) for member in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0


def _peak(process: psutil.Process) -> int:
    # getrusage would count the parent's memory from before the exec.
    with suppress(OSError):
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024
    memory = process.memory_info()
    return int(getattr(memory, "peak_wset", memory.rss))
