"""The `replan:` key of a `schedule` instance, and what a result records of it."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, Self

from graphops.schema.claims import StatedId
from graphops.schema.instance import Section
from graphops.schema.network.events import Event
from graphops.schema.network.legs import ClosedSection
from graphops.schema.result import IfAny, Record
from graphops.schema.values import Choices, Document, Id, NonNegative, Table, Time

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

    def pinning(self, parts: Mapping[str, Sequence[str]]) -> Self:
        """These settings with its `parts` in the place of each pinned order that has some."""
        return self.model_copy(
            update={"pin": tuple(lot for pin in self.pin for lot in parts.get(pin, [pin]))}
        )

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
