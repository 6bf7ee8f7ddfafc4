"""Sets of columns. They are values: nothing changes one in place, so threads can share them."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.column_generation.arrays import COLUMN, Columns, Records
from graphops.kinds.network.model import Room
from graphops.solvers.kernels import kernel

Keys = NDArray[np.int64]
"""For each column, a hash of its commodity, tier and legs."""
_NO_ROW = -1


@kernel
def _gather(found: Columns, starts: Indices, legs: Indices) -> None:
    made = starts[0]
    for number in range(len(found.columns)):
        column = found.columns[number]
        for leg in found.legs[column.start : column.start + column.size]:
            legs[np.uint32(made)] = leg
            made += 1
        starts[number + 1] = made


@kernel
def _usage(
    found: Columns, use: Floats, row_of: Indices, starts: Indices, rows: Indices, data: Floats
) -> None:
    made = 0
    for number in range(len(found.columns)):
        column = found.columns[number]
        for limit in range(use.shape[1]):
            amount = use[column.commodity, limit]
            for leg in found.legs[column.start : column.start + (column.size if amount else 0)]:
                row = row_of[np.uint32(leg), limit]
                rows[np.uint32(made)], data[np.uint32(made)] = row, amount
                made += row != _NO_ROW
        starts[number + 1] = made


@kernel
def _spread(found: Columns, amounts: Floats, totals: Floats) -> None:
    for number in range(len(found.columns)):
        column, amount = found.columns[number], amounts[number]
        for leg in found.legs[column.start : column.start + (column.size if amount else 0)]:
            totals[np.uint32(leg)] += amount


@kernel
def _hash(found: Columns, keys: Keys) -> None:
    for number in range(len(found.columns)):
        column = found.columns[number]
        key = (3 * column.commodity + column.tier + 1) * 0x2545F4914F6CDD1D
        for leg in found.legs[column.start : column.start + column.size]:
            key = (key ^ (key >> 29) ^ leg) * 0x5851F42D4C957F2D
        keys[number] = key


def select(found: Columns, chosen: Indices | Mask) -> Columns:
    """Some of the columns, on the same buffer of legs."""
    return Columns(found.columns.take(np.flatnonzero(chosen) if chosen.dtype == bool else chosen), found.legs)


def join(*parts: Columns) -> Columns:
    """The parts end to end, on a buffer that holds nothing else."""
    columns: Records = np.empty(sum(len(part.columns) for part in parts), COLUMN)
    legs = np.empty(sum(int(part.columns["size"].sum()) for part in parts), np.int32)
    starts, done = np.zeros(len(columns) + 1, np.int32), 0
    for part in parts:
        _gather(part, starts[done:], legs)
        # As bytes, since numpy copies records a field at a time.
        columns[done : done + len(part.columns)].view(np.uint8)[:] = part.columns.view(np.uint8)
        done += len(part.columns)
    columns["start"] = starts[:-1]
    return Columns(columns, legs)


def legs_of(found: Columns, number: int) -> Indices:
    """The legs of one column, in the order ridden."""
    column = found.columns[number]
    return found.legs[column["start"] : column["start"] + column["size"]]


def keys_of(found: Columns) -> Keys:
    """A key for each column, which is equal for equal columns."""
    keys = np.empty(len(found.columns), np.int64)
    _hash(found, keys)
    return keys


def distinct(found: Columns) -> Columns:
    """The first of each set of equal columns, in order of commodity."""
    first = np.sort(np.unique(keys_of(found), return_index=True)[1])
    return select(found, first[np.argsort(found.columns["commodity"][first], kind="stable")])


def places_in(keys: Keys, wanted: Keys) -> Indices:
    """Where each wanted key is among distinct `keys`; -1 if it is not."""
    if not len(keys):
        return np.full(len(wanted), -1)
    order = np.argsort(keys)
    places = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[places] == wanted, places, -1)


def totals_by_leg(found: Columns, amounts: Floats, legs: int) -> Floats:
    """For each leg, the sum of the amounts of the columns that ride it."""
    totals = np.zeros(legs)
    _spread(found, np.ascontiguousarray(amounts, dtype=float), totals)
    return totals


def usage(found: Columns, use: Floats, knapsacks: Indices, legs: int) -> csr_array:
    """What one lot on each column takes of each of these knapsacks, as a matrix of columns by knapsacks.

    `use` is by commodity and limit, and the network has so many `legs`.
    """
    row_of = np.full((legs, use.shape[1]), _NO_ROW, np.int32)
    row_of.flat[knapsacks] = np.arange(len(knapsacks))
    starts, most = np.zeros(len(found.columns) + 1, np.int32), int(found.columns["size"].sum()) * use.shape[1]
    rows, data = np.empty(most + 1, np.int32), np.empty(most + 1)
    _usage(found, use, row_of, starts, rows, data)
    return csr_array((data[: starts[-1]], rows[: starts[-1]], starts), (len(found.columns), len(knapsacks)))


def merged_rows(found: Columns, knapsacks: Indices, room: Room) -> tuple[Indices, Indices]:
    """Merge the knapsacks that are one constraint on these columns, as between stops where nobody changes.

    They are those with the same limit, riders and room. Returns each group's first, and each one's group.
    """
    legs, limits = np.divmod(knapsacks, room.left.shape[1])
    marks = np.random.default_rng(0).random(len(found.columns))
    traits = np.stack((room.left[legs, limits], totals_by_leg(found, marks, len(room.left))[legs], limits))
    order = np.lexsort(traits)
    opens = np.ones(len(legs), bool)
    opens[1:] = np.diff(traits[:, order]).any(axis=0)
    firsts = order[opens]
    group = np.empty(len(legs), int)
    group[order] = np.argsort(np.argsort(firsts))[np.cumsum(opens) - 1]
    return knapsacks[np.sort(firsts)], group
