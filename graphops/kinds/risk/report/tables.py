"""The summary and the tables of `route-risk`."""

from collections.abc import Iterator, Sequence

from graphops.report.content import Cell, Fact, Sheet, Summary
from graphops.report.plain import number_text, percent_text
from graphops.schema.result import Record
from graphops.schema.risk.instance import RouteRisk
from graphops.schema.risk.result import EventRisk, JourneyDamage, RouteRiskResult, Share


def summary(instance: RouteRisk, result: RouteRiskResult) -> Summary:
    """Sum up the journey's risk for the terminal."""
    facts: list[Fact] = []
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
    sheets = [
        Sheet("Given and chosen speeds", ("", "given", "chosen", "change"), _comparison(instance, result)),
        *_shares(result),
        *_tails_and_frontier(instance, result),
    ]
    return Summary(headline, facts, [sheet for sheet in sheets if sheet.rows])


def _shares(result: RouteRiskResult) -> Iterator[Sheet]:
    def cells(share: Share) -> tuple[Cell, ...]:
        return share.probability, share.expected_damage, percent_text(share.damage_share)

    columns = ("probability", "expected damage", "of damage")
    riskiest = sorted(result.sections, key=lambda section: (-section.expected_damage, -section.probability))
    sections = [(section.id, section.speed, *cells(section)) for section in riskiest]
    yield Sheet("Sections, riskiest first", ("section", "km/h", *columns), sections)
    yield Sheet("Events", ("event", *columns), [(event.event, *cells(event)) for event in result.events])


def _tails_and_frontier(instance: RouteRisk, result: RouteRiskResult) -> Iterator[Sheet]:
    tails = [(repr(level), *figures) for level, *figures in _quantiles(result.damage)]
    columns = ("level", "one journey", "tail mean", "given an accident", "tail mean")
    yield Sheet("Damage quantiles", columns, tails)
    rows = [
        (instance.span(point.running_time), point.accident_probability, point.expected_damage, point.status)
        for point in result.frontier
    ]
    yield Sheet(
        "Risk against running time", ("running time", "probability", "expected damage", "status"), rows
    )


def _intervals(result: RouteRiskResult) -> Iterator[Fact]:
    if not (scope := result.intervals):
        return
    damage, probability = result.expected_damage_interval, result.accident_probability_interval
    for name, ends in (("damage", damage), ("probability", probability)):
        if ends:
            span = " to ".join(number_text(float(f"{end:.4g}")) for end in ends)
            yield f"{scope.level:.0%} interval of the {name}", span
    yield "It allows for", "; ".join(scope.covers)
    yield "It takes as exact", "; ".join(scope.omits)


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
    """Make the tables that `--csv` writes."""
    shares = list(Share.model_fields)
    of_event = ["event", *(name for name in EventRisk.model_fields if name != "event")]
    of_section = ("id", "start", "length", "given_speed", "speed", "running_time", *shares)
    of_tail = ("level", "quantile", "tail_mean", "quantile_given_accident", "tail_mean_given_accident")
    of_point = ("max_time", "running_time", "accident_probability", "expected_damage", "objective", "bound")

    def sheet(name: str, columns: Sequence[str], records: Sequence[Record]) -> Sheet:
        return Sheet(name, columns, [[cell(record, column) for column in columns] for record in records])

    def cell(record: Record, column: str) -> Cell:
        value = getattr(record, column)
        return instance.span(value) if column in ("max_time", "running_time") else value

    sheets = [
        sheet("section_risk", of_section, result.sections),
        sheet("event_risk", of_event, result.events),
        Sheet("damage_quantiles", of_tail, _quantiles(result.damage)),
    ]
    if result.frontier:
        sheets.append(sheet("frontier", (*of_point, "status"), result.frontier))
    return sheets
