"""Is a difference between two solvers real? The unit of evidence is the problem, not the repeat."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Literal

import numpy as np

from graphops.kinds.bench.summary import by_solver, charged, ranked
from graphops.schema.bench.result import BenchRun, BenchSettings, Comparison, SolverSummary

LEVEL = 0.05
_RESAMPLES = 10_000
_FEWEST_TO_RESAMPLE = 5


def problems_needed(pairs: int) -> int:
    """With n problems the least two-sided p is 2 / 2ⁿ, and Holm multiplies it by the number of pairs."""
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
    """Problems on which both take the same time, as when both fail, say nothing and are left out."""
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
        return "No run solved its problem, so the times say nothing about the solvers."
    mean = f"{figures.shifted_geometric_mean:.3g} s"
    if not others:
        return (
            f"{leader} solved {figures.solved} of {figures.runs} runs; its shifted geometric mean is {mean}."
        )
    lead = f"{leader} has the lowest shifted geometric mean, {mean}"
    if all(pair.verdict == "too_few_problems" for pair in comparisons):
        return (
            f"{lead}, but the problems are too few to tell whether any difference is real: "
            f"{len(summary)} solvers need at least {problems_needed(len(comparisons))}."
        )
    beaten = [p.second for p in comparisons if p.first == leader and p.verdict == "faster"]
    beaten += [p.first for p in comparisons if p.second == leader and p.verdict == "slower"]
    shown, open_ = ([name for name in others if (name in beaten) == side] for side in (True, False))
    parts = [f"It is significantly faster than {', '.join(shown)}."] if shown else []
    parts += [f"It is not shown to be faster than {', '.join(open_)}."] if open_ else []
    return " ".join([f"{lead}.", *parts])
