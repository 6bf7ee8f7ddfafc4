"""A quote as the person on the telephone reads it, and the row that takes the order."""

from graphops.core.wording import some_of
from graphops.io.files.cells import column_key
from graphops.io.files.csv_writer import csv_text
from graphops.io.files.tables import read_table
from graphops.report.content import Fact, Sheet, Summary
from graphops.report.plain import number_text
from graphops.schema.network.network import Cargo
from graphops.schema.network.quote import Offer, QuoteCase, QuoteResult
from graphops.schema.network.spoken_times import SpokenTimes

_RIDE = ("train", "from", "depart", "to", "arrive")
_NO_HOLD = "No room is held until that row is added and `replan` has run."


def summary(case: QuoteCase, result: QuoteResult) -> Summary:
    """The answer, and the trains of each offer."""
    enquiry, name, time = case.enquiry, case.instance.node_names().name, SpokenTimes(case.instance).short
    amounts = {"weight": enquiry.weight} | enquiry.amounts
    facts: list[Fact] = [
        ("Lot", ", ".join(f"{limit} {number_text(amount)}" for limit, amount in amounts.items())),
        ("Leaves not before", time(max(enquiry.ready, enquiry.now))),
    ]
    way = f"{name(enquiry.origin)} to {name(enquiry.destination)}"

    def sheet(title: str, offer: Offer) -> Sheet:
        rows = [(r.train, name(r.from_), time(r.depart), name(r.to), time(r.arrive)) for r in offer.rides]
        return Sheet(f"{title}: arrives {time(offer.arrival)}", _RIDE, rows)

    if result.offers:
        sheets = [sheet(f"Offer {number}", offer) for number, offer in enumerate(result.offers, 1)]
        return Summary(f"{way}: it can be there at {time(result.offers[0].arrival)}.", facts, sheets)
    sheets = [sheet("Earliest offer", result.earliest_offer)] if result.earliest_offer else []
    legs = {leg.id: leg for leg in case.instance.legs}
    in_the_way = [
        (
            leg.train_number or leg.id,
            name(leg.from_),
            name(leg.to),
            full.limit or "weight",
            some_of(full.cargo, 3),
        )
        for full, leg in ((full, legs[full.leg]) for full in result.full_legs)
    ]
    sheets.append(Sheet("Full legs in the way", ("train", "from", "to", "limit", "aboard"), in_the_way))
    return Summary(f"{way}: no offer.", facts, sheets)


def tables(case: QuoteCase, result: QuoteResult) -> list[Sheet]:
    """For `--csv`: a row for each train of each offer."""
    name, clock = case.instance.node_names().name, case.instance.clock
    rows = [
        (number, clock(offer.arrival), r.train, name(r.from_), clock(r.depart), name(r.to), clock(r.arrive))
        for number, offer in enumerate(result.offers, 1)
        for r in offer.rides
    ]
    return [Sheet("offers", ("offer", "arrival", *_RIDE), rows)]


def order_lines(case: QuoteCase, row: dict[str, str]) -> list[str]:
    """What to add to the order book, under that table's own header. Of several tables, it is the first."""
    instance, source = case.instance, case.instance.source
    place = next((place for place in source.tables if place[0] == "cargo"), None)
    header, separator, book, renamed = list(row), ",", "the cargo table", {}
    if place:
        book, renamed = source.tables[place][0], source.headers.get(place, {})
        expected = [*Cargo.column_names(), *renamed.values()]
        table = read_table(book, expected, instance.encoding)
        header, separator = table.header or header, table.separator or ","
    if instance.decimal == "comma":
        row = row | {name: row[name].replace(".", ",") for name in ("weight", *instance.limits)}
    cells = {_key(renamed.get(name, name)): cell for name, cell in row.items()}
    known = set(map(_key, header))
    lacking = [name for name in row if _key(renamed.get(name, name)) not in known]
    columns = [*header, *lacking]
    text = csv_text(columns, [[cells.get(_key(name)) for name in columns]], separator)
    needs = [f"the column `{name}`" for name in lacking] + ["`version: 2`"] * (instance.version < 2)
    advice = [f"That needs {' and '.join(needs)}, which the instance lacks."] if needs else []
    return [f"To take offer 1, add this row to {book}:", "", *text.splitlines(), "", *advice, _NO_HOLD]


def _key(column: str) -> str:
    return column_key(column) or column
