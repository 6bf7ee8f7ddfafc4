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
from graphops.kinds.network.outcome import ScheduleAnswer
from graphops.kinds.network.thesis.journey import LotJourney, plan_cost
from graphops.kinds.network.thesis.services import Legs
from graphops.kinds.network.thesis.stages.model import StageModel
from graphops.kinds.network.windows.candidates import closed_by, starts
from graphops.schema.network.schedule import Network
from graphops.schema.network.window import NetworkWindow
from graphops.solvers.milp import MilpSettings, solve_model

_NO_PLAN = (
    "no plan carries every cargo, and the stage-indexed model refuses none; "
    "auto and --formulation flow refuse as few as they can"
)
_NO_TIME = "the search ended before the solver found a plan; try --formulation flow, or the method auto"


class StageSearch:
    """The model, the best sound plan and the best bound."""

    def __init__(self, instance: Network, control: Control, send: Callable[[ScheduleAnswer], None]) -> None:
        self._instance, self._control, self._send = instance, control, send
        self._built = StageModel(instance)
        self._services = self._built.services
        self._on_works = set(instance.legs_on_works() if isinstance(instance, NetworkWindow) else ())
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
        rows = [self._services.as_rows(legs) for legs in self._plan]
        return ScheduleAnswer(proof.status, rows, proof.bound, window=self._window(self._plan))

    def _raise_bound(self, bound: float | None) -> None:
        if bound is not None and (self._bound is None or bound > self._bound):
            self._bound = max(0.0, bound)
            self._send(self._answer())

    def _keep_if_sound(self) -> None:
        plan = self._built.plan()
        if not any(self._leaks(plan)) and (cost := plan_cost(self._services, plan)) < self._cost:
            self._plan, self._cost = plan, cost
            self._send(self._answer())

    def _leaks(self, plan: list[Legs]) -> Iterator[Callable[[], None]]:
        """For each rule that the plan breaks, what adds a cut against it."""
        services, built = self._services, self._built
        aboard = defaultdict(list)
        for i, (lot, legs) in enumerate(zip(services.lots, plan, strict=True)):
            if math.isinf(LotJourney(services, lot).cost(legs)):
                yield partial(built.exclude_itinerary, i, legs)
            for k in legs:
                aboard[k].append(i)
        for k, lots in aboard.items():
            if sum(services.lots[i].weight for i in lots) > services.capacity[k]:
                yield partial(built.exclude_together, [(i, k) for i in lots])
        if isinstance(self._instance, NetworkWindow) and self._window(plan) is None:
            rides = [(lots[0], k) for k, lots in aboard.items() if services.rows[k] in self._on_works]
            yield partial(built.exclude_together, rides)

    def _window(self, plan: list[Legs]) -> tuple[float, float] | None:
        """The first that clears the plan's legs; the model's own is only as exact as the solver."""
        instance = self._instance
        if not isinstance(instance, NetworkWindow):
            return None
        used = self._on_works.intersection(self._services.rows[k] for legs in plan for k in legs)
        clear = (start for start in starts(instance, used) if not closed_by(instance, used, start))
        return next(((start, start + instance.window.duration) for start in clear), None)
