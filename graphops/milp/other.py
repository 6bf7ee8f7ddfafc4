"""`--solver`: a Pyomo model to any solver but the built-in HiGHS.

The solver gets the same scaled matrix as HiGHS does, in a process of its own: that is the only way to keep
all of them to the time limit, off standard output, and from ending the program when they fail.
"""

from __future__ import annotations

import atexit
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from graphops.control import Control
from graphops.errors import SolverError
from graphops.milp.drivers.attempt import Done, Task, attempt, proven_bound, start_driver
from graphops.milp.drivers.base import Answer, Driver, Request
from graphops.milp.drivers.catalogue import choose
from graphops.milp.outcome import MilpOutcome, MilpSettings

if TYPE_CHECKING:
    from graphops.milp.drivers.process import SolverProcess

_EXACT = 1e-6
_SECONDS_TO_ANSWER = 0.4

_idle: list[SolverProcess] = []
"""Kept between solves, since a method may make hundreds of small ones."""


def require_solver(name: str) -> None:
    """Raise an InputError that says what is installed, and how to get the rest, unless `name` is."""
    _choose(name)


def _choose(name: str) -> tuple[type[Driver], str]:
    solver, _, environment = name.partition(":")
    return choose(solver, environment or None)


def solve_with_other(model: Any, control: Control, settings: MilpSettings) -> MilpOutcome:
    from pyomo.common.errors import InfeasibleConstraintException

    from graphops.milp.drivers.matrix import Matrix
    from graphops.milp.highs import compile_model, settle_unused

    driver, solver = _choose(settings.solver)
    try:
        compiled = compile_model(model)
    except InfeasibleConstraintException:
        return MilpOutcome("infeasible")
    settle_unused(model)
    matrix = Matrix.from_highs(compiled.lp)
    if not compiled.variables:
        return MilpOutcome("optimal", matrix.constant / compiled.scale, matrix.constant / compiled.scale)
    if control.expired():
        return MilpOutcome("timeout")

    # Some give no bound but the gap they were asked for, and 1e-6 would leave no room for rounding.
    gap = settings.gap if settings.gap > _EXACT else 0.0
    request = Request(solver, gap, seed=settings.seed % 2**31)
    answer = _ask(driver, request, matrix, control)
    if answer.ending == "infeasible" or answer.ending == "unbounded":
        return MilpOutcome(answer.ending)
    if answer.ending not in ("finished", "stopped") or (
        answer.ending == "finished" and answer.values is None
    ):
        raise SolverError(f"{settings.solver} failed: {answer.message or 'it gave no solution'}")
    if answer.values is None:
        return MilpOutcome("timeout", bound=None if answer.bound is None else answer.bound / compiled.scale)
    compiled.load(answer.values)
    objective = float(matrix.cost @ answer.values + matrix.constant)
    bound = proven_bound(answer, objective, matrix.maximise, gap)
    return MilpOutcome(
        "optimal" if answer.ending == "finished" else "feasible",
        objective / compiled.scale,
        None if bound is None else bound / compiled.scale,
    )


def _ask(driver: type[Driver], request: Request, matrix: Any, control: Control) -> Answer:
    with _process() as process:
        # The solver stops early, since its best solution is lost if the caller's own process is ended first.
        spare = min(0.2 * control.remaining(), 1.0)
        process.start(_attempt_until, driver, request, matrix, time.time() + control.remaining() - spare)
        messages = list(process.follow(control.within(control.remaining() - spare / 2)))
        if process.busy and messages:  # before its first message, the signal could end it
            process.ask_to_stop()
            messages = list(process.follow(Control(control.remaining() + _SECONDS_TO_ANSWER)))
        return Answer("stopped") if process.busy else messages[-1].answer


def _attempt_until(send: Any, driver: type[Driver], request: Request, matrix: Any, deadline: float) -> Done:
    start_driver(driver, request)
    return attempt(send, Task(driver, request, deadline - time.time(), matrix))


@contextmanager
def _process() -> Iterator[SolverProcess]:
    from graphops.milp.drivers.process import SolverProcess

    try:
        process = _idle.pop()
    except IndexError:
        process = SolverProcess()
    reusable = False
    try:
        yield process
        reusable = not process.busy
    finally:
        _idle.append(process) if reusable else process.close()


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()
