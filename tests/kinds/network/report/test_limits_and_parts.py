"""Summaries, tables and the page name the limit that binds, count orders, and show the user's columns."""

import pytest

import graphops
from graphops.io.files.csv_writer import csv_bytes
from graphops.kinds.network.report import parts, schedule
from graphops.report.html import render
from tests.report.examples import long_trains, lot, records, solved


@pytest.fixture(scope="module")
def plan():
    instance, result = solved(long_trains())
    one_by_one = [each.legs for each in result.cargo[:4]]
    assert sorted(one_by_one) == [["1"], ["1"], ["1"], ["2"]]
    first, second = ([f"pipes/{k + 1}" for k in range(4) if one_by_one[k] == [leg]] for leg in "12")
    return instance, result, "|".join(first), second[0]


def cells(rows, *columns):
    return [tuple(row[column] for column in columns) for row in rows]


def test_the_summary_counts_orders_and_names_the_limit_that_binds(plan):
    summary = schedule.summary(*plan[:2])
    assert summary.headline == "Of 3 orders: 2 on time, 0 late, 0 under way, 1 left behind (1 running late)."
    facts, sheets = dict(summary.facts), records(summary.sheets)
    assert (facts["For the next plan"], facts["Left behind"]) == ("1 order", "1 waiting")
    assert "1 by length" in facts["Full trains"]
    assert ("1", "length 90/90, weight 3/10") in cells(sheets["Full trains"], "Train", "Load")
    assert len(sheets["Itineraries"]) == 3
    assert cells(sheets["Late"], "Lot", "customer", "Arrives", "Late by") == [
        ("rails", "=Track, Ltd", "not before 11:00", "30 min or more")
    ]


def test_the_tables_give_each_limit_after_the_released_columns(plan):
    instance, result, three, fourth = plan
    tables = records(schedule.tables(instance, result))
    limits = ["limit", "length_load", "length_capacity", "dangerous_load", "dangerous_capacity"]
    assert list(tables["loads"][0])[-6:] == ["cargo", *limits]
    assert cells(tables["loads"], *limits) == [("length", 90, 90, 0, 0), ("weight", 50, 200, 1, None)]
    assert list(tables["cargo"][0])[-5:] == ["lateness", "order", "length", "dangerous", "customer"]
    assert cells(tables["cargo"], "id", "order", "length")[3:5] == [
        ("pipes/4", "pipes", 30),
        ("gas", "gas", 20),
    ]
    assert cells(tables["train_work"], "pick_up", "length_picked_up", "customer_picked_up", "limit")[::2] == [
        (three, 90, "Łódź Steel", "length"),
        (f"{fourth}|gas", 50, "Łódź Steel|Gasworks", "weight"),
    ]
    assert cells(tables["station_work"], "cargo", "weight", "length", "customer")[:3] == [
        (three, 3, 90, "Łódź Steel"),
        (fourth, 1, 30, "Łódź Steel"),
        ("gas", 8.5, 20, "Gasworks"),
    ]


def test_the_carry_over_loads_again_with_its_amounts_and_shown_columns(tmp_path):
    cargo = [lot("rails", "B", "C", 3, parts=3, length=100, dangerous=True, status="=paid, twice", due=630)]
    today = long_trains(cargo=cargo, show=["status", "length"])
    sheets = {sheet.name: sheet for sheet in schedule.tables(*solved(today))}
    assert cells(records(sheets.values())["cargo"], "status", "cargo_status")[0] == (
        "waiting",
        "=paid, twice",
    )
    path = tmp_path / "carry_over.csv"
    path.write_bytes(csv_bytes(sheets["carry_over"].columns, sheets["carry_over"].rows))
    tomorrow = graphops.load(today | {"cargo": str(path)})
    assert [(each.id, each.weight, each.shown[0]) for each in tomorrow.cargo] == [
        (f"rails/{part}", 1, "=paid, twice") for part in (1, 2, 3)
    ]
    assert tomorrow.cargo[0].amounts == pytest.approx((100 / 3, 1 / 3))


def test_some_parts_are_named_by_their_numbers():
    lots = graphops.load(
        long_trains(cargo=[lot("W/7", "A", "B", 1, parts=12, length=1, dangerous=0)], show=[])
    )
    lots = lots.prepared().cargo
    assert parts.label(lots) == "W/7"
    assert parts.label([*lots[:3], lots[4], *lots[9:]]) == "W/7/1-3,5,10-12"


def test_the_page_colours_trains_by_the_limit_that_binds_and_finds_a_customer(plan, read):
    reader = read(render(*plan[:2]))
    traces = reader.traces("Time–distance diagram")
    assert traces["90% or more by length"]["hovertext"][0].endswith("length 90 of 90, weight 3 of 10")
    assert set(traces["90% or more by weight"]["customdata"]) == {1}
    reader.search("gasworks", "gas: A → B")
    assert "customer: Gasworks. It has weight 8.5, length 20, dangerous 1" in reader.text(".story")
    reader.search("lodz steel", "pipes/")
    assert len(reader.texts(".matches button")) == 2
    reader.search("rails", "rails: B → C")
    assert "it arrives not before 11:00, late by 30 min or more" in reader.text(".story")
    reader.page.fill("#work input", "gasworks")
    assert reader.texts(".open .job:has-text('gas') td")[3:8] == ["gas", "Gasworks", "8.5", "20", "1"]
