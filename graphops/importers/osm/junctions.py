"""The moves that a node allows, and their speeds, from its tags and the angles of its legs."""

from collections import Counter
from collections.abc import Collection, Mapping
from itertools import combinations
from typing import NamedTuple

from graphops.importers.osm.elements import DIVERGING, STRAIGHT, Way, speed_limit, tag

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


def read_junction(legs: Legs, tags: Mapping[str, str], restrictions: Collection[frozenset[str]]) -> Junction:
    """Work out the moves and speeds of a node from its `legs` and `tags`.

    `restrictions` are the pairs of ways that the map allows no move between at this node.
    """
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
        open_ = {move for move in curves if frozenset(legs[leg].way.id for leg in move) not in restrictions}
        if len(curves) == 2 and len(open_) == 1:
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
