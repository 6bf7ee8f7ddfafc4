"""The lots that travel differently, after a re-plan or around works, and why."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Indices
from graphops.kinds.network.model import Plan
from graphops.kinds.network.report.columns import Columns, joined, sheet
from graphops.kinds.network.report.view import PlanView, Ride, Rides, arrival_of
from graphops.report.content import Sheet
from graphops.schema.network.window import NetworkWindowResult

CAUSES = {
    "own_train": "its own train",
    "missed_connection": "a missed connection",
    "made_room": "room made for another lot",
    "improved": "a better itinerary",
    "not_loaded": "being left behind",
    "order_changed": "a change of its order",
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
    """List the changed lots: first those that no longer get there, then those that lose most time."""
    result = view.result
    if isinstance(result, NetworkWindowResult):
        changed = _around_works(view, result)
    else:
        was = {old.id: old.status for old in result.replan.old_plan} if result.replan else {}
        changed = [
            LotChange(
                lot=view.lot_rows[change.id],
                old_legs=change.old_legs,
                old_status=was.get(change.id),
                old_arrival=change.old_arrival,
                cause=change.cause,
                train=change.train,
                why=change.detail,
            )
            for change in result.changes
        ]
    # Parts that travel together share a row, and changed alike.
    changed = list({change.lot: change for change in changed}.values())
    return sorted(
        changed, key=lambda c: (arrival_of(view.lots[c.lot][1]) is not None, -(_lost(view, c) or 0))
    )


def _around_works(view: PlanView, result: NetworkWindowResult) -> list[LotChange]:
    closed, changed = set(result.legs_stopped), []
    for change in result.changed_cargo:
        old_legs = change.legs_before or ()
        hit = next((view.train[view.timetable.row_of[leg]] for leg in old_legs if leg in closed), None)
        changed.append(
            LotChange(
                lot=view.lot_rows[change.id],
                old_legs=old_legs,
                old_status="refused" if change.legs_before is None else None,
                old_arrival=change.arrival_before,
                cause="works" if hit else "knock_on",
                train=hit,
                why=f"the works stop train {hit}" if hit else "other lots have moved",
            )
        )
    return changed


def _lost(view: PlanView, change: LotChange) -> float | None:
    arrival = arrival_of(view.lots[change.lot][1])
    return None if arrival is None or change.old_arrival is None else arrival - change.old_arrival


def old_rides(view: PlanView, itineraries: Iterable[Sequence[str]]) -> list[list[Ride]]:
    """List the rides of each old itinerary, without any legs that the timetable has since lost."""
    row_of = view.timetable.row_of
    plan = Plan.of([row_of[leg] for leg in legs if leg in row_of] for legs in itineraries)
    return Rides.of(plan, view.timetable).listed()


def in_words(view: PlanView, changed: Sequence[LotChange], *, brief: bool = False) -> list[tuple[str, str]]:
    """Word each old itinerary and the new, as in `1621 to Brașov, 1745 to Cluj`.

    With `brief`, give only their trains, and where they end if that is short of the destination.
    """
    legs, stations = view.instance.legs, view.stations

    def words(rides: list[Ride], status: str | None, destination: str) -> str:
        if not rides:
            return "refused" if status == "refused" else "waits"
        end = legs[rides[-1][1]].to
        if brief:
            trains = ", ".join(view.train[first] for first, _ in rides)
            short_of_it = "; stranded at " if status == "stranded" else " to "
            return trains if end == destination else trains + short_of_it + stations[end]
        trains = ", ".join(f"{view.train[first]} to {stations[legs[last].to]}" for first, last in rides)
        if status == "stranded":
            return f"{trains}; stranded there"
        return trains if end == destination else f"{trains}; on in the next plan"

    new_rides, pairs = Rides.of(view.plan.select(_rows(changed)), view.timetable).listed(), []
    for change, old, new in zip(
        changed, old_rides(view, (each.old_legs for each in changed)), new_rides, strict=True
    ):
        lot, plan = view.lots[change.lot]
        was = words(old, change.old_status, lot.destination)
        pairs.append((was, words(new, plan.status, lot.destination)))
    return pairs


def _rows(changed: Sequence[LotChange]) -> Indices:
    return np.array([change.lot for change in changed], np.intp)


def was_estimate(view: PlanView, change: LotChange) -> bool:
    """Whether the old plan gave the lot only an estimate of its arrival."""
    if change.old_status is None:
        return change.old_arrival is not None and change.old_arrival >= view.timetable.horizon
    return change.old_status in ("en_route", "waiting")


def old_and_new_arrival(view: PlanView, change: LotChange) -> tuple[str, str, str]:
    """Word the old arrival, the new one, and the time lost or gained."""
    plan = view.lots[change.lot][1]
    old = view.worded_arrival(change.old_arrival, is_estimate=was_estimate(view, change))
    return old, view.arrival(plan), shift(view, _lost(view, change), is_estimate=plan.arrival is None)


def shift(view: PlanView, lost: float | None, *, is_estimate: bool) -> str:
    """Word how far an arrival has moved, as in `+4 h 10 min`. An estimate promises no gain."""
    if not lost or (is_estimate and lost < 0):
        return ""
    return f"{'+' if lost > 0 else '-'}{view.times.length(abs(lost))}{' or more' if is_estimate else ''}"


def changes(view: PlanView) -> Sheet:
    """Make a table with one row for each changed lot."""
    changed = changed_lots(view)
    rows, itineraries = _rows(changed), in_words(view, changed)
    origin, destination = view.orders.origin[rows], view.orders.destination[rows]
    plans = [view.result.cargo[change.lot] for change in changed]
    columns: Columns = {
        "cargo": view.lot_ids[rows],
        "origin": view.node_ids[origin],
        "origin_name": view.names[origin],
        "destination": view.node_ids[destination],
        "destination_name": view.names[destination],
        "status": [plan.status for plan in plans],
        "cause": [change.cause for change in changed],
        "train": [change.train for change in changed],
        "why": [change.why for change in changed],
        "old_itinerary": [old for old, _ in itineraries],
        "new_itinerary": [new for _, new in itineraries],
        "old_arrival": view.clock([change.old_arrival for change in changed]),
        "new_arrival": view.clock([arrival_of(plan) for plan in plans]),
        "lateness": view.lateness(plan.lateness for plan in plans),
        "old_legs": joined(">", (change.old_legs for change in changed)),
        "new_legs": joined(">", (plan.legs for plan in plans)),
        "old_is_estimate": [was_estimate(view, change) for change in changed],
        "new_is_estimate": [plan.expected_arrival is not None for plan in plans],
    }
    return sheet("changes", view.with_own_columns(columns, rows))
