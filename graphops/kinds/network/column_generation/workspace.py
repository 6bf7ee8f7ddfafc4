"""The working memory of one pricing thread: its tables, its labels and its queue."""

from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.column_generation.arrays import NetworkArrays, Record, Records, record
from graphops.kinds.network.column_generation.lanes import LaneRows, lane_rows
from graphops.solvers.kernels import subkernel

# `priced` includes the duals and `paid` does not; both are without the priority. The lot stands from `since`
# at `wait_rate`, and may board a leg up to `until`. `seen` has a bit for each node visited, and `sibling`
# chains the labels of one leg. Of two labels that cost the same, the one with fewer `changes` wins.
_LABEL = np.dtype(
    [
        *record(
            "priced paid began since until wait_rate transfer", "leg onward parent size sibling changes"
        ).descr,
        ("seen", "i8"),
    ]
)
# `move` is a leg to board, FINISH, or -2 - the departure from which to go on scanning.
_ENTRY = record("key", "label move")
FINISH = -1
# For each leg: the newest label that rides it, and the last that waited for it, in search number `stamp`.
_MARK = record("", "stamp label waiter")
# The search under way. It reads lane `lane` of the tables, which end at leg `end`, and multiplies them by
# `haste`. `queued` entries and `made` labels are in use, and so many `columns` and `legs` are written.
_SEARCH = record("limit haste work", "mode lane end stamp queued made best wanted columns legs")


class Workspace(NamedTuple):
    """Arrays that a search may overwrite."""

    search: Records
    labels: Records
    heap: Records
    marks: Records
    bits: Indices
    """For each node, its bit in `seen` if rule 3 is enforced there."""
    visits: Indices
    named_dual: Floats
    """What cuts that name the present commodity add on each leg."""
    riding: LaneRows
    boarding: LaneRows
    lanes: LaneRows
    estimates: LaneRows
    block_duals: Floats


def make_workspace(arrays: NetworkArrays, nodes: int) -> Workspace:
    """Memory for any search of these arrays. Most of it is never touched."""
    count = len(arrays.legs)
    labels = 4 * count + 100_000
    return Workspace(
        np.zeros(1, _SEARCH),
        np.empty(labels, _LABEL),
        np.empty(4 * labels + count, _ENTRY),
        np.zeros(count, _MARK),
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(count),
        lane_rows(count + 1),
        lane_rows(count + 1),
        lane_rows(6),
        lane_rows(arrays.travel.shape[1]),
        np.zeros(count + 1, np.float32),
    )


@subkernel
def push(heap: Records, search: Record, key: float, label: int, move: int) -> None:
    """Add an entry to the queue."""
    at = search.queued
    search.queued += 1
    # Among equal keys the newest comes first, so that ties are followed to their end.
    while at > 0 and key <= heap[(at - 1) >> 1].key:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at].key, heap[at].label, heap[at].move = key, label, move


@subkernel
def drop_top(heap: Records, search: Record) -> None:
    """Take the first entry off the queue."""
    search.queued -= 1
    at, child, size = 0, 1, search.queued
    while child < size:
        if child + 1 < size and heap[child + 1].key < heap[child].key:
            child += 1
        if heap[size].key < heap[child].key:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = heap[size]
