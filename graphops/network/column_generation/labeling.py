"""The cheapest itineraries of one lot: a best-first label search, guided by a cost-to-go table."""

import numpy as np

from graphops.network.column_generation.arrays import ANY_TRACK, Array, NetworkArrays
from graphops.network.column_generation.compilation import subkernel
from graphops.network.column_generation.cost_to_go import WAITING, CostToGo, tabulate
from graphops.network.column_generation.workspace import (
    COLUMNS,
    FINISH,
    GOAL,
    LEGS,
    STAMP,
    WORK,
    Columns,
    Workspace,
    drop_top,
    push,
)
from graphops.schema.schedule import TIME_TOLERANCE

EXACT = 0
"""The cheapest itinerary. Rule 3 is relaxed, and put back only at the nodes that repeat."""
QUICK = 1
"""A cheap itinerary. Labels dominate each other whatever nodes they visited, so it proves nothing."""
LISTING = 2
"""Every itinerary, cheapest first."""

_HASTE = 1.3
"""What a search in a hurry multiplies the cost-to-go by."""


@subkernel
def _dwell_limits(arrays: NetworkArrays, lot: np.void, number: int) -> tuple[float, float]:
    leg = arrays.legs[number]
    low = leg["min_dwell"] if leg["own_min"] or np.isnan(lot["min_dwell"]) else lot["min_dwell"]
    high = leg["max_dwell"] if leg["own_max"] or np.isnan(lot["max_dwell"]) else lot["max_dwell"]
    for row in range(lot["limits"], lot["limits_end"]):
        limit = arrays.limits[row]
        if limit.leg == number:
            low = low if np.isnan(limit.min_dwell) else limit.min_dwell
            high = high if np.isnan(limit.max_dwell) else limit.max_dwell
    return low, high


@subkernel
def _ending_cost(arrays: NetworkArrays, lot: np.void, label: np.void) -> float:
    """What ending after this label's leg adds; infinite if rule 5, 6 or 7 forbids it."""
    if label["leg"] < 0:
        return lot["stay"]
    leg = arrays.legs[label["leg"]]
    if leg.head == lot["destination"] and leg.arrive < arrays.horizon - TIME_TOLERANCE:
        return 0.0
    remaining = arrays.travel[lot["goal"], leg.head] + max(leg.arrive - arrays.horizon, 0.0)
    if (leg.head != lot["destination"] and label["until"] < arrays.horizon) or remaining == np.inf:
        return np.inf
    if arrays.horizon + remaining - label["began"] > lot["max_transit"] + TIME_TOLERANCE:
        return np.inf
    return (
        arrays.undelivered
        + arrays.remaining * remaining
        + arrays.dwell * max(arrays.horizon - leg.arrive, 0.0)
    )


@subkernel
def _write(arrays: NetworkArrays, workspace: Workspace, found: Columns, number: int, at: int) -> bool:
    label = workspace.labels[at]
    start = workspace.counts[LEGS]
    if workspace.counts[COLUMNS] == len(found.columns) or start + label.size > len(found.legs):
        return False
    column = found.columns[workspace.counts[COLUMNS]]
    column.lot, column.start, column.size = number, start, label.size
    column.cost = label.paid + _ending_cost(arrays, arrays.lots[number], label)
    workspace.counts[COLUMNS] += 1
    workspace.counts[LEGS] += label.size
    while at > 0:
        found.legs[start + workspace.labels[at].size - 1] = workspace.labels[at].leg
        at = workspace.labels[at].parent
    return True


@subkernel
def _guard_repeats(arrays: NetworkArrays, workspace: Workspace, at: int, guarded: int) -> int:
    """Enforce rule 3 at each node that this label's path enters twice; return how many nodes now have it."""
    while at > 0:
        node = arrays.legs[workspace.labels[at].leg].head
        if workspace.visits[node] == workspace.counts[STAMP] and workspace.bits[node] == 0:
            workspace.bits[node] = 1 << min(guarded, 62)
            guarded += 1
        workspace.visits[node] = workspace.counts[STAMP]
        at = workspace.labels[at].parent
    return guarded


@subkernel
def label_setting(
    arrays: NetworkArrays, cost_to_go: CostToGo, table: Array, room: Array, workspace: Workspace,
    found: Columns,
    number: int, mode: int, limit: float, effort: int, wanted: int, haste: float,
) -> tuple[int, float]:  # fmt: skip
    """One search. Returns the label that ends the best itinerary seen (-1 if none; always, when listing)
    and the least key of all that was not returned, which is a bound if `haste` is 1."""
    legs, labels, heap, marks, lot = (
        arrays.legs,
        workspace.labels,
        workspace.heap,
        workspace.marks,
        arrays.lots[number],
    )
    weight, classes, least = lot.weight, cost_to_go.weights[lot.goal], arrays.least[lot.goal]
    lower = 1 if weight > classes[1] else 0
    span = classes[lower + 1] - classes[lower]
    # Neither share is ever 0, since 0 × infinity is not a number; the step is far inside the rounding down.
    share = min(max((weight - classes[lower]) / span, 1e-30), 1 - 1e-16) if span > 0 else 0.5
    timed, routed = lot.max_transit < np.inf, lot.hops_end > lot.hops
    cut_duals = cost_to_go.cut_duals[cost_to_go.grade[number]]
    workspace.counts[STAMP] += 1
    stamp = workspace.counts[STAMP] & 0x7FFFFFFF

    root = labels[0]
    root.priced, root.paid, root.began, root.leg, root.size, root.seen = 0.0, 0.0, 0.0, -1, 0, 0
    root.base, root.until = -arrays.origin_wait * lot.ready, lot.last_start + TIME_TOLERANCE
    at = arrays.first[lot.origin]
    while at < arrays.first[lot.origin + 1] and legs[at].depart < lot.ready - TIME_TOLERANCE:
        at += 1
    size = push(heap, np.int64(0), -np.inf, np.int64(0), -2 - at)
    made, best, work = 1, np.int64(-1), 0
    if lot.stay < limit:
        size = push(heap, size, lot.stay, np.int64(0), np.int64(FINISH))
        if mode != LISTING:
            best, limit = np.int64(0), lot.stay

    key = limit
    while size > 0:
        key, current, move = heap[0].key, np.int64(heap[0].label), np.int64(heap[0].move)
        size = drop_top(heap, size)
        work += 4
        if work > effort or made == len(labels) or size + len(legs) + 4 > len(heap):
            break
        if move == FINISH:
            if mode != LISTING or wanted == 0 or not _write(arrays, workspace, found, number, current):
                break
            wanted -= 1
            continue

        label = labels[current]
        at = -2 - move
        if move >= 0:
            leg, parent = legs[move], label
            began = leg.depart if current == 0 else parent.began
            if leg.arrive + least[leg.head] - began > lot.max_transit + 2 * TIME_TOLERANCE:
                continue
            if leg.head == lot.destination and leg.arrive - began > lot.max_transit + TIME_TOLERANCE:
                continue
            bit = workspace.bits[leg.head] if mode == EXACT else 1 << (leg.head & 63)
            if parent.seen & bit:
                # Outside EXACT the bit is only a hash of the node.
                back = current
                while back > 0 and legs[labels[back].leg].head != leg.head:
                    back = labels[back].parent
                if back > 0:
                    continue
            paid = leg.ride + weight * leg.rate
            if current == 0:
                paid += arrays.origin_wait * (leg.depart - lot.ready)
            else:
                paid += arrays.dwell * (leg.depart - legs[parent.leg].arrive)
                paid += 0.0 if legs[parent.leg].onward == move else arrays.transfers
            label = labels[made]
            label.priced = (
                parent.priced
                + paid
                + weight * cost_to_go.price[move]
                + cut_duals[move]
                + workspace.cut_dual[move]
            )
            label.paid, label.began, label.seen = parent.paid + paid, began, parent.seen | bit
            label.leg, label.parent, label.size = move, current, parent.size + 1
            mark = marks[move]
            if mark.stamp != stamp:
                mark.stamp, mark.label, mark.waiter = stamp, -1, -1
            rival = mark.label if mode != LISTING else -1
            while rival >= 0:
                other = labels[rival]
                work += 1
                if other.priced <= label.priced and _outdoes(other, label, timed, arrays.max_legs, mode):
                    break
                rival = other.sibling
            if rival >= 0:
                continue
            label.sibling, mark.label, current = mark.label, made, np.int64(made)
            made += 1

            low, high = _dwell_limits(arrays, lot, move)
            label.base = label.priced + arrays.transfers - arrays.dwell * leg.arrive
            label.until = leg.arrive + high + TIME_TOLERANCE
            total = label.priced + _ending_cost(arrays, lot, label)
            if total < limit:
                size = push(heap, size, total, current, np.int64(FINISH))
                if mode != LISTING:
                    best, limit = current, total
            if leg.head == lot.destination or leg.head == lot.origin or label.size == arrays.max_legs:
                continue
            at = np.int64(leg.link)
            while at < arrays.first[leg.head + 1] and legs[at].depart < leg.arrive + low - TIME_TOLERANCE:
                at += 1

        # Offer the trip's next leg, then the departures from `at` on, for as long as they can matter yet.
        node = lot.origin if current == 0 else legs[label.leg].head
        onward = -1 if current == 0 else legs[label.leg].onward
        rate = arrays.origin_wait if current == 0 else arrays.dwell
        aboard = move >= 0 and onward >= 0
        while True:
            work += 1
            offer = onward if aboard else at
            if not aboard and (at == arrays.first[node + 1] or legs[at].depart > label.until):
                break
            cost = label.base + rate * legs[offer].depart - (arrays.transfers if aboard else 0.0)
            if not aboard:
                rest = table[at, WAITING] if rate >= arrays.dwell else np.float32(0.0)
                if not cost + rest < limit:
                    break
                if size > 0 and cost + haste * rest > max(key, heap[0].key):
                    size = push(heap, size, cost + haste * rest, current, -2 - at)
                    break
                if mode != LISTING and current > 0:
                    mark = marks[at]
                    if mark.stamp != stamp:
                        mark.stamp, mark.label, mark.waiter = stamp, -1, -1
                    if mark.waiter >= 0:
                        other = labels[mark.waiter]
                        lasts = other.base <= label.base and other.until >= min(label.until, arrays.horizon)
                        if lasts and _outdoes(other, label, timed, arrays.max_legs, mode):
                            break
                    mark.waiter = current
                at += 1
                if offer == onward:
                    continue
            aboard = False
            rest = (1 - share) * table[offer, lower] + share * table[offer, lower + 1]
            rest += cut_duals[offer] + workspace.cut_dual[offer]
            if cost + rest < limit and room[offer] >= weight:
                if routed:
                    hop = arrays.hops[lot.hops + label.size]
                    on_track = hop.track == ANY_TRACK or hop.track == legs[offer].track
                    if hop.head != legs[offer].head or not on_track:
                        continue
                size = push(heap, size, cost + haste * rest, current, np.int64(offer))
    else:
        key = limit
    workspace.counts[WORK] += work + 20
    return int(best), min(key, limit)


@subkernel
def _outdoes(other: np.void, label: np.void, timed: bool, max_legs: int, mode: int) -> bool:
    """Whether `other`, cost apart, may go on in every way that `label` may."""
    if (timed and other["began"] < label["began"]) or (max_legs > 0 and other["size"] > label["size"]):
        return False
    return mode != EXACT or other["seen"] & ~label["seen"] == 0


@subkernel
def search(
    arrays: NetworkArrays, cost_to_go: CostToGo, room: Array, workspace: Workspace, found: Columns,
    number: int, mode: int, limit: float, effort: int, wanted: int,
) -> float:  # fmt: skip
    """Write a lot's cheapest itinerary, or up to `wanted` when listing, that costs less than `limit`
    and fits in `room`. Except in QUICK mode, returns a true bound on the priced cost: of every itinerary
    if EXACT, and of those not written if LISTING. That holds even when `effort` runs out."""
    goal = arrays.lots[number].goal
    kept = goal < len(cost_to_go.tables)
    table = cost_to_go.tables[goal] if kept else workspace.table
    if not (cost_to_go.fresh[goal] if kept else workspace.counts[GOAL] == goal):
        tabulate(arrays, cost_to_go, goal, table, workspace.ahead)
        workspace.counts[WORK] += len(arrays.legs)
        if kept:
            cost_to_go.fresh[goal] = True
        else:
            workspace.counts[GOAL] = goal

    bound, guarded, haste = 0.0, np.int64(0), 1.0 + 1e-6 * (mode == QUICK)
    left, began = effort, workspace.counts[WORK]
    while True:
        best, key = label_setting(
            arrays, cost_to_go, table, room, workspace, found, number, mode, limit, left, wanted, haste
        )
        if mode != QUICK:
            bound = max(bound, key)
        if mode == EXACT:
            before = guarded
            guarded = _guard_repeats(arrays, workspace, best, guarded)
            left = effort - (workspace.counts[WORK] - began)
            if guarded > before and guarded <= 62 and left > 0:
                continue
            if guarded > before or (best < 0 and key < limit):
                mode, left = QUICK, effort
                continue
        elif mode == QUICK and workspace.counts[WORK] - began > effort and limit == np.inf and haste < _HASTE:
            # Out of effort, with a poor itinerary to show or none: trade some cost for speed.
            haste, left = _HASTE, 20 * len(arrays.legs) + effort
            continue
        break
    if best >= 0:
        _write(arrays, workspace, found, number, best)
    for node in range(len(workspace.bits) if guarded else 0):
        workspace.bits[node] = 0
    return bound
