"""The text of one cell or column name, to and from a spreadsheet."""

import re

_BLANKS = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')
_NOT_NAME = re.compile(r"[\W_]+")


class Stored(str):
    """A number that its file stores as one, so that its dot is surely a decimal point."""

    __slots__ = ()


def escape_cell(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `clean_cell` gives the original back."""
    return f"'{text}" if _FORMULA.match(text) else text


def clean_cell(cell: str) -> str:
    """A cell without its padding, or the disguises that keep it plain text in a spreadsheet."""
    text = cell.strip(_BLANKS)
    if len(text) == len(cell):
        text = cell
    if text[:1] == "'" and _FORMULA.match(text):
        return text[1:]
    if text[:1] == "=" and (quoted := _QUOTED_FORMULA.fullmatch(text)):
        return quoted[1]
    return text


def may_need_cleaning(text: str) -> bool:
    """False if `clean_cell` would change no part of this text."""
    return any(sign in text for sign in f"'={_BLANKS}")


def column_key(name: str) -> str:
    """What `Max Wait`, `max-wait`, `maxWait` and `max_wait` have in common."""
    return _NOT_NAME.sub("", name.casefold())
