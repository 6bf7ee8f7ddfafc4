"""The best works window with its plan: one planner for each candidate start, and one with nothing closed.

On the network of a `Programme` a closure only takes legs away. So whatever the open network proves holds for
every window, and each window starts from its prices, cuts and plan. Improvements travel between windows
through the open network's plan.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.kinds.network.answer import ScheduleAnswer
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.plans import itineraries_of
from graphops.kinds.network.column_generation.search import (
    first_plan,
    improve,
    overtime,
    write_choice,
)
from graphops.kinds.network.model import WEIGHT
from graphops.kinds.network.windows.candidates import Slot
from graphops.kinds.network.windows.programme import Programme, Starts

_SIDE_BY_SIDE = PARAMETERS.windows_side_by_side


@dataclass(frozen=True)
class RivalWindow:
    """The best plan found for one start."""

    start: float
    refused: int | None
    shortfall: float
    objective: float | None
    """None if that plan sets cargo down from a train that this start does not stop."""
    bound: float | None


class WorksSearch(ABC):
    """Chooses when works start, or gives the figures around another method's choice."""

    def __init__(self, programme: Programme, context: SolveContext, control: Control) -> None:
        """`context` holds the programme's network, and `control` the time of the whole command."""
        self.programme, self.instance, self.context, self.command = (
            programme,
            programme.instance,
            context,
            control,
        )
        self.open = first_plan(context, context.capacity, control)
        self.planners: dict[frozenset[int], Planner] = {}
        """By the rows of the legs that are closed."""

    @abstractmethod
    def best(self, control: Control) -> ScheduleAnswer:
        """The best starts and their plan, with bounds over all starts. Serves `--write-model` too."""

    @abstractmethod
    def bound(self, shortfall: float) -> float:
        """A bound on the cost of every plan with at most this shortfall, whenever the works start."""

    @abstractmethod
    def least_shortfall(self) -> float:
        """A bound on the shortfall of every plan, whenever the works start."""

    def fewest_refused(self) -> int:
        """The same for the number of refusals."""
        return self.open.refused_bound()

    def rivals(self) -> list[RivalWindow]:
        """The starts to list as alternatives, best first."""
        return []

    def outline(self, control: Control) -> None:
        """Spend up to a fifth of the time on rough figures, for a method that chooses the starts itself."""
        self.prepare(control, control.remaining() / 10)

    def answer(self, planner: Planner, starts: Starts) -> ScheduleAnswer:
        """A planner's plan for these starts, with what is proven over all starts."""
        (shortfall, cost), least = planner.value(), self.least_shortfall()
        proof = certify(cost, self.bound(shortfall), rank_proven=least == shortfall)
        return ScheduleAnswer(
            proof.status,
            itineraries_of(planner.context, planner.plan),
            proof.bound,
            starts=starts,
            refused_bound=self.fewest_refused(),
            shortfall_bound=least * self.context.commodities.shortfall_unit,
        )

    def plan(self, control: Control, closed: frozenset[int]) -> ScheduleAnswer:
        """A plan with the legs in these rows closed."""
        planner = self.open
        if closed:
            planner = first_plan(
                self.context, self.context.departures.room_without(closed), control, self.open
            )
        improve(planner, control)
        return planner.answer()

    def prepare(self, control: Control, most: float) -> None:
        """Work on the open network until its prices settle, or for `most` seconds."""
        gap, share = self.context.options.gap, control.within(most)
        while not (share.expired() or self.open.within(gap / 2) or self.open.relaxation.settled):
            bound = self.open.bound(self.open.value().shortfall)
            control.on_progress(Progress("planning with no closure", bound=bound))
            self.open.step(share, gap / 2)


class WindowSearch(WorksSearch):
    """Chooses among the starts of one window by column generation."""

    def __init__(self, programme: Programme, context: SolveContext, control: Control) -> None:
        super().__init__(programme, context, control)
        [slots] = programme.slots()
        self.candidates = list({slot.closed: slot for slot in reversed(slots)}.values())[::-1]

    def best(self, control: Control) -> ScheduleAnswer:
        self.prepare(control, control.remaining() / 3)
        self.sketch(control)
        self.search(control.within(0.97 * control.remaining()))
        self.polish(control)
        best = self.ranked()[0]
        planner = self.planners[best.closed]
        planner.adopt(self.open.plan)
        planner.finish(overtime(control))
        if self.instance.model_file:
            write_choice(planner, self.instance.model_file, self.command)
        return self.answer(planner, (best.start,))

    def bound(self, shortfall: float) -> float:
        return min(self._bound(candidate, shortfall) for candidate in self.candidates)

    def least_shortfall(self) -> float:
        return min(map(self._least_shortfall, self.candidates))

    def fewest_refused(self) -> int:
        return min(self._planner(candidate).refused_bound() for candidate in self.candidates)

    def outline(self, control: Control) -> None:
        super().outline(control)
        self.sketch(control.within(control.remaining() / 20))
        self.polish(control.within(control.remaining() / 20))

    def rivals(self) -> list[RivalWindow]:
        rivals, programme, unit = [], self.programme, self.context.commodities.shortfall_unit
        for candidate in self.ranked() if self.instance.window else ():
            planner, start = self._planner(candidate), candidate.start
            shortfall, cost = planner.value()
            bound = certify(cost, planner.bound(shortfall)).bound
            needs = programme.set_downs.stoppable and programme.needs(
                itineraries_of(self.context, planner.plan)
            )
            if needs and not needs <= programme.stopped((start,)):
                rivals.append(RivalWindow(start, None, shortfall * unit, None, bound))
            else:
                rivals.append(RivalWindow(start, planner.refused(), shortfall * unit, cost, bound))
        return rivals

    def ranked(self) -> list[Slot]:
        """The starts that have a plan, best first; of those that tie but for rounding, the earliest."""

        def rank(candidate: Slot) -> tuple[float, float, float]:
            shortfall, cost = self._planner(candidate).value()
            return shortfall, float(f"{cost:.11g}"), candidate.start

        return sorted((one for one in self.candidates if one.closed in self.planners), key=rank)

    def _planner(self, candidate: Slot) -> Planner:
        """Its own, or else the open network's, whose bounds hold for it."""
        return self.planners.get(candidate.closed, self.open)

    def _bound(self, candidate: Slot, shortfall: float) -> float:
        """A bound on the cost of plans with this window and at most this shortfall; infinite if none has."""
        if self._least_shortfall(candidate) > shortfall:
            return float("inf")
        return max(self._planner(candidate).bound(shortfall), self.open.bound(shortfall))

    def _least_shortfall(self, candidate: Slot) -> float:
        return max(self._planner(candidate).shortfall_bound, self.open.shortfall_bound)

    def sketch(self, control: Control) -> None:
        """A first plan for each window, those that close the least used legs first, and for one at least."""
        context = self.context
        loads = context.loads(self.open.plan)

        def weight_hit(candidate: Slot) -> float:
            return float(loads[context.departures.of_row[sorted(candidate.closed)], WEIGHT].sum())

        def sketched(candidate: Slot) -> Planner | None:
            if control.expired() and candidate is not order[0]:
                return None
            planner = first_plan(
                context, context.departures.room_without(candidate.closed), control, self.open
            )
            planner.prove(control)
            return planner

        order = sorted(self.candidates, key=weight_hit)
        planners = context.threads.run(partial(sketched, candidate) for candidate in order)
        self.planners = {one.closed: planner for one, planner in zip(order, planners, strict=True) if planner}

    def search(self, control: Control) -> None:
        """Work in turn on the best plan and the weakest bounds, until the gap is proven."""
        gap, turn = self.context.options.gap, 0
        while not control.expired():
            ranked = self.ranked()
            shortfall, cost = self._planner(ranked[0]).value()
            bounds = {candidate: self._bound(candidate, shortfall) for candidate in ranked}
            control.on_progress(
                Progress("comparing windows", cost, certify(cost, min(bounds.values())).bound)
            )
            allowed = self._planner(ranked[0]).shortfall_allowed(gap)
            rivals = [
                candidate
                for candidate in ranked
                if cost - bounds[candidate] > gap * cost
                or shortfall - self._least_shortfall(candidate) > allowed
            ]
            if not rivals:
                return
            turn += 1
            weakest = sorted(rivals, key=bounds.__getitem__)
            unsettled = [self._planner(one) for one in weakest if not self._planner(one).relaxation.settled]
            if unsettled and turn % 3:
                self.context.threads.run(partial(one.tighten, control) for one in unsettled[:_SIDE_BY_SIDE])
            elif turn % 4 == 0 and not self.open.within(gap / 2) and not unsettled:
                self.open.step(control, gap / 2)
            elif turn % 2:
                self._step(rivals[0], control)
            else:
                # A weak bound draws work, but less with each round, so that no rival starves.
                self._step(
                    min(weakest, key=lambda one: (bounds[one] - cost) / (5 + self._planner(one).rounds)),
                    control,
                )

    def polish(self, control: Control) -> None:
        """With time left over, firm up the figures that the answer is compared with."""
        gap = self.context.options.gap
        while not (
            control.expired()
            or self.open.within(gap)
            or self.open.rounds > 4 * PARAMETERS.rounds_for_an_alternative
        ):
            self.open.step(control, gap)
        for candidate in self.ranked()[: PARAMETERS.alternatives + 1]:
            planner = self._planner(candidate)
            while not (
                control.expired()
                or planner.within(gap)
                or planner.rounds > PARAMETERS.rounds_for_an_alternative
            ):
                self._step(candidate, control)

    def _step(self, candidate: Slot, control: Control) -> None:
        planner = self._planner(candidate)
        planner.adopt(self.open.plan)
        planner.step(control, self.context.options.gap)
        self.open.adopt(planner.plan)
