"""`kind: network-window`: when to close tracks of a network for works."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field, PrivateAttr

from graphops.schema.network.legs import TIME_TOLERANCE, ClosedSection
from graphops.schema.network.network import Network, NetworkOptions
from graphops.schema.network.result import ScheduleResult
from graphops.schema.network.works import ClosedLine, Closure, Works, closed_line
from graphops.schema.result import Record
from graphops.schema.source import Fault, Replacement


class WindowOptions(NetworkOptions):
    """How to solve a `network-window` instance."""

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

    _works_added: bool = PrivateAttr(default=False)

    @property
    def added_works(self) -> Works | None:
        """The works, if flags gave or changed them, so that the instance's files do not hold them."""
        return self.window if self._works_added else None

    @property
    def latest(self) -> float:
        """The latest end of the window."""
        return self.horizon if self.window.latest is None else self.window.latest

    def closed_sections(self) -> list[ClosedSection]:
        """The sections that the works close, in order along each stretch."""
        return list(self._closed_line().sections)

    def legs_on_works(self) -> list[int]:
        """The rows of the legs that run over a closed section, at any time."""
        return list(self._closed_line().rows)

    def closed_legs(self, start: float, end: float) -> list[int]:
        """The rows of the legs that this window closes. One that only touches it can run."""
        legs, after, before = self.legs, start + TIME_TOLERANCE, end - TIME_TOLERANCE
        return [
            row for row in self._closed_line().rows if legs[row].arrive > after and legs[row].depart < before
        ]

    def _closed_line(self) -> ClosedLine:
        return self._remembered("line", lambda: closed_line(self, self.window.close), self.legs, self.window)

    def resolve_names(self) -> Iterator[Replacement | Fault]:
        yield from super().resolve_names()
        names = self.node_names()
        for row, closure in enumerate(self.window.close):
            place = ("window", "close", row)
            yield from names.resolve((*place, "from"), closure.from_)
            yield from names.resolve((*place, "to"), closure.to)
            if closure.via and self._is_closure_of_format_1(closure):
                yield Replacement((*place, "via"), ())
                message = "is ignored in format 1 where a leg joins the two ends; add `version: 2` to use it"
                yield Fault((*place, "via"), message, warning=True)
            else:
                yield from names.resolve((*place, "via"), closure.via)

    def _is_closure_of_format_1(self, closure: Closure) -> bool:
        """Whether the first release took it, and so passed over its `via`."""
        ends = {closure.from_, closure.to}
        stored = self.version == 1 and not self._works_added
        return stored and any({leg.from_, leg.to} == ends for leg in self.legs)

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        works = self.window
        if works.earliest + works.duration > self.latest + TIME_TOLERANCE:
            span = f"{self.clock(works.earliest)} to {self.clock(self.latest)}"
            message = f"{self.span(works.duration)} is longer than the window's range, {span}"
            yield Fault(("window", "duration"), message)
        yield from self._closed_line().faults


class Span(Record):
    """A works window."""

    start: float
    """When the tracks close."""
    end: float
    """When they open again."""


class Alternative(Span):
    """Another window, and what it would cost."""

    objective: float | None = None
    """The best plan found with this window."""
    refused: int | None = None
    """How many cargo that plan refuses."""
    shortfall: float | None = None
    """Their priorities, summed."""
    bound: float | None = None
    """No plan with this window and no greater shortfall costs less."""


class TrainHit(Record):
    """A train that cannot run its course while the line is closed."""

    train: str | None
    """Its number; null for a leg that belongs to no trip."""
    trip: str | None
    """Its trip."""
    from_: str = Field(alias="from")
    """Where its first closed leg leaves."""
    to: str
    """Where its last closed leg arrives."""
    depart: float
    """When the first leaves."""
    arrive: float
    """When the last arrives."""
    legs: list[str]
    """Its closed legs."""
    cargo: list[str] = []
    """The lots on those legs in the plan with no closure."""


class Change(Record):
    """A lot that travels differently because of the works."""

    id: str
    """The cargo."""
    legs_before: list[str] | None
    """Its itinerary with no closure; null if refused."""
    legs_after: list[str] | None
    """Its itinerary with the window; null if refused."""
    arrival_before: float | None = None
    """Its arrival, real or expected, with no closure; null if refused."""
    arrival_after: float | None = None
    """The same with the window."""
    lateness_before: float | None = None
    """By how much it is late with no closure; null if refused."""
    lateness_after: float | None = None
    """The same with the window."""


class NetworkWindowResult(ScheduleResult):
    """The window, the plan around it, and what the works cost."""

    kind: Literal["network-window"] = "network-window"
    """The kind of the instance."""
    works: Works | None = None
    """The works, if flags gave or changed them. `verify` then checks the plan against these."""
    window: Span | None = None
    """The window, as wide as it extends without touching a used leg."""
    closed_sections: list[ClosedSection] = []
    """The sections that close, in order along each stretch."""
    closed_legs: list[str] = []
    """The legs that cannot run."""
    trains_hit: list[TrainHit] = []
    """The trains of those legs, in order of time."""
    objective_without_closure: float | None = None
    """The best plan found with every track open."""
    refused_without_closure: int | None = None
    """How many cargo that plan refuses."""
    shortfall_without_closure: float | None = None
    """Their priorities, summed."""
    late_without_closure: int | None = None
    """How many lots are late in that plan."""
    closure_cost: float | None = None
    """`objective` less `objective_without_closure`."""
    changed_cargo: list[Change] = []
    """The cargo whose itinerary differs between the two plans."""
    alternatives: list[Alternative] = []
    """Other starts, best first."""
