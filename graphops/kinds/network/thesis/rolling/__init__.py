"""`--method decompose`: the source's rolling algorithm."""

from collections.abc import Iterable

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.kinds.network.outcome import ScheduleAnswer
from graphops.kinds.network.thesis.journey import LotJourney, left_behind
from graphops.kinds.network.thesis.rolling.rolling import RollingStep, roll
from graphops.kinds.network.thesis.services import Services
from graphops.schema.network.schedule import Network
from graphops.solvers.workers import stream_isolated

__all__ = ["solve"]


def solve(instance: Network, control: Control, closed: frozenset[int] = frozenset()) -> ScheduleAnswer:
    """Plan group by group. `closed` holds the rows of legs that cannot be ridden."""
    services = Services(instance)
    return gather(services, stream_isolated(roll, services, instance.solve, closed, control=control), control)


def gather(services: Services, steps: Iterable[RollingStep], control: Control) -> ScheduleAnswer:
    """Follow the steps, so that there is a whole plan wherever they stop."""
    lots = services.lots
    unplaced = [left_behind(services, lot) for lot in lots]
    plan = list(unplaced)
    costs = [
        0.0 if legs is None else LotJourney(services, lot).waiting()
        for lot, legs in zip(lots, plan, strict=True)
    ]
    last = RollingStep()
    for last in steps:
        for row, placed in last.placed.items():
            plan[row] = legs = unplaced[row] if placed is None else placed
            costs[row] = 0.0 if legs is None else LotJourney(services, lots[row]).cost(legs)
        control.on_progress(Progress("placing groups", done=last.done, total=len(lots)))
    objective = sum(costs)
    proof = certify(objective, 0.0 if objective == 0 and None not in plan else last.bound)
    control.on_progress(Progress("placing groups", objective, proof.bound, last.done, len(lots)))
    warnings = []
    if last.done < len(lots):
        unfinished = f"{len(lots) - last.done:,} of {len(lots):,} cargo"
        warnings.append(
            f"the search ended before {unfinished} were settled; any not placed wait, or are refused"
        )
    elif last.cut_short:
        warnings.append("the time limit left some groups with a plan that is not proven their best")
    rows = [services.as_rows(legs) for legs in plan]
    return ScheduleAnswer(proof.status, rows, proof.bound, warnings=tuple(warnings))
