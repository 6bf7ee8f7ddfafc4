"""How the day stands: the counts and means that lead a summary, and the lists of what needs attention."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple, assert_never

import numpy as np

from graphops.core.wording import some_of
from graphops.kinds.network.report.arrivals import NO_ROW, in_times, notices
from graphops.kinds.network.report.carry_over import carried_rows
from graphops.kinds.network.report.changes import CAUSES, changed_lots, in_words, old_and_new_arrival
from graphops.kinds.network.report.columns import joined, worded
from graphops.kinds.network.report.parts import counted_orders, order_by_id, order_count, order_of, unit
from graphops.kinds.network.report.view import PlanView
from graphops.kinds.network.report.work_lists import TIGHT_MINUTES, station_jobs
from graphops.report.content import Cell, Fact, Sheet
from graphops.report.plain import counted, number_text
from graphops.schema.network.events import Cancellation, CapacityChange, Delay
from graphops.schema.network.result import Bottleneck, CargoPlan, LegLoad, LimitLoad, ScheduleResult

_STANDINGS = ("on time", "late", "under way", "left behind")
"""From best to worst. An order stands as the worst of its parts does."""
_LEFT_BEHIND = ("stranded", "refused", "waiting")
_NEWS = {
    "refused": "now refused",
    "moved": "with another arrival",
    "withdrawn": "withdrawn",
    "accepted": "no longer refused",
    "new": "new",
}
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
    """Count the orders by their standing, always in one form, so that days can be compared."""
    if not result.has_plan:
        return "There is no plan." if result.status == "infeasible" else "No plan was found."
    if not result.cargo:
        return "There is no cargo to plan."
    orders: dict[str, list[CargoPlan]] = defaultdict(list)
    for plan in result.cargo:
        orders[order_of(plan)].append(plan)
    counts, overdue, in_part = Counter[str](), Counter[str](), Counter[str]()
    for plans in orders.values():
        standings = set(map(standing, plans))
        worst = max(standings, key=_STANDINGS.index)
        counts[worst] += 1
        overdue[worst] += worst != "late" and any(plan.lateness for plan in plans)
        in_part[worst] += worst == "left behind" and len(standings) > 1
    phrases = []
    for word in _STANDINGS:
        notes = ((in_part[word], "in part"), (overdue[word], "running late"))
        aside = ", ".join(f"{count:,} {note}" for count, note in notes if count)
        phrases.append(f"{counts[word]:,} {word}" + (f" ({aside})" if aside else ""))
    return f"Of {counted(len(orders), unit(result))}: {', '.join(phrases)}."


def plan_facts(view: PlanView) -> Iterator[Fact]:
    """What is late or left, how the trains are used, and the journey of the average lot."""
    result, length = view.result, view.times.length
    yield from _lateness(view)
    behind = {status: order_count(p for p in result.cargo if p.status == status) for status in _LEFT_BEHIND}
    if any(behind.values()):
        yield "Left behind", ", ".join(f"{count:,} {status}" for status, count in behind.items() if count)
    if result.refused and result.refused_bound is not None and result.refused_bound < result.refused:
        yield "Refusals proven necessary", f"{result.refused_bound:,} of {counted(result.refused, 'lot')}"
    if carried := [result.cargo[row] for row in carried_rows(view).tolist()]:
        yield "For the next plan", counted_orders(result, carried)
    for label, aside in (("Ready after the horizon", result.later), ("Delivered earlier", result.completed)):
        if aside:
            yield label, _counted_by_id(view, aside)
    loaded = np.unique(view.timetable.train_of[view.plan.legs])
    yield "Trains with cargo", f"{len(loaded):,} of {len(view.timetable.trains):,}"
    yield from _binding_limits(view)
    planned = sum(result.cargo[row].status not in ("refused", "stranded") for row in view.lot_rows.values())
    if planned and (parts := result.components):
        times = ((parts.origin_wait, "at its origin"), (parts.moving, "moving"), (parts.dwell, "at stops"))
        yield "A lot's mean time", ", ".join(f"{length(total / planned)} {where}" for total, where in times)
        yield "Changes of train", f"{parts.transfers / planned:.2g} per lot{_tight_changes(view)}"
        if parts.cost:
            yield "Mean cost of a lot", parts.cost / planned


def _counted_by_id(view: PlanView, lots: Sequence[str]) -> str:
    """Count the orders of some lots that the plan leaves out."""
    order = {lot: row.id for row in view.instance.as_written.cargo if row.parts > 1 for lot in row.lot_ids}
    return counted(len({order.get(lot, lot) for lot in lots}), "order" if order else "lot")


def _lateness(view: PlanView) -> Iterator[Fact]:
    """An order is as late as its last part."""
    late = sorted((plan for plan in view.result.cargo if plan.lateness), key=lambda plan: plan.lateness or 0)
    amounts = list({order_of(plan): plan.lateness or 0.0 for plan in late}.values())
    if len(amounts) == 1:
        yield "Late by", view.late_by(late[-1])
    elif amounts:
        mean, most = view.times.length(fmean(amounts)), view.times.length(max(amounts))
        if any(plan.arrival is None for plan in late):
            yield "Late by", f"at least {mean} on average, and {most} at worst"
        else:
            yield "Late by", f"{mean} on average, {most} at most"


def _binding_limits(view: PlanView) -> Iterator[Fact]:
    """With `limits`: on how many trains each of them binds."""
    timetable = view.timetable
    full = ((timetable.train_of[timetable.row_of[leg.leg]], leg.limit) for leg in view.result.bottlenecks)
    if trains := Counter(limit for _, limit in dict.fromkeys(full) if limit):
        yield "Full trains", ", ".join(f"{count:,} by {limit}" for limit, count in trains.most_common())


def _tight_changes(view: PlanView) -> str:
    jobs = station_jobs(view)
    if not np.isfinite(jobs.slack).any():
        return ""
    tight = int(jobs.is_tight.sum())
    to_come = tight if view.now is None else int((jobs.is_tight & (jobs.departs >= view.now)).sum())
    ahead = f" ({to_come:,} still to come)" if to_come < tight else ""
    return f"; {tight:,} with under {TIGHT_MINUTES} min to spare{ahead}"


def replan_facts(view: PlanView) -> Iterator[Fact]:
    """What happened to the trains, and what that did to the lots."""
    if view.result.replan is None:
        return
    events = list(_events(view))
    more = f"; and {len(events) - 4:,} earlier" if len(events) > 4 else ""
    closures = [_closure(view, at) for at in range(len(view.result.replan.all_closures))]
    if events or not closures:
        yield "Events", "; ".join(events[-4:]) + more if events else "none"
    if closures:
        yield "Line closed", some_of(closures, 4, "; ")
    if withdrawn := view.result.withdrawn_aboard:
        last = view.leg_rows(lot.legs[-1] for lot in withdrawn).tolist()
        places = (
            f"{order_by_id(lot.id)} off {view.train[leg]} at {view.stations[view.timetable.legs[leg].to]}"
            for lot, leg in zip(withdrawn, last, strict=True)
        )
        yield "Withdrawn, to set down", some_of(dict.fromkeys(places), 4, "; ")
    yield from cause_facts(view)
    yield from _notice_counts(view)
    if waived := [plan for plan in view.result.cargo if plan.limits_waived]:
        yield "Limits waived", counted_orders(view.result, waived)


def _closure(view: PlanView, at: int) -> str:
    """Word the closure at this place among those in force: where, when, and how many trains it meets."""
    assert view.result.replan is not None
    closure, timetable = view.result.replan.all_closures[at], view.timetable
    words = [closure.name, " to ".join(map(view.times.short, (closure.start, closure.end)))]
    for fate, legs in (("stopped", timetable.cancelled), ("held", ~timetable.cancelled)):
        if trains := len(np.unique(timetable.train_of[legs & (timetable.closed_by == at)])):
            words.append(f"{counted(trains, 'train')} {fate}")
    return ", ".join(filter(None, words))


def _notice_counts(view: PlanView) -> Iterator[Fact]:
    told = (
        (order_by_id(news.id) if lot == NO_ROW else order_of(view.result.cargo[lot]), news.change)
        for lot, _, _, news in notices(view)
    )
    if counts := Counter(change for _, change in dict.fromkeys(told)):
        yield "Who to tell", ", ".join(f"{count:,} {_NEWS[change]}" for change, count in counts.items())


def cause_facts(view: PlanView) -> Iterator[Fact]:
    """How many orders changed, for each cause."""
    changed = ((order_of(view.result.cargo[change.lot]), change.cause) for change in changed_lots(view))
    if causes := Counter(cause for _, cause in dict.fromkeys(changed)):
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
        (change.lot, (view.labels[change.lot], *trains, *old_and_new_arrival(view, change)[1:], change.why))
        for change, trains in zip(changed, in_words(view, changed, brief=True), strict=True)
    ]
    return LinkedTable("Cargo that changed", ("Lot", "Was on", "Now on", "Arrives", "Shift", "Why"), rows)


def changes_in_full(view: PlanView) -> LinkedTable:
    """The lots that travel differently, with their stations and lateness too; for a page."""
    rows: list[ListedRow] = []
    changed = changed_lots(view)
    for change, trains in zip(changed, in_words(view, changed), strict=True):
        lot, plan = view.lots[change.lot]
        journey = view.between(lot.origin, lot.destination), *trains
        rows.append(
            (change.lot, (*journey, *old_and_new_arrival(view, change), view.late_by(plan), change.why))
        )
    columns = ("Journey", "Was", "Is now", "Old arrival", "New arrival", "Shift", "Late by", "Why")
    return lot_table(view, "Cargo that changed", columns, rows)


def who_to_tell(view: PlanView) -> LinkedTable:
    """The lots whose arrival is not as the old plan had it, whether or not their trains have changed."""
    rows: list[ListedRow] = []
    for notice in notices(view):
        change, shown = notice.news.change, ("",) * len(view.instance.show)
        news = "arrival moved" if change == "moved" else _NEWS[change]
        if notice.lot != NO_ROW:
            lot, plan = view.lots[notice.lot]
            shown = lot.shown
            if plan.status == "stranded":
                news = "stranded"
            elif change == "new" and plan.status == "refused":
                news = "new, and refused"
        rows.append((notice.lot, (notice.label, *shown, news, *in_times(view, notice))))
    columns = ("Lot", *view.instance.show, "News", "Old arrival", "New arrival", "Shift")
    return LinkedTable("Who to tell", columns, rows)


def lot_table(view: PlanView, title: str, columns: tuple[str, ...], rows: list[ListedRow]) -> LinkedTable:
    """Lead each row with the name of its lot, and the columns that the instance shows."""
    named = [(row, (view.labels[row], *view.instance.cargo[row].shown, *cells)) for row, cells in rows]
    return LinkedTable(title, ("Lot", *view.instance.show, *columns), named)


def late_lots(view: PlanView) -> LinkedTable:
    """The lots that arrive after they are due, or are expected to; the latest first."""
    late = {row: plan.lateness for row, plan in enumerate(view.result.cargo) if plan.lateness}
    rows: list[ListedRow] = []
    for row in sorted(late, key=lambda row: -late[row]):
        lot, plan = view.lots[row]
        due = None if lot.due_time is None else view.times.short(lot.due_time)
        by = f"{view.late_by(plan)}, limits waived" if plan.limits_waived else view.late_by(plan)
        rows.append((row, (view.between(lot.origin, lot.destination), due, view.arrival(plan), by)))
    return lot_table(view, "Late", ("Journey", "Due", "Arrives", "Late by"), rows)


def left_behind(view: PlanView) -> LinkedTable:
    """The lots that are stranded, refused or still waiting at the horizon, each with its reason."""
    rows: list[ListedRow] = []
    for status in _LEFT_BEHIND:
        for row, (lot, plan) in enumerate(view.lots):
            if plan.status == status:
                station = view.stations[view.node_ids[view.last_node[row]]]
                where = f"stranded at {station}" if plan.legs else status
                rows.append((row, (where, view.between(lot.origin, lot.destination), plan.reason)))
    return lot_table(view, "Left behind", ("Status", "Journey", "Why"), rows)


def full_trains(view: PlanView) -> LinkedTable:
    """The bottlenecks, gathered by train; those where more room is worth most first."""
    timetable, row_of = view.timetable, view.timetable.row_of
    train_of = timetable.train_of.tolist()
    full: dict[int, list[Bottleneck]] = defaultdict(list)
    for bottleneck in view.result.bottlenecks:
        full[train_of[row_of[bottleneck.leg]]].append(bottleneck)
    blocked = ((order_of(plan), leg.leg) for plan in view.result.cargo for leg in plan.full_legs or ())
    turned_away = Counter(train for _, train in {(order, train_of[row_of[leg]]) for order, leg in blocked})
    # Only prices of one limit add up. A metre and a tonne compare by what the order book holds of each.
    worth = {
        train: [leg.price for leg in legs if leg.price is not None and leg.limit == legs[0].limit]
        for train, legs in full.items()
    }
    ordered = dict(zip(timetable.limits, view.orders.use.sum(axis=0).tolist(), strict=True))
    rows: list[ListedRow] = []
    for train in sorted(
        full, key=lambda train: -sum(worth[train]) * ordered[full[train][0].limit or "weight"]
    ):
        worst = full[train][0]
        row = row_of[worst.leg]
        leg = timetable.legs[row]
        cells = (
            view.train[row],
            view.between(leg.from_, leg.to),
            view.times.short(float(timetable.depart[row])),
            _load_text(worst),
            float(f"{sum(worth[train]):.3g}") if worth[train] else None,
            turned_away[train],
        )
        rows.append((row, cells))
    return LinkedTable("Full trains", ("Train", "Tightest", "Departs", "Load", "Worth", "Turns away"), rows)


def _load_text(leg: LegLoad) -> str:
    """`10/10`; with `limits`, the one that binds and then the others: `length 690/700, weight 910/1600`."""
    if leg.limit is None:
        return f"{leg.load:g}/{leg.capacity:g}"
    loads = {"weight": LimitLoad(load=leg.load, capacity=leg.capacity), **leg.limits}
    others = (name for name, each in loads.items() if each.load and each.capacity is not None)
    named = dict.fromkeys((leg.limit, *others))
    return ", ".join(f"{name} {loads[name].load:g}/{loads[name].capacity or 0:g}" for name in named)


def itineraries(view: PlanView) -> LinkedTable:
    """The trains of each lot that sets out."""
    boards, set_out = view.rides.boards, np.flatnonzero(view.plan.sizes)
    departures = worded(view.times.short, view.timetable.depart[boards.first[set_out]])
    trains = joined(", ", boards.split(view.train[boards.legs].tolist()))
    rows: list[ListedRow] = []
    for row, departs in zip(set_out.tolist(), departures, strict=True):
        lot, plan = view.lots[row]
        journey = view.between(lot.origin, lot.destination)
        rows.append((row, (journey, departs, view.arrival(plan), trains[row])))
    return lot_table(view, "Itineraries", ("Journey", "Departs", "Arrives", "Trains"), rows)
