"""The legs of a timetable, the trips that they make up, and the sections that they run over."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from pydantic import Field

from graphops.schema.instance import Instance, Row
from graphops.schema.result import Record
from graphops.schema.source import Fault, Place
from graphops.schema.values import (
    SECONDS,
    Chain,
    Choices,
    Derived,
    Flag,
    Format2,
    Format3,
    Id,
    NonNegative,
    Time,
)

TIME_TOLERANCE = 1e-7
"""Times this close, in `time_unit`, are equal: 0:20 + 0:10 in hours is not exactly 0.5 in binary."""
LOAD_TOLERANCE = 1e-9
"""A load may pass a capacity by this share of it, so that 0.1 + 0.2 fits in 0.3."""


class Leg(Row):
    """One run of a vehicle from a stop to its next."""

    id: Id
    """Unique among the legs."""
    from_: Id = Field(alias="from")
    """The node it leaves."""
    to: Id
    """The node it reaches."""
    depart: Time
    """A leg that departs outside the horizon cannot be ridden."""
    arrive: Time
    """Not before `depart`; it may lie past the horizon."""
    capacity: NonNegative
    """Most weight aboard."""
    track: Id = "1"
    """Which of the tracks between its two nodes it uses."""
    cost: NonNegative = 0.0
    """Cost for each unit of weight."""
    trip: Id | None = None
    """Legs of one trip are one vehicle, so cargo can stay aboard."""
    train: Format2[Id | None] = None
    """The number by which people know the train; its `trip` if not given."""
    load: Format2[Flag] = True
    """With `no`, only cargo that stays aboard can ride it."""
    unload: Format2[Flag] = True
    """With `no`, cargo cannot leave the vehicle where this leg ends."""
    via: Format2[Chain[Id]] = ()
    """The nodes that it passes without a stop."""
    other_ways: Format3[Choices[Chain[Id]]] = ()
    """Where `via` is in doubt, the other ways that it may take, each from end to end: `A>X>B|A>B`. They close
    nothing, but works warn of a train that they would judge otherwise."""
    runs_on: Format2[Flag] = False
    """With `yes`, its train goes on after the horizon, though the table holds no later leg. Only the
    tables to hand over use it."""
    run: Format3[Id | None] = None
    """The timetabled journey that it is part of, named alike in every day's table. Where one `trip` makes
    several runs, the layover between two absorbs a delay."""
    coupled: Format3[Id | None] = None
    """Legs with the same value are portions of one train, between the same stops at the same times. An
    event on one holds for all."""
    dropped: Derived[bool] = False
    """Whether only an old plan knows it, since the timetable has lost it. It counts as cancelled."""
    capacities: Derived[tuple[float, ...]] = ()
    """Its figure for each of the instance's `limits`; infinity for no limit."""

    @property
    def train_number(self) -> str | None:
        """What people call its train."""
        return self.train or self.trip

    @property
    def label(self) -> str:
        """How a message names it: by its train, or else by its own id."""
        return f"train {self.train_number}" if self.train_number else f'leg "{self.id}"'


class ClosedSection(Record):
    """The line between two neighbouring nodes, closed in both directions."""

    from_: str = Field(alias="from")
    """One end."""
    to: str
    """The other end."""
    track: str | None = None
    """The track that is closed; null for all."""


def trips_of(legs: Sequence[Leg]) -> list[list[int]]:
    """The rows of each trip's legs, in running order."""
    runs: dict[str, list[tuple[float, float, int]]] = defaultdict(list)
    for row, leg in enumerate(legs):
        if leg.trip is not None:
            runs[leg.trip].append((leg.depart, leg.arrive, row))
    return [[row for _, _, row in sorted(trip)] for trip in runs.values()]


def legs_over(legs: Sequence[Leg], sections: Sequence[ClosedSection]) -> list[int]:
    """The rows of the legs that run over any of the sections, with or without a stop."""
    closed = set(both_directions(sections))
    ends = {start for start, _, _ in closed}
    near = (row for row, leg in enumerate(legs) if leg.via or leg.from_ in ends)
    return [
        row
        for row in near
        if any(
            (a, b, None) in closed or (a, b, legs[row].track) in closed
            for a, b in pairwise((legs[row].from_, *legs[row].via, legs[row].to))
        )
    ]


def both_directions(sections: Sequence[ClosedSection]) -> Iterator[tuple[str, str, str | None]]:
    """Each section as `(from, to, track)`, one way and the other."""
    for section in sections:
        yield section.from_, section.to, section.track
        yield section.to, section.from_, section.track


def _hop(leg: Leg) -> tuple[str, str, float, float]:
    return leg.from_, leg.to, round(leg.depart, 6), round(leg.arrive, 6)


def path_faults(place: Place, start: str, via: Sequence[str], end: str) -> Iterator[Fault]:
    """Whether the leg at `place` comes to a node twice."""
    if start == end:
        yield Fault((*place, "to"), f'"{end}" is also the node that the leg leaves')
    elif len({start, *via, end}) < len(via) + 2:
        path = ">".join((start, *via, end))
        yield Fault((*place, "via"), f'the leg would run "{path}", which passes a node twice')


def leg_faults(instance: Instance, legs: Sequence[Leg], trips: list[list[int]]) -> Iterator[Fault]:
    """Legs that go nowhere or back in time, and trips that do not hang together."""
    clock, day = instance.clock, 86400 / SECONDS[instance.time_unit]
    backwards = False
    portions: dict[str, Leg] = {}
    for row, leg in enumerate(legs):
        if leg.coupled and _hop(other := portions.setdefault(leg.coupled, leg)) != _hop(leg):
            message = f'joins it to leg "{other.id}", whose stops or times differ; coupled legs share both'
            yield Fault(("legs", row, "coupled"), message)
        if leg.from_ == leg.to or leg.via:
            yield from path_faults(("legs", row), leg.from_, leg.via, leg.to)
        for way in leg.other_ways:
            if (*way[:1], *way[-1:]) != (leg.from_, leg.to):
                message = (
                    f'"{">".join(way)}" must start at "{leg.from_}" and end at "{leg.to}", as the leg does'
                )
                yield Fault(("legs", row, "other_ways"), message)
        if leg.arrive < leg.depart:
            backwards = True
            message = f"{clock(leg.arrive)} is before the departure at {clock(leg.depart)}"
            next_day = leg.arrive - day * ((leg.arrive - leg.depart) // day)
            message += f"; if it is past midnight, write {instance.span(next_day)}"
            yield Fault(("legs", row, "arrive"), message)
    for trip in [] if backwards else trips:
        for before, row in pairwise(trip):
            last, leg = legs[before], legs[row]
            if leg.from_ != last.to:
                message = f'"{leg.from_}" is not "{last.to}", where leg "{last.id}" of trip "{leg.trip}" ends'
                yield Fault(("legs", row, "from"), message)
            elif leg.depart < last.arrive - TIME_TOLERANCE:
                ended = f'leg "{last.id}" of trip "{leg.trip}" arrives, at {clock(last.arrive)}'
                yield Fault(("legs", row, "depart"), f"{clock(leg.depart)} is before {ended}")
