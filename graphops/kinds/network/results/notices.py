"""What a dispatcher should know about the events, closures and pins of a re-plan."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from graphops.core.wording import some_ids, some_of
from graphops.kinds.network.model import NetworkModel
from graphops.kinds.network.model.capacity import tightest, too_full
from graphops.kinds.network.model.events import after_events, differs, runs_during
from graphops.kinds.network.model.plan import pick
from graphops.schema.network.events import Event, EventTargets
from graphops.schema.network.legs import TIME_TOLERANCE, Leg, legs_over
from graphops.schema.network.replan import ReplanTerms
from graphops.schema.network.spoken_times import SpokenTimes


def event_warnings(network: NetworkModel, terms: ReplanTerms) -> Iterator[str]:
    """Where the events may not mean what was intended, and which pins were dropped."""
    timetable, ridden, cargo = network.timetable, network.lots.ridden, network.instance.cargo

    def riders(rows: list[int]) -> dict[int, list[str]]:
        return {row: [cargo[lot].id for lot in lots] for row, lots in ridden.riders(rows).items()}

    targets = EventTargets(timetable.legs, timetable.trips)
    for event in terms.events:
        if event not in terms.old_events:
            yield from _about_event(network, targets, event, riders(targets.rows(event)))
    loads, changed = network.loads(ridden), (timetable.capacity != network.printed.capacity).any(axis=1)
    for row, lots in riders(np.flatnonzero(changed & too_full(loads, timetable.capacity)).tolist()).items():
        limit = int(tightest(loads[row], timetable.capacity[row]))
        carried = f"{timetable.amount(limit, loads[row, limit])} ({some_ids(lots)})"
        above = f"above its new capacity of {timetable.capacity[row, limit]:g}"
        yield f'leg "{timetable.ids[row]}" is taken to have left with {carried}, {above}'
    for aboard in network.withdrawn.lots:
        leg = timetable.legs[timetable.row_of[aboard.legs[-1]]]
        room = "keeps its room" if aboard.amounts else "has a weight that the old plan does not record"
        where = f"set it down at {network.instance.node_names().label(leg.to)}"
        yield f'cargo "{aboard.id}" is withdrawn while aboard {leg.label}, and {room}; {where}'
    first = network.old_plan.first
    ran = pick(network.has_left & ~timetable.cancelled, first, False)
    if (unready := ran & (network.orders.ready > network.now) & (ridden.sizes == 0)).any():
        names = some_ids(cargo[lot].id for lot in np.flatnonzero(unready))
        yield (
            f"was to have left by now, but is not yet ready, so is taken not to have left: {names}; "
            "if it did leave, put back its `ready`, with the date"
        )
    for lot, why in network.dropped_pins.items():
        yield f'the pin on cargo "{lot}" is dropped: {why}'


def _about_event(
    network: NetworkModel, targets: EventTargets, event: Event, riders: Mapping[int, list[str]]
) -> Iterator[str]:
    """`riders` holds the lots that have ridden each leg of the event, in running order."""
    clock, at, rows = SpokenTimes(network.instance).short, event.at or 0.0, list(riders)
    legs, depart, arrive = network.timetable.legs, network.timetable.depart, network.timetable.arrive
    first, last, trip = rows[0], rows[-1], legs[rows[0]].trip
    named = f'leg "{event.leg}"' if event.leg else f'train "{event.trip}"'
    runs = targets.runs(event.trip or "")
    # The runs that are yet to finish come first, as the likeliest to be meant.
    rivals = sorted((run for run in runs if set(run).isdisjoint(rows)), key=lambda run: arrive[run[-1]] < at)
    sooner = any(depart[run[0]] < depart[first] and arrive[run[-1]] >= at for run in rivals)
    if rivals and (event.trip != trip or sooner or arrive[last] <= at):
        others = some_ids(legs[run[0]].trip or legs[run[0]].id for run in rivals)
        run = f'trip "{trip}"' if trip else f'leg "{legs[first].id}"'
        due_out = f"due out at {clock(legs[first].depart)}"
        yield f"{named} is taken to be {run}, {due_out}; for another run, name {others}"
    if gone := [row for row in rows if depart[row] < at - TIME_TOLERANCE]:
        carried, aboard = list(dict.fromkeys(lot for row in gone for lot in riders[row])), riders[gone[-1]]
        if arrive[last] <= at:
            state = f"finished its run, with {some_ids(carried) or 'no cargo'} aboard on the way"
        else:
            state = f"left, with {some_ids(aboard) or 'no cargo'} aboard"
            if set_down := [lot for lot in carried if lot not in aboard]:
                state += f" and {some_ids(set_down)} set down"
        yield (
            f"{named} was due out at {clock(depart[first])}, before the event at {clock(at)}, so it is "
            f"taken to have {state}; if it had not, give an earlier time with --at, or `at` in the events"
        )
    if event.trip and (legs[last].runs_on or depart[last] >= network.timetable.horizon - TIME_TOLERANCE):
        yield (
            f"{named} runs on after this plan ends; give the event to the next plan too, unless that "
            "continues this one by `replan`"
        )


def closure_warnings(network: NetworkModel, terms: ReplanTerms) -> Iterator[str]:
    """For each closure that has yet to end: the trains that it comes too late for, holds, or cannot judge."""
    timetable, clock = network.timetable, SpokenTimes(network.instance).short

    def trains(rows: Iterable[int]) -> str:
        return some_of(dict.fromkeys(timetable.legs[row].label for row in rows))

    for number, closure in enumerate(terms.all_closures):
        if closure.end <= terms.now:
            continue
        name = f"the closure of {closure.name}" if closure.name and closure.given is not None else "the works"
        running = (row for row in legs_over(timetable.legs, closure.sections) if not timetable.cancelled[row])
        if gone := [row for row in running if runs_during(timetable, row, closure)]:
            yield f"taken to have run through {name}, as it had left before that was known: {trains(gone)}"
        if held := np.flatnonzero((timetable.closed_by == number) & ~timetable.cancelled).tolist():
            yield (
                f"held by {name} until {clock(closure.end)}: {trains(held)}; held trains are not spaced, "
                "so their times are the earliest possible"
            )
        if closure.given == terms.now:
            from graphops.kinds.network.lines.doubts import doubt_warnings

            as_run = network.instance.model_copy(update={"legs": _as_run(network)})
            yield from doubt_warnings(as_run, closure.sections, max(closure.start, terms.now), closure.end)


def _as_run(network: NetworkModel) -> tuple[Leg, ...]:
    """The legs at the times that the events give them, before any closure."""
    printed, legs = network.printed, list(network.printed.legs)
    running = after_events(printed, network.terms.events if network.terms else ())
    for row in np.flatnonzero(differs(printed, running)).tolist():
        legs[row] = legs[row].model_copy(
            update={"depart": running.depart[row], "arrive": running.arrive[row]}
        )
    return tuple(legs)
