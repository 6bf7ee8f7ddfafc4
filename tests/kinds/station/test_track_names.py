"""Tracks by their `ref`, one-way tracks, and results in those names."""

import pytest

import graphops
from graphops.core.kinds import KINDS
from graphops.report.html.blocks import Figure
from tests.kinds.station.stations import held, route_of, station, tracks, works

LAYOUT = "w1:a-b:50 w2:b-c:50 w3:c-d:50 w4:d-e:50 w5:c-f:100 w6:f-e:100 w7:e-g:50 w8:g-h:50 w9:y-z:70"
REFS = {"w1": "W", "w2": "W", "w3": "1", "w4": "1", "w5": "2", "w6": "2", "w7": "E", "w8": "E"}


def numbered(instance, **more):
    return instance | {"tracks": [row | {"ref": (REFS | more).get(row["id"])} for row in tracks(LAYOUT)]}


def junction(occupancy=(), **train):
    return numbered(station(LAYOUT, "w3/w5 w4/w6", occupancy, **train))


def presented(instance):
    instance = graphops.load(instance)
    kind = KINDS[instance.kind]
    result = kind.part("result").model_validate(graphops.solve(instance))
    summary = kind.part("presenter").summary(instance, result)
    sections = kind.part("pictures").sections(instance, result, summary)
    figures = {b.title: b for section in sections for b in section.blocks if isinstance(b, Figure)}
    return summary, {sheet.name: sheet for sheet in kind.part("presenter").tables(instance, result)}, figures


def test_entry_and_exit_take_the_piece_at_the_boundary():
    assert route_of(graphops.solve(junction())) == ["w1", "w2", "w3", "w4", "w7", "w8"]


def test_occupation_holds_every_piece():
    for piece in ("w3", "w4"):
        (plan,) = graphops.solve(junction([held("1", 0, 1000)], entry=piece, exit=piece))["trains"]
        assert plan["blockers"] == [held(piece, 0, 1000)]


def test_stop_and_given_route_by_ref():
    (plan,) = graphops.solve(junction(stop_tracks="2", stop_duration=30, routes="W>1>E|W>2>E"))["trains"]
    assert (plan["platform"], plan["exit_time"], plan["delay"], plan["waiting"]) == ("2", 70, 0, 0)


def test_id_is_tried_before_ref():
    instance = numbered(junction([held("w3", 0, 1000)]), w5="w3", w6="w3")
    assert route_of(graphops.solve(instance))[2] == "w5"


def test_ref_in_separate_places_is_an_error_that_lists_them():
    instance = numbered(junction([held("1", 0, 1000)]), w9="1") | {
        "nodes": [{"id": "y", "lat": 48, "lon": 15}]
    }
    with pytest.raises(graphops.InputError) as error:
        graphops.load(instance)
    assert '2 separate places; write one of "1@w3" (100 m), "1@w9" (70 m at 48.0000,15.0000)' in str(
        error.value
    )
    assert route_of(graphops.solve(instance | {"occupancy": [held("1@w4", 0, 1000)]}))[2] == "w5"


@pytest.mark.parametrize(
    ("train", "words"),
    [
        (
            {"entry": "1"},
            'track "1" has no piece at the boundary where a train can enter; write one of w3, w4',
        ),
        ({"routes": "W>E"}, 'no move leads from "W" to "E"'),
        ({"stop_tracks": "3"}, '"3" is not the id of any track, nor a ref'),
    ],
)
def test_name_that_does_not_fit(train, words):
    with pytest.raises(graphops.InputError, match=words):
        graphops.load(junction(**train))


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_closure_holds_every_piece(method):
    occupancy = [held("w3", 10, 20), held("w4", 18, 30), held("1", 60, 70, "Q"), held("2", 0, 100)]
    assert graphops.solve(numbered(works(occupancy, close=["1"])), method=method)["objective"] == 30
    periods = numbered(works(occupancy, close=["1"], objective="fewest-occupations", duration=100))
    assert graphops.solve(periods, method=method)["objective"] == 2
    one_piece = numbered(works(occupancy, close=["w4"], duration=45, earliest=20))
    assert graphops.solve(one_piece, method=method)["trains_hit"] == ["Q"]


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_one_way_track_in_format_2_only(method):
    instance = station(entry="E", exit="W")
    instance["tracks"][1]["oneway"] = "yes"
    assert route_of(graphops.solve(instance, method=method)) == ["E", "P1", "W"]
    assert route_of(graphops.solve(instance | {"version": 2}, method=method)) == ["E", "P2", "W"]
    instance["tracks"][2]["oneway"] = "yes"
    assert "the wrong way on a one-way" in graphops.solve(instance | {"version": 2}, method=method)["reason"]


def test_route_has_a_row_for_each_whole_track():
    summary, sheets, _ = presented(numbered(junction(exit="w8"), w7=None, w8=None))
    assert [row[:2] for row in summary.sheets[0].rows] == [("W", 100), ("1", 100), ("w7 +1", 100)]
    assert sheets["trains"].rows[0][-1] == "W>1>w7 +1" and len(sheets["routes"].rows) == 6


def test_pieces_with_no_number_are_known_by_the_tracks_beside_them():
    instance = numbered(junction([held("E", 0, 50)]), w3=None, w4=None)
    summary, sheets, _ = presented(instance)
    assert [row[0] for row in summary.sheets[0].rows] == ["W", "between W and E", "E"]
    assert ("Waits", "00:00:30 between W and E") in summary.facts and sheets["trains"].rows[0][-1] == "W>E"


def test_signaller_sees_platforms_waits_and_delays():
    instance = junction([held("2", 200, 300, "Old")], stop_tracks="1|2", stop_duration=60, max_entry_delay=99)
    instance["trains"].append(instance["trains"][0] | {"id": "G", "stop_tracks": "2"})
    summary, _, figures = presented(instance)
    assert summary.sheets[0].rows == [
        ("F", "1", "00:00", "00:01:30", "00:00", None),
        ("G", "2", "00:00:05", "00:01:45", "00:00:05", "00:00:05 outside"),
    ]
    chart = figures["All trains on the platform tracks"]
    bars = {trace["name"]: (trace["text"], trace["y"], trace["x"]) for trace in chart.traces if trace["x"]}
    assert chart.layout["yaxis"]["names"]["text"] == ["1", "2"]
    assert bars == {"Stops here": (["F", "G"], [0, 1], [70, 80]), "Other trains": (["Old"], [1], [100])}


def test_trains_on_two_pieces_of_a_track_do_not_hide_each_other():
    instance = numbered(works([held("w3", 10, 30), held("w4", 20, 40, "Q"), held("1", 50, 60)], close=["1"]))
    (bars,) = (
        t for t in presented(instance)[2]["All the time allowed"].traces if t["name"] == "Other trains"
    )
    assert (bars["width"], bars["offset"]) == ([0.37, 0.37, 0.74], [-0.37, 0, -0.37])


@pytest.mark.parametrize(("north", "east", "words"), [(0, 1, "up"), (0, -1, "down"), (1, 0, "right")])
def test_layout_says_where_north_is(north, east, words):
    nodes = [{"id": node, "lat": north * k / 100, "lon": east * k / 100} for k, node in enumerate("abcd")]
    instance = works([], close=["W", "E"]) | {"tracks": station()["tracks"], "nodes": nodes}
    figure = presented(instance)[2]["The tracks that close"]
    assert f"North is {words}," in figure.caption and figure.layout["annotations"][1]["text"] == "N"
