"""What `window` shows of its result on a network."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from graphops.kinds.network.report import overview, schedule
from graphops.kinds.network.report.columns import Columns, joined, sheet
from graphops.kinds.network.report.overview import LinkedTable, ListedRow
from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Cell, Fact, Sheet, Summary, proof_facts
from graphops.report.plain import counted, number_text
from graphops.schema.network.legs import TIME_TOLERANCE, ClosedSection
from graphops.schema.network.window import Alternative, NetworkWindow, NetworkWindowResult, Span, TrainHit
from graphops.schema.network.works import Works

_FIGURES = ("objective", "refused", "bound", "shortfall")


def summary(instance: NetworkWindow, result: NetworkWindowResult) -> Summary:
    """Say when to close, and what that does to the trains and the cargo."""
    view = PlanView(instance, result)
    stretches = "; ".join(stretches_of(view, works) for works in instance.works)
    if result.window is None:
        return Summary(overview.tally(result), [("Closed", stretches)])
    short, length, placed = view.times.short, view.times.length, spans(result)
    start, end = min(one.start for one in placed), max(one.end for one in placed)
    facts: list[Fact] = []
    when = f"Close from {short(start)} to {short(end)}"
    if len(placed) > 1:
        when = f"Place {len(placed):,} works between {short(start)} and {short(end)}"
    else:
        sections = len(result.closed_sections)
        facts += [
            (
                "Closed",
                stretches + (f" ({sections:,} sections)" if sections > len(instance.works[0].close) else ""),
            ),
            ("Length", length(end - start)),
        ]
        if result.window.end - result.window.start > end - start + TIME_TOLERANCE:
            widest = f"{short(result.window.start)} to {short(result.window.end)}"
            facts.append(("Free of cargo", f"{widest}, though more trains may be hit"))
    facts += [
        *_effects(result),
        *overview.cause_facts(view),
        *overview.plan_facts(view),
        *proof_facts(result),
        ("Cost of the closure", _closure_cost(result)),
    ]
    listings = (
        trains_hit(view, result),
        overview.what_changed(view),
        overview.late_lots(view),
        overview.left_behind(view),
    )
    sheets = [
        programme(view, instance, result),
        *(one.sheet() for one in listings),
        alternatives(view, result),
    ]
    headline = (
        f"{when}: that hits {_trains_and_lots(result.trains_stopped)} off them. {overview.tally(result)}"
    )
    return Summary(headline, facts, [table for table in sheets if table.rows])


def spans(result: NetworkWindowResult) -> Sequence[Span]:
    """When the lines are closed. A result of an earlier release has only its widest window."""
    return result.possessions or ([result.window] if result.window else [])


def stretches_of(view: PlanView, works: Works) -> str:
    """Word what some works close."""
    return "; ".join(
        f"{view.stations[row.from_]} – {view.stations[row.to]}"
        + (f", track {row.track}" if row.track else "")
        for row in works.close
    )


def _trains_and_lots(hits: Sequence[TrainHit]) -> str:
    trains = len({(hit.trip or hit.legs[0], hit.train) for hit in hits})
    return f"{counted(trains, 'train')} and takes {counted(_lots_on(hits), 'lot')}"


def _lots_on(hits: Sequence[TrainHit]) -> int:
    return len({lot for hit in hits for lot in hit.cargo})


def _closure_cost(result: NetworkWindowResult) -> Cell:
    cost, (least, most) = result.closure_cost, result.closure_cost_range or (0.0, 0.0)
    if cost is None or number_text(least) == number_text(most):
        return cost
    return f"{number_text(cost)}, and proven to lie between {number_text(least)} and {number_text(most)}"


def programme(view: PlanView, instance: NetworkWindow, result: NetworkWindowResult) -> Sheet:
    """The `possessions` of an instance, in order of time."""
    short, pairs = view.times.short, zip(instance.possessions, result.possessions, strict=False)
    rows = [
        (
            one.id,
            stretches_of(view, works),
            short(one.start),
            short(one.end),
            works.crew,
            len(one.trains_hit),
            _lots_on(one.trains_hit),
        )
        for works, one in sorted(pairs, key=lambda pair: pair[1].start)
    ]
    return Sheet("Works", ("Works", "Closed", "From", "To", "Crew", "Trains", "Lots"), rows)


def alternatives(view: PlanView, result: NetworkWindowResult) -> Sheet:
    """The other starts, best first."""
    short = view.times.short
    rows = [
        (short(one.start), short(one.end), one.objective, one.refused, one.bound)
        for one in result.alternatives
    ]
    return Sheet("Alternatives", ("From", "To", "Objective", "Refused", "Bound"), rows)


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
    for hit in result.trains_stopped:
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
        _possessions(view, instance, result),
        _changed_cargo(view, result),
        *schedule.plan_tables(view),
    ]


def _possessions(view: PlanView, instance: NetworkWindow, result: NetworkWindowResult) -> Sheet:
    placed, works = result.possessions, instance.works[: len(result.possessions)]
    columns: Columns = {
        "id": [one.id for one in placed],
        "start": view.clock([one.start for one in placed]),
        "end": view.clock([one.end for one in placed]),
        "closed": [stretches_of(view, one) for one in works],
        "crew": [one.crew for one in works],
        "trains": [one.trains for one in placed],
        "trains_hit": joined("|", ([hit.train or hit.legs[0] for hit in one.trains_hit] for one in placed)),
        "legs": joined("|", ([leg for hit in one.trains_hit for leg in hit.legs] for one in placed)),
    }
    return sheet("possessions", columns)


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
