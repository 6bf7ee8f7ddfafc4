"""`--method auto`: the exact search over all routes.

"No track twice" is relaxed, and enforced only for tracks seen to repeat (decremental state-space
relaxation). A relaxed pass gives a true bound, and a proof when it finds nothing. A greedy pass that
repeats no track gives a plan, which often meets that bound at once.
"""

from bisect import bisect_right
from contextlib import suppress
from dataclasses import replace
from math import inf

from graphops.station.effort import Effort, Exhausted
from graphops.station.intervals import EPSILON
from graphops.station.labels import Pass, Question, Rules, Settled, best_passage
from graphops.station.last_chances import LastChances
from graphops.station.moves import Moves
from graphops.station.occupancy import Occupancy
from graphops.station.passage import Finding, Passage
from graphops.station.revisits import EVERY_TRACK, innermost_repeats, no_outlook, prune_forced_revisits

LABEL_LIMITS = (2, 40)
"""Passes keep this many labels for each move and free interval before one keeps all. A pass that drops none
is exact already; one that does still gives a plan early, and with it a deadline for the next."""
QUICK_STEPS = 20_000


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
        self._chances = self._until(self.latest_exit, occupancy)
        self._hopeless: Settled = {}

    def best(self, effort: Effort) -> Finding:
        """The earliest exit, by the shortest route that makes it."""
        earliest, shortest = Finding(), Finding()
        try:
            # A layout with no route is far quicker to refute without the times.
            if (unhindered := self.unhindered(effort)) is None:
                return Finding(proven=True)
            earliest.bound = unhindered.exit_time
            if on_time := self._when_due(unhindered, effort.part(QUICK_STEPS)):
                return Finding(on_time, proven=True, bound=on_time.exit_time)
            question = Question(self._chances, self.entry, hopeless=self._hopeless)
            if passage := self._answer(question, earliest, effort):
                shortest.passage = passage
                ties = Question(self._until(passage.exit_time, self.occupancy), self.entry, by_distance=True)
                self._answer(ties, shortest, effort)
        except Exhausted:
            if shortest.passage:
                caveat = "time ran out before its route was proven the shortest with that exit time"
                return Finding(shortest.passage, True, shortest.passage.exit_time, caveat)
            earliest.caveat = "time ran out before a route was found or ruled out"
            if earliest.passage:
                earliest.caveat = "time ran out before its exit time was proven the earliest"
            return earliest
        earliest.passage = shortest.passage
        return earliest

    def unhindered(self, effort: Effort) -> Passage | None:
        """The fastest passage through an empty station that never closes; None if there is no route."""
        never_closes = self._until(inf, Occupancy((), inf, 0.0))
        return self._answer(Question(never_closes, self.entry), Finding(), effort)

    def any_passage(self, occupancy: Occupancy, effort: Effort) -> Passage | None:
        question = Question(self._until(self.latest_exit, occupancy), self.entry, any_will_do=True)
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

    def _when_due(self, unhindered: Passage, effort: Effort) -> Passage | None:
        """A train with time to spare can usually leave at earliest_exit; then only the distance is open."""
        due = self.moves.train.earliest_exit
        if unhindered.exit_time <= due <= self.latest_exit:
            question = Question(self._until(due, self.occupancy), self.entry, by_distance=True)
            with suppress(Exhausted):
                return self._answer(question, Finding(), effort)
        return None

    def _until(self, latest_exit: float, occupancy: Occupancy) -> LastChances:
        return LastChances(occupancy, self.moves.train.arrival, latest_exit)

    def _answer(self, question: Question, found: Finding, effort: Effort) -> Passage | None:
        """Improve `found` until it is proven. It stays true if the effort runs out."""
        limits = iter(LABEL_LIMITS[-1:] if question.by_distance else LABEL_LIMITS)
        most_labels = next(limits, inf)
        while True:
            relaxed = self._pass(question, found, self._watched, most_labels, effort)
            passage = relaxed.passage
            if passage and relaxed.exact:
                found.bound = max(found.bound or 0.0, question.value(passage))
            if repeats := self._repeats(passage):
                if not self._watched:
                    self._outlook = prune_forced_revisits(self.moves, effort)
                self._watched |= repeats
                few = min(most_labels, LABEL_LIMITS[-1])
                passage = self._pass(question, found, EVERY_TRACK, few, effort).passage
            found.passage = passage or found.passage
            enough = inf if question.any_will_do else (found.bound or 0.0) + question.tolerance
            if found.passage and question.value(found.passage) <= enough:
                break
            if passage and not question.by_distance:
                # Only an earlier exit matters now. Where a bottleneck sets the time, going back from the
                # exit refutes that at once.
                sooner = self._until(passage.exit_time - 8 * EPSILON, question.chances.occupancy)
                question = replace(question, chances=sooner)
            if not relaxed.exact:
                most_labels = next(limits, inf)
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
