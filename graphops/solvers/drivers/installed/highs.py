"""HiGHS, the default solver of every model: through highspy, through Pyomo, and as the copy inside SciPy."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from graphops.solvers.drivers.base import BadOption, Driver, Ending, SolverAnswer, SolverRequest, typed
from graphops.solvers.drivers.through_pyomo import ThroughPyomo

if TYPE_CHECKING:
    from graphops.solvers.drivers.matrix import ColumnValues, Matrix

_ENDINGS: dict[str, Ending] = {
    "kOptimal": "finished",
    "kInfeasible": "infeasible",
    "kUnbounded": "no_optimum",
    "kUnboundedOrInfeasible": "no_optimum",
    **dict.fromkeys(("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt"), "stopped"),
    **dict.fromkeys(("kObjectiveBound", "kObjectiveTarget"), "stopped"),
}
_FEASIBLE = 2
_SCIPY_ENDINGS: dict[int, Ending] = {0: "finished", 1: "stopped", 2: "infeasible", 3: "no_optimum"}


class Highs(Driver):
    """Drives the solver that users call `highs`."""

    solver = "highs"
    environment = "highspy"
    imports = ("highspy",)
    how_to_get = "pip install highspy"
    has_reader = True
    start: ColumnValues | None = None
    """A solution to start from. NaN leaves a continuous column for HiGHS to fill in."""

    def __init__(self, request: SolverRequest) -> None:
        import highspy

        super().__init__(request)
        # HiGHS keeps the thread count of its first solve, and would refuse any other.
        highspy.Highs.resetGlobalScheduler(True)
        self.highs = highspy.Highs()
        shared = {"output_flag": False, "mip_rel_gap": request.gap, "mip_abs_gap": 0.0}
        for name, value in (shared | {"threads": request.threads, "random_seed": request.seed}).items():
            self._set(name, value)
        self.own_options = {name: self._set(name, value) for name, value in request.options.items()}

    def _set(self, name: str, value: Any) -> Any:
        known, current = self.highs.getOptionValue(name)
        if known.name != "kOk":
            raise BadOption(f'HiGHS has no option "{name}"')
        if isinstance(value, bool) and isinstance(current, str):
            value = "on" if value else "off"
        try:
            if self.highs.setOptionValue(name, converted := typed(value, current)).name != "kError":
                return converted
        except (KeyError, TypeError, ValueError):
            pass
        raise BadOption(f'HiGHS does not take "{value}" for {name}')

    def watch(
        self,
        should_stop: Callable[[], bool],
        on_solution: Callable[[ColumnValues], None],
        on_bound: Callable[[float], None],
    ) -> None:
        """Tell `on_solution` and `on_bound` of each better one, and end the solve once `should_stop`."""

        def check(event: Any) -> None:
            if should_stop():
                event.interrupt()

        def tell_bound(event: Any) -> None:
            if math.isfinite(bound := event.data_out.mip_dual_bound):
                on_bound(bound)
            check(event)

        self.highs.cbSimplexInterrupt.subscribe(check)
        self.highs.cbMipInterrupt.subscribe(tell_bound)
        self.highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(event.data_out.mip_solution))

    def version(self) -> str:
        return str(self.highs.version())

    def read(self, path: Path) -> None:
        if self.highs.readModel(str(path)).name == "kError":
            raise OSError(f"{path} can no longer be read")

    def holds(self, matrix: Matrix) -> bool:
        # This reader defines what a file means. But HiGHS would cut a semi-continuous range at 100,000.
        return not (matrix.semi & ((matrix.upper > 1e5) | (matrix.lower < 0))).any()

    def load(self, matrix: Matrix) -> None:
        rows, columns = matrix.shape
        starts, indices, values = matrix.by_rows()
        row_wise, sense = 2, -1 if matrix.maximise else 1
        status = self.highs.passModel(
            *(columns, rows, len(values), row_wise, sense, matrix.constant),
            *(matrix.cost, matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper),
            *(starts.astype("int32"), indices, values, matrix.integer.astype("int32")),
        )
        if status.name == "kError":
            raise ValueError("HiGHS refused the model")
        if self.start is not None and _fixes_every_integer(self.start, matrix):
            (known,) = (abs(self.start) < math.inf).nonzero()
            if len(known):
                self.highs.setSolution(len(known), known.astype("int32"), self.start[known])

    def solve(self, seconds: float) -> SolverAnswer:
        self.highs.setOptionValue("time_limit", seconds)
        self.highs.run()
        status, info = self.highs.getModelStatus(), self.highs.getInfo()
        ending = _ENDINGS.get(status.name, "error")
        if ending not in ("finished", "stopped"):
            said = self.highs.modelStatusToString(status)
            return SolverAnswer.without_solution(ending, f"HiGHS reports: {said}")
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else None
        if info.primal_solution_status != _FEASIBLE and ending == "stopped":
            return SolverAnswer(ending, bound=bound)
        return SolverAnswer(ending, self.highs.getSolution().col_value, info.objective_function_value, bound)


def _fixes_every_integer(start: ColumnValues, matrix: Matrix) -> bool:
    """Whether a start is safe to give.

    HiGHS completes any other by a MILP with the given columns fixed, and reports the bounds of that
    restricted problem as if they held for the whole.
    """
    whole = (start == start.round()) & (matrix.lower <= start) & (start <= matrix.upper)
    return bool(whole[matrix.integer].all())


class HighsThroughPyomo(ThroughPyomo):
    """Drives the solver that users call `highs:pyomo`."""

    solver = "highs"
    imports = ("highspy", "pyomo.environ")
    how_to_get = "pip install highspy pyomo"

    def __init__(self, request: SolverRequest) -> None:
        super().__init__(request)
        # Pyomo passes a misspelt option on without a word.
        self.options = Highs(request).own_options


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
        ending = _SCIPY_ENDINGS.get(result.status, "error")
        if "unbounded or infeasible" in result.message.lower():
            ending = "no_optimum"
        elif "model error" in result.message.lower():  # which SciPy counts as infeasible
            ending = "error"
        elif "reached" in result.message.lower():  # SciPy knows only the limits on time and iterations
            ending = "stopped"
        if ending not in ("finished", "stopped"):
            return SolverAnswer.without_solution(ending, result.message)
        bound = result.mip_dual_bound if self.matrix.integer.any() else None
        return SolverAnswer(ending, result.x, result.fun, bound)


DRIVERS = (Highs, HighsThroughPyomo, HighsThroughScipy)
