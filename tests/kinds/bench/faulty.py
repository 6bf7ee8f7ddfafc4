"""Solvers that go wrong on purpose. They run in real worker processes, like any other."""

import ctypes
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from graphops.solvers.drivers.base import SolverAnswer
from graphops.solvers.drivers.installed.highs import Highs


class Crashes(Highs):
    solver = "crashes"

    def solve(self, seconds):
        os.kill(os.getpid(), signal.SIGKILL)


class Raises(Highs):
    solver = "raises"

    def solve(self, seconds):
        raise RuntimeError("no licence")


class Hangs(Highs):
    """Starts a program, then sleeps in C without releasing the interpreter's lock, as SCIP or GLPK would."""

    solver = "hangs"

    def solve(self, seconds):
        child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
        Path(os.environ["HUNG"]).write_text(f"{os.getpid()} {child.pid}\n")
        while True:
            ctypes.PyDLL(None).sleep(600)


class BreaksARow(Highs):
    solver = "breaks"

    def solve(self, seconds):
        return SolverAnswer("finished", [3, 1], 26, 26)


class MisstatesItsValue(Highs):
    solver = "misstates"

    def solve(self, seconds):
        return replace(super().solve(seconds), objective=99)


class StopsShort(Highs):
    solver = "short"

    def solve(self, seconds):
        return SolverAnswer("finished", [1, 1], 16, 16)


class Despairs(Highs):
    solver = "despairs"

    def solve(self, seconds):
        return SolverAnswer("infeasible")


DRIVERS = {
    driver.solver: driver
    for driver in (Crashes, Raises, Hangs, BreaksARow, MisstatesItsValue, StopsShort, Despairs)
}
