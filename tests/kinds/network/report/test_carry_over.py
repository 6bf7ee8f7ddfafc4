"""carry_over.csv, read back as the next day's cargo, means what the lots meant over both days."""

import csv
import random
from itertools import pairwise

import pytest

import graphops
from graphops.io.files.csv_writer import csv_bytes
from graphops.kinds.network.report import schedule
from graphops.kinds.network.report.carry_over import carry_over
from graphops.kinds.network.report.view import PlanView
from graphops.schema.network.network import Cargo
from graphops.schema.network.result import CargoPlan, ScheduleResult
from tests.report.examples import command, leg, lot, records, solved

H = 100


def carried(instance, *plans):
    """The table for a plan that is given as (legs, other keys) for each lot."""
    instance = graphops.load({"kind": "schedule", "version": 2, "horizon": H, **instance})
    cargo = [
        CargoPlan(**{"id": each.id, "status": "en_route" if legs else "waiting", "legs": legs, **more})
        for each, (legs, more) in zip(instance.cargo, plans, strict=True)
    ]
    return carry_over(PlanView(instance, ScheduleResult(status="feasible", cargo=cargo)))


def given(sheet):
    """Each lot's cells that are not empty, by its id."""
    rows = [dict(zip(sheet.columns, row, strict=True)) for row in sheet.rows]
    return {row["id"]: {key: cell for key, cell in row.items() if cell not in (None, "")} for row in rows}


def random_days(chance):
    """Trains along A–B–C–D over two horizons, and one lot with some of every kind of limit."""
    legs = []
    for train in range(7):
        time, first = chance.randrange(0, 150, 5), chance.randrange(3)
        for start, end in pairwise("ABCD"[first : chance.randint(first + 2, 4)]):
            arrive = time + chance.choice((5, 10, 20))
            flags = {"load": chance.random() < 0.85, "unload": chance.random() < 0.85}
            legs.append(leg(f"T{train}{start}", start, end, time, arrive, trip=f"T{train}", **flags))
            time = arrive + chance.choice((0, 5, 15))
        legs[-1]["unload"] = True
    limits = {"max_wait": 90, "max_transit": 70, "deadline": 160, "route": "A>B>C>D"}
    cargo = lot(
        "x", "A", "D", 1, ready=40, **{key: value for key, value in limits.items() if chance.random() < 0.4}
    )
    return {
        "kind": "schedule",
        "version": 2,
        "nodes": [{"id": node} for node in "ABCD"],
        "legs": legs,
        "cargo": [cargo],
        "min_dwell": chance.choice((0, 10, 25)),
        "max_dwell": chance.choice((40, 70, 500)),
    }


def chains(legs, node):
    yield []
    for first in legs:
        if first["from"] == node:
            yield from ([first, *rest] for rest in chains(legs, first["to"]))


def obeys(instance, legs):
    plan = {"cargo": [{"id": "x", "legs": [each["id"] for each in legs]}]}
    return graphops.verify(instance, plan)["valid"]


def test_a_lot_may_do_tomorrow_just_what_it_could_over_both_days(tmp_path):
    chance, allowed, barred, aboard = random.Random(3), 0, 0, 0
    for _ in range(60):
        days = random_days(chance)
        both, today = (graphops.load(days | {"horizon": horizon}) for horizon in (3 * H, H))
        later = [each for each in days["legs"] if each["depart"] >= H]
        moved = [each | {end: each[end] - H for end in ("depart", "arrive")} for each in later]
        for ridden in chains([each for each in days["legs"] if each not in later], "A"):
            node = ridden[-1]["to"] if ridden else "A"
            if node == "D" or not obeys(today, ridden):
                continue
            sheet = carried(days, ([each["id"] for each in ridden], {}))
            (tmp_path / "cargo.csv").write_bytes(csv_bytes(sheet.columns, sheet.rows))
            table = str(tmp_path / "cargo.csv")
            tomorrow = graphops.load(days | {"horizon": 2 * H, "legs": moved, "cargo": table})
            for rest in chains(later, node):
                if rest and rest[-1]["to"] == "D":
                    right = obeys(both, ridden + rest)
                    assert obeys(tomorrow, rest) == right, (days, ridden, rest)
                    allowed, barred = allowed + right, barred + (not right)
                    aboard += right and tomorrow.cargo[0].aboard == rest[0]["trip"]
    assert min(allowed, barred) > 20
    assert aboard > 3


LINE = [
    leg("AB", "A", "B", 60, 95, trip="T"),
    leg("BC", "B", "C", 105, 130, trip="T"),
    leg("AC", "A", "C", 90, 140),
    leg("AD", "A", "D", 10, 20),
]


def test_each_lot_starts_from_where_it_is_and_one_on_its_last_leg_is_left_out():
    cargo = [
        lot("last-leg", "A", "C", 1),
        lot("aboard", "A", "C", 1, priority="high", due=90, deadline=200, max_transit=100, max_wait=70),
        lot("waiting", "A", "C", 1.234, ready=50, max_wait=80, max_transit=60),
        lot("refused", "A", "C", 1, max_wait=30),
    ]
    plans = (["AC"], {}), (["AB"], {}), ([], {}), ([], {"status": "refused"})
    rows = given(carried({"legs": LINE, "cargo": cargo, "max_legs": 3}, *plans))
    same = {"destination": "C", "ready": "00:00", "weight": 1, "priority": 1}
    assert rows == {
        "aboard": same
        | {"id": "aboard", "origin": "B", "status": "en_route", "priority": 3, "due": "-00:10"}
        | {"deadline": "01:40", "max_transit": "01:00", "max_legs": 2, "arrived": "-00:05"}
        | {"aboard": "T", "unload": True},
        "waiting": same
        | {"id": "waiting", "origin": "A", "status": "waiting", "weight": "1.2340"}
        | {"max_wait": "00:30", "max_transit": "01:00"},
        "refused": same | {"id": "refused", "origin": "A", "status": "refused", "max_wait": "00:00"},
    }


def test_a_new_column_of_the_cargo_is_carried_unchanged_after_the_released_ones(monkeypatch):
    class LongCargo(Cargo):
        length: float = 0.0

    monkeypatch.setattr("graphops.kinds.network.report.carry_over.Cargo", LongCargo)
    instance = graphops.load(
        {"kind": "schedule", "horizon": H, "legs": LINE, "cargo": [lot("x", "A", "C", 1)]}
    )
    longer = LongCargo.model_construct(**dict(instance.cargo[0]), length=12.5)
    result = ScheduleResult(status="feasible", cargo=[CargoPlan(id="x", status="waiting", legs=[])])
    sheet = carry_over(PlanView(instance.model_copy(update={"cargo": (longer,)}), result))
    assert " ".join(sheet.columns) == (
        "id origin destination ready weight priority due deadline max_wait max_transit max_legs "
        "route route_tracks arrived aboard unload length status origin_name destination_name"
    )
    assert given(sheet)["x"]["length"] == 12.5


def test_the_dwell_limits_of_todays_leg_go_along_with_the_lot():
    dwell = [{"leg": "AD", "min_dwell": 110, "max_dwell": 150}]
    row = given(carried({"legs": LINE, "cargo": [lot("x", "A", "C", 1)], "dwell": dwell}, (["AD"], {})))["x"]
    assert (row["ready"], row["max_wait"]) == ("00:30", "00:40")


@pytest.mark.parametrize("state", [{"status": "stranded"}, {"limits_waived": True, "expected_arrival": 150}])
def test_a_promised_lot_is_not_refused_tomorrow_for_limits_that_it_has_passed(state):
    cargo = [lot("x", "A", "C", 1, deadline=80, max_transit=50)]
    instance = {"legs": LINE, "cargo": cargo, "max_legs": 1, "min_dwell": 5, "max_dwell": 30}
    row = given(carried(instance, (["AD"], state)))["x"]
    assert (row["origin"], row["due"], row["ready"]) == ("D", "-00:20", "00:00")
    assert "arrived" in given(carried(instance | {"version": 3}, (["AD"], state)))["x"]
    assert not {"arrived", "deadline", "max_transit", "max_wait", "max_legs"} & set(row)


@pytest.mark.parametrize(("delay", "aboard", "ready"), [(10, "T", "00:05"), (11, None, "00:11")])
def test_a_lot_is_set_down_from_a_train_that_is_too_late_for_the_next_timetable(delay, aboard, ready):
    old = {"cargo": [{"id": "x", "legs": ["AB"]}]}
    replan = {"plan": old, "now": 70, "events": [{"trip": "T", "delay": delay}]}
    day = {"kind": "schedule", "horizon": H, "min_dwell": 5, "legs": LINE, "cargo": [lot("x", "A", "C", 1)]}
    tables = records(schedule.tables(*solved(day | {"replan": replan})))
    assert [(row["aboard"], row["ready"]) for row in tables["carry_over"]] == [(aboard, ready)]
    assert [row["action"] for row in tables["station_work"]] == ["load"] + ["hold"] * (aboard is None)


NIGHT_FEED = {
    "routes.txt": "route_id,route_type\nR,2\n",
    "trips.txt": "route_id,service_id,trip_id\nR,S,Night\nR,S,Early\nR,S,Later\n",
    "calendar_dates.txt": "service_id,date,exception_type\nS,20260311,1\nS,20260312,1\n",
    "stops.txt": "stop_id,stop_name\nA,Alder\nB,Brașov\nC,Cedar\nD,Dale\n",
    "stop_times.txt": "trip_id,stop_sequence,stop_id,arrival_time,departure_time\n"
    "Night,1,A,,23:00:00\nNight,2,B,23:58:00,24:02:00\nNight,3,C,25:00:00,\n"
    "Early,1,B,,00:10:00\nEarly,2,D,00:40:00,\nLater,1,B,,00:15:00\nLater,2,D,01:30:00,\n",
}


def test_the_table_imports_for_the_next_day_as_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "feed").mkdir()
    for name, text in NIGHT_FEED.items():
        (tmp_path / "feed" / name).write_text(text, encoding="utf-8")
    orders = "id,origin,destination,ready,weight,due\nstays,A,C,22:00,1,\n=changes,A,D,22:00,1,25:00\n"
    (tmp_path / "orders.csv").write_text(orders)
    for date, cargo in (("2026-03-11", "orders.csv"), ("2026-03-12", "2026-03-11-lists/carry_over.csv")):
        assert command("import", "gtfs", "feed", "--date", date, "--cargo", cargo, "-o", date) == 0
        assert command("schedule", date, "-o", "plan.json", "--csv", f"{date}-lists") == 0

    def work(date):
        with open(f"{date}-lists/station_work.csv", encoding="utf-8-sig", newline="") as file:
            rows = csv.DictReader(file)
            return [(row["cargo"], row["action"], row["off_train"], row["onto_train"]) for row in rows]

    # Early leaves 12 minutes after Night arrives, and a change takes 15.
    assert work("2026-03-11") == [("stays", "load", "", "Night"), ("'=changes", "load", "", "Night")]
    assert work("2026-03-12") == [
        ("'=changes", "transfer", "Night", "Later"),
        ("stays", "deliver", "Night", ""),
        ("'=changes", "deliver", "Later", ""),
    ]
    tomorrow = graphops.solve("2026-03-12")
    assert [plan["lateness"] for plan in tomorrow["cargo"]] == [0, 30]
    assert tomorrow["warnings"] == []


@pytest.mark.parametrize(("onward", "aboard"), [("1", "1"), ("2", None)])
def test_a_train_plan_shows_whether_a_night_train_goes_on(onward, aboard):
    trains = [
        {"train": "1", "from": "A", "to": "B", "depart": "22:00", "arrive": "01:00", "capacity": 9},
        {"train": onward, "from": "B", "to": "C", "depart": "02:00", "arrive": "03:00", "capacity": 9},
    ]
    day = {"kind": "schedule", "version": 3, "start": "2026-03-09", "horizon": "24h", "trains": trains}
    day |= {"cargo": [lot("x", "A", "C", 1)], "weights": {"remaining": 1}}
    row = given(carry_over(PlanView(*solved(day))))["x"]
    assert (row["origin"], row.get("aboard")) == ("B", aboard)
