"""The result of `schedule`."""

from typing import Literal

from graphops.schema.result import Optimisation, Record

ReasonCode = Literal[
    "no_path",
    "too_heavy",
    "no_departure",
    "max_transit",
    "no_itinerary",
    "crowded_out",
    "cheaper_to_wait",
    "window",
    "not_placed",
]


class Components(Record):
    moving: float = 0.0
    """Time on legs, within the horizon."""
    dwell: float = 0.0
    """Time standing on the way, within the horizon."""
    origin_wait: float = 0.0
    """Time from ready to first departure."""
    cost: float = 0.0
    """Weight times the cost of the legs ridden."""
    remaining: float = 0.0
    """Expected time still needed at the horizon."""
    undelivered: int = 0
    """Cargo planned but not delivered within the horizon."""
    transfers: int = 0
    """Changes of vehicle."""


class FullLeg(Record):
    leg: str
    """A leg with no room for this cargo."""
    cargo: list[str]
    """Who is on it."""


class CargoPlan(Record):
    id: str
    """The cargo."""
    status: Literal["delivered", "en_route", "waiting", "refused"]
    """Where it stands at the horizon."""
    legs: list[str]
    """Its itinerary."""
    arrival: float | None = None
    """When it arrives, if it is delivered."""
    expected_arrival: float | None = None
    """When it should arrive, if it is en route or waiting."""
    reason: str | None = None
    """Why it is refused or waiting."""
    reason_code: ReasonCode | None = None
    """The same, for scripts."""
    best_transit: float | None = None
    """With `max_transit` as the reason: the shortest transit it could have."""
    full_legs: list[FullLeg] | None = None
    """With `crowded_out` as the reason: the legs of its best itinerary that have no room for it."""


class LegLoad(Record):
    leg: str
    """The leg."""
    load: float
    """Weight aboard."""
    capacity: float
    """Most weight aboard."""


class Bottleneck(LegLoad):
    price: float | None
    """What one more unit of capacity is worth, by the relaxation behind the bound; null if unknown."""


class ScheduleResult(Optimisation):
    kind: Literal["schedule", "network-window"] = "schedule"
    """The kind of the instance."""
    refused: int | None = None
    """How many cargo get no itinerary. `bound` holds for every plan that refuses no more."""
    refused_bound: int | None = None
    """No plan refuses fewer than this."""
    components: Components | None = None
    """The unweighted parts of the objective."""
    cargo: list[CargoPlan] = []
    """Each cargo, in input order."""
    loads: list[LegLoad] = []
    """Each leg that carries cargo, in input order."""
    bottlenecks: list[Bottleneck] = []
    """Full legs, those where more capacity is worth most first."""

    @property
    def falls_short(self) -> bool:
        return bool(self.refused)
