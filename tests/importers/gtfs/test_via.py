"""`via` against railways whose lines are known."""

import csv
import math
from datetime import date

import pytest

from graphops import InputError, load, solve
from graphops.importers.gtfs import Request, import_gtfs
from graphops.io.loading.added_works import with_works_flags
from graphops.kinds.network.lines.doubts import doubt_warnings
from tests.importers.gtfs.small_feed import CALLS, WEDNESDAY
from tests.importers.gtfs.synthetic_railways import long_distance, suburban


@pytest.mark.parametrize("shapes", [False, True])
@pytest.mark.parametrize("build", [long_distance, suburban])
def test_synthetic_railways(tmp_path, build, shapes):
    right = passing = 0
    for seed in range(100, 103):
        railway, folder = build(seed), tmp_path / str(seed)
        truth = railway.write(folder, shapes)
        import_gtfs(Request(folder, WEDNESDAY, folder / "out", 1))
        for leg in csv.DictReader((folder / "out" / "legs.csv").read_text().splitlines()):
            via = ">".join(truth[leg["id"]])
            assert via or not leg["via"], leg
            passing, right = passing + bool(via), right + bool(via and via == leg["via"])
    # Without shapes, two ways of like length and speed cannot always be told apart.
    assert right >= (1 if shapes else 0.95) * passing > 200


def feed(places, shapes=None, **trips):
    """Stations at kilometres north and east, and trips as `A 0, B 10` in minutes after eight."""

    def degrees(north, east):
        return f"{north / 111.2},{10 + east / 111.2}"

    stop_times = CALLS
    for trip, calls in trips.items():
        for number, (stop, minutes) in enumerate(map(str.split, calls.split(","))):
            stop_times += f"{trip},{number},{stop},8:{int(minutes):02}:00,,\n"
    stops = "".join(f"{stop},{degrees(*place) if place else ','}\n" for stop, place in places.items())
    points = (
        f"{t},{n},{degrees(*point)}\n" for t, shape in (shapes or {}).items() for n, point in enumerate(shape)
    )
    files = {
        "stops": "stop_id,stop_lat,stop_lon\n" + stops,
        "routes": "route_id,route_type\n" + "".join(f"{t[0]},{3 if t[0] == 'B' else 2}\n" for t in trips),
        "trips": "route_id,service_id,trip_id,shape_id\n" + "".join(f"{t[0]},S,{t},{t}\n" for t in trips),
        "shapes": "shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon\n" + "".join(points),
    }
    return {"stop_times": stop_times, "files": files, "route_types": None}


def vias(instance):
    return {leg.id: "".join(leg.via) for leg in instance.legs if leg.via}


LINE = {"A": (0, 0), "B": (20, 2), "C": (40, 3), "D": (60, 0)}
SLOW = "A 0, B 15, C 30, D 45"


@pytest.mark.parametrize("places", [LINE, dict.fromkeys(LINE)])
def test_a_high_speed_train_between_the_same_stations_gets_none(run, places):
    instance, [warning] = run(
        **feed(places, Slow=SLOW, Express="D 0, A 32", Fast="A 0, D 14", Bus="A 0, D 50")
    )
    assert vias(instance) == {"Express_1": "CB"}
    assert "could not place 1 leg on the stopping trains' line (A - D)" in warning


def test_a_new_line_as_straight_as_the_old_is_still_another(run):
    straight = {station: (north, 0) for station, (north, _) in LINE.items()}
    assert vias(run(**feed(straight, Slow=SLOW, Fast="A 0, D 20"))[0]) == {}


def test_an_express_runs_over_the_lines_of_several_stopping_trains(run):
    instance, _ = run(
        **feed(LINE, North="A 0, B 15", Middle="C 0, B 15", South="C 0, D 15", Express="A 0, D 32")
    )
    assert vias(instance) == {"Express_1": "BC"}


def test_trains_that_serve_alternate_halts_share_one_line(run):
    straight = {"A": (0, 0), "B": (4, 0.05), "C": (8, 0), "D": (12, 0)}
    instance, _ = run(**feed(straight, One="A 0, B 4, D 11", Two="A 0, C 7, D 11"))
    assert vias(instance) == {"One_2": "C", "Two_1": "B"}


@pytest.mark.parametrize(("east", "passed"), [(2.5, {"Spur_1": "BC"}), (9, {})])
def test_a_branch_passes_the_halts_before_its_junction(run, east, passed):
    places = {"A": (0, 0), "B": (4, 0), "C": (8, 0.2), "D": (10, -9), "Z": (14, east)}
    assert vias(run(**feed(places, Main="A 0, B 4, C 8, D 17", Spur="A 0, Z 12"))[0]) == passed


def test_a_shape_passes_no_station_of_a_line_beside_it(run):
    places = LINE | {"X": (30, 2.62), "Y": (31, 20)}
    trips = {"Slow": SLOW, "Cross": "B 0, X 8, Y 20", "Express": "A 0, D 32"}
    course = [(north / 2, 0.05 * north) for north in range(40)]
    course += [(20 + north / 2, 2 + north / 40) for north in range(41)] + [LINE["D"]]
    instance, _ = run(
        **feed(places, {"Express": course, "Slow": course, "Cross": [places[s] for s in "BXY"]}, **trips)
    )
    assert vias(instance) == {"Express_1": "BC"}


def test_the_route_or_the_shape_chooses_between_parallel_lines(run):
    places = {"A": (0, 0), "W": (10, -3), "E": (10, 3.5), "D": (20, 0)}
    trips = {"West": "A 0, W 9, D 18", "East": "A 0, E 9, D 18", "Eastern": "A 0, D 15", "Other": "A 0, D 15"}
    assert vias(run(**feed(places, **trips))[0]) == {"Eastern_1": "E", "Other_1": "W"}
    shapes = {"Other": [(20, 0), (10, 3.5), (0, 0)], "Eastern": [(0, 0), (10, 0), (20, 0)]}
    assert vias(run(**feed(places, shapes, **trips))[0]) == {"Other_1": "E"}


def test_a_shape_that_only_joins_the_stops_is_no_evidence(run):
    instance, _ = run(**feed(LINE, {"Express": [LINE["A"], LINE["D"]]}, Slow=SLOW, Express="A 0, D 32"))
    assert vias(instance) == {"Express_1": "BC"}


def test_a_station_on_a_crossing_line_is_not_passed(run):
    places = LINE | {"X": (10, 1), "Y": (10, 20)}
    instance, _ = run(
        **feed(places, {"Express": LINE.values()}, Slow=SLOW, Cross="X 0, Y 15", Express="A 0, D 32")
    )
    assert vias(instance) == {"Express_1": "BC"}


def under_way(works, start, end):
    """The legs that run over the closed line within that time."""
    over = (works.legs[row] for row in works.closed_lines()[0].rows)
    return [leg for leg in over if leg.arrive > start and leg.depart < end]


def closed(instance, a, b, start, end):
    works = with_works_flags(instance, {"close": [{"from": a, "to": b}], "duration": end - start})
    return under_way(works, start, end)


def judged(instance, a, b, start=480, end=540):
    """The trains that a closure stops, and its warnings."""
    works = with_works_flags(instance, {"close": [{"from": a, "to": b}], "duration": end - start})
    stopped = {leg.train_number for leg in under_way(works, start, end)}
    return stopped, doubt_warnings(works, works.closed_sections(), start, end)


def as_released(instance, **via):
    """The instance as an import of format 2 would hold it, with these guesses for `via`."""
    legs = [
        leg.model_copy(update={"via": tuple(via.get(leg.id, leg.via)), "other_ways": ()})
        for leg in instance.legs
    ]
    return instance.model_copy(update={"legs": tuple(legs), "version": 2})


OLD_LINE = {f"O{k}": (0.3 * (-1) ** k, 2.35 * k) for k in range(1, 23)}
TWO_LINES = feed(
    {"W": (0, 0), "N": (10, 30), "E": (0, 54)} | OLD_LINE,
    Local=", ".join(f"{stop} {2 * k}" for k, stop in enumerate(["W", *OLD_LINE, "E"])),
    Semi="W 0, N 11, E 24",
    Express="W 0, E 21",
)


def test_an_express_takes_the_line_on_which_trains_are_seen_to_be_as_quick(run):
    instance, _ = run(**TWO_LINES)
    assert vias(instance) == {"Express_1": "N"}
    stopped, [warning] = judged(instance, "W", "N")
    assert stopped == {"Semi", "Express"} and "taken as stopped, but may use another line: Express" in warning
    stopped, [warning] = judged(instance, "O10", "O11")
    assert stopped == {"Local"} and "left running, but may pass through the works: Express" in warning
    assert judged(instance, "O20", "O21", 501, 540) == ({"Local"}, [])
    works = {"close": [{"from": "O10", "to": "O11"}], "duration": 60, "earliest": 480, "latest": 540}
    assert warning in solve(with_works_flags(instance, works))["warnings"]


def test_an_import_of_format_2_is_doubted_from_its_tables_but_a_typed_via_is_not(run):
    released = as_released(run(**TWO_LINES)[0], Express_1=OLD_LINE)
    stopped, [warning] = judged(released, "W", "N")
    assert stopped == {"Semi"} and "left running, but may pass through the works: Express" in warning
    assert "import the timetable again" in warning
    assert judged(released.model_copy(update={"version": 3}), "W", "N") == ({"Semi"}, [])
    assert judged(released.model_copy(update={"start": None}), "W", "N") == ({"Semi"}, [])


@pytest.mark.parametrize(
    ("way", "complaint"), [("O1>", "must start at .W. and end at .E."), ("W>Nowhere>E|W>O1>", "Nowhere")]
)
def test_other_ways_are_checked(run, tmp_path, way, complaint):
    run(**TWO_LINES)
    legs = tmp_path / "out" / "legs.csv"
    legs.write_text(legs.read_text().replace("W>O1>", way))
    with pytest.raises(InputError, match=complaint):
        load(tmp_path / "out")


def test_a_winding_line_of_halts_allows_no_high_speed(run):
    halts = {f"H{k}": (11 * math.sin(math.pi * k / 15), 2 * k) for k in range(16)}
    local = ", ".join(f"{stop} {round(2.4 * k)}" for k, stop in enumerate(halts))
    assert vias(run(**feed(halts, Local=local, Express="H0 0, H15 13"))[0]) == {}


def test_a_few_trains_show_a_high_speed_line_that_a_through_train_then_takes(run):
    trips = {f"Express{k}": f"A {k}, D {32 + k}" for k in range(3)} | {
        "Fast1": "A 0, D 14",
        "Fast2": "D 0, A 14",
    }
    instance, _ = run(**feed(LINE | {"E": (80, 0)}, Slow=f"{SLOW}, E 59", Through="A 0, E 27", **trips))
    assert vias(instance) == {"Through_1": "D"} | {f"Express{k}_1": "BC" for k in range(3)}
    assert judged(instance, "B", "C")[0] == {"Slow", "Express0", "Express1", "Express2"}


BESIDE = {"M": (0, 0), "P": (3.28, 2.13), "V": (3.5, 2.15), "X": (1.3, 3.2), "R": (6.7, 4.3), "F": (33, 28)}
COURSE = [(0, 0), (1.7, 0.86), (3.22, 2.08), (3.5, 2.18), (6.7, 4.3), (33, 28)]


@pytest.mark.parametrize("shapes", [None, {"Fast": COURSE, "Other": [BESIDE[stop] for stop in "XPR"]}])
def test_a_station_beside_the_line_hides_no_train(run, shapes):
    trips = {"Stop": "M 0, V 5, R 10, F 45", "Other": "X 0, P 4, R 10", "Fast": "M 0, F 35"}
    instance, _ = run(**feed(BESIDE, shapes, **trips))
    assert vias(instance) == {"Fast_1": "VR"}
    assert judged(instance, "M", "V") == ({"Stop", "Fast"}, [])
    stopped, [warning] = judged(as_released(instance, Fast_1="PVR"), "M", "V")
    assert stopped == {"Stop"} and "may pass through the works: Fast" in warning


def test_a_shape_between_two_lines_side_by_side_takes_one_and_doubts_the_other(run):
    places = {"A": (0, 0), "P": (5, 0.1), "V": (8, 0), "Q": (11, 0.1), "W": (14, 0), "Z": (20, 0)}
    trips = {"One": "A 0, V 8, W 14, Z 20", "Two": "A 0, P 5, Q 11, Z 20", "Fast": "A 0, Z 14"}
    course = [(north, 0) for north in range(21)]
    shapes = {"Fast": course, "One": course, "Two": [(north, 0.1) for north in range(21)]}
    instance, _ = run(**feed(places, shapes, **trips))
    stopped, [warning] = judged(instance, "P", "Q")
    assert stopped == {"Two"} and "may pass through the works: Fast" in warning
    assert judged(instance, "V", "W")[0] == {"One", "Fast"}


@pytest.mark.parametrize(
    ("station", "place"), [("B", (-30, -1200)), ("B", (20, 70)), ("A", (900, 0)), ("D", (60, 2000))]
)
def test_a_stray_position_is_named_and_unhooks_nothing(run, station, place):
    instance, warnings = run(**feed(LINE | {station: place}, Slow=SLOW, Express="A 0, D 35"))
    [warning] = [warning for warning in warnings if "the position of" in warning]
    assert f"the position of {station} (" in warning
    assert judged(instance, "B", "C") == ({"Slow", "Express"}, [])


def test_a_position_too_near_to_be_known_as_wrong_leaves_a_doubt(run):
    places = {"A": (0, 0), "B": (2, 7), "C": (4, 0), "D": (6, 0)}
    instance, _ = run(**feed(places, Slow="A 0, B 4, C 8, D 12", Express="A 0, D 9"))
    stopped, [warning] = judged(instance, "B", "C")
    assert stopped == {"Slow"} and "may pass through the works: Express" in warning


def test_a_closure_is_not_led_astray_by_a_wrong_position(run):
    places = LINE | {"B": (20, 2000), "X": (10, -20), "Y": (30, -25), "Z": (50, -20)}
    instance, _ = run(**feed(places, Slow=SLOW, Loop="A 0, X 15, Y 29, Z 43, D 58"))
    assert judged(instance, "A", "D")[0] == {"Slow"}


def test_austria(public_data, tmp_path):
    import_gtfs(Request(public_data / "gtfs-austria/obb-2020.zip", date(2020, 2, 12), tmp_path, 30))
    instance = load(tmp_path)
    ends = {node.id for node in instance.nodes if node.name in ("St.Pölten Hbf", "Wien Meidling Bahnhof")}
    morning = (leg for leg in instance.legs if leg.arrive > 480 and leg.depart < 720)
    expresses = {leg.id for leg in morning if {leg.from_, leg.to} == ends}
    assert len(expresses) == 18
    new = closed(instance, "St.Pölten Hbf", "Tullnerfeld Bahnhof", 480, 720)
    old = closed(instance, "Rekawinkel Bahnhof", "Eichgraben-Altlengbach Bahnhof", 480, 720)
    assert expresses <= {leg.id for leg in new} and expresses.isdisjoint(leg.id for leg in old)


def test_romania(public_data, tmp_path):
    import_gtfs(Request(public_data / "gtfs-romania", WEDNESDAY, tmp_path, 30))
    instance = load(tmp_path)
    assert len(instance.legs) == 22_869
    assert len(closed(instance, "Ploiesti Vest", "Brasov", 360, 600)) == 168
    assert len(closed(instance, "Campina", "Predeal", 360, 600)) == 103
    assert len(closed(instance, "Azuga Hm.", "Predeal", 360, 600)) == 20


def test_caltrain_is_one_line_that_every_train_follows(public_data, tmp_path):
    import_gtfs(Request(public_data / "gtfs-caltrain/caltrain_20160406.zip", date(2016, 4, 13), tmp_path, 30))
    instance = load(tmp_path)
    assert len(instance.legs) == 1383
    north = {node.id: node.lat for node in instance.nodes}
    middle = (north["ctsb"] + north["ctssf"]) / 2
    crossing = [leg for leg in instance.legs if (north[leg.from_] > middle) != (north[leg.to] > middle)]
    assert closed(instance, "ctsb", "ctssf", 0, 1440) == crossing
    assert any(leg.via for leg in crossing)
