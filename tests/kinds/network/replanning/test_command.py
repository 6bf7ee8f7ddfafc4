"""`graphops replan`, as a dispatcher types it."""

import json
from pathlib import Path

import pytest

from tests.cli.support import cli
from tests.kinds.network.replanning.line import line, lot, plan

__all__ = ["cli"]


@pytest.fixture(autouse=True)
def day(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("day").mkdir()
    Path("day/instance.yaml").write_text(json.dumps(line()))
    Path("plan.json").write_text(json.dumps(plan()))
    Path("other.json").write_text(json.dumps({"cargo": [{"id": "ore", "legs": ["F1"]}]}))
    Path("events.csv").write_text("trip;cancel;delay;at\n4;;0:10;\n3;;5;0:01\n")


def test_flags_and_a_table_of_events_make_a_plan_that_verifies_and_is_replanned_again(cli):
    flags = ["--events", "events.csv", "--cancel", "2", "--delay", "1=1min", "--at", "0:05", "--pin", "Y"]
    assert cli("replan", "day", "plan.json", "--now", "0:15", *flags, "-o", "plan2.json").code == 0
    assert cli("verify", "day", "plan2.json", "--strict").code == 0
    third = cli("replan", "day", "plan2.json", "--now", "1:00", "--change-cost", "3").json
    events = [(event["trip"], event["delay"], event["at"]) for event in third["replan"]["events"]]
    assert events == [("4", 10, 5), ("3", 5, 1), ("2", None, 5), ("1", 1, 5)]
    assert (third["replan"]["pin"], third["replan"]["change_cost"]) == (["Y"], 3)
    assert lot(third, "X")["arrival"] == 110
    earlier = cli("replan", "day", "plan2.json", "--now", "0:14")
    assert earlier.code == 2 and "--now: 00:14 is before 00:15" in earlier.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plan.json --now 5 --cancel 9", '"9" is no trip or train'),
        ("plan.json --now 5 --delay 1", "TRIP=DURATION"),
        ("plan.json --now 5 --delay 1=soon", "--delay"),
        ("plan.json --now 4:00", "--now: 04:00 is outside the horizon"),
        ("plan.json --now 5 --pin Z", '--pin: "Z"'),
        ("other.json --now 5", "other.json: cargo: this is a plan of another instance"),
        ("day/instance.yaml --now 5", "instance.yaml"),
        ("missing.json --now 5", "missing.json"),
        ("plan.json --now 5 -o day/../plan.json", "is an input"),
    ],
)
def test_a_mistake_is_named_and_the_old_plan_stays_whole(cli, arguments, message):
    before = Path("plan.json").read_bytes()
    ran = cli("replan", "day", *arguments.split())
    assert (ran.code, ran.out) == (2, "") and message in ran.err
    assert Path("plan.json").read_bytes() == before


def test_an_instance_of_works_is_told_what_to_give(cli):
    works = {"close": [{"from": "C", "to": "D"}], "duration": 10}
    Path("day/instance.yaml").write_text(json.dumps(line(kind="network-window", window=works)))
    ran = cli("replan", "day", "plan.json", "--now", "5")
    assert ran.code == 2 and "a copy with `kind: schedule`" in ran.err


def test_a_formulation_implies_milp(cli):
    ran = cli("replan", "day", "plan.json", "--now", "5", "--formulation", "flow")
    assert ran.json["run"]["method"] == "milp"
    declined = cli("replan", "day", "plan.json", "--now", "5", "--formulation", "stages")
    assert declined.code == 2 and "does not take re-planning" in declined.err


def test_a_waived_limit_fails_strict(cli):
    Path("day/instance.yaml").write_text(json.dumps(line(x={"deadline": 60})))
    assert cli("replan", "day", "plan.json", "--now", "5", "--strict").code == 0
    assert cli("replan", "day", "plan.json", "--now", "5", "--cancel", "2", "--strict").code == 3
