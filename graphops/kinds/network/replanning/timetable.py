"""The timetable as the events leave it."""

from collections.abc import Sequence
from itertools import pairwise

from graphops.schema.network.legs import legs_over
from graphops.schema.network.replan import AlteredLeg, Event, EventTargets, PlacedWorks
from graphops.schema.network.schedule import TIME_TOLERANCE, Leg, Network

NO_LEG = -1


class RunningTimetable:
    """The legs table, row for row, after cancellations, delays and changes of capacity."""

    def __init__(
        self,
        instance: Network,
        events: Sequence[Event] = (),
        works: PlacedWorks | None = None,
        now: float = 0.0,
    ) -> None:
        self.printed = instance.legs
        self.targets = EventTargets(instance.legs, instance.trips())
        self.cancelled: set[int] = set()
        self._altered: dict[int, Leg] = {}
        for event in events:
            self._apply(event)
        self.shut = self._shut_by(works, now) if works else set()
        """The cancelled legs that would have run through the works."""
        self.cancelled |= self.shut
        self.onward = [NO_LEG] * len(self.printed)
        """For each leg, the one for which cargo can stay aboard."""
        legs = list(self.printed)
        for row, leg in self._altered.items():
            legs[row] = leg
        for trip in instance.trips():
            for row, after in pairwise(trip):
                if after not in self.cancelled:
                    self.onward[row] = after
                if (events or works) and not legs[row].unload and self.curtailed(after):
                    legs[row] = legs[row].model_copy(update={"unload": True})
        self.legs: Sequence[Leg] = legs

    def curtailed(self, row: int) -> bool:
        """Whether a leg is cancelled or has lost capacity, so that cargo may be set down before it."""
        return row in self.cancelled or self._leg(row).capacity < self.printed[row].capacity

    def altered_legs(self) -> list[AlteredLeg]:
        """What differs from the printed timetable, for the result."""
        legs = ((row, self._leg(row)) for row in sorted({*self._altered, *self.cancelled}))
        return [
            AlteredLeg(
                id=leg.id,
                depart=leg.depart,
                arrive=leg.arrive,
                capacity=leg.capacity,
                cancelled=row in self.cancelled,
            )
            for row, leg in legs
            if row in self.cancelled or leg != self.printed[row]
        ]

    def _shut_by(self, works: PlacedWorks, now: float) -> set[int]:
        """A leg that a delay has sent into the works, and that has left, cannot be called back."""

        def inside(leg: Leg) -> bool:
            return leg.arrive > works.start + TIME_TOLERANCE and leg.depart < works.end - TIME_TOLERANCE

        running = ((row, self._leg(row)) for row in legs_over(self.printed, works.sections))
        return {
            row
            for row, leg in running
            if inside(leg) and (inside(self.printed[row]) or leg.depart >= now - TIME_TOLERANCE)
        }

    def _leg(self, row: int) -> Leg:
        return self._altered.get(row, self.printed[row])

    def _alter(self, row: int, **values: float) -> None:
        self._altered[row] = self._leg(row).model_copy(update=values)

    def _apply(self, event: Event) -> None:
        rows, at = self.targets.rows(event), event.at or 0.0
        if event.delay is not None:
            self._delay(rows[0], event.delay, at)
            return
        for row in rows:
            if self._leg(row).depart < at - TIME_TOLERANCE:
                continue
            if event.capacity is None:
                self.cancelled.add(row)
            else:
                self._alter(row, capacity=event.capacity)

    def _delay(self, first: int, delay: float, at: float) -> None:
        trip = self.targets.trips.get(self.printed[first].trip or "", [first])
        free_from, reached = at, False
        for row in trip:
            reached |= row == first
            if row in self.cancelled:
                continue
            printed, leg = self.printed[row], self._leg(row)
            if reached and leg.depart >= at - TIME_TOLERANCE:
                depart = max(printed.depart + delay, free_from)
                self._alter(row, depart=depart, arrive=printed.arrive + (depart - printed.depart))
            elif reached and leg.arrive > at + TIME_TOLERANCE:
                self._alter(row, arrive=max(printed.arrive + delay, at))
            free_from = max(self._leg(row).arrive, at)
