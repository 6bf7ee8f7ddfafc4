"""How the day stands: the counts and means that lead a summary, and the lists of what needs attention."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from graphops.kinds.network.report.carry_over import carried_rows
from graphops.kinds.network.report.changes import CAUSES, changed_lots, in_words, new_arrival
from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Cell, Fact, Sheet
from graphops.report.plain import counted, number_text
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
        return Sheet(self.title, self.columns, [cells for _, cells in self.rows])


def standing(plan: CargoPlan) -> str:
    """`on time` or `late` if the lot is delivered; otherwise `under way` or `left behind`."""
    if plan.status == "delivered":
        return "late" if plan.lateness else "on time"
    return "under way" if plan.status == "en_route" else "left behind"


def tally(result: ScheduleResult) -> str:
    """The four counts, always in one order, so that one day can be read against the last."""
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
    loaded = {view.train_of[leg] for leg in view.loads}
    yield "Trains with cargo", f"{len(loaded):,} of {len(view.trains):,}"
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
        if event.cancel:
            yield f"{what} cancelled from {since}"
        elif event.delay is not None:
            yield f"{what} late by {view.times.length(event.delay)}"
        else:
            yield f"{what} takes {number_text(event.capacity or 0)} from {since}"


def what_changed(view: PlanView) -> LinkedTable:
    """The lots that travel differently, each with its old and new trains and the cause; for a terminal."""
    rows: list[ListedRow] = []
    for change in changed_lots(view):
        journey = *in_words(view, change, brief=True), *new_arrival(view, change)
        rows.append((change.lot, (view.lots[change.lot][0].id, *journey, change.why)))
    return LinkedTable("Cargo that changed", ("Lot", "Was on", "Now on", "Arrives", "Shift", "Why"), rows)


def changes_in_full(view: PlanView) -> LinkedTable:
    """The same for a page, with the stations and the lateness."""
    rows: list[ListedRow] = []
    for change in changed_lots(view):
        lot, plan = view.lots[change.lot]
        late = view.times.length(plan.lateness) if plan.lateness else None
        journey = view.between(lot.origin, lot.destination), *in_words(view, change)
        rows.append((change.lot, (lot.id, *journey, *new_arrival(view, change), late, change.why)))
    columns = ("Lot", "Journey", "Was", "Is now", "Arrives", "Shift", "Late by", "Why")
    return LinkedTable("Cargo that changed", columns, rows)


def late_lots(view: PlanView) -> LinkedTable:
    """The lots that arrive after they are due, or are expected to; the latest first."""
    late = sorted(
        (row for row, (_, p) in enumerate(view.lots) if p.lateness),
        key=lambda r: -(view.lots[r][1].lateness or 0),
    )
    rows: list[ListedRow] = []
    for row in late:
        lot, plan = view.lots[row]
        due = None if lot.due_time is None else view.times.short(lot.due_time)
        by = view.times.length(plan.lateness or 0.0) + (", limits waived" if plan.limits_waived else "")
        rows.append((row, (lot.id, view.between(lot.origin, lot.destination), due, view.arrival(plan), by)))
    return LinkedTable("Late", ("Lot", "Journey", "Due", "Arrives", "Late by"), rows)


def left_behind(view: PlanView) -> LinkedTable:
    """The lots that are stranded, refused or still waiting at the horizon, each with its reason."""
    rows: list[ListedRow] = []
    for status in _LEFT_BEHIND:
        for row, (lot, plan) in enumerate(view.lots):
            if plan.status == status:
                where = f"stranded at {view.station(view.last_station(row))}" if plan.legs else status
                rows.append((row, (lot.id, where, view.between(lot.origin, lot.destination), plan.reason)))
    return LinkedTable("Left behind", ("Lot", "Status", "Journey", "Why"), rows)


def full_trains(view: PlanView) -> LinkedTable:
    """The bottlenecks, gathered by train; those where more room is worth most first."""
    full: dict[int, list[Bottleneck]] = defaultdict(list)
    for bottleneck in view.result.bottlenecks:
        full[view.train_of[view.leg_rows[bottleneck.leg]]].append(bottleneck)
    turned_away = Counter(
        train
        for plan in view.result.cargo
        for train in {view.train_of[view.leg_rows[leg.leg]] for leg in plan.full_legs or ()}
    )
    worth = {train: [leg.price for leg in legs if leg.price is not None] for train, legs in full.items()}
    rows: list[ListedRow] = []
    for train in sorted(full, key=lambda train: -sum(worth[train])):
        worst = full[train][0]
        row = view.leg_rows[worst.leg]
        leg = view.legs[row]
        cells = (
            view.train(row),
            view.between(leg.from_, leg.to),
            view.times.short(leg.depart),
            f"{worst.load:g}/{worst.capacity:g}",
            float(f"{sum(worth[train]):.3g}") if worth[train] else None,
            turned_away[train],
        )
        rows.append((row, cells))
    return LinkedTable("Full trains", ("Train", "Tightest", "Departs", "Load", "Worth", "Turns away"), rows)


def itineraries(view: PlanView) -> LinkedTable:
    """The trains of each lot that sets out."""
    rows: list[ListedRow] = []
    for row, ((lot, plan), rides) in enumerate(zip(view.lots, view.rides, strict=True)):
        if rides:
            departs = view.times.short(view.legs[rides[0].first].depart)
            journey, trains = view.between(lot.origin, lot.destination), view.train_numbers(rides)
            rows.append((row, (lot.id, journey, departs, view.arrival(plan), trains)))
    return LinkedTable("Itineraries", ("Lot", "Journey", "Departs", "Arrives", "Trains"), rows)
