"""Checks that no two trains are in one place: on a track, at a node, or passing through each other."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from graphops.kinds.station.routing.check.runs import TOLERANCE, Breach, TrainRun, at, before
from graphops.schema.station.route import StationRoute

TOUCHING = 1e-8
"""Whether two given rows touch is no matter of degree, so only rounding is forgiven."""
_MOST_NAMED = 5


class Presence(NamedTuple):
    """Somebody on a track, or at a node between two."""

    start: float
    end: float
    tracks: tuple[str, ...]
    name: str | None
    owner: int
    """A run, counted from 0; or, below 0, a train of `occupancy`."""

    @property
    def who(self) -> str:
        """The holder, as a message names it."""
        return f'train "{self.name}"' if self.name else "an occupation"


class Conflicts:
    """Finds where the runs of a plan meet each other or the occupancy."""

    def __init__(self, instance: StationRoute, runs: Sequence[TrainRun]) -> None:
        self._instance, self._runs = instance, runs
        self._tracks_at: dict[str, list[str]] = defaultdict(list)
        for track in instance.tracks:
            for node in dict.fromkeys(track.ends):
                self._tracks_at[node].append(track.id)
        self._rows = instance.rows_by_piece()
        self._owners: dict[str | int, int] = {}
        self.given = cache(self._given)
        """The rows of `occupancy` on a piece. A large station has many pieces that no run comes near."""
        self.held = [
            [
                Presence(step.enter, release, (track.id,), run.train.id, owner)
                for step, release, track in zip(run.steps, run.releases, run.tracks, strict=True)
            ]
            for owner, run in enumerate(runs)
        ]
        self._placed: dict[str, list[Presence]] = defaultdict(list)
        for hold in (hold for holds in self.held for hold in holds):
            self._placed[hold.tracks[0]].append(hold)

    def breaches(self) -> Iterator[tuple[int, Breach]]:
        """Yield each conflict with the number of the run that it is laid to: of two, the one listed later."""
        yield from self._on_tracks()
        yield from self._at_nodes()
        if not self._instance.buffer:
            yield from self._swaps()

    def leaves_clear(self, run: TrainRun) -> bool:
        """Tell whether nobody is on the tracks of one more run, or any beside them, near its time there."""
        margin = self._instance.buffer + TOLERANCE
        return not any(
            hold.start - margin <= release and step.enter <= hold.end + margin
            for step, release, track in zip(run.steps, run.releases, run.tracks, strict=True)
            for node in track.ends
            for beside in self._tracks_at[node]
            for hold in (*self.given(beside), *self._placed.get(beside, ()))
        )

    def _given(self, piece: str) -> list[Presence]:
        found = []
        for number in self._rows.get(piece, ()):
            row = self._instance.occupancy[number]
            owner = self._owners.setdefault(row.train or number, -1 - number)
            found.append(Presence(row.start, row.end, (piece,), row.train, owner))
        return found

    def _on_tracks(self) -> Iterator[tuple[int, Breach]]:
        for track, holds in self._placed.items():
            given = self.given(track)
            for ours, other in (*self._overlaps(given, holds), *self._slips(given, holds)):
                yield ours.owner, Breach("occupied", track, self._clash(f'"{track}"', ours, other))

    def _at_nodes(self) -> Iterator[tuple[int, Breach]]:
        by_node = defaultdict(list)
        for run, holds in zip(self._runs, self.held, strict=True):
            for node, (left, entered) in zip(run.nodes, pairwise(holds), strict=True):
                if node is not None:
                    by_node[node].append(_across(left, entered))
        for node, holds in by_node.items():
            given = [_across(*pair) for pair in self._given_across(node)]
            for ours, other in self._overlaps(given, holds):
                # Two that share a track there are reported for that.
                if set(ours.tracks).isdisjoint(other.tracks):
                    what = self._clash(f'node "{node}"', ours, other)
                    yield ours.owner, Breach("node", ours.tracks[1], what, node)

    def _given_across(self, node: str) -> Iterator[tuple[Presence, Presence]]:
        """The pairs of rows that put one train on two tracks of a node at once."""
        so_far: dict[int, list[Presence]] = defaultdict(list)
        rows = (row for track in self._tracks_at[node] for row in self.given(track))
        for row in sorted(rows, key=attrgetter("start", "end")):
            present = [other for other in so_far[row.owner] if other.end >= row.start - TOUCHING]
            yield from ((other, row) for other in present if other.tracks != row.tracks)
            so_far[row.owner] = [*present, row]

    def _overlaps(
        self, given: Iterable[Presence], new: Iterable[Presence]
    ) -> Iterator[tuple[Presence, Presence]]:
        """Yield the pairs that overlap, by a sweep over time; never two given rows, or one train twice."""
        buffer = self._instance.buffer
        rows: list[Presence] = []
        runs: list[Presence] = []
        for hold in sorted([*given, *new], key=attrgetter("start")):
            runs = [other for other in runs if before(hold.start, other.end + buffer)]
            if hold.owner >= 0:
                rows = [other for other in rows if before(hold.start, other.end + buffer)]
            present = runs + rows if hold.owner >= 0 else runs
            met = [
                other
                for other in present
                if other.owner != hold.owner and before(other.start, hold.end + buffer)
            ]
            for other in met[:_MOST_NAMED]:
                yield (hold, other) if hold.owner > other.owner else (other, hold)
            (runs if hold.owner >= 0 else rows).append(hold)

    def _slips(
        self, given: Sequence[Presence], new: Iterable[Presence]
    ) -> Iterator[tuple[Presence, Presence]]:
        """Yield each hold of no duration that slips between given rows that touch, with each such row."""
        instants = [hold for hold in new if not before(hold.start, hold.end)]
        if not instants:
            return
        buffer = self._instance.buffer
        ending = sorted((row.end + buffer, k) for k, row in enumerate(given))
        starting = sorted((row.start - buffer, k) for k, row in enumerate(given))

        def at_edge(edges: Sequence[tuple[float, int]], time: float) -> list[Presence]:
            near = edges[bisect_left(edges, (time - 1e-9,)) : bisect_left(edges, (time + 1e-9,))]
            return [given[k] for _, k in near if before(given[k].start - buffer, given[k].end + buffer)]

        for hold in instants:
            earlier, later = at_edge(ending, hold.start), at_edge(starting, hold.start)
            if earlier and later:
                yield from ((hold, row) for row in (*earlier, *later))

    def _swaps(self) -> Iterator[tuple[int, Breach]]:
        """Yield the trains that exchange tracks. Only those with no length can, with no overlap on them."""
        points = [
            (run, holds) for run, holds in zip(self._runs, self.held, strict=True) if not run.train.length
        ]
        moves: dict[tuple[tuple[str, ...], str | None, tuple[str, ...]], list[tuple[Presence, Presence]]]
        moves = defaultdict(list)
        for run, holds in points:
            for node, (left, entered) in zip(run.nodes, pairwise(holds), strict=True):
                moves[left.tracks, node, entered.tracks].append((left, entered))
        for node in {node for _, node, _ in moves if node is not None}:
            for rows in self._given_across(node):
                for left, entered in (rows, rows[::-1]):
                    if abs(left.end - entered.start) <= TOUCHING:
                        moves[left.tracks, node, entered.tracks].append((left, entered))
        for pairs in moves.values():
            pairs.sort(key=lambda pair: pair[0].end)
        for run, holds in points:
            ahead_of: set[int] = set()
            for node, (left, entered) in zip(run.nodes, pairwise(holds), strict=True):
                time, was_ahead_of, ahead_of = left.end, ahead_of, set()
                opposite = moves.get((entered.tracks, node, left.tracks), []) if node is not None else []
                first = bisect_left(opposite, time - TOLERANCE, key=lambda pair: pair[0].end)
                last = bisect_left(opposite, time + TOLERANCE, key=lambda pair: pair[0].end)
                for its_left, its_entered in opposite[first:last]:
                    other = its_left.owner
                    # On a track of no length either may be first: the order on the track before holds.
                    if other in was_ahead_of or _is_first(left, its_entered):
                        if not _is_first(its_left, entered):
                            ahead_of.add(other)
                        elif other < left.owner:
                            what = f'exchanges tracks with {its_left.who} across node "{node}"'
                            when = at(self._instance, time)
                            yield left.owner, Breach("swap", entered.tracks[0], f"{what} at {when}", node)

    def _clash(self, place: str, ours: Presence, other: Presence) -> str:
        def times(hold: Presence) -> str:
            return f"from {at(self._instance, hold.start)} to {at(self._instance, hold.end)}"

        margin = ", plus the buffer" if self._instance.buffer else ""
        return f"holds {place} {times(ours)}, but {other.who} has it {times(other)}{margin}"


def _across(one: Presence, other: Presence) -> Presence:
    """The time for which one train holds both tracks, and so the node between them."""
    end = max(other.start, min(one.end, other.end))
    return Presence(other.start, end, one.tracks + other.tracks, one.name, one.owner)


def _is_first(leaving: Presence, coming: Presence) -> bool:
    """Of two holds that touch: whether their order is beyond doubt, as it is unless both have no duration."""
    return before(leaving.start, leaving.end) or before(coming.start, coming.end)
