"""What works do to the railway: the trains that they hit, and the cargo that travels differently."""

from collections import defaultdict
from collections.abc import Sequence

from graphops.kinds.network.model import Plan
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
