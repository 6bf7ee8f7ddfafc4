"""The trains that a closure cannot judge, because it is in doubt which line they take.

A closure goes by `via` alone. From format 3 the import records the doubt, in `other_ways`. Where no leg
has a `via`, or an import of format 2 guessed it, the possible ways are worked out from the tables.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import pairwise

from graphops.core.wording import some_of
from graphops.kinds.network.lines.inference import InferredLines
from graphops.kinds.network.lines.positions import trusted_places
from graphops.kinds.network.lines.stopping_patterns import Hop, Pair, StoppingPatterns, pair
from graphops.schema.network.legs import TIME_TOLERANCE, ClosedSection, Leg
from graphops.schema.network.network import Network
from graphops.schema.values import SECONDS

_NAMED_LEGS = 8
_NAMED_TRAINS = 40

_Way = Sequence[str]
"""Every node from one end of a leg to the other."""
_Shut = set[tuple[Pair, str | None]]
"""Sections, each with its closed track, or None for all."""


def doubt_warnings(
    instance: Network, sections: Sequence[ClosedSection], start: float, end: float
) -> list[str]:
    """Name the trains that closing `sections` from `start` to `end` may wrongly leave running, or stop."""
    legs, shut = instance.legs, {(pair(one.from_, one.to), one.track) for one in sections}
    during = [
        leg for leg in legs if leg.arrive > start + TIME_TOLERANCE and leg.depart < end - TIME_TOLERANCE
    ]
    if not any(leg.via or leg.other_ways for leg in legs):
        ways, shut_under = _inferred(instance, shut)
        alongside = _left_running(during, ways, shut, shut_under)
        # Those at other times matter too: with a `via`, they might have made another window the best.
        named = alongside or _left_running(legs, ways, shut, shut_under)
        return [_no_via_warning(instance, named, bool(alongside))] if named else []
    if _is_import_of_format_2(instance):
        ways, shut_under = _inferred(instance, shut)
        remedy = "import the timetable again, or correct `via` in the legs and set `version: 3`"
    else:
        ways, shut_under = (lambda leg: leg.other_ways), shut
        remedy = "put the true way of each leg in its `via`, and empty its `other_ways`"
    stopped = [
        leg
        for leg in during
        if _meets(_stated(leg), leg, shut) and not all(_meets(way, leg, shut_under) for way in ways(leg))
    ]
    doubts = (
        (_left_running(during, ways, shut, shut_under), "left running, but may pass through the works"),
        (stopped, "taken as stopped, but may use another line"),
    )
    return [_train_warning(instance, named, verdict, remedy) for named, verdict in doubts if named]


def _is_import_of_format_2(instance: Network) -> bool:
    """Whether it has the marks of `import gtfs`. A `via` that a person typed is taken as true."""
    dated = instance.version == 2 and instance.start is not None
    return dated and bool(instance.nodes) and any(leg.train for leg in instance.legs)


def _stated(leg: Leg) -> _Way:
    return leg.from_, *leg.via, leg.to


def _meets(way: _Way, leg: Leg, shut: _Shut) -> bool:
    """Whether the leg would run over a closed section if it went this way."""
    return any((pair(a, b), track) in shut for a, b in pairwise(way) for track in (None, leg.track))


def _left_running(
    legs: Iterable[Leg], ways: Callable[[Leg], Sequence[_Way]], shut: _Shut, shut_under: _Shut
) -> list[Leg]:
    return [
        leg
        for leg in legs
        if any(_meets(way, leg, shut_under) for way in ways(leg)) and not _meets(_stated(leg), leg, shut)
    ]


def _inferred(instance: Network, shut: _Shut) -> tuple[Callable[[Leg], Sequence[_Way]], _Shut]:
    """The ways that each leg may take, by the tables alone; and `shut`, with the sections under it."""
    legs, minutes = instance.legs, SECONDS[instance.time_unit] / 60

    def hop(leg: Leg) -> Hop:
        return Hop(leg.from_, leg.to, (leg.arrive - leg.depart) * minutes)

    patterns = StoppingPatterns()
    for rows in [*instance.trips(), *([row] for row, leg in enumerate(legs) if leg.trip is None)]:
        patterns.add([hop(legs[row]) for row in rows])
    place = cache(InferredLines(patterns, trusted_places(instance.nodes, patterns)[0]).place)

    def ways(leg: Leg) -> list[_Way]:
        # That the timetable shows no station on the way is no evidence against a `via` taken from a shape.
        via, others = place(hop(leg))
        return [(leg.from_, *passed, leg.to) for passed in (via, *others) if passed]

    usual = patterns.usual_minutes()
    under = {
        (pair(a, b), track)
        for ends, track in shut
        if ends in usual
        for a, b in pairwise((ends[0], *(place(Hop(*ends, usual[ends])).via or ()), ends[1]))
    }
    # A leg that passes no station may itself be a section under a closed one.
    return (lambda leg: ways(leg) or [_stated(leg)]), shut | under


def _no_via_warning(instance: Network, legs: Sequence[Leg], during: bool) -> str:
    label = instance.node_names().label
    listed = some_of((f'"{leg.id}" ({label(leg.from_)} to {label(leg.to)})' for leg in legs), _NAMED_LEGS)
    return (
        f"no leg has a `via`, so these stay open, though they seem to run along the closed stretch"
        f"{' during the window' if during else ''}: {listed}; "
        "give them a `via` under `version: 2`, or import the timetable again"
    )


def _train_warning(instance: Network, legs: Sequence[Leg], verdict: str, remedy: str) -> str:
    """Name the trains in order of time, gathered by the stretch that is in doubt."""
    stretches: dict[Pair, dict[str, None]] = {}
    for leg in sorted(legs, key=lambda leg: leg.depart):
        stretches.setdefault(pair(leg.from_, leg.to), {})[leg.train_number or f'leg "{leg.id}"'] = None
    label, count = instance.node_names().label, len(set().union(*stretches.values()))
    listed = (
        f"{some_of(trains, _NAMED_TRAINS)} between {label(a)} and {label(b)}"
        for (a, b), trains in stretches.items()
    )
    return (
        f"the line of {count:,} train{'s' * (count > 1)} is in doubt; {verdict}: "
        f"{some_of(listed, _NAMED_TRAINS, '; ')}. To settle it, {remedy}"
    )
