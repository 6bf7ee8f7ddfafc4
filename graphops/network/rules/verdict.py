"""Checks a whole plan: each itinerary, the load on each leg, the window, and the figures stated."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from graphops.network.rules.itinerary import Inspector, Parts, passes
from graphops.network.rules.plan import Plan, is_number, read_plan, read_window, violation
from graphops.network.rules.travel import expected_times
from graphops.schema.network_window import NetworkWindow
from graphops.schema.result import Verdict, Violation
from graphops.schema.schedule import LOAD_TOLERANCE, Network

_NAMED_CARGO = 8


def verify(instance: Network, result: Mapping[str, Any]) -> Verdict:
    return _judge(instance, result, read_plan(instance, result), [])


def verify_window(instance: NetworkWindow, result: Mapping[str, Any]) -> Verdict:
    plan = read_plan(instance, result)
    start, end = read_window(result)
    broken = [*_misplaced(instance, start, end), *_on_closed_legs(instance, plan, start, end)]
    return _judge(instance, result, plan, broken)


def _judge(instance: Network, result: Mapping[str, Any], plan: Plan, by_window: list[Violation]) -> Verdict:
    legs = instance.legs
    ends = [(legs[rows[-1]].to if rows else cargo.origin, cargo.destination) for cargo, rows in plan.rides]
    expected = expected_times(instance, ends)
    inspector = Inspector(instance)
    parts = [inspector.inspect(*ride, expected[pair]) for ride, pair in zip(plan.rides, ends, strict=True)]
    figures: dict[str, Any] = {"objective": None, "refused": plan.refused, "components": None}
    differences = []
    # A plan that leaves cargo out, or strands it, has no cost to state.
    if not plan.violations and all(math.isfinite(part.remaining) for part in parts):
        totals = dict(zip(Parts._fields, map(sum, zip(Parts(), *parts, strict=True)), strict=True))
        figures["components"] = totals
        figures["objective"] = sum(getattr(instance.weights, name) * total for name, total in totals.items())
        differences = [*_misstated_totals(result, figures), *_misstated_cargo(instance, plan, parts)]
    violations = [*plan.violations, *inspector.violations, *_overloads(instance, plan), *by_window]
    return Verdict(kind=instance.kind, violations=violations, differences=differences, **figures)


def _overloads(instance: Network, plan: Plan) -> Iterator[Violation]:
    load = [0.0] * len(instance.legs)
    for cargo, rows in plan.rides:
        weight = cargo.weight
        for row in rows:
            load[row] += weight
    over = {row for row, leg in enumerate(instance.legs) if load[row] > leg.capacity * (1 + LOAD_TOLERANCE)}
    aboard: dict[int, list[str]] = defaultdict(list)
    for cargo, rows in plan.rides if over else ():
        for row in over.intersection(rows):
            aboard[row].append(cargo.id)
    for row, lots in sorted(aboard.items()):
        leg = instance.legs[row]
        named = ", ".join(f'"{lot}"' for lot in lots[:_NAMED_CARGO])
        if len(lots) > _NAMED_CARGO:
            named += f" and {len(lots) - _NAMED_CARGO} more"
        message = (
            f'leg "{leg.id}": cargo {named} load it with {load[row]:.12g}; capacity is {leg.capacity:.12g}'
        )
        yield violation("capacity", message, lots[-1], leg.id).model_copy(update={"aboard": lots})


def _misplaced(instance: NetworkWindow, start: float, end: float) -> Iterator[Violation]:
    works, clock, span = instance.window, instance.clock, instance.span
    if passes(works.earliest, start):
        yield violation("window_earliest", f"the window starts before its earliest, {clock(works.earliest)}")
    if passes(end, instance.latest):
        yield violation("window_latest", f"the window ends after its latest, {clock(instance.latest)}")
    if passes(works.duration, end - start):
        yield violation("window_duration", f"the window is shorter than its duration, {span(works.duration)}")


def _on_closed_legs(instance: NetworkWindow, plan: Plan, start: float, end: float) -> Iterator[Violation]:
    legs, clock = instance.legs, instance.clock
    on_works = instance.legs_on_works()
    closed = {row for row in on_works if passes(legs[row].arrive, start) and passes(end, legs[row].depart)}
    for cargo, rows in plan.rides:
        for leg in (legs[row] for row in sorted(closed.intersection(rows))):
            runs = f"runs from {clock(leg.depart)} to {clock(leg.arrive)}, while its track is closed"
            yield violation("closed_leg", f'cargo "{cargo.id}", leg "{leg.id}": {runs}', cargo.id, leg.id)


def _differs(stated: Any, found: float) -> bool:
    if stated is None:
        return False
    return not (is_number(stated) and math.isclose(stated, found, rel_tol=1e-6, abs_tol=1e-6))


def _misstated_totals(result: Mapping[str, Any], figures: dict[str, Any]) -> Iterator[str]:
    claims = [(name, result.get(name), figures[name]) for name in ("objective", "refused")]
    if isinstance(stated := result.get("components"), Mapping):
        claims += [
            (f"components.{name}", stated.get(name), part) for name, part in figures["components"].items()
        ]
    for name, claim, found in claims:
        if _differs(claim, found):
            yield f"{name} is stated as {claim}, but the plan gives {found:.12g}"


def _misstated_cargo(instance: Network, plan: Plan, parts: list[Parts]) -> Iterator[str]:
    for (cargo, rows), part in zip(plan.rides, parts, strict=True):
        entry = plan.entries[cargo.id]
        status = "delivered" if not part.undelivered else "en_route" if rows else "waiting"
        if entry.get("status") not in (None, status):
            yield f'cargo "{cargo.id}" is stated as {entry["status"]}, but its legs leave it {status}'
        elif status == "delivered":
            stated, found = entry.get("arrival"), instance.legs[rows[-1]].arrive
            if _differs(stated, found):
                yield f'cargo "{cargo.id}" is stated to arrive at {stated}, but arrives at {found:.12g}'
