"""`--method auto`: the exact search over all routes.

"No track twice" is relaxed, and enforced only for tracks seen to repeat (decremental state-space
relaxation). A relaxed pass gives a true bound, and a proof when it finds nothing. A greedy pass that
repeats no track gives a plan, which often meets that bound at once.
"""

from bisect import bisect_right
from math import inf

from graphops.station.effort import Effort, Exhausted
from graphops.station.intervals import EPSILON
from graphops.station.labels import Pass, Question, Rules, Settled, best_passage
from graphops.station.last_chances import LastChances
from graphops.station.moves import Moves
from graphops.station.occupancy import Occupancy
from graphops.station.passage import Finding, Passage
from graphops.station.revisits import EVERY_TRACK, innermost_repeats, no_outlook, prune_forced_revisits

FEW_LABELS = 40
"""A first pass keeps this many for each move and free interval. That is nearly always all of them,
so the pass is exact. When it is not, as for a very long train, it still gives a plan early."""


class Search:
    """The questions about one train. Each builds on what the earlier ones learnt."""

    def __init__(self, moves: Moves, occupancy: Occupancy) -> None:
        self.moves = moves
        self.occupancy = occupancy
        train = moves.train
        self.entry = (train.arrival, train.arrival + train.max_entry_delay)
        self.latest_exit = min(occupancy.horizon, inf if train.latest_exit is None else train.latest_exit)
        self._outlook = no_outlook(moves)
        self._watched = 0
        self._chances = LastChances(occupancy, self.latest_exit)
        self._hopeless: Settled = {}

    def best(self, effort: Effort) -> Finding:
        """The earliest exit, by the shortest route that makes it."""
        earliest, shortest = Finding(), Finding()
        due = self.moves.train.earliest_exit
        try:
            # A layout with no route is far quicker to refute without the times.
            if (unhindered := self.unhindered(effort)) is None:
                return Finding(proven=True)
            # A train with time to spare can usually leave when due, and then only the distance is open.
            if unhindered.exit_time <= due <= self.latest_exit and self._shortest(due, shortest, effort):
                return Finding(shortest.passage, proven=True, bound=due)
            question = Question(self._chances, self.entry, hopeless=self._hopeless)
            if passage := self._answer(question, earliest, effort):
                shortest.passage = passage
                self._shortest(passage.exit_time, shortest, effort)
        except Exhausted:
            if shortest.passage:
                caveat = "time ran out before its route was proven the shortest with that exit time"
                return Finding(shortest.passage, True, shortest.passage.exit_time, caveat)
            unknown = (
                "its exit time was proven the earliest"
                if earliest.passage
                else "a route was found or ruled out"
            )
            earliest.caveat = f"time ran out before {unknown}"
            return earliest
        earliest.passage = shortest.passage
        return earliest

    def _shortest(self, exit_by: float, found: Finding, effort: Effort) -> Passage | None:
        question = Question(LastChances(self.occupancy, exit_by), self.entry, by_distance=True)
        return self._answer(question, found, effort)

    def unhindered(self, effort: Effort) -> Passage | None:
        """The fastest passage through an empty station that never closes; None if there is no route."""
        return self._answer(
            Question(LastChances(Occupancy((), inf, 0.0), inf), self.entry), Finding(), effort
        )

    def any_passage(self, occupancy: Occupancy, effort: Effort) -> Passage | None:
        question = Question(LastChances(occupancy, self.latest_exit), self.entry, any_will_do=True)
        return self._answer(question, Finding(), effort)

    def least_entry_delay(self, effort: Effort) -> float | None:
        """For a blocked train, the least delay that gets it through; None if no delay does.

        Within a free interval of the entry track, entering early and waiting inside is never worse, so only
        the starts of later intervals need trying. What failed from one start is not tried from the next.
        """
        if not self.moves.first:
            return None
        starts = self.occupancy[self.moves.track[self.moves.first[0]]].starts
        for start in starts[bisect_right(starts, self.entry[1] + EPSILON) :]:
            question = Question(self._chances, (start, start), any_will_do=True, hopeless=self._hopeless)
            if self._answer(question, Finding(), effort):
                return start - self.moves.train.arrival
        return None

    def _answer(self, question: Question, found: Finding, effort: Effort) -> Passage | None:
        """Improve `found` until it is proven. It stays true if the effort runs out."""
        most_labels: float = FEW_LABELS
        while True:
            relaxed = self._pass(question, found, self._watched, most_labels, effort)
            passage = relaxed.passage
            if passage and relaxed.exact:
                found.bound = question.value(passage)
            if repeats := self._repeats(passage):
                if not self._watched:
                    self._outlook = prune_forced_revisits(self.moves, effort)
                self._watched |= repeats
                passage = self._pass(question, found, EVERY_TRACK, FEW_LABELS, effort).passage
            found.passage = passage or found.passage
            if found.passage and (
                question.any_will_do
                or (
                    found.bound is not None
                    and question.value(found.passage) <= found.bound + question.tolerance
                )
            ):
                break
            if not relaxed.exact:
                most_labels = inf
            elif not repeats:
                if found.passage is None:
                    for state, labels in relaxed.settled.items():
                        question.hopeless.setdefault(state, []).extend(labels)
                break
        found.proven = True
        found.bound = question.value(found.passage) if found.passage else None
        return found.passage

    def _pass(
        self, question: Question, found: Finding, once: int, most_labels: float, effort: Effort
    ) -> Pass:
        below = question.value(found.passage) if found.passage else inf
        rules = Rules(self._outlook, once, self._watched, below, most_labels)
        return best_passage(self.moves, question, rules, effort)

    def _repeats(self, passage: Passage | None) -> int:
        if passage is None or self.moves.may_repeat:
            return 0
        return innermost_repeats([self.moves.track[move] for move in passage.path])
