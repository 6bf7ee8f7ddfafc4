"""The work lists on the screen and on paper, and the pictures of a re-plan and of works on a line."""

import re

from tests.report.examples import disrupted, leg, lot, report, two_lines

DIAGRAM, ITINERARY, MAP = "Time–distance diagram", "The lot's itinerary", "Map of loads"


def rows(reader):
    found = reader.page.locator(".open table").first.locator("tbody tr").all()
    return [row.locator("td").all_text_contents() for row in found]


def find(reader, query):
    reader.page.fill("#work input", query)
    return reader.page.locator(".index button").evaluate_all("all => all.map(b => b.firstChild.textContent)")


def pages(reader):
    return len(re.findall(rb"/Type\s*/Page\b", reader.page.pdf(prefer_css_page_size=True)))


def test_a_train_or_a_station_is_found_by_search_and_printed_on_a_page_of_its_own(read):
    reader = read(report(two_lines()))
    assert find(reader, "train t1") == ["T1"]
    assert rows(reader) == [
        ["01:00", "Ålesund", "Pick up", "timber", "4", "Cedar", "ready at 00:00"],
        ["01:00", "Ålesund", "Pick up", "sand", "6", "Birch", "ready at 00:00"],
        ["Leaves Ålesund at 01:00 with 10 of 10"],
        ["02:00", "Birch", "Set down", "sand", "6", "Birch", "deliver here"],
        ["Leaves Birch at 02:10 with 4 of 10"],
        ["04:10", "Cedar", "Set down", "timber", "4", "Cedar", "deliver here"],
    ]
    reader.click(".open button:text('Birch')")
    assert rows(reader) == [["02:00", "T1", "Set down", "sand", "6", "Birch", "deliver here"]]
    assert find(reader, "nowhere") == []
    assert find(reader, "alesund") == ["Ålesund", "T1"]

    assert len(find(reader, "")) == 7
    whole = pages(reader)
    assert find(reader, "cedar") == ["Cedar", "T1"]
    assert pages(reader) == whole - 5
    reader.page.evaluate("window.print = () => {}; null")
    reader.click(".print-found")
    assert reader.texts("#printed h3") == ["Cedar", "Train T1"]
    assert pages(reader) == 2


def test_a_replan_is_drawn_with_its_now_line_and_the_old_and_new_itineraries(read):
    reader = read(report(disrupted()))
    assert reader.text("h1").endswith(
        "1 late, 0 under way, 0 left behind. The re-plan at 01:30 changes 1 lot."
    )
    assert "train 11 cancelled from 01:30; train 13 late by 40 min" in reader.text(".facts")
    assert "now, 01:30" in reader.chart(DIAGRAM).text_content()
    assert reader.chart(DIAGRAM).locator(".annotation-text").all_text_contents() == ["11", "13"]
    trains = reader.traces(DIAGRAM)
    assert (trains["Cancelled"]["x"][0], trains["Printed times of a late train"]["x"][0]) == (130, 240)
    trails = reader.traces(ITINERARY)
    assert trails["Old itinerary"]["x"] == [60, 90, 120, None, 130, 190, 250, None]
    assert trails["New itinerary"]["x"] == [60, 90, 120, None, 280, 340, 400, None]
    changed = reader.text("section:has(h2:text('What changed')) tbody").split("\t")
    assert changed[2:8] == [
        "11 to Cedar",
        "11 to Birch, 13 to Cedar",
        "04:10",
        "06:40",
        "+2 h 30 min",
        "1 h 40 min",
    ]

    find(reader, "11")
    assert "Cancelled from Birch" in reader.text(".open")
    assert rows(reader) == [
        ["Now, 01:30. Left out: 1 finished job. Aboard: timber."],
        ["02:00", "Birch", "Set down", "timber new", "4", "Cedar", "onto 13 at 04:40 +40 min"],
        ["cancelled", "Cedar", "Do not set down", "timber", "4", "Cedar", "it comes off 13 at 06:40 +40 min"],
    ]


def test_non_stop_trains_follow_their_via_and_none_is_loaded_inside_the_works(read):
    places = {"A": 10, "B": 10.1, "C": 10.2, "D": 10.4}
    legs = [
        leg("express", "A", "D", 100, 140, via="B>C"),
        leg("early", "A", "D", 20, 60, via="B>C"),
        leg("by-another-line", "A", "D", 105, 145),
        leg("local-1", "A", "B", 70, 89, trip="local"),
        leg("local-2", "B", "C", 95, 120, trip="local"),
    ]
    instance = two_lines(
        kind="network-window",
        version=2,
        nodes=[{"id": node, "lat": 0, "lon": lon} for node, lon in places.items()],
        legs=legs,
        cargo=[lot("post", "A", "D", 9, ready=90), lot("milk", "A", "B", 2), lot("coal", "A", "D", 6)],
        window={"close": [{"from": "B", "to": "D"}], "duration": 60, "earliest": 90, "latest": 150},
    )
    reader = read(report(instance))
    traces = reader.traces(DIAGRAM)
    drawn = {name: {legs[row]["id"] for row in trace.get("customdata", ())} for name, trace in traces.items()}
    assert drawn == {
        "Works window": set(),
        "Under half full": {"local-1"},
        "50–90% full": {"early"},
        "Closed": {"express", "local-2"},
    }
    # B and C are a quarter and a half of the way; the second point only answers the pointer.
    assert [round(time) for time in traces["50–90% full"]["x"][:5]] == [20, 25, 30, 40, 60]
    assert max(filter(None, traces["Under half full"]["x"])) < traces["Works window"]["x"][0] == 90
    assert set(reader.traces(MAP)["Closed for the works"]["hovertext"]) == {"Works: B – C", "Works: C – D"}
    assert reader.texts("section:has(h2:text('Trains hit')) td button") == ["local", "express"]
    find(reader, "local")
    assert "A 01:10 → C. Stopped at B: the line is closed" in reader.text(".open")
    assert [row[0] for row in rows(reader)] == ["01:10", "Leaves A at 01:10 with 2 of 10", "01:29"]


def test_a_large_station_keeps_its_label_beside_a_halt_at_the_end_of_the_line(read):
    legs = [leg(f"in-{k}", "A", "Hub", 10 * k, 10 * k + 400, trip=f"T{k}") for k in range(9)]
    legs.append(leg("on", "Hub", "Halt", 400, 401, trip="T0"))
    legs += [leg(f"to-{k}", str(k), str(k + 1) if k < 7 else "A", 0, 0, trip="T0") for k in range(8)]
    reader = read(report(two_lines(nodes=[], legs=legs, cargo=[lot("x", "0", "Halt", 1)])))
    assert "Hub" in reader.ticks(DIAGRAM, "y")
    assert "Halt" not in reader.ticks(DIAGRAM, "y")
