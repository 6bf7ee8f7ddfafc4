"""The pictures of works on a network: the window, its cost against its start, and the plan around it."""

from collections.abc import Sequence

from graphops.kinds.network.report.packed_plan import DrawnWorks
from graphops.kinds.network.report.schedule_figures import linked, plan_sections
from graphops.kinds.network.report.view import PlanView
from graphops.kinds.network.report.window import trains_hit
from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, PageSection, Trace
from graphops.report.plain import number_text
from graphops.schema.network.window import Alternative, NetworkWindow, NetworkWindowResult

_MOST_LENGTHS = 12


def sections(instance: NetworkWindow, result: NetworkWindowResult, summary: Summary) -> list[PageSection]:
    """Lay out the report of the plan, with the works drawn in and the trains that they hit."""
    view = PlanView(instance, result).together
    start, end = (result.window.start, result.window.end) if result.window else (None, None)
    closed = [(section.from_, section.to) for section in instance.closed_sections()]
    diagram, *rest = plan_sections(view, DrawnWorks(start, end, closed, result.closed_legs))
    caption = "Lots it had: those that ride this stretch on it when there are no works."
    return [
        diagram,
        PageSection("Trains hit", linked(trains_hit(view, result), "leg", "In order of time", caption)),
        PageSection("What the window costs", _costs(instance, result)),
        *rest,
    ]


def _costs(instance: NetworkWindow, result: NetworkWindowResult) -> list[Block]:
    if result.window is None or result.objective is None:
        return []
    start, end = result.window.start, result.window.end
    chosen = Alternative(
        start=start, end=end, objective=result.objective, refused=result.refused, shortfall=result.shortfall
    )
    return [_against_start(instance, result, chosen)]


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
    first, last = min(instance.window.earliest, chosen.start), max(instance.latest, chosen.end)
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
