"""The result of `crossing-invest`."""

from typing import Literal

from graphops.schema.regression import Fit, TermCandidate
from graphops.schema.result import Optimisation, Record


class Protection(Record):
    """The system of one crossing under a plan."""

    crossing: str
    """The crossing."""
    system: str
    """The system that it gets, or keeps."""
    cost: float
    """What that costs; 0 for the installed system."""


class Quantile(Record):
    """The collisions that are not exceeded at the confidence."""

    exact: int
    """The least number of collisions that is not exceeded with probability `confidence`."""
    chernoff: int
    """The least such number that the Chernoff bound guarantees; never below `exact`."""


class CollisionFigures(Record):
    """What a plan costs, and the collisions under it."""

    objective: float | None
    """−ln P(no collision), or the exact quantile. Null where the former is infinite."""
    cost: float
    """The money spent."""
    no_collision_probability: float
    """The probability that no train collides."""
    collision_probability: float
    """The probability that some train collides; it keeps its digits when it is tiny."""
    expected_collisions: float
    """The mean number of train runs that collide."""
    quantile: Quantile
    """The number of collisions at `confidence`."""


class RankedUpgrade(Record):
    """One change of a plan, and what it achieves."""

    crossing: str
    """The crossing."""
    installed: str
    """The system that it has now."""
    system: str
    """The system that the plan gives it."""
    cost: float
    """What that costs."""
    collisions_avoided: float
    """The fall in expected collisions if this upgrade alone were made."""
    avoided_per_cost: float | None
    """`collisions_avoided` for each unit of money; null for a free upgrade."""
    benefit_cost_ratio: float | None = None
    """With `collision_cost`: today's value of `collisions_avoided`, over `cost`; null for a free upgrade."""


class BenefitCost(Record):
    """The plan in money."""

    benefit: float
    """Today's value of the collisions that the plan avoids."""
    ratio: float | None
    """`benefit` over the plan's cost; null if it costs nothing."""
    break_even_budget: float
    """The cost of all upgrades, each judged alone, whose last unit of money still pays for itself."""


class CrossingRate(Record):
    """The estimate for one crossing."""

    id: str
    """The crossing."""
    collisions_per_year: float
    """The empirical Bayes estimate: `typical_per_year`, drawn towards the crossing's own count."""
    typical_per_year: float
    """m / `history.years`: what the fit expects of crossings like this one."""
    reduced_fit: int | None = None
    """If it lacks a term's value: which of `reduced_fits` it took, from 0."""


class CountFit(Fit):
    """`collisions` has mean m = exp(linear predictor) and variance m + θm²."""

    dispersion: float = 0.0
    """θ; 0 for a Poisson fit, under which a crossing's own count has no weight."""
    dispersion_standard_error: float | None = None
    """Of θ."""


class HistoryFit(CountFit):
    """The fit to the counts of collisions, and the rates that follow from it."""

    collisions: int
    """Collisions counted at all crossings."""
    candidates: list[TermCandidate] = []
    """The sets of terms tried by selection, best first."""
    incomplete: int = 0
    """Crossings that lack a term's value or their count. They have an estimate all the same."""
    left_out: dict[str, int] = {}
    """Those crossings, by what kept them out of this fit."""
    reduced_fits: list[CountFit] = []
    """Fits with fewer terms, for the crossings that lack a value."""
    crossings: list[CrossingRate]
    """In the order of the input."""


class BudgetPoint(CollisionFigures):
    """The best plan for one budget."""

    budget: float
    """The most that may be spent at this point."""
    status: Literal["optimal", "feasible"]
    """Whether the plan is proven best for this budget."""
    bound: float | None
    """No plan within this budget has a lower objective."""
    plan: list[Protection]
    """The system of every crossing."""


class CrossingInvestResult(Optimisation):
    """The protection of each crossing, and the collisions that remain."""

    kind: Literal["crossing-invest"] = "crossing-invest"
    """The kind of the instance."""
    budget: float
    """The most that could be spent."""
    confidence: float
    """The level of every quantile here."""
    cost: float
    """The money that the plan spends."""
    no_collision_probability: float
    """The probability that no train collides under the plan."""
    collision_probability: float
    """The probability that some train collides; it keeps its digits when it is tiny."""
    expected_collisions: float
    """The mean number of train runs that collide under the plan."""
    quantile: Quantile
    """The number of collisions at `confidence` under the plan."""
    do_nothing: CollisionFigures
    """The same figures with the installed systems."""
    plan: list[Protection]
    """The system of every crossing, in the order of `crossings`."""
    upgrades: list[RankedUpgrade]
    """The plan's changes, those that avoid most collisions for each unit of money first."""
    frontier: list[BudgetPoint] = []
    """With `--frontier`: the best plan at each of several budgets, lowest first."""
    history: HistoryFit | None = None
    """With a `history`: the fit, and each crossing's estimated rate."""
    benefit_cost: BenefitCost | None = None
    """With `collision_cost`: the plan in money, and the budget at which money stops paying."""
