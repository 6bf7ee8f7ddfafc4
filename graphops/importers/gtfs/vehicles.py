"""Which runs are one vehicle, and the number that each goes by."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from graphops.importers.gtfs.feed import Feed, whole_number
from graphops.importers.gtfs.legs import FeedLeg, TripRun

_IN_SEAT, _NOT_IN_SEAT = 4, 5
_LONGEST_LAYOVER = 12 * 3600
_MOST_PARTS = 3
"""A train may be listed in a few parts under one number; a short name that more trips share is a line's."""
_Transfers = dict[tuple[str, str], tuple[int, int]]
"""For two trips, the type and the line of the row that allows or forbids staying aboard."""


class Vehicles:
    """Joins the runs that cargo can stay aboard across, by transfers.txt and by `block_id`."""

    def __init__(self, feed: Feed, runs: list[TripRun]) -> None:
        self._feed, self._runs = feed, runs
        self._shared = Counter((run.day, run.trip.short_name) for run in runs)
        self._next: dict[TripRun, TripRun] = {}
        self._previous: dict[TripRun, TripRun] = {}
        transfers = self._read_transfers()
        for first, second, line in self._in_seat(transfers):
            if (fault := self._link(first, second)) and (first.legs or second.legs):
                trips = f'from trip "{first.trip.id}" to "{second.trip.id}"'
                message = f"cargo cannot stay aboard {trips}: {fault}"
                feed.warn("in-seat transfers left out", message, "transfers", line)
        for first, second in self._in_blocks():
            if transfers.get((first.trip.id, second.trip.id), (_IN_SEAT, 0))[0] == _IN_SEAT:
                self._link(first, second)

    def train(self, run: TripRun) -> str:
        """Name a run's train: by `trip_short_name` where that is a train's number, else by `trip_id`."""
        name = run.trip.short_name
        is_number = any(map(str.isdigit, name)) and self._shared[run.day, name] <= _MOST_PARTS
        return name if is_number else run.trip.id + run.label

    def legs(self) -> list[FeedLeg]:
        """Every leg with its train, in running order, and those of one vehicle under one trip."""
        taken = {leg.trip for run in self._runs for leg in run.legs}
        legs: list[FeedLeg] = []
        for run in self._runs:
            if run in self._previous:
                continue
            for stretch in self._unbroken(run):
                name = stretch[0].trip
                if name != stretch[-1].trip:
                    name = f"{name}+{stretch[-1].trip}"
                    while name in taken:
                        name += "+"
                    taken.add(name)
                for leg in stretch:
                    leg.trip = name
                legs += stretch
        return legs

    def arriving(self) -> dict[tuple[str, str], str | None]:
        """For each train bound for a node as the horizon starts: its number from there, if it goes on."""
        onward: dict[tuple[str, str], str | None] = {}
        for run in sorted(self._runs, key=lambda run: run.start.time):
            if run.start.time >= 0:
                break
            following = self._next.get(run)
            if run.legs:
                onward[self.train(run), run.legs[0].origin] = self.train(run)
            elif following and following.legs and following.start.time >= 0:
                onward[self.train(run), run.end.node] = self.train(following)
            if following is None and run.end.time >= 0:
                onward.setdefault((self.train(run), run.end.node), None)
        return onward

    def _unbroken(self, run: TripRun | None) -> Iterator[list[FeedLeg]]:
        """A vehicle's legs, cut where a trip is split."""
        stretch: list[FeedLeg] = []
        while run is not None:
            train = self.train(run)
            for index, leg in enumerate(run.legs):
                leg.train = train
                # Within a run, a split shows in the trip's name; between runs, in place and time.
                if stretch and not (stretch[-1].trip == leg.trip if index else _follows(stretch[-1], leg)):
                    yield stretch
                    stretch = []
                stretch.append(leg)
            run = self._next.get(run)
            if stretch and run and not run.legs:
                stretch[-1].runs_on = True
        if stretch:
            yield stretch

    def _link(self, first: TripRun, second: TripRun) -> str | None:
        """Join the two, or say why they cannot be."""
        if first.end.node != second.start.node:
            return "the second starts at another station"
        if second.start.time < first.end.time or second.start.time <= first.start.time:
            return "the second leaves before the first arrives"
        if self._next.get(first, second) is not second or self._previous.get(second, first) is not first:
            return "the train divides or joins there, and only its first in-seat transfer is kept"
        self._next[first], self._previous[second] = second, first
        return None

    def _read_transfers(self) -> _Transfers:
        columns = ("from_trip_id", "to_trip_id", "transfer_type")
        wanted = {run.trip.id for run in self._runs}
        transfers = {}
        for line, first, second, cell in self._feed.any_rows("transfers", (), columns):
            kind = whole_number(cell or "0") if first in wanted else 0
            if kind is None or kind > _NOT_IN_SEAT:
                message = f'transfer_type "{cell}" is not 0 to 5; row left out'
                self._feed.warn("unknown values of transfer_type", message, "transfers", line)
            elif kind in (_IN_SEAT, _NOT_IN_SEAT):
                transfers[first, second] = kind, line
        return transfers

    def _in_seat(self, transfers: _Transfers) -> Iterator[tuple[TripRun, TripRun, int]]:
        """Pair the runs of each in-seat transfer: on one service day or, if that has left, the next."""
        runs: dict[str, dict[int, TripRun]] = defaultdict(dict)
        for run in self._runs:
            if not run.label:
                runs[run.trip.id][run.day] = run
        for (source, target), (kind, line) in transfers.items():
            for day, first in runs[source].items() if kind == _IN_SEAT else ():
                later = (runs[target].get(day), runs[target].get(day + 1))
                second = next((run for run in later if run and run.start.time > first.start.time), None)
                if second and second.start.time - first.end.time < _LONGEST_LAYOVER:
                    yield first, second, line

    def _in_blocks(self) -> Iterator[tuple[TripRun, TripRun]]:
        """Each two consecutive trips of one block on one service day."""
        blocks: dict[tuple[str, int], list[TripRun]] = defaultdict(list)
        for run in self._runs:
            if run.trip.block and not run.label:
                blocks[run.trip.block, run.day].append(run)
        for block in blocks.values():
            yield from pairwise(sorted(block, key=lambda run: run.start.time))


def _follows(last: FeedLeg, leg: FeedLeg) -> bool:
    return leg.origin == last.destination and leg.depart >= last.arrive
