"""The pictures of a comparison of solvers."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Layout, Note, PageSection, Table, ViewMenu, details
from graphops.report.html.charts import brief
from graphops.schema.bench.instance import Bench
from graphops.schema.bench.result import BenchResult, BenchRun, Comparison, SolverSummary

_MOST_STRIPED = 60
_LEAST_SECONDS = 1e-4
"""A logarithmic axis has no place for 0."""


def sections(instance: Bench, result: BenchResult, summary: Summary) -> list[PageSection]:
    """Charts that compare the solvers, and the tables behind them."""
    if not result.runs:
        return [PageSection("Solvers", [Note("No run was finished, so there is nothing to compare.")])]
    everything = [problem.name for problem in result.problems]
    views = [(f"All ({len(everything)})", _view(result, everything, result.summary, result.comparisons))]
    for name, family in result.families.items():
        view = _view(result, family.problems, family.summary, family.comparisons)
        views.append((f"{name} ({len(family.problems)})", view))
    machine = result.machine
    where = f"Measured on {machine.system}, with {machine.memory_gb:.0f} GiB of memory."
    solvers = [(name, used.solver, used.version, used.environment) for name, used in result.solvers.items()]
    versions = Table("Versions", ("Name", "Solver", "Version", "Called through"), solvers, where)
    return [
        PageSection("Solvers compared", [ViewMenu("Problems", views)]),
        PageSection("Tables", [*details(summary).blocks, versions]),
    ]


def _view(
    result: BenchResult,
    problems: Sequence[str],
    solvers: Mapping[str, SolverSummary],
    pairs: Sequence[Comparison],
) -> list[Block]:
    blocks: list[Block] = [_profile(result, solvers), _times(result, problems, solvers)]
    if pairs:
        blocks.append(Table("Each pair", ("What the times show",), [(pair.statement,) for pair in pairs]))
    return blocks


def _profile(result: BenchResult, solvers: Mapping[str, SolverSummary]) -> Figure:
    end = 1.3 * max((point.ratio for solver in solvers.values() for point in solver.profile), default=1.0)
    end = max(end, 2.0)
    traces = []
    for series, name in enumerate(result.summary):
        steps = [(point.ratio, point.fraction) for point in solvers[name].profile] if name in solvers else []
        steps = steps or [(1.0, 0.0)]
        steps.append((end, steps[-1][1]))
        hovers = [f"{name}\n{share:.0%} solved within {brief(ratio)}× the quickest" for ratio, share in steps]
        line = charts.stroke(series) | {"shape": "hv"}
        traces.append(charts.scatter(name, "lines", *zip(*steps, strict=True), line=line, hovertext=hovers))
    layout: Layout = {
        "xaxis": charts.log_axis("Time, as a multiple of the quickest solver's", (1, end), "×"),
        "yaxis": charts.axis("Problems solved", range=[-0.03, 1.03], tickformat=".0%"),
        "showlegend": True,
    }
    layout["xaxis"]["range"][0] = -0.005
    caption = (
        "Higher is better. The left edge shows how often a solver is quickest; the right, how much it solves."
    )
    return Figure("Performance profile", traces, layout, caption, 400)


def _times(result: BenchResult, problems: Sequence[str], solvers: Mapping[str, SolverSummary]) -> Figure:
    runs: dict[tuple[str, str], list[BenchRun]] = defaultdict(list)
    for run in result.runs:
        runs[run.solver, run.problem].append(run)
    traces = []
    for series, name in enumerate(result.summary):
        medians = solvers[name].medians if name in solvers else {}
        shift = 0.6 * ((series + 0.5) / len(result.summary) - 0.5)
        marker = charts.mark(series)
        x, y, symbols, hovers = [], [], [], []
        for row, problem in enumerate(problems):
            if problem in medians:
                made = runs[name, problem]
                x.append(max(medians[problem], _LEAST_SECONDS))
                y.append(row + shift)
                symbols.append(marker["symbol"] + ("" if all(run.solved for run in made) else "-open"))
                statuses = ", ".join(dict.fromkeys(run.status for run in made))
                hovers.append(f"{name} on {problem}\n{brief(medians[problem])} s; {statuses}")
        marker["symbol"] = symbols
        traces.append(charts.scatter(name, "markers", x, y, marker=marker, hovertext=hovers))
    seconds, limit = [time for trace in traces for time in trace["x"]], result.settings.time_limit
    stripe = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below"}
    stripe |= {"fillcolor": "#f3f5f8", "line": {"width": 0}}
    striped_rows = range(0, len(problems), 2) if len(problems) <= _MOST_STRIPED else ()
    shapes = [stripe | {"y0": row - 0.5, "y1": row + 0.5} for row in striped_rows]
    if max(seconds, default=0) > 0.9 * limit:
        shapes.append(charts.rule(limit, "time limit "))
    layout = {
        "xaxis": charts.log_axis("Seconds, the median of the repeats", seconds),
        "yaxis": charts.rows_axis(problems),
        "shapes": shapes,
        "showlegend": True,
    }
    caption = "Further left is quicker. A hollow mark: some run did not solve the problem."
    height = charts.rows_height(len(problems), 34)
    return Figure("Time for each solver and problem", traces, layout, caption, height)
