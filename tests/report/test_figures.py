"""The numbers behind the pictures that are made in Python, and pages for results with little to show."""

import pytest

import graphops
from graphops.core.kinds import KINDS
from graphops.report.html import render
from graphops.report.html.blocks import Figure, Note, ViewMenu
from tests.paths import CASES
from tests.report.examples import INSTANCES, small_station, solved, starter, track, two_lines


def blocks_of(instance, result):
    def flat(blocks):
        for block in blocks:
            if isinstance(block, ViewMenu):
                yield from flat(inner for _, view in block.views for inner in view)
            else:
                yield block

    kind = KINDS[instance.kind]
    sections = kind.part("pictures").sections(
        instance, result, kind.part("presenter").summary(instance, result)
    )
    return list(flat(block for section in sections for block in section.blocks))


def traces(outcome, title):
    figure = next(b for b in blocks_of(*outcome) if isinstance(b, Figure) and b.title == title)
    return {trace["name"]: trace for trace in figure.traces if trace["x"]}


def notes(outcome):
    return " ".join(block.text for block in blocks_of(*outcome) if isinstance(block, Note))


def test_a_routed_train_is_drawn_with_the_one_that_it_waited_for():
    drawn = traces(solved(small_station()), "Track occupation")
    # It enters W at 1, stands at its end from 2 until P is free at 5, and runs on without a stop.
    assert drawn["Train New"]["base"] == pytest.approx([1, 5, 6])
    assert drawn["Train New"]["x"] == pytest.approx([4, 1, 1])
    assert (drawn["Standing"]["base"], drawn["Standing"]["y"]) == (pytest.approx([2]), [0])
    assert (drawn["In the way"]["text"], drawn["In the way"]["y"]) == (["Goods"], [1])


def test_a_blocked_train_is_drawn_with_its_blockers():
    outcome = solved(small_station(latest_exit=5))
    assert outcome[1].status == "infeasible"
    assert traces(outcome, "Track occupation")["In the way"]["text"] == ["Goods"]
    on_layout = traces(outcome, "On the layout")
    assert on_layout["Entry"]["x"] < on_layout["In the way"]["x"] < on_layout["Exit"]["x"]


def test_trains_over_many_tracks_get_a_row_each():
    tracks = [track(f"t{k}", f"n{k}", f"n{k + 1}") for k in range(50)]
    train = {"entry": "t0", "exit": "t49", "arrival": 0, "max_speed": 36}
    trains = [
        {"id": "first", **train},
        {"id": "hasty", **train},
        {"id": "patient", "max_entry_delay": 5, **train},
    ]
    outcome = solved(small_station() | {"tracks": tracks, "trains": trains, "occupancy": []})
    drawn = traces(outcome, "When each is in the station")
    assert {name: trace["y"] for name, trace in drawn.items()} == {
        "In the station": [0, 2],
        "Not routed": [1],
        "Waiting outside": [2],
    }
    assert drawn["In the station"]["base"] == pytest.approx([0, 1])
    assert drawn["In the station"]["x"] == pytest.approx([50, 50])


def test_a_surveyed_layout_is_turned_to_run_from_left_to_right():
    southward = [{"id": node, "lat": 48 - 0.01 * k, "lon": 15} for k, node in enumerate("abcd")]
    drawn = traces(solved(small_station() | {"nodes": southward}), "On the layout")
    assert drawn["Exit"]["x"][0] - drawn["Entry"]["x"][0] == pytest.approx(3 * 1112, rel=1e-3)
    assert drawn["Exit"]["y"] == pytest.approx(drawn["Entry"]["y"], abs=1e-6)


def station_works(occupancy, **window):
    return {
        "kind": "station-window",
        "horizon": 60,
        "occupancy": occupancy,
        "window": {"close": ["P"], **window},
    }


def test_a_station_window_is_drawn_with_the_trains_that_it_hits():
    held = [
        {"track": "P", "start": start, "end": start + 2, "train": f"T{start}"} for start in (5, 15, 30, 55)
    ]
    drawn = traces(solved(station_works(held, duration=36)), "All the time allowed")
    assert drawn["The window"]["x"][:2] == [17, 55]
    assert drawn["In the way"]["text"] == ["T30"]
    assert drawn["Other trains"]["text"] == ["T5", "T15", "T55"]


def test_very_many_occupations_are_joined_without_hiding_the_gap():
    held = [
        {"track": "P", "start": k / 100, "end": k / 100 + 0.005} for k in range(6000) if not 2000 <= k < 4000
    ]
    bars = traces(solved(station_works(held)), "All the time allowed")["Other trains"]
    assert bars["base"] == [0, 40]
    assert bars["x"] == pytest.approx([19.995, 19.995])


def two_crossings(budget):
    crossing = {"installed": "signs", "trains_per_day": 10}
    return {
        "kind": "crossing-invest",
        "budget": budget,
        "years": 10,
        "crossings": [
            {"id": "quiet", "collisions_per_year": 0.1, **crossing},
            {"id": "busy", "collisions_per_year": 0.3, **crossing},
        ],
        "upgrades": [{"from": "signs", "to": "gates", "cost": 100, "effectiveness": 0.5}],
    }


def test_collisions_before_and_after():
    each = traces(solved(two_crossings(budget=100)), "Each crossing")
    assert each["Before"]["x"] == pytest.approx([3, 1])
    assert each["After"]["x"] == pytest.approx([1.5, 1])
    curve = traces(solved(two_crossings(budget=200)), "Risk against budget")
    steps = curve["This plan's upgrades, best value first"]
    assert (steps["x"], steps["y"]) == ([0, 100, 200], pytest.approx([4, 2.5, 2]))
    best = traces(solved(two_crossings(budget=100), frontier=3), "Risk against budget")
    assert best["Best plan found for each budget"]["y"] == pytest.approx([4, 2.5, 2])


def test_the_area_of_the_bars_along_a_route_is_its_expected_damage():
    outcome = solved(starter("route-risk"))
    bars = traces(outcome, "Risk and speed")["Expected damage"]
    area = sum(width * height for width, height in zip(bars["width"], bars["y"], strict=True))
    assert area == pytest.approx(outcome[1].expected_damage)


def test_the_effect_of_a_term_does_not_depend_on_its_unit():
    def effect(scale):
        rows = [
            {"derailed": a["derailed"], "pace": a["speed"] * scale}
            for a in starter("derail-fit")["accidents"]
        ]
        outcome = solved({"kind": "derail-fit", "accidents": rows, "severity": {"terms": ["pace"]}})
        point = traces(outcome, "Effect of each term")["Clear of 0"]
        return [*point["x"], *point["error_x"]["array"]]

    assert effect(1) == pytest.approx(effect(1000), rel=1e-3)


def test_a_group_that_was_not_fitted_says_why():
    accidents = starter("derail-fit")["accidents"][:150]
    accidents[0]["cause"] = "flood"
    outcome = solved(
        {
            "kind": "derail-fit",
            "accidents": accidents,
            "severity": {"terms": ["speed"]},
            "fouling": {"terms": []},
        }
    )
    assert f"Not fitted: {outcome[1].severity['flood'].message}" in notes(outcome)
    assert "The model is a constant" in notes(outcome)


def unanswered(source, **fields):
    instance = graphops.load(source)
    return instance, KINDS[instance.kind].part("result")(status="timeout", reason="time ran out", **fields)


def without_risk():
    instance = starter("side-collision")
    return instance | {"switches": [switch | {"isolated": True} for switch in instance["switches"]]}


def in_a_hurry():
    instance = starter("route-risk")
    return instance | {"optimize": instance["optimize"] | {"max_time": 1}}


WORKS = {"close": [{"from": "A", "to": "B"}], "duration": 60}
SPARSE = {
    "no legs": (lambda: solved(two_lines(legs=[], cargo=[])), "no legs", 0),
    "no time for a window": (
        lambda: unanswered(two_lines(kind="network-window", window=WORKS)),
        "no plan",
        1,
    ),
    "blocked train": (lambda: solved(small_station(latest_exit=5)), "is blocked", 2),
    "no free moment": (
        lambda: solved(station_works([{"track": "P", "start": 0, "end": 60}])),
        "no window",
        1,
    ),
    "empty station": (lambda: solved(station_works([])), "no train", 1),
    "nothing fitted": (
        lambda: solved({"kind": "derail-fit", "accidents": [{"derailed": 2}]}),
        "Not fitted",
        0,
    ),
    "no budget": (lambda: solved(two_crossings(budget=0)), "changes nothing", 3),
    "no speeds are quick enough": (lambda: solved(in_a_hurry()), "No speeds were chosen", 1),
    "all switches isolated": (lambda: solved(without_risk()), "nothing to rank", 0),
}


@pytest.mark.parametrize("case", SPARSE)
def test_a_result_with_little_to_show_still_makes_a_page(case, read):
    outcome, words, charts = SPARSE[case]
    reader = read(render(*outcome()))
    assert words in reader.text()
    assert len(reader.titles()) == charts


QUICK_KINDS = ("station-route", "station-window", "crossing-invest", "route-risk", "side-collision")


@pytest.mark.parametrize("kind", QUICK_KINDS)
def test_every_example_has_pictures_with_something_in_them(kind):
    for file in [*(CASES / kind).glob("*/instance.yaml"), *(INSTANCES / kind).glob("*/instance.yaml")]:
        figures = [block for block in blocks_of(*solved(file)) if isinstance(block, Figure)]
        assert figures, file
        for figure in figures:
            drawn = [trace for trace in figure.traces if trace["x"]]
            assert drawn, (file, figure.title)
            assert all(len(trace["x"]) == len(trace["y"]) for trace in drawn), (file, figure.title)
