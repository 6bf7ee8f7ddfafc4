"""The summary and the tables of `side-collision`, apart from its figures, which load the HTML libraries."""

from graphops.report.content import Sheet, Summary
from graphops.schema.risk.side_collision import SideCollision, SideCollisionResult, SwitchRisk, TrainRisk


def summary(instance: SideCollision, result: SideCollisionResult) -> Summary:
    """Sum up the risk of each switch and train for the terminal."""
    runs = sum(train.count for train in result.trains)
    switches = [
        (switch.id, switch.passages, switch.collisions_avoided, f"{switch.share:.1%}")
        for switch in result.switches
        if not switch.isolated
    ]
    trains = [
        (train.id, train.count, train.probability, train.expected_collisions)
        for train in sorted(result.trains, key=lambda train: -train.expected_collisions)
    ]
    sheets = [
        Sheet("Switches to isolate, best first", ("switch", "passages", "avoided", "share"), switches),
        Sheet("Trains, riskiest first", ("train", "runs", "one run", "expected"), trains),
    ]
    return Summary(
        f"The probability of a side collision is {result.probability:.4g} over {runs:,} train run(s).",
        [
            ("Expected collisions", result.expected_collisions),
            ("Switches isolated", f"{len(result.switches) - len(switches)} of {len(result.switches)}"),
        ],
        [sheet for sheet in sheets if sheet.rows],
    )


def tables(instance: SideCollision, result: SideCollisionResult) -> list[Sheet]:
    """Make the tables that `--csv` writes."""
    return [
        Sheet("train_risk", list(TrainRisk.model_fields), [list(dict(r).values()) for r in result.trains]),
        Sheet(
            "switch_risk", list(SwitchRisk.model_fields), [list(dict(r).values()) for r in result.switches]
        ),
    ]
