"""The best works window with its plan: one planner for each candidate start, and one with nothing closed.

A closure only takes legs away, so whatever the open network proves holds for every window, and each window
starts from its prices, cuts and plan. Improvements travel between windows through the open network's plan.
"""

from graphops.control import Control, Progress
from graphops.network.candidates import Candidate
from graphops.network.engine.depot import Depot
from graphops.network.engine.planner import Planner
from graphops.network.outcome import Answer
from graphops.network.plain.limits import proven
from graphops.network.schedule import first_plan

ALTERNATIVES = 10
_ROUNDS_FOR_AN_ALTERNATIVE = 40


class Survey:
    def __init__(self, depot: Depot, candidates: list[Candidate], control: Control) -> None:
        self.depot, self.candidates = depot, candidates
        self.open = first_plan(depot, depot.timetable.capacity, control)
        self.planners: dict[Candidate, Planner] = {}

    def ranked(self) -> list[Candidate]:
        """Best first; of those that tie but for rounding, the earliest."""

        def rank(candidate: Candidate) -> tuple[int, float, float]:
            refused, cost = self.planners[candidate].value()
            return refused, float(f"{cost:.11g}"), candidate.start

        return sorted(self.planners, key=rank)

    def bound(self, candidate: Candidate, refused: int) -> float:
        """For plans with this window that refuse at most so many; infinite if there are none."""
        planner = self.planners.get(candidate, self.open)
        if self.fewest_refused(candidate) > refused:
            return float("inf")
        return max(planner.bound(refused), self.open.bound(refused))

    def fewest_refused(self, candidate: Candidate) -> int:
        return max(self.planners.get(candidate, self.open).refused_bound, self.open.refused_bound)

    def prepare(self, control: Control, most: float) -> None:
        """Work on the open network until its prices settle, or for `most` seconds."""
        gap, share = self.depot.options.gap, control.within(most)
        while not (share.expired() or self.open.within(gap / 2) or self.open.costs.settled):
            control.on_progress(
                Progress("planning with no closure", bound=self.open.bound(self.open.value()[0]))
            )
            self.open.step(share, gap / 2)

    def sketch(self, control: Control) -> None:
        """A first plan for each window, those that close the least used legs first, and for one at least."""
        depot = self.depot
        loads = depot.pool.loads(self.open.plan, depot.weight)

        def weight_hit(candidate: Candidate) -> float:
            return float(loads[depot.timetable.leg_of_row[sorted(candidate.closed)]].sum())

        for candidate in sorted(self.candidates, key=weight_hit):
            if self.planners and control.expired():
                return
            planner = first_plan(depot, depot.capacity_without(candidate.closed), control, self.open)
            planner.prove(control)
            self.planners[candidate] = planner

    def search(self, control: Control) -> None:
        """Work in turn on the best plan and the weakest bounds, until the gap is proven."""
        gap, turn = self.depot.options.gap, 0
        while not control.expired():
            ranked = self.ranked()
            refused, cost = self.planners[ranked[0]].value()
            bounds = {candidate: self.bound(candidate, refused) for candidate in ranked}
            control.on_progress(Progress("comparing windows", cost, min(cost, *bounds.values())))
            allowed = gap * (len(self.depot.weight) - refused)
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
                self._tighten(unsettled[: 2 * self.depot.crew.size], control)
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
        gap = self.depot.options.gap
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

    def share(self) -> None:
        for planner in self.planners.values():
            planner.adopt(self.open.plan)

    def answer(self) -> tuple[Candidate, Answer, int]:
        """The best window, its plan with a bound over all windows, and the fewest refusals proven for any."""
        best = self.ranked()[0]
        refused, cost = self.planners[best].value()
        bound = min(cost, *(self.bound(candidate, refused) for candidate in self.candidates))
        fewest = min(map(self.fewest_refused, self.candidates))
        optimal = fewest == refused and proven(cost, bound)
        itineraries = self.planners[best].answer().itineraries
        return best, Answer("optimal" if optimal else "feasible", itineraries, bound), fewest

    def _tighten(self, planners: list[Planner], control: Control) -> None:
        self.depot.crew.run([one.pricing_job(control) for one in planners])
        for planner in planners:
            planner.prove(control)

    def _step(self, candidate: Candidate, control: Control) -> None:
        planner = self.planners[candidate]
        planner.adopt(self.open.plan)
        planner.step(control, self.depot.options.gap)
        self.open.adopt(planner.plan)
