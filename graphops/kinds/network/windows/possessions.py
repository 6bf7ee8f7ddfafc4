"""The starts of several works, and the plan around them.

There are too many combinations of starts for a planner each. So a combination is judged by the Lagrangian
bound at the open network's prices, for which only the lots that it takes off trains need a new search. A
local search moves one of the works at a time, or two of a crew, and only the best combinations get a planner.

Closing more legs never lowers a bound. So the least bound of one of the works, over all its slots, holds for
every combination.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, permutations, zip_longest
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Indices
from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.kinds.network.answer import ScheduleAnswer
from graphops.kinds.network.column_generation.arrays import TierCosts
from graphops.kinds.network.column_generation.bound import LagrangianBound, excess_shortfall
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.plans import itineraries_of
from graphops.kinds.network.column_generation.search import first_plan, overtime, write_choice
from graphops.kinds.network.model import Value
from graphops.kinds.network.windows.candidates import Slot
from graphops.kinds.network.windows.comparison import mended
from graphops.kinds.network.windows.programme import Placement, Programme
from graphops.kinds.network.windows.search import WorksSearch

Closed = frozenset[int]
"""Rows of the legs that no lot may ride."""
_UNKNOWN = Value(math.inf, math.inf)


class _Repricing(NamedTuple):
    """How closing some legs changes the open network's Lagrangian bound."""

    commodities: Indices
    least: TierCosts
    refund: float
    """What the capacity of those legs was worth."""


class ClosureBounds:
    """What closing some legs must cost, by the prices and the plan that the open network has now."""

    def __init__(self, planner: Planner) -> None:
        self._context = context = planner.context
        self._open, self._shortfall = planner.lagrangian, planner.value().shortfall
        self._pricer = context.pricer.at(self._open.price, self._open.cuts)
        self._plan = itineraries_of(context, planner.plan)
        self._repricings: dict[Closed, _Repricing] = {}
        self._estimates: dict[Closed, Value] = {}
        self._displaced: dict[Closed, set[int]] = {}

    def displaced(self, closed: Closed) -> set[int]:
        """The lots that ride these legs."""
        if closed not in self._displaced:
            self._displaced[closed] = set(self._plan.owner[np.isin(self._plan.legs, list(closed))].tolist())
        return self._displaced[closed]

    def known(self, closed: Closed) -> Value:
        """The `estimate`, if one has been made."""
        return self._estimates.get(closed, _UNKNOWN)

    def estimate(self, closed: Closed, control: Control) -> Value:
        """The shortfall that a best plan is likely to have, and the bound on its cost."""
        if closed not in self._estimates and not control.expired():
            repricing = self._reprice(closed, control)
            # A search that was cut short would make the closure seem cheap.
            if not control.expired():
                self._repricings[closed] = repricing
                shortfall = self._shortfall + self.least_shortfall(closed) - _lowest(self._open)
                self._estimates[closed] = Value(shortfall, float(f"{self.bound(closed, shortfall):.11g}"))
        return self.known(closed)

    def least_shortfall(self, closed: Closed) -> float:
        """A bound on the shortfall of every plan without these legs."""
        return _lowest(self._lagrangian(closed))

    def bound(self, closed: Closed, shortfall: float) -> float:
        """A bound on the cost of those with at most this shortfall; infinite if there are none."""
        lagrangian = self._lagrangian(closed)
        return lagrangian.bound(shortfall) if _lowest(lagrangian) <= shortfall else math.inf

    def _lagrangian(self, closed: Closed) -> LagrangianBound:
        if (change := self._repricings.get(closed)) is None:
            return self._open
        least = self._open.least.copy()
        least[change.commodities] = change.least
        return replace(
            self._open, least=least, dual_constant=self._open.dual_constant - change.refund, _known={}
        )

    def _reprice(self, closed: Closed, control: Control) -> _Repricing:
        context, known, demands = self._context, self._open, self._context.arrays.demands
        room, given = context.departures.room_without(closed), context.given.columns
        commodities = np.unique(context.commodities.of_lot[sorted(self.displaced(closed))])
        least = np.full_like(known.least, np.inf)
        np.minimum.at(least, (given["commodity"], given["tier"]), self._pricer.costs(context.given, room))
        asked = np.flatnonzero(np.isin(demands["commodity"], commodities))
        if len(asked):
            owner = demands["commodity"][asked], demands["tier"][asked]
            priced = self._pricer.cheapest(asked, least[owner], room, control, context.first_tolerance)
            least[owner] = np.minimum(least[owner], priced.bound)
        shut = ~room.is_open
        refund = (known.price[shut] * room.left[shut]).sum()
        refund += known.cuts.price[shut[known.cuts.knapsack // room.left.shape[1]]].sum()
        return _Repricing(
            commodities, np.maximum(least, known.least)[commodities], float(refund) * (1 - 1e-12)
        )


def _lowest(lagrangian: LagrangianBound) -> float:
    return excess_shortfall(lagrangian.least, lagrangian.shortfall, lagrangian.count)[1]


def _closed(slots: Sequence[Slot | None]) -> Closed:
    return Closed().union(*(slot.closed for slot in slots if slot))


class PossessionSearch(WorksSearch):
    """Chooses the starts of several works by column generation."""

    def __init__(self, programme: Programme, context: SolveContext, control: Control) -> None:
        super().__init__(programme, context, control)
        self._slots = programme.slots()
        self._least_closed = [[slot.closed for slot in line.slots()] for line in programme.lines]
        """For each of the works, some sets of legs, one of which it closes whenever it starts."""
        self._bounds = ClosureBounds(self.open)
        self._proven: dict[float, float] = {}
        self._seen: dict[Closed, Placement] = {}
        """The combinations that the local search has judged."""
        self._tried: set[Closed] = set()
        self._width = PARAMETERS.slots_per_move

    def best(self, control: Control) -> ScheduleAnswer:
        self.prepare(control, control.remaining() / 3)
        self._bounds, gap = ClosureBounds(self.open), self.context.options.gap
        self._judge_slots(control.within(control.remaining() / 8))
        first = self.programme.first_placement(self._slots)
        placement = self._descend(first, control.within(control.remaining() / 6))
        planner, least, turn = self._planner(placement, control), self.least_shortfall(), 0
        while not control.expired():
            (shortfall, cost), turn = planner.value(), turn + 1
            bound = self.bound(shortfall)
            control.on_progress(Progress("planning around the works", cost, certify(cost, bound).bound))
            least = max(least, self.open.shortfall_bound)
            if cost - bound <= gap * cost and shortfall - least <= planner.shortfall_allowed(gap):
                break
            # Other starts are worth a planner only once this plan is surer than the choice of its starts.
            sure = planner.within(max(gap, (cost - bound) / (cost or 1) / 2))
            if turn % 3 == 0 and not (self.open.relaxation.settled or self.open.within(gap / 2)):
                self.open.step(control, gap / 2)
            elif sure and (rival := self._rival(placement, planner.value(), control)):
                if (challenger := self._challenge(rival, planner, control)).value() < planner.value():
                    placement, planner = rival, challenger
            elif planner.within(gap):
                break
            else:
                planner.step(control, gap)
        planner.finish(overtime(control))
        self.planners = {placement.closed: planner}
        if self.instance.model_file:
            write_choice(planner, self.instance.model_file, self.command)
        return self.answer(planner, placement.starts)

    def bound(self, shortfall: float) -> float:
        if shortfall not in self._proven:
            self._proven[shortfall] = max(
                min(self._bounds.bound(closed, shortfall) for closed in sets) for sets in self._least_closed
            )
        return max(self._proven[shortfall], self.open.bound(shortfall))

    def least_shortfall(self) -> float:
        each = (min(map(self._bounds.least_shortfall, sets)) for sets in self._least_closed)
        return max(self.open.shortfall_bound, *each)

    def _judge_slots(self, control: Control) -> None:
        """Estimate each slot by itself: those that a bound needs first, and of those the quietest."""
        control.on_progress(Progress("comparing starts"))
        for each in (self._least_closed, [[slot.closed for slot in slots] for slots in self._slots]):
            queues = (sorted(sets, key=lambda closed: len(self._bounds.displaced(closed))) for sets in each)
            for closed in chain.from_iterable(zip_longest(*queues, fillvalue=Closed())):
                self._bounds.estimate(closed, control)

    def _descend(self, placement: Placement, control: Control) -> Placement:
        """Move works to better slots until none gains. Once time is up, they move by their own estimates."""
        moves: list[tuple[int, ...]] = [(number,) for number in range(len(self._slots))]
        moves += [pair for crew in self.programme.crews for pair in permutations(crew, 2)]
        improved, last_call = True, overtime(control.within(control.remaining()))
        while improved:
            improved = False
            for move in moves:
                if control.expired() and last_call.expired():
                    return placement
                options = [placement, *self._moved(placement, move)]
                best = min(options, key=lambda one: self._rank(one, control))
                improved, placement = improved or best is not placement, best
        return placement

    def _rank(self, placement: Placement, control: Control) -> tuple[object, ...]:
        self._seen.setdefault(placement.closed, placement)
        together, own = self._bounds.estimate(placement.closed, control), self._apart(placement.slots)
        return _UNKNOWN if control.expired() else together, own, placement.starts

    def _apart(self, slots: Sequence[Slot]) -> tuple[float, ...]:
        """The sums of what the slots come to one by one, with those that have no estimate counted first."""
        known = [value for slot in slots if (value := self._bounds.known(slot.closed)) != _UNKNOWN]
        displaced = sum(len(self._bounds.displaced(slot.closed)) for slot in slots)
        return (
            len(slots) - len(known),
            sum(one.shortfall for one in known),
            sum(one.cost for one in known),
            displaced,
        )

    def _moved(self, placement: Placement, move: tuple[int, ...]) -> Iterator[Placement]:
        """The likeliest placements with other slots for these works. The first of two takes its best."""
        slots: list[Slot | None] = [None if at in move else slot for at, slot in enumerate(placement.slots)]
        *first, last = move
        for number in first:
            slots[number] = next(self._likeliest(slots, number), None)
            if slots[number] in (None, placement.slots[number]):
                return
        for slot in list(self._likeliest(slots, last)):
            slots[last] = slot
            if moved := self.programme.placement([one for one in slots if one]):
                yield moved

    def _likeliest(self, slots: Sequence[Slot | None], number: int) -> Iterator[Slot]:
        """The slots for one of the works that cost least alone, and those that displace fewest more."""
        bounds, already = self._bounds, self._bounds.displaced(_closed(slots))
        alone = sorted(self._slots[number], key=lambda slot: self._apart([slot]))
        beside = sorted(alone, key=lambda slot: len(bounds.displaced(slot.closed) - already))

        def fits(slot: Slot) -> bool:
            return self.programme.leaves_room([*slots[:number], slot, *slots[number + 1 :]])

        shortlists = (islice(filter(fits, order), self._width) for order in (alone, beside))
        return iter(dict.fromkeys(chain.from_iterable(shortlists)))

    def _rival(self, placement: Placement, incumbent: Value, control: Control) -> Placement | None:
        """The likeliest combination that has had no planner and may beat the incumbent."""
        while not control.expired():
            untried = sorted(
                self._seen.keys() - self._tried,
                key=lambda one: (self._bounds.known(one), self._seen[one].starts),
            )
            for closed in untried:
                bounds, shortfall = self._bounds, incumbent.shortfall
                if (
                    bounds.least_shortfall(closed) < shortfall
                    or bounds.bound(closed, shortfall) < incumbent.cost
                ):
                    return self._seen[closed]
                self._tried.add(closed)
            if self._width >= max(map(len, self._slots)):
                break
            self._width *= 2
            self._descend(placement, control)
        return None

    def _planner(self, placement: Placement, control: Control) -> Planner:
        self._tried.add(placement.closed)
        room = self.context.departures.room_without(placement.closed)
        return first_plan(self.context, room, control, self.open)

    def _challenge(self, rival: Placement, incumbent: Planner, control: Control) -> Planner:
        """A planner for a rival, after as much work as it takes to beat the incumbent or to give up."""
        planner, (shortfall, cost) = self._planner(rival, control), incumbent.value()
        planner.adopt(mended(planner, itineraries_of(self.context, incumbent.plan), control))
        while not (
            control.expired()
            or planner.rounds >= PARAMETERS.rounds_for_an_alternative
            or planner.within(self.context.options.gap)
            or planner.value() < (shortfall, cost)
            or planner.shortfall_bound > shortfall
            or (planner.shortfall_bound == shortfall and planner.bound(shortfall) >= cost)
        ):
            planner.step(control, self.context.options.gap)
        return planner
