"""The machine that a benchmark runs on, and how much of it other programs take meanwhile."""

import os
import platform
import time
from contextlib import suppress
from pathlib import Path

import psutil

from graphops.core.control import usable_cores
from graphops.schema.bench.result import Machine

_LEAST_SECONDS = 1.0
"""Processor time is counted in ticks, which say too little about a shorter span."""


def this_machine() -> Machine:
    """The facts about this machine that bear on how long a run takes."""
    return Machine(
        system=f"{platform.system()} {platform.machine()}",
        processor=_processor(),
        cores=usable_cores(),
        memory_gb=round(psutil.virtual_memory().total / 2**30, 1),
        python=platform.python_version(),
    )


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


class LoadMeter:
    """Measures the processor time that goes to other programs, from the moment that it is made."""

    def __init__(self) -> None:
        self._began, self._others = time.monotonic(), _others_seconds()

    def warnings(self, threads: int) -> list[str]:
        """Warn if others took over half of the cores that runs of so many `threads` left free."""
        seconds, cores = time.monotonic() - self._began, usable_cores()
        if seconds < _LEAST_SECONDS:
            return []
        busy = (_others_seconds() - self._others) / seconds
        if busy <= max(cores - threads, 1) / 2:
            return []
        return [
            f"other programs kept {busy:.1f} of the {cores} cores busy during the runs, so the times may "
            "mislead; repeat the benchmark on an idle machine"
        ]


def _others_seconds() -> float:
    """The time that the usable cores have worked, less that of this process and its descendants."""
    process, cores = psutil.Process(), psutil.cpu_times(percpu=True)
    if hasattr(os, "sched_getaffinity"):
        cores = [cores[core] for core in os.sched_getaffinity(0) if core < len(cores)] or cores
    kinds_of_work = ("user", "nice", "system", "steal")
    seconds: float = sum(getattr(core, work, 0.0) for core in cores for work in kinds_of_work)
    for member in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            own = member.cpu_times()
            seconds -= own.user + own.system + own.children_user + own.children_system
    return seconds
