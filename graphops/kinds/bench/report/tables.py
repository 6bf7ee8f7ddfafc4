"""What is said about a comparison of solvers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from graphops.kinds.bench.statistics import ranked
from graphops.report.content import Cell, Sheet, Summary
from graphops.report.plain import counted, percent_text
from graphops.schema.bench.instance import Bench
from graphops.schema.bench.result import BenchProblem, BenchResult, BenchRun, Comparison, SolverSummary

_FIGURES = [name for name in SolverSummary.model_fields if name not in ("statuses", "medians", "profile")]


def summary(instance: Bench, result: BenchResult) -> Summary:
    """The ranking of the solvers, and whether their differences are real."""
    settings, machine = result.settings, result.machine
    sizes = {"problem": len(result.problems), "solver": len(result.solvers), "repeat": settings.repeats}
    limits = f"{settings.time_limit:g} s, gap {settings.gap:g}, {counted(settings.threads, 'thread')}"
    facts: list[tuple[str, Cell]] = [
        (
            "Runs",
            f"{len(result.runs):,} of {' × '.join(counted(size, noun) for noun, size in sizes.items())}",
        ),
        ("Resumed", counted(result.resumed_runs, "run") if result.resumed_runs else None),
        ("Each run", limits),
        ("Machine", f"{machine.processor}, {counted(machine.cores, 'core')}"),
    ]
    sheets = [
        _ranking("Ranking, by the shifted geometric mean (SGM) of the seconds, then by gap", result.summary)
    ]
    if len(result.families) > 1:
        sheets += [_ranking(f"Family {name}", family.summary) for name, family in result.families.items()]
    return Summary(result.conclusion, facts, [*sheets, _pairs(result.comparisons), _unsolved(result.runs)])


def _short(seconds: float | None) -> float | None:
    return None if seconds is None else float(f"{round(seconds, 3):.3g}")


def _ranking(title: str, summaries: Mapping[str, SolverSummary]) -> Sheet:
    rows = []
    for name in ranked(summaries):
        s = summaries[name]
        gap = None if s.mean_gap is None else percent_text(s.mean_gap)
        # Measured times make a quick crash look good, so they stand only for a solver that failed nowhere.
        spread = (s.mean, s.min, s.max, s.std) if s.solved == s.runs else (None,) * 4
        times = map(_short, (s.shifted_geometric_mean, *spread))
        rows.append((name, f"{s.solved}/{s.runs}", s.best_count, gap, *times))
    return Sheet(title, ("solver", "solved", "best", "gap", "SGM", "mean", "min", "max", "std"), rows)


def _pairs(comparisons: Sequence[Comparison]) -> Sheet:
    rows = [
        (
            f"{pair.first} / {pair.second}",
            _short(pair.ratio),
            f"{pair.ratio_low:.3g} to {pair.ratio_high:.3g}" if pair.ratio_low and pair.ratio_high else None,
            _short(pair.p_holm),
            pair.verdict.replace("_", " "),
        )
        for pair in sorted(comparisons, key=lambda pair: pair.p_holm or 1.0)
    ]
    return Sheet(
        "Time ratios (these test a difference, and do not rank)",
        ("pair", "ratio", "95% interval", "p, Holm", "verdict"),
        rows,
    )


def _unsolved(runs: Sequence[BenchRun]) -> Sheet:
    unsolved = (run for run in runs if not run.solved)
    groups = Counter((run.solver, run.problem, "killed" if run.killed else run.status) for run in unsolved)
    # Running out of time is ordinary; a crash or a wrong answer is news.
    keys = sorted(groups, key=lambda key: (key[2] in ("feasible", "timeout"), key))
    return Sheet("Not solved", ("solver", "problem", "status", "runs"), [(*key, groups[key]) for key in keys])


def tables(instance: Bench, result: BenchResult) -> list[Sheet]:
    """The tables that `--csv` writes. An empty family stands for all problems together."""
    groups = [("", result.summary, result.comparisons)]
    groups += [(name, family.summary, family.comparisons) for name, family in result.families.items()]
    figures = [(family, solver, s) for family, summaries, _ in groups for solver, s in summaries.items()]
    return [
        Sheet("runs", list(BenchRun.model_fields), [_cells(run) for run in result.runs]),
        Sheet(
            "summary",
            ("family", "solver", *_FIGURES),
            [(family, solver, *(getattr(s, name) for name in _FIGURES)) for family, solver, s in figures],
        ),
        Sheet(
            "comparisons",
            ("family", *Comparison.model_fields),
            [(family, *_cells(pair)) for family, _, pairs in groups for pair in pairs],
        ),
        Sheet(
            "profiles",
            ("family", "solver", "ratio", "fraction"),
            [(family, solver, *_cells(point)) for family, solver, s in figures for point in s.profile],
        ),
        Sheet("problems", list(BenchProblem.model_fields), [_cells(problem) for problem in result.problems]),
    ]


def _cells(record: Any) -> list[Cell]:
    return ["|".join(value) if isinstance(value, list) else value for _, value in record]


def solver_list(solvers: Sequence[Mapping[str, Any]]) -> Summary:
    """What `--list-solvers` shows on a terminal."""
    present = [(s["name"], s["environment"], s["version"]) for s in solvers if s["installed"]]
    missing = [(s["name"], s["how_to_get"]) for s in solvers if not s["installed"]]
    return Summary(
        "Names for --solvers, and for --solver on the other commands.",
        sheets=[
            Sheet("Installed", ("name", "called through", "version"), present),
            Sheet("Not installed", ("name", "how to get it"), missing),
        ],
    )
