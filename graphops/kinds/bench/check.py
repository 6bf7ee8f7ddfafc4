"""The checker of a benchmark: every figure is worked out again from `runs`, sharing only the schema."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphops.schema.bench.instance import Bench
from graphops.schema.bench.result import BenchResult, BenchRun, Comparison, Family, SolverSummary
from graphops.schema.claims import Claims, read_plan
from graphops.schema.result import Verdict, Violation

_LEVEL = 0.05
_CLOCK_STEP = 1e-6
_SOLVED = ("optimal", "feasible", "infeasible", "unbounded")
_UNCHECKED = (
    "each run's times, status, objective and bound, and the problems' sizes: only running again shows them",
    "the bootstrap intervals, and the wording of the statements and the conclusion",
)

LogRatios = NDArray[np.float64]
ByProblem = dict[str, float]


def verify(instance: Bench, result: Mapping[str, Any]) -> Verdict:
    """Hold the counts, statistics and comparisons of a result against its own runs."""
    stated = read_plan(BenchResult, result)
    claims = Claims(absolute=1e-12, unchecked=list(_UNCHECKED))
    violations = list(_violations(stated))
    if not violations:
        _check_runs(stated, claims)
        names = [problem.name for problem in stated.problems]
        whole = Family(
            problems=names, ranking=stated.ranking, summary=stated.summary, comparisons=stated.comparisons
        )
        _check_family("", whole, stated, claims)
        for name, family in stated.families.items():
            members = [problem.name for problem in stated.problems if name in problem.families]
            claims.compare(f"families.{name}.problems", family.problems, members)
            _check_family(f"families.{name}.", family, stated, claims)
    foreign = stated.run is not None and stated.run.input_digest != instance.source.digest
    warnings = ["the result was made from other files than this instance has now"] if foreign else []
    return claims.verdict("bench", violations, warnings=warnings)


def _name(run: BenchRun) -> str:
    return f"run {run.repeat} of {run.solver} on {run.problem}"


def _violations(stated: BenchResult) -> Iterator[Violation]:
    settings, problems = stated.settings, {problem.name for problem in stated.problems}
    if not (0 < settings.time_limit < math.inf and 0 <= settings.shift < math.inf):
        yield Violation(rule="settings", message="the time limit or the shift is out of range")
    for name, count in Counter(map(_name, stated.runs)).items():
        if count > 1:
            yield Violation(rule="planned", message=f"{name} is listed {count} times")
    for run in stated.runs:
        known = run.problem in problems and run.solver in stated.solvers
        if not (known and 0 < run.repeat <= settings.repeats):
            yield Violation(rule="planned", message=f"{_name(run)} is no part of this benchmark")
        if not all(0 <= time < math.inf for time in (run.seconds, run.load_seconds, run.solve_seconds)):
            yield Violation(rule="times", message=f"{_name(run)} has a time that no clock shows")
        if run.solved and (run.status not in _SOLVED or run.seconds > settings.time_limit + _CLOCK_STEP):
            message = f"{_name(run)} counts as solved, but is {run.status} after {run.seconds:g} s"
            yield Violation(rule="solved", message=message)


def _check_runs(stated: BenchResult, claims: Claims) -> None:
    settings = stated.settings
    planned = len(stated.problems) * len(stated.solvers) * settings.repeats
    claims.compare("planned_runs", stated.planned_runs, planned)
    claims.compare("complete", stated.complete, len(stated.runs) == planned)
    for problem in stated.problems:
        runs = [run for run in stated.runs if run.problem == problem.name]
        values = [run.objective for run in runs if run.objective is not None]
        best = (max if problem.sense == "maximize" else min)(values, default=None)
        claims.compare(f"best_objective of {problem.name}", problem.best_objective, best)
        for run in runs:
            reaches = (
                best is not None
                and run.objective is not None
                and abs(run.objective - best) <= settings.tolerance + settings.relative_tolerance * abs(best)
            )
            claims.compare(f"best of {_name(run)}", run.best, reaches)
            claims.compare(f"seconds of {_name(run)}", run.seconds, run.load_seconds + run.solve_seconds)


def _medians(runs: Sequence[BenchRun], key: str = "seconds", penalty: float | None = None) -> ByProblem:
    """Each problem's median of `key`. Given a `penalty`, that is the time of a run that is not solved."""
    times = defaultdict(list)
    for run in runs:
        time = getattr(run, key)
        if penalty is not None:
            time = max(time, _CLOCK_STEP) if run.solved else penalty
        times[run.problem].append(time)
    return {problem: float(np.median(own)) for problem, own in times.items()}


def _check_family(place: str, family: Family, stated: BenchResult, claims: Claims) -> None:
    settings, members = stated.settings, set(family.problems)
    runs = {s: [r for r in stated.runs if r.solver == s and r.problem in members] for s in stated.solvers}
    charged = {solver: _medians(own, penalty=settings.time_limit) for solver, own in runs.items()}
    finished = {solver: _medians(own, penalty=math.inf) for solver, own in runs.items()}
    claims.compare(f"the solvers in {place}summary", sorted(family.summary), sorted(runs))
    for solver, summary in family.summary.items():
        if solver in runs:
            within = f"{place}summary.{solver}."
            for key, found in _figures(runs[solver], charged[solver], settings.shift).items():
                claims.compare(within + key, getattr(summary, key), found)
            if summary.mean_gap is not None:  # older results have none
                claims.compare(f"{within}mean_gap", summary.mean_gap, _mean_gap(runs[solver]))
            medians = _medians(runs[solver])
            for problem, median in summary.medians.items():
                claims.compare(f"{within}medians.{problem}", median, medians.get(problem))
            _check_profile(within, summary, finished[solver], list(finished.values()), claims)
    _check_comparisons(place, family.comparisons, charged, claims)
    if family.ranking:
        _check_ranking(place, family, claims)


def _mean_gap(runs: Sequence[BenchRun]) -> float | None:
    gaps = defaultdict(list)
    for run in runs:
        if run.solved or (run.objective is not None and run.objective == run.bound):
            gaps[run.problem].append(0.0)
        elif run.objective and run.bound is not None:
            gaps[run.problem].append(min(1.0, abs(1 - run.bound / run.objective)))
        else:
            gaps[run.problem].append(1.0)
    return float(np.mean([np.median(own) for own in gaps.values()])) if runs else None


def _check_ranking(place: str, family: Family, claims: Claims) -> None:
    if sorted(family.ranking) != sorted(family.summary):
        claims.refute(f"{place}ranking does not hold each solver once")
        return
    keys = [
        (round(s.shifted_geometric_mean or 0.0, 9), round(s.mean_gap or 0.0, 9), -s.best_count)
        if s.runs
        else (math.inf, 0.0, 0)
        for s in (family.summary[name] for name in family.ranking)
    ]
    if keys != sorted(keys):
        claims.refute(f"{place}ranking is not in the order of the solvers' figures")


def _figures(runs: Sequence[BenchRun], charged: ByProblem, shift: float) -> dict[str, object]:
    counts: dict[str, object] = {
        "runs": len(runs),
        "solved": sum(run.solved for run in runs),
        "best_count": sum(run.best for run in runs),
        "statuses": dict(Counter(run.status for run in runs)),
    }
    if not runs:
        return counts
    times = np.array([*_medians(runs).values()])
    return counts | {
        "mean": times.mean(),
        "min": times.min(),
        "max": times.max(),
        "std": times.std(ddof=1) if len(times) > 1 else None,
        "shifted_geometric_mean": np.exp(np.log(np.add([*charged.values()], shift)).mean()) - shift,
        "load_mean": np.mean([*_medians(runs, "load_seconds").values()]),
        "solve_mean": np.mean([*_medians(runs, "solve_seconds").values()]),
        "startup_median": np.median([run.startup_seconds for run in runs]),
        "peak_memory_mb": max((run.peak_memory_mb for run in runs if run.peak_memory_mb), default=None),
    }


def _check_profile(
    within: str, summary: SolverSummary, own: ByProblem, everyone: Sequence[ByProblem], claims: Claims
) -> None:
    problems = {problem for times in everyone for problem in times}
    ratios = [
        time / min(times.get(problem, math.inf) for times in everyone)
        for problem, time in own.items()
        if time < math.inf
    ]
    corners = sorted({1.0, *ratios}) if own else []
    if len(summary.profile) != len(corners):
        claims.refute(f"{within}profile has {len(summary.profile)} points, but the runs give {len(corners)}")
        return
    for point, corner in zip(summary.profile, corners, strict=True):
        claims.compare(f"a ratio in {within}profile", point.ratio, corner)
        share = sum(ratio <= corner for ratio in ratios) / len(problems)
        claims.compare(f"{within}profile at {point.ratio:g}", point.fraction, share)


def _check_comparisons(
    place: str, comparisons: Sequence[Comparison], charged: Mapping[str, ByProblem], claims: Claims
) -> None:
    from scipy.stats import wilcoxon
    from statsmodels.stats.multitest import multipletests

    pairs = sorted(sorted((pair.first, pair.second)) for pair in comparisons)
    if pairs != [list(pair) for pair in combinations(sorted(charged), 2)]:
        claims.refute(f"{place}comparisons does not hold each pair of solvers once")
        return
    if not pairs:
        return
    times = [(charged[pair.first], charged[pair.second]) for pair in comparisons]
    samples = [np.log([a[problem] / b[problem] for problem in a if problem in b]) for a, b in times]
    raw = [wilcoxon(logs[logs != 0]).pvalue if np.count_nonzero(logs) > 1 else 1.0 for logs in samples]
    corrected = multipletests(raw, method="holm")[1] if len(raw) > 1 else raw
    for pair, logs, p_value, p_holm in zip(comparisons, samples, raw, corrected, strict=True):
        of = f"of {pair.first} against {pair.second} in {place}comparisons"
        ratio = math.exp(logs.mean()) if len(logs) else None
        found = {"problems": len(logs), "ratio": ratio, "p_value": p_value, "p_holm": p_holm}
        for key, value in (found | {"verdict": _verdict(logs, p_holm, len(pairs))}).items():
            claims.compare(f"{key} {of}", getattr(pair, key), value)


def _verdict(logs: LogRatios, p_holm: float, pairs: int) -> str:
    if pairs * 2 * 0.5 ** len(logs) > _LEVEL:
        return "too_few_problems"
    signs = np.sign(sorted(logs[logs != 0], key=abs))
    if p_holm > _LEVEL or signs @ np.arange(1, len(signs) + 1) * logs.mean() <= 0:
        return "no_difference_shown"
    return "faster" if logs.mean() < 0 else "slower"
