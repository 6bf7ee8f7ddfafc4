"""The copy of HiGHS inside SciPy, through `scipy.optimize.milp`."""

from __future__ import annotations

import warnings
from importlib import import_module
from typing import TYPE_CHECKING

from graphops.solvers.drivers.base import Driver, Ending, SolverAnswer, SolverRequest
from graphops.solvers.drivers.installed.highs import Highs

if TYPE_CHECKING:
    from graphops.solvers.drivers.matrix import Matrix

_ENDINGS: dict[int, Ending] = {0: "finished", 1: "stopped", 2: "infeasible", 3: "no_optimum"}


class HighsThroughScipy(Driver):
    """Drives the solver that users call `highs:scipy`."""

    solver = "highs"
    environment = "scipy"
    default = False
    imports = ("scipy.optimize", "scipy.sparse")
    how_to_get = "pip install scipy"
    takes_sense = False

    def __init__(self, request: SolverRequest) -> None:
        super().__init__(request)
        self.options = {"mip_rel_gap": request.gap, "mip_abs_gap": 0.0, "threads": request.threads}
        self.options |= Highs(request).own_options
        if "presolve" in self.options:
            self.options["presolve"] = self.options["presolve"] != "off"

    def version(self) -> str:
        try:
            core = import_module("scipy.optimize._highspy._core")
            return f"{core.HIGHS_VERSION_MAJOR}.{core.HIGHS_VERSION_MINOR}.{core.HIGHS_VERSION_PATCH}"
        except (ImportError, AttributeError):  # SciPy has no public way to ask
            return "unknown"

    def load(self, matrix: Matrix) -> None:
        from scipy.optimize import LinearConstraint
        from scipy.sparse import csc_array

        entries = csc_array((matrix.entry_value, (matrix.entry_row, matrix.entry_column)), matrix.shape)
        self.matrix = matrix
        self.rows = LinearConstraint(entries, matrix.row_lower, matrix.row_upper)

    def solve(self, seconds: float) -> SolverAnswer:
        from scipy.optimize import Bounds, milp

        # SciPy warns of each option that it passes on to HiGHS unchanged.
        with warnings.catch_warnings(action="ignore"):
            result = milp(
                self.matrix.cost,
                integrality=self.matrix.integer,
                bounds=Bounds(self.matrix.lower, self.matrix.upper),
                constraints=self.rows,
                options={**self.options, "time_limit": seconds},
            )
        ending = _ENDINGS.get(result.status, "error")
        if "unbounded or infeasible" in result.message.lower():
            ending = "no_optimum"
        elif "model error" in result.message.lower():  # which SciPy counts as infeasible
            ending = "error"
        elif "reached" in result.message.lower():  # SciPy knows only the limits on time and iterations
            ending = "stopped"
        if ending not in ("finished", "stopped"):
            return SolverAnswer(ending, message=result.message if ending == "error" else None)
        return SolverAnswer(
            ending, result.x, result.fun, result.mip_dual_bound if self.matrix.integer.any() else None
        )


DRIVER = HighsThroughScipy
