"""What `window` shows of its result on a network."""

from collections.abc import Iterator
from operator import attrgetter

from graphops.kinds.network.report import overview, schedule
from graphops.kinds.network.report.overview import LinkedTable, ListedRow
from graphops.kinds.network.report.plan_tables import LegColumns
from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Fact, Sheet, Summary, proof_facts
from graphops.report.plain import counted
from graphops.schema.network.window import Alternative, NetworkWindow, NetworkWindowResult

_FIGURES = ("objective", "refused", "bound", "shortfall")


def summary(instance: NetworkWindow, result: NetworkWindowResult) -> Summary:
    """When to close, and what that does to the trains and the cargo."""
    view = PlanView(instance, result)
    stretches = "; ".join(
        f"{view.station(row.from_)} – {view.station(row.to)}" + (f", track {row.track}" if row.track else "")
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
    displaced = len({lot for hit in result.trains_hit for lot in hit.cargo})
    headline = (
        f"Close from {short(start)} to {short(end)}: that hits {counted(len(result.trains_hit), 'train')} "
        f"and takes {counted(displaced, 'lot')} off them. {overview.tally(result)}"
    )
    return Summary(headline, facts, [sheet for sheet in sheets if sheet.rows])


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
        row, times = view.leg_rows[hit.legs[0]], map(view.times.short, (hit.depart, hit.arrive))
        rows.append((row, (view.train(row), view.between(hit.from_, hit.to), *times, len(hit.cargo))))
    return LinkedTable("Trains hit", ("Train", "Cannot run", "Departs", "Arrives", "Lots it had"), rows)


def tables(instance: NetworkWindow, result: NetworkWindowResult) -> list[Sheet]:
    """The window and what it closes, and the tables of the plan around it."""
    view = PlanView(instance, result)
    legs, full = LegColumns(view), view.times.full
    windows = list(result.alternatives)
    if result.window:
        figures = result.model_dump(include=set(_FIGURES))
        windows.insert(0, Alternative.model_validate(result.window.model_dump() | figures))
    ranked = [
        (full(w.start), full(w.end), instance.span(w.end - w.start), *attrgetter(*_FIGURES)(w))
        for w in windows
    ]
    columns = ("start", "end", "length", *_FIGURES)
    ends = legs.end_names("from", "to")
    sections = [(*legs.ends(row.from_, row.to), row.track) for row in result.closed_sections]
    hits = [
        (
            view.train(view.leg_rows[hit.legs[0]]),
            hit.trip,
            *legs.ends(hit.from_, hit.to),
            full(hit.depart),
            full(hit.arrive),
            ">".join(hit.legs),
            "|".join(hit.cargo),
        )
        for hit in result.trains_hit
    ]
    return [
        Sheet("window", columns, ranked[:1]),
        Sheet("alternatives", columns, ranked[1:]),
        Sheet("closed_sections", (*ends, "track"), sections),
        Sheet("closed_legs", legs.names, [legs.of(leg) for leg in result.closed_legs]),
        Sheet("trains_hit", ("train", "trip", *ends, "depart", "arrive", "legs", "cargo"), hits),
        _changed_cargo(view, result),
        *schedule.tables(instance, result),
    ]


def _changed_cargo(view: PlanView, result: NetworkWindowResult) -> Sheet:
    def brief(legs: list[str] | None) -> str:
        if not legs:
            return "refused" if legs is None else "waits"
        first, last = (view.legs[view.leg_rows[leg]] for leg in (legs[0], legs[-1]))
        leaves, arrives = view.times.full(first.depart), view.times.full(last.arrive)
        return f"leaves {leaves}, at {view.station(last.to)} {arrives}"

    rows = [
        (
            change.id,
            *(
                cell
                for legs in (change.legs_before, change.legs_after)
                for cell in (brief(legs), ">".join(legs or ()))
            ),
            *map(view.times.full, (change.arrival_before, change.arrival_after)),
            *(
                view.instance.span(late) if late else None
                for late in (change.lateness_before, change.lateness_after)
            ),
        )
        for change in result.changed_cargo
    ]
    times = ("arrival_before", "arrival_after", "lateness_before", "lateness_after")
    return Sheet("changed_cargo", ("id", "before", "legs_before", "after", "legs_after", *times), rows)
