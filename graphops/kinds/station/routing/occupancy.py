"""Who holds each track and node, and when it is free, as trains are placed and taken out again."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from math import inf
from operator import attrgetter
from typing import Generic, NamedTuple, TypeVar

from graphops.kinds.station.intervals import EPSILON, gaps, lenient
from graphops.kinds.station.layout import TrackGraph
from graphops.schema.station.route import StationRoute


class TrackHold(NamedTuple):
    """A track, from the entry of a train's head until its tail has cleared it."""

    track: int
    start: float
    end: float
    train: str | None
    row: int | None = None
    """Its row of `occupancy`; None for a train placed here."""
    step: int = 0
    """For a placed train: the place on its route."""
    exit_node: int = -1
    """For a placed train: the node that it leaves by."""

    def leads_to(self, other: "TrackHold", node: int) -> bool:
        """Tell whether one train may run from this hold to the other, over the node."""
        if self.train != other.train or (self.row is None) != (other.row is None):
            return False
        if self.row is None:
            return other.step == self.step + 1 and self.exit_node == node
        return self.track != other.track and (self.train is not None or self.row == other.row)


class NodeHold(NamedTuple):
    """A node, for the time that one train holds tracks on both sides of it."""

    start: float
    end: float
    sides: tuple[TrackHold, TrackHold]


class FreeIntervals(NamedTuple):
    """The free intervals of one track or node, in order, as two lists that can be bisected."""

    starts: list[float]
    ends: list[float]

    def take(self, start: float, end: float, least: float) -> None:
        """Cut out a time, and keep what remains on each side if it is longer than `least`."""
        first, last = bisect_right(self.ends, start), bisect_left(self.starts, end)
        if first < last:
            opens, closes = self.starts[first], self.ends[last - 1]
            kept = [(opens, lenient(max(opens, start)))] if start - opens > least else []
            kept += [(end, max(end, closes))] if closes - end > least else []
            self.starts[first:last] = [gap[0] for gap in kept]
            self.ends[first:last] = [gap[1] for gap in kept]


Held = TypeVar("Held", TrackHold, NodeHold)
_times = attrgetter("start", "end")


class Timeline(Generic[Held]):
    """The holds of one track or node. Those that were given may overlap; those of placed trains never do."""

    def __init__(self, given: Iterable[Held]) -> None:
        self.given: list[Held] = sorted(given, key=_times)
        self._latest_end = list(accumulate((hold.end for hold in self.given), max))
        self.placed: list[Held] = []

    def place(self, hold: Held) -> None:
        """Add the hold of a train that is being placed."""
        insort(self.placed, hold, key=_times)

    def remove(self, hold: Held) -> None:
        """Take out a hold that `place` added."""
        del self.placed[self.placed.index(hold, bisect_left(self.placed, _times(hold), key=_times))]

    def during(self, start: float, end: float) -> list[Held]:
        """Return the holds that overlap or touch this time."""
        start, end = start - EPSILON, lenient(end) + EPSILON
        found: list[Held] = []
        for holds, first in (
            (self.given, bisect_left(self._latest_end, start, key=lenient)),
            (self.placed, bisect_left(self.placed, start, key=lambda hold: lenient(hold.end))),
        ):
            last = bisect_right(holds, (end, inf), key=_times)
            found += [hold for hold in holds[first:last] if hold.end >= start or lenient(hold.end) >= start]
        return found


def _find_crossings(layout: TrackGraph, instance: StationRoute) -> set[int]:
    """The nodes at which two trains could meet without sharing a track. No other needs holds of its own."""
    crossings = {node for node, tracks in layout.tracks_at.items() if len(tracks) >= 4}
    # A train that turns back onto the track it came by holds the node with that one track alone.
    twice = {a for train in instance.trains for route in train.routes for a, b in pairwise(route) if a == b}
    return crossings | {
        layout.node_number[node] for a in twice for node in layout.tracks[layout.number[a]].ends
    }


class Occupancy(dict[int, FreeIntervals]):
    """Maps a track or a crossing to its free intervals, which are worked out only when a search asks."""

    def __init__(
        self,
        layout: TrackGraph,
        crossings: Collection[int],
        horizon: float,
        buffer: float,
        given_on: Callable[[int], Iterable[TrackHold]],
    ) -> None:
        """`crossings` are the nodes that need holds of their own; `given_on` lists a track's given holds."""
        self.layout, self.crossings = layout, crossings
        self.horizon, self.buffer = horizon, buffer
        self._given_on = given_on
        self._tracks: dict[int, Timeline[TrackHold]] = {}
        self._nodes: dict[int, Timeline[NodeHold]] = {}

    @classmethod
    def of(cls, instance: StationRoute, layout: TrackGraph) -> "Occupancy":
        """Return the station as the instance gives it, before any train is placed."""
        rows = instance.rows_by_piece()

        def given_on(track: int) -> Iterator[TrackHold]:
            for number in rows.get(layout.names[track], ()):
                row = instance.occupancy[number]
                yield TrackHold(track, row.start, row.end, row.train, number)

        return cls(layout, _find_crossings(layout, instance), instance.horizon, instance.buffer, given_on)

    def as_given(self) -> "Occupancy":
        """Return the same station before any train is placed."""
        return Occupancy(self.layout, self.crossings, self.horizon, self.buffer, self._given_on)

    def only(self, holds: Collection[TrackHold]) -> "Occupancy":
        """Return the same station with these holds in it, and no others."""
        rows: dict[int, list[TrackHold]] = defaultdict(list)
        for hold in (hold for hold in holds if hold.row is not None):
            rows[hold.track].append(hold)
        station = Occupancy(self.layout, self.crossings, self.horizon, self.buffer, rows.__getitem__)
        station.add(sorted((hold for hold in holds if hold.row is None), key=attrgetter("train", "step")))
        return station

    def never_closing(self) -> "Occupancy":
        """Return the same station, empty and with no horizon."""
        return Occupancy(self.layout, (), inf, 0.0, lambda _: ())

    def add(self, route: Sequence[TrackHold]) -> None:
        """Place a train, given its holds in the order of its route."""
        for hold in route:
            self._on_track(hold.track).place(hold)
            self._take(hold.track, hold.start, hold.end)
        for node, across in self._node_holds(route):
            self._at_node(node).place(across)
            self._take(node, across.start, across.end)

    def remove(self, route: Sequence[TrackHold]) -> None:
        """Take out a train that was placed."""
        for hold in route:
            self._on_track(hold.track).remove(hold)
            self._give_back(hold.track, hold.start, hold.end)
        for node, across in self._node_holds(route):
            self._at_node(node).remove(across)
            self._give_back(node, across.start, across.end)

    def conflicts(self, route: Sequence[TrackHold]) -> Iterator[list[tuple[TrackHold, ...]]]:
        """Yield, for each track, crossing and move denied to a train, the holds of each train in its way."""
        for wanted in route:
            if clashes := self._track_clashes(wanted):
                yield [(hold,) for hold in clashes]
        for node, across in self._node_holds(route):
            if met := self._overlapping(self._at_node(node), across.start, across.end, EPSILON / 2):
                yield [other.sides for other in met]
        for left, entered in pairwise(route if not self.buffer else ()):
            if left.end > lenient(entered.start) + 2 * EPSILON:
                continue  # With a length it holds both tracks at once, and a swap is a clash on them.
            if oncoming := self.oncoming(left.track, left.exit_node, entered.track, entered.start):
                yield [oncoming]

    def oncoming(self, left: int, node: int, entered: int, time: float) -> tuple[TrackHold, ...]:
        """Return the two holds of a train that runs from track `entered` over `node` to `left` at `time`."""
        for before in self._on_track(entered).during(time, time):
            for after in self._on_track(left).during(time, time):
                at_once = before.end <= lenient(time) + EPSILON and time <= lenient(after.start) + EPSILON
                if at_once and before.leads_to(after, node):
                    return before, after
        return ()

    def _track_clashes(self, wanted: TrackHold) -> list[TrackHold]:
        slack = EPSILON / 2
        starts, ends = self[wanted.track]
        slot = bisect_left(ends, wanted.end - slack)
        if slot < len(ends) and starts[slot] - slack <= wanted.start:
            return []
        if wanted.end - wanted.start <= 2 * EPSILON:
            # A passage of no duration may touch one occupation, but not slip between two that touch.
            slack = -EPSILON
        return self._overlapping(self._on_track(wanted.track), wanted.start, wanted.end, slack)

    def _overlapping(self, timeline: Timeline[Held], start: float, end: float, slack: float) -> list[Held]:
        start, end = start - self.buffer, end + self.buffer
        return [
            hold
            for hold in timeline.during(start, end)
            if hold.start < end - slack and hold.end > start + slack
        ]

    def _node_holds(self, route: Sequence[TrackHold]) -> Iterator[tuple[int, NodeHold]]:
        for left, entered in pairwise(route):
            if left.exit_node in self.crossings and left.leads_to(entered, left.exit_node):
                yield left.exit_node, NodeHold(entered.start, left.end, (left, entered))

    def _on_track(self, track: int) -> Timeline[TrackHold]:
        if track not in self._tracks:
            self._tracks[track] = Timeline(self._given_on(track))
        return self._tracks[track]

    def _at_node(self, node: int) -> Timeline[NodeHold]:
        if node not in self._nodes:
            self._nodes[node] = Timeline(self._given_across(node))
        return self._nodes[node]

    def _given_across(self, node: int) -> Iterator[NodeHold]:
        rows = (hold for track in self.layout.tracks_at[node] for hold in self._on_track(track).given)
        present: list[TrackHold] = []
        for hold in sorted(rows, key=_times):
            present = [other for other in present if other.end >= hold.start - EPSILON]
            for other in present:
                if other.leads_to(hold, node):
                    yield NodeHold(hold.start, max(hold.start, min(other.end, hold.end)), (other, hold))
            present.append(hold)

    def _take(self, resource: int, start: float, end: float) -> None:
        if resource in self:
            self[resource].take(start - self.buffer, end + self.buffer, self._least_gap(resource))

    def _least_gap(self, resource: int) -> float:
        """A train with no length may cross a node at the instant when one hold ends and the next begins."""
        return -EPSILON if resource in self.crossings else EPSILON

    def _give_back(self, resource: int, start: float, end: float) -> None:
        """Work out again the free intervals around a hold that is gone."""
        if resource in self:
            starts, ends = self[resource]
            start, end = start - self.buffer, end + self.buffer
            first, last = bisect_left(ends, start - EPSILON), bisect_right(starts, lenient(end) + EPSILON)
            start, end = min([start, *starts[first:last]]), max([end, *ends[first:last]])
            start, end = max(start, 0.0), min(end, self.horizon)
            starts[first:last], ends[first:last] = self._free(resource, start, end)

    def _free(self, resource: int, start: float, end: float) -> FreeIntervals:
        timeline = self._at_node(resource) if resource in self.crossings else self._on_track(resource)
        holds: Sequence[TrackHold | NodeHold] = timeline.during(start - self.buffer, end + self.buffer)
        busy = [(hold.start - self.buffer, hold.end + self.buffer) for hold in holds]
        free = gaps(busy, start, end, self._least_gap(resource))
        return FreeIntervals([opens for opens, _ in free], [lenient(closes) for _, closes in free])

    def __missing__(self, resource: int) -> FreeIntervals:
        self[resource] = self._free(resource, 0.0, self.horizon)
        return self[resource]
