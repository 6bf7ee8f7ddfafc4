"""Which runs are one vehicle, and the number that each goes by."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from graphops.importers.gtfs.feed import Feed
from graphops.importers.gtfs.legs import FeedLeg, TripRun
from graphops.importers.gtfs.transfers import LinkedRuns, linked_runs
from graphops.importers.gtfs.twins import couple, without_repeats

_MOST_PARTS = 3
"""A train may be listed in a few parts under one number; a short name that more trips share is a line's."""


class Vehicles:
    """Joins the runs that cargo can stay aboard across, by transfers.txt and by `block_id`.

    A vehicle is one chain of legs. So where a train divides or joins, the portion that branches off is a
    vehicle of its own, with a copy of the legs on which it runs coupled to the rest.
    """

    def __init__(self, feed: Feed, runs: list[TripRun], node_of: Mapping[str, str]) -> None:
        self._feed, self._runs = feed, list(runs)
        self._next: dict[TripRun, TripRun] = {}
        self._previous: dict[TripRun, TripRun] = {}
        links = list(linked_runs(feed, runs, node_of))
        for link in links:
            if link.in_seat:
                self._stay_aboard(link)
        self._link_blocks(runs, links)
        self._runs = without_repeats(feed, self._runs, self._next.keys() | self._previous.keys())
        self._shared = Counter((run.day, run.trip.short_name) for run in self._runs if not run.portion)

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
        couple(self._feed, self._runs)
        return legs

    def arriving(self) -> dict[tuple[str, str], str | None]:
        """For each train bound for a node as the horizon starts: its number from there, if it goes on."""
        onward: dict[tuple[str, str], str | None] = {}
        for run in sorted(self._runs, key=lambda run: run.start.time):
            if run.start.time >= 0:
                break
            if run.portion:
                continue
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

    def _stay_aboard(self, link: LinkedRuns) -> None:
        """Join the runs of an in-seat transfer, or warn of why they cannot be."""
        first, second = link.first, link.second
        if link.meeting is None:
            meet = first.end.node in (call.node for call in second.calls[:-1])
            meet |= second.start.node in (call.node for call in first.calls[1:])
            why = "the second leaves before the first arrives" if meet else "they do not meet at a station"
            trips = f'from trip "{first.trip.id}" to "{second.trip.id}"'
            if first.legs or second.legs:
                message = f"cargo cannot stay aboard {trips}: {why}"
                self._feed.warn("in-seat transfers left out", message, "transfers", link.line)
            return
        arrival, departure = link.meeting
        came_together = first.hops()[arrival - 1] in second.hops()
        leave_together = second.hops()[departure] in first.hops()
        if came_together or leave_together or self._next.get(first) is second:
            return  # The feed lists the through portion itself.
        if arrival < len(first.calls) - 1 or first in self._next:
            first = first.part(0, arrival, link.second.trip.id)
            self._runs.append(first)
        if departure > 0 or second in self._previous:
            second = second.part(departure, len(second.calls) - 1, link.first.trip.id)
            self._runs.append(second)
        self._link(first, second)

    def _link_blocks(self, runs: list[TripRun], links: list[LinkedRuns]) -> None:
        """Join the consecutive trips of each block, except where transfers.txt says what the vehicle does."""
        ends = {k.first for k in links if not k.meeting or k.meeting.arrival == len(k.first.calls) - 1}
        starts = {k.second for k in links if not k.meeting or k.meeting.departure == 0}
        blocks: dict[tuple[str, int], list[TripRun]] = defaultdict(list)
        for run in runs:
            if run.trip.block and not run.label:
                blocks[run.trip.block, run.day].append(run)
        for block in blocks.values():
            for first, second in pairwise(sorted(block, key=lambda run: run.start.time)):
                if first not in ends and second not in starts and first.end.node == second.start.node:
                    self._link(first, second)

    def _link(self, first: TripRun, second: TripRun) -> None:
        # Runs that take no time could otherwise follow each other in a circle.
        if first.end.time <= second.start.time and first.start.time < second.start.time:
            self._next[first], self._previous[second] = second, first


def _follows(last: FeedLeg, leg: FeedLeg) -> bool:
    return leg.origin == last.destination and leg.depart >= last.arrive
