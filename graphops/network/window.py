"""`window` on a network: when to close the tracks, and how the cargo travels around the works."""

from typing import Any

from graphops.control import Control
from graphops.network.candidates import Candidate, Works
from graphops.network.engine.depot import Depot
from graphops.network.engine.warming import warm_up
from graphops.network.outcome import Answer, Itinerary
from graphops.network.results import Account, describe, search_time, tidy
from graphops.network.schedule import before_pricing, capacity_prices, first_plan, improve, write_choice
from graphops.network.survey import Survey
from graphops.schema.network_window import Alternative, Change, NetworkWindow, NetworkWindowResult, Span

_DECOMPOSE_OPTIONS = {"periods", "acceleration", "group_by", "group_size"}


def solve(instance: NetworkWindow, control: Control) -> NetworkWindowResult:
    if instance.solve.method == "milp":
        from graphops.network.stages.scope import check_scope

        check_scope(instance)
    control = warm_up(control)
    with Depot(instance) as depot:
        works, whole = Works(instance), search_time(instance, control)
        search = before_pricing(whole)
        survey = Survey(depot, works.candidates(), search)
        fewest = before = None
        if instance.solve.method == "auto":
            survey.prepare(search, search.remaining() / 3)
            survey.sketch(search)
            survey.search(search.within(0.97 * search.remaining()))
            survey.polish(search)
            survey.share()
            best, answer, fewest = survey.answer()
            start = best.start
            if instance.model_file:
                write_choice(survey.planners[best], instance.model_file)
        else:
            # The source's methods choose the window. The engine only gives the figures to compare it with.
            survey.prepare(search, search.remaining() / 10)
            survey.sketch(search.within(search.remaining() / 20))
            survey.polish(search.within(search.remaining() / 20))
            answer, before = _by_the_source(depot, instance, survey, search)
            start = answer.window[0] if answer.window else 0.0
        if answer.itineraries is None:
            return NetworkWindowResult(**describe(depot, depot.timetable.capacity, answer, control))

        start, end = works.widest(start, answer.itineraries)
        closed = works.closed(start, end)
        capacity = depot.capacity_without(frozenset(closed))
        keys = describe(
            depot, capacity, answer, control, capacity_prices(depot, capacity, answer, whole), fewest
        )
        return NetworkWindowResult(
            **keys,
            **_comparison(survey, before, answer.itineraries, keys["objective"]),
            window=Span(start=start, end=end),
            closed_legs=[instance.legs[row].id for row in closed],
            alternatives=_alternatives(survey, works, (start, end)),
        )


def _by_the_source(
    depot: Depot, instance: NetworkWindow, survey: Survey, control: Control
) -> tuple[Answer, Answer | None]:
    """The answer, and the method's own plan with no closure if it makes one."""
    from graphops.network import decompose, sequential, stages

    if instance.solve.method == "milp":
        return stages.solve(instance, control), None

    def plan(control: Control, closed: frozenset[int]) -> Answer:
        if instance.solve.model_fields_set & _DECOMPOSE_OPTIONS:
            return decompose.solve(instance, control, closed)
        planner = (
            first_plan(depot, depot.capacity_without(closed), control, survey.open) if closed else survey.open
        )
        improve(planner, control)
        return planner.answer()

    return sequential.solve(instance, control, plan)


def _comparison(
    survey: Survey, before: Answer | None, after: list[Itinerary | None], objective: float
) -> dict[str, Any]:
    depot, instance = survey.depot, survey.depot.timetable.instance
    if before and before.itineraries is not None:
        survey.open.start_over(Account(depot, before.itineraries).plan)
    # A plan with the window is a plan without it too, so only what the closure forces counts as a change.
    survey.open.adopt(Account(depot, after).plan)
    refused, cost = survey.open.value()

    def ids(rows: Itinerary | None) -> list[str] | None:
        return None if rows is None else [instance.legs[row].id for row in rows]

    pairs = zip(instance.cargo, survey.open.answer().itineraries or [], after, strict=True)
    return {
        "objective_without_closure": tidy(cost),
        "refused_without_closure": refused,
        "closure_cost": round(objective - tidy(cost), 6) + 0.0,
        "changed_cargo": [
            Change(id=cargo.id, legs_before=ids(old), legs_after=ids(new))
            for cargo, old, new in pairs
            if old != new
        ],
    }


def _alternatives(survey: Survey, works: Works, chosen: tuple[float, float]) -> list[Alternative]:
    duration = works.instance.window.duration

    def elsewhere(candidate: Candidate) -> bool:
        return not chosen[0] <= candidate.start <= chosen[1] - duration + 1e-7

    alternatives = []
    for candidate in filter(elsewhere, survey.ranked()):
        planner = survey.planners[candidate]
        refused, cost = planner.value()
        start, end, bound = candidate.start, candidate.start + duration, min(planner.bound(refused), cost)
        alternatives.append(
            Alternative(start=start, end=end, objective=tidy(cost), refused=refused, bound=tidy(bound))
        )
    return alternatives
