"""One train's earliest exit over all its routes, by safe-interval path planning (`--method auto`).

"No track twice" is relaxed, and enforced only for tracks seen to repeat (decremental state-space
relaxation); likewise "never meet its own tail", for nodes. A relaxed pass gives a true bound, and a proof
when it finds nothing. A greedy pass that repeats no track gives a plan, which often meets that bound at once.
"""

from bisect import bisect_right
from contextlib import suppress
from copy import copy
from dataclasses import replace
from math import inf

from graphops.core.control import MORE_TIME
from graphops.kinds.station.effort import BudgetExhausted, SearchBudget
from graphops.kinds.station.intervals import EPSILON, lenient
from graphops.kinds.station.routing.moves import Moves
from graphops.kinds.station.routing.occupancy import Occupancy
from graphops.kinds.station.routing.passage import Passage, RouteOutcome
from graphops.kinds.station.routing.search import labeling, revisits
from graphops.kinds.station.routing.search.labeling import LabelingOutcome, LabelSetting, RouteQuery
from graphops.kinds.station.routing.search.latest_departures import LatestDepartures

LABEL_LIMITS = (2, 40)
"""Passes keep this many labels for each move and free interval before one keeps all. A pass that drops none
is exact already; one that does still gives a plan early, and with it a deadline for the next."""
QUICK_STEPS = 20_000


class RouteSearch:
    """Answers questions about one train in one occupancy. Each builds on what the earlier ones learnt."""

    def __init__(self, moves: Moves, occupancy: Occupancy) -> None:
        self.moves = moves
        self.occupancy = occupancy
        train = moves.train
        self.entry = (train.arrival, lenient(train.arrival + train.max_entry_delay))
        own_limit = inf if train.latest_exit is None else train.latest_exit
        self.latest_exit = lenient(min(occupancy.horizon, own_limit))
        self._ahead = revisits.TracksAhead.unknown(moves)
        self._watched = 0
        self._watched_nodes: set[int] = set()
        self._unhindered = RouteOutcome()
        self._departures = self._until(self.latest_exit, occupancy)
        self._dead_ends: labeling.Settled = {}

    def again(self, occupancy: Occupancy, latest_exit: float = inf) -> "RouteSearch":
        """Return a search among other trains, perhaps with less time, that keeps the layout's facts."""
        search = copy(self)
        search.occupancy, search.latest_exit = occupancy, min(self.latest_exit, lenient(latest_exit))
        search._departures, search._dead_ends = self._until(search.latest_exit, occupancy), {}
        return search

    def earliest(self, budget: SearchBudget) -> Passage | None:
        """Find a passage with the earliest exit, or the best within the budget."""
        found = RouteOutcome()
        with suppress(BudgetExhausted):
            self._answer(RouteQuery(self._departures, self.entry), found, budget)
        return found.passage

    def best(self, budget: SearchBudget) -> RouteOutcome:
        """Find the earliest exit, and the shortest route that makes it."""
        earliest, shortest = RouteOutcome(), RouteOutcome()
        try:
            # A layout with no route is far quicker to refute without the times.
            if (unhindered := self.unhindered(budget)) is None:
                return RouteOutcome(proven=True)
            earliest.bound = unhindered.exit_time
            if on_time := self._when_due(unhindered, budget.part(QUICK_STEPS)):
                return RouteOutcome(on_time, proven=True, bound=on_time.exit_time)
            query = RouteQuery(self._departures, self.entry, dead_ends=self._dead_ends)
            if passage := self._answer(query, earliest, budget):
                shortest.passage = passage
                as_early = self._until(lenient(passage.exit_time), self.occupancy)
                self._answer(RouteQuery(as_early, self.entry, by_distance=True), shortest, budget)
        except BudgetExhausted:
            if shortest.passage:
                earliest = RouteOutcome(shortest.passage, proven=True, bound=shortest.passage.exit_time)
                unproven = "its route was proven the shortest with that exit time"
            elif earliest.passage:
                unproven = "its exit time was proven the earliest"
            else:
                unproven = "a route was found or ruled out"
            earliest.caveat = f"time ran out before {unproven}; {MORE_TIME}"
            return earliest
        earliest.passage = shortest.passage
        return earliest

    def unhindered(self, budget: SearchBudget) -> Passage | None:
        """Find the fastest passage through an empty station that never closes; None if there is no route."""
        if not self._unhindered.proven:
            query = RouteQuery(self._until(inf, self.occupancy.never_closing()), self.entry)
            self._answer(query, self._unhindered, budget)
        return self._unhindered.passage

    def any_passage(self, occupancy: Occupancy, budget: SearchBudget) -> Passage | None:
        """Find some passage through another occupancy; None if the train is blocked there."""
        query = RouteQuery(self._until(self.latest_exit, occupancy), self.entry, any_will_do=True)
        return self._answer(query, RouteOutcome(), budget)

    def least_entry_delay(self, budget: SearchBudget) -> float | None:
        """Find the least entry delay that gets a blocked train through; None if no delay does.

        Within a free interval of the entry track, entering early and waiting inside is never worse, so only
        the starts of later intervals need trying. What failed from one start is not tried from the next.
        """
        if not self.moves.first:
            return None
        starts = self.occupancy[self.moves.track[self.moves.first[0]]].starts
        last = bisect_right(starts, self.latest_exit - self.moves.least_time + EPSILON)
        for slot in range(bisect_right(starts, self.entry[1] + EPSILON), last):
            start = starts[slot]
            query = RouteQuery(self._departures, (start, start), any_will_do=True, dead_ends=self._dead_ends)
            if self._answer(query, RouteOutcome(), budget):
                return start - self.moves.train.arrival
        return None

    def _when_due(self, unhindered: Passage, budget: SearchBudget) -> Passage | None:
        """A train with time to spare can usually leave at earliest_exit; then only the distance is open."""
        due = self.moves.train.earliest_exit
        if unhindered.exit_time <= due <= self.latest_exit:
            query = RouteQuery(self._until(lenient(due), self.occupancy), self.entry, by_distance=True)
            with suppress(BudgetExhausted):
                return self._answer(query, RouteOutcome(), budget)
        return None

    def _until(self, latest_exit: float, occupancy: Occupancy) -> LatestDepartures:
        return LatestDepartures(occupancy, self.moves.train.arrival, latest_exit)

    def _answer(self, query: RouteQuery, found: RouteOutcome, budget: SearchBudget) -> Passage | None:
        """Improve `found` until it is proven. It stays true if the budget runs out."""
        limits = iter(LABEL_LIMITS[-1:] if query.by_distance else LABEL_LIMITS)
        most_labels = next(limits, inf)
        while True:
            relaxed = self._pass(query, found, self._watched, most_labels, budget)
            passage = relaxed.passage
            if passage and relaxed.exact:
                found.bound = max(found.bound or 0.0, query.value(passage))
            if repeats := self._repeats(passage):
                if not self._watched:
                    self._ahead = revisits.prune_forced_revisits(self.moves, budget)
                self._watched |= repeats
                few = min(most_labels, LABEL_LIMITS[-1])
                passage = self._pass(query, found, revisits.EVERY_TRACK, few, budget).passage
            if meetings := revisits.tail_meetings(self.moves, passage.path) if passage else set():
                self._watched_nodes |= meetings
                passage = None
            found.passage = passage or found.passage
            enough = inf if query.any_will_do else (found.bound or 0.0) + query.tolerance
            if found.passage and query.value(found.passage) <= enough:
                break
            if passage and not query.by_distance:
                # Only an earlier exit matters now. Where a bottleneck sets the time, going back from the
                # exit refutes that at once.
                sooner = self._until(passage.exit_time - 8 * EPSILON, query.departures.occupancy)
                query = replace(query, departures=sooner)
            if not relaxed.exact:
                most_labels = next(limits, inf)
            elif not repeats and not meetings:
                if found.passage is None:
                    for state, labels in relaxed.settled.items():
                        query.dead_ends.setdefault(state, []).extend(labels)
                break
        found.proven = True
        found.bound = query.value(found.passage) if found.passage else None
        return found.passage

    def _pass(
        self, query: RouteQuery, found: RouteOutcome, once: int, most_labels: float, budget: SearchBudget
    ) -> LabelingOutcome:
        below = query.value(found.passage) if found.passage else inf
        relaxation = labeling.Relaxation(
            self._ahead, once, self._watched, self._watched_nodes, below=below, most_labels=most_labels
        )
        return LabelSetting(self.moves, query, relaxation).run(budget)

    def _repeats(self, passage: Passage | None) -> int:
        if passage is None or self.moves.may_repeat:
            return 0
        return revisits.innermost_repeats([self.moves.track[move] for move in passage.path])
