"""What the pictures of a cargo plan show, against plans small enough to work out by hand."""

from graphops.report.html import render
from graphops.schema.network.result import ScheduleResult
from tests.report.examples import leg, lot, report, solved, two_lines

DIAGRAM, ITINERARY, MAP = "Time–distance diagram", "The lot's itinerary", "Map of loads"


def legs_by_band(reader, instance):
    return {
        name: {instance["legs"][row]["id"] for row in trace["customdata"]}
        for name, trace in reader.traces(DIAGRAM).items()
        if "customdata" in trace
    }


def test_legs_are_shaded_by_load_along_the_chosen_corridor(read):
    reader = read(report(two_lines()))
    assert reader.texts("#diagram select >> nth=0 >> option") == ["Ålesund – Birch – Cedar", "D – E"]
    assert legs_by_band(reader, two_lines()) == {
        "90% or more": {"AB"},
        "Under half full": {"BC"},
        "Empty": {"CB"},
    }
    # With no coordinates, stations stand as far apart as the legs take: 60 and 120 minutes.
    assert reader.traces(DIAGRAM)["Under half full"]["y"][:3] == [60, 120, 180]
    assert "02:00" in reader.ticks(DIAGRAM, "x")
    assert "give lat and lon" in reader.text()

    reader.choose("#diagram select", 1)
    assert legs_by_band(reader, two_lines()) == {"50–90% full": {"DE"}}
    assert sorted(reader.ticks(DIAGRAM, "y")) == ["D", "E"]


def test_any_cargo_is_found_by_id_station_or_status(read):
    reader = read(report(two_lines()))
    reader.search("007", "007: D → E")
    assert reader.texts("#itinerary td") == ["D", "1 h 30 min", "01:30", "DE", "E", "02:30", "6 of 10"]
    reader.search("alesund cedar", "timber: Ålesund → Cedar")
    assert reader.texts("#itinerary td") == [
        "Ålesund",
        "1 h",
        "01:00",
        "T1",
        "Cedar",
        "04:10",
        "10 of 10",
    ]
    assert reader.traces(ITINERARY)["Lot timber"]["x"] == [60, 90, 120, None, 130, 190, 250, None]
    reader.search("refused", "late: Ålesund → Birch")
    assert reader.texts(".matches button") == ["late", "huge"]
    assert reader.texts("#itinerary td button") == ["T1", "timber", "sand"]
    reader.search("no such thing", "No lot matches.")


def test_refusals_and_bottlenecks_lead_to_their_pictures(read):
    instance, result = solved(two_lines())
    reader = read(render(instance, result))
    refusals = reader.text("section:has(h2:text('Left behind'))")
    assert [plan.id for plan in result.cargo if plan.reason and plan.reason in refusals] == ["late", "huge"]
    reader.click(".table button:text('huge')")
    assert result.cargo[4].reason in reader.text(".story")

    reader.choose("#diagram select", 1)
    reader.click(".table button:text('T1')")
    assert "Train T1" in reader.traces(DIAGRAM)
    assert reader.texts(".aboard [data-cargo]") == ["timber", "sand"]


def test_the_clock_shows_dates_and_follows_a_zoom(read):
    reader = read(report(two_lines(start="2026-03-11T22:00:00")))
    ticks = reader.ticks(DIAGRAM, "x")
    assert {"23:002026-03-11", "00:002026-03-12", "01:00"} <= set(ticks)
    reader.chart(DIAGRAM).evaluate("chart => Plotly.relayout(chart, {'xaxis.range': [60, 70]})")
    reader.settle()
    assert reader.ticks(DIAGRAM, "x")[:3] == ["23:002026-03-11", "23:01", "23:02"]


def test_the_clock_follows_a_change_to_summer_time(read):
    reader = read(report(two_lines(start="2026-03-29T00:00:00", timezone="Europe/Berlin")))
    assert reader.texts("#itinerary td")[2::3] == ["01:00", "05:10"]


def test_a_stopping_train_is_drawn_with_the_express_but_a_detour_is_not(read):
    places = {"A": (50, 10), "halt": (50, 10.25), "far": (51, 10.5), "B": (50, 11)}
    instance = two_lines(
        nodes=[{"id": node, "lat": lat, "lon": lon} for node, (lat, lon) in places.items()],
        legs=[
            leg("express", "A", "B", 0, 60),
            leg("local-1", "A", "halt", 100, 130, trip="local"),
            leg("local-2", "halt", "B", 130, 200, trip="local"),
            leg("round-1", "A", "far", 100, 200, trip="round"),
            leg("round-2", "far", "B", 200, 300, trip="round"),
        ],
        cargo=[lot("post", "A", "B", 10)],
    )
    reader = read(report(instance))
    assert legs_by_band(reader, instance) == {"90% or more": {"express"}, "Empty": {"local-1", "local-2"}}
    # A degree of longitude at 50° north is 111.2 km × cos 50°.
    assert "71 km in all" in reader.text("#diagram figcaption")
    assert reader.traces(MAP)["Up to 10"]["hovertext"][0] == "A – B<br>Load 10 of 10<br>1 full train"


def test_a_crowded_corridor_opens_on_its_fullest_hours(read):
    legs = [leg(f"L{k}", "A", "B", 4 * k, 4 * k + 10) for k in range(350)]
    reader = read(report(two_lines(horizon=1440, legs=legs, cargo=[lot("x", "A", "B", 5, ready=800)])))
    assert reader.page.locator("#diagram select").nth(1).input_value() == "12:00 to 18:00"
    reader.choose("#diagram select >> nth=1", 0)
    assert len(set(reader.traces(DIAGRAM)["Empty"]["customdata"])) == 349


def test_several_works_stand_on_one_time_line(read):
    works = [
        {"id": name, "close": [{"from": a, "to": b}], "duration": 100, "earliest": 250, "crew": "north"}
        for name, a, b in (("bridge", "B", "C"), ("tamping", "A", "B"))
    ]
    reader = read(report(two_lines(kind="network-window", possessions=works)))
    bars = reader.traces("When each takes place")["Crew north"]
    assert (bars["base"], bars["x"]) == ([250, 350], [100, 100])
    assert sorted(reader.ticks("When each takes place", "y")) == ["bridge", "tamping"]


def test_the_window_covers_the_closed_link(read):
    works = {"close": [{"from": "B", "to": "C"}], "duration": 200}
    instance = two_lines(kind="network-window", window=works)
    reader = read(report(instance))
    # The only window that costs nothing starts when the loaded train has reached C.
    area = reader.traces(DIAGRAM)["Works window"]
    assert area["x"][:2] == [250, 450]
    assert abs(area["y"][2] - area["y"][0]) == 120
    assert legs_by_band(reader, instance)["Closed"] == {"CB"}
    assert reader.traces("Cost against the start of the window")["Chosen"]["x"] == [250]
    assert "Other starts, best first" in reader.text()


def test_a_long_table_can_be_filtered_and_unfolded(read):
    reader = read(report(two_lines(cargo=[lot(f"heavy-{k}", "A", "B", 99, max_wait=100) for k in range(40)])))
    rows = reader.page.locator(".table tbody tr:visible")
    assert rows.count() == 12
    reader.page.fill(".table input", "HEAVY-39")
    assert rows.locator("button").all_text_contents() == ["heavy-39"]
    reader.page.fill(".table input", "")
    reader.click(".more")
    assert rows.count() == 40


def test_no_cargo_and_no_plan_show_the_bare_timetable(read):
    reader = read(report(two_lines(cargo=[])))
    assert reader.titles() == [DIAGRAM]
    assert "No cargo rides any train" in reader.text()

    instance, _ = solved(two_lines())
    reader = read(render(instance, ScheduleResult(status="timeout", reason="time ran out")))
    assert reader.titles() == [DIAGRAM]
    assert reader.text(".reason").lower() == "time ran out"
    assert list(reader.traces(DIAGRAM)) == ["Empty"]
