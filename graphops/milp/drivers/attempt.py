"""One solve, inside the solver's process: import, load, solve, each timed on its own.

Importing this module imports no numerical library, so that their thread counts can still be set.
"""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from graphops.milp.drivers.base import Answer, Driver, Request, Unsupported

if TYPE_CHECKING:
    from graphops.milp.drivers.matrix import Matrix

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_NO_BOUND = 1e19
_REAL_GAIN = 1e-4


@dataclass(frozen=True)
class Task:
    driver: type[Driver]
    request: Request
    seconds: float
    """For loading and solving together."""
    problem: Path | Matrix
    own_reader: bool = False
    """Whether the solver reads the file itself."""


@dataclass(frozen=True)
class Ready:
    """The imports are over, and the clock starts."""


@dataclass(frozen=True)
class Loaded:
    seconds: float


@dataclass(frozen=True)
class Done:
    answer: Answer
    seconds: float
    """Loading and solving together."""


def quietly(send: Callable[[Any], None], job: Callable[..., Any], *args: Any) -> Any:
    """Solvers also write to standard error, whatever they are told."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    return job(send, *args)


def start_driver(driver: type[Driver], request: Request, own_reader: bool = False) -> Driver:
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(request.threads)))
    for module in (*driver.imports, *(() if own_reader else ("graphops.milp.drivers.matrix",))):
        import_module(module)
    return driver(request)


def attempt(send: Callable[[Any], None], task: Task) -> Done:
    driver = start_driver(task.driver, task.request, task.own_reader)
    send(Ready())
    began = time.perf_counter()

    def left() -> float:
        return task.seconds - (time.perf_counter() - began)

    def loaded() -> float:
        send(Loaded(time.perf_counter() - began))
        return left()

    def first_answer() -> Answer:
        if task.own_reader and isinstance(task.problem, Path):
            driver.read(task.problem)
            return _solve(driver, loaded())
        return _solve_matrix(driver, _matrix(task), loaded)

    answer = _caught(first_answer)
    doubtful = answer.ending == "error" or (answer.ending == "infeasible" and driver.confuses_unbounded)
    if doubtful and _caught(lambda: _look_for_ray(task, left)).ending == "no_optimum":
        answer = Answer("no_optimum")
    if answer.ending == "no_optimum":
        answer = _caught(lambda: _settle(task, left))
    return Done(answer, time.perf_counter() - began)


def _caught(step: Callable[[], Answer]) -> Answer:
    try:
        return step()
    except Unsupported as cause:
        return Answer("unsupported", message=str(cause))
    except Exception as error:
        return Answer("error", message=f"{type(error).__name__}: {error}"[:500])


def _matrix(task: Task) -> Matrix:
    from graphops.milp.drivers.matrix import read_matrix

    return read_matrix(task.problem) if isinstance(task.problem, Path) else task.problem


def _solve(driver: Driver, seconds: float) -> Answer:
    if seconds <= 0:
        return Answer("stopped", message="loading took the whole time limit")
    answer = driver.solve(seconds)
    finite = answer.bound is not None and math.isfinite(answer.bound) and abs(answer.bound) < _NO_BOUND
    return answer if finite else replace(answer, bound=None)


def _solve_matrix(driver: Driver, given: Matrix, loaded: Callable[[], float]) -> Answer:
    """Put the problem in a form that the driver takes, and the answer back in the problem's own terms."""
    matrix = given.with_switches().whole_bounds()
    # Solvers treat crossed bounds as a malformed problem.
    if (matrix.lower > matrix.upper).any() or (matrix.row_lower > matrix.row_upper).any():
        loaded()
        return Answer("infeasible")
    driver.load(matrix if driver.takes_sense else matrix.minimising())
    answer = _solve(driver, loaded())
    sign = -1 if given.maximise and not driver.takes_sense else 1
    return replace(
        answer,
        values=None if answer.values is None else answer.values[: given.shape[1]],
        objective=None if answer.objective is None else sign * answer.objective,
        bound=None if answer.bound is None else sign * answer.bound,
    )


def _look_for_ray(task: Task, left: Callable[[], float]) -> Answer:
    """Unbounded problems upset some solvers, but the search for an endless gain is a tame, bounded LP."""
    from graphops.milp.drivers.check import check

    steps = _matrix(task).directions()
    gains = steps.cost if steps.maximise else -steps.cost
    if ((gains * steps.upper > 0) | (gains * steps.lower > 0)).any():
        step = _solve_matrix(task.driver(task.request), steps, left).values
        if step is not None and not check(steps, step).fault and gains @ step > _REAL_GAIN * abs(gains).max():
            return Answer("no_optimum")
    return Answer("stopped")


def _settle(task: Task, left: Callable[[], float]) -> Answer:
    """A problem with no optimum is unbounded exactly if it has a solution, so look for any one."""
    answer = _solve_matrix(task.driver(task.request), _matrix(task).without_objective(), left)
    if answer.values is not None:
        return Answer("unbounded", answer.values)
    if answer.ending == "stopped":
        return Answer("stopped", message="there is no optimum; time ran out before the cause was known")
    return Answer("infeasible") if answer.ending == "no_optimum" else answer


def in_column_order(values: Any, matrix: Matrix) -> Any:
    return [values.get(name, math.nan) for name in matrix.names] if isinstance(values, Mapping) else values


def proven_bound(answer: Answer, objective: float, maximise: bool, gap: float) -> float | None:
    """The solver's bound, or else the one implied by its having closed the gap."""
    if answer.bound is None and answer.ending == "finished":
        return objective + (gap if maximise else -gap) * abs(objective)
    return answer.bound
