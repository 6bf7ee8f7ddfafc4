"""Works on a network: the stretches to close, and the sections that those stand for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from graphops.schema.instance import Row, Section
from graphops.schema.network.legs import ClosedSection, both_directions, legs_over
from graphops.schema.network.network import Network
from graphops.schema.notation import Unreadable
from graphops.schema.source import Fault, Place
from graphops.schema.values import Chain, Duration, Id, Table, Time

_ROUNDABOUT = 2.5
_HOURS = re.compile(r"(\d\d?)[:.]([0-5]\d)\s*(?:[-–—]|to)\s*(\d\d?)[:.]([0-5]\d)")
_DAY_MINUTES = 24 * 60


def _planned_rule(value: object) -> object:
    word = value.strip().casefold() if isinstance(value, str) else value
    if word == "wait":
        raise Unreadable("holds trains until the line reopens, which only `replan` does; use stop or resume")
    return word


def daily_minutes(hours: str) -> tuple[int, int]:
    """When some hours begin and end, in minutes after the midnight before they begin."""
    if match := _HOURS.fullmatch(hours.strip()):
        begin, end = (60 * int(match[at]) + int(match[at + 1]) for at in (1, 3))
        if max(begin, end) <= _DAY_MINUTES:
            begin %= _DAY_MINUTES
            return begin, end if end > begin else end + _DAY_MINUTES
    raise Unreadable("is not a span of the clock; expected the like of 22:00-06:00")


def _hours(text: str) -> str:
    daily_minutes(text)
    return text


TrainRule = Annotated[Literal["stop", "resume"], BeforeValidator(_planned_rule)]


class Closure(Row):
    """A stretch of line to close, in both directions."""

    from_: Id = Field(alias="from")
    """One end, by id or by name."""
    to: Id
    """The other end. If no one section joins the two, the shortest chain of sections closes."""
    track: Id | None = None
    """The track to close; every track if not given."""
    via: Chain[Id] = ()
    """Nodes on the way, to choose between lines."""


class Works(Section):
    """What to close, for how long, and within which times."""

    close: Annotated[Table[Closure], Field(min_length=1)]
    """The stretches that close together."""
    duration: Annotated[Duration, Field(gt=0)]
    """Shortest window."""
    earliest: Time = 0.0
    """Earliest start."""
    latest: Time | None = None
    """Latest end; the horizon if not given."""
    trains: TrainRule = "resume"
    """A train that meets the works runs none of its later legs with `stop`, and all that are open with
    `resume`."""


class Possession(Works):
    """One of several works that are placed together."""

    id: Id
    """Unique among the possessions."""
    trains: TrainRule = "stop"
    """A train that meets the works runs none of its later legs with `stop`, and all that are open with
    `resume`."""
    hours: Annotated[str, AfterValidator(_hours)] | None = None
    """The hours of the local clock within which it lies, on some day, such as `22:00-06:00`."""
    crew: Id | None = None
    """Works of one crew do not overlap. One may start as another ends."""


@dataclass
class ClosedLine:
    """What some closures come to on a timetable."""

    sections: list[ClosedSection] = field(default_factory=list)
    """In order along each stretch."""
    rows: list[int] = field(default_factory=list)
    """The legs that run over any of them."""
    faults: list[Fault] = field(default_factory=list)


def closed_line(instance: Network, closures: Sequence[Closure], place: Place) -> ClosedLine:
    """The sections and legs that the closures listed at `place` cover, and what is wrong with any of them."""
    return closed_lines(instance, [(closures, place)])[0]


def closed_lines(instance: Network, lists: Sequence[tuple[Sequence[Closure], Place]]) -> list[ClosedLine]:
    """The same for several lists, which share the work of finding the lines."""
    tracer = _Tracer(instance)
    return [_traced(instance, tracer, closures, place) for closures, place in lists]


def _traced(instance: Network, tracer: "_Tracer", closures: Sequence[Closure], place: Place) -> ClosedLine:
    line = ClosedLine()
    for row, closure in enumerate(closures):
        stations = tracer.stations(closure, (*place, row), line.faults)
        sections = [
            ClosedSection.model_validate({"from": a, "to": b, "track": closure.track})
            for a, b in pairwise(stations)
        ]
        if sections and closure.track is not None:
            every = [section.model_copy(update={"track": None}) for section in sections]
            legs = instance.usual_legs()
            tracks = sorted({legs[row].track for row in legs_over(legs, every)})
            if closure.track not in tracks:
                message = f'no leg {tracer.between(closure.from_, closure.to)} uses track "{closure.track}"'
                line.faults.append(Fault((*place, row, "track"), f"{message}; they use {', '.join(tracks)}"))
        known = set(both_directions(line.sections))
        line.sections += [new for new in sections if (new.from_, new.to, new.track) not in known]
    line.rows = legs_over(instance.legs, line.sections)
    return line


class _Tracer:
    """Follows a closure along the line."""

    def __init__(self, instance: Network) -> None:
        from graphops.schema.network.line_graph import LineGraph  # its library is slow to load

        self._names, self._graph = instance.node_names(), LineGraph(instance.usual_legs(), instance.nodes)

    def between(self, a: str, b: str) -> str:
        return f"between {self._names.label(a)} and {self._names.label(b)}"

    def stations(self, closure: Closure, place: Place, faults: list[Fault]) -> list[str]:
        """Every node of its stretch, in order; none if that cannot be found."""
        label, points = self._names.label, (closure.from_, *closure.via, closure.to)
        if any(self._names.find(point) != point for point in points):
            return []  # resolving the names has reported it
        if closure.from_ == closure.to and not closure.via:
            faults.append(Fault((*place, "to"), f"{label(closure.to)} is also the other end; name two nodes"))
            return []
        whole, stations = self.between(closure.from_, closure.to), [closure.from_]
        for start, end in pairwise(points):
            chain = self._graph.chain(start, end)
            if chain is None and self._graph.chain(closure.from_, closure.to) is None:
                faults.append(Fault(place, f"no leg runs {whole}, and no line joins them"))
                return []
            if chain is None or not set(stations).isdisjoint(chain[1:]):
                off = end if end != closure.to and (chain is None or start == closure.from_) else start
                cause = "no line leads there" if chain is None else "the way through it doubles back"
                faults.append(Fault((*place, "via"), f"{label(off)} is off the line {whole}: {cause}"))
                return []
            if len(chain) > 2 and (rival := self._graph.rival(chain)):
                message = (
                    f"two lines {self.between(start, end)} are nearly as short: the one through "
                    f"{self._telling(chain, rival)} closes, and that through {self._telling(rival, chain)} "
                    "stays open; give `via` to choose"
                )
                faults.append(Fault(place, message, warning=True))
            stations += chain[1:]
        shortest = self._graph.chain(closure.from_, closure.to) if closure.via else None
        if shortest and self._graph.length(stations) > _ROUNDABOUT * self._graph.length(shortest) > 0:
            message = (
                f"the way through {', '.join(map(label, closure.via))} is far longer than the shortest line "
                f"{whole}; all of its {len(stations) - 1:,} sections close"
            )
            faults.append(Fault((*place, "via"), message, warning=True))
        return stations

    def _telling(self, chain: list[str], other: list[str]) -> str:
        """A node by which to tell one chain from the other."""
        own = [node for node in chain if node not in other]
        return self._names.label(own[len(own) // 2]) if own else "no other node"
