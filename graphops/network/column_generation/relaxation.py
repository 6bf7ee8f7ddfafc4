"""When to work on a relaxation, when to start cutting it, and when to let it rest."""

import numpy as np

from graphops.control import Control
from graphops.network.column_generation.arrays import Array
from graphops.network.column_generation.master import LagrangianBound, Master

_TURNS = 120
_CUT_BELOW = 0.03
"""Cutting starts when two rounds close less than this share of the gap."""
_PATIENCE, _REST_BELOW = 4, 0.02
"""It rests, for longer each time, when so many rounds close less than this share."""


class MasterSchedule:
    def __init__(self, master: Master, parent: "MasterSchedule | None") -> None:
        self.master = master
        self.plain_price: Array = parent.plain_price if parent else np.zeros(len(master.capacity))
        """The last prices before any cut. Only these say what a unit of capacity is worth."""
        self.unrounded = False
        """Whether the mix has changed since a plan was last made from it."""
        self.settled = False
        """Whether its bound has all but stopped rising since it was last woken."""
        self.cutting: bool = parent.cutting if parent else False
        self._bounds: list[float] = []
        self._rest, self._left = 0, 0

    def wake(self) -> None:
        self._bounds, self._rest, self._left = [], 0, 0
        self.settled = False

    def due(self) -> bool:
        self._left -= 1
        return self._left < 0

    def turns(self) -> int:
        # A small LP gets more turns, since a round has a fixed cost.
        turns = _TURNS * min(max(30_000 // (self.master.entries + 1), 1), 4)
        # Before the cuts it is new columns that raise the bound, more than exact prices.
        return 3 * turns if self.settled else turns if self.cutting else turns // 2

    def work(self) -> int:
        return self.master.work(self.turns())

    def improve(self, plan: Array, control: Control, _workspace: object) -> None:
        if self.cutting:
            self.master.cut()
        self.master.solve(plan, self.turns(), control)
        self.unrounded = True

    def note(self, lagrangian: LagrangianBound, bound: float, incumbent: float) -> None:
        bounds = self._bounds
        bounds.append(max([bound, *bounds[-1:]]))
        if not self.cutting:
            self.plain_price = lagrangian.price
            if len(bounds) > 2 and bounds[-1] - bounds[-3] <= _CUT_BELOW * (incumbent - bounds[-1]):
                self.cutting = True
                self.wake()
        elif len(bounds) > _PATIENCE:
            stalled = bounds[-1] - bounds[-1 - _PATIENCE] <= _REST_BELOW * (incumbent - bounds[-1])
            self._rest = self._left = min(2 * self._rest + 1, 24) if stalled else 0
            self.settled |= stalled
