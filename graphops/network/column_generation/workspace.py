"""The working memory of a search: its labels, its queue, and where it writes itineraries."""

from typing import NamedTuple

import numpy as np

from graphops.network.column_generation.arrays import Array, NetworkArrays, record
from graphops.network.column_generation.compilation import subkernel

# An itinerary: its legs are legs[start:start + size] of the buffer that it is in.
COLUMN = record("cost", "lot start size")
# `priced` includes prices and `paid` does not. A change to a leg that departs at t costs `base` + rate × t,
# up to `until`. `sibling` chains the labels of one leg.
_LABEL = np.dtype([*record("priced paid began base until", "leg parent size sibling").descr, ("seen", "i8")])
# `move` is a leg to board, FINISH, or -2 - the departure from which to go on scanning.
_ENTRY = record("key", "label move")
_MARK = record("", "stamp label waiter")
FINISH = -1
COLUMNS, LEGS, WORK, STAMP, GOAL = range(5)


class Workspace(NamedTuple):
    """One thread's working memory."""

    labels: Array
    heap: Array
    marks: Array
    bits: Array
    """For each node, its bit in `seen` if rule 3 is enforced there."""
    visits: Array
    cut_dual: Array
    """What cuts that name the present lot add on each leg."""
    ahead: Array
    table: Array
    """For a goal that has no table of its own."""
    counts: Array
    """Columns and legs written, work done, the present search's stamp, and the goal of `table`."""


class Columns(NamedTuple):
    """Where itineraries are written."""

    columns: Array
    legs: Array


def make_workspace(arrays: NetworkArrays) -> Workspace:
    count, nodes = len(arrays.legs), len(arrays.first)
    labels = 4 * count + 100_000
    counts = np.zeros(5, np.int64)
    counts[GOAL] = -1
    return Workspace(
        np.empty(labels, _LABEL),
        np.empty(4 * labels + count, _ENTRY),
        np.zeros(count, _MARK),
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(count),
        np.zeros((count + 1, 6)),
        np.empty((count, 4), np.float32),
        counts,
    )


def forget_table(workspace: Workspace) -> None:
    workspace.counts[GOAL] = -1


@subkernel
def push(heap: Array, size: int, key: float, label: int, move: int) -> int:
    at = size
    # Among equal keys the newest comes first, so that ties are followed to their end.
    while at > 0 and key <= heap[(at - 1) >> 1].key:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at].key, heap[at].label, heap[at].move = key, label, move
    return size + 1


@subkernel
def drop_top(heap: Array, size: int) -> int:
    size -= 1
    at, child = 0, 1
    while child < size:
        if child + 1 < size and heap[child + 1].key < heap[child].key:
            child += 1
        if heap[size].key < heap[child].key:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = heap[size]
    return size
