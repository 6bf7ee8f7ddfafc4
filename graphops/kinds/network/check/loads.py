"""What fits on a leg. Nowhere else in the checker does a load meet a capacity."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.schema.network.legs import LOAD_TOLERANCE
from graphops.schema.network.limits import LoadLimit

WEIGHT = 0
"""The limit that a result means by `load` and `capacity`."""


class Capacities:
    """Each leg's `capacity[leg, limit]`, which events may change, and each lot's `amounts[lot, limit]`."""

    def __init__(self, limits: list[LoadLimit]) -> None:
        self.limits = limits
        self.amounts = np.array([limit.amounts for limit in limits], dtype=float).T
        self.printed = np.array([limit.capacities for limit in limits], dtype=float).T
        self.capacity = self.printed.copy()
        self.held = np.zeros_like(self.capacity)
        """The load that is aboard whatever the plan, since it cannot be unloaded."""

    def loads(self, lots: Indices, rows: Indices) -> Floats:
        """The load of every leg under every limit, if each of `lots` rides the leg beside it in `rows`."""
        loads = np.zeros_like(self.capacity)
        for limit in range(len(self.limits)):
            loads[:, limit] = np.bincount(rows, self.amounts[lots, limit], minlength=len(loads))
        return loads

    def overloads(self, loads: Floats) -> Iterator[tuple[int, str]]:
        """The row of each leg that carries too much, with its figures in words, once for each limit."""
        for row, limit in np.argwhere(_too_much(loads, np.maximum(self.capacity, self.held))).tolist():
            column, capacity = self.limits[limit].leg_column, self.capacity[row, limit]
            yield row, f"{loads[row, limit]:.12g}; {column} is {capacity:.12g}"

    def too_big(self, lots: Indices, rows: Indices) -> Mask:
        """Whether each of `lots` would overload the leg beside it in `rows`, even alone."""
        return np.asarray(_too_much(self.amounts[lots] + self.held[rows], self.capacity[rows]).any(axis=1))

    def has_room(self, lot: int, rows: int | slice = slice(None), load: Floats | None = None) -> Mask:
        """Whether the legs at `rows`, or else all, take the lot on top of `load`, or of what is held.

        This serves to refute a reason, so it allows nothing for rounding: a near miss refutes nothing.
        """
        load = self.held[rows] if load is None else load
        return np.asarray((load + self.amounts[lot] <= self.capacity[rows]).all(axis=-1))

    def breaks(self, lot: int, row: int, load: Floats, name: object) -> bool:
        """Whether the lot, on top of `load`, would take a leg past the limit with this name."""
        over = load + self.amounts[lot] > self.capacity[row]
        return any(passed for limit, passed in zip(self.limits, over, strict=True) if limit.name == name)

    def size_class(self, lot: int) -> tuple[int, ...]:
        """A key that lots share only if the same empty legs have room for them."""
        return tuple(map(bisect_left, self._levels, self.amounts[lot].tolist()))

    def reduced(self) -> Mask:
        """Whether each leg has lost capacity under any limit."""
        return np.asarray((self.capacity < self.printed).any(axis=1))

    @cached_property
    def _levels(self) -> list[list[float]]:
        return [np.unique(figures).tolist() for figures in (self.capacity - self.held).T]


@np.errstate(over="ignore")  # a capacity may be the largest number there is
def _too_much(load: Floats, capacity: Floats) -> Mask:
    return load > capacity * (1 + LOAD_TOLERANCE)
