"""Sets of columns. They are values: nothing changes one in place, so threads can share them."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.column_generation.arrays import COLUMN, Capacities, Columns, Records
from graphops.solvers.kernels import kernel

Keys = NDArray[np.int64]
"""For each column, a hash of its commodity, tier and legs."""
NO_ROW = -1


@kernel
def _gather(found: Columns, row_of: Indices, starts: Indices, out: Indices) -> None:
    made = starts[0]
    for number in range(len(found.columns)):
        column = found.columns[number]
        for leg in found.legs[column.start : column.start + column.size]:
            row = row_of[np.uint32(leg)] if len(row_of) else leg
            out[np.uint32(made)] = row
            made += row != NO_ROW
        starts[number + 1] = made


@kernel
def _spread(found: Columns, amounts: Floats, totals: Floats) -> None:
    for number in range(len(found.columns)):
        column, amount = found.columns[number], amounts[number]
        for leg in found.legs[column.start : column.start + column.size * (amount != 0)]:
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
        _gather(part, legs[:0], starts[done:], legs)
        # As bytes, since numpy copies records a field at a time.
        columns[done : done + len(part.columns)].view(np.uint8)[:] = part.columns.view(np.uint8)
        done += len(part.columns)
    columns["start"] = starts[:-1]
    return Columns(columns, legs)


def legs_of(found: Columns, number: int) -> Indices:
    """In the order ridden."""
    column = found.columns[number]
    return found.legs[column["start"] : column["start"] + column["size"]]


def keys_of(found: Columns) -> Keys:
    """Equal for equal columns."""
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


def incidence(found: Columns, legs: Indices, leg_count: int) -> csr_array:
    """Columns by the given legs."""
    row_of = np.full(leg_count, NO_ROW, np.int32)
    row_of[legs] = np.arange(len(legs))
    starts = np.zeros(len(found.columns) + 1, np.int32)
    rows = np.empty(int(found.columns["size"].sum()) + 1, np.int32)
    _gather(found, row_of, starts, rows)
    return csr_array((np.ones(starts[-1]), rows[: starts[-1]], starts), (len(found.columns), len(legs)))


def merged_rows(found: Columns, legs: Indices, room: Capacities) -> tuple[Indices, Indices]:
    """Legs with the same riders and room are one constraint, as between two stops where nobody changes.

    Returns the first leg of each such group, and the group of each of `legs`.
    """
    marks = np.random.default_rng(0).random(len(found.columns))
    riders = totals_by_leg(found, marks, len(room))[legs]
    order = np.lexsort((room[legs], riders))
    opens = np.ones(len(legs), bool)
    opens[1:] = (np.diff(riders[order]) != 0) | (np.diff(room[legs][order]) != 0)
    firsts = order[opens]
    group = np.empty(len(legs), int)
    group[order] = np.argsort(np.argsort(firsts))[np.cumsum(opens) - 1]
    return legs[np.sort(firsts)], group
