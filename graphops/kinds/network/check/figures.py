"""Holds every figure that a result states against its plan."""

from collections.abc import Iterator, Mapping
from typing import Any

from graphops.kinds.network.check.audit import Audit, AuditedLot
from graphops.schema.claims import Claims, is_number

Stated = Mapping[str, Any]


def check_figures(audit: Audit, result: Stated, claims: Claims) -> None:
    """For a plan that has a cost."""
    figures = audit.figures
    for name in ("objective", "refused", "shortfall", "late", "waived", "stranded", "changed"):
        claims.compare(name, result.get(name), figures.get(name, 0))
    if isinstance(stated := result.get("components"), Mapping):
        for name, part in figures["components"].items():
            claims.compare(f"components.{name}", stated.get(name), part)
    claims.compare("start", result.get("start"), audit.instance.start_text)
    claims.proof(result, figures["objective"])
    _lower_bounds(result, figures, claims)
    for lot in audit.lots:
        _lot(lot, claims)
    _loads(audit, result, claims)
    _changes(audit, result, claims)
    _record(audit, claims)


def entries(within: Stated, key: str, name: str, claims: Claims) -> Iterator[tuple[str, Stated]]:
    """The mappings of a stated list, each with the id that it holds under `name`."""
    listed = within.get(key)
    for entry in listed if isinstance(listed, list | tuple) else [] if listed is None else [listed]:
        if isinstance(entry, Mapping) and isinstance(entry.get(name), str | int):
            yield str(entry[name]), entry
        else:
            claims.refute(f"{key} should be a list of mappings, each with its {name}")


def _lower_bounds(result: Stated, figures: Stated, claims: Claims) -> None:
    # A result from before priorities ranks by its count of refusals.
    ranks_first = (
        "refused" if result.get("shortfall") is result.get("shortfall_bound") is None else "shortfall"
    )
    for name in ("refused", "shortfall"):
        bound, found = result.get(f"{name}_bound"), figures[name]
        if bound is None:
            continue
        meets = claims.agree(bound, found)
        if not is_number(bound) or (bound > found and not meets):
            claims.refute(f"{name}_bound is stated as {bound}, but this plan has {found:.12g}")
        elif result.get("status") == "optimal" and name == ranks_first and not meets:
            claims.refute(f"status is stated as optimal, but {name}_bound is below the plan's {found:.12g}")
        elif bound > 0:
            claims.cannot_check(f"that no plan does better than {name}_bound")


def _lot(lot: AuditedLot, claims: Claims) -> None:
    stated, who, status = lot.planned.stated, f'cargo "{lot.planned.cargo.id}"', lot.status
    if stated.get("status") not in (None, status):
        claims.refute(f"{who} is stated as {stated['status']}, but its legs leave it {status}")
        return
    arrival = lot.found.arrival if lot.found else None
    found = {
        "arrival": arrival if status == "delivered" else None,
        "expected_arrival": None if status == "delivered" else arrival,
        "lateness": lot.found.parts["lateness"] if lot.found else None,
        "limits_waived": lot.waived,
    }
    for name, value in found.items():
        if stated.get(name) != value:
            claims.compare(f"{who}: {name}", stated.get(name), value)


def _loads(audit: Audit, result: Stated, claims: Claims) -> None:
    plan, legs = audit.plan, audit.railway.legs
    for key in ("loads", "bottlenecks"):
        unlisted = set(plan.loads)
        for name, entry in entries(result, key, "leg", claims):
            if (row := plan.row_of.get(name)) is None:
                claims.refute(f'{key} lists leg "{name}", which is not in the timetable')
                continue
            unlisted.discard(row)
            for figure, found in (("load", plan.loads.get(row, 0.0)), ("capacity", legs[row].capacity)):
                if entry.get(figure) != found:
                    claims.compare(f'{key}, leg "{name}": {figure}', entry.get(figure), found)
            if (price := entry.get("price")) is not None and not (is_number(price) and price >= 0):
                claims.refute(f'{key}, leg "{name}": price is stated as {price}, which no capacity is worth')
        if key == "loads" and result.get(key) is not None:
            for row in sorted(unlisted):
                claims.refute(f'loads lacks leg "{legs[row].id}", which carries {plan.loads[row]:.12g}')
    if result.get("bottlenecks"):
        claims.cannot_check("which legs are bottlenecks, and their prices")


def _changes(audit: Audit, result: Stated, claims: Claims) -> None:
    past = audit.past
    unlisted = {lot.planned.cargo.id: lot.planned.cargo for lot in audit.lots if lot.changed}
    for name, entry in entries(result, "changes", "id", claims):
        if (cargo := unlisted.pop(name, None)) is None:
            claims.refute(f'changes lists cargo "{name}", but the plan makes no such change')
            continue
        old = past.old_figures.get(name)
        claims.compare(f'changes, cargo "{name}": old_legs', entry.get("old_legs"), past.old_legs(cargo))
        claims.compare(f'changes, cargo "{name}": old_arrival', entry.get("old_arrival"), old and old.arrival)
        claims.cannot_check("the cause of each change")
    for name in unlisted if result.get("changes") is not None else ():
        claims.refute(f'changes lacks cargo "{name}", whose legs differ from the old plan')


def _record(audit: Audit, claims: Claims) -> None:
    """What the result records of a re-plan, against the terms that it was checked by."""
    recorded, terms, railway = audit.plan.recorded, audit.past.terms, audit.railway
    if recorded is None or terms is None:
        return
    known = {cargo.id for cargo in audit.instance.cargo}
    claims.compare("replan.now", recorded.now, terms.now)
    claims.compare("replan.change_cost", recorded.change_cost, audit.past.change_cost)
    stated_old, old = ([lot for lot in each.old_plan if lot.id in known] for each in (recorded, terms))
    if (recorded.dated().events, recorded.works, stated_old) != (terms.events, terms.works, old):
        claims.refute("replan records other events, works or old itineraries than the instance gives")
    if audit.instance.replan_terms() != terms:
        claims.cannot_check("that the recorded events and old itineraries are the true ones")
    found = {
        leg.id: (leg.depart, leg.arrive, leg.capacity, row in railway.cancelled)
        for row, (leg, printed) in enumerate(zip(railway.legs, audit.instance.legs, strict=True))
        if row in railway.cancelled or (leg is not printed and leg != printed)
    }
    stated = {leg.id: (leg.depart, leg.arrive, leg.capacity, leg.cancelled) for leg in recorded.altered_legs}
    for name in found | stated if "altered_legs" in recorded.model_fields_set else ():
        leg = audit.instance.legs[audit.plan.row_of[name]] if name in audit.plan.row_of else None
        printed = (leg.depart, leg.arrive, leg.capacity, False) if leg else (None,)
        if not all(map(claims.agree, stated.get(name, printed), found.get(name, printed))):
            claims.refute(f'replan.altered_legs does not show leg "{name}" as the events leave it')
