"""Choose the lines of stations along which to draw time–distance diagrams."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

MOST_CORRIDORS = 12
_MOST_STOPS = 150
_LEAST_SHARE = 0.1
"""A corridor ends where less than this share of the flow on its last link carries on."""


class Flows:
    """The weight on each link, and through each three stations in a row; both directions together."""

    def __init__(self, journeys: Iterable[tuple[Sequence[int], float]]) -> None:
        self.links: dict[tuple[int, int], float] = defaultdict(float)
        self.onward: dict[tuple[int, int], dict[int, float]] = defaultdict(lambda: defaultdict(float))
        turns: dict[tuple[int, int, int], float] = defaultdict(float)
        for stops, weight in journeys:
            for a, b in pairwise(stops):
                self.links[(a, b) if a < b else (b, a)] += weight
            for turn in zip(stops, stops[1:], stops[2:], strict=False):
                turns[turn] += weight
        for (a, b, c), weight in turns.items():
            self.onward[a, b][c] += weight
            self.onward[c, b][a] += weight

    def corridors(self, first: Sequence[tuple[int, int]] = ()) -> list[list[int]]:
        """One through each link of `first`, then through the heaviest link that none shows yet."""
        found: list[list[int]] = []
        shown: list[set[int]] = []
        for a, b in [*first, *sorted(self.links, key=lambda link: -self.links[link])]:
            if len(found) >= MOST_CORRIDORS + len(first):
                break
            if not any(a in stops and b in stops for stops in shown):
                found.append(self._extend(self._extend([b, a], _MOST_STOPS // 2)[::-1], _MOST_STOPS))
                shown.append(set(found[-1]))
        return found

    def _extend(self, stops: list[int], most: int) -> list[int]:
        """Follow the greatest through flow: the heaviest next link could lead back the way it came."""
        while len(stops) < most:
            a, b = stops[-2:]
            ahead = {c: weight for c, weight in self.onward.get((a, b), {}).items() if c not in stops}
            best = max(ahead, key=ahead.__getitem__, default=None)
            if best is None or ahead[best] < _LEAST_SHARE * self.links[min(a, b), max(a, b)]:
                break
            stops.append(best)
        return stops
