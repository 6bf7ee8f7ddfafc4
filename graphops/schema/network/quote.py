"""`quote`: what a customer asks, and the arrivals that a plan has room for."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from graphops.schema.instance import Section
from graphops.schema.network.limits import Amount
from graphops.schema.network.network import Cargo
from graphops.schema.network.result import FullLeg
from graphops.schema.network.schedule import Schedule
from graphops.schema.result import Record, Result
from graphops.schema.values import Id, NonNegative, Time

OFFERS = 3


class Enquiry(Section):
    """What the customer asks for."""

    origin: Id
    """The node where the lot starts."""
    destination: Id
    """The node where it is due."""
    weight: NonNegative
    """In the unit of the legs' capacity."""
    amounts: dict[str, Amount] = {}
    """What it uses of each of the instance's `limits`."""
    now: Time
    """No leg that departs before this is offered."""
    ready: Time
    """Nor is one that departs before this."""
    by: Time | None = None
    """The latest arrival that is of use."""


class Booking(NamedTuple):
    """The room that one lot of a plan takes."""

    id: str
    legs: list[str]
    amounts: list[float]
    """For each of the instance's `load_limits`."""


@dataclass(frozen=True)
class QuoteCase:
    """An enquiry, and the running plan that it must fit into."""

    enquiry: Enquiry
    instance: Schedule
    """A re-plan with the plan's events and closures and no news, whose only cargo is the lot asked about."""
    bookings: list[Booking]

    @property
    def lot(self) -> Cargo:
        """The lot asked about."""
        return self.instance.cargo[0]


class TrainRide(Record):
    """The part of an offer that is spent aboard one train."""

    train: str | None
    """Its number; null for a leg of no trip."""
    from_: Annotated[str, Field(alias="from")]
    """Where the lot is loaded."""
    depart: float
    """When it leaves there, after any delay."""
    to: str
    """Where the lot is set down."""
    arrive: float
    """When it gets there."""


class Offer(Record):
    """An itinerary that obeys every rule, is delivered within the horizon, and moves no other lot."""

    arrival: float
    """When the lot is delivered."""
    legs: list[str]
    """Its legs."""
    trains: list[str]
    """The number of each train in turn; for a leg of no trip, that leg's id."""
    rides: list[TrainRide]
    """Where and when it boards and leaves each."""
    objective: float
    """What it costs by the instance's `weights`."""


class QuoteResult(Result):
    """The earliest arrivals that a plan has room for. No room is held for any of them."""

    kind: Literal["quote"] = "quote"
    """Tells it from a plan."""
    start: str | None = None
    """The plan's `start`, from which the times count, if it has one."""
    enquiry: Enquiry
    """What was asked, with ids for names, and with the defaults filled in."""
    offers: list[Offer] = []
    """The three earliest distinct arrivals, no later than `--by`, each by its cheapest itinerary."""
    row: dict[str, str] | None = None
    """With an offer: the cells to add to the order book, with the first offer's arrival as `deadline`."""
    earliest_offer: Offer | None = None
    """With none: the first that there would be without `--by`."""
    best_arrival: float | None = None
    """With none: the earliest arrival on empty trains, after the plan's events and closures."""
    full_legs: list[FullLeg] = []
    """The legs of that itinerary that have no room, unless `earliest_offer` arrives as soon."""
