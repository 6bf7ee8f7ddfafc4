"""A plan by diving: hold the likeliest split lots to one itinerary, let the prices adapt, and repeat."""

import numpy as np

from graphops.control import Control
from graphops.network.column_generation import plans
from graphops.network.column_generation.arrays import Array
from graphops.network.column_generation.master import Master
from graphops.network.column_generation.pool import REFUSED

_PACE = 0.15
"""The share of the split lots that is held at each step."""
_WHOLE_PACE = 0.03
"""The same for lots that are not split. Left free, they can still make way."""
_TURNS, _MOST_STEPS = 120, 60


class Dive:
    def __init__(self, master: Master, lots: Array) -> None:
        self.master, self.lots = master.fork(master.capacity), lots
        if master.allowance or not np.isfinite(master.penalty):
            self.master.charge_refusals()
        self.steps = 0

    def work(self) -> int:
        return self.master.work(_TURNS)

    def improve(self, control: Control) -> None:
        self.master.cut()
        self.master.solve(self.master.fixed, _TURNS, control)

    def advance(self, control: Control) -> Array | None:
        """Hold more lots. Returns the plan once few are split."""
        master, context = self.master, self.master.context
        shares, owner = master.shares, context.pool.lot[: len(master.shares)]
        self.steps += 1
        free = master.fixed[owner] == REFUSED
        split = np.flatnonzero(free & (shares > 0.05) & (shares < 0.95))
        count = len(np.unique(owner[split]))
        if count <= 2 + len(self.lots) // 500 or self.steps > _MOST_STEPS:
            return plans.rounded(context, master, self.lots, control)
        rank = shares[split] + 0.05 * context.random.random(len(split))
        chosen = split[np.argsort(-rank, kind="stable")[: int(_PACE * count) + 2]]
        whole = np.flatnonzero(free & (shares >= 0.95))
        whole = whole[context.random.random(len(whole)) < _WHOLE_PACE]
        master.fix(plans.filled(context, master.capacity, master.fixed, np.append(whole, chosen)).plan)
        master.generate(self.lots[master.fixed[self.lots] == REFUSED], control)
        return None
