"""Values as text that is safe to show on a terminal."""

import math
import re
from collections.abc import Sequence

Cell = str | int | float | bool | None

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
    """About six significant digits, never fewer than the whole part has."""
    if isinstance(number, int) or not math.isfinite(number):
        return f"{number:,}"
    if _almost_one(number):
        return f"{number:.{3 - math.floor(math.log10(1 - number))}f}".rstrip("0")
    if 1e5 <= abs(number) < 1e15:
        return f"{number:,.0f}"
    return f"{number + 0.0:,.6g}" if abs(number) >= 1e-3 else f"{number + 0.0:.4g}"


def column_text(cells: Sequence[Cell]) -> list[str]:
    """Numbers of a like size in one form, so that the eye can compare them down the column."""
    sizes = [abs(cell) for cell in cells if isinstance(cell, float) and cell]
    if not sizes or any(_almost_one(size) or not math.isfinite(size) for size in sizes):
        form = None
    elif min(sizes) < 1e-3:
        form = ".3e" if max(sizes) < 1 else None
    elif max(sizes) < 1e4 * min(sizes) and max(sizes) < 1e15:
        most = max(0, 3 - math.floor(math.log10(min(sizes))))
        needed = next(d for d in range(most + 1) if all(round(s, d) == round(s, most) for s in sizes))
        form = f",.{needed}f"
    else:
        form = None
    return [
        format(cell, form) if form and cell and isinstance(cell, float) else cell_text(cell) for cell in cells
    ]


def _almost_one(number: float) -> bool:
    """A probability such as 0.9999998 must not be rounded to a certainty."""
    return 1e-13 < 1 - number < 1e-4


def percent_text(share: float) -> str:
    """A share as a percentage, which never rounds a small one down to 0."""
    return f"{share:.2%}" if share >= 1e-4 or share == 0 else "<0.01%"


def counted(count: int, noun: str) -> str:
    """A count with its noun: `1 lot`, `2 lots`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
