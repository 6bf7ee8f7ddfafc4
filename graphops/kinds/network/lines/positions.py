"""Which positions of stations a timetable bears out. One that is wrong would unhook its whole line."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import combinations

from graphops.kinds.network.lines.stopping_patterns import StoppingPatterns
from graphops.schema.geography import Located, Point, earth_points

_SLACK_MINUTES = 1.5
"""Added to each running time, since timetables round theirs."""
_IMPOSSIBLE_KMH = 400
_SPIKE_KMH, _SPIKE_DETOUR = 120, 3.0
"""No train dashes out to a station and back at this speed, over so many times the straight way past it."""


def trusted_places(
    nodes: Iterable[Located], patterns: StoppingPatterns
) -> tuple[dict[str, Point], list[str]]:
    """The positions to go by, and the stations left out because trains could not reach theirs in time."""
    # Feeds put a station whose place they do not know at 0, 0.
    places = earth_points(node for node in nodes if node.lat or node.lon)
    speeds: dict[str, dict[str, float]] = defaultdict(dict)
    for (a, b), minutes in patterns.usual_minutes().items():
        if a in places and b in places:
            speeds[a][b] = speeds[b][a] = 60 * math.dist(places[a], places[b]) / (minutes + _SLACK_MINUTES)

    def evidence(station: str) -> int:
        """How many of its hops speak against its position, less those that bear it out."""
        hops = speeds[station]
        if [len(speeds[neighbour]) for neighbour in hops] == [1]:
            return 0  # with nothing else to compare, either end may be wrong, or the time
        if _is_spike(station, hops, places, patterns):
            return len(hops)
        return sum(1 if speed > _IMPOSSIBLE_KMH else -1 for speed in hops.values())

    # A wrong position makes its neighbours look wrong too, so the clearest goes first.
    suspects, strays = sorted(station for station in speeds if evidence(station) > 0), []
    while suspects and evidence(stray := max(suspects, key=evidence)) > 0:
        suspects.remove(stray)
        strays.append(stray)
        del places[stray]
        for neighbour in speeds.pop(stray):
            del speeds[neighbour][stray]
    return places, strays


def _is_spike(
    station: str, speeds: Mapping[str, float], places: Mapping[str, Point], patterns: StoppingPatterns
) -> bool:
    """Whether every train through the station would dash far off its line and back."""
    if min(speeds.values(), default=0) < _SPIKE_KMH:
        return False
    here = places[station]
    through = [
        (places[a], places[b]) for a, b in combinations(speeds, 2) if patterns.calls_in_order(a, station, b)
    ]
    return bool(through) and all(
        math.dist(a, here) + math.dist(here, b) > _SPIKE_DETOUR * math.dist(a, b) > 0 for a, b in through
    )
