"""Finds the rows of a table that only sum up other rows, with or without a label."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, compress, count, filterfalse
from operator import not_

from graphops.schema.notation import Reading, Unreadable, parse_number

_LABEL = re.compile(
    r"(?:(?:grand|sub|sous|zwischen|gesamt)[ -]?)?"
    r"(?:tota(?:l|ls|le|li|al|ux|lt)|sum|summe|summa|suma|somme|gesamt|insgesamt|celkem|spolu|razem|ogółem"
    r"|összesen|ukupno|toplam|yhteensä|kokku|kopā|iš viso|σύνολο|итог|итого|всего|всього|разом|общо"
    r"|合計|合计|总计|小計|합계|average|mean|σ|∑)[:.]?(?P<more>\W.{0,60})?",
    re.I,
)
_MANY = 5
"""A number is hardly ever the sum of this many others in its column by chance."""
_LAST_ROWS = 3


@dataclass(frozen=True)
class TotalsRow:
    """A row that sums others up, or may."""

    row: int
    certain: bool
    label: str


def is_label(cell: str) -> bool:
    """Whether a cell says `Total`, or the like."""
    return bool(_LABEL.fullmatch(cell))


def find_totals(
    columns: Sequence[list[str]], required: Sequence[list[str]], labels: Sequence[list[str]], reading: Reading
) -> Iterator[TotalsRow]:
    """Yield the rows that are, or may be, totals of the figures in `columns`.

    A gap in a `required` column makes a row suspect. In the further columns `labels`, only a label counts.
    """
    size = len(columns[0]) if columns else 0
    figures = [_Figures(numbers) for column in columns if any(numbers := _numbers(column, reading))]
    labelled = {row: label for column in (*labels, *columns) for row, label in _labels_in(column)}
    incomplete = {row for column in required for row in compress(count(), map(not_, column))}
    suspects = {*labelled, *incomplete, *range(size - _LAST_ROWS, size)}

    def judge(row: int, spans: Sequence[tuple[int, int]], at_edge: bool) -> TotalsRow | None:
        label = labelled.get(row, "")
        filled = sum(column[row] not in ("", label) for column in columns)
        clues = _Clues(label, filled, row in incomplete, at_edge)
        verdicts = {_verdict([each.compare(row, *span) for each in figures], clues) for span in spans}
        return None if verdicts == {None} else TotalsRow(row, True in verdicts, label)

    first = 0
    if size > 2 and (total := judge(0, [(1, size)], at_edge=True)):
        yield total
        first = 1 if total.certain else 0
    # Only a row that is suspect, or holds a sum in the first or last column of figures, is judged in full.
    since, probes = first, figures[:1] + figures[-1:]
    for row in range(first, size):
        if row not in suspects:
            for each in probes:
                if each.is_sum(row, since):
                    break
            else:
                continue
        at_edge = row == size - 1 or (row >= size - _LAST_ROWS and size - 1 in labelled)
        if (row or size <= 2) and (total := judge(row, [(since, row), (first, row)], at_edge)):
            yield total
            if total.certain:
                since = row + 1
                for each in figures:
                    each.leave_out(row)


@dataclass(frozen=True)
class _Clues:
    label: str
    filled: int
    """How many cells the row has, beside its label."""
    incomplete: bool
    at_edge: bool


class _Figures:
    """A column of numbers, with running sums so that any span of it adds up at once."""

    def __init__(self, numbers: list[float]) -> None:
        self._numbers = numbers
        self._sums = [*accumulate(numbers, initial=0.0)]
        self._counts = [*accumulate(map(bool, numbers), initial=0)]
        self._last_total, self._sum_of_totals, self._totals = -1, 0.0, 0

    def leave_out(self, row: int) -> None:
        self._last_total = row
        self._sum_of_totals += self._numbers[row]
        self._totals += 1 if self._numbers[row] else 0

    def is_sum(self, row: int, since: int) -> bool:
        return _close(self._numbers[row], self._sums[row] - self._sums[since])

    def compare(self, row: int, start: int, end: int) -> tuple[int, bool]:
        """Of how many numbers in this span the row holds the sum, and else whether it holds their mean."""
        total, size = self._sums[end] - self._sums[start], self._counts[end] - self._counts[start]
        if start <= self._last_total:
            total, size = total - self._sum_of_totals, size - self._totals
        if _close(number := self._numbers[row], total):
            return size, False
        return 0, size >= _MANY and abs(number * size - total) <= 0.02 * abs(total)


def _verdict(comparisons: Sequence[tuple[int, bool]], clues: _Clues) -> bool | None:
    """True for a row of totals, False for a row that may be one, and None for any other."""
    sums = [size for size, _ in comparisons if size >= (1 if clues.incomplete else 2)]
    means = sum(is_mean for _, is_mean in comparisons)
    nothing_else = len(sums) + means >= clues.filled
    long_sums = sum(size >= _MANY for size in sums)
    if label := _LABEL.fullmatch(clues.label):
        # "Total Energies" may be a customer, so such a row needs figures to bear it out.
        if (clues.incomplete and (sums or not label["more"])) or long_sums or (nothing_else and clues.filled):
            return True
        return False if sums or (clues.at_edge and not label["more"]) else None
    if long_sums >= 2 and (nothing_else or max(sums) >= 2 * _MANY):
        return True
    if sums and nothing_else and clues.incomplete and (clues.at_edge or max(sums) > 1):
        return True
    if not clues.at_edge or not sums:
        return None
    if nothing_else and (long_sums or (len(sums) > 1 and min(sums) > 2)):
        return True
    return False if long_sums else None


def _close(number: float, total: float) -> bool:
    """Whether a number is this total. A sum of whole numbers is exact; any other may be shown rounded."""
    return bool(number) and abs(number - total) <= (0 if total.is_integer() else 1e-3 * abs(total))


def _labels_in(column: list[str]) -> Iterator[tuple[int, str]]:
    if labels := set(filter(_LABEL.fullmatch, set(filterfalse(str.isdigit, column)))):
        yield from ((row, cell) for row, cell in enumerate(column) if cell in labels)


def _numbers(column: list[str], reading: Reading) -> list[float]:
    """The column with 0 for each cell that is no number; nothing, if it begins with text."""
    if reading.trust_point:
        with suppress(ValueError):
            return list(map(float, column))
    if not any(_number(cell, reading) is not None for cell in column[:100]):
        return []
    numbers = {cell: _number(cell, reading) or 0.0 for cell in set(column)}
    return list(map(numbers.__getitem__, column))


def _number(cell: str, reading: Reading) -> float | None:
    with suppress(Unreadable):
        return parse_number(cell, reading)
    # In doubt, 1,234 is taken as large: a sum is the likeliest number to need a thousands separator.
    with suppress(Unreadable):
        return parse_number(cell, replace(reading, decimal="point" if "," in cell else "comma"))
    return None
