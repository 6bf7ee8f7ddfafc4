"""What a dispatcher reports beside events: blocked lines, and lots left behind. Both need the timetable."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from graphops.core.wording import some_of
from graphops.errors import did_you_mean
from graphops.schema.network.legs import TIME_TOLERANCE, ClosedSection, both_directions
from graphops.schema.network.network import Network
from graphops.schema.network.replan import Blockage, LeftBehind, PlacedWorks, Replan
from graphops.schema.source import Fault, Place, Replacement


def resolve_stations(instance: Network, replan: Replan) -> Iterator[Replacement | Fault]:
    """The id of each station that the closures and the reports name."""
    names = instance.node_names()
    for row, closure in enumerate(replan.closures):
        typed = {"from": closure.from_, "to": closure.to, "via": closure.via, "station": closure.station}
        for column, value in typed.items():
            yield from names.resolve(("replan", "closures", row, column), value)
    for row, report in enumerate(replan.left):
        yield from names.resolve(("replan", "left", row, "station"), report.station)


def place_closures(
    instance: Network, replan: Replan, in_force: Sequence[PlacedWorks], faults: list[Fault]
) -> list[PlacedWorks]:
    """The closures `in_force`, with those of a re-plan added or renewed. What is wrong goes to `faults`."""
    placed, now = list(in_force), replan.now
    for row, closure in enumerate(replan.closures):
        place: Place = ("replan", "closures", row)
        sections, name = _closed(instance, closure, place, faults)
        if not sections:
            continue
        closed = set(both_directions(sections))
        same_place = (at for at, one in enumerate(placed) if set(both_directions(one.sections)) == closed)
        renewed = next((at for at in same_place if _renews(closure, placed[at], now)), None)
        start = now if closure.start is None else closure.start
        old = PlacedWorks(start=start, end=start, sections=sections, trains="stop", name=name, given=now)
        old = old if renewed is None else placed[renewed]
        if closure.end <= old.start:
            message = (
                f"{instance.clock(closure.end)} is not after the closure's start, {instance.clock(old.start)}"
            )
            faults.append(Fault((*place, "end"), message))
            continue
        # Trains that have been stopped by now do not run on, however soon the line is said to have opened.
        end = max(closure.end, now) if renewed is not None and old.trains == "stop" else closure.end
        new = old.model_copy(update={"end": end, "trains": closure.trains or old.trains})
        if renewed is None:
            placed.append(new)
        else:
            placed[renewed] = new
    return placed


def _renews(closure: Blockage, old: PlacedWorks, now: float) -> bool:
    if closure.start is None:
        return old.start <= now + TIME_TOLERANCE and now <= old.end + TIME_TOLERANCE
    return abs(closure.start - old.start) <= TIME_TOLERANCE


def _closed(
    instance: Network, closure: Blockage, place: Place, faults: list[Fault]
) -> tuple[list[ClosedSection], str]:
    """The sections that a closure covers, and its name."""
    name, line = instance.node_names().name, (closure.from_, closure.to, closure.via or None, closure.track)
    if closure.station is not None and not any(line):
        paths = ((leg.from_, *leg.via, leg.to) for leg in instance.usual_legs())
        hops = (hop for path in paths if closure.station in path for hop in pairwise(path))
        beside = dict.fromkeys(
            end for hop in hops if closure.station in hop for end in hop if end != closure.station
        )
        if not beside and closure.station in instance.node_ids():
            faults.append(Fault((*place, "station"), f'no leg runs to or through "{name(closure.station)}"'))
        sections = [ClosedSection.model_validate({"from": closure.station, "to": end}) for end in beside]
        return sections, name(closure.station)
    if closure.station is not None or closure.from_ is None or closure.to is None:
        faults.append(Fault(place, "expected either `from` and `to`, or `station`"))
        return [], ""
    # Only a closed line needs the graph of the railway, whose library is slow to load.
    from graphops.schema.network.works import Closure, closed_line

    stretch = Closure.model_validate(
        closure.model_dump(by_alias=True, include={"from_", "to", "via", "track"})
    )
    found = closed_line(instance, [stretch], ())
    faults += (Fault((*place, *fault.place[1:]), fault.message, fault.warning) for fault in found.faults)
    track = f", track {closure.track}" if closure.track else ""
    return found.sections, f"{name(closure.from_)} – {name(closure.to)}{track}"


def lots_left(instance: Network, replan: Replan, faults: list[Fault]) -> list[LeftBehind]:
    """The leg that went without each lot that is reported as left. What is wrong goes to `faults`."""
    if not replan.left:
        return []
    legs, label = {leg.id: leg for leg in instance.legs}, instance.node_names().label
    altered = {leg.id: leg for leg in (replan.plan.replan.altered_legs if replan.plan.replan else ())}
    old_legs = {old.id: old.legs or [] for old in replan.plan.cargo}
    left = []
    for row, report in enumerate(replan.left):
        lots = [lot.id for lot in instance.cargo if report.cargo in (lot.id, lot.order)]
        if not lots:
            hint = did_you_mean(report.cargo, [lot.id for lot in instance.cargo])
            faults.append(
                Fault(("replan", "left", row, "cargo"), f'"{report.cargo}" is not the id of any cargo{hint}')
            )
            continue
        # Of two visits to a station, the later is meant.
        departures = {
            (lot, legs[leg].from_): leg
            for lot in lots
            for leg in old_legs.get(lot, ())
            if leg in legs and (altered.get(leg) or legs[leg]).depart <= replan.now + TIME_TOLERANCE
        }
        found = [
            LeftBehind(cargo=lot, station=at, leg=leg)
            for (lot, at), leg in departures.items()
            if at == report.station
        ]
        if not found:
            possible = some_of(map(label, dict.fromkeys(at for _, at in departures)), 20)
            instead = f"it was to leave {possible}" if possible else "it was not to leave any station"
            message = f'the old plan does not have "{report.cargo}" leave {label(report.station)} by now'
            faults.append(Fault(("replan", "left", row, "station"), f"{message}; {instead}"))
        left += found
    return left
