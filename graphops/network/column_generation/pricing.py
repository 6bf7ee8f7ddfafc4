"""Searches for many lots at once, on all cores."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array

from graphops.control import Control
from graphops.network.column_generation.arrays import Array, IndexedTimetable, NetworkArrays
from graphops.network.column_generation.compilation import kernel
from graphops.network.column_generation.cost_to_go import CostToGo, make_cost_to_go, priced_steps
from graphops.network.column_generation.cuts import CutDuals
from graphops.network.column_generation.labeling import EXACT, search
from graphops.network.column_generation.pool import join
from graphops.network.column_generation.workspace import (
    COLUMN,
    COLUMNS,
    LEGS,
    WORK,
    Columns,
    Workspace,
    forget_table,
    make_workspace,
)

SLICE = 3_000_000
"""Work between two looks at the clock: some hundredths of a second."""
Job = TypeVar("Job")


class PricingThreads:
    """Threads, each job with a workspace to itself. Results never depend on which thread ran what."""

    def __init__(self, arrays: NetworkArrays, threads: int) -> None:
        self.size = threads
        self._threads = ThreadPoolExecutor(threads)
        self._workspaces: SimpleQueue[Workspace] = SimpleQueue()
        for _ in range(threads):
            self._workspaces.put(make_workspace(arrays))

    def map(self, work: Callable[[Workspace, Job], Any], jobs: Iterable[Job]) -> list[Any]:
        def with_a_workspace(job: Job) -> Any:
            workspace = self._workspaces.get()
            try:
                forget_table(workspace)
                return work(workspace, job)
            finally:
                self._workspaces.put(workspace)

        return list(self._threads.map(with_a_workspace, jobs))

    def run(self, jobs: Iterable[Callable[[Workspace], Any]]) -> list[Any]:
        return self.map(lambda workspace, job: job(workspace), jobs)

    def close(self) -> None:
        self._threads.shutdown()


class PricingRequest(NamedTuple):
    """What to search for. Arrays have an entry for each lot of the instance."""

    mode: int
    effort: int
    wanted: int
    occupy: bool
    """Take each itinerary's weight out of `room`, so that they make a plan."""
    limit: Array
    bound: Array
    work: Array
    """These two are filled in."""
    named: Array
    named_legs: Array
    named_duals: Array
    """What the cuts that name a lot charge it: a sparse matrix of lots by legs."""


@kernel
def _search_lots(
    arrays: NetworkArrays,
    cost_to_go: CostToGo,
    room: Array,
    workspace: Workspace,
    found: Columns,
    request: PricingRequest,
    lots: Array,
) -> int:
    """Returns how many of the lots were done before the slice of work, or the buffer, ran out."""
    workspace.counts[COLUMNS] = workspace.counts[LEGS] = 0
    began = workspace.counts[WORK]
    for done in range(len(lots)):
        crowded = 2 * workspace.counts[COLUMNS] > len(found.columns) or 2 * workspace.counts[LEGS] > len(
            found.legs
        )
        if crowded or workspace.counts[WORK] - began > SLICE:
            return done
        lot, written, before = np.int64(lots[done]), workspace.counts[LEGS], workspace.counts[WORK]
        for entry in range(request.named[lot], request.named[lot + 1]):
            workspace.cut_dual[request.named_legs[entry]] = request.named_duals[entry]
        request.bound[lot] = search(
            arrays,
            cost_to_go,
            room,
            workspace,
            found,
            lot,
            request.mode,
            request.limit[lot],
            request.effort,
            request.wanted,
        )
        request.work[lot] = workspace.counts[WORK] - before
        for entry in range(request.named[lot], request.named[lot + 1]):
            workspace.cut_dual[request.named_legs[entry]] = 0.0
        for entry in range(written, workspace.counts[LEGS] if request.occupy else written):
            room[found.legs[entry]] -= arrays.lots[lot].weight
    return len(lots)


@dataclass(frozen=True)
class Pricer:
    """Searches of one `NetworkArrays` at one set of prices."""

    arrays: NetworkArrays
    cost_to_go: CostToGo
    threads: PricingThreads
    named: csr_array
    """What the cuts that name a lot charge it on each leg."""

    @classmethod
    def unpriced(
        cls, timetable: IndexedTimetable, arrays: NetworkArrays, threads: PricingThreads
    ) -> "Pricer":
        cost_to_go = make_cost_to_go(arrays, timetable.place_in_trip)
        return cls(arrays, cost_to_go, threads, csr_array((len(arrays.lots), len(arrays.legs))))

    def at(self, price: Array, cut_duals: CutDuals | None) -> "Pricer":
        """Dearer, but guided by the same tables."""
        cost_to_go = self.cost_to_go._replace(price=price)
        if cut_duals is None:
            return replace(self, cost_to_go=cost_to_go)
        return replace(
            self,
            cost_to_go=cost_to_go._replace(cut_duals=cut_duals.by_grade, grade=cut_duals.grade),
            named=cut_duals.named,
        )

    def sharpened(self, capacity: Array) -> "Pricer":
        """Guided by tables for its own prices. They are not kept: a goal's lots are searched together."""
        cost_to_go = self.cost_to_go
        return replace(
            self,
            cost_to_go=cost_to_go._replace(
                tables=cost_to_go.tables[:0], steps=priced_steps(cost_to_go, capacity)
            ),
        )

    def request(
        self, mode: int = EXACT, limit: Array | None = None, wanted: int = 1, occupy: bool = False
    ) -> PricingRequest:
        lots, named = len(self.arrays.lots), self.named
        limit = np.full(lots, np.inf) if limit is None else limit.astype(float)
        sparse = named.indptr.astype(np.int32), named.indices.astype(np.int32), named.data
        effort = 10 * len(self.arrays.legs) + 200_000 + 200 * wanted
        return PricingRequest(
            mode, effort, wanted, occupy, limit, np.zeros(lots), np.zeros(lots, np.int64), *sparse
        )

    def in_turn(
        self,
        workspace: Workspace,
        request: PricingRequest,
        lots: Array,
        room: Array,
        control: Control,
        most: float = np.inf,
    ) -> Columns:
        """Search for the lots in order, until time is up or more than `most` columns are found."""
        size = 2 * request.wanted + 2048
        buffer = Columns(np.empty(size, COLUMN), np.empty(64 * size + 4 * len(self.arrays.first), np.int32))
        parts, done, lots = [Columns(buffer.columns[:0], buffer.legs[:0])], 0, lots.astype(np.int32)
        while done < len(lots) and most >= 0 and not control.expired():
            done += _search_lots(self.arrays, self.cost_to_go, room, workspace, buffer, request, lots[done:])
            columns, legs = workspace.counts[COLUMNS], workspace.counts[LEGS]
            parts.append(Columns(buffer.columns[:columns].copy(), buffer.legs[:legs].copy()))
            most -= columns
        return join(parts)

    def each(
        self, request: PricingRequest, lots: Array, room: Array, control: Control, most: float = np.inf
    ) -> Columns:
        """Search for each lot on its own. One that is not reached keeps a bound of 0."""
        lots = lots[np.argsort(self.arrays.lots["goal"][lots], kind="stable")]
        goal = self.arrays.lots["goal"][lots]
        # A goal is never split between jobs, so no two threads fill one table.
        marks = goal[:: max(len(lots) // (6 * self.threads.size), 50)]
        jobs = np.split(lots, np.unique(np.searchsorted(goal, marks))[1:])
        return join(
            self.threads.map(
                lambda workspace, job: self.in_turn(workspace, request, job, room, control, most), jobs
            )
        )
