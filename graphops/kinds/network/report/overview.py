"""How the day stands: the counts and means that lead a summary, and the lists of what needs attention."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple, assert_never

import numpy as np

from graphops.kinds.network.report.carry_over import carried_rows
from graphops.kinds.network.report.changes import CAUSES, changed_lots, in_words, new_arrival
from graphops.kinds.network.report.columns import joined, worded
from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Cell, Fact, Sheet
from graphops.report.plain import counted, number_text
from graphops.schema.network.events import Cancellation, CapacityChange, Delay
from graphops.schema.network.result import Bottleneck, CargoPlan, ScheduleResult

_LEFT_BEHIND = ("stranded", "refused", "waiting")
ListedRow = tuple[int, tuple[Cell, ...]]
"""The row of the lot or leg that it is about, and its cells."""


class LinkedTable(NamedTuple):
    """A table whose rows each start with a lot or a train, which a report turns into a link."""

    title: str
    columns: tuple[str, ...]
    rows: list[ListedRow]

    def sheet(self) -> Sheet:
        """Drop the links, for a terminal."""
        return Sheet(self.title, self.columns, [cells for _, cells in self.rows])


def standing(plan: CargoPlan) -> str:
    """`on time` or `late` if the lot is delivered; otherwise `under way` or `left behind`."""
    if plan.status == "delivered":
        return "late" if plan.lateness else "on time"
    return "under way" if plan.status == "en_route" else "left behind"


def tally(result: ScheduleResult) -> str:
    """Count the lots by their standing, always in one order, so that one day can be read against the last."""
    if not result.has_plan:
        return "There is no plan." if result.status == "infeasible" else "No plan was found."
    if not result.cargo:
        return "There is no cargo to plan."
    counts = Counter(map(standing, result.cargo))
    overdue = Counter(standing(plan) for plan in result.cargo if plan.lateness and plan.status != "delivered")
    parts = [
        f"{counts[word]:,} {word}" + (f" ({overdue[word]:,} running late)" if overdue[word] else "")
        for word in ("on time", "late", "under way", "left behind")
    ]
    return f"Of {counted(len(result.cargo), 'lot')}: {', '.join(parts)}."


def plan_facts(view: PlanView) -> Iterator[Fact]:
    """What is late or left, how the trains are used, and the journey of the average lot."""
    result, length = view.result, view.times.length
    if late := [plan.lateness for plan in result.cargo if plan.lateness]:
        yield (
            "Late by",
            length(late[0])
            if len(late) == 1
            else f"{length(fmean(late))} on average, {length(max(late))} at most",
        )
    statuses = Counter[str](plan.status for plan in result.cargo)
    if behind := [f"{statuses[status]:,} {status}" for status in _LEFT_BEHIND if statuses[status]]:
        yield "Left behind", ", ".join(behind)
    if result.refused and result.refused_bound is not None and result.refused_bound < result.refused:
        yield "Refusals proven necessary", result.refused_bound
    if carried := len(carried_rows(view)):
        yield "For the next plan", counted(carried, "lot")
    loaded = np.unique(view.timetable.train_of[view.plan.legs])
    yield "Trains with cargo", f"{len(loaded):,} of {len(view.timetable.trains):,}"
    planned = len(result.cargo) - statuses["refused"] - statuses["stranded"]
    if planned and (parts := result.components):
        times = ((parts.origin_wait, "at its origin"), (parts.moving, "moving"), (parts.dwell, "at stops"))
        yield "A lot's mean time", ", ".join(f"{length(total / planned)} {where}" for total, where in times)
        yield "Changes of train", f"{parts.transfers / planned:.2g} per lot"
        if parts.cost:
            yield "Mean cost of a lot", parts.cost / planned


def replan_facts(view: PlanView) -> Iterator[Fact]:
    """What happened to the trains, and what that did to the lots."""
    if view.result.replan is None:
        return
    events = list(_events(view))
    more = f"; and {len(events) - 4:,} earlier" if len(events) > 4 else ""
    yield "Events", "; ".join(events[-4:]) + more if events else "none"
    if works := view.result.replan.works:
        yield "Line closed", " to ".join(map(view.times.short, (works.start, works.end)))
    yield from cause_facts(view)
    if view.result.waived:
        yield "Limits waived", counted(view.result.waived, "lot")


def cause_facts(view: PlanView) -> Iterator[Fact]:
    """How many lots changed, for each cause."""
    if causes := Counter(change.cause for change in changed_lots(view)):
        yield "Changed by", ", ".join(f"{CAUSES[cause]}: {count:,}" for cause, count in causes.most_common())


def _events(view: PlanView) -> Iterator[str]:
    assert view.result.replan is not None
    for event in view.result.replan.events:
        what = f"train {event.trip}" if event.leg is None else f"leg {event.leg}"
        since = view.times.short(view.result.replan.now if event.at is None else event.at)
        for action in event.actions:
            match action:
                case Cancellation():
                    yield f"{what} cancelled from {since}"
                case Delay(duration):
                    yield f"{what} late by {view.times.length(duration)}"
                case CapacityChange("capacity", capacity):
                    yield f"{what} takes {number_text(capacity)} from {since}"
                case CapacityChange(column, figure):
                    limit = "no limit" if figure == float("inf") else number_text(figure)
                    yield f"{what} has {column} set to {limit} from {since}"
                case _:
                    assert_never(action)


def what_changed(view: PlanView) -> LinkedTable:
    """The lots that travel differently, each with its old and new trains and the cause; for a terminal."""
    changed = changed_lots(view)
    rows: list[ListedRow] = [
        (change.lot, (view.lot_ids[change.lot], *trains, *new_arrival(view, change), change.why))
        for change, trains in zip(changed, in_words(view, changed, brief=True), strict=True)
    ]
    return LinkedTable("Cargo that changed", ("Lot", "Was on", "Now on", "Arrives", "Shift", "Why"), rows)


def changes_in_full(view: PlanView) -> LinkedTable:
    """The lots that travel differently, with their stations and lateness too; for a page."""
    rows: list[ListedRow] = []
    changed = changed_lots(view)
    for change, trains in zip(changed, in_words(view, changed), strict=True):
        lot, plan = view.lots[change.lot]
        late = view.times.length(plan.lateness) if plan.lateness else None
        journey = view.between(lot.origin, lot.destination), *trains
        rows.append((change.lot, (lot.id, *journey, *new_arrival(view, change), late, change.why)))
    columns = ("Lot", "Journey", "Was", "Is now", "Arrives", "Shift", "Late by", "Why")
    return LinkedTable("Cargo that changed", columns, rows)


def late_lots(view: PlanView) -> LinkedTable:
    """The lots that arrive after they are due, or are expected to; the latest first."""
    late = {row: plan.lateness for row, plan in enumerate(view.result.cargo) if plan.lateness}
    rows: list[ListedRow] = []
    for row in sorted(late, key=lambda row: -late[row]):
        lot, plan = view.lots[row]
        due = None if lot.due_time is None else view.times.short(lot.due_time)
        by = view.times.length(late[row]) + (", limits waived" if plan.limits_waived else "")
        rows.append((row, (lot.id, view.between(lot.origin, lot.destination), due, view.arrival(plan), by)))
    return LinkedTable("Late", ("Lot", "Journey", "Due", "Arrives", "Late by"), rows)


def left_behind(view: PlanView) -> LinkedTable:
    """The lots that are stranded, refused or still waiting at the horizon, each with its reason."""
    rows: list[ListedRow] = []
    for status in _LEFT_BEHIND:
        for row, (lot, plan) in enumerate(view.lots):
            if plan.status == status:
                station = view.stations[view.node_ids[view.last_node[row]]]
                where = f"stranded at {station}" if plan.legs else status
                rows.append((row, (lot.id, where, view.between(lot.origin, lot.destination), plan.reason)))
    return LinkedTable("Left behind", ("Lot", "Status", "Journey", "Why"), rows)


def full_trains(view: PlanView) -> LinkedTable:
    """The bottlenecks, gathered by train; those where more room is worth most first."""
    timetable, row_of = view.timetable, view.timetable.row_of
    train_of = timetable.train_of.tolist()
    full: dict[int, list[Bottleneck]] = defaultdict(list)
    for bottleneck in view.result.bottlenecks:
        full[train_of[row_of[bottleneck.leg]]].append(bottleneck)
    turned_away = Counter(
        train
        for plan in view.result.cargo
        for train in {train_of[row_of[leg.leg]] for leg in plan.full_legs or ()}
    )
    worth = {train: [leg.price for leg in legs if leg.price is not None] for train, legs in full.items()}
    rows: list[ListedRow] = []
    for train in sorted(full, key=lambda train: -sum(worth[train])):
        worst = full[train][0]
        row = row_of[worst.leg]
        leg = timetable.legs[row]
        cells = (
            view.train[row],
            view.between(leg.from_, leg.to),
            view.times.short(float(timetable.depart[row])),
            f"{worst.load:g}/{worst.capacity:g}",
            float(f"{sum(worth[train]):.3g}") if worth[train] else None,
            turned_away[train],
        )
        rows.append((row, cells))
    return LinkedTable("Full trains", ("Train", "Tightest", "Departs", "Load", "Worth", "Turns away"), rows)


def itineraries(view: PlanView) -> LinkedTable:
    """The trains of each lot that sets out."""
    boards, set_out = view.rides.boards, np.flatnonzero(view.plan.sizes)
    departures = worded(view.times.short, view.timetable.depart[boards.first[set_out]])
    trains = joined(", ", boards.split(view.train[boards.legs].tolist()))
    rows: list[ListedRow] = []
    for row, departs in zip(set_out.tolist(), departures, strict=True):
        lot, plan = view.lots[row]
        journey = view.between(lot.origin, lot.destination)
        rows.append((row, (lot.id, journey, departs, view.arrival(plan), trains[row])))
    return LinkedTable("Itineraries", ("Lot", "Journey", "Departs", "Arrives", "Trains"), rows)
