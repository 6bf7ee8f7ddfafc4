"""The pictures of works on a network: the window, its cost against its start, and the plan around it."""

from collections.abc import Sequence

from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Link, PageSection, Table, Trace
from graphops.report.html.kinds.schedule import plan_sections
from graphops.report.html.packed_plan import PackedPlan
from graphops.report.plain import number_text
from graphops.schema.network_window import Alternative, NetworkWindow, NetworkWindowResult

_MOST_LENGTHS = 12


def sections(instance: NetworkWindow, result: NetworkWindowResult, summary: Summary) -> list[PageSection]:
    timetable = PackedPlan(instance, result)
    nodes = timetable.node_rows
    works = {
        "start": result.window.start if result.window else None,
        "end": result.window.end if result.window else None,
        "links": list(dict.fromkeys((nodes[c.from_], nodes[c.to]) for c in instance.window.close)),
        "legs": [timetable.leg_rows[leg] for leg in result.closed_legs],
    }
    diagram, *rest = plan_sections(timetable, works)
    return [diagram, PageSection("What the window costs", _costs(instance, result, timetable)), *rest]


def _costs(instance: NetworkWindow, result: NetworkWindowResult, timetable: PackedPlan) -> list[Block]:
    if result.window is None or result.objective is None:
        return []
    start, end = result.window.start, result.window.end
    chosen = Alternative(start=start, end=end, objective=result.objective, refused=result.refused)
    blocks: list[Block] = [_against_start(instance, result, chosen)]
    if result.changed_cargo:
        blocks.append(_changes(instance, result, timetable))
    return blocks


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
    worse = [other for other in planned if (other.refused or 0) > (chosen.refused or 0)]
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
            "Lower bound only", bounded, {"color": charts.GREY, "symbol": "triangle-up-open", "size": 9}, True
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


def _changes(instance: NetworkWindow, result: NetworkWindowResult, timetable: PackedPlan) -> Table:
    def journey(legs: Sequence[str] | None) -> str:
        if not legs:
            return "refused" if legs is None else "waits at its origin"
        first, last = (instance.legs[timetable.leg_rows[leg]] for leg in (legs[0], legs[-1]))
        return f"{instance.clock(first.depart)} → {timetable.name(last.to)} {instance.clock(last.arrive)}"

    rows = {lot.id: row for row, lot in enumerate(instance.cargo)}
    changes = [
        (
            Link(change.id, "cargo", rows[change.id]),
            timetable.name(instance.cargo[rows[change.id]].origin),
            journey(change.legs_before),
            journey(change.legs_after),
        )
        for change in result.changed_cargo
    ]
    return Table(
        "Cargo that travels differently", ("Cargo", "From", "With no works", "With the works"), changes
    )
