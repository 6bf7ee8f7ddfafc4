"""Making one solve inside the solver's process: importing, loading and solving, each timed on its own.

Importing this module imports no numerical library, so that their thread counts can still be set.
"""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from graphops.core.control import Control
from graphops.solvers.drivers.base import Driver, SolverAnswer, SolverRequest, Unsupported
from graphops.solvers.workers import Send

if TYPE_CHECKING:
    from graphops.solvers.drivers.matrix import Matrix

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_NO_BOUND = 1e19
_REAL_GAIN = 1e-4


@dataclass(frozen=True)
class Task:
    """One problem for one solver."""

    driver: type[Driver]
    request: SolverRequest
    seconds: float
    """The time limit, for loading and solving together."""
    problem: Path | Matrix
    own_reader: bool = False
    """Whether the solver reads the file itself."""


@dataclass(frozen=True)
class Ready:
    """The imports are over, and the clock starts."""


@dataclass(frozen=True)
class Loaded:
    """The solver holds the problem."""

    seconds: float


@dataclass(frozen=True)
class Done:
    """The solve is over."""

    answer: SolverAnswer
    seconds: float
    """The time taken to load and solve."""


def start_driver(driver: type[Driver], request: SolverRequest, own_reader: bool = False) -> Driver:
    """Import a solver's libraries, with their thread counts set, and make its driver."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(request.threads)))
    for module in driver.imports:
        import_module(module)
    if not own_reader:
        import_module("graphops.solvers.drivers.matrix")
    return driver(request)


def attempt(send: Send, _: Control, task: Task) -> Done:
    """Solve a task, as a worker's job. Its time limit counts from when `Ready` is sent."""
    driver = start_driver(task.driver, task.request, task.own_reader)
    send(Ready())
    return solve_task(driver, task, send)


def solve_task(driver: Driver, task: Task, send: Send = lambda _: None) -> Done:
    """Load and solve, and tell an infeasible problem from an unbounded one."""
    began = time.perf_counter()

    def left() -> float:
        return task.seconds - (time.perf_counter() - began)

    def loaded() -> float:
        send(Loaded(time.perf_counter() - began))
        return left()

    def first_answer() -> SolverAnswer:
        if task.own_reader and isinstance(task.problem, Path):
            driver.read(task.problem)
            return _solve(driver, loaded())
        return _solve_matrix(driver, _matrix(task), loaded)

    answer = _caught(first_answer)
    doubtful = answer.ending == "error" or (answer.ending == "infeasible" and driver.confuses_unbounded)
    if doubtful and _caught(lambda: _look_for_ray(task, left)).ending == "no_optimum":
        answer = SolverAnswer("no_optimum")
    if answer.ending == "no_optimum":
        answer = _caught(lambda: _settle(task, left))
    return Done(answer, time.perf_counter() - began)


def _caught(step: Callable[[], SolverAnswer]) -> SolverAnswer:
    try:
        return step()
    except Unsupported as cause:
        return SolverAnswer("unsupported", message=str(cause))
    except Exception as error:
        return SolverAnswer("error", message=f"{type(error).__name__}: {error}"[:500])


def _matrix(task: Task) -> Matrix:
    from graphops.solvers.drivers.matrix import read_matrix

    return read_matrix(task.problem) if isinstance(task.problem, Path) else task.problem


def _solve(driver: Driver, seconds: float) -> SolverAnswer:
    if seconds <= 0:
        return SolverAnswer("stopped", message="loading took the whole time limit")
    answer = driver.solve(seconds)
    finite = answer.bound is not None and math.isfinite(answer.bound) and abs(answer.bound) < _NO_BOUND
    return answer if finite else replace(answer, bound=None)


def _solve_matrix(driver: Driver, given: Matrix, loaded: Callable[[], float]) -> SolverAnswer:
    """Put the problem in a form that the driver takes, and the answer back in the problem's own terms."""
    matrix = given.with_switches().whole_bounds()
    # Solvers treat crossed bounds as a malformed problem.
    if (matrix.lower > matrix.upper).any() or (matrix.row_lower > matrix.row_upper).any():
        loaded()
        return SolverAnswer("infeasible")
    driver.load(matrix if driver.takes_sense else matrix.minimising())
    answer = _solve(driver, loaded())
    sign = -1 if given.maximise and not driver.takes_sense else 1
    return replace(
        answer,
        values=None if answer.values is None else answer.values[: given.shape[1]],
        objective=None if answer.objective is None else sign * answer.objective,
        bound=None if answer.bound is None else sign * answer.bound,
    )


def _look_for_ray(task: Task, left: Callable[[], float]) -> SolverAnswer:
    """Look for a direction of endless gain: a bounded LP, tame even where the problem upset the solver."""
    from graphops.solvers.drivers.check import check

    steps = _matrix(task).directions()
    gains = steps.cost if steps.maximise else -steps.cost
    if ((gains * steps.upper > 0) | (gains * steps.lower > 0)).any():
        step = _solve_matrix(task.driver(task.request), steps, left).values
        if step is not None and not check(steps, step).fault and gains @ step > _REAL_GAIN * abs(gains).max():
            return SolverAnswer("no_optimum")
    return SolverAnswer("stopped")


def _settle(task: Task, left: Callable[[], float]) -> SolverAnswer:
    """Tell why a problem has no optimum. It is unbounded exactly if it has a solution, so look for one."""
    answer = _solve_matrix(task.driver(task.request), _matrix(task).without_objective(), left)
    if answer.values is not None:
        return SolverAnswer("unbounded", answer.values)
    if answer.ending == "stopped":
        return SolverAnswer("stopped", message="there is no optimum; time ran out before the cause was known")
    return SolverAnswer("infeasible") if answer.ending == "no_optimum" else answer


def proven_bound(answer: SolverAnswer, objective: float, maximise: bool, gap: float) -> float | None:
    """The solver's bound, or else the one implied by its having closed the `gap` at this `objective`."""
    if answer.bound is None and answer.ending == "finished":
        return objective + (gap if maximise else -gap) * abs(objective)
    return answer.bound
