"""Times typed as bare numbers that do not count `time_unit`: `8.30`, `0830`, `0.354167` or `46092.35`.

Each way of reading them gets a score from the evidence. At LIKELY they are read that way, at POSSIBLE they
stay plain numbers, and in both cases the user is told. The `times` setting overrules the score.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import filterfalse
from typing import Any

from graphops.io.files.cells import Stored
from graphops.schema.notation import COMPACT_DATE, DAY, SECONDS, Reading, clock_text
from graphops.schema.source import Fault
from graphops.schema.values import TimeStyle

IMPOSSIBLE, POSSIBLE, LIKELY, CERTAIN = -9, 1, 2, 3

_NUMBER = re.compile(r"(?=.*[1-9])\d{1,12}(?:[.,]\d{1,20})?", re.ASCII)
_LONG_NUMBER = re.compile(r"(?!9+$|\d0+$)\d{6,20}", re.ASCII)
"""But not the 999999 or 1000000 that stands for never."""
_DOTTED = re.compile(r"(\d{1,2})[.,]([0-5]\d?)0*")
_DIGITS = re.compile(r"(\d{1,2})([0-5]\d)([0-5]\d)?")
_PADDED = re.compile(r"0\d(?:[.,]\d\d|\d\d|\d{4})")
_HOUR_SIGN = re.compile(r"(?:\d\d?[.,](?!25|50|00)[0-5]\d|(?:0\d|1\d|2[0-3])[0-5]\d) ?(?:h|hrs?)", re.I)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SERIAL_ZERO = datetime(1899, 12, 30)
_SERIALS = range(32874, 73051)
"""The date numbers of 1990 to 2099."""
_SAMPLE = 2000
_NAMES = {"clock": "a clock time", "days": "a spreadsheet's count of days"}


@dataclass(frozen=True)
class TimeEvidence:
    """What is known, beside the numbers themselves, of how they are meant."""

    reading: Reading
    horizon: float = 0.0
    """In seconds; 0 where the kind has none."""
    setting: TimeStyle | None = None
    style: TimeStyle | None = None
    """How the numbers read before these were meant."""
    workbook: bool = False
    """A workbook keeps no trailing zero, so its 8.3 may have been typed as 8.30."""
    duration: bool = False


def is_number(cell: object) -> bool:
    """Whether a cell is a bare number above zero."""
    return isinstance(cell, str) and bool(_NUMBER.fullmatch(cell))


def reread_points(
    columns: dict[str, list[Any]], names: Sequence[str], evidence: TimeEvidence
) -> tuple[TimeStyle | None, list[Fault]]:
    """Rewrite the columns `names`, of points in time. Returns how their numbers were meant, and faults."""
    style, faults = _reread(columns, names, evidence)
    if style == "numbers" and not faults and len(names) > 1:
        for name in names:
            faults += _reread(columns, [name], replace(evidence, style="numbers"))[1]
    return style, faults


def reread_duration(columns: dict[str, list[Any]], name: str, evidence: TimeEvidence) -> list[Fault]:
    """Rewrite one column of durations. Most are plain even beside clock times, so it takes more evidence."""
    return _reread(columns, [name], replace(evidence, duration=True))[1]


def reread_value(text: str, evidence: TimeEvidence) -> tuple[str, str | None]:
    """Rewrite the time in one key or flag, and say what to tell the user. `times` is for tables only."""
    if COMPACT_DATE.fullmatch(text) and _is_far(text, evidence):
        return text, _far_number(text, evidence)
    if not is_number(text) or isinstance(text, Stored) or evidence.setting == "numbers":
        return text, None
    style, score = _likeliest([text], [text], evidence)
    if score < POSSIBLE:
        return text, None
    other, plain = _rewritten([text], style)[text], _with_unit(text, evidence)
    if score >= LIKELY:
        return other, f'"{text}" is read as {_NAMES[style]}; write {other} to confirm that, or else {plain}'
    return text, f'"{text}" is read as {plain}, but may be {_NAMES[style]}; write {plain} or {other}'


def doubt_of_horizon(text: str, reading: Reading) -> str | None:
    """Warn of a horizon that looks like a clock time. Other times are judged by it, so it is not reread."""
    if reading.time_unit == "h" or not re.fullmatch(r"\d\d?[.,][03]0|23[.,]59", text):
        return None
    plain = _with_unit(text, TimeEvidence(reading))
    return f'"{text}" is read as {plain}, but may be a clock time; write {plain} or {text[:-3]}:{text[-2:]}'


def far_from_horizon(times: Sequence[float], evidence: TimeEvidence) -> bool:
    """Whether all these times lie where a wrong unit or date would put them."""
    unit, horizon = SECONDS[evidence.reading.time_unit], evidence.horizon
    if not times or not horizon or evidence.setting == "numbers":
        return False
    return min(times) * unit > min(10 * horizon, horizon + 7 * DAY) or max(times) * unit < -7 * DAY


def serial_date(text: str) -> datetime | None:
    """The moment that a spreadsheet's date number stands for."""
    if not is_number(text) or int(_value(text)) not in _SERIALS:
        return None
    return _SERIAL_ZERO + timedelta(seconds=_days_as_seconds(text))


def _reread(
    columns: dict[str, list[Any]], names: Sequence[str], evidence: TimeEvidence
) -> tuple[TimeStyle | None, list[Fault]]:
    cells = _distinct_text([columns[name] for name in names])
    numbers = list(filter(_NUMBER.fullmatch, cells))
    if evidence.setting == "numbers":
        return ("numbers" if numbers else None), []
    faults = _with_hour_sign(columns, names, cells, evidence)
    if not numbers:
        return None, faults + _dates_as_numbers(columns, names, cells, evidence)
    style: TimeStyle
    if evidence.setting and not evidence.duration:
        style, score = evidence.setting, CERTAIN
    else:
        style, score = _likeliest(numbers, cells, evidence)
    if score < POSSIBLE:
        return "numbers", faults + _dates_as_numbers(columns, names, cells, evidence)
    rewritten = _rewritten(numbers, style)
    if score >= LIKELY:
        for cell in [cell for cell in numbers if cell not in rewritten][:20]:
            message = f'"{cell}" is not a clock time, though `times: clock` is set'
            faults.append(Fault(_first_place(columns, names, cell), message))
    if rewritten and (style != evidence.setting or score < LIKELY):
        cell = next((cell for cell in rewritten if _PADDED.fullmatch(cell)), next(iter(rewritten)))
        message = _explanation(cell, rewritten[cell], style, score, evidence)
        faults.append(Fault(_first_place(columns, names, cell), message, warning=True))
    if score < LIKELY:
        return None, faults
    for name in names:
        columns[name] = [rewritten.get(old, old) if isinstance(old, str) else old for old in columns[name]]
    return style, faults


def _is_far(number: str, evidence: TimeEvidence) -> bool:
    return not evidence.duration and far_from_horizon([float(number)], evidence)


def _dates_as_numbers(
    columns: Mapping[str, list[Any]], names: Sequence[str], cells: Iterable[str], evidence: TimeEvidence
) -> list[Fault]:
    """Warn of the like of `202603111800`, which as a deadline would bind nothing."""
    cell = next((cell for cell in filter(_LONG_NUMBER.fullmatch, cells) if _is_far(cell, evidence)), None)
    if cell is None:
        return []
    message = f"{_far_number(cell, evidence)}, and if not, set `times: numbers`"
    # A stored table that holds a whole date in this form was misread.
    strict_from = 2 if COMPACT_DATE.fullmatch(cell) else 3
    return [Fault(_first_place(columns, names, cell), message, warning=True, strict_from=strict_from)]


def _far_number(cell: str, evidence: TimeEvidence) -> str:
    return (
        f'"{cell}" is read as {cell}{evidence.reading.time_unit}, far beyond the horizon; '
        "if it is a date, write the like of 2026-03-11 18:00"
    )


def _distinct_text(columns: Sequence[list[Any]]) -> Collection[str]:
    distinct: dict[Any, None] = {}
    for column in columns:
        try:
            distinct |= dict.fromkeys(column)
        except TypeError:  # an inline cell that holds a list
            return ()
    return [cell for cell in distinct if cell and isinstance(cell, str)]


def _first_place(columns: Mapping[str, list[Any]], names: Sequence[str], cell: str) -> tuple[int, str]:
    return min((columns[name].index(cell), name) for name in names if cell in columns[name])


def _explanation(cell: str, other: str, style: TimeStyle, score: int, evidence: TimeEvidence) -> str:
    plain = _with_unit(cell, evidence)
    if score >= LIKELY:
        return (
            f'"{cell}" is read as {_NAMES[style]}, {other}, and likewise the others; '
            f"set `times: {style}` to confirm that, or `times: numbers` if it is {plain}"
        )
    remedy = f"write {other}" if style == evidence.setting else f"set `times: {style}`"
    return (
        f'"{cell}" is read as {plain}, but may be {_NAMES[style]}, {other}; '
        f"if so, {remedy}, and if not, set `times: numbers`"
    )


def _with_unit(cell: str, evidence: TimeEvidence) -> str:
    return f"{_value(cell):.10g}{evidence.reading.time_unit}"


def _with_hour_sign(
    columns: Mapping[str, list[Any]], names: Sequence[str], cells: Iterable[str], evidence: TimeEvidence
) -> list[Fault]:
    """Warn of the like of `8.30h`, which is how some write half past eight."""
    cell = next(filter(_HOUR_SIGN.fullmatch, filterfalse(str.isdigit, cells)), None)
    if cell is None or evidence.duration:
        return []
    message = f'"{cell}" is read as a number of hours; write a clock time as H:MM, or set `times: numbers`'
    return [Fault(_first_place(columns, names, cell), message, warning=True)]


def _likeliest(
    numbers: Sequence[str], cells: Collection[str], evidence: TimeEvidence
) -> tuple[TimeStyle, int]:
    marked = [cell for cell in numbers if not cell.isdigit()]
    if marked and all(map(_THOUSANDS.fullmatch, marked)):
        return "numbers", IMPOSSIBLE
    clock, days = _clock_score(numbers, cells, evidence), _days_score(numbers, evidence)
    return ("clock", clock) if clock > days else ("days", days)


def _leaning(style: TimeStyle, evidence: TimeEvidence) -> int:
    """What to add to a style's score. People keep to one notation, and fractions of an hour are common."""
    if style in (evidence.style, evidence.setting):
        return 1
    signs_of_plain_numbers = evidence.style == "numbers", evidence.reading.time_unit == "h", evidence.duration
    return -sum(signs_of_plain_numbers)


def _fit(seconds: Collection[float], evidence: TimeEvidence) -> int:
    """What to add to a score for how well these times would suit the horizon."""
    if max(seconds) <= 1.5 * evidence.horizon:
        return 0
    a_longer_timetable = min(seconds) < evidence.horizon and max(seconds) < evidence.horizon + DAY
    return -1 if a_longer_timetable and evidence.horizon >= DAY / 6 else IMPOSSIBLE


def _clock_score(numbers: Sequence[str], cells: Collection[str], evidence: TimeEvidence) -> int:
    # A long column of plain numbers is told by a sample.
    sample = numbers[:: len(numbers) // _SAMPLE + 1]
    if len(sample) < len(numbers) and 2 * len(_clock_seconds(sample)) < len(sample):
        return IMPOSSIBLE
    clocks = _clock_seconds(numbers)
    if len(clocks) < 0.75 * len(numbers):
        return IMPOSSIBLE
    fit, leaning = _fit(clocks.values(), evidence), _leaning("clock", evidence)
    fractions = [_fraction(cell) for cell in clocks if not cell.isdigit()]
    quarters = {fraction.rstrip("0") for fraction in fractions} <= {"", "25", "5"}
    if any(map(_PADDED.fullmatch, clocks)):
        in_hours = bool(fractions) and quarters and evidence.reading.time_unit == "h"
        score = POSSIBLE if fit == IMPOSSIBLE or in_hours else CERTAIN
    elif fractions:
        two_places = evidence.workbook or all(len(fraction) == 2 for fraction in fractions)
        on_the_hour = two_places and not any(map(int, fractions)) and not evidence.duration
        early = max(clocks.values()) < DAY / 6 and not evidence.duration
        like_decimals = quarters and not on_the_hour
        score = POSSIBLE + int(two_places) - int(like_decimals) - int(early) + fit + leaning
    elif any(len(cell) > 2 for cell in clocks) and not evidence.duration:
        score = min(POSSIBLE, _digits_score(numbers, evidence) + fit + leaning)
    else:
        return IMPOSSIBLE
    colons = sum(":" in cell for cell in cells)
    if score == 0 and colons >= max(4, 0.75 * len(cells)) and not evidence.duration:
        return POSSIBLE
    return score if len(clocks) == len(numbers) else min(score, POSSIBLE)


def _digits_score(numbers: Sequence[str], evidence: TimeEvidence) -> int:
    """Score `830` as 08:30. Only a lack of 60 to 99, or the horizon, speaks against plain minutes."""
    values = list(map(int, numbers))
    if any(value % 100 >= 60 for value in values):
        return IMPOSSIBLE
    telling = {value for value in values if value > 100 and value % 50}
    beyond = sum(value * SECONDS[evidence.reading.time_unit] > evidence.horizon for value in values)
    spread = len(telling) >= 8 and len({value // 100 for value in telling}) > 2
    return int(spread or (evidence.horizon >= DAY / 2 and 3 * beyond >= len(values)))


def _days_score(numbers: Sequence[str], evidence: TimeEvidence) -> int:
    values = list(map(_value, numbers))
    first, last = min(values), max(values)
    if int(first) in _SERIALS and int(last) in _SERIALS and not evidence.duration:
        return _date_score(first, last, any(len(_fraction(cell)) > 2 for cell in numbers), evidence)
    if (fit := _fit([first * DAY, last * DAY], evidence)) == IMPOSSIBLE or all(map(float.is_integer, values)):
        return IMPOSSIBLE
    many_places = any(len(_fraction(cell)) > 2 for cell in numbers)
    return POSSIBLE + int(many_places) + fit + _leaning("days", evidence)


def _date_score(first: float, last: float, many_places: bool, evidence: TimeEvidence) -> int:
    """Score 46092 as a date. It may also be a time in a long horizon, or "never" in a short one."""
    start = evidence.reading.start
    day = (start.replace(tzinfo=None) - _SERIAL_ZERO).days if start else 0
    around_the_horizon = first <= day + 2 + evidence.horizon / DAY and last >= day - 2
    if first * SECONDS[evidence.reading.time_unit] > evidence.horizon:
        return CERTAIN if around_the_horizon or many_places else POSSIBLE - int(evidence.style == "numbers")
    within_days = last - first <= 4 + evidence.horizon / DAY
    return sum((around_the_horizon, many_places)) if within_days else IMPOSSIBLE


def _rewritten(numbers: Sequence[str], style: TimeStyle) -> dict[str, str]:
    """Each number that this style can read, in a notation that leaves no doubt."""
    if style == "clock":
        return {cell: clock_text(seconds) for cell, seconds in _clock_seconds(numbers).items()}
    return {
        cell: str(date) if (date := serial_date(cell)) else clock_text(_days_as_seconds(cell))
        for cell in numbers
    }


def _clock_seconds(numbers: Sequence[str]) -> dict[str, int]:
    # Beside 830, a lone 45 is 00:45 without its zeros; beside 8.30, a lone 9 is 9.00.
    lone_is_minutes = all(map(str.isdigit, numbers)) and any(len(cell) > 2 for cell in numbers)
    seconds = {}
    for cell in numbers:
        if dotted := _DOTTED.fullmatch(cell):
            seconds[cell] = int(dotted[1]) * 3600 + int(dotted[2].ljust(2, "0")) * 60
        elif digits := _DIGITS.fullmatch(cell.zfill(3) if lone_is_minutes else cell):
            seconds[cell] = int(digits[1]) * 3600 + int(digits[2]) * 60 + int(digits[3] or 0)
        elif len(cell) <= 2 and not lone_is_minutes:
            seconds[cell] = int(cell) * 3600
    return seconds


def _days_as_seconds(cell: str) -> int:
    """Convert days to seconds, or to a whole minute if rounding explains the rest: 0.3333 is 08:00."""
    seconds, places = _value(cell) * DAY, len(_fraction(cell))
    minute = 60 * round(seconds / 60)
    return minute if places > 2 and abs(seconds - minute) <= DAY / 2 / 10**places else round(seconds)


def _value(cell: str) -> float:
    return float(cell.replace(",", "."))


def _fraction(cell: str) -> str:
    return cell.replace(",", ".").partition(".")[2]
