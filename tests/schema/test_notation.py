from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphops.schema.notation import Reading, Unreadable, parse_flag, parse_moment, parse_number, parse_time


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "\xa0,", "\u202f,", "'.", " ."]))
def test_grouped_numbers(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text) == cents / 100


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1e-6", 1e-6),
        ("1,5E-06", 1.5e-6),
        ("0,125", 0.125),
        ("1.234.567", 1234567),
        ("−2", -2),
        ("$1,200.50", 1200.5),
    ],
)
def test_numbers(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1,2,3", "1.2.3", "12 34", "1,234,5", "0x10", "5 t", "5%"]
)
def test_not_numbers(text):
    with pytest.raises(Unreadable, match="not a number"):
        parse_number(text)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("24:00", 86400),
        ("12:30", 45000),
        ("100:00:01", 360001),
        ("5:24:13.5", 19453.5),
        ("-0:30", -1800),
        ("12:15 AM", 900),
        ("1:05 pm", 47100),
        ("90s", 90),
        ("15 min", 900),
        ("1,5h", 5400),
        ("1h 30min", 5400),
        ("2026-03-12T06:30", 88200),
        ("12.03.2026 6:30", 88200),
        ("Thu, 12 Mar 2026 06:30", 88200),
        ("March 12, 2026 6:30 AM", 88200),
        ("3/13/26 6:00", 172800),
    ],
)
@pytest.mark.parametrize(("unit", "size"), [("s", 1), ("min", 60), ("h", 3600)])
def test_times_mean_the_same_in_every_unit(text, seconds, unit, size):
    assert parse_time(text, Reading(unit, datetime(2026, 3, 11, 6))) == seconds / size


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("12:60", "not a time"),
        ("13:00 pm", "not a time"),
        ("5 km", "not a time"),
        ("2026-02-30", "not a date"),
        ("2026-03-11", "needs `start`"),
        ("03/04/2026", "date_order"),
        ("1,234", "`decimal: comma` for 1.234"),
        ("01.01.1900 0:20", r"\[h\]:mm"),
    ],
)
def test_not_times(text, message):
    with pytest.raises(Unreadable, match=message):
        parse_time(text, Reading())


def test_time_zones():
    zoned = Reading(start=parse_moment("2026-03-11T00:00+02:00", Reading()))
    assert parse_time("2026-03-11T00:00Z", zoned) == parse_time("2026-03-11 02:00", zoned) == 120
    with pytest.raises(Unreadable, match="`start` needs one too"):
        parse_time("2026-03-11T00:00Z", Reading(start=datetime(2026, 3, 11)))


def test_yes_and_no():
    assert all(map(parse_flag, ["yes", "TRUE", "1", "Да", "ИСТИНА"]))
    assert not any(map(parse_flag, ["NO", "false", "0", "нет", "FALSCH"]))
    with pytest.raises(Unreadable):
        parse_flag("perhaps")
