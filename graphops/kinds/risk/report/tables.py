"""The summary and the tables of `route-risk`."""

from graphops.report.content import Cell, Sheet, Summary
from graphops.report.plain import number_text, percent_text
from graphops.schema.risk.instance import RouteRisk
from graphops.schema.risk.result import EventRisk, JourneyDamage, RouteRiskResult, Share


def summary(instance: RouteRisk, result: RouteRiskResult) -> Summary:
    """What the terminal shows."""
    facts: list[tuple[str, Cell]] = []
    if result.accident_probability is None or result.expected_damage is None or result.running_time is None:
        headline = (
            "No speeds meet the time allowed." if result.status == "infeasible" else "No figures in time."
        )
    else:
        headline = (
            f"{'At the chosen speeds, one' if instance.optimize else 'One'} journey has an accident with "
            f"probability {result.accident_probability:.4g}; "
            f"its expected damage is {number_text(result.expected_damage)}."
        )
        facts.append(("Running time", instance.span(result.running_time)))
    if instance.optimize and instance.optimize.max_time is not None:
        facts.append(("Time allowed", instance.span(instance.optimize.max_time)))
    if result.least_time is not None:
        facts.append(("Least possible time", instance.span(result.least_time)))
    if result.damage and result.damage.given_accident:
        facts.append(("Mean damage of an accident", result.damage.given_accident.mean))
    facts += _intervals(result)
    riskiest = sorted(result.sections, key=lambda section: (-section.expected_damage, -section.probability))
    sheets = [
        Sheet("Given and chosen speeds", ("", "given", "chosen", "change"), _comparison(instance, result)),
        Sheet(
            "Sections, riskiest first",
            ("section", "km/h", "probability", "expected damage", "of damage"),
            [
                (s.id, s.speed, s.probability, s.expected_damage, percent_text(s.damage_share))
                for s in riskiest
            ],
        ),
        Sheet(
            "Events",
            ("event", "probability", "expected damage", "of damage"),
            [
                (e.event, e.probability, e.expected_damage, percent_text(e.damage_share))
                for e in result.events
            ],
        ),
        Sheet(
            "Damage quantiles",
            ("level", "one journey", "tail mean", "given an accident", "tail mean"),
            [(repr(level), *figures) for level, *figures in _quantiles(result.damage)],
        ),
        Sheet(
            "Risk against running time",
            ("running time", "probability", "expected damage", "status"),
            [
                (
                    instance.span(point.running_time),
                    point.accident_probability,
                    point.expected_damage,
                    point.status,
                )
                for point in result.frontier
            ],
        ),
    ]
    return Summary(headline, facts, [sheet for sheet in sheets if sheet.rows])


def _intervals(result: RouteRiskResult) -> list[tuple[str, Cell]]:
    if not (scope := result.intervals):
        return []
    intervals = {
        "damage": result.expected_damage_interval,
        "probability": result.accident_probability_interval,
    }
    facts: list[tuple[str, Cell]] = [
        (
            f"{scope.level:.0%} interval of the {name}",
            " to ".join(number_text(float(f"{end:.4g}")) for end in ends),
        )
        for name, ends in intervals.items()
        if ends
    ]
    return [*facts, ("It allows for", "; ".join(scope.covers)), ("It takes as exact", "; ".join(scope.omits))]


def _comparison(instance: RouteRisk, result: RouteRiskResult) -> list[list[Cell]]:
    if not (result.given and result.sections):
        return []
    rows: list[list[Cell]] = []
    for name in ("accident_probability", "expected_damage", "running_time"):
        given, chosen = getattr(result.given, name), getattr(result, name)
        shown = [instance.span(given), instance.span(chosen)] if name == "running_time" else [given, chosen]
        rows.append([name.replace("_", " "), *shown, f"{chosen / given - 1:+.1%}" if given else None])
    return rows


def _quantiles(damage: JourneyDamage | None) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for index, tail in enumerate(damage.journey.quantiles if damage else ()):
        given = damage.given_accident.quantiles[index] if damage and damage.given_accident else None
        conditional = (given.quantile, given.tail_mean) if given else (None, None)
        rows.append([tail.level, tail.quantile, tail.tail_mean, *conditional])
    return rows


def tables(instance: RouteRisk, result: RouteRiskResult) -> list[Sheet]:
    """What `--csv` writes."""
    shares = list(Share.model_fields)
    of_event = ["event", *(name for name in EventRisk.model_fields if name != "event")]
    sections: list[tuple[Cell, ...]] = [
        (
            s.id,
            s.start,
            s.length,
            s.given_speed,
            s.speed,
            instance.span(s.running_time),
            *(getattr(s, n) for n in shares),
        )
        for s in result.sections
    ]
    sheets = [
        Sheet(
            "section_risk",
            ("id", "start", "length", "given_speed", "speed", "running_time", *shares),
            sections,
        ),
        Sheet(
            "event_risk", of_event, [[getattr(event, name) for name in of_event] for event in result.events]
        ),
        Sheet(
            "damage_quantiles",
            ("level", "quantile", "tail_mean", "quantile_given_accident", "tail_mean_given_accident"),
            _quantiles(result.damage),
        ),
    ]
    if result.frontier:
        figures = ("accident_probability", "expected_damage", "objective", "bound", "status")
        points = [
            (
                instance.span(p.max_time),
                instance.span(p.running_time),
                *(getattr(p, name) for name in figures),
            )
            for p in result.frontier
        ]
        sheets.append(Sheet("frontier", ("max_time", "running_time", *figures), points))
    return sheets
