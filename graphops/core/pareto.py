"""The Pareto filter by which the dynamic programmes for speeds and for crossings drop beaten states."""

import numpy as np

from graphops.core.arrays import Floats, Indices


def pareto_front(cost: Floats | Indices, risk: Floats) -> Indices:
    """Find the points that no other beats in both cost and risk.

    Returns their positions, by rising cost and falling risk. Of equal points, the first is kept.
    """
    order = np.argsort(cost, kind="stable")
    if len(order) < 2:
        return order
    ordered = risk[order]
    order = order[np.append(True, ordered[1:] < np.minimum.accumulate(ordered)[:-1])]
    return order[np.append(cost[order][:-1] != cost[order][1:], True)]
