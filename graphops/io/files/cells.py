"""The text of a table's cells, as spreadsheets need and save it, and the row that names the columns."""

import re
from collections.abc import Iterable, Set

from graphops.io.files.limits import TABLE_COLUMNS

_BLANKS = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')
_NOT_NAME = re.compile(r"[\W_]+")
HEADER_SEARCH_ROWS = 50


class Stored(str):
    """A number that its file stores as one, so that its dot is surely a decimal point."""

    __slots__ = ()


def escape_cell(text: str) -> str:
    """Disguise text that a spreadsheet would run as a formula. `clean_cell` gives the original back."""
    return f"'{text}" if _FORMULA.match(text) else text


def clean_cell(cell: str) -> str:
    """Strip a cell of its padding, and of the disguises that keep it plain text in a spreadsheet."""
    text = cell.strip(_BLANKS)
    if len(text) == len(cell):
        text = cell  # `strip` would make a plain string of a `Stored`
    if text[:1] == "'" and _FORMULA.match(text):
        return text[1:]
    if text[:1] == "=" and (quoted := _QUOTED_FORMULA.fullmatch(text)):
        return quoted[1]
    return text


def may_need_cleaning(text: str) -> bool:
    """Whether `clean_cell` could change any part of this text; a quick test for many cells at once."""
    return any(sign in text for sign in f"'={_BLANKS}")


def column_key(name: str) -> str:
    """Reduce a column's name to what `Max Wait`, `max-wait`, `maxWait` and `max_wait` have in common."""
    return _NOT_NAME.sub("", name.casefold())


def find_header(rows: Iterable[list[str]], known: Set[str]) -> tuple[tuple[int, int], int]:
    """Find the header: the row that names most `known` column keys, else the first about as full as any.

    Returns how good a header it makes (names known, cells filled), to compare separators by, and its index.
    """
    named, filled = [], []
    for row in rows:
        cells = [cell for cell in row[:TABLE_COLUMNS] if cell.strip()]
        named.append(len(known & {column_key(cell[:200]) for cell in cells}))
        filled.append(len(cells))
    if not any(filled):
        return (0, 0), 0
    if most := max(named):
        # A title such as "Cargo" can name as many columns as a misspelt header, but fills fewer cells.
        rivals = [index for index, count in enumerate(named) if count == most]
        index = next((index for index in rivals if filled[index] > 1), rivals[0])
        # One name below several rows just as full is a value that happens to be a column's name.
        if most > 1 or sum(count >= filled[index] > 1 for count in filled[:index]) < 3:
            return (most, filled[index]), index
    index = next(index for index, count in enumerate(filled) if 2 * count > max(filled))
    return (0, filled[index]), index
