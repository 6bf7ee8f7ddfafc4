"""An answer from any method, set out as a result."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

from graphops.certificate import certify
from graphops.network.outcome import Appraisal, Itinerary, Reason, ScheduleAnswer
from graphops.schema.schedule import TIME_TOLERANCE, Cargo, Network
from graphops.schema.schedule_result import Bottleneck, CargoPlan, Components, LegLoad


def tidy(value: float) -> float:
    """Without the noise that summing leaves in the last digits."""
    return float(f"{value:.13g}")


def describe(instance: Network, answer: ScheduleAnswer, appraisal: Appraisal | None) -> dict[str, Any]:
    """The keys of a schedule result. An answer with no plan has no appraisal."""
    if answer.itineraries is None or appraisal is None:
        return {
            "status": answer.status,
            "reason": answer.reason,
            "bound": answer.bound,
            "warnings": answer.warnings,
        }
    onward = {row: after for trip in instance.trips() for row, after in pairwise(trip)}
    lots = list(zip(instance.cargo, answer.itineraries, appraisal.travel_left, strict=True))
    parts = [None if rows is None else _parts(instance, onward, lot, rows, left) for lot, rows, left in lots]
    totals = {name: math.fsum(own[name] for own in parts if own) for name in Components.model_fields}
    objective = tidy(sum(getattr(instance.weights, name) * total for name, total in totals.items()))
    refused = answer.itineraries.count(None)
    refused_bound = refused if answer.status == "optimal" or not refused else answer.refused_bound
    bound = None if answer.bound is None else tidy(max(answer.bound, 0.0))
    proof = certify(objective, bound, rank_proven=refused_bound == refused)
    warnings = list(answer.warnings)
    if refused:
        proven = (
            "no plan refuses fewer" if refused_bound == refused else "a plan that refuses fewer may exist"
        )
        warnings.append(f"{refused} of {len(instance.cargo)} cargo refused ({proven}); each has a reason")
    loads = _loads(instance, answer.itineraries)
    return {
        "status": proof.status,
        "warnings": warnings,
        "objective": objective,
        "bound": proof.bound,
        "gap": proof.gap,
        "refused": refused,
        "refused_bound": refused_bound,
        "components": Components.model_validate({name: tidy(total) for name, total in totals.items()}),
        "cargo": [
            _cargo_plan(instance, lot, rows, parts[number], appraisal.reasons.get(number))
            for number, (lot, rows, _) in enumerate(lots)
        ],
        "loads": list(loads.values()),
        "bottlenecks": _bottlenecks(loads, appraisal.bottlenecks),
    }


def _parts(
    instance: Network, onward: dict[int, int], lot: Cargo, rows: Itinerary, travel_left: float
) -> dict[str, float]:
    """The unweighted parts of one lot's objective."""
    horizon, legs = instance.horizon, [instance.legs[row] for row in rows]
    arrival = legs[-1].arrive if legs else horizon
    short = not legs or legs[-1].to != lot.destination
    stops = sum(after.depart - before.arrive for before, after in pairwise(legs))
    return {
        "moving": sum(min(leg.arrive, horizon) - leg.depart for leg in legs),
        "dwell": stops + short * max(horizon - arrival, 0),
        "origin_wait": (legs[0].depart if legs else horizon) - lot.ready,
        "cost": lot.weight * sum(leg.cost for leg in legs),
        "remaining": travel_left + max(arrival - horizon, 0),
        "undelivered": short or arrival >= horizon - TIME_TOLERANCE,
        "transfers": sum(onward.get(before) != after for before, after in pairwise(rows)),
    }


def _cargo_plan(
    instance: Network,
    lot: Cargo,
    rows: Itinerary | None,
    parts: dict[str, float] | None,
    reason: Reason | None,
) -> CargoPlan:
    state: dict[str, Any] = {"status": "refused"}
    if parts and parts["undelivered"]:
        expected = tidy(instance.horizon + parts["remaining"])
        state = {"status": "en_route" if rows else "waiting", "expected_arrival": expected}
    elif rows:
        state = {"status": "delivered", "arrival": instance.legs[rows[-1]].arrive}
    if reason:
        state |= {"reason_code": reason.code, "reason": reason.text}
        state |= {"best_transit": reason.best_transit, "full_legs": reason.full_legs}
    return CargoPlan(id=lot.id, legs=[instance.legs[row].id for row in rows or ()], **state)


def _loads(instance: Network, itineraries: list[Itinerary | None]) -> dict[int, LegLoad]:
    carried: dict[int, float] = defaultdict(float)
    for lot, rows in zip(instance.cargo, itineraries, strict=True):
        for row in rows or ():
            carried[row] += lot.weight
    legs = instance.legs
    return {
        row: LegLoad(leg=legs[row].id, load=tidy(carried[row]), capacity=legs[row].capacity)
        for row in sorted(carried)
    }


def _bottlenecks(loads: dict[int, LegLoad], prices: dict[int, float | None]) -> list[Bottleneck]:
    found = [
        Bottleneck(**dict(loads[row]), price=None if price is None else float(f"{price:.4g}"))
        for row, price in sorted(prices.items())
    ]
    return sorted(found, key=lambda leg: -(leg.price or 0.0))
