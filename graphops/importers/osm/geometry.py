"""Lengths, bearings and the moves that a node allows."""

from collections.abc import Mapping
from itertools import combinations
from math import atan2, cos, degrees, hypot, radians, sin, sqrt

from graphops.importers.osm.reading import Point

_EQUATOR_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3

SHARPEST_TURN = 50.0
"""Degrees of deflection at a junction. A real switch turns by under 15, but maps are drawn roughly."""
SHARPEST_BEND = 90.0
"""The same where only two tracks meet. A sharper joint is a switch whose third track is not in the data."""


def offset(a: Point, b: Point) -> tuple[float, float]:
    """Metres north and east from one point to a near one, on the WGS 84 ellipsoid."""
    latitude = radians((a[0] + b[0]) / 2)
    flattened = 1 - _ECCENTRICITY_SQUARED * sin(latitude) ** 2
    across = _EQUATOR_RADIUS / sqrt(flattened)
    along = across * (1 - _ECCENTRICITY_SQUARED) / flattened
    east = (b[1] - a[1] + 180) % 360 - 180
    return radians(b[0] - a[0]) * along, radians(east) * across * cos(latitude)


def distance(a: Point, b: Point) -> float:
    return hypot(*offset(a, b))


def bearing(a: Point, b: Point) -> float:
    north, east = offset(a, b)
    return degrees(atan2(east, north)) % 360


def allowed_moves(bearings: Mapping[str, float], is_crossing: bool) -> set[frozenset[str]]:
    """The pairs of legs that a train can run between, given the bearing at which each leaves the node."""

    def deflection(pair: tuple[str, str]) -> float:
        return abs((bearings[pair[0]] - bearings[pair[1]]) % 360 - 180)

    limit = SHARPEST_BEND if len(bearings) == 2 and not is_crossing else SHARPEST_TURN
    gentle = [pair for pair in combinations(bearings, 2) if deflection(pair) <= limit + 1e-3]
    if not is_crossing:
        return set(map(frozenset, gentle))
    if len(bearings) % 2 == 0:
        # Lines that cross alternate round the node. On a curve the least angle would mislead.
        legs = sorted(bearings, key=bearings.__getitem__)
        opposite = zip(legs, legs[len(legs) // 2 :], strict=False)
        return {frozenset(pair) for pair in opposite if deflection(pair) <= limit}
    straight: set[frozenset[str]] = set()
    for pair in sorted(gentle, key=deflection):
        if all(taken.isdisjoint(pair) for taken in straight):
            straight.add(frozenset(pair))
    return straight
