"""Building the result of a benchmark from its runs."""

from collections.abc import Iterator, Sequence

from graphops.kinds.bench.judge import judge_together
from graphops.kinds.bench.machine import this_machine
from graphops.kinds.bench.statistics import compare, conclusion, ranked, summarise
from graphops.schema.bench.result import (
    BenchProblem,
    BenchResult,
    BenchRun,
    BenchSettings,
    Family,
    SolverUsed,
)

_FAILURES = {
    "wrong": "gave a wrong answer",
    "crashed": "crashed",
    "error": "gave up",
    "unsupported": "could not take the problem",
}


def build_result(
    runs: Sequence[BenchRun],
    problems: Sequence[BenchProblem],
    solvers: dict[str, SolverUsed],
    settings: BenchSettings,
    planned: int,
    resumed: int,
    warnings: list[str],
) -> BenchResult:
    """Judge the runs together, and sum them up for all problems and for each family.

    `planned` counts the runs that the whole benchmark has, and `resumed` those kept from an earlier start.
    """
    runs, problems = judge_together(runs, problems, settings)

    def figures(names: list[str]) -> Family:
        members = set(names)
        own = [run for run in runs if run.problem in members]
        summary = summarise(own, list(solvers), settings)
        comparisons = compare(own, list(solvers), settings)
        return Family(problems=names, ranking=ranked(summary), summary=summary, comparisons=comparisons)

    whole = figures([problem.name for problem in problems])
    families = dict.fromkeys(family for problem in problems for family in problem.families)
    complete = bool(runs) and len(runs) == planned
    if complete:
        words = conclusion(whole.summary, whole.comparisons)
    else:
        words = f"Interrupted after {len(runs):,} runs; the figures are not yet a fair comparison."
    return BenchResult(
        status="ok" if runs else "timeout",
        reason=None if runs else "interrupted before any run was finished",
        warnings=[*warnings, *_failures(runs), *_disputes(runs)],
        complete=complete,
        planned_runs=planned,
        resumed_runs=resumed,
        conclusion=words,
        ranking=whole.ranking,
        summary=whole.summary,
        comparisons=whole.comparisons,
        families={name: figures([p.name for p in problems if name in p.families]) for name in families},
        problems=problems,
        solvers=solvers,
        settings=settings,
        machine=this_machine(),
        runs=runs,
    )


def _failures(runs: Sequence[BenchRun]) -> Iterator[str]:
    groups: dict[tuple[str, str], list[BenchRun]] = {}
    for run in runs:
        if what := "overran its time limit" if run.killed else _FAILURES.get(run.status):
            groups.setdefault((run.solver, what), []).append(run)
    for (solver, what), (first, *more) in sorted(groups.items()):
        others = f" (and in {len(more):,} more of its runs)" if more else ""
        yield f"{solver} {what} on {first.problem}: {first.message}{others}"


def _disputes(runs: Sequence[BenchRun]) -> Iterator[str]:
    """Warn of problems that one solver calls unbounded and another bounds: no solution can settle that."""
    unbounded = {run.problem: run.solver for run in runs if run.status == "unbounded"}
    bounded = {run.problem: run.solver for run in runs if run.bound is not None}
    for problem in sorted(unbounded.keys() & bounded.keys()):
        yield f"{unbounded[problem]} calls {problem} unbounded, but {bounded[problem]} states a bound for it"
