"""One pass of safe-interval path planning, for a train with a length.

Once the tracks and a free interval on each are chosen, the earliest time at every point is the best, since
all that is left are deadlines. So a label holds when the head is ready to leave its track, and the deadlines
of the tracks under the train.

A deadline is `(reach, due)`: the head must get `reach` metres past the far end of its track no later than
if it left there at `due` and ran at top speed. One with more reach and an earlier due implies another, so a
tail keeps only those that rise in both: seldom more than three, however long the train.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

from graphops.schema.station_layout import LENGTH_TOLERANCE
from graphops.station.budget import SearchBudget
from graphops.station.intervals import EPSILON, Interval
from graphops.station.routing.latest_departures import LatestDepartures
from graphops.station.routing.moves import Moves
from graphops.station.routing.passage import TrainPassage
from graphops.station.routing.revisits import TracksAhead

Tail = Sequence[tuple[float, float]]
Settled = dict[tuple[int, int], list[tuple[float, float, int, Tail]]]
"""For a move and a free interval: the ready time, distance, watched tracks used and tail of each label."""


@dataclass(frozen=True)
class RouteQuery:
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

    def value(self, passage: TrainPassage) -> float:
        return passage.distance if self.by_distance else passage.exit_time

    @property
    def tolerance(self) -> float:
        return LENGTH_TOLERANCE if self.by_distance else EPSILON


@dataclass(frozen=True)
class LabelRules:
    """How one pass goes about a query."""

    ahead: TracksAhead
    once: int
    """The tracks that may not repeat."""
    watched: int
    """Those on which labels are compared. If they are fewer than `once`, the pass is a heuristic."""
    below: float
    """Only a passage of a smaller value is wanted."""
    most_labels: float
    """For one move and free interval. If any has more, the pass is a heuristic."""


class LabelingOutcome(NamedTuple):
    passage: TrainPassage | None
    settled: Settled
    exact: bool
    """Whether no passage that obeys the rules is better."""


def label_setting(
    moves: Moves, query: RouteQuery, rules: LabelRules, budget: SearchBudget
) -> LabelingOutcome:
    once, watched, most_labels = rules.once, rules.watched, rules.most_labels
    track_of, length_of, pace_of, duration_of = moves.track, moves.length, moves.pace, moves.duration
    time_to_go, distance_to_go, top_pace = moves.time_to_go, moves.distance_to_go, moves.top_pace
    possible, certain = rules.ahead.possible, rules.ahead.certain
    departures, by_distance, dead_ends = query.departures, query.by_distance, query.dead_ends
    occupancy, last_leave = departures.occupancy, departures.table
    train_length, earliest_exit = moves.train.length, moves.train.earliest_exit
    tail_time = train_length * top_pace
    latest_exit = departures.latest_exit + EPSILON
    below = rules.below - query.tolerance
    settled: Settled = {}
    queue: list[Any] = []
    serial = count()

    def run_onto(
        onward: Sequence[int], ready: float, due: float, distance: float, used: int, tail: Tail, trail: Any
    ) -> None:
        """Queue a label for each free interval of each move that can be entered between `ready` and `due`."""
        for move in onward:
            track, length, duration = track_of[move], length_of[move], duration_of[move]
            now_used = 0
            if once:
                if used >> track & 1:
                    continue
                now_used = (used | 1 << track) & once & possible[move]
                if now_used & certain[move]:
                    continue
            last_ready = latest_exit - time_to_go[move]
            last_enter = due
            slowness = pace_of[move] - top_pace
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
            starts, ends = occupancy[track]
            for slot in range(bisect_left(ends, ready + duration + tail_time - EPSILON), len(ends)):
                enter = starts[slot] if starts[slot] > ready else ready
                if enter > last_enter:
                    break
                done, own_due = enter + duration, ends[slot] - tail_time
                if done > own_due + EPSILON or (last_leave and done > last_leave[move].get(slot, -1.0)):
                    continue
                gone = distance + length
                rank = gone + distance_to_go[move] if by_distance else done + time_to_go[move]
                if rank < below:
                    now_tail = [pair for pair in carried if pair[1] < own_due] if carried else []
                    now_tail.append((train_length, own_due))
                    step = (move, enter, trail)
                    # Of labels that tie, the earlier or the shorter is likely to dominate the other.
                    tie = done if by_distance else gone
                    heappush(queue, (rank, tie, next(serial), slot, done, gone, now_used, now_tail, step))

    best: TrainPassage | None = None
    exact = once == watched
    run_onto(moves.first, query.entry[0], query.entry[1] + EPSILON, 0.0, 0, (), None)
    while queue:
        budget.spend()
        rank, _, _, slot, ready, distance, used, tail, trail = heappop(queue)
        if rank >= below:
            break
        move = trail[0]
        if not last_leave:
            departures.labels_until_needed -= 1
            if departures.labels_until_needed < 0:
                last_leave = departures.work_out(moves, budget)
        state = (move, slot)
        label = (ready, distance if by_distance else 0.0, used & watched, tail)
        if dead_ends and _dominated(label, dead_ends.get(state, ())):
            continue
        rivals = settled.get(state)
        if rivals is None:
            settled[state] = [label]
        elif _dominated(label, rivals):
            continue
        elif len(rivals) >= most_labels:
            exact = False
            continue
        else:
            rivals.append(label)
            budget.spend(len(rivals) // 8)
        if move not in moves.last:
            run_onto(moves.onward[move], ready, tail[0][1] + EPSILON, distance, used, tail, trail)
            continue
        leave = max(ready, earliest_exit)
        slowness = pace_of[move] - top_pace
        if leave <= latest_exit and all(leave + reach * slowness <= by + EPSILON for reach, by in tail):
            # Labels come in order of rank, and a wait for earliest_exit cannot reorder them.
            if (distance if by_distance else leave) < below:
                best = _passage(moves, trail, leave, distance)
            break
    return LabelingOutcome(best, settled, exact)


def _dominated(
    label: tuple[float, float, int, Tail], rivals: Sequence[tuple[float, float, int, Tail]]
) -> bool:
    ready, distance, used, tail = label
    for rival_ready, rival_distance, rival_used, rival_tail in reversed(rivals):
        if rival_ready > ready or rival_distance > distance or rival_used & ~used:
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


def _passage(moves: Moves, trail: Any, exit_time: float, distance: float) -> TrainPassage:
    path, times = [], [exit_time]
    while trail:
        move, enter, trail = trail
        path.append(move)
        times.append(enter)
    path.reverse()
    stop = next((k for k, move in enumerate(path) if moves.stops[move]), None)
    return TrainPassage(path, times[::-1], distance, stop)
