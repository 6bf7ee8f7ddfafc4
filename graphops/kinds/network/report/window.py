"""What `window` shows of its result on a network."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from graphops.kinds.network.report import overview, schedule
from graphops.kinds.network.report.columns import Columns, joined, sheet
from graphops.kinds.network.report.overview import LinkedTable, ListedRow
from graphops.kinds.network.report.parts import counted_orders
from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Fact, Sheet, Summary, proof_facts
from graphops.report.plain import counted
from graphops.schema.network.legs import ClosedSection
from graphops.schema.network.window import Alternative, NetworkWindow, NetworkWindowResult, TrainHit

_FIGURES = ("objective", "refused", "bound", "shortfall")


def summary(instance: NetworkWindow, result: NetworkWindowResult) -> Summary:
    """Say when to close, and what that does to the trains and the cargo."""
    view = PlanView(instance, result).together
    stretches = "; ".join(
        f"{view.stations[row.from_]} – {view.stations[row.to]}"
        + (f", track {row.track}" if row.track else "")
        for row in instance.window.close
    )
    if result.window is None:
        return Summary(overview.tally(result), [("Closed", stretches)])
    short, length = view.times.short, view.times.length
    start, end = result.window.start, result.window.end
    sections = len(result.closed_sections)
    facts: list[Fact] = [
        (
            "Closed",
            stretches + (f" ({sections:,} sections)" if sections > len(instance.window.close) else ""),
        ),
        ("Length", f"{length(end - start)} ({length(instance.window.duration)} needed)"),
        *_effects(result),
        *overview.cause_facts(view),
        *overview.plan_facts(view),
        *proof_facts(result),
        ("Cost of the closure", result.closure_cost),
    ]
    others = [
        (short(other.start), short(other.end), other.objective, other.refused, other.bound)
        for other in result.alternatives
    ]
    listings = (
        trains_hit(view, result),
        overview.what_changed(view),
        overview.late_lots(view),
        overview.left_behind(view),
    )
    sheets = [listing.sheet() for listing in listings]
    sheets.append(Sheet("Alternatives", ("From", "To", "Objective", "Refused", "Bound"), others))
    displaced = (view.lots[view.lot_rows[lot]][1] for hit in result.trains_hit for lot in hit.cargo)
    headline = (
        f"Close from {short(start)} to {short(end)}: that hits {counted(len(result.trains_hit), 'train')} "
        f"and takes {counted_orders(result, displaced)} off them. {overview.tally(result)}"
    )
    return Summary(headline, facts, [table for table in sheets if table.rows])


def _effects(result: NetworkWindowResult) -> Iterator[Fact]:
    # Where the refusals differ, the two objectives sum over different lots.
    for label, before, after in (
        ("Late lots", result.late_without_closure, result.late),
        ("Refused lots", result.refused_without_closure, result.refused),
    ):
        if before is not None and after is not None and (before or after):
            yield label, f"{after:,}, against {before:,} with no works"


def trains_hit(view: PlanView, result: NetworkWindowResult) -> LinkedTable:
    """The trains that cannot run through the works, and the lots that they would have carried there."""
    rows: list[ListedRow] = []
    for hit in result.trains_hit:
        row, times = view.timetable.row_of[hit.legs[0]], map(view.times.short, (hit.depart, hit.arrive))
        rows.append((row, (view.train[row], view.between(hit.from_, hit.to), *times, len(hit.cargo))))
    return LinkedTable("Trains hit", ("Train", "Cannot run", "Departs", "Arrives", "Lots it had"), rows)


def tables(instance: NetworkWindow, result: NetworkWindowResult) -> list[Sheet]:
    """Make the tables of the window and what it closes, and those of the plan around it."""
    view = PlanView(instance, result)
    full, hits, sections = view.times.full, result.trains_hit, result.closed_sections
    windows = list(result.alternatives)
    if result.window:
        figures = result.model_dump(include=set(_FIGURES))
        windows.insert(0, Alternative.model_validate(result.window.model_dump() | figures))
    ranked = [
        (full(w.start), full(w.end), instance.span(w.end - w.start), *attrgetter(*_FIGURES)(w))
        for w in windows
    ]
    columns = ("start", "end", "length", *_FIGURES)
    hit_columns: Columns = {
        "train": view.train[view.leg_rows(hit.legs[0] for hit in hits)],
        "trip": [hit.trip for hit in hits],
        **_ends(view, hits),
        "depart": view.clock([hit.depart for hit in hits]),
        "arrive": view.clock([hit.arrive for hit in hits]),
        "legs": joined(">", (hit.legs for hit in hits)),
        "cargo": joined("|", (hit.cargo for hit in hits)),
    }
    return [
        Sheet("window", columns, ranked[:1]),
        Sheet("alternatives", columns, ranked[1:]),
        sheet("closed_sections", {**_ends(view, sections), "track": [row.track for row in sections]}),
        sheet("closed_legs", view.leg_columns(view.leg_rows(result.closed_legs))),
        sheet("trains_hit", hit_columns),
        _changed_cargo(view, result),
        *schedule.plan_tables(view),
    ]


def _ends(view: PlanView, stretches: Sequence[ClosedSection | TrainHit]) -> Columns:
    nodes = view.timetable.nodes
    start, end = np.array([(nodes[row.from_], nodes[row.to]) for row in stretches], np.intp).reshape(-1, 2).T
    return {**view.node_columns("from", start), **view.node_columns("to", end)}


def _changed_cargo(view: PlanView, result: NetworkWindowResult) -> Sheet:
    def brief(legs: list[str] | None) -> str:
        if not legs:
            return "refused" if legs is None else "waits"
        first, last = view.timetable.row_of[legs[0]], view.timetable.row_of[legs[-1]]
        leaves, arrives = view.leg_cells["depart"][first], view.leg_cells["arrive"][last]
        return f"leaves {leaves}, at {view.stations[view.instance.legs[last].to]} {arrives}"

    changed = result.changed_cargo
    columns: Columns = {
        "id": [lot.id for lot in changed],
        "before": [brief(lot.legs_before) for lot in changed],
        "legs_before": joined(">", (lot.legs_before or () for lot in changed)),
        "after": [brief(lot.legs_after) for lot in changed],
        "legs_after": joined(">", (lot.legs_after or () for lot in changed)),
        "arrival_before": view.clock([lot.arrival_before for lot in changed]),
        "arrival_after": view.clock([lot.arrival_after for lot in changed]),
        "lateness_before": view.lateness(lot.lateness_before for lot in changed),
        "lateness_after": view.lateness(lot.lateness_after for lot in changed),
    }
    return sheet("changed_cargo", columns)
