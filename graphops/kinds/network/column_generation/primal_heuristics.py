"""The side of the search that makes plans: annealing and large neighbourhood search in turn."""

from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from graphops.core.control import Control
from graphops.kinds.network.column_generation.annealing import annealed
from graphops.kinds.network.column_generation.arrays import Assignment
from graphops.kinds.network.column_generation.columns import join, select
from graphops.kinds.network.column_generation.lns import reworked
from graphops.kinds.network.column_generation.master import Master
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.plans import PartialPlan, best_of


class PrimalHeuristics:
    """One thread's attempts. They pause when a round's work is spent, and go on in the next."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random, self._steps = random, self._run()
        self._spent = self._allowed = 0
        self._detours = join()
        """Columns that the relaxation has no use for, but whole lots may."""

    def attempt(
        self, guide: Master, priced: bool, best: Assignment, work: int, control: Control
    ) -> Assignment:
        """The best plan or a better one, after about so much work.

        Long runs pay only once the guide is `priced` well.
        """
        self._guide, self._priced, self._best, self._control = guide, priced, best, control
        self._allowed += work
        while self._spent < self._allowed and not control.expired():
            self._spent += next(self._steps)
        return self._best

    def _run(self) -> Iterator[int]:
        longest = PARAMETERS.first_sweeps
        for turn in count():
            before, sweeps = self._spent, PARAMETERS.short_sweeps
            if not self._priced:
                sweeps = longest = min(int(PARAMETERS.sweeps_growth * longest), sweeps)
            else:
                yield from self._find_detours()
                # Short runs merge well where the full legs lie apart. Where they interlock, long runs win.
                if turn % PARAMETERS.long_every == 0:
                    longest = int(PARAMETERS.sweeps_growth * max(longest, sweeps))
                    sweeps = longest = min(longest, PARAMETERS.most_sweeps)
            plan = yield from self._anneal(sweeps)
            spent = self._spent - before
            self._offer(plan)
            self._offer((yield from self._rework(plan, int(PARAMETERS.lns_share * spent))))
            self._offer((yield from self._rework(self._best, int(PARAMETERS.lns_share_of_best * spent))))

    def _offer(self, plan: Assignment) -> None:
        self._best = best_of(self._guide.context, self._guide.capacity, self._best, plan)

    def _pool(self) -> Master:
        guide = self._guide.fork()
        guide.add(self._detours)
        return guide

    def _find_detours(self) -> Iterator[int]:
        for _ in range(PARAMETERS.detour_searches):
            guide = self._pool()
            priced = guide.detours(self._best, self._random, self._control)
            places = guide.add(join(self._detours, priced.found))
            kept = np.unique(places[guide.ranks()[places] < PARAMETERS.annealing_columns])
            self._detours = join(select(guide.known, kept))
            yield priced.work + PARAMETERS.packing_work * len(guide.known.legs)

    def _anneal(self, sweeps: int) -> Generator[int, None, Assignment]:
        guide = self._pool()
        wished = yield from annealed(guide, self._best, sweeps, self._random)
        plan = PartialPlan(guide.context, guide.capacity)
        # A lot that stays where it is gets a search of its own, which may find room that no column uses.
        plan.place(select(wished, wished.columns["size"] > 0))
        done = plan.completed(guide.context.pricer, self._random.permutation(len(guide.count)), self._control)
        yield plan.work
        return done

    def _rework(self, start: Assignment, work: int) -> Generator[int, None, Assignment]:
        guide = self._pool()
        plan = yield from reworked(guide, start, work, self._random)
        return best_of(guide.context, guide.capacity, start, plan)
