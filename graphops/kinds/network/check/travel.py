"""Expected travel times, for the pairs of nodes that a plan needs."""

import math
from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean
from typing import NamedTuple

from graphops.schema.network.schedule import Estimate, Network

Pair = tuple[str, str]
_DESTINATIONS_AT_ONCE = 256


class TravelEstimate(NamedTuple):
    """The expected time between two nodes, and the part of it that is spent before leaving."""

    travel: float
    wait: float = 0.0


def expected_times(instance: Network, pairs: Iterable[Pair]) -> dict[Pair, TravelEstimate]:
    """From the `estimates` table where it has the pair, and otherwise over the fastest legs as printed."""
    observed: dict[Pair, list[Estimate]] = defaultdict(list)
    for row in instance.estimates:
        observed[row.from_, row.to].append(row)
    times: dict[Pair, TravelEstimate] = {}
    unobserved: dict[str, list[str]] = defaultdict(list)
    for start, end in dict.fromkeys(pairs):
        if start == end:
            times[start, end] = TravelEstimate(0.0)
        elif rows := observed.get((start, end)):
            times[start, end] = TravelEstimate(
                fmean(row.travel for row in rows), fmean(row.wait for row in rows)
            )
        else:
            unobserved[end].append(start)
    return times | _over_fastest_legs(instance, unobserved) if unobserved else times


def _over_fastest_legs(instance: Network, starts_by_end: dict[str, list[str]]) -> dict[Pair, TravelEstimate]:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    fastest: dict[Pair, float] = {}
    for leg in instance.legs:
        hop, time = (leg.from_, leg.to), leg.arrive - leg.depart
        if time < fastest.get(hop, math.inf):
            fastest[hop] = time
    times = {
        (start, end): TravelEstimate(math.inf) for end, starts in starts_by_end.items() for start in starts
    }
    if not fastest:
        return times
    nodes = dict.fromkeys(node for hop in fastest for node in hop)
    number = {node: position for position, node in enumerate(nodes)}
    # Edges run backwards, so that one search serves a destination. A stored zero is an edge.
    heads, tails = [number[end] for _, end in fastest], [number[start] for start, _ in fastest]
    graph = csr_matrix((list(fastest.values()), (heads, tails)), shape=(len(number), len(number)))
    ends = [end for end in starts_by_end if end in number]
    for first in range(0, len(ends), _DESTINATIONS_AT_ONCE):
        batch = ends[first : first + _DESTINATIONS_AT_ONCE]
        for end, distance in zip(batch, dijkstra(graph, indices=[number[end] for end in batch]), strict=True):
            for start in starts_by_end[end]:
                if start in number:
                    times[start, end] = TravelEstimate(float(distance[number[start]]))
    return times
