"""The exact search of a knapsack: dynamic programming over an expanding core, around the relaxed plan.

Each state is a whole plan, perhaps over the budget. Crossings join in order of reduced cost, so the few that
are in doubt come first, and the search ends long before it reaches the rest. A state goes when another beats
it in both cost and risk, or when its bound cannot beat the best plan. If a state has to go for want of room,
its bound caps what is proven.
"""

import math
from dataclasses import dataclass

import numpy as np

from graphops.core.arrays import Indices
from graphops.core.control import Control
from graphops.core.pareto import pareto_front
from graphops.kinds.crossings.inventory import Selection
from graphops.kinds.crossings.knapsack.problem import Knapsack, KnapsackRelaxation, KnapsackSolution

ROUNDING = 1e-14
"""Plans whose risks differ by less than this share are equally good."""
_MOST_LINKS = 30_000_000


@dataclass(frozen=True)
class _CoreStage:
    """One crossing's other options, and the best that it or any later crossing can offer."""

    options: Indices
    buys: float
    """The most risk that a cost unit removes."""
    sells: float
    """The least risk that saving a cost unit adds."""
    reduced_cost: float


def _stages(knapsack: Knapsack, relaxed: KnapsackRelaxation, room: float, scale: float) -> list[_CoreStage]:
    table = knapsack.table
    here = relaxed.plan[table.crossing]
    extra, gain = (table.cost - table.cost[here]).astype(float), knapsack.risk[here] - knapsack.risk
    moves = np.flatnonzero((relaxed.reduced_cost <= room) & ((extra < 0) | ((extra > 0) & (gain > 0))))
    if not len(moves):
        return []
    crossing, starts = np.unique(table.crossing[moves], return_index=True)
    rate, dearer, reduced_costs = gain[moves] / extra[moves], extra[moves] > 0, relaxed.reduced_cost[moves]
    buys = np.maximum.reduceat(np.where(dearer, rate, 0.0), starts)
    sells = np.minimum.reduceat(np.where(dearer, np.inf, rate), starts)
    reduced_cost = np.minimum.reduceat(reduced_costs, starts)
    # Among equals, alternate crossings that can spend with those that can save: a swap needs one of each.
    tier = np.round(reduced_cost / scale, 13)
    spends = np.minimum.reduceat(np.where(dearer, reduced_costs, np.inf), starts) == reduced_cost
    turn = np.zeros(len(crossing), dtype=int)
    for side, direction in ((np.flatnonzero(spends), 1), (np.flatnonzero(~spends), -1)):
        turn[side[np.lexsort((direction * side, tier[side]))]] = np.arange(len(side))
    last_first = np.lexsort((turn, tier))[::-1]
    options = np.split(moves, starts[1:])
    stages = zip(
        (options[index] for index in last_first),
        np.maximum.accumulate(buys[last_first]).tolist(),
        np.minimum.accumulate(sells[last_first]).tolist(),
        np.minimum.accumulate(reduced_cost[last_first]).tolist(),
        strict=True,
    )
    return [_CoreStage(*stage) for stage in stages][::-1]


class _Predecessors:
    """The changes that lead to each state, as a linked list; link −1 is the relaxed plan."""

    def __init__(self) -> None:
        self._batches: list[tuple[int, Indices, Indices]] = []
        self.size = 0

    def add(self, parents: Indices, options: Indices) -> Indices:
        start, self.size = self.size, self.size + len(parents)
        self._batches.append((start, parents.astype(np.int32), options.astype(np.int32)))
        return np.arange(start, self.size)

    def changes(self, link: int) -> list[int]:
        found = []
        for start, parents, options in reversed(self._batches):
            if link >= start:
                found.append(int(options[link - start]))
                link = int(parents[link - start])
        return found


def search_core(
    knapsack: Knapsack,
    relaxed: KnapsackRelaxation,
    incumbent: Selection,
    width: int,
    enough: float,
    control: Control,
) -> KnapsackSolution:
    """Search for a plan with less risk than `incumbent`, and prove what can be proven.

    At most `width` states are kept. Once some have had to go, the search stops when the best plan's risk is
    within `enough` of the bound.
    """
    table = knapsack.table
    best, best_over = knapsack.total(incumbent), table.spent(incumbent) - knapsack.budget
    scale, noise = best, ROUNDING * best
    best_link: int | None = None
    over = np.array([table.spent(relaxed.plan) - knapsack.budget], dtype=table.cost.dtype)
    risk, link, change = np.array([knapsack.total(relaxed.plan)]), np.array([-1]), np.array([-1])
    history, lost = _Predecessors(), math.inf

    for stage in _stages(knapsack, relaxed, best - relaxed.bound + noise, scale):
        excess = over.astype(float)
        floor = np.maximum(
            risk + excess * np.where(excess > 0, stage.sells, stage.buys),
            risk + excess * relaxed.rate + stage.reduced_cost,
        )
        alive = np.flatnonzero(floor < best - noise)
        if len(alive) > width:
            ranked = alive[np.lexsort((np.abs(excess[alive]), np.round(floor[alive] / scale, 13)))]
            lost = min(lost, float(floor[ranked[width:]].min()))
            alive = np.sort(ranked[:width])
        if not len(alive):
            break
        lowest = min(lost, float(floor[alive].min()))
        if control.expired() or history.size > _MOST_LINKS or (lost < best and best - lowest <= enough):
            lost = lowest
            break
        over, risk, link, change = over[alive], risk[alive], link[alive], change[alive]
        fresh = change >= 0
        link[fresh] = history.add(link[fresh], change[fresh])

        here = relaxed.plan[table.crossing[stage.options[0]]]
        options = np.append(here, stage.options)
        over = ((table.cost[options] - table.cost[here])[:, None] + over).ravel()
        risk = ((knapsack.risk[options] - knapsack.risk[here])[:, None] + risk).ravel()
        # On a grid, so that sums of the same terms in another order mostly count as equal.
        front = pareto_front(over, np.round(risk / (noise / 8)))
        which, parent = np.divmod(front, len(link))
        over, risk, link, change = over[front], risk[front], link[parent], np.where(which, options[which], -1)

        if within := int(np.searchsorted(over, 0, side="right")):
            top = slice(within - 1, within)
            found, found_over = float(risk[top][0]), int(over[top][0])
            if found < best - noise or (found <= best + noise and found_over < best_over):
                if change[top][0] >= 0:
                    link[top], change[top] = history.add(link[top], change[top]), -1
                best, best_over, best_link = found, found_over, int(link[top][0])

    plan = incumbent
    if best_link is not None:
        plan, changes = relaxed.plan.copy(), np.array(history.changes(best_link), dtype=int)
        plan[table.crossing[changes]] = changes
    exact = lost >= best - noise
    return KnapsackSolution(plan, knapsack.total(plan) if exact else max(lost, relaxed.bound) - noise, exact)
