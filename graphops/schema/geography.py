"""Places as points in space, so that `math.dist` gives kilometres anywhere on Earth."""

import math
from collections.abc import Iterable
from typing import Protocol

EARTH_RADIUS_KM = 6371.0
KM_PER_MILE = 1.609344
Point = tuple[float, float, float]


class Located(Protocol):
    """A node that may have coordinates."""

    @property
    def id(self) -> str: ...
    @property
    def lat(self) -> float | None: ...
    @property
    def lon(self) -> float | None: ...


def earth_point(lat: float, lon: float) -> Point:
    """Place a latitude and longitude in space, in kilometres from the Earth's centre along three axes."""
    north, east = math.radians(lat), math.radians(lon)
    across = EARTH_RADIUS_KM * math.cos(north)
    return across * math.cos(east), across * math.sin(east), EARTH_RADIUS_KM * math.sin(north)


def earth_points(nodes: Iterable[Located]) -> dict[str, Point]:
    """Place in space each node that has coordinates, by its id."""
    return {
        node.id: earth_point(node.lat, node.lon)
        for node in nodes
        if node.lat is not None and node.lon is not None
    }
