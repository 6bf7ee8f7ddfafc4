"""The `replan:` key of a `schedule` instance, and what a result records of it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

from graphops.errors import did_you_mean
from graphops.schema.claims import StatedId
from graphops.schema.instance import Row, Section
from graphops.schema.network.legs import ClosedSection, Leg
from graphops.schema.result import Record
from graphops.schema.source import Fault, Place
from graphops.schema.values import Choices, Document, Duration, Flag, Id, NonNegative, Table, Time

WAIVER_FACTOR = 2
"""How many times a lot's priority counts in the shortfall if its limits are waived."""
BROKEN_PROMISE_FACTOR = 10
"""How many times it counts if the lot was promised and is refused."""
DEFAULT_CHANGE_SHARE = 0.05
"""The default `change_cost`, as a share of the mean cost of an old itinerary."""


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

    @property
    def actions(self) -> list[Action]:
        """All that the row asks for. A valid event has exactly one."""
        actions: list[Action] = [Cancellation()] if self.cancel else []
        if self.delay is not None:
            actions.append(Delay(self.delay))
        if self.capacity is not None:
            actions.append(CapacityChange(0, self.capacity))
        return actions


class OldItinerary(Record):
    """A lot as the plan being followed has it."""

    id: StatedId
    """The lot."""
    status: str | None = None
    """Its status there."""
    legs: list[StatedId] | None = None
    """Its legs there."""
    promised: bool = False
    """Whether that plan, or one before it, took it on."""


class AlteredLeg(Record):
    """A leg as the events leave it."""

    id: str
    """The leg."""
    depart: float
    """When it now departs."""
    arrive: float
    """When it now arrives."""
    capacity: float
    """What it now takes."""
    cancelled: bool = False
    """Whether it does not run at all."""


class WorksSpan(Record):
    """When a line is closed."""

    start: Time
    """When it closes."""
    end: Time
    """When it opens again."""


class PlacedWorks(WorksSpan):
    """The works for which `window` made an earlier plan."""

    sections: list[ClosedSection]
    """What is closed."""


class ReplanTerms(Record):
    """All that governs a re-plan, with what earlier re-plans left in force."""

    now: Time
    """The time of the re-plan."""
    events: list[Event] = []
    """Every event so far, in order, each with its `at`."""
    pin: list[StatedId] = []
    """The lots that are held to their itineraries."""
    change_cost: NonNegative | None = None
    """Charged for each promised lot whose legs change."""
    old_plan: list[OldItinerary] = []
    """The plan that was being followed."""
    old_events: list[Event] = []
    """The events that were known when that plan was made."""
    works: PlacedWorks | None = None
    """The works that stay in force, if the first plan was a result of `window`."""
    altered_legs: list[AlteredLeg] = []
    """The legs that the events and works cancel, move in time or give another capacity."""

    def dated(self) -> Self:
        """These terms with `now` for each event that lacks its `at`, as in a record written by hand."""
        return self.model_copy(update={"events": [_dated(event, self.now) for event in self.events]})


class FollowedPlan(Record):
    """As much of an earlier result as a re-plan reads."""

    version: Literal[1, "1"] | None = None
    kind: str | None = None
    status: str | None = None
    start: str | None = None
    cargo: list[OldItinerary]
    replan: ReplanTerms | None = None
    window: WorksSpan | None = None
    closed_sections: list[ClosedSection] = []

    @property
    def works_in_force(self) -> PlacedWorks | None:
        """The works that this plan, or one before it, was made around."""
        if self.window is not None:
            return PlacedWorks(start=self.window.start, end=self.window.end, sections=self.closed_sections)
        return self.replan.works if self.replan else None


class Replan(Section):
    """Plan again, part-way through the horizon, from a plan that is being followed."""

    plan: Document[FollowedPlan]
    """The plan being followed: a result of `schedule`, `replan` or a network `window`."""
    now: Time
    """What departed before this has happened, and cannot be changed."""
    events: Table[Event] = ()
    """Cancellations, delays and changes of capacity, applied in order after those that `plan` records."""
    at: Time | None = None
    """The `at` of the events that give none; `now` if not given."""
    pin: Choices[Id] = ()
    """Lots that must keep their itineraries."""
    change_cost: NonNegative | None = None
    """Charged for each promised lot whose legs change. Default: as in `plan`, or else 5% of the mean
    cost of the old itineraries."""

    def terms(self) -> ReplanTerms:
        """These settings on top of those that the old plan records."""
        earlier = self.plan.replan or ReplanTerms(now=self.now)
        known = earlier.dated().events
        at = self.now if self.at is None else self.at
        events = [*known, *(_dated(event, at) for event in self.events)]
        promised = {old.id for old in earlier.old_plan if old.promised}
        old_plan = [
            OldItinerary(id=old.id, status="refused", legs=[], promised=old.id in promised)
            if old.status == "refused"
            else old.model_copy(update={"legs": old.legs or [], "promised": True})
            for old in self.plan.cargo
        ]
        return ReplanTerms(
            now=self.now,
            events=list(dict.fromkeys(reversed(events)))[::-1],
            pin=list(dict.fromkeys([*earlier.pin, *self.pin])),
            change_cost=earlier.change_cost if self.change_cost is None else self.change_cost,
            old_plan=old_plan,
            old_events=known,
            works=self.plan.works_in_force,
        )


def _dated(event: Event, at: float) -> Event:
    return event.model_copy(update={"at": at}) if event.at is None else event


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
