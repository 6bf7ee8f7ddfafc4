"""The best works window with its plan: one planner for each candidate start, and one with nothing closed.

A closure only takes legs away, so whatever the open network proves holds for every window, and each window
starts from its prices, cuts and plan. Improvements travel between windows through the open network's plan.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import partial

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.kinds.network.answer import Appraisal, ScheduleAnswer
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.plans import assignment_of, itineraries_of
from graphops.kinds.network.column_generation.search import (
    before_pricing,
    first_plan,
    improve,
    overtime,
    prices_for,
    search_time,
    write_choice,
)
from graphops.kinds.network.model import WEIGHT, Itinerary, Plan
from graphops.kinds.network.results.reasons import appraise
from graphops.kinds.network.windows.candidates import WindowCandidate, candidates
from graphops.schema.network.window import NetworkWindow

_SIDE_BY_SIDE = PARAMETERS.windows_side_by_side


@dataclass(frozen=True)
class RivalWindow:
    """The best plan found for one start."""

    start: float
    refused: int
    shortfall: float
    objective: float
    bound: float | None


class WindowSearch:
    """Chooses among windows by column generation, or gives the figures around another method's choice."""

    def __init__(self, instance: NetworkWindow, context: SolveContext, control: Control) -> None:
        self.instance, self.context, self._command = instance, context, control
        self.candidates = candidates(instance)
        self._whole = search_time(instance, control)
        self.control = before_pricing(self._whole)
        """The time for choosing a window, which leaves enough for the rest."""
        self.open = first_plan(context, context.capacity, self.control)
        self.planners: dict[WindowCandidate, Planner] = {}

    def best(self) -> ScheduleAnswer:
        """The best window and its plan, with bounds over all windows. Serves `--write-model` too."""
        control, instance = self.control, self.instance
        self.prepare(control, control.remaining() / 3)
        self.sketch(control)
        self.search(control.within(0.97 * control.remaining()))
        self.polish(control)
        best = self.ranked()[0]
        planner = self.planners[best]
        planner.adopt(self.open.plan)
        planner.finish(overtime(control))
        if instance.model_file:
            write_choice(planner, instance.model_file, self._command)
        shortfall, cost = planner.value()
        least = min(map(self.least_shortfall, self.candidates))
        bound = min(self.bound(candidate, shortfall) for candidate in self.candidates)
        proof = certify(cost, bound, rank_proven=least == shortfall)
        return ScheduleAnswer(
            proof.status,
            itineraries_of(self.context, planner.plan),
            proof.bound,
            window=(best.start, best.start + instance.window.duration),
            refused_bound=min(self.planners.get(one, self.open).refused_bound() for one in self.candidates),
            shortfall_bound=least * self.context.commodities.shortfall_unit,
        )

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
            planner = first_plan(
                self.context, self.context.departures.room_without(closed), control, self.open
            )
        improve(planner, control)
        return planner.answer()

    def appraise(self, itineraries: Plan, closed: frozenset[int]) -> Appraisal:
        """Reasons and bottlenecks for a plan with the legs in these rows closed."""
        context = self.context
        capacity, plan = context.departures.room_without(closed), assignment_of(context, itineraries)
        same = [one for one in self.planners.values() if (one.capacity.is_open == capacity.is_open).all()]
        price = same[0].prices() if same else None
        if price is None:
            price = prices_for(context, capacity, plan, self._whole, self.open)
        return appraise(context, capacity, itineraries, plan, price, self._command)

    def without_closure(self, chosen: Plan, own: Plan | None = None) -> Plan:
        """The plan to compare `chosen` with. `own` is the method's plan with no closure, if it made one."""
        if own is not None:
            self.open.plan = assignment_of(self.context, own)
        # A plan with the window is a plan without it too, so only what the closure forces counts as a change.
        self.open.adopt(assignment_of(self.context, chosen))
        commodities = self.context.commodities.of_lot.tolist()
        return _matched(itineraries_of(self.context, self.open.plan), chosen, commodities)

    def rivals(self) -> list[RivalWindow]:
        """Each start that has a plan, best first."""
        rivals, unit = [], self.context.commodities.shortfall_unit
        for candidate in self.ranked():
            planner = self.planners[candidate]
            shortfall, cost = planner.value()
            bound = certify(cost, planner.bound(shortfall)).bound
            rivals.append(RivalWindow(candidate.start, planner.refused(), shortfall * unit, cost, bound))
        return rivals

    def ranked(self) -> list[WindowCandidate]:
        """The starts that have a plan, best first; of those that tie but for rounding, the earliest."""

        def rank(candidate: WindowCandidate) -> tuple[float, float, float]:
            shortfall, cost = self.planners[candidate].value()
            return shortfall, float(f"{cost:.11g}"), candidate.start

        return sorted(self.planners, key=rank)

    def bound(self, candidate: WindowCandidate, shortfall: float) -> float:
        """A bound on the cost of plans with this window and at most this shortfall; infinite if none has."""
        if self.least_shortfall(candidate) > shortfall:
            return float("inf")
        return max(self.planners.get(candidate, self.open).bound(shortfall), self.open.bound(shortfall))

    def least_shortfall(self, candidate: WindowCandidate) -> float:
        """A bound on the shortfall of every plan with this window."""
        return max(self.planners.get(candidate, self.open).shortfall_bound, self.open.shortfall_bound)

    def prepare(self, control: Control, most: float) -> None:
        """Work on the open network until its prices settle, or for `most` seconds."""
        gap, share = self.context.options.gap, control.within(most)
        while not (share.expired() or self.open.within(gap / 2) or self.open.relaxation.settled):
            bound = self.open.bound(self.open.value().shortfall)
            control.on_progress(Progress("planning with no closure", bound=bound))
            self.open.step(share, gap / 2)

    def sketch(self, control: Control) -> None:
        """A first plan for each window, those that close the least used legs first, and for one at least."""
        context = self.context
        loads = context.loads(self.open.plan)

        def weight_hit(candidate: WindowCandidate) -> float:
            return float(loads[context.departures.of_row[sorted(candidate.closed)], WEIGHT].sum())

        def sketched(candidate: WindowCandidate) -> Planner | None:
            if control.expired() and candidate is not order[0]:
                return None
            planner = first_plan(
                context, context.departures.room_without(candidate.closed), control, self.open
            )
            planner.prove(control)
            return planner

        order = sorted(self.candidates, key=weight_hit)
        planners = context.threads.run(partial(sketched, candidate) for candidate in order)
        self.planners = {one: planner for one, planner in zip(order, planners, strict=True) if planner}

    def search(self, control: Control) -> None:
        """Work in turn on the best plan and the weakest bounds, until the gap is proven."""
        gap, turn = self.context.options.gap, 0
        while not control.expired():
            ranked = self.ranked()
            shortfall, cost = self.planners[ranked[0]].value()
            bounds = {candidate: self.bound(candidate, shortfall) for candidate in ranked}
            control.on_progress(
                Progress("comparing windows", cost, certify(cost, min(bounds.values())).bound)
            )
            allowed = self.planners[ranked[0]].shortfall_allowed(gap)
            rivals = [
                candidate
                for candidate in ranked
                if cost - bounds[candidate] > gap * cost
                or shortfall - self.least_shortfall(candidate) > allowed
            ]
            if not rivals:
                return
            turn += 1
            weakest = sorted(rivals, key=bounds.__getitem__)
            unsettled = [self.planners[one] for one in weakest if not self.planners[one].relaxation.settled]
            if unsettled and turn % 3:
                self.context.threads.run(partial(one.tighten, control) for one in unsettled[:_SIDE_BY_SIDE])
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
            control.expired()
            or self.open.within(gap)
            or self.open.rounds > 4 * PARAMETERS.rounds_for_an_alternative
        ):
            self.open.step(control, gap)
        for candidate in self.ranked()[: PARAMETERS.alternatives + 1]:
            planner = self.planners[candidate]
            while not (
                control.expired()
                or planner.within(gap)
                or planner.rounds > PARAMETERS.rounds_for_an_alternative
            ):
                self._step(candidate, control)

    def _step(self, candidate: WindowCandidate, control: Control) -> None:
        planner = self.planners[candidate]
        planner.adopt(self.open.plan)
        planner.step(control, self.context.options.gap)
        self.open.adopt(planner.plan)


def _matched(itineraries: Plan, like: Plan, commodities: list[int]) -> Plan:
    """The same plan, with identical lots swapped so that as many as can be ride as they do in `like`."""
    spare: dict[int, Counter[Itinerary | None]] = defaultdict(Counter)
    for commodity, rows in zip(commodities, itineraries, strict=True):
        spare[commodity][rows] += 1
    matched, others = list(like), []
    for lot, (commodity, rows) in enumerate(zip(commodities, like, strict=True)):
        if spare[commodity][rows]:
            spare[commodity][rows] -= 1
        else:
            others.append(lot)
    left = {commodity: counts.elements() for commodity, counts in spare.items()}
    for lot in others:
        matched[lot] = next(left[commodities[lot]])
    return Plan.of(matched)
