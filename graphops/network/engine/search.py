"""The cheapest itineraries of one lot: a best-first label search, guided by a cost-to-go table."""

import numpy as np

from graphops.network.engine.compiled import subkernel
from graphops.network.engine.desk import COLUMNS, FINISH, GOAL, LEGS, STAMP, WORK, Desk, Found, drop_top, push
from graphops.network.engine.guide import WAITING, Guides, tabulate
from graphops.network.engine.net import ANY_TRACK, Array, Net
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
def _dwell_limits(net: Net, lot: np.void, number: int) -> tuple[float, float]:
    leg = net.legs[number]
    low = leg["min_dwell"] if leg["own_min"] or np.isnan(lot["min_dwell"]) else lot["min_dwell"]
    high = leg["max_dwell"] if leg["own_max"] or np.isnan(lot["max_dwell"]) else lot["max_dwell"]
    for row in range(lot["limits"], lot["limits_end"]):
        limit = net.limits[row]
        if limit.leg == number:
            low = low if np.isnan(limit.min_dwell) else limit.min_dwell
            high = high if np.isnan(limit.max_dwell) else limit.max_dwell
    return low, high


@subkernel
def _ending_cost(net: Net, lot: np.void, label: np.void) -> float:
    """What ending after this label's leg adds; infinite if rule 5, 6 or 7 forbids it."""
    if label["leg"] < 0:
        return lot["stay"]
    leg = net.legs[label["leg"]]
    if leg.head == lot["destination"] and leg.arrive < net.horizon - TIME_TOLERANCE:
        return 0.0
    remaining = net.travel[lot["goal"], leg.head] + max(leg.arrive - net.horizon, 0.0)
    if (leg.head != lot["destination"] and label["until"] < net.horizon) or remaining == np.inf:
        return np.inf
    if net.horizon + remaining - label["began"] > lot["max_transit"] + TIME_TOLERANCE:
        return np.inf
    return net.undelivered + net.remaining * remaining + net.dwell * max(net.horizon - leg.arrive, 0.0)


@subkernel
def _write(net: Net, desk: Desk, found: Found, number: int, at: int) -> bool:
    label = desk.labels[at]
    start = desk.counts[LEGS]
    if desk.counts[COLUMNS] == len(found.columns) or start + label.size > len(found.legs):
        return False
    column = found.columns[desk.counts[COLUMNS]]
    column.lot, column.start, column.size = number, start, label.size
    column.cost = label.paid + _ending_cost(net, net.lots[number], label)
    desk.counts[COLUMNS] += 1
    desk.counts[LEGS] += label.size
    while at > 0:
        found.legs[start + desk.labels[at].size - 1] = desk.labels[at].leg
        at = desk.labels[at].parent
    return True


@subkernel
def _guard_repeats(net: Net, desk: Desk, at: int, guarded: int) -> int:
    """Enforce rule 3 at each node that this label's path enters twice; return how many nodes now have it."""
    while at > 0:
        node = net.legs[desk.labels[at].leg].head
        if desk.visits[node] == desk.counts[STAMP] and desk.bits[node] == 0:
            desk.bits[node] = 1 << min(guarded, 62)
            guarded += 1
        desk.visits[node] = desk.counts[STAMP]
        at = desk.labels[at].parent
    return guarded


@subkernel
def _sweep(
    net: Net, guides: Guides, table: Array, room: Array, desk: Desk, found: Found,
    number: int, mode: int, limit: float, effort: int, wanted: int, haste: float,
) -> tuple[int, float]:  # fmt: skip
    """One search. Returns the label that ends the best itinerary seen (-1 if none; always, when listing)
    and the least key of all that was not returned, which is a bound if `haste` is 1."""
    legs, labels, heap, marks, lot = net.legs, desk.labels, desk.heap, desk.marks, net.lots[number]
    weight, classes, least = lot.weight, guides.weights[lot.goal], net.least[lot.goal]
    lower = 1 if weight > classes[1] else 0
    span = classes[lower + 1] - classes[lower]
    # Neither share is ever 0, since 0 × infinity is not a number; the step is far inside the rounding down.
    share = min(max((weight - classes[lower]) / span, 1e-30), 1 - 1e-16) if span > 0 else 0.5
    timed, routed = lot.max_transit < np.inf, lot.hops_end > lot.hops
    tolls = guides.tolls[guides.grade[number]]
    desk.counts[STAMP] += 1
    stamp = desk.counts[STAMP] & 0x7FFFFFFF

    root = labels[0]
    root.priced, root.paid, root.began, root.leg, root.size, root.seen = 0.0, 0.0, 0.0, -1, 0, 0
    root.base, root.until = -net.origin_wait * lot.ready, lot.last_start + TIME_TOLERANCE
    at = net.first[lot.origin]
    while at < net.first[lot.origin + 1] and legs[at].depart < lot.ready - TIME_TOLERANCE:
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
            if mode != LISTING or wanted == 0 or not _write(net, desk, found, number, current):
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
            bit = desk.bits[leg.head] if mode == EXACT else 1 << (leg.head & 63)
            if parent.seen & bit:
                # Outside EXACT the bit is only a hash of the node.
                back = current
                while back > 0 and legs[labels[back].leg].head != leg.head:
                    back = labels[back].parent
                if back > 0:
                    continue
            paid = leg.ride + weight * leg.rate
            if current == 0:
                paid += net.origin_wait * (leg.depart - lot.ready)
            else:
                paid += net.dwell * (leg.depart - legs[parent.leg].arrive)
                paid += 0.0 if legs[parent.leg].onward == move else net.transfers
            label = labels[made]
            label.priced = parent.priced + paid + weight * guides.price[move] + tolls[move] + desk.toll[move]
            label.paid, label.began, label.seen = parent.paid + paid, began, parent.seen | bit
            label.leg, label.parent, label.size = move, current, parent.size + 1
            mark = marks[move]
            if mark.stamp != stamp:
                mark.stamp, mark.label, mark.waiter = stamp, -1, -1
            rival = mark.label if mode != LISTING else -1
            while rival >= 0:
                other = labels[rival]
                work += 1
                if other.priced <= label.priced and _outdoes(other, label, timed, net.max_legs, mode):
                    break
                rival = other.sibling
            if rival >= 0:
                continue
            label.sibling, mark.label, current = mark.label, made, np.int64(made)
            made += 1

            low, high = _dwell_limits(net, lot, move)
            label.base = label.priced + net.transfers - net.dwell * leg.arrive
            label.until = leg.arrive + high + TIME_TOLERANCE
            total = label.priced + _ending_cost(net, lot, label)
            if total < limit:
                size = push(heap, size, total, current, np.int64(FINISH))
                if mode != LISTING:
                    best, limit = current, total
            if leg.head == lot.destination or leg.head == lot.origin or label.size == net.max_legs:
                continue
            at = np.int64(leg.link)
            while at < net.first[leg.head + 1] and legs[at].depart < leg.arrive + low - TIME_TOLERANCE:
                at += 1

        # Offer the trip's next leg, then the departures from `at` on, for as long as they can matter yet.
        node = lot.origin if current == 0 else legs[label.leg].head
        onward = -1 if current == 0 else legs[label.leg].onward
        rate = net.origin_wait if current == 0 else net.dwell
        aboard = move >= 0 and onward >= 0
        while True:
            work += 1
            offer = onward if aboard else at
            if not aboard and (at == net.first[node + 1] or legs[at].depart > label.until):
                break
            cost = label.base + rate * legs[offer].depart - (net.transfers if aboard else 0.0)
            if not aboard:
                rest = table[at, WAITING] if rate >= net.dwell else np.float32(0.0)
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
                        lasts = other.base <= label.base and other.until >= min(label.until, net.horizon)
                        if lasts and _outdoes(other, label, timed, net.max_legs, mode):
                            break
                    mark.waiter = current
                at += 1
                if offer == onward:
                    continue
            aboard = False
            rest = (1 - share) * table[offer, lower] + share * table[offer, lower + 1]
            rest += tolls[offer] + desk.toll[offer]
            if cost + rest < limit and room[offer] >= weight:
                if routed:
                    hop = net.hops[lot.hops + label.size]
                    on_track = hop.track == ANY_TRACK or hop.track == legs[offer].track
                    if hop.head != legs[offer].head or not on_track:
                        continue
                size = push(heap, size, cost + haste * rest, current, np.int64(offer))
    else:
        key = limit
    desk.counts[WORK] += work + 20
    return int(best), min(key, limit)


@subkernel
def _outdoes(other: np.void, label: np.void, timed: bool, max_legs: int, mode: int) -> bool:
    """Whether `other`, cost apart, may go on in every way that `label` may."""
    if (timed and other["began"] < label["began"]) or (max_legs > 0 and other["size"] > label["size"]):
        return False
    return mode != EXACT or other["seen"] & ~label["seen"] == 0


@subkernel
def search(
    net: Net, guides: Guides, room: Array, desk: Desk, found: Found,
    number: int, mode: int, limit: float, effort: int, wanted: int,
) -> float:  # fmt: skip
    """Write a lot's cheapest itinerary, or up to `wanted` when listing, that costs less than `limit`
    and fits in `room`. Except in QUICK mode, returns a true bound on the priced cost: of every itinerary
    if EXACT, and of those not written if LISTING. That holds even when `effort` runs out."""
    goal = net.lots[number].goal
    kept = goal < len(guides.tables)
    table = guides.tables[goal] if kept else desk.table
    if not (guides.fresh[goal] if kept else desk.counts[GOAL] == goal):
        tabulate(net, guides, goal, table, desk.ahead)
        desk.counts[WORK] += len(net.legs)
        if kept:
            guides.fresh[goal] = True
        else:
            desk.counts[GOAL] = goal

    bound, guarded, haste = 0.0, np.int64(0), 1.0 + 1e-6 * (mode == QUICK)
    left, began = effort, desk.counts[WORK]
    while True:
        best, key = _sweep(net, guides, table, room, desk, found, number, mode, limit, left, wanted, haste)
        if mode != QUICK:
            bound = max(bound, key)
        if mode == EXACT:
            before = guarded
            guarded = _guard_repeats(net, desk, best, guarded)
            left = effort - (desk.counts[WORK] - began)
            if guarded > before and guarded <= 62 and left > 0:
                continue
            if guarded > before or (best < 0 and key < limit):
                mode, left = QUICK, effort
                continue
        elif mode == QUICK and desk.counts[WORK] - began > effort and limit == np.inf and haste < _HASTE:
            # Out of effort, with a poor itinerary to show or none: trade some cost for speed.
            haste, left = _HASTE, 20 * len(net.legs) + effort
            continue
        break
    if best >= 0:
        _write(net, desk, found, number, best)
    for node in range(len(desk.bits) if guarded else 0):
        desk.bits[node] = 0
    return bound
