"""Pareto fronts: the filter of the dynamic programmes, and what to say of a frontier that is not proven."""

from collections.abc import Iterator, Sequence

import numpy as np

from graphops.arrays import Floats, Indices
from graphops.schema.result import OPTIMAL_GAP


def pareto_front(cost: Floats | Indices, risk: Floats) -> Indices:
    """The points that no other beats in both, by rising cost and falling risk. Of equals, the first."""
    order = np.argsort(cost, kind="stable")
    if len(order) < 2:
        return order
    ordered = risk[order]
    order = order[np.append(True, ordered[1:] < np.minimum.accumulate(ordered)[:-1])]
    return order[np.append(cost[order][:-1] != cost[order][1:], True)]


def open_gaps(gap: float | None, frontier: Sequence[float | None], asked: float) -> Iterator[str]:
    """Warnings where the search for a plan, or for points of its frontier, fell short of the gap asked."""
    advice, enough = "a longer --time-limit may close it", max(asked, OPTIMAL_GAP)
    if gap is not None and gap > enough:
        yield f"the search stopped at a gap of {100 * gap:.3g}%; {advice}"
    if wide := [own for own in frontier if own is not None and own > enough]:
        yield f"{len(wide)} frontier point(s) stopped at a gap of up to {100 * max(wide):.3g}%; {advice}"
