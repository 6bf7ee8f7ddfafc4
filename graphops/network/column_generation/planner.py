"""The search for one set of open legs: prices, plans and proofs, a round at a time.

What a round does depends on counted work and never on the clock, so a run that ends by itself is repeatable.
"""

from functools import partial

import numpy as np

from graphops.certificate import certify
from graphops.control import Control
from graphops.network.column_generation import plans
from graphops.network.column_generation.arrays import Array
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.cuts import blank_cuts
from graphops.network.column_generation.enumeration import Enumeration, frame
from graphops.network.column_generation.master import LagrangianBound, Master
from graphops.network.column_generation.pool import REFUSED
from graphops.network.column_generation.primal_heuristics import Job, PrimalHeuristics
from graphops.network.column_generation.relaxation import MasterSchedule
from graphops.network.column_generation.restricted_mip import RestrictedMip
from graphops.network.outcome import ScheduleAnswer


class Planner:
    """Has a plan from the start. With a `parent` whose open legs include its own, it starts from all that
    the parent knows."""

    def __init__(
        self, context: SolveContext, capacity: Array, control: Control, parent: "Planner | None" = None
    ) -> None:
        self.context, self.capacity, self.rounds = context, capacity, 0
        self.ideal, self.alone = self._solo(control, parent)
        """Each lot's best column and its cost, were it alone on the network."""
        self.lots = np.flatnonzero(np.isfinite(self.alone))
        self.refused_bound: int = max(len(self.alone) - len(self.lots), parent.refused_bound if parent else 0)
        self._heuristics = PrimalHeuristics(context, capacity, self._first_plan(control, parent), self.alone)
        self._closed: dict[int, float] = {}
        """Bounds from exact search, each for plans with at most so many refusals."""
        self.lagrangian: LagrangianBound = LagrangianBound(
            np.zeros(len(capacity)), blank_cuts(context.grid), np.zeros(0), self.alone, 0.0
        )
        self.usual = float(self.alone[self.lots].mean()) + 1e-9 if len(self.lots) else 1.0
        """The scale of one lot's cost."""
        self._inherited = parent.lagrangian if parent else self.lagrangian
        master = parent.costs.master.fork(capacity) if parent else Master(context, capacity, self.usual / 20)
        self.costs: MasterSchedule = MasterSchedule(master, parent.costs if parent else None)
        self._rescue: MasterSchedule | None = None
        """A relaxation that puts refusals first, while there may be too many."""
        self._next_enumeration, self._enumerations = 0, 0

    @property
    def plan(self) -> Array:
        return self._heuristics.plan

    def value(self) -> tuple[int, float]:
        return self.context.pool.value(self.plan)

    def bound(self, refused: int) -> float:
        """No plan that refuses at most so many costs less."""
        closed = (bound for most, bound in self._closed.items() if refused <= most)
        return max(self.lagrangian.bound(refused), self._inherited.bound(refused), 0.0, *closed)

    def cost_within(self, gap: float) -> bool:
        refused, cost = self.value()
        return cost - self.bound(refused) <= gap * cost

    def within(self, gap: float) -> bool:
        """Whether the cost, and the number of lots carried, are each proven within this share of the best."""
        refused = self.value()[0]
        return refused - self.refused_bound <= gap * (len(self.plan) - refused) and self.cost_within(gap)

    def answer(self) -> ScheduleAnswer:
        refused, cost = self.value()
        pool, rows = self.context.pool, self.context.timetable.rows
        itineraries = [
            None if c == REFUSED else tuple(rows[pool.legs_of(c)].tolist()) for c in self.plan.tolist()
        ]
        proof = certify(cost, self.bound(refused), rank_proven=refused == self.refused_bound)
        return ScheduleAnswer(proof.status, itineraries, proof.bound, refused_bound=self.refused_bound)

    def pool_choice(self) -> RestrictedMip:
        """The choice among the plan's itineraries and the likeliest others."""
        master, placed = self.costs.master, self.plan[self.plan != REFUSED]
        master.reprice()
        columns = np.union1d(plans.likeliest(self.context.pool, master.reduced, master.shares, 8), placed)
        nobody = np.full(len(self.plan), REFUSED, np.int32)
        return frame(
            self.context, self.capacity, blank_cuts(self.context.grid), self.plan, nobody, columns, False
        )[0]

    def adopt(self, other: Array) -> None:
        """Take whatever is better, or as good, in another plan; but none of its columns on a closed leg."""
        self._heuristics.adopt(self._open_only(other))

    def start_over(self, plan: Array) -> None:
        self._heuristics = PrimalHeuristics(self.context, self.capacity, plan, self.alone)

    def step(self, control: Control, gap: float) -> None:
        """One round: prices and plans side by side, then new itineraries, then perhaps exact search."""
        self.rounds += 1
        relaxations = self._relaxations()
        due = [relaxation for relaxation in relaxations if relaxation.due()]
        jobs: list[Job] = [partial(relaxation.improve, self.plan, control) for relaxation in due]
        guide = relaxations[self.rounds % len(relaxations)]
        jobs += self._heuristics.jobs(guide, [relaxation.work() for relaxation in due], control)
        self._heuristics.collect(self.context.threads.run(jobs))
        for relaxation in due:
            if not control.expired():
                self._learn(relaxation, relaxation.master.generate(self.lots, control))
        if self.costs.settled and self.rounds >= self._next_enumeration and not self.within(gap):
            self._close(control, gap)

    def prove(self, control: Control) -> None:
        """Find the bound that the present prices give."""
        self._learn(self.costs, self.costs.master.generate(self.lots, control))

    def pricing_job(self, control: Control) -> Job:
        """Better prices alone, for `prove` to follow. Planners of one context can run these side by side."""
        self._relaxations()
        return partial(self.costs.improve, self.plan, control)

    def _solo(self, control: Control, parent: "Planner | None") -> tuple[Array, Array]:
        context, count = self.context, len(self.context.weight)
        ideal = self._open_only(parent.ideal) if parent else np.full(count, REFUSED, np.int32)
        alone = parent.alone.copy() if parent else np.zeros(count)
        lots = np.flatnonzero((ideal == REFUSED) & np.isfinite(alone))
        request = context.pricer.request()
        # Half the time is kept for the first plan, which matters more than this first bound.
        found = context.pricer.each(request, lots, self.capacity, control.within(control.remaining() / 2))
        ideal[found.columns["lot"]] = context.pool.add(found)
        alone[lots] = np.maximum(alone[lots], request.bound[lots])
        return ideal, alone

    def _first_plan(self, control: Control, parent: "Planner | None") -> Array:
        context = self.context
        plan = self._open_only(parent.plan) if parent else np.full(len(self.alone), REFUSED, np.int32)
        # Lots that cannot wait at their origin choose first, since they would be refused.
        lots = self.lots[np.argsort(np.isfinite(context.arrays.lots["stay"][self.lots]), kind="stable")]
        ideal = self.ideal[lots]
        plan = plans.complete(context, self.capacity, plan, ideal[ideal != REFUSED], lots, control)
        return plans.left_waiting(context, plan)

    def _open_only(self, plan: Array) -> Array:
        placed = np.flatnonzero(plan != REFUSED)
        plan = plan.copy()
        if (closed := self.capacity < 0).any():
            plan[placed[self.context.pool.incidence(plan[placed]) @ closed > 0]] = REFUSED
        return plan

    def _relaxations(self) -> list[MasterSchedule]:
        master, refused = self.costs.master, self.value()[0]
        master.reprice()
        allowance = int((np.isfinite(master.cheapest) & (self.plan == REFUSED)).sum())
        if allowance != master.allowance:
            master.allow(allowance)
            self.costs.wake()
        if refused == self.refused_bound:
            self._rescue = None
        elif self._rescue is None:
            rescue = master.fork(self.capacity)
            rescue.charge_refusals()
            self._rescue = MasterSchedule(rescue, None)
        return [self.costs, self._rescue] if self._rescue else [self.costs]

    def _learn(self, relaxation: MasterSchedule, lagrangian: LagrangianBound) -> None:
        refused, cost = self.value()
        if lagrangian.bound(refused) > self.lagrangian.bound(refused):
            self.lagrangian = lagrangian
        self.refused_bound = max(self.refused_bound, lagrangian.least_refused(self.context.dearest))
        if relaxation is self.costs:
            relaxation.note(lagrangian, lagrangian.bound(refused), cost)
            return
        master = relaxation.master
        value = float(np.minimum(lagrangian.least, master.penalty).sum()) - lagrangian.dual_constant
        relaxation.note(lagrangian, value, cost + master.penalty * refused)
        # Only a penalty that dwarfs every cost proves a number of refusals, but a mild one cost_to_go better.
        if relaxation.settled and master.penalty < 25 * self.context.dearest:
            master.magnify(50 * self.context.dearest / master.penalty)
            relaxation.wake()

    def _close(self, control: Control, gap: float) -> None:
        """List every itinerary that a better plan could use and, if they are few, choose among them."""
        if not control.expired():
            enumeration = Enumeration(
                self.context, self.capacity, self.lagrangian, self._enumerations, control
            )
            self._enumerations += 1
            self._next_enumeration = self.rounds + max(3, self.rounds // 2)
            if self.value()[0] > self.refused_bound:
                plan, fewest = enumeration.fewest_refusals(self.plan)
                self.adopt(plan)
                self.refused_bound = max(self.refused_bound, fewest)
            if not self.cost_within(gap):
                refused = self.value()[0]
                plan, bound = enumeration.least_cost(self.plan, gap / 2)
                self.adopt(plan)
                self._closed[refused] = max(self._closed.get(refused, 0.0), bound)
