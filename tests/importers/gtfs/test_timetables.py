"""Feeds whose trains would otherwise run, stop or join in ways that the railway's do not."""

import tracemalloc
from datetime import date

import pytest

from graphops import InputError, load, solve, verify
from graphops.importers.gtfs import Request, import_gtfs
from tests.importers.gtfs.small_feed import CALLS, FEED, WEDNESDAY, calls, hops


def planned(instance):
    return {lot["id"]: lot for lot in solve(instance)["cargo"]}


def test_a_shifted_row_makes_no_parent(stored):
    instance, warnings = stored("comma-parent")
    assert (len(instance.legs), [node.id for node in instance.nodes]) == (3, list("ABCD"))
    assert instance.nodes[1].lon is None
    assert 'stops.txt:3: parent_station "0" is not a stop_id' in warnings


@pytest.mark.parametrize(("lat", "nodes"), [(50.001, ["A", "P"]), (51, ["A", "B", "C"])])
def test_an_unlisted_parent_joins_only_platforms_that_lie_together(run, lat, nodes):
    stops = f"stop_id,stop_lat,stop_lon,parent_station\nA,49,8,\nB,50,8,P\nC,{lat},8,P\n"
    instance, warnings = run(files={"stops": stops})
    assert [node.id for node in instance.nodes] == nodes
    assert ['parent_station "P"' in warning for warning in warnings] == [True, True]


def test_a_shifted_row_does_not_join_the_station_that_it_seems_to_name(run):
    stops = "stop_id,stop_name,location_type,parent_station\n0,Zero,1,\nA,Alder, north,0,\nB,Birch,0,0\n"
    instance, warnings = run(files={"stops": stops})
    assert hops(instance) == [(480, 540, "A0")]
    assert 'stops.txt:3: parent_station "0" is in doubt' in warnings[-1]


def test_a_clock_that_wraps_at_midnight(stored):
    instance, warnings = stored("midnight-wrap", days=2)
    assert hops(instance) == [(1320, 1410, "AB"), (1415, 1480, "BC"), (1485, 1560, "CD")]
    assert "00:40, which is read as 24:40" in warnings
    lots = planned(stored("midnight-wrap")[0])
    assert (lots["through"]["legs"], lots["ghost"]["legs"]) == (["T_1", "T_2"], [])


def test_a_clock_may_wrap_at_a_stop_and_more_than_once(run):
    stop_times = calls("A 22:00:00", "B 23:58:00 0:02:00", "C 13:00:00", "D 0:30:00")
    instance, _ = run(stop_times, days=3)
    assert [(leg.depart, leg.arrive) for leg in instance.legs if leg.trip == "T"] == [
        (1320, 1438),
        (1442, 2220),
        (2220, 2910),
    ]


def test_no_cargo_is_handled_where_the_train_does_not_stop(stored):
    instance, _ = stored("no-stop")
    assert [(leg.load, leg.unload) for leg in instance.legs] == [(True, False), (False, True)]
    verdict = verify(instance, {"cargo": [{"id": "Off", "legs": ["T1_1"]}, {"id": "On", "legs": ["T1_2"]}]})
    assert [broken["cargo"] for broken in verdict["violations"]] == ["Off", "On"]


def test_cargo_stays_aboard_across_trips(stored):
    lot = planned(stored("in-seat")[0])["Through"]
    assert (lot["legs"], lot["arrival"]) == (["T1_1", "T2_1"], 540)


TWO_TRIPS = CALLS + "T,1,A,{0},{0},\nT,2,B,{1},{1},\nU,1,{2},{3},{3},\nU,2,C,{4},{4},\n"
MORNING = ("8:00:00", "8:30:00", "B", "8:32:00", "9:00:00")


@pytest.mark.parametrize(
    ("block", "transfer", "times", "vehicles", "warning"),
    [
        ("K", None, MORNING, ["T+U", "T+U"], ""),
        ("", 4, MORNING, ["T+U", "T+U"], ""),
        ("K", 5, MORNING, ["T", "U"], ""),
        ("", "n/a", MORNING, ["T", "U"], 'transfer_type "n/a" is not 0 to 5'),
        ("", 1, MORNING, ["T", "U"], ""),
        ("K", None, ("8:00:00", "8:30:00", "D", "8:32:00", "9:00:00"), ["T", "U"], ""),
        (
            "",
            4,
            ("8:00:00", "8:30:00", "B", "8:20:00", "9:00:00"),
            ["T", "U"],
            "leaves before the first arrives",
        ),
    ],
)
def test_which_trips_are_one_vehicle(run, block, transfer, times, vehicles, warning):
    files = {"trips": f"route_id,service_id,trip_id,block_id\nR,S,U,{block}\nR,S,T,{block}\n"}
    files["transfers"] = transfer and f"from_trip_id,to_trip_id,transfer_type\nT,U,{transfer}\n"
    instance, warnings = run(TWO_TRIPS.format(*times), files=files)
    assert sorted((leg.id, leg.train, leg.trip) for leg in instance.legs) == [
        ("T_1", "T", vehicles[0]),
        ("U_1", "U", vehicles[1]),
    ]
    assert [warning in given for given in warnings] == [True] * bool(warning)


def test_a_vehicle_goes_on_into_the_next_service_day_with_its_cargo(run, tmp_path):
    files = {"trips": "route_id,service_id,trip_id\nR,S,T\nR,S,U\n"}
    files["transfers"] = "from_trip_id,to_trip_id,transfer_type\nT,U,4\n"
    stop_times = TWO_TRIPS.format("23:00:00", "23:58:00", "B", "0:02:00", "1:00:00")
    (tmp_path / "over.csv").write_text("id,origin,destination,ready,weight,arrived,aboard\nL,B,C,0,1,-2,T\n")
    instance, _ = run(stop_times, files=files, cargo=str(tmp_path / "over.csv"))
    assert [leg.id for leg in instance.legs if leg.runs_on] == ["T_1"]
    assert planned(instance)["L"]["legs"] == ["U_1"]
    assert "T+U@2026-03-12" in {leg.trip for leg in run(stop_times, files=files, days=2)[0].legs}


@pytest.mark.parametrize(("short_name", "number"), [("IC 532", "IC 532"), ("IR", "T"), ("", "T")])
def test_every_days_run_has_the_number_that_people_know(run, short_name, number):
    trips = f"route_id,service_id,trip_id,trip_short_name\nR,S,T,{short_name}\n"
    instance, _ = run(files={"trips": trips}, days=2)
    assert [(leg.id, leg.train) for leg in instance.legs] == [("T_1", number), ("T@2026-03-12_1", number)]


def test_a_repeated_sequence_number_is_settled_by_the_times(stored):
    instance, warnings = stored("dup-sequence")
    assert [hop[2] for hop in hops(instance)] == ["AB", "BC", "CD"]
    assert 'stop_times.txt:3: trip "T" repeats stop_sequence 1 of line 2' in warnings


def test_two_trips_under_one_id_give_no_legs(run):
    first, second = calls("A 8:00:00", "B 9:00:00"), calls("C 8:05:00", "D 9:05:00").removeprefix(CALLS)
    with pytest.raises(InputError, match=r"repeats stop_sequence 0 .* left out"):
        run(first + second)
    assert hops(run(first + first.removeprefix(CALLS))[0]) == [(480, 540, "AB")]


def test_a_stop_on_demand_is_passed_over(stored):
    assert hops(stored("flex-window")[0]) == [(480, 540, "AC")]


def test_dates_are_local_across_a_change_of_clocks(stored):
    instance, _ = stored("clock-change", date(2026, 10, 24), days=2)
    assert [instance.clock(leg.depart) for leg in instance.legs] == ["2026-10-24 08:00", "2026-10-25 08:00"]
    assert (instance.cargo[0].ready - instance.legs[1].depart, instance.horizon) == (30, 49 * 60)
    assert planned(instance)["Late"]["legs"] == []


@pytest.mark.parametrize("day", [date(2026, 3, 29), date(2026, 10, 25)])
def test_each_days_horizon_starts_where_the_last_ended(run, day):
    before, _ = run(day=date.fromordinal(day.toordinal() - 1))
    instance, _ = run(day=day)
    assert before.moment(before.horizon) == instance.moment(0)
    assert [instance.clock(time) for time in (0, instance.legs[0].depart)] == [f"{day} 00:00", f"{day} 08:00"]
    assert (before.horizon, instance.horizon) == (24 * 60, (23 if day.month == 3 else 25) * 60)


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [("America/Santiago", date(2026, 9, 6), 23), ("America/Havana", date(2026, 11, 1), 25)],
)
def test_the_clocks_may_change_at_midnight(run, zone, day, hours):
    instance, _ = run(day=day, files={"agency": f"agency_timezone\n{zone}\n"})
    assert (instance.horizon, instance.clock(instance.legs[0].depart)) == (hours * 60, f"{day} 08:00")


def test_the_eve_of_a_change_of_clocks_keeps_its_last_train(run):
    assert hops(run(calls("A 23:20:00", "B 23:50:00"), day=date(2026, 3, 28))[0]) == [(1400, 1430, "AB")]


def test_routes_that_are_left_out_are_counted_by_type(stored):
    assert "type 300 (1 route, 1 trip), type 403 (1 route, 1 trip)" in stored("route-type-300")[1]
    assert "left out" not in stored("route-type-300", route_types=None)[1]


@pytest.mark.parametrize("stop", ["SUM,Summerston", "Total,", "S,Total"])
def test_a_stop_is_never_taken_for_a_row_of_totals(run, stop):
    name = stop.partition(",")[0]
    instance, _ = run(
        calls("A 8:00:00", f"{name} 9:00:00"), files={"stops": f"stop_id,stop_name\nA,Alder\n{stop}\n"}
    )
    assert ([node.id for node in instance.nodes], list(instance.source.warnings)) == (["A", name], [])


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        (
            {"agency": "agency_timezone\nEurope/Warsaw\nEurope/Vilnius\n"},
            'agency.txt:3: the time zone "Europe/Vilnius"',
        ),
        (
            {"calendar_dates": "service_id,date,exception_type\nS,20260311,2\nS,20260311,1\n"},
            'calendar_dates.txt:3: service "S" is both added and removed',
        ),
        ({"routes": "route_id,route_type\nR,3\nR,2\n"}, 'routes.txt:3: route_id "R" is repeated'),
        (
            {"calendar": FEED["calendar"] + "S,0,0,0,0,0,1,1,20260101,20261231\n"},
            'service_id "S" is repeated',
        ),
        ({"calendar": FEED["calendar"] + "X,1,1,1,1,1,1,1,20261231,20260101\n"}, "before it starts"),
        ({"transfers": "from_trip_id,to_trip_id,transfer_type\nT,U,4\nT,U,5\n"}, "allowed and forbidden"),
        ({"stop_times": calls("A 8:00:00", "D 8:00:00")}, 'runs 334 km from "A" to "D" in 0 min'),
    ],
)
def test_what_a_feed_contradicts_is_named(run, files, warning):
    assert [warning in given for given in run(files=files)[1]] == [True]


@pytest.mark.parametrize(
    ("headway", "message"), [(1, "frequencies.txt:2: headway_secs: 1 starts"), (10, "5 million legs")]
)
def test_frequencies_that_would_fill_the_memory_are_refused_unbuilt(run, headway, message):
    frequencies = f"trip_id,start_time,end_time,headway_secs\nT,0:00:00,24:00:00,{headway}\n"
    tracemalloc.start()
    with pytest.raises(InputError, match=message):
        run(calls(*["A 8:00:00", "B 8:00:00"] * 400), files={"frequencies": frequencies})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("ascii", "\r")])
def test_a_file_read_in_chunks_gives_the_same_rows_and_lines(tmp_path, monkeypatch, encoding, line_end):
    monkeypatch.setattr("graphops.importers.gtfs.feed.CHUNK_BYTES", 200)
    monkeypatch.setattr("graphops.importers.gtfs.feed.MB", 70)
    rows = [f'{"TU"[n % 2]},{n},{"AABB"[n % 4]},8:{n:02}:00,,"Far,\naway"\n' for n in range(60)]
    text = CALLS.replace("shape_dist_traveled", "stop_headsign") + "".join(rows) + "V,1,A,,,\n"
    trips = "route_id,service_id,trip_id\nR,S,T\nBus,S,U\n"
    for name, content in (FEED | {"trips": trips, "stops": "stop_id\nA\nB\n"}).items():
        (tmp_path / f"{name}.txt").write_text(content)
    (tmp_path / "stop_times.txt").write_bytes(text.replace("\n", line_end).encode(encoding))
    _, warning = import_gtfs(Request(tmp_path, WEDNESDAY, tmp_path / "out", 30)).warnings
    assert [leg.depart for leg in load(tmp_path / "out").legs] == list(range(480, 538, 2))
    assert 'stop_times.txt:122: trip "V"' in warning
