"""The result of `schedule`."""

from typing import Literal

from graphops.schema.network.recorded_trips import RecordedTrip
from graphops.schema.network.replan import ReplanTerms, WithdrawnLot
from graphops.schema.result import IfAny, IfSet, Optimisation, Record

ReasonCode = Literal[
    "no_path",
    "too_heavy",
    "no_departure",
    "max_transit",
    "deadline",
    "pinned",
    "no_itinerary",
    "crowded_out",
    "cheaper_to_wait",
    "window",
    "not_placed",
]
LotStatus = Literal["delivered", "en_route", "waiting", "refused", "stranded"]
ChangeCause = Literal[
    "own_train", "missed_connection", "made_room", "improved", "not_loaded", "order_changed"
]


class Components(Record):
    """The parts of the objective, summed over the lots with no weight or priority."""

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
    lateness: float = 0.0
    """Time from `due` to a later arrival."""


class FullLeg(Record):
    """A leg that has no room for a lot."""

    leg: str
    """A leg with no room for this cargo."""
    cargo: list[str]
    """Who is on it."""
    limit: IfAny[str | None] = None
    """With `limits`: the one that the lot would break, which may be `weight`."""


class CargoPlan(Record):
    """One lot's part of the plan."""

    id: str
    """The cargo."""
    order: IfAny[str | None] = None
    """For a part of an order: that order's id."""
    status: LotStatus
    """Where it stands at the horizon. A `stranded` lot has set out, and gets no further itinerary."""
    legs: list[str]
    """Its itinerary."""
    amounts: dict[str, float] = {}
    """Its `weight`, and its amount for each of the instance's `limits`."""
    arrival: float | None = None
    """When it arrives, if it is delivered."""
    expected_arrival: float | None = None
    """An estimate, if it is en route or waiting. By default that allows for no waiting, so read it as "not
    before". Null if no chain of legs can take it."""
    lateness: float | None = None
    """By how much either is after its `due` time; null if it has neither."""
    limits_waived: bool = False
    """Whether a re-plan keeps its promise to this lot by breaking one of its limits."""
    reason: str | None = None
    """Why it is refused, stranded or waiting."""
    reason_code: ReasonCode | None = None
    """The same, for scripts."""
    best_transit: float | None = None
    """With `max_transit` as the reason: the shortest transit it could have."""
    best_arrival: float | None = None
    """With `deadline` as the reason: the earliest arrival it could have."""
    full_legs: list[FullLeg] | None = None
    """With `crowded_out` as the reason: the legs of its best itinerary that have no room for it."""


class LimitLoad(Record):
    """What a leg carries under one of the instance's `limits`."""

    load: float
    """The amounts of the lots aboard, summed."""
    capacity: float | None
    """The leg's figure; null for no limit."""


class LegLoad(Record):
    """What a leg carries."""

    leg: str
    """The leg."""
    load: float
    """Weight aboard."""
    capacity: float
    """Most weight aboard."""
    limits: IfAny[dict[str, LimitLoad]] = {}
    """With `limits`: the same two figures for each, by the name of the cargo's column."""
    limit: IfAny[str | None] = None
    """With `limits`: the one that binds, or comes nearest to it, which may be `weight`."""


class Bottleneck(LegLoad):
    """A full leg."""

    price: float | None
    """What one more unit of that capacity is worth, by the relaxation behind the bound; null if unknown."""


class ChangedLot(Record):
    """A promised lot to which a re-plan gives other legs."""

    id: str
    """The lot."""
    old_legs: list[str]
    """Its legs in the old plan."""
    old_arrival: float | None = None
    """Its arrival, real or expected, in the old plan."""
    cause: ChangeCause
    """Its own train fails it, it misses a connection, it makes room for another lot, it gains, it was left
    behind, or its own row has changed."""
    train: str | None = None
    """The train that fails it, that it misses, or on which it makes room."""
    detail: str = ""
    """The cause in words."""


class ArrivalChange(Record):
    """A lot whose customer should hear of a re-plan."""

    id: str
    """The lot."""
    change: Literal["new", "withdrawn", "refused", "accepted", "moved"]
    """It joins or leaves the order book, becomes or stops being refused, or arrives at another time."""
    old_arrival: float | None = None
    """Its arrival in the old plan, if it had one."""
    old_is_estimate: bool = False
    """Whether that was only expected."""
    arrival: float | None = None
    """Its arrival now, if it has one."""
    is_estimate: bool = False
    """Whether that is only expected."""


class ScheduleResult(Optimisation):
    """Which legs each lot rides, and what that costs."""

    kind: Literal["schedule", "network-window"] = "schedule"
    """The kind of the instance."""
    start: str | None = None
    """The instance's `start`, if it has one, so that one day's plan is not taken for another's."""
    horizon: float | None = None
    """The end of the plan. With `trains`, `verify` takes this and `start` in place of the instance's."""
    refused: int | None = None
    """How many lots get no itinerary, stranded ones included."""
    refused_bound: int | None = None
    """No plan refuses fewer than this."""
    shortfall: float | None = None
    """The priorities of the refused lots, summed. In a re-plan a waiver counts twice, and a broken
    promise ten times. `bound` holds for every plan whose shortfall is no greater."""
    shortfall_bound: float | None = None
    """No plan has a smaller shortfall than this."""
    late: int | None = None
    """How many lots arrive after their `due` time."""
    waived: int | None = None
    """In a re-plan: how many lots have their limits waived."""
    stranded: int | None = None
    """In a re-plan: how many lots are stranded."""
    changed: int | None = None
    """In a re-plan: how many promised lots have other legs than before."""
    components: Components | None = None
    """The unweighted parts of the objective."""
    cargo: list[CargoPlan] = []
    """Each cargo, in input order."""
    loads: list[LegLoad] = []
    """Each leg that carries cargo, in input order."""
    bottlenecks: list[Bottleneck] = []
    """Full legs, those where more capacity is worth most first."""
    changes: list[ChangedLot] = []
    """In a re-plan: each changed lot, in input order."""
    arrivals: list[ArrivalChange] = []
    """In a re-plan: who to tell, whether or not the lot's trains have changed."""
    withdrawn_aboard: IfAny[list[WithdrawnLot]] = []
    """In a re-plan: the withdrawn lots that are on a train, with their legs up to where they get off."""
    later: list[str] = []
    """The lots that are ready only at or after the horizon, and are left out."""
    completed: list[str] = []
    """The lots that earlier plans delivered before this one's start, and are left out."""
    time_unit: IfSet[str | None] = None
    """With a `start`: the unit of the times."""
    trips: IfSet[list[RecordedTrip] | None] = None
    """With a `start`: the trips that the plan uses or its events name, for the plan that continues it."""
    replan: ReplanTerms | None = None
    """In a re-plan: what `verify` and the next re-plan need."""

    @property
    def falls_short(self) -> bool:
        return bool(self.refused or self.waived) or any(lot.reason_code == "not_placed" for lot in self.cargo)
