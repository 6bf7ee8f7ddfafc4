"""Pyomo to HiGHS in one matrix.

Pyomo's own HiGHS interfaces pass a model row by row, and offer no way to interrupt it or to see
solutions as they are found.
"""

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from graphops.control import Control
from graphops.errors import SolverError
from graphops.milp.outcome import MilpOutcome, MilpSettings

_Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class Compiled:
    lp: highspy.HighsLp
    variables: list[Any]
    integral: list[bool]
    scale: float
    """What the objective was multiplied by."""

    def load(self, values: Any) -> None:
        for variable, whole, value in zip(self.variables, self.integral, list(values), strict=True):
            variable.set_value(round(value) if whole else float(value), skip_validation=True)


def _power_of_two_into_range(largest: np.ndarray) -> np.ndarray:
    """Factors that lose no digits, and bring magnitudes to where HiGHS's absolute tolerances work."""
    largest = np.where(largest > 0, largest, 1.0)
    return np.exp2(np.round(np.log2(np.clip(largest, 1.0, 1e6) / largest)))


def compile_model(model: Any) -> Compiled:
    form = LinearStandardFormCompiler().write(
        model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
    )
    matrix = form.A.tocsc()
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, matrix.indices, np.abs(matrix.data))
    row_scale = _power_of_two_into_range(largest)
    right = np.asarray(form.rhs, dtype=float) * row_scale
    side = np.array([row.bound_type for row in form.rows])
    cost = form.c.toarray()[0] if form.objectives else np.zeros(len(form.columns))
    scale = float(_power_of_two_into_range(np.abs(cost).max(initial=0.0)))
    integral = [variable.is_integer() for variable in form.columns]
    bounds = [variable.bounds for variable in form.columns]

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = len(form.rows), len(form.columns)
    lp.col_cost_ = cost * scale
    if form.objectives:
        lp.offset_ = float(form.c_offset[0]) * scale
        if form.objectives[0].sense == pyo.maximize:
            lp.sense_ = highspy.ObjSense.kMaximize
    lp.col_lower_ = np.array([-math.inf if low is None else low for low, _ in bounds], dtype=float)
    lp.col_upper_ = np.array([math.inf if high is None else high for _, high in bounds], dtype=float)
    lp.row_lower_ = np.where(side <= 0, right, -math.inf)
    lp.row_upper_ = np.where(side >= 0, right, math.inf)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data * row_scale[matrix.indices]
    kinds = highspy.HighsVarType
    lp.integrality_ = [kinds.kInteger if whole else kinds.kContinuous for whole in integral]
    return Compiled(lp, list(form.columns), integral, scale)


def settle_unused(model: Any) -> None:
    """A variable in no row and not in the objective never reaches the solver; give it a legal value."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None:
            low, high = variable.bounds
            nearest_zero = max(0, low or 0) if high is None or high >= 0 else high
            variable.set_value(nearest_zero, skip_validation=True)


def _watch(highs: highspy.Highs, matrix: Compiled, control: Control, settings: MilpSettings) -> None:
    last_bound = math.nan

    def check(event: Any) -> None:
        if control.expired():
            event.interrupt()

    def check_and_tell(event: Any) -> None:
        nonlocal last_bound
        bound = event.data_out.mip_dual_bound
        if settings.on_bound and math.isfinite(bound) and bound != last_bound:
            last_bound = bound
            settings.on_bound(bound / matrix.scale)
        check(event)

    def improved(event: Any) -> None:
        if settings.on_solution:
            matrix.load(event.data_out.mip_solution)
            settings.on_solution(
                MilpOutcome("feasible", event.data_out.objective_function_value / matrix.scale)
            )

    highs.cbSimplexInterrupt.subscribe(check)
    highs.cbMipInterrupt.subscribe(check_and_tell)
    highs.cbMipImprovingSolution.subscribe(improved)


def solve_with_highs(model: Any, control: Control, settings: MilpSettings) -> MilpOutcome:
    try:
        matrix = compile_model(model)
    except InfeasibleConstraintException:
        return MilpOutcome("infeasible")
    start = [variable.value for variable in matrix.variables] if settings.warm_start else []
    settle_unused(model)
    if not matrix.variables:
        constant = matrix.lp.offset_ / matrix.scale
        return MilpOutcome("optimal", constant, constant)
    if control.expired():
        return MilpOutcome("timeout")

    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "time_limit": control.remaining(),
        "mip_rel_gap": float(settings.gap),
        "mip_abs_gap": 0.0,
        "random_seed": settings.seed % 2**31,
        "threads": control.threads or 0,
        **settings.highs_options,
    }
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refused the option {name} = {value}")
    if highs.passModel(matrix.lp) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model")
    if known := [column for column, value in enumerate(start) if value is not None]:
        values = np.array([start[column] for column in known], dtype=float)
        highs.setSolution(len(known), np.array(known, dtype=np.int32), values)
    _watch(highs, matrix, control, settings)
    # HiGHS keeps the thread count of its first solve, and refuses any other.
    highspy.Highs.resetGlobalScheduler(True)
    highs.run()
    if highs.getModelStatus() == _Status.kUnboundedOrInfeasible:
        highs.setOptionValue("presolve", "off")
        highs.run()
    return _read(highs, matrix)


def _read(highs: highspy.Highs, matrix: Compiled) -> MilpOutcome:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kInfeasible:
        return MilpOutcome("infeasible")
    if status == _Status.kUnbounded:
        return MilpOutcome("unbounded")
    stopped = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit, _Status.kIterationLimit)
    if status != _Status.kOptimal and status not in stopped:
        raise SolverError(f"HiGHS failed: {highs.modelStatusToString(status)}")
    objective = info.objective_function_value / matrix.scale
    if any(matrix.integral):
        bound = info.mip_dual_bound / matrix.scale if math.isfinite(info.mip_dual_bound) else None
    else:
        bound = objective if status == _Status.kOptimal else None
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return MilpOutcome("timeout", bound=bound)
    matrix.load(highs.getSolution().col_value)
    return MilpOutcome("optimal" if status == _Status.kOptimal else "feasible", objective, bound)
