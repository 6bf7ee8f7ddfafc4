"""`kind: schedule`: cargo on a fixed timetable, planned afresh or again."""

from collections.abc import Iterator
from typing import Literal, Self

from graphops.schema.network.events import EventTargets
from graphops.schema.network.network import Network, NetworkOptions
from graphops.schema.network.replan import Replan, ReplanTerms
from graphops.schema.network.replan_checks import replan_faults
from graphops.schema.source import Fault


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
        return self._remembered("terms", self.replan.terms, self.replan) if self.replan else None

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if self.replan:
            parts = self._parts()
            origins = {lot: order.origin for order in self.cargo for lot in parts.get(order.id, [order.id])}
            targets = EventTargets(self.legs, self.trips(), self.leg_columns)
            replan = self.replan.pinning(parts)
            yield from replan_faults(self, replan, self.horizon, self.start_text, origins, targets)

    def prepared(self) -> Self:
        prepared = super().prepared()
        if self.replan and (parts := self._parts()):
            return prepared.model_copy(update={"replan": self.replan.pinning(parts)})
        return prepared
