"""The itineraries found so far. A plan is an array with a column of the pool for each lot."""

import numpy as np
from scipy.sparse import csr_array

from graphops.network.column_generation.arrays import Array
from graphops.network.column_generation.workspace import COLUMN, Columns

REFUSED = -1


def spans(starts: Array, sizes: Array) -> Array:
    """The indices start, start + 1, ... of every span, end to end."""
    ends = np.cumsum(sizes)
    return np.repeat(starts - (ends - sizes), sizes) + np.arange(ends[-1] if len(ends) else 0)


def select(found: Columns, chosen: Array) -> Columns:
    """The chosen columns, with their legs packed in order."""
    columns = found.columns[chosen]
    legs = found.legs[spans(columns["start"], columns["size"])]
    columns["start"] = np.cumsum(columns["size"]) - columns["size"]
    return Columns(columns, legs)


def join(parts: list[Columns]) -> Columns:
    """Packed parts, end to end."""
    columns = np.concatenate([part.columns for part in parts], dtype=COLUMN)
    columns["start"] = np.cumsum(columns["size"]) - columns["size"]
    return Columns(columns, np.concatenate([part.legs for part in parts]))


def incidence(found: Columns, legs: int) -> csr_array:
    """Packed columns by legs."""
    ends = np.append(found.columns["start"], len(found.legs)).astype(np.int32)
    return csr_array((np.ones(len(found.legs)), found.legs, ends), (len(found.columns), legs))


def least_on(found: Columns, by_leg: Array) -> Array:
    """For each packed column, the least value on its legs; infinite if it has none."""
    least = np.minimum.reduceat(np.append(by_leg[found.legs], np.inf), found.columns["start"])
    return np.where(found.columns["size"] > 0, least, np.inf)


class ColumnPool:
    """Columns keep their numbers for good, and no itinerary is held twice."""

    def __init__(self, lots: int, legs: int) -> None:
        self.found = Columns(np.zeros(0, COLUMN), np.zeros(0, np.int32))
        self._legs = legs
        keys = np.random.default_rng(0).integers(2**64, size=lots + legs, dtype=np.uint64)
        self._lot_keys, self._leg_keys = keys[:lots], keys[lots:]
        self._numbers: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self.found.columns)

    @property
    def lot(self) -> Array:
        return self.found.columns["lot"]

    @property
    def cost(self) -> Array:
        return self.found.columns["cost"]

    def add(self, found: Columns) -> Array:
        """Take in packed columns, and return their numbers."""
        columns, numbers, known = found.columns, self._numbers, len(self)
        # A sum of random keys names a set of legs, and a set can be ridden in one order only.
        sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(self._leg_keys[found.legs])])
        keys = (
            sums[columns["start"] + columns["size"]] - sums[columns["start"]] + self._lot_keys[columns["lot"]]
        )
        given = np.array([numbers.setdefault(key, len(numbers)) for key in keys.tolist()], dtype=np.int32)
        distinct, first = np.unique(given, return_index=True)
        if len(numbers) > known:
            self.found = join([self.found, select(found, first[distinct >= known])])
        return given

    def legs_of(self, column: int) -> Array:
        start, size = self.found.columns["start"][column], self.found.columns["size"][column]
        return self.found.legs[start : start + size]

    def incidence(self, chosen: Array | None = None) -> csr_array:
        return incidence(self.found if chosen is None else select(self.found, chosen), self._legs)

    def since(self, column: int) -> Columns:
        """The columns from this one on."""
        columns = self.found.columns[column:].copy()
        start = columns["start"][0] if len(columns) else len(self.found.legs)
        columns["start"] -= start
        return Columns(columns, self.found.legs[start:])

    def loads(self, plan: Array, weight: Array) -> Array:
        placed = plan != REFUSED
        return np.asarray(weight[placed] @ self.incidence(plan[placed]))

    def value(self, plan: Array) -> tuple[int, float]:
        """What plans are ranked by: refusals, then cost."""
        placed = plan[plan != REFUSED]
        return len(plan) - len(placed), float(self.cost[placed].sum())
