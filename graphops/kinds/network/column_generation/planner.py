"""The search for one set of open legs: prices, plans and proofs, a round at a time.

What a round does depends on counted work, and never on the clock or the number of cores. So a run that ends
by itself is repeatable.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from graphops.core.arrays import Indices
from graphops.core.certificate import certify
from graphops.core.control import Control
from graphops.kinds.network.answer import ScheduleAnswer
from graphops.kinds.network.column_generation.arrays import (
    REFUSED,
    TIERS,
    Assignment,
    Columns,
    Prices,
    TierCosts,
)
from graphops.kinds.network.column_generation.bound import LagrangianBound
from graphops.kinds.network.column_generation.columns import join, select
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.enumeration import Enumeration
from graphops.kinds.network.column_generation.master import Master
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.plans import PartialPlan, best_of, itineraries_of, value_of
from graphops.kinds.network.column_generation.primal_heuristics import PrimalHeuristics
from graphops.kinds.network.column_generation.relaxation import Relaxation
from graphops.kinds.network.model import Room, Value


class Planner:
    """The best plan and the best bounds for one `capacity`, and the work that improves them.

    It has a plan from the start. With a `parent` whose open legs include its own, it starts from all that
    the parent knows. Planners of one context can work side by side.
    """

    def __init__(
        self, context: SolveContext, capacity: Room, control: Control, parent: "Planner | None" = None
    ) -> None:
        self.context, self.capacity, self.rounds = context, capacity, 0
        self._ideal, self.alone = self._solo(control, parent)
        """The best columns of each commodity, and their costs, were it alone on the network."""
        self._unpriced = self.lagrangian = LagrangianBound(
            price=np.zeros(capacity.left.shape),
            cuts=context.no_cuts,
            least=self.alone,
            dual_constant=0.0,
            shortfall=context.commodities.shortfall,
            count=context.count,
        )
        self._inherited: LagrangianBound = parent.lagrangian if parent else self.lagrangian
        self._parent_relaxation: Relaxation | None = parent.relaxation if parent else None
        self.shortfall_bound: float = max(
            self.lagrangian.least_shortfall(context.dearest), parent.shortfall_bound if parent else 0.0
        )
        self._exact_bounds: dict[float, float] = {}
        """Bounds from enumeration, each for plans with at most such a shortfall."""
        self._uncut = self._for_shortfall = self.lagrangian
        self.plan = self._first = self._first_plan(control, parent)
        self._rescue: Relaxation | None = None
        """A relaxation that puts the shortfall first, while that may be too great."""
        self._heuristics = [
            PrimalHeuristics(np.random.default_rng([context.options.seed, n])) for n in range(2)
        ]
        self._next_enumeration, self._enumerations = 0, 0

    @cached_property
    def relaxation(self) -> Relaxation:
        """The relaxation of the least cost at the plan's shortfall."""
        if self._parent_relaxation:
            return Relaxation(
                self._parent_relaxation.master.fork(self.capacity, self.alone),
                self._parent_relaxation.cutting,
            )
        costs = self._ideal.columns["cost"]
        usual = float(np.median(costs[costs > 0])) if costs.any() else 1.0
        master = Master(self.context, self.capacity, self.alone, PARAMETERS.first_balance * usual)
        master.add(self._ideal)
        return Relaxation(master)

    def value(self) -> Value:
        """The best plan's shortfall, in whole units, and its cost."""
        return value_of(self.plan)

    def bound(self, shortfall: float) -> float:
        """A cost below which there is no plan with at most this shortfall."""
        exact = (bound for most, bound in self._exact_bounds.items() if shortfall <= most)
        return max(self.lagrangian.bound(shortfall), self._inherited.bound(shortfall), 0.0, *exact)

    def gap(self) -> float:
        """The share of the cost that is not proven."""
        shortfall, cost = self.value()
        return (cost - self.bound(shortfall)) / cost if cost > 0 else 0.0

    def shortfall_allowed(self, gap: float) -> float:
        """The shortfall that may stay unproven: this share of the priorities of the lots that are carried."""
        carried = self.plan.columns["commodity"][self.plan.columns["tier"] != REFUSED]
        return gap * float(self.context.commodities.priority[carried].sum())

    def within(self, gap: float) -> bool:
        """Whether the cost, and what is carried, are each proven within this share of the best."""
        return (
            self.value().shortfall - self.shortfall_bound <= self.shortfall_allowed(gap) and self.gap() <= gap
        )

    def refused(self) -> int:
        """How many lots the best plan refuses."""
        return int((self.plan.columns["tier"] == REFUSED).sum())

    def refused_bound(self) -> int:
        """How many lots have no itinerary even alone."""
        return int(self.context.count[np.isinf(self.alone[:, :REFUSED]).all(axis=1)].sum())

    def prices(self) -> Prices | None:
        """What a unit of capacity is worth on each leg; None until the relaxation has all but converged.

        They are the duals from before any cut, since a cut takes over part of its leg's worth.
        """
        shortfall, cost = self.value()
        left, at_first = (cost - known.bound(shortfall) for known in (self._uncut, self._unpriced))
        converged = self._uncut is not self._unpriced and self.relaxation.cutting
        return self._uncut.price if converged or left <= 0.02 * at_first + 1e-9 * cost else None

    def answer(self) -> ScheduleAnswer:
        """The best plan, and what is proven about it."""
        shortfall, cost = self.value()
        proof = certify(cost, self.bound(shortfall), rank_proven=shortfall == self.shortfall_bound)
        return ScheduleAnswer(
            proof.status,
            itineraries_of(self.context, self.plan),
            proof.bound,
            refused_bound=self.refused_bound(),
            shortfall_bound=self.shortfall_bound * self.context.commodities.shortfall_unit,
        )

    def adopt(self, other: Assignment) -> None:
        """Take whatever is better, or as good, in another plan; but none of its columns on a closed leg."""
        if not self.capacity.is_open.all():
            mended = PartialPlan(self.context, self.capacity)
            mended.place(other)
            other = mended.refusing_the_rest()
        self.plan = best_of(self.context, self.capacity, self.plan, other)

    def finish(self, control: Control) -> None:
        """Set out each lot that is left behind and could go, and undo changes that gain nothing."""
        plan, lots = PartialPlan(self.context, self.capacity), self.plan.columns
        plan.place(
            select(
                self.plan, (lots["size"] > 0) | np.isinf(self.alone[lots["commodity"], :REFUSED]).all(axis=1)
            )
        )
        filled = plan.completed(self.context.pricer, self._urgent_first(), control)
        self.plan = best_of(self.context, self.capacity, filled, self.plan)
        if self.context.network.terms:
            self.adopt(self._first)

    def step(self, control: Control, gap: float) -> None:
        """One round: bounds and plans side by side, then perhaps exact search."""
        self.rounds += 1
        relaxations = self._relaxations()
        due = [relaxation for relaxation in relaxations if relaxation.due()]
        guide = (
            self._rescue
            if self._rescue and (self.rounds % 2 or not self.relaxation.rounds)
            else self.relaxation
        )
        jobs: list[Callable[[], Any]] = [partial(self._improve, due, control)] if due else []
        least, most = PARAMETERS.round_work
        most = most if due else PARAMETERS.longest_round
        work = int(np.clip(PARAMETERS.round_work_per_commodity * len(self.alone), least, most))
        work = max(work, sum(relaxation.round_work for relaxation in due))
        # A round is two jobs. The heuristics take both while the bound rests, and none until it has prices.
        free_jobs = 2 - len(jobs) if guide.rounds else 0
        jobs += [
            partial(heuristics.attempt, guide.master.fork(), guide.cutting, self.plan, work, control)
            for heuristics in self._heuristics[:free_jobs]
        ]
        results = self.context.threads.run(jobs)
        bounds = results.pop(0) if due else ()
        for plan in results:
            self.plan = best_of(self.context, self.capacity, self.plan, plan)
        for relaxation, lagrangian in zip(due, bounds, strict=True):
            self._learn(relaxation, lagrangian)
        if self.relaxation.settled and self.rounds >= self._next_enumeration and not self.within(gap):
            self._enumerate(control, gap)

    def prove(self, control: Control) -> None:
        """Find the bound that the parent's prices give here."""
        master = (self._parent_relaxation or self.relaxation).master.fork(self.capacity, self.alone)
        self._limit_shortfall(master)
        self._keep(master.generate(control, self._tolerance(), keep=False))

    def tighten(self, control: Control) -> None:
        """Spend a round on the bound alone."""
        self._limit_shortfall(self.relaxation.master)
        self._learn(self.relaxation, self.relaxation.improve(self.plan, self._tolerance(), control))

    def _solo(self, control: Control, parent: "Planner | None") -> tuple[Columns, TierCosts]:
        context, demands = self.context, self.context.arrays.demands
        owner = demands["commodity"], demands["tier"]
        alone = np.full(context.commodities.shortfall.shape, np.inf)
        known = select(context.given, np.isfinite(context.pricer.costs(context.given, self.capacity)))
        if parent:
            known = join(
                known, select(parent._ideal, np.isfinite(context.pricer.costs(parent._ideal, self.capacity)))
            )
        np.minimum.at(alone, (known.columns["commodity"], known.columns["tier"]), known.columns["cost"])
        floor = parent.alone[owner] if parent else np.zeros(len(demands))
        asked = np.flatnonzero(alone[owner] > floor * (1 + 2 * context.first_tolerance))
        # Half the time is kept for the first plan, which matters more than this first bound.
        share = control.within(control.remaining() / 2)
        priced = context.pricer.cheapest(
            asked, alone[owner][asked], self.capacity, share, context.first_tolerance
        )
        floor[asked] = np.maximum(floor[asked], priced.bound)
        alone[owner] = np.minimum(alone[owner], floor)
        ideal = join(known, priced.found)
        order = np.lexsort([ideal.columns[name] for name in ("cost", "tier", "commodity")])
        firsts = np.diff(
            ideal.columns["commodity"][order] * len(TIERS) + ideal.columns["tier"][order], prepend=-1
        )
        return select(ideal, order[firsts > 0]), alone

    def _urgent_first(self) -> Indices:
        """The order in which commodities choose: first those that cannot wait, and would be refused."""
        given, commodities = self.context.given.columns, self.context.commodities
        may_wait = np.zeros(len(commodities), bool)
        may_wait[given["commodity"][(given["size"] == 0) & (given["shortfall"] == 0)]] = True
        return np.lexsort((-commodities.shortfall[:, REFUSED], may_wait))

    def _first_plan(self, control: Control, parent: "Planner | None") -> Assignment:
        context, order, plan = self.context, self._urgent_first(), PartialPlan(self.context, self.capacity)
        everyone = len(context.network.lots)
        if parent:
            plan.place(parent.plan)
        owners, firsts = np.unique(self._ideal.columns["commodity"], return_index=True)
        # Where time ran out before its search, a commodity's first column is not its best.
        ideal = self._ideal.columns.take(firsts)
        proven = np.isfinite(self.alone[owners]).argmax(axis=1) == ideal["tier"]
        proven &= ideal["cost"] <= self.alone[owners, ideal["tier"]] * (1 + 1e-3)
        best = select(self._ideal, firsts[order[proven[order]]])
        # Old itineraries come first, and then the best of the lots whose old ones ended at the old horizon.
        old, commodities = context.old.columns, context.commodities
        goes_on = commodities.may_gain_legs[old["commodity"]]
        for chosen in (commodities.pinned[old["commodity"]], old["shortfall"] == 0):
            plan.place(select(context.old, chosen & ~goes_on), everyone)
        plan.place(select(best, commodities.may_gain_legs[best.columns["commodity"]]), everyone)
        plan.place(best, everyone)
        return plan.completed(context.pricer, order, control)

    def _tolerance(self) -> float:
        gap = self.gap()
        if self.context.small or (self.value().shortfall > self.shortfall_bound and self.relaxation.settled):
            return 0.0
        return min(PARAMETERS.tolerance_share * gap, 10 * PARAMETERS.pricing_tolerance)

    def _improve(self, relaxations: list[Relaxation], control: Control) -> list[LagrangianBound]:
        return [relaxation.improve(self.plan, self._tolerance(), control) for relaxation in relaxations]

    def _limit_shortfall(self, master: Master) -> bool:
        """Hold a master to the plan's shortfall, and say whether that is news to it."""
        shortfall, before = self.value().shortfall, master.allowance
        master.allow(shortfall, self.lagrangian.shortfall_dual(shortfall))
        return master.allowance != before

    def _relaxations(self) -> list[Relaxation]:
        if self.value().shortfall == self.shortfall_bound:
            if self._rescue and not self.relaxation.rounds:
                self.relaxation = self._rescue
                self.relaxation.wake()
            self._rescue = None
        elif self._rescue is None:
            self._rescue = Relaxation(self.relaxation.master.fork())
            self._rescue.master.charge_shortfall()
        if self._rescue and not self.relaxation.rounds:
            # The first plans often refuse lots that later ones carry, so their shortfall is no guide yet.
            if not self._rescue.cutting:
                return [self._rescue]
            self.relaxation = Relaxation(self._rescue.master.fork())
        if self._limit_shortfall(self.relaxation.master):
            self.relaxation.wake()
        return [self.relaxation, self._rescue] if self._rescue else [self.relaxation]

    def _keep(self, lagrangian: LagrangianBound) -> None:
        shortfall = self.value().shortfall
        if lagrangian.bound(shortfall) > self.lagrangian.bound(shortfall):
            self.lagrangian = lagrangian
        if shortfall > self.shortfall_bound:
            self.shortfall_bound = max(self.shortfall_bound, lagrangian.least_shortfall(self.context.dearest))

    def _learn(self, relaxation: Relaxation, lagrangian: LagrangianBound) -> None:
        (shortfall, cost), master = self.value(), relaxation.master
        self._keep(lagrangian)
        if not len(lagrangian.cuts.knapsack) and lagrangian.bound(shortfall) >= self._uncut.bound(shortfall):
            self._uncut = lagrangian
        if relaxation is self.relaxation:
            relaxation.note(lagrangian.bound(shortfall), cost)
            return
        self._for_shortfall = lagrangian
        relaxation.note(lagrangian.penalised(master.penalty), cost + master.penalty * shortfall)
        # Only a penalty that dwarfs every cost proves a shortfall, but a mild one guides plans better.
        enough = 50 * (self.context.dearest + 1) / self.context.commodities.shortfall_step
        if relaxation.settled and master.penalty < enough / 2:
            master.magnify(enough / master.penalty)
            relaxation.wake()

    def _enumerate(self, control: Control, gap: float) -> None:
        """List every itinerary that a better plan could use and, if they are few, choose among them."""
        if control.expired():
            return
        enumeration = Enumeration(self.context, self.capacity, self._enumerations, control)
        self._enumerations += 1
        self._next_enumeration = self.rounds + max(3, self.rounds // 2)
        if self.value().shortfall > self.shortfall_bound:
            plan, least = enumeration.least_shortfall(self._for_shortfall, self.plan)
            self.adopt(plan)
            self.shortfall_bound = max(self.shortfall_bound, least)
        shortfall, cost = self.value()
        known = (self.relaxation.master.reduced < cost - self.bound(shortfall)).sum()
        if self.gap() > gap and enumeration.may_list(int(known)):
            plan, bound = enumeration.least_cost(self.lagrangian, self.plan, gap / 2)
            self.adopt(plan)
            self._exact_bounds[shortfall] = max(self._exact_bounds.get(shortfall, 0.0), bound)
