"""What every plan of one instance shares, whichever legs are closed."""

from typing import Self

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.core.control import usable_cores
from graphops.kinds.network.column_generation.arrays import Capacities, Columns, NetworkArrays
from graphops.kinds.network.column_generation.columns import distinct, join, totals_by_leg
from graphops.kinds.network.column_generation.commodities import Commodities
from graphops.kinds.network.column_generation.cost_to_go import loosest_dwell
from graphops.kinds.network.column_generation.cuts import make_grid
from graphops.kinds.network.column_generation.estimates import TravelTables
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.pricing import Pricer
from graphops.kinds.network.column_generation.threads import KernelThreads
from graphops.kinds.network.column_generation.timetable import IndexedTimetable
from graphops.kinds.network.replanning import Situation

_MOST_THREADS = 32


class SolveContext:
    """The instance as arrays, and the threads that work on it. Nothing in it changes during the search."""

    def __init__(self, situation: Situation) -> None:
        self.situation, self.options = situation, situation.instance.solve
        self.timetable = IndexedTimetable(situation)
        self.commodities = commodities = Commodities(situation, self.timetable)
        self.weight, self.count = commodities.weight, commodities.count
        self.arrays = arrays = self._network_arrays()
        self.grid = make_grid(self.weight, self.timetable.capacity)
        self.small = len(situation.lots) * len(arrays.legs) <= PARAMETERS.small_network
        cores = min(self.options.threads or usable_cores(), _MOST_THREADS)
        self.threads = KernelThreads(arrays, len(self.timetable.nodes), cores)
        self.pricer = Pricer.unpriced(arrays, self.weight, self.grid.grade, self.threads)
        self.old = commodities.old_itineraries()
        self.given = distinct(join(self.old, commodities.standing_still(), commodities.refusals()))
        """The columns that no search finds, or none at their true cost."""
        self.dearest = self._dearest_plan()
        """No plan costs more."""

    @property
    def first_tolerance(self) -> float:
        """For searches that are made before any gap is known."""
        return 0.0 if self.small else PARAMETERS.pricing_tolerance

    def loads(self, found: Columns, copies: Floats | float = 1.0) -> Floats:
        """The weight on each leg."""
        return totals_by_leg(found, self.weight[found.columns["commodity"]] * copies, len(self.arrays.legs))

    def overloaded(self, found: Columns, room: Capacities, copies: Floats | float = 1.0) -> Indices:
        """The legs on which these columns need more than the room."""
        return np.flatnonzero(self.loads(found, copies) > np.maximum(room, 0))

    def _network_arrays(self) -> NetworkArrays:
        timetable, commodities, instance = self.timetable, self.commodities, self.situation.instance
        legs, demands, weights = timetable.legs, commodities.demands, instance.weights
        goals, demands["goal"] = np.unique(demands["destination"], return_inverse=True)
        tables = TravelTables(timetable, goals)
        legs["stop"] = tables.stop_of[legs["head"]]
        rates = (
            weights.moving,
            weights.dwell,
            weights.remaining,
            weights.undelivered,
            weights.transfers,
            weights.lateness,
        )
        arrays = NetworkArrays(
            legs, demands, commodities.hops, commodities.limits, tables.travel, tables.least,
            float(instance.horizon), *map(float, rates),
        )  # fmt: skip
        legs["link"] = timetable.first_departures(legs["head"], legs["arrive"] + loosest_dwell(arrays)[0])
        return arrays

    def _dearest_plan(self) -> float:
        arrays, demands, given = self.arrays, self.arrays.demands, self.given.columns
        estimate = arrays.travel.max(initial=0, where=np.isfinite(arrays.travel))
        arrival = arrays.legs["arrive"].max(initial=arrays.horizon) + estimate
        rate = np.maximum(demands["wait_rate"], max(arrays.moving, arrays.dwell, arrays.remaining))
        time = rate * np.maximum(arrival - demands["since"], 0) + arrays.undelivered
        time += arrays.lateness * np.maximum(arrival - demands["due"], 0)
        legs = np.minimum(demands["legs_left"], len(self.timetable.nodes))
        each_leg = demands["priority"] * arrays.transfers + demands["weight"] * arrays.legs["rate"].max(
            initial=0
        )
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
