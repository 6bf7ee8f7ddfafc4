"""A weekly train plan, from the ways in which it is written to its legs and the days that are planned."""

import json
import random
from datetime import date, datetime, timedelta

import pytest

import graphops
from graphops.errors import InputError
from graphops.io.loading import Override, load_instance, period
from graphops.io.loading.added_works import with_works_flags
from graphops.io.loading.period import period_flags
from graphops.schema.network.running_days import parse_weekdays
from graphops.schema.notation import Unreadable
from tests.paths import CASES

MONDAY = date(2026, 3, 9)
HEADER = "train,from,to,depart,arrive,capacity,days\n"
ROW = {"train": "7", "from": "A", "to": "B", "depart": "22:00", "arrive": "02:00", "capacity": 10}
LOT = {"id": "x", "origin": "A", "destination": "B", "ready": "2026-03-11 08:00", "weight": 1}


def plan(*rows, **keys):
    trains = [ROW | row for row in rows or [{}]]
    return {
        "kind": "schedule",
        "version": 3,
        "start": "2026-03-09",
        "horizon": "72h",
        "trains": trains,
        "cargo": [],
    } | keys


def saved(tmp_path, text, **options):
    (tmp_path / "trains.csv").write_text(text)
    return plan(trains={"file": str(tmp_path / "trains.csv"), **options})


def hours(given):
    return {leg.id: (leg.depart / 60, leg.arrive / 60) for leg in graphops.load(given).legs}


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(
    "case", sorted([*CASES.glob("limits/*"), *CASES.glob("week/*")]), ids=lambda c: c.name
)
def test_cases(case, method):
    result, expected = (
        graphops.solve(case, method=method, threads=1),
        json.loads((case / "expected.json").read_text()),
    )
    assert {key: result[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("days", "spellings"),
    [
        (
            {0, 2, 4},
            "Mon, Wed, Fri|135|1.3.5..|1010100|M-W-F--|Mo We Fr|MoWeFr|1,3,5|135.0|1030500|x.x.x..|"
            "Mon./Weds./Friday",
        ),
        ({0, 1, 2, 3, 4}, "Mo-Fr|MTWTF--|1-5|mon – fri|Monday to Friday|12345..|Mo-We, Thurs, Fr|weekdays"),
        ({0, 4, 5, 6}, "Fr-Mo|1…567|1 0 0 0 1 1 1|1,5-7"),
        ({1, 2, 3, 4, 5, 6}, ".234567|0.234567|0,234567|-234567|0111111"),
        (set(range(7)), "daily|Daily|1234567|1111111|Mo-Su"),
    ],
)
def test_spellings_of_days(days, spellings):
    assert {text: set(parse_weekdays(text).days) for text in spellings.split("|")} == dict.fromkeys(
        spellings.split("|"), days
    )


@pytest.mark.parametrize(
    "text", ["0", "8", "10", "11", "110101", "204060", "SMTWTFS", "-MTWTF-", "So", "1-3-5", "01-May", "46143"]
)
def test_days_that_could_mean_something_else_are_refused(text):
    with pytest.raises(Unreadable):
        parse_weekdays(text)


def test_a_lone_1_among_masks_is_doubted():
    assert not graphops.load(plan({"days": "1"}, {"train": "8", "days": "135"})).source.warnings
    [warning] = graphops.load(plan({"days": "1"}, {"train": "8", "days": "1010100"})).source.warnings
    assert "0000001" in warning


def test_runs_cross_midnight_and_count_whole_from_before_the_horizon():
    second = {"from": "B", "to": "C", "depart": "01:00", "arrive": "06:10+3"}
    legs = graphops.load(plan({"days": "Sa"}, second)).legs
    assert [(leg.id, leg.trip, leg.train) for leg in legs] == [
        (f"7@2026-03-07_{n}", "7@2026-03-07", "7") for n in (1, 2)
    ]
    assert [(leg.depart, leg.arrive) for leg in legs] == [(-26 * 60, -22 * 60), (60, 30 * 60 + 10)]
    assert hours(plan({"days": "Sa"}, second | {"arrive": "78:10"})) == hours(plan({"days": "Sa"}, second))


@pytest.mark.parametrize("seed", range(30))
def test_legs_are_those_found_by_trying_every_date(seed):
    rng = random.Random(seed)
    dates = [MONDAY + timedelta(days=n) for n in range(-20, 30)]
    weekdays, skipped = rng.sample(range(7), rng.randint(1, 7)), rng.sample(dates, 8)
    first, last, leaves, takes = (
        rng.choice(dates[:25]),
        rng.choice(dates[25:]),
        rng.randrange(24),
        rng.randrange(90),
    )
    row = {"days": [day + 1 for day in weekdays], "first_day": first, "last_day": last, "except": skipped}
    row |= {"depart": f"{leaves}:00", "arrive": f"{leaves + takes}:00"}
    zero, begin, end = rng.randrange(24), -rng.randrange(200), rng.randrange(1, 200)
    runs = graphops.load(plan(row, start=f"2026-03-09 {zero}:00", time_unit="h")).train_plan()
    expected = [
        (f"7@{day}_1", at, at + takes)
        for day in dates
        for at in [(day - MONDAY).days * 24 + leaves - zero]
        if day.weekday() in weekdays
        and first <= day <= last
        and day not in skipped
        and begin - takes <= at < end
    ]
    assert [(leg.id, leg.depart, leg.arrive) for leg in runs.legs_between(begin, end)] == expected
    assert runs.count_legs(begin, end) == len(expected)


def test_times_stay_on_the_local_clock_when_it_changes():
    spring = plan({"days": "Sa Su"}, start="2026-03-28", timezone="Europe/Warsaw")
    spring["trains"][0]["arrive"] = "04:00"
    assert list(hours(spring).values()) == [(22, 27), (45, 51)]
    assert list(hours(spring | {"start": "2026-10-24"}).values()) == [(22, 29), (47, 53)]
    assert load_instance(spring, period_flags(None, 2)).horizon == 47 * 60
    skipped = graphops.load(spring | {"trains": [ROW | {"depart": "02:30", "arrive": "03:10", "days": "Su"}]})
    assert skipped.legs[0].depart == skipped.legs[0].arrive == 26.5 * 60
    assert "02:30 is skipped" in skipped.source.warnings[0]


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (("6:15:00 AM", "6:00 PM"), {}),
        (("0.260416667", "0.75"), {}),
        (("615", "1800"), {}),
        (("6.15", "18"), {}),
        (("375", "1080"), {"times": "numbers"}),
    ],
)
def test_times_as_a_spreadsheet_saves_them(tmp_path, times, options):
    given = saved(tmp_path, HEADER + "7,A,B,{},{},10,Mo\n".format(*times), **options)
    assert hours(given) == {"7@2026-03-09_1": (6.25, 18)}


@pytest.mark.parametrize(
    "dates",
    [
        "2026-03-09 2026-03-11",
        "09.03.26 11.03.26",
        "9 Mar 2026, 11 Mar 2026",
        "46090|20260311",
        "2026-03-09 00:00:00;Mar 11, 2026",
    ],
)
def test_spellings_of_dates(dates):
    assert list(hours(plan({"except": dates, "first_day": "46090"}))) == ["7@2026-03-10_1"]


def test_defaults_apply_after_the_runs_are_joined(tmp_path):
    text = HEADER + "7,A,B,8:00,9:00,,Tu\n7,B,C,9:00,10:00,5,\n8,A,B,8:00,9:00,,\n"
    legs = graphops.load(saved(tmp_path, text, defaults={"days": "We", "capacity": 9})).legs
    assert {leg.id: leg.capacity for leg in legs} == {
        "7@2026-03-10_1": 9,
        "7@2026-03-10_2": 5,
        "8@2026-03-11_1": 9,
    }


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (
            "7,X,C,10:00,11:00,10,",
            'twice on 2026-03-09: here, and at line 2; to continue that run, it must leave from "B"',
        ),
        ("7,B,C,10:00,11:00,10,Mo Tu", "leave its days and dates empty"),
        ("7,B,C,10:00+1,11:00+0,10,", "11:00+0 is before 10:00+1"),
        ("7,B,B,10:00,11:00,10,", "is also the node"),
        ("8,B,C,10:00,11:00,10,11", "write 0000011"),
        ("8,B,C,10:00,11:00,10,often", "is not days of the week"),
        ("8,B,C,10:00,0.5,10,", "set `times`"),
        ("8,B,C,10:00,1900-01-01 06:10,10,", "[h]:mm"),
    ],
)
def test_errors_name_the_line(tmp_path, second, message):
    with pytest.raises(InputError) as raised:
        graphops.load(saved(tmp_path, f"{HEADER}7,A,B,8:00,9:00,10,Mo\n{second}\n"))
    [problem] = raised.value.problems
    assert problem.file.endswith("trains.csv") and problem.line == 3 and message in problem.message


def test_variants_of_a_train_may_not_share_a_date_even_far_ahead():
    usual, extra = {"except": "2027-01-04"}, {"first_day": "2027-01-04", "last_day": "2027-01-04"}
    assert len(hours(plan(usual, extra))) == 4
    with pytest.raises(InputError, match="twice on 2027-01-05"):
        graphops.load(plan(usual, extra | {"last_day": "2027-01-05"}))


@pytest.mark.parametrize(
    ("given", "flags", "message"),
    [
        (plan(start=None), (None, None), "needs `start`"),
        (
            plan(*({"train": n} for n in range(10)), horizon="1000000d"),
            (None, None),
            "the limit is 5 million",
        ),
        (plan(trains=None, legs=[]), ("today", None), "--start: needs `trains`"),
        (plan(), ("someday", None), "--start: "),
        (
            plan(legs=[ROW | {"id": "7@2026-03-09_1", "arrive": "23:00"}]),
            (None, None),
            "is a run of `trains`",
        ),
    ],
)
def test_refusals(given, flags, message):
    with pytest.raises(InputError, match=message):
        load_instance(given, period_flags(*flags))


def test_a_train_outside_the_horizon_gives_nodes_estimates_and_lines():
    later = {"train": "8", "from": "B", "to": "C", "depart": "10:00", "arrive": "13:00", "days": "Su"}
    given = plan(
        {"days": "We", "arrive": "23:00"}, later, cargo=[LOT | {"destination": "C"}], weights={"remaining": 1}
    )
    for method in ("auto", "milp"):
        result = graphops.solve(given, method=method, threads=1)
        assert (result["status"], result["objective"], result["cargo"][0]["legs"]) == (
            "optimal",
            180,
            ["7@2026-03-11_1"],
        )
    window = with_works_flags(graphops.load(given), {"close": [{"from": "A", "to": "C"}], "duration": 5})
    assert [section.to for section in window.closed_sections()] == ["B", "C"]


def test_verify_and_replan_take_the_period_that_a_result_records():
    given = plan(cargo=[LOT])
    result = graphops.solve(load_instance(given, period_flags("2026-03-11", 2)), threads=1)
    assert (result["start"], result["horizon"]) == ("2026-03-11 00:00:00", 2880)
    for instance in (given, graphops.load(given)):
        verdict = graphops.verify(instance, result)
        assert verdict["valid"] and not verdict["differences"] and verdict["objective"] == 18 * 60
    again = graphops.load(given | {"replan": {"plan": result, "now": "9:00"}})
    assert (again.start, again.horizon, again.replan.now) == (datetime(2026, 3, 11), 2880, 540)


def test_today_and_now_are_read_from_the_clock(monkeypatch):
    monkeypatch.setattr(period, "wall_clock", lambda reading: datetime(2026, 3, 11, 7, 30))
    assert load_instance(plan(), period_flags("tomorrow", None)).start == datetime(2026, 3, 12)
    flags = [*period_flags("today", None), Override("--now", ("replan", "now"), "now")]
    assert load_instance(plan(replan={"plan": {"cargo": []}}), flags).replan.now == 450
