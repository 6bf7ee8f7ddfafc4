"""The objective `quantile`: the least number of collisions that holds with the confidence.

The quantile is no sum over crossings, so it is no knapsack. Good plans come from descents that solve a
knapsack at each step, on the Chernoff bound and on the mean. Each is judged by its exact distribution.
`quantile_bound` supplies the lower bound, and the branch and bound that closes any gap.
"""

from collections.abc import Iterator

import numpy as np

from graphops.core.arrays import Floats
from graphops.core.control import Control, Progress
from graphops.kinds.crossings.collisions import ChernoffGuarantee, ConfidenceLevel, chernoff, distribution
from graphops.kinds.crossings.inventory import Inventory, Selection
from graphops.kinds.crossings.knapsack.problem import KnapsackSolution, knapsack_of
from graphops.kinds.crossings.knapsack.solver import KnapsackSolver, safest_plan
from graphops.kinds.crossings.quantile_bound import MajorizationBound, QuantileBranchAndBound

_PROGRESS = 1 - 1e-12
"""A descent goes on while each step gains more than rounding."""


class QuantileSearch:
    """The search for one `budget`, in cost units, from the plan `start`. It keeps the best so far."""

    def __init__(
        self,
        inventory: Inventory,
        budget: int,
        level: ConfidenceLevel,
        solver: KnapsackSolver,
        control: Control,
        start: Selection,
    ) -> None:
        self._inventory, self._budget, self._level = inventory, budget, level
        self._solver, self._control, self._start = solver, control, start
        knapsack = knapsack_of(inventory, inventory.risk, budget)
        safest = solver.solve(knapsack, self._share(), start)
        self._safest = self._plan = safest.plan
        self._score = self._exact(safest.plan)
        self._bound = 0
        if self._score[0]:
            majorant = MajorizationBound(inventory, (knapsack.affordable() or knapsack).open, level)
            self._bound = majorant.quantile(safest.bound)

    def by_chernoff(self) -> KnapsackSolution:
        """Return the plan with the least Chernoff guarantee that the descents find."""
        plan = min(self._chernoff_plans(), key=lambda plan: self._guarantee(plan).threshold)
        return KnapsackSolution(plan, self._bound, self._exact(plan)[0] == self._bound)

    def by_exact_quantile(self) -> KnapsackSolution:
        """Find the plan of least exact quantile: by descents first, then by branch and bound."""
        if not self._closed():
            self._offer(self._start)
            for plan in self._rivals():
                self._offer(plan)
                if self._closed() or self._control.expired():
                    break
        if not self._closed() and not self._control.expired():
            tree = QuantileBranchAndBound(self._inventory, self._budget, self._level, self._score[0])
            for plan in tree.candidates(self._control):
                self._offer(plan)
                tree.to_beat = self._score[0]
                if self._closed():
                    break
            if tree.exhausted:
                self._bound = self._score[0]
        return KnapsackSolution(self._plan, self._bound, self._score[0] == self._bound)

    def _closed(self) -> bool:
        return self._score[0] - self._bound <= self._solver.gap * self._score[0]

    def _share(self) -> Control:
        """Allow one knapsack a third of the time left, since others follow."""
        return self._control.within(self._control.remaining() / 3)

    def _exact(self, plan: Selection) -> tuple[int, float]:
        """The quantile, and how likely it is to be exceeded."""
        inventory = self._inventory
        collisions = distribution(inventory.runs, inventory.by_train(inventory.hazard, plan))
        quantile = collisions.quantile(self._level)
        return quantile, collisions.above(quantile)

    def _offer(self, plan: Selection) -> None:
        if not np.array_equal(plan, self._plan):
            quantile, tail = self._exact(plan)
            if (quantile, tail / _PROGRESS) < self._score:
                self._plan, self._score = plan, (quantile, tail)
        self._control.on_progress(Progress("quantile", self._score[0], self._bound))

    def _rivals(self) -> Iterator[Selection]:
        if self._inventory.fatal.any():
            yield safest_plan(self._inventory, self._budget, self._solver, self._share(), self._start).plan
        yield from self._chernoff_plans()
        yield from self._fewer_expected(self._plan)

    def _guarantee(self, plan: Selection) -> ChernoffGuarantee:
        inventory = self._inventory
        return chernoff(inventory.runs, inventory.by_train(inventory.probability, plan), self._level)

    def _linearised(self, exposures: Floats, slope: Floats | None, plan: Selection) -> Selection:
        knapsack = knapsack_of(self._inventory, self._inventory.by_option(exposures, slope), self._budget)
        return self._solver.solve(knapsack, self._share(), plan).plan

    def _chernoff_plans(self) -> Iterator[Selection]:
        """Descend from several plans: fix ε, minimise the tangent of the concave sum, and fit ε again.

        The tangent lies above the sum, so no step raises the threshold.
        """
        inventory = self._inventory
        least_sum = self._linearised(inventory.probability, None, self._safest)
        seen = set()
        for plan in (self._safest, least_sum, self._start):
            threshold = np.inf
            while plan.tobytes() not in seen:
                seen.add(plan.tobytes())
                guarantee = self._guarantee(plan)
                if guarantee.threshold >= threshold * _PROGRESS:
                    break
                yield plan
                if self._control.expired():
                    return
                threshold = guarantee.threshold
                slope = 1 / (1 + guarantee.tilt * inventory.by_train(inventory.probability, plan))
                plan = self._linearised(inventory.probability, slope / slope.max(initial=1e-300), plan)

    def _fewer_expected(self, plan: Selection) -> Iterator[Selection]:
        """The same descent on the exact mean, which ΣP overstates where probabilities are large."""
        inventory, mean = self._inventory, np.inf
        while True:
            hazard = inventory.by_train(inventory.hazard, plan)
            before, mean = mean, float((inventory.runs * -np.expm1(-hazard)).sum())
            if mean >= before * _PROGRESS:
                return
            plan = self._linearised(inventory.hazard, np.exp(-hazard), plan)
            yield plan
