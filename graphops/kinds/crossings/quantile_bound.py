"""A lower bound on the quantile of every plan, and the branch and bound that it drives.

Moving hazard from a safer run to a riskier one leaves P(neither collides) as it is and lowers
P(both do), so it can only lower the count. No plan therefore beats the imaginary one that has the
least total hazard and heaps it on as few runs as their ranges allow.
"""

from bisect import bisect_left
from collections.abc import Iterator
from functools import partial

import numpy as np

from graphops.core.arrays import Floats, Mask
from graphops.core.control import Control
from graphops.kinds.crossings.collisions import ConfidenceLevel, distribution
from graphops.kinds.crossings.inventory import Inventory, Selection
from graphops.kinds.crossings.knapsack.problem import Knapsack, KnapsackRelaxation, knapsack_of, relax

_MARGIN = 1e-11
"""Rounding must err on the side of a lower bound."""


class MajorizationBound:
    """Bounds the quantile, from the least and most hazard that the open options leave each run."""

    def __init__(self, inventory: Inventory, open_options: Mask, level: ConfidenceLevel) -> None:
        self._level = level
        usable, visits, trains = open_options[inventory.option], inventory.visits, len(inventory.runs)
        sides = []
        for extreme, closed in ((np.minimum, np.inf), (np.maximum, 0.0)):
            at_crossing = extreme.reduceat(np.where(usable, inventory.hazard, closed), visits)
            hazard = np.bincount(inventory.train[visits], at_crossing, trains)
            order = np.argsort(-hazard, kind="stable")
            sides.append((hazard[order], np.cumsum(inventory.runs[order])))
        ends = np.union1d(sides[0][1], sides[1][1])
        self._runs = np.diff(ends, prepend=0.0)
        self._low, self._high = (hazard[np.searchsorted(upto, ends)] for hazard, upto in sides)
        self._least = float((self._runs * self._low).sum())
        self._room = np.cumsum(np.append(0.0, self._runs * (self._high - self._low)))

    def quantile(self, total: float) -> int:
        """Bound from below the quantile of all plans whose −ln P(no collision) is `total` or more."""
        runs: Floats = self._runs
        low, high = self._low, self._high
        heap = max(0.0, total * (1 - _MARGIN) - self._least)
        full = int(np.searchsorted(self._room, heap, side="right")) - 1
        hazard = np.concatenate([high[:full], low[full:]])
        if full < len(runs):
            raised, rest = divmod(heap - self._room[full], high[full] - low[full])
            raised = min(raised, runs[full] - 1)
            runs = np.concatenate([runs, [raised, 1.0]])
            runs[full] -= raised + 1
            hazard = np.append(hazard, [high[full], low[full] + rest])
        return distribution(runs, hazard.astype(float)).quantile(self._level, _MARGIN)


def undominated(inventory: Inventory) -> Mask:
    """Mark the options whose crossing has no other that is as cheap, and as safe for every train."""
    table, hazard, option = inventory.table, inventory.hazard, inventory.option
    size = len(table.cost)
    kept = np.ones(size, dtype=bool)
    for shift in range(1, int(table.choices(kept).max())):
        early = np.flatnonzero(table.crossing[:-shift] == table.crossing[shift:])
        late = early + shift
        exposures = np.flatnonzero(np.isin(option, early))
        change = hazard[exposures + shift] - hazard[exposures]
        late_safer, early_safer = (
            np.bincount(option[exposures[safer]], minlength=size)[early] > 0
            for safer in (change < 0, change > 0)
        )
        early_wins = ~late_safer & (table.cost[early] <= table.cost[late])
        kept[late[early_wins]] = False
        kept[early[~early_wins & ~early_safer & (table.cost[late] <= table.cost[early])]] = False
    return kept


class QuantileBranchAndBound:
    """Depth-first search over all plans for one with a quantile below `to_beat`, which the caller lowers."""

    def __init__(self, inventory: Inventory, budget: int, level: ConfidenceLevel, to_beat: int) -> None:
        self._inventory, self._level, self.to_beat = inventory, level, to_beat
        self._root = knapsack_of(inventory, inventory.risk, budget).only(undominated(inventory))
        self._pending = [self._root.open]

    @property
    def exhausted(self) -> bool:
        """Whether every plan has been ruled out or tried."""
        return not self._pending

    def candidates(self, control: Control) -> Iterator[Selection]:
        """Yield a plan from each branch that the bound cannot rule out."""
        table = self._inventory.table
        while self._pending and not control.expired():
            narrowed = self._narrow(self._root.only(self._pending.pop()), control)
            if narrowed is None:
                continue
            branch, relaxed = narrowed
            if (undecided := table.choices(branch.open) > 1).any():
                # The crossing with most at stake shrinks the runs' ranges, and so the bound's slack, most.
                at_stake = np.maximum.reduceat(branch.above_floor()[0].risk, table.first)
                here = table.crossing == np.argmax(np.where(undecided, at_stake, -1.0))
                options = np.flatnonzero(here & branch.open)
                for option in options[np.argsort(-relaxed.reduced_cost[options], kind="stable")]:
                    child = branch.open & ~here
                    child[option] = True
                    self._pending.append(child)
            yield relaxed.filled

    def _narrow(self, branch: Knapsack, control: Control) -> tuple[Knapsack, KnapsackRelaxation] | None:
        """Close the options whose reduced cost lifts the bound to `to_beat`; None if nothing is left."""
        while affordable := branch.affordable():
            branch, relaxed = affordable, relax(affordable)
            majorant = MajorizationBound(self._inventory, branch.open, self._level)
            # The relaxed bound is a difference, so its rounding error is that of the larger term.
            total = relaxed.bound - _MARGIN * branch.total(relaxed.plan)
            hopeless = partial(self._hopeless, majorant, total, control)
            if hopeless(0.0):
                break
            distinct = np.unique(relaxed.reduced_cost[branch.open])
            # A sample will do, since each trial costs a whole distribution and the loop comes round again.
            sample = distinct[np.unique(np.geomspace(1, len(distinct), 32).round().astype(int)) - 1].tolist()
            if not hopeless(sample[-1]):
                return branch, relaxed
            first_hopeless = sample[bisect_left(sample, True, hi=len(sample) - 1, key=hopeless)]
            branch = branch.only(relaxed.reduced_cost < first_hopeless)
        return None

    def _hopeless(self, bound: MajorizationBound, total: float, control: Control, extra: float) -> bool:
        return not control.expired() and bound.quantile(total + extra) >= self.to_beat
