"""The side of the search that makes plans: rounding, diving and local search."""

import numpy as np

from graphops.control import Control
from graphops.network.column_generation.arrays import Plan
from graphops.network.column_generation.dive import Dive
from graphops.network.column_generation.local_search import reworked
from graphops.network.column_generation.master import Master
from graphops.network.column_generation.parameters import PARAMETERS
from graphops.network.column_generation.plans import best_of


class PrimalHeuristics:
    """One thread's attempts. It keeps a challenger: a new plan needs some local search before it can win."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._challenger: Plan | None = None
        self._chances = 0
        self._dive: Dive | None = None

    def attempt(self, guide: Master, settled: bool, best: Plan, work: int, control: Control) -> Plan:
        """A plan to merge with the best, after about so much work."""
        if not self._chances:
            self._challenger = None
            if settled:
                work -= self._dive_on(guide, work, control)
            else:
                self._challenger, self._chances = Dive(guide, self._random).rounded(control), 1
        plan = self._challenger or best
        if work > 0:
            plan = best_of(
                guide.context, guide.capacity, plan, reworked(guide, plan, work, self._random, control)
            )
        if self._chances:
            self._challenger, self._chances = plan, self._chances - 1
        return plan

    def _dive_on(self, guide: Master, work: int, control: Control) -> int:
        dive = self._dive = self._dive or Dive(guide, self._random)
        before = dive.master.work
        while dive.master.work - before < work and not control.expired():
            if plan := dive.advance(control):
                self._dive, self._challenger, self._chances = None, plan, PARAMETERS.dive_chances
                break
        return dive.master.work - before
