"""What every plan of one instance shares, whichever legs are closed."""

from typing import Self

import numpy as np

from graphops.control import usable_cores
from graphops.isolation import Worker
from graphops.network.column_generation.arrays import Array, IndexedTimetable
from graphops.network.column_generation.cuts import make_grid
from graphops.network.column_generation.pool import ColumnPool
from graphops.network.column_generation.pricing import Pricer, PricingThreads
from graphops.schema.schedule import Network

CLOSED = -1.0
"""The capacity of a leg that cannot be ridden, even by a lot that weighs nothing."""


class SolveContext:
    def __init__(self, instance: Network) -> None:
        self.options = instance.solve
        self.timetable = IndexedTimetable(instance)
        self.arrays = arrays = self.timetable.arrays
        self.weight = np.ascontiguousarray(arrays.lots["weight"])
        self.threads = PricingThreads(arrays, min(self.options.threads or usable_cores(), 32))
        self.pricer = Pricer.unpriced(self.timetable, arrays, self.threads)
        self.pool = ColumnPool(len(arrays.lots), len(arrays.legs))
        self.grid = make_grid(self.weight, self.timetable.capacity)
        self.random = np.random.default_rng(self.options.seed)
        self.sharp = len(self.pricer.cost_to_go.tables) < len(arrays.travel)
        """Whether pricing pays for tables of its own."""
        self.dearest = self._dearest_plan()
        self._worker: Worker | None = None

    def capacity_without(self, closed_rows: frozenset[int]) -> Array:
        capacity = self.timetable.capacity.copy()
        legs = self.timetable.leg_of_row[sorted(closed_rows)]
        capacity[legs[legs >= 0]] = CLOSED
        return capacity

    def worker(self) -> Worker:
        if self._worker is not None and self._worker.busy:
            self._worker.close()
            self._worker = None
        self._worker = self._worker or Worker()
        return self._worker

    def _dearest_plan(self) -> float:
        """No plan costs more."""
        arrays = self.arrays
        waits = max(self.timetable.instance.weights.moving, arrays.dwell, arrays.origin_wait) * arrays.horizon
        beyond = arrays.legs["arrive"].max(initial=0) + arrays.travel.max(
            initial=0, where=np.isfinite(arrays.travel)
        )
        each_leg = arrays.transfers + self.weight * arrays.legs["rate"].max(initial=0)
        legs = arrays.max_legs or len(arrays.first)
        return float((waits + arrays.remaining * beyond + arrays.undelivered + legs * each_leg).sum())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.threads.close()
        if self._worker is not None:
            self._worker.close()
