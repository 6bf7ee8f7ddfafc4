"""Who is in the way of a blocked train."""

from contextlib import suppress
from dataclasses import dataclass

from graphops.errors import SolverError
from graphops.station.effort import Effort, Exhausted
from graphops.station.occupancy import Hold
from graphops.station.passage import Passage
from graphops.station.search import Search


@dataclass
class Blockers:
    holds: list[Hold]
    suffice: bool
    """Whether these would block the train with nobody else in the station."""


def find_blockers(search: Search, unhindered: Passage, effort: Effort) -> Blockers:
    """A set of occupations that alone blocks the train and, effort allowing, has none to spare.

    The occupations on the fastest route would mislead: the train may get round most of them. So start from
    an empty station, and add what the best passage runs into until no passage is left.
    """
    holds: list[Hold] = []
    try:
        while passage := search.any_passage(search.occupancy.only(holds), effort):
            new = _run_into(search, passage, set(holds))
            if not new:
                raise SolverError(f'train "{search.moves.train.id}" is called blocked, but has a passage')
            holds += new
    except Exhausted:
        return Blockers(_run_into(search, unhindered, set()), suffice=False)
    with suppress(Exhausted):
        _drop_spare(search, holds, 0, len(holds), effort)
    return Blockers(holds, suffice=True)


def _run_into(search: Search, passage: Passage, known: set[Hold]) -> list[Hold]:
    """For each track of the passage, the occupation in its way that ends last."""
    met = []
    for wanted in passage.holds(search.moves):
        if clashes := [hold for hold in search.occupancy.clashes(wanted) if hold not in known]:
            met.append(max(clashes, key=lambda hold: hold.end))
    return list(dict.fromkeys(met))


def _drop_spare(search: Search, holds: list[Hold], low: int, high: int, effort: Effort) -> None:
    """Delete from `holds[low:high]` what the block does not need, trying whole halves first."""
    if low == high:
        return
    if not search.any_passage(search.occupancy.only(holds[:low] + holds[high:]), effort):
        del holds[low:high]
    elif high - low > 1:
        middle = (low + high) // 2
        _drop_spare(search, holds, middle, high, effort)
        _drop_spare(search, holds, low, middle, effort)
