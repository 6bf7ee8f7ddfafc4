"""The master LP, by a restarted primal-dual method with Halpern anchoring.

    minimise cost · x  subject to  A x ≤ 1,  each commodity's x on a simplex

It needs no basis, so it keeps its pace at tens of thousands of rows and goes on from where it was when
columns and cuts change. It need not be exact either: the bound is worked out afresh from its duals.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from graphops.core.arrays import Floats, Indices
from graphops.core.control import Control
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.solvers.kernels import kernel

_RESTART = PARAMETERS.restart_turns


class PrimalDual(NamedTuple):
    """Where the method stands."""

    shares: Floats
    duals: Floats
    balance: float
    """The ratio of the dual steps to the primal ones."""


class _MasterLp(NamedTuple):
    ends: Indices
    """Commodity g owns the columns ends[g] to ends[g + 1]."""
    cost: Floats
    starts: Indices
    rows: Indices
    values: Floats
    room: Floats
    primal_step: Floats
    dual_step: Floats


@kernel
def _iterate(lp: _MasterLp, x: Floats, y: Floats) -> None:
    """Row 0 of x and y is the iterate, 1 the anchor, and 2 the last projected point; y[3] is scratch."""
    now, anchor, point, activity = x[0], x[1], x[2], y[3]
    duals = y[0]
    for turn in range(_RESTART):
        pull = 1.0 / (turn + 2)
        for row in range(len(activity)):
            activity[row] = 0.0
        for owner in range(len(lp.ends) - 1):
            begin, end, top = lp.ends[owner], lp.ends[owner + 1], -np.inf
            for column in range(begin, end):
                priced = lp.cost[column]
                for entry in range(lp.starts[column], lp.starts[column + 1]):
                    priced += lp.values[entry] * duals[lp.rows[entry]]
                point[column] = now[column] - lp.primal_step[owner] * priced
                top = max(top, point[column])
            # Projection on the simplex: raise the level until the columns above it sum to 1.
            level, above = top - 1.0, -1
            while True:
                total, count = 0.0, 0
                for column in range(begin, end):
                    if point[column] > level:
                        total += point[column]
                        count += 1
                if count == 0 or 0 <= above <= count:
                    break
                level, above = (total - 1.0) / count, count
            for column in range(begin, end):
                point[column] = max(point[column] - level, 0.0)
                reflected = 2 * point[column] - now[column]
                now[column] = reflected + pull * (anchor[column] - reflected)
                if abs(reflected) > 1e-12:
                    for entry in range(lp.starts[column], lp.starts[column + 1]):
                        activity[lp.rows[entry]] += lp.values[entry] * reflected
        for row in range(len(activity)):
            y[2, row] = max(duals[row] + lp.dual_step[row] * (activity[row] - lp.room[row]), 0.0)
            reflected = 2 * y[2, row] - duals[row]
            duals[row] = reflected + pull * (y[1, row] - reflected)


def _steps(matrix: csr_array, ends: Indices, duals: Floats) -> tuple[Floats, Floats]:
    """Step sizes for each commodity and row, scaled so that the method converges."""
    sizes = np.diff(ends)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    # Prices span orders of magnitude, and a dear row needs steps to match.
    usual = float(duals[duals > 0].mean()) if duals.any() else 1.0
    stride = PARAMETERS.even_stride + (1 - PARAMETERS.even_stride) * duals / usual
    primal = 1 / np.maximum(np.maximum.reduceat(matrix @ stride, ends[:-1]), 1e-3)
    dual = stride / np.maximum(matrix.sum(axis=0), 1e-3)
    # Only moves within a simplex count, which gives a far smaller norm than the matrix's own.
    vector, norm = np.cos(np.arange(matrix.shape[1])) + 1, 1.0
    for _ in range(12):
        moved = matrix @ (vector * np.sqrt(dual))
        moved = (moved - (np.add.reduceat(moved, ends[:-1]) / sizes)[owner]) * primal[owner]
        vector = (moved @ matrix) * np.sqrt(dual)
        norm = max(float(np.sqrt((vector * vector).sum())), 1e-12)
        vector /= norm
    scale = 0.95 / np.sqrt(min(max(norm, 1e-3), 1.0))
    return primal * scale, dual * scale


def improve(
    matrix: csr_array, owners: Indices, cost: Floats, start: PrimalDual, turns: int, control: Control
) -> tuple[PrimalDual, int]:
    """Go on from `start`. `matrix` is columns by rows. Returns the size of a turn's work too."""
    # A commodity with one column has no choice, and only takes up room.
    free = np.bincount(owners)[owners] > 1
    room = np.maximum(1 - ~free @ matrix, 0)
    every_share = np.ones(len(free))
    if not free.any():
        return PrimalDual(every_share, np.zeros(len(room)), start.balance), 0
    matrix, cost, shares, duals, balance = matrix[free], cost[free], start.shares[free], *start[1:]
    ends = np.append(np.flatnonzero(np.diff(owners[free], prepend=-1)), len(cost)).astype(np.uint32)
    primal, dual = _steps(matrix, ends.astype(int), duals)
    sparse = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
    x, y = np.empty((3, len(shares))), np.empty((4, len(duals)))
    each = np.repeat(primal, np.diff(ends))
    for _ in range(0, turns, _RESTART):
        if control.expired():
            break
        x[:], y[:] = shares, duals
        _iterate(_MasterLp(ends, cost, *sparse, room, primal / balance, dual * balance), x, y)
        moved = np.sqrt(((x[2] - shares) ** 2 / each).sum()), np.sqrt(((y[2] - duals) ** 2 / dual).sum())
        if min(moved) > 1e-9:
            balance *= float(np.clip(moved[1] / moved[0] / balance, 0.25, 4)) ** 0.3
        shares, duals = x[2].copy(), y[2].copy()
    every_share[free] = shares
    return PrimalDual(every_share, duals, balance), matrix.nnz + 4 * len(cost)
