"""The pricing problem for many demands at once: sixteen to a cost-to-go table, on all cores."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.core.control import Control
from graphops.kinds.network.column_generation.arrays import (
    COLUMN,
    Columns,
    NetworkArrays,
    Prices,
    Records,
    record,
)
from graphops.kinds.network.column_generation.columns import join
from graphops.kinds.network.column_generation.cost_to_go import (
    BLOCK,
    Duals,
    Sweep,
    fits,
    make_sweep,
    narrowed,
    tabulate,
    toll,
)
from graphops.kinds.network.column_generation.cuts import Cuts, cut_duals
from graphops.kinds.network.column_generation.labeling import EXACT, LISTING, QUICK, find_itineraries
from graphops.kinds.network.column_generation.lanes import LANES
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.workspace import KernelThreads, Workspace
from graphops.kinds.network.model import WEIGHT, Room
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.solvers.kernels import kernel

# One search. `bound` is filled in, and `columns` with the number of columns that it wrote.
_TASK = record("limit bound", "demand block lane columns")
_SLICE = PARAMETERS.work_between_clock_checks


class _Batch(NamedTuple):
    tasks: Records
    blocks: Records
    mode: int
    haste: float
    effort: float
    wanted: int
    occupy: bool
    """Take each itinerary's amounts out of the room, so that they make a plan."""


class Priced(NamedTuple):
    """What the searches found."""

    found: Columns
    asker: Indices
    """For each column, the place of its demand among those asked for."""
    bound: Floats
    """For each demand asked for; 0 if time ran out before it."""
    work: int


@kernel
def _run_batch(
    arrays: NetworkArrays, steps: Records, duals: Duals, room: Room, workspace: Workspace,
    found: Columns, batch: _Batch,
) -> int:  # fmt: skip
    """Returns how many of the tasks were done before the slice of work, or the buffer, ran out."""
    search, tabulated = workspace.search[0], -1
    search.columns, search.legs, search.work = 0, 0, 0.0
    for done in range(len(batch.tasks)):
        task = batch.tasks[done]
        crowded = 2 * search.columns > len(found.columns) or 2 * search.legs > len(found.legs)
        if crowded or search.work > _SLICE * (1 if task.block != tabulated else 3):
            return done
        demand, block = arrays.demands[task.demand], batch.blocks[task.block]
        if task.block != tabulated:
            tabulate(arrays, steps, duals, room, block, workspace)
            tabulated, search.end = task.block, block.end
            search.work += (block.end - block.first) // 2
        search.mode, search.haste = batch.mode, batch.haste
        search.wanted, search.lane = batch.wanted, task.lane
        columns, legs = search.columns, search.legs
        named = range(duals.named[demand.commodity], duals.named[demand.commodity + 1])
        for entry in named:
            workspace.named_dual[duals.named_legs[entry]] = duals.named_duals[entry]
        task.bound = find_itineraries(arrays, duals, room, workspace, demand, found, task.limit, batch.effort)
        task.columns = search.columns - columns
        for entry in named:
            workspace.named_dual[duals.named_legs[entry]] = 0.0
        for entry in range(legs, search.legs if batch.occupy else legs):
            for limit in range(arrays.use.shape[1]):
                room.left[found.legs[entry], limit] -= arrays.use[demand.commodity, limit]
    return len(batch.tasks)


@kernel
def _price_columns(
    found: Columns, use: Floats, duals: Duals, room: Room, named: Floats, costs: Floats
) -> None:
    """Fill `costs`. `named` is scratch space for each leg, which is all 0 and is left so."""
    for number in range(len(costs)):
        column = found.columns[number]
        owner, cost, has_room = np.uint32(column.commodity), column.cost, True
        for entry in range(duals.named[owner], duals.named[owner + 1]):
            named[duals.named_legs[entry]] = duals.named_duals[entry]
        for ridden in found.legs[column.start : column.start + column.size]:
            leg = np.uint32(ridden)
            cost += toll(duals, use, owner, leg) + named[leg]
            has_room &= fits(room, use, owner, leg)
        costs[number] = cost if has_room else np.inf
        for entry in range(duals.named[owner], duals.named[owner + 1]):
            named[duals.named_legs[entry]] = 0.0


def _duals(arrays: NetworkArrays, grade: Indices, price: Prices, cuts: Cuts | None) -> Duals:
    rate = price.copy()
    rate[:, WEIGHT] += arrays.legs["rate"]
    return Duals(price, narrowed(rate), *cut_duals(cuts, grade, len(price)))


@dataclass(frozen=True)
class Pricer:
    """Searches of one network at one set of duals."""

    arrays: NetworkArrays
    sweep: Sweep
    threads: KernelThreads
    duals: Duals
    kinds: Indices
    """Demands of one kind have the same cost-to-go."""

    @classmethod
    def unpriced(cls, arrays: NetworkArrays, grade: Indices, threads: KernelThreads) -> "Pricer":
        """Searches by the objective alone. `grade` ranks the commodities by their amount of each limit."""
        demands, use = arrays.demands, arrays.use[arrays.demands["commodity"]]
        duals = _duals(arrays, grade, np.zeros((len(arrays.legs), use.shape[1])), None)
        traits = np.stack([demands["goal"], *use.T, demands["priority"], demands["due"], demands["deadline"]])
        order = np.lexsort(traits)
        kinds = np.zeros(len(demands), int)
        kinds[order[1:]] = np.cumsum((traits[:, order[1:]] != traits[:, order[:-1]]).any(axis=0))
        return cls(arrays, make_sweep(arrays), threads, duals, kinds)

    def at(self, price: Prices, cuts: Cuts | None = None) -> "Pricer":
        """The same searches with these duals added to the objective."""
        return replace(self, duals=_duals(self.arrays, self.duals.grade, price, cuts))

    def costs(self, found: Columns, room: Room) -> Floats:
        """The cost of each column with the duals; infinite for one that does not fit."""
        costs = np.empty(len(found.columns))
        _price_columns(found, self.arrays.use, self.duals, room, self.threads.workspace().named_dual, costs)
        return costs

    def cheapest(
        self, demands: Indices, limit: Floats, room: Room, control: Control,
        tolerance: float = 0.0, effort: float | None = None,
    ) -> Priced:  # fmt: skip
        """Each demand's best itinerary, if it costs less than its limit. It may be the share `tolerance`
        dearer than the bound, which spares a search through every tie."""
        batch, order = self._batch(demands, limit, EXACT, 1 + tolerance)
        return self._run(batch._replace(effort=effort or batch.effort), order, room, control)

    def listing(self, demands: Indices, limit: Floats, room: Room, control: Control, most: int) -> Priced:
        """Every itinerary that costs less than its demand's limit. It gives up beyond `most`."""
        batch, order = self._batch(demands, limit, LISTING, 1.0)
        return self._run(
            batch._replace(wanted=most, effort=batch.effort + 200 * most), order, room, control, most
        )

    def greedy(self, demands: Indices, limit: Floats, room: Room, control: Control) -> Priced:
        """An itinerary for each demand in turn, whose amounts are taken out of `room`."""
        lanes = np.cumsum(np.diff(self.kinds[demands], prepend=self.kinds[demands[:1]]) != 0)
        tasks, blocks = self._blocks(demands, limit, lanes)
        haste, effort = 1 + PARAMETERS.pricing_tolerance, float(PARAMETERS.greedy_effort)
        return self._run(
            _Batch(tasks, blocks, QUICK, haste, effort, 1, True), np.arange(len(tasks)), room, control
        )

    def _batch(self, demands: Indices, limit: Floats, mode: int, haste: float) -> tuple[_Batch, Indices]:
        """Demands of a kind share a lane, and lanes of like size and start share a table."""
        kinds, kind = np.unique(self.kinds[demands], return_inverse=True)
        asked, start, grade = self.arrays.demands[demands], np.full(len(kinds), np.inf), np.zeros(len(kinds))
        np.minimum.at(start, kind, asked["since"])
        if len(self.duals.by_grade) > 1:
            most_cut = self.duals.by_grade[:, :, -1].sum(axis=0).argmax()
            grade[kind] = self.duals.grade[asked["commodity"], most_cut]
        lanes = np.argsort(np.lexsort((start, grade)))[kind]
        order = np.argsort(lanes, kind="stable")
        tasks, blocks = self._blocks(demands[order], limit[order], lanes[order])
        effort = float(10 * len(self.arrays.legs) + PARAMETERS.pricing_effort)
        return _Batch(tasks, blocks, mode, haste, effort, 1, False), order

    def _blocks(self, demands: Indices, limit: Floats, lanes: Indices) -> tuple[Records, Records]:
        tasks = np.zeros(len(demands), _TASK)
        tasks["demand"], tasks["limit"] = demands, limit
        tasks["block"], tasks["lane"] = np.divmod(lanes, LANES)
        starts = np.flatnonzero(np.diff(tasks["block"], prepend=-1))
        blocks, asked, breaks = np.zeros(len(starts), BLOCK), self.arrays.demands[demands], self.sweep.breaks
        blocks["demands"] = demands[starts, None]
        blocks["demands"][tasks["block"], tasks["lane"]] = demands
        first = np.minimum.reduceat(np.minimum(asked["first"], asked["aboard"]), starts)
        last = np.maximum.reduceat(self._last_departure(asked, limit), starts)
        end = np.searchsorted(self.arrays.legs["depart"], last, side="right")
        blocks["first"] = breaks[np.searchsorted(breaks, first, side="right") - 1]
        blocks["end"] = breaks[np.searchsorted(breaks, end)]
        return tasks, blocks

    def _last_departure(self, asked: Records, limit: Floats) -> Floats:
        """An itinerary with a later leg breaks a limit, or costs too much in time alone."""
        slowest = (
            np.minimum(asked["wait_rate"], min(self.arrays.moving, self.arrays.dwell)) * asked["priority"]
        )
        span = np.divide(
            limit - asked["constant"], slowest, out=np.full(len(limit), np.inf), where=slowest > 0
        )
        last = np.minimum(asked["since"] + span * (1 + 1e-9), asked["latest"] + asked["max_transit"])
        return np.minimum(last, asked["deadline"]) + 100 * TIME_TOLERANCE

    def _run(
        self, batch: _Batch, order: Indices, room: Room, control: Control, most: float = np.inf
    ) -> Priced:
        tasks, blocks = batch.tasks, batch.blocks
        swept = int(np.maximum(blocks["end"] - blocks["first"], 0).sum()) + 1000 * len(tasks)
        jobs = 1 if batch.occupy else min(swept // PARAMETERS.least_pricing_job + 1, PARAMETERS.pricing_jobs)
        splits = np.searchsorted(tasks["block"], np.arange(1, jobs) * len(blocks) // jobs)

        parts = self.threads.run(
            partial(self._in_turn, batch._replace(tasks=some), room, control, most)
            for some in np.split(tasks, splits)
        )
        bound = np.zeros(len(tasks))
        bound[order] = tasks["bound"]
        found = join(*(found for written, _ in parts for found in written))
        return Priced(found, np.repeat(order, tasks["columns"]), bound, int(sum(work for _, work in parts)))

    def _in_turn(
        self, batch: _Batch, room: Room, control: Control, most: float
    ) -> tuple[list[Columns], float]:
        workspace, size = self.threads.workspace(), 2 * batch.wanted + 2048
        buffer = Columns(np.empty(size, COLUMN), np.empty(64 * size + 4 * len(workspace.bits), np.int32))
        written, work, search = [], 0.0, workspace.search[0]
        while len(batch.tasks) and most >= 0 and not control.expired():
            done = _run_batch(self.arrays, self.sweep.steps, self.duals, room, workspace, buffer, batch)
            batch = batch._replace(tasks=batch.tasks[done:])
            written.append(
                Columns(buffer.columns[: search["columns"]].copy(), buffer.legs[: search["legs"]].copy())
            )
            most, work = most - search["columns"], work + search["work"]
        return written, work
