"""Each solver's figures over a set of problems."""

import math
import statistics
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from graphops.schema.bench.result import BenchRun, BenchSettings, ProfilePoint, SolverSummary

_SHORTEST = 1e-6
"""Times are kept to this many seconds, and ratios must not divide by zero."""


def medians(runs: Sequence[BenchRun], figure: Callable[[BenchRun], float]) -> dict[str, float]:
    """For each problem that the runs touch, the median of `figure`."""
    values: dict[str, list[float]] = {}
    for run in runs:
        values.setdefault(run.problem, []).append(figure(run))
    return {problem: statistics.median(values[problem]) for problem in sorted(values)}


def charged(runs: Sequence[BenchRun], penalty: float) -> dict[str, float]:
    """Median times, where a run that did not solve its problem counts as `penalty`."""
    return medians(runs, lambda run: max(run.seconds, _SHORTEST) if run.solved else penalty)


def by_solver(runs: Sequence[BenchRun], solvers: Sequence[str]) -> dict[str, list[BenchRun]]:
    """Each solver's own runs."""
    return {solver: [run for run in runs if run.solver == solver] for solver in solvers}


def summarise(
    runs: Sequence[BenchRun], solvers: Sequence[str], settings: BenchSettings
) -> dict[str, SolverSummary]:
    """Each solver's times, counts and performance profile."""
    grouped = by_solver(runs, solvers)
    profiles = _profiles({solver: charged(own, math.inf) for solver, own in grouped.items()})
    return {solver: _summary(own, profiles[solver], settings) for solver, own in grouped.items()}


def ranked(summary: Mapping[str, SolverSummary]) -> list[str]:
    """Solvers from the lowest shifted geometric mean up; those with no run come last."""
    means = {name: figures.shifted_geometric_mean for name, figures in summary.items()}
    return sorted(means, key=lambda name: (means[name] is None, means[name] or 0.0))


def _summary(runs: list[BenchRun], profile: list[ProfilePoint], settings: BenchSettings) -> SolverSummary:
    if not runs:
        return SolverSummary(best_count=0, runs=0, solved=0, statuses={})
    seconds = medians(runs, lambda run: run.seconds)
    times = list(seconds.values())
    shifted = [time + settings.shift for time in charged(runs, settings.time_limit).values()]
    return SolverSummary(
        mean=statistics.fmean(times),
        min=min(times),
        max=max(times),
        std=statistics.stdev(times) if len(times) > 1 else None,
        best_count=sum(run.best for run in runs),
        runs=len(runs),
        solved=sum(run.solved for run in runs),
        statuses=dict(sorted(Counter(str(run.status) for run in runs).items())),
        shifted_geometric_mean=statistics.geometric_mean(shifted) - settings.shift,
        load_mean=statistics.fmean(medians(runs, lambda run: run.load_seconds).values()),
        solve_mean=statistics.fmean(medians(runs, lambda run: run.solve_seconds).values()),
        startup_median=statistics.median(run.startup_seconds for run in runs),
        peak_memory_mb=max((run.peak_memory_mb for run in runs if run.peak_memory_mb), default=None),
        medians=seconds,
        profile=profile,
    )


def _profiles(times: dict[str, dict[str, float]]) -> dict[str, list[ProfilePoint]]:
    """Dolan and Moré's profiles. A problem that nobody solved keeps every curve below 1."""
    problems = {problem for own in times.values() for problem in own}
    quickest = {problem: min(own.get(problem, math.inf) for own in times.values()) for problem in problems}
    profiles = {}
    for solver, own in times.items():
        ratios = sorted(time / quickest[problem] for problem, time in own.items() if time < math.inf)
        steps = {1.0: 0.0} | {ratio: count / len(problems) for count, ratio in enumerate(ratios, 1)}
        profiles[solver] = [ProfilePoint(ratio=ratio, fraction=share) for ratio, share in steps.items()]
    return profiles
