"""Knapsack cuts: inequalities on one leg that whole lots obey and fractions of them do not.

Weights and capacities are rounded down to a grid. Whatever fits a leg still fits on the grid, so a cut
is valid however coarse the grid is.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from graphops.network.column_generation.arrays import Array
from graphops.network.column_generation.compilation import kernel, subkernel
from graphops.network.column_generation.workspace import Columns

MEMBERS = 24
_FINEST = 160
"""Most grid steps in a capacity; a larger leg gets no cuts."""
_LEAST_SHARE = 0.01


class Cuts(NamedTuple):
    """Cut r reads: Σ over the lots on leg[r] of (table[r, grade] + bonus[r] if it is a member) ≤ 1."""

    leg: Array
    table: Array
    members: Array
    """Lots, padded with -1."""
    bonus: Array

    def keep(self, chosen: Array) -> "Cuts":
        return Cuts(*(part[chosen] for part in self))

    def plus(self, other: "Cuts") -> "Cuts":
        return Cuts(*(np.concatenate(parts) for parts in zip(self, other, strict=True)))


class CutDuals(NamedTuple):
    """What the cuts charge on each leg: to each grade of weight, and to the lots that they name."""

    by_grade: Array
    grade: Array
    named: csr_array


class Grid(NamedTuple):
    sizes: Array
    """The steps that a lot of each grade takes, ascending."""
    grade: Array
    steps: Array
    """The steps that each leg holds."""


def make_grid(weight: Array, capacity: Array) -> Grid:
    usual = float(np.percentile(capacity, 90)) if len(capacity) else 0.0
    unit = max(usual, 1e-9) / 100
    # Where all weights share a divisor that is coarse enough, the grid loses nothing.
    whole = np.round(weight * 1000)
    if np.allclose(whole, weight * 1000, rtol=1e-12, atol=0) and 0 < whole.max(initial=0) < 2**53:
        divisor = float(np.gcd.reduce(whole.astype(np.int64))) / 1000
        unit = divisor if usual / divisor <= _FINEST else unit
    sizes, grade = np.unique(
        np.minimum(weight / unit * (1 + 1e-12), _FINEST + 1).astype(np.int32), return_inverse=True
    )
    steps = np.minimum(capacity / unit * (1 + 1e-11), _FINEST + 1).astype(np.int32)
    return Grid(sizes, grade.astype(np.int32), steps)


def blank_cuts(grid: Grid, count: int = 0) -> Cuts:
    members = np.full((count, MEMBERS), -1, np.int32)
    return Cuts(
        np.zeros(count, np.int32), np.zeros((count, len(grid.sizes))), members, np.zeros((count, MEMBERS))
    )


def cut_duals(cuts: Cuts, grid: Grid, duals: Array) -> CutDuals | None:
    if not duals.any():
        return None
    legs, count = len(grid.steps), len(duals)
    by_leg = csr_array((duals, (cuts.leg, np.arange(count))), (legs, count))
    cut, place = np.nonzero(cuts.bonus * duals[:, None] > 0)
    entries = cuts.bonus[cut, place] * duals[cut], (cuts.members[cut, place], cuts.leg[cut])
    by_grade = np.ascontiguousarray((by_leg @ cuts.table).T)
    return CutDuals(by_grade, grid.grade, csr_array(entries, (len(grid.grade), legs)))


def separate(grid: Grid, shares: csr_array, legs: Array, least_excess: float) -> Cuts:
    """At most one violated cut for each of `legs`. `shares` is how much of each lot rides each leg."""
    legs = legs[grid.steps[legs] <= _FINEST].astype(np.int32)
    cuts = blank_cuts(grid, len(legs))
    scratch = np.zeros((MEMBERS + 3, MEMBERS)), np.zeros((MEMBERS + 1, _FINEST + 1))
    sparse = shares.indptr.astype(np.int32), shares.indices.astype(np.int32), shares.data
    return cuts.keep(np.arange(_separate(grid, *sparse, legs, least_excess, cuts, *scratch)))


@subkernel
def _pack(grid: Grid, members: Array, count: int, profit: Array, steps: int, best: Array) -> float:
    """best[n, s] becomes the most profit that the first n members give in s steps."""
    for item in range(count):
        size = grid.sizes[grid.grade[members[item]]]
        for used in range(steps + 1):
            best[item + 1, used] = best[item, used]
        if profit[item] > 0:
            for used in range(size, steps + 1):
                best[item + 1, used] = max(best[item, used], best[item, used - size] + profit[item])
    return best[count, steps]


@subkernel
def _lift(grid: Grid, steps: int, best: Array, table: Array) -> None:
    """Give each grade, heaviest first, the most it can bear with any number of such lots aboard."""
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
    grid: Grid, starts: Array, lots: Array, shares: Array, legs: Array, least_excess: float,
    cuts: Cuts, inverse: Array, best: Array,
) -> int:  # fmt: skip
    """How many loads that fit does it take, in fractions, to make up the shares on a leg? If more than
    one, the duals of that small LP are a violated facet. A simplex with an explicit inverse solves it."""
    amount, profit, entering = inverse[MEMBERS], inverse[MEMBERS + 1], inverse[MEMBERS + 2]
    made = 0
    for leg in legs:
        members, steps, count = cuts.members[made], np.int64(grid.steps[leg]), np.int64(0)
        for entry in range(starts[leg], starts[leg + 1]):
            if shares[entry] > _LEAST_SHARE and count < MEMBERS:
                members[count], amount[count] = lots[entry], shares[entry]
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
            most = _pack(grid, members, count, profit, steps, best)
            if most < 1 + 1e-9 or loads < 1 + least_excess or turn == 0:
                break
            used = int(steps)
            for item in range(count - 1, -1, -1):
                if best[item + 1, used] > best[item, used]:
                    used -= grid.sizes[grid.grade[members[item]]]
                    for row in range(count):
                        entering[row] += inverse[row, item]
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
        if not (most > 0 and loads > most * (1 + least_excess)):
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
        cuts.leg[made] = leg
        made += 1
    return made


@kernel
def _cut_entries(
    found: Columns, cuts: Cuts, grade: Array, by_leg: Array, starts: Array, rows: Array, values: Array
) -> None:
    """The cuts' coefficients, column by column. The cuts of leg k are by_leg[k] to by_leg[k + 1]."""
    made = 0
    for number in range(len(found.columns)):
        column = found.columns[number]
        for leg in found.legs[column.start : column.start + column.size]:
            for cut in range(by_leg[leg], by_leg[leg + 1]):
                value = cuts.table[cut, grade[column.lot]]
                for place in range(MEMBERS):
                    if cuts.members[cut, place] == column.lot:
                        value += cuts.bonus[cut, place]
                    elif cuts.members[cut, place] < 0:
                        break
                if value > 0:
                    rows[made], values[made] = cut, value
                    made += 1
        starts[number + 1] = made


def cut_matrix(found: Columns, cuts: Cuts, grid: Grid) -> csr_array:
    """Packed columns by cuts, which are sorted by leg."""
    starts = np.zeros(len(found.columns) + 1, np.int32)
    by_leg = np.searchsorted(cuts.leg, np.arange(len(grid.steps) + 1))
    most = int(np.diff(by_leg)[found.legs].sum())
    rows, values = np.empty(most, np.int32), np.empty(most)
    if most:
        _cut_entries(found, cuts, grid.grade, by_leg, starts, rows, values)
    return csr_array((values[: starts[-1]], rows[: starts[-1]], starts), (len(found.columns), len(cuts.leg)))
