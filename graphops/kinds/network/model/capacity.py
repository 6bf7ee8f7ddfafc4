"""What fits on a leg. Outside the compiled kernels, load meets capacity here and nowhere else.

A leg has a figure for each of the instance's `load_limits`, and a lot has an amount for each. So capacity is
a matrix of legs by limits, and use is one of lots by limits. One limit of one leg is called a *knapsack*,
and is numbered by its place in the flattened matrix.
"""

from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.model.plan import Plan
from graphops.schema.network.legs import LOAD_TOLERANCE

WEIGHT = 0
"""The place of weight among the limits."""
UNLIMITED = 1e30
"""Stands for no limit in a `Room`, where infinity would turn a price of 0 into NaN."""


def exceeds(load: Floats, capacity: Floats) -> Mask:
    """Where a load is too much for a capacity, by more than the rules forgive."""
    return load > capacity * (1 + LOAD_TOLERANCE)


def too_full(load: Floats, capacity: Floats) -> Mask:
    """For each row of loads by limit, whether it exceeds any of the capacities in the row beside it."""
    return np.asarray(exceeds(load, capacity).any(axis=1))


def tightest(load: Floats, capacity: Floats) -> Indices:
    """For each row of loads by limit, the limit of which it takes the greatest share. Weight wins a tie."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(load, capacity, out=np.zeros(load.shape), where=load > 0).argmax(axis=-1)


def loads_of(plan: Plan, use: Floats, legs: int) -> Floats:
    """What a plan puts on each of so many legs, by limit. `use` has a row for each of its itineraries."""
    return np.stack([np.bincount(plan.legs, amounts[plan.owner], legs) for amounts in use.T], 1, dtype=float)


class Room(NamedTuple):
    """What some legs can still take."""

    left: Floats
    """By leg and limit."""
    is_open: Mask
    """A leg that is closed takes nothing, not even a lot that weighs nothing."""

    @classmethod
    def on_empty(cls, capacity: Floats, held: Floats | float = 0.0) -> "Room":
        """The room on legs that carry nothing yet, but for the load that is `held` on them."""
        # Half the tolerance is left for the rounding of sums that the checker takes in another order.
        left = np.clip(capacity * (1 + LOAD_TOLERANCE / 2) - held, 0, UNLIMITED)
        return cls(np.ascontiguousarray(left), np.ones(len(capacity), bool))

    def closing(self, legs: Indices) -> "Room":
        """The same with these legs closed as well."""
        is_open = self.is_open.copy()
        is_open[legs] = False
        return Room(self.left, is_open)

    def less(self, loads: Floats | float) -> "Room":
        """What is left once these loads are aboard, as a copy that may be changed."""
        return Room(self.left - loads, self.is_open)

    def takes(self, use: Floats, legs: Indices | slice = slice(None)) -> Mask:
        """Which of the legs have room for one lot with these amounts."""
        return self.is_open[legs] & (use <= self.left[legs]).all(axis=1)

    def overloaded(self, loads: Floats) -> Indices:
        """The knapsacks that cannot take these loads, which are by leg and limit."""
        return np.flatnonzero(loads > np.maximum(self.left, 0))
