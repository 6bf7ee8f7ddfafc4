"""The map of a plan's upgrades."""

import math
from collections import defaultdict

from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Trace
from graphops.report.html.charts import brief
from graphops.report.plain import counted, number_text
from graphops.schema.crossings.instance import CrossingInvest
from graphops.schema.crossings.result import CrossingInvestResult, RankedUpgrade
from graphops.schema.crossings.rows import Crossing
from graphops.schema.terms import column_name

_GRID = 1500
"""Crossings that stay as they are show the network. One is drawn in each cell of a grid so wide."""


def upgrade_map(instance: CrossingInvest, result: CrossingInvestResult) -> list[Block]:
    """Nothing, if no crossing has coordinates."""
    places = {c.id: (c.lon, c.lat) for c in instance.crossings if c.lat is not None and c.lon is not None}
    if not places:
        return []
    east, north = zip(*places.values(), strict=True)
    cell = max(max(east) - min(east), max(north) - min(north), 1e-6) / _GRID
    changed = {upgrade.crossing for upgrade in result.upgrades}
    others = {(x // cell, y // cell): (x, y) for name, (x, y) in places.items() if name not in changed}
    size = 3 if len(places) > 200 else 7
    traces: list[Trace] = [
        charts.scatter(
            "No change",
            "markers",
            (x for x, _ in others.values()),
            (y for _, y in others.values()),
            marker={"color": charts.PALE, "size": size},
            hoverinfo="skip",
        )
    ]
    by_system: dict[str, list[RankedUpgrade]] = defaultdict(list)
    for upgrade in result.upgrades:
        if upgrade.crossing in places:
            by_system[upgrade.system].append(upgrade)
    crossings = {crossing.id: crossing for crossing in instance.crossings}
    # The commonest first, so that it does not cover the others.
    for series, (system, upgrades) in enumerate(sorted(by_system.items(), key=lambda pair: -len(pair[1]))):
        x, y = zip(*(places[upgrade.crossing] for upgrade in upgrades), strict=True)
        hovers = [_hover(crossings[upgrade.crossing], upgrade) for upgrade in upgrades]
        marker = charts.mark(series, 5 if len(changed) > 200 else 11)
        traces.append(
            charts.scatter(f"{system} ({len(upgrades):,})", "markers", x, y, marker=marker, hovertext=hovers)
        )
    # A degree of latitude is longer than one of longitude by this factor, at the middle of the map.
    stretch = 1 / max(math.cos(math.radians((min(north) + max(north)) / 2)), 0.05)
    layout = {
        "xaxis": charts.axis("Longitude", zeroline=False),
        "yaxis": charts.axis("Latitude", zeroline=False, scaleanchor="x", scaleratio=stretch),
        "showlegend": True,
        "legend": {"y": -0.12, "yanchor": "top", "itemsizing": "constant"},
    }
    caption = "Drag to zoom in, and double-click to zoom out."
    if unplaced := len(changed - places.keys()):
        caption += f" Not shown, for want of coordinates: {counted(unplaced, 'upgrade')}."
    return [Figure("Map of the upgrades", traces, layout, caption, 560)]


def _hover(crossing: Crossing, upgrade: RankedUpgrade) -> str:
    further = (crossing.model_extra or {}).items()
    name = next((f": {cell}" for column, cell in further if column_name(column) in ("location", "name")), "")
    return (
        f"{crossing.id}{name}\n{upgrade.installed} → {upgrade.system}\n"
        f"Costs {number_text(upgrade.cost)}, avoids {brief(upgrade.collisions_avoided)}"
    )
