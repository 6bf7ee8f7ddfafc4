"""The moves that a node allows, and their speeds, from its tags and the angles of its legs."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

from graphops.importers.osm.elements import (
    DIVERGING,
    STRAIGHT,
    Restriction,
    Way,
    is_buffer_stop,
    speed_limit,
    tag,
)

SHARPEST_TURN = 50.0
"""Degrees of deflection at a junction. A real switch turns by under 15, but maps are drawn roughly."""
SHARPEST_BEND = 90.0
"""The same where only two tracks meet. A sharper joint is a switch whose third track is not in the data."""
SAME_ANGLE = 0.5
"""Branches that turn by no more than this apart do not show which of them is the straight one."""


class JunctionLeg(NamedTuple):
    """A way out of a node."""

    bearing: float
    way: Way
    oneway: int
    """1 if trains may only leave the node by it, -1 if they may only arrive, and 0 if both."""


Legs = Mapping[str, JunctionLeg]
"""By the next point along each."""
LegPairs = set[frozenset[str]]


class Junction(NamedTuple):
    """What a node allows."""

    moves: LegPairs
    limits: Mapping[str, float]
    """The speed over a switch, for the branches that have one."""
    guess: str | None = None
    """What had to be assumed."""


def read_junction(legs: Legs, tags: Mapping[str, str], restrictions: Collection[Restriction]) -> Junction:
    """Work out the moves and speeds of a node from its `legs`, its `tags` and the `restrictions` on it."""
    if is_buffer_stop(tags):
        return Junction(set(), {}, "buffer stops with track on both sides, which no train passes")
    banned = {turn for restriction in restrictions for turn in _banned_turns(legs, restriction)}
    # A forbidden turn holds both ways, so it is not made for a ban that `oneway` enforces already.
    closed = {frozenset(turn) for turn in banned if _can_run(legs, *turn)}
    junction = _as_built(legs, tags, {frozenset(turn) for turn in banned})
    guess = junction.guess
    if any(
        frozenset((a, b)) in junction.moves & closed and (b, a) not in banned and _can_run(legs, b, a)
        for a, b in banned
    ):
        guess = "turns that the map bans in one direction, and that are forbidden in both"
    return Junction(junction.moves - closed, junction.limits, guess)


def _banned_turns(legs: Legs, restriction: Restriction) -> Iterator[tuple[str, str]]:
    """The turns that a restriction bans, each as the leg that it comes by and the leg that it leaves by."""
    entries = [leg for leg in legs if legs[leg].way.id in restriction.from_ways]
    named = [leg for leg in legs if legs[leg].way.id in restriction.to_ways]
    # A way that runs on through the node has two legs: the one that faces the named turn is meant.
    gentle = _gentle(legs, SHARPEST_TURN)
    facing = [entry for entry in entries if any(frozenset((entry, leg)) in gentle for leg in named)]
    for entry in facing or entries:
        yield from ((entry, leg) for leg in legs if leg != entry and (leg in named) != restriction.only)


def _can_run(legs: Legs, came_by: str, leaves_by: str) -> bool:
    return legs[came_by].oneway <= 0 <= legs[leaves_by].oneway


def _as_built(legs: Legs, tags: Mapping[str, str], banned: LegPairs) -> Junction:
    """What the rails of a node allow. The `banned` moves show on which side a single slip has no curve."""
    switch = tag(tags, "railway:switch")
    if tag(tags, "railway") == "railway_crossing":
        return Junction(_straight_on(legs), {})
    moves = _gentle(legs, SHARPEST_BEND if len(legs) == 2 else SHARPEST_TURN)
    uses = Counter(leg for move in moves for leg in move)
    trunks = [leg for leg in uses if uses[leg] == len(moves)]
    guess = None
    if switch == "single_slip" and len(legs) > 2:
        straight = _straight_on(legs)
        curves = moves - straight
        open_ = curves - banned
        if len(curves) == 2 and len(open_) < 2:
            moves = straight | open_
        else:
            moves = straight
            guess = "single slips whose side is not known, and that allow only the straight moves"
    elif len(legs) > 2 and len(moves) == len(legs) - 1 and trunks:
        return _switch(legs, trunks[0], moves, tags)
    elif len(legs) == len(moves) == 4:
        if switch != "double_slip":
            guess = "junctions of four tracks that are taken for double slips, but may be plain crossings"
    elif len(legs) > 2 and (switch or (len(legs), len(moves)) != (4, 2)):
        guess = "junctions that are neither a switch nor a crossing, whose moves come from angles alone"
    if len(legs) > 2 and not guess and speed_limit(tags, [DIVERGING]):
        guess = "slips whose diverging speed is not applied, since straight moves use the same tracks"
    return Junction(moves, {}, guess)


def _switch(legs: Legs, trunk: str, moves: LegPairs, tags: Mapping[str, str]) -> Junction:
    """A switch with two or more branches. Each takes the speed of its way over the switch."""
    left_to_right = sorted((leg for leg in legs if leg != trunk), key=lambda leg: _turn(legs, trunk, leg))
    side, guess = tag(tags, "railway:turnout_side"), None
    if tag(tags, "railway:switch") == "wye":
        straight = None
    elif len(left_to_right) == 2 and side in ("left", "right"):
        straight = left_to_right[1 if side == "left" else 0]
    else:
        (least, straight), (next_, _), *_ = sorted((abs(_turn(legs, trunk, b)), b) for b in left_to_right)
        if next_ - least <= SAME_ANGLE and speed_limit(tags, [DIVERGING]):
            straight = None
            guess = "switches with no straight branch to be seen, whose diverging speed holds on all"
    limits = {leg: speed_limit(tags, [STRAIGHT if leg == straight else DIVERGING]) for leg in left_to_right}
    return Junction(moves, {leg: limit for leg, limit in limits.items() if limit}, guess)


def _turn(legs: Legs, came_by: str, leaves_by: str) -> float:
    """The deflection of a move, in degrees to the right."""
    return (legs[leaves_by].bearing - legs[came_by].bearing) % 360 - 180


def _gentle(legs: Legs, sharpest: float) -> LegPairs:
    return {
        frozenset((a, b))
        for a, b in combinations(legs, 2)
        if abs(_turn(legs, a, b)) <= sharpest + 1e-3 and _share_a_gauge(legs[a].way, legs[b].way)
    }


def _share_a_gauge(one: Way, other: Way) -> bool:
    """Whether trains can pass between two ways. Within one kind, another gauge is more often a mistake."""
    if tag(one.tags, "railway") == tag(other.tags, "railway"):
        return True
    first, second = ({*tag(way.tags, "gauge").replace(";", " ").split()} for way in (one, other))
    return not (first and second) or not first.isdisjoint(second)


def _straight_on(legs: Legs) -> LegPairs:
    gentle = _gentle(legs, SHARPEST_TURN)
    if len(legs) % 2 == 0:
        # Lines that cross alternate round the node. On a curve the least angle would mislead.
        in_turn = sorted(legs, key=lambda leg: legs[leg].bearing)
        return gentle & set(map(frozenset, zip(in_turn, in_turn[len(legs) // 2 :], strict=False)))
    straight: LegPairs = set()
    for pair in sorted(combinations(legs, 2), key=lambda pair: abs(_turn(legs, *pair))):
        if frozenset(pair) in gentle and all(taken.isdisjoint(pair) for taken in straight):
            straight.add(frozenset(pair))
    return straight
