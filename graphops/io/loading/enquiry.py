"""Reads what `quote` is given: an instance, the plan being followed, and the flags of one enquiry.

The plan is taken as the old plan of a re-plan with no news. So a quote sees the timetable that the next
`replan` will see, and refuses the plans that it would refuse.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from graphops.core.wording import some_ids
from graphops.errors import InputError, Problem
from graphops.io.files.cells import column_key
from graphops.io.files.documents import read_result
from graphops.io.loading import Loadable, load_as_recorded
from graphops.io.loading.period import wall_clock
from graphops.io.loading.sections import gather
from graphops.io.loading.state import Loading
from graphops.schema.claims import read_plan
from graphops.schema.messages import faults_of, unknown_key
from graphops.schema.network.network import Cargo, Network
from graphops.schema.network.quote import Booking, Enquiry, QuoteCase
from graphops.schema.network.replan import FollowedLot, FollowedPlan, Replan, WithdrawnLot
from graphops.schema.network.replan_checks import replan_faults, unusable_plan
from graphops.schema.network.rolling import lead_over, roll_faults
from graphops.schema.network.schedule import Schedule, ScheduleOptions
from graphops.schema.source import Fault, Place

_PLAN = ("replan", "plan")
_FLAGS: dict[Place, str] = {
    ("enquiry", "origin"): "--from",
    ("enquiry", "destination"): "--to",
    ("enquiry", "weight"): "--weight",
    ("enquiry", "amounts"): "--with",
    ("enquiry", "ready"): "--ready",
    ("enquiry", "by"): "--by",
    ("enquiry", "now"): "--now",
    ("replan", "now"): "--now",
    _PLAN: "PLAN",
}
_INHERITED = ("max_wait", "max_transit", "max_legs", "priority", "due")
"""The columns whose `defaults` will bind the lot once its row is in the order book."""


def load_case(given: Loadable, plan: Path | Mapping[str, Any], flags: Mapping[str, Any]) -> QuoteCase:
    """Read and check all three. `flags` holds the keys of `Enquiry` as typed, with None for one not given."""
    file = str(plan) if isinstance(plan, Path) else "PLAN"
    document = read_result(plan) if isinstance(plan, Path) else plan
    followed = _followed(document, file)
    loaded = load_as_recorded(given, document)
    if not isinstance(loaded, Network):
        message = f"this is a {loaded.kind} instance, and quote takes a timetable with cargo"
        raise InputError(Problem(message, loaded.source.file))
    old = loaded.source
    source = replace(
        old, flags=old.flags | _FLAGS, documents=old.documents | {_PLAN: file}, warnings=list(old.warnings)
    )
    state = Loading(source, reading=loaded.reading(), horizon=loaded.horizon, times=loaded.times)
    _check(
        [*unusable_plan(followed), *(_other_day(loaded, followed) or roll_faults(loaded, followed))], state
    )
    enquiry = _enquiry(loaded, followed, flags, state)

    keys = {name: value for name, value in loaded.as_written if name in Schedule.model_fields}
    keys |= {"kind": "schedule", "solve": ScheduleOptions(time_limit=loaded.solve.time_limit)}
    keys["replan"] = Replan.model_construct(plan=followed, now=enquiry.now)
    written = Schedule.model_construct(**keys)
    written._source = source
    book = written.prepared()
    _check(replan_faults(book), state)
    assert book.replan is not None
    bookings = _bookings(book, book.replan.plan, state)
    state.record((), (old.digest, bookings, followed.replan, enquiry))
    state.finish()

    without_lots = book.replan.plan.model_copy(update={"cargo": [], "withdrawn_aboard": []})
    alone = {
        "cargo": (_lot(loaded, followed, enquiry),),
        "dwell": tuple(row for row in book.dwell if row.cargo is None),
        "replan": book.replan.model_copy(update={"plan": without_lots}),
    }
    return QuoteCase(enquiry, book.model_copy(update=alone), bookings)


def _followed(document: Mapping[str, Any], file: str) -> FollowedPlan:
    # What is no plan lacks a plan's keys too, and to list those would hide the cause.
    if (kind := document.get("kind")) not in (None, "schedule", "network-window"):
        raise InputError(Problem(f"this is a {kind} result; expected a plan of cargo", file, column="kind"))
    if "horizon" in document and "status" not in document and document.keys() & {"legs", "trains"}:
        raise InputError(Problem("is an instance; expected a result of schedule, replan or window", file))
    try:
        return read_plan(FollowedPlan, document)
    except InputError as error:
        raise InputError(replace(each, file=file) for each in error.problems) from None


def _other_day(instance: Network, plan: FollowedPlan) -> list[Fault]:
    """An earlier day's plan says nothing of the room on this day's trains."""
    if (lead_over(instance, plan) or 0) <= 0:
        return []
    starts = f"it starts at {plan.start}, and the instance at {instance.start_text}"
    return [Fault((*_PLAN, "start"), f"{starts}; roll it forward with `replan`, and quote on the result")]


def _check(faults: Iterable[Fault], state: Loading) -> None:
    for fault in faults:
        if fault.warning:
            state.warn(state.source.locate(fault.place, fault.message))
        else:
            state.report(fault.place, fault.message)
    if state.problems:
        raise InputError(dict.fromkeys(state.problems))


def _enquiry(instance: Network, plan: FollowedPlan, flags: Mapping[str, Any], state: Loading) -> Enquiry:
    given = {name: value for name, value in flags.items() if value is not None}
    for name in ("now", "ready"):
        if str(given.get(name)).strip().casefold() == "now":
            if instance.start is None:
                state.report(("enquiry", name), '"now" is the clock, so the instance needs `start`')
            given[name] = str(wall_clock(state.reading)) if instance.start else 0.0
    given.setdefault("now", plan.replan.now if plan.replan else 0.0)
    given["amounts"] = _amounts(instance, given.get("amounts", ()), state)
    names = instance.node_names()
    for end in ("origin", "destination"):
        if node := names.find(given[end].strip()):
            given[end] = node
        else:
            state.report(("enquiry", end), names.complaint(given[end]))
    if given["origin"] == given["destination"] and not state.problems:
        state.report(("enquiry", "destination"), f"{names.label(given['origin'])} is also the origin")
    gathered = gather(Enquiry, given, ("enquiry",), state)
    try:
        enquiry = Enquiry.model_validate({"ready": 0.0} | gathered, context=state.reading)
    except ValidationError as error:
        _check(faults_of(error, gathered, ("enquiry",)), state)
        raise
    if enquiry.ready < 0 and instance.start is None:
        state.report(("enquiry", "ready"), f"{instance.clock(enquiry.ready)} is before the plan begins")
    _check((), state)
    return enquiry if "ready" in gathered else enquiry.model_copy(update={"ready": enquiry.now})


def _amounts(instance: Network, given: Sequence[tuple[str, str]], state: Loading) -> dict[str, Any]:
    """An amount for each limit, in the instance's order."""
    place, amounts = ("enquiry", "amounts"), dict[str, Any]()
    limits = {column_key(name) or name: name for name in instance.limits}
    for typed, amount in given:
        if not limits:
            state.report(place, f'"{typed}" is not a limit; the instance has no `limits`')
        elif (name := limits.get(column_key(typed) or typed)) is None:
            state.report(place, unknown_key(typed, list(instance.limits), "limit"))
        elif name in amounts:
            state.report(place, f'"{name}" is given more than once')
        else:
            amounts[name] = amount
    known = instance.cargo_defaults() | amounts
    for name in instance.limits:
        if name not in known:
            state.warn(Problem(f"the lot's {name} is taken to be 0; give it as --with {name}=AMOUNT"))
    return {name: known.get(name, 0.0) for name in instance.limits}


def _planned(plan: FollowedPlan) -> list[FollowedLot | WithdrawnLot]:
    return [*plan.cargo, *plan.withdrawn_aboard]


def _bookings(book: Schedule, plan: FollowedPlan, state: Loading) -> list[Booking]:
    """What the plan's lots take, as it records. The order book stands in for any amount that it does not."""
    limits = ["weight", *book.limits]
    ordered = {lot.id: [lot.weight, *lot.amounts] for lot in book.cargo}
    bookings, changed, unknown = [], [], []
    for lot in _planned(plan):
        known = dict(zip(limits, ordered.get(lot.id, ()), strict=False)) | lot.amounts
        amounts = [known[name] for name in limits if name in known]
        if amounts != ordered.get(lot.id, amounts):
            changed.append(lot.id)
        if lot.legs and len(amounts) < len(limits):
            unknown.append(lot.id)
        elif lot.legs:
            bookings.append(Booking(lot.id, lot.legs, amounts))
    if unknown:
        message = f"neither the plan nor the cargo table says how much room is taken by {some_ids(unknown)}"
        state.report((*_PLAN, "cargo"), f"{message}; run `replan`, and quote on the result")
    planned = {lot.id for lot in plan.cargo}
    if changed := changed + [lot for lot in ordered if lot not in planned]:
        message = (
            f"the room is what the plan leaves, without what is new or changed since: {some_ids(changed)}"
        )
        state.warn(Problem(f"{message}; run `replan` to count that"))
    return bookings


def _lot(instance: Network, plan: FollowedPlan, enquiry: Enquiry) -> Cargo:
    """The lot as the order book would have it, under an id that no order has or had."""
    ids = [lot.id for lot in instance.as_written.cargo] + [lot.id for lot in _planned(plan)]
    taken = {name.partition("/")[0] for name in (*ids, *plan.completed)}
    defaults = instance.cargo_defaults()
    return Cargo.model_construct(
        id=next(name for number in count(1) if (name := f"Q{number}") not in taken),
        origin=enquiry.origin,
        destination=enquiry.destination,
        ready=enquiry.ready,
        weight=enquiry.weight,
        amounts=tuple(enquiry.amounts.values()),
        **{name: defaults[name] for name in _INHERITED if name in defaults},
    )
