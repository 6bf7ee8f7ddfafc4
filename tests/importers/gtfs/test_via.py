"""`via` against railways whose lines are known."""

import csv
from datetime import date

import pytest

from graphops import load
from graphops.importers.gtfs import Request, import_gtfs
from graphops.io.loading.added_works import with_works_flags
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


def closed(instance, a, b, start, end):
    works = with_works_flags(instance, {"close": [{"from": a, "to": b}], "duration": end - start})
    return [instance.legs[row] for row in works.closed_legs(start, end)]


def test_romania(public_data, tmp_path):
    import_gtfs(Request(public_data / "gtfs-romania", WEDNESDAY, tmp_path, 30))
    instance = load(tmp_path)
    assert len(instance.legs) == 22_869
    assert len(closed(instance, "Ploiesti Vest", "Brasov", 360, 600)) == 168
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
