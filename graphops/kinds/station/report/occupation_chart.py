"""The track occupation chart: a row for each track, a bar for each time that it is held."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from graphops.kinds.station.report.whole_tracks import WholeTrack, WholeTracks
from graphops.report.html import charts
from graphops.report.html.blocks import Figure, Layout, Trace
from graphops.schema.station.layout import Obstacle, Station

_BAR = 0.74
"""The height of a bar, as a share of its row."""
_MOST_BARS = 3000
_MOST_LABELS = 250
_MOST_OUTSIDE_LABELS = 12


class Bar(NamedTuple):
    """A piece of track that is held."""

    track: str
    start: float
    end: float
    who: str


class StationView:
    """A station's occupations by piece, and the names of its tracks."""

    def __init__(self, instance: Station) -> None:
        self.instance = instance
        self.tracks = WholeTracks(instance)
        self._rows = instance.rows_by_piece()

    def holds_of(self, rows: Iterable[Obstacle]) -> list[Bar]:
        """Return a bar for each piece of track that these obstacles hold."""
        pieces = self.tracks.names.pieces
        return [Bar(piece, r.start, r.end, r.train or "") for r in rows for piece in pieces(r.track)]

    def during(self, pieces: Iterable[str], start: float, end: float) -> list[Bar]:
        """Return the given occupations of these pieces that overlap or touch a stretch of time."""
        return [
            Bar(piece, row.start, row.end, row.train or "")
            for piece in pieces
            for row in map(self.instance.occupancy.__getitem__, self._rows.get(piece, ()))
            if row.end >= start and row.start <= end
        ]


class OccupationChart:
    """Makes the traces for some whole tracks over a stretch of time."""

    def __init__(self, station: StationView, tracks: Sequence[WholeTrack], start: float, end: float) -> None:
        self._station, self._tracks, self._start, self._end = station, tracks, start, end
        self.rows = {piece: row for row, track in enumerate(tracks) for piece in track.pieces}

    def shows(self, hold: Bar) -> bool:
        """Tell whether a bar falls within the chart's rows and times."""
        return hold.track in self.rows and hold.end >= self._start and hold.start <= self._end

    def bars(self, name: str, holds: Sequence[Bar], marker: dict[str, Any], text: str | None = None) -> Trace:
        """Draw holds in the style of `marker`, with their holders' names in the colour `text`, if given."""
        clock, holds = self._station.instance.clock, self._whole(holds)
        trace = charts.bars(
            name,
            (hold.end - hold.start for hold in holds),
            (self.rows[hold.track] for hold in holds),
            base=[hold.start for hold in holds],
            orientation="h",
            width=_BAR,
            # The outline keeps a very short occupation visible.
            marker={"line": {"color": marker["color"], "width": 1}, **marker},
            hovertext=[
                f"{hold.who or name}\nTrack {self._tracks[self.rows[hold.track]].name}\n"
                f"{clock(hold.start)} to {clock(hold.end)}"
                for hold in holds
            ],
        )
        if len(self.rows) > len(self._tracks):
            lanes = self._lanes(holds)
            trace["width"] = [_BAR / count for _, count in lanes]
            trace["offset"] = [_BAR * (lane / count - 0.5) for lane, count in lanes]
        if text and len(holds) <= _MOST_LABELS:
            trace |= {"text": [hold.who for hold in holds], "textfont": {"color": text, "size": 10}}
            trace |= {"textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
        return trace

    def _whole(self, holds: Iterable[Bar]) -> list[Bar]:
        """One bar for a train's unbroken stay on the pieces of one track."""
        whole: list[Bar] = []
        latest: dict[tuple[int, str], int] = {}
        for hold in sorted((hold for hold in holds if hold.track in self.rows), key=lambda hold: hold.start):
            at = latest.get(key := (self.rows[hold.track], hold.who))
            if at is not None and hold.start <= whole[at].end:
                whole[at] = whole[at]._replace(end=max(whole[at].end, hold.end))
            else:
                latest[key] = len(whole)
                whole.append(hold)
        return whole

    def _lanes(self, holds: Sequence[Bar]) -> list[tuple[int, int]]:
        """For bars in order of time: the lane of each, and how many share the row, so that none is hidden."""
        free_from: dict[int, list[float]] = defaultdict(list)
        placed: list[tuple[int, list[float]]] = []
        for hold in holds:
            row = self.rows[hold.track]
            if all(time <= hold.start for time in free_from[row]):
                free_from[row] = []
            lanes = free_from[row]
            lane = next((k for k, time in enumerate(lanes) if time <= hold.start), len(lanes))
            lanes[lane : lane + 1] = [hold.end]
            placed.append((lane, lanes))
        return [(lane, len(lanes)) for lane, lanes in placed]

    def band(
        self, name: str, start: float, end: float, colour: str, hover: str, dash: str = "solid"
    ) -> Trace:
        """Draw a stretch of time across all rows, which says `hover` under the pointer."""
        top, bottom = -0.55, len(self._tracks) - 0.45
        return charts.scatter(
            name,
            "lines",
            (start, end, end, start, start),
            (top, top, bottom, bottom, top),
            fill="toself",
            fillcolor=colour + ("30" if dash == "solid" else "12"),
            line={"color": colour, "width": 1.5, "dash": dash},
            hovertext=hover,
            hoveron="points",
            zorder=-1,
        )

    def figure(self, title: str, traces: Sequence[Trace], in_the_way: Sequence[Bar], caption: str) -> Figure:
        """Finish the chart: `traces` over the other trains, of which those `in_the_way` are marked."""
        instance, marked = self._station.instance, set(in_the_way)
        held = self._station.during(self.rows, self._start - instance.buffer, self._end + instance.buffer)
        others = self._whole(hold for hold in held if hold not in marked)
        if len(others) > _MOST_BARS:
            others = _joined(others, (self._end - self._start) * len(self._tracks) / _MOST_BARS)
            caption += " Occupations that follow each other closely are drawn as one."
        marker = charts.hatched("#f0a06a") | {"line": {"color": "#a84300", "width": 1.5}}
        under = [
            self.bars("Other trains", others, {"color": "#aab3c0"}, charts.INK),
            self.bars("In the way", in_the_way, marker, charts.INK),
        ]
        if len(in_the_way) <= _MOST_OUTSIDE_LABELS:
            under[-1]["textposition"] = "auto"
        if buffer := instance.buffer:
            wider = [Bar(h.track, h.start - buffer, h.end + buffer, "") for h in (*others, *in_the_way)]
            under.insert(0, self.bars("Buffer", wider, {"color": "#e1e5eb"}))
        if len(self.rows) > len(self._tracks):
            caption += (
                " A row holds all the pieces of a track, so trains on different pieces can overlap in it."
            )
        layout: Layout = {
            "xaxis": charts.clock_axis(self._start, self._end) | {"showgrid": True},
            "yaxis": charts.rows_axis([track.name for track in self._tracks]) | charts.axis("Track"),
            "barmode": "overlay",
            "uniformtext": {"mode": "hide", "minsize": 10},
            "showlegend": True,
        }
        pitch = 44 if len(self._tracks) <= 8 else 28 if len(self._tracks) <= 16 else 22
        height = charts.rows_height(len(self._tracks), pitch)
        return Figure(title, [*under, *traces], layout, caption.strip(), height)


def _joined(holds: Iterable[Bar], gap: float) -> list[Bar]:
    joined: list[Bar] = []
    for hold in sorted(holds):
        if joined and (last := joined[-1]).track == hold.track and hold.start - last.end < gap:
            joined[-1] = Bar(hold.track, last.start, max(last.end, hold.end), "Several trains")
        else:
            joined.append(hold)
    return joined
