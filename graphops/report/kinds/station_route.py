"""What `station-route` shows of its result."""

from graphops.report.content import Cell, Sheet, Summary
from graphops.schema.station_route import StationRoute, StationRouteResult, TrainPlan
from graphops.schema.values import SECONDS


def summary(instance: StationRoute, result: StationRouteResult) -> Summary:
    plans = result.trains
    sheets = []
    facts: list[tuple[str, Cell]] = []
    if len(plans) > 1:
        headline = f"{result.routed} of {len(plans)} trains get through."
        facts += [("Blocked", result.blocked or None), ("Undecided", result.undecided or None)]
        rows = [_train_row(instance, plan) for plan in sorted(plans, key=lambda plan: bool(plan.route))]
        sheets.append(Sheet("Trains", ("Train", "Status", "Enters", "Exits", "Entry delay"), rows))
    elif (plan := plans[0]).route:
        headline = f"Train {plan.id} gets through, and exits at {instance.clock(plan.route[-1].leave)}."
        waited = sum(step.wait for step in plan.route)
        facts += [
            ("Route", f"{len(plan.route)} tracks, {plan.distance:,.0f} m"),
            ("Entry delay", instance.span(plan.entry_delay) if plan.entry_delay else None),
            ("Standing in the station", instance.span(waited) if waited else None),
        ]
        sheets.append(_route(instance, plan))
    else:
        headline = f"Train {plan.id} is {plan.status}."
        if plan.least_entry_delay is not None:
            facts.append(("Least entry delay", instance.span(plan.least_entry_delay)))
    if blockers := _blockers(instance, result):
        sheets.append(Sheet("In the way", ("Of train", "Track", "From", "To", "Held by"), blockers))
    return Summary(headline, facts, sheets)


def tables(instance: StationRoute, result: StationRouteResult) -> list[Sheet]:
    clock = instance.clock
    held: list[tuple[str, float, float, str | None]] = [
        (row.track, row.start, row.end, row.train) for row in instance.occupancy
    ]
    held += [(step.track, step.enter, step.release, plan.id) for plan in result.trains for step in plan.route]
    unit = SECONDS[instance.time_unit]
    occupancy = [
        (track, _exact(start * unit), _exact(end * unit), train) for track, start, end, train in held
    ]
    routes = [
        (plan.id, s.track, clock(s.enter), clock(s.leave), clock(s.release), instance.span(s.wait), s.stop)
        for plan in result.trains
        for s in plan.route
    ]
    trains = [
        (*_train_row(instance, plan), plan.distance, _least_delay(instance, plan), plan.reason)
        for plan in result.trains
    ]
    train_columns = (
        "id",
        "status",
        "enter",
        "exit",
        "entry_delay",
        "distance",
        "least_entry_delay",
        "reason",
    )
    return [
        Sheet("occupancy", ("track", "start", "end", "train"), occupancy),
        Sheet("trains", train_columns, trains),
        Sheet("routes", ("train", "track", "enter", "leave", "release", "wait", "stop"), routes),
        Sheet("blockers", ("blocked_train", "track", "start", "end", "train"), _blockers(instance, result)),
    ]


def _exact(seconds: float) -> str:
    """A clock time with its decimals: rounded to seconds, the next run would see another station."""
    whole, nanoseconds = divmod(round(abs(seconds) * 1e9), 10**9)
    minutes, second = divmod(whole, 60)
    text = f"{'-' if seconds < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{second:02}"
    return f"{text}.{nanoseconds:09}".rstrip("0") if nanoseconds else text


def _least_delay(instance: StationRoute, plan: TrainPlan) -> str | None:
    delay = plan.least_entry_delay
    return None if delay is None else _exact(delay * SECONDS[instance.time_unit])


def _train_row(instance: StationRoute, plan: TrainPlan) -> tuple[Cell, ...]:
    if not plan.route:
        return plan.id, plan.status, None, None, None
    enters, exits = instance.clock(plan.route[0].enter), instance.clock(plan.route[-1].leave)
    return plan.id, plan.status, enters, exits, instance.span(plan.entry_delay or 0.0)


def _route(instance: StationRoute, plan: TrainPlan) -> Sheet:
    refs = {track.id: track.ref for track in instance.tracks}
    rows = []
    for step in plan.route:
        name = f"{step.track} ({refs[step.track]})" if refs[step.track] else step.track
        wait = (
            f"{instance.span(step.wait)}{' (stop)' if step.stop else ''}" if step.wait or step.stop else None
        )
        rows.append((name, instance.clock(step.enter), instance.clock(step.release), wait))
    return Sheet("Route", ("Track", "Head enters", "Tail clears", "Waits"), rows)


def _blockers(instance: StationRoute, result: StationRouteResult) -> list[tuple[Cell, ...]]:
    return [
        (plan.id, held.track, instance.clock(held.start), instance.clock(held.end), held.train)
        for plan in result.trains
        for held in plan.blockers
    ]
