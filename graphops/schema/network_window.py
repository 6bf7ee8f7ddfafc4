"""`kind: network-window`: when to close tracks of a network for works."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from graphops.schema.instance import Row, Section
from graphops.schema.result import Record
from graphops.schema.schedule import TIME_TOLERANCE, Leg, Network, NetworkOptions, unknown_node
from graphops.schema.schedule_result import ScheduleResult
from graphops.schema.source import Fault
from graphops.schema.values import Duration, Id, Table, Time


class Closure(Row):
    from_: Id = Field(alias="from")
    """One end; both directions close."""
    to: Id
    """The other end."""
    track: Id | None = None
    """The track to close; every track between the two if not given."""

    def covers(self, leg: Leg) -> bool:
        ends = (leg.from_, leg.to)
        return ends in ((self.from_, self.to), (self.to, self.from_)) and self.track in (None, leg.track)


class Works(Section):
    close: Annotated[Table[Closure], Field(min_length=1)]
    """The tracks that close together."""
    duration: Annotated[Duration, Field(gt=0)]
    """Shortest window."""
    earliest: Time = 0.0
    """Earliest start."""
    latest: Time | None = None
    """Latest end; the horizon if not given."""


class WindowOptions(NetworkOptions):
    method: Literal["auto", "milp", "sequential"] = "auto"
    """The method to use."""


class NetworkWindow(Network):
    """When should these tracks close, and how does the cargo travel around the works?"""

    kind: Literal["network-window"]
    """What is asked."""
    solve: WindowOptions = WindowOptions()
    """How to solve."""
    window: Works
    """The works to place."""

    @property
    def latest(self) -> float:
        return self.horizon if self.window.latest is None else self.window.latest

    def legs_on_works(self) -> list[int]:
        """The rows of the legs that run on a track to be closed, at any time."""
        ends = {closure.from_ for closure in self.window.close} | {
            closure.to for closure in self.window.close
        }
        near = ((row, leg) for row, leg in enumerate(self.legs) if leg.from_ in ends and leg.to in ends)
        return [row for row, leg in near if any(closure.covers(leg) for closure in self.window.close)]

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        works = self.window
        if works.earliest + works.duration > self.latest + TIME_TOLERANCE:
            span = f"{self.clock(works.earliest)} to {self.clock(self.latest)}"
            message = f"{self.span(works.duration)} is longer than the window's range, {span}"
            yield Fault(("window", "duration"), message)
        nodes = dict.fromkeys(self.node_ids())
        for row, closure in enumerate(works.close):
            place = ("window", "close", row)
            yield from unknown_node((*place, "from"), closure.from_, nodes)
            yield from unknown_node((*place, "to"), closure.to, nodes)
            if closure.from_ not in nodes or closure.to not in nodes:
                continue
            pair = f'between "{closure.from_}" and "{closure.to}"'
            ends = {closure.from_, closure.to}
            tracks = sorted({leg.track for leg in self.legs if leg.from_ in ends and leg.to in ends})
            if not tracks:
                yield Fault(place, f"no leg runs {pair}, so there is nothing to close")
            elif closure.track is not None and closure.track not in tracks:
                message = f'no leg {pair} uses track "{closure.track}"; they use {", ".join(tracks)}'
                yield Fault((*place, "track"), message)


class Span(Record):
    start: float
    """When the tracks close."""
    end: float
    """When they open again."""


class Alternative(Span):
    objective: float | None = None
    """The best plan found with this window."""
    refused: int | None = None
    """How many cargo that plan refuses."""
    bound: float | None = None
    """No plan with this window that refuses no more than that costs less."""


class Change(Record):
    id: str
    """The cargo."""
    legs_before: list[str] | None
    """Its itinerary with no closure; null if refused."""
    legs_after: list[str] | None
    """Its itinerary with the window; null if refused."""


class NetworkWindowResult(ScheduleResult):
    kind: Literal["network-window"] = "network-window"
    """The kind of the instance."""
    window: Span | None = None
    """The window, as wide as it extends without touching a used leg."""
    closed_legs: list[str] = []
    """The legs that cannot run."""
    objective_without_closure: float | None = None
    """The best plan found with every track open."""
    refused_without_closure: int | None = None
    """How many cargo that plan refuses."""
    closure_cost: float | None = None
    """`objective` less `objective_without_closure`."""
    changed_cargo: list[Change] = []
    """The cargo whose itinerary differs between the two plans."""
    alternatives: list[Alternative] = []
    """Other starts, best first."""
