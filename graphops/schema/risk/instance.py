"""`kind: route-risk`: one train on one route, what may befall it, and the speeds to choose from."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from graphops.schema.derailment.instance import Cause, Level, Site, Units
from graphops.schema.derailment.result import DerailFitResult
from graphops.schema.instance import Instance, Options, Row, Section
from graphops.schema.risk.faults import route_faults
from graphops.schema.source import Fault
from graphops.schema.terms import columns_of
from graphops.schema.values import (
    Choices,
    Count,
    Document,
    Duration,
    Format2,
    Id,
    NonNegative,
    Positive,
    Probability,
    Table,
    Text,
)

TIME_TOLERANCE = 1e-9
"""The share by which rounding may carry a running time past `max_time`."""


class RouteSection(Site):
    """A stretch run at one speed. Further columns supply other columns that the model's terms use."""

    id: Id
    """The name of the section."""
    length: Positive
    """In metres."""
    speed: Positive
    """In km/h: the given profile."""
    min_speed: NonNegative | None = None
    """No lower speed may be chosen."""
    max_speed: Positive | None = None
    """No higher speed may be chosen."""
    switches: Count = 0
    """Switches passed on the section."""

    def allows(self, speed: float) -> bool:
        """Tell whether a speed is within the section's limits."""
        return (self.min_speed or 0) <= speed <= (self.max_speed or speed)


class Hazard(Row):
    """An event that ends the journey. Rows at several speeds are interpolated linearly."""

    event: Id
    """The name of the event."""
    probability: Probability | None = None
    """That it happens on the section, given that the train reaches it."""
    rate_per_km: NonNegative | None = None
    """In place of `probability`: it is multiplied by the section's length in km."""
    damage: NonNegative
    """Mean damage, in any one unit."""
    damage_sd: NonNegative = 0.0
    """Standard deviation of a lognormal damage; 0 for a constant one."""
    section: Id | None = None
    """If not given, the row covers each section that has no row of its own for this event."""
    speed: NonNegative | None = None
    """The speed at which the row holds; any speed if not given."""


class FreightTrain(Section):
    """The train whose derailments the model describes."""

    locomotives: Units
    """Locomotive sections."""
    wagons: Annotated[Units, Field(ge=1)]
    """Wagons."""
    weight: Positive
    """Gross weight of the wagons, in tonnes."""
    unit_length: Positive
    """Length of one unit, in metres."""
    columns: dict[Text, Text] = {}
    """Values of any other columns that the model's terms use."""
    first_derailed: Literal["uniform", "fitted"] = "uniform"
    """Where in the train a derailment starts: anywhere alike, or as in the model's accidents."""

    @property
    def units(self) -> int:
        """Locomotive sections and wagons together."""
        return self.locomotives + self.wagons


class DerailmentRate(Row):
    """How often the train derails by one cause."""

    cause: Cause
    """`rolling-stock`, `track` or `switch`."""
    rate: NonNegative
    """Derailments for each unit-km, train-km or switch passed, in that order of causes."""
    speed: NonNegative | None = None
    """The speed at which the rate holds; any speed if not given."""
    accidents: Format2[Annotated[Count, Field(ge=1)] | None] = None
    """The count of accidents that this row's rate was estimated from, which widens the intervals."""


class Costs(Section):
    """What a derailment costs."""

    per_accident: NonNegative = 0.0
    """Damage of any derailment."""
    per_derailed_unit: NonNegative = 0.0
    """Further damage for each derailed unit."""
    per_fouling: NonNegative = 0.0
    """Further damage if the adjacent track is fouled."""


class Optimize(Section):
    """What to make least, and the speeds to choose from."""

    minimize: Literal["expected-damage", "accident-probability"] = "expected-damage"
    """R2 or R1."""
    max_time: Duration | None = None
    """The longest running time allowed; no limit if not given."""
    speeds: Annotated[Choices[Positive], Field(min_length=1)]
    """The speeds to choose from, within each section's limits."""


class RiskOptions(Options):
    """How to choose the speeds."""

    method: Literal["auto", "milp"] = "auto"
    """Dynamic programming over Pareto fronts, or a Pyomo model for the MILP solver."""
    frontier: Annotated[Count, Field(ge=1, le=1000)] | None = None
    """Also find the least risk at this many running times."""


class RouteRisk(Instance):
    """How likely and how costly an accident is on one journey, and at which speeds least."""

    kind: Literal["route-risk"]
    """What is asked."""
    sections: Table[RouteSection]
    """The route, in travel order."""
    hazards: Table[Hazard] = ()
    """The events, with their probability and damage."""
    train: FreightTrain | None = None
    """A freight train, whose derailments are further events."""
    model: Document[DerailFitResult] | None = None
    """The path of a `derail-fit` result."""
    derailment_rates: Table[DerailmentRate] = ()
    """How often the freight train derails, by cause."""
    costs: Costs | None = None
    """What a derailment costs, in the unit of the hazards' `damage`."""
    optimize: Optimize | None = None
    """Choose the speeds."""
    quantiles: tuple[Level, ...] = (0.5, 0.9, 0.95, 0.99, 0.999, 0.999999, 0.999999999, 0.999999999999)
    """Levels of the damage quantiles."""
    solve: RiskOptions = RiskOptions()
    """How to solve."""

    @property
    def causes(self) -> list[str]:
        """The causes of derailment that have a rate."""
        return list(dict.fromkeys(rate.cause for rate in self.derailment_rates))

    def term_columns(self) -> set[str]:
        if self.model is None:
            return set()
        counts = (part for severity in self.model.severity.values() for part in severity.parts)
        fits = (*counts, *(fouling.best_fit for fouling in self.model.fouling.values()))
        return set(
            columns_of(term for fit in fits if fit and not fit.defect() for term in fit.parsed_terms())
        )

    def faults(self) -> Iterator[Fault]:
        return route_faults(self)
