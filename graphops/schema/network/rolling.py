"""Rolling forward: an old plan, put on the clock and the timetable of an instance that may start later.

After this step a re-plan across midnight is a re-plan like any other, on a timetable that reaches back as
far as the old plan's cargo does. What is over and done with is left behind, so results do not grow.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple, TypeVar

from graphops.io.files.limits import TABLE_ROWS
from graphops.schema.network.events import Event, EventTargets
from graphops.schema.network.legs import TIME_TOLERANCE, Leg, trips_of
from graphops.schema.network.network import Network
from graphops.schema.network.recorded_trips import Joined, RecordedTrip, join_trips
from graphops.schema.network.replan import FollowedLot, FollowedPlan, ReplanTerms, WithdrawnLot
from graphops.schema.notation import Unreadable, since_start
from graphops.schema.source import Fault
from graphops.schema.values import SECONDS

Lot = TypeVar("Lot", FollowedLot, WithdrawnLot)

_PLAN = ("replan", "plan")


class Rolled(NamedTuple):
    """An old plan in the terms of the new instance, and that instance's legs with the plan's past."""

    plan: FollowedPlan
    legs: tuple[Leg, ...]


def lead_over(instance: Network, plan: FollowedPlan) -> float | None:
    """How much later an instance starts than a plan; None if the plan's start cannot be read."""
    if instance.start is None or plan.start in (None, instance.start_text):
        return 0.0
    with suppress(ValueError, Unreadable):
        return -since_start(datetime.fromisoformat(plan.start or ""), instance.reading())
    return None


def roll_faults(instance: Network, plan: FollowedPlan) -> Iterator[Fault]:
    """What keeps an old plan from being continued on an instance."""
    lead, starts = (
        lead_over(instance, plan),
        f"it starts at {plan.start}, and this one at {instance.start_text}",
    )
    if lead is None or lead < 0:
        later = "" if lead is None else "; a plan can only be rolled forward"
        yield Fault((*_PLAN, "start"), f"this is a plan of another instance: {starts}{later}")
    elif lead and (plan.horizon is None or (plan.trips is None and not instance.trains)):
        message = (
            f"{starts}, but it does not record its horizon and its trains, so it cannot be rolled forward"
        )
        yield Fault(_PLAN, f"{message}; plan this day with its carry_over.csv as a cargo table")
    elif plan.time_unit not in (None, instance.time_unit):
        yield Fault(
            (*_PLAN, "time_unit"), f"is {plan.time_unit}, but the instance counts {instance.time_unit}"
        )
    elif lead and instance.trains and instance.train_plan().count_legs(-lead, instance.horizon) > TABLE_ROWS:
        yield Fault((*_PLAN, "start"), f"{starts}, which is too long ago to roll forward from")
    elif lead and (stops := {stop for trip in plan.trips or () for stop in trip.stops}):
        unknown = stops.difference(instance.node_ids())
        if 2 * len(unknown) > len(stops):
            message = f'most of its stations, such as "{min(unknown)}", are not in this instance'
            yield Fault(_PLAN, f"this is a plan of another railway: {message}")


def roll(instance: Network, plan: FollowedPlan, now: float) -> Rolled:
    """Continue a plan that has no `roll_faults` on an instance, at the time `now` of that instance."""
    lead = lead_over(instance, plan) or 0.0
    was_rolled = bool(plan.replan and plan.replan.rolled)
    if not (lead or was_rolled or instance.trains):
        return Rolled(plan, instance.legs)
    plan = plan.shifted(lead, instance.start_text)
    recorded = [trip.read(lead, list(instance.limits)) for trip in plan.trips or ()]
    live = _live(recorded, plan, min(now, 0)) if lead else recorded
    begin = min(now, -lead, 0 if plan.trips else _first_date_named(instance, plan))
    old_date = instance.clock(-lead).partition(" ")[0] if lead else None
    joined = _with_trips(instance, live, plan.replan, now, begin, old_date)
    ids = joined.ids

    def renamed(lot: Lot) -> Lot:
        return lot.model_copy(update={"legs": lot.legs and [ids.get(leg, leg) for leg in lot.legs]})

    terms = plan.replan
    if terms and plan.trips:
        since = min([now, 0, *(trip[0].depart for trip in live)]) if lead else -math.inf
        terms = terms.renamed(ids, since)
        terms = terms.model_copy(update={"events": list(_events(terms.dated().events, recorded, joined))})
    update = {
        "cargo": [renamed(lot) for lot in plan.cargo],
        "withdrawn_aboard": [renamed(lot) for lot in plan.withdrawn_aboard],
        "replan": terms,
        "rolled": bool(lead) or was_rolled,
    }
    return Rolled(plan.model_copy(update=update), joined.legs)


def recorded_legs(instance: Network, trips: Sequence[RecordedTrip], terms: ReplanTerms) -> tuple[Leg, ...]:
    """The legs on which a re-plan was made, from an instance and the `trips` and `terms` of its result."""
    recorded = [trip.read(0.0, list(instance.limits)) for trip in trips]
    return _with_trips(instance, recorded, terms, terms.now, min(terms.now, 0), None).legs


def _with_trips(
    instance: Network,
    recorded: Sequence[Sequence[Leg]],
    terms: ReplanTerms | None,
    now: float,
    begin: float,
    old_date: str | None,
) -> Joined:
    """`terms` say how the recorded legs ran. A train plan gives its runs from `begin` on."""
    current, known = list(instance.legs), {leg.id for leg in instance.legs}
    if instance.trains and begin < 0:
        current += [leg for leg in instance.train_plan().legs_between(begin, 0) if leg.id not in known]
    left = now - TIME_TOLERANCE
    settled = {leg.id for trip in recorded for leg in trip if leg.depart < left}
    settled |= {leg.id for leg in (terms.altered_legs if terms else ()) if leg.depart < left}
    return join_trips(
        current,
        recorded,
        settled,
        known_from=-math.inf if instance.trains else 0.0,
        half_day=43200 / SECONDS[instance.time_unit],
        old_date=old_date,
    )


def _live(recorded: Sequence[list[Leg]], plan: FollowedPlan, cutoff: float) -> list[list[Leg]]:
    """The trips that a lot of the plan rides, or that had not finished by `cutoff`."""
    ridden = {leg for lot in plan.cargo for leg in lot.legs or ()}
    arrives = {leg.id: leg.arrive for leg in (plan.replan.altered_legs if plan.replan else ())}
    return [
        trip
        for trip in recorded
        if any(leg.id in ridden or max(leg.arrive, arrives.get(leg.id, leg.arrive)) >= cutoff for leg in trip)
    ]


def _first_date_named(instance: Network, plan: FollowedPlan) -> float:
    """When the earliest run starts that a plan with no record names, as `TRAIN@YYYY-MM-DD_1`."""
    first = 0.0
    for trip in {leg.rpartition("_")[0] for lot in plan.cargo for leg in lot.legs or ()}:
        if instance.trains and instance.train_plan().has_trip(trip):
            day = datetime.combine(date.fromisoformat(trip.rpartition("@")[2]), datetime.min.time())
            first = min(first, since_start(day, instance.reading()))
    return first


def _events(events: Sequence[Event], recorded: Sequence[Sequence[Leg]], joined: Joined) -> Iterator[Event]:
    """The events that still bear on a leg, each naming what it named on the old timetable."""
    old_legs = [leg for trip in recorded for leg in trip]
    old, new = (EventTargets(legs, trips_of(legs)) for legs in (old_legs, joined.legs))
    for event in events:
        rows = _rows_now(old.rows(event), old_legs, joined.ids, new)
        if not rows:
            continue
        first = joined.legs[rows[0]]
        # The name that was given may now mean another day's run.
        for name in (None,) if event.leg else (event.trip, first.run, first.trip):
            named = event.model_copy(update={"trip": name, "leg": event.leg and joined.ids.get(event.leg)})
            if (name or named.leg) and set(rows) <= set(new.rows(named)):
                yield named
                break
        else:
            rows = rows if event.delay is None else rows[:1]
            yield from (event.model_copy(update={"trip": None, "leg": joined.legs[row].id}) for row in rows)


def _rows_now(
    rows: list[int], old_legs: Sequence[Leg], ids: Mapping[str, str], new: EventTargets
) -> list[int]:
    found = (new.row_of[ids[old_legs[row].id]] for row in rows if old_legs[row].id in ids)
    return [row for row in found if not new.legs[row].dropped]
