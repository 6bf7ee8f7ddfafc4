"""The lots that travel differently, after a re-plan or around works, and why."""

from collections.abc import Sequence
from typing import NamedTuple

from graphops.report.cargo.view import PlanView, Ride, arrival_of
from graphops.report.content import Cell, Sheet
from graphops.schema.network_window import NetworkWindowResult

CAUSES = {
    "own_train": "its own train",
    "missed_connection": "a missed connection",
    "made_room": "room made for another lot",
    "improved": "a better itinerary",
    "works": "a train that the works stop",
    "knock_on": "the changes of other lots",
}
CHANGE_COLUMNS = ("Lot", "From", "Was", "Is now", "Arrives", "Why")


class LotChange(NamedTuple):
    """A lot's earlier itinerary, and what ended it."""

    lot: int
    old_legs: Sequence[str] | None
    """None if it was refused."""
    old_arrival: float | None
    cause: str
    train: str | None
    why: str


def changed_lots(view: PlanView) -> list[LotChange]:
    """Those that no longer get there first, then those that lose most time."""
    result = view.result
    if isinstance(result, NetworkWindowResult):
        changed = _around_works(view, result)
    else:
        changed = [
            LotChange(view.lot_rows[c.id], c.old_legs, c.old_arrival, c.cause, c.train, c.detail)
            for c in result.changes
        ]
    return sorted(
        changed, key=lambda c: (arrival_of(view.lots[c.lot][1]) is not None, -(_lost(view, c) or 0))
    )


def _around_works(view: PlanView, result: NetworkWindowResult) -> list[LotChange]:
    closed, changed = set(result.closed_legs), []
    for change in result.changed_cargo:
        hit = next(
            (view.train(view.leg_rows[leg]) for leg in change.legs_before or () if leg in closed), None
        )
        cause, why = (
            ("works", f"the works stop train {hit}") if hit else ("knock_on", "other lots have moved")
        )
        changed.append(
            LotChange(view.lot_rows[change.id], change.legs_before, change.arrival_before, cause, hit, why)
        )
    return changed


def _lost(view: PlanView, change: LotChange) -> float | None:
    arrival = arrival_of(view.lots[change.lot][1])
    return None if arrival is None or change.old_arrival is None else arrival - change.old_arrival


def in_words(view: PlanView, change: LotChange) -> tuple[str, str]:
    """The old itinerary and the new."""

    def words(rides: Sequence[Ride], status: str) -> str:
        if not rides:
            return "refused" if status == "refused" else "waits at its origin"
        return view.itinerary(rides) + (", stranded there" if status == "stranded" else "")

    old = words(view.rides_on(change.old_legs or ()), "refused" if change.old_legs is None else "planned")
    return old, words(view.rides[change.lot], view.lots[change.lot][1].status)


def change_cells(view: PlanView, change: LotChange) -> tuple[Cell, ...]:
    """A row under `CHANGE_COLUMNS`."""
    lot, plan = view.lots[change.lot]
    arrives = view.arrival(plan)
    if lost := _lost(view, change):
        arrives += f", {view.times.length(abs(lost))} {'later' if lost > 0 else 'sooner'}"
    if plan.lateness:
        arrives += f"; {view.times.length(plan.lateness)} late"
    return lot.id, view.station(lot.origin), *in_words(view, change), arrives, change.why


def changes(view: PlanView) -> Sheet:
    """One row for each changed lot."""
    rows = []
    for change in changed_lots(view):
        lot, plan = view.lots[change.lot]
        rows.append(
            (
                lot.id,
                *(
                    name
                    for node in (lot.origin, lot.destination)
                    for name in (node, view.names.get(node, node))
                ),
                plan.status,
                change.cause,
                change.train,
                change.why,
                *in_words(view, change),
                *map(view.times.full, (change.old_arrival, arrival_of(plan))),
                view.instance.span(plan.lateness) if plan.lateness else None,
                ">".join(change.old_legs or ()),
                ">".join(plan.legs),
            )
        )
    columns = (
        "cargo origin origin_name destination destination_name status cause train why "
        "old_itinerary new_itinerary old_arrival new_arrival lateness old_legs new_legs"
    )
    return Sheet("changes", columns.split(), rows)
