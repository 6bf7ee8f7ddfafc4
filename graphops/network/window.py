"""`window` on a network: when to close the tracks, and how the cargo travels around the works."""

from typing import Any

from graphops.control import Control
from graphops.network.outcome import Itinerary, ScheduleAnswer
from graphops.network.results import describe, tidy
from graphops.network.window_candidates import candidates, widest
from graphops.network.window_search import OpenPlan, RivalWindow, WindowSearch, window_search
from graphops.schema.network_window import Alternative, Change, NetworkWindow, NetworkWindowResult, Span

_DECOMPOSE_OPTIONS = {"periods", "acceleration", "group_by", "group_size"}


def solve(instance: NetworkWindow, control: Control) -> NetworkWindowResult:
    if instance.solve.method == "milp":
        from graphops.network.stage_milp.scope import check_scope

        check_scope(instance)
    with window_search(instance, candidates(instance), control) as search:
        if instance.solve.method == "auto":
            answer, before = search.best(), None
        else:
            answer, before = _by_the_source(instance, search)
        if answer.itineraries is None:
            return NetworkWindowResult(**describe(instance, answer, None))

        start, end = widest(instance, answer.window[0] if answer.window else 0.0, answer.itineraries)
        closed = instance.closed_legs(start, end)
        keys = describe(instance, answer, search.appraise(answer.itineraries, frozenset(closed)))
        open_plan = search.without_closure(answer.itineraries, before.itineraries if before else None)
        return NetworkWindowResult(
            **keys,
            **_comparison(instance, open_plan, answer.itineraries, keys["objective"]),
            works=instance.added_works,
            closed_sections=instance.closed_sections(),
            window=Span(start=start, end=end),
            closed_legs=[instance.legs[row].id for row in closed],
            alternatives=_alternatives(search.rivals(), instance.window.duration, (start, end)),
        )


def _by_the_source(
    instance: NetworkWindow, search: WindowSearch
) -> tuple[ScheduleAnswer, ScheduleAnswer | None]:
    """The answer, and the method's own plan with no closure if it makes one."""
    from graphops.network import decompose, sequential, stage_milp

    # The source's methods choose the window. Column generation only gives the figures to compare it with.
    search.outline()
    if instance.solve.method == "milp":
        return stage_milp.solve(instance, search.control), None

    def plan(control: Control, closed: frozenset[int]) -> ScheduleAnswer:
        if instance.solve.model_fields_set & _DECOMPOSE_OPTIONS:
            return decompose.solve(instance, control, closed)
        return search.plan(control, closed)

    return sequential.solve(instance, search.control, plan)


def _comparison(
    instance: NetworkWindow, before: OpenPlan, after: list[Itinerary | None], objective: float
) -> dict[str, Any]:
    def ids(rows: Itinerary | None) -> list[str] | None:
        return None if rows is None else [instance.legs[row].id for row in rows]

    return {
        "objective_without_closure": tidy(before.objective),
        "refused_without_closure": before.refused,
        "closure_cost": round(objective - tidy(before.objective), 6) + 0.0,
        "changed_cargo": [
            Change(id=cargo.id, legs_before=ids(old), legs_after=ids(new))
            for cargo, old, new in zip(instance.cargo, before.itineraries, after, strict=True)
            if old != new
        ],
    }


def _alternatives(
    rivals: list[RivalWindow], duration: float, chosen: tuple[float, float]
) -> list[Alternative]:
    return [
        Alternative(
            start=rival.start,
            end=rival.start + duration,
            objective=tidy(rival.objective),
            refused=rival.refused,
            bound=None if rival.bound is None else tidy(rival.bound),
        )
        for rival in rivals
        if not chosen[0] <= rival.start <= chosen[1] - duration + 1e-7
    ]
