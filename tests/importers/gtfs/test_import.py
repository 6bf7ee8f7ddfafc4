from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from graphops import InputError, load
from graphops.importers.gtfs.trips import RAIL, parse_route_types
from tests.importers.gtfs.small_feed import FEED, SIMPLE, WEDNESDAY, WEEK, calls, hops


def test_the_instance(run):
    instance, warnings = run(calls("A1x - 8:00:00", "A2 8:02:00", "B 9:00:30 9:05:00", "C 10:00:00 -"))
    assert hops(instance) == [(482, 540.5, "AB"), (545, 600, "BC")]
    assert {(leg.trip, leg.capacity) for leg in instance.legs} == {("T", 30)}
    assert [node.id for node in instance.nodes] == ["A", "B", "C", "D", "-007"]
    assert (instance.nodes[0].name, instance.nodes[0].lat) == ("Alpha", 50)
    assert (instance.horizon, instance.min_dwell, instance.cargo, warnings) == (1440, 15, (), [])
    weights = {"moving": 1, "dwell": 1, "origin_wait": 1, "remaining": 1.5, "transfers": 15, "lateness": 5}
    assert instance.weights.model_dump(exclude_unset=True) == weights


def test_a_trip_of_days_runs_once_for_each_service_day(run):
    instance, _ = run(calls("A 23:00:00", "B 24:00:00", "C 74:00:00", "D 75:00:00"))
    # Today's leaves A, yesterday's leaves B at midnight, and that of three days ago leaves C at 02:00.
    assert hops(instance) == [(0, 3000, "BC"), (120, 180, "CD"), (1380, 1440, "AB")]
    assert len({leg.trip for leg in instance.legs}) == 3


def test_calendars(run):
    def days(**files):
        return [int(depart // 1440) for depart, *_ in hops(run(files=files, days=7)[0])]

    weekdays = WEEK + "S,1,1,1,1,1,0,0,20260311,20260316\n"
    changes = "service_id,date,exception_type\nS,20260312,2\nS,20260315,1\n"
    assert days(calendar=weekdays) == [0, 1, 2, 5]
    assert days(calendar=weekdays, calendar_dates=changes) == [0, 2, 4, 5]
    assert days(calendar=None, calendar_dates=changes, agency=None) == [4]


@pytest.mark.parametrize(("day", "hour"), [(date(2026, 3, 29), 7), (date(2026, 10, 25), 5), (WEDNESDAY, 6)])
def test_times_count_from_noon_less_twelve_hours(run, day, hour):
    # Yesterday's 30:00 is 18 hours after its noon, so the clock shows 7:00 if it has gone forward.
    instance, warnings = run(calls("A 30:00:00", "B 31:00:00"), day)
    assert [instance.clock(leg.depart) for leg in instance.legs] == [f"{day} 0{hour}:00"]
    assert bool(warnings) == (hour != 6)


@pytest.mark.parametrize(("marks", "times"), [(["", "", "", ""], [30, 60]), (["0", "1", "8", "9"], [10, 80])])
def test_blank_times_are_interpolated(run, marks, times):
    rows = ["A 0:00:00 0:00:00", "B - -", "C - -", "D 1:30:00 1:30:00"]
    instance, _ = run(calls(*map(" ".join, zip(rows, marks, strict=True))))
    assert [leg.arrive for leg in instance.legs] == [*times, 90]


def test_frequencies_replace_the_trips_own_times(run):
    frequencies = (
        "trip_id,start_time,end_time,headway_secs\nT,6:00:00,7:00:00,1800\nT,23:50:00,24:00:00,3600\n"
    )
    instance, _ = run(
        calls("A 7:58:00 8:00:00", "B 8:20:00", "C 8:30:00"), files={"frequencies": frequencies}
    )
    assert [leg[0] for leg in hops(instance) if leg[2] == "AB"] == [360, 390, 1430]
    assert [leg[0] for leg in hops(instance) if leg[2] == "BC"] == [10, 380, 410]
    assert len({leg.trip for leg in instance.legs}) == 4


def test_a_backward_hop_is_skipped_and_splits_its_trip(run):
    instance, [warning] = run(calls("A 8:00:00", "B 9:00:00", "C 8:30:00", "D 10:00:00"))
    assert hops(instance) == [(480, 540, "AB"), (510, 600, "CD")]
    assert instance.legs[0].trip != instance.legs[1].trip
    assert 'stop_times.txt:3: trip "T" runs backwards in time' in warning


TIMES = st.sampled_from(["-", "0:00:00", "8:00:00", "8:00:01", "23:59:59", "24:00:00", "32:00:00"])


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.sampled_from(["A1", "A2", "B", "C", "X"]), TIMES, TIMES), max_size=7))
def test_whatever_the_times_the_folder_loads(run, rows):
    instance, _ = run(calls("D 0:00:00", "A 0:00:00", *map(" ".join, rows)), days=2)
    assert all(0 <= leg.depart < 2880 for leg in instance.legs)
    assert sum(leg.from_ == "D" for leg in instance.legs) == 2


def test_route_types(run):
    buses = {"trips": "route_id,service_id,trip_id\nBus,S,T\n"}
    with pytest.raises(InputError, match="--route-types all"):
        run(files=buses)
    assert len(run(files=buses, route_types=parse_route_types("all"))[0].legs) == 1
    assert parse_route_types("2, 100-117") == parse_route_types("rail") == RAIL
    with pytest.raises(ValueError, match="tram"):
        parse_route_types("3,tram")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"day": date(2027, 3, 1)}, "no service on 2027-03-01.*2026-01-01 to 2026-12-31"),
        ({"stop_times": SIMPLE.replace("T,", "U,")}, 'stop_times.txt:2: trip "U" is not in trips.txt'),
        ({"files": {"calendar": None}}, "neither calendar.txt nor"),
        ({"files": {"trips": None}}, "has no trips.txt"),
        ({"files": {"trips": "route_id,trip_id\n"}}, "trips.txt:1: service_id: this column is required"),
        (
            {"stop_times": calls("A 8:00:00", "B nine")},
            'stop_times.txt:2: arrival_time: "nine" is not a time',
        ),
    ],
)
def test_a_bad_feed_writes_nothing(run, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        run(**options)
    assert not (tmp_path / "out").exists()


def test_merging_by_name_carries_the_cargo_along(run, tmp_path):
    lots = tmp_path / "lots.csv"
    lots.write_bytes("Грузы\nID;Origin;Destination;Ready;Weight\nУголь;A1;-007;0:30;2,5\n".encode("cp1251"))
    stop_times = calls("A 8:00:00", "-007 9:00:00", "B 9:05:00", "C 10:00:00")
    instance, _ = run(stop_times, merge_by_name=True, cargo=str(lots))
    assert hops(instance) == [(480, 540, "AB"), (545, 600, "BC")]
    assert [(lot.id, lot.origin, lot.destination, lot.weight) for lot in instance.cargo] == [
        ("Уголь", "A", "B", 2.5)
    ]


def test_cargo_in_a_workbook(run, tmp_path):
    book = Workbook()
    sheet = book.create_sheet("Lots")
    sheet.append(["id", "origin", "destination", "ready", "weight"])
    sheet.append([1, "A", "B", "2026-03-11 02:00", 1.234])
    book.save(tmp_path / "b.xlsx")
    [lot] = run(cargo=f"{tmp_path / 'b.xlsx'}#Lots")[0].cargo
    assert (lot.ready, lot.weight) == (120, 1.234)


def test_bad_cargo_is_reported_in_the_users_own_file(run, tmp_path):
    lots = tmp_path / "lots.csv"
    lots.write_text("id;origin;destination;ready;weight\nC;A;B;0;1,234\nD;A;Z;0;1\n")
    with pytest.raises(InputError, match=r'(?s)lots.csv:2: .*--decimal comma.*lots.csv:3: destination: "Z"'):
        run(cargo=str(lots))


def test_the_command_on_a_folder(graphops_cli, tmp_path):
    for name, text in (FEED | {"stop_times": SIMPLE}).items():
        (tmp_path / f"{name}.txt").write_text(text, encoding="utf-16")
    done = graphops_cli("import", "gtfs", tmp_path, "--date", WEDNESDAY, "--days", 2, "-o", tmp_path / "out")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert hops(load(tmp_path / "out")) == [(480, 540, "AB"), (1920, 1980, "AB")]
