"""Hands the flow model to a solver. The two are never imported into one process: their libraries clash."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.peer.flow import Flow
from graphops.core.control import Control, usable_cores

OnSolution = Callable[[Sequence[float]], None]
OnBound = Callable[[float], None]
_CP_SAT_WORKERS = 8
"""With fewer it drops most of its portfolio, and does worse even on two cores."""
_WHOLE = 10_000
"""CP-SAT takes whole numbers, so a row with fractions is multiplied by this, and rounded to the safe side."""


def with_highs(flow: Flow, gap: float, control: Control, on_solution: OnSolution, on_bound: OnBound) -> None:
    import highspy

    count = len(flow.costs)
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = count, len(flow.rows)
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = np.array(flow.costs), np.zeros(count), np.ones(count)
    lp.integrality_ = [highspy.HighsVarType.kInteger] * count
    lp.row_lower_ = np.array([row.limit if row.equal else -math.inf for row in flow.rows], dtype=float)
    lp.row_upper_ = np.array([row.limit for row in flow.rows], dtype=float)
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = np.cumsum([0, *(len(row.columns) for row in flow.rows)])
    lp.a_matrix_.index_ = np.array([column for row in flow.rows for column in row.columns])
    lp.a_matrix_.value_ = np.array([value for row in flow.rows for value in row.values])
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.passModel(lp)
    highs.setSolution(count, np.arange(count, dtype=np.int32), np.array(flow.hint, dtype=float))
    highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(list(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(lambda event: on_bound(event.data_out.mip_dual_bound))
    highs.setOptionValue("time_limit", control.remaining())
    highs.run()
    if highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        on_solution(highs.getSolution().col_value)
    on_bound(highs.getInfo().mip_dual_bound)


def with_cp_sat(flow: Flow, gap: float, control: Control, on_solution: OnSolution, on_bound: OnBound) -> None:
    from ortools.sat.python import cp_model

    model: Any = cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in flow.costs]
    for row in flow.rows:
        scale = 1 if all(value.is_integer() for value in map(float, row.values)) else _WHOLE
        values = [math.ceil(value * scale - 1e-6) for value in row.values]
        total = cp_model.LinearExpr.weighted_sum([variables[column] for column in row.columns], values)
        limit = math.floor(row.limit * scale)
        model.add(total == limit if row.equal else total <= limit)
    model.minimize(cp_model.LinearExpr.weighted_sum(variables, flow.costs))
    for variable, value in zip(variables, flow.hint, strict=True):
        model.add_hint(variable, value)

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            on_solution(list(self.response_proto.solution))

    solver: Any = cp_model.CpSolver()
    solver.parameters.num_workers = max(_CP_SAT_WORKERS, usable_cores())
    solver.parameters.relative_gap_limit = gap
    solver.parameters.max_time_in_seconds = control.remaining()
    solver.best_bound_callback = on_bound
    if solver.solve(model, Listener()) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        on_bound(solver.best_objective_bound)


SOLVERS = {"cp-sat": with_cp_sat, "highs": with_highs}
