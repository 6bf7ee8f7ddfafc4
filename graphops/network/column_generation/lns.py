"""Better plans by ruin and recreate.

A move puts one lot on an itinerary that the relaxation favours, turns off whoever is in the way, and
finds each of those the cheapest way that is left. Lots that wanted the room so freed then move up.
"""

from typing import NamedTuple

import numpy as np

from graphops.network.column_generation.arrays import Array, NetworkArrays, record
from graphops.network.column_generation.compilation import kernel, subkernel
from graphops.network.column_generation.cost_to_go import CostToGo
from graphops.network.column_generation.labeling import QUICK, search
from graphops.network.column_generation.pool import REFUSED
from graphops.network.column_generation.workspace import COLUMNS, LEGS, WORK, Columns, Workspace

MOST_MOVED = 24
_WISHES = 8
"""Most tries, in a move, to find a lot that wants the room freed."""
_SEARCH_ODDS, _SEARCH_EFFORT = 12, 2000
"""A lot with a known column that fits is searched for only once in so many times, and never for long."""
_LIFTED = -2
# A place aboard, for each entry of the columns' legs. Those of one leg form a ring around entry `leg`.
SEAT = record("", "before after lot")
MOVED = record("", "lot was")


class LnsState(NamedTuple):
    """A plan being changed."""

    plan: Array
    room: Array
    seats: Array
    moved: Array
    random: Array


class LnsGuidance(NamedTuple):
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
def _draw(state: LnsState, count: int) -> int:
    state.random[0] = state.random[0] * 6364136223846793005 + 1442695040888963407
    return int((((state.random[0] >> 33) & 0x7FFFFFFF) * count) >> 31)


@subkernel
def _carry(state: LnsState, found: Columns, column: int, weight: float) -> None:
    if column >= 0:
        start = found.columns[column].start
        for entry in range(start, start + found.columns[column].size):
            state.room[found.legs[entry]] -= weight


@subkernel
def _fits(state: LnsState, found: Columns, column: int, weight: float) -> bool:
    start = found.columns[column].start
    for entry in range(start, start + found.columns[column].size):
        if state.room[found.legs[entry]] < weight:
            return False
    return True


@subkernel
def _seat(state: LnsState, found: Columns, column: int, boarding: bool) -> None:
    if column < 0:
        return
    seats, start = state.seats, found.columns[column].start
    for entry in range(start, start + found.columns[column].size):
        place, leg = len(state.room) + entry, found.legs[entry]
        seat = seats[place]
        if boarding:
            seat.before, seat.after, seat.lot = leg, seats[leg].after, found.columns[column].lot
            seats[seat.after].before = seats[leg].after = place
        else:
            seats[seat.before].after, seats[seat.after].before = seat.after, seat.before


@subkernel
def _lift(
    arrays: NetworkArrays, state: LnsState, found: Columns, guidance: LnsGuidance, lot: int, count: int
) -> float:
    """Take a lot off its legs, as moved[count]. Returns the most that placing it anew could save."""
    was = np.int64(state.plan[lot])
    state.moved[count].lot, state.moved[count].was, state.plan[lot] = lot, was, _LIFTED
    _carry(state, found, was, -arrays.lots[lot].weight)
    return (guidance.penalty if was == REFUSED else found.columns[was].cost) - guidance.alone[lot]


@subkernel
def _blocker(state: LnsState, leg: int) -> int:
    """Any lot still aboard a leg."""
    chosen, seen, place = -1, np.int64(0), state.seats[leg].after
    while place != leg:
        if state.plan[state.seats[place].lot] != _LIFTED:
            seen += 1
            if _draw(state, seen) == 0:
                chosen = state.seats[place].lot
        place = state.seats[place].after
    return chosen


@kernel
def seat_all(state: LnsState, found: Columns) -> None:
    for leg in range(len(state.room)):
        state.seats[leg].before = state.seats[leg].after = leg
    for column in state.plan:
        _seat(state, found, np.int64(column), np.bool_(True))


@kernel
def rework(
    arrays: NetworkArrays,
    cost_to_go: CostToGo,
    workspace: Workspace,
    found: Columns,
    state: LnsState,
    guidance: LnsGuidance,
    work: int,
) -> None:
    """Make moves for so much work. Itineraries that it finds are added to `found`."""
    plan, moved, columns, counts = state.plan, state.moved, found.columns, workspace.counts
    stop = counts[WORK] + work
    while counts[WORK] < stop:
        counts[WORK] += 3
        target = np.int64(guidance.targets[_draw(state, len(guidance.targets))])
        first = np.int64(columns[target].lot)
        if plan[first] == target:
            continue
        kept_columns, kept_legs = counts[COLUMNS], counts[LEGS]
        # `slack` is what the lots still to be placed may cost above their least before the move is a loss.
        slack = 1e-9 - guidance.temperature * np.log((_draw(state, np.int64(2**30)) + 1) / 2**30)
        slack += (
            _lift(arrays, state, found, guidance, first, np.int64(0))
            + guidance.alone[first]
            - columns[target].cost
        )
        count, weight, start = np.int64(1), arrays.lots[first].weight, columns[target].start
        for leg in found.legs[start : start + columns[target].size]:
            while state.room[leg] < weight and slack > -np.inf:
                lot = _blocker(state, np.int64(leg))
                if lot < 0 or count == MOST_MOVED:
                    slack = -np.inf
                else:
                    slack += _lift(arrays, state, found, guidance, lot, count)
                    count += 1
        blockers = count
        for _ in range(_draw(state, np.int64(_WISHES + 1))):
            was = moved[_draw(state, count)].was
            if was < 0 or columns[was].size == 0 or count == MOST_MOVED:
                continue
            leg = found.legs[columns[was].start + _draw(state, np.int64(columns[was].size))]
            wishes = np.int64(guidance.wish_ends[leg + 1] - guidance.wish_ends[leg])
            if wishes > 0:
                wish = columns[guidance.wishes[guidance.wish_ends[leg] + _draw(state, wishes)]]
                now = plan[wish.lot]
                if now == REFUSED or (now >= 0 and wish.cost < columns[now].cost):
                    slack += _lift(arrays, state, found, guidance, np.int64(wish.lot), count)
                    count += 1
        plan[first] = target
        _carry(state, found, target, weight)

        placed = 1
        while placed < count and slack >= 0:
            # Half the time those turned off choose first.
            among = blockers if placed < blockers and _draw(state, np.int64(2)) else count
            other = placed + _draw(state, np.int64(among - placed))
            moved[MOST_MOVED] = moved[other]
            moved[other] = moved[placed]
            moved[placed] = moved[MOST_MOVED]
            lot = np.int64(moved[placed].lot)
            weight, limit = arrays.lots[lot].weight, guidance.alone[lot] + slack
            choice, cost = np.int64(REFUSED), guidance.penalty
            for option in guidance.options[guidance.option_ends[lot] : guidance.option_ends[lot + 1]]:
                counts[WORK] += 2
                if columns[option].cost > limit:
                    break
                if _fits(state, found, np.int64(option), weight):
                    choice, cost = np.int64(option), columns[option].cost
                    break
            was = np.int64(moved[placed].was)
            if was >= 0 and columns[was].cost < cost and _fits(state, found, was, weight):
                choice, cost = was, columns[was].cost
            if cost > guidance.alone[lot] + 1e-9 and (
                choice < 0 or _draw(state, np.int64(_SEARCH_ODDS)) == 0
            ):
                written, quick = counts[COLUMNS], np.int64(QUICK)
                effort = np.int64(_SEARCH_EFFORT * (1 if moved[placed].was != REFUSED else 5))
                limit = min(limit, cost * (1 - 1e-9))
                search(
                    arrays, cost_to_go, state.room, workspace, found, lot, quick, limit, effort, np.int64(1)
                )
                if counts[COLUMNS] > written:
                    choice, cost = written, columns[written].cost
            plan[lot] = choice
            _carry(state, found, choice, weight)
            slack -= cost - guidance.alone[lot]
            placed += 1

        counts[WORK] += count * (4 + columns[target].size // 2)
        for change in moved[:count]:
            now, was, weight = (
                np.int64(plan[change.lot]),
                np.int64(change.was),
                arrays.lots[change.lot].weight,
            )
            if slack < 0:
                _carry(state, found, now, -weight)
                _carry(state, found, was, weight)
                plan[change.lot] = was
            elif now != was:
                _seat(state, found, was, np.bool_(False))
                _seat(state, found, now, np.bool_(True))
        if slack < 0:
            counts[COLUMNS], counts[LEGS] = kept_columns, kept_legs


@kernel
def place(found: Columns, order: Array, weight: Array, state: LnsState) -> None:
    """Give each refused lot the first of its columns in `order` that fits."""
    for column in order:
        lot = found.columns[column].lot
        if state.plan[lot] == REFUSED and _fits(state, found, np.int64(column), weight[lot]):
            state.plan[lot] = column
            _carry(state, found, np.int64(column), weight[lot])
