"""Lower bounds for the choice of speeds, by putting a price on time.

A plan's risk is V(0), where V(s) = loss(s) + survival(s) × V(s + 1). With a price λ on time, let F(s, v) be
the least of risk + λ × time over the sections before s, given that V(s) = v. Then

    F(0, v) = v        F(s + 1, v) = min over the choices of s of F(s, loss + survival × v) + λ × time

F(s, ·) is a minimum of linear functions, so it is concave, and chords through a grid of v lie below it.
Working on the grid therefore loses a little of the bound, and none of its truth.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphops.core.arrays import Floats
from graphops.core.control import Control

_COARSE_GRID = 24
_MOST_PRICES = 50


@dataclass(frozen=True)
class SpeedStage:
    """The choices for one section, quickest first."""

    delay: Floats
    """Time beyond that of the quickest choice."""
    loss: Floats
    survival: Floats


@dataclass(frozen=True)
class SpeedPlan:
    """One choice for each section, with its V(0) and its time beyond the least."""

    choices: tuple[int, ...]
    risk: float
    delay: float


@dataclass(frozen=True)
class BoundedSpeeds:
    """A plan, and a lower bound on the risk of all plans within the time."""

    plan: SpeedPlan
    bound: float


def plan_of(stages: Sequence[SpeedStage], choices: Sequence[int]) -> SpeedPlan:
    """Add up the risk and delay of these choices."""
    risk = delay = 0.0
    for stage, choice in zip(reversed(stages), reversed(choices), strict=True):
        risk = stage.loss[choice] + stage.survival[choice] * risk
        delay += stage.delay[choice]
    return SpeedPlan(tuple(choices), float(risk), float(delay))


def safest_plan(stages: Sequence[SpeedStage]) -> SpeedPlan:
    """Find the least risk at any running time: V(s) rises with V(s + 1), so each takes its least."""
    risk, choices = 0.0, []
    for stage in reversed(stages):
        risks = stage.loss + stage.survival * risk
        choices.append(int(risks.argmin()))
        risk = risks[choices[-1]]
    return plan_of(stages, choices[::-1])


def value_grids(stages: Sequence[SpeedStage], points: int) -> list[Floats]:
    """Make for each s from 0 to n a grid of up to so many `points` that spans every possible V(s)."""
    low = high = 0.0
    grids: list[Floats] = [np.zeros(1)]
    steps = np.linspace(0, 1, points)[1:-1]
    for stage in reversed(stages):
        low = float((stage.loss + stage.survival * low).min())
        high = float((stage.loss + stage.survival * high).max())
        start = max(low, 1e-15 * high)
        inner = start * (high / start) ** steps if start else np.zeros(0)
        grids.append(np.unique(np.clip(np.concatenate([[low], inner, [high]]), low, high)))
    return grids[::-1]


def grid_points(stages: Sequence[SpeedStage], most: int) -> int:
    """Size the grid by how far F can bend, which is only as far as survival differs between plans."""
    bend = sum(float(np.ptp(stage.survival)) for stage in stages)
    return int(min(most, 2 + 3e4 * np.sqrt(bend), 2 + 1_000_000 / len(stages)))


class TimePriceBound:
    """The function F for one price of time, and the bounds that it gives."""

    def __init__(self, stages: Sequence[SpeedStage], grids: Sequence[Floats], price: float) -> None:
        self.price, self._stages, self._grids = price, stages, grids
        self._values = [grids[0]]
        for index, stage in enumerate(stages):
            before = stage.loss[:, None] + stage.survival[:, None] * grids[index + 1]
            self._values.append((self._least(index, before) + price * stage.delay[:, None]).min(axis=0))

    def _least(self, index: int, risk: Floats) -> Floats:
        return np.interp(risk, self._grids[index], self._values[index])

    def bound(self, index: int, risk: Floats, delay: Floats, slack: float) -> Floats:
        """Bound the plans within `slack` whose sections from `index` on have this risk and delay."""
        rounding = 4e-16 * (len(self._stages) + 2)
        return self._least(index, risk) * (1 - rounding) + self.price * (delay - slack * (1 + rounding))

    def root_bound(self, slack: float) -> float:
        """Bound from below the risk of all plans whose delay is within `slack`."""
        return float(self.bound(len(self._stages), np.zeros(1), np.zeros(1), slack)[0])

    def cheapest_plan(self) -> SpeedPlan:
        """Find the plan of least risk + λ × time, as far as the grid tells."""
        risk, choices = 0.0, []
        for index in reversed(range(len(self._stages))):
            stage = self._stages[index]
            risks = stage.loss + stage.survival * risk
            choices.append(int((self._least(index, risks) + self.price * stage.delay).argmin()))
            risk = risks[choices[-1]]
        return plan_of(self._stages, choices[::-1])


def best_price(
    stages: Sequence[SpeedStage], slack: float, quick: SpeedPlan, slow: SpeedPlan, control: Control
) -> tuple[float, float, SpeedPlan]:
    """Find the price with the highest bound. Also returns that bound, and the best plan met in `slack`.

    `quick` is within the slack and `slow` is not. The price at which they cost the same gives a cheaper
    plan, which takes the place of one of them, until there is none.
    """
    grids = value_grids(stages, grid_points(stages, _COARSE_GRID))
    best, price, bound = quick, 0.0, 0.0
    for _ in range(_MOST_PRICES):
        price = max(0.0, (quick.risk - slow.risk) / (slow.delay - quick.delay))
        if control.expired():
            break
        priced = TimePriceBound(stages, grids, price)
        found, bound = priced.cheapest_plan(), max(bound, priced.root_bound(slack))
        if found.delay <= slack and found.risk < best.risk:
            best = found
        if found.risk + price * found.delay >= (quick.risk + price * quick.delay) * (1 - 1e-12):
            break
        quick, slow = (found, slow) if found.delay <= slack else (quick, found)
    return price, bound, best
