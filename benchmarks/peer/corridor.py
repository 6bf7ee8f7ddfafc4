"""The greedy plan, and the connections that each cargo is offered."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from graphops.core.control import Control
from graphops.kinds.network.thesis.journey import LegLists, Legs, LotJourney, left_behind
from graphops.kinds.network.thesis.rolling.cost_to_go import Offer, RollingCostToGo
from graphops.kinds.network.thesis.rolling.search import ItinerarySearch
from graphops.schema.network.legs import TIME_TOLERANCE

OUTSIDE = -1
"""Stands for the origin at the tail of an arc, and for ending at its head."""
Arc = tuple[int, int]
Plan = list[Legs | None]


def arcs_of(legs: Legs) -> list[Arc]:
    return list(pairwise((OUTSIDE, *legs, OUTSIDE)))


class Pruner:
    def __init__(self, lists: LegLists) -> None:
        self.lists, self._cost_to_go = lists, RollingCostToGo(lists)
        self._capacity = lists.network.departures.room
        self._offer = Offer(0, len(lists.rows), np.ones(lists.node_count, dtype=bool))

    def greedy(self, control: Control) -> Plan:
        """Lots that may not wait go first; then the light ones, as a leg serves more of them."""
        lists, lots, room = self.lists, self.lists.lots, self._capacity.less(0)
        plan = [left_behind(lists, lot) for lot in lots]
        for row in sorted(range(len(lots)), key=lambda row: (plan[row] is not None, lots[row].weight)):
            if control.expired():
                break
            search = ItinerarySearch(LotJourney(lists, lots[row]), (), self._offer, room, self._cost_to_go)
            for option in search.hurried(Control(math.inf)):
                plan[row] = option.legs
                room.left[list(option.legs)] -= lists.network.orders.use[row]
        return plan

    def corridor(self, row: int, width: float) -> tuple[set[Arc], bool]:
        """The best itinerary of an empty network and the `width` next best arcs; and whether that is all."""
        lists, lot = self.lists, self.lists.lots[row]
        journey, first = LotJourney(lists, lot), lists.first_from(lot.ready)
        onward, soonest = self._cost_to_go.of(journey, self._offer._replace(first=first), self._capacity)
        latest_start = min(lot.last_start, lists.horizon)
        heap: list[tuple[float, float, int, int, float]] = []

        def offer(tail: int, spent: float, moves: Iterable[tuple[int, float]]) -> None:
            set_out = latest_start if tail == OUTSIDE else min(latest_start, lists.depart[tail])
            for k, stop in moves:
                transit = soonest[k] - (lists.depart[k] if tail == OUTSIDE else set_out)
                if transit <= lot.max_transit + 2 * TIME_TOLERANCE and onward[k] < math.inf:
                    through = round(spent + stop + float(onward[k]), 6)
                    heapq.heappush(heap, (through, -lists.depart[k], tail, k, spent + stop))
            if tail != OUTSIDE and (ending := journey.ending(tail, set_out)) < math.inf:
                heapq.heappush(heap, (round(spent + ending, 6), -math.inf, tail, OUTSIDE, spent))

        offer(OUTSIDE, 0.0, journey.first_legs())
        arcs: set[Arc] = set()
        reached: set[int] = set()
        most = math.inf
        while heap and len(arcs) < most:
            *_, tail, head, spent = heapq.heappop(heap)
            arcs.add((tail, head))
            if head == OUTSIDE:
                most = min(most, len(arcs) + width)
            if head != OUTSIDE and head not in reached:
                reached.add(head)
                offer(head, spent + journey.ride(head), journey.next_legs(head))
        if journey.waiting() < math.inf:
            arcs.add((OUTSIDE, OUTSIDE))
        return _without_dead_ends(arcs), not heap


def _without_dead_ends(arcs: set[Arc]) -> set[Arc]:
    tails = defaultdict(list)
    for tail, head in arcs:
        tails[head].append(tail)
    alive, pending = {OUTSIDE}, [OUTSIDE]
    while pending:
        fresh = [tail for tail in tails[pending.pop()] if tail not in alive]
        alive.update(fresh)
        pending += fresh
    return {arc for arc in arcs if arc[1] in alive}
