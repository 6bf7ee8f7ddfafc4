"""What a dispatcher should know about the events and pins of a re-plan."""

from collections.abc import Iterator, Mapping

from graphops.network.replanning.lots import OpenLot
from graphops.network.replanning.situation import Situation
from graphops.schema.replan import Event, ReplanTerms
from graphops.schema.replan_checks import some_of
from graphops.schema.schedule import TIME_TOLERANCE
from graphops.schema.spoken_times import SpokenTimes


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
    others = [legs[run[0]].trip for run in targets.runs(event.trip or "") if legs[run[0]].trip != first.trip]
    if others and (event.trip != first.trip or first.depart < at or _under_way(situation, event)):
        run = f'trip "{first.trip}", due out at {clock(targets.legs[rows[0]].depart)}'
        yield f"{named} is taken to be {run}; its other runs are {some_of([str(trip) for trip in others])}"
    if gone := [row for row in rows if legs[row].depart < at - TIME_TOLERANCE]:
        lots = list(dict.fromkeys(lot.cargo.id for row in reversed(gone) for lot in riders.get(row, ())))
        left = "finished its run" if legs[rows[-1]].arrive <= at else "left"
        yield (
            f"{named} was due out at {clock(first.depart)}, before the event at {clock(at)}, so it is "
            f"taken to have {left}, with {some_of(lots) or 'no cargo'} aboard; if it had not, give an "
            "earlier time with --at, or `at` in the events"
        )
    last, horizon = legs[rows[-1]], situation.instance.horizon
    if event.trip and (last.runs_on or last.depart >= horizon - TIME_TOLERANCE):
        yield f"{named} runs on after this plan ends; give the event to the next plan too"


def _under_way(situation: Situation, event: Event) -> bool:
    legs, runs = situation.legs, situation.timetable.targets.runs(event.trip or "")
    return any(legs[run[0]].depart <= (event.at or 0.0) <= legs[run[-1]].arrive for run in runs)
