"""The least risk within a running time: a backward pass over (time, V) Pareto fronts.

A state is a way to run the rest of the route. Those that another beats in both time and V go, and so do
those whose lower bound cannot beat the best plan. If a front is still too wide it is thinned, and the
least bound among the states thrown away is what remains proven; the pass is then repeated, wider.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.core.control import Control, Progress
from graphops.core.pareto import pareto_front
from graphops.kinds.risk.lagrangian import (
    BoundedSpeeds,
    SpeedPlan,
    SpeedStage,
    TimePriceBound,
    best_price,
    grid_points,
    plan_of,
    safest_plan,
    value_grids,
)

_PRICE_FACTORS = (1.0, 0.97, 1.03, 0.8, 1.25, 0.3, 3.0)
"""The best price bounds the whole route best; its neighbours show up states that are early or late."""
_FINE_GRID = 1024
_FIRST_STATES = 100_000
_MOST_STATES = 30_000_000
"""Over all fronts of a pass. Each is remembered, in 4 bytes, to trace the plan."""
_WIDEST = 500_000


def least_risk(
    stages: Sequence[SpeedStage],
    slack: float,
    tolerance: float,
    gap: float,
    control: Control,
    known: SpeedPlan,
) -> BoundedSpeeds:
    """Find the plan of least risk, to within the relative `gap`, and a bound on all plans.

    `slack` is the delay allowed, and rounding may add up to `tolerance`. `known` is a plan within it.
    """
    safest = safest_plan(stages)
    allowed = slack + tolerance / 2
    if safest.delay <= allowed or known.risk <= safest.risk:
        return BoundedSpeeds(safest if safest.delay <= allowed else known, safest.risk)
    price, bound, best = best_price(stages, allowed, known, safest, control)
    grids = value_grids(stages, grid_points(stages, _FINE_GRID))
    prices: list[TimePriceBound] = []
    for factor in _PRICE_FACTORS:
        if not control.expired():
            prices.append(TimePriceBound(stages, grids, price * factor))
    bound = max([bound, safest.risk, *(priced.root_bound(allowed) for priced in prices)])
    # Equal sums of times differ in their last digits. Merging them costs half the tolerance at most.
    search = _BackwardPass(stages, prices, allowed, tolerance / (2 * len(stages)), control)
    widest = min(_WIDEST, _MOST_STATES // len(stages))
    width = max(16, _FIRST_STATES // len(stages))
    while not control.expired():
        best, proven = search.run(best, width)
        bound = max(bound, proven)
        control.on_progress(Progress("choosing speeds"))
        if bound >= best.risk * (1 - gap) or width >= widest:
            break
        width = min(widest, width * 7)
    return BoundedSpeeds(best, bound)


@dataclass(frozen=True)
class _BackwardPass:
    stages: Sequence[SpeedStage]
    prices: Sequence[TimePriceBound]
    slack: float
    tick: float
    control: Control

    def run(self, best: SpeedPlan, width: int) -> tuple[SpeedPlan, float]:
        """Try to beat `best` with fronts of `width` states. Returns the best plan, and the bound proven."""
        delay, risk, lost = np.zeros(1), np.zeros(1), np.inf
        origins: list[tuple[int, Indices]] = []
        for index in reversed(range(len(self.stages))):
            if self.control.expired():
                return best, 0.0
            stage, states = self.stages[index], len(risk)
            delay = (stage.delay[:, None] + delay).ravel()
            risk = (stage.loss[:, None] + stage.survival[:, None] * risk).ravel()
            bound = self.prices[0].bound(index, risk, delay, self.slack)
            kept = np.flatnonzero((delay <= self.slack) & (bound < best.risk))
            kept = kept[pareto_front(np.floor(delay[kept] / self.tick), risk[kept])]
            delay, risk, bound = delay[kept], risk[kept], bound[kept]
            for priced in self.prices[1:]:
                bound = np.maximum(bound, priced.bound(index, risk, delay, self.slack))
            alive = np.flatnonzero(bound < best.risk)
            if not len(alive):
                return best, min(lost, best.risk)
            if len(alive) > width and index:
                chosen = _thin(bound[alive], width)
                lost = min(lost, float(bound[alive[~chosen]].min()))
                alive = alive[chosen]
            delay, risk = delay[alive], risk[alive]
            origins.append((states, kept[alive].astype(np.int32)))
        state, choices = int(risk.argmin()), []
        for states, origin in reversed(origins):
            choice, state = divmod(int(origin[state]), states)
            choices.append(choice)
        best = min(best, plan_of(self.stages, choices), key=lambda plan: plan.risk)
        return best, min(lost, best.risk)


def _thin(bound: Floats, width: int) -> Mask:
    """The states with the best bounds, and an even spread over time, which is what fills the last gap."""
    chosen = np.zeros(len(bound), dtype=bool)
    chosen[np.argpartition(bound, width // 2)[: width // 2]] = True
    size = -(-len(bound) // (width // 2))
    padded = np.append(bound, np.full(-len(bound) % size, np.inf)).reshape(-1, size)
    chosen[padded.argmin(axis=1) + size * np.arange(len(padded))] = True
    return chosen
