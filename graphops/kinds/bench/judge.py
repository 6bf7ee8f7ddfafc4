"""What a run's answer is worth: checked on its own first, and then against the other runs."""

from collections.abc import Sequence
from dataclasses import dataclass

from graphops.core.certificate import OPTIMAL_GAP
from graphops.kinds.bench.run import Measured
from graphops.schema.bench.result import BenchProblem, BenchRun, BenchSettings, RunStatus
from graphops.solvers.drivers.attempt import proven_bound
from graphops.solvers.drivers.base import SolverAnswer
from graphops.solvers.drivers.check import check
from graphops.solvers.drivers.matrix import Matrix

# A checked solution may lean on the feasibility tolerance, so it refutes a bound only beyond that.
_REFUTES = 1e-5

RunKey = tuple[str, str, int]
"""Problem, solver and repeat."""


@dataclass(frozen=True)
class _Finding:
    status: RunStatus
    solved: bool = False
    objective: float | None = None
    bound: float | None = None
    fault: str | None = None


def judge_run(
    key: RunKey, measured: Measured, matrix: Matrix, settings: BenchSettings, note: str | None
) -> BenchRun:
    """A run's row, with its solution checked against `matrix`. `note` is its message if it has no other."""
    if measured.answer is None:
        found = _Finding("timeout" if measured.killed else "crashed", fault=measured.failure)
    else:
        found, note = _judge_answer(measured.answer, matrix, settings.gap), measured.answer.message or note
    load, solve = round(measured.load_seconds, 6), round(measured.seconds - measured.load_seconds, 6)
    return BenchRun(
        problem=key[0],
        solver=key[1],
        repeat=key[2],
        killed=measured.killed,
        seconds=round(load + solve, 6),
        load_seconds=load,
        solve_seconds=solve,
        startup_seconds=round(measured.startup_seconds, 6),
        peak_memory_mb=round(measured.peak_bytes / 2**20, 1) or None,
        status=found.status,
        solved=found.solved and measured.seconds <= settings.time_limit,
        objective=found.objective,
        bound=found.bound,
        message=found.fault or note,
    )


def _judge_answer(answer: SolverAnswer, matrix: Matrix, gap: float) -> _Finding:
    if answer.ending in ("infeasible", "unsupported", "error"):
        return _Finding(answer.ending, solved=answer.ending == "infeasible")
    if answer.values is None:
        if answer.ending == "stopped":
            return _Finding("timeout", bound=answer.bound)
        return _Finding("wrong", fault="it claims an answer and gives no solution")
    checked = check(matrix, answer.values, answer.objective)
    if checked.objective is None:
        return _Finding("wrong", fault=checked.fault)
    if answer.ending == "unbounded":
        return _Finding("unbounded", solved=True)
    finished = answer.ending == "finished"
    bound = proven_bound(answer, checked.objective, matrix.maximise, gap)
    stated = checked.objective if answer.objective is None or answer.bound is None else answer.objective
    closed = bound is not None and abs(stated - bound) <= OPTIMAL_GAP * max(1.0, abs(stated)) * (1 + 1e-6)
    return _Finding("optimal" if finished and closed else "feasible", finished, checked.objective, bound)


def judge_together(
    runs: Sequence[BenchRun], problems: Sequence[BenchProblem], settings: BenchSettings
) -> tuple[list[BenchRun], list[BenchProblem]]:
    """Mark the claims that a checked solution disproves, and then the runs that reach the best value."""
    judged, rated = list(runs), []
    rows: dict[str, list[int]] = {problem.name: [] for problem in problems}
    for row, run in enumerate(runs):
        rows[run.problem].append(row)
    for problem in problems:
        sign = -1 if problem.sense == "maximize" else 1
        own = [runs[row] for row in rows[problem.name]]
        witness = _best(own, sign) or next((run for run in own if run.status == "unbounded"), None)
        own = [_refuted(run, witness, sign) if witness else run for run in own]
        winner = _best(own, sign)
        best = winner.objective if winner else None
        for row, run in zip(rows[problem.name], own, strict=True):
            judged[row] = run.model_copy(update={"best": _reaches(run.objective, best, settings)})
        rated.append(problem.model_copy(update={"best_objective": best}))
    return judged, rated


def _reaches(objective: float | None, best: float | None, settings: BenchSettings) -> bool:
    if objective is None or best is None:
        return False
    return abs(objective - best) <= settings.tolerance + settings.relative_tolerance * abs(best)


def _best(runs: Sequence[BenchRun], sign: int) -> BenchRun | None:
    valued = [run for run in runs if run.objective is not None]
    return min(valued, key=lambda run: sign * (run.objective or 0.0), default=None)


def _refuted(run: BenchRun, witness: BenchRun, sign: int) -> BenchRun:
    value = witness.objective
    if run.status == "infeasible":
        message = f"it calls the problem infeasible, but {witness.solver} found a solution"
    elif value is None or run.bound is None:
        return run
    elif sign * (run.bound - value) > _REFUTES * (1 + abs(value)):
        message = f"it claims that nothing beats {run.bound:.10g}, but {witness.solver} found {value:.10g}"
    else:
        return run
    wrong = {"status": "wrong", "solved": False, "objective": None, "bound": None, "message": message}
    return run.model_copy(update=wrong)
