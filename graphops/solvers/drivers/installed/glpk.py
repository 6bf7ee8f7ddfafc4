"""GLPK through swiglpk."""

from __future__ import annotations

import math
from importlib import import_module
from typing import TYPE_CHECKING, Any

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

_CUTS = ("mir_cuts", "gmi_cuts", "cov_cuts", "clq_cuts")
_SWITCHES = (*_CUTS, "fp_heur", "ps_heur", "sr_heur", "binarize")
_CHOICES = {"br_tech": range(1, 6), "bt_tech": range(1, 5), "pp_tech": range(3)}


class Glpk(Driver):
    """Drives the solver that users call `glpk`."""

    solver = "glpk"
    environment = "swiglpk"
    imports = ("swiglpk",)
    parallel = False

    def __init__(self, request: SolverRequest) -> None:
        super().__init__(request)
        self.glpk = glpk = import_module("swiglpk")
        glpk.glp_term_out(glpk.GLP_OFF)
        self.problem, self.search = glpk.glp_create_prob(), glpk.glp_iocp()
        glpk.glp_init_iocp(self.search)
        self.search.presolve, self.search.mip_gap = glpk.GLP_ON, request.gap
        self.search.tol_int = INTEGER_TOLERANCE
        # Cuts are on, as they are in every other solver; without them it fails on easy problems.
        for name, value in {**dict.fromkeys(_CUTS, 1), **request.options}.items():
            # GLPK ends the process at a value out of range.
            try:
                number = int(typed(value, True if name in _SWITCHES else 0))
                if number not in (range(2) if name in _SWITCHES else _CHOICES[name]):
                    raise ValueError
            except (KeyError, ValueError):
                known = ", ".join((*_SWITCHES, *_CHOICES))
                raise BadOption(f'GLPK does not take "{value}" for {name}; its options are {known}') from None
            setattr(self.search, name, number)

    def __del__(self) -> None:
        self.glpk.glp_delete_prob(self.problem)

    def version(self) -> str:
        return str(self.glpk.glp_version())

    def _bounds(self, low: float, high: float) -> tuple[int, float, float]:
        glpk = self.glpk
        if math.isfinite(low) and math.isfinite(high):
            return glpk.GLP_FX if low == high else glpk.GLP_DB, low, high
        if math.isfinite(low):
            return glpk.GLP_LO, low, high
        return glpk.GLP_UP if math.isfinite(high) else glpk.GLP_FR, low, high

    def load(self, matrix: Matrix) -> None:
        glpk, problem, (rows, self.columns) = self.glpk, self.problem, matrix.shape
        glpk.glp_set_obj_dir(problem, glpk.GLP_MAX if matrix.maximise else glpk.GLP_MIN)
        glpk.glp_set_obj_coef(problem, 0, matrix.constant)
        glpk.glp_add_cols(problem, self.columns)
        parts = (part.tolist() for part in (matrix.lower, matrix.upper, matrix.cost, matrix.integer))
        for column, (low, high, cost, whole) in enumerate(zip(*parts, strict=True), 1):
            glpk.glp_set_col_kind(problem, column, glpk.GLP_IV if whole else glpk.GLP_CV)
            glpk.glp_set_col_bnds(problem, column, *self._bounds(low, high))
            glpk.glp_set_obj_coef(problem, column, cost)
        if rows:
            glpk.glp_add_rows(problem, rows)
        sides = zip(matrix.row_lower.tolist(), matrix.row_upper.tolist(), strict=True)
        for row, (low, high) in enumerate(sides, 1):
            glpk.glp_set_row_bnds(problem, row, *self._bounds(low, high))
        count = len(matrix.entry_value)
        arrays = glpk.intArray(count + 1), glpk.intArray(count + 1), glpk.doubleArray(count + 1)
        entries: list[Any] = [matrix.entry_row + 1, matrix.entry_column + 1, matrix.entry_value]
        for array, values in zip(arrays, entries, strict=True):
            for place, value in enumerate(values.tolist(), 1):
                array[place] = value
        glpk.glp_load_matrix(problem, count, *arrays)

    def solve(self, seconds: float) -> SolverAnswer:
        glpk, problem = self.glpk, self.problem
        self.search.tm_lim = int(min(seconds * 1000, 2**31 - 2))
        code = glpk.glp_intopt(problem, self.search)
        status = glpk.glp_mip_status(problem)
        if code == glpk.GLP_ENODFS:
            return SolverAnswer("no_optimum")
        if code == glpk.GLP_ENOPFS or (code == 0 and status == glpk.GLP_NOFEAS):
            return SolverAnswer("infeasible")
        if code not in (0, glpk.GLP_EMIPGAP, glpk.GLP_ETMLIM):
            return SolverAnswer("error", message=f"GLPK gave up, with code {code}")
        if status not in (glpk.GLP_OPT, glpk.GLP_FEAS):
            return SolverAnswer("stopped")
        values = [glpk.glp_mip_col_val(problem, column + 1) for column in range(self.columns)]
        objective = glpk.glp_mip_obj_val(problem)
        bound = objective if status == glpk.GLP_OPT else None
        return SolverAnswer("stopped" if code == glpk.GLP_ETMLIM else "finished", values, objective, bound)


DRIVERS = (Glpk,)
