"""What works do to the railway: the trains that they hit, and the cargo that travels differently."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import dropwhile
from operator import attrgetter

from graphops.kinds.network.model import Plan
from graphops.kinds.network.windows.candidates import LineWorks
from graphops.schema.network.result import CargoPlan, ScheduleResult
from graphops.schema.network.window import Change, NetworkWindow, TrainHit


def trains_hit(instance: NetworkWindow, closed: Sequence[int], before: Plan) -> list[TrainHit]:
    """The closed legs train by train, with the lots that ride them when nothing is closed."""
    legs = instance.legs
    trains: dict[tuple[str | int, str | None], list[int]] = defaultdict(list)
    for row in sorted(closed, key=lambda row: (legs[row].depart, legs[row].arrive, row)):
        trains[legs[row].trip or row, legs[row].train_number].append(row)
    riders = before.riders(closed)
    return [
        TrainHit.model_validate(
            {
                "train": train,
                "trip": legs[rows[0]].trip,
                "from": legs[rows[0]].from_,
                "to": legs[rows[-1]].to,
                "depart": legs[rows[0]].depart,
                "arrive": legs[rows[-1]].arrive,
                "legs": [legs[row].id for row in rows],
                "cargo": [
                    instance.cargo[lot].id for lot in sorted({lot for row in rows for lot in riders[row]})
                ],
            }
        )
        for (_, train), rows in trains.items()
    ]


def trains_beyond(instance: NetworkWindow, line: LineWorks, start: float, plan: Plan) -> list[str]:
    """Warn of each train that carries cargo beyond works that it could not pass, unless so asked."""
    if line.works.trains == "stop" or "trains" in line.works.model_fields_set:
        return []
    met, ridden = set(line.met(start)), set(plan.legs.tolist())
    beyond = (
        next((row for row in dropwhile(lambda row: row not in met, trip) if row in ridden), None)
        for trip in instance.trips()
        if not met.isdisjoint(trip)
    )
    legs = sorted((instance.legs[row] for row in beyond if row is not None), key=attrgetter("depart"))
    if not legs:
        return []
    label, clock = instance.node_names().label, instance.clock
    named = ", ".join(f"{leg.label} (from {label(leg.from_)} at {clock(leg.depart)})" for leg in legs)
    return [
        f"cargo rides beyond works that its train cannot pass, so another must take over there: {named}. "
        "Give `--trains stop` to end such trains at the works, or `--trains resume` to confirm this"
    ]


def changed_cargo(before: ScheduleResult, after: ScheduleResult) -> list[Change]:
    """The lots whose itineraries differ between the two plans."""
    return [
        Change(
            id=old.id,
            legs_before=_itinerary(old),
            legs_after=_itinerary(new),
            arrival_before=old.expected_arrival if old.arrival is None else old.arrival,
            arrival_after=new.expected_arrival if new.arrival is None else new.arrival,
            lateness_before=old.lateness,
            lateness_after=new.lateness,
        )
        for old, new in zip(before.cargo, after.cargo, strict=True)
        if _itinerary(old) != _itinerary(new)
    ]


def _itinerary(lot: CargoPlan) -> list[str] | None:
    return None if lot.status == "refused" else lot.legs
