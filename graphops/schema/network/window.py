"""`kind: network-window`: when to close tracks of a network for works."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field, PrivateAttr

from graphops.schema.instance import repeated_ids
from graphops.schema.messages import MISSING
from graphops.schema.network.legs import TIME_TOLERANCE, ClosedSection
from graphops.schema.network.network import Network, NetworkOptions
from graphops.schema.network.result import ScheduleResult
from graphops.schema.network.works import ClosedLine, Closure, Possession, Works, closed_lines
from graphops.schema.result import Record
from graphops.schema.source import Fault, Place, Replacement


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
    window: Works | None = None
    """The works to place. Required, unless there are `possessions`."""
    possessions: tuple[Possession, ...] = ()
    """Several works to place together, in place of `window`."""

    _works_added: bool = PrivateAttr(default=False)

    @property
    def added_works(self) -> Works | None:
        """The `window`, if flags gave or changed it, so that the instance's files do not hold it."""
        return self.window if self._works_added else None

    @property
    def added_trains(self) -> Literal["stop", "resume"] | None:
        """The rule that a flag gave to all the `possessions`, if one did."""
        return self.possessions[0].trains if self._works_added and self.possessions else None

    @property
    def works(self) -> tuple[Possession, ...]:
        """All that is to be placed: the `possessions`, or the `window` as the only one."""
        if (window := self.window) is None:
            return self.possessions
        return (Possession.model_construct(window.model_fields_set | {"id"}, id="window", **dict(window)),)

    def latest_end(self, works: Works) -> float:
        """When these works must be over."""
        return self.horizon if works.latest is None else works.latest

    def closed_lines(self) -> list[ClosedLine]:
        """For each of the `works`, the sections that it closes and all the legs that run over them."""

        def traced() -> list[ClosedLine]:
            return closed_lines(self, [(works.close, (*place, "close")) for place, works in self._given()])

        return self._remembered("lines", traced, self.legs, self.window, self.possessions)

    def closed_sections(self) -> list[ClosedSection]:
        """The sections that any of the works close, in order along each stretch."""
        sections = (section for line in self.closed_lines() for section in line.sections)
        return list({(frozenset((one.from_, one.to)), one.track): one for one in sections}.values())

    def _given(self) -> list[tuple[Place, Works]]:
        if self.window is not None:
            return [(("window",), self.window)]
        return [(("possessions", at), works) for at, works in enumerate(self.possessions)]

    def resolve_names(self) -> Iterator[Replacement | Fault]:
        yield from super().resolve_names()
        names = self.node_names()
        for where, works in self._given():
            for row, closure in enumerate(works.close):
                place = (*where, "close", row)
                yield from names.resolve((*place, "from"), closure.from_)
                yield from names.resolve((*place, "to"), closure.to)
                if closure.via and self._is_closure_of_format_1(closure):
                    yield Replacement((*place, "via"), ())
                    ignored = "is ignored in format 1 where a leg joins the two ends"
                    yield Fault((*place, "via"), f"{ignored}; add `version: 2` to use it", warning=True)
                else:
                    yield from names.resolve((*place, "via"), closure.via)

    def _is_closure_of_format_1(self, closure: Closure) -> bool:
        """Whether the first release took it, and so passed over its `via`."""
        ends = {closure.from_, closure.to}
        stored = self.version == 1 and self.window is not None and not self._works_added
        return stored and any({leg.from_, leg.to} == ends for leg in self.legs)

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if self.window is None and not self.possessions:
            yield Fault(("window",), f"{MISSING}, unless there are `possessions`")
        if self.window is not None and self.possessions:
            yield Fault(
                ("possessions",), "stands in place of `window`; make that one more entry of this list"
            )
        yield from repeated_ids("possessions", [works.id for works in self.possessions])
        for (place, works), line in zip(self._given(), self.closed_lines(), strict=True):
            if works.earliest + works.duration > self.latest_end(works) + TIME_TOLERANCE:
                span = f"{self.clock(works.earliest)} to {self.clock(self.latest_end(works))}"
                message = f"{self.span(works.duration)} is longer than the window's range, {span}"
                yield Fault((*place, "duration"), message)
            yield from line.faults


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


class PlacedPossession(Span):
    """Works at their real length, from the earliest start that gives the plan."""

    id: str
    """As in the instance; `window` for the works of that key."""
    sections: list[ClosedSection] = []
    """The sections that close, in order along each stretch."""
    trains: Literal["stop", "resume"] = "resume"
    """What becomes of a train that meets them."""
    trains_hit: list[TrainHit] = []
    """The trains that do, in order of time, each with the legs that it cannot run."""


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
    trains: Literal["stop", "resume"] | None = None
    """The rule that `--trains` gave to all the `possessions` of the instance, if it did."""
    possessions: list[PlacedPossession] = []
    """When each of the works takes place."""
    window: Span | None = None
    """The window, as wide as it extends without touching a used leg. Of several works, the first."""
    closed_sections: list[ClosedSection] = []
    """The sections that close, in order along each stretch."""
    closed_legs: list[str] = []
    """The legs that cannot run during `window`, or during any of several works."""
    trains_hit: list[TrainHit] = []
    """The trains of those legs, in order of time."""
    objective_without_closure: float | None = None
    """The best plan found with every track open."""
    bound_without_closure: float | None = None
    """No plan with every track open and no greater shortfall costs less."""
    refused_without_closure: int | None = None
    """How many cargo that plan refuses."""
    shortfall_without_closure: float | None = None
    """Their priorities, summed."""
    late_without_closure: int | None = None
    """How many lots are late in that plan."""
    closure_cost: float | None = None
    """`objective` less `objective_without_closure`."""
    closure_cost_range: list[float] | None = None
    """The least and the most that the difference of the two best plans can be, by their bounds."""
    changed_cargo: list[Change] = []
    """The cargo whose itinerary differs between the two plans."""
    alternatives: list[Alternative] = []
    """Other starts, best first; none for `possessions`."""

    @property
    def trains_stopped(self) -> list[TrainHit]:
        """The trains that the works meet at their real length. One that meets two works comes twice."""
        own = [hit for works in self.possessions for hit in works.trains_hit]
        return sorted(own, key=lambda hit: hit.depart) if self.possessions else self.trains_hit

    @property
    def legs_stopped(self) -> list[str]:
        """The legs that those trains cannot run."""
        return list(dict.fromkeys(leg for hit in self.trains_stopped for leg in hit.legs))
