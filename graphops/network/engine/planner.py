"""The search for one set of open legs: prices, plans and proofs, a round at a time.

What a round does depends on counted work and never on the clock, so a run that ends by itself is repeatable.
"""

from functools import partial

import numpy as np

from graphops.control import Control
from graphops.network.engine import plans
from graphops.network.engine.builder import Builder, Job
from graphops.network.engine.choice import Choice
from graphops.network.engine.closing import Closing, frame
from graphops.network.engine.cuts import blank_cuts
from graphops.network.engine.depot import Depot
from graphops.network.engine.master import Master, Proof
from graphops.network.engine.net import Array
from graphops.network.engine.pool import REFUSED
from graphops.network.engine.relaxation import Relaxation
from graphops.network.outcome import Answer
from graphops.schema.result import OPTIMAL_GAP


class Planner:
    """Has a plan from the start. With a `parent` whose open legs include its own, it starts from all that
    the parent knows."""

    def __init__(
        self, depot: Depot, capacity: Array, control: Control, parent: "Planner | None" = None
    ) -> None:
        self.depot, self.capacity, self.rounds = depot, capacity, 0
        self.ideal, self.alone = self._solo(control, parent)
        """Each lot's best column and its cost, were it alone on the network."""
        self.lots = np.flatnonzero(np.isfinite(self.alone))
        self.refused_bound: int = max(len(self.alone) - len(self.lots), parent.refused_bound if parent else 0)
        self._builder = Builder(depot, capacity, self._first_plan(control, parent), self.alone)
        self._closed: dict[int, float] = {}
        """Bounds from exact search, each for plans with at most so many refusals."""
        self.proof: Proof = Proof(
            np.zeros(len(capacity)), blank_cuts(depot.grid), np.zeros(0), self.alone, 0.0
        )
        self.usual = float(self.alone[self.lots].mean()) + 1e-9 if len(self.lots) else 1.0
        """The scale of one lot's cost."""
        self._inherited = parent.proof if parent else self.proof
        master = parent.costs.master.fork(capacity) if parent else Master(depot, capacity, self.usual / 20)
        self.costs: Relaxation = Relaxation(master, parent.costs if parent else None)
        self._rescue: Relaxation | None = None
        """A relaxation that puts refusals first, while there may be too many."""
        self._next_closing, self._closings = 0, 0

    @property
    def plan(self) -> Array:
        return self._builder.plan

    def value(self) -> tuple[int, float]:
        return self.depot.pool.value(self.plan)

    def bound(self, refused: int) -> float:
        """No plan that refuses at most so many costs less."""
        closed = (bound for most, bound in self._closed.items() if refused <= most)
        return max(self.proof.bound(refused), self._inherited.bound(refused), 0.0, *closed)

    def cost_within(self, gap: float) -> bool:
        refused, cost = self.value()
        return cost - self.bound(refused) <= gap * cost

    def within(self, gap: float) -> bool:
        """Whether the cost, and the number of lots carried, are each proven within this share of the best."""
        refused = self.value()[0]
        return refused - self.refused_bound <= gap * (len(self.plan) - refused) and self.cost_within(gap)

    def answer(self) -> Answer:
        refused, cost = self.value()
        pool, rows = self.depot.pool, self.depot.timetable.rows
        itineraries = [
            None if c == REFUSED else tuple(rows[pool.legs_of(c)].tolist()) for c in self.plan.tolist()
        ]
        proven = refused == self.refused_bound and self.cost_within(OPTIMAL_GAP)
        return Answer("optimal" if proven else "feasible", itineraries, min(self.bound(refused), cost))

    def pool_choice(self) -> Choice:
        """The choice among the plan's itineraries and the likeliest others."""
        master, placed = self.costs.master, self.plan[self.plan != REFUSED]
        master.reprice()
        columns = np.union1d(plans.likeliest(self.depot.pool, master.reduced, master.shares, 8), placed)
        nobody = np.full(len(self.plan), REFUSED, np.int32)
        return frame(
            self.depot, self.capacity, blank_cuts(self.depot.grid), self.plan, nobody, columns, False
        )[0]

    def adopt(self, other: Array) -> None:
        """Take whatever is better, or as good, in another plan; but none of its columns on a closed leg."""
        self._builder.adopt(self._open_only(other))

    def start_over(self, plan: Array) -> None:
        self._builder = Builder(self.depot, self.capacity, plan, self.alone)

    def step(self, control: Control, gap: float) -> None:
        """One round: prices and plans side by side, then new itineraries, then perhaps exact search."""
        self.rounds += 1
        relaxations = self._relaxations()
        due = [relaxation for relaxation in relaxations if relaxation.due()]
        jobs: list[Job] = [partial(relaxation.improve, self.plan, control) for relaxation in due]
        guide = relaxations[self.rounds % len(relaxations)]
        jobs += self._builder.jobs(guide, [relaxation.work() for relaxation in due], control)
        self._builder.collect(self.depot.crew.run(jobs))
        for relaxation in due:
            if not control.expired():
                self._learn(relaxation, relaxation.master.generate(self.lots, control))
        if self.costs.settled and self.rounds >= self._next_closing and not self.within(gap):
            self._close(control, gap)

    def prove(self, control: Control) -> None:
        """Find the bound that the present prices give."""
        self._learn(self.costs, self.costs.master.generate(self.lots, control))

    def pricing_job(self, control: Control) -> Job:
        """Better prices alone, for `prove` to follow. Planners of one depot can run these side by side."""
        self._relaxations()
        return partial(self.costs.improve, self.plan, control)

    def _solo(self, control: Control, parent: "Planner | None") -> tuple[Array, Array]:
        depot, count = self.depot, len(self.depot.weight)
        ideal = self._open_only(parent.ideal) if parent else np.full(count, REFUSED, np.int32)
        alone = parent.alone.copy() if parent else np.zeros(count)
        lots = np.flatnonzero((ideal == REFUSED) & np.isfinite(alone))
        request = depot.pricer.request()
        # Half the time is kept for the first plan, which matters more than this first bound.
        found = depot.pricer.each(request, lots, self.capacity, control.within(control.remaining() / 2))
        ideal[found.columns["lot"]] = depot.pool.add(found)
        alone[lots] = np.maximum(alone[lots], request.bound[lots])
        return ideal, alone

    def _first_plan(self, control: Control, parent: "Planner | None") -> Array:
        depot = self.depot
        plan = self._open_only(parent.plan) if parent else np.full(len(self.alone), REFUSED, np.int32)
        # Lots that cannot wait at their origin choose first, since they would be refused.
        lots = self.lots[np.argsort(np.isfinite(depot.net.lots["stay"][self.lots]), kind="stable")]
        ideal = self.ideal[lots]
        plan = plans.complete(depot, self.capacity, plan, ideal[ideal != REFUSED], lots, control)
        return plans.left_waiting(depot, plan)

    def _open_only(self, plan: Array) -> Array:
        placed = np.flatnonzero(plan != REFUSED)
        plan = plan.copy()
        if (closed := self.capacity < 0).any():
            plan[placed[self.depot.pool.incidence(plan[placed]) @ closed > 0]] = REFUSED
        return plan

    def _relaxations(self) -> list[Relaxation]:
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
            self._rescue = Relaxation(rescue, None)
        return [self.costs, self._rescue] if self._rescue else [self.costs]

    def _learn(self, relaxation: Relaxation, proof: Proof) -> None:
        refused, cost = self.value()
        if proof.bound(refused) > self.proof.bound(refused):
            self.proof = proof
        self.refused_bound = max(self.refused_bound, proof.least_refused(self.depot.dearest))
        if relaxation is self.costs:
            relaxation.note(proof, proof.bound(refused), cost)
            return
        master = relaxation.master
        lagrangian = float(np.minimum(proof.least, master.penalty).sum()) - proof.refund
        relaxation.note(proof, lagrangian, cost + master.penalty * refused)
        # Only a penalty that dwarfs every cost proves a number of refusals, but a mild one guides better.
        if relaxation.settled and master.penalty < 25 * self.depot.dearest:
            master.magnify(50 * self.depot.dearest / master.penalty)
            relaxation.wake()

    def _close(self, control: Control, gap: float) -> None:
        """List every itinerary that a better plan could use and, if they are few, choose among them."""
        if not control.expired():
            closing = Closing(self.depot, self.capacity, self.proof, self._closings, control)
            self._closings += 1
            self._next_closing = self.rounds + max(3, self.rounds // 2)
            if self.value()[0] > self.refused_bound:
                plan, fewest = closing.fewest_refusals(self.plan)
                self.adopt(plan)
                self.refused_bound = max(self.refused_bound, fewest)
            if not self.cost_within(gap):
                refused = self.value()[0]
                plan, bound = closing.least_cost(self.plan, gap / 2)
                self.adopt(plan)
                self._closed[refused] = max(self._closed.get(refused, 0.0), bound)
