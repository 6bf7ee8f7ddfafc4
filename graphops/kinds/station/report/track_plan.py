"""Draws a station's layout, to scale or as a schematic, with some tracks picked out."""

import cmath
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from graphops.kinds.station.report.occupation_chart import StationView
from graphops.kinds.station.report.schematic import schematic
from graphops.report.html import charts
from graphops.report.html.blocks import Figure, Layout, Trace
from graphops.report.html.charts import Point
from graphops.schema.station.layout import Station

_METRES_A_DEGREE = 111_195
_MOST_NAMES = 60
_FLATTEST = 0.3
"""A plan flatter than this is widened: to scale, its parallel tracks would merge."""
_PAGE_SHAPE = 0.33
"""About the height of a widened plan, as a share of its width."""
_ARROW_PIXELS = 36
_ON_PAGE = ("right", "up and right", "up", "up and left", "left", "down and left", "down", "down and right")


class TrackPlan:
    """Draws the layout once, and makes the traces that go on it."""

    def __init__(self, station: StationView, focus: Sequence[str]) -> None:
        """The tracks of `focus` run across the page, from left to right."""
        self._names = station.tracks
        self.label = self._names.label
        instance = station.instance
        self._tracks = {track.id: track for track in instance.tracks}
        surveyed = _surveyed(instance)
        self._to_scale = bool(surveyed)
        self._lines, self._north = (
            _turned(surveyed, focus) if surveyed else (schematic(instance.tracks, focus), 0j)
        )
        self._meeting = Counter(node for track in instance.tracks for node in (track.from_, track.to))
        self._backdrop = [self.tracks("Other tracks", self._lines, {"color": "#b4bcc8", "width": 1.2})]
        if len(self._lines) <= _MOST_NAMES:
            self._backdrop += self._names_and_joints()

    def _names_and_joints(self) -> list[Trace]:
        longest = [
            max(track.pieces, key=lambda piece: self._tracks[piece].length)
            for track in self._names.gather(self._lines)
        ]
        x, y = zip(*map(self._middle, longest), strict=True)
        names = charts.scatter(
            "",
            "markers+text",
            x,
            y,
            text=[self.label(track)[:24] for track in longest],
            textposition="bottom center",
            textfont={"color": "#566173", "size": 11},
            marker={"size": 14, "opacity": 0},  # keeps the name clear of a flag
            showlegend=False,
        )
        x, y = zip(*(end for line in self._lines.values() for end in (line[0], line[-1])), strict=True)
        dot = {"color": charts.GREY, "size": 5}
        return [names, charts.scatter("", "markers", x, y, marker=dot, showlegend=False)]

    def _middle(self, track: str) -> Point:
        line = self._lines[track]
        (x0, y0), (x1, y1) = max(pairwise(line), key=lambda part: math.dist(*part))
        return (x0 + x1) / 2, (y0 + y1) / 2

    def _outer_end(self, name: str) -> Point:
        """The end at which fewer tracks meet."""
        track = self._tracks[name]
        return self._lines[name][0 if self._meeting[track.from_] <= self._meeting[track.to] else -1]

    def tracks(self, name: str, tracks: Iterable[str], line: dict[str, Any]) -> Trace:
        """Draw some tracks in the style of `line`, under a `name` in the legend."""

        # Plotly answers the pointer only at points, so each piece gets one in its middle.
        def with_middles(points: Sequence[Point]) -> list[Point]:
            dense = [points[0]]
            for x, y in points[1:]:
                dense += [((dense[-1][0] + x) / 2, (dense[-1][1] + y) / 2), (x, y)]
            return [(round(x, 2), round(y, 2)) for x, y in dense]

        lines = [
            (with_middles(self._lines[t]), f"{self._names.in_full(t)}\n{self._tracks[t].length:,.0f} m")
            for t in dict.fromkeys(tracks)
        ]
        return charts.polylines(name, lines, line=line)

    def flags(self, name: str, labels: dict[str, str], marker: dict[str, Any], outer: bool = False) -> Trace:
        """Put a `marker` on each track in `labels`, with its label: in the middle, or at the `outer` end."""
        middles = [self._outer_end(track) if outer else self._middle(track) for track in labels]
        return charts.scatter(
            name,
            "markers+text" if len(labels) <= 6 else "markers",
            (x for x, _ in middles),
            (y for _, y in middles),
            text=[label if len(label) <= 40 else f"{label[:39]}…" for label in labels.values()],
            hovertext=[f"{self._names.in_full(track)}\n{label}" for track, label in labels.items()],
            textposition="bottom center" if outer else "top center",
            textfont={"shadow": "0 0 3px #fff, 0 0 3px #fff, 0 0 2px #fff"},
            marker={"size": 13, "line": {"color": "#fff", "width": 1.5}, **marker},
            cliponaxis=False,
        )

    def figure(self, title: str, traces: Sequence[Trace], focus: Iterable[str]) -> Figure:
        """Finish the figure, with `traces` over the layout. A large one opens on the tracks of `focus`."""
        whole = len(self._lines) <= _MOST_NAMES
        points = [point for track in (self._lines if whole else focus) for point in self._lines[track]]
        xs, ys = zip(*points, strict=True)
        along = 0.07 * (max(xs) - min(xs)) + (60 if self._to_scale else 3)
        across = 0.2 * (max(ys) - min(ys)) + (40 if self._to_scale else 0.6 if whole else 3)
        width, depth = max(xs) - min(xs) + 2 * along, max(ys) - min(ys) + 2 * across
        layout: Layout = {
            "xaxis": {"visible": False, "range": [min(xs) - along, max(xs) + along]},
            "yaxis": {"visible": False, "range": [min(ys) - across, max(ys) + across]},
            "showlegend": True,
        }
        widening = 1.0
        if not self._to_scale:
            caption = "A schematic drawing; give lat and lon for every node to see the true shape, and north."
            height = int(min(460, 110 + 45 * depth))
        elif depth > _FLATTEST * width:
            layout["yaxis"]["scaleanchor"] = "x"
            caption, height = "To scale, and turned to lie across the page.", 520
        else:
            widening = _PAGE_SHAPE * width / depth
            size = f"{width:,.0f} m along and {depth:,.0f} m across"
            caption, height = f"Turned to lie across the page, and widened to part the tracks: {size}.", 420
        if self._to_scale:
            north = complex(self._north.real, self._north.imag * widening)
            layout["annotations"] = _compass(north / abs(north))
            bearing = _ON_PAGE[round(cmath.phase(north) / math.tau * 8) % 8]
            caption += f" North is {bearing}, as the arrow shows."
        return Figure(title, traces, layout, caption, height, backdrop=self._backdrop)


def _compass(north: complex) -> list[Layout]:
    """An arrow in the corner, which stays there however the plan is zoomed."""
    tip = north * _ARROW_PIXELS / 2

    def at(place: complex) -> Layout:
        corner = {"xref": "paper", "yref": "paper", "x": 0, "y": 1, "xanchor": "center", "yanchor": "middle"}
        return corner | {"xshift": _ARROW_PIXELS + place.real, "yshift": place.imag - _ARROW_PIXELS}

    arrow = {"text": "", "ax": -2 * tip.real, "ay": 2 * tip.imag, "arrowhead": 2, "arrowcolor": charts.INK}
    return [at(tip) | arrow, at(1.5 * tip) | {"text": "N", "showarrow": False, "font": {"size": 14}}]


def _surveyed(instance: Station) -> dict[str, list[Point]]:
    """Each track in metres east and north, if every one has coordinates at both ends."""
    given = {n.id: (n.lon, n.lat) for n in instance.nodes if n.lat is not None and n.lon is not None}
    if any(track.from_ not in given or track.to not in given for track in instance.tracks):
        return {}
    lon0, lat0 = given[instance.tracks[0].from_]

    def metres(node: str) -> Point:
        lon, lat = given[node]
        east = ((lon - lon0 + 180) % 360 - 180) * math.cos(math.radians(lat0))
        return east * _METRES_A_DEGREE, (lat - lat0) * _METRES_A_DEGREE

    return {track.id: [metres(track.from_), metres(track.to)] for track in instance.tracks}


def _turned(lines: dict[str, list[Point]], focus: Sequence[str]) -> tuple[dict[str, list[Point]], complex]:
    """The lines with `focus` across the page, and the direction of north on it."""
    points = [complex(*point) for track in focus for point in lines[track]]
    centre = sum(points) / len(points)
    # The sum of squares, as complex numbers, points at twice the angle of the principal axis.
    doubled = sum((point - centre) ** 2 for point in points)
    turn = (doubled / abs(doubled)) ** -0.5 if doubled else 1
    if ((points[-1] - points[0]) * turn).real < 0 and len(focus) > 1:
        turn = -turn
    turned = {track: [(complex(*point) - centre) * turn for point in line] for track, line in lines.items()}
    return {track: [(point.real, point.imag) for point in line] for track, line in turned.items()}, 1j * turn
