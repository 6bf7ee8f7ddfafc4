"""A sample train, so that an imported layout solves as it is."""

from collections import Counter
from collections.abc import Collection, Iterator
from heapq import heappop, heappush
from math import inf

from graphops.station.layout import TrackGraph

SPEED = 80
LENGTH = 200
LONGEST_RUN = 20 * 3600
"""Seconds: well within a horizon of a day."""
ENTRIES_TRIED = 25


def sample_ends(layout: TrackGraph, sidings: Collection[str]) -> tuple[str, str, str]:
    """Entry track, entry node and exit track of a long run between boundaries, best on main lines."""
    tracks = layout.tracks
    degree = Counter(layout.entered_by)
    entries = [arc for arc, node in enumerate(layout.entered_by) if degree[node] == 1]
    entries.sort(key=lambda arc: (tracks[arc // 2].id in sidings, -tracks[arc // 2].length))
    best: tuple[tuple[bool, bool, int, float], int, int] | None = None
    # A ring has no boundary; then any track will do.
    for tried, entry in enumerate([*entries, 0]):
        if best and tried >= ENTRIES_TRIED and all(best[0][:2]):
            break
        for exit_, seconds in _reached(layout, entry):
            at_boundaries = degree[layout.entered_by[entry]] == degree[layout.entered_by[exit_ ^ 1]] == 1
            on_main = sum(tracks[arc // 2].id not in sidings for arc in (entry, exit_))
            merit = (exit_ != entry, at_boundaries, on_main, seconds)
            if best is None or merit > best[0]:
                best = merit, entry, exit_
    _, entry, exit_ = best or (None, 0, 0)
    return tracks[entry // 2].id, layout.names[layout.entered_by[entry]], tracks[exit_ // 2].id


def _reached(layout: TrackGraph, entry: int) -> Iterator[tuple[int, float]]:
    """Arcs and running times. Each track is taken once, in one direction, so no route repeats one."""

    def seconds_over(arc: int) -> float:
        track = layout.tracks[arc // 2]
        return track.length * 3.6 / min(SPEED, track.max_speed or inf)

    taken: set[int] = set()
    queue = [(seconds_over(entry), entry)]
    while queue and queue[0][0] <= LONGEST_RUN:
        seconds, arc = heappop(queue)
        if arc // 2 not in taken:
            taken.add(arc // 2)
            yield arc, seconds
            for other in layout.onward[arc]:
                heappush(queue, (seconds + seconds_over(other), other))
