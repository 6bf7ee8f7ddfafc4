"""A track diagram drawn without coordinates: a through line, and the other tracks in lanes beside it."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import accumulate, count

from graphops.report.html.charts import Point
from graphops.schema.station.tracks import Track

_MOST_LOOPS = 60
"""With more loops than this, lanes filled one by one end in a tangle."""
_Step = tuple[Track, str]
"""A track, and the node that it leads to."""


def schematic(tracks: Sequence[Track], focus: Sequence[str]) -> dict[str, list[Point]]:
    """Return each track's line, `from` end first. The through line joins the first and last of `focus`."""
    nodes = {node for track in tracks for node in (track.from_, track.to)}
    if len(tracks) - len(nodes) > _MOST_LOOPS:
        from graphops.kinds.station.report.mesh import mesh

        return mesh(tracks, focus)
    by_id = {track.id: track for track in tracks}
    diagram = _Diagram(tracks)
    diagram.add_part(by_id[focus[0]], by_id[focus[-1]])
    for track in tracks:
        if track.id not in diagram.lines:
            diagram.add_part(track, track)
    return diagram.lines


def _width(track: Track) -> float:
    # To scale, a switch would vanish beside a platform track.
    return math.sqrt(track.length + 25)


class _Diagram:
    def __init__(self, tracks: Sequence[Track]) -> None:
        self.lines: dict[str, list[Point]] = {}
        self._places: dict[str, Point] = {}
        self._taken: dict[float, list[tuple[float, float]]] = defaultdict(list)
        self._steps: dict[str, list[_Step]] = defaultdict(list)
        for track in tracks:
            self._steps[track.from_].append((track, track.to))
            self._steps[track.to].append((track, track.from_))

    def add_part(self, first: Track, last: Track) -> None:
        """Draw all that is connected to `first`, below what is drawn already."""
        lane = min((lane for lane, taken in self._taken.items() if taken), default=2) - 2
        goal = last if last is not first else None
        ways = [
            (start, self._walk([(first, ahead)], ahead, goal, start))
            for start, ahead in ((first.from_, first.to), (first.to, first.from_))
        ]
        start, through = max(ways, key=lambda way: (way[1][-1][0] is goal, len(way[1]) * (-1 if goal else 1)))
        self._places[start] = (0.0, lane)
        waiting = deque([start, *self._lay(start, through, 1, lane)])
        middle = self._places[waiting[-1]][0] / 2
        while waiting:
            node = waiting.popleft()
            for step in self._steps[node]:
                if step[0].id not in self.lines:
                    way = [step] if step[1] in self._places else self._walk([step], step[1])
                    waiting += self._lay(node, way, 1 if self._places[node][0] >= middle else -1)

    def _walk(
        self, so_far: list[_Step], start: str, goal: Track | None = None, behind: str | None = None
    ) -> list[_Step]:
        """Go on to `goal` or the nearest node that is drawn, or else to the farthest dead end."""
        came: dict[str, tuple[Track, str] | None] = {start: None}
        queue, last, arrived = deque([start]), start, False
        while queue and not arrived:
            node = queue.popleft()
            for track, ahead in self._steps[node]:
                if ahead in came or ahead == behind or track is so_far[0][0] or track.id in self.lines:
                    continue
                came[ahead], last = (track, node), ahead
                queue.append(ahead)
                if arrived := track is goal or ahead in self._places:
                    break
        way = []
        while back := came[last]:
            way.append((back[0], last))
            last = back[1]
        return so_far + way[::-1]

    def _lay(self, start: str, way: list[_Step], outward: int, lane: float | None = None) -> list[str]:
        """Draw a way from a drawn node, a siding to the `outward` side (1 or -1); return the nodes added."""
        (x0, y0), end = self._places[start], self._places.get(way[-1][1])
        reach = list(accumulate(_width(track) for track, _ in way))
        if end and len(way) == 1 and end[1] != y0:
            self._draw(way[0][0], start, [(x0, y0), end])  # a crossover
            return []
        if end and abs(end[0] - x0) > 1e-6:
            xs = [x0 + (end[0] - x0) * part / reach[-1] for part in reach]
        else:  # a siding, or a loop that comes back to where it left
            xs = [x0 + outward * part for part in reach]
        if lane is None:
            lane = self._free_lane(x0, xs[-1], y0 if end is None else round((y0 + end[1]) / 2))
        self._taken[lane].append((min(x0, xs[-1]), max(x0, xs[-1])))
        added, node = [], start
        for (track, ahead), x in zip(way, xs, strict=True):
            if ahead not in self._places:
                self._places[ahead] = (x, lane)
                added.append(ahead)
            here, there = self._places[node], self._places[ahead]
            slant = math.copysign(min(6.0, abs(x - here[0]) / 3), x - here[0])
            bends = [(here[0] + slant, lane)] if here[1] != lane else []
            bends += [(x - slant, lane)] if there[1] != lane else []
            self._draw(track, node, [here, *bends, there])
            node = ahead
        return added

    def _draw(self, track: Track, start: str, points: list[Point]) -> None:
        self.lines[track.id] = points if track.from_ == start else points[::-1]

    def _free_lane(self, x0: float, x1: float, near: float) -> float:
        low, high = min(x0, x1) + 1e-6, max(x0, x1) - 1e-6
        return next(y for y in _around(near) if all(b <= low or high <= a for a, b in self._taken[y]))


def _around(lane: float) -> Iterator[float]:
    yield lane
    for distance in count(1):
        yield from (lane + distance, lane - distance)
