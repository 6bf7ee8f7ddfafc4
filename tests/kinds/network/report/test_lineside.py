"""A re-plan's lists as they are used at the lineside: on a phone, by keyboard and on paper."""

import re

import pytest

import graphops
from graphops.kinds.network.report import schedule
from graphops.report.html import render
from tests.report.examples import leg, lot, records, solved

PHONE, DESK = {"width": 390, "height": 800}, {"width": 1200, "height": 900}
CRATES = 70


@pytest.fixture(scope="module")
def replanned():
    """At 01:40 train 1621 is cancelled and 15 is late. `coal` is withdrawn, and `salt` is ordered."""
    legs = [
        leg("early", "G", "B", 10, 30, trip="9"),
        leg("in", "A", "B", 60, 120, trip="11"),
        leg("out", "B", "C", 200, 250, trip="1621"),
        leg("next", "B", "C", 240, 360, trip="13"),
        leg("slow", "B", "G", 130, 160, trip="15", capacity=100),
    ]
    kept = [
        lot("milk", "G", "B", 1),
        lot("timber", "A", "C", 4, due=300),
        lot("bricks", "A", "G", 2),
        *(lot(f"crate-{k}", "B", "G", 1) for k in range(CRATES)),
    ]
    names = {"A": "Arad", "B": "Brașov", "C": "Cluj", "G": "Gălăteni"}
    nodes = [{"id": node, "name": name} for node, name in names.items()]
    day = {"kind": "schedule", "version": 2, "horizon": 600, "min_dwell": 10, "nodes": nodes, "legs": legs}
    plan = graphops.solve(graphops.load(day | {"cargo": [*kept, lot("coal", "B", "C", 3)]}))
    events = [{"trip": "1621", "cancel": True}, {"trip": "15", "delay": 4}]
    replan = {"plan": plan, "now": 100, "events": events}
    return solved(day | {"cargo": [*kept, lot("salt", "B", "C", 2, ready=150)], "replan": replan})


@pytest.fixture(scope="module")
def page(replanned):
    return render(*replanned)


def rows(reader, within=".open"):
    cells = "rows => rows.map((row) => [...row.cells].map((cell) => cell.textContent).join('|'))"
    found = reader.page.locator(f"{within} .jobs tbody tr").evaluate_all(cells)
    return [row for row in found if "crate-" not in row]


def focused(reader):
    return reader.page.evaluate("document.activeElement.textContent")


def test_those_to_tell_include_a_lot_that_keeps_its_trains(replanned):
    tables = records(schedule.tables(*replanned))
    columns = ("change", "old_arrival", "new_arrival", "shift", "destination_name")
    told = {
        row["cargo"]: tuple(map(row.get, columns))
        for row in tables["arrivals"]
        if "crate" not in row["cargo"]
    }
    assert list(told.items()) == [
        ("timber", ("moved", "04:10", "06:00", "01:50", "Cluj")),
        ("bricks", ("moved", "02:40", "02:44", "00:04", "Gălăteni")),
        ("coal", ("withdrawn", "04:10", None, None, None)),
        ("salt", ("new", None, "06:00", None, "Cluj")),
    ]
    slack = {row["cargo"]: row["slack"] for row in tables["station_work"] if row["slack"]}
    assert slack == {"bricks": "00:04", "timber": "01:50"}
    summary = schedule.summary(*replanned)
    facts = dict(summary.facts)
    assert facts["Who to tell"] == f"{CRATES + 2} with another arrival, 1 withdrawn, 1 new"
    assert facts["Changes of train"].endswith("; 1 with under 10 min to spare")
    assert len(records(summary.sheets)["Who to tell"]) == CRATES + 4


def test_a_list_opens_from_now_with_every_difference_marked_and_has_an_address(read, page):
    reader = read(page)
    reader.page.fill("#work input", "brasov")
    assert rows(reader) == [
        "Now, 01:40. Left out: 1 finished job.",
        "02:00|11|Set down|timber|4|Cluj|onto 13 at 04:00 was onto 1621",
        "02:00|11|Set down|bricks|2|Gălăteni|onto 15 at 02:14 +4 min 4 min to spare",
        "02:14 +4 min|15|Pick up|bricks|2|Gălăteni|off 11 at 02:00 4 min to spare",
        "cancelled|1621|Do not pick up|timber|4|Cluj|it goes on 13 at 04:00",
        "cancelled|1621|Do not pick up|coal|||its order is withdrawn",
        "04:00|13|Pick up|timber new|4|Cluj|off 11 at 02:00",
        "04:00|13|Pick up|salt new|2|Cluj|ready at 02:30",
    ]
    reader.page.check(".with-done input")
    assert rows(reader)[:2] == ["00:30|9|Set down|milk|1|Brașov|deliver here", "Now, 01:40."]

    reader.click(".index button:has-text('Arad') small")
    assert reader.page.url.endswith("#train=11&find=brasov&finished=yes")
    reader.page.reload()
    reader.settle()
    assert (reader.text(".open h3"), reader.page.input_value("#work input")) == ("Train 11", "brasov")
    assert rows(reader)[2:4] == ["Leaves Arad at 01:00 with 6 of 10", "Now, 01:40. Aboard: timber, bricks."]
    reader.page.go_back()
    assert reader.text(".open h3") == "Brașov"


def test_lots_are_found_by_status_and_old_train_and_show_old_beside_new(read, page):
    reader = read(page)
    reader.search("bricks", "bricks: Arad")
    assert reader.texts(".compared td") == ["Arrives", "02:40", "02:44 (+4 min)"]
    reader.search("late", "timber: Arad")
    assert reader.texts(".matches button") == ["timber"]
    assert reader.texts(".compared td") == [
        *("Trains", "11 to Brașov, 1621 to Cluj", "11 to Brașov, 13 to Cluj"),
        *("Arrives", "04:10", "06:00 (+1 h 50 min)"),
    ]
    reader.search("galat", "milk: G")
    reader.click(".matches button:text('more')")
    assert len(reader.texts(".matches button")) == CRATES + 2
    reader.search("1621", "timber: Arad")
    assert reader.texts(".matches button") == ["timber"]


def test_the_focus_follows_a_link_and_a_long_list_is_one_stop(read, page):
    reader = read(page)
    press = reader.page.keyboard.press
    reader.page.focus("#work input")
    stops = []
    for _ in range(7):
        press("Tab")
        stops.append(
            reader.page.evaluate("document.activeElement.closest('.bar, .index, .open, .table').className")
        )
    assert stops == ["bar"] * 4 + ["index", "open", "table"]

    reader.page.fill("#work input", "brasov")
    press("Enter")
    assert focused(reader) == "Brașov"
    for key in ("Tab", "ArrowDown", "ArrowRight", "Enter"):
        press(key)
    assert focused(reader) == "bricks: Arad → Gălăteni"
    reader.settle()
    for key in ("Tab", "Tab", "ArrowRight", "Enter"):  # past the chart's buttons
        press(key)
    assert focused(reader) == "Train 11"
    reader.page.press("nav button:text('Who to tell')", "Enter")
    assert reader.page.evaluate("document.activeElement.outerHTML") == '<h2 tabindex="-1">Who to tell</h2>'
    reader.settle()


def test_a_phone_shows_whole_instructions_and_charts_let_the_page_scroll(read, page, tab):
    tab.page.set_viewport_size(PHONE)
    try:
        reader = read(page)
        reader.page.fill("#work input", "brasov")
        boxes = "cells => cells.map((cell) => cell.getBoundingClientRect().right)"
        assert max(reader.page.locator(".open td, .table td").evaluate_all(boxes)) <= PHONE["width"]
        assert reader.page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        assert reader.page.locator(".open").bounding_box()["width"] > 350
        card = reader.page.locator(".open .job.same").last
        assert card.inner_text().split()[:4] == ["04:00", "13", "Pick", "up"]
        assert card.bounding_box()["height"] < 100
        # A page scrolls under a finger unless the chart claims the touch.
        is_free = """area => {
            const touches = [new Touch({identifier: 1, target: area, clientX: 200, clientY: 300})];
            const touch = {touches, changedTouches: touches, bubbles: true, cancelable: true};
            return area.dispatchEvent(new TouchEvent("touchstart", touch));
        }"""
        assert reader.page.locator("#diagram .nsewdrag").evaluate(is_free)
    finally:
        tab.page.set_viewport_size(DESK)


def test_a_long_list_prints_from_now_and_each_row_stands_alone(read, page):
    reader = read(page)
    reader.page.fill("#work input", "brasov")
    reader.page.evaluate("window.print = () => {}; null")
    reader.click(".print-one")
    assert rows(reader, "#printed")[0] == "Now, 01:40. Left out: 1 finished job."
    reader.page.emulate_media(media="print")
    try:
        lines = reader.page.locator("#printed .job:has-text('crate-')").all_inner_texts()
        assert [line.split()[:6] for line in lines] == [["02:14", "+4", "min", "15", "Pick", "up"]] * CRATES
        # A browser repeats a table's head on each page.
        assert reader.text("#printed .jobs thead").startswith("Brașov")
        assert not reader.page.locator("main").is_visible()
    finally:
        reader.page.emulate_media(media="null")
    assert len(re.findall(rb"/Type\s*/Page\b", reader.page.pdf(prefer_css_page_size=True))) > 1


def test_the_next_morning_keeps_the_night_before_and_counts_what_is_set_aside(read):
    trains = [
        {"train": "1", "from": "A", "to": "B", "depart": "20:00", "arrive": "23:30", "capacity": 9},
        {"train": "2", "from": "B", "to": "C", "depart": "05:00", "arrive": "08:00", "capacity": 9},
    ]
    cargo = [
        lot("done", "B", "C", 2, parts=2, ready="2026-03-09 01:00"),
        lot("night", "A", "C", 3, ready="2026-03-09 12:00"),
        lot("later", "A", "C", 3, parts=3, ready="2026-03-12 12:00"),
    ]
    weights = {"origin_wait": 1, "remaining": 5}
    week = {"kind": "schedule", "version": 3, "horizon": "24h", "trains": trains, "weights": weights}
    gone = lot("gone", "A", "C", 2, parts=2, ready="2026-03-09 12:00")
    monday = graphops.solve(graphops.load(week | {"start": "2026-03-09", "cargo": [*cargo, gone]}))
    replan = {"plan": monday, "now": "2026-03-09 19:00"}
    reader = read(render(*solved(week | {"start": "2026-03-10", "cargo": cargo, "replan": replan})))
    facts = dict(zip(reader.texts(".facts dt"), reader.texts(".facts dd"), strict=True))
    assert (facts["Ready after the horizon"], facts["Delivered earlier"]) == ("1 order", "1 order")
    assert reader.texts("section:has(h2:text('Who to tell')) td") == [
        *("night", "arrival moved", "not before 03:00", "08:00", "+5 h"),
        *("gone/1-2", "withdrawn", "not before 03:00", "", ""),
    ]
    assert "now, 9 Mar 19:00" in reader.chart("Time–distance diagram").text_content()
    reader.page.evaluate("location.hash = 'train=1@2026-03-09'")
    reader.page.get_by_role("heading", name="Train 1", exact=True).wait_for()
    assert rows(reader) == [
        "Now, 9 Mar 19:00.",
        "9 Mar 20:00|A|Pick up|night|3|C|ready at 9 Mar 12:00",
        "9 Mar 20:00|A|Do not pick up|gone/1-2|||its order is withdrawn",
        "Leaves A at 9 Mar 20:00 with 3 of 9",
        "9 Mar 23:30|B|Set down|night|3|C|onto 2 at 05:00 was to stay here",
        "9 Mar 23:30|B|Do not set down|gone/1-2|||its order is withdrawn",
    ]


def test_closures_are_named_and_drawn_and_a_withdrawn_lot_is_set_down(read):
    legs = [
        leg("AB", "A", "B", 10, 50, trip="1", unload=False),
        leg("BC", "B", "C", 55, 90, trip="1"),
        leg("CD", "C", "D", 95, 130, trip="1"),
        leg("DE", "D", "E", 135, 170, trip="1"),
        leg("BA", "B", "A", 200, 240, trip="2"),
    ]
    day = {"kind": "schedule", "version": 3, "horizon": 600, "legs": legs}
    post = lot("post", "A", "E", 2)
    plan = graphops.solve(graphops.load(day | {"cargo": [post, lot("gone", "A", "D", 6, parts=2)]}))
    closures = [
        {"from": "D", "to": "E", "end": 300},
        {"from": "A", "to": "B", "start": 190, "end": 260, "trains": "wait"},
    ]
    answer = solved(day | {"cargo": [post], "replan": {"plan": plan, "now": 30, "closures": closures}})
    tables, facts = records(schedule.tables(*answer)), dict(schedule.summary(*answer).facts)
    assert facts["Withdrawn, to set down"] == "gone off 1 at C"
    assert [closure.split(", ")[1:] for closure in facts["Line closed"].split("; ")] == [
        ["00:30 to 05:00", "1 train stopped"],
        ["03:10 to 04:20", "1 train held"],
    ]
    work = [(row["station"], row["depart"], row["set_down"], row["load"]) for row in tables["train_work"]]
    assert work == [("A", "00:10", "", 8), ("C", "01:35", "gone/1|gone/2", 2), ("D", None, "post", 0)]
    held = next(row for row in tables["station_work"] if row["station"] == "C")
    assert (held["action"], held["weight"], held["destination"]) == ("hold", 6, None)

    reader = read(render(*answer))
    assert reader.traces("Time–distance diagram")["Line closed"]["x"][::6] == [30, 190]
    reader.page.fill("#work input", "train 1")
    assert rows(reader) == [
        "Now, 00:30. Left out: 2 finished jobs. Aboard: post, gone/1-2.",
        "01:30|C|Set down|gone/1-2 new|6||withdrawn: hold",
        "Leaves C at 01:35 with 2 of 10",
        "02:10|D|Set down|post new|2|E|hold for the next plan",
        "02:10|D|Do not set down|gone/1-2|6||its order is withdrawn",
        "line closed|E|Do not set down|post|2|E|it is not on this train",
    ]
