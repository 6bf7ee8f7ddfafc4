"""What a dispatcher should know about the events and pins of a re-plan."""

from collections.abc import Iterator, Mapping

from graphops.kinds.network.replanning.lots import OpenLot
from graphops.kinds.network.replanning.situation import Situation
from graphops.schema.network.replan import Event, ReplanTerms
from graphops.schema.network.replan_checks import some_of
from graphops.schema.network.schedule import TIME_TOLERANCE
from graphops.schema.network.spoken_times import SpokenTimes


def event_warnings(situation: Situation, terms: ReplanTerms) -> Iterator[str]:
    """Where the events may not mean what was intended, and which pins were dropped."""
    riders: dict[int, list[OpenLot]] = {}
    for lot in situation.lots:
        for row in lot.ridden:
            riders.setdefault(row, []).append(lot)
    for event in terms.events:
        if event not in terms.old_events:
            yield from _about_event(situation, event, riders)
    for row, lots in sorted(riders.items()):
        leg, load = situation.legs[row], sum(lot.cargo.weight for lot in lots)
        if leg.capacity != situation.instance.legs[row].capacity and not situation.fits(load, row):
            carried = f"{load:g} ({some_of([lot.cargo.id for lot in lots])})"
            above = f"above its new capacity of {leg.capacity:g}"
            yield f'leg "{leg.id}" is taken to have left with {carried}, {above}'
    for lot_id, why in situation.dropped_pins.items():
        yield f'the pin on cargo "{lot_id}" is dropped: {why}'


def _about_event(situation: Situation, event: Event, riders: Mapping[int, list[OpenLot]]) -> Iterator[str]:
    clock, targets, at = SpokenTimes(situation.instance).short, situation.timetable.targets, event.at or 0.0
    rows, legs = targets.rows(event), situation.legs
    first = legs[rows[0]]
    named = f'leg "{event.leg}"' if event.leg else f'train "{event.trip}"'
    runs = [run for run in targets.runs(event.trip or "") if legs[run[0]].trip != first.trip]
    to_come = [legs[run[0]] for run in runs if legs[run[-1]].arrive >= at]
    sooner = any(other.depart < first.depart for other in to_come)
    if to_come and (event.trip != first.trip or sooner or legs[rows[-1]].arrive <= at):
        others = some_of([other.trip or other.id for other in to_come])
        run = f'trip "{first.trip}", due out at {clock(targets.legs[rows[0]].depart)}'
        yield f"{named} is taken to be {run}; for another run, name {others}"
    if gone := [row for row in rows if legs[row].depart < at - TIME_TOLERANCE]:
        carried = list(dict.fromkeys(lot.cargo.id for row in gone for lot in riders.get(row, ())))
        aboard = [lot.cargo.id for lot in riders.get(gone[-1], ())]
        if legs[rows[-1]].arrive <= at:
            state = f"finished its run, with {some_of(carried) or 'no cargo'} aboard on the way"
        else:
            state = f"left, with {some_of(aboard) or 'no cargo'} aboard"
            if set_down := [lot for lot in carried if lot not in aboard]:
                state += f" and {some_of(set_down)} set down"
        yield (
            f"{named} was due out at {clock(first.depart)}, before the event at {clock(at)}, so it is "
            f"taken to have {state}; if it had not, give an earlier time with --at, or `at` in the events"
        )
    last, horizon = legs[rows[-1]], situation.instance.horizon
    if event.trip and (last.runs_on or last.depart >= horizon - TIME_TOLERANCE):
        yield f"{named} runs on after this plan ends; give the event to the next plan too"
