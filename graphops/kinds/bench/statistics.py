"""The statistics of a benchmark: each solver's figures, and whether a difference between two is real.

The unit of evidence is the problem, not the repeat, so a solver's repeats are first reduced to their median.
Two solvers are compared by Wilcoxon's signed-rank test on the logarithms of their ratios of time, and Holm's
correction keeps the chance of any false verdict among all pairs below `LEVEL`.
"""

import math
import statistics
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Literal

import numpy as np

from graphops.schema.bench.result import BenchRun, BenchSettings, Comparison, ProfilePoint, SolverSummary

LEVEL = 0.05
_RESAMPLES = 10_000
_FEWEST_TO_RESAMPLE = 5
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
    """The one ranking: by shifted geometric mean, and where that ties, as when nothing is solved, by gap."""
    return sorted(summary, key=lambda name: _standing(summary[name]))


def _standing(figures: SolverSummary) -> tuple[float, float, int]:
    """Lower is better. Rounded, so that the last digit of a mean breaks no tie."""
    mean = math.inf if figures.shifted_geometric_mean is None else figures.shifted_geometric_mean
    return round(mean, 9), round(figures.mean_gap or 0.0, 9), -figures.best_count


def _gap_left(run: BenchRun) -> float:
    if run.solved:
        return 0.0
    if run.objective is None or run.bound is None:
        return 1.0
    distance = abs(run.objective - run.bound)
    return distance / max(abs(run.objective), distance) if distance else 0.0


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
        mean_gap=statistics.fmean(medians(runs, _gap_left).values()),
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


def problems_needed(pairs: int) -> int:
    """The fewest problems that can show a difference: with n, the least adjusted p is `pairs` × 2 / 2ⁿ."""
    return math.ceil(math.log2(2 * pairs / LEVEL))


def holm(p_values: Sequence[float]) -> list[float]:
    """The p-values, adjusted for there being several."""
    if len(p_values) < 2:
        return list(p_values)
    from statsmodels.stats.multitest import multipletests

    return [float(p) for p in multipletests(p_values, method="holm")[1]]


def compare(runs: Sequence[BenchRun], solvers: Sequence[str], settings: BenchSettings) -> list[Comparison]:
    """A paired test for each two solvers."""
    times = {solver: charged(own, settings.time_limit) for solver, own in by_solver(runs, solvers).items()}
    pairs = list(combinations(solvers, 2))
    logs = [
        np.log([time / times[second][name] for name, time in times[first].items() if name in times[second]])
        for first, second in pairs
    ]
    p_values = [_signed_rank_p(sample) for sample in logs]
    return [
        _comparison(pair, sample, p_value, p_holm, problems_needed(len(pairs)), settings.seed)
        for pair, sample, p_value, p_holm in zip(pairs, logs, p_values, holm(p_values), strict=True)
    ]


def _signed_rank_p(logs: np.ndarray) -> float:
    """Wilcoxon's p-value, without the problems on which both take the same time, as when both fail."""
    differing = logs[logs != 0]
    if len(differing) < 2:
        return 1.0
    from scipy.stats import wilcoxon

    return float(wilcoxon(differing).pvalue)


def _interval(logs: np.ndarray, seed: int) -> tuple[float | None, float | None]:
    if len(logs) < _FEWEST_TO_RESAMPLE:
        return None, None
    means = np.random.default_rng(seed).choice(logs, (_RESAMPLES, len(logs))).mean(axis=1)
    low, high = np.exp(np.quantile(means, [LEVEL / 2, 1 - LEVEL / 2]))
    return float(low), float(high)


def _comparison(
    pair: tuple[str, str], logs: np.ndarray, p_value: float, p_holm: float, needed: int, seed: int
) -> Comparison:
    first, second = pair
    ratio = math.exp(logs.mean()) if len(logs) else None
    low, high = _interval(logs, seed)
    # A few lopsided problems can pull the mean against the ranks; then neither solver is the faster.
    rank_sum = sum(math.copysign(rank, log) for rank, log in enumerate(sorted(logs[logs != 0], key=abs), 1))
    verdict: Literal["faster", "slower", "no_difference_shown", "too_few_problems"]
    if len(logs) < needed:
        verdict = "too_few_problems"
        statement = f"Too few problems to tell {first} from {second}: {len(logs)}, where {needed} are needed."
    elif ratio is None or p_holm > LEVEL or rank_sum * math.log(ratio) <= 0:
        verdict = "no_difference_shown"
        statement = f"These problems show no consistent difference between {first} and {second}."
    else:
        verdict = "faster" if ratio < 1 else "slower"
        quick, slow = pair if ratio < 1 else (second, first)
        statement = f"{quick} is {max(ratio, 1 / ratio):.3g} times as fast as {slow} (p = {p_holm:.2g})."
    return Comparison(
        first=first,
        second=second,
        problems=len(logs),
        ratio=ratio,
        ratio_low=low,
        ratio_high=high,
        p_value=p_value if len(logs) else None,
        p_holm=p_holm if len(logs) else None,
        verdict=verdict,
        statement=statement,
    )


def conclusion(summary: Mapping[str, SolverSummary], comparisons: Sequence[Comparison]) -> str:
    """What the benchmark shows, in a sentence or two."""
    leader, *others = ranked(summary)
    figures = summary[leader]
    if not any(each.solved for each in summary.values()):
        lead = "No run solved its problem, so the times say nothing about the solvers."
        return f"{lead} {_by_gap(summary)}"
    if others and _standing(figures)[0] == _standing(summary[others[0]])[0]:
        return f"The times do not tell {leader} from {others[0]}. {_by_gap(summary)}"
    mean = f"{figures.shifted_geometric_mean:.3g} s"
    if not others:
        solved = f"{figures.solved} of {figures.runs} runs"
        return f"{leader} solved {solved}; its shifted geometric mean is {mean}."
    lead = f"{leader} has the lowest shifted geometric mean, {mean}"
    if all(pair.verdict == "too_few_problems" for pair in comparisons):
        return (
            f"{lead}, but the problems are too few to tell whether any difference is real: "
            f"{len(summary)} solvers need at least {problems_needed(len(comparisons))}."
        )
    wins = {(p.first, p.second) for p in comparisons if p.verdict == "faster"}
    wins |= {(p.second, p.first) for p in comparisons if p.verdict == "slower"}
    beaten = [name for name in others if (leader, name) in wins]
    quicker = [name for name in others if (name, leader) in wins]
    open_ = [name for name in others if name not in (*beaten, *quicker)]
    parts = [f"It is significantly faster than {', '.join(beaten)}."] if beaten else []
    parts += [f"It is not shown to be faster than {', '.join(open_)}."] if open_ else []
    parts += [
        f"{name} wins most problems, but ranks lower for its time on the long ones." for name in quicker
    ]
    return " ".join([f"{lead}.", *parts])


def _by_gap(summary: Mapping[str, SolverSummary]) -> str:
    """Who leads where the times do not decide."""
    leader, *others = ranked(summary)
    figures, gap = summary[leader], f"{100 * (summary[leader].mean_gap or 0.0):.3g}%"
    if not others:
        return f"{leader} leaves a mean gap of {gap}."
    first, second = _standing(figures), _standing(summary[others[0]])
    if first[1] != second[1]:
        return f"{leader} ranks first, with the least mean gap, {gap}."
    if first != second:
        return f"{leader} ranks first: at the same mean gap, {gap}, it found the best value most often."
    return f"Nor do the gaps tell {leader} from {others[0]}; raise --time-limit."
