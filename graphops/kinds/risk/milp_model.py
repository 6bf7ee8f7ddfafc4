"""The choice of speeds as a Pyomo model.

R1 is a multiple-choice knapsack. In R2 a section's loss counts only if the train gets there, which is a
product of earlier choices. It is made linear, and exactly so, by `ended[s, v]`: the probability that the
journey has ended before section s if s is run at v, and 0 otherwise. Each is in units of the most that it
can be, since a solver's tolerances would swallow probabilities of 1e-9.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from graphops.core.arrays import Floats
from graphops.core.control import Control
from graphops.kinds.risk.lagrangian import BoundedSpeeds, SpeedPlan, SpeedStage, plan_of, safest_plan
from graphops.solvers.milp import MilpOutcome, MilpSettings, solve_model

_ROW_ERROR = 1e-8
"""By this share of its unit a solver may misjudge `ended`, having dropped the smallest coefficients."""


class SpeedModel:
    """The MILP, in which `run_at[s, v]` is 1 if section s, numbered from 1, is run at v km/h.

    `slack` is the time allowed beyond the least. Choices that alone risk more than `ceiling` are left out.
    """

    def __init__(
        self, stages: Sequence[SpeedStage], speeds: Sequence[Floats], slack: float, ceiling: float = math.inf
    ) -> None:
        self._stages = stages
        least_reach = np.cumprod([1.0, *(stage.survival.min() for stage in stages)])[:-1]
        self._most_ended = 1 - least_reach
        self._open = [
            np.flatnonzero(stage.loss * reach <= ceiling).tolist()
            for stage, reach in zip(stages, least_reach, strict=True)
        ]
        self._keys = [{c: (s + 1, f"{speeds[s][c]:.15g}") for c in own} for s, own in enumerate(self._open)]
        losses = np.array([stage.loss[own].max() for stage, own in zip(stages, self._open, strict=True)])
        power = min(300, max(0, 4 - math.ceil(math.log10(losses.max())))) if losses.any() else 0
        self.scale, self.error = 10.0**power, _ROW_ERROR * float(self._most_ended @ losses)

        self.model = model = pyo.ConcreteModel("route_risk")
        model.run_at = pyo.Var([key for keys in self._keys for key in keys.values()], domain=pyo.Binary)
        model.one_speed = pyo.Constraint(
            range(1, len(stages) + 1), rule=lambda _, s: self._sum(model.run_at, s - 1, 1.0) == 1
        )
        delay = pyo.quicksum(self._sum(model.run_at, s, stage.delay) for s, stage in enumerate(stages))
        if slack < sum(stage.delay.max() for stage in stages):
            model.max_time = pyo.Constraint(expr=delay <= slack)
        model.over_time = pyo.ConstraintList()
        risk = pyo.quicksum(self._sum(model.run_at, s, self.scale * st.loss) for s, st in enumerate(stages))
        model.add_component(f"risk_times_1e{power}", pyo.Objective(expr=risk - self._add_endings()))

    def _sum(self, variable: pyo.Var, section: int, weights: Floats | float) -> pyo.Expression:
        by_choice = np.broadcast_to(weights, len(self._stages[section].loss)).tolist()
        return pyo.quicksum(by_choice[choice] * variable[key] for choice, key in self._keys[section].items())

    def _add_endings(self) -> pyo.Expression:
        """Add `ended`, and return the loss that is spared because the journey has ended before it."""
        model, stages, unit = self.model, self._stages, self._most_ended
        sections = np.flatnonzero(unit).tolist()
        model.ended = pyo.Var([key for s in sections for key in self._keys[s].values()], bounds=(0, 1))
        model.ended_only_at_chosen_speed = pyo.Constraint(
            model.ended.index_set(), rule=lambda _, *key: model.ended[key] <= model.run_at[key]
        )

        def carried(_: pyo.ConcreteModel, number: int) -> pyo.Expression:
            s, before = number - 1, stages[number - 2]
            ended = self._sum(model.run_at, s - 1, (1 - before.survival) / unit[s])
            if unit[s - 1]:
                ended += self._sum(model.ended, s - 1, before.survival * unit[s - 1] / unit[s])
            return self._sum(model.ended, s, 1.0) == ended

        model.an_event_ends_the_journey = pyo.Constraint([s + 1 for s in sections], rule=carried)
        return pyo.quicksum(
            self._sum(model.ended, s, self.scale * unit[s] * stages[s].loss) for s in sections
        )

    @property
    def size(self) -> int:
        """The number of choices left in."""
        return sum(map(len, self._open))

    def plan(self) -> SpeedPlan:
        """Read the plan that the variables hold."""
        run_at = self.model.run_at
        return plan_of(self._stages, [max(k, key=lambda c: run_at[k[c]].value or 0) for k in self._keys])

    def forbid(self, plan: SpeedPlan) -> None:
        """Cut off a plan that only a solver's tolerance lets within the time."""
        taken = [self.model.run_at[keys[c]] for keys, c in zip(self._keys, plan.choices, strict=True)]
        self.model.over_time.add(pyo.quicksum(taken) <= len(taken) - 1)


def solve_speeds(
    send: Callable[[BoundedSpeeds], None],
    control: Control,
    stages: Sequence[SpeedStage],
    speeds: Sequence[Floats],
    slack: float,
    known: SpeedPlan,
    settings: MilpSettings,
) -> BoundedSpeeds:
    """Solve the MILP, as a worker's job that gives each better plan to `send`.

    `speeds` names each stage's choices, `slack` is the delay allowed, and `known` is a plan within it.
    """
    best = BoundedSpeeds(known, safest_plan(stages).risk)

    def built() -> SpeedModel:
        return SpeedModel(stages, speeds, slack, best.plan.risk * (1 + 1e-9))

    def offer(_: MilpOutcome) -> None:
        nonlocal best
        if (plan := current.plan()).delay <= slack and plan.risk < best.plan.risk:
            send(best := replace(best, plan=plan))

    current = built()
    while not control.expired():
        outcome = solve_model(current.model, control, replace(settings, on_solution=offer))
        if not outcome.solved:
            break
        offer(outcome)
        proven = -math.inf if outcome.bound is None else outcome.bound / current.scale - current.error
        if current.plan().delay > slack:
            current.forbid(current.plan())
        elif current.error > 0.1 * settings.gap * best.plan.risk and (smaller := built()).size < current.size:
            # Losses that dwarf this plan's cost the bound its digits, and can now be left out.
            current = smaller
        else:
            return replace(best, bound=max(best.bound, proven))
        send(best := replace(best, bound=max(best.bound, proven)))
    return best
