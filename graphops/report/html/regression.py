"""The figures that the reports of fitted models share: effects, coefficients, and bars in pairs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Note, PageSection, Table, Trace, details
from graphops.report.html.charts import brief
from graphops.report.regression import coefficient_rows
from graphops.schema.regression import Fit
from graphops.schema.terms import INTERCEPT


def effects_figure(fit: Fit, scale: str, title: str = "Effect of each term") -> Block:
    """Draw each coefficient and its interval. `scale` names what the linear predictor stands for."""
    names = [name for name in fit.coefficients if name != INTERCEPT and name in fit.intervals]
    if not names:
        return Note("The model is a constant: it has no term whose effect could be drawn.")
    clear = [row for row, name in enumerate(names) if fit.intervals[name][0] * fit.intervals[name][1] > 0]
    unclear = [row for row in range(len(names)) if row not in clear]
    traces = [
        _effects("Clear of 0", fit, {row: names[row] for row in clear}, charts.BLUE, "circle"),
        _effects("Could be 0", fit, {row: names[row] for row in unclear}, "#566173", "circle-open"),
    ]
    across = charts.axis("Effect of one standard deviation", rangemode="tozero", zerolinecolor=charts.INK)
    layout = {"xaxis": across, "yaxis": charts.rows_axis(names), "showlegend": True}
    caption = f"The change in {scale}, with its 95% interval. To the right of 0, more of the term raises it."
    return Figure(title, traces, layout, caption, max(360, charts.rows_height(len(names))), half=True)


def _effects(label: str, fit: Fit, names: Mapping[int, str], colour: str, symbol: str) -> Trace:
    effects, above, below, hovers = [], [], [], []
    for name in names.values():
        # Coefficients are in each term's own unit, and cannot share an axis until scaled by its spread.
        spread = fit.spreads.get(name, 1.0)
        effect, low, high = (value * spread for value in (fit.coefficients[name], *fit.intervals[name]))
        effects.append(effect)
        above.append(high - effect)
        below.append(effect - low)
        hovers.append(f"{name}\n{brief(effect)} ({brief(low)} to {brief(high)})")
    whiskers = {"type": "data", "array": above, "arrayminus": below, "color": colour}
    marker = {"color": colour, "symbol": symbol, "size": 10}
    return charts.scatter(label, "markers", effects, names, marker=marker, error_x=whiskers, hovertext=hovers)


def coefficient_table(fit: Fit, title: str = "Coefficients") -> Table:
    """Tabulate each coefficient with its standard error, interval and p-value, to four digits."""
    rows = [(term, *(float(f"{x:.4g}") for x in figures)) for term, *figures in coefficient_rows(fit)]
    return Table(title, ("Term", "Coefficient", "Standard error", "95% from", "95% to", "p"), rows)


def details_without_coefficients(summary: Summary) -> PageSection:
    """Show the summary's tables but for those of coefficients, which already stand beside their figures."""
    return details(replace(summary, sheets=[s for s in summary.sheets if "coefficient" not in s.columns]))


def paired_bars(
    title: str,
    measure: str,
    labels: Sequence[str],
    series: Mapping[str, Sequence[float]],
    caption: str = "",
    half: bool = False,
) -> Figure:
    """Draw two bars for each label, on an axis of this `measure`, at `half` width if so asked.

    Of the two `series`, the first is grey, as what the second is held against.
    """
    markers = charts.hatched(charts.GREY), {"color": charts.BLUE}
    traces = []
    for (name, values), marker in zip(series.items(), markers, strict=True):
        hovers = [f"{label}\n{name}: {brief(v)}" for label, v in zip(labels, values, strict=True)]
        trace = charts.row_bars(name, values, map(brief, values), hovers)
        traces.append(trace | {"marker": marker, "constraintext": "none"})
    most = max(map(max, series.values()))
    layout = {"xaxis": charts.axis(measure, range=[0, 1.18 * most or 1]), "yaxis": charts.rows_axis(labels)}
    height = charts.rows_height(len(labels), 36 if len(labels) > 5 else 50)
    return Figure(title, traces, layout, caption, height, half)
