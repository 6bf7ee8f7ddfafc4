"""From a solution of the relaxed flow model to a plan that obeys every rule."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from graphops.core.control import Control
from graphops.core.wording import tidy
from graphops.kinds.network.flow.graph import Commodity, TimeExpandedNetwork
from graphops.kinds.network.flow.model import Choice
from graphops.kinds.network.flow.works import FlowWorks
from graphops.kinds.network.model import WEIGHT, Itinerary, Room, Value
from graphops.kinds.network.windows.programme import Placement


@dataclass(frozen=True)
class FlowPlan:
    """Each lot's further legs, or None where it is refused; and what each adds to shortfall and cost."""

    rests: list[Itinerary | None]
    values: list[Value]
    placement: Placement

    @property
    def rank(self) -> Value:
        """The value of the whole plan."""
        return Value(
            tidy(math.fsum(one.shortfall for one in self.values)), math.fsum(one.cost for one in self.values)
        )


class GreedyCompletion:
    """Grants each chosen itinerary that fits, then gives every other lot its best in the room left."""

    def __init__(
        self, graph: TimeExpandedNetwork, commodities: Sequence[Commodity], works: FlowWorks
    ) -> None:
        self._graph, self._use, self._works = graph, graph.network.orders.use, works
        self._commodities: list[list[Commodity]] = [[] for _ in self._use]
        for commodity in commodities:
            self._commodities[commodity.lot].append(commodity)
        unpriced = [[()] if not old else [old, ()] for old in graph.lots.old_rest]
        graph.assess([(one.lot, one.cheapest) for one in commodities])
        graph.assess([(i, rest) for i, rests in enumerate(unpriced) for rest in rests])
        self.listed = [
            [rest for rest in rests if self._fits(i, rest, graph.legs.room)]
            for i, rests in enumerate(unpriced)
        ]
        """For each lot, the itineraries that no path prices: standing where it is, and its old one."""

    def complete(self, choices: Sequence[Choice], placement: Placement, control: Control) -> FlowPlan:
        """A plan as near to the model's `choices` as fits. Once time is up, no lot gets a search."""
        graph, priority = self._graph, self._graph.network.orders.priority
        room, stopped = graph.legs.room_without(placement.closed).less(0), placement.stopped
        graph.assess([(i, choice) for i, choice in enumerate(choices) if isinstance(choice, tuple)])
        rests: list[Itinerary | None] = [None] * len(choices)

        def serves(i: int, rest: Itinerary) -> bool:
            return self._fits(i, rest, room) and self._works.needs(i, rest) <= stopped

        def turn(i: int) -> tuple[bool, bool, float]:
            # A lot that cannot stand still goes first; then light ones, as a leg serves more of them.
            return isinstance(choices[i], Commodity), () in self.listed[i], self._use[i, WEIGHT] / priority[i]

        for i in sorted((i for i, choice in enumerate(choices) if choice is not None), key=turn):
            choice = choices[i]
            if not (isinstance(choice, tuple) and serves(i, choice)):
                offers = (rest for rest in self._offers(i, room, control) if serves(i, rest))
                choice = min(offers, key=lambda rest: self.value(i, rest), default=None)
            rests[i] = choice
            room.left[graph.legs.of_row[list(choice or ())]] -= self._use[i]
        return FlowPlan(rests, [self.value(i, rest) for i, rest in enumerate(rests)], placement)

    def value(self, i: int, rest: Itinerary | None) -> Value:
        """What a lot comes to on a rest that it is allowed, or if it is refused."""
        allowed = None if rest is None else self._graph.value(i, rest)
        return allowed or Value(float(self._graph.lots.refusal[i]), 0.0)

    def _offers(self, i: int, room: Room, control: Control) -> Iterator[Itinerary]:
        yield from self.listed[i]
        for commodity in self._commodities[i]:
            if self._has_room(i, commodity.cheapest, room):
                yield commodity.cheapest
            elif not control.expired():
                _, path = self._graph.cheapest(
                    i, self._graph.arc_costs(i, commodity.waived, commodity.kept, room)
                )
                if path is not None:
                    yield path

    def _has_room(self, i: int, rest: Itinerary, room: Room) -> bool:
        return bool(room.takes(self._use[i], self._graph.legs.of_row[list(rest)]).all())

    def _fits(self, i: int, rest: Itinerary, room: Room) -> bool:
        return self._graph.value(i, rest) is not None and self._has_room(i, rest, room)
