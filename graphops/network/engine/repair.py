"""Better plans by ruin and recreate.

A move puts one lot on an itinerary that the relaxation favours, turns off whoever is in the way, and
finds each of those the cheapest way that is left. Lots that wanted the room so freed then move up.
"""

from typing import NamedTuple

import numpy as np

from graphops.network.engine.compiled import kernel, subkernel
from graphops.network.engine.desk import COLUMNS, LEGS, WORK, Desk, Found
from graphops.network.engine.guide import Guides
from graphops.network.engine.net import Array, Net, record
from graphops.network.engine.pool import REFUSED
from graphops.network.engine.search import QUICK, search

MOST_MOVED = 24
_WISHES = 8
"""Most tries, in a move, to find a lot that wants the room freed."""
_SEARCH_ODDS, _SEARCH_EFFORT = 12, 2000
"""A lot with a known column that fits is searched for only once in so many times, and never for long."""
_LIFTED = -2
# A place aboard, for each entry of the columns' legs. Those of one leg form a ring around entry `leg`.
SEAT = record("", "before after lot")
MOVED = record("", "lot was")


class Yard(NamedTuple):
    """A plan being changed."""

    plan: Array
    room: Array
    seats: Array
    moved: Array
    random: Array


class Advice(NamedTuple):
    """What the relaxation suggests, as columns."""

    targets: Array
    """To be drawn from evenly."""
    option_ends: Array
    options: Array
    """For each lot, cheapest first."""
    wish_ends: Array
    wishes: Array
    """For each leg, the options that ride it."""
    alone: Array
    """What each lot would cost with the network to itself."""
    penalty: float
    """The cost of a refusal: more than any move can save."""
    temperature: float


@subkernel
def _draw(yard: Yard, count: int) -> int:
    yard.random[0] = yard.random[0] * 6364136223846793005 + 1442695040888963407
    return int((((yard.random[0] >> 33) & 0x7FFFFFFF) * count) >> 31)


@subkernel
def _carry(yard: Yard, found: Found, column: int, weight: float) -> None:
    if column >= 0:
        start = found.columns[column].start
        for entry in range(start, start + found.columns[column].size):
            yard.room[found.legs[entry]] -= weight


@subkernel
def _fits(yard: Yard, found: Found, column: int, weight: float) -> bool:
    start = found.columns[column].start
    for entry in range(start, start + found.columns[column].size):
        if yard.room[found.legs[entry]] < weight:
            return False
    return True


@subkernel
def _seat(yard: Yard, found: Found, column: int, boarding: bool) -> None:
    if column < 0:
        return
    seats, start = yard.seats, found.columns[column].start
    for entry in range(start, start + found.columns[column].size):
        place, leg = len(yard.room) + entry, found.legs[entry]
        seat = seats[place]
        if boarding:
            seat.before, seat.after, seat.lot = leg, seats[leg].after, found.columns[column].lot
            seats[seat.after].before = seats[leg].after = place
        else:
            seats[seat.before].after, seats[seat.after].before = seat.after, seat.before


@subkernel
def _lift(net: Net, yard: Yard, found: Found, advice: Advice, lot: int, count: int) -> float:
    """Take a lot off its legs, as moved[count]. Returns the most that placing it anew could save."""
    was = np.int64(yard.plan[lot])
    yard.moved[count].lot, yard.moved[count].was, yard.plan[lot] = lot, was, _LIFTED
    _carry(yard, found, was, -net.lots[lot].weight)
    return (advice.penalty if was == REFUSED else found.columns[was].cost) - advice.alone[lot]


@subkernel
def _blocker(yard: Yard, leg: int) -> int:
    """Any lot still aboard a leg."""
    chosen, seen, place = -1, np.int64(0), yard.seats[leg].after
    while place != leg:
        if yard.plan[yard.seats[place].lot] != _LIFTED:
            seen += 1
            if _draw(yard, seen) == 0:
                chosen = yard.seats[place].lot
        place = yard.seats[place].after
    return chosen


@kernel
def seat_all(yard: Yard, found: Found) -> None:
    for leg in range(len(yard.room)):
        yard.seats[leg].before = yard.seats[leg].after = leg
    for column in yard.plan:
        _seat(yard, found, np.int64(column), np.bool_(True))


@kernel
def rework(net: Net, guides: Guides, desk: Desk, found: Found, yard: Yard, advice: Advice, work: int) -> None:
    """Make moves for so much work. Itineraries that it finds are added to `found`."""
    plan, moved, columns, counts = yard.plan, yard.moved, found.columns, desk.counts
    stop = counts[WORK] + work
    while counts[WORK] < stop:
        counts[WORK] += 3
        target = np.int64(advice.targets[_draw(yard, len(advice.targets))])
        first = np.int64(columns[target].lot)
        if plan[first] == target:
            continue
        kept_columns, kept_legs = counts[COLUMNS], counts[LEGS]
        # `slack` is what the lots still to be placed may cost above their least before the move is a loss.
        slack = 1e-9 - advice.temperature * np.log((_draw(yard, np.int64(2**30)) + 1) / 2**30)
        slack += (
            _lift(net, yard, found, advice, first, np.int64(0)) + advice.alone[first] - columns[target].cost
        )
        count, weight, start = np.int64(1), net.lots[first].weight, columns[target].start
        for leg in found.legs[start : start + columns[target].size]:
            while yard.room[leg] < weight and slack > -np.inf:
                lot = _blocker(yard, np.int64(leg))
                if lot < 0 or count == MOST_MOVED:
                    slack = -np.inf
                else:
                    slack += _lift(net, yard, found, advice, lot, count)
                    count += 1
        blockers = count
        for _ in range(_draw(yard, np.int64(_WISHES + 1))):
            was = moved[_draw(yard, count)].was
            if was < 0 or columns[was].size == 0 or count == MOST_MOVED:
                continue
            leg = found.legs[columns[was].start + _draw(yard, np.int64(columns[was].size))]
            wishes = np.int64(advice.wish_ends[leg + 1] - advice.wish_ends[leg])
            if wishes > 0:
                wish = columns[advice.wishes[advice.wish_ends[leg] + _draw(yard, wishes)]]
                now = plan[wish.lot]
                if now == REFUSED or (now >= 0 and wish.cost < columns[now].cost):
                    slack += _lift(net, yard, found, advice, np.int64(wish.lot), count)
                    count += 1
        plan[first] = target
        _carry(yard, found, target, weight)

        placed = 1
        while placed < count and slack >= 0:
            # Half the time those turned off choose first.
            among = blockers if placed < blockers and _draw(yard, np.int64(2)) else count
            other = placed + _draw(yard, np.int64(among - placed))
            moved[MOST_MOVED] = moved[other]
            moved[other] = moved[placed]
            moved[placed] = moved[MOST_MOVED]
            lot = np.int64(moved[placed].lot)
            weight, limit = net.lots[lot].weight, advice.alone[lot] + slack
            choice, cost = np.int64(REFUSED), advice.penalty
            for option in advice.options[advice.option_ends[lot] : advice.option_ends[lot + 1]]:
                counts[WORK] += 2
                if columns[option].cost > limit:
                    break
                if _fits(yard, found, np.int64(option), weight):
                    choice, cost = np.int64(option), columns[option].cost
                    break
            was = np.int64(moved[placed].was)
            if was >= 0 and columns[was].cost < cost and _fits(yard, found, was, weight):
                choice, cost = was, columns[was].cost
            if cost > advice.alone[lot] + 1e-9 and (choice < 0 or _draw(yard, np.int64(_SEARCH_ODDS)) == 0):
                written, quick = counts[COLUMNS], np.int64(QUICK)
                effort = np.int64(_SEARCH_EFFORT * (1 if moved[placed].was != REFUSED else 5))
                limit = min(limit, cost * (1 - 1e-9))
                search(net, guides, yard.room, desk, found, lot, quick, limit, effort, np.int64(1))
                if counts[COLUMNS] > written:
                    choice, cost = written, columns[written].cost
            plan[lot] = choice
            _carry(yard, found, choice, weight)
            slack -= cost - advice.alone[lot]
            placed += 1

        counts[WORK] += count * (4 + columns[target].size // 2)
        for change in moved[:count]:
            now, was, weight = np.int64(plan[change.lot]), np.int64(change.was), net.lots[change.lot].weight
            if slack < 0:
                _carry(yard, found, now, -weight)
                _carry(yard, found, was, weight)
                plan[change.lot] = was
            elif now != was:
                _seat(yard, found, was, np.bool_(False))
                _seat(yard, found, now, np.bool_(True))
        if slack < 0:
            counts[COLUMNS], counts[LEGS] = kept_columns, kept_legs


@kernel
def place(found: Found, order: Array, weight: Array, yard: Yard) -> None:
    """Give each refused lot the first of its columns in `order` that fits."""
    for column in order:
        lot = found.columns[column].lot
        if yard.plan[lot] == REFUSED and _fits(yard, found, np.int64(column), weight[lot]):
            yard.plan[lot] = column
            _carry(yard, found, np.int64(column), weight[lot])
