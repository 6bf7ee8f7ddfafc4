"""The records of one XLSX sheet, with each cell as the text that a clean CSV would hold."""

import io
from collections.abc import Iterator, Set
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from python_calamine import CalamineWorkbook

from graphops.errors import InputError, Problem
from graphops.io.files.cells import HEADER_SEARCH_ROWS, Stored, find_header
from graphops.io.files.delimited import Block, Record, in_blocks
from graphops.io.files.encoding import Guess
from graphops.io.files.limits import SHEET_TEXT, TOO_MUCH_TEXT, refuse
from graphops.io.files.workbook_survey import survey_sheet

# A time past 24:00 in a cell formatted as a time of day comes back as a date in the first days of 1900,
# or of 1904 in a workbook from an old Mac.
_DAY_ZERO = datetime(1899, 12, 31)
_MAC_DAY_ZERO = datetime(1904, 1, 1)
_SEARCHED_SHEETS = 10


def open_sheet(
    data: bytes, file: str, sheet: str | None, known: Set[str], guesses: list[Guess]
) -> "Worksheet":
    """Open the named `sheet`; with no name, the first that has the `known` columns, past any cover sheet.

    `guesses` is told of formulas that were not calculated, and of another sheet that would do as well.
    """
    best = Worksheet(data, file, sheet, known)
    for name in best.sheets[1:_SEARCHED_SHEETS] if sheet is None else ():
        if best.named < min(2, len(known)):
            best = max(best, Worksheet(data, file, name, known), key=lambda each: each.named)
            continue
        with suppress(InputError):  # a sheet that is not needed may be beyond the limits
            if Worksheet(data, file, name, known).named >= best.named > 1:
                message = (
                    f'sheet "{best.name}" is read, and "{name}" is ignored though it has such columns too; '
                    f"to say which is meant, end the path with #{best.name}"
                )
                guesses.append(Guess(Problem(message, file), strict_from=3))
                break
    if best.uncalculated:
        message = (
            "the formulas were not calculated when the workbook was saved, so their values are missing "
            "or may be out of date; open it in a spreadsheet, and save it again"
        )
        guesses.append(Guess(Problem(message, file, best.uncalculated), strict_from=3))
    return best


class Worksheet:
    """One sheet of a workbook, as records."""

    def __init__(self, data: bytes, file: str, sheet: str | None, known: Set[str]) -> None:
        self._file = file
        self._survey = survey_sheet(data, file, sheet)
        self.name, self.sheets = self._survey.name, self._survey.sheets
        self.uncalculated = self._survey.uncalculated
        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self._sheet = book.get_sheet_by_name(self._survey.name)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in the library is not an Exception.
            raise refuse(f"is not a readable XLSX workbook ({error})", file) from None
        top = (cells for _, cells in islice(self._rows(), HEADER_SEARCH_ROWS))
        (self.named, _), self._above = find_header(top, known)

    def records(self) -> Iterator[Record]:
        """The header, then every row below it."""
        return islice(self._rows(), self._above, None)

    def blocks(self, size: int) -> Iterator[Block]:
        """The rows below the header, `size` at a time."""
        return in_blocks(self.records(), size)

    def units(self) -> dict[int, dict[int, str]]:
        """By column of the records, and by line: the unit that a cell shows after its number."""
        _, first_column = self._sheet.start or (0, 0)
        return {column - first_column: units for column, units in self._survey.units.items()}

    def _rows(self) -> Iterator[Record]:
        if self._sheet.start is None:
            return
        first_row, first_column = self._sheet.start
        merged = self._sheet.merged_cell_ranges or ()
        ends = {
            (top + 1, left - first_column): bottom + 1 for (top, left), (bottom, _) in merged if bottom > top
        }
        carried: dict[int, tuple[str, int]] = {}
        copied = 0
        for line, values in enumerate(self._sheet.iter_rows(), 1):
            if line <= first_row:
                continue
            cells = [value if type(value) is str else _text(value) for value in values]
            for column, display in self._survey.shown.get(line, ()):
                if (at := column - first_column) >= 0:
                    cells += [""] * (at + 1 - len(cells))
                    cells[at] = display(cells[at])
            # A cell merged down over several rows is the value of each.
            for at, cell in enumerate(cells if ends else ()):
                if (line, at) in ends:
                    carried[at] = cell, ends[line, at]
                elif at in carried and line <= carried[at][1]:
                    cells[at] = carried[at][0]
                    if (copied := copied + len(cells[at])) > SHEET_TEXT:
                        raise refuse(TOO_MUCH_TEXT, self._file)
            yield line, cells


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | float):
        return str(int(value)) if abs(value) < 1e16 and value == int(value) else Stored(repr(value))
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    elif isinstance(value, date) and not isinstance(value, datetime):
        if value.year > _MAC_DAY_ZERO.year:
            return value.isoformat()
        value = datetime.combine(value, time())
    if isinstance(value, datetime):
        if value.year > _MAC_DAY_ZERO.year:
            return (value + timedelta(microseconds=500)).isoformat(" ", "milliseconds").removesuffix(".000")
        value -= _MAC_DAY_ZERO if value >= _MAC_DAY_ZERO else _DAY_ZERO
    return _clock(value) if isinstance(value, timedelta) else str(value)


def _clock(span: timedelta) -> str:
    minutes, milliseconds = divmod(round(abs(span).total_seconds() * 1000), 60_000)
    seconds = f":{milliseconds / 1000:06.3f}".removesuffix(".000") if milliseconds else ""
    return f"{'-' if span < timedelta() else ''}{minutes // 60:02}:{minutes % 60:02}{seconds}"
