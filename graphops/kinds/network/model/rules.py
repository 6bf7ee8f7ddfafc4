"""The rules that concern one lot, applied to many itineraries at once. Capacity is in `capacity.py`.

Each function takes `rests`, and in `lots` the row of the lot that rides each after its ridden legs.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.model.plan import NO_LEG, Plan, pick
from graphops.schema.network.legs import TIME_TOLERANCE

if TYPE_CHECKING:
    from graphops.kinds.network.model.network import NetworkModel


def can_ride(network: NetworkModel, lots: Indices, rests: Plan) -> Mask:
    """Which rests obey the rules that no waiver lifts."""
    timetable, state, rows, rider = network.timetable, network.lots, rests.legs, lots[rests.owner]
    tail, destination = timetable.tail[rows], network.orders.destination[lots]
    in_place = (tail == state.node[rider]) & (
        timetable.depart[rows] >= state.earliest[rider] - TIME_TOLERANCE
    )
    changes = pick(timetable.unload, rests.before, False) & network.catches(rider, rests)
    boards = timetable.load[rows] & np.where(rests.step == 0, in_place, changes)
    stays_aboard = rows == pick(timetable.onward, rests.before, state.aboard[rider])
    broken = ~(network.rideable[rows] & (boards | stays_aboard)) | (tail == destination[rests.owner])
    for nodes in (tail, timetable.head[rows]):
        broken |= _repeats(rests.owner * len(timetable.nodes) + nodes)

    arrives = pick(timetable.head, rests.last, NO_LEG) == destination
    may_end = pick(timetable.may_end, rests.last, state.may_stay[lots])
    return ~rests.any(broken) & np.where(arrives, pick(timetable.unload, rests.last, False), may_end)


def within_limits(network: NetworkModel, lots: Indices, rests: Plan, arrival: Floats) -> Mask:
    """Which rests keep to their lots' own limits, if they end at the times in `arrival`."""
    timetable, state, limits = network.timetable, network.lots, network.lots.limits
    node, destination, stays = state.node[lots], network.orders.destination[lots], rests.sizes == 0
    leaves = pick(timetable.depart, rests.first, timetable.horizon)
    need_not_board = np.where(stays, node == destination, rests.first == state.aboard[lots])
    # A lot that stays put is expected to leave after the usual wait, and its transit starts then.
    transit, waiting = arrival - leaves, np.flatnonzero(stays)
    transit[waiting] -= list(map(network.travel.wait, node[waiting].tolist(), destination[waiting].tolist()))
    return (
        (need_not_board | (leaves <= limits.latest[lots] + TIME_TOLERANCE))
        & (transit <= limits.max_transit[lots] + TIME_TOLERANCE)
        & (arrival <= limits.latest_arrival[lots] + TIME_TOLERANCE)
        & (rests.sizes <= limits.legs_left[lots])
        & _on_route(network, lots, rests)
        & ~rests.any(_stands_too_long(network, lots[rests.owner], rests))
    )


def _repeats(keys: Indices) -> Mask:
    repeated = np.ones(len(keys), bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    return repeated


def _on_route(network: NetworkModel, lots: Indices, rests: Plan) -> Mask:
    routes, on_route = network.lots.limits.routes, np.ones(len(lots), bool)
    for number, lot in enumerate(lots.tolist() if routes else ()):
        if lot in routes:
            hops, rows = routes[lot], rests.legs_of(number)
            served = (hop.served_by(network.timetable, row) for hop, row in zip(hops, rows, strict=False))
            on_route[number] = len(rows) <= len(hops) and all(served)
    return on_route


def _stands_too_long(network: NetworkModel, rider: Indices, rests: Plan) -> Mask:
    """For each entry, whether its lot gets off after it and then outstays `max_dwell`."""
    timetable, rows = network.timetable, rests.legs
    stays_aboard = (rests.after != NO_LEG) & (rests.after == timetable.onward[rows])
    stands = pick(timetable.depart, rests.after, timetable.horizon) - timetable.arrive[rows]
    too_long = stands > network.max_dwell.after(rider, rows) + TIME_TOLERANCE
    return too_long & ~stays_aboard & (timetable.head[rows] != network.orders.destination[rider])
