"""`quote`: the earliest arrivals for one more lot, in the room that a plan leaves. No other lot moves."""

import math
from itertools import islice

import numpy as np

from graphops.core.arrays import Floats
from graphops.core.control import Control
from graphops.core.wording import tidy
from graphops.kinds.network.model import Itinerary, NetworkModel, Plan, Room
from graphops.kinds.network.model.capacity import loads_of
from graphops.kinds.network.quote.search import ArrivalSearch, OutOfTime
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.quote import OFFERS, Offer, QuoteCase, QuoteResult, TrainRide
from graphops.schema.network.result import FullLeg
from graphops.schema.values import SECONDS


def quote(case: QuoteCase, control: Control) -> QuoteResult:
    """The offers for an enquiry, or what stands in the way of any."""
    asked = QuoteResult(status="timeout", start=case.instance.start_text, enquiry=case.enquiry)
    try:
        return asked.model_copy(update=_Desk(case, control).answer())
    except OutOfTime:
        return asked.model_copy(update={"reason": "the search for offers had not ended"})


class _Desk:
    def __init__(self, case: QuoteCase, control: Control) -> None:
        self._case, self._control = case, control
        self._network = network = NetworkModel(case.instance)
        self._use, rows = network.orders.use[0], network.departures.rows
        self._room = Room.on_empty(network.timetable.capacity[rows], self._booked()[rows])

    def answer(self) -> dict[str, object]:
        """The keys of the result."""
        by, search = self._case.enquiry.by, self._search(self._room)
        found = islice(search.itineraries(math.inf if by is None else by), OFFERS)
        if offers := [self._offer(rows) for rows in found]:
            return {"status": "ok", "offers": offers, "row": self._row(offers[0])}
        late = None if by is None else next(search.itineraries(), None)
        best = next(self._search(self._network.departures.room).itineraries(), None)
        earliest, ideal = (self._offer(rows) if rows else None for rows in (late, best))
        as_soon = earliest and ideal and earliest.arrival <= ideal.arrival + TIME_TOLERANCE
        return {
            "status": "infeasible",
            "reason": self._reason(earliest, ideal),
            "earliest_offer": earliest,
            "best_arrival": ideal.arrival if ideal else None,
            "full_legs": self._full_legs(best) if best and not as_soon else [],
        }

    def _booked(self) -> Floats:
        """What the plan puts on each leg, by limit."""
        timetable, bookings = self._network.timetable, self._case.bookings
        row_of = timetable.row_of
        plan = Plan.of([row_of[leg] for leg in lot.legs if leg in row_of] for lot in bookings)
        use = np.array([lot.amounts for lot in bookings], float).reshape(-1, len(timetable.limits))
        return loads_of(plan, use, len(timetable))

    def _search(self, room: Room) -> ArrivalSearch:
        return ArrivalSearch(self._network, room.takes(self._use), self._control.expired)

    def _offer(self, rows: Itinerary) -> Offer:
        timetable, legs = self._network.timetable, self._network.timetable.legs
        boarded = [at for at, row in enumerate(rows) if not at or timetable.onward[rows[at - 1]] != row]
        rides = [
            TrainRide(
                train=legs[rows[at]].train_number,
                from_=legs[rows[at]].from_,
                depart=timetable.depart[rows[at]],
                to=legs[rows[end - 1]].to,
                arrive=timetable.arrive[rows[end - 1]],
            )
            for at, end in zip(boarded, [*boarded[1:], len(rows)], strict=True)
        ]
        return Offer(
            arrival=rides[-1].arrive,
            legs=[legs[row].id for row in rows],
            trains=[legs[rows[at]].train_number or legs[rows[at]].id for at in boarded],
            rides=rides,
            objective=tidy(self._network.assess(np.zeros(1, np.intp), Plan.of([rows])).cost[0]),
        )

    def _row(self, offer: Offer) -> dict[str, str]:
        instance, lot = self._case.instance, self._case.lot
        # A table's times are whole seconds, so they are rounded away from the offer.
        second = 1 / SECONDS[instance.time_unit]
        ready = math.floor((lot.ready + TIME_TOLERANCE / 2) / second) * second
        deadline = math.ceil((offer.arrival - TIME_TOLERANCE / 2) / second) * second
        amounts = {"weight": lot.weight} | self._case.enquiry.amounts
        return {
            "id": lot.id,
            "origin": lot.origin,
            "destination": lot.destination,
            "ready": instance.clock(ready),
            **{name: f"{amount:.15g}" for name, amount in amounts.items()},
            "deadline": instance.clock(deadline),
        }

    def _full_legs(self, rows: Itinerary) -> list[FullLeg]:
        timetable, full = self._network.timetable, []
        for row in rows:
            lacking = np.flatnonzero(self._use > self._room.left[self._network.departures.of_row[row]])
            if len(lacking):
                leg = timetable.ids[row]
                aboard = [lot.id for lot in self._case.bookings if leg in lot.legs]
                limit = timetable.limits[lacking[0]] if self._case.instance.limits else None
                full.append(FullLeg(leg=leg, cargo=aboard, limit=limit))
        return full

    def _reason(self, earliest: Offer | None, ideal: Offer | None) -> str:
        instance, enquiry = self._case.instance, self._case.enquiry
        clock, end = instance.clock, f"the plan ends, at {instance.clock(instance.horizon)}"
        if enquiry.ready >= instance.horizon:
            return f"the lot is not ready before {end}"
        if ideal is None:
            any_size = np.ones(len(self._network.departures), bool)
            if next(ArrivalSearch(self._network, any_size, self._control.expired).itineraries(), None):
                return f"the lot is more than the trains take, even empty, on every way there before {end}"
            return f"no chain of trains delivers the lot before {end}"
        on_empty = f"on empty trains it could arrive at {clock(ideal.arrival)}"
        if earliest is None or enquiry.by is None:
            return f"the trains have no room to deliver the lot before {end}; {on_empty}"
        late = (
            f"nothing arrives by {clock(enquiry.by)}; the earliest offer arrives at {clock(earliest.arrival)}"
        )
        return f"{late}, and {on_empty}" if ideal.arrival < earliest.arrival - TIME_TOLERANCE else late
