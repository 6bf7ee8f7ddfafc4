"""The flow model, as rows over binary columns that either solver can take."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import NamedTuple

from benchmarks.peer.corridor import OUTSIDE, Arc, Plan, arcs_of
from graphops.kinds.network.thesis.journey import LegLists, LotJourney
from graphops.schema.network.legs import TIME_TOLERANCE


class Row(NamedTuple):
    columns: list[int]
    values: list[float]
    limit: float
    equal: bool = False


class Flow:
    """One unit flows for each cargo, from leg to leg. Rows that cannot bind are left out."""

    def __init__(self, lists: LegLists, corridors: Sequence[set[Arc]], start: Plan, refusal: float) -> None:
        """`start` is in the model, as `hint`. Only a lot that it refuses may be refused, at that cost."""
        self.lists = lists
        self.costs: list[float] = []
        self.hint: list[int] = []
        self.rows: list[Row] = []
        self._lots: list[dict[Arc, int]] = []
        self._aboard: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for row, (corridor, legs) in enumerate(zip(corridors, start, strict=True)):
            ridden = set() if legs is None else set(arcs_of(legs))
            self._add_lot(row, sorted(corridor | ridden), ridden, refusal)
        use, capacity = lists.network.orders.use, lists.network.departures.room.left
        for (k, riders), limit in product(self._aboard.items(), range(use.shape[1])):
            amounts = {row: float(use[row, limit]) for row, _ in riders}
            if sum(amounts.values()) > capacity[k, limit]:
                columns, values = [column for _, column in riders], [amounts[row] for row, _ in riders]
                self.rows.append(Row(columns, values, float(capacity[k, limit])))

    def plan(self, values: Sequence[float]) -> Plan:
        plan: Plan = []
        for columns in self._lots:
            following = dict(arc for arc, column in columns.items() if values[column] > 0.5)
            legs = [OUTSIDE]
            while following and following[legs[-1]] != OUTSIDE:
                legs.append(following[legs[-1]])
            plan.append(tuple(legs[1:]) if OUTSIDE in following else None)
        return plan

    def _column(self, cost: float, hinted: bool) -> int:
        self.costs.append(cost)
        self.hint.append(int(hinted))
        return len(self.costs) - 1

    def _add_lot(self, row: int, arcs: list[Arc], ridden: set[Arc], refusal: float) -> None:
        lists = self.lists
        journey = LotJourney(lists, lists.lots[row])
        columns = {arc: self._column(self._cost(journey, *arc), arc in ridden) for arc in arcs}
        self._lots.append(columns)
        into, out_of = defaultdict(list), defaultdict(list)
        for (tail, head), column in columns.items():
            out_of[tail].append(column)
            into[head].append(column)
        starts = out_of[OUTSIDE] + ([] if ridden else [self._column(refusal, True)])
        self.rows.append(Row(starts, [1.0] * len(starts), 1, equal=True))
        legs = [k for k in into if k != OUTSIDE]
        entering: dict[int, list[int]] = defaultdict(list)
        for k in legs:
            signs = [1.0] * len(into[k]) + [-1.0] * len(out_of[k])
            self.rows.append(Row(into[k] + out_of[k], signs, 0, equal=True))
            self._aboard[k] += [(row, column) for column in into[k]]
            entering[lists.head[k]] += into[k]
        if self._may_circle(legs):
            self.rows += [Row(entries, [1.0] * len(entries), 1) for entries in entering.values()]
        if lists.max_legs is not None and len(entering) > lists.max_legs:
            rides = [column for k in legs for column in into[k]]
            self.rows.append(Row(rides, [1.0] * len(rides), lists.max_legs))
        self._limit_transit(journey, columns)

    def _cost(self, journey: LotJourney, tail: int, head: int) -> float:
        lists, weights = self.lists, self.lists.weights
        if head == OUTSIDE:
            return journey.waiting() if tail == OUTSIDE else journey.ending(tail, math.inf)
        if tail == OUTSIDE:
            return weights.origin_wait * (lists.depart[head] - journey.lot.ready) + journey.ride(head)
        stop = weights.dwell * (lists.depart[head] - lists.arrive[tail])
        return stop + journey.ride(head) + (0 if lists.onward[tail] == head else weights.transfers)

    def _may_circle(self, legs: Iterable[int]) -> bool:
        sorter: TopologicalSorter[int] = TopologicalSorter()
        for k in legs:
            sorter.add(self.lists.head[k], self.lists.tail[k])
        try:
            sorter.prepare()
        except CycleError:
            return True
        return False

    def _limit_transit(self, journey: LotJourney, columns: dict[Arc, int]) -> None:
        lists, ready = self.lists, journey.lot.ready
        starts, ends = {}, {}
        for (tail, head), column in columns.items():
            if tail == OUTSIDE and head != OUTSIDE:
                starts[column] = ready - lists.depart[head]
            elif tail != OUTSIDE and head == OUTSIDE:
                finish = lists.arrive[tail]
                if not journey.delivers(tail):
                    finish = max(finish, lists.horizon) + float(journey.travel[lists.head[tail]])
                ends[column] = finish - ready
        limit = journey.lot.max_transit + TIME_TOLERANCE
        if starts and max(starts.values()) + max(ends.values()) > limit:
            self.rows.append(Row([*starts, *ends], [*starts.values(), *ends.values()], limit))
