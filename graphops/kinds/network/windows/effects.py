"""What works do to the railway: the trains that they hit, and the cargo that travels differently."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from graphops.core.wording import some_of
from graphops.kinds.network.lines.inference import InferredLines
from graphops.kinds.network.lines.stopping_patterns import Hop, Pair, StoppingPatterns, pair
from graphops.kinds.network.model import Plan
from graphops.schema.geography import earth_points
from graphops.schema.network.legs import TIME_TOLERANCE, Leg
from graphops.schema.network.result import CargoPlan, ScheduleResult
from graphops.schema.network.window import Change, NetworkWindow, TrainHit
from graphops.schema.values import SECONDS

_NAMED_LEGS = 8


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


def legs_alongside(instance: NetworkWindow) -> list[int]:
    """Where no leg has a `via`: the rows of legs that seem to share a closed stretch, yet stay open."""
    legs = instance.legs
    if any(leg.via for leg in legs):
        return []

    def hop(leg: Leg) -> Hop:
        return Hop(leg.from_, leg.to, (leg.arrive - leg.depart) * SECONDS[instance.time_unit] / 60)

    patterns = StoppingPatterns()
    for rows in [*instance.trips(), *([row] for row, leg in enumerate(legs) if leg.trip is None)]:
        patterns.add([hop(legs[row]) for row in rows])
    lines = InferredLines(patterns, earth_points(instance.nodes))
    sections: dict[Pair, set[Pair]] = {
        (a, b): {pair(*ends) for ends in pairwise((a, *(lines.via(Hop(a, b, minutes)) or ()), b))}
        for (a, b), minutes in patterns.usual_minutes().items()
    }
    shut = {
        (under, one.track)
        for one in instance.closed_sections()
        for under in sections[pair(one.from_, one.to)]
    }
    on_works = set(instance.legs_on_works())
    return [
        row
        for row, leg in enumerate(legs)
        if row not in on_works
        and any(
            (under, None) in shut or (under, leg.track) in shut for under in sections[pair(leg.from_, leg.to)]
        )
    ]


def missing_via_warnings(
    instance: NetworkWindow, alongside: Sequence[int], start: float, end: float
) -> list[str]:
    """Names those of `legs_alongside` that run during the window; all of them, if none does."""
    legs, label = [instance.legs[row] for row in alongside], instance.node_names().label
    during = [
        leg for leg in legs if leg.arrive > start + TIME_TOLERANCE and leg.depart < end - TIME_TOLERANCE
    ]
    if not (named := during or legs):
        return []
    listed = some_of((f'"{leg.id}" ({label(leg.from_)} to {label(leg.to)})' for leg in named), _NAMED_LEGS)
    return [
        f"no leg has a `via`, so these stay open, though they seem to run along the closed stretch"
        f"{' during the window' if during else ''}: {listed}; "
        "give them a `via` under `version: 2`, or import the timetable again"
    ]
