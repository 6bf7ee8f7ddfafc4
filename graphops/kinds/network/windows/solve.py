"""`window` on a network: when to close the tracks, and how the cargo travels around the works."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from graphops.core.control import Control
from graphops.core.wording import tidy
from graphops.kinds.network import methods
from graphops.kinds.network.answer import Appraisal, ScheduleAnswer
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.column_generation.search import run_every_kernel
from graphops.kinds.network.lines.doubts import doubt_warnings
from graphops.kinds.network.model import NetworkModel
from graphops.kinds.network.model.parts import with_parts_together
from graphops.kinds.network.results import schedule_result
from graphops.kinds.network.thesis import sequential
from graphops.kinds.network.thesis.rolling.solve import solve_rolling
from graphops.kinds.network.windows.candidates import widest
from graphops.kinds.network.windows.effects import changed_cargo, trains_hit
from graphops.kinds.network.windows.search import RivalWindow, WindowSearch
from graphops.schema.network.result import ScheduleResult
from graphops.schema.network.window import Alternative, NetworkWindow, NetworkWindowResult, Span
from graphops.solvers.kernels import warm_up


def solve(instance: NetworkWindow, control: Control) -> NetworkWindowResult:
    """The best window found and its plan, beside the plan with no closure."""
    network = NetworkModel(instance)
    control = warm_up(control, run_every_kernel)
    with SolveContext(network) as context:
        search = WindowSearch(instance, context, control)
        if instance.solve.method == "auto":
            answer, own = search.best(), None
        else:
            answer, own = _by_another_method(instance, search)
        if answer.itineraries is None:
            return NetworkWindowResult(
                **_schedule_keys(schedule_result(network, answer, None)), works=instance.added_works
            )
        plan = with_parts_together(network, answer.itineraries)
        answer = replace(answer, itineraries=plan)
        start, end = widest(instance, answer.window[0] if answer.window else 0.0, plan)
        closed = instance.closed_legs(start, end)
        appraisal = search.appraise(plan, frozenset(closed))
        open_plan = search.without_closure(plan, own.itineraries if own else None)
        rivals = search.rivals()
    after = schedule_result(network, answer, appraisal)
    before = schedule_result(network, ScheduleAnswer("feasible", open_plan), Appraisal({}, {}))
    return NetworkWindowResult(
        **_schedule_keys(after, doubt_warnings(instance, instance.closed_sections(), start, end)),
        works=instance.added_works,
        window=Span(start=start, end=end),
        closed_sections=instance.closed_sections(),
        closed_legs=[instance.legs[row].id for row in closed],
        trains_hit=trains_hit(instance, closed, open_plan),
        objective_without_closure=before.objective,
        refused_without_closure=before.refused,
        shortfall_without_closure=before.shortfall,
        late_without_closure=before.late,
        closure_cost=round((after.objective or 0.0) - (before.objective or 0.0), 6) + 0.0,
        changed_cargo=changed_cargo(before, after),
        alternatives=_alternatives(rivals, instance.window.duration, (start, end)),
    )


def _schedule_keys(plan: ScheduleResult, warnings: Sequence[str] = ()) -> dict[str, Any]:
    return dict(plan) | {"kind": "network-window", "warnings": [*warnings, *plan.warnings]}


def _by_another_method(
    instance: NetworkWindow, search: WindowSearch
) -> tuple[ScheduleAnswer, ScheduleAnswer | None]:
    """The answer, and the method's own plan with no closure if it makes one."""
    # The method chooses the window. Column generation only gives the figures to compare it with.
    search.outline()
    network = search.context.network
    if instance.solve.method == "milp":
        return methods.solve(network, search.control), None

    def plan(control: Control, closed: frozenset[int]) -> ScheduleAnswer:
        if methods.uses_rolling(instance):
            return solve_rolling(network, control, closed)
        return search.plan(control, closed)

    return sequential.solve(instance, search.control, plan)


def _alternatives(
    rivals: list[RivalWindow], duration: float, chosen: tuple[float, float]
) -> list[Alternative]:
    return [
        Alternative(
            start=rival.start,
            end=rival.start + duration,
            objective=tidy(rival.objective),
            refused=rival.refused,
            shortfall=tidy(rival.shortfall),
            bound=None if rival.bound is None else tidy(rival.bound),
        )
        for rival in rivals
        if not chosen[0] <= rival.start <= chosen[1] - duration + 1e-7
    ]
