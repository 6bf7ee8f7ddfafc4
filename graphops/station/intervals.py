"""Busy periods and free intervals of a track."""

from collections.abc import Iterable

Interval = tuple[float, float]

EPSILON = 1e-8
"""Times this close, in `time_unit`, are equal. The checkers allow more, so rounding never fails a plan."""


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


def gaps(busy: Iterable[Interval], earliest: float, latest: float) -> list[Interval]:
    """What is free between two times. An occupation of no duration still parts two gaps."""
    free = []
    for start, end in [*sorted(busy), (latest, latest)]:
        start = min(start, latest)
        if start > earliest + EPSILON:
            free.append((earliest, start))
        earliest = max(earliest, end)
    return free
