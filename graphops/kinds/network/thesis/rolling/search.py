"""The best ways for one lot to go on from the legs that it already holds."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from graphops.core.arrays import Floats
from graphops.core.control import Control
from graphops.kinds.network.model import Room
from graphops.kinds.network.thesis.journey import Legs, LotJourney
from graphops.kinds.network.thesis.rolling.cost_to_go import Offer, RollingCostToGo
from graphops.schema.network.legs import TIME_TOLERANCE


class ItinerarySearchExpired(Exception):
    """The search stopped before it had an answer."""


class ItineraryOption(NamedTuple):
    """One way for a lot to go on."""

    cost: float
    """Of the added legs and the ending; what was fixed before costs the same in every option."""
    legs: Legs
    """The legs to add."""


class _RollingLabel(NamedTuple):
    cost: float
    set_out: float
    marks: int
    """A bit for each contested leg ridden, and for each guarded node entered."""
    legs: Legs
    ended: bool = False


def _rounded(value: float) -> float:
    """To 40 bits, so that equal costs summed in different orders tie, and the deeper label goes first."""
    split = value * 8193.0
    return split - (split - value)


@dataclass(frozen=True)
class ItinerarySearch:
    """A* label setting for one lot, over the legs on offer that have room for it."""

    journey: LotJourney
    held: Legs
    offer: Offer
    room: Room
    cost_to_go: RollingCostToGo

    def options(
        self, control: Control, contested: Mapping[int, int], ceiling: float
    ) -> list[ItineraryOption]:
        """Cheapest first, every option up to `ceiling` that no cheaper one beats on contested legs too.

        `contested` numbers those legs from 0. The ban on revisits holds only at the nodes where it proves to
        matter, because a label that remembers every node can seldom stand for another.
        """
        guarded: dict[int, int] = {}
        guide = self._guide()
        while True:
            options = self._explore(control, guide, contested, guarded, ceiling)
            entries = (Counter(self.journey.lists.head[k] for k in option.legs) for option in options)
            repeated = [node for entered in entries for node, times in entered.items() if times > 1]
            if not repeated:
                return options
            for node in repeated:
                guarded.setdefault(node, len(contested) + len(guarded))

    def hurried(self, control: Control) -> list[ItineraryOption]:
        """One option that obeys every rule, found in polynomial time; it may miss the best, or all."""
        return self._explore(control, self._guide(), {}, None, math.inf)

    def _guide(self) -> tuple[int, Floats, Floats]:
        lists, lot = self.journey.lists, self.journey.lot
        first = lists.first_from(lists.arrive[self.held[-1]] if self.held else lot.ready)
        offer = self.offer._replace(first=max(self.offer.first, first))
        return offer.first, *self.cost_to_go.of(self.journey, offer, self.room)

    def _explore(
        self,
        control: Control,
        guide: tuple[int, Floats, Floats],
        contested: Mapping[int, int],
        guarded: Mapping[int, int] | None,
        ceiling: float,
    ) -> list[ItineraryOption]:
        """Best-first search. With `guarded` None, a label avoids all of its own nodes, unremembered."""
        journey, lists, held = self.journey, self.journey.lists, self.held
        first, least_cost, soonest = guide
        end, depart, last = lists.head, lists.depart, self.offer.last
        allowance = journey.lot.max_transit + 2 * TIME_TOLERANCE
        most_legs = (lists.max_legs or math.inf) - len(held)
        timed, counted = math.isfinite(allowance), math.isfinite(most_legs)
        entered = {end[k] for k in held}
        leg_marks = (1 << len(contested)) - 1
        heap: list[tuple[float, float, int, _RollingLabel]] = []
        order = count()

        def push(estimate: float, label: _RollingLabel) -> None:
            if estimate <= ceiling and estimate < math.inf:
                depth = -math.inf if label.ended else -len(label.legs)
                heapq.heappush(heap, (_rounded(estimate), depth, next(order), label))

        def extend(label: _RollingLabel, moves: Iterable[tuple[int, float]]) -> None:
            avoided = entered if guarded is not None else entered | {end[k] for k in label.legs}
            for k, stop in moves if len(label.legs) < most_legs else ():
                if not first <= k < last or end[k] in avoided:
                    continue
                set_out, marks = min(label.set_out, depart[k]), label.marks
                estimate = label.cost + stop + float(least_cost[k])
                if estimate == math.inf or soonest[k] - set_out > allowance:
                    continue
                if guarded and end[k] in guarded:
                    if marks >> guarded[end[k]] & 1:
                        continue
                    marks |= 1 << guarded[end[k]]
                if k in contested:
                    marks |= 1 << contested[k]
                push(estimate, _RollingLabel(label.cost + stop, set_out, marks, (*label.legs, k)))

        root = _RollingLabel(0.0, depart[held[0]] if held else math.inf, 0, ())
        staying = journey.ending(held[-1], root.set_out) if held else journey.waiting()
        push(staying, root._replace(cost=staying, ended=True))
        extend(root, journey.next_legs(held[-1]) if held else journey.first_legs())
        options: list[ItineraryOption] = []
        option_marks: list[int] = []
        settled: dict[int, list[_RollingLabel]] = defaultdict(list)
        for step in count(1):
            if not heap or 0 in option_marks[-1:]:
                break
            if step % 256 == 0 and control.expired():
                raise ItinerarySearchExpired
            label = heapq.heappop(heap)[-1]
            if any(marks & ~label.marks == 0 for marks in option_marks):
                continue
            if label.ended:
                options.append(ItineraryOption(label.cost, label.legs))
                option_marks.append(label.marks & leg_marks)
                continue
            k = label.legs[-1]
            # Labels reach one leg cheapest first, so only their other resources need comparing.
            if any(
                other.marks & ~label.marks == 0
                and (not timed or other.set_out >= label.set_out)
                and (not counted or len(other.legs) <= len(label.legs))
                for other in settled[k]
            ):
                continue
            settled[k].append(label)
            label = label._replace(cost=label.cost + journey.ride(k))
            total = label.cost + journey.ending(k, label.set_out)
            push(total, label._replace(cost=total, ended=True))
            extend(label, journey.next_legs(k))
        return options
