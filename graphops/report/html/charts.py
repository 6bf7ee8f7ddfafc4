"""Colours, and the traces and axes that several kinds draw."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from graphops.report.html.blocks import Figure, Layout, Trace

# Okabe and Ito's colours, which the colour-blind tell apart. A series also differs in dash, mark or hatching.
BLUE, RED, GREEN, AMBER, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY, PALE = "#1c2430", "#8a94a3", "#c9cfd8"
_COLOURS = (BLUE, RED, GREEN, AMBER, PURPLE, SKY, INK)
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "star", "cross")
_HATCHES = ("", "/", ".", "\\", "x", "-", "+", "|")
_MOST_BARS = 15
CHOSEN = {"color": RED, "symbol": "star", "size": 17}
AS_GIVEN = {"color": INK, "symbol": "square", "size": 11}

Point = tuple[float, float]


def _nth(styles: Sequence[str], series: int) -> str:
    return styles[series % len(styles)]


def stroke(series: int) -> dict[str, Any]:
    """The line style of the nth series."""
    return {"color": _nth(_COLOURS, series), "dash": _nth(_DASHES, series), "width": 2.2}


def mark(series: int, size: int = 9) -> dict[str, Any]:
    """The marker of the nth series."""
    return {"color": _nth(_COLOURS, series), "symbol": _nth(_SYMBOLS, series), "size": size}


def fill(series: int) -> dict[str, Any]:
    """The bar style of the nth series."""
    return hatched(_nth(_COLOURS, series), _nth(_HATCHES, series))


def hatched(colour: str, shape: str = "/") -> dict[str, Any]:
    """A bar style of one colour, with white hatching."""
    pattern = {"shape": shape, "bgcolor": colour, "fgcolor": "#fff", "size": 7, "solidity": 0.18}
    return {"color": colour, "pattern": pattern}


def scatter(name: str, mode: str, x: Iterable[Any], y: Iterable[Any], **more: Any) -> Trace:
    """A trace of lines, markers or both, as `mode` says."""
    return {"type": "scatter", "name": name, "mode": mode, "x": list(x), "y": list(y), **more}


def bars(name: str, x: Iterable[Any], y: Iterable[Any], **more: Any) -> Trace:
    """A trace of bars."""
    return {"type": "bar", "name": name, "x": list(x), "y": list(y), **more}


def row_bars(name: str, values: Sequence[float], texts: Iterable[str], hovers: Iterable[str]) -> Trace:
    """A bar for each row of a `rows_axis`, with one of the `texts` at its end."""
    labels = {"text": list(texts), "textposition": "outside", "hovertext": list(hovers)}
    return bars(name, values, range(len(values)), orientation="h", marker={"color": BLUE}, **labels)


def polylines(name: str, lines: Iterable[tuple[Sequence[Point], str]], **more: Any) -> Trace:
    """Many lines in one trace, each with what it says under the pointer."""
    x: list[float | None] = []
    y: list[float | None] = []
    hovers: list[str] = []
    for points, hover in lines:
        x += [*(point[0] for point in points), None]
        y += [*(point[1] for point in points), None]
        hovers += [hover] * len(points) + [""]
    return scatter(name, "lines", x, y, hovertext=hovers, **more)


def axis(title: str, **more: Any) -> Layout:
    """An axis of plain numbers."""
    return {"title": {"text": title}, **more}


def clock_axis(start: float, end: float) -> Layout:
    """An axis of times in the instance's unit, labelled as a clock shows them."""
    return {"clock": True, "range": [start, end if end > start else start + 1]}


def rows_axis(labels: Sequence[str]) -> Layout:
    """An axis of labelled rows, 0 at the top. Plotly's categories would merge labels and misread `007`."""
    return {
        "names": {"at": list(range(len(labels))), "text": list(labels)},
        "range": [len(labels) - 0.4, -0.6],
        "showgrid": False,
        "zeroline": False,
    }


def log_axis(title: str, values: Iterable[float], suffix: str = "") -> Layout:
    """A logarithmic axis that spans `values`. Its ticks are named in full; Plotly's are bare digits."""
    powers = [math.log10(value) for value in values if value > 0] or [0.0]
    low, high = min(powers) - 0.08, max(max(powers), min(powers) + 0.3) + 0.08
    steps = (1, 1.2, 1.5, 2, 3, 5, 7) if high - low < 1.2 else (1, 2, 5) if high - low < 4 else (1,)
    ticks = [step * 10.0**power for power in range(math.floor(low), math.ceil(high)) for step in steps]
    labels = [f"{tick:,g}{suffix}" for tick in ticks]
    return axis(title, type="log", range=[low, high], tickvals=ticks, ticktext=labels)


def rows_height(rows: int, pitch: int = 24) -> int:
    """The height in pixels of a chart with this many rows."""
    return min(110 + pitch * max(rows, 2), 820)


def rule(value: float, label: str) -> Layout:
    """A labelled upright line, as a layout shape."""
    return {
        "type": "line",
        "x0": value,
        "x1": value,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": INK, "width": 1, "dash": "dot"},
        "label": {"text": label, "textposition": "end", "textangle": 0, "xanchor": "right", "yanchor": "top"},
    }


def brief(number: float) -> str:
    """A number with three significant digits, and every whole one."""
    return f"{number:,.0f}" if 100 <= abs(number) < 1e15 else f"{number + 0.0:.3g}"


def ranking(
    title: str, measure: str, rows: Sequence[tuple[str, float, str]], caption: str = "", half: bool = False
) -> Figure:
    """A bar chart of the first `rows`, each a label, a value and what it says under the pointer.

    `measure` names the axis of the values. A chart that is `half` may share a row with another.
    """
    if len(rows) > _MOST_BARS:
        caption = f"The first {_MOST_BARS} of {len(rows):,}. {caption}"
    labels, values, hovers = zip(*rows[:_MOST_BARS], strict=True)
    trace = row_bars(measure, values, map(brief, values), hovers)
    layout = {"xaxis": axis(measure, range=[0, 1.22 * max(values) or 1]), "yaxis": rows_axis(labels)}
    return Figure(title, [trace], layout, caption, rows_height(len(values)), half)
