"""Searches for many lots at once, on all cores."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array

from graphops.control import Control
from graphops.network.engine.compiled import kernel
from graphops.network.engine.cuts import Tolls
from graphops.network.engine.desk import COLUMN, COLUMNS, LEGS, WORK, Desk, Found, forget_table, make_desk
from graphops.network.engine.guide import Guides, make_guides, priced_steps
from graphops.network.engine.net import Array, Net, Timetable
from graphops.network.engine.pool import join
from graphops.network.engine.search import EXACT, search

SLICE = 3_000_000
"""Work between two looks at the clock: some hundredths of a second."""
Job = TypeVar("Job")


class Crew:
    """Threads, each job with a desk to itself. Results never depend on which thread ran what."""

    def __init__(self, net: Net, threads: int) -> None:
        self.size = threads
        self._threads = ThreadPoolExecutor(threads)
        self._desks: SimpleQueue[Desk] = SimpleQueue()
        for _ in range(threads):
            self._desks.put(make_desk(net))

    def map(self, work: Callable[[Desk, Job], Any], jobs: Iterable[Job]) -> list[Any]:
        def at_a_desk(job: Job) -> Any:
            desk = self._desks.get()
            try:
                forget_table(desk)
                return work(desk, job)
            finally:
                self._desks.put(desk)

        return list(self._threads.map(at_a_desk, jobs))

    def run(self, jobs: Iterable[Callable[[Desk], Any]]) -> list[Any]:
        return self.map(lambda desk, job: job(desk), jobs)

    def close(self) -> None:
        self._threads.shutdown()


class Request(NamedTuple):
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
    named_tolls: Array
    """What the cuts that name a lot charge it: a sparse matrix of lots by legs."""


@kernel
def _search_lots(
    net: Net, guides: Guides, room: Array, desk: Desk, found: Found, request: Request, lots: Array
) -> int:
    """Returns how many of the lots were done before the slice of work, or the buffer, ran out."""
    desk.counts[COLUMNS] = desk.counts[LEGS] = 0
    began = desk.counts[WORK]
    for done in range(len(lots)):
        crowded = 2 * desk.counts[COLUMNS] > len(found.columns) or 2 * desk.counts[LEGS] > len(found.legs)
        if crowded or desk.counts[WORK] - began > SLICE:
            return done
        lot, written, before = np.int64(lots[done]), desk.counts[LEGS], desk.counts[WORK]
        for entry in range(request.named[lot], request.named[lot + 1]):
            desk.toll[request.named_legs[entry]] = request.named_tolls[entry]
        request.bound[lot] = search(
            net,
            guides,
            room,
            desk,
            found,
            lot,
            request.mode,
            request.limit[lot],
            request.effort,
            request.wanted,
        )
        request.work[lot] = desk.counts[WORK] - before
        for entry in range(request.named[lot], request.named[lot + 1]):
            desk.toll[request.named_legs[entry]] = 0.0
        for entry in range(written, desk.counts[LEGS] if request.occupy else written):
            room[found.legs[entry]] -= net.lots[lot].weight
    return len(lots)


@dataclass(frozen=True)
class Pricer:
    """Searches of one `Net` at one set of prices."""

    net: Net
    guides: Guides
    crew: Crew
    named: csr_array
    """What the cuts that name a lot charge it on each leg."""

    @classmethod
    def unpriced(cls, timetable: Timetable, net: Net, crew: Crew) -> "Pricer":
        guides = make_guides(net, timetable.place_in_trip)
        return cls(net, guides, crew, csr_array((len(net.lots), len(net.legs))))

    def at(self, price: Array, tolls: Tolls | None) -> "Pricer":
        """Dearer, but guided by the same tables."""
        guides = self.guides._replace(price=price)
        if tolls is None:
            return replace(self, guides=guides)
        return replace(
            self, guides=guides._replace(tolls=tolls.by_grade, grade=tolls.grade), named=tolls.named
        )

    def sharpened(self, capacity: Array) -> "Pricer":
        """Guided by tables for its own prices. They are not kept: a goal's lots are searched together."""
        guides = self.guides
        return replace(
            self, guides=guides._replace(tables=guides.tables[:0], steps=priced_steps(guides, capacity))
        )

    def request(
        self, mode: int = EXACT, limit: Array | None = None, wanted: int = 1, occupy: bool = False
    ) -> Request:
        lots, named = len(self.net.lots), self.named
        limit = np.full(lots, np.inf) if limit is None else limit.astype(float)
        sparse = named.indptr.astype(np.int32), named.indices.astype(np.int32), named.data
        effort = 10 * len(self.net.legs) + 200_000 + 200 * wanted
        return Request(mode, effort, wanted, occupy, limit, np.zeros(lots), np.zeros(lots, np.int64), *sparse)

    def in_turn(
        self, desk: Desk, request: Request, lots: Array, room: Array, control: Control, most: float = np.inf
    ) -> Found:
        """Search for the lots in order, until time is up or more than `most` columns are found."""
        size = 2 * request.wanted + 2048
        buffer = Found(np.empty(size, COLUMN), np.empty(64 * size + 4 * len(self.net.first), np.int32))
        parts, done, lots = [Found(buffer.columns[:0], buffer.legs[:0])], 0, lots.astype(np.int32)
        while done < len(lots) and most >= 0 and not control.expired():
            done += _search_lots(self.net, self.guides, room, desk, buffer, request, lots[done:])
            columns, legs = desk.counts[COLUMNS], desk.counts[LEGS]
            parts.append(Found(buffer.columns[:columns].copy(), buffer.legs[:legs].copy()))
            most -= columns
        return join(parts)

    def each(
        self, request: Request, lots: Array, room: Array, control: Control, most: float = np.inf
    ) -> Found:
        """Search for each lot on its own. One that is not reached keeps a bound of 0."""
        lots = lots[np.argsort(self.net.lots["goal"][lots], kind="stable")]
        goal = self.net.lots["goal"][lots]
        # A goal is never split between jobs, so no two threads fill one table.
        marks = goal[:: max(len(lots) // (6 * self.crew.size), 50)]
        jobs = np.split(lots, np.unique(np.searchsorted(goal, marks))[1:])
        return join(
            self.crew.map(lambda desk, job: self.in_turn(desk, request, job, room, control, most), jobs)
        )
