"""The further rules of a works window, and what a result says of it and of the plan with no closure."""

from collections import defaultdict
from collections.abc import Iterator, Set

import numpy as np
from pydantic import BaseModel, ValidationError

from graphops.kinds.network.check.audit import Audit
from graphops.kinds.network.check.plan import Stated, violation
from graphops.kinds.network.check.timetable import exceeds, where
from graphops.kinds.network.check.verdict import stated_claims, verdict_of
from graphops.schema.claims import Claims, StatedNumber, is_number, read_plan
from graphops.schema.network.legs import ClosedSection
from graphops.schema.network.window import Alternative, Change, NetworkWindow, TrainHit
from graphops.schema.result import Verdict, Violation

_WITHOUT_CLOSURE = ("objective", "refused", "shortfall", "late")
_COST_ROUNDING = 1e-6


class _StatedLists(BaseModel, defer_build=True, coerce_numbers_to_str=True):
    closed_legs: list[str] | None = None
    closed_sections: list[ClosedSection] | None = None
    trains_hit: list[TrainHit] | None = None
    changed_cargo: list[Change] | None = None
    alternatives: list[Alternative] | None = None


class _StatedSpan(BaseModel, defer_build=True):
    start: StatedNumber
    end: StatedNumber


class _StatedWorks(BaseModel, defer_build=True):
    window: _StatedSpan


def verify_window(instance: NetworkWindow, result: Stated) -> Verdict:
    """Check a result of `window` on a network."""
    audit, window = Audit(instance, result), read_plan(_StatedWorks, result).window
    on_works = np.array(instance.legs_on_works(), dtype=int)
    closed = on_works[audit.timetable.runs_between(on_works, window.start, window.end)].tolist()
    broken = [*_misplaced(instance, window.start, window.end), *_on_closed_legs(audit, closed)]
    claims = stated_claims(audit, result, closed)
    _figures(instance, audit, result, closed, claims)
    return verdict_of(audit, claims, broken)


def _misplaced(instance: NetworkWindow, start: float, end: float) -> Iterator[Violation]:
    works, clock, span = instance.window, instance.clock, instance.span
    if exceeds(works.earliest, start):
        yield violation("window_earliest", f"the window starts before its earliest, {clock(works.earliest)}")
    if exceeds(end, instance.latest):
        yield violation("window_latest", f"the window ends after its latest, {clock(instance.latest)}")
    if exceeds(works.duration, end - start):
        yield violation("window_duration", f"the window is shorter than its duration, {span(works.duration)}")


def _on_closed_legs(audit: Audit, closed: list[int]) -> Iterator[Violation]:
    rides, clock = audit.rides, audit.instance.clock
    for ride, row in sorted(
        {(rides.ride[step], rides.row[step]) for step in where(np.isin(rides.row, closed))}
    ):
        cargo, leg = audit.names[ride], audit.instance.legs[row]
        runs = f"runs from {clock(leg.depart)} to {clock(leg.arrive)}, while its track is closed"
        yield violation("closed_leg", f'cargo "{cargo}", leg "{leg.id}": {runs}', cargo, leg.id)


def _figures(
    instance: NetworkWindow, audit: Audit, result: Stated, closed: list[int], claims: Claims
) -> None:
    """Judge what a result says of its window, which shuts the legs whose rows are in `closed`."""
    try:
        stated = _StatedLists.model_validate(result)
    except ValidationError as error:
        for fault in error.errors():
            claims.refute(f"{'.'.join(map(str, fault['loc']))} cannot be read: {fault['msg'].lower()}")
        return
    if stated.closed_legs is not None:
        _same("closed_legs", {*stated.closed_legs}, {instance.legs[row].id for row in closed}, claims)
    if stated.closed_sections is not None:
        _same("closed_sections", _named(stated.closed_sections), _named(instance.closed_sections()), claims)
    before = None
    if audit.figures["objective"] is not None:
        before = _plan_with_no_closure(audit, stated.changed_cargo, claims)
        _comparison(audit, before, result, claims)
        _alternatives(instance, audit, result, stated.alternatives or [], claims)
    if stated.trains_hit is not None:
        _trains(instance, stated.trains_hit, closed, before, claims)


def _same(key: str, stated: Set[str], found: Set[str], claims: Claims) -> None:
    for name in sorted(stated - found):
        claims.refute(f'{key} lists "{name}", which the window does not close')
    for name in sorted(found - stated):
        claims.refute(f'{key} lacks "{name}", which the window closes')


def _named(sections: list[ClosedSection]) -> set[str]:
    return {
        " - ".join(sorted((one.from_, one.to))) + (f", track {one.track}" if one.track else "")
        for one in sections
    }


def _plan_with_no_closure(audit: Audit, changes: list[Change] | None, claims: Claims) -> Audit | None:
    """The plan with its changes undone; None if they are not stated, or do not give a plan."""
    if not changes:
        return None if changes is None else audit
    ride_of = {name: ride for ride, name in enumerate(audit.names)}
    itineraries = {
        name: None if audit.refused[ride] else audit.plan.legs[ride] for name, ride in ride_of.items()
    }
    for change in changes:
        if change.id not in ride_of:
            claims.refute(f'changed_cargo lists "{change.id}", which is not in the instance')
            return None
        if change.legs_after != itineraries[change.id] or change.legs_after == change.legs_before:
            claims.refute(f'changed_cargo, "{change.id}": legs_after is not what it changes to in the plan')
        itineraries[change.id] = change.legs_before
    entries = [
        {"id": name, "legs": ids or [], "status": "refused" if ids is None else None}
        for name, ids in itineraries.items()
    ]
    before = Audit(audit.instance, {"cargo": entries})
    if before.figures["objective"] is None or (before.violations and not audit.violations):
        cause = before.violations[0].message if before.violations else "a lot could never arrive"
        claims.refute(f"with the legs_before of changed_cargo, the plan breaks a rule: {cause}")
        return None
    for change in changes:
        for when, plan in (("before", before), ("after", audit)):
            for key, found in ((f"arrival_{when}", plan.arrival), (f"lateness_{when}", plan.lateness)):
                name = f'changed_cargo, "{change.id}": {key}'
                claims.compare(name, getattr(change, key), found[ride_of[change.id]])
    return before


def _comparison(audit: Audit, before: Audit | None, result: Stated, claims: Claims) -> None:
    keys = {name: f"{name}_without_closure" for name in _WITHOUT_CLOSURE}
    cost, objective = result.get("closure_cost"), audit.figures["objective"]
    if cost is None and all(result.get(key) is None for key in keys.values()):
        return
    if before is None:
        claims.cannot_check("the figures with no closure: changed_cargo does not give that plan")
        return
    claims.cannot_check("that the plan with no closure is the best there is")
    for name, key in keys.items():
        claims.compare(key, result.get(key), before.figures[name])
    # A small difference of large sums has the precision of the sums.
    found = objective - before.figures["objective"]
    if not (
        is_number(cost) and abs(cost - found) <= _COST_ROUNDING + 1e-9 * max(objective, objective - found)
    ):
        claims.compare("closure_cost", cost, found)


def _alternatives(
    instance: NetworkWindow, audit: Audit, result: Stated, others: list[Alternative], claims: Claims
) -> None:
    bound = result.get("bound")

    def above(low: float | None, high: float | None) -> bool:
        return is_number(low) and is_number(high) and low > high and not claims.agree(low, high)

    for index, other in enumerate(others):
        claims.cannot_check("the figures of the alternatives: their plans are not in the result")
        if any(_misplaced(instance, other.start, other.end)):
            claims.refute(f"alternatives.{index} is not a window that the works allow")
        if above(other.bound, other.objective):
            claims.refute(f"alternatives.{index} states a bound above its own objective")
        leaves_no_more = other.refused == 0 or (
            other.shortfall is not None and not above(other.shortfall, audit.figures["shortfall"])
        )
        if leaves_no_more and above(bound, other.objective):
            claims.refute(f"alternatives.{index} states an objective below the bound on all windows")


def _trains(
    instance: NetworkWindow, stated: list[TrainHit], closed: list[int], before: Audit | None, claims: Claims
) -> None:
    legs = instance.legs
    runs: dict[tuple[str | int, str | None], list[int]] = defaultdict(list)
    for _, _, row in sorted((legs[row].depart, legs[row].arrive, row) for row in closed):
        runs[legs[row].trip or row, legs[row].train_number].append(row)
    unlisted = {frozenset(legs[row].id for row in rows): rows for rows in runs.values()}
    for index, hit in enumerate(stated):
        if (rows := unlisted.pop(frozenset(hit.legs), None)) is None:
            claims.refute(f"trains_hit.{index}: its legs are not those that the window closes for one train")
            continue
        first, last = legs[rows[0]], legs[rows[-1]]
        found = {"train": first.train_number, "trip": first.trip, "from_": first.from_, "to": last.to}
        for key, value in (*found.items(), ("depart", first.depart), ("arrive", last.arrive)):
            claims.compare(f"trains_hit.{index}.{key.rstrip('_')}", getattr(hit, key), value)
        if before is None:
            claims.cannot_check("the cargo of the trains hit: changed_cargo does not give that plan")
        elif "cargo" in hit.model_fields_set:
            riders = {lot for row in rows for lot in before.aboard(row)}
            claims.compare(f"trains_hit.{index}.cargo", sorted(hit.cargo), sorted(riders))
    for rows in unlisted.values():
        claims.refute(f'trains_hit lacks the train of leg "{legs[rows[0]].id}", which the window closes')
