"""Lengths and bearings on the map."""

from math import atan2, cos, degrees, hypot, radians, sin, sqrt

from graphops.importers.osm.reading import Point

_EQUATOR_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def offset(a: Point, b: Point) -> tuple[float, float]:
    """Metres north and east from one point to a near one, on the WGS 84 ellipsoid."""
    latitude = radians((a[0] + b[0]) / 2)
    flattened = 1 - _ECCENTRICITY_SQUARED * sin(latitude) ** 2
    across = _EQUATOR_RADIUS / sqrt(flattened)
    along = across * (1 - _ECCENTRICITY_SQUARED) / flattened
    east = (b[1] - a[1] + 180) % 360 - 180
    return radians(b[0] - a[0]) * along, radians(east) * across * cos(latitude)


def distance(a: Point, b: Point) -> float:
    """In metres."""
    return hypot(*offset(a, b))


def bearing(a: Point, b: Point) -> float:
    """From a to b, in degrees clockwise from north."""
    north, east = offset(a, b)
    return degrees(atan2(east, north)) % 360


def compass_side(north: float, east: float) -> str:
    """The nearest of the eight points of the compass."""
    return _COMPASS[round(degrees(atan2(east, north)) / 45) % 8]
