"""The threads that run kernels, and the working memory of each: its tables, its labels and its queue."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple, TypeVar

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.column_generation.arrays import NetworkArrays, Record, Records, record
from graphops.kinds.network.column_generation.lanes import LaneRows, lane_rows
from graphops.solvers.kernels import subkernel

Result = TypeVar("Result")

# `priced` includes the duals and `paid` does not; both are without the priority. The lot stands from `since`
# at `wait_rate`, and may board a leg up to `until`. `seen` has a bit for each node visited, and `sibling`
# chains the labels of one leg. Of two labels that cost the same, the one with fewer `changes` wins. One that
# has `kept` to its old itinerary has yet to pay for a change.
_LABEL = np.dtype(
    [
        *record("priced paid began since until wait_rate transfer", "").descr,
        ("seen", "i8"),
        *((name, "i4") for name in ("leg", "onward", "parent", "size", "sibling", "changes", "kept")),
    ],
    align=True,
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
    """For each node, its bit in `seen` if the ban on revisits is enforced there."""
    visits: Indices
    named_dual: Floats
    """What cuts that name the present commodity add on each leg."""
    riding: LaneRows
    boarding: LaneRows
    further: LaneRows
    """What the limits after weight charge on each leg; no rows if there are none."""
    lanes: LaneRows
    estimates: LaneRows
    block_duals: Floats


def _make_workspace(arrays: NetworkArrays, nodes: int) -> Workspace:
    """Memory for any search of these arrays. Most of it is never touched."""
    count = len(arrays.legs)
    labels = 4 * count + 100_000
    return Workspace(
        search=np.zeros(1, _SEARCH),
        labels=np.empty(labels, _LABEL),
        heap=np.empty(4 * labels + count, _ENTRY),
        marks=np.zeros(count, _MARK),
        bits=np.zeros(nodes, np.int64),
        visits=np.zeros(nodes, np.int64),
        named_dual=np.zeros(count),
        riding=lane_rows(count + 1),
        boarding=lane_rows(count + 1),
        further=lane_rows(count if arrays.use.shape[1] > 1 else 0),
        lanes=lane_rows(4 + 2 * arrays.use.shape[1]),
        estimates=lane_rows(arrays.travel.shape[1]),
        block_duals=np.zeros(count + 1, np.float32),
    )


class KernelThreads:
    """The threads of one solve. Their number sets how soon jobs are done, and never what they give."""

    def __init__(self, arrays: NetworkArrays, nodes: int, count: int) -> None:
        self._arrays, self._nodes, self._helpers = arrays, nodes, count - 1
        self._executor = ThreadPoolExecutor(max(self._helpers, 1))
        self._own = threading.local()

    def workspace(self) -> Workspace:
        """The calling thread's own working memory."""
        if not hasattr(self._own, "workspace"):
            self._own.workspace = _make_workspace(self._arrays, self._nodes)
        workspace: Workspace = self._own.workspace
        return workspace

    def run(self, jobs: Iterable[Callable[[], Result]]) -> list[Result]:
        """The jobs' results, in order. The caller works and idle threads help, so a job may run others."""
        waiting: SimpleQueue[tuple[int, Callable[[], Result]]] = SimpleQueue()
        for numbered in enumerate(jobs):
            waiting.put(numbered)
        results: dict[int, Result] = {}

        def work() -> None:
            with suppress(Empty):
                while True:
                    number, job = waiting.get_nowait()
                    results[number] = job()

        helpers = [self._executor.submit(work) for _ in range(min(self._helpers, waiting.qsize() - 1))]
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return [results[number] for number in sorted(results)]

    def close(self) -> None:
        """End the threads."""
        self._executor.shutdown()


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
