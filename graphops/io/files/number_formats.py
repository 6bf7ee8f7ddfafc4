"""What a workbook's number formats add to a value: leading zeros, the colon of a clock time, or a unit."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from xml.etree import ElementTree

Display = Callable[[str], str]
"""From the text of a cell as the library reads it, to the text that the sheet shows."""

_CLOCK_MASK = re.compile(r'[0#]{1,2}(?:\\?:|":"|\\\.|"\.")00')
_COLOUR_OR_PADDING = re.compile(r"\[[^\]]*\]|[_*].")
_WITH_UNIT = re.compile(r'(?:[#0?][#0?,.]*|General)((?:"[^"]*"|\\.| )+)')


@dataclass
class NumberFormats:
    """The styles that matter, by their index as a cell gives it."""

    masks: dict[bytes, Display] = field(default_factory=dict)
    """Formats such as `000000`, or `00":"00`, which shows 830 as 08:30."""
    units: dict[bytes, str] = field(default_factory=dict)
    """Formats such as `0 "h"`, which shows 2 as 2 h."""


def number_formats(styles: ElementTree.Element) -> NumberFormats:
    """Read a workbook's `styles.xml`."""
    codes = {code.get("numFmtId"): code.get("formatCode", "") for code in styles.iterfind(".//{*}numFmt")}
    formats = NumberFormats()
    for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        if re.fullmatch("0{2,40}", code := codes.get(style.get("numFmtId"), "")[:255]):
            formats.masks[b"%d" % index] = partial(_padded, len(code))
        elif _CLOCK_MASK.fullmatch(code):
            formats.masks[b"%d" % index] = partial(_parted, ":" if ":" in code else ".")
        elif unit := _unit(code):
            formats.units[b"%d" % index] = unit
    return formats


def _unit(code: str) -> str | None:
    """The word that a format puts after a positive number."""
    found = _WITH_UNIT.fullmatch(_COLOUR_OR_PADDING.sub("", code.partition(";")[0]))
    text = re.sub(r'["\\]', "", found[1]).strip() if found else ""
    return text if any(map(str.isalpha, text)) else None


def _padded(width: int, text: str) -> str:
    return text.zfill(width) if text.isdigit() else text


def _parted(mark: str, text: str) -> str:
    return f"{int(text) // 100:02}{mark}{int(text) % 100:02}" if text.isdecimal() else text
