"""The further rules of works on a network, and what a result says of them and of the plan with no closure."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set

import numpy as np
from pydantic import BaseModel, ValidationError

from graphops.kinds.network.check.audit import Audit
from graphops.kinds.network.check.plan import Stated, violation
from graphops.kinds.network.check.possessions import Closing, misplaced, read_works, with_set_downs
from graphops.kinds.network.check.timetable import where
from graphops.kinds.network.check.verdict import stated_claims, verdict_of
from graphops.schema.claims import Claims, is_number
from graphops.schema.network.legs import ClosedSection
from graphops.schema.network.window import Alternative, Change, NetworkWindow, PlacedPossession, TrainHit
from graphops.schema.result import Verdict, Violation

_WITHOUT_CLOSURE = ("objective", "refused", "shortfall", "late")
_COST_ROUNDING = 1e-6


class _StatedLists(BaseModel, defer_build=True, coerce_numbers_to_str=True):
    closed_legs: list[str] | None = None
    closed_sections: list[ClosedSection] | None = None
    trains_hit: list[TrainHit] | None = None
    changed_cargo: list[Change] | None = None
    alternatives: list[Alternative] | None = None
    possessions: list[PlacedPossession] | None = None
    closure_cost_range: tuple[float, float] | None = None


def verify_window(instance: NetworkWindow, result: Stated) -> Verdict:
    """Check a result of `window` on a network."""
    works, widest, broken = read_works(instance, result)
    closed = sorted({row for closing in works for row in closing.rows})
    listed = sorted({*closed, *widest.rows}) if widest else closed
    audit = Audit(with_set_downs(instance, works), result)
    claims = stated_claims(audit, result, closed)
    _figures(instance, audit, result, works, listed, claims)
    met = {row for closing in filter(None, (*works, widest)) for row in closing.met}
    return verdict_of(audit, claims, [*broken, *_on_closed_legs(audit, listed, met)])


def _on_closed_legs(audit: Audit, closed: list[int], on_works: Set[int]) -> Iterator[Violation]:
    rides, clock = audit.rides, audit.instance.clock
    for ride, row in sorted(
        {(rides.ride[step], rides.row[step]) for step in where(np.isin(rides.row, closed))}
    ):
        cargo, leg = audit.names[ride], audit.instance.legs[row]
        why = "while its track is closed" if row in on_works else "after works have stopped its train"
        runs = f"runs from {clock(leg.depart)} to {clock(leg.arrive)}, {why}"
        yield violation("closed_leg", f'cargo "{cargo}", leg "{leg.id}": {runs}', cargo, leg.id)


def _figures(
    instance: NetworkWindow,
    audit: Audit,
    result: Stated,
    works: Sequence[Closing],
    closed: list[int],
    claims: Claims,
) -> None:
    """Judge what a result says of its `works`. `closed` holds the rows of the legs that it should list."""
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
        before = _plan_with_no_closure(instance, audit, stated.changed_cargo, claims)
        _comparison(audit, before, result, claims)
        _cost_range(instance, audit, before, result, stated.closure_cost_range, claims)
        _alternatives(instance, audit, result, stated.alternatives or [], claims)
    if stated.trains_hit is not None:
        _trains(instance, "trains_hit", stated.trains_hit, closed, before, claims)
    _possessions(instance, result, stated.possessions or [], works, before, claims)


def _possessions(
    instance: NetworkWindow,
    result: Stated,
    stated: list[PlacedPossession],
    works: Sequence[Closing],
    before: Audit | None,
    claims: Claims,
) -> None:
    by_id = {closing.works.id: closing for closing in works}
    for index, entry in enumerate(stated):
        key, given = f"possessions.{index}", entry.model_fields_set
        if (closing := by_id.get(entry.id)) is None:
            continue
        claims.compare(f"{key}.end", entry.end, entry.start + closing.works.duration)
        if "trains" in given:
            claims.compare(f"{key}.trains", entry.trains, closing.works.trains)
        if "sections" in given:
            _same(f"{key}.sections", _named(entry.sections), _named(closing.sections), claims)
        if "trains_hit" in given:
            _trains(instance, f"{key}.trains_hit", entry.trains_hit, closing.rows, before, claims)
    window, first = result.get("window"), by_id.get(instance.works[0].id)
    if instance.possessions and first and isinstance(window, Mapping):
        claims.compare_all("window.", window, {"start": first.start, "end": first.end})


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


def _plan_with_no_closure(
    instance: NetworkWindow, audit: Audit, changes: list[Change] | None, claims: Claims
) -> Audit | None:
    """The plan with its changes undone; None if they are not stated, or do not give a plan."""
    if changes is None:
        return None
    if not changes and audit.instance is instance:
        return audit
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
    before = Audit(instance, {"cargo": entries})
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


def _cost_range(
    instance: NetworkWindow,
    audit: Audit,
    before: Audit | None,
    result: Stated,
    stated: tuple[float, float] | None,
    claims: Claims,
) -> None:
    bound, open_bound = result.get("bound") or 0.0, result.get("bound_without_closure")
    if before is None or not is_number(bound) or not is_number(open_bound):
        if stated is not None:
            claims.cannot_check("closure_cost_range: the result lacks a plan or a bound behind it")
        return
    objective, without = audit.figures["objective"], before.figures["objective"]
    rounding = _COST_ROUNDING + 1e-9 * max(objective, without)
    if open_bound > without + rounding:
        claims.refute(f"bound_without_closure is stated as {open_bound}, but that plan has {without:.12g}")
    if stated is None:
        return
    least = [bound - without]
    # Works that leave no more cargo behind cannot save, unless a stopped train allows a set-down.
    if claims.agree(audit.figures["shortfall"], before.figures["shortfall"]) and audit.instance is instance:
        least.append(max(bound - without, 0.0))
    if (
        min(abs(stated[0] - one) for one in least) > rounding
        or abs(stated[1] - (objective - open_bound)) > rounding
    ):
        found = f"{least[-1]:.12g} to {objective - open_bound:.12g}"
        claims.refute(f"closure_cost_range is stated as {list(stated)}, but the bounds give {found}")


def _alternatives(
    instance: NetworkWindow, audit: Audit, result: Stated, others: list[Alternative], claims: Claims
) -> None:
    bound = result.get("bound")

    def above(low: float | None, high: float | None) -> bool:
        return is_number(low) and is_number(high) and low > high and not claims.agree(low, high)

    for index, other in enumerate(others):
        claims.cannot_check("the figures of the alternatives: their plans are not in the result")
        if any(misplaced(instance, instance.works[0], other.start, other.end)):
            claims.refute(f"alternatives.{index} is not a window that the works allow")
        if above(other.bound, other.objective):
            claims.refute(f"alternatives.{index} states a bound above its own objective")
        leaves_no_more = other.refused == 0 or (
            other.shortfall is not None and not above(other.shortfall, audit.figures["shortfall"])
        )
        if leaves_no_more and above(bound, other.objective):
            claims.refute(f"alternatives.{index} states an objective below the bound on all windows")


def _trains(
    instance: NetworkWindow,
    name: str,
    stated: list[TrainHit],
    closed: list[int],
    before: Audit | None,
    claims: Claims,
) -> None:
    legs = instance.legs
    runs: dict[tuple[str | int, str | None], list[int]] = defaultdict(list)
    for _, _, row in sorted((legs[row].depart, legs[row].arrive, row) for row in closed):
        runs[legs[row].trip or row, legs[row].train_number].append(row)
    unlisted = {frozenset(legs[row].id for row in rows): rows for rows in runs.values()}
    for index, hit in enumerate(stated):
        if (rows := unlisted.pop(frozenset(hit.legs), None)) is None:
            claims.refute(f"{name}.{index}: its legs are not those that the window closes for one train")
            continue
        first, last = legs[rows[0]], legs[rows[-1]]
        found = {"train": first.train_number, "trip": first.trip, "from_": first.from_, "to": last.to}
        for key, value in (*found.items(), ("depart", first.depart), ("arrive", last.arrive)):
            claims.compare(f"{name}.{index}.{key.rstrip('_')}", getattr(hit, key), value)
        if before is None:
            claims.cannot_check("the cargo of the trains hit: changed_cargo does not give that plan")
        elif "cargo" in hit.model_fields_set:
            riders = {lot for row in rows for lot in before.aboard(row)}
            claims.compare(f"{name}.{index}.cargo", sorted(hit.cargo), sorted(riders))
    for rows in unlisted.values():
        claims.refute(f'{name} lacks the train of leg "{legs[rows[0]].id}", which the window closes')
