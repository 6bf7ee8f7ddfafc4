"""Arithmetic on times, busy periods and free intervals, safe against rounding, for both kinds."""

from collections.abc import Iterable
from math import inf, ulp

Interval = tuple[float, float]

EPSILON = 1e-8
"""Times this close, in `time_unit`, are equal. The checkers allow more, so rounding never fails a plan."""


def lenient(deadline: float) -> float:
    """Move a deadline a hair later where it is so large that EPSILON no longer covers its rounding."""
    return deadline + 8 * ulp(deadline) if 1e6 < deadline < inf else deadline


def tidy(value: float) -> float:
    """Drop the noise of binary sums, so that a result reads 391.3."""
    return round(value, 9) + 0.0


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """Join the intervals that overlap or touch, and return them in order of time."""
    periods: list[Interval] = []
    for start, end in sorted(intervals):
        if not periods or start > periods[-1][1] + EPSILON:
            periods.append((start, end))
        elif end > periods[-1][1]:
            periods[-1] = (periods[-1][0], end)
    return periods


def gaps(busy: Iterable[Interval], earliest: float, latest: float, least: float = EPSILON) -> list[Interval]:
    """Return the free intervals between `earliest` and `latest` that last longer than `least`."""
    free = []
    # A busy period of no duration still parts two gaps.
    for start, end in [*sorted(busy), (latest, latest)]:
        start = min(start, latest)
        if start > earliest + least:
            free.append((earliest, max(earliest, start)))
        earliest = max(earliest, end)
    return free
