"""Tables that keep the date in one column and the time of day in another."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count
from typing import Any

from graphops.errors import SHOWN_PROBLEMS
from graphops.files.cells import column_key
from graphops.loading.cells import Cells
from graphops.loading.time_numbers import DAY, TimeEvidence, is_number, serial_date
from graphops.schema.messages import show
from graphops.schema.notation import SECONDS, Reading, Unreadable, clock_seconds, parse_moment, parse_number
from graphops.schema.source import Fault

_DATE_WORD = re.compile("datum|dátum|date|data|дата|день|fecha|tarih|jour|dzień|day|tag|日期|日付")
_OF_THE_WHOLE_ROW = {
    "",
    "service",
    "operating",
    "operation",
    "run",
    "travel",
    "traffic",
    "verkehrs",
    "betriebs",
}
_OPENED_BY = {"arrive": "depart", "end": "start"}


def may_hold_dates(header: str, sample: Iterable[Any]) -> bool:
    """Whether a column that the table does not know deserves a closer look."""
    first = next(filter(None, sample), "")
    return bool(_DATE_WORD.search(column_key(header))) or isinstance(
        _day(str(first), Reading(date_order="dmy")), datetime
    )


def join_given_dates(cells: Cells, evidence: TimeEvidence) -> list[Fault]:
    """Join the columns that the instance pairs as [Date, Time]."""
    days = _days({cell for column in cells.dates.values() for cell in column}, evidence.reading)
    return _join(cells, cells.dates, days, evidence)


def join_found_dates(cells: Cells, points: Sequence[str], evidence: TimeEvidence) -> list[Fault]:
    """Join a column that plainly holds the times' dates, and warn of one that may."""
    faults, dates, days = [], {}, {}
    for header, column in sorted(cells.spare.items(), key=lambda item: not _own_columns(item[0], points)):
        named = _own_columns(header, points) or (points if _is_of_whole_row(header) else [])
        names = [name for name in named or points if name not in dates]
        if not names or not _are_times_of_day([cells.columns[name] for name in names], evidence):
            continue
        column = list(map(str, column))
        found = _days_in_horizon(set(column) - {""}, evidence)
        start = evidence.reading.start and evidence.reading.start.replace(tzinfo=None)
        if set(found.values()) == {start} or not any(column):
            continue
        pair = f"`columns: {{{names[0]}: [{header}, {names[0]}]}}`"
        plain = any(is_number(cell) for name in names for cell in cells.columns[name])
        if (
            named
            and start
            and found
            and max(found.values()) > start - timedelta(start != _midnight(start))
            and not plain
        ):
            dates |= dict.fromkeys(names, column)
            days |= found
            message = f"column {show(header)} is read as the date of {' and '.join(names)}"
            message += f"; to confirm that, give the table {pair} and so on, or else `ignore: [{header}]`"
        elif (named or found) and len(set(column) - {""}) > 1:
            message = f"column {show(header)} is ignored, so all times fall on the first day; to use it, "
            message += f"{'' if start else 'set `start` and '}give the table {pair} and so on"
            message += f", or else `ignore: [{header}]`"
        else:
            continue
        faults.append(Fault((), message, warning=True))
    return faults + _join(cells, dates, days, evidence)


def _qualifier(header: str) -> str | None:
    """What `Ready date` says beside the word for a date."""
    qualifier, found = _DATE_WORD.subn("", column_key(header), count=1)
    return qualifier if found else None


def _is_of_whole_row(header: str) -> bool:
    return _qualifier(header) in _OF_THE_WHOLE_ROW


def _own_columns(header: str, points: Sequence[str]) -> list[str]:
    """`Departure date` belongs to `depart`, and to `arrive` unless that has one too."""
    stem = (_qualifier(header) or "").removeprefix("of")[:5]
    own = [name for name in points if len(stem) > 2 and column_key(name).startswith(stem)]
    return own


def _are_times_of_day(columns: Sequence[list[Any]], evidence: TimeEvidence) -> bool:
    """Not if the first column counts past 24:00 or holds dates: then a date beside it only repeats it."""
    unit = SECONDS[evidence.reading.time_unit]
    for cell in set(map(str, columns[0])) - {""}:
        seconds = clock_seconds(cell)
        with suppress(Unreadable):
            seconds = parse_number(cell) * unit if seconds is None else seconds
        if seconds is None or seconds >= DAY + DAY / 6:
            return False
    return True


def _midnight(moment: datetime) -> datetime:
    return datetime(moment.year, moment.month, moment.day)


def _day(cell: str, reading: Reading) -> datetime | Unreadable:
    if re.fullmatch(r"20\d{6}", cell):
        cell = f"{cell[:4]}-{cell[4:6]}-{cell[6:]}"
    try:
        return _midnight(serial_date(cell) or parse_moment(cell, reading))
    except Unreadable as error:
        return error


def _days(cells: set[str], settings: Reading) -> dict[str, datetime | Unreadable]:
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


def _join(
    cells: Cells,
    dates: Mapping[str, list[str]],
    days: Mapping[str, datetime | Unreadable],
    evidence: TimeEvidence,
) -> list[Fault]:
    faults: list[Fault] = []
    times = dict(cells.columns)
    for name, column in dates.items():
        # A run that ends earlier in the day than it began, under one date, ends on the next.
        opener = _OPENED_BY.get(name, "")
        opening = times[opener] if dates.get(opener) == column else [""] * cells.count
        shared = sum(other == column for other in dates.values()) > 1
        joined = cells.columns[name] = list(times[name])
        for row, date, time, began in zip(count(), column, map(str, times[name]), map(str, opening)):
            try:
                joined[row] = _joined(
                    date, days, time or ("" if shared or not date else "0:00"), began, evidence
                )
            except Unreadable as error:
                if len(faults) <= SHOWN_PROBLEMS:
                    faults.append(Fault((row, name), str(error)))
    return faults


def _joined(
    date: str, days: Mapping[str, datetime | Unreadable], time: str, began: str, evidence: TimeEvidence
) -> str:
    seconds = 0.0 if re.fullmatch("0+([.,]0+)?", time) else clock_seconds(time)
    if seconds is None and is_number(time):
        if evidence.setting != "numbers":
            remedy = "set `times: clock`, `times: days` or `times: numbers`"
            raise Unreadable(f"{show(time)} may be one of several times of day; {remedy}")
        seconds = float(time.replace(",", ".")) * SECONDS[evidence.reading.time_unit]
    if seconds is None:
        if time and not isinstance(_day(time, Reading(date_order="dmy")), datetime):
            raise Unreadable(f"{show(time)} is not a time of day; expected the like of 06:30")
        return time
    if not date:
        raise Unreadable(f"{show(time)} has no date in its row")
    if isinstance(day := days[date], Unreadable):
        raise Unreadable(f"{show(date)} {day}")
    try:
        return str(day + timedelta(seconds < (clock_seconds(began) or 0), seconds))
    except OverflowError:
        raise Unreadable(f"{show(time)} is beyond the calendar") from None
