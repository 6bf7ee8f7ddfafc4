"""The figures of the HTML report of `crossing-invest`: the map, what money buys, and the upgrades."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from graphops.kinds.crossings.inventory import Inventory, Selection, read_inventory
from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Note, PageSection, Trace
from graphops.report.html.charts import brief
from graphops.report.html.regression import (
    coefficient_table,
    details_without_coefficients,
    effects_figure,
    paired_bars,
)
from graphops.report.plain import counted, number_text
from graphops.schema.crossings.instance import CrossingInvest
from graphops.schema.crossings.result import CollisionFigures, CrossingInvestResult, HistoryFit, RankedUpgrade
from graphops.schema.crossings.rows import Crossing
from graphops.schema.terms import column_name

_MOST_CROSSINGS = 15
_MOST_STEPS = 20
_GRID = 1500
"""Crossings that stay as they are show the network. One is drawn in each cell of a grid so wide."""


def sections(instance: CrossingInvest, result: CrossingInvestResult, summary: Summary) -> list[PageSection]:
    """Draw what follows the summary on the page."""
    history = _history(instance, result.history) if result.history else []
    if result.history:
        instance = instance.with_rates([row.collisions_per_year for row in result.history.crossings])
    inventory = read_inventory(instance)
    crossings = inventory.table.crossing.tolist()
    taken = [result.plan[c].system == s for c, s in zip(crossings, inventory.system, strict=True)]
    plan = np.flatnonzero(taken)
    collisions = [_in_all(result), _by_crossing(instance, inventory, plan)]
    curve = _frontier(instance, result) if result.frontier else _step_by_step(inventory, plan, result)
    return [
        PageSection("Where the upgrades are", _upgrade_map(instance, result)),
        PageSection("What money buys", [_against_budget(instance, result, curve)]),
        PageSection("Collisions before and after", collisions),
        PageSection("Upgrades", _upgrades(result)),
        PageSection("Rates from the history", history),
        details_without_coefficients(summary),
    ]


def _history(instance: CrossingInvest, fit: HistoryFit) -> list[Block]:
    assert instance.history
    counts = np.array([crossing.collisions for crossing in instance.crossings], dtype=float)
    rates = np.array([row.collisions_per_year for row in fit.crossings])
    groups = {
        f"{count} or more" if count == 3 else f"{count}": np.minimum(counts, 3) == count for count in range(4)
    }
    groups = {f"{label}, at {rows.sum():,}": rows for label, rows in groups.items() if rows.any()}
    raw = [float(counts[rows].mean() / instance.history.years) for rows in groups.values()]
    estimated = [float(rates[rows].mean()) for rows in groups.values()]
    caption = (
        "Crossings by the collisions counted there. One with none was partly lucky and one with many partly "
        "unlucky, so each count is drawn towards what is typical of like crossings."
    )
    series = {"Raw count": raw, "Estimate": estimated}
    title, labels = "Raw counts against estimates", list(groups)
    bars = paired_bars(title, "Mean collisions a year", labels, series, caption, half=True)
    return [bars, effects_figure(fit, "the log of the collisions"), coefficient_table(fit)]


def _by_quantile(instance: CrossingInvest, result: CrossingInvestResult) -> bool:
    return instance.objective == "quantile" and bool(result.frontier)


def _plans(
    instance: CrossingInvest,
    result: CrossingInvestResult,
    name: str,
    plans: Sequence[tuple[float, CollisionFigures | CrossingInvestResult]],
    marker: dict[str, Any],
) -> Trace:
    by_quantile = _by_quantile(instance, result)
    risks = [plan.quantile.exact if by_quantile else plan.expected_collisions for _, plan in plans]
    hovers = [
        f"Spent {number_text(plan.cost)}\nExpected collisions {brief(plan.expected_collisions)}\n"
        f"Probability of any {brief(plan.collision_probability)}\n"
        f"At most {plan.quantile.exact:,}, with {_level(result)} confidence"
        for _, plan in plans
    ]
    money = (amount for amount, _ in plans)
    return charts.scatter(name, "markers", money, risks, marker=marker, hovertext=hovers, cliponaxis=False)


def _frontier(instance: CrossingInvest, result: CrossingInvestResult) -> Trace:
    points = [(point.budget, point) for point in result.frontier]
    trace = _plans(instance, result, "Best plan found for each budget", points, charts.mark(0, 7))
    return trace | {"mode": "lines+markers", "line": charts.stroke(0)}


def _step_by_step(inventory: Inventory, plan: Selection, result: CrossingInvestResult) -> Trace:
    """With no frontier: what the plan's own upgrades achieve, as they are made in their ranked order."""
    rows = {protection.crossing: row for row, protection in enumerate(result.plan)}
    order = [rows[upgrade.crossing] for upgrade in result.upgrades]
    spent, expected, hovers = [], [], []
    for made in sorted({round(len(order) * step / _MOST_STEPS) for step in range(_MOST_STEPS + 1)}):
        partial = inventory.table.first.copy()
        partial[order[:made]] = plan[order[:made]]
        spent.append(sum(upgrade.cost for upgrade in result.upgrades[:made]))
        expected.append(float(inventory.runs @ -np.expm1(-inventory.by_train(inventory.hazard, partial))))
        hovers.append(
            f"{counted(made, 'upgrade')} for {number_text(spent[-1])}\nExpected {brief(expected[-1])}"
        )
    style = {"line": charts.stroke(0), "marker": charts.mark(0, 7), "hovertext": hovers}
    return charts.scatter("This plan's upgrades, best value first", "lines+markers", spent, expected, **style)


def _against_budget(instance: CrossingInvest, result: CrossingInvestResult, curve: Trace) -> Figure:
    money = result.budget if result.frontier else result.cost
    traces = [
        curve,
        _plans(instance, result, "Do nothing", [(0.0, result.do_nothing)], charts.AS_GIVEN),
        _plans(instance, result, "This plan", [(money, result)], charts.CHOSEN),
    ]
    risk = f"Collisions, at {_level(result)} confidence" if _by_quantile(instance, result) else None
    layout = {
        "xaxis": charts.axis("Budget", rangemode="tozero"),
        "yaxis": charts.axis(risk or "Expected collisions", rangemode="tozero"),
    }
    caption = "The line between two budgets only guides the eye."
    if not result.frontier:
        caption = (
            "A smaller budget may be better spent otherwise: --frontier 10 finds the best plan for each."
        )
    return Figure("Risk against budget", traces, layout, caption)


def _level(result: CrossingInvestResult) -> str:
    return f"{100 * result.confidence:.10g}%"


def _in_all(result: CrossingInvestResult) -> Figure:
    plans: Sequence[CollisionFigures | CrossingInvestResult] = (result.do_nothing, result)
    labels = ["Expected"]
    before, after = ([plan.expected_collisions] for plan in plans)
    # Where collisions are rare the quantile is 0 or 1, which would only flatten the other bars.
    if before[0] >= 0.1:
        labels.append(f"At most, {_level(result)} sure")
        before.append(result.do_nothing.quantile.exact)
        after.append(result.quantile.exact)
    return paired_bars("All crossings together", "Collisions", labels, {"Before": before, "After": after})


def _by_crossing(instance: CrossingInvest, inventory: Inventory, plan: Selection) -> Figure:
    expected = inventory.by_option(-np.expm1(-inventory.hazard))
    before, after = expected[inventory.table.first], expected[plan]
    worst = np.argsort(-before, kind="stable")[:_MOST_CROSSINGS]
    labels = [instance.crossings[row].id for row in worst]
    shown, every = len(labels), len(before)
    title = "Each crossing" if shown == every else f"The {shown} worst of {every:,} crossings"
    series = {"Before": before[worst].tolist(), "After": after[worst].tolist()}
    return paired_bars(title, "Expected collisions", labels, series, "Each crossing is taken alone.")


def _upgrades(result: CrossingInvestResult) -> list[Block]:
    if not result.upgrades:
        return [Note("The plan changes nothing.")]
    unit = 10 ** (3 * int(np.log10(max(1.0, *(upgrade.cost for upgrade in result.upgrades))) // 3))
    avoided, value = [], []
    for upgrade in result.upgrades:
        label = f"{upgrade.crossing}: {upgrade.system}"
        hover = f"{upgrade.crossing}: {_change_text(upgrade)}"
        avoided.append((label, upgrade.collisions_avoided, hover))
        if upgrade.benefit_cost_ratio is not None:
            value.append((label, upgrade.benefit_cost_ratio, hover))
        elif upgrade.avoided_per_cost is not None:
            value.append((label, upgrade.avoided_per_cost * unit, hover))
    avoided.sort(key=lambda row: -row[1])
    blocks: list[Block] = [charts.ranking("Greatest effect first", "Collisions avoided", avoided, half=True)]
    if value:
        free = "" if len(value) == len(avoided) else "Free upgrades are left out."
        measure = "Benefit / cost" if result.benefit_cost else f"Collisions avoided for each {unit:,} spent"
        blocks.insert(0, charts.ranking("Best value first", measure, value, free, half=True))
    return blocks


def _upgrade_map(instance: CrossingInvest, result: CrossingInvestResult) -> list[Block]:
    """Draw the upgrades on a map, if any crossing has coordinates."""
    places = {c.id: (c.lon, c.lat) for c in instance.crossings if c.lat is not None and c.lon is not None}
    if not places:
        return []
    east, north = zip(*places.values(), strict=True)
    cell = max(max(east) - min(east), max(north) - min(north), 1e-6) / _GRID
    changed = {upgrade.crossing for upgrade in result.upgrades}
    others = {(x // cell, y // cell): (x, y) for name, (x, y) in places.items() if name not in changed}
    pale = {"color": charts.PALE, "size": 3 if len(places) > 200 else 7}
    xs, ys = [x for x, _ in others.values()], [y for _, y in others.values()]
    traces = [charts.scatter("No change", "markers", xs, ys, marker=pale, hoverinfo="skip")]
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
    return [Figure("Map of the upgrades", traces, layout, caption, height=560)]


def _hover(crossing: Crossing, upgrade: RankedUpgrade) -> str:
    further = (crossing.model_extra or {}).items()
    name = next((f": {cell}" for column, cell in further if column_name(column) in ("location", "name")), "")
    return f"{crossing.id}{name}\n{_change_text(upgrade)}"


def _change_text(upgrade: RankedUpgrade) -> str:
    worth = f"Costs {number_text(upgrade.cost)}, avoids {brief(upgrade.collisions_avoided)}"
    return f"{upgrade.installed} → {upgrade.system}\n{worth}"
