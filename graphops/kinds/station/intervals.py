"""Busy periods and free intervals of a track."""

from collections.abc import Iterable
from math import inf, ulp

Interval = tuple[float, float]

EPSILON = 1e-8
"""Times this close, in `time_unit`, are equal. The checkers allow more, so rounding never fails a plan."""


def lenient(deadline: float) -> float:
    """A deadline that rounding cannot make a train miss, even where numbers are too large for EPSILON."""
    return deadline + 8 * ulp(deadline) if 1e6 < deadline < inf else deadline


def tidy(value: float) -> float:
    """Drop the noise of binary sums, so that a result reads 391.3."""
    return round(value, 9) + 0.0


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """Join those that overlap or touch, in order of time."""
    periods: list[Interval] = []
    for start, end in sorted(intervals):
        if not periods or start > periods[-1][1] + EPSILON:
            periods.append((start, end))
        elif end > periods[-1][1]:
            periods[-1] = (periods[-1][0], end)
    return periods


def gaps(busy: Iterable[Interval], earliest: float, latest: float, least: float = EPSILON) -> list[Interval]:
    """What is free between two times, for longer than `least`. A hold of no duration still parts two gaps."""
    free = []
    for start, end in [*sorted(busy), (latest, latest)]:
        start = min(start, latest)
        if start > earliest + least:
            free.append((earliest, max(earliest, start)))
        earliest = max(earliest, end)
    return free
