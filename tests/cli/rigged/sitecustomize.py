"""On PYTHONPATH, this makes the solver misbehave as the instance's `name` says, in every process."""

import os
import time
from pathlib import Path

from graphops.core.control import Progress
from graphops.core.kinds import Kind

_part = Kind.part


def _rigged(solve):
    def rigged_solve(instance, control):
        how = instance.name or ""
        result = solve(instance, control)
        marks = Path(os.environ["RIG_MARKS"])
        with (marks / "log").open("a") as log:
            log.write(f"{os.getpid()} {os.getppid()} {instance.solve.threads} {control.time_limit} {how}\n")
        if "wait" in how:
            control.on_notice("compiling the kernels")
            control.on_progress(Progress("searching [hard]", objective=200.0, bound=150.0))
            while not control.expired() and not (marks / "release").exists():
                time.sleep(0.01)
        if "hang" in how:
            while not control.interrupt.is_set():
                time.sleep(0.01)
            (marks / "asked to stop").touch()
            time.sleep(600)
        if "raise" in how:
            raise ZeroDivisionError("rigged")
        if "die" in how:
            os._exit(9)
        if "noise" in how:
            print("from Python")
            os.write(1, b"from C\n")
        if "no plan" in how:
            return type(result)(status="timeout", reason="rigged to find nothing")
        if "lie" in how:
            return result.model_copy(update={"objective": result.objective - 1})
        return result

    return rigged_solve


def part(kind, role):
    return _rigged(_part(kind, role)) if role == "solve" else _part(kind, role)


Kind.part = part
