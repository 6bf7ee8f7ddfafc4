"""Knapsack cuts: inequalities on one limit of one leg that whole lots obey and fractions of them do not.

Amounts and capacities are rounded down to a grid. Whatever fits a leg still fits on the grid, so a cut
is valid however coarse the grid is.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.column_generation.arrays import Columns
from graphops.kinds.network.column_generation.columns import totals_by_leg
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.model.capacity import UNLIMITED
from graphops.solvers.kernels import kernel, subkernel

MEMBERS = PARAMETERS.cut_members
_LEAST_SHARE, _LEAST_VIOLATION = PARAMETERS.least_share, PARAMETERS.least_violation


class Cuts(NamedTuple):
    """Cut r reads: Σ over the lots in knapsack[r] of (table[r, grade] + bonus[r] for a member) ≤ 1."""

    knapsack: Indices
    """Ascending."""
    table: Floats
    members: Indices
    """Commodities, padded with -1."""
    bonus: Floats
    price: Floats
    idle: Indices
    """Rounds for which the price has been 0."""

    def keep(self, chosen: Indices | Mask) -> "Cuts":
        """The chosen cuts alone."""
        return Cuts._make(part[chosen] for part in self)

    def plus(self, other: "Cuts") -> "Cuts":
        """These cuts and the others, in order."""
        both = Cuts._make(np.concatenate(parts) for parts in zip(self, other, strict=True))
        return both.keep(np.argsort(both.knapsack, kind="stable"))


class Grid(NamedTuple):
    """The amounts of one limit, in whole steps."""

    unit: float
    sizes: Indices
    """The steps that a lot of each grade takes, ascending."""
    grade: Indices
    """Of each commodity."""
    most_steps: int
    """A leg with room for more gets no cuts."""


class Grids(NamedTuple):
    """A grid for each limit. All have the same number of grades, so that cuts on any share one table."""

    of_limit: list[Grid]
    grade: Indices
    """By commodity and limit."""
    legs: int


def make_grids(use: Floats, capacity: Floats) -> Grids:
    """The grids for amounts that are by commodity and limit, and capacities that are by leg and limit."""
    most_steps = int(np.clip(PARAMETERS.grid_work // max(len(capacity), 1), *PARAMETERS.grid_steps))
    grids = [
        make_grid(amounts, room[room < UNLIMITED], most_steps)
        for amounts, room in zip(use.T, capacity.T, strict=True)
    ]
    grades = max(len(grid.sizes) for grid in grids)
    padded = [
        np.pad(grid.sizes, (0, grades - len(grid.sizes)), constant_values=most_steps + 1) for grid in grids
    ]
    return Grids(
        [grid._replace(sizes=sizes) for grid, sizes in zip(grids, padded, strict=True)],
        np.column_stack([grid.grade for grid in grids]),
        len(capacity),
    )


def make_grid(amounts: Floats, capacity: Floats, most_steps: int) -> Grid:
    """The grid of one limit, on which a usual leg has somewhat fewer than `most_steps`."""
    usual = float(np.percentile(capacity, 90)) if len(capacity) else 0.0
    unit = max(usual, 1e-9) / min(most_steps * 5 // 8, PARAMETERS.most_grades)
    # Where all amounts share a divisor that is coarse enough, the grid loses nothing.
    whole = np.round(amounts * 1000)
    if np.allclose(whole, amounts * 1000, rtol=1e-12, atol=0) and 0 < whole.max(initial=0) < 2**53:
        divisor = float(np.gcd.reduce(whole.astype(np.int64))) / 1000
        unit = divisor if usual / divisor <= most_steps else unit
    sizes, grade = np.unique(
        np.minimum(amounts / unit * (1 + 1e-12), most_steps + 1).astype(np.int32), return_inverse=True
    )
    return Grid(unit, sizes, grade.astype(np.int32), most_steps)


def blank_cuts(grid: Grid, count: int = 0) -> Cuts:
    """So many cuts, to be filled in."""
    members, table = np.full((count, MEMBERS), -1, np.int32), np.zeros((count, len(grid.sizes)))
    knapsacks, idle = np.zeros((2, count), np.int32)
    return Cuts(knapsacks, table, members, np.zeros((count, MEMBERS)), np.zeros(count), idle)


def cut_duals(
    cuts: Cuts | None, grade: Indices, legs: int
) -> tuple[Indices, Floats, Indices, Indices, Indices, Floats]:
    """What the cuts charge, as the fields of `Duals`."""
    cut_row = np.zeros(legs, np.int32)
    if cuts is None or not cuts.price.any():
        by_grade, none = np.zeros((1, grade.shape[1], grade.max(initial=0) + 1)), np.zeros(0, np.int32)
        return cut_row, by_grade, grade, np.zeros(len(grade) + 1, np.int32), none, np.zeros(0)
    cuts = cuts.keep(np.flatnonzero(cuts.price))
    knapsacks, firsts = np.unique(cuts.knapsack, return_index=True)
    limits = grade.shape[1]
    charged = np.unique(knapsacks // limits)
    cut_row[charged] = np.arange(1, len(charged) + 1)
    by_grade = np.zeros((len(charged) + 1, limits, cuts.table.shape[1]))
    charges = np.add.reduceat(cuts.table * cuts.price[:, None], firsts)
    by_grade[cut_row[knapsacks // limits], knapsacks % limits] = charges
    cut, place = np.nonzero(cuts.members >= 0)
    entries = (
        cuts.bonus[cut, place] * cuts.price[cut],
        (cuts.members[cut, place], cuts.knapsack[cut] // limits),
    )
    named = csr_array(entries, (len(grade), legs))
    return cut_row, by_grade, grade, named.indptr.astype(np.int32), named.indices.astype(np.int32), named.data


def separate(grid: Grid, count: Indices, riding: csr_array, knapsacks: Indices, room: Floats) -> Cuts:
    """At most one violated cut for each of `knapsacks`, which all belong to the limit of `grid`.

    `riding` holds how many lots of each commodity are in each of them, and `count` how many there are in
    all. `room` is the capacity of every knapsack.
    """
    steps = np.clip(room[knapsacks] / grid.unit * (1 + 1e-11), -1, grid.most_steps + 1).astype(np.int32)
    rounded_up = csr_array((np.ceil(riding.data - _LEAST_SHARE), riding.indices, riding.indptr), riding.shape)
    on_grid = (steps > 0) & (steps <= grid.most_steps)
    crowded = np.flatnonzero((rounded_up @ grid.sizes[grid.grade] > steps) & on_grid)
    cuts, riding = blank_cuts(grid, len(crowded)), riding[crowded]
    cuts.knapsack[:] = knapsacks[crowded]
    scratch = np.zeros((MEMBERS + 3, MEMBERS)), np.zeros((MEMBERS + 1, grid.most_steps + 1))
    sparse = riding.indptr.astype(np.int32), riding.indices.astype(np.int32), riding.data
    return cuts.keep(np.arange(_separate(grid, count, *sparse, steps[crowded], cuts, *scratch)))


@subkernel
def _pack(
    grid: Grid, lots: Indices, members: Indices, count: int, profit: Floats, steps: int, best: Floats
) -> float:
    """best[n, s] becomes the most profit that lots of the first n members give in s steps."""
    for item in range(count):
        size, before, after = grid.sizes[grid.grade[members[item]]], best[item], best[item + 1]
        for used in range(steps + 1):
            after[used] = before[used]
        for copies in range(1, min(lots[members[item]], steps // size) + 1 if profit[item] > 0 else 0):
            # On a slice no index can be negative, so the compiler can use SIMD.
            gain, with_them = copies * profit[item], after[copies * size : steps + 1]
            for used in range(len(with_them)):
                packed, known = before[used] + gain, with_them[used]
                with_them[used] = packed if packed > known else known
    return float(best[count, steps])


@subkernel
def _enter(grid: Grid, members: Indices, count: int, steps: int, best: Floats, inverse: Floats) -> None:
    """A pivot that brings the knapsack's best load into the basis."""
    amount, profit, entering = inverse[MEMBERS], inverse[MEMBERS + 1], inverse[MEMBERS + 2]
    for item in range(count - 1, -1, -1):
        size, copies = grid.sizes[grid.grade[members[item]]], 0
        while best[item + 1, steps] > best[item, steps - copies * size] + copies * profit[item] + 1e-12:
            copies += 1
        steps -= copies * size
        for row in range(count if copies else 0):
            entering[row] += copies * inverse[row, item]
    leaving, step = 0, np.inf
    for row in range(count):
        if entering[row] > 1e-9 and amount[row] / entering[row] < step:
            leaving, step = row, amount[row] / entering[row]
    for item in range(count):
        pivot = inverse[leaving, item] / entering[leaving]
        for row in range(count):
            inverse[row, item] -= pivot * entering[row]
        inverse[leaving, item] = pivot
        amount[item] -= step * entering[item]
    amount[leaving] = step


@subkernel
def _lift(grid: Grid, steps: int, best: Floats, table: Floats) -> None:
    """Give each grade, largest first, the most it can bear with any number of such lots aboard."""
    for grade in range(len(grid.sizes) - 1, -1, -1):
        size = grid.sizes[grade]
        worth = 1.0 if size > 0 else 0.0
        for copies in range(1, steps // size + 1 if size > 0 else 0):
            worth = min(worth, (1.0 - best[steps - copies * size]) / copies)
        table[grade] = worth if worth > 1e-9 else 0.0
        for used in range(size, steps + 1):
            best[used] = max(best[used], best[used - size] + table[grade])


@kernel
def _separate(
    grid: Grid, lots: Indices, starts: Indices, owners: Indices, shares: Floats, room: Indices,
    cuts: Cuts, inverse: Floats, best: Floats,
) -> int:  # fmt: skip
    """How many loads that fit does it take, in fractions, to make up the shares on a leg? If more than
    one, the duals of that small LP are a violated facet. A simplex with an explicit inverse solves it."""
    amount, profit, entering = inverse[MEMBERS], inverse[MEMBERS + 1], inverse[MEMBERS + 2]
    made = 0
    for leg in range(len(room)):
        members, steps, count = cuts.members[made], np.int64(room[leg]), np.int64(0)
        for entry in range(starts[leg], starts[leg + 1]):
            if shares[entry] > _LEAST_SHARE and count < MEMBERS and grid.sizes[grid.grade[owners[entry]]] > 0:
                members[count], amount[count] = owners[entry], shares[entry]
                count += 1
        for row in range(count):
            for item in range(count):
                inverse[row, item] = row == item
        loads, most = 0.0, 1.0
        for turn in range(8 * count, -1, -1):
            loads = 0.0
            for item in range(count):
                loads += amount[item]
                profit[item] = entering[item] = 0.0
                for row in range(count):
                    profit[item] += inverse[row, item]
            most = _pack(grid, lots, members, count, profit, steps, best)
            if most < 1 + 1e-9 or loads < 1 + _LEAST_VIOLATION or turn == 0:
                break
            _enter(grid, members, count, steps, best, inverse)
        if not (most > 0 and loads > most * (1 + _LEAST_VIOLATION)):
            continue
        # Dividing by the knapsack's own optimum makes the cut valid, whatever the simplex did.
        for used in range(steps + 1):
            best[count, used] /= most
        _lift(grid, steps, best[count], cuts.table[made])
        named = 0
        for item in range(count):
            bonus = profit[item] / most - cuts.table[made, grid.grade[members[item]]]
            if bonus > 1e-9:
                members[named], cuts.bonus[made, named] = members[item], bonus
                named += 1
        for item in range(named, MEMBERS):
            members[item] = -1
        cuts.knapsack[made] = cuts.knapsack[leg]
        made += 1
    return made


@kernel
def _cut_entries(
    found: Columns,
    cuts: Cuts,
    grade: Indices,
    limit_of: Indices,
    by_leg: Indices,
    starts: Indices,
    rows: Indices,
    values: Floats,
) -> None:
    """The cuts' coefficients, column by column. The cuts of leg k are by_leg[k] to by_leg[k + 1]."""
    made = 0
    for number in range(len(found.columns)):
        column = found.columns[number]
        for leg in found.legs[column.start : column.start + column.size]:
            for cut in range(by_leg[leg], by_leg[leg + 1]):
                value = cuts.table[cut, grade[column.commodity, limit_of[cut]]]
                for place in range(MEMBERS):
                    if cuts.members[cut, place] == column.commodity:
                        value += cuts.bonus[cut, place]
                    elif cuts.members[cut, place] < 0:
                        break
                if value > 0:
                    rows[made], values[made] = cut, value
                    made += 1
        starts[number + 1] = made


def cut_matrix(found: Columns, cuts: Cuts, grids: Grids) -> csr_array:
    """Each column's coefficient in each cut, as a matrix of columns by cuts."""
    starts, shape = np.zeros(len(found.columns) + 1, np.int32), (len(found.columns), len(cuts.knapsack))
    if not len(cuts.knapsack):
        return csr_array(shape)
    legs, limits = np.divmod(cuts.knapsack, len(grids.of_limit))
    on_leg = np.bincount(legs, minlength=grids.legs)
    most = int((totals_by_leg(found, np.ones(len(found.columns)), grids.legs) * on_leg).sum())
    rows, values = np.empty(most, np.int32), np.empty(most)
    _cut_entries(found, cuts, grids.grade, limits, np.append(0, np.cumsum(on_leg)), starts, rows, values)
    return csr_array((values[: starts[-1]], rows[: starts[-1]], starts), shape)
