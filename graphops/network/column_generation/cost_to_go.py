"""Cost-to-go tables that guide the search: for each goal, a lower bound from every leg onward.

A table relaxes what differs between lots (transit, leg count, route, revisits, the longest stop between
legs). The cost-to-go is then a least of functions linear in the weight, so it is concave in it, and a
chord between two of the three tabulated weights is a lower bound.
"""

from typing import NamedTuple

import numpy as np

from graphops.network.column_generation.arrays import Array, NetworkArrays, loosest_dwell, record
from graphops.network.column_generation.compilation import subkernel
from graphops.schema.schedule import TIME_TOLERANCE

TABLE_BYTES = 640 * 2**20
"""Goals whose tables do not fit in this are tabulated again each time they are needed."""
WAITING = 3
"""Columns 0 to 2 are for boarding a leg. This is for boarding it or any later one, at the least weight."""
_ROUND_DOWN = 1 - 2.0**-22

# One step of the backward sweep. Each `*_cost` is that of moving on to the leg named; `stand` is that of
# ending short of the goal, less the estimate; `land` is that of ending at it. `again` closes a loop.
STEP = record(
    "ride rate onward_cost link_cost later_cost stand land", "leg head onward link later again opens"
)


class CostToGo(NamedTuple):
    steps: Array
    """Tables made from these hold for any prices that are no lower."""
    weights: Array
    """The three weights of each goal."""
    nodes: Array
    """The node of each goal."""
    tables: Array
    """One for each of the first goals."""
    fresh: Array
    """Whether each of `tables` has been filled."""
    price: Array
    """For each unit of weight on each leg."""
    cut_duals: Array
    """What cuts add on each leg, for each grade of weight. The tables leave it out."""
    grade: Array
    """The row of `cut_duals` for each lot."""


def make_cost_to_go(arrays: NetworkArrays, place_in_trip: Array) -> CostToGo:
    """CostToGo for a network with no prices."""
    lots, goals, count = arrays.lots, len(arrays.travel), len(arrays.legs)
    order = np.lexsort((lots["weight"], lots["goal"]))
    ends = np.searchsorted(lots["goal"][order], np.arange(goals + 1))
    picks = np.stack([ends[:-1], (2 * ends[:-1] + 3 * (ends[1:] - 1)) // 5, ends[1:] - 1], axis=1)
    kept = min(goals, TABLE_BYTES // (16 * count + 1))
    return CostToGo(
        make_steps(arrays, place_in_trip),
        np.ascontiguousarray(lots["weight"][order][picks]),
        np.ascontiguousarray(lots["destination"][order][ends[:-1]]),
        np.empty((kept, count, 4), np.float32),
        np.zeros(kept, np.bool_),
        np.zeros(count),
        np.zeros((1, count)),
        np.zeros(len(lots), np.int32),
    )


def make_steps(arrays: NetworkArrays, place_in_trip: Array) -> Array:
    legs, count, horizon = arrays.legs, len(arrays.legs), arrays.horizon
    numbers, depart, arrive = np.arange(count), legs["depart"], legs["arrive"]
    steps = np.zeros(count, STEP)
    steps["leg"], steps["head"], steps["ride"], steps["rate"] = (
        numbers,
        legs["head"],
        legs["ride"],
        legs["rate"],
    )
    # Leg number `count` stands for "none", and its cost-to-go is infinite.
    steps["onward"] = np.where(legs["onward"] >= 0, legs["onward"], count)
    steps["link"] = np.where(legs["link"] < arrays.first[legs["head"] + 1], legs["link"], count)
    steps["later"] = np.where(numbers + 1 < arrays.first[legs["tail"] + 1], numbers + 1, count)
    for name, since in (("onward", arrive), ("link", arrive), ("later", depart)):
        steps[f"{name}_cost"] = arrays.dwell * np.maximum(np.append(depart, 0.0)[steps[name]] - since, 0)
    steps["link_cost"] += arrays.transfers
    late = arrays.undelivered + arrays.remaining * np.maximum(arrive - horizon, 0)
    may_stand = arrive + loosest_dwell(arrays)[1] >= horizon - TIME_TOLERANCE
    steps["stand"] = np.where(may_stand, late + arrays.dwell * np.maximum(horizon - arrive, 0), np.inf)
    steps["land"] = np.where(arrive < horizon - TIME_TOLERANCE, 0, late)
    steps = steps[np.lexsort((numbers, place_in_trip, arrive, depart))[::-1]]

    # Steps refer to each other by their turn, which keeps what the sweep reads close in memory.
    turn = np.full(count + 1, count)
    turn[steps["leg"]] = numbers
    for name in ("onward", "link", "later"):
        steps[name] = turn[steps[name]]

    # Legs that take no time can depend on steps yet to come. Such a stretch is swept until it settles.
    needs = [np.where(steps[name] < count, steps[name], 0) for name in ("onward", "link")]
    reach = np.maximum.accumulate(np.maximum.reduce([numbers, *needs]))
    ends = np.flatnonzero(reach == numbers)
    starts = np.concatenate([[0], ends + 1])[:-1]
    looped = ends > starts
    steps["again"] = -1
    steps["again"][ends[looped]] = starts[looped]
    steps["opens"][starts[looped]] = (ends - starts + 1)[looped]
    return steps


def priced_steps(cost_to_go: CostToGo, capacity: Array) -> Array:
    """The steps at the cost_to_go' prices, without the legs that are closed."""
    steps = cost_to_go.steps.copy()
    steps["rate"] += cost_to_go.price[steps["leg"]]
    steps["ride"][capacity[steps["leg"]] < 0] = np.inf
    return steps


@subkernel
def _lesser(first: float, second: float) -> float:
    """One instruction, where `min` also looks for NaN."""
    return first if first < second else second


@subkernel
def tabulate(arrays: NetworkArrays, cost_to_go: CostToGo, goal: int, table: Array, ahead: Array) -> None:
    """`ahead` is scratch: a step's cost-to-go on boarding its leg (0-2), or it or a later one (3-5)."""
    steps, travel, node = cost_to_go.steps, arrays.travel[goal], cost_to_go.nodes[goal]
    weights = cost_to_go.weights[goal, 0], cost_to_go.weights[goal, 1], cost_to_go.weights[goal, 2]
    none = np.uint32(len(steps))
    for column in range(6):
        ahead[none, column] = np.inf
    turn, opened, changed = 0, -1, False
    while turn < len(steps):
        here = np.uint32(turn)
        step = steps[here]
        if step.opens > 0 and opened < turn:
            opened, changed = turn, False
            for other in range(turn, turn + step.opens):
                for column in range(6):
                    ahead[other, column] = np.inf
        end, onward, link, later = step.land, none, none, np.uint32(step.later)
        if step.head != node:
            estimate = travel[np.uint32(step.head)]
            end = step.stand + arrays.remaining * estimate if estimate < np.inf else np.inf
            onward, link = np.uint32(step.onward), np.uint32(step.link)
        row = table[np.uint32(step.leg)]
        for column in range(3):
            rest = _lesser(step.onward_cost + ahead[onward, column], step.link_cost + ahead[link, column + 3])
            board = step.ride + weights[column] * step.rate + _lesser(end, rest)
            changed |= board < ahead[here, column]
            ahead[here, column] = board
            ahead[here, column + 3] = _lesser(board, step.later_cost + ahead[later, column + 3])
            row[column] = board * _ROUND_DOWN
        row[WAITING] = ahead[here, 3] * _ROUND_DOWN
        turn += 1
        if step.again >= 0 and changed:
            turn, changed = step.again, False
