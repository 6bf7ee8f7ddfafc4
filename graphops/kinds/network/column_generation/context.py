"""What every plan of one instance shares, whichever legs are closed."""

from typing import Self

import numpy as np
from scipy.sparse import csr_array

from graphops.core.arrays import Floats, Indices
from graphops.core.control import usable_cores
from graphops.kinds.network.column_generation.arrays import Columns
from graphops.kinds.network.column_generation.columns import distinct, join, totals_by_leg, usage
from graphops.kinds.network.column_generation.commodities import Commodities
from graphops.kinds.network.column_generation.cuts import blank_cuts, make_grids
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.pricing import Pricer
from graphops.kinds.network.column_generation.pricing_problem import pricing_problem
from graphops.kinds.network.column_generation.workspace import KernelThreads
from graphops.kinds.network.model import WEIGHT, NetworkModel

_MOST_THREADS = 32


class SolveContext:
    """The instance as arrays, and the threads that work on it. Nothing in it changes during the search."""

    def __init__(self, network: NetworkModel) -> None:
        self.network, self.options = network, network.instance.solve
        self.departures, self.capacity = network.departures, network.departures.room
        self.commodities = commodities = Commodities(network)
        self.use, self.count = commodities.use, commodities.count
        self.arrays = arrays = pricing_problem(network, commodities)
        self.grids = make_grids(self.use, self.capacity.left)
        self.no_cuts = blank_cuts(self.grids.of_limit[WEIGHT])
        self.small = len(network.lots) * len(arrays.legs) <= PARAMETERS.small_network
        cores = min(self.options.threads or usable_cores(), _MOST_THREADS)
        self.threads = KernelThreads(arrays, len(network.timetable.nodes), cores)
        self.pricer = Pricer.unpriced(arrays, self.grids.grade, self.threads)
        self.old = commodities.old_itineraries()
        self.given = distinct(join(self.old, commodities.standing_still(), commodities.refusals()))
        """The columns that no search finds, or none at their true cost."""
        self.dearest = self._dearest_plan()
        """No plan costs more."""

    @property
    def first_tolerance(self) -> float:
        """The share of its cost that a search may give away, before any gap is known."""
        return 0.0 if self.small else PARAMETERS.pricing_tolerance

    def loads(self, found: Columns, copies: Floats | Indices | float = 1.0) -> Floats:
        """What so many copies of each column put on each leg, by limit."""
        amounts = (use[found.columns["commodity"]] * copies for use in self.use.T)
        return np.stack([totals_by_leg(found, each, len(self.departures)) for each in amounts], 1)

    def usage(self, found: Columns, knapsacks: Indices) -> csr_array:
        """What one lot on each column takes of each of these knapsacks."""
        return usage(found, self.use, knapsacks, len(self.departures))

    def rides(self, found: Columns, knapsacks: Indices) -> csr_array:
        """The same with 1 wherever it takes any."""
        matrix = self.usage(found, knapsacks)
        matrix.data[:] = 1
        return matrix

    def _dearest_plan(self) -> float:
        arrays, demands, given = self.arrays, self.arrays.demands, self.given.columns
        estimate = arrays.travel.max(initial=0, where=np.isfinite(arrays.travel))
        arrival = arrays.legs["arrive"].max(initial=arrays.horizon) + estimate
        rate = np.maximum(demands["wait_rate"], max(arrays.moving, arrays.dwell, arrays.remaining))
        time = rate * np.maximum(arrival - demands["since"], 0) + arrays.undelivered
        time += arrays.lateness * np.maximum(arrival - demands["due"], 0)
        legs = np.minimum(demands["legs_left"], len(self.network.timetable.nodes))
        dearest_rate = arrays.legs["rate"].max(initial=0)
        each_leg = demands["priority"] * arrays.transfers + demands["weight"] * dearest_rate
        time += np.where(np.isfinite(demands["change"]), demands["change"], 0)
        dearest = np.zeros(len(self.count))
        np.maximum.at(
            dearest, demands["commodity"], demands["constant"] + demands["priority"] * time + legs * each_leg
        )
        np.maximum.at(dearest, given["commodity"], given["cost"])
        return float(dearest @ self.count)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.threads.close()
