"""Clock times of a train plan that were typed, or saved, as bare numbers: `6.15`, `615` or `0.260417`.

Such a column holds nothing but clock times, so far less evidence is needed than in `time_numbers`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from graphops.io.loading.time_numbers import TimeEvidence, is_number, reread_points
from graphops.schema.notation import SECONDS, clock_text
from graphops.schema.source import Fault
from graphops.schema.values import TimeStyle

_LIKE_A_CLOCK = re.compile(r"\d\d?(?:[.,][0-5]\d?|[0-5]\d)?")


def reread_clocks(columns: dict[str, list[Any]], names: Sequence[str], evidence: TimeEvidence) -> list[Fault]:
    """Rewrite the bare numbers in the columns `names` as clock times. Those in doubt stay, and are errors."""
    for name in names:
        columns[name] = [str(cell) if type(cell) in (int, float) else cell for cell in columns[name]]
    numbers = {
        cell: float(cell.replace(",", ".")) for name in names for cell in columns[name] if is_number(cell)
    }
    style = numbers and (evidence.setting or _plain_style(numbers))
    if not style:
        return []
    if style == "numbers":
        clocks = {
            cell: clock_text(round(n * SECONDS[evidence.reading.time_unit])) for cell, n in numbers.items()
        }
        for name in names:
            columns[name] = [clocks[cell] if is_number(cell) else cell for cell in columns[name]]
        return []
    cell = next(iter(numbers))
    row, name = min((columns[name].index(cell), name) for name in names if cell in columns[name])
    faults = reread_points(columns, names, replace(evidence, setting=style))[1]
    if not evidence.setting:
        message = f'"{cell}" is read as {columns[name][row]}, and likewise the others'
        faults.append(Fault((row, name), f"{message}; set `times: {style}` to confirm that", warning=True))
    return faults


def _plain_style(numbers: dict[str, float]) -> TimeStyle | None:
    """The one way in which all these numbers make sense, if there is one."""
    least, most = min(numbers.values()), max(numbers.values())
    if any(re.search(r"[.,]\d{3}", cell) for cell in numbers):
        return "days" if least < 1 and most < 7 else None
    return "clock" if most >= 3 and all(map(_LIKE_A_CLOCK.fullmatch, numbers)) else None
