"""Solving `route-risk`: the figures of the given speeds, or the speeds of least risk."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from graphops.core.arrays import Indices
from graphops.core.certificate import OPTIMAL_GAP
from graphops.core.control import MORE_TIME, Control
from graphops.kinds.risk.freight import DamageTimeout, Freight
from graphops.kinds.risk.hazards import SectionRuns, hazard_events
from graphops.kinds.risk.journey import Journeys
from graphops.kinds.risk.speeds import SpeedChoice
from graphops.schema.risk.instance import Optimize, RouteRisk
from graphops.schema.risk.result import RouteRiskResult, RunningTimePoint
from graphops.schema.terms import columns_of

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

_NO_CHOICE = "is missing: {} needs the speeds to choose from"


def declines(instance: RouteRisk) -> None:
    """Refuse options that need a choice of speeds without one, and track that the model cannot read."""
    asked = {"a frontier": instance.solve.frontier, "--write-model": instance.model_file}
    for name, wanted in asked.items():
        if wanted and not instance.optimize:
            raise instance.error(("optimize",), _NO_CHOICE.format(name))
    if instance.train:
        # A route too long for this share is too long to solve in time, and solving says so.
        with suppress(DamageTimeout):
            Freight(instance, Control(instance.solve.time_limit / 3)).refuse_unpredictable(*_runs(instance))


def build_model(instance: RouteRisk) -> "ConcreteModel":
    """Build the MILP of the choice of speeds."""
    if not instance.optimize:
        raise instance.error(("optimize",), _NO_CHOICE.format("a MILP"))
    journeys = _journeys(instance, _runs(instance)[0], Control(math.inf))
    return SpeedChoice(journeys, instance.optimize).model(instance.optimize.max_time)


def solve(instance: RouteRisk, control: Control) -> RouteRiskResult:
    """Work out the risk of the journey, at the best speeds if there is a choice."""
    runs, given = _runs(instance)
    before = control.elapsed()
    # Describing the journey and checking it each cost about what its events did, and cannot be cut short.
    share = len(runs) / (len(runs) + 2 * len(given))
    try:
        journeys = _journeys(instance, runs, control.within(share * control.remaining()))
    except DamageTimeout:
        reason = "the damage of derailments was not worked out in time"
        return RouteRiskResult(status="timeout", reason=reason)
    each_run = (control.elapsed() - before) / len(runs) + 2e-5
    describing = control.within(0.95 * control.remaining() - each_run * len(given))
    if instance.optimize:
        # Describing and checking a profile cost some times what its events did, and each other run once more.
        checked = min(len(runs), len(given) * (2 + (instance.solve.frontier or 0)))
        closing = each_run * (8 * len(given) + 6 * checked)
        search = control.within(max(0.95 * control.remaining() - closing, 0.2 * control.remaining()))
        result = _optimise(journeys, instance.optimize, given, search, describing)
    else:
        result = journeys.describe(given, describing)
    return result.model_copy(update={"warnings": [*_blind_to_speed(journeys), *result.warnings]})


def _journeys(route: RouteRisk, runs: SectionRuns, control: Control) -> Journeys:
    freight = Freight(route, control) if route.train else None
    events = hazard_events(route, runs) + (freight.events(runs) if freight else [])
    return Journeys(route, runs, events, freight)


def _blind_to_speed(journeys: Journeys) -> Iterator[str]:
    if not (freight := journeys.freight):
        return
    for cause in journeys.route.causes:
        parts = freight.severity_fit(cause).parts
        if "speed" not in columns_of(term for part in parts for term in part.parsed_terms()):
            yield (
                f'the severity model for "{cause}" has no term in speed, so as many units derail at any '
                "speed; fit it with `family: auto`, or give it such a term"
            )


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


def _optimise(
    journeys: Journeys, optimize: Optimize, given: Indices, control: Control, describing: Control
) -> RouteRiskResult:
    """Choose the speeds within `control`, and build their result within `describing`."""
    route, choice = journeys.route, SpeedChoice(journeys, optimize)
    count = route.solve.frontier or 0
    if route.model_file:
        choice.write_model(optimize.max_time, route.model_file, control)

    def frontier() -> tuple[list[RunningTimePoint], list[str]]:
        points = choice.frontier(count, control) if count else []
        notes = []
        if len(points) < count and control.expired():
            notes.append(f"time ran out after {len(points)} of the {count} frontier points; {MORE_TIME}")
        if wide := [p.gap for p in points if p.gap and p.gap > max(route.solve.gap, OPTIMAL_GAP)]:
            notes.append(f"{len(wide)} frontier point(s) have gaps up to {100 * max(wide):.3g}%; {MORE_TIME}")
        return points, notes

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
    described, best = journeys.describe(answer.profile, describing), answer.point
    proof = {"status": best.status, "objective": best.objective, "bound": best.bound, "gap": best.gap}
    others = {"given": choice.figures(given), "least_time": choice.least_time, "frontier": points}
    return described.model_copy(update={**proof, **others, "warnings": [*described.warnings, *warnings]})
