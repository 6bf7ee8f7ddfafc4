"""Places as points in space, so that `math.dist` gives kilometres anywhere on Earth."""

import math
from collections.abc import Iterable
from typing import Protocol

EARTH_RADIUS_KM = 6371.0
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
    """Kilometres from the Earth's centre, along three axes."""
    north, east = math.radians(lat), math.radians(lon)
    across = EARTH_RADIUS_KM * math.cos(north)
    return across * math.cos(east), across * math.sin(east), EARTH_RADIUS_KM * math.sin(north)


def earth_points(nodes: Iterable[Located]) -> dict[str, Point]:
    """The point of each node that has coordinates."""
    return {
        node.id: earth_point(node.lat, node.lon)
        for node in nodes
        if node.lat is not None and node.lon is not None
    }
