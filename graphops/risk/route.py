"""`risk` for a route: the figures of the given speeds, or the speeds of least risk."""

import numpy as np

from graphops.arrays import Indices
from graphops.control import Control
from graphops.risk.freight import DamageTimeout, Freight
from graphops.risk.hazards import SectionRuns, hazard_events
from graphops.risk.journey import Journeys
from graphops.risk.speeds import SpeedChoice
from graphops.schema.route import Optimize
from graphops.schema.route_risk import RouteRisk
from graphops.schema.route_risk_result import RouteRiskResult, RunningTimePoint


def declines(instance: RouteRisk) -> None:
    """Refuse options that need a choice of speeds, where there is none."""
    if instance.solve.frontier and not instance.optimize:
        raise instance.error(("optimize",), "is missing: a frontier needs the speeds to choose from")


def solve(instance: RouteRisk, control: Control) -> RouteRiskResult:
    """The risk of the journey, at the best speeds if there is a choice."""
    runs, given = _runs(instance)
    freight = Freight(instance, control) if instance.train else None
    before = control.elapsed()
    try:
        events = hazard_events(instance, runs) + (freight.events(runs) if freight else [])
    except DamageTimeout:
        return RouteRiskResult(
            status="timeout", reason="the damage of derailments was not worked out in time"
        )
    journeys = Journeys(instance, runs, events, freight)
    if not instance.optimize:
        return RouteRiskResult(status="ok", **journeys.describe(given))
    # Describing and checking the chosen profile cost a few times what the events of one profile did.
    closing = (5 * (control.elapsed() - before) / len(runs) + 2e-4) * len(given)
    search = control.within(0.95 * control.remaining() - closing)
    return _optimise(journeys, instance.optimize, given, search)


def _runs(route: RouteRisk) -> tuple[SectionRuns, Indices]:
    """Each section at its given speed and at those on offer; and the runs of the given profile."""
    offered = route.optimize.speeds if route.optimize else ()
    speeds: list[float] = []
    sections, given = [], []
    for index, section in enumerate(route.sections):
        given.append(len(speeds))
        for speed in dict.fromkeys([section.speed, *filter(section.allows, offered)]):
            sections.append(index)
            speeds.append(speed)
    return SectionRuns(np.array(sections), np.array(speeds, dtype=float)), np.array(given)


def _optimise(journeys: Journeys, optimize: Optimize, given: Indices, control: Control) -> RouteRiskResult:
    route, choice = journeys.route, SpeedChoice(journeys, optimize)
    count = route.solve.frontier or 0

    def frontier() -> tuple[list[RunningTimePoint], list[str]]:
        points = choice.frontier(count, control) if count else []
        short = len(points) < count and control.expired()
        return points, [f"time ran out after {len(points)} of the {count} frontier points"] if short else []

    if not choice.can_meet(optimize.max_time):
        points, warnings = frontier()
        unit = route.time_unit
        return RouteRiskResult(
            status="infeasible",
            reason=f"no speeds meet max_time, {optimize.max_time:.12g} {unit}: the least possible time is "
            f"{choice.least_time:.12g} {unit}, at the highest speed allowed on every section",
            given=choice.figures(given),
            least_time=choice.least_time,
            frontier=points,
            warnings=warnings,
        )
    answer = choice.best(optimize.max_time, control.within(control.remaining() * (0.5 if count else 1)))
    points, warnings = frontier()
    described = journeys.describe(answer.profile)
    described["warnings"] += warnings
    return RouteRiskResult(
        status=answer.point.status,
        objective=answer.point.objective,
        bound=answer.point.bound,
        gap=answer.point.gap,
        given=choice.figures(given),
        least_time=choice.least_time,
        frontier=points,
        **described,
    )
