"""The search for one set of open legs: prices, plans and proofs, a round at a time.

What a round does depends on counted work and never on the clock, so a run that ends by itself is repeatable.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from graphops.control import Control
from graphops.network.engine import plans
from graphops.network.engine.choice import Choice
from graphops.network.engine.closing import frame, list_itineraries, settle
from graphops.network.engine.cuts import blank_cuts
from graphops.network.engine.depot import Depot
from graphops.network.engine.master import Master, Proof
from graphops.network.engine.net import Array
from graphops.network.engine.pool import REFUSED
from graphops.network.engine.relaxation import Relaxation
from graphops.network.engine.search import Desk
from graphops.network.outcome import Answer
from graphops.schema.result import OPTIMAL_GAP

Job = Callable[[Desk], Any]
_MOST_LISTED = 150_000
T = dict(hood=150, cols=8, nodes=20, mip=True)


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
        self.refused_bound = max(len(self.alone) - len(self.lots), parent.refused_bound if parent else 0)
        self.plan = self._first_plan(control, parent)
        self.closed_bound = 0.0
        """From exact search. It stays true as the refusals fall."""
        self.proof = Proof(np.zeros(len(capacity)), blank_cuts(depot.grid), np.zeros(0), self.alone, 0.0)
        self.usual = float(self.alone[self.lots].mean()) + 1e-9 if len(self.lots) else 1.0
        """The scale of one lot's cost."""
        self._inherited = parent.proof if parent else self.proof
        master = parent.costs.master.fork(capacity) if parent else Master(depot, capacity, self.usual / 20)
        self.costs = Relaxation(master, parent.costs if parent else None)
        self._rescue: Relaxation | None = None
        """A relaxation that puts refusals first, while there may be too many."""
        self._next_closing, self._closings = 0, 0

    def value(self) -> tuple[int, float]:
        return self.depot.pool.value(self.plan)

    def bound(self, refused: int) -> float:
        """For plans that refuse at most so many, which must be no more than this planner's plan does."""
        return max(self.proof.bound(refused), self._inherited.bound(refused), self.closed_bound)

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
        depot = self.depot
        self.plan = plans.best_of(depot.pool, self.plan, self._open_only(other), depot.weight, self.capacity)

    def step(self, control: Control, gap: float) -> None:
        """One round: prices and reworked plans side by side, then new itineraries, then exact search."""
        depot, pool = self.depot, self.depot.pool
        self.rounds += 1
        relaxations = self._relaxations()
        due = [relaxation for relaxation in relaxations if relaxation.due()]
        guide = relaxations[self.rounds % len(relaxations)]
        starts = [self.plan] * max(depot.crew.size - max(len(due), 1), 1)
        if guide.unrounded and self.rounds > 2:
            guide.unrounded = False
            starts[0] = plans.rounded(depot, guide.master, self.lots, control)
            self.adopt(starts[0])
        guide.master.reprice()
        advice = plans.advise(pool, guide.master.reduced, guide.master.shares, self.alone, len(self.capacity))
        work = max((relaxation.work() for relaxation in due), default=0) or self._repair_work()
        plan, known = self.plan, pool.found

        jobs: list[Job] = [lambda _, one=one: one.improve(plan, control) for one in due]  # type: ignore[misc]
        if not due and T["mip"]:
            columns = plans.neighbourhood(depot, guide.master, plan, T["hood"], T["cols"])
            fewest = guide is self._rescue
            cuts = guide.master.cuts
            jobs.append(
                lambda _: settle(
                    depot, self.capacity, cuts, plan, columns, fewest, 1e-7, T["nodes"], control
                )[0]
            )
        elif not due:
            starts.append(self.plan)
        first = len(jobs)
        for start, seed in zip(starts, depot.random.integers(2**62, size=len(starts)).tolist(), strict=True):
            jobs.append(
                lambda desk, start=start, seed=seed: plans.reworked(  # type: ignore[misc]
                    known, depot.pricer, self.capacity, desk, start, advice, work, seed, control
                )
            )
        results = depot.crew.map(lambda desk, job: job(desk), jobs)
        for other in results[len(due) : first]:
            self.adopt(other)
        for found in results[first:]:
            self.adopt(plans.as_plan(pool, found, len(plan)))
        for relaxation in due:
            if not control.expired():
                self._learn(relaxation, relaxation.master.generate(self.lots, control))
        if self.costs.resting and self.rounds >= self._next_closing and not self.within(gap):
            self._close(control, gap)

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
            rescue.allowance, rescue.penalty = 0, 4 * float(self.depot.pool.cost.max(initial=0)) + 1
            self._rescue = Relaxation(rescue, None)
        return [self.costs, self._rescue] if self._rescue else [self.costs]

    def _repair_work(self) -> int:
        return int(min(2e4 * len(self.lots) * (1 + self.rounds / 50), 4e7))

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
        if relaxation.resting and master.penalty < 50 * self.depot.dearest:
            master.magnify(16)
            relaxation.wake()

    def _close(self, control: Control, gap: float) -> None:
        """List every itinerary that a better plan could use and, if they are few enough, choose among them."""
        depot = self.depot
        self._next_closing = self.rounds + max(2, self.rounds // 2)
        most = min(30_000 + 10_000 * self._closings, _MOST_LISTED)
        nodes = 100 * 3 ** min(self._closings, 12)
        self._closings += 1
        refused = self.value()[0]
        if refused > self.refused_bound:
            everything = list_itineraries(depot, self.capacity, self.proof, refused, np.inf, most, control)
            if everything and everything.margin == np.inf:
                columns, cuts = depot.pool.add(everything.found), self.proof.cuts
                self.plan, bound = settle(
                    depot, self.capacity, cuts, self.plan, columns, True, 0, nodes, control
                )
                self.refused_bound = max(self.refused_bound, int(np.ceil((bound or 0) - 1e-4)))
        refused, cost = self.value()
        if self.cost_within(gap):
            return
        floor = self.proof.bound(refused)
        listing = list_itineraries(depot, self.capacity, self.proof, refused, cost - floor, most, control)
        if listing is None or floor + listing.margin <= self.bound(refused):
            return
        columns = np.concatenate([depot.pool.add(listing.found), self.plan[self.plan != REFUSED]])
        cuts = self.proof.cuts.keep(self.proof.cut_price > 0)
        self.plan, bound = settle(
            depot, self.capacity, cuts, self.plan, columns, False, gap / 2, nodes, control
        )
        if bound is not None:
            self.closed_bound = max(self.closed_bound, min(bound, floor + listing.margin))
