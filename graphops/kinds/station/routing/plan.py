"""A plan under construction: which trains are placed, and how one more is."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from math import fsum, inf
from typing import NamedTuple

from graphops.core.control import Control
from graphops.kinds.station.effort import BudgetExhausted, SearchBudget, share_time
from graphops.kinds.station.intervals import EPSILON
from graphops.kinds.station.layout import TrackGraph
from graphops.kinds.station.routing.moves import Moves
from graphops.kinds.station.routing.occupancy import Occupancy, TrackHold
from graphops.kinds.station.routing.passage import Passage, RouteOutcome
from graphops.kinds.station.routing.search import RouteSearch
from graphops.kinds.station.routing.waiting import out_of_the_way
from graphops.schema.station.route import StationRoute

SEARCHES_KEPT = 128


class Placement(NamedTuple):
    """A train's passage, and the tracks that it holds."""

    passage: Passage
    holds: Sequence[TrackHold]

    @classmethod
    def of(cls, search: RouteSearch, passage: Passage) -> "Placement":
        """Work out the holds of a passage that this search has found."""
        return cls(passage, passage.holds(search.moves))


Placements = Mapping[int, Placement]
"""The placed trains, each under its row in the instance."""


def sum_of_exits(placements: Placements) -> float:
    """Return the objective: the sum of the placed trains' exit times."""
    return fsum(placement.passage.exit_time for placement in placements.values())


def is_better(one: Placements, other: Placements) -> bool:
    """Tell whether one plan routes more trains than the other, or as many that exit sooner."""
    if len(one) != len(other):
        return len(one) > len(other)
    return sum_of_exits(one) < sum_of_exits(other) - EPSILON


class StationPlan:
    """The station with the trains placed so far, which are known by their rows."""

    def __init__(self, instance: StationRoute) -> None:
        self.instance = instance
        self.layout = TrackGraph(instance.tracks, instance.forbidden_pairs())
        self.occupancy = Occupancy.of(instance, self.layout)
        self._given_occupancy = self.occupancy.as_given()
        self.placed: dict[int, Placement] = {}
        self.unhindered_exit: dict[int, float] = {}
        """When each would exit from an empty station."""
        self.cut_short = False
        """Whether the clock has ended any search, which may then have missed a better plan."""
        self._rows = {train.id: row for row, train in enumerate(instance.trains)}
        self._kept_search = lru_cache(SEARCHES_KEPT)(self.new_search)

    def new_search(self, train: int) -> RouteSearch:
        """Start a search among the trains placed, whose answer does not depend on any earlier search."""
        moves = Moves(self.layout, self.instance.trains[train], self.instance.time_unit)
        return RouteSearch(moves, self.occupancy)

    def search(self, train: int, latest_exit: float = inf, alone: bool = False) -> RouteSearch:
        """Start a search that builds on earlier ones for this train; `alone` ignores the trains placed."""
        return self._kept_search(train).again(self._given_occupancy if alone else self.occupancy, latest_exit)

    def find(self, train: int, search: RouteSearch, control: Control) -> RouteOutcome:
        """Find the train's best passage by the instance's method, without placing it."""
        budget = SearchBudget(control)
        if self.instance.solve.method == "milp":
            from graphops.kinds.station.routing.milp.one_train import best_by_milp

            found = best_by_milp(search, self.instance.solve, control)
        else:
            found = search.best(budget)
        if found.passage:
            found.passage = out_of_the_way(search, found.passage, budget)
            with suppress(BudgetExhausted):
                self.unhindered_exit[train] = (search.unhindered(budget) or found.passage).exit_time
        self.cut_short |= control.expired()
        return found

    def place(self, train: int, search: RouteSearch, control: Control) -> RouteOutcome:
        """Find the train's best passage, and put it in the plan."""
        found = self.find(train, search, control)
        if found.passage:
            self.put(train, Placement.of(search, found.passage))
        return found

    def place_in_turn(self, trains: Sequence[int], control: Control) -> None:
        """Place these trains one after another, as far as they get through and time allows."""
        for train, turn in share_time(trains, control):
            if not control.expired():
                self.place(train, self.new_search(train), turn)

    def put(self, train: int, placement: Placement) -> None:
        """Put a train in the plan, with a passage that is known to be free."""
        self.placed[train] = placement
        self.occupancy.add(placement.holds)

    def take_out(self, trains: Iterable[int]) -> dict[int, Placement]:
        """Remove those of the trains that are placed, and return how they were."""
        removed = {train: self.placed.pop(train) for train in list(trains) if train in self.placed}
        for placement in removed.values():
            self.occupancy.remove(placement.holds)
        return removed

    def restore(self, placements: Placements) -> None:
        """Go back to a plan that was held before."""
        self.take_out(train for train, now in self.placed.items() if placements.get(train) is not now)
        for train, placement in placements.items():
            if train not in self.placed:
                self.put(train, placement)

    def in_the_way(self, placement: Placement, occupancy: Occupancy | None = None) -> list[int]:
        """Return the other placed trains that a passage would meet, in this plan or in `occupancy`."""
        conflicts = (self.occupancy if occupancy is None else occupancy).conflicts(placement.holds)
        met = {holds[0].train for clashes in conflicts for holds in clashes if holds[0].row is None}
        return sorted(self._rows[name] for name in met if name and name != placement.holds[0].train)
