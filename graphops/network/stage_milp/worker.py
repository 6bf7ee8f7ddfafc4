"""Builds and solves the stage-indexed model in a worker, and lets through only plans that hold exactly.

A binary may be a millionth off, which a big M turns into time. So each solution is rounded and tested,
and one that leaks is cut out of the model.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from graphops.errors import SolverError
from graphops.isolation import Send
from graphops.milp import Settings, solve_model
from graphops.network import window_candidates
from graphops.network.outcome import Itinerary
from graphops.network.reference_data.limits import until
from graphops.schema.network_window import NetworkWindow
from graphops.schema.schedule import Network

if TYPE_CHECKING:
    from graphops.network.reference_data.services import Legs
    from graphops.network.stage_milp.model import StageModel


@dataclass(frozen=True)
class StageProgress:
    """All that is known so far."""

    built: bool = False
    infeasible: bool = False
    itineraries: list[Itinerary | None] | None = None
    window: tuple[float, float] | None = None
    objective: float | None = None
    bound: float | None = None


def _build(instance: Network) -> StageModel:
    from graphops.milp.export import write_model
    from graphops.network.stage_milp.model import StageModel

    built = StageModel(instance)
    if instance.model_file:
        write_model(built.model, instance.model_file)
    return built


def build_and_write(_: Send, instance: Network) -> None:
    _build(instance)


def build_and_solve(send: Send, instance: Network, deadline: float) -> StageProgress:
    search = _StageSearch(instance, _build(instance), send)
    send(search.found)
    options, control = instance.solve, until(deadline)
    settings = Settings(
        options.solver,
        options.gap,
        options.seed,
        on_solution=lambda _: search.keep_if_sound(),
        on_bound=search.raise_bound,
    )
    while True:
        outcome = solve_model(search.built.model, control, settings)
        if outcome.status == "infeasible" and search.found.objective is None:
            return StageProgress(built=True, infeasible=True)
        if outcome.status == "unbounded":
            raise SolverError("the solver calls the model unbounded, though no cost is negative")
        search.raise_bound(outcome.bound)
        if not outcome.solved:
            return search.found
        search.keep_if_sound()
        cuts = list(search.leaks(search.built.plan()))
        if not cuts or control.expired():
            return search.found
        for cut in cuts:
            cut()


class _StageSearch:
    def __init__(self, instance: Network, built: StageModel, send: Send) -> None:
        self.instance, self.built, self.services, self._send = instance, built, built.services, send
        self.found = StageProgress(built=True)
        self._on_works = set(instance.legs_on_works() if isinstance(instance, NetworkWindow) else ())

    def raise_bound(self, bound: float | None) -> None:
        if bound is not None and (self.found.bound is None or bound > self.found.bound):
            self._tell(replace(self.found, bound=max(0.0, bound)))

    def keep_if_sound(self) -> None:
        from graphops.network.reference_data.journey import plan_cost

        plan = self.built.plan()
        if any(self.leaks(plan)):
            return
        cost = plan_cost(self.services, plan)
        if self.found.objective is None or cost < self.found.objective:
            rows = [self.services.as_rows(legs) for legs in plan]
            self._tell(replace(self.found, itineraries=rows, window=self._window(plan), objective=cost))

    def leaks(self, plan: list[Legs]) -> Iterator[Callable[[], None]]:
        """For each rule that the plan breaks, what adds a cut against it."""
        from graphops.network.reference_data.journey import Journey

        services, built = self.services, self.built
        aboard = defaultdict(list)
        for i, (lot, legs) in enumerate(zip(services.lots, plan, strict=True)):
            if math.isinf(Journey(services, lot).cost(legs)):
                yield partial(built.exclude_itinerary, i, legs)
            for k in legs:
                aboard[k].append(i)
        for k, lots in aboard.items():
            if sum(services.lots[i].weight for i in lots) > services.capacity[k]:
                yield partial(built.exclude_together, [(i, k) for i in lots])
        if isinstance(self.instance, NetworkWindow) and self._window(plan) is None:
            rides = [(lots[0], k) for k, lots in aboard.items() if services.rows[k] in self._on_works]
            yield partial(built.exclude_together, rides)

    def _window(self, plan: list[Legs]) -> tuple[float, float] | None:
        """The first that clears the plan's legs; the model's own is only as exact as the solver."""
        instance = self.instance
        if not isinstance(instance, NetworkWindow):
            return None
        used = self._on_works.intersection(self.services.rows[k] for legs in plan for k in legs)
        clear = (
            start
            for start in window_candidates.starts(instance, used)
            if not window_candidates.closed_by(instance, used, start)
        )
        return next(((start, start + instance.window.duration) for start in clear), None)

    def _tell(self, found: StageProgress) -> None:
        self.found = found
        self._send(found)
