"""What `window` shows of its result on a network."""

from graphops.report.content import Cell, Sheet, Summary
from graphops.report.kinds import schedule
from graphops.report.kinds.schedule import Names, Row
from graphops.schema.network_window import Alternative, NetworkWindow, NetworkWindowResult, Span


def summary(instance: NetworkWindow, result: NetworkWindowResult) -> Summary:
    plan, names = schedule.summary(instance, result), Names(instance)
    tracks = "; ".join(
        f"{names.node(row.from_)} - {names.node(row.to)}" + (f", track {row.track}" if row.track else "")
        for row in instance.window.close
    )
    if result.window is None:
        return Summary(plan.headline, [("Tracks", tracks)])
    start, end, length = _times(instance, result.window)
    facts: list[tuple[str, Cell]] = [
        ("Tracks", tracks),
        ("Length", f"{length} ({instance.span(instance.window.duration)} needed)"),
        ("Legs closed", len(result.closed_legs)),
        ("Objective without closure", result.objective_without_closure),
        ("Cost of the closure", result.closure_cost),
    ]
    if result.refused_without_closure not in (None, result.refused):
        # The objectives then sum over different cargo.
        facts.append(("Refused without closure", result.refused_without_closure))
    others = [
        (*_times(instance, other)[:2], other.objective, other.refused, other.bound)
        for other in result.alternatives
    ]
    changed = [
        (change.id, _brief(names, change.legs_before), _brief(names, change.legs_after))
        for change in result.changed_cargo
    ]
    sheets = [
        Sheet("Alternatives", ("From", "To", "Objective", "Refused", "Bound"), others),
        Sheet("Cargo that changed", ("Cargo", "Without closure", "With closure"), changed),
    ]
    shown = [sheet for sheet in (*sheets, *plan.sheets) if sheet.rows and sheet.name != "Itineraries"]
    return Summary(f"Close from {start} to {end}. {plan.headline}", facts, shown)


def tables(instance: NetworkWindow, result: NetworkWindowResult) -> list[Sheet]:
    names = Names(instance)
    windows = list(result.alternatives)
    if result.window:
        figures = {"objective": result.objective, "refused": result.refused, "bound": result.bound}
        windows.insert(0, Alternative.model_validate(result.window.model_dump() | figures))
    ranked = [(*_times(instance, other), other.objective, other.refused, other.bound) for other in windows]
    columns = ("start", "end", "length", "objective", "refused", "bound")
    changed: list[Row] = [
        (change.id, *_both_ways(names, change.legs_before), *_both_ways(names, change.legs_after))
        for change in result.changed_cargo
    ]
    return [
        Sheet("window", columns, ranked[:1]),
        Sheet("alternatives", columns, ranked[1:]),
        Sheet("closed_legs", names.leg_columns(), [names.leg(leg) for leg in result.closed_legs]),
        Sheet("changed_cargo", ("id", "before", "legs_before", "after", "legs_after"), changed),
        *schedule.tables(instance, result),
    ]


def _times(instance: NetworkWindow, window: Span) -> tuple[str, str, str]:
    return instance.clock(window.start), instance.clock(window.end), instance.span(window.end - window.start)


def _brief(names: Names, legs: list[str] | None) -> str:
    if not legs:
        return "refused" if legs is None else "waits"
    first, last = names.legs[legs[0]], names.legs[legs[-1]]
    return f"leaves {names.time(first.depart)}, at {names.node(last.to)} {names.time(last.arrive)}"


def _both_ways(names: Names, legs: list[str] | None) -> tuple[str, str]:
    return _brief(names, legs), ">".join(legs or ())
