"""The lots that travel differently, after a re-plan or around works, and why."""

from collections.abc import Sequence
from typing import NamedTuple

from graphops.kinds.network.report.view import PlanView, Ride, arrival_of
from graphops.report.content import Sheet
from graphops.schema.network.window import NetworkWindowResult

CAUSES = {
    "own_train": "its own train",
    "missed_connection": "a missed connection",
    "made_room": "room made for another lot",
    "improved": "a better itinerary",
    "works": "a train that the works stop",
    "knock_on": "the changes of other lots",
}


class LotChange(NamedTuple):
    """A lot's earlier itinerary, and what ended it."""

    lot: int
    old_legs: Sequence[str]
    old_status: str | None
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
        was = {old.id: old.status for old in result.replan.old_plan} if result.replan else {}
        changed = [
            LotChange(
                view.lot_rows[c.id], c.old_legs, was.get(c.id), c.old_arrival, c.cause, c.train, c.detail
            )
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
        old = change.legs_before or (), "refused" if change.legs_before is None else None
        changed.append(LotChange(view.lot_rows[change.id], *old, change.arrival_before, cause, hit, why))
    return changed


def _lost(view: PlanView, change: LotChange) -> float | None:
    arrival = arrival_of(view.lots[change.lot][1])
    return None if arrival is None or change.old_arrival is None else arrival - change.old_arrival


def in_words(view: PlanView, change: LotChange, *, brief: bool = False) -> tuple[str, str]:
    """The old itinerary and the new; if `brief`, only their trains, and where they end short."""
    lot, plan = view.lots[change.lot]

    def words(rides: Sequence[Ride], status: str | None) -> str:
        if not rides:
            return "refused" if status == "refused" else "waits"
        ends = view.legs[rides[-1].last].to
        if brief:
            short_of_it = "; stranded at " if status == "stranded" else " to "
            return view.train_numbers(rides) + (short_of_it + view.station(ends)) * (ends != lot.destination)
        if status == "stranded":
            return f"{view.itinerary(rides)}; stranded there"
        return view.itinerary(rides) + ("" if ends == lot.destination else "; on in the next plan")

    old = words(view.rides_on(change.old_legs), change.old_status)
    return old, words(view.rides[change.lot], plan.status)


def new_arrival(view: PlanView, change: LotChange) -> tuple[str, str]:
    """And the time lost or gained, as in `+4 h 10 min`."""
    lost = _lost(view, change)
    shift = f"{'+' if lost > 0 else '-'}{view.times.length(abs(lost))}" if lost else ""
    return view.arrival(view.lots[change.lot][1]), shift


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
                ">".join(change.old_legs),
                ">".join(plan.legs),
            )
        )
    columns = (
        "cargo origin origin_name destination destination_name status cause train why "
        "old_itinerary new_itinerary old_arrival new_arrival lateness old_legs new_legs"
    )
    return Sheet("changes", columns.split(), rows)
