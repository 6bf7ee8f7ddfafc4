"""The events of a re-plan, what each does, and which legs it names."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from graphops.errors import did_you_mean
from graphops.schema.instance import Row
from graphops.schema.network.legs import Leg
from graphops.schema.source import Fault, Place
from graphops.schema.values import Duration, Flag, Id, NonNegative, Time


@dataclass(frozen=True)
class Cancellation:
    """The legs do not run."""


@dataclass(frozen=True)
class Delay:
    """The train runs this much behind its printed times."""

    duration: float


@dataclass(frozen=True)
class CapacityChange:
    """The legs take another load: `capacity`, under the limit at this place in `Network.load_limits`."""

    limit: int
    capacity: float


Action = Cancellation | Delay | CapacityChange
"""What an event does. Match on it with `assert_never` last, so that mypy finds each place to extend."""


class Event(Row):
    """One disruption: it names a trip or a leg, and cancels it, delays it or changes its capacity."""

    trip: Id | None = None
    """The id of a trip, or else the number of a train."""
    leg: Id | None = None
    """The id of a leg. Its delay runs on through the rest of its trip."""
    cancel: Flag = False
    """With `yes`, the legs that depart at or after `at` do not run."""
    delay: Duration | None = None
    """Counted from the printed times, so it replaces an earlier delay."""
    capacity: NonNegative | None = None
    """The capacity of the legs that depart at or after `at`."""
    at: Time | None = None
    """From when it holds; `now` if not given."""

    refused_columns: ClassVar[dict[str, str]] = dict.fromkeys(
        ("cargo", "lot", "consignment", "shipment", "wagon"),
        "an event holds for every lot, so change that lot's own row in the cargo instead",
    )
    """Columns that are an error, and why. Were they ignored, an event for one lot would hit all."""
    narrowing_columns: ClassVar[tuple[str, ...]] = (
        "from",
        "to",
        "node",
        "station",
        "until",
        "order",
        "customer",
    )
    """Columns that get a warning: they may be notes, or may be meant to confine the event."""

    @property
    def actions(self) -> list[Action]:
        """All that the row asks for. A valid event has exactly one."""
        actions: list[Action] = [Cancellation()] if self.cancel else []
        if self.delay is not None:
            actions.append(Delay(self.delay))
        if self.capacity is not None:
            actions.append(CapacityChange(0, self.capacity))
        return actions


class EventTargets:
    """Finds the legs that an event names."""

    def __init__(self, legs: Sequence[Leg], trips: list[list[int]]) -> None:
        self.legs = legs
        self.trips = {str(legs[trip[0]].trip): trip for trip in trips}
        """The rows of each trip, by its id."""

    @cached_property
    def row_of(self) -> dict[str, int]:
        """The row of each leg, by its id."""
        return {leg.id: row for row, leg in enumerate(self.legs)}

    def rows(self, event: Event) -> list[int]:
        """The rows that an event names, in running order. Of several runs of a train, the nearest in time."""
        if event.leg is not None:
            return [self.row_of[event.leg]] if event.leg in self.row_of else []
        if event.trip in self.trips:
            return self.trips[event.trip]
        legs, at = self.legs, event.at or 0.0
        runs = self.runs(event.trip or "")
        return min(runs, key=lambda run: max(legs[run[0]].depart - at, at - legs[run[-1]].arrive), default=[])

    def runs(self, train: str) -> list[list[int]]:
        """The rows of each run of the train with this number."""
        return self._runs.get(train) or self._parts_of_joined_trips(train)

    def faults(self, place: Place, event: Event) -> Iterator[Fault]:
        """What keeps an event from being applied."""
        if (event.trip is None) == (event.leg is None):
            both = "both a trip and a leg" if event.trip else "no trip and no leg"
            yield Fault(place, f"names {both}; expected one of the two")
            return
        if event.leg is not None and not self.rows(event):
            hint = did_you_mean(event.leg, self.row_of)
            yield Fault((*place, "leg"), f'"{event.leg}" is not the id of any leg{hint}')
        elif event.trip is not None and not self.rows(event):
            hint = did_you_mean(event.trip, [*self.trips, *self._runs])
            yield Fault((*place, "trip"), f'"{event.trip}" is no trip or train of the timetable{hint}')
        if len(event.actions) != 1:
            hint = "; give each a row of its own" if event.actions else ""
            yield Fault(place, f"expected exactly one of cancel, delay and capacity{hint}")

    def _parts_of_joined_trips(self, name: str) -> list[list[int]]:
        """`import gtfs` joins the trips of one vehicle as `A+B`, and calls their legs `A_1`, `B_1`."""
        joined = (rows for trip, rows in self.trips.items() if f"+{name}+" in f"+{trip}+")
        parts = ([row for row in rows if self.legs[row].id.rpartition("_")[0] == name] for rows in joined)
        return [part for part in parts if part]

    @cached_property
    def _runs(self) -> dict[str, list[list[int]]]:
        runs: dict[str, dict[int, list[int]]] = defaultdict(dict)
        alone = ([row] for row, leg in enumerate(self.legs) if leg.trip is None)
        for trip in (*self.trips.values(), *alone):
            for row in trip:
                if train := self.legs[row].train_number:
                    runs[train].setdefault(trip[0], []).append(row)
        return {train: list(by_trip.values()) for train, by_trip in runs.items()}
