"""`kind: route-risk`: one train on one route."""

from collections.abc import Iterator

from graphops.schema.risk.checks import route_faults
from graphops.schema.risk.route import Journey
from graphops.schema.source import Fault


class RouteRisk(Journey):
    """How likely and how costly an accident is on one journey, and at which speeds least."""

    def faults(self) -> Iterator[Fault]:
        return route_faults(self)
