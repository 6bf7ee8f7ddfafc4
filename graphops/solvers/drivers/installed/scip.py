"""SCIP, through PySCIPOpt and through Pyomo."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from graphops.solvers.drivers.base import BadOption, Driver, Ending, SolverAnswer, SolverRequest, typed
from graphops.solvers.drivers.through_pyomo import ThroughPyomo

if TYPE_CHECKING:
    from graphops.solvers.drivers.matrix import Matrix

_ENDINGS: dict[str, Ending] = {
    "optimal": "finished",
    "gaplimit": "finished",
    "infeasible": "infeasible",
    "unbounded": "no_optimum",
    "inforunbd": "no_optimum",
}


class Scip(Driver):
    """Drives the solver that users call `scip`."""

    solver = "scip"
    environment = "pyscipopt"
    imports = ("pyscipopt",)
    has_reader = True
    parallel = False

    def __init__(self, request: SolverRequest) -> None:
        import pyscipopt

        super().__init__(request)
        self.model = pyscipopt.Model()
        self.model.hideOutput()
        self.model.setParams({"limits/gap": request.gap, "randomization/randomseedshift": request.seed})
        self.own_options = {name: self._set(name, value) for name, value in request.options.items()}
        self.columns: list[Any] = []

    def _set(self, name: str, value: Any) -> Any:
        try:
            current = self.model.getParam(name)
        except KeyError:
            raise BadOption(f'SCIP has no option "{name}"') from None
        try:
            self.model.setParam(name, converted := typed(value, current))
        except (KeyError, OverflowError, TypeError, ValueError):
            raise BadOption(f'SCIP does not take "{value}" for {name}') from None
        return converted

    def version(self) -> str:
        return f"{self.model.getMajorVersion()}.{self.model.getMinorVersion()}.{self.model.getTechVersion()}"

    def read(self, path: Path) -> None:
        self.model.readProblem(str(path))

    def holds(self, matrix: Matrix) -> bool:
        model = self.model

        def same(theirs: float, ours: float) -> bool:
            return math.isclose(math.copysign(math.inf, theirs) if abs(theirs) >= 1e20 else theirs, ours)

        variables = {variable.name: variable for variable in model.getVars()}
        rows = model.getConss()
        if (
            matrix.semi.any()
            or (model.getObjectiveSense() == "maximize") != matrix.maximise
            or not same(model.getObjoffset(), matrix.constant)
            or (len(rows), model.getNVars()) != matrix.shape
            or variables.keys() != set(matrix.names)
        ):
            return False
        return all(
            same(x.getLbOriginal(), matrix.lower[column])
            and same(x.getUbOriginal(), matrix.upper[column])
            and same(x.getObj(), matrix.cost[column])
            and (x.vtype() != "CONTINUOUS") == matrix.integer[column]
            for column, x in enumerate(variables[name] for name in matrix.names)
        ) and all(
            row.isLinear() and same(model.getLhs(row), low) and same(model.getRhs(row), high)
            for row, low, high in zip(rows, matrix.row_lower, matrix.row_upper, strict=True)
        )

    def load(self, matrix: Matrix) -> None:
        from pyscipopt import ExprCons, quicksum

        model, parts = self.model, (matrix.lower, matrix.upper, matrix.cost, matrix.integer)
        self.columns = x = [
            model.addVar(lb=max(low, -1e20), ub=min(high, 1e20), obj=cost, vtype="I" if whole else "C")
            for low, high, cost, whole in zip(*(part.tolist() for part in parts), strict=True)
        ]
        for low, columns, values, high in matrix.plain_rows():
            total = quicksum(value * x[column] for column, value in zip(columns, values, strict=True))
            model.addCons(ExprCons(total, lhs=max(low, -1e20), rhs=min(high, 1e20)))
        model.addObjoffset(matrix.constant)
        if matrix.maximise:
            model.setMaximize()

    def solve(self, seconds: float) -> SolverAnswer:
        model = self.model
        model.setParam("limits/time", min(seconds, 1e20))
        model.optimize()
        ending = _ENDINGS.get(model.getStatus(), "stopped")
        if ending not in ("finished", "stopped"):
            return SolverAnswer(ending)
        if not model.getNSols():
            return SolverAnswer(ending, bound=model.getDualbound())
        best: Any = model.getBestSol()
        values: Any = [best[x] for x in self.columns] or {x.name: best[x] for x in model.getVars()}
        return SolverAnswer(ending, values, model.getSolObjVal(best), model.getDualbound())


class ScipThroughPyomo(ThroughPyomo):
    """Drives the solver that users call `scip:pyomo`."""

    solver = "scip"
    imports = ("pyscipopt", "pyomo.environ")
    parallel = False

    def __init__(self, request: SolverRequest) -> None:
        super().__init__(request)
        self.direct = Scip(request)
        self.options = self.direct.own_options

    def version(self) -> str:
        return self.direct.version()  # Pyomo would give that of pyscipopt


DRIVERS = (Scip, ScipThroughPyomo)
