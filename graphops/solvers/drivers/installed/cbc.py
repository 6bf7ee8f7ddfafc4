"""CBC through CyLP."""

from __future__ import annotations

import re
import time
from importlib.metadata import files
from typing import TYPE_CHECKING

from graphops.solvers.drivers.base import (
    INTEGER_TOLERANCE,
    BadOption,
    Driver,
    SolverAnswer,
    SolverRequest,
    typed,
)

if TYPE_CHECKING:
    from graphops.solvers.drivers.matrix import Matrix

_OPTIONS = {"integerTolerance": 0.0, "maximumNodes": 0, "maximumSolutions": 0}
_NONE_FOUND = 1e49


class Cbc(Driver):
    """Drives the solver that users call `cbc`."""

    solver = "cbc"
    environment = "cylp"
    imports = ("cylp.cy",)
    takes_sense = False
    confuses_unbounded = True
    parallel = False

    def __init__(self, request: SolverRequest) -> None:
        super().__init__(request)
        # CBC measures its gap against the larger of objective and bound.
        self.options = {"allowableFractionGap": request.gap / (1 + request.gap)}
        self.options["integerTolerance"] = INTEGER_TOLERANCE
        for name, value in request.options.items():
            try:
                self.options[name] = type(_OPTIONS[name])(typed(value, _OPTIONS[name]))
            except (KeyError, ValueError):
                raise BadOption(f"CyLP takes only numbers, for {', '.join(_OPTIONS)}") from None

    def version(self) -> str:
        # CyLP has no way to ask. In its Linux and macOS wheels, libCbc 3.x.y is CBC 2.x.y.
        found = (re.search(r"libCbc\b\D*.*?\.3\.(\d+\.\d+)", file.name) for file in files("cylp") or ())
        return next((f"2.{match[1]}" for match in found if match), "unknown")

    def load(self, matrix: Matrix) -> None:
        import numpy as np
        from cylp.cy import CyClpSimplex, CyCoinPackedMatrix

        # The entries alone give CyLP its shape, so a row x ≥ -∞ on the last column marks the corner.
        rows, columns = matrix.shape
        entries = CyCoinPackedMatrix(
            True,
            np.append(matrix.entry_row, rows).astype(np.int32),
            np.append(matrix.entry_column, columns - 1).astype(np.int32),
            np.append(matrix.entry_value, 1.0),
        )
        self.lp = CyClpSimplex()
        self.lp.logLevel = 0
        sides = np.append(matrix.row_lower, -np.inf), np.append(matrix.row_upper, np.inf)
        self.lp.loadProblem(entries, matrix.lower, matrix.upper, matrix.cost, *sides)
        self.lp.copyInIntegerInformation(matrix.integer.astype(np.uint8))
        self.mixed = matrix.integer.any()

    def solve(self, seconds: float) -> SolverAnswer:
        if not self.mixed:
            return self._solve_linear()
        began = time.monotonic()
        model = self.lp.getCbcModel()
        model.logLevel, model.maximumSeconds = 0, seconds
        for name, value in self.options.items():
            setattr(model, name, value)
        model.solve()
        if model.isRelaxationDualInfeasible() or "unbounded" in model.status:
            return SolverAnswer("no_optimum")
        if "infeasible" in model.status:
            # CBC says the same when time runs out in its preprocessing.
            return SolverAnswer("infeasible" if time.monotonic() - began < seconds else "stopped")
        if "abandoned" in model.status:
            return SolverAnswer("error", message=f"CBC reports: {model.status}")
        finished = model.status in ("solution", "stopped on gap")
        # Its bound holds once it has begun to branch, and after a finish may just repeat the objective.
        bound = model.bestPossibleObjValue if model.nodeCount and not finished else None
        if model.objectiveValue > _NONE_FOUND:
            return SolverAnswer("stopped", bound=bound)
        values, objective = model.primalColumnSolution, model.objectiveValue
        return SolverAnswer("finished" if finished else "stopped", values, objective, bound)

    def _solve_linear(self) -> SolverAnswer:
        self.lp.initialSolve()
        code = self.lp.getStatusCode()
        if code == 0:
            return SolverAnswer("finished", self.lp.primalColumnSolution, self.lp.objectiveValue)
        if code in (1, 2):
            return SolverAnswer("infeasible" if code == 1 else "no_optimum")
        return SolverAnswer("error", message=f"CLP reports: {self.lp.getStatusString()}")


DRIVERS = (Cbc,)
