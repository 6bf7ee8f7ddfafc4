"""A backward pass from the exit, which tells the forward search where there is no hope.

It lets the tail follow at top speed, whatever the head waits for, lets tracks repeat and ignores nodes. So it
needs one label for each free interval where the forward search needs many, and never rules out a passage.
"""

from bisect import bisect_left
from heapq import heappop, heappush

from graphops.kinds.station.effort import SearchBudget
from graphops.kinds.station.intervals import EPSILON
from graphops.kinds.station.routing.moves import Moves
from graphops.kinds.station.routing.occupancy import Occupancy

EASY_SEARCH = 10_000
"""Most searches end within this many labels, sooner than a backward pass over the whole horizon would."""


class LatestDepartures:
    """The deadline of a query and, once its search proves long, the last time to leave each track."""

    def __init__(self, occupancy: Occupancy, arrival: float, latest_exit: float) -> None:
        self.occupancy = occupancy
        self.latest_exit = latest_exit
        share = (latest_exit - arrival) / occupancy.horizon if latest_exit < occupancy.horizon else 1.0
        self._labels_until_needed = EASY_SEARCH * max(share, 0.1)
        self.table: list[dict[int, float]] | None = None
        """For each move, the last time to leave it in each free interval that leads to the exit."""

    def count_label(self, moves: Moves, budget: SearchBudget) -> None:
        """Note one more label of the forward search, and make the table once they are many."""
        self._labels_until_needed -= 1
        if self._labels_until_needed < 0:
            self.table = self._backward_pass(moves, budget)

    def _backward_pass(self, moves: Moves, budget: SearchBudget) -> list[dict[int, float]]:
        table: list[dict[int, float]] = [{} for _ in moves.track]
        train, occupancy = moves.train, self.occupancy
        # Generous, so that this pass is never stricter than the forward one, however they round.
        tail_time = train.length * moves.top_pace - 4 * EPSILON
        queue: list[tuple[float, int, int]] = []

        def leave_between(move: int, first: float, last: float) -> None:
            starts, ends = occupancy[moves.track[move]]
            known, duration = table[move], moves.duration[move]
            for slot in range(bisect_left(ends, max(first, train.arrival) + tail_time), len(ends)):
                if starts[slot] + duration > last:
                    break
                leave = min(last, ends[slot] - tail_time)
                if leave >= starts[slot] + duration and (slot not in known or leave > known[slot]):
                    known[slot] = leave
                    heappush(queue, (-leave, move, slot))

        for move in sorted(moves.last):
            leave_between(move, train.earliest_exit, self.latest_exit + 4 * EPSILON)
        while queue:
            budget.spend()
            negated, move, slot = heappop(queue)
            last_enter = -negated - moves.duration[move]
            if -negated == table[move][slot] and last_enter >= train.arrival:
                opens = occupancy[moves.track[move]].starts[slot]
                for previous in moves.behind[move]:
                    leave_between(previous, opens, last_enter)
        return table
