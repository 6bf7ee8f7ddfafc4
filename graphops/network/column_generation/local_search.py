"""Sets the large neighbourhood search to work on a plan, with the columns that the relaxation suggests."""

import numpy as np

from graphops.arrays import Floats, Indices
from graphops.control import Control
from graphops.network.column_generation.arrays import Capacities, Columns, Plan, Records
from graphops.network.column_generation.columns import incidence, join, merged_rows, select
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.lns import MOST_MOVED, MOVED, OPTION, LnsState, Packing, rework
from graphops.network.column_generation.master import Master
from graphops.network.column_generation.parameters import PARAMETERS


def reworked(guide: Master, plan: Plan, work: int, random: np.random.Generator, control: Control) -> Plan:
    """The plan after so much work. It may be worse in places."""
    context, guide = guide.context, guide.fork()
    in_plan = guide.add(plan)
    columns = guide.known.columns
    wanted = (np.isfinite(guide.reduced) & (guide.ranks() < PARAMETERS.kept_columns)) | (columns["size"] == 0)
    wanted[in_plan] = True
    value = columns["cost"] + _shortfall_penalty(columns) * columns["shortfall"]
    chosen = np.flatnonzero(wanted)
    chosen = chosen[np.lexsort((value[chosen], columns["commodity"][chosen]))]
    found, option_of = select(guide.known, chosen), np.zeros(len(wanted), np.int32)
    option_of[chosen] = np.arange(len(chosen))

    usual = float(np.median(plan.columns["cost"])) + 1e-9
    near = np.exp(-guide.reduced[chosen] / (PARAMETERS.near * usual))
    odds = np.maximum(np.ceil(8 * np.sqrt(guide.shares[chosen]) + 2 * near - 0.2), 0)
    odds *= context.count[found.columns["commodity"]]
    packing, legs = _packing(context, guide.capacity, found, value[chosen], odds.astype(int))
    state = LnsState(
        option_of[in_plan],
        (guide.capacity - context.loads(plan))[legs],
        np.empty(packing.seat_ends[-1], np.int32),
        np.zeros(len(legs), np.int32),
        np.zeros(MOST_MOVED, MOVED),
        random.integers(2**62, size=1),
    )
    slices = max(10, work // PARAMETERS.work_between_clock_checks)
    for left in range(slices - 1, -1, -1):
        if control.expired() or not len(packing.targets):
            break
        rework(packing, state, PARAMETERS.temperature * usual * left / slices, work // slices)
    return join(select(found, state.plan))


def _shortfall_penalty(columns: Records) -> float:
    """More than any move can save."""
    least = columns["shortfall"].min(initial=np.inf, where=columns["shortfall"] > 0)
    return float(10 * MOST_MOVED * (columns["cost"].max(initial=0) + 1) / least)


def _packing(
    context: SolveContext, capacity: Capacities, found: Columns, value: Floats, odds: Indices
) -> tuple[Packing, Indices]:
    """The choice among columns that are in order of commodity and value, and the leg of each row."""
    owners = found.columns["commodity"]
    count = context.count[owners]
    legs = np.flatnonzero(context.loads(found, count) > np.maximum(capacity, 0))
    legs = merged_rows(found, legs, capacity)[0]
    rides = incidence(found, legs, len(capacity))
    options, ends = np.zeros(len(owners), OPTION), np.searchsorted(owners, np.arange(len(context.count) + 1))
    options["value"], options["weight"] = value, context.weight[owners]
    options["start"], options["end"] = rides.indptr[:-1], rides.indptr[1:]
    options["first"], options["last"] = ends[owners], ends[owners + 1] - 1
    options["lots"], options["count"] = context.commodities.ends[owners], count
    wishes = rides.tocsc()
    seats = np.minimum(count @ rides, len(context.situation.lots))
    targets = np.repeat(np.arange(len(owners)), odds * (options["first"] < options["last"]))
    indices = rides.indices, targets, wishes.indptr, wishes.indices, np.append(0, np.cumsum(seats))
    return Packing(options, *(part.astype(np.uint32) for part in indices)), legs
