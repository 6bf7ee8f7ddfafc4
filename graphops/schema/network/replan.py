"""The `replan:` key of a `schedule` instance, and what a result records of it."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, Self, TypeVar

from pydantic import BaseModel, Field
from pydantic.json_schema import SkipJsonSchema

from graphops.schema.claims import StatedId
from graphops.schema.instance import Row, Section
from graphops.schema.network.events import Event
from graphops.schema.network.legs import TIME_TOLERANCE, ClosedSection
from graphops.schema.network.recorded_trips import RecordedTrip
from graphops.schema.result import IfAny, IfSet, Record
from graphops.schema.values import Chain, Choices, Document, Id, NonNegative, Table, Time

Timed = TypeVar("Timed", bound=BaseModel)

TrainsAtClosure = Literal["stop", "wait", "resume"]

WAIVER_FACTOR = 2
"""How many times a lot's priority counts in the shortfall if its limits are waived."""
BROKEN_PROMISE_FACTOR = 10
"""How many times it counts if the lot was promised and is refused."""
DEFAULT_CHANGE_SHARE = 0.05
"""The default `change_cost`, as a share of the mean cost of an old itinerary."""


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
    stated_arrival: IfSet[float | None] = None
    """Its expected arrival there, if that plan ended sooner than this one."""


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
    limits: IfAny[dict[str, float | None]] = {}
    """With `limits`: its figure for each, by the name of the cargo's column; null for no limit."""
    cancelled: bool = False
    """Whether it does not run at all."""

    def figure(self, limit: str) -> float:
        """What it now takes under a limit; infinite if it states none."""
        figure = self.limits.get(limit)
        return math.inf if figure is None else figure


class WorksSpan(Record):
    """When a line is closed."""

    start: Time
    """When it closes."""
    end: Time
    """When it opens again."""


class PlacedWorks(WorksSpan):
    """A closure that is in force: works for which `window` made an earlier plan, or a blocked line."""

    sections: list[ClosedSection]
    """What is closed."""
    trains: TrainsAtClosure = "resume"
    """What becomes of a train that meets it."""
    name: IfAny[str | None] = None
    """What people call it."""
    given: IfSet[float | None] = None
    """The `now` at which it was first given; null for works that were planned before any train left."""


class LeftBehind(Record):
    """A lot that was not on a train that its plan had it take."""

    cargo: StatedId
    """The lot."""
    station: StatedId
    """Where it was left."""
    leg: StatedId
    """The leg that went without it."""


class WithdrawnLot(Record):
    """A lot that has left the cargo table, and may still be on a train."""

    id: StatedId
    """The lot."""
    legs: list[StatedId]
    """Its legs."""
    amounts: dict[str, float]
    """Its `weight`, and its amount for each of the instance's `limits`."""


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
    old_horizon: IfSet[float | None] = None
    """When that plan ended, if this one reaches further. A lot may gain legs from then on, unchanged."""
    old_events: list[Event] = []
    """The events that were known when that plan was made."""
    works: PlacedWorks | None = None
    """The works that stay in force, if the first plan was a result of `window`."""
    closures: IfAny[list[PlacedWorks]] = []
    """The other closures in force: blocked lines, and the works of `possessions`."""
    stopped: IfAny[list[StatedId]] = []
    """With any of those: the legs that the old plan did not run, and whose time has passed."""
    left: IfAny[list[LeftBehind]] = []
    """The lots that were reported as left behind."""
    withdrawn: IfAny[list[WithdrawnLot]] = []
    """The lots of the old plan that the cargo table no longer has, with their old legs."""
    trips_chosen: IfAny[list[str]] = []
    """For each of the `events`, the trip that it was taken to mean, or the leg where that has no trip."""
    altered_legs: list[AlteredLeg] = []
    """The legs that the events and works cancel, move in time or give another capacity."""

    rolled: IfAny[bool] = False
    """Whether this plan, or one before it, continues a plan with an earlier start."""

    def shifted(self, lead: float) -> Self:
        """What the next re-plan reads of these terms, on a clock that starts `lead` later."""
        moved = {
            "events": [_earlier(event, lead, "at") for event in self.events],
            "works": self.works and _earlier(self.works, lead, "start", "end"),
            "closures": [_earlier(closure, lead, "start", "end", "given") for closure in self.closures],
            "altered_legs": [_earlier(leg, lead, "depart", "arrive") for leg in self.altered_legs],
        }
        return _earlier(self, lead, "now").model_copy(update=moved)

    def renamed(self, ids: Mapping[str, str], since: float) -> Self:
        """With the new `ids` of the legs, and without what concerns other legs or was over by `since`."""
        altered = [leg.model_copy(update={"id": ids[leg.id]}) for leg in self.altered_legs if leg.id in ids]
        works = self.works if self.works and self.works.end > since else None
        left = [one.model_copy(update={"leg": ids[one.leg]}) for one in self.left if one.leg in ids]
        closures = [closure for closure in self.closures if closure.end > since]
        return self.model_copy(
            update={"altered_legs": altered, "works": works, "closures": closures, "left": left}
        )

    @property
    def all_closures(self) -> list[PlacedWorks]:
        """The `works`, and then the other `closures`."""
        return [self.works, *self.closures] if self.works else self.closures

    def dated(self) -> Self:
        """These terms with `now` for each event that lacks its `at`, as in a record written by hand."""
        return self.model_copy(update={"events": [_dated(event, self.now) for event in self.events]})


class FollowedLot(OldItinerary):
    """As much of a lot in an earlier result as a re-plan reads."""

    amounts: dict[str, float] = {}
    limits_waived: bool = False
    arrival: float | None = None
    expected_arrival: float | None = None


class FollowedPossession(WorksSpan):
    """As much of one of an earlier result's `possessions` as a re-plan reads."""

    id: StatedId | None = None
    sections: list[ClosedSection] | None = None
    trains: TrainsAtClosure | None = None


class FollowedPlan(Record):
    """As much of an earlier result as a re-plan reads."""

    version: Literal[1, "1"] | None = None
    kind: str | None = None
    status: str | None = None
    start: str | None = None
    horizon: float | None = None
    time_unit: str | None = None
    cargo: list[FollowedLot]
    completed: list[StatedId] = []
    trips: list[RecordedTrip] | None = None
    replan: ReplanTerms | None = None
    window: WorksSpan | None = None
    closed_sections: list[ClosedSection] = []
    possessions: list[FollowedPossession] = []
    withdrawn_aboard: list[WithdrawnLot] = []
    rolled: SkipJsonSchema[bool] = False
    """Set by rolling forward, as `ReplanTerms.rolled` is."""
    began: SkipJsonSchema[float] = 0.0
    """Set by rolling forward: its start, on the new clock."""

    def shifted(self, lead: float, start: str | None) -> Self:
        """The same plan on a clock that starts `lead` later, at `start`. Its `trips` stay as they are."""
        if not lead:
            return self
        moved = {
            "start": start,
            "began": -lead,
            "cargo": [_earlier(lot, lead, "arrival", "expected_arrival") for lot in self.cargo],
            "replan": self.replan and self.replan.shifted(lead),
            "possessions": [_earlier(works, lead, "start", "end") for works in self.possessions],
            "window": self.window and _earlier(self.window, lead, "start", "end"),
        }
        return _earlier(self, lead, "horizon").model_copy(update=moved)

    def closures_in_force(self) -> tuple[PlacedWorks | None, list[PlacedWorks]]:
        """The one window, and the other closures, that this plan or one before it was made around."""
        if self.window is None:
            return (self.replan.works, self.replan.closures) if self.replan else (None, [])
        # A result from before `possessions` states only the widest window.
        placed = self.possessions or [FollowedPossession(start=self.window.start, end=self.window.end)]
        several = len(placed) > 1
        closures = [
            PlacedWorks(
                start=works.start,
                end=works.end,
                sections=works.sections or self.closed_sections,
                trains=works.trains or ("stop" if several else "resume"),
                name=works.id if several else None,
            )
            for works in placed
        ]
        return (None, closures) if several else (closures[0], [])


class Blockage(Row):
    """A stretch of line or a station that is closed for a time."""

    from_: Id | None = Field(None, alias="from")
    """One end of the stretch, by id or by name."""
    to: Id | None = None
    """The other end. If no one section joins the two, the shortest chain of sections closes."""
    via: Chain[Id] = ()
    """Nodes on the way, to choose between lines."""
    track: Id | None = None
    """The track to close; every track if not given."""
    station: Id | None = None
    """In place of a stretch: a station. Every section that touches it closes."""
    start: Time | None = None
    """When it closes; `now` if not given. With none, a place that is closed already gets the new `end`."""
    end: Time
    """When it opens again."""
    trains: TrainsAtClosure | None = None
    """What becomes of a train that meets it: it ends there (`stop`, the default), is held until the line
    opens (`wait`), or misses only the closed legs (`resume`)."""


class LeftReport(Row):
    """A lot that was left behind."""

    cargo: Id
    """The lot, or an order for all its parts that were to leave there."""
    station: Id
    """Where, by id or by name: a station that the old plan had it leave by `now`."""


class Replan(Section):
    """Plan again, part-way through the horizon, from a plan that is being followed."""

    plan: Document[FollowedPlan]
    """The plan being followed: a result of `schedule`, `replan` or a network `window`, which may
    have an earlier `start`."""
    now: Time
    """What departed before this has happened, and cannot be changed. It may precede `start`."""
    events: Table[Event] = ()
    """Cancellations, delays and changes of capacity, applied in order after those that `plan` records."""
    closures: Table[Blockage] = ()
    """Lines and stations that are closed, beside those that `plan` records."""
    left: Table[LeftReport] = ()
    """Lots that were not loaded as `plan` had it."""
    at: Time | None = None
    """The `at` of the events that give none; `now` if not given."""
    pin: Choices[Id] = ()
    """Lots that must keep their itineraries."""
    change_cost: NonNegative | None = None
    """Charged for each promised lot whose legs change. Default: as in `plan`, or else 5% of the mean
    cost of the old itineraries."""

    def pinning(self, parts: Mapping[str, Sequence[str]]) -> Self:
        """These settings with its `parts` in the place of each pinned order that has some."""
        return self.model_copy(
            update={"pin": tuple(lot for pin in self.pin for lot in parts.get(pin, [pin]))}
        )

    def terms(self, horizon: float) -> ReplanTerms:
        """These settings on top of those that the old plan records, for an instance with this `horizon`.

        The new `closures` and `left` need the timetable, so `Schedule.replan_terms` adds them.
        """
        earlier = self.plan.replan or ReplanTerms(now=self.now)
        known = earlier.dated().events
        at = self.now if self.at is None else self.at
        events = [*known, *(_dated(event, at) for event in self.events)]
        promised = {old.id for old in earlier.old_plan if old.promised}
        reaches_further = self.plan.horizon is not None and self.plan.horizon < horizon - TIME_TOLERANCE
        old_horizon = self.plan.horizon if reaches_further else None
        old_plan = [
            OldItinerary(id=old.id, status="refused", legs=[], promised=old.id in promised)
            if old.status == "refused"
            else OldItinerary(
                id=old.id,
                status=old.status,
                legs=old.legs or [],
                promised=True,
                # Under another horizon, an estimate could not be worked out again.
                stated_arrival=old.expected_arrival if reaches_further else None,
            )
            for old in self.plan.cargo
        ]
        works, closures = self.plan.closures_in_force()
        return ReplanTerms(
            now=self.now,
            events=list(dict.fromkeys(reversed(events)))[::-1],
            pin=list(dict.fromkeys([*earlier.pin, *self.pin])),
            change_cost=earlier.change_cost if self.change_cost is None else self.change_cost,
            old_plan=old_plan,
            old_horizon=old_horizon,
            rolled=self.plan.rolled,
            old_events=known,
            works=works,
            closures=closures,
            left=earlier.left,
        )


def _earlier(record: Timed, lead: float, *times: str) -> Timed:
    given = {name: time for name in times if (time := getattr(record, name)) is not None}
    return record.model_copy(update={name: time - lead for name, time in given.items()})


def _dated(event: Event, at: float) -> Event:
    return event.model_copy(update={"at": at}) if event.at is None else event
