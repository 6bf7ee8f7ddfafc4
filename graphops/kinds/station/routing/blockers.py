"""Who is in the way of a blocked train."""

from contextlib import suppress
from dataclasses import dataclass

from graphops.errors import SolverError
from graphops.kinds.station.budget import BudgetExhausted, SearchBudget
from graphops.kinds.station.routing.occupancy import TrackHold
from graphops.kinds.station.routing.passage import TrainPassage
from graphops.kinds.station.routing.search import RouteSearch


@dataclass
class Blockers:
    """The occupations in a train's way."""

    holds: list[TrackHold]
    suffice: bool
    """Whether these would block the train with nobody else in the station."""


def find_blockers(search: RouteSearch, unhindered: TrainPassage, budget: SearchBudget) -> Blockers:
    """A set of occupations that alone blocks the train and, budget allowing, has none to spare.

    The occupations on the fastest route would mislead: the train may get round most of them. So start from
    an empty station, and add what the best passage runs into until no passage is left.
    """
    holds: list[TrackHold] = []
    try:
        while passage := search.any_passage(search.occupancy.only(holds), budget):
            new = _run_into(search, passage, set(holds))
            if not new:
                raise SolverError(f'train "{search.moves.train.id}" is called blocked, but has a passage')
            holds += new
    except BudgetExhausted:
        return Blockers(_run_into(search, unhindered, set()), suffice=False)
    with suppress(BudgetExhausted):
        _drop_spare(search, holds, 0, len(holds), budget)
    return Blockers(holds, suffice=True)


def _run_into(search: RouteSearch, passage: TrainPassage, known: set[TrackHold]) -> list[TrackHold]:
    """At each place where the passage meets others, the holds of the one that stays longest."""
    met: list[TrackHold] = []
    for clashes in search.occupancy.conflicts(passage.holds(search.moves)):
        if new := [holds for holds in clashes if not known.issuperset(holds)]:
            met += max(new, key=lambda holds: min(hold.end for hold in holds))
    return [hold for hold in dict.fromkeys(met) if hold not in known]


def _drop_spare(
    search: RouteSearch, holds: list[TrackHold], low: int, high: int, budget: SearchBudget
) -> None:
    """Delete from `holds[low:high]` what the block does not need, trying whole halves first."""
    if low == high:
        return
    if not search.any_passage(search.occupancy.only(holds[:low] + holds[high:]), budget):
        del holds[low:high]
    elif high - low > 1:
        middle = (low + high) // 2
        _drop_spare(search, holds, middle, high, budget)
        _drop_spare(search, holds, low, middle, budget)
