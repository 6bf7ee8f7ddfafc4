"""Cost-to-go tables that guide the label search: a lower bound from every leg onward.

One backward sweep over the legs fills the table for sixteen demands, a lane each. It knows their
destinations, amounts, priorities, due times and deadlines, the prices and the room left. It relaxes transit,
leg count, route, revisits and the longest stop. Tables are never kept, so memory does not grow with the
number of destinations.
"""

from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.column_generation.arrays import WAIVED, NetworkArrays, Prices, Records, record
from graphops.kinds.network.column_generation.lanes import (
    LANES,
    LaneRows,
    any_less,
    greater,
    if_equal,
    if_less,
    lesser,
    load,
    store,
)
from graphops.kinds.network.column_generation.workspace import Workspace
from graphops.kinds.network.model import WEIGHT, Room
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.solvers.kernels import subkernel

_ROUND_DOWN = np.float32(1 - 2.0**-21)
"""More than single precision can add in one step, so that a table stays a lower bound."""
_LARGEST = 1e17
"""No product or sum of such numbers overflows."""

# One leg of the sweep. `onward_cost` is that of staying aboard; `stand` that of ending short of the goal,
# less the estimate; `land` that of ending at it. Waiting from an arrival to a departure costs the latter's
# `boarding_clock` less the former's `arrival_clock`. `opens` and `again` mark a stretch that is swept twice.
STEP = record(
    "ride onward_cost arrival_clock boarding_clock stand land arrive leaves head",
    "stop onward link later again opens",
    real="f4",
)
# The legs `first` to `end` are swept for these demands.
BLOCK = np.dtype([*record("", "first end").descr, ("demands", "i4", LANES)])
# The rows of `Workspace.lanes`. From `_USE` on, each limit has two: the amount, and that over the priority.
_GOAL, _RELATIVE, _DUE, _DEADLINE, _USE = range(5)


class Duals(NamedTuple):
    """What pricing charges beyond the objective."""

    price: Prices
    rate: Floats
    """The same in single precision, with each leg's own rate added to the price of weight."""
    cut_row: Indices
    """Each leg's row of `by_grade`. Row 0 is for the legs with no cut."""
    by_grade: Floats
    """What the cuts charge a lot, by row, limit, and the grade of its amount."""
    grade: Indices
    """By commodity and limit."""
    named: Indices
    named_legs: Indices
    named_duals: Floats
    """What cuts charge the commodities that they name, as a sparse matrix by legs. Tables leave it out."""


class Sweep(NamedTuple):
    """The legs as the sweep reads them."""

    steps: Records
    breaks: Indices
    """Where a sweep may start and end: no leg from one of these on leads to a leg before it."""


@subkernel
def toll(duals: Duals, use: Floats, commodity: int, leg: int) -> float:
    """What the prices and the cuts' tables charge a lot for riding a leg."""
    row, grade = np.uint32(duals.cut_row[leg]), np.uint32(duals.grade[commodity, WEIGHT])
    charged = use[commodity, WEIGHT] * duals.price[leg, WEIGHT] + duals.by_grade[row, WEIGHT, grade]
    for limit in range(1, use.shape[1]):
        grade = np.uint32(duals.grade[commodity, limit])
        charged += use[commodity, limit] * duals.price[leg, limit] + duals.by_grade[row, limit, grade]
    return float(charged)


@subkernel
def fits(room: Room, use: Floats, commodity: int, leg: int) -> bool:
    """`Room.takes` for the kernels: whether a leg has room for one more lot of a commodity."""
    found = room.is_open[leg] & (use[commodity, WEIGHT] <= room.left[leg, WEIGHT])
    for limit in range(1, use.shape[1]):
        found &= use[commodity, limit] <= room.left[leg, limit]
    return bool(found)


def narrowed(values: Floats) -> Floats:
    """The values in single precision, and no larger than is safe there."""
    return np.where(np.isinf(values), values, np.minimum(values, _LARGEST)).astype(np.float32)


def loosest_dwell(arrays: NetworkArrays) -> tuple[Floats, Floats]:
    """For each leg, the least and the most dwell that any lot is allowed after it."""
    legs, demands, dwells = arrays.legs, arrays.demands, arrays.dwells
    least = np.fmin.reduce(demands["min_dwell"], initial=np.inf)
    most = np.fmax.reduce(demands["max_dwell"], initial=0.0)
    low = np.where(legs["own_min"], legs["min_dwell"], np.minimum(legs["min_dwell"], least))
    high = np.where(legs["own_max"], legs["max_dwell"], np.maximum(legs["max_dwell"], most))
    np.fmin.at(low, dwells["leg"], dwells["min_dwell"])
    np.fmax.at(high, dwells["leg"], dwells["max_dwell"])
    return low, high + (np.inf if (demands["tier"] == WAIVED).any() else 0.0)


def make_sweep(arrays: NetworkArrays) -> Sweep:
    """Work out once, for each leg, all that a sweep needs and that no price changes."""
    legs, count, horizon = arrays.legs, len(arrays.legs), arrays.horizon
    depart, arrive = legs["depart"], legs["arrive"]
    late = arrays.undelivered + arrays.remaining * np.maximum(arrive - horizon, 0)
    may_stand = (arrive + loosest_dwell(arrays)[1] >= horizon - TIME_TOLERANCE) & (legs["may_end"] > 0)
    reals = {
        "ride": legs["ride"],
        "onward_cost": arrays.dwell * np.maximum(np.append(depart, 0.0)[legs["onward"]] - arrive, 0),
        "arrival_clock": np.where(legs["unload"], arrays.dwell * arrive * (1 + 2.0**-22), -np.inf),
        "boarding_clock": np.where(legs["load"], arrays.dwell * depart, np.inf),
        "stand": np.where(may_stand, late + arrays.dwell * np.maximum(horizon - arrive, 0), np.inf),
        "land": np.where(legs["unload"], np.where(arrive < horizon - TIME_TOLERANCE, 0, late), np.inf),
        "arrive": arrive * _ROUND_DOWN,
        "leaves": np.maximum(arrive, horizon),
    }
    steps = np.zeros(count, STEP)
    for name, values in reals.items():
        steps[name] = narrowed(values)
    for name in ("head", "stop", "onward", "link", "later"):
        steps[name] = legs[name]

    # Legs that take no time can lead to legs before them. Such a stretch is swept until it settles.
    numbers = np.arange(count)
    reach = np.minimum.accumulate(np.minimum.reduce([numbers, legs["onward"], legs["link"]])[::-1])[::-1]
    breaks = np.append(np.flatnonzero(reach == numbers), count)
    looped = np.diff(breaks) > 1
    firsts, lasts = breaks[:-1][looped], breaks[1:][looped] - 1
    steps["again"][firsts], steps["opens"][lasts] = lasts, lasts - firsts + 1
    return Sweep(steps, breaks)


@subkernel
def _set_lanes(arrays: NetworkArrays, duals: Duals, block: Records, workspace: Workspace) -> None:
    lanes, estimates = workspace.lanes, workspace.estimates
    for lane in range(LANES):
        demand = arrays.demands[block["demands"][lane]]
        lanes[_GOAL, lane] = demand.destination
        for limit in range(arrays.use.shape[1]):
            amount = lanes[_USE + 2 * limit, lane] = arrays.use[demand.commodity, limit]
            lanes[_USE + 2 * limit + 1, lane] = min(amount / demand.priority, _LARGEST)
        lanes[_RELATIVE, lane] = min(1 / demand.priority, _LARGEST)
        lanes[_DUE, lane] = min(demand.due + abs(demand.due) * 2.0**-22 + TIME_TOLERANCE, 9 * _LARGEST)
        lanes[_DEADLINE, lane] = min(demand.deadline + 2 * TIME_TOLERANCE, 9 * _LARGEST)
        travel = arrays.travel[demand.goal]
        for stop in range(len(travel)):
            estimates[stop, lane] = _LARGEST if _LARGEST < travel[stop] < np.inf else travel[stop]
    # The lanes share one charge for each leg's cuts: the least over the range of their grades.
    for limit in range(arrays.use.shape[1]):
        smallest, largest = duals.by_grade.shape[2], 0
        for lane in range(LANES):
            own = duals.grade[arrays.demands[block["demands"][lane]].commodity, limit]
            smallest, largest = min(smallest, own), max(largest, own)
        for row in range(len(duals.by_grade)):
            least = _LARGEST
            for charge in duals.by_grade[row, limit, smallest : largest + 1]:
                least = min(least, charge)
            workspace.block_duals[row] = (
                (workspace.block_duals[row] + least) * _ROUND_DOWN if limit else least
            )


@subkernel
def _charge_further_limits(duals: Duals, room: Room, block: Records, workspace: Workspace) -> None:
    """Fill `further` with each leg's charge for the limits after weight; infinite if a lot is too big."""
    lanes, further = workspace.lanes, workspace.further
    for limit in range(1, room.left.shape[1]):
        amount, relative = load(lanes, _USE + 2 * limit), load(lanes, _USE + 2 * limit + 1)
        for leg in range(np.uint32(block["first"]), np.uint32(block["end"])):
            charge = relative * duals.rate[leg, limit]
            if limit > 1:
                charge = (charge + load(further, leg)) * _ROUND_DOWN
            store(further, leg, if_less(room.left[leg, limit], amount, np.inf, charge))


@subkernel
def tabulate(
    arrays: NetworkArrays, steps: Records, duals: Duals, room: Room, block: Records, workspace: Workspace
) -> None:
    """Fill the workspace's tables for a block of demands, with costs that are without the priority.

    `riding` gets the cost from each leg on. `boarding` gets the least, over a leg and the later departures
    from its node, of that and its `boarding_clock`. Row `end` stands for every later leg.
    """
    _set_lanes(arrays, duals, block, workspace)
    _charge_further_limits(duals, room, block, workspace)
    further: LaneRows = workspace.further
    riding: LaneRows = workspace.riding
    boarding, lanes, end = workspace.boarding, workspace.lanes, block["end"]
    goal, due, relative = load(lanes, _GOAL), load(lanes, _DUE), load(lanes, _RELATIVE)
    weight, relative_weight = load(lanes, _USE), load(lanes, _USE + 1)
    deadline, transfer = load(lanes, _DEADLINE), np.float32(min(arrays.transfers, _LARGEST))
    remaining = np.float32(min(arrays.remaining, _LARGEST))
    lateness = np.float32(min(arrays.lateness, _LARGEST) * _ROUND_DOWN)
    store(riding, end, np.inf)
    store(boarding, end, np.inf)
    leg, first, opened, changed = end - 1, block["first"], np.int64(end), False
    while leg >= first:
        here = np.uint32(leg)
        step = steps[here]
        if step.opens > 0 and opened == end:
            opened, changed = leg, False
            for other in range(leg - step.opens + 1, leg + 1):
                store(riding, other, np.inf)
                store(boarding, other, np.inf)
        estimate = load(workspace.estimates, step.stop)
        arrival = if_equal(goal, step.head, step.arrive, (estimate + step.leaves) * _ROUND_DOWN)
        ending = if_equal(goal, step.head, step.land, estimate * remaining + step.stand)
        ending = if_less(deadline, arrival, np.inf, ending + greater(arrival - due, 0) * lateness)
        staying = load(riding, min(step.onward, end)) + step.onward_cost
        changing = greater(load(boarding, min(step.link, end)) - step.arrival_clock, 0) + transfer
        rest = if_equal(goal, step.head, ending, lesser(ending, lesser(staying, changing)))
        cuts = relative * workspace.block_duals[np.uint32(duals.cut_row[here])]
        charge = relative_weight * duals.rate[here, WEIGHT] + cuts
        if len(further):
            charge = (charge + load(further, here)) * _ROUND_DOWN
        left = room.left[here, WEIGHT] if room.is_open[here] else -np.inf
        cost = if_less(left, weight, np.inf, (charge + step.ride + rest) * _ROUND_DOWN)
        if opened < end:
            changed |= any_less(cost, load(riding, leg))
        store(riding, leg, cost)
        later = load(boarding, min(step.later, end))
        store(boarding, leg, lesser((cost + step.boarding_clock) * _ROUND_DOWN, later))
        leg -= 1
        if step.again > 0:
            leg, opened, changed = (
                (np.int64(step.again), opened, False) if changed else (leg, np.int64(end), False)
            )
