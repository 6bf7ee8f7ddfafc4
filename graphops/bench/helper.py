"""The process in which problems are read and solvers are tried, before anything is timed.

A damaged file can crash a reader, and Ctrl-C must be able to stop the building of a large model.
"""

from collections.abc import Callable
from typing import Any, Self

from graphops.control import Control
from graphops.errors import SolverError
from graphops.milp.drivers.process import SolverProcess


class Interrupted(Exception):
    """The user asked to stop."""


class Died(Exception):
    """The process ended in the middle of a job."""


class Helper:
    def __init__(self, control: Control) -> None:
        self.control = control
        self._process: SolverProcess | None = None

    def call(self, job: Callable[..., Any], *args: Any) -> Any:
        self._process = process = self._process or SolverProcess()
        process.start(job, *args)
        try:
            while not self.control.interrupt.is_set():
                for returned in process.poll(0.05):
                    return returned
        except SolverError:
            if death := process.death():
                self.close()
                raise Died(death) from None
            raise
        raise Interrupted

    def close(self) -> None:
        if self._process:
            self._process.close()
        self._process = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
