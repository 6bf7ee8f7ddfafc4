"""`kind: schedule`: cargo on a fixed timetable, planned afresh or again."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, Self

from graphops.schema.claims import read_plan
from graphops.schema.instance import Instance
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.network import Network, NetworkOptions
from graphops.schema.network.recorded_trips import RecordedTrip
from graphops.schema.network.replan import FollowedLot, Replan, ReplanTerms, WithdrawnLot
from graphops.schema.network.replan_checks import replan_faults, unusable_plan
from graphops.schema.network.reports import lots_left, place_closures, resolve_stations
from graphops.schema.network.rolling import recorded_legs, roll, roll_faults
from graphops.schema.result import Record
from graphops.schema.source import Fault, Replacement


class ScheduleOptions(NetworkOptions):
    """How to solve a `schedule` instance."""

    method: Literal["auto", "milp", "decompose"] = "auto"
    """The method to use."""


class Schedule(Network):
    """Which timetabled legs does each cargo ride?"""

    kind: Literal["schedule"]
    """What is asked."""
    solve: ScheduleOptions = ScheduleOptions()
    """How to solve."""
    replan: Replan | None = None
    """Plan again from a plan that is being followed."""

    def replan_terms(self) -> ReplanTerms | None:
        return self._terms_and_faults()[0] if self.replan else None

    def _terms_and_faults(self) -> tuple[ReplanTerms, list[Fault]]:
        return self._remembered("terms", self._work_out_terms, self.replan, self.legs)

    def _work_out_terms(self) -> tuple[ReplanTerms, list[Fault]]:
        assert self.replan is not None
        replan, plan, faults = self.replan, self.replan.plan, list[Fault]()
        terms = replan.terms(self.horizon)
        closures = place_closures(self, replan, terms.all_closures, faults)
        passed = (leg for leg in (plan.replan.altered_legs if plan.replan else ()) if leg.depart < replan.now)
        known = {lot.id for lot in self.cargo}
        withdrawn = [
            WithdrawnLot(id=old.id, legs=old.legs, amounts=old.amounts)
            for old in self.withdrawn()
            if old.legs
        ]
        left = {
            one.cargo: one for one in (*terms.left, *lots_left(self, replan, faults)) if one.cargo in known
        }
        reported = {
            "works": closures.pop(0) if terms.works else None,
            "closures": closures,
            "stopped": [leg.id for leg in passed if leg.cancelled] if terms.all_closures else [],
            "left": list(left.values()),
            "withdrawn": [*withdrawn, *(old for old in plan.withdrawn_aboard if old.id not in known)],
        }
        return terms.model_copy(update=reported), faults

    def withdrawn(self) -> list[FollowedLot]:
        """The lots of the old plan that the cargo table no longer has, though they were not yet done with."""
        if self.replan is None:
            return []
        known, cutoff = (
            {*(lot.id for lot in self.cargo), *self.later, *self.completed},
            min(self.replan.now, 0),
        )
        missing = (old for old in self.replan.plan.cargo if old.id not in known)
        return [old for old in missing if not self._arrived_before(old, cutoff)]

    def after_completing(self, lots: Sequence[str], change_cost: float) -> Self:
        """This re-plan without some lots that are delivered. Its `change_cost` is as it was with them."""
        replan = self.replan and self.replan.model_copy(update={"change_cost": change_cost})
        return self.model_copy(update={"replan": replan}).setting_aside(completed=lots)

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if self.replan:
            unusable = [*unusable_plan(self.replan.plan), *roll_faults(self, self.replan.plan)]
            yield from unusable or [*replan_faults(self.prepared()), *self.prepared()._terms_and_faults()[1]]

    def resolve_names(self) -> Iterator[Replacement | Fault]:
        yield from super().resolve_names()
        if self.replan:
            yield from resolve_stations(self, self.replan)

    def prepared(self) -> Self:
        """Beyond what any network needs, with the old plan and its past on this instance's clock."""
        return self._remembered("prepared", self._continuing, self.cargo, self.legs, self.replan)

    def _continuing(self) -> Self:
        prepared = super().prepared()
        if self.replan is None:
            return prepared
        plan, legs = roll(self, self.replan.plan, self.replan.now)
        replan = self.replan.pinning(self._parts()).model_copy(update={"plan": plan})
        prepared = prepared.model_copy(update={"replan": replan, "legs": legs})
        known = {lot.id for lot in prepared.cargo}
        return prepared.setting_aside(completed=[lot for lot in plan.completed if lot in known])

    def _arrived_before(self, old: FollowedLot, time: float) -> bool:
        """Whether a lot's old itinerary reached its destination before a time, as far as its plan shows."""
        if old.arrival is not None or not old.legs or old.status in ("refused", "stranded"):
            return old.arrival is not None and old.arrival < time
        arrives = self._remembered("arrives", lambda: {leg.id: leg.arrive for leg in self.legs}, self.legs)
        last = arrives.get(old.legs[-1], time)
        # On the leg to its destination, a lot is expected when that leg arrives.
        return last < time and (old.expected_arrival is None or old.expected_arrival <= last + TIME_TOLERANCE)


def with_recorded_past(instance: Instance, result: Mapping[str, Any]) -> Instance:
    """The instance that a re-plan answered: with the legs from before its start that the result records."""
    if not (isinstance(instance, Schedule) and result.get("replan") and result.get("trips")):
        return instance
    past = read_plan(_RecordedPast, result)
    own = instance.replan and instance.replan.now == past.replan.now
    if own or not (past.replan.rolled or instance.trains):
        return instance
    longer = instance.model_copy(update={"legs": recorded_legs(instance, past.trips, past.replan)})
    longer._written = instance.as_written
    return longer


class _RecordedPast(Record):
    replan: ReplanTerms
    trips: list[RecordedTrip]
