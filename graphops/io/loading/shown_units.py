"""Numbers that a workbook shows with a unit, such as `2 h`, though its cell holds only the 2."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from graphops.io.loading.fields import Key
from graphops.io.loading.rows import Cells
from graphops.schema.messages import show
from graphops.schema.notation import SECONDS, TIME_UNITS, clock_text
from graphops.schema.source import Fault

_OTHER_TIME_UNITS = {"std": 3600, "ч": 3600, "час": 3600, "мин": 60, "сек": 1, "sek": 1, "сут": 86400}
_FOREIGN_UNITS = {"km", "км", "mi", "ft", "yd", "mph", "m/s", "kg", "кг", "lb", "lbs"}
"""Lengths are metres, speeds km/h, and weights most often tonnes."""


def apply_shown_units(cells: Cells, keys: Mapping[str, Key], time_unit: str) -> Iterator[Fault]:
    """Rewrite the times as they are shown, and warn of any other unit that may matter."""
    for name, units in cells.units.items():
        key, column = keys[name], cells.columns[name]
        if key.is_point or key.is_duration:
            left = [row for row, unit in units.items() if not _rewrite(column, row, unit, key, time_unit)]
            remedy = "write the like of 2h, 15min or 08:30"
        elif key.is_numeric:
            first = next(iter(units.values()))
            left = [row for row, unit in units.items() if unit != first or unit.lower() in _FOREIGN_UNITS]
            remedy = "convert it if that is needed, and take the unit out of the cell's format"
        else:
            continue
        for row in left[:1]:
            message = (
                f"is shown as {show(f'{column[row]} {units[row]}')}, but read without the unit; {remedy}"
            )
            yield Fault((row, name), message, warning=True, strict_from=3)


def _rewrite(column: list[str], row: int, unit: str, key: Key, time_unit: str) -> bool:
    """Put a time in a notation that says what its cell shows. Returns whether that is beyond doubt."""
    seconds = (TIME_UNITS | _OTHER_TIME_UNITS).get(unit.lower().removesuffix("."))
    if seconds in (None, SECONDS[time_unit]):
        return seconds is not None
    with suppress(ValueError, OverflowError):
        number = float(column[row])
        # As a point in time, 8.30 h and 830 h are how some write half past eight.
        if not (key.is_point and seconds == SECONDS["h"] and (number >= 100 or not number.is_integer())):
            column[row] = clock_text(round(number * seconds))
            return True
    return False
