"""The pictures of side collisions at switches."""

from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Note, PageSection, ViewMenu, details
from graphops.report.html.charts import brief
from graphops.schema.risk.side_collision import PassingTrain, SideCollision, SideCollisionResult, Switch

_MOST_TRAINS = 50


def sections(instance: SideCollision, result: SideCollisionResult, summary: Summary) -> list[PageSection]:
    """Draw what follows the summary on the page."""
    if not result.expected_collisions:
        why = "No train runs a risk at any switch, so there is nothing to rank."
        return [PageSection("Where the risk lies", [Note(why)]), details(summary)]
    switches = [
        (s.id, s.collisions_avoided, f"{s.id}\n{s.share:.1%} of the risk, in {s.passages:,} passages")
        for s in result.switches
        if not s.isolated
    ]
    riskiest = sorted(result.trains, key=lambda train: -train.expected_collisions)
    trains = [
        (t.id, t.expected_collisions, f"{t.id}\n{t.count:,} runs, {brief(t.probability)} each")
        for t in riskiest
    ]
    ranked: list[Block] = [
        charts.ranking(
            "Switches, by what isolating each would save", "Collisions avoided", switches, half=True
        ),
        charts.ranking("Trains, over all their runs", "Expected collisions", trains, half=True),
    ]
    given, known = {train.id: train for train in instance.trains}, {s.id: s for s in instance.switches}
    views = [(t.id, [_along_route(instance, given[t.id], known)]) for t in riskiest[:_MOST_TRAINS]]
    label = "Train" if len(riskiest) <= _MOST_TRAINS else f"Train (the {_MOST_TRAINS} at most risk)"
    return [
        PageSection("Where the risk lies", ranked),
        PageSection("Along a route", [ViewMenu(label, views)]),
        details(summary),
    ]


def _along_route(instance: SideCollision, train: PassingTrain, switches: dict[str, Switch]) -> Figure:
    route = [switches[name] for name in train.route]
    chances = [instance.passage_probability(train, switch) for switch in route]
    texts = ["isolated" if s.isolated else brief(chance) for s, chance in zip(route, chances, strict=True)]
    hovers = [f"{switch.id}\n{switch.shunting_rate:g} shunting movements an hour" for switch in route]
    trace = charts.row_bars("Probability", chances, texts, hovers)
    layout = {
        "xaxis": charts.axis(
            "Probability of a collision, for one run", range=[0, 1.15 * max(chances, default=0) or 1]
        ),
        "yaxis": charts.rows_axis(train.route),
    }
    title = f"{train.id}, {train.length:,g} m long at {train.speed:g} km/h"
    return Figure(title, [trace], layout, "Switches in the order passed.", charts.rows_height(len(route)))
