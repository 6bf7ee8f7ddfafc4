"""Values as text that is safe to show on a terminal."""

import math
import re
from collections.abc import Sequence

Cell = str | int | float | bool | None

_FIGURE = re.compile(r"[-+<]?[\d.,]+(e[-+]\d+)?%?")
# Control characters can move the cursor or retitle the window; direction overrides reorder a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """`text` on one line, with each control character spelled out, as in `\\x1b`."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def printable_lines(text: str) -> str:
    """`printable` for a text that keeps its line breaks."""
    return "\n".join(map(printable, text.split("\n")))


def cell_text(cell: Cell) -> str:
    """A table cell as people read it: empty for None, and yes or no for a flag."""
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return printable(cell) if isinstance(cell, str) else number_text(cell)


def number_text(number: float) -> str:
    """A number with about six significant digits, and never fewer than its whole part has."""
    if isinstance(number, int) or not math.isfinite(number):
        return f"{number:,}"
    if _almost_one(number):
        return f"{number:.{3 - math.floor(math.log10(1 - number))}f}".rstrip("0")
    if 1e5 <= abs(number) < 1e15:
        return f"{number:,.0f}"
    return f"{number + 0.0:,.6g}" if abs(number) >= 1e-3 else f"{number + 0.0:.4g}"


def column_text(cells: Sequence[Cell]) -> list[str]:
    """Numbers of a like size in one form, so that the eye can compare them down the column."""
    form = _shared_format([abs(cell) for cell in cells if isinstance(cell, float) and cell])
    return [format(c, form) if form and c and isinstance(c, float) else cell_text(c) for c in cells]


def _shared_format(sizes: Sequence[float]) -> str | None:
    if not sizes or any(_almost_one(size) or not math.isfinite(size) for size in sizes):
        return None
    if min(sizes) < 1e-3:
        return ".3e" if max(sizes) < 1 else None
    if max(sizes) >= min(1e4 * min(sizes), 1e15):
        return None
    most = max(0, 3 - math.floor(math.log10(min(sizes))))
    needed = next(d for d in range(most + 1) if all(round(s, d) == round(s, most) for s in sizes))
    return f",.{needed}f"


def _almost_one(number: float) -> bool:
    """Whether it is a probability such as 0.9999998, which must not be rounded to a certainty."""
    return 1e-13 < 1 - number < 1e-4


def is_figure(text: str) -> bool:
    """Whether a text reads as a number or a percentage, and so stands to the right in a table."""
    return bool(_FIGURE.fullmatch(text))


def percent_text(share: float) -> str:
    """A share as a percentage, which never rounds a small one down to 0."""
    return f"{share:.2%}" if share >= 1e-4 or share == 0 else "<0.01%"


def counted(count: int, noun: str) -> str:
    """A count with its noun: `1 lot`, `2 lots`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
