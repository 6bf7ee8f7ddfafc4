"""A lot as a method sees it: what is settled, and what binds the rest of its itinerary."""

from dataclasses import dataclass
from typing import NamedTuple

from graphops.schema.network.schedule import Cargo

Rows = tuple[int, ...]
"""Rows of the legs table, in the order ridden."""


class CostParts(NamedTuple):
    """One lot's parts of the objective, with no weight or priority."""

    moving: float
    dwell: float
    origin_wait: float
    cost: float
    remaining: float
    undelivered: int
    transfers: int
    lateness: float


class LotLimits(NamedTuple):
    """What a waiver lifts, together with `max_dwell` at every later stop. Infinite where there is none."""

    latest: float
    """Latest departure of a first leg that it boards. It may stand where it is only if this reaches H."""
    max_transit: float
    """From the first new departure. For a lot that has set out, `latest_arrival` holds this limit."""
    latest_arrival: float
    legs_left: float
    route_left: tuple[str, ...] | None
    """The nodes still to enter, in order; empty if it is off its route, so that any leg breaks it."""
    tracks_left: tuple[str, ...] | None


@dataclass(frozen=True, slots=True)
class OpenLot:
    """A lot restarted at the node where its ridden legs leave it. Rates and charges include its priority."""

    cargo: Cargo
    ridden: Rows
    """These departed before `now`, so they take up no capacity that binds."""
    node: str
    """If this is its destination, it rides nothing more."""
    since: float
    wait_rate: float
    """The charge for each unit of time from `since` to its first new departure."""
    aboard: int | None
    """The leg for which it can stay aboard, free of `load`, `earliest`, `latest` and `transfer`."""
    earliest: float
    """For any other first leg; infinite if it cannot leave its vehicle."""
    transfer: float
    limits: LotLimits
    due: float
    priority: float
    sunk: float
    """What the ridden legs cost, up to their arrival or H."""
    old_rest: Rows | None
    """The old itinerary after `ridden`; None if there is none that it could keep."""
    change_cost: float
    """For any rest but `old_rest`."""
    promised: bool
    pinned: bool
    """It has only `old_rest`, or refusal."""
    refusal: float
    """What refusing it adds to the shortfall."""
    waiver: float
    """What waiving its limits adds; infinite if that is not allowed."""


class Assessment(NamedTuple):
    """What a whole itinerary comes to."""

    cost: float
    """Its share of the objective, `change_cost` included."""
    shortfall: float
    waived: bool
    parts: CostParts
    arrival: float
    """Real if it is delivered, and otherwise expected."""

    @property
    def delivered(self) -> bool:
        """Whether it reaches its destination before the horizon."""
        return not self.parts.undelivered
