"""The exact search of a knapsack: a Pareto front of (cost, risk), grown outwards from the relaxed plan.

Each state is a whole plan, perhaps over the budget. Crossings join in order of regret, so the few
that are in doubt come first, and the search ends long before it reaches the rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from graphops.control import Control
from graphops.crossings.inventory import Plan
from graphops.crossings.relaxation import Knapsack, Relaxation

ROUNDING = 1e-14
"""Plans whose risks differ by less than this share are equally good."""
_MOST_LINKS = 30_000_000


@dataclass(frozen=True)
class Choice:
    plan: Plan
    bound: float
    exact: bool
    """Whether the search was complete, so that `bound` is the plan's own total."""


@dataclass(frozen=True)
class _Stage:
    """One crossing's other options, and the best that it or any later crossing can offer."""

    options: np.ndarray
    buys: float
    """The most risk that a coin removes."""
    sells: float
    """The least risk that saving a coin adds."""
    regret: float


def _stages(knapsack: Knapsack, relaxed: Relaxation, room: float, scale: float) -> list[_Stage]:
    menu = knapsack.menu
    here = relaxed.plan[menu.crossing]
    extra, gain = (menu.cost - menu.cost[here]).astype(float), knapsack.risk[here] - knapsack.risk
    moves = np.flatnonzero((relaxed.regret <= room) & ((extra < 0) | ((extra > 0) & (gain > 0))))
    if not len(moves):
        return []
    crossing, starts = np.unique(menu.crossing[moves], return_index=True)
    rate, dearer, regrets = gain[moves] / extra[moves], extra[moves] > 0, relaxed.regret[moves]
    buys = np.maximum.reduceat(np.where(dearer, rate, 0.0), starts)
    sells = np.minimum.reduceat(np.where(dearer, np.inf, rate), starts)
    regret = np.minimum.reduceat(regrets, starts)
    # Among equals, alternate crossings that can spend with those that can save: a swap needs one of each.
    tier = np.round(regret / scale, 13)
    spends = np.minimum.reduceat(np.where(dearer, regrets, np.inf), starts) == regret
    turn = np.zeros(len(crossing), dtype=int)
    for side, direction in ((np.flatnonzero(spends), 1), (np.flatnonzero(~spends), -1)):
        turn[side[np.lexsort((direction * side, tier[side]))]] = np.arange(len(side))
    last_first = np.lexsort((turn, tier))[::-1]
    options = np.split(moves, starts[1:])
    stages = zip(
        (options[index] for index in last_first),
        np.maximum.accumulate(buys[last_first]).tolist(),
        np.minimum.accumulate(sells[last_first]).tolist(),
        np.minimum.accumulate(regret[last_first]).tolist(),
        strict=True,
    )
    return [_Stage(*stage) for stage in stages][::-1]


class _Trail:
    """The changes that lead to each state, as a linked list; link −1 is the relaxed plan."""

    def __init__(self) -> None:
        self._parents: list[np.ndarray] = []
        self._options: list[np.ndarray] = []
        self._starts: list[int] = []
        self.size = 0

    def add(self, parents: np.ndarray, options: np.ndarray) -> np.ndarray:
        self._parents.append(parents.astype(np.int32))
        self._options.append(options.astype(np.int32))
        self._starts.append(self.size)
        self.size += len(parents)
        return np.arange(self._starts[-1], self.size)

    def changes(self, link: int) -> list[int]:
        found = []
        for start, parents, options in zip(
            self._starts[::-1], self._parents[::-1], self._options[::-1], strict=True
        ):
            if link >= start:
                found.append(int(options[link - start]))
                link = int(parents[link - start])
        return found


def search_front(
    knapsack: Knapsack, relaxed: Relaxation, incumbent: Plan, width: int, enough: float, control: Control
) -> Choice:
    """Keep at most `width` states. Once some have had to go, stop within `enough` of the bound."""
    menu = knapsack.menu
    best, best_over = knapsack.total(incumbent), menu.spent(incumbent) - knapsack.budget
    scale, noise = best, ROUNDING * best
    best_link: int | None = None
    over = np.array([menu.spent(relaxed.plan) - knapsack.budget], dtype=menu.cost.dtype)
    risk, link, change = np.array([knapsack.total(relaxed.plan)]), np.array([-1]), np.array([-1])
    trail, lost = _Trail(), math.inf

    for stage in _stages(knapsack, relaxed, best - relaxed.bound + noise, scale):
        excess = over.astype(float)
        floor = np.maximum(
            risk + excess * np.where(excess > 0, stage.sells, stage.buys),
            risk + excess * relaxed.rate + stage.regret,
        )
        alive = np.flatnonzero(floor < best - noise)
        if len(alive) > width:
            ranked = alive[np.lexsort((np.abs(excess[alive]), np.round(floor[alive] / scale, 13)))]
            lost = min(lost, float(floor[ranked[width:]].min()))
            alive = np.sort(ranked[:width])
        if not len(alive):
            break
        lowest = min(lost, float(floor[alive].min()))
        if control.expired() or trail.size > _MOST_LINKS or (lost < best and best - lowest <= enough):
            lost = lowest
            break
        over, risk, link, change = over[alive], risk[alive], link[alive], change[alive]
        fresh = change >= 0
        link[fresh] = trail.add(link[fresh], change[fresh])

        here = relaxed.plan[menu.crossing[stage.options[0]]]
        options = np.append(here, stage.options)
        over = ((menu.cost[options] - menu.cost[here])[:, None] + over).ravel()
        risk = ((knapsack.risk[options] - knapsack.risk[here])[:, None] + risk).ravel()
        front = _undominated(over, risk, noise)
        which, parent = np.divmod(front, len(link))
        over, risk, link, change = over[front], risk[front], link[parent], np.where(which, options[which], -1)

        if within := int(np.searchsorted(over, 0, side="right")):
            top = slice(within - 1, within)
            found, found_over = float(risk[top][0]), int(over[top][0])
            if found < best - noise or (found <= best + noise and found_over < best_over):
                if change[top][0] >= 0:
                    link[top], change[top] = trail.add(link[top], change[top]), -1
                best, best_over, best_link = found, found_over, int(link[top][0])

    plan = incumbent
    if best_link is not None:
        plan, changes = relaxed.plan.copy(), np.array(trail.changes(best_link), dtype=int)
        plan[menu.crossing[changes]] = changes
    exact = lost >= best - noise
    return Choice(plan, knapsack.total(plan) if exact else max(lost, relaxed.bound) - noise, exact)


def _undominated(cost: np.ndarray, risk: np.ndarray, noise: float) -> np.ndarray:
    """The states, cheapest first, than which none is both as cheap and as safe. Of equals, the first."""
    order = np.argsort(cost, kind="stable")
    # On a grid, so that sums of the same terms in another order mostly count as equal.
    level = np.round(risk[order] / (noise / 8))
    order = order[np.append(True, level[1:] < np.minimum.accumulate(level)[:-1])]
    return order[np.append(cost[order][:-1] != cost[order][1:], True)]
