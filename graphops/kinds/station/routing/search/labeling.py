"""One pass of safe-interval path planning, by label setting, for a train with a length.

Once the tracks and a free interval on each are chosen, the earliest time at every point is the best, since
all that is left are deadlines. So a label holds when the head is ready to leave its track, and the deadlines
of the tracks under the train. A node is cleared with the track before it, and so only tightens that deadline.

A deadline is `(reach, due)`: the head must get `reach` metres past the far end of its track no later than
if it left there at `due` and ran at top speed. One with more reach and an earlier due implies another, so a
tail keeps only those that rise in both: seldom more than three, however long the train.
"""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple, TypeAlias

from graphops.kinds.station.effort import SearchBudget
from graphops.kinds.station.intervals import EPSILON, Interval, lenient
from graphops.kinds.station.routing.moves import Moves
from graphops.kinds.station.routing.passage import Passage
from graphops.kinds.station.routing.search.latest_departures import LatestDepartures
from graphops.kinds.station.routing.search.revisits import TracksAhead
from graphops.schema.station.tracks import LENGTH_TOLERANCE

Tail = Sequence[tuple[float, float]]
NodesUnder = Sequence[tuple[int, float]]
"""Watched nodes that the train stands on, each with how far the head must still go to clear it."""
Label: TypeAlias = tuple[int, int, float, float, float, int, Tail, NodesUnder, "Label | None"]
"""Move, free interval, time entered, time ready, distance, tracks used, tail, nodes under it, predecessor."""
Compared = tuple[float, float, int, Tail, NodesUnder]
"""What dominance looks at: time ready, distance, watched tracks used, tail and nodes under it."""
Settled = dict[tuple[int, int], list[Compared]]
"""The labels of each move and free interval."""


@dataclass(frozen=True)
class RouteQuery:
    """What a search is asked."""

    departures: LatestDepartures
    """The occupancy and the latest exit."""
    entry: Interval
    """When the head may enter."""
    by_distance: bool = False
    """Seek the shortest passage, not the earliest."""
    any_will_do: bool = False
    """Ask only whether there is a passage."""
    dead_ends: Settled = field(default_factory=dict)
    """Labels known to lead nowhere. A pass that proves there is no passage adds its own."""

    def value(self, passage: Passage) -> float:
        """Return what the query minimises: a passage's distance, or its exit time."""
        return passage.distance if self.by_distance else passage.exit_time

    @property
    def tolerance(self) -> float:
        """How close two values must be to count as equal."""
        return LENGTH_TOLERANCE if self.by_distance else EPSILON


@dataclass(frozen=True)
class Relaxation:
    """Which rules one pass enforces, and which labels it may drop."""

    ahead: TracksAhead
    once: int
    """The tracks that may not repeat."""
    watched: int
    """Those on which labels are compared. If they are fewer than `once`, the pass is a heuristic."""
    watched_nodes: Collection[int]
    """The nodes at which the head may not meet the tail."""
    below: float
    """Only a passage of a smaller value is wanted."""
    most_labels: float
    """For one move and free interval. If any has more, the pass is a heuristic."""


class LabelingOutcome(NamedTuple):
    """What one pass found."""

    passage: Passage | None
    settled: Settled
    exact: bool
    """Whether no passage that obeys the relaxation is better."""


class LabelSetting:
    """One A* pass. Labels are plain tuples, since making them is most of the work."""

    def __init__(self, moves: Moves, query: RouteQuery, relaxation: Relaxation) -> None:
        self._moves, self._query, self._relaxation = moves, query, relaxation
        self._occupancy = query.departures.occupancy
        self._latest_exit = query.departures.latest_exit + EPSILON
        self._below = relaxation.below - query.tolerance
        self._tail_time = moves.train.length * moves.top_pace
        self._may_swap = not (moves.train.length or self._occupancy.buffer)
        # A train could wait all day on a quiet track. Queueing only what opens soon keeps the work local.
        self._lookahead = inf if query.by_distance else moves.least_time
        self._queue: list[tuple[float, float, int, Label, float | None]] = []
        """Rank, tie-break, serial number, a label, and when to resume it if it is already settled."""
        self._serial = count()

    def run(self, budget: SearchBudget) -> LabelingOutcome:
        """Settle labels, best first, until one leaves the station or none is left."""
        moves, query, relaxation, queue = self._moves, self._query, self._relaxation, self._queue
        departures, dead_ends, by_distance = query.departures, query.dead_ends, query.by_distance
        settled: Settled = {}
        exact = relaxation.once == relaxation.watched
        self._run_onto(moves.first, None, query.entry[0], query.entry[1] + EPSILON, inf, (), ())
        while queue:
            budget.spend()
            rank, _, _, label, resume = heappop(queue)
            if rank >= self._below:
                break
            move, slot, _, ready, distance, used, tail, under, _ = label
            if resume is not None:
                self._extend(label, resume)
                continue
            if departures.table is None:
                departures.count_label(moves, budget)
            state = (move, slot)
            compared = (ready, distance if by_distance else 0.0, used & relaxation.watched, tail, under)
            if dead_ends and _dominated(compared, dead_ends.get(state, ())):
                continue
            rivals = settled.get(state)
            if rivals is None:
                settled[state] = [compared]
            elif _dominated(compared, rivals):
                continue
            elif len(rivals) >= relaxation.most_labels:
                exact = False
                continue
            else:
                rivals.append(compared)
                budget.spend(len(rivals) // 8)
            if move not in moves.last:
                self._extend(label, ready)
            elif passage := self._leave(label):
                # Labels come in order of rank, and a wait for earliest_exit cannot reorder them.
                is_wanted = query.value(passage) < self._below
                return LabelingOutcome(passage if is_wanted else None, settled, exact)
        return LabelingOutcome(None, settled, exact)

    def _extend(self, label: Label, ready: float) -> None:
        """Cross the node ahead, at `ready` or soon after; the label is queued again for later chances."""
        moves = self._moves
        move, _, _, _, distance, _, tail, under, _ = label
        node, onward = moves.exit_node[move], moves.onward[move]
        if node in self._relaxation.watched_nodes:
            if any(node == other for other, _ in under):
                return
            under = [*under, (node, moves.train.length)]
        due, soon = tail[0][1] + EPSILON, ready + self._lookahead
        if node in self._occupancy.crossings:
            later = inf
            starts, ends = self._occupancy[node]
            for slot in range(bisect_left(ends, ready + self._tail_time - EPSILON), len(ends)):
                opens, cleared_by = max(ready, starts[slot]), ends[slot] - self._tail_time
                if opens > due or opens > soon:
                    later = min(later, opens)
                    break
                tightened = tail
                if cleared_by < tail[-1][1]:
                    tightened = [*(pair for pair in tail if pair[1] < cleared_by), (tail[-1][0], cleared_by)]
                last = tightened[0][1] + EPSILON
                later = min(later, self._run_onto(onward, label, opens, last, soon, tightened, under))
        else:
            later = self._run_onto(onward, label, ready, due, soon, tail, under)
        if later <= due and later < self._latest_exit:
            rank = later + moves.time_to_go[move]
            heappush(self._queue, (rank, distance, next(self._serial), label, later))

    def _run_onto(
        self,
        onward: Sequence[int],
        previous: Label | None,
        ready: float,
        due: float,
        soon: float,
        tail: Tail,
        under: NodesUnder,
    ) -> float:
        """Queue a label for each free interval of each move that can be entered between `ready` and `due`.

        `previous` is the label left, with its `tail` and the nodes `under` it as they are past the node.
        Intervals that open after `soon` are left out; returns when the first of them opens.
        """
        moves, once, by_distance = self._moves, self._relaxation.once, self._query.by_distance
        top_pace, tail_time, last_leave = moves.top_pace, self._tail_time, self._query.departures.table
        distance, used = previous[4:6] if previous else (0.0, 0)
        later = inf
        for move in onward:
            track, length, duration = moves.track[move], moves.length[move], moves.duration[move]
            now_used = 0
            if once:
                ahead = self._relaxation.ahead
                now_used = (used | 1 << track) & once & ahead.possible[move]
                if used >> track & 1 or now_used & ahead.certain[move]:
                    continue
            last_enter, last_ready = due, self._latest_exit - moves.time_to_go[move]
            slowness = moves.pace[move] - top_pace
            carried = []
            for reach, by in tail:
                if reach > length + LENGTH_TOLERANCE:
                    carried.append((reach - length, by + length * top_pace))
                elif slowness:
                    last_enter = min(last_enter, by - reach * slowness + EPSILON)
            if carried and carried[0][1] + EPSILON < last_ready:
                last_ready = carried[0][1] + EPSILON
            if last_ready - duration < last_enter:
                last_enter = last_ready - duration
            if ready > last_enter:
                continue
            gone = distance + length
            still_under = under and [
                (node, left - length) for node, left in under if left > length + LENGTH_TOLERANCE
            ]
            starts, ends = self._occupancy[track]
            for slot in range(bisect_left(ends, ready + duration + tail_time - EPSILON), len(ends)):
                enter = starts[slot] if starts[slot] > ready else ready
                if enter > last_enter:
                    break
                if enter > soon:
                    later = min(later, enter)
                    break
                done, own_due = enter + duration, ends[slot] - tail_time
                if done > own_due + EPSILON or (last_leave and done > last_leave[move].get(slot, -1.0)):
                    continue
                if self._may_swap and previous and self._swaps(previous, track, starts[slot]):
                    continue
                rank = gone + moves.distance_to_go[move] if by_distance else done + moves.time_to_go[move]
                if rank < self._below:
                    now_tail = [pair for pair in carried if pair[1] < own_due] if carried else []
                    now_tail.append((moves.train.length, own_due))
                    label = (move, slot, enter, done, gone, now_used, now_tail, still_under, previous)
                    # Of labels that tie, the earlier or the shorter is likely to dominate the other.
                    tie_break = done if by_distance else gone
                    heappush(self._queue, (rank, tie_break, next(self._serial), label, None))
        return later

    def _swaps(self, previous: Label, track: int, opens: float) -> bool:
        """Whether the train that frees `track` at `opens` is the one that takes this train's track then."""
        move, slot = previous[:2]
        left = self._moves.track[move]
        if self._occupancy[left].ends[slot] > lenient(opens) + EPSILON:
            return False
        return bool(self._occupancy.oncoming(left, self._moves.exit_node[move], track, opens))

    def _leave(self, label: Label) -> Passage | None:
        """The passage that ends with a label on the exit track, if its tail gets out in time."""
        moves = self._moves
        move, _, _, ready, distance, _, tail, _, _ = label
        leave = max(ready, moves.train.earliest_exit)
        slowness = moves.pace[move] - moves.top_pace
        if leave > self._latest_exit or any(leave + reach * slowness > by + EPSILON for reach, by in tail):
            return None
        trail = [label]
        while previous := trail[-1][-1]:
            trail.append(previous)
        trail.reverse()
        path = [step[0] for step in trail]
        stop = next((k for k, move in enumerate(path) if moves.stops[move]), None)
        return Passage(path, [*(step[2] for step in trail), leave], distance, stop)


def _dominated(label: Compared, rivals: Sequence[Compared]) -> bool:
    ready, distance, used, tail, under = label
    for rival_ready, rival_distance, rival_used, rival_tail, rival_under in reversed(rivals):
        if rival_ready > ready or rival_distance > distance or rival_used & ~used:
            continue
        if rival_under and any(left > dict(under).get(node, 0.0) for node, left in rival_under):
            continue
        # Each of the rival's deadlines must follow from one of ours. Both tails end with the same reach.
        ours = 0
        for reach, due in rival_tail:
            while tail[ours][0] < reach:
                ours += 1
            if tail[ours][1] > due:
                break
        else:
            return True
    return False
