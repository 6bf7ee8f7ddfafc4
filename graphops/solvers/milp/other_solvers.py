"""`--solver`: passing a matrix to any solver but the built-in HiGHS.

It runs in a process of its own: that is the only way to keep all of them to the time limit, off standard
output, and from ending the program when they fail.
"""

from dataclasses import replace

from graphops.core.control import Control
from graphops.solvers.drivers.attempt import Done, Task, attempt, start_driver
from graphops.solvers.drivers.base import Driver, SolverAnswer, SolverRequest
from graphops.solvers.drivers.catalogue import choose
from graphops.solvers.drivers.matrix import Matrix
from graphops.solvers.workers import Send
from graphops.solvers.workers.pool import SOLVER_POOL

_SECONDS_TO_ANSWER = 0.4


def ask_other_solver(request: SolverRequest, matrix: Matrix, control: Control) -> SolverAnswer:
    """The answer of the solver that the request names, or `stopped` if it gives none in time."""
    driver, solver = choose(request.solver)
    # Only HiGHS is known to give one answer on any number of threads.
    request = replace(request, solver=solver, threads=max(1, request.threads) if solver == "highs" else 1)
    # The solver stops early, since its best solution is lost if the caller's own process is ended first.
    spare = min(0.2 * control.remaining(), 1.0)
    with SOLVER_POOL.borrow() as worker:
        worker.start(
            _attempt_in_time, driver, request, matrix, control=control.within(control.remaining() - spare)
        )
        messages = list(worker.follow(control.within(control.remaining() - spare / 2)))
        if worker.busy and messages:
            worker.ask_to_stop()
            messages = list(worker.follow(Control(control.remaining() + _SECONDS_TO_ANSWER)))
        return SolverAnswer("stopped") if worker.busy else messages[-1].answer


def _attempt_in_time(
    send: Send, control: Control, driver: type[Driver], request: SolverRequest, matrix: Matrix
) -> Done:
    start_driver(driver, request)  # first, so that the time left is read after the imports
    return attempt(send, control, Task(driver, request, control.remaining(), matrix))
