"""Solving a Pyomo model so that its bound is true, whatever the range of its costs.

The solver's bound is lowered by the error that its tolerances allow. Where that error would cost the proof,
the costs that dwarf the best solution are capped, and the model is solved again at the finer scale.
"""

import math
from dataclasses import replace

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core import ConcreteModel

from graphops.core.certificate import ROUNDING
from graphops.core.control import Control
from graphops.errors import SolverError
from graphops.solvers.drivers.attempt import Task, proven_bound, solve_task
from graphops.solvers.drivers.base import BadOption, SolverAnswer, SolverRequest
from graphops.solvers.drivers.installed.highs import Highs
from graphops.solvers.drivers.matrix import ColumnValues
from graphops.solvers.milp.outcome import MilpOutcome, MilpSettings
from graphops.solvers.milp.scaling import ScaledObjective, least_objective, objective_at, with_rows_scaled
from graphops.solvers.milp.standard_form import StandardForm, settle_unused, standard_form

_ALLOWED_ERROR = 4e-7
"""The share of the objective that a proof may lose to the solver's tolerances."""
_CAP = 8.0
"""Costs are capped at this many times the best solution's."""
_OTHERS_FACTOR, _OTHERS_SHARE = 100.0, 1e-7
"""Other solvers prune more coarsely than HiGHS: by this factor, and GLPK by this share of the bound too."""


def solve_in_stages(model: ConcreteModel, control: Control, settings: MilpSettings) -> MilpOutcome:
    """Solve, and load the best solution into the model's variables."""
    try:
        form = standard_form(model)
    except InfeasibleConstraintException:
        return MilpOutcome("infeasible")
    start = form.values() if settings.warm_start else None
    settle_unused(model)
    if not form.variables:
        return MilpOutcome("optimal", form.matrix.constant, form.matrix.constant)
    return _StagedSolve(form, control, settings).run(start)


class _StagedSolve:
    """One solve, at ever finer scales. It minimises; `sign` turns its figures back into the model's."""

    def __init__(self, form: StandardForm, control: Control, settings: MilpSettings) -> None:
        self.form, self.control, self.settings = form, control, settings
        given = with_rows_scaled(form.matrix).whole_bounds()
        self.sign = sign = -1.0 if given.maximise else 1.0
        self.matrix = replace(given, maximise=False, cost=sign * given.cost, constant=sign * given.constant)
        self.smallest_cost = float(np.abs(given.cost).min(initial=math.inf, where=given.cost != 0))
        self.floor = least_objective(self.matrix)
        self.scaled = ScaledObjective.of(self.matrix)
        self.best: ColumnValues | None = None
        self.objective, self.bound = math.inf, -math.inf
        self.error = self._error(None)

    def run(self, start: ColumnValues | None) -> MilpOutcome:
        proven = False
        while not self.control.expired():
            answer = self._ask_solver(start)
            if answer.ending == "unbounded" or answer.ending == "infeasible":
                if self.best is None or (answer.ending == "unbounded" and not self._capped()):
                    return MilpOutcome(answer.ending)
                break
            proven = self._take(answer)
            if proven or not self._wants_finer_scale():
                break
            self.scaled, start = ScaledObjective.of(self.matrix, _CAP * self._size()), self.best
            self.error = self._error(None)
        bound = self.sign * self.bound if math.isfinite(self.bound) else None
        if self.best is None:
            return MilpOutcome("timeout", bound=bound)
        self.form.load(self.best)
        return MilpOutcome("optimal" if proven else "feasible", self.sign * self.objective, bound)

    def _take(self, answer: SolverAnswer) -> bool:
        """Keep the solution and the bound, and say whether they close the gap."""
        if answer.values is None:
            self._raise_bound(answer.bound)
            return False
        point = self._offer(answer.values)
        if self._wants_finer_scale():
            return self.objective <= self.floor
        value = objective_at(self.scaled.matrix, point)
        self._raise_bound(proven_bound(answer, value, maximise=False, gap=self._gap()))
        # The solver may have found a use for a capped column.
        unproven = self.error + max(0.0, self.objective - value / self.scaled.scale)
        finished = answer.ending == "finished" and unproven <= self._allowed_error()
        return finished or self.objective <= self.floor

    def _offer(self, values: ColumnValues) -> ColumnValues:
        """Take note of a solution of the solver's, and give it back rounded."""
        matrix, values = self.matrix, np.array(values, dtype=float)
        point = np.where(matrix.integer, values.round(), values).clip(matrix.lower, matrix.upper)
        self.error = self._error(values)
        if (objective := objective_at(matrix, point)) <= self.objective:
            improved = objective < self.objective
            self.best, self.objective = point, objective
            if improved and self.settings.on_solution:
                self.form.load(point)
                self.settings.on_solution(MilpOutcome("feasible", self.sign * objective))
        return point

    def _raise_bound(self, scaled_bound: float | None) -> None:
        if scaled_bound is None:
            return
        bound = scaled_bound / self.scaled.scale
        error = self.error + (0.0 if self.settings.solver == "highs" else _OTHERS_SHARE * abs(bound))
        if error > ROUNDING / 2 * max(abs(bound), self.smallest_cost):
            bound -= error
        bound = max(self.floor, bound)
        if bound > self.bound:
            self.bound = bound
            if self.settings.on_bound:
                self.settings.on_bound(self.sign * bound)

    def _error(self, values: ColumnValues | None) -> float:
        coarseness = 1.0 if self.settings.solver == "highs" else _OTHERS_FACTOR
        # A constant that large costs cancel has lost digits before it came here.
        return coarseness * self.scaled.error(values) + 4 * math.ulp(self.matrix.constant)

    def _size(self) -> float:
        """What errors are measured against."""
        return max(abs(self.objective), self.smallest_cost)

    def _allowed_error(self) -> float:
        return max(_ALLOWED_ERROR, self.settings.gap / 100) * self._size()

    def _capped(self) -> bool:
        return self.scaled.largest < np.abs(self.matrix.cost).max()

    def _wants_finer_scale(self) -> bool:
        if self.best is None or self.error + self.scaled.ignored(self.best) <= self._allowed_error():
            return False
        return ScaledObjective.of(self.matrix, _CAP * self._size()).largest < self.scaled.largest / 2

    def _gap(self) -> float:
        """What the solver is asked for, which leaves room for its error."""
        gap = self.settings.gap - max(_ALLOWED_ERROR, self.settings.gap / 100)
        # Some solvers give no bound but the gap they were asked for, so a proof takes none at all.
        exact = self.settings.solver != "highs" and self.settings.gap <= 1e-6
        return 0.0 if exact or not self.matrix.integer.any() else max(0.0, gap)

    def _ask_solver(self, start: ColumnValues | None) -> SolverAnswer:
        settings = self.settings
        threads, seed = self.control.threads or 0, settings.seed % 2**31
        request = SolverRequest(settings.solver, self._gap(), threads, seed)
        self.control.on_milp()
        if settings.solver == "highs":
            answer = self._ask_highs(replace(request, options=settings.highs_options), start)
        else:
            from graphops.solvers.milp.other_solvers import ask_other_solver

            answer = ask_other_solver(request, self.scaled.matrix, self.control)
        empty_handed = answer.ending == "finished" and answer.values is None
        if empty_handed or answer.ending in ("error", "unsupported"):
            raise SolverError(f"{settings.solver} failed: {answer.message or 'it gave no solution'}")
        return answer

    def _ask_highs(self, request: SolverRequest, start: ColumnValues | None) -> SolverAnswer:
        """Run HiGHS in this process, where its solutions and bounds can be heard as they come."""
        too_coarse = False

        def improved(values: ColumnValues) -> None:
            nonlocal too_coarse
            self._offer(values)
            too_coarse = self._wants_finer_scale()

        try:
            highs = Highs(request)
        except BadOption as error:
            raise SolverError(str(error)) from None
        highs.start = start
        highs.watch(lambda: too_coarse or self.control.expired(), improved, self._raise_bound)
        return solve_task(highs, Task(Highs, request, self.control.remaining(), self.scaled.matrix)).answer
