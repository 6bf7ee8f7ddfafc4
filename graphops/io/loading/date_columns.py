"""Joins the columns of a table that keeps the date in one and the time of day in another."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from itertools import count
from typing import Any

from graphops.errors import SHOWN_PROBLEMS
from graphops.io.files.cells import column_key
from graphops.io.loading.rows import Cells
from graphops.io.loading.time_numbers import TimeEvidence, is_number, serial_date
from graphops.schema.messages import show
from graphops.schema.notation import (
    DAY,
    SECONDS,
    Reading,
    Unreadable,
    clock_seconds,
    parse_moment,
    parse_time,
)
from graphops.schema.source import Fault

_DATE_WORD = re.compile("datum|dátum|date|data|дата|день|fecha|tarih|jour|dzień|day|tag|日期|日付")
_OF_THE_ROW = re.compile("|service|operating|operation|run|travel|traffic|week|verkehrs|betriebs|wochen")
_OPENED_BY = {"arrive": "depart", "end": "start"}
_END_OF_SERVICE_DAY = 28 * 3600
"""Timetables count the small hours to the day before."""

_Days = Mapping[str, datetime | Unreadable]


def may_belong_to_a_time(header: str, sample: Iterable[Any]) -> bool:
    """Whether a column that the table does not know may hold dates, or times of day."""
    first = str(next(filter(None, sample), ""))
    named = _qualifier(header) is not None or _is_time_header(header)
    return named or _is_date(first) or clock_seconds(first) is not None


def join_given_dates(cells: Cells, evidence: TimeEvidence) -> list[Fault]:
    """Join the columns that the instance pairs as [Date, Time]."""
    days = _days({cell for column in cells.dates.values() for cell in column}, evidence.reading)
    return _join(cells, cells.dates, days, evidence)


def join_found_dates(cells: Cells, points: Sequence[str], evidence: TimeEvidence) -> list[Fault]:
    """Join a column that plainly holds the dates of the time columns `points`, and warn of one that may."""
    faults = list(_times_left_out(cells, points))
    dates: dict[str, list[str]] = {}
    days: dict[str, datetime] = {}
    for header in sorted(cells.spare, key=lambda header: not _own_columns(header, points)):
        column = list(map(str, cells.spare[header]))
        distinct = set(column) - {""}
        whole_row = (qualifier := _qualifier(header)) is not None and _OF_THE_ROW.fullmatch(qualifier)
        named = _own_columns(header, points) or (points if whole_row else [])
        names = [name for name in named or points if name not in dates]
        if not names or not distinct or not (named or all(map(_is_date, distinct))):
            continue
        found, times = _days_in_horizon(distinct, evidence), list(map(str, cells.columns[names[0]]))
        seconds = {time: _seconds(time, evidence) for time in set(times)}
        if not _adds_a_day(set(zip(column, map(seconds.get, times), strict=True)), found, evidence):
            cells.explained.update([header] if named else [])
            continue
        pair = ", ".join(f"{name}: [{header}, {name}]" for name in names)
        setting = f"give the table `columns: {{{pair}}}`, or else `ignore: [{header}]`"
        if named and _reach_the_start(found, evidence) and all(map(_is_time_of_day, seconds)):
            dates |= dict.fromkeys(names, column)
            days |= found
            del cells.unknown[header]
            message = f"is read as the date of {' and '.join(names)}; to confirm that, {setting}"
        elif named or qualifier in cells.columns or len(found) > 1:
            start = "" if evidence.reading.start else "set `start` and "
            message = f"is ignored, so times count from the start of the horizon; to use it, {start}{setting}"
        else:
            continue
        cells.explained.add(header)
        faults.append(Fault((), f"column {show(header)} {message}", warning=True))
    return faults + _join(cells, dates, days, evidence)


def _times_left_out(cells: Cells, points: Sequence[str]) -> Iterator[Fault]:
    """Warn of a time column that holds dates alone, while an ignored one holds times of day."""
    clocks = [
        header
        for header, column in cells.spare.items()
        if clock_seconds(str(next(filter(None, column), ""))) is not None or _is_time_header(header)
    ]
    for name in points if clocks else ():
        distinct = set(map(str, cells.columns[name])) - {""}
        if distinct and all(":" not in cell.removesuffix("00:00:00") and _is_date(cell) for cell in distinct):
            header = next((each for each in clocks if name in column_key(each)), clocks[0])
            message = (
                f"{name} holds dates, read as midnight, and column {show(header)} is ignored; to join them, "
                f"give the table `columns: {{{name}: [{name}, {header}]}}`, or else `ignore: [{header}]`"
            )
            cells.explained.add(header)
            yield Fault((), message, warning=True)


def _qualifier(header: str) -> str | None:
    """What `Ready date` says beside the word for a date."""
    qualifier, found = _DATE_WORD.subn("", column_key(header), count=1)
    return qualifier if found else None


def _is_time_header(header: str) -> bool:
    return column_key(header).endswith(("time", "zeit", "время", "heure", "hora"))


def _own_columns(header: str, points: Sequence[str]) -> list[str]:
    """The time columns that a column of dates is named after: `Departure date` belongs to `depart`."""
    stem = (_qualifier(header) or "").removeprefix("of")[:5]
    return [name for name in points if len(stem) > 2 and column_key(name).startswith(stem)]


def _seconds(time: str, evidence: TimeEvidence) -> float | None:
    """A time in seconds from the start; None for a cell that is empty, or holds a date of its own."""
    with suppress(Unreadable):
        return parse_time(time, replace(evidence.reading), point=False) * SECONDS[evidence.reading.time_unit]
    return None


def _is_time_of_day(time: str) -> bool:
    seconds = clock_seconds(time)
    return (time in ("", "0") or _is_date(time)) if seconds is None else seconds < _END_OF_SERVICE_DAY


def _adds_a_day(
    rows: Collection[tuple[str, float | None]], days: Mapping[str, datetime], evidence: TimeEvidence
) -> bool:
    """Whether these dates may say something that the times beside them, counted from the start, do not."""
    timed = [(date, seconds) for date, seconds in rows if date and seconds is not None]
    start = evidence.reading.start
    if start is None or not days:
        dates = {date for date, _ in timed}
        first_day = {date for date, seconds in timed if seconds < DAY}
        all_on_first_day = bool(dates) and dates == first_day
        return len(first_day) > 1 or (all_on_first_day and (evidence.horizon > DAY or bool(start)))
    start = start.replace(tzinfo=None)
    after_midnight = (start - _midnight(start)).total_seconds()
    offsets = [((days[date] - _midnight(start)).days, seconds) for date, seconds in timed]
    # Hours may pass 24 under the first date, or under the date that they reach.
    return bool(after_midnight and timed) or any(day not in (0, seconds // DAY) for day, seconds in offsets)


def _reach_the_start(days: Mapping[str, datetime], evidence: TimeEvidence) -> bool:
    """Whether any date reaches the horizon. If none does they are of something else, such as the order."""
    start = evidence.reading.start
    if start is None or not days:
        return False
    latest = max(days.values())
    return latest > start.replace(tzinfo=None) or latest == _midnight(start) < start.replace(tzinfo=None)


def _midnight(moment: datetime) -> datetime:
    return datetime(moment.year, moment.month, moment.day)


def _is_date(cell: str) -> bool:
    return isinstance(_day(cell, Reading(date_order="dmy")), datetime)


def _day(cell: str, reading: Reading) -> datetime | Unreadable:
    if re.fullmatch(r"20\d{6}", cell):
        cell = f"{cell[:4]}-{cell[4:6]}-{cell[6:]}"
    try:
        return _midnight(serial_date(cell) or parse_moment(cell, reading))
    except Unreadable as error:
        return error


def _days(cells: set[str], settings: Reading) -> _Days:
    reading = replace(settings, shown=set())
    days = {cell: _day(cell, reading) for cell in cells}
    if len(reading.shown) != 1:
        return days
    reading.date_order = reading.shown.pop()
    return {cell: _day(cell, reading) for cell in cells}


def _days_in_horizon(cells: set[str], evidence: TimeEvidence) -> dict[str, datetime]:
    """The cells as dates, if just one order of day and month reads all and puts some in the horizon."""
    if (start := evidence.reading.start) is None:
        return {}
    readings = []
    for order in [evidence.reading.date_order] if evidence.reading.date_order else ["dmy", "mdy"]:
        read = _days(cells, replace(evidence.reading, date_order=order))
        days = {cell: day for cell, day in read.items() if isinstance(day, datetime)}
        offsets = ((day - start.replace(tzinfo=None)).total_seconds() for day in days.values())
        if len(days) == len(cells) and any(-DAY < offset < evidence.horizon for offset in offsets):
            readings.append(days)
    return readings[0] if readings and readings[0] == readings[-1] else {}


def _join(cells: Cells, given: Mapping[str, list[str]], days: _Days, evidence: TimeEvidence) -> list[Fault]:
    @cache
    def joined(date: str, time: str, began: str) -> str | Unreadable:
        try:
            return _joined(date, days, time, began, evidence)
        except Unreadable as error:
            return error

    # An end with no date of its own has that of its beginning, or the next if it is earlier in the day.
    times = dict(cells.columns)
    inherited = {end: given[start] for end, start in _OPENED_BY.items() if start in given and end in times}
    dates = inherited | dict(given)
    faults: list[Fault] = []
    for name, column in dates.items():
        opener = _OPENED_BY.get(name, "")
        opening = times[opener] if dates.get(opener) == column else [""] * cells.count
        shared = sum(other == column for other in dates.values()) > 1
        cells.columns[name] = list(times[name])
        for row, date, time, began in zip(count(), column, map(str, times[name]), map(str, opening)):
            moment = joined(date, time or ("" if shared or not date else "0:00"), began)
            if isinstance(moment, str):
                cells.columns[name][row] = moment
            elif len(faults) <= SHOWN_PROBLEMS:
                faults.append(Fault((row, name), str(moment)))
    return faults


def _joined(date: str, days: _Days, time: str, began: str, evidence: TimeEvidence) -> str:
    if not time:
        return ""
    if date and isinstance(error := days[date], Unreadable):
        raise Unreadable(f"{show(date)} {error}")
    if (seconds := _time_of_day(time, evidence)) is None:
        return time
    if not isinstance(day := days.get(date), datetime):
        raise Unreadable(f"{show(time)} has no date in its row")
    try:
        next_day = bool(began) and seconds < (_time_of_day(began, evidence) or 0)
        return str(day + timedelta(days=next_day, seconds=seconds))
    except OverflowError:
        raise Unreadable(f"{show(time)} is beyond the calendar") from None


def _time_of_day(time: str, evidence: TimeEvidence) -> float | None:
    """A time of day in seconds; None if the cell holds its date too."""
    if (seconds := 0.0 if re.fullmatch("0+([.,]0+)?", time) else clock_seconds(time)) is not None:
        return seconds
    if is_number(time) and evidence.setting == "numbers":
        return float(time.replace(",", ".")) * SECONDS[evidence.reading.time_unit]
    if is_number(time):
        remedy = "set `times: clock`, `times: days` or `times: numbers`"
        raise Unreadable(f"{show(time)} may be one of several times of day; {remedy}")
    if not _is_date(time):
        raise Unreadable(f"{show(time)} is not a time of day; expected the like of 06:30")
    return None
