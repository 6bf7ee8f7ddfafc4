"""Driving any solver through Pyomo's own interfaces.

Only solvers whose gap and time limit can be set are listed: without those, `optimal` would prove nothing.
The list also keeps a name in an input file from being run as a program, as Pyomo would try to.
"""

from __future__ import annotations

import logging
import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from graphops.solvers.drivers.base import (
    INSTALL_EXTRA,
    BadOption,
    Driver,
    Ending,
    SolverAnswer,
    SolverRequest,
    typed,
)

if TYPE_CHECKING:
    from graphops.solvers.drivers.matrix import Matrix


@dataclass(frozen=True)
class _Legacy:
    """One of Pyomo's older interfaces, with its names for the limits."""

    name: str
    seconds: str
    gap: str
    threads: str | None


@dataclass(frozen=True)
class _Family:
    """The interfaces through which Pyomo may reach one solver, and what they need installed."""

    needs: str
    new: str | None = None
    """The name in `pyomo.contrib.solver`, whose interfaces share their limits and statuses."""
    old: tuple[_Legacy, ...] = ()


_CPLEX_DIRECT = _Legacy("cplex_direct", "timelimit", "mip_tolerances_mipgap", "threads")
_CPLEX = _Legacy("cplex", "timelimit", "mipgap", "threads")
_MOSEK = _Legacy("mosek_direct", "dparam.optimizer_max_time", "dparam.mio_tol_rel_gap", "iparam.num_threads")
FAMILIES = {
    "highs": _Family("the highspy package", "highs"),
    "scip": _Family(f"the pyscipopt package: {INSTALL_EXTRA}", "scip_direct"),
    "cbc": _Family("the cbc program on the PATH", old=(_Legacy("cbc", "sec", "ratio", "threads"),)),
    "glpk": _Family("the glpsol program on the PATH", old=(_Legacy("glpk", "tmlim", "mipgap", None),)),
    "gurobi": _Family("the gurobipy package and a licence", "gurobi_direct"),
    "xpress": _Family("the xpress package and a licence", "xpress_direct"),
    "cplex": _Family("the cplex package, or the cplex program on the PATH", old=(_CPLEX_DIRECT, _CPLEX)),
    "mosek": _Family("the mosek package and a licence", old=(_MOSEK,)),
}

_ENDINGS: dict[str, Ending] = {
    "convergenceCriteriaSatisfied": "finished",
    "optimal": "finished",
    "provenInfeasible": "infeasible",
    "infeasible": "infeasible",
    "unbounded": "no_optimum",
    "infeasibleOrUnbounded": "no_optimum",
    **dict.fromkeys(("maxTimeLimit", "iterationLimit", "maxIterations", "maxEvaluations"), "stopped"),
    **dict.fromkeys(("objectiveLimit", "interrupted", "userInterrupt"), "stopped"),
    **dict.fromkeys(("feasible", "intermediateNonInteger"), "stopped"),
}


def family_of(name: str) -> str | None:
    """The solver behind any of Pyomo's names for it, such as `appsi_highs` or `gurobi_persistent`."""
    family = re.sub(r"^appsi_|_(direct|persistent)(_v2)?$", "", name)
    return family if family in FAMILIES else None


def _interface(family: _Family) -> tuple[Any, _Legacy | None]:
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept
    from pyomo.contrib.solver.common.factory import SolverFactory

    with LoggingIntercept(module="pyomo", level=logging.WARNING):
        if family.new and (new := SolverFactory(family.new)).available():
            return new, None
        for names in family.old:
            if (old := pyo.SolverFactory(names.name)).available(exception_flag=False):
                return old, names
    return None, None


def _side(value: float) -> float | None:
    return value if math.isfinite(value) else None


class ThroughPyomo(Driver):
    """Any solver that Pyomo reaches. Pyomo hands the model over as it solves, so that counts as solving."""

    environment = "pyomo"
    default = False
    imports: ClassVar[tuple[str, ...]] = ("pyomo.environ",)

    def __init__(self, request: SolverRequest) -> None:
        super().__init__(request)
        self.interface, self.old = _interface(FAMILIES[request.solver])
        if request.solver in ("gurobi", "xpress"):
            from pyomo.common.dependencies import scipy_available

            bool(scipy_available)  # these interfaces would import SciPy while the clock runs
        self.confuses_unbounded = self.old is not None
        self.options = {name: typed(value) for name, value in request.options.items()}
        # These become part of a command line, where a bare word would be a command.
        if self.old and any(isinstance(v, str) and not v.isalnum() for v in self.options.values()):
            raise BadOption("values must be numbers or single words")

    @staticmethod
    def reaches(family: str) -> bool:
        """Whether Pyomo finds this solver here."""
        return _interface(FAMILIES[family])[0] is not None

    def version(self) -> str:
        return ".".join(map(str, (self.interface.version() or ("unknown",))[:3]))

    def load(self, matrix: Matrix) -> None:
        import pyomo.environ as pyo
        from pyomo.core.expr import LinearExpression, MonomialTermExpression

        self.matrix, model = matrix, pyo.ConcreteModel()
        model.x = pyo.Var(range(matrix.shape[1]))
        x = list(model.x.values())
        bounds = zip(matrix.lower.tolist(), matrix.upper.tolist(), matrix.integer.tolist(), strict=True)
        for variable, (low, high, whole) in zip(x, bounds, strict=True):
            variable.bounds = (_side(low), _side(high))
            variable.domain = pyo.Integers if whole else pyo.Reals
        # Several interfaces cannot take a row or an objective that has no variable, or no rows at all.
        model.one = pyo.Var(bounds=(1, 1))
        model.rows = pyo.ConstraintList()
        model.rows.add(model.one <= 1)

        def total(columns: list[int], values: list[float]) -> Any:
            terms = [MonomialTermExpression((v, x[c])) for c, v in zip(columns, values, strict=True)]
            return LinearExpression(terms)

        for low, columns, values, high in matrix.plain_rows():
            if not columns:
                if low > 0 or high < 0:
                    model.rows.add(model.one <= 0)
            elif low == high:
                model.rows.add(total(columns, values) == low)
            elif math.isfinite(low) or math.isfinite(high):
                model.rows.add((_side(low), total(columns, values), _side(high)))
        (priced,) = matrix.cost.nonzero()
        model.objective = pyo.Objective(
            expr=total(priced.tolist(), matrix.cost[priced].tolist()) + matrix.constant * model.one,
            sense=pyo.maximize if matrix.maximise else pyo.minimize,
        )
        self.model = model

    def solve(self, seconds: float) -> SolverAnswer:
        return self._solve_old(self.old, seconds) if self.old else self._solve_new(seconds)

    def _solve_new(self, seconds: float) -> SolverAnswer:
        results = self.interface.solve(
            self.model,
            time_limit=seconds,
            rel_gap=self.request.gap,
            abs_gap=0.0,
            threads=self.request.threads,
            solver_options=self.options,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        said = results.termination_condition.name
        found = results.solution_status.name in ("optimal", "feasible")
        ending = _ENDINGS.get(said, "stopped" if found else "error")
        if ending not in ("finished", "stopped"):
            return SolverAnswer.without_solution(ending, f"Pyomo reports: {said}")
        # An LP that was stopped early has no valid bound.
        bound = results.objective_bound if self.matrix.integer.any() else None
        if not found:
            return SolverAnswer(ending, bound=bound)
        results.solution_loader.load_vars()
        return SolverAnswer(ending, self._values(), results.incumbent_objective, bound)

    def _solve_old(self, names: _Legacy, seconds: float) -> SolverAnswer:
        """Solve through an older interface, whose bounds are guesses and whose points may be no solutions."""
        from graphops.solvers.drivers.check import check

        options: dict[str, Any] = {names.seconds: math.ceil(seconds), names.gap: self.request.gap}
        if names.threads and self.request.threads > 1:
            options[names.threads] = self.request.threads
        elif names.threads and names.name != "cbc":  # to CBC, 1 means one thread beside the main one
            options[names.threads] = 1
        results = self.interface.solve(self.model, options=self.options | options, load_solutions=False)
        said = results.solver.termination_condition.name
        ending = _ENDINGS.get(said, "error")
        if ending not in ("finished", "stopped"):
            return SolverAnswer.without_solution(ending, f"Pyomo reports: {said}")
        if not len(results.solution):
            return SolverAnswer(ending)
        results.solver.status = type(results.solver.status).ok
        self.model.solutions.load_from(results)
        values = self._values()
        if ending == "stopped" and check(self.matrix, values).fault:
            return SolverAnswer(ending)
        return SolverAnswer(ending, values)

    def _values(self) -> list[float]:
        """The solution. A variable that appears nowhere is never solved for, so any legal value does."""
        idle = self.matrix.lower.clip(0, None).clip(None, self.matrix.upper).tolist()
        return [idle[i] if x.value is None else x.value for i, x in self.model.x.items()]
