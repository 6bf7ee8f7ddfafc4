"""The starts of several works, and the plan around them.

There are too many combinations of starts for a planner each. So a combination is judged by what it adds to
the open network's Lagrangian bound. A local search moves one of the works at a time, or some of a crew's, and
only the best combinations get a planner.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, islice, permutations, zip_longest

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.kinds.network.answer import ScheduleAnswer
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.plans import itineraries_of
from graphops.kinds.network.column_generation.search import first_plan, overtime, write_choice
from graphops.kinds.network.model import Value
from graphops.kinds.network.windows.candidates import Slot
from graphops.kinds.network.windows.closure_bounds import Closed, ClosureBounds
from graphops.kinds.network.windows.comparison import mended
from graphops.kinds.network.windows.crews import Offer, cheap_sequence
from graphops.kinds.network.windows.programme import Placement, Programme, Starts
from graphops.kinds.network.windows.search import WorksSearch

_RUN = PARAMETERS.resequenced_works


def _closed(slots: Sequence[Slot | None]) -> Closed:
    return Closed().union(*(slot.closed for slot in slots if slot))


class PossessionSearch(WorksSearch):
    """Chooses the starts of several works by column generation."""

    def __init__(self, programme: Programme, context: SolveContext, control: Control) -> None:
        super().__init__(programme, context, control)
        self._slots = programme.slots()
        """For each of the works; once they are judged, the cheapest first."""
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
        first = self.programme.first_placement(self._slots)
        self._judge_slots(control.within(control.remaining() / 4))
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
            self._proven[shortfall] = self._bounds.bound_on_all(self._least_closed, shortfall)
        return max(self._proven[shortfall], self.open.bound(shortfall))

    def least_shortfall(self) -> float:
        each = (min(map(self._bounds.least_shortfall, sets)) for sets in self._least_closed)
        return max(self.open.shortfall_bound, *each)

    def _judge_slots(self, control: Control) -> None:
        """Estimate the closures that the bound needs, the quietest of each of the works first."""
        control.on_progress(Progress("comparing starts"))
        bounds = self._bounds
        queues = [sorted(sets, key=lambda one: len(bounds.displaced(one))) for sets in self._least_closed]
        free = bounds.estimate(Closed(), control)
        for number, *mates in self.programme.crews:
            # No other start beats one that costs nothing, unless a crew stands in its way.
            if not mates and bounds.estimate(queues[number][0], control) <= free:
                queues[number] = []
        for closed in chain.from_iterable(zip_longest(*queues, fillvalue=Closed())):
            bounds.estimate(closed, control)
        for slots in self._slots:
            slots.sort(key=lambda slot: bounds.guess(slot.closed))

    def _descend(self, placement: Placement, control: Control) -> Placement:
        """Move works to better slots until none gains. Once time is up, one more pass goes by guesses."""
        moves: list[tuple[int, ...]] = [(number,) for number in range(len(self._slots))]
        moves += [pair for crew in self.programme.crews for pair in permutations(crew, 2)]

        def rank(one: Placement) -> tuple[Value, Starts]:
            self._seen.setdefault(one.closed, one)
            return self._bounds.estimate(one.closed, control), one.starts

        while True:
            before = placement
            for crew in self.programme.crews:
                for first in range(0, len(crew) - 1, _RUN // 2) if len(crew) > _RUN else range(len(crew) > 1):
                    placement = min(
                        [placement, *self._resequenced(placement, crew, first, control)], key=rank
                    )
            for move in moves:
                if len(move) == 1 or not control.expired():
                    placement = min([placement, *self._moved(placement, move)], key=rank)
            if placement is before or control.expired():
                return placement

    def _resequenced(
        self, placement: Placement, crew: list[int], first: int, control: Control
    ) -> Iterator[Placement]:
        """Other orders and slots for a run of a crew's works, from its `first` in time, between the rest.

        It takes their costs to add up. Each order is made from guesses, which are then replaced by estimates.
        """
        starts, lines, bounds = placement.starts, self.programme.lines, self._bounds
        order = sorted(crew, key=starts.__getitem__)
        run, following = order[first : first + _RUN], order[first + _RUN :]
        begin = max((starts[number] + lines[number].duration for number in order[:first]), default=-math.inf)
        span, previous = (begin, starts[following[0]] if following else math.inf), None

        def offer(slot: Slot) -> Offer:
            shortfall, cost = bounds.guess(slot.closed)
            return Offer(slot.start, slot.last, cost + (shortfall - least) * self.context.dearest)

        least = bounds.guess(Closed()).shortfall
        for _ in range(PARAMETERS.resequencings):
            offers = [list(map(offer, self._slots[number])) for number in run]
            chosen = cheap_sequence([lines[number].duration for number in run], offers, span)
            if chosen is None or chosen == previous:
                return
            slots, previous = list(placement.slots), chosen
            for number, at in zip(run, chosen, strict=True):
                slots[number] = self._slots[number][at]
                bounds.estimate(slots[number].closed, control)
            if moved := self.programme.placement(slots):
                yield moved
            if control.expired():
                return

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
        alone = self._slots[number]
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
                key=lambda one: (self._bounds.guess(one), self._seen[one].starts),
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
