"""The pictures of works on a network: their times, their cost against the start, and the plan around them."""

from collections import defaultdict
from collections.abc import Sequence
from operator import sub

from graphops.kinds.network.report.packed_plan import DrawnWorks
from graphops.kinds.network.report.schedule_figures import linked, plan_sections
from graphops.kinds.network.report.view import PlanView
from graphops.kinds.network.report.window import alternatives, programme, spans, stretches_of, trains_hit
from graphops.kinds.network.windows.candidates import LineWorks
from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, PageSection, Table, Trace
from graphops.report.plain import counted, number_text
from graphops.schema.network.legs import ClosedSection
from graphops.schema.network.window import Alternative, NetworkWindow, NetworkWindowResult

_MOST_LENGTHS = 12
_Bar = tuple[int, float, float, str]
"""Its row, its start and end, and what it says under the pointer."""


def sections(instance: NetworkWindow, result: NetworkWindowResult, summary: Summary) -> list[PageSection]:
    """Lay out the report of the plan, with the works drawn in and the trains that they hit."""
    view = PlanView(instance, result).together
    lines = [_ends(line.sections) for line in instance.closed_lines()]
    stopped = [one.trains_hit for one in result.possessions] or [result.trains_hit]
    drawn = [
        DrawnWorks(span.start, span.end, ends, [leg for hit in hits for leg in hit.legs])
        for span, ends, hits in zip(spans(result), lines, stopped, strict=False)
    ]
    diagram, *rest = plan_sections(view, *(drawn or [DrawnWorks(None, None, ends, ()) for ends in lines]))
    caption = "Lots it had: those that ride this stretch on it when there are no works."
    return [
        PageSection("The works", _programme(view, instance, result)),
        diagram,
        PageSection("Trains hit", linked(trains_hit(view, result), "leg", "In order of time", caption)),
        PageSection("What the window costs", _costs(view, instance, result)),
        *rest,
    ]


def _ends(sections: Sequence[ClosedSection]) -> list[tuple[str, str]]:
    return [(section.from_, section.to) for section in sections]


def _programme(view: PlanView, instance: NetworkWindow, result: NetworkWindowResult) -> list[Block]:
    listed = programme(view, instance, result)
    if not listed.rows:
        return []
    return [_time_line(view, instance, result), Table("In order of time", listed.columns, listed.rows)]


def _time_line(view: PlanView, instance: NetworkWindow, result: NetworkWindowResult) -> Figure:
    """A row for each of the works: when it may lie, and when it does, in the pattern of its crew."""
    order = sorted(range(len(result.possessions)), key=lambda number: result.possessions[number].start)
    allowed: list[_Bar] = []
    by_crew: dict[str, list[_Bar]] = defaultdict(list)
    for row, number in enumerate(order):
        line, placed = LineWorks(instance, number), result.possessions[number]
        allowed += [
            (row, first, last + line.duration, f"{placed.id} may lie here") for first, last in line.ranges
        ]
        hover = (
            f"{placed.id}: {stretches_of(view, line.works)}\n"
            f"{view.times.short(placed.start)} to {view.times.short(placed.end)}\n"
            f"Hits {counted(len(placed.trains_hit), 'train')}"
        )
        by_crew[f"Crew {line.works.crew}" if line.works.crew else "Works"].append(
            (row, placed.start, placed.end, hover)
        )
    traces = [_bars("Allowed times", allowed, {"color": charts.PALE}, 0.3)]
    traces += [
        _bars(crew, bars, charts.fill(series), 0.7) for series, (crew, bars) in enumerate(by_crew.items())
    ]
    layout = {
        "xaxis": charts.clock_axis(min(bar[1] for bar in allowed), max(bar[2] for bar in allowed)),
        "yaxis": charts.rows_axis([result.possessions[number].id for number in order]),
        "barmode": "overlay",
        "showlegend": True,
    }
    return Figure("When each takes place", traces, layout, height=charts.rows_height(len(order), 34))


def _bars(name: str, bars: Sequence[_Bar], marker: dict[str, object], width: float) -> Trace:
    rows, starts, ends, hovers = map(list, zip(*bars, strict=True))
    lengths = map(sub, ends, starts)
    return charts.bars(
        name, lengths, rows, base=starts, orientation="h", marker=marker, width=width, hovertext=hovers
    )


def _costs(view: PlanView, instance: NetworkWindow, result: NetworkWindowResult) -> list[Block]:
    if instance.window is None or result.objective is None:
        return []
    [span], others = spans(result), alternatives(view, result)
    chosen = Alternative(
        start=span.start,
        end=span.end,
        objective=result.objective,
        refused=result.refused,
        shortfall=result.shortfall,
    )
    caption = "The true cost of each lies between its bound and its objective."
    table = [Table("Other starts, best first", others.columns, others.rows, caption)] if others.rows else []
    return [_against_start(instance, result, chosen), *table]


def _shortfall(window: Alternative) -> float:
    return (window.refused or 0) if window.shortfall is None else window.shortfall


def _against_start(instance: NetworkWindow, result: NetworkWindowResult, chosen: Alternative) -> Figure:
    def points(
        name: str, windows: Sequence[Alternative], marker: dict[str, object], bound: bool = False
    ) -> Trace:
        values = [window.bound if bound else window.objective for window in windows]
        hovers = [
            f"{instance.clock(window.start)} to {instance.clock(window.end)}\n"
            + (f"At least {number_text(value or 0)}" if bound else f"Objective {number_text(value or 0)}")
            + ("" if bound or not window.refused else f", {window.refused:,} refused")
            for window, value in zip(windows, values, strict=True)
        ]
        return charts.scatter(
            name, "markers", (w.start for w in windows), values, marker=marker, hovertext=hovers
        )

    planned = [other for other in result.alternatives if other.objective is not None]
    worse = [other for other in planned if _shortfall(other) > _shortfall(chosen)]
    bounded = [other for other in result.alternatives if other.objective is None and other.bound is not None]
    few = planned if len(planned) <= _MOST_LENGTHS else []
    reach = [([(w.start, w.objective or 0.0), (w.end, w.objective or 0.0)], "") for w in (*few, chosen)]
    traces = [
        charts.polylines(
            "Length of the window", reach, line={"color": charts.PALE, "width": 3}, hoverinfo="skip"
        ),
        points("Other starts", [other for other in planned if other not in worse], charts.mark(0)),
        points("Refuses more cargo", worse, {"color": charts.INK, "symbol": "x", "size": 10}),
        points(
            "Lower bound only",
            bounded,
            {"color": charts.GREY, "symbol": "triangle-up-open", "size": 9},
            bound=True,
        ),
        points("Chosen", [chosen], charts.CHOSEN),
    ]
    [works] = instance.works
    first, last = min(works.earliest, chosen.start), max(instance.latest_end(works), chosen.end)
    if (base := result.objective_without_closure) is not None:
        line = {"color": charts.INK, "width": 1, "dash": "dash"}
        traces.insert(0, charts.scatter("With no works", "lines", (first, last), (base, base), line=line))
    margin = 0.02 * (last - first)
    layout = {
        "xaxis": charts.clock_axis(first - margin, last + margin) | charts.axis("Start of the window"),
        "yaxis": charts.axis("Objective (lower is better)"),
        "showlegend": True,
    }
    caption = (
        "A plan that refuses more cargo can cost less, since it carries less; fewer refusals come first."
    )
    return Figure("Cost against the start of the window", traces, layout, caption if worse else "")
