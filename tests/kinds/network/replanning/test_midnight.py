"""Promises across midnight on each day's import of a feed: by the carry-over, and by rolling forward."""

import csv
import json

import pytest

from tests.cli.support import cli
from tests.importers.gtfs.small_feed import FEED

__all__ = ["cli"]


@pytest.fixture
def desk(cli, tmp_path, monkeypatch):
    """Runs a command that must succeed, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(command):
        ran = cli(*command.split())
        assert ran.code == 0, ran.err
        return ran

    return run


def write_feed(folder, **trips):
    """Each trip runs daily. A call is `stop,arrival,departure,drop_off_type`."""
    calls = [f"{trip},{at},{call}" for trip, stops in trips.items() for at, call in enumerate(stops)]
    header = "trip_id,stop_sequence,stop_id,arrival_time,departure_time,drop_off_type"
    runs = "route_id,service_id,trip_id\n" + "".join(f"R,S,{trip}\n" for trip in trips)
    (folder / "feed").mkdir()
    for name, text in (FEED | {"trips": runs, "stop_times": "\n".join([header, *calls])}).items():
        (folder / "feed" / f"{name}.txt").write_text(text)


def lots(path):
    return {lot["id"]: lot for lot in json.loads(path.read_text())["cargo"]}


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("cargo", "command"), [("wed/carry_over.csv", "schedule d2"), ("o.csv", "replan d2 p1.json --now 0:00")]
)
def test_a_deadline_met_only_by_an_estimate_is_warned_of_and_the_lot_is_delivered_late(
    desk, tmp_path, cargo, command
):
    write_feed(tmp_path, one=["A,,18:00:00,", "B,19:00:00,,"], two=["B,,12:00:00,", "C,13:00:00,,"])
    order = "fish,A,C,2026-03-11 17:00,5,2026-03-12 10:00"
    (tmp_path / "o.csv").write_text(f"id,origin,destination,ready,weight,deadline\n{order}\n")
    desk("import gtfs feed --date 2026-03-11 --cargo o.csv -o d1")
    assert 'deadline may be missed: "fish"' in desk("schedule d1 -o p1.json --csv wed").err
    desk(f"import gtfs feed --date 2026-03-12 --cargo {cargo} -o d2")
    desk(f"{command} -o p2.json")
    fish = lots(tmp_path / "p2.json")["fish"]
    assert (fish["status"], fish["arrival"], fish["lateness"]) == ("delivered", 13 * 60, 3 * 60)


def test_a_lot_whose_limits_were_waived_is_taken_on_the_next_day(desk, tmp_path):
    legs = "1a,A,B,06:00,07:00,10,1\n2a,B,C,09:00,10:00,10,2\n"
    (tmp_path / "legs.csv").write_text(f"id,from,to,depart,arrive,capacity,trip\n{legs}")
    day = 'kind: schedule\nversion: 2\nhorizon: "24:00"\nmax_dwell: 8h\nlegs: legs.csv\ncargo: '
    (tmp_path / "d1.yaml").write_text(
        day + '[{id: ore, origin: A, destination: C, ready: "5:00", weight: 5}]'
    )
    (tmp_path / "d2.yaml").write_text(day + "lists/carry_over.csv")
    desk("schedule d1.yaml -o p1.json")
    desk("replan d1.yaml p1.json --now 8:00 --cancel 2 -o p2.json --csv lists")
    desk("schedule d2.yaml -o p3.json")
    assert lots(tmp_path / "p3.json")["ore"]["arrival"] == 10 * 60


def test_a_lot_that_cannot_be_unloaded_keeps_its_place_against_a_more_urgent_one(desk, tmp_path):
    write_feed(tmp_path, N=["A,,22:30:00,0", "B,24:40:00,24:50:00,1", "C,25:50:00,,0"])
    (tmp_path / "o1.csv").write_text("id,origin,destination,ready,weight\nore,A,C,20:00,15\n")
    urgent = "id,origin,destination,ready,weight,priority,deadline\nfish,B,C,00:10,15,100,06:00\n"
    (tmp_path / "o2.csv").write_text(urgent)
    desk("import gtfs feed --date 2026-03-11 --capacity 20 --cargo o1.csv -o d1")
    desk("schedule d1 -o p1.json --csv wed")
    desk("import gtfs feed --date 2026-03-12 --capacity 20 --cargo wed/carry_over.csv --cargo o2.csv -o d2")
    desk("schedule d2 -o p2.json --csv thu")
    assert lots(tmp_path / "p2.json")["fish"]["status"] == "refused"
    assert [(row["station"], row["set_down"]) for row in rows(tmp_path / "thu/train_work.csv")] == [
        ("C", "ore")
    ]


def roll_a_late_night_train(desk, folder, ready):
    write_feed(folder, N=["A,,22:00:00,", "B,23:00:00,23:05:00,", "C,23:50:00,,"])
    (folder / "o.csv").write_text(f"id,origin,destination,ready,weight\nfish,A,C,{ready},5\n")
    desk("import gtfs feed --date 2026-03-11 --cargo o.csv -o d1")
    desk("schedule d1 -o p1.json")
    desk("replan d1 p1.json --now 22:30 --delay N=70min -o p2.json")
    desk("import gtfs feed --date 2026-03-12 --cargo o.csv -o d2")
    return desk("replan d2 p2.json --now 0:00 -o p3.json --csv thu")


def test_a_lot_stays_aboard_a_late_night_train(desk, tmp_path):
    roll_a_late_night_train(desk, tmp_path, "2026-03-11 17:00")
    work = [(row["station"], row["arrive"], row["set_down"]) for row in rows(tmp_path / "thu/train_work.csv")]
    assert work == [("A", "", ""), ("C", "2026-03-12 01:00", "fish")]
    assert desk("verify d2 p3.json").json["differences"] == []


def test_an_order_without_a_date_does_not_lose_its_past_in_silence(desk, tmp_path):
    assert 'taken not to have left: "fish"' in roll_a_late_night_train(desk, tmp_path, "17:00").err
