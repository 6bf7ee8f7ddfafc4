"""Solves the stage-indexed model, and lets through only plans that hold exactly.

A binary may be a millionth off, which a big M turns into time. So each solution is rounded and tested,
and one that leaks is cut out of the model.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.errors import SolverError
from graphops.kinds.network.answer import ScheduleAnswer
from graphops.kinds.network.model import Plan
from graphops.kinds.network.thesis.journey import Legs
from graphops.kinds.network.thesis.stages.model import StageModel
from graphops.kinds.network.windows.candidates import LineWorks
from graphops.schema.network.network import Network
from graphops.schema.network.window import NetworkWindow
from graphops.solvers.milp import MilpSettings, solve_model

_NO_PLAN = (
    "no plan carries every cargo, and the stage-indexed model refuses none; "
    "auto and --formulation flow refuse as few as they can"
)
_NO_TIME = "the search ended before the solver found a plan; try --formulation flow, or the method auto"


class StageSearch:
    """The model, the best sound plan and the best bound."""

    def __init__(
        self, instance: Network, stage_count: int, control: Control, send: Callable[[ScheduleAnswer], None]
    ) -> None:
        self._instance, self._control, self._send = instance, control, send
        self._built = StageModel(instance, stage_count)
        self._lists = self._built.lists
        self._works = LineWorks(instance) if isinstance(instance, NetworkWindow) else None
        self._plan: list[Legs] | None = None
        self._cost = math.inf
        self._bound: float | None = None

    def run(self) -> ScheduleAnswer:
        """Solve, and again after each round of cuts."""
        self._send(self._answer())
        options = self._instance.solve
        settings = MilpSettings(
            options.solver,
            options.gap,
            options.seed,
            on_solution=lambda _: self._keep_if_sound(),
            on_bound=self._raise_bound,
        )
        while True:
            outcome = solve_model(self._built.model, self._control, settings)
            if outcome.status == "infeasible" and self._plan is None:
                return ScheduleAnswer("infeasible", None, reason=_NO_PLAN)
            if outcome.status == "unbounded":
                raise SolverError("the solver calls the model unbounded, though no cost is negative")
            self._raise_bound(outcome.bound)
            if not outcome.solved:
                return self._answer()
            self._keep_if_sound()
            cuts = list(self._leaks(self._built.plan()))
            if not cuts or self._control.expired():
                return self._answer()
            for cut in cuts:
                cut()

    def _answer(self) -> ScheduleAnswer:
        if self._plan is None:
            self._control.on_progress(Progress("solving the model", bound=self._bound))
            return ScheduleAnswer("timeout", None, self._bound, _NO_TIME)
        proof = certify(self._cost, self._bound)
        self._control.on_progress(Progress("solving the model", self._cost, proof.bound))
        rows = Plan.of(map(self._lists.as_rows, self._plan))
        return ScheduleAnswer(proof.status, rows, proof.bound, starts=self._starts(self._plan))

    def _raise_bound(self, bound: float | None) -> None:
        if bound is not None and (self._bound is None or bound > self._bound):
            self._bound = max(0.0, bound)
            self._send(self._answer())

    def _keep_if_sound(self) -> None:
        plan = self._built.plan()
        value, _ = self._lists.network.assess_plan(Plan.of(map(self._lists.as_rows, plan)))
        if value.cost < self._cost and not any(self._leaks(plan)):
            self._plan, self._cost = plan, value.cost
            self._send(self._answer())

    def _leaks(self, plan: list[Legs]) -> Iterator[Callable[[], None]]:
        """For each rule that the plan breaks, what adds a cut against it."""
        lists, built = self._lists, self._built
        aboard = defaultdict(list)
        values = lists.network.values([(i, lists.as_rows(legs) or ()) for i, legs in enumerate(plan)])
        for i, (legs, value) in enumerate(zip(plan, values, strict=True)):
            if value is None:
                yield partial(built.exclude_itinerary, i, legs)
            for k in legs:
                aboard[k].append(i)
        for k, lots in aboard.items():
            if sum(lists.lots[i].weight for i in lots) > lists.capacity[k]:
                yield partial(built.exclude_together, [(i, k) for i in lots])
        if self._works and not self._starts(plan):
            rides = [(lots[0], k) for k, lots in aboard.items() if lists.rows[k] in self._works.lost]
            yield partial(built.exclude_together, rides)

    def _starts(self, plan: list[Legs]) -> tuple[float, ...]:
        """The first start that clears the plan's legs, if any; the model's is only as exact as the solver."""
        ridden = {self._lists.rows[k] for legs in plan for k in legs}
        clear = self._works.clear_of(ridden) if self._works else ()
        return (clear[0][0],) if clear else ()
