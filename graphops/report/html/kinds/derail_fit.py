"""The pictures of fitted derailment models."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Note, PageSection, Table, Trace, ViewMenu, details
from graphops.report.html.charts import brief
from graphops.schema.derail_fit import POOLED, DerailFit
from graphops.schema.derail_fit_result import Curve, DerailFitResult, Fouling, Severity
from graphops.schema.regression import Fit
from graphops.schema.terms import INTERCEPT

Group = TypeVar("Group", Severity, Fouling)
_UNITS = {"speed": "km/h", "weight": "t", "curvature": "1/m", "radius": "m", "gradient": "‰"}


def sections(instance: DerailFit, result: DerailFitResult, summary: Summary) -> list[PageSection]:
    """What follows the summary on the page."""
    severity = [(name, _severity(group)) for name, group in _in_order(result.severity)]
    fouling = [(name, _fouling(group)) for name, group in _in_order(result.fouling)]
    # Each cause's coefficients already stand beside its pictures.
    others = [sheet for sheet in summary.sheets if "coefficient" not in sheet.columns]
    return [
        PageSection("How many units derail", [ViewMenu("Cause", severity)] if severity else []),
        PageSection("Whether the next track is fouled", [ViewMenu("Cause", fouling)] if fouling else []),
        details(replace(summary, sheets=others)),
    ]


def _in_order(groups: Mapping[str, Group]) -> list[tuple[str, Group]]:
    """Fitted groups first, the pooled one leading, each under its name in the menu."""
    names = sorted(groups, key=lambda name: (not groups[name].fitted, name != POOLED))
    return [
        (
            f"{name} ({groups[name].n:,} accidents{'' if groups[name].fitted else ', not fitted'})",
            groups[name],
        )
        for name in names
    ]


def _message(group: Severity | Fouling) -> list[Block]:
    if not group.fitted:
        return [Note(f"Not fitted: {group.message or 'no reason was recorded'}")]
    return [Note(group.message)] if group.message else []


def _severity(fit: Severity) -> list[Block]:
    blocks = _message(fit)
    if fit.counts:
        blocks.append(_counts(fit))
    if fit.fitted:
        blocks += [_effects(fit, "the log of the further units derailed"), _coefficients(fit)]
    return blocks


def _fouling(group: Fouling) -> list[Block]:
    blocks = _message(group)
    if (fit := group.best_fit) is None:
        return blocks
    blocks += [_curve(group, curve) for curve in group.curves]
    if group.calibration:
        blocks.append(_calibration(group))
    return [*blocks, _effects(fit, f"the {group.best} of fouling"), _coefficients(fit)]


def _counts(fit: Severity) -> Figure:
    counts = [cell.derailed for cell in fit.counts]
    labels = [f"{cell.derailed}{'+' if cell.or_more else ''}" for cell in fit.counts]
    hovers = [
        f"{label} derailed\nObserved {cell.observed:,}, expected {brief(cell.expected)}"
        for label, cell in zip(labels, fit.counts, strict=True)
    ]
    observed, expected = [cell.observed for cell in fit.counts], [cell.expected for cell in fit.counts]
    traces = [
        charts.bars("Observed", counts, observed, marker={"color": "#9ccbec"}, hovertext=hovers),
        charts.scatter(
            "Expected",
            "lines+markers",
            counts,
            expected,
            marker={"color": charts.INK, "size": 5},
            hovertext=hovers,
        ),
    ]
    every = -(1 + len(counts) // 12)
    layout = {
        "xaxis": charts.axis("Units derailed", tickvals=counts[::every], ticktext=labels[::every]),
        "yaxis": charts.axis("Accidents", rangemode="tozero"),
    }
    caption = f"A {(fit.family or '').replace('-', ' ')} model of {fit.n:,} accidents."
    if check := fit.cross_validation:
        caption += (
            f" On accidents held out its root mean square error is {brief(check.rmse)} units,"
            f" against {brief(check.constant_rmse)} for a constant."
        )
    return Figure("Observed against expected counts", traces, layout, caption, half=True)


def _effects(fit: Fit, scale: str) -> Block:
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
    caption = (
        f"The change in {scale}, with its 95% interval. To the right of 0, more of the term makes it worse."
    )
    return Figure(
        "Effect of each term", traces, layout, caption, max(360, charts.rows_height(len(names))), True
    )


def _coefficients(fit: Fit) -> Table:
    rows = []
    for name, value in fit.coefficients.items():
        figures = (
            value,
            fit.standard_errors.get(name),
            *fit.intervals.get(name, (None, None)),
            fit.p_values.get(name),
        )
        rows.append((name, *(None if figure is None else float(f"{figure:.4g}") for figure in figures)))
    return Table("Coefficients", ("Term", "Coefficient", "Standard error", "95% from", "95% to", "p"), rows)


def _curve(group: Fouling, curve: Curve) -> Figure:
    traces: list[Trace] = []
    for link in sorted(curve.probabilities, key=lambda link: link != group.best):
        chances = curve.probabilities[link]
        hovers = [
            f"{link}\n{curve.column} {brief(x)}: {p:.1%}" for x, p in zip(curve.values, chances, strict=True)
        ]
        name = f"{link} (best)" if link == group.best else link
        traces.append(
            charts.scatter(
                name, "lines", curve.values, chances, line=charts.stroke(len(traces)), hovertext=hovers
            )
        )
    unit = f", {_UNITS[curve.column]}" if curve.column in _UNITS else ""
    layout = {
        "xaxis": charts.axis(curve.column + unit),
        "yaxis": charts.axis("Probability of fouling", range=[0, 1.02], tickformat=".0%"),
        "showlegend": True,
    }
    caption = "Other numbers are held at their median, and factors at their base."
    return Figure(f"Fouling against {curve.column}", traces, layout, caption, half=True)


def _calibration(group: Fouling) -> Figure:
    cells = group.calibration
    hovers = [f"{c.n:,} accidents\nPredicted {c.predicted:.0%}, observed {c.observed:.0%}" for c in cells]
    x, y = [cell.predicted for cell in cells], [cell.observed for cell in cells]
    traces = [
        charts.scatter(
            "Perfect", "lines", (0, 1), (0, 1), line={"color": charts.GREY, "width": 1, "dash": "dash"}
        ),
        charts.scatter("Bands of equal size", "markers", x, y, marker=charts.mark(0), hovertext=hovers),
    ]
    share = {"range": [-0.03, 1.03], "tickformat": ".0%"}
    layout = {"xaxis": charts.axis("Predicted", **share), "yaxis": charts.axis("Observed", **share)}
    return Figure("Observed against predicted fouling", traces, layout, half=True)
