"""`--method sequential`: plan, place the window, close its legs, and plan again."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.kinds.network.outcome import Itinerary, ScheduleAnswer
from graphops.kinds.network.replanning import Situation
from graphops.kinds.network.shortfall import ShortfallSteps
from graphops.kinds.network.windows import candidates as window_candidates
from graphops.schema.network.window import NetworkWindow

__all__ = ["solve"]

PlanWithClosure = Callable[[Control, frozenset[int]], ScheduleAnswer]
"""Schedules the cargo with the legs in these rows closed."""
Plan = list[Itinerary | None]


def solve(
    instance: NetworkWindow, control: Control, plan: PlanWithClosure
) -> tuple[ScheduleAnswer, ScheduleAnswer]:
    """The answer with the window, and the one with every track open."""
    situation, on_works = Situation(instance), frozenset(instance.legs_on_works())
    first = plan(control.within(0.45 * control.remaining()), frozenset())
    if first.itineraries is None:
        return first, first
    before = first.itineraries
    ranked, began = _ranking(situation), control.elapsed()
    open_rank = ranked(before)
    ranking_seconds = control.elapsed() - began
    exposed = {
        lot: on for lot, legs in enumerate(before) if (on := sorted(on_works.intersection(legs or ())))
    }
    start, warnings = instance.window.earliest, list(first.warnings)
    if exposed or instance.model_file:
        settled = False
        if not control.expired():
            from graphops.kinds.network.thesis.sequential.placement import place_window

            control.on_progress(Progress("placing the window"))
            start, settled = place_window(instance, exposed, control.within(0.3 * control.remaining()))
        if not settled:
            warnings.append("the search ended before the window was proven to hit the fewest cargo")
    closed = window_candidates.closed_by(instance, on_works, start)
    after, rank = list(before), open_rank
    if hit := [lot for lot, legs in exposed.items() if not closed.isdisjoint(legs)]:
        # Leaving the hit cargo behind is a plan too, and the only one if there is no time for another.
        for lot in hit:
            after[lot] = None if situation.assess(lot, ()) is None else ()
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
    least = open_rank[0] if first.status == "optimal" else first.shortfall_bound or 0.0
    proven = ShortfallSteps(situation.lots).reaches(least, rank[0])
    proof = certify(rank[1], first.bound if rank[0] <= open_rank[0] else None, rank_proven=proven)
    answer = ScheduleAnswer(
        proof.status,
        after,
        proof.bound,
        window=(start, start + instance.window.duration),
        warnings=tuple(warnings),
        refused_bound=first.refused_bound,
        shortfall_bound=least,
    )
    if rank < open_rank:
        # What runs with the window runs without it, so a closure never seems to pay.
        first = replace(first, status="feasible", itineraries=after, bound=proof.bound)
    return answer, first


def _ranking(situation: Situation) -> Callable[[Plan], tuple[float, float]]:
    """Shortfall, then cost. The plans to compare share most itineraries, so each is priced once."""
    value = cache(situation.value)

    def rank(plan: Plan) -> tuple[float, float]:
        refusals = (lot.refusal for lot, rows in zip(situation.lots, plan, strict=True) if rows is None)
        costs = (value(lot, rows).cost for lot, rows in enumerate(plan) if rows is not None)
        return math.fsum(refusals), math.fsum(costs)

    return rank
