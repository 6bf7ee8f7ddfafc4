"""The pictures of trains routed through a station."""

from collections.abc import Sequence

from graphops.kinds.station.report.occupation_chart import Bar, OccupationChart, StationView
from graphops.kinds.station.report.route_tables import route_sheet
from graphops.kinds.station.report.track_plan import TrackPlan
from graphops.kinds.station.report.whole_tracks import WholeTrack, in_number_order
from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, Note, PageSection, Table, Trace, ViewMenu, details
from graphops.schema.station.route import StationRoute, StationRouteResult, TrainPlan
from graphops.schema.station.trains import StationTrain
from graphops.schema.values import SECONDS

_MOST_TRAINS = 100
_MOST_TRACKS = 40
_PASSING = "#a5d3f0"
_INSTANT = 1e-6
_LEAST_MARGIN_SECONDS = 120


def sections(instance: StationRoute, result: StationRouteResult, summary: Summary) -> list[PageSection]:
    """Draw all trains on the platform tracks and in the station, and then each on its route."""
    station = StationView(instance)
    trains = {train.id: train for train in instance.trains}
    plans = sorted(result.trains, key=lambda plan: bool(plan.route))
    if not plans:
        return [details(summary)]
    leading = max(result.trains, key=lambda plan: bool(plan.route))
    layout = TrackPlan(station, _tracks_of(trains[leading.id], leading))
    views = []
    for plan in plans[:_MOST_TRAINS]:
        train = trains[plan.id]
        blocks: list[Block] = [Note(f"{plan.id}: {plan.reason}")] if plan.reason and len(plans) > 1 else []
        blocks += [_one_train(station, train, plan, result.trains), _on_layout(instance, layout, train, plan)]
        if plan.route and len(plans) > 1:
            route = route_sheet(instance, station.tracks, plan)
            blocks.append(Table(route.name, route.columns, route.rows))
        outcome = f"exits at {instance.clock(plan.route[-1].leave)}" if plan.route else plan.status
        views.append((f"{plan.id}: {outcome}", blocks))
    each: list[Block] = [ViewMenu("Train", views)]
    if len(plans) > _MOST_TRAINS:
        each.append(Note(f"The menu holds {_MOST_TRAINS} of {len(plans):,} trains, those not routed first."))
    together = [_all_trains(station, instance, result)] if result.routed and len(plans) > 1 else []
    return [
        PageSection("Platforms", _platforms(station, instance, result)),
        PageSection("All new trains", together),
        PageSection("Each train" if len(plans) > 1 else "The train", each),
        details(summary),
    ]


def _tracks_of(train: StationTrain, plan: TrainPlan) -> list[str]:
    """Its route; or, with none, what is known of its way."""
    return [step.track for step in plan.route] or [train.entry, *(b.track for b in plan.blockers), train.exit]


def _holds(plans: Sequence[TrainPlan]) -> list[Bar]:
    return [Bar(step.track, step.enter, step.release, plan.id) for plan in plans for step in plan.route]


def _chart(
    station: StationView, tracks: Sequence[WholeTrack], times: Sequence[float], share: float
) -> OccupationChart:
    least = _LEAST_MARGIN_SECONDS / SECONDS[station.instance.time_unit]
    margin = max(share * (max(times) - min(times)), least)
    return OccupationChart(station, tracks, max(min(times) - margin, -least / 10), max(times) + margin)


def _platforms(station: StationView, instance: StationRoute, result: StationRouteResult) -> list[Block]:
    """Every train, old and new, on the tracks that some train may stop on."""
    named = dict.fromkeys(piece for train in instance.trains for piece in train.stop_tracks)
    tracks = station.tracks.gather(piece for stop in named for piece in station.tracks.all_pieces(stop))
    tracks.sort(key=lambda track: in_number_order(track.name))
    pieces = {piece for track in tracks for piece in track.pieces}
    if not (holds := [hold for hold in _holds(result.trains) if hold.track in pieces]):
        return []
    chart = _chart(station, tracks, [time for hold in holds for time in (hold.start, hold.end)], 0.03)
    stops = {
        (plan.id, piece)
        for plan in result.trains
        for step in plan.route
        for piece in (station.tracks.all_pieces(step.track) if step.stop else ())
    }
    stopping = [hold for hold in holds if (hold.who, hold.track) in stops]
    passing = [hold for hold in holds if (hold.who, hold.track) not in stops]
    outlined = {"color": charts.BLUE, "line": {"color": charts.INK, "width": 1}}
    traces = [
        chart.bars("Stops here", stopping, outlined, "#fff"),
        chart.bars("Runs through", passing, {"color": _PASSING}, charts.INK),
    ]
    caption = "From the entry of the head until the tail has cleared the track."
    return [chart.figure("All trains on the platform tracks", traces, [], caption)]


def _timeline(instance: StationRoute, plans: Sequence[TrainPlan]) -> Figure:
    """A row for each train, for when they use too many tracks to give each track one."""
    ready, clock = {train.id: train.arrival for train in instance.trains}, instance.clock
    routed = [(row, plan) for row, plan in enumerate(plans) if plan.route]
    inside = [(row, plan.id, plan.route[0].enter, plan.route[-1].leave) for row, plan in routed]
    outside = [(row, name, ready[name], enters) for row, name, enters, _ in inside if enters > ready[name]]
    traces = [
        charts.bars(
            title,
            (end - start for _, _, start, end in spans),
            (row for row, *_ in spans),
            base=[start for _, _, start, _ in spans],
            orientation="h",
            width=0.7,
            marker={"color": colour, "line": {"color": colour, "width": 1}},
            hovertext=[f"{name}\n{title}, {clock(start)} to {clock(end)}" for _, name, start, end in spans],
        )
        for title, spans, colour in (
            ("Waiting outside", outside, charts.PALE),
            ("In the station", inside, charts.BLUE),
        )
    ]
    left = {row: plan for row, plan in enumerate(plans) if not plan.route}
    cross = {"color": charts.RED, "symbol": "x", "size": 10}
    arrivals = [ready[plan.id] for plan in left.values()]
    hovers = [f"{plan.id}: {plan.status}" for plan in left.values()]
    traces.append(charts.scatter("Not routed", "markers", arrivals, left, marker=cross, hovertext=hovers))
    first, last = min(ready.values()), max(*ready.values(), *(leaves for *_, leaves in inside))
    margin = 0.02 * (last - first)
    layout = {
        "xaxis": charts.clock_axis(first - margin, last + margin) | {"showgrid": True},
        "yaxis": charts.rows_axis([plan.id for plan in plans]) | {"showgrid": True},
        "barmode": "overlay",
        "showlegend": True,
    }
    return Figure("When each is in the station", traces, layout, height=charts.rows_height(len(plans), 18))


def _all_trains(station: StationView, instance: StationRoute, result: StationRouteResult) -> Figure:
    holds = _holds(result.trains)
    obstacles = (held for plan in result.trains for held in plan.blockers)
    blockers = list(dict.fromkeys(station.holds_of(obstacles)))
    times = [time for hold in holds for time in (hold.start, hold.end)]
    times += [max(hold.start, 0.0) for hold in blockers]
    used = {hold.track for hold in (*holds, *blockers)}
    tracks = station.tracks.gather(track.id for track in instance.tracks if track.id in used)
    if len(tracks) > _MOST_TRACKS:
        return _timeline(instance, result.trains)
    chart = _chart(station, tracks, times, 0.1)
    new = chart.bars("New trains", holds, {"color": charts.BLUE}, "#fff")
    caption = "The tracks that a new train uses, or on which one is blocked."
    placed = set(holds)
    return chart.figure("Track occupation", [new], [hold for hold in blockers if hold not in placed], caption)


def _one_train(
    station: StationView, train: StationTrain, plan: TrainPlan, plans: Sequence[TrainPlan]
) -> Figure:
    blockers = station.holds_of(plan.blockers)
    last_entry = min(train.arrival + train.max_entry_delay, station.instance.horizon)
    times = [train.arrival, *(step.release for step in plan.route)]
    if not plan.route:
        times += [last_entry, train.arrival + (plan.least_entry_delay or 0.0)]
        times += [max(hold.start, train.arrival) for hold in blockers]
    chart = _chart(station, station.tracks.gather(_tracks_of(train, plan)), times, 0.35)
    others = _holds([other for other in plans if other is not plan])
    if plan.route:
        blockers = _waited_for(station, plan, others)
    near = [hold for hold in others if chart.shows(hold) and hold not in blockers]
    traces = [chart.bars("Other new trains", near, {"color": _PASSING}, charts.INK)]
    if plan.route:
        traces += _passage(station, chart, train, plan)
        caption = "Tracks in the order of the route. A track is held until the tail has cleared it."
    else:
        traces += _entry_times(station, chart, train, plan, last_entry)
        caption = "Its entry and exit, and between them the tracks on which others are in its way."
    return chart.figure("Track occupation", traces, blockers, caption)


def _waited_for(station: StationView, plan: TrainPlan, new_trains: Sequence[Bar]) -> list[Bar]:
    """Who frees a track at the very moment that this train, having waited, enters it."""
    buffer = station.instance.buffer
    freed: dict[str, float] = {}
    waited = bool(plan.entry_delay)
    for step in plan.route:
        if waited:
            freed[step.track] = step.enter - buffer
        waited = waited or step.wait > 0
    held = station.during(freed, min(freed.values(), default=0) - _INSTANT, plan.route[-1].leave)
    return [h for h in (*held, *new_trains) if h.track in freed and abs(h.end - freed[h.track]) < _INSTANT]


def _passage(
    station: StationView, chart: OccupationChart, train: StationTrain, plan: TrainPlan
) -> list[Trace]:
    standing = [
        Bar(step.track, step.leave - step.wait, step.leave, f"{plan.id} {'stops' if step.stop else 'waits'}")
        for step in plan.route
        if step.wait
    ]
    traces = [
        chart.bars(f"Train {plan.id}"[:40], _holds([plan]), {"color": charts.BLUE}),
        chart.bars("Standing", standing, charts.hatched(charts.BLUE, "x")),
    ]
    if plan.entry_delay:
        hover = f"Waits {station.instance.span(plan.entry_delay)}"
        outside = [([(train.arrival, 0), (plan.route[0].enter, 0)], hover)]
        line = {"color": charts.BLUE, "width": 2, "dash": "dot"}
        traces.append(charts.polylines("Waiting outside", outside, line=line))
    return traces


def _entry_times(
    station: StationView, chart: OccupationChart, train: StationTrain, plan: TrainPlan, last_entry: float
) -> list[Trace]:
    clock = station.instance.clock
    allowed = f"{clock(train.arrival)} to {clock(last_entry)}"
    traces = [chart.band("May enter", train.arrival, last_entry, charts.BLUE, allowed)]
    if plan.least_entry_delay is not None:
        time = train.arrival + plan.least_entry_delay
        marker = {"color": charts.GREEN, "symbol": "triangle-right", "size": 14}
        name = f"Would get through if it entered at {clock(time)}"
        traces.append(charts.scatter(name, "markers", [time], [0], marker=marker, hovertext=[name]))
    return traces


def _on_layout(instance: StationRoute, layout: TrackPlan, train: StationTrain, plan: TrainPlan) -> Figure:
    route, clock = plan.route, instance.clock
    holders: dict[str, dict[str, None]] = {}
    for held in plan.blockers:
        holders.setdefault(held.track, {})[held.train or "occupied"] = None
    stands = {s.track: f"{instance.span(s.wait)} on {layout.label(s.track)}" for s in route if s.wait}
    entry = f"in {clock(route[0].enter)}" if route else f"ready {clock(train.arrival)}"
    leaving = f"out {clock(route[-1].leave)}" if route else "exit"
    in_the_way = {track: ", ".join(who) for track, who in holders.items()}
    traces = [
        layout.tracks("Route", (step.track for step in route), {"color": charts.BLUE, "width": 4.5}),
        layout.tracks("Held by others", holders, {"color": charts.RED, "width": 4.5}),
        layout.flags("In the way", in_the_way, {"color": charts.RED, "symbol": "x"}),
        layout.flags("Stands", stands, {"color": charts.AMBER, "symbol": "diamond"}),
        layout.flags("Entry", {train.entry: entry}, {"color": charts.GREEN, "symbol": "circle"}, outer=True),
        layout.flags("Exit", {train.exit: leaving}, {"color": charts.INK, "symbol": "square"}, outer=True),
    ]
    return layout.figure("On the layout", traces, _tracks_of(train, plan))
