"""The summary and the CSV tables of `station-route`."""

from collections.abc import Sequence
from functools import partial

from graphops.core.wording import some_of
from graphops.kinds.station.report.whole_tracks import WholeTracks
from graphops.report.content import Cell, Sheet, Summary
from graphops.schema.station.route import StationRoute, StationRouteResult, TrainPlan
from graphops.schema.values import SECONDS

_NAMED_WAITS = 3
_TRAIN_COLUMNS = (
    "id",
    "status",
    "enter",
    "exit",
    "entry_delay",
    "distance",
    "least_entry_delay",
    "reason",
    "platform",
    "waiting",
    "delay",
    "route",
)


def summary(instance: StationRoute, result: StationRouteResult) -> Summary:
    """Summarise each train's platform, waits and delay; or, for one train, its route."""
    plans, tracks = result.trains, WholeTracks(instance)
    sheets = []
    facts: list[tuple[str, Cell]] = []
    if len(plans) > 1:
        headline = f"{result.routed} of {len(plans)} trains get through."
        unproven = result.routed_bound is not None and result.routed_bound > result.routed
        facts += [
            ("Order", "as given" if result.order == "given" else "chosen for all trains together"),
            ("Blocked", result.blocked or None),
            ("Undecided", result.undecided or None),
            ("No plan routes more than", result.routed_bound if unproven else None),
            ("Delay in all", _lost(instance, result.total_delay)),
        ]
        sheets.append(_trains(instance, tracks, plans))
    elif plans and (plan := plans[0]).route:
        headline = f"Train {plan.id} gets through, and exits at {instance.clock(plan.route[-1].leave)}."
        sheets.append(route_sheet(instance, tracks, plan))
        facts += [
            ("Route", f"{len(sheets[0].rows)} tracks, {plan.distance:,.0f} m"),
            ("Platform", plan.platform),
            ("Waits", _waits(instance, tracks, plan, instance.trains[0].stop_duration)),
            ("Delay against running alone", _lost(instance, plan.delay)),
        ]
    elif plans:
        headline = f"Train {plan.id} is {plan.status}."
        if plan.least_entry_delay is not None:
            facts.append(("Least entry delay", instance.span(plan.least_entry_delay)))
    else:
        headline = "No train was placed."
    if blockers := _blockers(instance, result):
        rows = [(train, tracks.in_full(str(track)), *rest) for train, track, *rest in blockers]
        sheets.append(Sheet("In the way", ("Of train", "Track", "From", "To", "Held by"), rows))
    return Summary(headline, facts, sheets)


def tables(instance: StationRoute, result: StationRouteResult) -> list[Sheet]:
    """Tabulate the new occupancy, the trains, their routes piece by piece, and their blockers."""
    clock, span, tracks = instance.clock, instance.span, WholeTracks(instance)
    exact = partial(_exact, instance)
    held = [(row.track, row.start, row.end, row.train) for row in instance.occupancy]
    held += [(step.track, step.enter, step.release, plan.id) for plan in result.trains for step in plan.route]
    occupancy = [(track, exact(start), exact(end), train) for track, start, end, train in held]
    refs = {track.id: track.ref for track in instance.tracks}
    routes = [
        (plan.id, s.track, *map(clock, (s.enter, s.leave, s.release)), span(s.wait), s.stop, refs[s.track])
        for plan in result.trains
        for s in plan.route
    ]
    trains = [
        (
            plan.id,
            plan.status,
            *_enters_and_exits(instance, plan),
            span(plan.entry_delay or 0.0) if plan.route else None,
            plan.distance,
            None if plan.least_entry_delay is None else exact(plan.least_entry_delay),
            plan.reason,
            plan.platform,
            *(None if lost is None else span(lost) for lost in (plan.waiting, plan.delay)),
            ">".join(stretch.name for stretch in tracks.stretches(plan.route) if not stretch.is_link),
        )
        for plan in result.trains
    ]
    return [
        Sheet("occupancy", ("track", "start", "end", "train"), occupancy),
        Sheet("trains", _TRAIN_COLUMNS, trains),
        Sheet("routes", ("train", "track", "enter", "leave", "release", "wait", "stop", "ref"), routes),
        Sheet("blockers", ("blocked_train", "track", "start", "end", "train"), _blockers(instance, result)),
    ]


def _exact(instance: StationRoute, time: float) -> str:
    """A clock time with its decimals: rounded to seconds, the next run would see another station."""
    seconds = time * SECONDS[instance.time_unit]
    whole, nanoseconds = divmod(round(abs(seconds) * 1e9), 10**9)
    minutes, second = divmod(whole, 60)
    text = f"{'-' if seconds < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{second:02}"
    return f"{text}.{nanoseconds:09}".rstrip("0") if nanoseconds else text


def _enters_and_exits(instance: StationRoute, plan: TrainPlan) -> tuple[Cell, Cell]:
    if not plan.route:
        return None, None
    return instance.clock(plan.route[0].enter), instance.clock(plan.route[-1].leave)


def _lost(instance: StationRoute, duration: float | None) -> str | None:
    """Write a time lost; None if it is less than the second that a clock shows."""
    return instance.span(duration) if duration and duration * SECONDS[instance.time_unit] >= 0.5 else None


def _trains(instance: StationRoute, tracks: WholeTracks, plans: Sequence[TrainPlan]) -> Sheet:
    """Those that are left out first, and the rest as they enter."""
    stops = {train.id: train.stop_duration for train in instance.trains}
    rows = [
        (
            plan.id,
            plan.platform,
            *(_enters_and_exits(instance, plan) if plan.route else (plan.status, None)),
            None if plan.delay is None else instance.span(plan.delay),
            _waits(instance, tracks, plan, stops[plan.id]),
        )
        for plan in sorted(plans, key=lambda plan: plan.route[0].enter if plan.route else -1.0)
    ]
    return Sheet("Trains", ("Train", "Platform", "Enters", "Exits", "Delay", "Waits"), rows)


def _waits(instance: StationRoute, tracks: WholeTracks, plan: TrainPlan, stop: float) -> str | None:
    """Where and how long it stands, beyond its stop."""
    places = [("outside", plan.entry_delay)]
    for stretch in tracks.stretches(plan.route):
        place = stretch.name if stretch.is_link else f"on {stretch.name}"
        places.append((place, sum(step.wait - stop if step.stop else step.wait for step in stretch.steps)))
    waits = [f"{lost} {place}" for place, wait in places if (lost := _lost(instance, wait))]
    return some_of(waits, _NAMED_WAITS) or None


def route_sheet(instance: StationRoute, tracks: WholeTracks, plan: TrainPlan) -> Sheet:
    """Tabulate a train's route, with a row for each whole track."""
    rows: list[tuple[Cell, ...]] = []
    for name, length, steps in tracks.stretches(plan.route):
        stands = sum(step.wait for step in steps)
        wait = f"{instance.span(stands)} (stop)" if any(s.stop for s in steps) else _lost(instance, stands)
        enters, clears = instance.clock(steps[0].enter), instance.clock(steps[-1].release)
        rows.append((name, round(length), enters, clears, wait))
    return Sheet("Route", ("Track", "Metres", "Head enters", "Tail clears", "Waits"), rows)


def _blockers(instance: StationRoute, result: StationRouteResult) -> list[tuple[Cell, ...]]:
    return [
        (plan.id, held.track, instance.clock(held.start), instance.clock(held.end), held.train)
        for plan in result.trains
        for held in plan.blockers
    ]
