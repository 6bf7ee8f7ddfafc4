"""Which legs a window closes, and where one fits between the legs that a plan uses."""

from collections.abc import Iterable

from graphops.schema.network_window import NetworkWindow
from graphops.schema.schedule import TIME_TOLERANCE


def closed_by(instance: NetworkWindow, rows: Iterable[int], start: float) -> frozenset[int]:
    """Those of the rows that the shortest window from `start` closes."""
    legs, after, before = instance.legs, start + TIME_TOLERANCE, start + instance.window.duration
    return frozenset(k for k in rows if legs[k].arrive > after and before > legs[k].depart + TIME_TOLERANCE)


def starts(instance: NetworkWindow, rows: Iterable[int]) -> list[float]:
    """The only starts worth trying: a later start frees one of these legs just as it arrives."""
    earliest, last = instance.window.earliest, instance.latest - instance.window.duration
    arrivals = {instance.legs[row].arrive for row in rows}
    return [earliest, *sorted(time for time in arrivals if earliest < time <= last + TIME_TOLERANCE / 2)]
