"""The track occupation chart: a row for each track, a bar for each time that it is held."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from graphops.report.html import charts
from graphops.report.html.blocks import Figure, Layout, Trace
from graphops.schema.station_layout import Obstacle, Occupation, Station

_MOST_BARS = 3000
_MOST_LABELS = 250
_MOST_OUTSIDE_LABELS = 12


class Bar(NamedTuple):
    track: str
    start: float
    end: float
    who: str


def holds_of(rows: Iterable[Occupation | Obstacle]) -> list[Bar]:
    return [Bar(row.track, row.start, row.end, row.train or "") for row in rows]


class StationView:
    """A station's occupations by track, and the names of its tracks."""

    def __init__(self, instance: Station) -> None:
        self.instance = instance
        self._names = {t.id: f"{t.id} ({t.ref})" for t in instance.tracks if t.ref and t.ref != t.id}
        self._rows: dict[str, list[Occupation]] = defaultdict(list)
        for row in instance.occupancy:
            self._rows[row.track].append(row)

    def name(self, track: str) -> str:
        return self._names.get(track, track)

    def during(self, tracks: Iterable[str], start: float, end: float) -> list[Bar]:
        return holds_of(r for track in tracks for r in self._rows[track] if r.end >= start and r.start <= end)


class OccupationChart:
    def __init__(self, occupancy: StationView, tracks: Iterable[str], start: float, end: float) -> None:
        self._occupancy, self._start, self._end = occupancy, start, end
        self.rows = {track: row for row, track in enumerate(dict.fromkeys(tracks))}

    def shows(self, hold: Bar) -> bool:
        return hold.track in self.rows and hold.end >= self._start and hold.start <= self._end

    def bars(self, name: str, holds: Sequence[Bar], marker: dict[str, Any], text: str | None = None) -> Trace:
        """`text` is the colour in which to write each holder's name on its bar, where that fits."""
        clock = self._occupancy.instance.clock
        trace = charts.bars(
            name,
            (hold.end - hold.start for hold in holds),
            (self.rows[hold.track] for hold in holds),
            base=[hold.start for hold in holds],
            orientation="h",
            width=0.74,
            # The outline keeps a very short occupation visible.
            marker={"line": {"color": marker["color"], "width": 1}, **marker},
            hovertext=[
                f"{hold.who or name}\nTrack {self._occupancy.name(hold.track)}\n"
                f"{clock(hold.start)} to {clock(hold.end)}"
                for hold in holds
            ],
        )
        if text and len(holds) <= _MOST_LABELS:
            trace |= {"text": [hold.who for hold in holds], "textfont": {"color": text, "size": 10}}
            trace |= {"textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
        return trace

    def band(
        self, name: str, start: float, end: float, colour: str, hover: str, dash: str = "solid"
    ) -> Trace:
        """A stretch of time across all rows."""
        top, bottom = -0.55, len(self.rows) - 0.45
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
        """`traces` over the other trains, with those in the way marked."""
        instance, marked = self._occupancy.instance, set(in_the_way)
        held = self._occupancy.during(self.rows, self._start - instance.buffer, self._end + instance.buffer)
        others = [hold for hold in held if hold not in marked]
        if len(others) > _MOST_BARS:
            others = _joined(others, (self._end - self._start) * len(self.rows) / _MOST_BARS)
            caption += " Occupations that follow each other closely are drawn as one."
        under = [
            self.bars("Other trains", others, {"color": "#aab3c0"}, charts.INK),
            self.bars(
                "In the way",
                in_the_way,
                charts.hatched("#f0a06a") | {"line": {"color": "#a84300", "width": 1.5}},
                charts.INK,
            ),
        ]
        if len(in_the_way) <= _MOST_OUTSIDE_LABELS:
            under[-1]["textposition"] = "auto"
        if instance.buffer:
            wider = [
                Bar(h.track, h.start - instance.buffer, h.end + instance.buffer, "")
                for h in (*others, *in_the_way)
            ]
            under.insert(0, self.bars("Buffer", wider, {"color": "#e1e5eb"}))
        layout: Layout = {
            "xaxis": charts.clock_axis(self._start, self._end) | {"showgrid": True},
            "yaxis": charts.rows_axis(list(map(self._occupancy.name, self.rows))) | charts.axis("Track"),
            "barmode": "overlay",
            "uniformtext": {"mode": "hide", "minsize": 10},
            "showlegend": True,
        }
        pitch = 44 if len(self.rows) <= 4 else 28 if len(self.rows) <= 16 else 22
        return Figure(
            title, [*under, *traces], layout, caption.strip(), charts.rows_height(len(self.rows), pitch)
        )


def _joined(holds: Iterable[Bar], gap: float) -> list[Bar]:
    joined: list[Bar] = []
    for hold in sorted(holds):
        if joined and (last := joined[-1]).track == hold.track and hold.start - last.end < gap:
            joined[-1] = Bar(hold.track, last.start, max(last.end, hold.end), "Several trains")
        else:
            joined.append(hold)
    return joined
