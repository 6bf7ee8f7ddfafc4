"""Reads numbers, times, dates and yes-or-no values in the many ways that people write them."""

import math
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from graphops.io.files.cells import Stored

SECONDS: dict[str, int] = {"s": 1, "min": 60, "h": 3600}
DAY = 86400
"""In seconds."""


class Unreadable(ValueError):
    """What is wrong with a value, worded to follow it: `"12h30x" is not a time`."""


@dataclass
class Reading:
    """The validation context: the settings that give values their meaning, and what the values showed."""

    time_unit: str = "min"
    start: datetime | None = None
    decimal: str | None = None
    """`point` or `comma`: settles `1,234`, and `1.234` unless `trust_point`."""
    trust_point: bool = True
    date_order: str | None = None
    """`dmy` or `mdy`: settles `03/04/2026`."""
    timezone: str | None = None
    """Where the clocks are that dates and times were read from."""
    shown: set[str] = field(default_factory=set)
    """The decimal marks and date orders of the values that could be read in only one way."""
    doubted: bool = False
    """Whether any value could be read in two ways."""


_LONGEST = 200
_PLAIN = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?", re.ASCII)
_COMMA = re.compile(r"[+-]?\d*,\d+(?:[eE][+-]?\d+)?", re.ASCII)
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([ ,.'_])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?", re.ASCII)
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009\u2007’−–０１２３４５６７８９．：", "    '--0123456789.:")
_CURRENCY = re.compile(r"^([+-]?)[$€£₽¥] ?| ?[$€£₽¥]$")


def parse_number(text: str, reading: Reading | None = None) -> float:
    """Read a number with either decimal mark, and any thousands separator or currency sign."""
    reading = reading or Reading()
    if _PLAIN.fullmatch(text):
        if "." in text and not isinstance(text, Stored):
            if _DOUBTFUL.fullmatch(text):
                return _settle(text, reading)
            reading.shown.add("point")
        return float(text)
    if len(text) > _LONGEST:
        raise Unreadable("is not a number")
    text = _CURRENCY.sub(r"\1", text.translate(_TYPOGRAPHY).strip())
    if _PLAIN.fullmatch(text):
        return parse_number(text, reading)
    if _DOUBTFUL.fullmatch(text):
        return _settle(text, reading)
    if _COMMA.fullmatch(text):
        reading.shown.add("comma")
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        whole, separator, mark, fraction = grouped.groups("")
        if mark or separator in ",.":
            reading.shown.add("comma" if mark == "," or separator == "." else "point")
        return float(f"{whole.replace(separator, '')}.{fraction}")
    raise Unreadable("is not a number")


def parse_share(text: str, reading: Reading) -> float:
    """Read a number that may be a percentage: `5%` is 0.05."""
    if text.endswith("%"):
        return float(f"{parse_number(text[:-1].strip(), reading) / 100:.15g}")
    return parse_number(text, reading)


def _settle(text: str, reading: Reading) -> float:
    """Read the like of `1,234`, whose mark may be a decimal one or may part thousands."""
    reading.doubted = True
    mark = "comma" if "," in text else "point"
    small, large = text.replace(",", "."), text.replace(",", "").replace(".", "")
    if reading.decimal == mark or (mark == "point" and reading.trust_point):
        return float(small)
    if reading.decimal:
        return float(large)
    other = "point" if mark == "comma" else "comma"
    raise Unreadable(
        f"is ambiguous: its {mark} may be a decimal mark or a thousands separator; in the instance, "
        f"set `decimal: {mark}` for {float(small):g} or `decimal: {other}` for {large}"
    )


_CLOCK = re.compile(
    r"([+-]?)(\d{1,12}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?:\s*(?:([ap])\.?m\.?|uhr))?", re.I
)
_SPOKEN_CLOCK = re.compile(r"(\d\d?)(?: ?h ?|\.(?=\d\d ?(?:uhr|[ap]\.?m)))(\d\d)( ?uhr| ?[ap]\.?m\.?|)", re.I)
TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), DAY),
}
_AMOUNT = re.compile(r"([\d.,][\d.,\s']*+)([a-z]++)\s*+")


def parse_time(text: str, reading: Reading, point: bool = True) -> float:
    """Read a point in time, or a duration if `point` is false, as a count of the reading's `time_unit`."""
    unit = SECONDS[reading.time_unit]
    if _PLAIN.fullmatch(text):
        return parse_number(text, reading)
    text = text.translate(_TYPOGRAPHY).strip()
    if len(text) > _LONGEST:
        raise Unreadable("is too long to be a time")
    if (seconds := clock_seconds(text)) is not None or (seconds := _span_seconds(text, reading)) is not None:
        return seconds / unit
    if _DATE.fullmatch(text):
        if not point:
            raise Unreadable("is a date; expected a duration, such as 90, 1:30 or 15min")
        return since_start(parse_moment(text, reading), reading)
    try:
        return parse_number(text, reading)
    except Unreadable:
        if reading.doubted and _DOUBTFUL.fullmatch(text):
            raise
    forms = f"a number in {reading.time_unit}, H:MM[:SS], or the like of 90s, 15min and 2h"
    raise Unreadable(f"is not a {'time' if point else 'duration'}; expected {forms}")


def clock_seconds(text: str) -> float | None:
    """Read a clock time (`8:30`, `8h30`, `8.30 Uhr`) as seconds; None for any other text."""
    if ":" not in text and (spoken := _SPOKEN_CLOCK.fullmatch(text)):
        text = f"{spoken[1]}:{spoken[2]}{spoken[3]}"
    if not (clock := _CLOCK.fullmatch(text)):
        return None
    sign, hour, minute, second, half = clock.groups("")
    hours = int(hour)
    if half:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + (12 if half in "pP" else 0)
    seconds = hours * 3600 + int(minute) * 60 + (float(second.replace(",", ".")) if second else 0)
    return -seconds if sign == "-" else seconds


def clock_text(seconds: int) -> str:
    """Write a count of seconds as `25:30`, or as `25:30:15` where it is not a whole minute."""
    minutes, second = divmod(abs(seconds), 60)
    text = f"{'-' if seconds < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{second:02}" if second else text


def _span_seconds(text: str, reading: Reading) -> float | None:
    """Read the like of `90s`, `2 h` or `1h 30min` as seconds; None for any other text."""
    rest = text.lower().removeprefix("-")
    total, at = 0.0, 0
    while (amount := _AMOUNT.match(rest, at)) and amount[2] in TIME_UNITS:
        total += parse_number(amount[1].strip(), reading) * TIME_UNITS[amount[2]]
        at = amount.end()
    if at == 0 or at < len(rest):
        return None
    return -total if text[0] == "-" else total


def since_start(moment: datetime, reading: Reading) -> float:
    """Count the `time_unit`s from the start of the horizon to a date and time."""
    start = reading.start
    if moment.year <= 1900:
        raise Unreadable("is a spreadsheet's form of a time past 24:00; give its cells the format [h]:mm")
    if start is None:
        raise Unreadable("is a date, so the instance needs `start`: the date and time of the horizon's start")
    if reading.timezone:
        moment, start = in_utc(moment, reading.timezone), in_utc(start, reading.timezone)
    elif moment.tzinfo and not start.tzinfo:
        raise Unreadable("has a time zone, so `start` needs one too, as in 2026-03-11T00:00+02:00")
    elapsed = moment.replace(tzinfo=moment.tzinfo or start.tzinfo) - start
    return elapsed.total_seconds() / SECONDS[reading.time_unit]


def in_utc(moment: datetime, zone: str) -> datetime:
    """Convert a date and time to UTC. One with no offset must occur exactly once on the zone's clocks."""
    if moment.tzinfo is None:
        moment, later = (moment.replace(tzinfo=ZoneInfo(zone), fold=fold) for fold in (0, 1))
        if moment.utcoffset() != later.utcoffset():
            how = "comes twice" if moment.timestamp() < later.timestamp() else "is skipped"
            forms = " or ".join(each.isoformat(" ", "minutes") for each in (moment, later))
            raise Unreadable(f"{how} in {zone}, as the clocks change; write {forms}")
    try:
        return moment.astimezone(UTC)
    except OverflowError:
        raise Unreadable("is beyond the calendar") from None


COMPACT_DATE = re.compile(r"20\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{4}|\d{6})?")
"""The like of 20260311 and 202603111800. As a time, such a cell is read as the number that it also is."""
_MONTHS = "january february march april may june july august september october november december"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}|[a-z]{3,9})([-./ ])[ ]?(\d{1,2}|[a-z]{3,9})(?:\2|\.? |, )[ ]?(\d{1,4})\.?"
    r"(?:(?:t|,?\s+)(\d{1,2}[:.h][\d:.,]+(?:\s*[ap]\.?m\.?)?)\s*(z|utc|[+-]\d\d(?::?\d\d)?)?)?",
    re.I,
)


def parse_moment(text: str, reading: Reading) -> datetime:
    """Read a date, with or without a time of day."""
    expected = "is not a date and time; expected the like of 2026-03-11 06:30"
    if not (match := _DATE.fullmatch(text.strip()[:_LONGEST])):
        raise Unreadable(expected)
    first, separator, second, third, clock, zone = match.groups("")
    try:
        seconds = clock_seconds(clock if ":" in clock else clock.replace(".", ":", 2)) if clock else 0
        if seconds is None or seconds > DAY:
            raise Unreadable(expected)
        year, month, day = _calendar_day(first, separator, second, third, reading)
        return datetime(year, month, day, tzinfo=_zone(zone)) + timedelta(seconds=seconds)
    except Unreadable:
        raise
    except (ValueError, OverflowError):
        raise Unreadable(expected) from None


def _calendar_day(
    first: str, separator: str, second: str, third: str, reading: Reading
) -> tuple[int, int, int]:
    if len(first) == 4 and first.isdigit():
        return int(first), _month(second), int(third)
    if len(third) not in (2, 4):
        raise ValueError(third)
    year = int(third) + (2000 if len(third) == 2 else 0)
    if first.isalpha():
        return year, _month(first), int(second)
    # Dots and month names go with the day first everywhere; only slashes and dashes are used both ways.
    if second.isalpha() or separator in ". " or int(first) == int(second):
        return year, _month(second), int(first)
    a, b, order = int(first), int(second), reading.date_order
    if max(a, b) > 12:
        order = "dmy" if a > 12 else "mdy"
        reading.shown.add(order)
    else:
        reading.doubted = True
    if order is None:
        raise Unreadable(
            "is ambiguous: the day or the month may come first; "
            "in the instance, set `date_order: dmy` or `date_order: mdy`"
        )
    return (year, b, a) if order == "dmy" else (year, a, b)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return [name.startswith(text.lower()) for name in _MONTHS.split()].index(True) + 1


def _zone(text: str) -> timezone | None:
    if not text:
        return None
    digits = text[1:].replace(":", "") if text[0] in "+-" else "0"
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return timezone(-offset if text[0] == "-" else offset)


_YES = "yes y true t 1 1.0 on x ✓ да д истина ja wahr oui vrai si sí sì verdadero vero da tak prawda"
_NO = "no n false f 0 0.0 off нет н ложь nein falsch non faux falso nu nie fałsz"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)


def parse_flag(text: str) -> bool:
    """Read yes or no, in any of several languages."""
    if (flag := _FLAGS.get(text.strip().casefold().replace(",", "."))) is None:
        raise Unreadable("is not yes or no")
    return flag


def whole(number: float) -> int:
    """Turn a number into an integer, and refuse one that has a fraction."""
    if not math.isfinite(number) or number != int(number):
        raise Unreadable("is not a whole number")
    return int(number)
