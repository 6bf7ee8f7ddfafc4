"""From a solution of the relaxed flow model to a plan that obeys every rule."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from graphops.core.control import Control
from graphops.kinds.network.flow.commodity import Commodity
from graphops.kinds.network.flow.graph import LegValues, TimeExpandedNetwork
from graphops.kinds.network.flow.model import Choice
from graphops.kinds.network.outcome import Itinerary
from graphops.kinds.network.windows.candidates import WindowCandidate


@dataclass(frozen=True)
class FlowPlan:
    """Each lot's further legs, or None where it is refused; and what each adds to shortfall and cost."""

    rests: list[Itinerary | None]
    values: list[tuple[float, float]]
    window: WindowCandidate | None

    @property
    def rank(self) -> tuple[float, float]:
        """Shortfall, then cost."""
        return math.fsum(value[0] for value in self.values), math.fsum(value[1] for value in self.values)


class GreedyCompletion:
    """Grants each chosen itinerary that fits, then gives every other lot its best in the room left."""

    def __init__(self, network: TimeExpandedNetwork, commodities: Sequence[Commodity]) -> None:
        self._network, self._situation = network, network.situation
        self._commodities: list[list[Commodity]] = [[] for _ in self._situation.lots]
        for commodity in commodities:
            self._commodities[commodity.lot].append(commodity)
        self.listed = [
            [
                rest
                for rest in dict.fromkeys([lot.old_rest, ()])
                if rest is not None and self._allowed(i, rest)
            ]
            for i, lot in enumerate(self._situation.lots)
        ]
        """For each lot, the itineraries that no path prices: standing where it is, and its old one."""

    def complete(
        self, choices: Sequence[Choice], window: WindowCandidate | None, control: Control
    ) -> FlowPlan:
        """Once time is up, a lot still takes what needs no search."""
        lots, room = self._situation.lots, self._network.capacity.copy()
        room[self._numbers(tuple(window.closed if window else ()))] = -1.0
        rests: list[Itinerary | None] = [None] * len(lots)

        def turn(i: int) -> tuple[bool, bool, float]:
            # A lot that cannot stand still goes first; then light ones, as a leg serves more of them.
            return (
                isinstance(choices[i], Commodity),
                () in self.listed[i],
                lots[i].cargo.weight / lots[i].priority,
            )

        for i in sorted((i for i, choice in enumerate(choices) if choice is not None), key=turn):
            choice, weight = choices[i], lots[i].cargo.weight
            if not (isinstance(choice, tuple) and self._fits(i, choice, room)):
                offers = (rest for rest in self._offers(i, room, control) if self._fits(i, rest, room))
                choice = min(offers, key=lambda rest: self._value(i, rest), default=None)
            rests[i] = choice
            room[self._numbers(choice or ())] -= weight
        return FlowPlan(rests, [self._value(i, rest) for i, rest in enumerate(rests)], window)

    def _offers(self, i: int, room: LegValues, control: Control) -> Iterator[Itinerary]:
        network, lot = self._network, self._situation.lots[i]
        yield from self.listed[i]
        for commodity in self._commodities[i]:
            if self._has_room(i, commodity.cheapest, room):
                yield commodity.cheapest
            elif not control.expired():
                costs = network.arc_costs(lot, commodity.waived, usable=lot.cargo.weight <= room)
                if (path := network.cheapest(lot, costs)[1]) is not None:
                    yield path

    def _numbers(self, rows: Itinerary) -> list[int]:
        return [self._network.of_row[row] for row in rows]

    def _has_room(self, i: int, rest: Itinerary, room: LegValues) -> bool:
        return bool((self._situation.lots[i].cargo.weight <= room[self._numbers(rest)]).all())

    def _fits(self, i: int, rest: Itinerary, room: LegValues) -> bool:
        return self._situation.assess(i, rest) is not None and self._has_room(i, rest, room)

    def _allowed(self, i: int, rest: Itinerary) -> bool:
        return self._fits(i, rest, self._network.capacity)

    def _value(self, i: int, rest: Itinerary | None) -> tuple[float, float]:
        if rest is None:
            return self._situation.lots[i].refusal, 0.0
        value = self._situation.value(i, rest)
        return value.shortfall, value.cost
