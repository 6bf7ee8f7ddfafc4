"""The result of `risk` for a route."""

from typing import Literal

from graphops.schema.result import Optimisation, Record


class Share(Record):
    """A part of the journey's risk."""

    probability: float
    """That the journey ends here, or by this event. These sum to `accident_probability`."""
    expected_damage: float
    """The part of the journey's `expected_damage`."""
    probability_share: float
    """As a share of `accident_probability`; 0 if that is 0."""
    damage_share: float
    """As a share of the journey's `expected_damage`; 0 if that is 0."""


class SectionRisk(Share):
    """The risk on one section."""

    id: str
    """The section."""
    speed: float
    """The speed that the figures are for: the chosen one under `optimize`, else the given one."""
    given_speed: float
    """The speed in the instance."""
    start: float
    """Metres from the start of the route."""
    length: float
    """In metres."""
    running_time: float
    """Length / speed, in `time_unit`."""
    events: dict[str, float]
    """Probability of each event here, given that the train reaches the section."""


class EventRisk(Share):
    """The risk of one event, over the whole route."""

    event: str
    """The event, or the cause of a derailment."""
    mean_damage: float | None = None
    """Given this event."""
    mean_derailed: float | None = None
    """For the freight train: units derailed, given a derailment by this cause."""
    fouling_probability: float | None = None
    """For the freight train, if fouling has a cost and a model: given a derailment by this cause."""


class Tail(Record):
    """The damage at one level."""

    level: float
    """The level α."""
    quantile: float
    """The least damage that is exceeded with probability 1 − α at most."""
    tail_mean: float
    """Mean damage over the worst 1 − α of outcomes."""


class DamageDistribution(Record):
    """The mean and the tail of a damage."""

    mean: float
    """Mean damage."""
    quantiles: list[Tail]
    """By rising level."""


class JourneyDamage(Record):
    """The damage of one journey, and of one accident."""

    journey: DamageDistribution
    """For one journey, which mostly ends with no damage."""
    given_accident: DamageDistribution | None = None
    """Given that an event happens; none if none can."""


class Profile(Record):
    """The figures of one set of speeds."""

    accident_probability: float
    """R1."""
    expected_damage: float
    """R2."""
    running_time: float
    """In `time_unit`."""
    objective: float
    """Whichever of R1 and R2 is minimised."""


class RunningTimePoint(Profile):
    """The best speeds for one running time."""

    max_time: float
    """The running time allowed."""
    status: Literal["optimal", "feasible"]
    """Whether the point is proven best."""
    bound: float
    """No speeds within this time do better."""
    gap: float | None
    """`|objective - bound| / |objective|`."""
    speeds: list[float]
    """One for each section, in travel order."""


class IntervalScope(Record):
    """Which sources of doubt the intervals allow for."""

    level: float
    """Their confidence."""
    covers: list[str]
    """What they allow for."""
    omits: list[str]
    """What they take as exact."""


class RouteRiskResult(Optimisation):
    """The risk of a journey, at the given speeds or at the best."""

    kind: Literal["route-risk"] = "route-risk"
    """The kind of the instance."""
    accident_probability: float | None = None
    """R1: that the journey ends in an event."""
    expected_damage: float | None = None
    """R2: mean damage of one journey."""
    running_time: float | None = None
    """Σ length / speed, in `time_unit`."""
    expected_damage_interval: tuple[float, float] | None = None
    """With a fitted model: a 90% confidence interval."""
    accident_probability_interval: tuple[float, float] | None = None
    """Where a derailment rate gives `accidents`: a 90% confidence interval."""
    intervals: IntervalScope | None = None
    """What those intervals cover."""
    sections: list[SectionRisk] = []
    """In travel order."""
    events: list[EventRisk] = []
    """By falling expected damage."""
    damage: JourneyDamage | None = None
    """Quantiles and tail means."""
    given: Profile | None = None
    """Under `optimize`: the figures of the speeds in the instance."""
    least_time: float | None = None
    """Under `optimize`: the running time at the highest speeds allowed."""
    frontier: list[RunningTimePoint] = []
    """Least risk against running time, from the least time to that of the safest speeds."""
