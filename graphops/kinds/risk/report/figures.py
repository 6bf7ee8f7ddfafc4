"""The figures of the HTML report of `route-risk`: risk along the route, and against running time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Note, PageSection, Trace, ViewMenu, details
from graphops.report.html.charts import brief
from graphops.schema.risk.instance import RouteRisk
from graphops.schema.risk.result import Profile, RouteRiskResult, SectionRisk, Share

_MOST_EVENTS = 6
_MOST_NAMES = 60
_MOST_BARS = 400
"""With more sections than this, bars are thinner than a line and slow to draw."""


def sections(instance: RouteRisk, result: RouteRiskResult, summary: Summary) -> list[PageSection]:
    """Draw what follows the summary on the page."""
    if not result.sections:
        note = Note("No speeds were chosen, so there is no risk to draw. These are the given speeds.")
        return [PageSection("Along the route", [note, _given_speeds(instance)]), details(summary)]
    views = [
        ("Expected damage", [_along(instance, result, "Expected damage per km", [_damage(result)])]),
        ("Probability, by event", [_along(instance, result, "Probability per km", _events(result))]),
    ]
    if instance.optimize and instance.optimize.minimize == "accident-probability":
        views.reverse()
    no_choice = Note("Add optimize to the instance to choose speeds, and see risk against running time.")
    time = _against_time(instance, result) if instance.optimize else no_choice
    return [
        PageSection("Along the route", [ViewMenu("Risk as", views)]),
        PageSection("What time buys", [time]),
        PageSection("Where the risk lies", _rankings(result)),
        details(summary),
    ]


def _per_km(name: str, parts: Sequence[SectionRisk], values: Sequence[float], series: int) -> Trace:
    """Each section as wide as it is long, so that its area is its risk."""
    heights = [1000 * value / part.length for part, value in zip(parts, values, strict=True)]
    hovers = [
        f"{p.id}, at {p.speed:g} km/h\n{name}: {brief(value)}" for p, value in zip(parts, values, strict=True)
    ]
    starts = [part.start / 1000 for part in parts]
    if len(parts) > _MOST_BARS:
        colour = charts.fill(series)["color"]
        end = starts[-1] + parts[-1].length / 1000
        style = {
            "stackgroup": "risk",
            "fillcolor": colour,
            "fillpattern": charts.fill(series)["pattern"],
            "line": {"shape": "hv", "width": 0.5, "color": colour},
        }
        return charts.scatter(
            name, "lines", [*starts, end], [*heights, heights[-1]], hovertext=[*hovers, hovers[-1]], **style
        )
    marker = charts.fill(series) | {"line": {"color": "#fff", "width": 1 if len(parts) <= 100 else 0}}
    widths = [part.length / 1000 for part in parts]
    return charts.bars(name, starts, heights, width=widths, offset=0, marker=marker, hovertext=hovers)


def _damage(result: RouteRiskResult) -> Trace:
    parts = result.sections
    trace = _per_km("Expected damage", parts, [part.expected_damage for part in parts], 0)
    names = {"text": [part.id for part in parts], "textposition": "inside", "textfont": {"color": "#fff"}}
    return trace | names if len(parts) <= _MOST_NAMES else trace


def _events(result: RouteRiskResult) -> list[Trace]:
    parts = result.sections
    events = [event.event for event in sorted(result.events, key=lambda event: -event.probability)]
    groups = [(event, [event]) for event in events]
    if len(events) > _MOST_EVENTS:
        groups[_MOST_EVENTS - 1 :] = [("Other events", events[_MOST_EVENTS - 1 :])]
    traces = []
    for series, (name, members) in enumerate(groups):
        chances = [sum(part.events.get(event, 0.0) for event in members) for part in parts]
        traces.append(_per_km(name, parts, chances, series))
    return traces


def _speeds(instance: RouteRisk, name: str, speeds: Iterable[float | None], **style: Any) -> Trace:
    x: list[float] = []
    y: list[float | None] = []
    hovers: list[str] = []
    for section, speed in zip(instance.sections, speeds, strict=True):
        start = x[-1] if x else 0.0
        x += [start, start + section.length / 1000]
        y += [speed, speed]
        hovers += [f"{section.id}\n{name}: {speed or 0:g} km/h"] * 2
    return charts.scatter(name, "lines", x if any(y) else [], y, hovertext=hovers, **style)


def _given_speeds(instance: RouteRisk) -> Figure:
    given = (section.speed for section in instance.sections)
    trace = _speeds(instance, "Given speed", given, line=charts.stroke(0))
    layout = {"xaxis": charts.axis("km from the start"), "yaxis": charts.axis("km/h", rangemode="tozero")}
    return Figure("Speed", [trace], layout, height=260)


def _along(instance: RouteRisk, result: RouteRiskResult, measure: str, risks: Sequence[Trace]) -> Figure:
    def below(name: str, speeds: Iterable[float | None], colour: str, width: float, dash: str) -> Trace:
        line = {"color": colour, "width": width, "dash": dash}
        return _speeds(instance, name, speeds, yaxis="y2", line=line)

    parts, name = result.sections, "Chosen speed" if instance.optimize else "Speed"
    speeds = [below("Speed limit", (part.max_speed for part in instance.sections), charts.PALE, 6, "solid")]
    if instance.optimize:
        speeds.append(below("Given speed", (part.given_speed for part in parts), charts.RED, 1.8, "dash"))
    speeds.append(below(name, (part.speed for part in parts), charts.INK, 2.5, "solid"))
    end = (parts[-1].start + parts[-1].length) / 1000
    layout = {
        "xaxis": charts.axis("km from the start", anchor="y2", range=[0, end]),
        "yaxis": charts.axis(measure, domain=[0.42, 1], rangemode="tozero"),
        "yaxis2": charts.axis("km/h", domain=[0, 0.35], rangemode="tozero"),
        "barmode": "stack",
        "uniformtext": {"mode": "hide", "minsize": 11},
    }
    caption = "Each section is as wide as it is long, so its area is its risk."
    return Figure("Risk and speed", [*risks, *speeds], layout, caption, height=500)


def _against_time(instance: RouteRisk, result: RouteRiskResult) -> Figure:
    assert instance.optimize
    by_damage = instance.optimize.minimize == "expected-damage"

    def points(name: str, mode: str, profiles: Sequence[Profile | RouteRiskResult], **style: Any) -> Trace:
        hovers = [
            f"Running time {instance.span(p.running_time or 0)}\n"
            f"Expected damage {brief(p.expected_damage or 0)}\n"
            f"Probability of an accident {brief(p.accident_probability or 0)}"
            for p in profiles
        ]
        risks = [p.expected_damage if by_damage else p.accident_probability for p in profiles]
        times = (p.running_time for p in profiles)
        return charts.scatter(name, mode, times, risks, hovertext=hovers, **style)

    given = [result.given] if result.given else []
    curve = {"line": charts.stroke(0), "marker": charts.mark(0, 7)}
    traces = [
        points("Least risk found for each time", "lines+markers", result.frontier, **curve),
        points("Given speeds", "markers", given, marker=charts.AS_GIVEN),
        points("Chosen speeds", "markers", [result], marker=charts.CHOSEN),
    ]
    times = [time for trace in traces for time in trace["x"]]
    # A limit far beyond every point would only squeeze them together.
    limit = instance.optimize.max_time
    limits = [limit] if limit is not None and limit <= 1.5 * max(times) else []
    first, last = min(times + limits), max(times + limits)
    margin = 0.05 * (last - first) or 0.05 * last
    clock = charts.clock_axis(first - margin, last + margin)
    measure = "Expected damage" if by_damage else "Probability of an accident"
    layout = {
        "xaxis": clock | charts.axis("Running time") | {"clock": "span"},
        "yaxis": charts.axis(measure, rangemode="tozero"),
        "shapes": [charts.rule(limit, "time allowed ") for limit in limits],
        "showlegend": True,
    }
    caption = "The line between two points only guides the eye."
    if not result.frontier:
        caption = "Run with --frontier 10 for the whole curve."
    return Figure("Risk against running time", traces, layout, caption)


def _rankings(result: RouteRiskResult) -> list[Block]:
    if not result.accident_probability:
        return [Note("No event can happen on this journey.")]
    measure = "Expected damage" if result.expected_damage else "Probability"

    def ranking(title: str, shares: Mapping[str, Share]) -> Block:
        rows = []
        for name, share in shares.items():
            text = f"{share.damage_share:.1%} of the damage, {share.probability_share:.1%} of the probability"
            size = share.expected_damage if result.expected_damage else share.probability
            rows.append((name, size, f"{name}\n{text}"))
        return charts.ranking(title, measure, sorted(rows, key=lambda row: -row[1]), half=True)

    return [
        ranking("Sections", {section.id: section for section in result.sections}),
        ranking("Events", {event.event: event for event in result.events}),
    ]
