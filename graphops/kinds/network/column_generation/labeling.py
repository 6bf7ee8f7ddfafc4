"""The pricing problem of one demand: a shortest path with resource limits, by label setting.

A label is the start of an itinerary. Labels leave a queue in the order of A*, by their cost so far plus the
cost-to-go. One is dropped when another on the same leg costs no more and may go on in every way that it may.
The cost-to-go never overestimates, so the key at the top of the queue is a true bound at any moment.
"""

import numpy as np

from graphops.kinds.network.column_generation.arrays import (
    ANY_TRACK,
    NO_LEG_LIMIT,
    WAIVED,
    Columns,
    NetworkArrays,
    Record,
    Records,
)
from graphops.kinds.network.column_generation.cost_to_go import Duals, fits, toll
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.kinds.network.column_generation.workspace import FINISH, Workspace, drop_top, push
from graphops.kinds.network.model import Room
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.solvers.kernels import subkernel

EXACT = 0
"""The cheapest itinerary. The ban on revisits is relaxed, and put back only at the nodes that repeat."""
QUICK = 1
"""A cheap itinerary. Labels dominate each other whatever nodes they visited, so it proves nothing."""
LISTING = 2
"""Every itinerary, cheapest first."""

_HURRY = PARAMETERS.hurried_haste


@subkernel
def _dwell_limits(dwells: Records, demand: Record, leg: Record, number: int) -> tuple[float, float]:
    low = leg.min_dwell if leg.own_min or np.isnan(demand.min_dwell) else demand.min_dwell
    high = leg.max_dwell if leg.own_max or np.isnan(demand.max_dwell) else demand.max_dwell
    for row in range(demand.dwells, demand.dwells_end):
        limit = dwells[row]
        if limit.leg == number:
            low = low if np.isnan(limit.min_dwell) else limit.min_dwell
            high = high if np.isnan(limit.max_dwell) else limit.max_dwell
    return low, np.inf if demand.tier == WAIVED else high


@subkernel
def _link_cost(label: Record, leg: Record, number: int) -> float:
    """What it costs to stand after a label until this leg departs, and to change to it."""
    waiting: float = label.wait_rate * max(leg.depart - label.since, 0.0)
    return waiting + (0.0 if number == label.onward else float(label.transfer))


@subkernel
def _change_cost(arrays: NetworkArrays, demand: Record, label: Record, number: int) -> float:
    """What it costs to ride a leg after a label, if that is where the lot leaves its old itinerary."""
    if not label.kept:
        return 0.0
    place = demand.old + label.size
    keeps = arrays.old_legs[place] == number if place < demand.old_end else arrays.legs[number].gained > 0
    return 0.0 if keeps else float(demand.change)


@subkernel
def _ending_cost(arrays: NetworkArrays, demand: Record, label: Record) -> float:
    """What ending after this label's leg adds; infinite if a rule forbids it."""
    leg, horizon = arrays.legs[label.leg], arrays.horizon
    arrival, cost, allowed = leg.arrive, 0.0, leg.unload > 0
    if leg.head != demand.destination:
        arrival = max(leg.arrive, horizon) + arrays.travel[demand.goal, leg.stop]
        cost = arrays.dwell * max(horizon - leg.arrive, 0.0)
        allowed = leg.may_end > 0 and label.until >= horizon and arrival < np.inf
    if not allowed or arrival > min(demand.deadline, label.began + demand.max_transit) + TIME_TOLERANCE:
        return np.inf
    if arrival >= horizon - TIME_TOLERANCE:
        cost += arrays.undelivered + arrays.remaining * max(arrival - horizon, 0.0)
    if arrival > demand.due + TIME_TOLERANCE:
        cost += arrays.lateness * (arrival - demand.due)
    if label.kept and demand.old + label.size < demand.old_end:
        cost += demand.change
    return cost


@subkernel
def _no_dearer(cost: float, label: Record, other_cost: float, other: Record) -> bool:
    return bool(cost < other_cost or (cost == other_cost and label.changes <= other.changes))


@subkernel
def _outdoes(other: Record, label: Record, demand: Record, mode: int) -> bool:
    """Whether `other`, cost apart, may go on in every way that `label` may."""
    if demand.max_transit < np.inf and other.began < label.began:
        return False
    if demand.legs_left < NO_LEG_LIMIT and other.size > label.size:
        return False
    if other.kept and not (label.kept and demand.old + min(other.size, label.size) >= demand.old_end):
        return False
    return bool(mode != EXACT or other.seen & ~label.seen == 0)


@subkernel
def _mark(marks: Records, search: Record, leg: int) -> Record:
    mark = marks[leg]
    if mark.stamp != search.stamp:
        mark.stamp, mark.label, mark.waiter = search.stamp, -1, -1
    return mark


@subkernel
def _revisits(legs: Records, labels: Records, at: int, node: int) -> bool:
    while at > 0 and legs[labels[at].leg].head != node:
        at = labels[at].parent
    return at > 0


@subkernel
def _extend(
    arrays: NetworkArrays, workspace: Workspace, demand: Record, at: int, number: int, dual: float
) -> bool:
    """Draft the label that rides a leg after label `at`, unless it would revisit a node or come too late."""
    search, labels, leg = workspace.search[0], workspace.labels, arrays.legs[number]
    parent, label = labels[at], labels[search.made]
    began = leg.depart if at == 0 else parent.began
    if leg.head != demand.destination:
        soonest = leg.arrive + arrays.least[demand.goal, leg.stop]
        if soonest > min(demand.deadline, began + demand.max_transit) + 2 * TIME_TOLERANCE:
            return False
    # Outside EXACT the bit is only a hash of the node.
    bit = workspace.bits[leg.head] if search.mode == EXACT else 1 << (leg.head & 63)
    if parent.seen & bit and _revisits(arrays.legs, labels, at, leg.head):
        return False
    change = _change_cost(arrays, demand, parent, number)
    paid = _link_cost(parent, leg, number) + leg.ride + demand.weight * leg.rate / demand.priority + change
    label.kept = parent.kept > 0 and change == 0
    label.priced, label.paid = parent.priced + paid + dual, parent.paid + paid
    label.began, label.seen, label.size = began, parent.seen | bit, parent.size + 1
    label.leg, label.parent, label.onward = number, at, leg.onward
    label.changes = parent.changes + (number != parent.onward)
    label.since, label.wait_rate, label.transfer = leg.arrive, arrays.dwell, arrays.transfers
    return True


@subkernel
def _keep_unless_dominated(labels: Records, marks: Records, search: Record, demand: Record) -> bool:
    """Add the drafted label to those of its leg, if none of them is as good."""
    label = labels[search.made]
    mark = _mark(marks, search, label.leg)
    rival = mark.label if search.mode != LISTING else -1
    while rival >= 0:
        other = labels[rival]
        search.work += 1
        if _no_dearer(other.priced, other, label.priced, label) and _outdoes(
            other, label, demand, search.mode
        ):
            return False
        rival = other.sibling
    label.sibling, mark.label = mark.label, search.made
    search.made += 1
    return True


@subkernel
def _waits_in_vain(labels: Records, mark: Record, demand: Record, mode: int, at: int) -> bool:
    """Whether a label that is as good waits for this departure already, and so for all later ones."""
    if mark.waiter >= 0:
        label, other = labels[at], labels[mark.waiter]
        waited = other.priced + other.wait_rate * (label.since - other.since)
        cheaper = _no_dearer(waited, other, label.priced, label)
        if cheaper and other.until >= label.until and _outdoes(other, label, demand, mode):
            return True
    mark.waiter = at
    return False


@subkernel
def _offer(
    arrays: NetworkArrays, room: Room, workspace: Workspace, demand: Record, at: int, number: int
) -> None:
    """Queue the move from a label onto a leg, if that can lead to anything below the limit."""
    search, label, leg = workspace.search[0], workspace.labels[at], arrays.legs[number]
    rest = workspace.riding[number, search.lane] + workspace.named_dual[number] / demand.priority
    key = label.priced + _link_cost(label, leg, number) + search.haste * rest
    key += _change_cost(arrays, demand, label, number)
    if not key < search.limit or not fits(room, arrays.use, demand.commodity, number):
        return
    if demand.hops_end > demand.hops:
        hop = arrays.hops[demand.hops + label.size]
        if hop.head != leg.head or (hop.track != ANY_TRACK and hop.track != leg.track):
            return
    push(workspace.heap, search, key, at, number)


@subkernel
def _scan_departures(
    arrays: NetworkArrays, room: Room, workspace: Workspace, demand: Record, at: int, number: int, key: float
) -> None:
    """Offer a label the departures from `number` on, until the rest can wait in the queue."""
    search, labels, heap = workspace.search[0], workspace.labels, workspace.heap
    label = labels[at]
    while number < search.end and arrays.legs[number].depart <= label.until:
        leg = arrays.legs[number]
        search.work += 1
        rest = workspace.boarding[number, search.lane] - arrays.dwell * leg.depart
        rest = max(rest, 0.0) if label.wait_rate >= arrays.dwell else 0.0
        least = label.priced + _link_cost(label, leg, np.int64(-1)) + search.haste * rest
        if not least < search.limit:
            return
        if search.queued > 0 and least > max(key, heap[0].key):
            push(heap, search, least, at, -2 - number)
            return
        if search.mode != LISTING and at > 0:
            mark = _mark(workspace.marks, search, number)
            if _waits_in_vain(labels, mark, demand, search.mode, at):
                return
        if leg.load and number != label.onward:
            _offer(arrays, room, workspace, demand, at, number)
        number = leg.later


@subkernel
def _settle(arrays: NetworkArrays, workspace: Workspace, demand: Record, at: int) -> int:
    """Queue a new label's ending. Returns the first departure that it can change to, or -1 if it must end."""
    search, label, legs = workspace.search[0], workspace.labels[at], arrays.legs
    leg = legs[label.leg]
    low, high = _dwell_limits(arrays.dwells, demand, leg, label.leg)
    label.until = min(leg.arrive + high + TIME_TOLERANCE, arrays.horizon)
    total = label.priced + _ending_cost(arrays, demand, label)
    tied = total == search.limit and search.best >= 0
    if total < search.limit or (tied and label.changes < workspace.labels[search.best].changes):
        push(workspace.heap, search, total, at, np.int64(FINISH))
        if search.mode != LISTING:
            search.best, search.limit = at, total
    if leg.head == demand.destination or leg.head == demand.origin or label.size == demand.legs_left:
        return -1
    number: int = leg.link if leg.unload else search.end
    while number < search.end and legs[number].depart < leg.arrive + low - TIME_TOLERANCE:
        number = legs[number].later
    return number


@subkernel
def _write(arrays: NetworkArrays, workspace: Workspace, demand: Record, found: Columns, at: int) -> bool:
    search, labels = workspace.search[0], workspace.labels
    label, start = labels[at], search.legs
    if search.columns == len(found.columns) or start + label.size > len(found.legs):
        return False
    column = found.columns[search.columns]
    column.commodity, column.tier, column.shortfall = demand.commodity, demand.tier, demand.shortfall
    column.start, column.size = start, label.size
    column.cost = demand.constant + demand.priority * (label.paid + _ending_cost(arrays, demand, label))
    search.columns += 1
    search.legs += label.size
    while at > 0:
        found.legs[start + labels[at].size - 1] = labels[at].leg
        at = labels[at].parent
    return True


@subkernel
def _start(workspace: Workspace, demand: Record, limit: float) -> None:
    search, root = workspace.search[0], workspace.labels[0]
    search.stamp = search.stamp % 2**30 + 1
    search.limit, search.queued, search.made, search.best = limit, 0, 1, -1
    root.priced, root.paid, root.began, root.size, root.seen, root.changes = 0.0, 0.0, 0.0, 0, 0, 0
    root.since, root.until, root.onward = demand.since, demand.latest + TIME_TOLERANCE, demand.aboard
    root.wait_rate, root.transfer, root.kept = demand.wait_rate, demand.transfer, demand.change > 0


@subkernel
def label_setting(
    arrays: NetworkArrays, duals: Duals, room: Room, workspace: Workspace, demand: Record,
    found: Columns, limit: float, effort: float,
) -> float:  # fmt: skip
    """Search once, leaving the best itinerary's last label in `search.best`, or listing them in `found`.

    Returns a bound on the cost of every other itinerary.
    """
    search, labels, heap = workspace.search[0], workspace.labels, workspace.heap
    _start(workspace, demand, limit)
    stop, key = search.work + effort, 0.0
    at, departure, arrived = np.int64(0), np.int64(demand.first if demand.legs_left else -1), True
    while True:
        if departure >= 0:
            if arrived and labels[at].onward < search.end:
                _offer(arrays, room, workspace, demand, at, np.int64(labels[at].onward))
            _scan_departures(arrays, room, workspace, demand, at, departure, key)
        if search.queued == 0:
            return float(search.limit / search.haste)
        key, at, move = heap[0].key, np.int64(heap[0].label), np.int64(heap[0].move)
        drop_top(heap, search)
        search.work += 4
        if (
            search.work > stop
            or search.made == len(labels)
            or search.queued + len(arrays.legs) + 4 > len(heap)
        ):
            break
        departure, arrived = -2 - move, False
        if move == FINISH:
            if (
                search.mode != LISTING
                or search.wanted == 0
                or not _write(arrays, workspace, demand, found, at)
            ):
                break
            search.wanted -= 1
        elif move >= 0:
            dual = toll(duals, arrays.use, demand.commodity, move)
            dual = (dual + workspace.named_dual[move]) / demand.priority
            drafted = _extend(arrays, workspace, demand, at, move, dual)
            if drafted and _keep_unless_dominated(labels, workspace.marks, search, demand):
                at, arrived = np.int64(search.made - 1), True
                departure = _settle(arrays, workspace, demand, at)
    return float(min(key, search.limit) / search.haste)


@subkernel
def _guard_repeats(legs: Records, workspace: Workspace, guarded: int) -> int:
    """Ban revisits at each node that the best path enters twice; return how many nodes now have the ban."""
    at, stamp = workspace.search[0].best, workspace.search[0].stamp
    while at > 0:
        node = legs[workspace.labels[at].leg].head
        if workspace.visits[node] == stamp and workspace.bits[node] == 0:
            workspace.bits[node] = 1 << min(guarded, 62)
            guarded += 1
        workspace.visits[node] = stamp
        at = workspace.labels[at].parent
    return guarded


@subkernel
def find_itineraries(
    arrays: NetworkArrays, duals: Duals, room: Room, workspace: Workspace, demand: Record,
    found: Columns, limit: float, effort: float,
) -> float:  # fmt: skip
    """Write the cheapest itinerary, or up to `search.wanted` when listing, that costs less than `limit` and
    fits in `room`. Except in QUICK mode, returns a true bound on the priced cost: of every itinerary if
    EXACT, and of those not written if LISTING. That holds even when `effort` runs out."""
    search = workspace.search[0]
    limit = (limit - demand.constant) / demand.priority
    bound, guarded, left = 0.0, np.int64(0), effort
    while True:
        began = search.work
        key = label_setting(arrays, duals, room, workspace, demand, found, limit, left)
        left -= search.work - began
        if search.mode != QUICK:
            bound = max(bound, key)
        if search.mode == EXACT:
            before, guarded = guarded, _guard_repeats(arrays.legs, workspace, guarded)
            if before < guarded <= 62 and left > 0:
                continue
            if guarded > before or (search.best < 0 and left < 0):
                search.mode, left = QUICK, effort
                continue
        elif search.mode == QUICK and left < 0 and limit == np.inf and search.haste < _HURRY:
            # Out of effort, with a poor itinerary to show or none: trade some cost for speed.
            search.haste, left = _HURRY, 20 * len(arrays.legs) + effort
            continue
        break
    if search.best >= 0:
        _write(arrays, workspace, demand, found, np.int64(search.best))
    for node in range(len(workspace.bits) if guarded else 0):
        workspace.bits[node] = 0
    return float(demand.constant + demand.priority * bound)
