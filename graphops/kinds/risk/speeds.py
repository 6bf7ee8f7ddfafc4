"""The choice of speeds on a route, and the frontier of risk against running time."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.kinds.risk.journey import Journeys
from graphops.kinds.risk.lagrangian import BoundedSpeeds, SpeedPlan, SpeedStage, plan_of, safest_plan
from graphops.kinds.risk.pareto_dp import least_risk
from graphops.schema.risk.instance import TIME_TOLERANCE, Optimize
from graphops.schema.risk.result import Profile, RunningTimePoint
from graphops.solvers.milp import MilpSettings
from graphops.solvers.milp.export import export_model
from graphops.solvers.workers import run_isolated

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

_SMALL_MODEL = 200
"""A model of so few choices cannot overrun the time limit by much, and needs no process of its own."""
_CERTAIN = 50.0
"""Stands for −ln(1 − ΣP) where ΣP is 1: R1 is then 1 to every digit."""


@dataclass(frozen=True)
class ChosenSpeeds:
    """The best speeds for one running time, as choices, as runs and as figures."""

    plan: SpeedPlan
    profile: Indices
    point: RunningTimePoint


def _whole_model(stages: list[SpeedStage], speeds: list[Floats], slack: float) -> "ConcreteModel":
    from graphops.kinds.risk.milp_model import SpeedModel

    return SpeedModel(stages, speeds, slack).model


class SpeedChoice:
    """The problem of choosing, for each section, one of the runs whose speed `optimize` offers."""

    def __init__(self, journeys: Journeys, optimize: Optimize) -> None:
        self.journeys, self._by_damage = journeys, optimize.minimize == "expected-damage"
        runs = journeys.runs
        sections = journeys.route.sections
        offered = [
            run
            for run in np.lexsort((-runs.speed, runs.section)).tolist()
            if runs.speed[run] in optimize.speeds and sections[runs.section[run]].allows(runs.speed[run])
        ]
        edges = np.searchsorted(runs.section[offered], np.arange(1, len(sections)))
        self._runs = np.split(np.array(offered), edges)
        self._stages = [self._stage(choices) for choices in self._runs]
        self._speeds = [runs.speed[choices] for choices in self._runs]
        self.quickest = plan_of(self._stages, [0] * len(sections))
        self.least_time = float(journeys.time[self._profile(self.quickest)].sum())

    def _stage(self, runs: Indices) -> SpeedStage:
        journeys = self.journeys
        delay = journeys.time[runs] - journeys.time[runs[0]]
        if self._by_damage:
            return SpeedStage(delay, journeys.damage[runs], 1 - journeys.probability[runs])
        # R1 is a knapsack in −ln(1 − ΣP): the same recurrence, with nothing discounted.
        return SpeedStage(delay, np.minimum(0.0 - journeys.log_survival[runs], _CERTAIN), np.ones(len(runs)))

    def _profile(self, plan: SpeedPlan) -> Indices:
        return np.array([runs[choice] for runs, choice in zip(self._runs, plan.choices, strict=True)])

    def can_meet(self, max_time: float | None) -> bool:
        """Tell whether the highest speeds are quick enough."""
        return max_time is None or self.least_time <= max_time * (1 + TIME_TOLERANCE / 4)

    def figures(self, profile: Indices) -> Profile:
        """Work out the risk, the running time and the objective of a profile."""
        probability, damage, time = self.journeys.figures(profile)
        return Profile(
            accident_probability=probability,
            expected_damage=damage,
            running_time=time,
            objective=damage if self._by_damage else probability,
        )

    def model(self, max_time: float | None) -> "ConcreteModel":
        """Build the whole MILP, to be written or given to other solvers."""
        return _whole_model(self._stages, self._speeds, self._slack(max_time))

    def write_model(self, max_time: float | None, path: Path, control: Control) -> None:
        """Write the whole MILP, unless that takes more than half of the time left."""
        problem = self._stages, self._speeds, self._slack(max_time)
        export_model(_whole_model, *problem, path=path, control=control, in_process=self._is_small())

    def _slack(self, max_time: float | None) -> float:
        return np.inf if max_time is None else max_time * (1 + TIME_TOLERANCE / 4) - self.least_time

    def _is_small(self) -> bool:
        return sum(map(len, self._runs)) <= _SMALL_MODEL

    def _search(self, slack: float, tolerance: float, known: SpeedPlan, control: Control) -> BoundedSpeeds:
        options = self.journeys.route.solve
        if options.method == "auto":
            return least_risk(self._stages, slack, tolerance, options.gap, control, known)
        from graphops.kinds.risk.milp_model import solve_speeds

        settings = MilpSettings(solver=options.solver, gap=0.8 * options.gap, seed=options.seed)
        problem = self._stages, self._speeds, slack + tolerance / 2, known, settings
        found = run_isolated(solve_speeds, *problem, control=control, in_process=self._is_small())
        return found or BoundedSpeeds(known, safest_plan(self._stages).risk)

    def best(self, max_time: float | None, control: Control, known: SpeedPlan | None = None) -> ChosenSpeeds:
        """Find the speeds of least risk within a `max_time` that can be met. `known` is a plan within it."""
        if max_time is None:
            max_time = self.least_time + safest_plan(self._stages).delay
        slack, tolerance = max(0.0, max_time - self.least_time), max_time * TIME_TOLERANCE / 2
        found = self._search(slack, tolerance, known or self.quickest, control)
        profile = self._profile(found.plan)
        figures = self.figures(profile)
        bound = found.bound if self._by_damage else float(0.0 - np.expm1(-found.bound))
        # The search sums backwards and the figures forwards, so a closed search may differ in the last digit.
        closed = found.bound == found.plan.risk
        proof = certify(figures.objective, figures.objective if closed else bound)
        point = RunningTimePoint(
            **dict(figures),
            max_time=max_time,
            status=proof.status,
            bound=proof.bound or 0.0,
            gap=proof.gap,
            speeds=self.journeys.runs.speed[profile].tolist(),
        )
        return ChosenSpeeds(found.plan, profile, point)

    def frontier(self, count: int, control: Control) -> list[RunningTimePoint]:
        """Solve at `count` times, from the least to that of the safest speeds; fewer if time runs out."""
        span = safest_plan(self._stages).delay
        times = np.unique(self.least_time + np.linspace(0, span, count))
        points, known = [], self.quickest
        for done, max_time in enumerate(times.tolist()):
            if control.expired():
                break
            control.on_progress(Progress("frontier", done=done, total=len(times)))
            share = min(1.0, 2 / (len(times) - done + 1))
            answer = self.best(max_time, control.within(control.remaining() * share), known)
            points.append(answer.point)
            # A longer time allows every earlier plan, so the risk never rises along the frontier.
            known = answer.plan
        return points
