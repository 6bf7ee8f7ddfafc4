"""The checker of speed profiles. It recomputes the risk, sharing no code with the solver but the schema."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from graphops.errors import InputError, Problem, did_you_mean
from graphops.risk.rules.events import NotCovered, SectionEvents
from graphops.schema.result import Verdict, Violation
from graphops.schema.route import SUM_TOLERANCE, TIME_TOLERANCE, RouteSection
from graphops.schema.route_risk import RouteRisk
from graphops.schema.values import SECONDS

_AGREEMENT = 1e-9


def verify(instance: RouteRisk, result: Mapping[str, Any]) -> Verdict:
    stated = _read_speeds(result)
    violations = list(_coverage(instance, stated))
    speed_of = dict(stated)
    for section in instance.sections:
        if section.id in speed_of:
            violations += _speed_rules(instance, section, speed_of[section.id])
    figures: dict[str, float] = {}
    if all(speed_of.get(section.id, 0) > 0 for section in instance.sections):
        speeds = [speed_of[section.id] for section in instance.sections]
        hours = math.fsum(s.length / 1000 / speed for s, speed in zip(instance.sections, speeds, strict=True))
        figures["running_time"] = hours * 3600 / SECONDS[instance.time_unit]
        violations += _time_rule(instance, figures["running_time"])
        figures |= _risk(instance, speeds, violations)
    differences = [
        f"{name} is stated as {result[name]!r}, but the speeds give {value!r}"
        for name, value in figures.items()
        if result.get(name) is not None
        and not math.isclose(_number(result[name]), value, rel_tol=_AGREEMENT, abs_tol=1e-300)
    ]
    return Verdict.model_validate(
        {"kind": instance.kind, "violations": violations, "differences": differences, **figures}
    )


def _number(value: Any) -> float:
    """NaN for anything but a finite number."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
    return float(value) if is_number else math.nan


def _read_speeds(result: Mapping[str, Any]) -> list[tuple[str, float]]:
    rows = result.get("sections")
    if not isinstance(rows, list | tuple):
        raise InputError(Problem("expected a list of sections, each with id and speed", column="sections"))
    stated, problems = [], []
    for index, row in enumerate(rows):
        name = row.get("id") if isinstance(row, Mapping) else None
        if isinstance(name, bool) or not isinstance(name, str | int):
            problems.append(Problem("expected a mapping with id and speed", column=f"sections.{index}"))
        elif math.isnan(speed := _number(row.get("speed"))):
            message = f'{row.get("speed")!r} on section "{name}" is not a speed; expected a number of km/h'
            problems.append(Problem(message, column=f"sections.{index}.speed"))
        else:
            stated.append((str(name), speed))
    if problems:
        raise InputError(problems)
    return stated


def _broken(rule: str, section: str, message: str) -> Violation:
    return Violation.model_validate({"rule": rule, "section": section, "message": message})


def _coverage(route: RouteRisk, stated: Sequence[tuple[str, float]]) -> Iterator[Violation]:
    known, seen = dict.fromkeys(section.id for section in route.sections), set()
    for index, (name, _) in enumerate(stated):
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


def _time_rule(route: RouteRisk, running_time: float) -> Iterator[Violation]:
    limit, unit = route.optimize.max_time if route.optimize else None, route.time_unit
    if limit is not None and running_time > limit * (1 + TIME_TOLERANCE):
        message = f"the running time, {running_time:.10g} {unit}, is above max_time, {limit:.10g} {unit}"
        yield Violation(rule="max-time", message=message)


def _risk(route: RouteRisk, speeds: Sequence[float], violations: list[Violation]) -> dict[str, float]:
    """Backwards from the end, where the solver goes forwards: R1 is R2 with a damage of 1."""
    events, found = SectionEvents(route), []
    accident = damage = 0.0
    for index in reversed(range(len(speeds))):
        name = route.sections[index].id
        run = f'{speeds[index]:g} km/h on section "{name}"'
        try:
            here = events.at(index, speeds[index])
        except NotCovered as reason:
            found.append(_broken("speed-range", name, f"{run} {reason}"))
            continue
        total = math.fsum(probability for probability, _ in here)
        if total > 1 + SUM_TOLERANCE:
            found.append(_broken("probability-sum", name, f"{run} gives probabilities that sum to {total:g}"))
        total = min(total, 1.0)
        accident = total + (1 - total) * accident
        damage = math.fsum(probability * mean for probability, mean in here) + (1 - total) * damage
    violations += reversed(found)
    if found:
        return {}
    figures = {"accident_probability": accident, "expected_damage": damage}
    if route.optimize:
        figures["objective"] = damage if route.optimize.minimize == "expected-damage" else accident
    return figures
