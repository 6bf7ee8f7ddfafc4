"""Trains that are listed twice, run coupled, divide, or hand their vehicle on; and events on them."""

from datetime import date

import pytest

from graphops import load, solve
from graphops.kinds.network.check.timetable import Timetable
from graphops.kinds.network.model import NetworkModel
from tests.importers.gtfs.small_feed import CALLS

STOPS = "stop_id\nA\nB\nC\nD\nE\nF\n"


@pytest.fixture
def trains(run):
    """Imports trips given as `number: "A 8:00, B 8:30"`, each with its id as keyword."""

    def imported(links="", **trips):
        listed, calls = "route_id,service_id,trip_id,trip_short_name\n", CALLS
        for trip, text in trips.items():
            number, _, stops = text.partition(": ")
            listed += f"R,S,{trip},{number}\n"
            for order, call in enumerate(stops.split(", ")):
                calls += f"{trip},{order},{call.replace(' ', ',')}:00,,\n"
        transfers = f"from_trip_id,to_trip_id,from_stop_id,transfer_type\n{links}"
        instance, warnings = run(calls, files={"trips": listed, "stops": STOPS, "transfers": transfers})
        return instance, "\n".join(warnings)

    return imported


def changed(instance, *events):
    """The minutes by which each altered leg leaves late, or None; the checker must agree."""
    replan = {"plan": {"cargo": []}, "now": 0, "events": list(events)}
    legs = [leg.model_dump(by_alias=True, exclude_defaults=True) for leg in instance.legs]
    keys = {"kind": "schedule", "version": instance.version, "horizon": 1440, "cargo": []}
    loaded = load(keys | {"legs": legs, "replan": replan})
    model, checker = NetworkModel(loaded).timetable, Timetable(loaded).after(loaded.replan_terms().events)
    assert (list(model.depart), list(model.cancelled)) == (list(checker.depart), list(checker.cancelled))
    late = {
        leg.id: None if model.cancelled[row] else model.depart[row] - leg.depart
        for row, leg in enumerate(loaded.legs)
    }
    return {leg: minutes for leg, minutes in late.items() if minutes != 0}


def vehicles(instance):
    legs = instance.legs
    return sorted(legs[trip[0]].from_ + "".join(legs[row].to for row in trip) for trip in instance.trips())


def test_a_train_that_is_listed_twice_carries_its_capacity_once(stored):
    instance, warnings = stored("twin-trips")
    assert [leg.id for leg in instance.legs] == ["t1_1", "t1_2", "later_1", "later_2"]
    assert 'trip "t1b" lists train 501 twice' in warnings


def test_a_part_of_a_train_that_is_listed_again_is_left_out(trains):
    instance, _ = trains(short="5: B 8:20, C 8:50", whole="5: A 8:00, B 8:20, C 8:50")
    assert vehicles(instance) == ["ABC"]


def test_an_event_holds_for_the_portions_while_they_are_coupled(trains):
    instance, warnings = trains(p="1: A 8:00, B 8:20, C 8:50", q="2: A 8:00, B 8:20, D 9:00")
    assert "2 legs are portions of trains that run coupled (1 with 2)" in warnings
    assert changed(instance, {"trip": "1", "cancel": "yes"}) == dict.fromkeys(["p_1", "p_2", "q_1"])
    assert changed(instance, {"trip": "2", "delay": 9}) == dict.fromkeys(["p_1", "p_2", "q_1", "q_2"], 9)
    assert changed(instance, {"leg": "q_2", "delay": 9}) == {"q_2": 9}


def test_portions_of_one_number_are_one_run(trains):
    instance, _ = trains(p="1: A 8:00, B 8:20, C 8:50", q="1: A 8:00, B 8:20, D 9:00")
    assert len(changed(instance, {"trip": "1", "cancel": "yes"})) == 4


def test_trains_that_share_one_hop_in_mid_journey_are_not_coupled(trains):
    _, warnings = trains(p="1: A 8:00, B 8:20, C 8:25, D 9:00", q="2: E 8:00, B 8:20, C 8:25, F 9:00")
    assert "coupled" not in warnings


@pytest.mark.parametrize(
    ("delays", "late"),
    [
        ([("101", 20)], {"t1": 20}),
        ([("101", 90)], {"t1": 90, "t2": 20}),
        ([("101", 90), ("101", 5)], {"t1": 5}),
        ([("102", 30), ("101", 5)], {"t1": 5, "t2": 30}),
        ([("t2", 200)], {"t2": 200, "t3": 10}),
        ([("t2@2026-03-11", 7)], {"t2": 7}),
    ],
)
def test_a_layover_absorbs_a_delay(stored, delays, late):
    events = ({"trip": train, "delay": minutes} for train, minutes in delays)
    expected = {f"{trip}_{leg}": minutes for trip, minutes in late.items() for leg in (1, 2)}
    assert changed(stored("block-delay")[0], *events) == expected


def test_a_delay_in_format_2_runs_through_the_whole_vehicle_as_released(stored):
    instance = stored("block-delay")[0].model_copy(update={"version": 2})
    assert list(changed(instance, {"trip": "101", "delay": 20}).values()) == [20] * 6
    assert changed(instance, {"trip": "t2", "cancel": "yes"}) == {"t2_1": None, "t2_2": None}


def test_a_lot_stays_aboard_a_portion_that_is_detached_on_the_way(stored):
    instance, _ = stored("split-mid-trip")
    [lot] = solve(instance)["cargo"]
    assert (lot["legs"], lot["arrival"], vehicles(instance)) == (
        ["base/part_1", "part_1"],
        540,
        ["ABC", "ABE"],
    )
    assert changed(instance, {"trip": "part", "cancel": "yes"}) == {"part_1": None}
    late = {"base_1": 15, "base_2": 15, "base/part_1": 15, "part_1": 5}
    assert changed(instance, {"trip": "base", "delay": 15}) == late


@pytest.mark.parametrize(
    ("links", "others", "expected"),
    [
        ("q,p,,4\n", {"q": "2: D 7:00, B 8:10"}, ["ABC", "DBC"]),
        ("p,q,B,4\n", {"q": "2: D 7:00, B 8:30, E 9:00"}, ["ABC", "ABE", "DBE"]),
        ("p,q,,4\np,r,,4\n", {"q": "2: C 9:00, D 9:30", "r": "3: C 9:05, E 9:30"}, ["ABCD", "ABCE"]),
        ("p,r,,4\nq,r,,4\n", {"q": "2: D 8:00, C 8:40", "r": "3: C 9:05, E 9:30"}, ["ABCE", "DCE"]),
        ("p,q,B,4\n", {"q": "2: A 8:00, B 8:20, E 9:00"}, ["ABC", "ABE"]),
    ],
)
def test_trains_divide_and_join_at_any_stop(trains, links, others, expected):
    instance, warnings = trains(links, p="1: A 8:00, B 8:20, C 8:50", **others)
    assert vehicles(instance) == expected
    assert "run coupled" in warnings and "cannot stay" not in warnings


def test_transfers_say_where_a_vehicle_goes_whatever_its_block(stored):
    assert vehicles(stored("linked-beats-block")[0]) == ["AB", "BC", "BD"]


def test_a_run_has_one_name_in_every_import(run):
    files = {"frequencies": "trip_id,start_time,end_time,headway_secs\nT,6:00:00,8:00:00,3600\n"}

    def runs(day, days):
        instance, _ = run(day=date(2026, 3, day), days=days, files=files)
        return {instance.clock(leg.depart): leg.run for leg in instance.legs}

    assert runs(12, 1).items() < runs(11, 2).items()
    assert runs(12, 1)["2026-03-12 07:00"] == "T@2026-03-12@07:00"
