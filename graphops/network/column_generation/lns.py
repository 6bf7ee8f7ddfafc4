"""Better plans by ruin and recreate, over known columns.

A move puts one lot on an itinerary that the relaxation favours, turns off whoever is in the way, and
gives each of those the cheapest column that still fits. Lots that wanted the room so freed then move up.
"""

from typing import NamedTuple

import numpy as np

from graphops.arrays import Floats, Indices
from graphops.network.column_generation.arrays import Records, record
from graphops.network.column_generation.compilation import kernel, subkernel
from graphops.network.column_generation.parameters import PARAMETERS

MOST_MOVED = PARAMETERS.most_moved
_WISHES = PARAMETERS.wishes
_LIFTED = -1
# A column: it takes `weight` on rows[start:end], and `value` includes a penalty for its shortfall. The
# options of its commodity are `first` to `last`, cheapest first, and its `count` lots start at `lots`.
OPTION = record("value weight", "start end first last lots count")
MOVED = record("", "lot was")


class Packing(NamedTuple):
    """The choice among columns, on the legs that could overflow."""

    options: Records
    rows: Indices
    targets: Indices
    """Options to be drawn from evenly."""
    wish_ends: Indices
    wishes: Indices
    """For each row, the options that ride it."""
    seat_ends: Indices
    """Where each row's part of `riders` starts."""


class LnsState(NamedTuple):
    """A plan being changed."""

    plan: Indices
    """Each lot's option."""
    room: Floats
    riders: Indices
    aboard: Indices
    """How many lots ride each row."""
    moved: Records
    random: Indices


@subkernel
def _draw(random: Indices, count: int) -> int:
    random[0] = random[0] * 6364136223846793005 + 1442695040888963407
    return int((((random[0] >> 33) & 0x7FFFFFFF) * count) >> 31)


@subkernel
def _carry(packing: Packing, room: Floats, number: int, sign: float) -> None:
    option = packing.options[number]
    for row in packing.rows[option.start : option.end]:
        room[row] -= sign * option.weight


@subkernel
def _fits(packing: Packing, room: Floats, number: int) -> bool:
    option = packing.options[number]
    for row in packing.rows[option.start : option.end]:  # noqa: SIM110
        if room[row] < option.weight:
            return False
    return True


@subkernel
def _seat(packing: Packing, state: LnsState, lot: int, was: int, now: int) -> None:
    if was >= 0:
        for row in packing.rows[packing.options[was].start : packing.options[was].end]:
            place = packing.seat_ends[row]
            state.aboard[row] -= 1
            while state.riders[place] != lot:
                place += 1
            state.riders[place] = state.riders[packing.seat_ends[row] + state.aboard[row]]
    for row in packing.rows[packing.options[now].start : packing.options[now].end]:
        state.riders[packing.seat_ends[row] + state.aboard[row]] = lot
        state.aboard[row] += 1


@subkernel
def _lift(packing: Packing, state: LnsState, lot: int, count: int) -> float:
    """Take a lot off its legs, as moved[count]. Returns the most that placing it anew could save."""
    was = np.int64(state.plan[lot])
    state.moved[count].lot, state.moved[count].was, state.plan[lot] = lot, was, _LIFTED
    _carry(packing, state.room, was, -1.0)
    return float(packing.options[was].value - packing.options[packing.options[was].first].value)


@subkernel
def _blocker(packing: Packing, state: LnsState, row: int) -> int:
    """Any lot still aboard a row."""
    aboard = np.int64(state.aboard[row])
    first = _draw(state.random, aboard)
    for turn in range(first, first + aboard):
        lot = state.riders[packing.seat_ends[row] + (turn if turn < aboard else turn - aboard)]
        if state.plan[lot] != _LIFTED:
            return int(lot)
    return -1


@subkernel
def _ruin(packing: Packing, state: LnsState, lot: int, target: int) -> tuple[int, int, float]:
    """Put a lot on a target. Returns how many lots are lifted to make way, how many in all, and the most
    that the move could save."""
    options, moved, random = packing.options, state.moved, state.random
    option = options[target]
    slack = _lift(packing, state, lot, np.int64(0)) + options[option.first].value - option.value
    count = np.int64(1)
    for row in packing.rows[option.start : option.end]:
        while state.room[row] < option.weight:
            other = _blocker(packing, state, np.int64(row))
            if other < 0 or count == MOST_MOVED:
                return count, count, -np.inf
            slack += _lift(packing, state, other, count)
            count += 1
    blockers = count
    for _ in range(_draw(random, np.int64(_WISHES + 1))):
        was = options[moved[_draw(random, count)].was]
        if was.start == was.end or count == MOST_MOVED:
            continue
        row = packing.rows[was.start + _draw(random, np.int64(was.end - was.start))]
        wishes = np.int64(packing.wish_ends[row + 1] - packing.wish_ends[row])
        wish = options[packing.wishes[packing.wish_ends[row] + _draw(random, wishes)]]
        other = wish.lots + _draw(random, np.int64(wish.count))
        if state.plan[other] != _LIFTED and wish.value < options[state.plan[other]].value:
            slack += _lift(packing, state, other, count)
            count += 1
    state.plan[lot] = target
    _carry(packing, state.room, target, 1.0)
    return blockers, count, slack


@subkernel
def _recreate(packing: Packing, state: LnsState, blockers: int, count: int, slack: float) -> tuple[bool, int]:
    """Place the lifted lots, if they cost no more than `slack` above their least. Returns the work too."""
    options, moved, work = packing.options, state.moved, 0
    for placed in range(1, count):
        # Half the time those turned off choose first.
        among = blockers if placed < blockers and _draw(state.random, np.int64(2)) else count
        other = placed + _draw(state.random, np.int64(among - placed))
        lot, was = moved[other].lot, moved[other].was
        moved[other] = moved[placed]
        moved[placed].lot, moved[placed].was = lot, was
        choice, least = np.int64(options[was].first), options[options[was].first].value
        while choice <= options[was].last and options[choice].value - least <= slack:
            work += 1
            if _fits(packing, state.room, choice):
                state.plan[lot] = choice
                _carry(packing, state.room, choice, 1.0)
                slack -= options[choice].value - least
                break
            choice += 1
        if state.plan[lot] == _LIFTED:
            return False, work
    return slack >= 0, work


@kernel
def rework(packing: Packing, state: LnsState, temperature: float, work: int) -> None:
    """Make moves for so much work, and keep them as simulated annealing does."""
    plan, options = state.plan, packing.options
    for row in range(len(state.aboard)):
        state.aboard[row] = 0
    for lot in range(len(plan)):
        _seat(packing, state, lot, np.int64(_LIFTED), np.int64(plan[lot]))
    while work > 0:
        work -= 2
        target = np.int64(packing.targets[_draw(state.random, len(packing.targets))])
        lot = options[target].lots + _draw(state.random, np.int64(options[target].count))
        if plan[lot] == target:
            continue
        blockers, count, slack = _ruin(packing, state, lot, target)
        slack += 1e-9 - temperature * np.log((_draw(state.random, np.int64(2**30)) + 1) / 2**30)
        kept, spent = _recreate(packing, state, blockers, count, slack)
        work -= spent + 8 * count
        for change in state.moved[:count]:
            now, was = np.int64(plan[change.lot]), np.int64(change.was)
            if now == was:
                continue
            if kept:
                _seat(packing, state, np.int64(change.lot), was, now)
                continue
            if now != _LIFTED:
                _carry(packing, state.room, now, -1.0)
            _carry(packing, state.room, was, 1.0)
            plan[change.lot] = was
