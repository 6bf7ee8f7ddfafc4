"""Plans from the relaxation: by rounding it at once, or by diving."""

import numpy as np

from graphops.control import Control
from graphops.network.column_generation.arrays import Plan
from graphops.network.column_generation.columns import select
from graphops.network.column_generation.master import Master
from graphops.network.column_generation.parameters import PARAMETERS
from graphops.network.column_generation.plans import PartialPlan

_SPLIT = 0.05
"""A part of a lot that is further than this from 0 and 1 is split."""


class Dive:
    """Fixes the likeliest split lots, lets the prices adapt, and repeats."""

    def __init__(self, guide: Master, random: np.random.Generator) -> None:
        self.master, self._random, self._steps = guide.fork(), random, 0
        self._fixed = PartialPlan(guide.context, guide.capacity)

    def advance(self, control: Control) -> Plan | None:
        """Fix more lots. Returns the plan once few are split."""
        master, random = self.master, self._random
        if not self._steps and (master.allowance or not master.penalty):
            master.charge_shortfall()
        self._steps += 1
        owners = master.known.columns["commodity"]
        whole, part = np.divmod(master.shares * master.count[owners] + _SPLIT, 1)
        split = np.flatnonzero(part > 2 * _SPLIT)
        count = len(np.unique(owners[split]))
        if count <= 2 + len(master.count) // 500 or self._steps > PARAMETERS.dive_steps:
            return self.rounded(control)
        rank = part[split] + 0.05 * random.random(len(split))
        chosen = split[np.argsort(-rank, kind="stable")[: int(PARAMETERS.dive_pace * count) + 2]]
        settled = np.flatnonzero((whole > 0) & (random.random(len(whole)) < PARAMETERS.whole_pace))
        copies = np.append(whole[settled], whole[chosen] + 1).astype(int)
        master.fix(self._fixed.place(select(master.known, np.append(settled, chosen)), copies))
        master.generate(control, PARAMETERS.pricing_tolerance)
        master.cut()
        master.solve(None, PARAMETERS.dive_turns, control)
        return None

    def rounded(self, control: Control) -> Plan:
        """A plan near the present mix: the largest shares get their way first."""
        master, random, columns = self.master, self._random, self.master.known.columns
        lots = master.shares * master.count[columns["commodity"]]
        used = np.flatnonzero((lots > 0.02) & (columns["size"] > 0))
        whole = used[lots[used] >= 1]
        self._fixed.place(select(master.known, whole), lots[whole].astype(int))
        split = used[lots[used] % 1 > 0.02]
        self._fixed.place(
            select(master.known, split[np.argsort(0.1 * random.random(len(split)) - lots[split] % 1)])
        )
        return self._fixed.completed(master.context.pricer, random.permutation(len(master.count)), control)
