"""transfers.txt: which run hands its vehicle to which, and at which stop."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from graphops.importers.gtfs.feed import Feed, whole_number
from graphops.importers.gtfs.legs import TripRun

_IN_SEAT, _NOT_IN_SEAT = 4, 5
_LONGEST_LAYOVER = 12 * 3600


class Meeting(NamedTuple):
    """Where one run hands over to another, as a place in the calls of each."""

    arrival: int
    departure: int


@dataclass(frozen=True)
class LinkedRuns:
    """Two runs that a row of transfers.txt gives to one vehicle."""

    first: TripRun
    second: TripRun
    in_seat: bool
    """Whether cargo may stay aboard."""
    line: int
    meeting: Meeting | None
    """None if the second leaves no stop at which the first has arrived."""


def linked_runs(feed: Feed, runs: Sequence[TripRun], node_of: Mapping[str, str]) -> Iterator[LinkedRuns]:
    """Pair the runs of each two linked trips: on one service day or, if that has left, the next."""
    by_day: dict[str, dict[int, TripRun]] = defaultdict(dict)
    for run in runs:
        by_day[run.trip.id][run.day] = run
    for (source, target, stop), (kind, line) in _read(feed, set(by_day)).items():
        for day, first in by_day[source].items():
            seconds = [run for run in map(by_day[target].get, (day, day + 1)) if run]
            if any(run.label for run in (first, *seconds)):
                message = f'trip "{source}" or "{target}" runs by frequencies.txt; row left out'
                feed.warn("linked trips left out", message, "transfers", line)
                break
            for second in seconds:
                layover = second.start.time - first.end.time
                if second.end.time > first.start.time and layover < _LONGEST_LAYOVER:
                    meeting = _meeting(first, second, node_of.get(stop))
                    yield LinkedRuns(first, second, kind == _IN_SEAT, line, meeting)
                    break


def _read(feed: Feed, trips: set[str]) -> dict[tuple[str, str, str], tuple[int, int]]:
    """For two trips and a stop, the type and the line of the row that allows or forbids staying aboard."""
    columns = ("from_trip_id", "to_trip_id", "from_stop_id", "to_stop_id", "transfer_type")
    links: dict[tuple[str, str, str], tuple[int, int]] = {}
    for line, first, second, from_stop, to_stop, cell in feed.any_rows("transfers", (), columns):
        kind = whole_number(cell or "0") if first in trips else 0
        if kind is None or kind > _NOT_IN_SEAT:
            message = f'transfer_type "{cell}" is not 0 to 5; row left out'
            feed.warn("unknown values of transfer_type", message, "transfers", line)
        elif kind in (_IN_SEAT, _NOT_IN_SEAT):
            key = first, second, from_stop or to_stop
            if links.setdefault(key, (kind, line))[0] != kind:
                both = f'staying aboard from trip "{first}" to "{second}" is both allowed and forbidden'
                feed.warn("contradictory transfers", f"{both}; it is taken as forbidden", "transfers", line)
                links[key] = _NOT_IN_SEAT, line
    return links


def _meeting(first: TripRun, second: TripRun, node: str | None) -> Meeting | None:
    """Find the handover: at `node` if that fits, or else where one run ends or the other starts."""
    found = []
    for arrival, here in enumerate(first.calls[1:], 1):
        for departure, there in enumerate(second.calls[:-1]):
            wait = there.depart + second.shift - here.arrive - first.shift
            ends = (arrival == len(first.calls) - 1) + (departure == 0)
            if here.node == there.node and 0 <= wait < _LONGEST_LAYOVER and (ends or here.node == node):
                found.append((here.node != node, -ends, wait, Meeting(arrival, departure)))
    return min(found)[-1] if found else None
