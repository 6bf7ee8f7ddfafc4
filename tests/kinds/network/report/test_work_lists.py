"""Doing just what the lists say must carry out the plan."""

from collections import defaultdict

import pytest

from graphops.kinds.network.report import schedule
from tests.report.examples import INSTANCES, disrupted, leg, lot, records, solved, two_lines


@pytest.fixture(scope="module")
def starter():
    instance, result = solved(INSTANCES / "schedule/starter")
    return instance, result, records(schedule.tables(instance, result))


def test_the_train_lists_put_each_lot_on_just_the_legs_of_its_itinerary(starter):
    instance, result, tables = starter
    calls = {(row["trip"], row["station"], row["depart"]): row for row in tables["train_work"]}
    weights = {each.id: each.weight for each in instance.cargo}
    ridden = defaultdict(list)
    for trip in instance.trips():
        aboard = set()
        for each in (instance.legs[row] for row in trip):
            if call := calls.pop((each.trip, each.from_, instance.clock(each.depart)), None):
                off, on = (set(call[side].split("|")) - {""} for side in ("set_down", "pick_up"))
                assert off <= aboard
                aboard = aboard - off | on
                assert call["load"] == sum(map(weights.get, aboard)) <= call["capacity"]
                assert call["weight_picked_up"] == sum(map(weights.get, on))
            for name in aboard if each.depart < instance.horizon else ():
                ridden[name].append(each)
        end = calls.pop((each.trip, each.to, None), {"set_down": ""})
        if each.depart < instance.horizon:
            assert set(end["set_down"].split("|")) - {""} == aboard
    assert calls == {}
    by_time = {
        name: [each.id for each in sorted(legs, key=lambda x: x.depart)] for name, legs in ridden.items()
    }
    assert by_time == {plan.id: plan.legs for plan in result.cargo}


def test_the_station_lists_hand_each_lot_on_from_its_origin_to_its_destination(starter):
    instance, result, tables = starter
    rows = tables["station_work"]
    assert rows == sorted(rows, key=lambda row: (row["station_name"], row["time"]))
    assert sum(row["action"] == "transfer" for row in rows) == result.components.transfers
    for each, plan in zip(instance.cargo, result.cargo, strict=True):
        jobs = sorted((row for row in rows if row["cargo"] == each.id), key=lambda row: row["time"])
        assert (jobs[0]["action"], jobs[0]["station"]) == ("load", each.origin)
        assert [job["onto_train"] for job in jobs[:-1]] == [job["off_train"] for job in jobs[1:]]
        if plan.status == "delivered":
            end = ("deliver", each.destination, instance.clock(plan.arrival))
            assert (jobs[-1]["action"], jobs[-1]["station"], jobs[-1]["time"]) == end


def test_a_lot_that_is_aboard_at_either_end_of_the_plan_is_not_handled_there():
    legs = [
        leg("AB", "A", "B", 10, 590, trip="T1@yesterday", train="1"),
        leg("BC", "B", "C", 605, 700, trip="T1@yesterday", train="1"),
        leg("AD", "A", "D", 50, 60),
    ]
    cargo = [
        lot(name, "A", end, 2, aboard="1", arrived=-5) for name, end in (("stays", "C"), ("leaves", "D"))
    ]
    tables = records(schedule.tables(*solved(two_lines(version=2, legs=legs, cargo=cargo))))
    work = [
        (row["train"], row["station"], row["set_down"], row["pick_up"], row["load"])
        for row in tables["train_work"]
    ]
    assert work == [("1", "A", "leaves", "", 2), ("AD", "A", "", "leaves", 2), ("AD", "D", "leaves", "", 0)]
    jobs = [(row["action"], row["off_train"], row["onto_train"]) for row in tables["station_work"]]
    assert sorted(jobs, key=str) == [("deliver", "AD", None), ("transfer", "1", "AD")]
    assert [(row["id"], row["origin"], row["aboard"]) for row in tables["carry_over"]] == [
        ("stays", "B", "1")
    ]


def test_after_a_replan_the_lists_follow_the_trains_as_they_now_run():
    tables = records(schedule.tables(*solved(disrupted())))
    work = [
        (row["train"], row["station_name"], row["arrive"], row["depart"], row["set_down"], row["pick_up"])
        for row in tables["train_work"]
    ]
    assert work == [
        ("11", "Ålesund", None, "01:00", "", "timber"),
        ("11", "Birch", "02:00", None, "timber", ""),
        ("13", "Birch", None, "04:40", "", "timber"),
        ("13", "Cedar", "06:40", None, "timber", ""),
    ]
    (change,) = tables["changes"]
    assert (change["cargo"], change["cause"], change["train"]) == ("timber", "own_train", "11")
    assert (change["old_itinerary"], change["new_itinerary"]) == ("11 to Cedar", "11 to Birch, 13 to Cedar")
    assert (change["old_arrival"], change["new_arrival"], change["lateness"]) == ("04:10", "06:40", "01:40")
