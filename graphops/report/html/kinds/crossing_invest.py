"""The pictures of an investment in level crossings."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from graphops.crossings.inventory import read_inventory
from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Note, Section, Trace, details
from graphops.report.html.charts import brief
from graphops.report.plain import number_text
from graphops.schema.crossing_invest import CrossingInvest
from graphops.schema.crossing_invest_result import CrossingInvestResult, Figures

_BEFORE, _AFTER = charts.hatched(charts.GREY), {"color": charts.BLUE}
_MOST_CROSSINGS = 15


def sections(instance: CrossingInvest, result: CrossingInvestResult, summary: Summary) -> list[Section]:
    return [
        Section("What money buys", [_against_budget(instance, result)]),
        Section("Collisions before and after", [_in_all(result), _by_crossing(instance, result)]),
        Section("Upgrades", _upgrades(result)),
        details(summary),
    ]


def _against_budget(instance: CrossingInvest, result: CrossingInvestResult) -> Figure:
    by_quantile, level = instance.objective == "quantile", _level(result)

    def points(
        name: str, mode: str, plans: Sequence[tuple[float, Figures | CrossingInvestResult]], **style: Any
    ) -> Trace:
        risks = [plan.quantile.exact if by_quantile else plan.expected_collisions for _, plan in plans]
        hovers = [
            f"Budget {number_text(budget)}, spent {number_text(plan.cost)}\n"
            f"Expected collisions {brief(plan.expected_collisions)}\n"
            f"Probability of any {brief(plan.collision_probability)}\n"
            f"At most {plan.quantile.exact:,}, with {level} confidence"
            for budget, plan in plans
        ]
        return charts.scatter(
            name, mode, (budget for budget, _ in plans), risks, hovertext=hovers, cliponaxis=False, **style
        )

    frontier = [(point.budget, point) for point in result.frontier]
    traces = [
        points(
            "Best plan found for each budget",
            "lines+markers",
            frontier,
            line=charts.stroke(0),
            marker=charts.mark(0, 7),
        ),
        points(
            "Do nothing",
            "markers",
            [(0.0, result.do_nothing)],
            marker={"color": charts.INK, "symbol": "square", "size": 11},
        ),
        points(
            "This plan",
            "markers",
            [(result.budget, result)],
            marker={"color": charts.RED, "symbol": "star", "size": 17},
        ),
    ]
    risk = f"Collisions, at {level} confidence" if by_quantile else "Expected collisions"
    layout = {
        "xaxis": charts.axis("Budget", rangemode="tozero"),
        "yaxis": charts.axis(risk, rangemode="tozero"),
    }
    caption = (
        "The line between two budgets only guides the eye."
        if frontier
        else "Run with --frontier 10 for the whole curve."
    )
    return Figure("Risk against budget", traces, layout, caption)


def _level(result: CrossingInvestResult) -> str:
    return f"{100 * result.confidence:.10g}%"


def _pairs(labels: Sequence[str], before: Sequence[float], after: Sequence[float]) -> list[Trace]:
    return [
        charts.bars(
            name,
            values,
            range(len(values)),
            orientation="h",
            marker=marker,
            text=list(map(brief, values)),
            textposition="outside",
            constraintext="none",
            hovertext=[
                f"{label}\n{name}: {brief(value)}" for label, value in zip(labels, values, strict=True)
            ],
        )
        for name, values, marker in (("Before", before, _BEFORE), ("After", after, _AFTER))
    ]


def _in_all(result: CrossingInvestResult) -> Figure:
    plans: Sequence[Figures | CrossingInvestResult] = (result.do_nothing, result)
    labels = ["Expected"]
    before, after = ([plan.expected_collisions] for plan in plans)
    # Where collisions are rare the quantile is 0 or 1, which would only flatten the other bars.
    if before[0] >= 0.1:
        labels.append(f"At most, {_level(result)} sure")
        before.append(result.do_nothing.quantile.exact)
        after.append(result.quantile.exact)
    layout = {
        "xaxis": charts.axis("Collisions", range=[0, 1.15 * max(*before, *after) or 1]),
        "yaxis": charts.rows_axis(labels),
    }
    return Figure(
        "All crossings together", _pairs(labels, before, after), layout, height=110 + 50 * len(labels)
    )


def _by_crossing(instance: CrossingInvest, result: CrossingInvestResult) -> Figure:
    inventory = read_inventory(instance)
    expected = inventory.by_option(-np.expm1(-inventory.hazard))
    chosen = [
        option
        for option, crossing in enumerate(inventory.menu.crossing.tolist())
        if inventory.system[option] == result.plan[crossing].system
    ]
    before, after = expected[inventory.menu.first], expected[chosen]
    worst = np.argsort(-before, kind="stable")[:_MOST_CROSSINGS]
    labels = [instance.crossings[row].id for row in worst]
    most = float(max(before.max(), after.max()))
    layout = {
        "xaxis": charts.axis("Expected collisions", range=[0, 1.15 * most or 1]),
        "yaxis": charts.rows_axis(labels),
    }
    title = (
        "Each crossing"
        if len(labels) == len(before)
        else f"The {len(labels)} worst of {len(before):,} crossings"
    )
    traces = _pairs(labels, before[worst].tolist(), after[worst].tolist())
    return Figure(title, traces, layout, "Each crossing is taken alone.", charts.rows_height(len(labels), 36))


def _upgrades(result: CrossingInvestResult) -> list[Block]:
    if not result.upgrades:
        return [Note("The plan changes nothing.")]
    unit = 10 ** (3 * int(np.log10(max(1.0, *(upgrade.cost for upgrade in result.upgrades))) // 3))
    avoided, value = [], []
    for upgrade in result.upgrades:
        label = f"{upgrade.crossing}: {upgrade.system}"
        hover = (
            f"{upgrade.crossing}: {upgrade.installed} → {upgrade.system}\n"
            f"Costs {number_text(upgrade.cost)}, avoids {brief(upgrade.collisions_avoided)}"
        )
        avoided.append((label, upgrade.collisions_avoided, hover))
        if upgrade.avoided_per_cost is not None:
            value.append((label, upgrade.avoided_per_cost * unit, hover))
    avoided.sort(key=lambda row: -row[1])
    blocks: list[Block] = [charts.ranking("Greatest effect first", "Collisions avoided", avoided, half=True)]
    if value:
        free = "" if len(value) == len(avoided) else "Free upgrades are left out."
        measure = f"Collisions avoided for each {unit:,} spent"
        blocks.insert(0, charts.ranking("Best value first", measure, value, free, half=True))
    return blocks
