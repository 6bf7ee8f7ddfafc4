"""The choice among known columns, laid out for local search."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.column_generation.arrays import Assignment, Columns, Records, record
from graphops.kinds.network.column_generation.columns import join, merged_rows, select
from graphops.kinds.network.column_generation.master import Master
from graphops.kinds.network.model import WEIGHT
from graphops.solvers.kernels import kernel, subkernel

# A column: it takes room on rows[start:end], and `value` includes a penalty for its shortfall. The
# options of its commodity are `first` to `last`, cheapest first, and its `count` lots start at `lots`.
OPTION = record("value", "commodity start end first last lots count")


class Packing(NamedTuple):
    """Some of a master's columns as options, on rows: the knapsacks that they could overflow."""

    found: Columns
    places: Indices
    """Where each option is among the master's columns."""
    options: Records
    rides: csr_array
    """Options by rows. The dearest rows come first, so that a search soon meets one that is full."""
    row_of: Indices
    """For each knapsack; the number of rows, if it cannot overflow."""
    limit_of: Indices | None
    """For each row. None if weight is the only limit, for which numba then compiles quicker kernels."""
    room: Floats
    taken: Indices
    """Each lot's option. A search changes this and `room` in place."""

    def plan(self) -> Assignment:
        """What the lots have taken."""
        return join(select(self.found, self.taken))


def pack(guide: Master, wanted: Mask, in_plan: Indices, value: Floats) -> Packing:
    """Lay out the `wanted` columns of a master, those with no legs, and those at the places `in_plan`.

    The lots start on the last. `value` is what each of the master's columns counts in the search.
    """
    context, capacity = guide.context, guide.capacity
    places = np.union1d(np.flatnonzero(wanted | (guide.known.columns["size"] == 0)), in_plan)
    places = places[np.lexsort((value[places], guide.known.columns["commodity"][places]))]
    found, option_of = select(guide.known, places), np.zeros(len(wanted), np.int32)
    option_of[places] = np.arange(len(places))
    owners = found.columns["commodity"]
    knapsacks = capacity.overloaded(context.loads(found, context.count[owners]))
    rows, row_of = _rows(guide, found, knapsacks)
    rides = context.rides(found, rows)
    rides.sort_indices()
    options, ends = np.zeros(len(owners), OPTION), np.searchsorted(owners, np.arange(len(context.count) + 1))
    options["value"], options["commodity"] = value[places], owners
    options["start"], options["end"] = rides.indptr[:-1], rides.indptr[1:]
    options["first"], options["last"] = ends[owners], ends[owners + 1] - 1
    options["lots"], options["count"] = context.commodities.ends[owners], context.count[owners]
    room = capacity.less(context.loads(select(guide.known, in_plan))).left.ravel()[rows]
    limit_of = (rows % context.use.shape[1]).astype(np.uint8) if context.use.shape[1] > 1 else None
    return Packing(found, places, options, rides, row_of, limit_of, room, option_of[in_plan])


def _rows(guide: Master, found: Columns, knapsacks: Indices) -> tuple[Indices, Indices]:
    """The knapsacks that stand for all of these, dearest first, and the one that stands for each knapsack.

    Where nobody gets off a train, its next leg is at least as full. Where nobody gets on, its last one was.
    """
    capacity, limits = guide.capacity.left.ravel(), guide.capacity.left.shape[1]
    rows, group = merged_rows(found, knapsacks, guide.capacity)
    row_of = np.full(len(capacity) + limits, len(rows))
    row_of[knapsacks] = group
    onward = guide.context.departures.onward
    boards, alights = np.zeros((2, len(onward) + 1), bool)
    _mark_changes(found, onward, boards, alights)
    legs = knapsacks // limits
    nexts = onward[legs] * limits + knapsacks % limits
    here, there = knapsacks[paired := row_of[nexts] < len(rows)], nexts[paired]
    # Each row points to one that is at least as full, or else to itself. The last stands for no row.
    fuller = np.arange(len(rows) + 1)
    for lesser, greater, differs in ((here, there, alights), (there, here, boards)):
        implied = ~differs[lesser // limits] & (capacity[lesser] >= capacity[greater])
        implied &= row_of[lesser] != row_of[greater]
        fuller[row_of[lesser[implied]]] = row_of[greater[implied]]
    # Follow the pointers to their ends, twice as far each time.
    for _ in range(len(rows).bit_length()):
        fuller = fuller[fuller]
    row_of = fuller[row_of[: len(capacity)]]
    kept = np.flatnonzero(fuller[:-1] == np.arange(len(rows)))
    worth = np.bincount(row_of, guide.price_with_cuts().ravel(), len(fuller))[kept] * capacity[rows[kept]]
    kept = kept[np.argsort(-worth, kind="stable")]
    number = np.full(len(fuller), len(kept))
    number[kept] = np.arange(len(kept))
    return rows[kept], number[row_of]


@kernel
def _mark_changes(found: Columns, onward: Indices, boards: Mask, alights: Mask) -> None:
    """Mark each leg at whose start a column joins its train, and each at whose end one leaves it."""
    for column in found.columns:
        before = -1
        for leg in found.legs[column.start : column.start + column.size]:
            if before < 0 or onward[before] != leg:
                boards[leg] = alights[before] = True
            before = leg
        alights[before] = True


@subkernel
def amount_on(amounts: Floats, limit_of: Indices | None, row: int) -> float:
    """What a lot with these amounts takes of a row."""
    if limit_of is None:
        return float(amounts[WEIGHT])
    return float(amounts[limit_of[row]])


@subkernel
def draw(random: Indices, count: int) -> int:
    """A whole number below `count`, from the linear congruential generator whose state is random[0]."""
    random[0] = random[0] * 6364136223846793005 + 1442695040888963407
    return int((((random[0] >> 33) & 0x7FFFFFFF) * count) >> 31)


@subkernel
def draw_exponential(random: Indices) -> float:
    """A draw from the exponential distribution with a mean of 1. It is never 0."""
    return float(-np.log((draw(random, np.int64(2**30)) + 0.5) / 2**30))
