"""Sets the large neighbourhood search to work on a plan, with the columns that the relaxation suggests."""

from collections.abc import Generator

import numpy as np

from graphops.kinds.network.column_generation.arrays import Plan, Records
from graphops.kinds.network.column_generation.lns import MOST_MOVED, MOVED, LnsState, Neighbourhood, rework
from graphops.kinds.network.column_generation.master import Master
from graphops.kinds.network.column_generation.packing import Packing, pack
from graphops.kinds.network.column_generation.parameters import PARAMETERS


def reworked(guide: Master, plan: Plan, work: int, random: np.random.Generator) -> Generator[int, None, Plan]:
    """The plan after so much work, which is yielded as it is done. It may be worse in places.

    Its columns are added to `guide`.
    """
    in_plan = guide.add(plan)
    columns = guide.known.columns
    wanted = np.isfinite(guide.reduced) & (guide.ranks() < PARAMETERS.kept_columns)
    packing = pack(
        guide, wanted, in_plan, columns["cost"] + _shortfall_penalty(columns) * columns["shortfall"]
    )
    usual = float(np.median(plan.columns["cost"])) + 1e-9
    neighbourhood = _neighbourhood(guide, packing, usual)
    state = LnsState(
        packing.taken,
        packing.room,
        np.empty(neighbourhood.seat_ends[-1], np.int32),
        np.zeros(len(packing.room), np.int32),
        np.zeros(MOST_MOVED, MOVED),
        random.integers(2**62, size=1),
    )
    yield PARAMETERS.packing_work * len(guide.known.legs)
    slices = max(10, work // PARAMETERS.work_between_clock_checks) if len(neighbourhood.targets) else 0
    for left in range(slices - 1, -1, -1):
        rework(neighbourhood, state, PARAMETERS.temperature * usual * left / slices, work // slices)
        yield work // slices
    return packing.plan()


def _shortfall_penalty(columns: Records) -> float:
    """More than any move can save."""
    least = columns["shortfall"].min(initial=np.inf, where=columns["shortfall"] > 0)
    return float(10 * MOST_MOVED * (columns["cost"].max(initial=0) + 1) / least)


def _neighbourhood(guide: Master, packing: Packing, usual: float) -> Neighbourhood:
    """A move most often aims at a column that the relaxation uses, or nearly does."""
    options, rides, places = packing.options, packing.rides, packing.places
    near = np.exp(-guide.reduced[places] / (PARAMETERS.near * usual))
    odds = np.maximum(np.ceil(8 * np.sqrt(guide.shares[places]) + 2 * near - 0.2), 0).astype(int)
    targets = np.repeat(
        np.arange(len(places)), odds * options["count"] * (options["first"] < options["last"])
    )
    wishes, seats = rides.tocsc(), np.minimum(options["count"] @ rides, len(packing.taken))
    indices = rides.indices, targets, wishes.indptr, wishes.indices, np.append(0, np.cumsum(seats))
    return Neighbourhood(options, *(part.astype(np.uint32) for part in indices))
