"""When a train runs, as operators write it: its weekdays, its dates and its clock times."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from graphops.schema.notation import COMPACT_DATE, DAY, Reading, Unreadable, clock_seconds, parse_moment
from graphops.schema.values import IsClock, reading_of

_NAMES = ("mondays", "tuesdays", "wednesdays", "thursdays", "fridays", "saturdays", "sundays")
_WORDS = {"daily": "1-7", "every day": "1-7", "weekdays": "1-5", "weekends": "6-7"}
_FILLERS = ".-_0·"
_ONE_DAY = "|".join((*(f"{name[:2]}(?:{name[2]}(?:{name[3:-1]}s?)?)?" for name in _NAMES), "[1-7]"))
_DAY_OR_RANGE = re.compile(rf"({_ONE_DAY})\.?(?: ?(?:-|to) ?({_ONE_DAY}))?(?:[\s,;/+&.]+(?:and )?)?")
_SHORT_NAMES = re.compile(r"\b(tue|wed|thu)r?s?\b")
_LONGEST = 200
_MOST_DAYS_ON = 365
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


class Weekdays(NamedTuple):
    """Days of the week, with Monday as 0, and how they were written."""

    days: frozenset[int]
    text: str = "daily"

    @property
    def is_mask(self) -> bool:
        """Whether it was written like `1010100`."""
        return bool(re.fullmatch("[01]{7}", self.text))


DAILY = Weekdays(frozenset(range(7)))


def parse_weekdays(written: str) -> Weekdays:
    """Read `Mo-Fr`, `Mon, Wed, Fri`, `135`, `1.3.5..`, `1010100`, `MTWTF--` or `daily`."""
    text = written.strip().casefold().translate(str.maketrans({"–": "-", "—": "--", "…": "..."}))
    # A spreadsheet takes `.234567` and `135` for numbers, and may save them as 0,234567 and 135.0.
    text = re.sub(r"^0[.,](?=\d{6}$)", ".", re.sub(r"^(\d+)[.,]0+$", r"\1", text))
    if re.fullmatch("[01]( [01]){6}", text):
        text = text.replace(" ", "")
    days = _from_mask(text)
    if days is None and re.fullmatch(r"[01]{2,6}|[1-7]\d{0,4}0\d{0,4}", text) and len(text) < 7:
        raise Unreadable(
            f"looks like a mask that has lost its leading zeros; write {text:0>7} in a column formatted "
            "as text, or name the days, as in Mo-Fr"
        )
    if days is None and (days := _from_list(_WORDS.get(text, text))) is None:
        forms = "Mo-Fr, `Mon, Wed, Fri`, 135, 1.3.5.., 1010100, MTWTF-- or daily, with Monday first"
        if re.search(r"\d{4}-\d\d|\d[-./ ]\d\d?[-./ ]\d{4}|\d\.?[- ]?[a-z]{3}|[a-z]{3}[- ]\d", text):
            forms += "; a spreadsheet turns 1-5 into a date, unless the column is formatted as text"
        raise Unreadable(f"is not days of the week; expected the like of {forms}")
    return Weekdays(frozenset(days), text)


def _from_mask(text: str) -> list[int] | None:
    """Read seven signs, one for each day: its number or initial, or else one mark for all."""
    if len(text) != 7:
        return None
    for signs in ("1111111", "1234567", "mtwtfss", "xxxxxxx"):
        if all(sign in own + _FILLERS for sign, own in zip(text, signs, strict=True)):
            return [day for day, sign in enumerate(text) if sign not in _FILLERS]
    return None


def _from_list(text: str) -> list[int] | None:
    """Read days and ranges of days. One that is named twice shows that something else was meant."""
    text = _SHORT_NAMES.sub(r"\1", text[:_LONGEST])
    days: list[int] = []
    at = 0
    while found := _DAY_OR_RANGE.match(text, at):
        first, last = (_weekday(name) for name in found.groups(found[1]))
        days += [(first + later) % 7 for later in range((last - first) % 7 + 1)]
        at = found.end()
    return days if days and at == len(text) and len(set(days)) == len(days) else None


def _weekday(name: str) -> int:
    return int(name) - 1 if name.isdigit() else [each[:2] for each in _NAMES].index(name[:2])


class Clock(NamedTuple):
    """A time on the local clock."""

    seconds: float
    """From midnight."""
    day: int | None = None
    """How many days after that on which the run starts, if that was written."""


def parse_clock(text: str) -> Clock:
    """Read `06:10`, `06:10+2` or `54:10`."""
    text, later = text.strip()[:_LONGEST], None
    if marked := re.fullmatch(r"(.*?) ?\(?\+ ?(\d{1,6}) ?d?\)?", text):
        text, later = re.sub(r"^(\d\d?)\.?(\d\d)$", r"\1:\2", marked[1]), int(marked[2])
    seconds = 0.0 if re.fullmatch("0+([.,]0+)?", text) else clock_seconds(text)
    if seconds is None or seconds < 0:
        raise Unreadable(_why_no_clock(text))
    days, seconds = divmod(seconds, DAY)
    if days and later is not None:
        raise Unreadable("gives its day twice; write the like of 06:10+1, or 30:10")
    if (later or days) > _MOST_DAYS_ON:
        raise Unreadable("is more than a year after the run starts")
    return Clock(seconds, int(days) or later)


def _why_no_clock(text: str) -> str:
    if re.fullmatch(r"[\d.,]+", text):
        return "may be one of several times; write H:MM, or set `times` to clock, days or numbers"
    with suppress(Unreadable):
        if parse_moment(text, Reading(date_order="dmy")).year <= 1904:
            return "is a spreadsheet's form of a time past 24:00; give its cells the format [h]:mm"
        return "is a date; expected a clock time, with the dates under `days`, `first_day` and `last_day`"
    return "is not a clock time; expected the like of 06:10, or 06:10+1 or 30:10 for the next day"


def _parse_day(text: str, reading: Reading) -> date:
    """Read a date, also as 20260309 or as a spreadsheet's number for it."""
    if serial := re.fullmatch(r"([3-9]\d{4}|2958465)(?:[.,]0+)?", text):
        return _SPREADSHEET_DAY_ZERO + timedelta(days=int(serial[1]))
    if COMPACT_DATE.fullmatch(text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    try:
        moment = parse_moment(text, reading)
    except Unreadable as error:
        if "ambiguous" in str(error):
            raise
        raise Unreadable("is not a date; expected the like of 2026-03-11") from None
    if moment.time() != time():
        raise Unreadable("has a time of day; expected a date alone")
    return moment.date()


def _parse_days(text: str, reading: Reading, separators: tuple[str, ...]) -> Iterator[date]:
    """Read several dates. One date may hold a comma or spaces, so those separate only what is no date."""
    for part in filter(None, map(str.strip, re.split(separators[0], text))):
        try:
            yield _parse_day(part, reading)
        except Unreadable as error:
            if len(separators) > 1 and "ambiguous" not in str(error):
                yield from _parse_days(part, reading, separators[1:])
            else:
                raise Unreadable(f'holds "{part[:40]}", which {error}') from None


def _weekdays(value: Any) -> Weekdays:
    return parse_weekdays(", ".join(map(str, value)) if isinstance(value, list) else str(value))


def _clock(value: Any) -> Clock:
    if isinstance(value, timedelta):
        value = f"{value // timedelta(hours=1)}:{(datetime.min + value % timedelta(hours=1)):%M:%S}"
    return parse_clock(str(value))


def _day(value: Any, info: ValidationInfo) -> date:
    return _parse_day(str(value), reading_of(info))


def _days(value: Any, info: ValidationInfo) -> frozenset[date]:
    text = "|".join(map(str, value)) if isinstance(value, list) else str(value)
    return frozenset(_parse_days(text, reading_of(info), (r"[|;\n]", ",", r"\s")))


def _written_as(*types: str) -> WithJsonSchema:
    return WithJsonSchema({"type": ["string", "number", *types]})


DaysOfWeek = Annotated[Weekdays, PlainValidator(_weekdays), _written_as("array")]
ClockTime = Annotated[Clock, PlainValidator(_clock), IsClock(), _written_as()]
Day = Annotated[date, PlainValidator(_day), _written_as()]
Days = Annotated[frozenset[date], PlainValidator(_days), _written_as("array")]
