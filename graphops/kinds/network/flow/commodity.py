"""The part of the time-expanded network that the model holds for one lot."""

import math
from dataclasses import dataclass, field

import numpy as np

from graphops.kinds.network.flow.graph import Arc, TimeExpandedNetwork
from graphops.kinds.network.outcome import Itinerary

MOST_ARCS = 1_000_000
"""Past this, Pyomo takes minutes and gigabytes to build the model."""
_TIE = 1e-9


@dataclass
class Commodity:
    """One lot's flow, within its limits or with them waived, over the arcs of its cheapest paths."""

    lot: int
    waived: bool
    shortfall: float
    cheapest: Itinerary
    outside: float
    """The least cost of a path that leaves `arcs`; infinite once they are all that it could use."""
    arcs: dict[tuple[Arc, int], float] = field(default_factory=dict)
    """The cost of each, by kind and leg."""

    def widen(self, network: TimeExpandedNetwork, count: float) -> None:
        """Hold at least this many arcs, and every arc whose cheapest path ties with one of theirs."""
        lot = network.situation.lots[self.lot]
        costs = network.arc_costs(lot, self.waived)
        through = network.through(lot, costs)
        ranked = np.sort(through[np.isfinite(through)])
        dearest = ranked[int(min(count, len(ranked))) - 1]
        inside = through <= dearest + _TIE * abs(dearest)
        self.outside = float(through[~inside].min(initial=math.inf))
        places = zip(*(axis.tolist() for axis in np.nonzero(inside)), costs[inside].tolist(), strict=True)
        self.arcs = {(Arc(kind), k): cost for kind, k, cost in places}


def commodities_of(network: TimeExpandedNetwork, number: int) -> list[Commodity]:
    """A lot's flows, with no arcs yet. A lot that is pinned, or has no path, has none."""
    lot, found = network.situation.lots[number], []
    for waived, shortfall in () if lot.pinned else ((False, 0.0), (True, lot.waiver)):
        if math.isfinite(shortfall):
            cost, path = network.cheapest(lot, network.arc_costs(lot, waived))
            if path is not None:
                found.append(Commodity(number, waived, shortfall, path, cost))
    return found
