"""The side of the search that makes plans: rounding, diving and reworking, as jobs for the threads."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from graphops.control import Control
from graphops.network.column_generation import plans
from graphops.network.column_generation.arrays import Array
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.dive import Dive
from graphops.network.column_generation.relaxation import MasterSchedule
from graphops.network.column_generation.workspace import Columns, Workspace

Job = Callable[[Workspace], Any]
_CHANCES = 12
"""Rounds of reworking that the plan from a dive is given."""


class PrimalHeuristics:
    """Keeps the best plan, and a challenger: a new plan needs some reworking before it can win."""

    def __init__(self, context: SolveContext, capacity: Array, plan: Array, alone: Array) -> None:
        self.context, self.capacity, self.plan, self.alone = context, capacity, plan, alone
        self.lots = np.flatnonzero(np.isfinite(alone))
        self._challenger, self._chances = plan, 0
        self._dive: Dive | None = None
        self._dived = False
        self._start = plan

    def adopt(self, other: Array) -> None:
        self.plan = self._best_of(self.plan, other)

    def jobs(self, guide: MasterSchedule, busy: list[int], control: Control) -> list[Job]:
        """Jobs to run beside others of so much work. Their results go to `collect`."""
        context, master = self.context, guide.master
        jobs: list[Job] = []
        if self._dive is None and guide.settled:
            self._dive, self._dived = Dive(master, self.lots), True
        if self._dive is not None:
            if (finished := self._dive.advance(control)) is not None:
                self._dive = None
                self._challenge(finished, _CHANCES)
            else:
                jobs.append(partial(_dive_on, self._dive, control))
                busy = [*busy, self._dive.work()]
        if guide.unrounded and not self._chances and not self._dived:
            guide.unrounded = False
            self._challenge(plans.rounded(context, master, self.lots, control), 1)

        master.reprice()
        guidance = plans.advise(context.pool, master.reduced, master.shares, self.alone, len(self.capacity))
        self._start = self._challenger if self._chances else self.plan
        # Reworking fills the cores that are idle, and then the time that the shorter jobs leave.
        span = max(*busy, min(5_000 * len(self.lots), 6_000_000), 1)
        idle = [span] * max(context.threads.size - len(busy), 0)
        idle += [span - work for work in busy if work < span / 2]
        works = sorted(idle, reverse=True)[: context.threads.size] or [span // 2]
        rework = partial(
            plans.reworked, context.pool.found, context.pricer, self.capacity, guidance, self._start, control
        )
        return jobs + [partial(rework, work, int(context.random.integers(2**62))) for work in works]

    def collect(self, results: list[Columns | None]) -> None:
        plan = self._start
        for found in results:
            if found is not None:
                plan = self._best_of(plan, plans.as_plan(self.context.pool, found, len(plan)))
        self.adopt(plan)
        self._challenger, self._chances = plan, max(self._chances - 1, 0)

    def _challenge(self, plan: Array, chances: int) -> None:
        self._challenger, self._chances = plan, chances
        self.adopt(plan)

    def _best_of(self, plan: Array, other: Array) -> Array:
        return plans.best_of(self.context.pool, plan, other, self.context.weight, self.capacity)


def _dive_on(dive: Dive, control: Control, _: Workspace) -> None:
    dive.improve(control)
