"""The pictures of a fitted regression."""

from collections.abc import Mapping, Sequence

from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Note, Table
from graphops.report.html.charts import brief
from graphops.schema.regression import Fit
from graphops.schema.terms import INTERCEPT


def effects_figure(fit: Fit, scale: str, title: str = "Effect of each term") -> Block:
    """Each coefficient and its interval. `scale` names what the linear predictor stands for."""
    names = [name for name in fit.coefficients if name != INTERCEPT and name in fit.intervals]
    if not names:
        return Note("The model is a constant: it has no term whose effect could be drawn.")
    traces = []
    for label, clear, symbol in (("Clear of 0", True, "circle"), ("Could be 0", False, "circle-open")):
        rows = [
            row
            for row, name in enumerate(names)
            if (fit.intervals[name][0] * fit.intervals[name][1] > 0) == clear
        ]
        # Coefficients are in each term's own unit, and cannot share an axis until scaled by its spread.
        scaled = [
            [
                value * fit.spreads.get(names[row], 1.0)
                for value in (fit.coefficients[names[row]], *fit.intervals[names[row]])
            ]
            for row in rows
        ]
        colour = charts.BLUE if clear else "#566173"
        whiskers = {
            "type": "data",
            "array": [high - effect for effect, _, high in scaled],
            "arrayminus": [effect - low for effect, low, _ in scaled],
            "color": colour,
        }
        hovers = [
            f"{names[row]}\n{brief(e)} ({brief(low)} to {brief(high)})"
            for row, (e, low, high) in zip(rows, scaled, strict=True)
        ]
        marker = {"color": colour, "symbol": symbol, "size": 10}
        traces.append(
            charts.scatter(
                label,
                "markers",
                (e for e, _, _ in scaled),
                rows,
                marker=marker,
                error_x=whiskers,
                hovertext=hovers,
            )
        )
    layout = {
        "xaxis": charts.axis(
            "Effect of one standard deviation", rangemode="tozero", zerolinecolor=charts.INK
        ),
        "yaxis": charts.rows_axis(names),
        "showlegend": True,
    }
    caption = f"The change in {scale}, with its 95% interval. To the right of 0, more of the term raises it."
    return Figure(title, traces, layout, caption, max(360, charts.rows_height(len(names))), True)


def coefficient_table(fit: Fit, title: str = "Coefficients") -> Table:
    """The same in figures."""
    rows = []
    for name, value in fit.coefficients.items():
        figures = (
            value,
            fit.standard_errors.get(name),
            *fit.intervals.get(name, (None, None)),
            fit.p_values.get(name),
        )
        rows.append((name, *(None if figure is None else float(f"{figure:.4g}") for figure in figures)))
    return Table(title, ("Term", "Coefficient", "Standard error", "95% from", "95% to", "p"), rows)


def paired_bars(
    title: str,
    measure: str,
    labels: Sequence[str],
    series: Mapping[str, Sequence[float]],
    caption: str = "",
    half: bool = False,
) -> Figure:
    """Of the two `series`, the first is drawn grey, as what the second is held against."""
    markers = charts.hatched(charts.GREY), {"color": charts.BLUE}
    traces = [
        charts.bars(
            name,
            values,
            range(len(values)),
            orientation="h",
            marker=marker,
            text=list(map(brief, values)),
            textposition="outside",
            constraintext="none",
            hovertext=[f"{label}\n{name}: {brief(v)}" for label, v in zip(labels, values, strict=True)],
        )
        for (name, values), marker in zip(series.items(), markers, strict=True)
    ]
    most = max(map(max, series.values()))
    layout = {"xaxis": charts.axis(measure, range=[0, 1.18 * most or 1]), "yaxis": charts.rows_axis(labels)}
    return Figure(
        title, traces, layout, caption, charts.rows_height(len(labels), 36 if labels[5:] else 50), half
    )
