"""Values as text that is safe to show on a terminal."""

import math
import re

from graphops.report.content import Cell

# Control characters can move the cursor or retitle the window; direction overrides reorder a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """`text` on one line, with each control character spelled out, as in `\\x1b`."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def cell_text(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return printable(cell) if isinstance(cell, str) else number_text(cell)


def number_text(number: float) -> str:
    """About six significant digits, never fewer than the whole part has."""
    if isinstance(number, int) or not math.isfinite(number):
        return f"{number:,}"
    if 1e5 <= abs(number) < 1e15:
        return f"{number:,.0f}"
    return f"{number + 0.0:,.6g}" if abs(number) >= 1e-3 else f"{number + 0.0:.4g}"


def percent_text(share: float) -> str:
    return f"{share:.2%}" if share >= 1e-4 or share == 0 else "<0.01%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
