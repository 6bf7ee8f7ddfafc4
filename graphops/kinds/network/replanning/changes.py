"""What a re-plan changes and why."""

import math
from collections.abc import Mapping

from graphops.kinds.network.replanning.lots import Assessment, OpenLot
from graphops.kinds.network.replanning.situation import Situation
from graphops.schema.network.replan import ReplanTerms
from graphops.schema.network.result import ChangeCause, ChangedLot
from graphops.schema.network.schedule import TIME_TOLERANCE, Leg
from graphops.schema.network.spoken_times import SpokenTimes

_Cause = tuple[ChangeCause, Leg | None, str]


def record_of(situation: Situation, terms: ReplanTerms) -> ReplanTerms:
    """The terms as they were applied."""
    known = {lot.cargo.id for lot in situation.lots}
    applied = {
        "pin": [lot.cargo.id for lot in situation.lots if lot.pinned],
        "change_cost": situation.change_cost,
        "old_plan": [old for old in terms.old_plan if old.id in known],
        "altered_legs": situation.timetable.altered_legs(),
    }
    return terms.model_copy(update=applied)


class ChangeExplainer:
    """Finds why a lot no longer rides its old itinerary, given the load on each leg of the new plan."""

    def __init__(self, situation: Situation, loads: Mapping[int, float]) -> None:
        self._situation, self._loads = situation, loads
        times = SpokenTimes(situation.instance)
        self._clock, self._span = times.short, times.length
        self._station = situation.instance.node_names().name

    def explain(self, number: int, rest: tuple[int, ...], new: Assessment | None) -> ChangedLot:
        """`rest` and `new` are the lot's new legs and what they come to; None if it is refused."""
        situation, lot = self._situation, self._situation.lots[number]
        old, rows = situation.old_plan[lot.cargo.id], situation.old_rows(lot.cargo)
        arrival = (
            math.inf if rows is None else situation.costs.arrival(situation.old_timetable, lot.cargo, rows)
        )
        cause, leg, detail = self._obstacle(lot) or self._choice(number, rest, new)
        return ChangedLot(
            id=old.id,
            old_legs=old.legs or [],
            old_arrival=arrival if math.isfinite(arrival) else None,
            cause=cause,
            train=leg.train_number if leg else None,
            detail=detail,
        )

    def _obstacle(self, lot: OpenLot) -> _Cause | None:
        """The first thing that keeps a lot from its old legs, even alone."""
        situation = self._situation
        if lot.old_rest is None:
            return "own_train", None, "one of its legs is no longer in the timetable"
        before = lot.ridden[-1] if lot.ridden else None
        for row in lot.old_rest:
            leg = situation.legs[row]
            train, place = _train(leg), self._station(leg.from_)
            if row in situation.timetable.shut:
                return "own_train", leg, f"the works stop {train} at {place}"
            if not situation.runs(row):
                return "own_train", leg, f"{train} is cancelled{self._cancelled_from(row)}"
            if not situation.catches(lot.cargo, before, row):
                missed = f"it misses {train} from {place} at {self._clock(leg.depart)}"
                return "missed_connection", leg, f"{missed}: {self._too_late(lot, before, leg)}"
            if not situation.rideable(row):
                return (
                    "own_train",
                    leg,
                    f"{train} now leaves {place} at {self._clock(leg.depart)}, past the horizon",
                )
            if not situation.fits(lot.cargo.weight, row):
                return "own_train", leg, f"{train} takes only {leg.capacity:g} from {place}"
            before = row
        return None

    def _cancelled_from(self, row: int) -> str:
        """The station from which a leg's train does not run; nothing if that is where it starts."""
        situation = self._situation
        trip = situation.timetable.targets.trips.get(situation.legs[row].trip or "", [row])
        first = trip.index(row)
        while first and not situation.runs(trip[first - 1]):
            first -= 1
        return f" from {self._station(situation.legs[trip[first]].from_)}" if first else ""

    def _too_late(self, lot: OpenLot, before: int | None, missed: Leg) -> str:
        if before is None:
            return f"it is ready only at {self._clock(lot.cargo.ready)}"
        leg = self._situation.legs[before]
        arrives = f"{_train(leg)} arrives at {self._clock(leg.arrive)}"
        change = self._situation.min_dwell.at(lot.cargo.id, leg.to, leg.id)
        return (
            arrives if leg.arrive > missed.depart else f"{arrives}, and a change takes {self._span(change)}"
        )

    def _choice(self, number: int, rest: tuple[int, ...], new: Assessment | None) -> _Cause:
        """Why the plan passes over old legs that the lot could have ridden alone."""
        situation, lot = self._situation, self._situation.lots[number]
        legs, then, old_rest = situation.legs, situation.old_timetable.legs, lot.old_rest or ()
        taken = (row for row in old_rest if row not in rest)
        full = [row for row in taken if not situation.fits(self._loads.get(row, 0.0) + lot.cargo.weight, row)]
        for leg in (legs[row] for row in full if legs[row].capacity < then[row].capacity):
            return (
                "own_train",
                leg,
                f"{_train(leg)} takes only {leg.capacity:g} from {self._station(leg.from_)}",
            )
        old = situation.assess(number, old_rest)
        gains = new is not None and (old is None or (new.shortfall, new.cost) < (old.shortfall, old.cost))
        if full and not gains:
            leg = legs[full[0]]
            return "made_room", leg, f"it makes room on {_train(leg)} from {self._station(leg.from_)}"
        for row in reversed((*lot.ridden[-1:], *old_rest)):
            if legs[row].arrive > then[row].arrive + TIME_TOLERANCE:
                late = self._span(legs[row].arrive - situation.instance.legs[row].arrive)
                return "own_train", legs[row], f"{_train(legs[row])} runs {late} late"
        if gains:
            return "improved", None, "a better itinerary is open to it"
        return "made_room", None, "it was moved to make room for other cargo"


def _train(leg: Leg) -> str:
    return f"train {leg.train_number}" if leg.train_number else f'leg "{leg.id}"'
