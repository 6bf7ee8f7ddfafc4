"""Solves the flow model by successive relaxation.

The whole model has lots × legs variables, and a best plan uses few of them. So each lot starts with no arcs
and a lower bound on its cost, and gains the arcs of its next cheapest paths for as long as it cannot be
placed at that bound. Each model is a relaxation, so its bound is true; once every lot can, it is exact.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate

import numpy as np
from pyomo.core import ConcreteModel, Param

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.errors import SolverError
from graphops.kinds.network.answer import ScheduleAnswer, ShortfallSteps
from graphops.kinds.network.flow.completion import FlowPlan, GreedyCompletion
from graphops.kinds.network.flow.graph import (
    MOST_ARCS,
    RIDES,
    Arc,
    Commodity,
    TimeExpandedNetwork,
    commodities_of,
)
from graphops.kinds.network.flow.model import Choice, FlowModel
from graphops.kinds.network.flow.works import FlowWorks
from graphops.kinds.network.model import Plan, Value
from graphops.schema.network.network import Network
from graphops.solvers.milp import MilpOutcome, MilpSettings, solve_model

FIRST_ARCS = 60
WIDENING = 4


class FlowSearch:
    """The commodities so far, the best plan, and what is proven."""

    def __init__(self, instance: Network, control: Control, send: Callable[[ScheduleAnswer], None]) -> None:
        self._instance, self._control, self._send = instance, control, send
        self._works = FlowWorks(instance)
        self._graph = graph = TimeExpandedNetwork(self._works.network)
        self._lots = lots = graph.lots
        self._commodities: list[Commodity] = []
        for number in range(len(lots)):
            control.on_progress(Progress("building the model", done=number, total=len(lots)))
            self._commodities += commodities_of(graph, number)
        self._completion = GreedyCompletion(graph, self._commodities, self._works)
        self._steps = ShortfallSteps(lots)
        self._apart: list[tuple[int, list[int]]] = []
        self._warnings: tuple[str, ...] = ()
        alone, choices = self._each_alone()
        self._least_shortfall = math.fsum(shortfall for shortfall, _ in alone)
        self._hopeless = choices.count(None)
        self._bounds = {self._least_shortfall: math.fsum(cost for _, cost in alone)}
        """For a shortfall, a bound on the cost of every plan whose shortfall is no greater."""
        paths = (choice.cheapest if isinstance(choice, Commodity) else choice or () for choice in choices)
        self._best = self._completion.complete(choices, self._works.quietest(paths), control)
        send(self._answer())
        self._widen(choices, self._best)

    def run(self) -> ScheduleAnswer:
        """Search until the gap is proven, time is up, or the model would be too big."""
        wanted, exact = self._instance.solve.gap, False
        while True:
            self._send(answer := self._answer())
            shortfall, cost = self._best.rank
            gap = certify(cost, answer.bound).gap
            proven = self._steps.reaches(self._least_shortfall, shortfall)
            if self._control.expired() or (proven and gap is not None and gap <= wanted):
                return answer
            if sum(len(commodity.arcs) for commodity in self._commodities) > MOST_ARCS:
                self._warnings = (f"the flow model outgrew {MOST_ARCS:,} arcs; auto would do better here",)
                return self._answer()
            # While the model still changes, closing the last of its gap is wasted.
            changed = self._solve(wanted if exact else max(wanted, min(0.01, (gap or 1.0) / 4)))
            if exact and not changed:
                return self._answer()
            exact = not changed

    def _each_alone(self) -> tuple[list[Value], list[Choice]]:
        """The least that each lot could add to the shortfall and then to the cost, and how."""
        offers: dict[int, list[tuple[Value, Choice]]] = defaultdict(list)
        for commodity in self._commodities:
            offers[commodity.lot].append((Value(commodity.shortfall, commodity.outside), commodity))
        for i, listed in enumerate(self._completion.listed):
            offers[i] += [(self._completion.value(i, rest), rest) for rest in (*listed, None)]
        best = [min(offers[i], key=lambda offer: offer[0]) for i in range(len(self._lots))]
        return [value for value, _ in best], [choice for _, choice in best]

    def _solve(self, gap: float) -> bool:
        """Solve the model as it stands: least shortfall, then least cost. Whether it must now change."""
        listed = [
            dict.fromkeys([*always, *([] if rest is None else [rest])])
            for always, rest in zip(self._completion.listed, self._best.rests, strict=True)
        ]
        built, start = FlowModel(self._graph, self._commodities, listed, self._works), self._best
        for row, lots in self._apart:
            built.keep_apart(row, lots)
        most = start.rank.shortfall
        built.start_from(start.rests, start.placement)
        if not self._steps.reaches(self._least_shortfall, most):
            built.minimise(built.shortfall)
            outcome = self._call_solver(built, 0.0, self._control.within(self._control.remaining() / 2))
            self._least_shortfall = max(self._least_shortfall, self._steps.round_up(outcome.bound or 0.0))
            if outcome.solved:
                most = min(most, math.fsum(value for value, one in built.shortfall if one.value > 0.5))

        def raise_bound(bound: float | None) -> None:
            if bound is not None and bound > self._bounds.get(most, 0.0):
                self._bounds[most] = bound
                self._send(self._answer())

        built.limit_shortfall(most)
        built.minimise(built.costs)
        outcome = self._call_solver(built, gap, self._control, raise_bound)
        raise_bound(outcome.bound)
        if not outcome.solved:
            return False
        choices, slots = built.choices(), built.works.slots()
        if self._works.placement(slots) is None:
            self._works.ruled_out.append(slots)
            return True
        return self._widen(choices, self._complete(built)) | self._separate(choices)

    def _call_solver(
        self, built: FlowModel, gap: float, control: Control, on_bound: Callable[[float], None] | None = None
    ) -> MilpOutcome:
        def on_solution(_: MilpOutcome) -> None:
            self._complete(built)

        options = self._instance.solve
        settings = MilpSettings(
            options.solver, gap, options.seed, warm_start=True, on_solution=on_solution, on_bound=on_bound
        )
        outcome = solve_model(built.model, control, settings)
        if outcome.status in ("infeasible", "unbounded"):
            raise SolverError(f"the solver calls the flow model {outcome.status}, though it holds a plan")
        return outcome

    def _complete(self, built: FlowModel) -> FlowPlan:
        placement = self._works.placement(built.works.slots()) or self._best.placement
        plan = self._completion.complete(built.choices(), placement, self._control)
        if plan.rank < self._best.rank:
            self._best = plan
            self._send(self._answer())
        return plan

    def _widen(self, choices: list[Choice], plan: FlowPlan) -> bool:
        """Give more arcs to each lot that could not be placed at its bound. Whether there was one."""
        wanting = [
            choice
            for choice, value in zip(choices, plan.values, strict=True)
            if isinstance(choice, Commodity) and value > (choice.shortfall, choice.outside * (1 + 1e-12))
        ]
        wished = {row for commodity in wanting for row in commodity.cheapest}
        # The lots in their way would be next, one round each.
        in_the_way = [
            choice
            for choice, rest in zip(choices, plan.rests, strict=True)
            if isinstance(choice, Commodity) and not choice.arcs and not wished.isdisjoint(rest or ())
        ]
        for commodity in {id(one): one for one in wanting + in_the_way}.values():
            if self._control.expired():
                break
            commodity.widen(self._graph, max(FIRST_ARCS, WIDENING * len(commodity.arcs)))
        return bool(wanting)

    def _separate(self, choices: list[Choice]) -> bool:
        """Cut off each overload that the solver's tolerance let through. Whether there was one."""
        plan, legs = (
            Plan.of(choice if isinstance(choice, tuple) else () for choice in choices),
            self._graph.legs,
        )
        loads = self._graph.network.loads(plan)[legs.rows]
        over = plan.riders(legs.rows[legs.room.overloaded(loads) // loads.shape[1]].tolist())
        self._apart += over.items()
        return bool(over)

    def _fewest_refused(self, least_shortfall: float) -> int:
        """With fewer refusals a plan would beat the least shortfall, even if all else were waived."""
        waivers = np.where(np.isfinite(self._lots.waiver), self._lots.waiver, 0.0)
        steps = sorted((self._lots.refusal - waivers).tolist(), reverse=True)
        totals = accumulate(steps, initial=math.fsum(waivers))
        return max(self._hopeless, sum(total * (1 + 1e-9) < least_shortfall for total in totals))

    def _answer(self) -> ScheduleAnswer:
        plan, (shortfall, cost) = self._best, self._best.rank
        bounds = [bound for most, bound in self._bounds.items() if self._steps.reaches(most, shortfall)]
        least = shortfall if self._steps.reaches(self._least_shortfall, shortfall) else self._least_shortfall
        proof = certify(cost, max(bounds, default=0.0), rank_proven=least == shortfall)
        self._control.on_progress(Progress("solving the model", cost, proof.bound))
        return ScheduleAnswer(
            proof.status,
            self._lots.ridden.followed_by(Plan.of(plan.rests)),
            proof.bound,
            starts=plan.placement.starts,
            warnings=self._warnings,
            refused_bound=self._fewest_refused(least),
            shortfall_bound=least,
        )


def whole_model(instance: Network) -> ConcreteModel:
    """The flow model with every arc and one objective, for `--write-model` and `bench`.

    That objective is the plan's, plus a penalty on the shortfall that outweighs any difference in cost.
    """
    works = FlowWorks(instance)
    if works.programme and (obstacle := works.programme.obstacle(Control(math.inf))):
        raise instance.error((), f"there is no model to build: {obstacle.reason}")
    graph = TimeExpandedNetwork(works.network)
    commodities, arcs = [], 0
    for number in range(len(graph.lots)):
        for commodity in commodities_of(graph, number):
            commodity.widen(graph, math.inf)
            commodities.append(commodity)
            if (arcs := arcs + len(commodity.arcs)) > MOST_ARCS:
                raise instance.error((), f"the whole flow model is too big to build: over {MOST_ARCS:,} arcs")
    completion = GreedyCompletion(graph, commodities, works)
    built = FlowModel(graph, commodities, completion.listed, works)
    dearest = [
        max((completion.value(i, rest).cost for rest in own), default=0.0)
        for i, own in enumerate(completion.listed)
    ]
    for commodity in commodities:
        dearest[commodity.lot] = max(dearest[commodity.lot], _dearest_path(graph, commodity))
    penalty = (1 + sum(dearest)) / ShortfallSteps(graph.lots).step
    built.model.penalty = Param(initialize=penalty)
    built.minimise(built.costs + [(penalty * value, variable) for value, variable in built.shortfall])
    return built.model


def _dearest_path(graph: TimeExpandedNetwork, commodity: Commodity) -> float:
    """An upper bound: a path enters each station once, and waits there at most for every departure."""
    waits, dearest = 0.0, dict[tuple[Arc, int], float]()
    for (kind, k), cost in commodity.arcs.items():
        if kind == Arc.WAIT:
            waits += cost
        else:
            place = (
                (Arc.END, 0)
                if kind == Arc.END
                else (Arc.BOARD if kind in RIDES else kind, graph.legs.head[k])
            )
            dearest[place] = max(dearest.get(place, 0.0), cost)
    return waits + sum(dearest.values())
