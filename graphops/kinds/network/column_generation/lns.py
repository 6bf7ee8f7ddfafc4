"""Large neighbourhood search: better plans by ruin and recreate, over known columns.

A move puts one lot on an itinerary that the relaxation favours, turns off whoever is in the way, and
gives each of those the cheapest column that still fits. Lots that wanted the room so freed then move up.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.column_generation.arrays import Assignment, Records, record
from graphops.kinds.network.column_generation.master import Master
from graphops.kinds.network.column_generation.packing import Packing, amount_on, draw, draw_exponential, pack
from graphops.kinds.network.column_generation.parameters import PARAMETERS
from graphops.solvers.kernels import kernel, subkernel

_MOST_MOVED = PARAMETERS.most_moved
_WISHES = PARAMETERS.wishes
_LIFTED = -1
_MOVED = record("", "lot was")


class _Neighbourhood(NamedTuple):
    """A packing, with what the moves are drawn from."""

    options: Records
    use: Floats
    limit_of: Indices | None
    rows: Indices
    targets: Indices
    """Options to be drawn from evenly."""
    wish_ends: Indices
    wishes: Indices
    """For each row, the options that ride it."""
    seat_ends: Indices
    """Where each row's part of `riders` starts."""


class _State(NamedTuple):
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
def _carry(near: _Neighbourhood, room: Floats, number: int, sign: float) -> None:
    option = near.options[number]
    amounts = near.use[option.commodity]
    for row in near.rows[option.start : option.end]:
        room[row] -= sign * amount_on(amounts, near.limit_of, row)


@subkernel
def _fits(near: _Neighbourhood, room: Floats, number: int) -> bool:
    option = near.options[number]
    amounts = near.use[option.commodity]
    for row in near.rows[option.start : option.end]:
        if room[row] < amount_on(amounts, near.limit_of, row):
            return False
    return True


@subkernel
def _seat(near: _Neighbourhood, state: _State, lot: int, was: int, now: int) -> None:
    if was >= 0:
        for row in near.rows[near.options[was].start : near.options[was].end]:
            place = near.seat_ends[row]
            state.aboard[row] -= 1
            while state.riders[place] != lot:
                place += 1
            state.riders[place] = state.riders[near.seat_ends[row] + state.aboard[row]]
    for row in near.rows[near.options[now].start : near.options[now].end]:
        state.riders[near.seat_ends[row] + state.aboard[row]] = lot
        state.aboard[row] += 1


@subkernel
def _lift(near: _Neighbourhood, state: _State, lot: int, count: int) -> float:
    """Take a lot off its legs, as moved[count]. Returns the most that placing it anew could save."""
    was = np.int64(state.plan[lot])
    state.moved[count].lot, state.moved[count].was, state.plan[lot] = lot, was, _LIFTED
    _carry(near, state.room, was, -1.0)
    return float(near.options[was].value - near.options[near.options[was].first].value)


@subkernel
def _blocker(near: _Neighbourhood, state: _State, row: int) -> int:
    """Any lot still aboard a row."""
    aboard = np.int64(state.aboard[row])
    first = draw(state.random, aboard)
    for turn in range(first, first + aboard):
        lot = state.riders[near.seat_ends[row] + (turn if turn < aboard else turn - aboard)]
        if state.plan[lot] != _LIFTED:
            return int(lot)
    return -1


@subkernel
def _ruin(near: _Neighbourhood, state: _State, lot: int, target: int) -> tuple[int, int, float]:
    """Put a lot on a target. Returns how many lots are lifted to make way, how many in all, and the most
    that the move could save."""
    options, moved, random = near.options, state.moved, state.random
    option = options[target]
    amounts = near.use[option.commodity]
    slack = _lift(near, state, lot, np.int64(0)) + options[option.first].value - option.value
    count = np.int64(1)
    for row in near.rows[option.start : option.end]:
        while state.room[row] < amount_on(amounts, near.limit_of, row):
            other = _blocker(near, state, np.int64(row))
            if other < 0 or count == _MOST_MOVED:
                return int(count), int(count), -np.inf
            slack += _lift(near, state, other, count)
            count += 1
    blockers = count
    for _ in range(draw(random, np.int64(_WISHES + 1))):
        was = options[moved[draw(random, count)].was]
        if was.start == was.end or count == _MOST_MOVED:
            continue
        row = near.rows[was.start + draw(random, np.int64(was.end - was.start))]
        wishes = np.int64(near.wish_ends[row + 1] - near.wish_ends[row])
        wish = options[near.wishes[near.wish_ends[row] + draw(random, wishes)]]
        other = wish.lots + draw(random, np.int64(wish.count))
        if state.plan[other] != _LIFTED and wish.value < options[state.plan[other]].value:
            slack += _lift(near, state, other, count)
            count += 1
    state.plan[lot] = target
    _carry(near, state.room, target, 1.0)
    return int(blockers), int(count), slack


@subkernel
def _recreate(
    near: _Neighbourhood, state: _State, blockers: int, count: int, slack: float
) -> tuple[bool, int]:
    """Place the lifted lots, if they cost no more than `slack` above their least. Returns the work too."""
    options, moved, work = near.options, state.moved, 0
    for placed in range(1, count):
        # Half the time those turned off choose first.
        among = blockers if placed < blockers and draw(state.random, np.int64(2)) else count
        other = placed + draw(state.random, np.int64(among - placed))
        lot, was = moved[other].lot, moved[other].was
        moved[other] = moved[placed]
        moved[placed].lot, moved[placed].was = lot, was
        choice, least = np.int64(options[was].first), options[options[was].first].value
        while choice <= options[was].last and options[choice].value - least <= slack:
            work += 1
            if _fits(near, state.room, choice):
                state.plan[lot] = choice
                _carry(near, state.room, choice, 1.0)
                slack -= options[choice].value - least
                break
            choice += 1
        if state.plan[lot] == _LIFTED:
            return False, work
    return slack >= 0, work


@kernel
def _rework(near: _Neighbourhood, state: _State, temperature: float, work: int) -> None:
    """Make moves for so much work, and keep them as simulated annealing does."""
    plan, options = state.plan, near.options
    for row in range(len(state.aboard)):
        state.aboard[row] = 0
    for lot in range(len(plan)):
        _seat(near, state, lot, np.int64(_LIFTED), np.int64(plan[lot]))
    while work > 0:
        work -= 7
        target = np.int64(near.targets[draw(state.random, len(near.targets))])
        lot = options[target].lots + draw(state.random, np.int64(options[target].count))
        if plan[lot] == target:
            continue
        blockers, count, slack = _ruin(near, state, lot, target)
        slack += 1e-9 + temperature * draw_exponential(state.random)
        kept, spent = _recreate(near, state, blockers, count, slack)
        work -= 4 * spent + 28 * count
        for change in state.moved[:count]:
            now, was = np.int64(plan[change.lot]), np.int64(change.was)
            if now == was:
                continue
            if kept:
                _seat(near, state, np.int64(change.lot), was, now)
                continue
            if now != _LIFTED:
                _carry(near, state.room, now, -1.0)
            _carry(near, state.room, was, 1.0)
            plan[change.lot] = was


def reworked(
    guide: Master, plan: Assignment, work: int, random: np.random.Generator
) -> Generator[int, None, Assignment]:
    """Returns the plan after so much `work`, which is yielded as it is done. It may be worse in places.

    Its columns are added to `guide`.
    """
    in_plan = guide.add(plan)
    columns = guide.known.columns
    wanted = np.isfinite(guide.reduced) & (guide.ranks() < PARAMETERS.annealing_columns)
    packing = pack(
        guide, wanted, in_plan, columns["cost"] + _shortfall_penalty(columns) * columns["shortfall"]
    )
    usual = float(np.median(plan.columns["cost"])) + 1e-9
    neighbourhood = _neighbourhood(guide, packing, usual)
    state = _State(
        packing.taken,
        packing.room,
        np.empty(neighbourhood.seat_ends[-1], np.int32),
        np.zeros(len(packing.room), np.int32),
        np.zeros(_MOST_MOVED, _MOVED),
        random.integers(2**62, size=1),
    )
    yield PARAMETERS.packing_work * len(guide.known.legs)
    slices = max(10, work // PARAMETERS.work_between_clock_checks) if len(neighbourhood.targets) else 0
    for left in range(slices - 1, -1, -1):
        _rework(neighbourhood, state, PARAMETERS.temperature * usual * left / slices, work // slices)
        yield work // slices
    return packing.plan()


def _shortfall_penalty(columns: Records) -> float:
    """More than any move can save."""
    least = columns["shortfall"].min(initial=np.inf, where=columns["shortfall"] > 0)
    return float(10 * _MOST_MOVED * (columns["cost"].max(initial=0) + 1) / least)


def _neighbourhood(guide: Master, packing: Packing, usual: float) -> _Neighbourhood:
    """A move most often aims at a column that the relaxation uses, or nearly does."""
    options, rides, places = packing.options, packing.rides, packing.places
    near = np.exp(-guide.reduced[places] / (PARAMETERS.near * usual))
    odds = np.maximum(np.ceil(8 * np.sqrt(guide.shares[places]) + 2 * near - 0.2), 0).astype(int)
    targets = np.repeat(
        np.arange(len(places)), odds * options["count"] * (options["first"] < options["last"])
    )
    wishes, seats = rides.tocsc(), np.minimum(options["count"] @ rides, len(packing.taken))
    indices = rides.indices, targets, wishes.indptr, wishes.indices, np.append(0, np.cumsum(seats))
    return _Neighbourhood(
        options, guide.context.use, packing.limit_of, *(part.astype(np.uint32) for part in indices)
    )
