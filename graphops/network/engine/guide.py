"""Cost-to-go tables that guide the search: for each goal, a lower bound from every leg onward.

A table relaxes what differs between lots (transit, leg count, route, revisits, the longest stop between
legs). The cost-to-go is then a least of functions linear in the weight, so it is concave in it, and a
chord between two of the three tabulated weights is a lower bound.
"""

from typing import NamedTuple

import numpy as np

from graphops.network.engine.compiled import subkernel
from graphops.network.engine.net import Array, Net, loosest_dwell, record
from graphops.schema.schedule import TIME_TOLERANCE

TABLE_BYTES = 640 * 2**20
"""Goals whose tables do not fit in this are tabulated again each time they are needed."""
WAITING = 3
"""Columns 0 to 2 are for boarding a leg. This one is for boarding it or any later one, at the least weight."""
_ROUND_DOWN = 1 - 2.0**-22

# One step of the backward sweep. Each `*_cost` is that of moving on to the leg named; `stand` is that of
# ending short of the goal, less the estimate; `land` is that of ending at it. `again` closes a loop.
STEP = record(
    "ride rate onward_cost link_cost later_cost stand land", "leg head onward link later again opens"
)


class Guides(NamedTuple):
    steps: Array
    weights: Array
    """The three weights of each goal."""
    nodes: Array
    """The node of each goal."""
    tables: Array
    """One for each of the first goals."""
    fresh: Array
    """Whether each of `tables` has been filled."""
    floor: Array
    capacity: Array
    """The tables are for these prices and capacities, and hold for any that are dearer or smaller."""
    price: Array
    """For each unit of weight on each leg."""
    tolls: Array
    """What cuts add on each leg, for each grade of weight. The tables leave it out."""
    grade: Array
    """The row of `tolls` for each lot."""


def make_guides(net: Net, place_in_trip: Array, capacity: Array) -> Guides:
    """Guides for a network with no prices."""
    lots, goals, count = net.lots, len(net.travel), len(net.legs)
    order = np.lexsort((lots["weight"], lots["goal"]))
    ends = np.searchsorted(lots["goal"][order], np.arange(goals + 1))
    picks = np.stack([ends[:-1], (2 * ends[:-1] + 3 * (ends[1:] - 1)) // 5, ends[1:] - 1], axis=1)
    kept = min(goals, TABLE_BYTES // (16 * count + 1))
    return Guides(
        make_steps(net, place_in_trip),
        np.ascontiguousarray(lots["weight"][order][picks]),
        np.ascontiguousarray(lots["destination"][order][ends[:-1]]),
        np.empty((kept, count, 4), np.float32),
        np.zeros(kept, np.bool_),
        np.zeros(count),
        capacity,
        np.zeros(count),
        np.zeros((1, count)),
        np.zeros(len(lots), np.int32),
    )


def make_steps(net: Net, place_in_trip: Array) -> Array:
    legs, count, horizon = net.legs, len(net.legs), net.horizon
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
    steps["link"] = np.where(legs["link"] < net.first[legs["head"] + 1], legs["link"], count)
    steps["later"] = np.where(numbers + 1 < net.first[legs["tail"] + 1], numbers + 1, count)
    for name, since in (("onward", arrive), ("link", arrive), ("later", depart)):
        steps[f"{name}_cost"] = net.dwell * np.maximum(np.append(depart, 0.0)[steps[name]] - since, 0)
    steps["link_cost"] += net.transfers
    late = net.undelivered + net.remaining * np.maximum(arrive - horizon, 0)
    may_stand = arrive + loosest_dwell(net)[1] >= horizon - TIME_TOLERANCE
    steps["stand"] = np.where(may_stand, late + net.dwell * np.maximum(horizon - arrive, 0), np.inf)
    steps["land"] = np.where(arrive < horizon - TIME_TOLERANCE, 0, late)
    steps = steps[np.lexsort((numbers, place_in_trip, arrive, depart))[::-1]]

    # Legs that take no time can depend on steps yet to come. Such a stretch is swept until it settles.
    turn = np.full(count + 1, -1)
    turn[steps["leg"]] = numbers
    reach = np.maximum.accumulate(np.maximum(numbers, np.maximum(turn[steps["onward"]], turn[steps["link"]])))
    ends = np.flatnonzero(reach == numbers)
    starts = np.concatenate([[0], ends + 1])[:-1]
    looped = ends > starts
    steps["again"] = -1
    steps["again"][ends[looped]] = starts[looped]
    steps["opens"][starts[looped]] = (ends - starts + 1)[looped]
    return steps


@subkernel
def tabulate(net: Net, guides: Guides, goal: int, table: Array, ahead: Array) -> None:
    """`ahead` is scratch: for each leg, the cost-to-go on boarding it (0-2), or it or a later one (3-5)."""
    steps, travel, node = guides.steps, net.travel[goal], guides.nodes[goal]
    weights = guides.weights[goal]
    count = len(steps)
    for column in range(6):
        ahead[count, column] = np.inf
    turn, opened, changed = 0, -1, False
    while turn < count:
        step = steps[turn]
        leg = step.leg
        if step.opens > 0 and opened < turn:
            opened, changed = turn, False
            for other in range(turn, turn + step.opens):
                for column in range(6):
                    ahead[steps[other].leg, column] = np.inf
        ride = step.ride if guides.capacity[leg] >= weights[0] else np.inf
        rate = step.rate + guides.floor[leg]
        end, onward, link = step.land, count, count
        if step.head != node:
            estimate = travel[step.head]
            end = step.stand + net.remaining * estimate if estimate < np.inf else np.inf
            onward, link = step.onward, step.link
        for column in range(3):
            rest = min(
                end, step.onward_cost + ahead[onward, column], step.link_cost + ahead[link, column + 3]
            )
            board = ride + weights[column] * rate + rest
            wait = min(board, step.later_cost + ahead[step.later, column + 3])
            changed |= board < ahead[leg, column]
            ahead[leg, column], ahead[leg, column + 3] = board, wait
            table[leg, column] = board * _ROUND_DOWN
        table[leg, WAITING] = ahead[leg, 3] * _ROUND_DOWN
        turn += 1
        if step.again >= 0 and changed:
            turn, changed = step.again, False
