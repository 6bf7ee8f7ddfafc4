"""The pictures of works in a station."""

from graphops.kinds.station.intervals import Interval
from graphops.kinds.station.report.occupation_chart import OccupationChart, StationView
from graphops.kinds.station.report.track_plan import TrackPlan
from graphops.kinds.station.report.whole_tracks import WholeTrack
from graphops.report.content import Summary
from graphops.report.html import charts
from graphops.report.html.blocks import Block, Figure, PageSection, details
from graphops.schema.station.window import StationWindow, StationWindowResult, WindowTimes

_SMALL_SHARE = 0.25
"""A window shorter than this share of its range gets a closer view too."""


def sections(instance: StationWindow, result: StationWindowResult, summary: Summary) -> list[PageSection]:
    """Draw the closed tracks over time, and on the layout."""
    station = StationView(instance)
    start, end = instance.earliest, instance.latest
    margin = 0.01 * (end - start)
    whole = (start - margin, end + margin)
    blocks: list[Block] = [_chart(station, instance, result, "All the time allowed", whole)]
    if (window := result.window) and (length := window.end - window.start) < _SMALL_SHARE * (end - start):
        closer = (window.start - length / 2, window.end + length / 2)
        blocks.insert(0, _chart(station, instance, result, "Around the window", closer))
    on_layout = []
    if instance.tracks:
        closed = list(instance.closed_pieces())
        layout = TrackPlan(station, closed)
        line = layout.tracks("Closed for works", closed, {"color": charts.GREEN, "width": 6})
        on_layout.append(layout.figure("The tracks that close", [line], closed))
    over_time = PageSection("Track occupation", blocks)
    return [over_time, PageSection("On the layout", on_layout), details(summary)]


def _chart(
    station: StationView, instance: StationWindow, result: StationWindowResult, title: str, span: Interval
) -> Figure:
    def times(window: WindowTimes) -> str:
        return f"{instance.clock(window.start)} to {instance.clock(window.end)}"

    start, end = span
    closed, names = instance.closed_pieces(), station.tracks.names
    tracks = [
        WholeTrack(name, tuple(piece for piece in names.pieces(name) if closed[piece] == name))
        for name in dict.fromkeys(instance.window.close)
    ]
    chart = OccupationChart(station, [track for track in tracks if track.pieces], start, end)
    others = [other for other in result.alternatives if other.end > start and other.start < end]
    traces = [
        chart.band("Alternatives", other.start, other.end, charts.BLUE, times(other), "dash")
        | {"legendgroup": "alternatives", "showlegend": other is others[0]}
        for other in others
    ]
    if window := result.window:
        traces.insert(0, chart.band("The window", window.start, window.end, charts.GREEN, times(window)))
    caption = "" if result.window else "There is no window to draw; these trains use the tracks."
    return chart.figure(title, traces, station.holds_of(result.occupations_hit), caption)
