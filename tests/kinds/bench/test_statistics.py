import functools
import math
import operator
from types import SimpleNamespace

import pytest

from graphops.kinds.bench import machine
from graphops.kinds.bench.campaign import run_order
from graphops.kinds.bench.check import verify
from graphops.kinds.bench.report import tables as presenter
from graphops.kinds.bench.results import build_result
from graphops.kinds.bench.statistics import holm, problems_needed
from graphops.schema.bench.result import BenchProblem, BenchRun, BenchSettings, SolverUsed

SETTINGS = BenchSettings(
    repeats=3, time_limit=15, gap=0, threads=1, tolerance=0.01, relative_tolerance=0.001, shift=1, seed=0
)


def result_of(table, senses=None, families=None):
    """`table[solver][problem]` lists runs as seconds, or as (seconds, status, objective[, bound])."""
    runs = []
    for solver, problems in table.items():
        for problem, cells in problems.items():
            for repeat, cell in enumerate(cells, 1):
                seconds, status, objective, *bound = (
                    cell if isinstance(cell, tuple) else (cell, "optimal", 100)
                )
                times = {"seconds": seconds, "load_seconds": seconds / 4, "solve_seconds": seconds * 3 / 4}
                found = {"status": status, "solved": status == "optimal", "objective": objective}
                found["bound"] = next(iter(bound), None)
                runs.append(BenchRun(problem=problem, solver=solver, repeat=repeat, **times, **found))
    size = {"path": "", "rows": 1, "columns": 1, "integers": 1, "nonzeros": 1}
    problems = [
        BenchProblem(
            name=name,
            sense=(senses or {}).get(name, "minimize"),
            families=(families or {}).get(name, []),
            **size,
        )
        for name in dict.fromkeys(run.problem for run in runs)
    ]
    solvers = {name: SolverUsed(solver=name, environment="test", version="1") for name in table}
    settings = SETTINGS.model_copy(update={"repeats": max(run.repeat for run in runs)})
    result = build_result(runs, problems, solvers, settings, len(runs), 0, [])
    assert findings(result.to_json()) == []
    return result


def findings(document):
    verdict = verify(None, document)
    return [*(violation.message for violation in verdict.violations), *verdict.differences]


def test_summary_of_a_small_table():
    #      p (min)     q (min)     r (max)                medians   charged medians
    # a    1  2  1     3  9  2     7  8  6                1  3  7   1  3  7
    # b    3  3  4     1  1  5     crash 2, 16 left, 3    3  1  3   3  1  15, since 15 15 3
    #
    # a: mean 11/3; squares about it (64 + 4 + 100)/9, so std = √(168/9/2) = √(28/3).
    #    Shifted geometric mean = ∛(2·4·8) − 1 = 3.
    # b: mean 7/3; squares (4 + 16 + 4)/9, so std = √(4/3). Shifted geometric mean = ∛(4·2·16) − 1.
    #
    # Best on p is 100, and ε = 0.01 + 0.001·100 = 0.11: b's 100.1 counts and its 100.2 does not.
    # r is a maximisation, so the best is b's 120, once. a has 3 + 3 + 0, and b has 2 + 3 + 1.
    #
    # Profile: the quickest times are 1, 1 and 7, since b failed most runs on r.
    # a's ratios are 1, 3, 1; b's are 3, 1 and never.
    # Ratio a/b = ∛(1/3 · 3 · 7/15).
    b_on_p = [3, (3, "optimal", 100.1), (4, "optimal", 100.2)]
    b_on_r = [(2, "crashed", None), (16, "feasible", 90), (3, "optimal", 120)]
    result = result_of(
        {
            "a": {"p": [1, 2, 1], "q": [3, 9, 2], "r": [7, 8, 6]},
            "b": {"p": b_on_p, "q": [1, 1, 5], "r": b_on_r},
        },
        senses={"r": "maximize"},
        families={"p": ["easy"], "q": ["easy"], "r": ["hard"]},
    )
    a, b = result.summary["a"], result.summary["b"]
    assert a.medians == {"p": 1, "q": 3, "r": 7}
    assert (a.mean, a.min, a.max, a.std) == pytest.approx((11 / 3, 1, 7, math.sqrt(28 / 3)))
    assert (b.mean, b.min, b.max, b.std) == pytest.approx((7 / 3, 1, 3, math.sqrt(4 / 3)))
    assert (a.load_mean, a.solve_mean) == pytest.approx((11 / 12, 11 / 4))
    assert (a.shifted_geometric_mean, b.shifted_geometric_mean) == pytest.approx((3, 128 ** (1 / 3) - 1))
    assert [problem.best_objective for problem in result.problems] == [100, 100, 120]
    assert (a.best_count, b.best_count, a.solved, b.solved) == (6, 6, 9, 7)
    assert b.statuses == {"crashed": 1, "feasible": 1, "optimal": 7}
    assert [(point.ratio, point.fraction) for point in a.profile] == [(1, 2 / 3), (3, 1)]
    assert [(point.ratio, point.fraction) for point in b.profile] == [(1, 1 / 3), (3, 2 / 3)]

    (pair,) = result.comparisons
    assert pair.ratio == pytest.approx((7 / 15) ** (1 / 3))
    assert (pair.verdict, pair.ratio_low) == ("too_few_problems", None)
    assert "too few to tell" in result.conclusion

    easy, hard = result.families["easy"].summary, result.families["hard"].summary
    assert (easy["a"].mean, easy["a"].best_count, easy["b"].best_count) == (2, 6, 5)
    assert (hard["a"].std, hard["a"].best_count, hard["b"].best_count) == (None, 0, 1)


def timed(**solvers):
    return result_of({name: {f"p{i}": [t] for i, t in enumerate(times)} for name, times in solvers.items()})


def test_wilcoxon_with_holm_on_eight_problems():
    # a beats b and c on all 8 problems: 1 of the 256 sign patterns, on either side, so p = 2/256.
    # b and c alternate: b is the slower at ranks 1, 3, 5 and 7, which sum to 16, near the middle of 18.
    # Holm triples the least p; the next is doubled, but may not fall below the one before.
    b = [2, 3, 2.5, 4, 3.5, 2.2, 5, 2.8]
    c = [time * math.exp((-1) ** rank * rank / 100) for rank, time in enumerate(b, 1)]
    result = timed(a=[1] * 8, b=b, c=c)
    ab, ac, bc = result.comparisons
    assert [(pair.p_value, pair.p_holm) for pair in (ab, ac)] == [(2 / 256, 6 / 256)] * 2
    as_extreme = sum(sum(r for r in range(1, 9) if signs >> (r - 1) & 1) <= 16 for signs in range(256))
    assert bc.p_value == pytest.approx(2 * as_extreme / 256)
    assert [pair.verdict for pair in result.comparisons] == ["faster", "faster", "no_difference_shown"]
    assert "significantly faster than b, c" in result.conclusion
    assert bc.ratio_low < 1 < bc.ratio_high


def test_the_bootstrap_interval_agrees_with_the_normal_one_on_many_problems():
    # Log ratios of 0.5 ± 0.2 on 100 problems: a standard error of 0.02.
    (pair,) = timed(a=[math.exp(0.3), math.exp(0.7)] * 50, b=[1] * 100).comparisons
    interval = [math.log(pair.ratio_low), math.log(pair.ratio_high)]
    assert interval == pytest.approx([0.5 - 1.96 * 0.02, 0.5 + 1.96 * 0.02], abs=0.003)
    assert (pair.verdict, pair.statement[:23]) == ("slower", "b is 1.65 times as fast")


def test_solvers_that_fail_alike_do_not_differ():
    result = timed(a=[(15, "timeout", None)] * 6, b=[(1, "crashed", None)] * 6)
    (pair,) = result.comparisons
    assert (pair.ratio, pair.p_value, pair.verdict) == (1, 1, "no_difference_shown")
    assert result.conclusion.startswith("No run solved")


def test_an_interrupted_benchmark_can_be_shown_though_a_solver_has_no_runs():
    whole = timed(a=[1, 2], b=[3, 4])
    for kept, status in ((1, "ok"), (0, "timeout")):
        result = build_result(whole.runs[:kept], whole.problems, whole.solvers, whole.settings, 4, 0, [])
        assert (result.status, result.complete, result.summary["b"].mean) == (status, False, None)
        assert result.comparisons[0].ratio is None
        assert findings(result.to_json()) == []
        assert "not yet a fair comparison" in presenter.summary(None, result).headline
        assert len(presenter.tables(None, result)[0].rows) == kept


def figures_in(node, path=()):
    if isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield from figures_in(value, (*path, key))
    elif isinstance(node, int | float):
        yield path


def test_verify_finds_any_one_figure_that_the_runs_do_not_bear_out():
    table = {"a": {"p": [1], "q": [3]}, "b": {"p": [2], "q": [(15, "timeout", None)]}}
    document = result_of(table, families={"p": ["easy"]}).to_json()
    derived = ("complete", "planned_runs", "summary", "comparisons", "families")
    paths = [path for path in figures_in(document) if path[0] in derived]
    paths += [("problems", 0, "best_objective"), ("runs", 0, "best"), ("runs", 3, "solved")]
    assert len(paths) > 70
    for *within, key in paths:
        holder = functools.reduce(operator.getitem, within, document)
        true = holder[key]
        holder[key] = not true if isinstance(true, bool) else true + 1
        assert findings(document), (*within, key)
        holder[key] = true
    document["comparisons"][0]["verdict"] = "faster"
    assert "too_few_problems" in findings(document)[0]
    document["runs"].append(document["runs"][0])
    assert findings(document) == ["run 1 of a on p is listed 2 times"]


def test_holm():
    # Sorted: 0.005·4, 0.01·3, 0.03·2, and 0.04·1, which is raised to the one before it.
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


@pytest.mark.parametrize(("pairs", "needed"), [(1, 6), (3, 7), (21, 10)])
def test_problems_needed_is_the_least_that_could_reach_five_percent(pairs, needed):
    assert problems_needed(pairs) == needed
    assert pairs * 2 / 2**needed <= 0.05 < pairs * 2 / 2 ** (needed - 1)


def test_the_order_is_a_shuffle_that_the_seed_fixes():
    def order(seed):
        return list(run_order("pqrs", "abc", SETTINGS.model_copy(update={"seed": seed})))

    assert order(1) == order(1) != order(2)
    assert sorted(order(1)) == [(p, s, r) for p in "pqrs" for s in "abc" for r in (1, 2, 3)]


def test_when_nothing_is_solved_the_gap_ranks():
    result = result_of(
        {
            "nothing": {"p": [(15, "timeout", None, 90)], "q": [(1, "crashed", None)]},
            "wide": {"p": [(15, "feasible", 100, 50)], "q": [(15, "feasible", 10, -20)]},
            "narrow": {"p": [(15, "feasible", 100, 90)], "q": [(15, "feasible", 10, 7)]},
        }
    )
    assert result.ranking == ["narrow", "wide", "nothing"]
    assert [result.summary[name].mean_gap for name in result.ranking] == pytest.approx([0.2, 0.75, 1])
    assert "narrow ranks first, with the least mean gap, 20%" in result.conclusion
    assert [row[0] for row in presenter.summary(None, result).sheets[0].rows] == result.ranking
    assert "not in the order" in findings(result.to_json() | {"ranking": result.ranking[::-1]})[0]


def test_a_tie_names_no_winner():
    result = result_of({name: {"p": [(15, "timeout", None)]} for name in "ab"})
    assert "Nor do the gaps tell a from b" in result.conclusion


def test_one_headline_where_the_ratios_favour_another_solver():
    short = [f"p{k}" for k in range(14)]
    steady = {name: [0.05] for name in short} | {"long": [1]}
    sprinter = {name: [0.01] for name in short} | {"long": [(15, "timeout", None)]}
    result = result_of({"sprinter": sprinter, "steady": steady})
    assert (result.ranking[0], result.comparisons[0].verdict) == ("steady", "faster")
    assert result.conclusion.startswith("steady has the lowest")
    assert "sprinter wins most problems, but ranks lower" in result.conclusion


@pytest.mark.parametrize(("others", "threads", "warns"), [(1, 1, False), (2, 1, True), (1, 4, True)])
def test_a_loaded_machine_gets_a_warning(monkeypatch, others, threads, warns):
    now = 0
    monkeypatch.setattr(machine, "time", SimpleNamespace(monotonic=lambda: now))
    monkeypatch.setattr(machine, "_others_seconds", lambda: 100 + others * now)
    monkeypatch.setattr(machine, "usable_cores", lambda: 4)
    meter = machine.LoadMeter()
    now = 10
    assert any(f"kept {others}.0 of the 4 cores" in text for text in meter.warnings(threads)) == warns
