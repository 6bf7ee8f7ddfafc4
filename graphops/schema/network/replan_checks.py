"""Whether a `replan:` key fits its instance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from graphops.core.wording import some_ids
from graphops.errors import did_you_mean
from graphops.schema.network.events import EventTargets
from graphops.schema.network.replan import FollowedPlan
from graphops.schema.source import Fault

if TYPE_CHECKING:
    from graphops.schema.network.schedule import Schedule

_PLAN = ("replan", "plan")
_OTHER = "this is a plan of another instance"


def replan_faults(instance: Schedule) -> Iterator[Fault]:
    """All that keeps an instance, as `prepared` leaves it, from being planned again as its `replan` asks."""
    assert instance.replan is not None
    replan, clock, earlier = instance.replan, instance.clock, instance.replan.plan.replan
    origins = {lot.id: lot.origin for lot in instance.cargo}
    targets = EventTargets(instance.legs, instance.trips(), instance.leg_columns)
    opens = min(replan.plan.began, earlier.now if earlier else 0.0)
    if not opens <= replan.now < instance.horizon:
        span = f"from {clock(opens)} to before {clock(instance.horizon)}"
        yield Fault(("replan", "now"), f"{clock(replan.now)} is outside the horizon; expected {span}")
    elif earlier and replan.now < earlier.now:
        message = f"{clock(replan.now)} is before {clock(earlier.now)}, when the old plan was made"
        yield Fault(("replan", "now"), f"{message}; to go back, start from an earlier plan")
    elif replan.now < 0 and not instance.trains:
        message = "is before the start, so until then cargo can ride only the trains that the old plan used"
        yield Fault(("replan", "now"), message, warning=True)
    for row, event in enumerate(replan.events):
        yield from targets.faults(("replan", "events", row), event)
    if replan.at is not None and all(event.at is not None for event in replan.events):
        message = "changes nothing: it dates only the events that are given with it and have no `at`"
        yield Fault(("replan", "at"), message, warning=True)
    for lot in replan.pin:
        if lot not in origins and lot not in (*instance.later, *instance.completed):
            yield Fault(("replan", "pin"), f'"{lot}" is not the id of any cargo{did_you_mean(lot, origins)}')
    yield from _misfits(replan.plan, origins, targets, [old.id for old in instance.withdrawn()])


def unusable_plan(plan: FollowedPlan) -> Iterator[Fault]:
    """What keeps a result from being the old plan of any instance."""
    if plan.kind not in (None, "schedule", "network-window"):
        yield Fault((*_PLAN, "kind"), f"this is a {plan.kind} result; expected a plan of cargo")
    elif (plan.kind == "network-window" or plan.window) and not (plan.window and plan.closed_sections):
        message = "a plan around works needs its `window` and `closed_sections`; run `window` again"
        yield Fault(_PLAN, message)
    if plan.status in ("infeasible", "timeout"):
        yield Fault((*_PLAN, "status"), f'"{plan.status}" means that there is no plan to start from')
    seen = set()
    for row, old in enumerate(plan.cargo):
        if old.id in seen:
            yield Fault((*_PLAN, "cargo", row, "id"), f'"{old.id}" is planned more than once')
        if old.legs is None and old.status != "refused":
            yield Fault((*_PLAN, "cargo", row, "legs"), "is required, but not given")
        seen.add(old.id)


def _misfits(
    plan: FollowedPlan, origins: Mapping[str, str], targets: EventTargets, withdrawn: list[str]
) -> Iterator[Fault]:
    """Tables change during a day, so a plan is another instance's only if most of it does not fit."""
    place = (*_PLAN, "cargo")
    kept = [old for old in plan.cargo if old.id in origins]
    if plan.cargo and len(withdrawn) == len(plan.cargo) and not (plan.began < 0 and plan.trips):
        yield Fault(place, f'{_OTHER}: none of its lots, such as "{plan.cargo[0].id}", is in the cargo table')
        return
    misfits: list[tuple[str, str]] = []
    for old in kept:
        here: str | None = origins[old.id]
        for name in old.legs or ():
            leg = targets.legs[targets.row_of[name]] if name in targets.row_of else None
            if leg is None:
                misfits.append((old.id, f'leg "{name}" is not in the timetable'))
            elif here not in (None, leg.from_):
                misfits.append((old.id, f'leg "{name}" leaves "{leg.from_}", not "{here}"'))
            here = leg.to if leg else None
    if misfits:
        example = 'for cargo "{}", {}'.format(*misfits[0])
        lots = list(dict.fromkeys(lot for lot, _ in misfits))
        none_fits = len(lots) == len(kept) and bool(withdrawn)
        if none_fits or 2 * len(misfits) > sum(len(old.legs or ()) for old in kept):
            yield Fault(place, f"{_OTHER}: its itineraries do not fit this one; {example}")
            return
        yield Fault(place, f"the old legs of {some_ids(lots)} do not fit the tables; {example}", warning=True)
    for row, event in enumerate(plan.replan.events if plan.replan else ()):
        yield from targets.faults((*_PLAN, "replan", "events", row), event)
    if withdrawn:
        yield Fault(place, f"withdrawn, as the cargo table lacks them: {some_ids(withdrawn)}", warning=True)
