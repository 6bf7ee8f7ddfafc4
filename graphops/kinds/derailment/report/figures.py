"""The figures of the HTML report of `derail-fit`: each cause's fits, and the score on the holdout."""

from collections.abc import Mapping
from typing import TypeVar

from graphops.kinds.derailment.report.tables import band_text
from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Note, PageSection, Trace, ViewMenu
from graphops.report.html.charts import brief
from graphops.report.html.regression import (
    coefficient_table,
    details_without_coefficients,
    effects_figure,
    paired_bars,
)
from graphops.schema.derailment.instance import POOLED, DerailFit
from graphops.schema.derailment.result import Curve, DerailFitResult, Fouling, Holdout, Severity

Group = TypeVar("Group", Severity, Fouling)
_UNITS = {"speed": "km/h", "weight": "t", "curvature": "1/m", "radius": "m", "gradient": "‰"}


def sections(instance: DerailFit, result: DerailFitResult, summary: Summary) -> list[PageSection]:
    """Draw what follows the summary on the page."""
    severity = [(name, _severity(group)) for name, group in _in_order(result.severity)]
    fouling = [(name, _fouling(group)) for name, group in _in_order(result.fouling)]
    return [
        PageSection("How many units derail", [ViewMenu("Cause", severity)] if severity else []),
        PageSection("On accidents that were not fitted", _holdout(result.holdout) if result.holdout else []),
        PageSection("Whether the next track is fouled", [ViewMenu("Cause", fouling)] if fouling else []),
        details_without_coefficients(summary),
    ]


def _in_order(groups: Mapping[str, Group]) -> list[tuple[str, Group]]:
    """Fitted groups first, the pooled one leading, each under its name in the menu."""
    ordered = sorted(groups.items(), key=lambda pair: (not pair[1].fitted, pair[0] != POOLED))
    return [(f"{name} ({g.n:,} accidents{'' if g.fitted else ', not fitted'})", g) for name, g in ordered]


def _message(group: Severity | Fouling) -> list[Block]:
    if not group.fitted:
        return [Note(f"Not fitted: {group.message or 'no reason was recorded'}")]
    return [Note(group.message)] if group.message else []


def _severity(fit: Severity) -> list[Block]:
    blocks = _message(fit)
    if fit.counts:
        blocks.append(_counts(fit))
    if fit.fitted:
        blocks.append(effects_figure(fit, "the log of the further units derailed"))
    if fit.first_derailed:
        blocks.append(_starts(fit))
    if fit.hurdle:
        blocks.append(effects_figure(fit.hurdle, "the logit of exactly one unit", "Exactly one unit derails"))
    if fit.fitted:
        blocks.append(coefficient_table(fit))
    if fit.hurdle:
        blocks.append(coefficient_table(fit.hurdle, "Coefficients of exactly one unit"))
    return blocks


def _fouling(group: Fouling) -> list[Block]:
    blocks = _message(group)
    if (fit := group.best_fit) is None:
        return blocks
    blocks += [_curve(group, curve) for curve in group.curves]
    if group.calibration:
        blocks.append(_calibration(group))
    return [*blocks, effects_figure(fit, f"the {group.best} of fouling"), coefficient_table(fit)]


def _counts(fit: Severity) -> Figure:
    counts = [cell.derailed for cell in fit.counts]
    labels = [f"{cell.derailed}{'+' if cell.or_more else ''}" for cell in fit.counts]
    hovers = [
        f"{label} derailed\nObserved {cell.observed:,}, expected {brief(cell.expected)}"
        for label, cell in zip(labels, fit.counts, strict=True)
    ]
    observed, expected = [cell.observed for cell in fit.counts], [cell.expected for cell in fit.counts]
    dots = {"color": charts.INK, "size": 5}
    traces = [
        charts.bars("Observed", counts, observed, marker={"color": "#9ccbec"}, hovertext=hovers),
        charts.scatter("Expected", "lines+markers", counts, expected, marker=dots, hovertext=hovers),
    ]
    every = -(1 + len(counts) // 12)  # Backwards, so that the last cell, "or more", keeps its tick.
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


def _starts(fit: Severity) -> Figure:
    parts = len(fit.first_derailed)
    middles = [(part + 0.5) / parts for part in range(parts)]
    hovers = [f"{share:.1%} of derailments" for share in fit.first_derailed]
    even = {"color": charts.GREY, "width": 1.5, "dash": "dash"}
    traces = [
        charts.bars("Fitted", middles, fit.first_derailed, marker={"color": "#9ccbec"}, hovertext=hovers),
        charts.scatter("Uniform", "lines", (0, 1), (1 / parts, 1 / parts), line=even),
    ]
    layout = {
        "xaxis": charts.axis("From the head to the tail", tickformat=".0%"),
        "yaxis": charts.axis("Share of derailments", tickformat=".0%", rangemode="tozero"),
    }
    caption = "A route-risk instance uses this if its train has first_derailed: fitted."
    return Figure("Where in the train derailments start", traces, layout, caption, half=True)


def _holdout(holdout: Holdout) -> list[Block]:
    if not (bands := holdout.by_speed):
        return [Note("No accident of the holdout table with a speed could be scored.")]
    labels, large = [f"{band_text(b)} km/h ({b.n:,})" for b in bands], f"{holdout.large} or more units"
    means = {"Predicted": [b.predicted_mean for b in bands], "Seen": [b.observed_mean for b in bands]}
    counts = {
        "Predicted": [b.predicted_large for b in bands],
        "Seen": [float(b.observed_large) for b in bands],
    }
    caption = "In brackets: the accidents in each band."
    return [
        paired_bars("Mean size, by speed", "Units derailed", labels, means, caption, half=True),
        paired_bars(f"Derailments of {large}, by speed", "Derailments", labels, counts, half=True),
    ]


def _curve(group: Fouling, curve: Curve) -> Figure:
    traces: list[Trace] = []
    for link in sorted(curve.probabilities, key=lambda link: link != group.best):
        chances = curve.probabilities[link]
        hovers = [
            f"{link}\n{curve.column} {brief(x)}: {p:.1%}" for x, p in zip(curve.values, chances, strict=True)
        ]
        name = f"{link} (best)" if link == group.best else link
        line = charts.stroke(len(traces))
        traces.append(charts.scatter(name, "lines", curve.values, chances, line=line, hovertext=hovers))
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
    dashed = {"color": charts.GREY, "width": 1, "dash": "dash"}
    traces = [
        charts.scatter("Perfect", "lines", (0, 1), (0, 1), line=dashed),
        charts.scatter("Bands of equal size", "markers", x, y, marker=charts.mark(0), hovertext=hovers),
    ]
    share = {"range": [-0.03, 1.03], "tickformat": ".0%"}
    layout = {"xaxis": charts.axis("Predicted", **share), "yaxis": charts.axis("Observed", **share)}
    return Figure("Observed against predicted fouling", traces, layout, half=True)
