"""The timetable that a plan is held against: as printed, or as the events of a re-plan leave it."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from graphops.schema.network.dwell_limits import DwellLimit
from graphops.schema.network.legs import legs_over
from graphops.schema.network.replan import Event, EventTargets, PlacedWorks
from graphops.schema.network.schedule import TIME_TOLERANCE, Cargo, Leg, Network


def passes(value: float, limit: float | None) -> bool:
    """Whether a time is beyond a limit, by more than rounding."""
    return limit is not None and value > limit + TIME_TOLERANCE


class Railway:
    """The legs after the events, and where cargo can stay aboard, board and get off."""

    def __init__(
        self,
        instance: Network,
        events: Sequence[Event] = (),
        now: float | None = None,
        works: PlacedWorks | None = None,
    ) -> None:
        self.instance, self.now = instance, now
        self.legs = list(instance.legs)
        self.cancelled: set[int] = set()
        self.next_in_trip = {row: after for trip in instance.trips() for row, after in pairwise(trip)}
        self.min_dwell = DwellLimit(instance, "min_dwell")
        self.max_dwell = DwellLimit(instance, "max_dwell")
        self.starts_aboard = instance.aboard_legs()
        targets = EventTargets(instance.legs, instance.trips())
        for event in events:
            self._apply(event, targets.rows(event), event.at or 0.0)
        if works is not None:
            self._close(works)

    def in_the_past(self, row: int) -> bool:
        """Whether a leg departs before `now`."""
        return self.now is not None and self.now > self.legs[row].depart + TIME_TOLERANCE

    def is_open(self, row: int) -> bool:
        """Whether a leg can be newly ridden."""
        within = 0 <= self.legs[row].depart < self.instance.horizon
        return within and row not in self.cancelled and not self.in_the_past(row)

    def goes_on(self, cargo: Cargo, last: int | None) -> int | None:
        """The next leg of the vehicle that a lot is on after `last`, or at its origin if that is None."""
        return self.starts_aboard.get(cargo.id) if last is None else self.next_in_trip.get(last)

    def may_get_off(self, cargo: Cargo, last: int | None) -> bool:
        """Whether a lot can leave its vehicle after `last`, or at its origin if that is None."""
        if cargo.unload if last is None else self.legs[last].unload:
            return True
        if (after := self.goes_on(cargo, last)) is None:
            return last is None
        return after in self.cancelled or self.legs[after].capacity < self.instance.legs[after].capacity

    def stop(self, cargo: Cargo, last: int | None) -> tuple[str, float, float, float]:
        """Where a lot stands after `last`, since when, and for how long it must and may if it changes."""
        if last is not None:
            leg = self.legs[last]
            place, since = (cargo.id, leg.to, leg.id), leg.arrive
            return leg.to, since, self.min_dwell.at(*place), self.max_dwell.at(*place)
        if not cargo.under_way:
            return cargo.origin, cargo.ready, 0.0, float("inf")
        since = cargo.ready if cargo.arrived is None else cargo.arrived
        shortest, longest = (limit.at(cargo.id, cargo.origin) for limit in (self.min_dwell, self.max_dwell))
        return cargo.origin, since, shortest, longest

    def caught(self, cargo: Cargo, last: int | None, row: int) -> bool:
        """Whether a lot is in the right place in time for a leg."""
        if self.goes_on(cargo, last) == row:
            return True
        leg, (node, since, shortest, _) = self.legs[row], self.stop(cargo, last)
        return leg.from_ == node and not passes(max(since + shortest, cargo.ready), leg.depart)

    @cached_property
    def _previous_in_trip(self) -> dict[int, int]:
        return {after: row for row, after in self.next_in_trip.items()}

    def _apply(self, event: Event, rows: list[int], at: float) -> None:
        to_come = [row for row in rows if not passes(at, self.legs[row].depart)]
        if event.cancel:
            self.cancelled.update(to_come)
        elif event.capacity is not None:
            for row in to_come:
                self.legs[row] = self.legs[row].model_copy(update={"capacity": event.capacity})
        elif event.delay is not None:
            self._delay_from(rows[0], event.delay, at)

    def _close(self, works: PlacedWorks) -> None:
        for row in legs_over(self.legs, works.sections):
            as_run, as_printed = (
                passes(leg.arrive, works.start) and passes(works.end, leg.depart)
                for leg in (self.legs[row], self.instance.legs[row])
            )
            if as_run and (as_printed or not self.in_the_past(row)):
                self.cancelled.add(row)

    def _delay_from(self, first: int, delay: float, at: float) -> None:
        previous = self._previous_in_trip
        row: int | None = first
        while row is not None:
            before = previous.get(row)
            while before in self.cancelled:
                before = previous.get(before)
            if row not in self.cancelled:
                came_in = at if before is None else self.legs[before].arrive
                self.legs[row] = _delayed(self.instance.legs[row], self.legs[row], delay, at, came_in)
            row = self.next_in_trip.get(row)


def _delayed(printed: Leg, leg: Leg, delay: float, at: float, came_in: float) -> Leg:
    if not passes(at, leg.depart):
        shift = max(printed.depart + delay, at, came_in) - printed.depart
        return leg.model_copy(update={"depart": printed.depart + shift, "arrive": printed.arrive + shift})
    if passes(leg.arrive, at):
        return leg.model_copy(update={"arrive": max(printed.arrive + delay, at)})
    return leg
