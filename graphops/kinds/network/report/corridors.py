"""Choose the lines of stations along which to draw time–distance diagrams."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

MOST_CORRIDORS = 12
_LEAST_SHARE = 0.1
"""A corridor ends where less than this share of the weight on its central link still follows it."""

Hop = tuple[int, int]
Journey = tuple[Sequence[int], float]
"""Stations passed, and the weight carried."""


def corridors(journeys: Sequence[Journey], first: Sequence[Sequence[int]] = ()) -> list[list[int]]:
    """Choose a corridor along each line of `first`, then one through each heaviest link not yet shown."""
    crossing: dict[Hop, list[Journey]] = defaultdict(list)
    for journey in journeys:
        for a, b in pairwise(journey[0]):
            crossing[(a, b) if a < b else (b, a)].append(journey)
    loads = {link: sum(weight for _, weight in through) for link, through in crossing.items()}
    found: list[list[int]] = []
    shown: list[set[Hop]] = []
    for seed in [*first, *sorted(loads, key=lambda link: -loads[link])]:
        if len(found) >= MOST_CORRIDORS + len(first):
            break
        if seed in first:
            is_new = not any(_hops(seed) <= hops for hops in shown)
        else:
            is_new = not any(seed[0] in stops and seed[1] in stops for stops in found)
        if is_new:
            stops = list(seed)
            for _ in range(2):
                stops = stops[::-1]
                stops = _extend(stops, crossing.get((min(stops[-2:]), max(stops[-2:])), []))
            found.append(stops)
            shown.append(_hops(stops))
    return found


def _hops(stops: Sequence[int]) -> set[Hop]:
    return {(min(pair), max(pair)) for pair in pairwise(stops)}


def _extend(stops: list[int], through: Sequence[Journey]) -> list[int]:
    """Go on with those who crossed the last link. The heaviest next link alone would wander round a mesh."""
    ahead = [(_beyond(way, *stops[-2:]), weight) for way, weight in through]
    least = _LEAST_SHARE * sum(weight for _, weight in through)
    step = 0
    while True:
        weights: dict[int, float] = defaultdict(float)
        for way, weight in ahead:
            if step < len(way):
                weights[way[step]] += weight
        best = max(weights, key=weights.__getitem__, default=None)
        if best is None or best in stops or weights[best] < least:
            return stops
        stops.append(best)
        ahead = [(way, weight) for way, weight in ahead if step < len(way) and way[step] == best]
        step += 1


def _beyond(way: Sequence[int], behind: int, node: int) -> Sequence[int]:
    """The stations of `way` past `node`, seen from `behind`, whichever way it was travelled."""
    at = way.index(node)
    if at and way[at - 1] == behind:
        return way[at + 1 :]
    return way[:at][::-1] if behind in way[at + 1 : at + 2] else ()
