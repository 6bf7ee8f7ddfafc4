"""The cross-checks of a route: all that can be refused before any risk is worked out."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

from graphops.errors import SHOWN_PROBLEMS, did_you_mean
from graphops.schema.derailment.instance import CAUSES, POOLED
from graphops.schema.derailment.result import DerailFitResult
from graphops.schema.instance import repeated_ids
from graphops.schema.regression import Fit
from graphops.schema.source import Fault
from graphops.schema.terms import column_name, columns_of

if TYPE_CHECKING:
    from graphops.schema.risk.instance import RouteRisk, RouteSection

SUM_TOLERANCE = 1e-12
"""How far rounding may carry a section's probabilities past 1."""
TRAIN_COLUMNS = frozenset(
    {"cause", "locomotives", "wagons", "units", "weight", "load", "position", "residual_length"}
)
TRACK_COLUMNS = frozenset({"speed", "curvature", "radius", "gradient", "multi_track"})


def route_faults(route: RouteRisk) -> Iterator[Fault]:
    """Find all that is wrong with a route, or doubtful."""
    found = [*_section_faults(route), *_hazard_faults(route), *_freight_faults(route)]
    yield from found
    # Probabilities can be added up only once the rows behind them are sound.
    if all(fault.warning for fault in found):
        yield from islice(_speed_faults(route), SHOWN_PROBLEMS + 1)


def _section_faults(route: RouteRisk) -> Iterator[Fault]:
    if not route.sections:
        yield Fault(("sections",), "the route has no sections")
    yield from repeated_ids("sections", [section.id for section in route.sections])
    outside = [index for index, section in enumerate(route.sections) if not section.allows(section.speed)]
    if outside:
        more = f", as on {len(outside) - 1} more sections" if len(outside) > 1 else ""
        message = f"{route.sections[outside[0]].speed:g} km/h is outside the section's own limits{more}"
        yield Fault(("sections", outside[0], "speed"), message, warning=True)
    for index, section in enumerate(route.sections):
        if contradiction := section.curve_fault():
            yield Fault(("sections", index, "radius"), contradiction)
        if section.max_speed is not None and (section.min_speed or 0) > section.max_speed:
            message = f"{section.min_speed:g} is above max_speed, {section.max_speed:g}"
            yield Fault(("sections", index, "min_speed"), message)
        elif route.optimize and not any(map(section.allows, route.optimize.speeds)):
            message = f'no speed in optimize.speeds is within the limits of section "{section.id}"'
            yield Fault(("sections", index), message)


def _hazard_faults(route: RouteRisk) -> Iterator[Fault]:
    ids = {section.id for section in route.sections}
    if not (route.hazards or route.train or route.model or route.derailment_rates or route.costs):
        yield Fault(("hazards",), "nothing can happen on this route: give hazards, a freight train, or both")
    for index, row in enumerate(route.hazards):
        if (row.probability is None) == (row.rate_per_km is None):
            yield Fault(("hazards", index, "probability"), "give one of probability and rate_per_km")
        if row.section is not None and row.section not in ids:
            message = f'"{row.section}" is not a section{did_you_mean(row.section, sorted(ids))}'
            yield Fault(("hazards", index, "section"), message)
        if row.damage_sd and not row.damage:
            yield Fault(("hazards", index, "damage_sd"), "a damage with mean 0 cannot vary")
        if row.event in route.causes:
            message = f'"{row.event}" is also a cause in derailment_rates; give the event another name'
            yield Fault(("hazards", index, "event"), message)
    yield from _repeats("hazards", [(row.event, row.section, row.speed) for row in route.hazards])


def _repeats(table: str, rows: Sequence[tuple[str, str | None, float | None]]) -> Iterator[Fault]:
    """An event on a section has one row for any speed, or rows at different speeds."""
    speeds_seen: dict[object, set[float | None]] = defaultdict(set)
    for index, (name, section, speed) in enumerate(rows):
        seen = speeds_seen[name, section]
        if speed in seen:
            where = "" if speed is None else f" at {speed:g} km/h"
            yield Fault((table, index), f'an earlier row already gives "{name}"{where} for the same sections')
        elif seen and (speed is None or None in seen):
            yield Fault((table, index, "speed"), f'"{name}" has rows with and without a speed; use one form')
        seen.add(speed)


def _freight_faults(route: RouteRisk) -> Iterator[Fault]:
    keys = ("train", "model", "derailment_rates", "costs")
    missing = [key for key in keys if not getattr(route, key)]
    if len(missing) < len(keys):
        for key in missing:
            yield Fault((key,), "is missing: a freight train needs train, model, derailment_rates and costs")
    rates = route.derailment_rates
    for index, row in enumerate(rates):
        if row.cause not in CAUSES:
            message = f'"{row.cause}" is not one of {", ".join(CAUSES)}{did_you_mean(row.cause, CAUSES)}'
            yield Fault(("derailment_rates", index, "cause"), message)
    yield from _repeats("derailment_rates", [(row.cause, None, row.speed) for row in rates])
    if route.model and not missing:
        yield from dict.fromkeys(_model_faults(route, route.model))


def _model_faults(route: RouteRisk, model: DerailFitResult) -> Iterator[Fault]:
    fouls = route.costs and route.costs.per_fouling and any(s.multi_track for s in route.sections)
    for cause in (cause for cause in route.causes if cause in CAUSES):
        severity, fouling = model.severity_group(cause), model.fouling_group(cause) if fouls else None
        if severity is None:
            yield Fault(("model",), f'it has no fitted severity model for "{cause}" or "{POOLED}"')
            continue
        counts = model.severity[severity]
        # A defect of the hurdle is reported once, as one of the whole model.
        for part in [counts] if counts.defect() else counts.parts:
            yield from _fit_faults(route, f"severity.{severity}", part, TRACK_COLUMNS)
        if route.train and route.train.first_derailed == "fitted" and not counts.first_derailed:
            message = (
                "the model does not say where derailments start: fit it again, to accidents with "
                "position, locomotives and wagons, or use uniform"
            )
            yield Fault(("train", "first_derailed"), message)
        fit = model.fouling[fouling].best_fit if fouling else None
        if fit:
            yield from _fit_faults(route, f"fouling.{fouling}", fit, TRACK_COLUMNS | {"derailed"})
        elif fouls:
            message = f'the model has no fouling fit for "{cause}", so the damage leaves out this cost'
            yield Fault(("costs", "per_fouling"), message, warning=True)
        terms = [*(term for part in counts.parts for term in part.terms), *(fit.terms if fit else ())]
        by_speed = any(row.speed is not None for row in route.derailment_rates if row.cause == cause)
        if route.optimize and not by_speed and not any("speed" in term.casefold() for term in terms):
            message = (
                f'the risk of "{cause}" does not depend on speed: neither its rate nor its model uses it'
            )
            yield Fault(("optimize",), message, warning=True)
        for name, group in (("severity", severity), ("fouling", fouling)):
            if group == POOLED:
                message = f'it has no {name} fit for "{cause}"; the fit to all causes is used'
                yield Fault(("model",), message, warning=True)
    if "switch" in route.causes and not any(section.switches for section in route.sections):
        yield Fault(("sections",), 'no section has switches, so the "switch" rate adds no risk', warning=True)


def _fit_faults(route: RouteRisk, name: str, fit: Fit, supplied: frozenset[str]) -> Iterator[Fault]:
    if defect := fit.defect():
        yield Fault(("model",), f"{name} cannot be used: {defect}")
        return
    of_train = set(map(column_name, route.train.columns if route.train else ()))
    for column in columns_of(fit.parsed_terms()):
        if column in supplied | TRAIN_COLUMNS | of_train:
            continue
        for index, section in enumerate(route.sections):
            if column not in section.others():
                message = f'the model uses "{column}": give it for every section, or under train.columns'
                yield Fault(("sections", index), message)
                break


@dataclass(frozen=True)
class _Listed:
    """One event's rows on one section, by rising speed."""

    name: str
    table: str
    rows: list[int]
    speeds: list[float | None]
    probabilities: list[float]


def _speed_faults(route: RouteRisk) -> Iterator[Fault]:
    """The rows must cover every speed that may be run, with probabilities that sum to 1 at most."""
    hazards: dict[str | None, dict[str, list[int]]] = defaultdict(dict)
    for index, row in sorted(enumerate(route.hazards), key=lambda pair: pair[1].speed or 0):
        hazards[row.section].setdefault(row.event, []).append(index)
    told: set[tuple[str, int, float]] = set()
    for index, section in enumerate(route.sections):
        events = list(_events(route, section, hazards[None] | hazards[section.id]))
        choices = filter(section.allows, route.optimize.speeds if route.optimize else ())
        for speed in dict.fromkeys([section.speed, *choices]):
            total = 0.0
            for event in events:
                if (probability := _at(event, speed)) is not None:
                    total += probability
                elif (key := (event.table, event.rows[0], speed)) not in told:
                    told.add(key)
                    yield _uncovered(route, index, event, speed)
            if total > 1 + SUM_TOLERANCE or math.isnan(total):
                yield Fault(
                    ("sections", index),
                    f'the probabilities of the events on section "{section.id}" sum to {total:.13g} '
                    f"at {speed:g} km/h; the sum cannot be above 1",
                )
                break


def _events(route: RouteRisk, section: RouteSection, hazards: dict[str, list[int]]) -> Iterator[_Listed]:
    km = section.length / 1000
    for event, indices in hazards.items():
        rows = [route.hazards[index] for index in indices]
        probabilities = [row.probability or (row.rate_per_km or 0) * km for row in rows]
        yield _Listed(event, "hazards", indices, [row.speed for row in rows], probabilities)
    units = route.train.units if route.train else 0
    exposure = dict(zip(CAUSES, (units * km, km, section.switches), strict=True))
    ordered = sorted(enumerate(route.derailment_rates), key=lambda pair: pair[1].speed or 0)
    for cause in route.causes:
        rates = {index: row for index, row in ordered if row.cause == cause}
        if exposure[cause]:
            probabilities = [row.rate * exposure[cause] for row in rates.values()]
            speeds = [row.speed for row in rates.values()]
            yield _Listed(cause, "derailment_rates", list(rates), speeds, probabilities)


def _at(event: _Listed, speed: float) -> float | None:
    speeds = [listed for listed in event.speeds if listed is not None]
    if not speeds:
        return event.probabilities[0]
    if not speeds[0] <= speed <= speeds[-1]:
        return None
    above = bisect_left(speeds, speed)
    if speeds[above] == speed:
        return event.probabilities[above]
    share = (speed - speeds[above - 1]) / (speeds[above] - speeds[above - 1])
    return (1 - share) * event.probabilities[above - 1] + share * event.probabilities[above]


def _uncovered(route: RouteRisk, index: int, event: _Listed, speed: float) -> Fault:
    section, low, high = route.sections[index], event.speeds[0], event.speeds[-1]
    span = f"only {low:g} km/h" if low == high else f"{low:g} to {high:g} km/h"
    covered = f'the rows for "{event.name}" in {event.table} cover {span}'
    if speed == section.speed:
        place, run = ("sections", index, "speed"), f'{speed:g} km/h on "{section.id}"'
    else:
        place = (event.table, event.rows[0], "speed")
        run = f'{speed:g} km/h, which optimize.speeds offers on "{section.id}",'
    return Fault(place, f"{run} is out of range: {covered}")
