"""The best works window with its plan: one planner for each candidate start, and one with nothing closed.

A closure only takes legs away, so whatever the open network proves holds for every window, and each window
starts from its prices, cuts and plan. Improvements travel between windows through the open network's plan.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from graphops.certificate import certify
from graphops.control import Control, Progress
from graphops.network.column_generation.appraisal import appraise, capacity_prices
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.planner import Planner
from graphops.network.column_generation.plans import plan_of
from graphops.network.column_generation.warm_up import warm_up
from graphops.network.outcome import Appraisal, Itinerary, ScheduleAnswer
from graphops.network.schedule import first_plan, improve, write_choice
from graphops.network.time_shares import before_pricing, search_time
from graphops.network.window_candidates import WindowCandidate
from graphops.schema.network_window import NetworkWindow

ALTERNATIVES = 10
_ROUNDS_FOR_AN_ALTERNATIVE = 40


@dataclass(frozen=True)
class RivalWindow:
    """The best plan found for one start."""

    start: float
    refused: int
    objective: float
    bound: float | None


@dataclass(frozen=True)
class OpenPlan:
    """The best plan found with every track open."""

    itineraries: list[Itinerary | None]
    refused: int
    objective: float


@contextmanager
def window_search(
    instance: NetworkWindow, candidates: list[WindowCandidate], control: Control
) -> Iterator["WindowSearch"]:
    """A search among the candidates, with its kernels loaded and a first plan for the open network."""
    control = warm_up(control)
    with SolveContext(instance) as context:
        yield WindowSearch(instance, context, candidates, control)


class WindowSearch:
    """Chooses among windows by column generation, or gives the figures around another method's choice."""

    def __init__(
        self,
        instance: NetworkWindow,
        context: SolveContext,
        candidates: list[WindowCandidate],
        control: Control,
    ) -> None:
        self.context, self.candidates, self._command = context, candidates, control
        self.instance = instance
        self._whole = search_time(instance, control)
        self.control = before_pricing(self._whole)
        """The time for choosing a window, which leaves enough for the rest."""
        self.open = first_plan(context, context.timetable.capacity, self.control)
        self.planners: dict[WindowCandidate, Planner] = {}

    def best(self) -> ScheduleAnswer:
        """The best window and its plan, with bounds over all windows. Serves `--write-model` too."""
        control, instance = self.control, self.instance
        self.prepare(control, control.remaining() / 3)
        self.sketch(control)
        self.search(control.within(0.97 * control.remaining()))
        self.polish(control)
        for planner in self.planners.values():
            planner.adopt(self.open.plan)
        best = self.ranked()[0]
        if instance.model_file:
            write_choice(self.planners[best], instance.model_file)
        refused, cost = self.planners[best].value()
        fewest = min(map(self.fewest_refused, self.candidates))
        bound = min(self.bound(candidate, refused) for candidate in self.candidates)
        proof = certify(cost, bound, rank_proven=fewest == refused)
        itineraries = self.planners[best].answer().itineraries
        window = best.start, best.start + instance.window.duration
        return ScheduleAnswer(proof.status, itineraries, proof.bound, window=window, refused_bound=fewest)

    def outline(self) -> None:
        """Spend a fifth of the time on rough figures, for a method that chooses the window itself."""
        control = self.control
        self.prepare(control, control.remaining() / 10)
        self.sketch(control.within(control.remaining() / 20))
        self.polish(control.within(control.remaining() / 20))

    def plan(self, control: Control, closed: frozenset[int]) -> ScheduleAnswer:
        """A plan with the legs in these rows closed."""
        planner = self.open
        if closed:
            planner = first_plan(self.context, self.context.capacity_without(closed), control, self.open)
        improve(planner, control)
        return planner.answer()

    def appraise(self, itineraries: list[Itinerary | None], closed: frozenset[int]) -> Appraisal:
        """Reasons and bottlenecks for a plan with the legs in these rows closed."""
        capacity = self.context.capacity_without(closed)
        price = capacity_prices(self.context, capacity, itineraries, self._whole)
        return appraise(self.context, capacity, itineraries, price, self._command)

    def without_closure(
        self, chosen: list[Itinerary | None], own: list[Itinerary | None] | None = None
    ) -> OpenPlan:
        """The plan to compare `chosen` with. `own` is the method's plan with no closure, if it made one."""
        if own is not None:
            self.open.start_over(plan_of(self.context, own))
        # A plan with the window is a plan without it too, so only what the closure forces counts as a change.
        self.open.adopt(plan_of(self.context, chosen))
        return OpenPlan(self.open.answer().itineraries or [], *self.open.value())

    def rivals(self) -> list[RivalWindow]:
        """Each start that has a plan, best first."""
        rivals = []
        for candidate in self.ranked():
            planner = self.planners[candidate]
            refused, cost = planner.value()
            rivals.append(
                RivalWindow(candidate.start, refused, cost, certify(cost, planner.bound(refused)).bound)
            )
        return rivals

    def ranked(self) -> list[WindowCandidate]:
        """Best first; of those that tie but for rounding, the earliest."""

        def rank(candidate: WindowCandidate) -> tuple[int, float, float]:
            refused, cost = self.planners[candidate].value()
            return refused, float(f"{cost:.11g}"), candidate.start

        return sorted(self.planners, key=rank)

    def bound(self, candidate: WindowCandidate, refused: int) -> float:
        """For plans with this window that refuse at most so many; infinite if there are none."""
        planner = self.planners.get(candidate, self.open)
        if self.fewest_refused(candidate) > refused:
            return float("inf")
        return max(planner.bound(refused), self.open.bound(refused))

    def fewest_refused(self, candidate: WindowCandidate) -> int:
        return max(self.planners.get(candidate, self.open).refused_bound, self.open.refused_bound)

    def prepare(self, control: Control, most: float) -> None:
        """Work on the open network until its prices settle, or for `most` seconds."""
        gap, share = self.context.options.gap, control.within(most)
        while not (share.expired() or self.open.within(gap / 2) or self.open.costs.settled):
            control.on_progress(
                Progress("planning with no closure", bound=self.open.bound(self.open.value()[0]))
            )
            self.open.step(share, gap / 2)

    def sketch(self, control: Control) -> None:
        """A first plan for each window, those that close the least used legs first, and for one at least."""
        context = self.context
        loads = context.pool.loads(self.open.plan, context.weight)

        def weight_hit(candidate: WindowCandidate) -> float:
            return float(loads[context.timetable.leg_of_row[sorted(candidate.closed)]].sum())

        for candidate in sorted(self.candidates, key=weight_hit):
            if self.planners and control.expired():
                return
            planner = first_plan(context, context.capacity_without(candidate.closed), control, self.open)
            planner.prove(control)
            self.planners[candidate] = planner

    def search(self, control: Control) -> None:
        """Work in turn on the best plan and the weakest bounds, until the gap is proven."""
        gap, turn = self.context.options.gap, 0
        while not control.expired():
            ranked = self.ranked()
            refused, cost = self.planners[ranked[0]].value()
            bounds = {candidate: self.bound(candidate, refused) for candidate in ranked}
            control.on_progress(
                Progress("comparing windows", cost, certify(cost, min(bounds.values())).bound)
            )
            allowed = gap * (len(self.context.weight) - refused)
            rivals = [
                candidate
                for candidate in ranked
                if cost - bounds[candidate] > gap * cost or refused - self.fewest_refused(candidate) > allowed
            ]
            if not rivals:
                return
            turn += 1
            weakest = sorted(rivals, key=bounds.__getitem__)
            unsettled = [self.planners[one] for one in weakest if not self.planners[one].costs.settled]
            if unsettled and turn % 3:
                self._tighten(unsettled[: 2 * self.context.threads.size], control)
            elif turn % 4 == 0 and not self.open.within(gap / 2) and not unsettled:
                self.open.step(control, gap / 2)
            elif turn % 2:
                self._step(rivals[0], control)
            else:
                # A weak bound draws work, but less with each round, so that no rival starves.
                self._step(
                    min(weakest, key=lambda one: (bounds[one] - cost) / (5 + self.planners[one].rounds)),
                    control,
                )

    def polish(self, control: Control) -> None:
        """With time left over, firm up the figures that the answer is compared with."""
        gap = self.context.options.gap
        while not (
            control.expired() or self.open.within(gap) or self.open.rounds > 4 * _ROUNDS_FOR_AN_ALTERNATIVE
        ):
            self.open.step(control, gap)
        for candidate in self.ranked()[: ALTERNATIVES + 1]:
            planner = self.planners[candidate]
            while not (
                control.expired() or planner.within(gap) or planner.rounds > _ROUNDS_FOR_AN_ALTERNATIVE
            ):
                self._step(candidate, control)

    def _tighten(self, planners: list[Planner], control: Control) -> None:
        self.context.threads.run([one.pricing_job(control) for one in planners])
        for planner in planners:
            planner.prove(control)

    def _step(self, candidate: WindowCandidate, control: Control) -> None:
        planner = self.planners[candidate]
        planner.adopt(self.open.plan)
        planner.step(control, self.context.options.gap)
        self.open.adopt(planner.plan)
