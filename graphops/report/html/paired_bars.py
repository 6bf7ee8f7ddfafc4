"""Two figures side by side, for each of some rows."""

from collections.abc import Mapping, Sequence

from graphops.report.html import charts
from graphops.report.html.blocks import Figure
from graphops.report.html.charts import brief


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
