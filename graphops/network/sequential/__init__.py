"""`--method sequential`: plan, place the window, close its legs, and plan again."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from graphops.control import Control, Progress
from graphops.network import window_candidates
from graphops.network.outcome import Itinerary, ScheduleAnswer
from graphops.network.reference_data.journey import Journey, left_behind
from graphops.network.reference_data.limits import proven
from graphops.network.reference_data.services import Services
from graphops.schema.network_window import NetworkWindow

__all__ = ["solve"]

Planner = Callable[[Control, frozenset[int]], ScheduleAnswer]
"""Schedules the cargo with the legs in these rows closed."""
Plan = list[Itinerary | None]


def solve(instance: NetworkWindow, control: Control, plan: Planner) -> tuple[ScheduleAnswer, ScheduleAnswer]:
    """The answer with the window, and the one with every track open."""
    services, on_works = Services(instance), frozenset(instance.legs_on_works())
    first = plan(control.within(0.45 * control.remaining()), frozenset())
    if first.itineraries is None:
        return first, first
    before = first.itineraries
    ranked, began = _ranking(services), control.elapsed()
    open_rank = ranked(before)
    ranking_seconds = control.elapsed() - began
    exposed = {
        lot: on for lot, legs in enumerate(before) if (on := sorted(on_works.intersection(legs or ())))
    }
    start, warnings = instance.window.earliest, list(first.warnings)
    if exposed or instance.model_file:
        settled = False
        if not control.expired():
            from graphops.network.sequential.placement import place_window

            control.on_progress(Progress("placing the window"))
            start, settled = place_window(instance, exposed, control.within(0.3 * control.remaining()))
        if not settled:
            warnings.append("the search ended before the window was proven to hit the fewest cargo")
    closed = window_candidates.closed_by(instance, on_works, start)
    after, rank = list(before), open_rank
    if hit := [lot for lot, legs in exposed.items() if not closed.isdisjoint(legs)]:
        # Leaving the hit cargo behind is a plan too, and the only one if there is no time for another.
        for lot in hit:
            after[lot] = left_behind(services, services.lots[lot])
        rank = ranked(after)
        # (1.50) binds all cargo here, not only the cargo that was hit.
        second = (
            None if control.expired() else plan(control.within(control.remaining() - ranking_seconds), closed)
        )
        if second is None or second.itineraries is None:
            warnings.append("the search ended before the cargo that the window hits was planned again")
        elif (replanned := ranked(second.itineraries)) <= rank:
            after, rank = second.itineraries, replanned
            warnings += [warning for warning in second.warnings if warning not in warnings]
    # A closure only takes plans away, so the open network's bound holds for every window.
    bound = min(first.bound, rank[1]) if first.bound is not None and rank[0] <= open_rank[0] else None
    best = proven(rank[1], bound) and (rank[0] == 0 or first.status == "optimal")
    window = (start, start + instance.window.duration)
    answer = ScheduleAnswer(
        "optimal" if best else "feasible", after, bound, window=window, warnings=tuple(warnings)
    )
    if rank < open_rank:
        # What runs with the window runs without it, so a closure never seems to pay.
        first = replace(first, status="feasible", itineraries=after, bound=bound)
    return answer, first


def _ranking(services: Services) -> Callable[[Plan], tuple[int, float]]:
    """Refusals, then cost. The plans to compare share most itineraries, so each is priced once."""

    @cache
    def cost(lot: int, rows: Itinerary) -> float:
        return Journey(services, services.lots[lot]).cost(tuple(services.of_row[row] for row in rows))

    def rank(plan: Plan) -> tuple[int, float]:
        return plan.count(None), sum(cost(lot, rows) for lot, rows in enumerate(plan) if rows is not None)

    return rank
