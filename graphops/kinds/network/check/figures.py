"""Holds every figure that a result states against its plan."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from graphops.core.arrays import Floats
from graphops.kinds.network.check.audit import Audit
from graphops.kinds.network.check.loads import WEIGHT
from graphops.kinds.network.check.plan import Stated
from graphops.kinds.network.check.timetable import Timetable, where
from graphops.schema.claims import Claims, is_number


def check_figures(audit: Audit, result: Stated, claims: Claims) -> None:
    """Refute each misstated figure of a result. Its plan must have a cost."""
    figures = audit.figures
    for name in ("objective", "refused", "shortfall", "late", "waived", "stranded", "changed"):
        claims.compare(name, result.get(name), figures.get(name, 0))
    if isinstance(stated := result.get("components"), Mapping):
        claims.compare_all("components.", stated, figures["components"])
    claims.compare("start", result.get("start"), audit.instance.start_text)
    claims.compare("horizon", result.get("horizon"), audit.instance.horizon)
    claims.proof(result, figures["objective"])
    _lower_bounds(result, figures, claims)
    _lots(audit, claims)
    _loads(audit, result, claims)
    _changes(audit, result, claims)
    _record(audit, claims)
    _set_aside(audit, result, claims)
    _arrivals(audit, result, claims)
    _withdrawn(audit, result, claims)
    _trips(audit, result, claims)


def entries(within: Stated, key: str, name: str, claims: Claims) -> Iterator[tuple[str, Stated]]:
    """The mappings that `within` lists under `key`, each with the id that it holds under `name`."""
    if (listed := within.get(key)) is None:
        return
    for entry in listed if isinstance(listed, list | tuple) else [listed]:
        if isinstance(entry, (dict, Mapping)) and isinstance(entry.get(name), (str, int)):
            yield str(entry[name]), entry
        else:
            claims.refute(f"{key} should be a list of mappings, each with its {name}")


def _lower_bounds(result: Stated, figures: Stated, claims: Claims) -> None:
    # A result from before priorities ranks by its count of refusals.
    has_priorities = result.get("shortfall") is not None or result.get("shortfall_bound") is not None
    ranks_first = "shortfall" if has_priorities else "refused"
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


def _lots(audit: Audit, claims: Claims) -> None:
    waived, amounts = audit.waived.tolist(), audit.timetable.capacities.amounts.tolist()
    limits = [limit.name for limit in audit.timetable.capacities.limits]
    for ride, (stated, status) in enumerate(zip(audit.plan.entries, audit.statuses, strict=True)):
        if stated.get("status") not in (None, status):
            what = f"is stated as {stated['status']}, but its legs leave it {status}"
            claims.refute(f'cargo "{audit.names[ride]}" {what}')
            continue
        for name, found in (
            ("order", audit.instance.cargo[audit.plan.lots[ride]].order),
            ("arrival", audit.arrival[ride] if status == "delivered" else None),
            ("expected_arrival", None if status == "delivered" else audit.arrival[ride]),
            ("lateness", audit.lateness[ride]),
            ("limits_waived", waived[ride]),
            ("amounts", dict(zip(limits, amounts[audit.plan.lots[ride]], strict=True))),
        ):
            if stated.get(name) != found:
                claims.compare(f'cargo "{audit.names[ride]}": {name}', stated.get(name), found)


def _loads(audit: Audit, result: Stated, claims: Claims) -> None:
    timetable = audit.timetable
    loads, capacities = audit.loads[:, WEIGHT].tolist(), timetable.capacities.capacity[:, WEIGHT].tolist()
    for key in ("loads", "bottlenecks"):
        listed = []
        for name, entry in entries(result, key, "leg", claims):
            if (row := timetable.row_of.get(name)) is None:
                claims.refute(f'{key} lists leg "{name}", which is not in the timetable')
                continue
            listed.append(row)
            if entry.get("load") != loads[row] or entry.get("capacity") != capacities[row]:
                claims.compare(f'{key}, leg "{name}": load', entry.get("load"), loads[row])
                claims.compare(f'{key}, leg "{name}": capacity', entry.get("capacity"), capacities[row])
            _further_limits(audit, f'{key}, leg "{name}"', entry, row, claims)
            if (price := entry.get("price")) is not None and not (is_number(price) and price >= 0):
                claims.refute(f'{key}, leg "{name}": price is stated as {price}, which no capacity is worth')
        if key == "loads" and result.get(key) is not None:
            for row in np.unique(audit.rides.row[~np.isin(audit.rides.row, listed)]):
                claims.refute(f'loads lacks leg "{timetable.leg_id[row]}", which carries {loads[row]:.12g}')
    if result.get("bottlenecks"):
        claims.cannot_check("which legs are bottlenecks, and their prices")


def _further_limits(audit: Audit, where_: str, entry: Stated, row: int, claims: Claims) -> None:
    capacities, stated = audit.timetable.capacities, entry.get("limits")
    if stated is None and entry.get("limit") is None:
        return
    names = [limit.name for limit in capacities.limits]
    if entry.get("limit") not in (None, *names):
        claims.refute(f"{where_}: limit is stated as {entry['limit']}, which the instance does not have")
    for name, figures in stated.items() if isinstance(stated, Mapping) else ():
        if name not in names or not isinstance(figures, Mapping):
            claims.refute(f"{where_}: limits.{name} is not the load under a limit of the instance")
            continue
        load, most = (float(each[row, names.index(name)]) for each in (audit.loads, capacities.capacity))
        claims.compare(f"{where_}: limits.{name}.load", figures.get("load"), load)
        claims.compare(f"{where_}: limits.{name}.capacity", figures.get("capacity"), most)


def _changes(audit: Audit, result: Stated, claims: Claims) -> None:
    past = audit.past
    unlisted = {audit.names[ride]: audit.plan.lots[ride] for ride in where(audit.changed)}
    for name, entry in entries(result, "changes", "id", claims):
        if (lot := unlisted.pop(name, None)) is None:
            claims.refute(f'changes lists cargo "{name}", but the plan makes no such change')
            continue
        for key, found in (("old_legs", past.old_legs[lot]), ("old_arrival", past.old_arrivals.get(lot))):
            claims.compare(f'changes, cargo "{name}": {key}', entry.get(key), found)
        claims.cannot_check("the cause of each change")
    for name in unlisted if result.get("changes") is not None else ():
        claims.refute(f'changes lacks cargo "{name}", whose legs differ from the old plan')


def _set_aside(audit: Audit, result: Stated, claims: Claims) -> None:
    for key, found in (("later", audit.instance.later), ("completed", audit.instance.completed)):
        if (stated := result.get(key)) is not None:
            claims.compare(
                key, sorted(map(str, stated)) if isinstance(stated, list) else stated, sorted(found)
            )
    if audit.instance.completed:
        claims.cannot_check("that lots which earlier plans list as completed were delivered")


def _arrivals(audit: Audit, result: Stated, claims: Claims) -> None:
    ride_of = {name: ride for ride, name in enumerate(audit.names)} if result.get("arrivals") else {}
    for name, entry in entries(result, "arrivals", "id", claims):
        claims.cannot_check("that `arrivals` lists just the lots whose arrival has changed")
        ride = ride_of.get(name)
        if (ride is None) != (entry.get("change") == "withdrawn"):
            claims.refute(f'arrivals, cargo "{name}": whether it is withdrawn is misstated')
        elif ride is not None:
            old = audit.past.old_arrivals.get(audit.plan.lots[ride])
            for key, found in (("arrival", audit.arrival[ride]), ("old_arrival", old)):
                claims.compare(f'arrivals, cargo "{name}": {key}', entry.get(key), found)


def _withdrawn(audit: Audit, result: Stated, claims: Claims) -> None:
    for name, entry in entries(result, "withdrawn_aboard", "id", claims):
        found = audit.timetable.leg_id[audit.past.withdrawn_legs.get(name, [])].tolist()
        claims.compare(f'withdrawn_aboard, cargo "{name}": legs', entry.get("legs"), found)


def _trips(audit: Audit, result: Stated, claims: Claims) -> None:
    """The next plan takes the recorded times of a leg for true once it has left."""
    if not isinstance(trips := result.get("trips"), list):
        return
    printed, recorded = audit.timetable.printed, dict[object, tuple[object, object]]()
    for trip in trips:
        with suppress(TypeError, KeyError, ValueError):
            recorded.update(zip(trip["legs"], zip(trip["depart"], trip["arrive"], strict=True), strict=True))
    rows = np.unique(audit.rides.row)
    for leg, *times in zip(
        *(each[rows].tolist() for each in (printed.leg_id, printed.depart, printed.arrive)), strict=True
    ):
        if (
            leg in recorded
            and recorded[leg] != tuple(times)
            and not all(map(claims.agree, recorded[leg], times))
        ):
            claims.refute(f'trips does not show leg "{leg}" at its printed times')
    if audit.past.terms and audit.past.terms.rolled:
        claims.cannot_check("that the recorded legs from before the start are the true ones")


def _record(audit: Audit, claims: Claims) -> None:
    """Hold what the result records of a re-plan against the terms that it was checked by."""
    recorded, terms, timetable = audit.plan.recorded, audit.past.terms, audit.timetable
    if recorded is None or terms is None:
        return
    claims.compare("replan.now", recorded.now, terms.now)
    claims.compare("replan.change_cost", recorded.change_cost, audit.past.change_cost)
    stated_old, old = (
        [lot for lot in each.old_plan if lot.id in timetable.lot_of] for each in (recorded, terms)
    )
    stated_terms = recorded.dated().events, recorded.all_closures, recorded.left, stated_old
    if stated_terms != (terms.events, terms.all_closures, terms.left, old):
        claims.refute("replan records other events, works or old itineraries than the instance gives")
    if audit.instance.replan_terms() != terms:
        claims.cannot_check("that the recorded events and old itineraries are the true ones")
    if "altered_legs" not in recorded.model_fields_set:
        return
    found, printed = _leg_states(timetable), _leg_states(timetable.printed)
    further = [limit.name for limit in timetable.capacities.limits[1:]]
    stated = {
        leg.id: (leg.depart, leg.arrive, leg.cancelled, leg.capacity, *map(leg.figure, further))
        for leg in recorded.altered_legs
    }
    for name in dict.fromkeys([*timetable.leg_id[where((found != printed).any(axis=1))], *stated]):
        row = timetable.row_of.get(name)
        if row is None or not all(map(claims.agree, map(float, stated.get(name, printed[row])), found[row])):
            claims.refute(f'replan.altered_legs does not show leg "{name}" as the events leave it')


def _leg_states(timetable: Timetable) -> Floats:
    """The departure and arrival of each leg, 1 if it is cancelled, and its figure for each limit."""
    arrive, capacity = timetable.arrive[: len(timetable.depart)], timetable.capacities.capacity
    return np.column_stack([timetable.depart, arrive, timetable.cancelled, capacity])
