"""What the runs were made on."""

import platform
from contextlib import suppress
from pathlib import Path

import psutil

from graphops.core.control import usable_cores
from graphops.schema.bench.result import Machine


def this_machine() -> Machine:
    """The facts that bear on how long a run takes."""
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
