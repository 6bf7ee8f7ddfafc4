"""Tables with column names of their own, and what is said of columns and rows that are left out."""

import json
import random
from datetime import date, time

import pytest
from openpyxl import Workbook

from graphops import load
from graphops.cli import dispatch
from graphops.cli.streams import Invocation
from graphops.io.loading.totals import find_totals
from graphops.schema.notation import Reading

HEAD = "kind: schedule\nstart: 2026-03-11\nhorizon: 48:00\nlegs: legs.csv\n"
CARGO = "id,origin,destination,ready,weight\n"
EXPORT = "Order,From station,To,ready,weight\n"
NAMES = "id: Order, origin: From station, destination: To"


def with_columns(names):
    return f"{HEAD}cargo: {{file: cargo.csv, columns: {{{names}}}}}\n"


def test_an_export_is_read_as_it_is(folder, tmp_path):
    book = Workbook()
    book.active.append(["Orders of week 11"])
    book.active.append(["Order", "origin", "FROM STATION", "To", "Date", "Time", "weight", "Urgency"])
    book.active.append(["007", "abroad", "Moscow", "Kazan", date(2026, 3, 12), time(8, 30), 4, "high"])
    book.save(tmp_path / "lots.xlsx")
    columns = f"{NAMES}, ready: [Date, Time], priority: Urgency"
    instance = load(folder(instance=f"{HEAD}cargo: {{file: lots.xlsx, columns: {{{columns}}}}}"))
    [lot] = instance.cargo
    assert (lot.id, lot.origin, lot.destination, lot.ready, lot.priority) == (
        "007",
        "Moscow",
        "Kazan",
        1950,
        3,
    )
    assert (instance.source.warnings, instance.source.ignored) == ([], {("cargo",): ["origin"]})


def test_the_names_are_part_of_the_digest(folder):
    swapped = NAMES.replace("From station", "x").replace("To", "From station").replace("x", "To")
    cargo = f"{EXPORT}a,Moscow,Kazan,0,1"
    digests = {
        load(folder(instance=with_columns(each), cargo=cargo)).source.digest for each in (NAMES, swapped)
    }
    assert len(digests) == 2


@pytest.mark.parametrize(
    ("names", "error"),
    [
        (NAMES, 'cargo.csv:2: To: "Kazn" is on no leg'),
        (f"{NAMES}o", 'cargo.columns.destination: cargo.csv has no column "Too"; did you mean "To"?'),
        (f"{NAMES}, wieght: x", '"wieght" is not a known column; did you mean "weight"?'),
        (f"{NAMES}, weight: [a, b]", "only a point in time takes [Date, Time]"),
        ("id: Order, origin: To", "columns: {destination: NAME}"),
    ],
)
def test_an_error_speaks_in_the_files_own_names(errors, names, error):
    [line] = errors(instance=with_columns(names), cargo=f"{EXPORT}a,Moscow,Kazn,0,1")
    assert error in line


def test_validate_lists_ignored_columns_and_stays_strict(folder, capfd):
    path = folder(cargo=f"{CARGO[:-1]},Customer,\na,Moscow,Kazan,0,1,Ivanov,x")
    assert dispatch(["validate", "--strict", "--json", str(path)], Invocation()) == 0
    [found] = json.loads(capfd.readouterr().out)["instances"]
    assert found["ignored_columns"] == {"cargo": ["Customer", "column 7"]}


@pytest.mark.parametrize("odd", ["kazan", "Kazan.", "Ｋazan"])
def test_an_id_spelt_in_two_ways_is_warned_of(folder, odd):
    legs = f"id,from,to,depart,arrive,capacity\n1,A,Kazan,0,1,1\n2,Kazan,B,2,3,1\n3,{odd},C,2,3,1"
    [warning] = load(folder(legs=legs)).source.warnings
    assert warning.startswith(f'legs.csv:4: from: "{odd}" is another id than "Kazan"')


def test_a_station_that_lots_spell_in_two_ways_is_no_cause_for_a_warning(folder):
    nodes = [{"id": "1", "name": "Kazan"}, {"id": "2", "name": "Moscow"}]
    path = folder(cargo="id,origin,destination,ready,weight\na,Kazan,2,0,1\nb,KAZAN,2,0,1")
    leg = {"id": "L", "from": "1", "to": "2", "depart": 0, "arrive": 1, "capacity": 2}
    tables = {"nodes": nodes, "legs": [leg], "cargo": str(path / "cargo.csv")}
    instance = load({"kind": "schedule", "version": 2, "horizon": 9} | tables)
    assert ([lot.origin for lot in instance.cargo], list(instance.source.warnings)) == (["1", "1"], [])


@pytest.mark.parametrize("saved", ["52156.0", "52\xa0156", "52,156.00"])
def test_a_node_that_a_spreadsheet_formatted_as_a_number_is_warned_of(saved):
    leg = {"id": "L", "from": saved, "to": "B", "depart": 0, "arrive": 1, "capacity": 2}
    instance = load(
        {"kind": "schedule", "horizon": 9, "nodes": [{"id": "52156"}], "legs": [leg], "cargo": []}
    )
    [warning] = instance.source.warnings
    assert f'"{saved}" is not in `nodes`, but "52156" is' in warning


def test_a_code_fence_is_no_row(folder):
    assert [lot.id for lot in load(folder(cargo=f"```csv\n{CARGO}a,Moscow,Kazan,0,1\n```\n")).cargo] == ["a"]


LOTS = "a,Moscow,Kazan,0,2\nb,Moscow,Kazan,0,3\n"


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        (f"{LOTS}Total,,,,5", [4]),
        (f"{LOTS}Итого:,,,,5", [4]),
        (f"{LOTS},,,,5", [4]),
        (f"Total,,,,5\n{LOTS}", [2]),
        ("a,Moscow,Kazan,0,2\nSubtotal,,,,2\nb,Moscow,Kazan,0,3\nSubtotal,,,,3\nGrand total,,,,5", [3, 5, 6]),
    ],
)
def test_rows_of_totals_are_left_out_by_name(folder, rows, lines):
    instance = load(folder(cargo=CARGO + rows))
    assert [lot.id for lot in instance.cargo] == ["a", "b"]
    assert [int(warning.split(":")[1]) for warning in instance.source.warnings] == lines


def test_a_customer_called_total_is_a_lot(folder, errors):
    assert len(load(folder(cargo=f"{CARGO}{LOTS}Total Energies,Moscow,Kazan,0,5")).cargo) == 3
    [line] = errors(cargo=f"{CARGO}{LOTS}Total Energies,Moscow,,0,7")
    assert "destination: is required" in line


def test_totals_can_be_kept(errors):
    lines = errors(
        instance=f"{HEAD}cargo: {{file: cargo.csv, totals: keep}}", cargo=f"{CARGO}{LOTS}Total,,,,5"
    )
    assert lines[0].startswith("cargo.csv:4: origin: is required")


def left_out(rows, reading=None):
    columns = [list(map(str, column)) for column in zip(*rows, strict=True)]
    return [
        total.row for total in find_totals(columns, columns[-1:], [], reading or Reading()) if total.certain
    ]


def accidents(draw):
    return [(draw.randint(5, 120), int(draw.paretovariate(1.2))) for _ in range(draw.randint(8, 60))]


def test_unlabelled_sums_are_found_and_no_accident_is_taken_for_one():
    draw = random.Random(0)
    for _ in range(300):
        rows, more = accidents(draw), accidents(draw)
        sums, more_sums = (tuple(map(sum, zip(*each, strict=True))) for each in (rows, more))
        assert left_out(rows) == []
        for last in (sums, ("", sums[1]), (round(sums[0] / len(rows), 1), sums[1])):
            assert left_out([*rows, last]) == [len(rows)]
        assert left_out([sums, *rows]) == [0]
        assert left_out([*rows, sums, *more, more_sums]) == [len(rows), len(rows) + len(more) + 1]


def test_a_sum_with_a_thousands_separator_is_found():
    assert left_out([*[("200,0", 3)] * 6, ("1.200", 18)], Reading(trust_point=False)) == [6]
