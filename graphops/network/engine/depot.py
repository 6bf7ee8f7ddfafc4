"""What every plan of one instance shares, whichever legs are closed."""

from typing import Self

import numpy as np

from graphops.control import usable_cores
from graphops.isolation import Worker
from graphops.network.engine.cuts import make_grid
from graphops.network.engine.net import Array, Timetable
from graphops.network.engine.pool import Pool
from graphops.network.engine.pricing import Crew, Pricer
from graphops.schema.schedule import Network

CLOSED = -1.0
"""The capacity of a leg that cannot be ridden, even by a lot that weighs nothing."""


class Depot:
    def __init__(self, instance: Network) -> None:
        self.options = instance.solve
        self.timetable = Timetable(instance)
        self.net = net = self.timetable.net
        self.weight = np.ascontiguousarray(net.lots["weight"])
        self.crew = Crew(net, min(self.options.threads or usable_cores(), 32))
        self.pricer = Pricer.unpriced(self.timetable, net, self.crew)
        self.pool = Pool(len(net.lots), len(net.legs))
        self.grid = make_grid(self.weight, self.timetable.capacity)
        self.random = np.random.default_rng(self.options.seed)
        self.sharp = len(self.pricer.guides.tables) < len(net.travel)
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
        net = self.net
        waits = max(self.timetable.instance.weights.moving, net.dwell, net.origin_wait) * net.horizon
        beyond = net.legs["arrive"].max(initial=0) + net.travel.max(initial=0, where=np.isfinite(net.travel))
        each_leg = net.transfers + self.weight * net.legs["rate"].max(initial=0)
        legs = net.max_legs or len(net.first)
        return float((waits + net.remaining * beyond + net.undelivered + legs * each_leg).sum())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.crew.close()
        if self._worker is not None:
            self._worker.close()
