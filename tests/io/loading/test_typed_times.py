"""Times as people type them give the clean file's values, or a message that names the setting."""

import random
import re

import pytest

from graphops import InputError, load

START = {"start": "2026-03-11"}
TWO_DAYS = START | {"horizon": "2d"}
MORNING = [(510, 690)]
EACH_DAY = [(360, 390), (1920, 2130)]


@pytest.fixture
def read(tmp_path):
    """The occupations of rows that are parted by `/`, and the warnings as one text."""

    def occupations(rows, keys=None, header="start,end", **options):
        lines = [f"track,{header}", *(f"P1,{row}" for row in rows.split(" / "))]
        (tmp_path / "o.csv").write_text("\n".join(lines), encoding="utf-8")
        instance = load(
            {
                "kind": "station-window",
                "horizon": "24:00",
                "occupancy": {"file": str(tmp_path / "o.csv"), **options},
                "window": {"close": ["P1"], "duration": 10},
                **(keys or {}),
            }
        )
        return [(each.start, each.end) for each in instance.occupancy], "\n".join(instance.source.warnings)

    return occupations


@pytest.mark.parametrize(
    ("rows", "keys", "style"),
    [
        ("8.30,11.30", {}, "clock"),
        ("08.30,11.30", {}, "clock"),
        ('"8,30","11,30"', {}, "clock"),
        ("8:30,11.30", {}, "clock"),
        ("0830,1130", {}, "clock"),
        ("083000,113000", {}, "clock"),
        ("0.354167,0.479167", {}, "days"),
        ("0.354,0.479", {}, "days"),
        ("46092.3541666667,46092.4791666667", START, "days"),
    ],
)
def test_a_clear_notation_is_read_and_named_until_it_is_confirmed(read, rows, keys, style):
    times, said = read(rows, keys)
    assert (times, f"`times: {style}`" in said) == (MORNING, True)
    assert read(rows, keys | {"times": style}) == read(rows, keys, times=style) == (MORNING, "")


@pytest.mark.parametrize(
    "rows",
    [
        "8h30,11h30",
        "8.30 Uhr,11:30 Uhr",
        "8.30 am,11.30 am",
        "11.03.2026 8.30,11.03.2026 11.30",
        "８：３０,１１：３０",
    ],
)
def test_a_notation_with_one_meaning_needs_no_word(read, rows):
    assert read(rows, START) == (MORNING, "")


@pytest.mark.parametrize(
    ("rows", "plain", "style", "meant"),
    [
        ("8.3,11.3", (8.3, 11.3), "clock", (510, 690)),
        ("1030,1730", (1030, 1730), "clock", (630, 1050)),
        ("0.25,0.5", (0.25, 0.5), "days", (360, 720)),
    ],
)
def test_a_doubtful_number_stays_plain_with_a_warning(read, rows, plain, style, meant):
    times, said = read(rows)
    assert (times, f"`times: {style}`" in said) == ([plain], True)
    assert read(rows, times="numbers") == ([plain], "")
    assert read(rows, times=style) == ([meant], "")


@pytest.mark.parametrize(
    ("rows", "keys", "said"),
    [
        ("8.30h,11.30h", {}, "number of hours"),
        ("8.30,11.30", {"time_unit": "h"}, "`times: clock`"),
        ("8.30,11.30", {"horizon": "24.00"}, "write 24min or 24:00"),
        ("1773216000,1773226000", {}, "far outside the horizon"),
        ("2026-11-03 08:30,2026-11-03 11:30", START, "far outside the horizon"),
    ],
)
def test_other_suspect_times_are_warned_of(read, rows, keys, said):
    assert said in read(rows, keys)[1]


def test_date_numbers_need_a_start(read):
    with pytest.raises(InputError, match=r"(?s)count of days.*needs `start`"):
        read("46092.354167,46092.479167")


@pytest.mark.parametrize(
    ("rows", "keys"),
    [
        ("480,690", {}),
        ("830,1130", {}),
        ("8.5,9.25", {}),
        ("12.5,20.75", {}),
        ("480,50000", {}),
        ("8.30,11.30", {"horizon": 100}),
        ("0.354,0.479", {"horizon": 60}),
        ("46092,46100", {"horizon": "24:00", "time_unit": "s"}),
        ("8.5,11.75", {"time_unit": "h"}),
    ],
)
def test_plain_numbers_are_read_without_a_word(read, rows, keys):
    assert read(rows, keys) == ([tuple(map(float, rows.split(",")))], "")


def test_plain_minutes_over_a_day_keep_their_values(read):
    draw = random.Random(0)
    for _ in range(60):
        places, size = draw.choice([0, 1, 2, 6]), draw.choice([2, 5, 30])
        pairs = [sorted(f"{draw.uniform(100, 999):.{places}f}" for _ in "ab") for _ in range(size)]
        assert read(" / ".join(map(",".join, pairs)))[0] == [tuple(map(float, pair)) for pair in pairs]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("date", "2026-03-11,6:00,6:30 / 2026-03-12,8:00,11:30"),
        ("Дата", "11.03.2026,6.00,6.30 / 12.03.2026,8.00,11.30"),
        ("Service day", "11/03/2026,0600,0630 / 12/03/2026,0800,1130"),
        ("Start date", "20260311,6:00,6:30 / 20260312,8:00,11:30"),
        ("Datum", "46092,0.25,0.270833 / 46093,0.333333,0.479167"),
    ],
)
def test_a_date_column_dates_the_times_beside_it(read, header, rows):
    times, said = read(rows, TWO_DAYS, f"{header},start,end")
    assert (times, f'"{header}" is read as the date' in said) == (EACH_DAY, True)
    pairs = {name: [header, name] for name in ("start", "end")}
    times, said = read(rows, TWO_DAYS | {"date_order": "dmy"}, f"{header},start,end", columns=pairs)
    assert (times, "the date of" in said) == (EACH_DAY, False)


def test_an_end_earlier_in_the_day_is_on_the_next(read):
    assert read("2026-03-12,23:00,0:30", START | {"horizon": "3d"}, "date,start,end")[0] == [(2820, 2910)]


@pytest.mark.parametrize("second", ["32:00,35:30", "2026-03-12 08:00,2026-03-12 11:30", "1920,2130"])
def test_a_date_that_the_times_hold_already_is_not_added_again(read, second):
    assert read(f"2026-03-11,6:00,6:30 / 2026-03-12,{second}", TWO_DAYS, "date,start,end") == (EACH_DAY, "")


@pytest.mark.parametrize(
    ("header", "rows", "keys"),
    [
        ("date", "2026-03-11,6:00,6:30 / 2026-03-12,8:00,11:30", {}),
        ("when", "2026-03-11,6:00,6:30 / 2026-03-12,8:00,11:30", TWO_DAYS),
        ("", "2026-03-11,6:00,6:30 / 2026-03-12,8:00,11:30", TWO_DAYS),
        ("day", "1,6:00,6:30 / 2,8:00,11:30", TWO_DAYS),
        ("date", "2026-03-12,360,390 / 2026-03-12,480,690", TWO_DAYS),
        ("date", "2026-03-09,6:00,6:30 / 2026-03-10,8:00,11:30", TWO_DAYS),
    ],
)
def test_a_date_column_that_is_not_used_is_named(read, header, rows, keys):
    times, said = read(rows, keys, f"{header},start,end")
    assert times == [(360, 390), (480, 690)]
    assert re.search(f'"{header or "column 2"}" is ignored.*`columns: ', said)
    assert read(rows, keys, f"{header},start,end", ignore=[header or "column 2"]) == (times, "")


def test_times_of_day_that_stand_apart_from_their_dates_are_named(read):
    row, header = "2026-03-11,8:30,2026-03-11 11:30", "start,start time,end"
    assert "`columns: {start: [start, start time]}`" in read(row, START, header)[1]
    assert read(row, START, header, columns={"start": ["start", "start time"]}) == (MORNING, "")


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("8:30,2026-03-11", '"8:30" is not a date'),
        (",8:30", '"8:30" has no date in its row'),
        ("2026-03-11,830", "set `times: clock`"),
        ("03/04/2026,8:30", "`date_order: dmy`"),
    ],
)
def test_a_pair_that_makes_no_time_is_refused(read, row, complaint):
    with pytest.raises(InputError, match=f"o.csv:2: Time: .*{complaint}"):
        read(f"{row},11:30", START, "Date,Time,end", columns={"start": ["Date", "Time"]})
