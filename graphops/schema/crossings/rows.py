"""The tables of `crossing-invest`."""

from typing import Annotated, ClassVar

from pydantic import ConfigDict, Field

from graphops.schema.instance import Row
from graphops.schema.values import Count, Format2, Id, NonNegative, Number, Probability

MOST_RUNS = 10**12
"""Sums of such counts are still exact as floats."""
MOST_COLLISIONS = 100_000


class Crossing(Row):
    """A level crossing. With a `history`, any further column may be used in a term."""

    model_config = ConfigDict(extra="allow")
    others_since: ClassVar[int] = 2

    id: Id
    """The name of the crossing."""
    installed: Id
    """The protection system that it has now."""
    trains_per_day: NonNegative | None = None
    """Short form: trains over it in a day."""
    collisions_per_year: NonNegative | None = None
    """Short form: collisions expected in a year, with the installed system."""
    collisions: Format2[Annotated[Count, Field(le=MOST_COLLISIONS)] | None] = None
    """With a `history`: collisions counted in `history.years`."""
    lat: Format2[Annotated[Number, Field(ge=-90, le=90)] | None] = None
    """Latitude, for the map in the report."""
    lon: Format2[Annotated[Number, Field(ge=-180, le=180)] | None] = None
    """Longitude."""


class SystemOption(Row):
    """A system on offer at one crossing."""

    crossing: Id
    """The crossing."""
    system: Id
    """A system that it may get."""
    cost: NonNegative
    """What the change costs. The installed system is always an option, at cost 0."""


class PassageProbability(Row):
    """How dangerous one passage of a crossing is."""

    crossing: Id
    """The crossing."""
    system: Id
    """The system that it has."""
    probability: Probability
    """Probability of a collision for one passage."""
    period: Id | None = None
    """The period, such as `night`. A row without one covers all periods that have no row."""


class CrossingTrain(Row):
    """A train, and how often it runs."""

    id: Id
    """The name of the train."""
    count: Annotated[Count, Field(le=MOST_RUNS)] = 1
    """Independent runs of it."""


class CrossingPassage(Row):
    """One train passing one crossing."""

    train: Id
    """The train."""
    crossing: Id
    """A crossing that it passes. Repeat the row if it passes twice."""
    period: Id | None = None
    """The period in which it passes."""


class Upgrade(Row):
    """A change of system that is on offer wherever `from` is installed."""

    from_: Id = Field(alias="from")
    """The installed system that this upgrade replaces. Upgrades do not chain."""
    to: Id
    """The new system."""
    cost: NonNegative
    """What it costs at one crossing."""
    effectiveness: Probability
    """The share of collisions that it removes."""
