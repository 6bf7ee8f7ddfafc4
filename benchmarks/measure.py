"""Run a command, and report its wall time and peak memory."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

INSTANCES = Path(__file__).parent / "instances"
_SAMPLE_SECONDS = 0.1


@dataclass(frozen=True)
class Measurement:
    seconds: float
    cpu_seconds: float
    peak_mb: float
    """Resident memory of the command and its child processes together."""
    exit_code: int
    stdout: str
    stderr: str
    killed: str | None = None
    """`time` or `memory`, if the command was ended for passing that cap."""


def graphops(*arguments: object) -> list[str]:
    """The command line that runs graphops in this environment."""
    return [sys.executable, "-m", "graphops", *map(str, arguments)]


def measure(
    command: Sequence[str],
    kill_after: float = float("inf"),
    memory_mb: float = float("inf"),
    env: Mapping[str, str] | None = None,
) -> Measurement:
    # An installed package has its bytecode, so a checkout is allowed to keep its own.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **(env or {})}
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        started = time.monotonic()
        process = subprocess.Popen(command, stdout=out, stderr=err, env=environment)
        root = psutil.Process(process.pid)
        peak, killed, sampled = 0.0, None, -_SAMPLE_SECONDS
        try:
            # wait4 gives the true peak of the largest process, which samples can miss.
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                elapsed = time.monotonic() - started
                if elapsed - sampled >= _SAMPLE_SECONDS:
                    peak, sampled = max(peak, _resident_mb(root)), elapsed
                    if not killed and (elapsed > kill_after or peak > memory_mb):
                        killed = "memory" if peak > memory_mb else "time"
                        _kill(root)
                time.sleep(0.005)
        except BaseException:
            _kill(root)
            raise
        seconds = time.monotonic() - started
        _, status, usage = ended
        process.returncode = os.waitstatus_to_exitcode(status)
        peak = max(peak, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
        out.seek(0)
        err.seek(0)
        stdout, stderr = (stream.read().decode(errors="replace") for stream in (out, err))
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Measurement(seconds, cpu_seconds, peak, process.returncode, stdout, stderr, killed)


def _family(root: psutil.Process) -> list[psutil.Process]:
    try:
        return [root, *root.children(recursive=True)]
    except psutil.Error:
        return []


def _resident_mb(root: psutil.Process) -> float:
    total = 0
    for member in _family(root):
        with suppress(psutil.Error):
            total += member.memory_info().rss
    return total / 2**20


def _kill(root: psutil.Process) -> None:
    for member in _family(root):
        with suppress(psutil.Error):
            member.kill()


def markdown_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join(
        f"| {' | '.join('' if cell is None else str(cell) for cell in line)} |" for line in lines
    )


def met(condition: bool) -> str:
    return "met" if condition else "**not met**"


def machine() -> str:
    """The hardware and Python, to state beside the figures."""
    memory = psutil.virtual_memory().total / 2**30
    system = f"{platform.system()} {platform.machine()}"
    return f"{os.cpu_count()} cores, {memory:.0f} GB, {system}, Python {platform.python_version()}"
