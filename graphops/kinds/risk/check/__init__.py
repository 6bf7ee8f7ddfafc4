"""The checker of speed profiles. It recomputes the risk, sharing no code with the solver but the schema."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from graphops.errors import did_you_mean
from graphops.kinds.risk.check.breakdown import check_breakdown
from graphops.kinds.risk.check.events import NotCovered, SectionEvents
from graphops.schema.claims import Claims, StatedId, StatedNumber, is_number, read_plan
from graphops.schema.result import Record, Verdict, Violation
from graphops.schema.risk.faults import SUM_TOLERANCE
from graphops.schema.risk.instance import TIME_TOLERANCE, RouteRisk, RouteSection
from graphops.schema.values import SECONDS


class _StatedSpeed(Record):
    id: StatedId
    speed: StatedNumber


class _StatedFrontierSpeeds(Record):
    max_time: StatedNumber
    speeds: list[StatedNumber]


class _StatedSpeeds(Record):
    sections: list[_StatedSpeed]
    frontier: list[_StatedFrontierSpeeds] | None = None


def verify(instance: RouteRisk, result: Mapping[str, Any]) -> Verdict:
    """Hold the speeds against the rules, and every stated figure against the speeds."""
    plan, claims, events = read_plan(_StatedSpeeds, result), Claims(1e-9, 1e-300), SectionEvents(instance)
    speed_of = {row.id: row.speed for row in plan.sections}
    speeds = [speed_of.get(section.id) for section in instance.sections]
    violations = list(_coverage(instance, [row.id for row in plan.sections]))
    violations += _rules(instance, speeds, instance.optimize.max_time if instance.optimize else None)
    figures = _figures(instance, events, speeds, violations)
    claims.compare_all("", result, figures)
    if "expected_damage" in figures:
        check_breakdown(instance, events, [speed or 0.0 for speed in speeds], result, claims)
    if not instance.optimize and (result.get("status") == "optimal" or result.get("objective") is not None):
        claims.refute("an objective or its optimum is stated, but the instance has no optimize")
    claims.proof(result, figures.get("objective"))
    _check_intervals(result, figures, claims)
    if isinstance(given := result.get("given"), Mapping):
        given_speeds = [section.speed for section in instance.sections]
        claims.compare_all("given.", given, _figures(instance, events, given_speeds, []))
    if instance.optimize:
        highest = [max(filter(section.allows, instance.optimize.speeds)) for section in instance.sections]
        claims.compare("least_time", result.get("least_time"), _running_time(instance, highest))
    for index, point in enumerate(plan.frontier or ()):
        _check_point(instance, events, point, result["frontier"][index], f"frontier.{index}: ", claims)
    return claims.verdict(instance.kind, violations, **figures)


def _check_point(
    route: RouteRisk,
    events: SectionEvents,
    point: _StatedFrontierSpeeds,
    stated: Mapping[str, Any],
    within: str,
    claims: Claims,
) -> None:
    if len(point.speeds) != len(route.sections):
        claims.refute(f"{within}there are {len(point.speeds)} speeds for {len(route.sections)} sections")
        return
    broken = list(_rules(route, point.speeds, point.max_time))
    figures = _figures(route, events, point.speeds, broken)
    for violation in broken:
        claims.refute(within + violation.message)
    claims.compare_all(within, stated, figures)
    claims.proof(stated, figures.get("objective"), within=within)


def _check_intervals(result: Mapping[str, Any], figures: Mapping[str, float], claims: Claims) -> None:
    for key in ("expected_damage", "accident_probability"):
        if (interval := result.get(f"{key}_interval")) is None or key not in figures:
            continue
        ends = [end for end in interval if is_number(end)] if isinstance(interval, list) else []
        if len(ends) != 2 or not ends[0] * (1 - 1e-9) <= figures[key] <= ends[1] * (1 + 1e-9):
            claims.refute(f"{key}_interval does not hold the {key} of the speeds, {figures[key]:.12g}")
        claims.cannot_check(f"the width of {key}_interval")


def _broken(rule: str, section: str, message: str) -> Violation:
    return Violation.model_validate({"rule": rule, "section": section, "message": message})


def _coverage(route: RouteRisk, stated: Sequence[str]) -> Iterator[Violation]:
    known, seen = dict.fromkeys(section.id for section in route.sections), set()
    for index, name in enumerate(stated):
        if name not in known:
            hint = did_you_mean(name, known) if index < 100 else ""
            yield _broken("unknown-section", name, f'"{name}" is not a section of the route{hint}')
        elif name in seen:
            yield _broken("one-speed", name, f'section "{name}" is given more than one speed')
        seen.add(name)
    for name in known:
        if name not in seen:
            yield _broken("one-speed", name, f'section "{name}" has no speed')


def _speed_rules(route: RouteRisk, section: RouteSection, speed: float) -> Iterator[Violation]:
    run = f'{speed:g} km/h on section "{section.id}"'
    if speed <= 0:
        yield _broken("min-speed", section.id, f"{run} never gets the train across")
    elif section.min_speed is not None and speed < section.min_speed:
        yield _broken("min-speed", section.id, f"{run} is below its min_speed, {section.min_speed:g}")
    if section.max_speed is not None and speed > section.max_speed:
        yield _broken("max-speed", section.id, f"{run} is above its max_speed, {section.max_speed:g}")
    if route.optimize and speed not in route.optimize.speeds:
        yield _broken("listed-speed", section.id, f"{run} is not in optimize.speeds")


def _running_time(route: RouteRisk, speeds: Sequence[float]) -> float:
    hours = math.fsum(s.length / 1000 / speed for s, speed in zip(route.sections, speeds, strict=True))
    return hours * 3600 / SECONDS[route.time_unit]


def _moving(speeds: Sequence[float | None]) -> list[float]:
    """The speeds, if each section has one that gets the train across; else none."""
    moving = [speed for speed in speeds if speed is not None and speed > 0]
    return moving if len(moving) == len(speeds) else []


def _rules(route: RouteRisk, speeds: Sequence[float | None], limit: float | None) -> Iterator[Violation]:
    for section, speed in zip(route.sections, speeds, strict=True):
        if speed is not None:
            yield from _speed_rules(route, section, speed)
    time, unit = _running_time(route, moving) if (moving := _moving(speeds)) else 0.0, route.time_unit
    if limit is not None and time > limit * (1 + TIME_TOLERANCE):
        message = f"the running time, {time:.10g} {unit}, is above max_time, {limit:.10g} {unit}"
        yield Violation(rule="max-time", message=message)


def _figures(
    route: RouteRisk, events: SectionEvents, stated: Sequence[float | None], violations: list[Violation]
) -> dict[str, float]:
    """Work out the figures backwards, where the solver goes forwards. R1 is R2 with a damage of 1."""
    if not (speeds := _moving(stated)):
        return {}
    figures, found = {"running_time": _running_time(route, speeds)}, []
    accident = damage = 0.0
    for index in reversed(range(len(speeds))):
        name = route.sections[index].id
        run = f'{speeds[index]:g} km/h on section "{name}"'
        try:
            here = events.at(index, speeds[index])
        except NotCovered as reason:
            found.append(_broken("speed-range", name, f"{run} {reason}"))
            continue
        total = math.fsum(event.probability for event in here)
        if total > 1 + SUM_TOLERANCE:
            found.append(_broken("probability-sum", name, f"{run} gives probabilities that sum to {total:g}"))
        total = min(total, 1.0)
        accident = total + (1 - total) * accident
        damage = math.fsum(event.probability * event.damage for event in here) + (1 - total) * damage
    violations += reversed(found)
    if found:
        return figures
    figures |= {"accident_probability": accident, "expected_damage": damage}
    if route.optimize:
        figures["objective"] = damage if route.optimize.minimize == "expected-damage" else accident
    return figures
