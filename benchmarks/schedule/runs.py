"""One run of one method on one instance, in a process of its own, with its plan checked."""

import json
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks.measure import Measurement, graphops, measure
from graphops import verify
from graphops.core.certificate import relative_gap
from graphops.core.exits import BAD_INPUT

PEERS = ("cp-sat", "highs")
MEMORY_MB = 12 * 1024


@dataclass(frozen=True)
class Run:
    instance: str
    method: str
    limit: float
    status: str
    seconds: float
    cpu_seconds: float
    peak_mb: float
    first_plan: float | None = None
    objective: float | None = None
    """As the checker recomputes it; None unless the plan passes."""
    refused: int | None = None
    bound: float | None = None
    pruned_bound: float | None = None
    """The peer's bound, where it holds only for the connections that were kept."""
    note: str = ""

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


def allowance(limit: float) -> float:
    return 1.1 * limit + 1


def run(
    name: str, folder: Path, method: str, limit: float, label: str | None = None, gap: float | None = None
) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch) / "result.json"
        if method in PEERS:
            command = [sys.executable, "-m", "benchmarks.peer", str(folder), method, str(limit), str(output)]
        else:
            command = [sys.executable, "-m", "benchmarks.schedule.watched"]
            command += ["window" if name.startswith("window") else "schedule", str(folder), "-o", str(output)]
            command += ["--method", method, "--time-limit", str(limit), *(["--gap", str(gap)] if gap else [])]
        started = time.monotonic()
        # graphops is left to overrun for longer, so that the table shows by how much.
        measured = measure(command, allowance(limit) + (0 if method in PEERS else 30), MEMORY_MB)
        result = json.loads(output.read_bytes()) if output.exists() else {}
    usage = measured.seconds, measured.cpu_seconds, measured.peak_mb
    row = Run(name, label or method, limit, _status(method, measured, result), *usage)
    if not result.get("cargo"):
        return replace(row, bound=result.get("bound"), note=measured.stderr.strip()[-300:])
    verdict = verify(folder, result)
    if not verdict["valid"]:
        return replace(row, status="invalid plan", note=verdict["violations"][0]["message"])
    first_at = result.get("first_plan_at") or float(measured.stdout.strip() or started + measured.seconds)
    figures = {key: verdict[key] for key in ("objective", "refused")}
    figures |= {key: result.get(key) for key in ("bound", "pruned_bound")}
    return replace(row, first_plan=first_at - started, note=measured.stderr.strip()[-300:], **figures)


def _status(method: str, measured: Measurement, result: dict[str, Any]) -> str:
    if measured.killed:
        return f"killed ({measured.killed})"
    if method in PEERS:
        return "failed" if measured.exit_code else "feasible"
    return str(result.get("status", "declined" if measured.exit_code == BAD_INPUT else "failed"))


def compile_time(folder: Path) -> Run:
    """How much longer a command takes with an empty cache of kernels than with a full one."""
    with tempfile.TemporaryDirectory() as scratch:
        command = graphops("schedule", folder, "-o", Path(scratch) / "result.json")
        cold, warm = (measure(command, env={"NUMBA_CACHE_DIR": scratch}) for _ in range(2))
    status = "failed" if cold.exit_code or warm.exit_code else "ok"
    extra = cold.seconds - warm.seconds, cold.cpu_seconds - warm.cpu_seconds
    return Run("compile", "auto", 60, status, *extra, cold.peak_mb)
