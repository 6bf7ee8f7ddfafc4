"""The summary and the tables of `crossing-invest`."""

from collections.abc import Iterator

from graphops.report.content import Cell, Fact, Sheet, Summary
from graphops.report.plain import number_text
from graphops.report.regression import COEFFICIENT_COLUMNS, coefficient_rows, coefficient_sheet, formula_text
from graphops.schema.crossings.instance import CrossingInvest
from graphops.schema.crossings.result import CollisionFigures, CrossingInvestResult

_FIGURES = (
    "cost",
    "no_collision_probability",
    "collision_probability",
    "expected_collisions",
    "exact_quantile",
    "chernoff_quantile",
)


def _money(amount: float) -> str:
    """Write an amount in full: a budget is not a figure to round."""
    return f"{amount:,.15g}"


def _cells(figures: CollisionFigures | CrossingInvestResult) -> list[Cell]:
    return [
        figures.cost,
        figures.no_collision_probability,
        figures.collision_probability,
        figures.expected_collisions,
        figures.quantile.exact,
        figures.quantile.chernoff,
    ]


def summary(instance: CrossingInvest, result: CrossingInvestResult) -> Summary:
    """Sum up the plan for the terminal."""
    before, after = result.do_nothing.expected_collisions, result.expected_collisions
    if result.upgrades:
        headline = (
            f"Upgrade {len(result.upgrades):,} of {len(result.plan):,} crossings for {_money(result.cost)}: "
            f"expected collisions go from {before:.4g} to {after:.4g}."
        )
    else:
        headline = f"The plan changes no crossing: expected collisions stay at {before:.4g}."
    level = f"{result.confidence * 100:.14g}%"
    labels = (
        "Probability of no collision",
        "Probability of a collision",
        "Expected collisions",
        f"Most collisions at {level}, exact",
        f"Most collisions at {level}, Chernoff",
    )
    comparison = list(zip(labels, _cells(result.do_nothing)[1:], _cells(result)[1:], strict=True))
    upgrades = [
        (
            row.crossing,
            f"{row.installed} > {row.system}",
            _money(row.cost),
            row.collisions_avoided,
            row.benefit_cost_ratio if result.benefit_cost else row.avoided_per_cost,
        )
        for row in result.upgrades
    ]
    frontier = [
        (f"{p.budget:,.10g}", _money(p.cost), p.expected_collisions, p.quantile.exact, p.status)
        for p in result.frontier
    ]
    worth = "benefit / cost" if result.benefit_cost else "per cost"
    sheets = [
        Sheet("Collisions", ("", "do nothing", "plan"), comparison),
        Sheet("Upgrades, best value first", ("crossing", "change", "cost", "avoided", worth), upgrades),
        Sheet("Frontier", ("budget", "cost", "expected", f"at {level}", "status"), frontier),
    ]
    if result.history:
        sheets.append(coefficient_sheet("Fit to the history", result.history))
    minimised = "-ln P(no collision)" if instance.objective == "no-collision" else f"collisions at {level}"
    facts = [("Minimised", minimised), ("Budget", _money(result.budget)), *_further_facts(instance, result)]
    return Summary(headline, facts, [sheet for sheet in sheets if sheet.rows])


def _further_facts(instance: CrossingInvest, result: CrossingInvestResult) -> Iterator[Fact]:
    if instance.years:
        yield "Period", f"{instance.years:g} year(s)"
    if instance.history and (fit := result.history):
        counted = f"{fit.collisions:,} collisions in {instance.history.years:g} year(s)"
        yield "Rates", f"estimated by empirical Bayes from {counted}; θ = {fit.dispersion:.3g}"
        yield "Terms", formula_text(fit.terms)
    if worth := result.benefit_cost:
        ratio = "" if worth.ratio is None else f", {worth.ratio:.3g} times the cost"
        yield "Benefit", f"{number_text(worth.benefit)}{ratio}"
        limit = f"the last unit of money stops paying at {_money(worth.break_even_budget)}"
        yield "Break-even budget", limit if worth.break_even_budget else "0: no money spent pays for itself"


def tables(instance: CrossingInvest, result: CrossingInvestResult) -> list[Sheet]:
    """Make the tables that `--csv` writes."""
    ranked = ["crossing", "installed", "system", "cost", "collisions_avoided", "avoided_per_cost"]
    if result.benefit_cost:
        ranked.append("benefit_cost_ratio")
    compared = [["do nothing", *_cells(result.do_nothing)], ["chosen", *_cells(result)]]
    sheets = [
        Sheet("plan", ("crossing", "system", "cost"), [(r.crossing, r.system, r.cost) for r in result.plan]),
        Sheet("ranked_upgrades", ranked, [[getattr(row, key) for key in ranked] for row in result.upgrades]),
        Sheet("figures", ("plan", *_FIGURES), compared),
    ]
    if result.frontier:
        rows = [[p.budget, p.status, p.objective, p.bound, *_cells(p)] for p in result.frontier]
        sheets.append(Sheet("frontier", ("budget", "status", "objective", "bound", *_FIGURES), rows))
    if fit := result.history:
        rates = [
            (rate.id, crossing.collisions, rate.typical_per_year, rate.collisions_per_year)
            for crossing, rate in zip(instance.crossings, fit.crossings, strict=True)
        ]
        sheets.append(Sheet("rates", ("id", "collisions", "typical_per_year", "collisions_per_year"), rates))
        sheets.append(Sheet("coefficients", COEFFICIENT_COLUMNS, list(coefficient_rows(fit))))
    return sheets
